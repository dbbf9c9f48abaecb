import csv
import io
import json

import numpy as np
import pytest

from gridmend.baselines import Results, load_results
from gridmend.baselines.benchmark.scoring.scores import Score, summarise
from gridmend.baselines.benchmark.scoring.statistics import mean_interval, ratio_interval
from gridmend.baselines.metrics import Metrics, measure
from gridmend.core import InputError, Plan, check, parse_scenario


def score(policy, storm, objective, *, reference=100.0, idle=50.0, seed=0, worth=None, **metrics):
    plan = Plan(objective=reference, bound=reference * 1.1, periods=())
    measured = Metrics(**{"status": "ok", "objective": objective} | metrics)
    return Score.of(measured, policy, storm, seed, plan, idle, demand_worth=worth)


def results_of(*episodes):
    return Results(
        suite={"name": "s", "version": 1, "digest": "d", "storms": 2, "proven": 0, "hindsight": False},
        settings={"against": episodes[0].policy, "seeds": [0]},
        versions={"gridmend": "9.9"},
        episodes=episodes,
        references=[score("(reference)", storm, 100) for storm in dict.fromkeys(e.storm for e in episodes)],
    )


def test_the_measures_of_a_plan_worked_by_hand():
    nodes = [{"id": 1}, {"id": 2, "p_kw": 60}, {"id": 3, "p_kw": 35, "weight": 2}, {"id": 4, "p_kw": 5}]
    branches = [{"from": 1, "to": node, "r_ohm": 0.1, "x_ohm": 0.1} for node in (2, 3, 4)]
    network = {"base_kv": 12, "v_min": 0.9, "v_max": 1.1, "substations": [{"node": 1}]}
    scenario = parse_scenario(
        {
            "periods": 3,
            "period_hours": 0.5,
            "travel_penalty": 1,
            "load_profile": [1, 1, 2],
            "network": network | {"nodes": nodes, "branches": branches},
            "damage": [{"branch": "1-3", "repair_periods": 1}],
            "depots": ["D"],
            "crews": [{"id": "C", "depot": "D", "capacity": 1}],
            "travel": {"crews": {"D": {"1-3": 1}}},
        }
    )
    plan = Plan(
        periods=[
            {"crews": {"C": {"at": None}}, "served": ["2"]},
            {"crews": {"C": {"at": "1-3"}}, "served": ["2"]},
            {"crews": {"C": {"at": "1-3"}}, "served": ["2", "3"], "closed": ["1-3"]},
        ]
    )
    assert measure(scenario, plan, check(scenario, plan)) == Metrics(
        status="ok",
        objective=60 + 60 + 2 * (60 + 2 * 35) - 1,
        energy_not_served_kwh=(40 + 40 + 10) / 2,
        hours_to_50=0,
        hours_to_90=1,
        hours_to_100=None,
        travel_periods=1,
        switch_operations=1,
        violations=0,
    )


def test_the_interval_of_a_mean_is_about_two_standard_errors_wide_on_each_side():
    values = np.random.default_rng(0).normal(5, 1, 400)
    found, margin = mean_interval(values), 1.96 * values.std() / 20
    assert found.mean == pytest.approx(values.mean())
    assert (found.mean - found.low, found.high - found.mean) == pytest.approx((margin, margin), rel=0.04)


def test_a_resample_with_nothing_to_lose_is_left_out_of_the_interval(recwarn):
    found = ratio_interval([1, 2], [0, 4])  # drawing the first storm twice gives no ratio
    assert (found.mean, found.low, found.high, len(recwarn)) == (3 / 4, 2 / 4, 3 / 4, 0)


def test_gain_is_a_ratio_of_sums_and_skips_storms_with_nothing_to_gain():
    summary = summarise([score("p", "a", 75), score("p", "b", 100, idle=90), score("p", "c", 99, idle=100)])
    assert summary.gain.mean == pytest.approx((25 + 10) / (50 + 10))
    assert summarise([score("p", "a", 0, reference=0, idle=0)]).gain is None


def test_regret_sums_the_losses_first_and_the_bound_brackets_it():
    scores = [score("p", "a", 80, worth=120), score("p", "b", 100, worth=180)]
    assert [(s.loss, s.regret, s.regret_to_bound) for s in scores] == [
        pytest.approx(row) for row in ((40, 1, 3), (80, 0, 1 / 7))
    ]
    summary = summarise(scores * 3)
    assert (summary.regret.mean, summary.regret_to_bound.mean) == pytest.approx((120 / 100 - 1, 120 / 80 - 1))
    assert (summary.regret.low, summary.regret.high) == (0, 1)


def test_a_storm_whose_reference_loses_nothing_has_no_regret_of_its_own_but_counts_in_the_sum():
    scores = [score("p", "a", 90, worth=100), score("p", "b", 100, worth=150)]
    assert (scores[0].regret, summarise(scores[:1]).regret) == (None, None)
    assert summarise(scores).regret.mean == pytest.approx(10 / 50)


def test_regret_is_paired_and_shown_and_a_broken_rule_gets_none():
    results = results_of(
        *(score("p", storm, 90, worth=120) for storm in "ab"),
        score("q", "b", 500, status="invalid", worth=120),
        score("q", "a", 100, worth=120),
        score("r", "b", 80, worth=120),
        score("r", "a", 100, worth=120),
    )
    assert results.difference("r", "p").regret.mean == pytest.approx((40 + 20 - 60) / 40)
    assert results.summaries["q"].regret is results.difference("q", "p").regret is None
    assert "q is given no regret: invalid on b" in str(results)
    assert "p 50.0 [50.0, 50.0] 200.0 [200.0, 200.0]" in " ".join(str(results).split())
    assert next(csv.DictReader(io.StringIO(results.render("csv"))))["regret"] == "0.5"


def test_results_saved_without_losses_show_no_regret():
    results = results_of(score("p", "a", 80), score("p", "b", 60))
    assert results.summaries["p"].regret is None and "egret" not in str(results)


def test_failing_or_breaking_a_rule_never_pays():
    summary = summarise(
        [
            score("p", "a", 90),
            score("p", "b", None, status="failed"),
            score("p", "c", 500, status="invalid", violations=2),
        ]
    )
    assert summary.share.mean == pytest.approx(0.3)
    assert (summary.failed, summary.invalid, summary.violations) == (1, 1, 2)


def test_the_table_does_not_average_over_only_the_storms_that_a_policy_survived():
    easy = {"energy_not_served_kwh": 213, "travel_periods": 7, "switch_operations": 9}
    results = results_of(score("p", "a", 90, **easy), score("p", "b", None, status="failed"))
    assert "p - never (0%) never (0%) never (0%) - -" in " ".join(str(results).split())


def test_more_seeds_do_not_pass_for_more_storms():
    once = [score("p", storm, value) for storm, value in zip("abc", (60, 80, 90), strict=True)]
    assert summarise(once * 5).share == summarise(once).share


def test_a_restoration_time_that_most_never_reach_is_never():
    summary = summarise([score("p", "a", 1, hours_to_90=1), score("p", "b", 1), score("p", "c", 1)])
    assert (summary.restore_90.median_hours, summary.restore_90.reached) == (None, pytest.approx(1 / 3))


def test_pairing_sees_a_small_steady_lead_among_unlike_storms():
    results = results_of(score("p", "a", 20), score("p", "b", 90), score("q", "b", 91), score("q", "a", 21))
    paired = results.difference("q", "p")
    assert (paired.share.low, paired.share.high, paired.wins, paired.losses) == pytest.approx(
        (0.01, 0.01, 2, 0)
    )


def test_users_names_stay_text_in_every_format():
    results = results_of(score("=a_b|c&\x1b[2J", "@a", 80), score("=a_b|c&\x1b[2J", "b", 60))
    row = next(csv.DictReader(io.StringIO(results.render("csv"))))
    assert (row["policy"][:2], row["storm"], row["share"], row["format"]) == ("'=", "'@a", "0.8", "1")
    assert r"=a\_b\|c\&" in results.render("markdown")
    assert r"=a\_b\textbar{}c\&" in results.render("latex")
    for style in ("table", "markdown", "latex"):
        text = results.render(style)
        assert "\x1b" not in text
        assert all(
            part in text for part in ("70.0 [60.0, 80.0]", "gridmend 9.9", "best known", "bound 110.0")
        )


def test_a_name_that_looks_like_a_number_or_a_command_stays_as_typed():
    results = results_of(*(score(name, "a", 80) for name in ("1e-3", "007", r"\hline", "[x]")))
    assert "\n1e-3 " in str(results) and "| 007 " in results.render("markdown")
    latex = results.render("latex")
    assert r"\textbackslash{}hline" in latex and "{}[x]" in latex and r"\hline" not in latex


def test_json_reads_back_unless_it_is_newer(tmp_path):
    results, path = results_of(score("p", "a", 80), score("p", "b", 60)), tmp_path / "r.json"
    results.save(path)
    assert load_results(path).to_dict() == results.to_dict()
    path.write_text(json.dumps(results.to_dict() | {"format": 2}))
    with pytest.raises(InputError, match="upgrade"):
        load_results(path)

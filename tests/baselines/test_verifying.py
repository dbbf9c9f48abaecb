import json
import shutil

import numpy as np
import pytest

from gridmend.baselines import (
    bench,
    load_results,
    load_suite,
    merge_results,
    results_table,
    run_episode,
    verify_results,
)
from gridmend.baselines.benchmark.scoring.played import pack, unpack
from gridmend.baselines.benchmark.scoring.results import changed
from gridmend.baselines.benchmark.scoring.statistics import mean_interval
from gridmend.core import InputError, StormGenerator, check, load_plan
from gridmend.report import plot_mean_restoration
from support.cases import CASES

RELEASED = CASES.parent / "released"


def always_the_first_fault(observation, env):
    return [1, 0, 0, 0]


def breaks_on_small_storms(observation, env):
    return 1 / 0 if env.scenario.name.endswith("1") else [0, 0, 0, 0]


@pytest.fixture(scope="module")
def results():
    policies = {"greedy": "greedy", "random": "random", "stubborn": always_the_first_fault}
    return bench("tiny", policies | {"broken": breaks_on_small_storms}, storms=4, seeds=2, jobs=1)


def tampered(results, tmp_path, change):
    document = results.to_dict()
    change(document)
    (tmp_path / "changed.json").write_text(json.dumps(document))
    return tmp_path / "changed.json"


def only(results, **names):
    """Those policies' episodes, under new names."""
    episodes = [
        s.model_copy(update={"policy": names[s.policy]}) for s in results.episodes if s.policy in names
    ]
    settings = results.settings | {"against": episodes[0].policy}
    return changed(results, episodes=episodes, settings=settings)


def test_a_packed_plan_is_small_and_has_the_same_decisions():
    plan = load_plan(CASES / "lei-123.plan.json")
    again = unpack(pack(plan))
    for one, other in zip(plan.periods, again.periods, strict=True):
        assert (one.crews, one.sources) == (other.crews, other.sources)
        assert (sorted(one.closed), sorted(one.served)) == (list(other.closed), list(other.served))
    assert len(pack(plan)) < (CASES / "lei-123.plan.json").stat().st_size / 8


def test_saved_results_verify_and_give_back_their_plans(results, tmp_path):
    results.save(tmp_path / "r.json")
    assert verify_results(tmp_path / "r.json") == verify_results(results) == []
    loaded, storm = load_results(tmp_path / "r.json"), load_suite("tiny").storms[2]
    played = run_episode(storm.scenario, "random", seed=10002).result.objective
    assert check(storm.scenario, loaded.plan("random", storm.name, seed=10002)).objective == played
    with pytest.raises(InputError, match="no such plan of 'broken' on 'storm-001'"):
        loaded.plan("broken", "storm-001")


def numbers_in(value, place=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value[:1]):
            yield from numbers_in(item, (*place, key))
    elif type(value) in (int, float):
        yield place


def test_every_figure_but_those_seen_in_play_is_recomputed(results, tmp_path):
    small, suite = only(results, greedy="greedy", random="random"), load_suite("tiny")
    places = [place for place in numbers_in(small.to_dict()) if place[0] not in ("settings", "format")]
    passed = set()
    for *path, last in places:

        def change(document, path=path, last=last):
            for key in path:
                document = document[key]
            document[last] += 1 if isinstance(document[last], int) else 0.001

        try:
            if not verify_results(tampered(small, tmp_path, change), suite):
                passed.add((path[0], last))
        except InputError:
            assert path == ["suite"]
    assert len(places) > 100
    labels = {
        (rows, key)
        for rows in ("references", "yardsticks")
        for key in ("seed", "decision_ms", "masked_actions")
    }
    assert passed <= labels | {("episodes", "seed")}


def test_a_swapped_damaged_or_missing_plan_is_named(results, tmp_path):
    for plan, finding in (
        (results.references[0].plan, "episodes of greedy on storm-000 (seed 0), objective: is"),
        (results.references[1].plan, "greedy on storm-000 (seed 0)"),
        (results.episodes[0].plan[:-8], "greedy on storm-000 (seed 0): its `plan` is damaged"),
        (None, "greedy on storm-000 (seed 0): has no plan"),
    ):
        file = tampered(
            results, tmp_path, lambda document, plan=plan: document["episodes"][0].update(plan=plan)
        )
        assert any(finding in line for line in verify_results(file))


def test_a_policy_cannot_skip_a_storm(results, tmp_path):
    with pytest.raises(InputError, match="should have 'greedy' play each storm equally often"):
        verify_results(tampered(results, tmp_path, lambda document: document["episodes"].pop(0)))


def test_a_weaker_reference_than_the_suite_has_is_noticed_and_merging_mends_it(results, tmp_path):
    shutil.copytree(load_suite("tiny").folder, tmp_path / "weak")
    weak = load_suite(tmp_path / "weak")
    stored = load_plan(path := weak.reference_path(weak.storms[0]))
    poor = run_episode(weak.storms[0].scenario, "idle").plan
    stored.model_copy(
        update={"periods": poor.periods, "objective": poor.objective, "status": "feasible"}
    ).save(path)
    flattered = bench(weak, "nearest", storms=4, jobs=1)
    assert [line.split(":")[0] for line in verify_results(flattered)] == ["storm-000"]
    merged = merge_results(flattered, results)
    assert verify_results(merged) == []
    assert merged.summaries["nearest"].regret.mean > flattered.summaries["nearest"].regret.mean
    assert merged.summaries["greedy"] == results.summaries["greedy"]
    assert merged.floor.regret == results.floor.regret


def test_a_folder_of_storms_is_found_again_or_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "mine").mkdir()
    StormGenerator("synthetic-8", 2, periods=4).draw(0).save(folder / "a.yaml")
    bench(folder, "greedy", jobs=1, output="r.json")
    assert verify_results("r.json") == []
    (folder / "a.yaml").rename(folder / "b.yaml")
    folder = folder.rename(tmp_path / "moved")
    with pytest.raises(InputError, match=r"r.json: its suite 'mine' was not found. Give .* --suite"):
        verify_results("r.json")
    assert verify_results("r.json", folder) == []
    with pytest.raises(InputError, match="has other storms than those that were played"):
        verify_results("r.json", "tiny")


def test_results_of_a_release_without_plans_merge_but_do_not_verify():
    file = RELEASED / "8945a4f" / "results.json"
    with pytest.raises(InputError, match="holds no plans"):
        verify_results(file)
    assert merge_results(file, file).summaries == load_results(file).summaries


def test_masked_choices_are_counted_and_clashes_are_not(results):
    masked = {name: summary.masked_actions for name, summary in results.summaries.items()}
    assert masked["greedy"] == masked["random"] == 0
    assert masked["stubborn"] == 7  # the crew is sent in period 1, and the fault is then taken
    assert run_episode("lei-33", "idle", env="control").metrics.masked_actions is None


def test_the_floor_is_the_references_routes_under_the_operator(results):
    suite = load_suite("tiny")
    for score, storm in zip(results.yardsticks[4:], suite.storms, strict=False):
        followed = run_episode(storm.scenario, f"plan:{suite.reference_path(storm)}", env="dispatch")
        assert score.objective == followed.result.objective
    assert 0 <= results.floor.regret.mean < results.summaries["greedy"].regret.mean
    assert "(operator's floor)" in str(results)


def test_runs_with_other_seeds_are_pooled_and_repeats_count_once(results):
    later = bench("tiny", "random", storms=4, seed=1, seeds=2, jobs=1)
    merged = merge_results(results, later, against="random")
    assert merged.summaries["random"].episodes == 12
    assert merged.settings["seeds"] == [0, 1, 2]
    assert verify_results(merged) == []
    with pytest.raises(
        InputError, match="run 2: was played on other storms than run 1: 3 of 'tiny' against 4"
    ):
        merge_results(results, bench("tiny", "idle", storms=3, jobs=1))


def test_training_runs_are_one_method_whose_interval_covers_their_spread(results):
    runs = only(results, greedy="mine"), only(results, random="mine"), only(results, stubborn="other")
    with pytest.raises(InputError, match="run 2: 'mine' plays the same storm and seed otherwise"):
        merge_results(*runs)
    merged = merge_results(*runs, groups={"method": "mi*"})
    method, parts = (
        merged.summaries["method"],
        [results.summaries[name].regret for name in ("greedy", "random")],
    )
    assert (method.runs, list(merged.summaries)) == (2, ["method", "other"])
    assert method.regret.mean == pytest.approx(np.mean([part.mean for part in parts]))
    assert "method is 2 training runs" in str(merged)
    assert verify_results(merged) == []
    assert merge_results(merged, merged).summaries == merged.summaries
    with pytest.raises(InputError, match=r"lists 'min', which fits no policy. Did you mean 'mine'"):
        merge_results(*runs, groups={"method": "min"})


def test_an_interval_over_runs_and_storms_has_the_width_of_both():
    rng = np.random.default_rng(0)
    of_runs, of_storms = rng.normal(size=(50, 1)), rng.normal(size=100)
    found = mean_interval(of_runs + of_storms)
    assert found.high - found.low == pytest.approx(
        3.92 * (of_runs.var() / 50 + of_storms.var() / 100) ** 0.5, rel=0.05
    )


def test_suites_stand_side_by_side(results):
    other = bench("ieee33", "greedy", storms=2, jobs=1)
    rows = [line.split("  ") for line in results_table(results, other).splitlines()]
    _, tiny, ieee33 = ([cell.strip() for cell in row if cell] for row in rows[2:5])
    assert tiny[:2] == ["tiny (first 4)", f"{100 * results.summaries['greedy'].regret.mean:.1f}"]
    assert (tiny[4], len(ieee33)) == ("failed", 3)


def test_the_mean_restoration_curve_is_the_mean_of_the_plans(results):
    curves = {patch.get_label(): patch.get_data() for patch in plot_mean_restoration(results).axes[0].patches}
    assert set(curves) == {"optimum", "greedy", "random", "stubborn"}
    shares = [
        np.divide(check(s.scenario, results.plan("greedy", s.name)).outcome.served_kw, s.scenario.demand_kw())
        for s in load_suite("tiny").storms[:4]
    ]
    assert curves["greedy"].values == pytest.approx(np.mean(shares, axis=0), abs=1e-4)
    assert curves["greedy"].edges == pytest.approx(np.arange(9) / 2)

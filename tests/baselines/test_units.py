"""Scores, references and verdicts are the same whatever unit the weights are in."""

import pytest

from gridmend.baselines import BoundExceededError, Suite, bench, load_results, load_suite, run_episode
from gridmend.baselines.benchmark.cache import content_digest
from gridmend.baselines.benchmark.references import best_of, stored_reference
from gridmend.baselines.benchmark.scoring.formats import format_energy
from gridmend.baselines.benchmark.scoring.rounding import exceeds
from gridmend.baselines.benchmark.scoring.scores import Score
from gridmend.baselines.benchmark.suite import Storm
from gridmend.baselines.metrics import Metrics
from gridmend.core import InputError, Plan, check, parse_scenario
from gridmend.report.recovery import Recovery
from gridmend.report.verdict import judge
from support.cases import case

every_scale = pytest.mark.parametrize("scale", [1e-15, 1e-9, 1, 1e6])


def weighted(scale):
    """A storm with its weights scaled, and its optimum."""
    scenario, plan = case("small-04")
    document = scenario.to_dict() | {"travel_penalty": scenario.travel_penalty * scale}
    for stated, node in zip(document["network"]["nodes"], scenario.network.nodes, strict=True):
        stated["weight"] = node.weight * scale
    scenario = parse_scenario(document)
    worth, settings = check(scenario, plan).objective, {"scenario_digest": content_digest(scenario)}
    claims = {"objective": worth, "bound": worth, "status": "optimal", "settings": settings}
    return Storm("storm", scenario), Plan.model_validate(plan.to_dict() | claims)


def suite_of(folder, storm, reference, **claims):
    suite = Suite("mine", (storm,), folder, load_suite("tiny").manifest)
    (folder / "references").mkdir(exist_ok=True)
    reference.model_copy(update=claims).save(suite.reference_path(storm))
    return suite


@every_scale
def test_share_and_gain(scale):
    def score(earned, best, idle):
        metrics, reference = (
            Metrics(status="ok", objective=earned * scale),
            Plan(objective=best * scale, periods=()),
        )
        found = Score.of(metrics, "p", "s", 0, reference, idle * scale, cost=scale)
        return found.share, found.gain

    assert score(80, 100, 50) == pytest.approx((0.8, 0.6))
    assert score(0.3, 0.1 * 3, 0.3) == (pytest.approx(1), None)
    assert score(0, 0.1 * 3 - 0.3, 0) == (1, None)
    assert score(-1, 0, 0) == (0, None)


@every_scale
def test_a_bound_is_exceeded_by_more_than_rounding(scale):
    assert exceeds(1.00001 * scale, scale) and exceeds(scale, 0)
    assert not exceeds((1 + 1e-9) * scale, scale)
    assert not exceeds((0.1 * 3 - 0.3) * scale, 0, cost=0.3 * scale)


@every_scale
def test_the_better_reference_wins_and_only_a_tight_bound_proves_it(scale):
    storm, best = weighted(scale)
    poor = run_episode(storm.scenario, "idle").plan.model_copy(update={"bound": 1.01 * best.objective})
    assert best_of(storm, best, poor) == best_of(storm, poor, best) == best
    assert best_of(storm, poor, None).status == "feasible"
    with pytest.raises(BoundExceededError):
        best_of(storm, best, poor.model_copy(update={"bound": poor.objective}))


@every_scale
def test_a_misstated_objective_is_noticed(tmp_path, scale):
    storm, best = weighted(scale)
    assert stored_reference(suite_of(tmp_path, storm, best), storm) == best
    with pytest.raises(InputError, match="states an objective"):
        stored_reference(suite_of(tmp_path, storm, best, objective=0.9999 * best.objective), storm)


@every_scale
def test_the_verdict(scale):
    storm, best = weighted(scale)

    def verdict(**claims):
        return judge(Recovery(storm.scenario, best.model_copy(update=claims)))

    assert verdict().headline == "Valid and optimal"
    assert float(verdict().remark.split()[2].strip(";").replace(",", "")) / best.bound == pytest.approx(
        1, 1e-3
    )
    remark = verdict(bound=1.1 * best.bound).remark
    assert "; gap 10.00%." in remark and remark.endswith("loss gap 21.03%.")
    assert "is wrong" in verdict(bound=0.9999 * best.bound).remark
    assert "does not earn" in verdict(objective=0.9999 * best.objective).remark


@pytest.mark.parametrize(("ratio", "defect"), [(1.1, "does not prove"), (0.9999, "above its own bound")])
def test_a_reference_proven_only_by_an_absolute_gap_must_be_solved_again(tmp_path, ratio, defect):
    storm, best = weighted(1e-9)
    with pytest.raises(InputError, match=f"{defect}.*solve it anew"):
        stored_reference(suite_of(tmp_path, storm, best, bound=ratio * best.bound), storm)


def test_what_was_proven_against_the_objective_alone_opens_as_best_known(tmp_path):
    storm, best = weighted(1)
    loss = storm.scenario.demand_worth() - best.objective
    bound = best.objective + 1e-4 * (loss + best.objective) / 2
    assert loss < best.objective
    results = bench(suite_of(tmp_path, storm, best, bound=bound), "idle", jobs=1)
    assert "best known plan (0 proven" in str(results)
    results.save(path := tmp_path / "results.json")
    path.write_text(
        path.read_text().replace('"proven": false', '"proven": true').replace('"proven": 0', '"proven": 1')
    )
    not_in_old_files = {"yardsticks": None}
    assert load_results(path).to_dict() | not_in_old_files == results.to_dict() | not_in_old_files


def test_a_benchmark_gives_the_same_table(tmp_path):
    tables = []
    for scale in (1e-15, 1e6):
        storm, best = weighted(scale)
        suite = suite_of(tmp_path, storm, best, bound=1.1 * best.bound, status="feasible")
        title, _, _, idle, *_ = str(bench(suite, "idle", jobs=1)).splitlines()
        tables.append((title, idle.split()[:-1]))
    assert tables[0] == tables[1]
    assert "bound 110.0%" in tables[0][0]


def test_little_energy_is_not_shown_as_none():
    assert [format_energy(kwh) for kwh in (None, 0, 0.0042, 1234.4)] == ["-", "0", "0.0042", "1,234"]

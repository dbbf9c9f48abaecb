"""An interrupted solve never costs a better plan of the same storm."""

import pytest

from gridmend import milp
from gridmend.cli.checkpoints import worth_of_saved
from gridmend.core import Plan, load_plan, parse_scenario
from support.cases import CASES, case

STORM, BEST = case("small-01")


@pytest.fixture
def poor_solve(monkeypatch):
    """Makes `solve` report and return a plan without repairs. Gives what the file held after the report."""
    routes = {crew.id: [crew.depot] * STORM.periods for crew in STORM.crews}
    poor, seen = milp.solve(STORM, fixed_routes=routes, workers=1), []

    def install(interrupted):
        def solve(scenario, on_progress, **settings):
            plan = poor.with_settings(interrupted=interrupted)
            on_progress(milp.Progress(0.0, plan.objective, plan.bound, plan=plan))
            seen.append(load_plan("plan.json").periods)
            return plan

        monkeypatch.setattr(milp, "solve", solve)
        return poor, seen

    return install


@pytest.mark.parametrize("interrupted", [True, False])
def test_a_better_plan_gives_way_only_to_a_finished_solve(gridmend, poor_solve, interrupted):
    poor, seen = poor_solve(interrupted)
    BEST.save("plan.json")
    code, _, err = gridmend("solve", CASES / "small-01.yaml", "-o", "plan.json")
    assert (code, seen) == (0, [BEST.periods])
    assert load_plan("plan.json").periods == (BEST if interrupted else poor).periods
    assert ("kept plan.json: its plan earns 18,608.0" in err) == interrupted


@pytest.mark.parametrize(
    "older",
    [
        case("small-02")[1],
        BEST.model_copy(update={"objective": 1e9}),
        BEST.model_copy(update={"periods": BEST.periods[::-1]}),
    ],
    ids=["another storm's", "a false objective", "invalid"],
)
def test_any_other_plan_is_replaced(gridmend, poor_solve, older):
    poor, seen = poor_solve(True)
    older.save("plan.json")
    assert gridmend("solve", CASES / "small-01.yaml", "-o", "plan.json")[0] == 0
    assert seen == [poor.periods] == [load_plan("plan.json").periods]


def test_a_plan_that_fails_its_physics_is_not_kept(tmp_path):
    line = {"from": 1, "to": 2, "r_ohm": 1, "x_ohm": 1, "s_max_kva": 1001}
    nodes, substations = [{"id": 1}, {"id": 2, "p_kw": 1000}], [{"node": 1}]
    network = {"base_kv": 11, "v_min": 0.9, "v_max": 1.1, "substations": substations, "nodes": nodes}
    storm = parse_scenario({"periods": 1, "period_hours": 1, "network": network | {"branches": [line]}})
    Plan(objective=1000, periods=[{"served": [2]}]).save(path := tmp_path / "plan.json")
    worths = [worth_of_saved(path, storm, physics, None, None) for physics in ("linear", "ac")]
    assert worths == [1000, float("-inf")]

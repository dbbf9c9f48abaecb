"""`finish_repairs`."""

import pytest

from gridmend.baselines import run_episode
from gridmend.core import InputError, StormGenerator, check, parse_scenario
from gridmend.core.checking.outcome import unrepaired
from gridmend.core.model.plan import travel_cost
from gridmend.milp import finish_repairs, solve
from support.breaches import BREACHES, changed
from support.edge_cases import feeder, line, tie
from support.showing import idle_plan
from support.tiny_events import EVENT_VARIANTS
from support.tiny_scenarios import tiny_scenario
from support.tiny_variants import tiny_variant
from support.unbalanced import unbalanced_storm

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")


def plant_on_a_generator():
    """The generator carries all that the fault cuts off, so the optimum leaves the fault."""
    document = feeder(["2-3"], periods=5, generator_kw=120)
    document["generators"][0]["start"] = "4"
    scenario = parse_scenario(document)
    return scenario, solve(scenario, workers=1)


def outputs_kw(plan):
    return [period.sources["MEG"].p_kw for period in plan.periods]


def test_an_idle_crew_repairs_the_fault_and_the_grid_takes_over():
    scenario, plan = plant_on_a_generator()
    assert unrepaired(scenario, plan) == ["2-3"]
    finished = finish_repairs(scenario, plan)
    assert check(scenario, finished).valid
    assert (unrepaired(scenario, finished), outputs_kw(finished)) == ([], [110, 110, 0, 0, 0])
    assert (finished.objective, finished.bound, finished.status) == (
        plan.objective - 1,
        plan.bound,
        "feasible",
    )
    assert finished.settings["finish_repairs"] == {"objective_before": plan.objective, "repairs": ["2-3"]}


def test_a_result_that_is_not_accepted_changes_only_the_crews():
    scenario, plan = plant_on_a_generator()
    finished = finish_repairs(scenario, plan, accept=lambda _: False)
    assert (unrepaired(scenario, finished), outputs_kw(finished)) == ([], [110] * 5)
    assert finish_repairs(scenario, plan, keep_routes=["RC1"]).periods == plan.periods


def test_a_tie_that_needs_the_generator_gives_way_to_the_repaired_line():
    document = feeder(["2-3"], periods=5, generator_kw=60, extra=[tie(2, 4, s_max_kva=70)])
    document["generators"][0]["start"] = "4"
    scenario = parse_scenario(document)
    finished = finish_repairs(scenario, solve(scenario, workers=1))
    assert (finished.periods[-1].closed, outputs_kw(finished)[-1]) == (("2-3",), 0)


def test_a_source_keeps_running_where_the_grid_cannot_take_over():
    document = feeder(["2-3"], generator_kw=120, branches=[line(1, 2), line(2, 3, s_max_kva=50), line(3, 4)])
    document["generators"][0]["start"] = "4"
    scenario = parse_scenario(document)
    finished = finish_repairs(scenario, solve(scenario, workers=1))
    assert (unrepaired(scenario, finished), outputs_kw(finished)) == ([], [110] * 4)


def test_resources_go_to_as_many_repairs_as_possible():
    document = feeder(["1-2", "2-3", "3-4"], periods=8, crews=2)
    for fault, resources in zip(document["damage"], (1, 2, 3), strict=True):
        fault["resources"] = resources
    for crew in document["crews"]:
        crew["capacity"] = 3
    scenario = parse_scenario(document)
    finished = finish_repairs(scenario, idle_plan(scenario))
    assert (unrepaired(scenario, finished), set(finished.periods[-1].served)) == ([], {"2", "3", "4"})


def test_no_load_is_ever_served_later():
    storms = [*map(tiny_scenario, range(120)), *map(unbalanced_storm, range(6))]
    storms += [tiny_variant(variant, seed) for variant in EVENT_VARIANTS for seed in range(10)]
    added = returned = 0
    for number, scenario in enumerate([*storms, *map(StormGenerator("ieee33", 5).draw, range(6))]):
        plan = run_episode(scenario, ("idle", "random")[number % 2]).plan
        finished = finish_repairs(scenario, plan)
        result = check(scenario, finished)
        assert result.valid and result.objective == finished.objective
        assert (
            result.objective + travel_cost(scenario, finished)
            >= plan.objective + travel_cost(scenario, plan) - 1e-6
        )
        assert set(unrepaired(scenario, finished)) <= set(unrepaired(scenario, plan))
        for before, after in zip(plan.periods, finished.periods, strict=True):
            assert set(before.served) <= set(after.served)
            returned += any(after.sources[name].p_kw < own.p_kw - 1 for name, own in before.sources.items())
        added += len(finished.settings["finish_repairs"]["repairs"])
    assert added > 30 and returned > 10


def test_an_invalid_plan_is_refused():
    with pytest.raises(InputError, match="The plan breaks a rule: switching"):
        finish_repairs(*changed(*BREACHES["loop"][1]))

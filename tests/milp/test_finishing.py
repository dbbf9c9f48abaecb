"""`finish_repairs`."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

from gridmend.baselines import run_episode
from gridmend.core import InputError, Plan, StormGenerator, Violation, check, check_ac, parse_scenario
from gridmend.core.checking.outcome import repairs_of, unrepaired
from gridmend.core.model.plan import switch_actions
from gridmend.milp import finish_repairs, solve
from gridmend.milp.editing.drafts import with_crew_routes
from gridmend.milp.editing.outputs import outputs_of
from support.breaches import BREACHES, changed
from support.edge_cases import event, feeder, line, tie
from support.finished import lines_left_open, most_repairs, needless_sources, normal_end, switches_for_fuses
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


def with_crews(document, **crews):
    """Each crew has a capacity, and the periods that it takes to any fault."""
    faults = [fault["branch"] for fault in document["damage"]]
    document["depots"] = [f"at {name}" for name in crews]
    document["crews"] = [{"id": n, "depot": f"at {n}", "capacity": own[0]} for n, own in crews.items()]
    document["travel"]["crews"] = {a: {b: 1 for b in faults if b != a} for a in faults}
    document["travel"]["crews"] |= {f"at {n}": dict.fromkeys(faults, own[1]) for n, own in crews.items()}
    return document


def stranding(small_crews_drive):
    """The plan spends the one crew that can afford 3-4 on 1-2, and serves nodes 2 and 3 from period 3."""
    document = with_crews(feeder(["1-2", "3-4"], periods=6), Big=(5, 1), Small=(2, small_crews_drive))
    document["damage"][1]["resources"] = 5
    scenario = parse_scenario(document)
    routes = {"Big": [None, *["1-2"] * 5], "Small": ["at Small"] * 6}
    return scenario, solve(scenario, workers=1, fixed_routes=routes)


def test_a_job_goes_to_another_crew_so_that_no_fault_is_stranded():
    scenario, plan = stranding(small_crews_drive=1)
    finished = finish_repairs(scenario, plan)
    assert repairs_of(scenario, finished) == {"1-2": ("Small", 2), "3-4": ("Big", 2)}
    assert finished.objective == 4 * 1110 - 2


def test_a_repair_that_needs_another_to_be_later_is_solved_for():
    scenario, plan = stranding(small_crews_drive=2)
    assert unrepaired(scenario, finish_repairs(scenario, plan, solve_on=lambda _: None)) == ["3-4"]
    finished = finish_repairs(
        scenario, plan, solve_on=lambda own: solve(scenario, workers=1, fixed_routes=own)
    )
    assert repairs_of(scenario, finished) == {"1-2": ("Small", 3), "3-4": ("Big", 2)}
    assert finished.objective == 3 * 1110 - 3


def test_a_crew_neither_idles_nor_drives_for_nothing():
    scenario = parse_scenario(feeder(["2-3", "3-4"], periods=6))
    late = {"RC1": ["D", None, "D", None, "2-3", "2-3"]}
    finished = finish_repairs(scenario, Plan(periods=with_crew_routes(idle_plan(scenario).periods, late)))
    assert finished.route_of("RC1") == (None, "2-3", None, "3-4", "3-4", "3-4")


def test_a_job_fits_into_the_wait_for_a_flooded_fault():
    scenario = parse_scenario(event(["1-2", "3-4"], periods=6, damage=[{"available_from": 5}]))
    plan = solve(scenario, workers=1, fixed_routes={"RC1": [None, *["1-2"] * 5]})
    assert repairs_of(scenario, finish_repairs(scenario, plan)) == {"3-4": ("RC1", 2), "1-2": ("RC1", 5)}


def closed_in(plan):
    return [" ".join(sorted(period.closed)) for period in plan.periods]


def ring(faults, periods, **keys):
    """The feeder with a switch on 1-2 and on 3-4, and a tie from the substation to node 4."""
    branches = [line(1, 2, switch=True), line(2, 3), line(3, 4, switch=True), tie(1, 4)]
    return parse_scenario(feeder(faults, periods=periods, branches=branches) | {"format": 3} | keys)


@pytest.mark.parametrize("periods", [3, 5])
@pytest.mark.parametrize(
    ("isolation", "meanwhile"), [("branch", "1-2 1-4 3-4"), ("switches", "1-4"), ("sections", "1-4")]
)
def test_the_repaired_line_closes_and_the_tie_opens(periods, isolation, meanwhile):
    scenario = ring(["2-3"], periods, isolation=isolation)
    finished = finish_repairs(scenario, solve(scenario, workers=1))
    assert closed_in(finished) == [meanwhile] * 2 + ["1-2 2-3 3-4"] * (periods - 2)


def test_normal_is_the_networks_state_and_not_the_handovers():
    scenario = ring([], 2, handover={"closed": ["1-2", "1-4"], "served": ["2", "3", "4"]})
    plan = idle_plan(scenario, served=("2", "3", "4"))
    assert (closed_in(plan)[0], closed_in(finish_repairs(scenario, plan))) == ("1-2 1-4", ["1-2 3-4"] * 2)


def test_a_line_closes_as_its_outage_ends_and_a_switch_opens_instead():
    scenario = ring([], 4, outages=[{"branch": "2-3", "until": 2}, {"branch": "1-2", "until": "never"}])
    plan = idle_plan(scenario, closed=("1-4", "3-4"), served=("3", "4"))
    finished = finish_repairs(scenario, plan)
    assert closed_in(finished) == ["1-4 3-4"] * 2 + ["1-4 2-3 3-4"] * 2
    assert ["2" in period.served for period in finished.periods] == [False, False, True, True]


def test_a_switch_opens_for_a_line_that_cannot_carry_the_normal_load():
    branches = [line(1, 2), line(2, 3, s_max_kva=105), line(3, 4, switch=True), tie(1, 4)]
    scenario = parse_scenario(feeder(["2-3"], branches=branches))
    assert closed_in(finish_repairs(scenario, solve(scenario, workers=1)))[1:3] == ["1-4 3-4", "1-4 2-3"]


def test_a_switch_darkens_the_loads_that_cannot_be_served_and_the_others_are_picked_up():
    branches = [
        line(1, 2),
        line(2, 3, switch=True),
        line(3, 4, switch=True, s_max_kva=5),
        tie(1, 4, s_max_kva=5),
    ]
    scenario = parse_scenario(feeder([], periods=2, branches=branches))
    finished = finish_repairs(scenario, idle_plan(scenario, served=("2",)))
    assert (closed_in(finished), finished.periods[0].served) == (["2-3"] * 2, ("2", "3"))


def test_a_repaired_line_never_joins_the_substation_to_a_fault():
    scenario = parse_scenario(feeder(["1-2", "3-4"], periods=5) | {"format": 2, "isolation": "switches"})
    plan = Plan(
        periods=with_crew_routes(idle_plan(scenario).periods, {"RC1": [None, "1-2", None, "3-4", "3-4"]})
    )
    finished = finish_repairs(scenario, plan, keep_routes=["RC1"])
    assert closed_in(finished) == [""] * 4 + ["1-2 3-4"]


def refusing(scenario, is_wrong, calls):
    """A fuller check that knows only which periods fail."""

    def accept(plan):
        calls.append(plan)
        wrong = [t for t, period in enumerate(plan.periods, start=1) if is_wrong(t, period)]
        found = tuple(Violation("fuller", "24", t, "the feeder", 1, 0, "it fails") for t in wrong)
        return replace(check(scenario, plan), violations=found)

    return accept


def test_a_period_that_fails_costs_only_its_own_changes():
    scenario, plan = plant_on_a_generator()
    calls = []
    accept = refusing(scenario, lambda t, period: t == 3 and "2-3" in period.closed, calls)
    assert outputs_kw(finish_repairs(scenario, plan, accept=accept)) == [110, 110, 110, 0, 0]
    assert len(calls) <= 5


def test_a_violation_at_a_node_costs_only_the_change_that_causes_it():
    """Under AC node 4 is too far down the line. The other feeder returns to normal all the same."""
    nodes = [{"id": "1"}, {"id": "2", "p_kw": 100}, {"id": "3", "p_kw": 10}, {"id": "4", "p_kw": 1000}]
    branches = [line(1, 2), line(1, 3, switch=True), tie(2, 3), line(1, 4, switch=True, r_ohm=7.7)]
    scenario = parse_scenario(feeder([], periods=3, nodes=nodes, branches=branches))
    plan, calls = idle_plan(scenario, closed=("2-3",), served=("2",)), []
    assert "4" in finish_repairs(scenario, plan).periods[0].served
    finished = finish_repairs(scenario, plan, accept=lambda own: calls.append(own) or check_ac(scenario, own))
    assert (closed_in(finished), finished.periods[0].served, len(calls)) == (["1-3"] * 3, ("2", "3"), 2)


@cache
def finished_storms():
    storms = [*map(tiny_scenario, range(60)), *map(unbalanced_storm, range(3))]
    storms += [tiny_variant(variant, seed) for variant in EVENT_VARIANTS for seed in range(8)]
    storms += [StormGenerator("ieee33", 3, isolation=kind).draw(1) for kind in ("branch", "switches")]
    plans = [run_episode(own, ("idle", "random", "greedy")[n % 3]).plan for n, own in enumerate(storms)]
    return [(own, plan, finish_repairs(own, plan)) for own, plan in zip(storms, plans, strict=True)]


def test_no_load_is_ever_served_later():
    added = returned = 0
    for scenario, plan, finished in finished_storms():
        result = check(scenario, finished)
        assert result.valid and result.objective == finished.objective
        assert set(unrepaired(scenario, finished)) <= set(unrepaired(scenario, plan))
        for before, after in zip(plan.periods, finished.periods, strict=True):
            assert set(before.served) <= set(after.served)
            returned += any(after.sources[name].p_kw < own.p_kw - 1 for name, own in before.sources.items())
        added += len(finished.settings["finish_repairs"]["repairs"])
    assert added > 30 and returned > 10


def test_no_other_jobs_repair_more():
    for scenario, plan, finished in finished_storms():
        if len(scenario.damage) <= 3:
            assert len(repairs_of(scenario, finished)) >= most_repairs(scenario, plan)


def test_the_feeder_ends_in_its_normal_state_where_it_can():
    ends = [
        (normal_end(scenario, finished), finished.periods[-1]) for scenario, _, finished in finished_storms()
    ]
    assert sum(normal is not None for normal, _ in ends) >= 10
    for normal, last in ends:
        assert normal is None or (set(last.closed) == normal and not outputs_of(last))


@pytest.mark.parametrize("fault", [lines_left_open, switches_for_fuses, needless_sources])
def test_nothing_is_left_that_one_more_step_would_mend(fault):
    for scenario, _, finished in finished_storms():
        assert not list(fault(scenario, finished))


def test_no_link_goes_back_and_forth():
    for scenario, plan, finished in finished_storms():
        before, after = (
            Counter(link for _, link, _ in switch_actions(scenario, own)) for own in (plan, finished)
        )
        assert all(count <= max(before[link], 1) + 1 for link, count in after.items())


def test_whatever_a_fuller_check_refuses_the_result_passes_it():
    rng, kept = random.Random(0), 0
    for scenario, plan, _ in finished_storms()[::3]:
        bad, calls = rng.randint(1, scenario.periods), []
        given = plan.periods[bad - 1]

        def is_wrong(t, period, bad=bad, given=given):
            return t == bad and (set(period.closed), period.sources) != (set(given.closed), given.sources)

        finished = finish_repairs(scenario, plan, accept=refusing(scenario, is_wrong, calls))
        assert check(scenario, finished).valid and not is_wrong(bad, finished.periods[bad - 1])
        assert len(calls) <= 7
        kept += closed_in(finished) != closed_in(plan)
    assert kept > 10


def test_another_scenarios_plan_is_refused_by_the_name_of_its_file(tmp_path):
    idle_plan(ring([], 2)).save(tmp_path / "other.json")
    with pytest.raises(InputError, match=r"other\.json.*has 2 periods"):
        finish_repairs(ring([], 3), tmp_path / "other.json")


def test_an_invalid_plan_is_refused():
    with pytest.raises(InputError, match="The plan breaks a rule: switching"):
        finish_repairs(*changed(*BREACHES["loop"][1]))

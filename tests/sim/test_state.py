"""The step of the rules, and the power flow, against the checker."""

import numpy as np
import pytest

from gridmend.core import History, check, parse_scenario
from gridmend.sim.arrays import NEVER, ROAD, build_arrays, sizes_of
from gridmend.sim.forest import Forest, add_tree, clear_trees, sum_flows, sweep_voltages
from gridmend.sim.recording import record_history, record_plan, replay_history
from gridmend.sim.state import finish_period, initial_state, place_units, send_crew, send_source
from support.cases import PLAN_NAMES, case
from support.edge_cases import feeder


def play(arrays, state, periods):
    for _ in range(periods):
        place_units(arrays, state)
        finish_period(arrays, state)


@pytest.mark.parametrize("name", PLAN_NAMES)
def test_replaying_a_plan_gives_the_checkers_outcome(name):
    scenario, plan = case(name)
    arrays, result = build_arrays(scenario), check(scenario, plan)
    state, repairs = replay_history(scenario, arrays, plan), result.outcome.repairs
    assert state.total_reward == pytest.approx(result.objective)
    expected = [
        repairs[fault.branch].period if fault.branch in repairs else NEVER for fault in scenario.damage
    ]
    assert state.closable_from.tolist() == expected
    final_kwh = [levels[-1] for levels in result.outcome.soc_kwh.values()]
    assert state.soc_kwh[arrays.generators :] == pytest.approx(final_kwh)
    assert check(scenario, record_plan(scenario, arrays, state)).objective == pytest.approx(result.objective)


def test_voltages_are_the_checkers():
    scenario, plan = case("lei-33")
    arrays = build_arrays(scenario)
    state, forest = replay_history(scenario, arrays, plan), Forest(sizes_of(arrays) | {"rows": 1})
    clear_trees(arrays, forest, 0)
    add_tree(arrays, forest, 0, state.closed_log[8], 0)
    nodes = forest.node[0, : forest.size[0]]
    sites = arrays.place_node[state.source_log[8]]
    for flows, demand, output in (
        (forest.flow_kw, arrays.demand_kw, state.p_log),
        (forest.flow_kvar, arrays.demand_kvar, state.q_log),
    ):
        net = demand[8] * state.served_log[8] - np.bincount(sites, output[8], arrays.nodes)
        flows[0, : len(nodes)] = net[nodes]
    sum_flows(forest, 0)
    sweep_voltages(arrays, forest, 0, 0, len(nodes))
    expected = check(scenario, plan).outcome.flows[8].voltage_squared
    assert len(nodes) > 25
    assert forest.voltage_squared[: len(nodes)] == pytest.approx([expected[str(node + 1)] for node in nodes])


def test_work_is_not_pooled_and_the_first_crew_pays():
    document = feeder(["2-3"], crews=2)
    document["damage"][0]["repair_periods"] = 2
    arrays = build_arrays(parse_scenario(document))
    state = initial_state(arrays)
    for crew in (0, 1):
        send_crew(arrays, state, crew, 0)
    play(arrays, state, 4)
    assert state.crew_log[:, 0].tolist() == [ROAD, 0, 0, 0]
    assert (state.closable_from.tolist(), state.resources_used.tolist()) == ([3], [2, 0])


def test_a_repair_that_the_crew_cannot_afford_never_ends():
    arrays = build_arrays(parse_scenario(feeder(["2-3"], capacity=1)))
    state = initial_state(arrays)
    send_crew(arrays, state, 0, 0)
    play(arrays, state, 4)
    assert state.closable_from[0] == NEVER


def test_a_source_waits_on_the_road_for_a_slot():
    document = feeder([], generator_kw=100)
    document["generators"].append(document["generators"][0] | {"id": "other", "start": "4"})
    arrays = build_arrays(parse_scenario(document))
    state = initial_state(arrays)
    send_source(arrays, state, 0, 1)
    play(arrays, state, 2)
    send_source(arrays, state, 1, 0)
    play(arrays, state, 2)
    assert state.source_log.T.tolist() == [[ROAD, ROAD, 1, 1], [1, 1, ROAD, 0]]
    assert state.total_reward == -3


def test_a_history_keeps_the_journeys_under_way():
    scenario, plan = case("lei-33")
    arrays = build_arrays(scenario)
    history = History(
        periods=plan.periods[:1], destinations={"RC1": "2-3", "RC2": "30-31", "MEG1": "8", "MESS1": "29"}
    )
    state = replay_history(scenario, arrays, history)
    assert (state.crew_arrival.tolist(), state.source_arrival.tolist()) == ([1, 2], [1, 2])
    assert record_history(scenario, arrays, state).destinations == history.destinations

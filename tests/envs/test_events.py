"""The rules of real events in both environments, on the feeder of `support.edge_cases`."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from gridmend.core import InputError, StormGenerator, check, parse_scenario
from gridmend.envs.control import ControlEnv
from gridmend.envs.dispatch import DispatchEnv
from gridmend.envs.graph import EDGE_FEATURES, EVENT_EDGE_FEATURES, EVENT_NODE_FEATURES, NODE_FEATURES
from gridmend.envs.vector import DispatchVectorEnv
from support.control_play import messages, random_episode, replay
from support.dispatch_play import action, allowed, finished, random_action, random_return, started
from support.edge_cases import feeder, generator, line
from support.tiny_events import EVENT_VARIANTS
from support.tiny_variants import phased, regulated, stretched, tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")

SOLAR = generator("PV", "3", 200, fixed=True, grid_forming=False, availability=[1, 0.8, 0.6, 0.6])
STORMS = StormGenerator(
    "ieee33",
    6,
    late_faults=2,
    late_crews=1,
    shift_hours=3,
    outages=1,
    solar=2,
    fixed_storage=1,
    fuel_hours=2,
    yard_starts=1,
    isolation="switches",
    start_time="2026-06-01T10:00",
)


def test_the_first_mask_allows_only_what_the_operator_then_accepts():
    """That mask is made without asking the operator."""
    accepted = 0
    for variant, seed in product([*EVENT_VARIANTS, phased, regulated, stretched], range(30)):
        env = DispatchEnv(tiny_variant(variant, seed))
        for unit, mask in enumerate(env.reset(seed=0)[1]["action_mask"]):
            for choice in np.flatnonzero(mask[1:]) + 1:
                env.reset(seed=0)
                assert env.step(choice * (np.arange(len(env.action_space)) == unit))[4]["refused"] == {}
                accepted += 1
    assert accepted > 1000


@pytest.mark.parametrize("variant", EVENT_VARIANTS)
def test_random_episodes_are_valid(variant):
    for seed in range(30):
        scenario = tiny_variant(variant, seed)
        env = DispatchEnv(scenario, repair_uncertainty=0.7 * (seed % 3 == 0))
        total = random_return(env, seed, masked=seed % 2 == 0)
        assert check(env.realised_scenario(), env.plan()).violations == (), seed
        assert replay(env.realised_scenario(), env.plan())[0] == pytest.approx(total)
        assert env.observation() in env.observation_space and env.graph() in env.graph_space

        env = ControlEnv(scenario)
        has_shed = random_episode(env, seed)[1]["pick_up_broken"]
        assert {v.rule for v in check(scenario, env.plan()).violations} == (
            {"pick-up"} if has_shed else set()
        )


@pytest.mark.parametrize("keys", [{}, {"isolation": "sections", "reserve": 1}])
def test_a_batch_of_events_matches_single_environments(keys):
    settings = {"generator": replace(STORMS, **keys), "repair_uncertainty": 0.5}
    batch, singles = DispatchVectorEnv(4, **settings), [DispatchEnv(**settings) for _ in range(4)]
    batch.reset(seed=0)
    for seed, env in enumerate(singles):
        env.reset(seed=seed)
    rng = np.random.default_rng(0)
    for _ in range(singles[0].arrays.periods):
        actions = [random_action(env, rng) for env in singles]
        observations = batch.step(actions)[0]
        for number, env in enumerate(singles):
            for key, values in env.step(actions[number])[0].items():
                assert (observations[key][number] == values).all(), key
    assert batch.call("plan") == tuple(env.plan() for env in singles)
    assert all(check(env.realised_scenario(), env.plan()).valid for env in singles)


@pytest.mark.parametrize("kind", [ControlEnv, DispatchEnv])
def test_only_the_rules_in_use_add_keys(kind):
    plain = feeder(["2-3"], generator_kw=50)
    env = started(kind, plain)

    def added(**keys):
        observation = started(kind, plain | keys).observation()
        return {
            key: observation[key].tolist() for key in observation if key not in env.observation_space.spaces
        }

    assert added(damage=[plain["damage"][0] | {"available_from": 3}]) == {"fault_workable_in": [0.5]}
    assert added(crews=[plain["crews"][0] | {"available_from": 2, "available_until": 3}]) == {
        "crew_shift_starts_in": [0.25],
        "crew_shift_ends_in": [0.75],
    }
    assert added(outages=[{"branch": "3-4", "until": 2}]) == {"outage_ends_in": [0, 0, 0.5]}
    assert added(generators=[generator("MEG", "2", 50, fuel_kwh=50)]) == {"energy_lasts": [0.25]}
    weather = [1, 0.5, 0, 0.25]
    assert added(generators=[generator("MEG", "2", 50, availability=weather)]) == {"availability": weather}
    with pytest.raises(InputError, match="another kind or size"):
        env.set_state(started(kind, plain | {"outages": [{"branch": "3-4", "until": 2}]}).get_state())


def test_fuel_and_sun_are_observed_as_they_go():
    sources = [generator("MEG", "4", 100, fuel_kwh=300), SOLAR | {"p_max_kw": 60}]
    env = started(DispatchEnv, feeder(["2-3"], crews=0) | {"generators": sources})
    observation = env.step([0])[0]
    assert observation["availability"] == pytest.approx([1, 1, 1, 0, 0.8, 0.6, 0.6, 0])
    assert observation["energy_lasts"] == pytest.approx([(300 - 50) / 400, 1])
    fixed = [observation[f"fixed_{key}"][0] for key in ("node", "power", "grid_forming")]
    assert fixed == pytest.approx([0.5, 0.6, 0])


def test_a_fixed_source_has_set_points_but_no_destination():
    document = feeder([], crews=0) | {"generators": [SOLAR, generator("MEG", "2", 50)]}
    control, dispatch = started(ControlEnv, document), started(DispatchEnv, document)
    assert tuple(control.destinations) == dispatch.units == ("MEG",)
    assert control.action_space["set_point"].shape == (2, 2)
    assert finished(dispatch, MEG="4").route_of("MEG") == (None, "4", "4", "4")
    assert messages(control, destination=[2], set_point=[[200, 0], [0, 0]]) == []
    assert messages(control) == [("generator", "PV", "p_kw is above what is available in this period")]


def test_an_idle_source_that_solar_follows_cannot_leave():
    document = feeder(["2-3"], crews=0) | {"generators": [generator("MEG", "4", 0), SOLAR]}
    env = started(DispatchEnv, document)
    assert env.observation()["site_idle_kw"] == pytest.approx([0, 90 / 1110])
    env.step([0])
    assert env.step(action(env, MEG="2"))[4]["refused"] == {"MEG": "needed"}
    assert finished(env).objective == 4 * 1110


def test_a_source_starts_at_a_yard_and_may_go_back():
    document = feeder(["2-3"], crews=0) | {"generators": [generator("MEG", "D", 200)]}
    document["travel"]["sources"] = {"D": {"2": 1, "4": 1}, "2": {"4": 1}}
    assert finished(started(DispatchEnv, document), MEG="4").objective == 4000 + 3 * 110 - 1
    env = started(DispatchEnv, document)
    env.step(action(env, MEG="2"))
    env.step([0])
    assert finished(env, MEG="D").route_of("MEG") == (None, "2", None, "D")


def test_masks_respect_shifts_and_windows():
    document = feeder(["1-2", "2-3", "3-4"], periods=6)
    document["crews"][0] |= {"available_from": 2, "available_until": 4}
    document["damage"][1]["available_from"], document["damage"][2]["available_from"] = 4, 5
    env = started(DispatchEnv, document)
    assert env.step(action(env, RC1="1-2"))[4]["refused"] == {"RC1": "off-shift"}
    assert allowed(env, "RC1") == ["1-2", "2-3"]
    plan = finished(env, RC1="2-3")
    assert check(env.scenario, plan).outcome.repairs["2-3"].period == 4


def test_a_repair_that_outlasts_the_shift_is_left_to_another_crew():
    document = feeder(["1-2"], periods=7, crews=2)
    document["crews"][0]["available_until"] = 2
    document["damage"][0]["available_from"] = 2
    slower = document | {"damage": [document["damage"][0] | {"repair_periods": 2}]}
    env = started(DispatchEnv, document, realised=parse_scenario(slower))
    env.step(action(env, RC1="1-2"))
    assert allowed(env, "RC2") == []
    env.step([0, 0])
    assert env.history().destinations == {} and env.scenario.damage[0].available_from == 2
    assert finished(env, RC2="1-2").objective == 2 * 1110 - 2


def isolated(faults, branches, **keys):
    return feeder(faults, branches=branches, **keys) | {"isolation": "switches"}


def test_the_faults_of_a_dead_section_share_its_load():
    env = started(DispatchEnv, isolated(["2-3", "3-4"], [line(1, 2, switch=True), line(2, 3), line(3, 4)]))
    observation, graph = env.observation(), env.graph()
    assert observation["fault_load"].tolist() == [0.5, 0.5]
    assert observation["fault_depth"].tolist() == [0, 0]
    assert graph.nodes[:, (NODE_FEATURES + EVENT_NODE_FEATURES).index("dead")].tolist() == [0, 1, 1, 1]
    assert graph.edges.shape == (3, len(EDGE_FEATURES + EVENT_EDGE_FEATURES))
    observation = env.step(action(env, RC1="2-3"))[0]
    assert observation["site_dead_for"].tolist() == [0.25, 1]
    assert observation["site_grid_in"].tolist() == [0.25, 1]
    assert observation["fault_load"] == pytest.approx([0, 110 / 1110])


def test_a_dead_substation_leaves_the_other_its_loads():
    substations = [{"node": "1"}, {"node": "4"}]
    branches = [line(1, 2), line(2, 3, switch=True, normally_open=True), line(3, 4)]
    document = isolated(["1-2"], branches, substations=substations)
    assert finished(started(DispatchEnv, document), RC1="1-2").objective == 4 * 110 + 2 * 1000 - 1

    env = started(ControlEnv, document)
    assert messages(env, served=[0, 1, 1, 1]) == [("isolation", "2", "no open switch parts it from a fault")]
    assert messages(env, closed=[0, 1, 1]) == [("isolation", "2-3", "it would join a served load to a fault")]
    assert env.history().periods[1].served == ("3", "4")


@pytest.mark.parametrize("kind", [ControlEnv, DispatchEnv])
def test_switches_start_as_they_were_handed_over(kind):
    branches = [line(1, 2), line(2, 3, switch=True), line(3, 4), line(1, 4, switch=True, normally_open=True)]
    env = started(kind, feeder([], crews=0, branches=branches) | {"handover": {"closed": ["1-4"]}})
    env.step(env.idle_action() if kind is ControlEnv else [0])
    assert env.history().periods[0].closed == ("1-4",)


@pytest.mark.parametrize("kind", [ControlEnv, DispatchEnv])
def test_an_event_renders(kind):
    env = kind(generator=STORMS, render_mode="ansi")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    assert all(crew.id in env.render() for crew in env.scenario.crews)

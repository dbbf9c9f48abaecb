"""Sections, reserve and sources that cannot be dispatched, in the operator and every environment."""

import os
import random

import numpy as np
import pytest

from gridmend.baselines.policies.registry import load_policy
from gridmend.core import StormGenerator, check, parse_scenario
from gridmend.envs.control import ControlEnv
from gridmend.envs.dispatch import DispatchEnv
from gridmend.envs.graph import EVENT_NODE_FEATURES, NODE_FEATURES
from gridmend.envs.v1 import FEATURES, DispatchEnvV1
from support.control_play import messages, random_episode, replay
from support.dispatch_play import action, finished, random_return, started
from support.edge_cases import feeder, generator, line, tie
from support.hidden_play import UNCERTAIN, chain, parsed, play_on
from support.tiny_events import FORMAT_3_VARIANTS, in_sections, with_reserve
from support.tiny_scenarios import _source, _travel, tiny_document
from support.tiny_variants import meshed, regulated

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")

SEEDS = range(int(os.environ.get("GRIDMEND_TINY_SCENARIOS", 40)))
SOLAR = generator("PV", "3", 200, fixed=True, grid_forming=False)
BATTERY = {"id": "BESS", "start": "4", "fixed": True, "charge_max_kw": 200, "discharge_max_kw": 200}
BATTERY |= {"q_max_kvar": 50, "soc_min_kwh": 0, "soc_max_kwh": 400, "soc_initial_kwh": 0}
BATTERY |= {"charge_efficiency": 1, "discharge_efficiency": 1}
STORMS = StormGenerator(
    "ieee33",
    4,
    periods=20,
    resource_share=2,
    solar=4,
    fixed_share=0.15,
    fixed_storage=1,
    fuel_hours=2,
    isolation="sections",
    reserve=1,
    start_time="2026-06-01T10:00",
    patrols=True,
)


def with_weak_ties(document, rng):
    """Sections whose repaired lines lie on loops, where an exchange of links would relieve a limit."""
    in_sections(document, rng)
    meshed(document, rng)
    regulated(document, rng)


def with_stored_reserve(document, rng):
    """A horizon that is long enough for the storage that holds the reserve to be charged and drained."""
    with_reserve(document, rng)
    document |= {"periods": 8, "load_profile": [rng.choice([0.3, 0.6, 1]) for _ in range(8)]}
    for unit in document["generators"]:
        unit["availability"] = [rng.choice([0, 0.3, 1, 1]) for _ in range(8)]
    for name, forms in (("B1", True), ("B2", False)):
        place = {"id": name, "start": rng.choice(document["network"]["nodes"][1:])["id"], "fixed": True}
        document["storage"].append(place | {"grid_forming": forms} | _source(rng, "storage"))


def drawn(variant, seed):
    document = tiny_document(seed)
    variant(document, random.Random(seed))
    return document


def broken_rules(scenario, env):
    return {violation.rule for violation in check(scenario, env.plan()).violations}


@pytest.mark.parametrize("variant", [*FORMAT_3_VARIANTS, with_weak_ties, with_stored_reserve])
def test_random_episodes_are_valid(variant):
    for seed in SEEDS:
        document = drawn(variant, seed)
        scenario = parse_scenario(document)
        env = DispatchEnv(scenario, repair_uncertainty=0.7 * (seed % 3 == 0))
        total = random_return(env, seed, masked=seed % 2 == 0)
        assert not broken_rules(env.realised_scenario(), env), seed
        assert replay(env.realised_scenario(), env.plan())[0] == pytest.approx(total)
        assert env.observation() in env.observation_space and env.graph() in env.graph_space

        env = ControlEnv(scenario)
        has_shed = random_episode(env, seed)[1]["pick_up_broken"]
        assert broken_rules(scenario, env) == ({"pick-up"} if has_shed else set()), seed

        for branch in document["network"]["branches"]:  # a loop that only a fault opens cannot be hidden
            branch["switch"] = branch.get("switch", False) or _closes_a_loop(document, branch)
        places = document["depots"] + [branch["id"] for branch in document["network"]["branches"]]
        document["travel"]["crews"] = _travel(random.Random(seed), places)
        env = started(DispatchEnvV1, document, **UNCERTAIN)
        assert play_on(env, np.random.default_rng(seed))[-1][0] in env.observation_space
        assert not broken_rules(env.realised_scenario(), env), seed


def _closes_a_loop(document, branch):
    """Whether branches that cannot open join its ends, or join them to two substations."""
    network = document["network"]
    rigid = [{b["from"], b["to"]} for b in network["branches"] if b is not branch and not b.get("switch")]
    rigid.append({substation["node"] for substation in network["substations"]})
    reached = {branch["from"]}
    for _ in rigid:
        reached = reached.union(*(ends for ends in rigid if ends & reached))
    return branch["to"] in reached


@pytest.mark.parametrize(
    ("variant", "without", "rule"),
    [(in_sections, {"isolation": "switches"}, "isolation"), (with_stored_reserve, {"reserve": 0}, "reserve")],
)
def test_those_episodes_would_often_break_the_rule_if_they_ignored_it(variant, without, rule):
    breaches = 0
    for seed in range(40):
        document = drawn(variant, seed)
        env = DispatchEnv(parse_scenario(document | without))
        random_return(env, seed, masked=True)
        breaches += rule in broken_rules(parse_scenario(document), env)
    assert breaches >= 4


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, DispatchEnv) for name in ("nearest", "greedy", "rollout", "learned")),
        *((name, DispatchEnvV1) for name in ("greedy", "graph")),
    ],
)
def test_policies_restore_load(name, kind):
    env = kind(generator=STORMS, **({"hidden": True} if kind is DispatchEnvV1 else {}))
    objectives = []
    for policy in map(load_policy, ("idle", name)):
        observation, over = env.reset(seed=1)[0], False
        getattr(policy, "reset", lambda *_: None)(env, 1)
        while not over:
            observation, _, over, *_ = env.step(policy(observation, env))
        assert not broken_rules(env.realised_scenario(), env)
        objectives.append(env.plan().objective)
    assert objectives[1] > 1.5 * objectives[0]


def sections(faults, branches, **keys):
    return feeder(faults, branches=branches, **keys) | {"isolation": "sections"}


def test_a_section_is_dead_until_its_last_fault_is_repaired():
    document = sections(["2-3", "3-4"], [line(1, 2, switch=True), line(2, 3), line(3, 4)], periods=6)
    env = started(DispatchEnv, document)
    observation = env.step(action(env, RC1="2-3"))[0]
    assert observation["fault_load"].tolist() == [0, 1]
    env.step([0])
    assert env.graph().nodes[:, (NODE_FEATURES + EVENT_NODE_FEATURES).index("dead")].tolist() == [0, 1, 1, 1]
    assert finished(env, RC1="3-4").objective == 2 * 1110 - 2


def test_a_loop_is_opened_at_a_switch_and_not_at_the_repaired_line():
    """Opening the weak line would be the best exchange, if it had a switch."""
    branches = [line(1, 2, switch=True), line(2, 3, s_max_kva=105), line(3, 4, switch=True), tie(1, 4)]
    plan = finished(started(DispatchEnv, sections(["2-3"], branches)), RC1="2-3")
    assert [period.closed for period in plan.periods[1:3]] == [("1-4",), ("1-2", "2-3", "1-4")]
    assert plan.objective == 4 * 10 + 2 * 1100 - 1


def test_a_fault_that_would_close_a_loop_without_a_switch_keeps_its_section_dead():
    branches = [line(1, 2), line(2, 3, switch=True), line(3, 4), line(3, 4, id="twin")]
    assert finished(started(DispatchEnv, sections(["twin"], branches)), RC1="twin").objective == 4 * 1000 - 1


def test_control_serves_a_section_only_while_its_repaired_line_is_closed():
    env = started(ControlEnv, sections(["2-3"], [line(1, 2, switch=True), line(2, 3), line(3, 4)], periods=5))
    assert messages(env, destination=[1]) == messages(env) == []
    assert messages(env, served=[0, 1, 0, 0]) == [("isolation", "2", "no open switch parts it from a fault")]
    assert messages(env, served=[0, 1, 0, 0], closed=[1, 1, 1]) == []
    assert messages(env, closed=[1, 0, 1]) == [
        ("isolation", "2-3", "it has no switch, and its section serves load")
    ]
    assert check(env.scenario, env.plan()).objective == 2 * 1000 - 1


@pytest.mark.parametrize(("isolation", "is_found"), [("switches", True), ("sections", False)])
def test_power_does_not_pass_a_section_that_is_partly_repaired(isolation, is_found):
    document = chain(["b3", "b5", "b19"], switches=[1, 12], isolation=isolation).to_dict()
    document["network"]["branches"].append(tie(2, 13))
    env = DispatchEnvV1(parsed(document), hidden=True, patrols=False)
    env.reset(seed=0)
    for choice in (1, 0, 0, 0):
        env.step([choice])
    assert ("b19" not in env.untested) == is_found


def microgrid(reserve, *generators, storage=(), **keys):
    """Nodes 3 and 4, with 100 and 10 kW, are cut off for good."""
    sources = {"generators": [*generators], "storage": [*storage], "reserve": reserve}
    return feeder([], crews=0) | {"outages": [{"branch": "2-3", "until": "never"}]} | sources | keys


def microgrid_kw(document):
    env = started(DispatchEnv, document | {"crews": feeder([])["crews"]})
    return [kw - 1000 for kw in check(env.scenario, finished(env)).outcome.served_kw]


@pytest.mark.parametrize(
    ("reserve", "diesel_kw", "served_kw"),
    [(0, 0, 110), (1, 0, 0), (1, 105, 100), (0.5, 54, 100), (0.5, 55, 110)],
)
def test_followers_run_as_far_as_the_reserve_allows(reserve, diesel_kw, served_kw):
    diesel = generator("DG", "4", diesel_kw, fixed=True)
    assert microgrid_kw(microgrid(reserve, diesel, SOLAR)) == [served_kw] * 4


@pytest.mark.parametrize(("fuel_kwh", "served_kw"), [(0, 0), (109, 100), (110, 110)])
def test_fuel_is_needed_as_reserve_but_is_not_burnt(fuel_kwh, served_kw):
    diesel = generator("DG", "4", 200, fixed=True, fuel_kwh=fuel_kwh)
    assert microgrid_kw(microgrid(1, diesel, SOLAR)) == [served_kw] * 4


def test_a_night_leaves_the_fuel_that_the_morning_needs_as_reserve():
    diesel = generator("DG", "4", 200, fixed=True, fuel_kwh=230)
    assert microgrid_kw(microgrid(1, diesel, SOLAR | {"availability": [0, 0, 1, 1]})) == [10, 110, 110, 110]


def test_solar_charges_the_battery_that_then_holds_its_reserve():
    assert microgrid_kw(microgrid(1, SOLAR, storage=[BATTERY])) == [0, 110, 110, 110]


def test_an_idle_source_that_holds_reserve_cannot_leave():
    sources = generator("DG", "3", 60, fixed=True), generator("MEG", "4", 60), SOLAR
    env = started(DispatchEnv, microgrid(1, *sources))
    assert env.step([0])[0]["source_output"].tolist() == [0.5]
    assert env.step(action(env, MEG="2"))[4]["refused"] == {"MEG": "needed"}
    assert finished(env).objective == 4 * 1110


def test_control_refuses_load_beyond_the_reserve_and_moves_set_points_to_keep_it():
    why = "its island's grid-forming sources would have too few kW in reserve"
    env = started(ControlEnv, microgrid(0.5, generator("DG", "4", 52, fixed=True), SOLAR))
    assert messages(env, served=[0, 0, 1, 1], set_point=[[0, 0], [110, 11]]) == [("reserve", "4", why)]
    assert messages(env, set_point=[[50, 0], [50, 10]])[0] == ("reserve", "DG", f"p_kw was changed, or {why}")
    assert env.history().periods[1].served == ("3",) and check(env.scenario, env.history()).valid


def test_a_late_source_neither_runs_nor_leads_nor_leaves():
    document = microgrid(0, generator("MEG", "4", 20, available_from=3), SOLAR)
    assert microgrid_kw(document) == [0, 0, 110, 110]
    env = started(DispatchEnv, document)
    assert [env.step(action(env, MEG="2"))[4]["refused"] for _ in range(2)] == [{"MEG": "off-shift"}] * 2
    env = started(ControlEnv, document)
    assert messages(env, destination=[1], set_point=[[5, 0], [0, 0]]) == [
        ("shift", "MEG", "it stays at its start until it is available"),
        ("generator", "MEG", "p_kw is above what is available in this period"),
    ]
    assert messages(env, served=[0, 0, 1, 0])[0][:2] == ("grid-forming", "3")
    row = started(DispatchEnvV1, document).observation()["unit_features"][-1]
    assert [row[FEATURES["unit_features"].index(key)] for key in ("free_in", "shift_starts_in")] == [0.5, 0.5]


def test_no_plan_counts_on_an_uncontrollable_generator():
    document = microgrid(0, generator("DG", "4", 20, fixed=True), SOLAR | {"controllable": False})
    assert microgrid_kw(document) == [10] * 4
    assert messages(started(ControlEnv, document), set_point=[[0, 0], [0, 5]]) == [
        ("generator", "PV", "q_kvar is outside its limits, which are 0 as it is not controllable")
    ]


@pytest.mark.parametrize("kind", [ControlEnv, DispatchEnv])
def test_the_keys_are_observed_only_where_they_are_used(kind):
    sources = [generator("MEG", "4", 20), SOLAR]
    plain = started(kind, microgrid(0, *sources)).observation()
    assert plain["outage_ends_in"].tolist() == [0, 1, 0]

    def added(document):
        return {
            key: seen.tolist()
            for key, seen in started(kind, document).observation().items()
            if key not in plain
        }

    assert added(microgrid(0.25, *sources)) == {"reserve": [0.25]}
    idle = sources[0] | {"available_from": 2}, SOLAR | {"controllable": False}
    assert added(microgrid(0, *idle)) == {"source_ready_in": [0.25, 1]}

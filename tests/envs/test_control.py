import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from gridmend.core import InputError, Restriction, StormGenerator, check
from gridmend.envs.control import ControlEnv, IllegalActionError
from support.breaches import BREACHES, changed
from support.cases import PLAN_NAMES, case
from support.control_play import random_episode, replay
from support.edge_cases import EDGE_CASES, edge_case
from support.tiny_scenarios import tiny_scenario

pytestmark = pytest.mark.filterwarnings("error", "ignore::gridmend.core.InputWarning")


def in_float32(action):
    return action | {"set_point": action["set_point"].astype(np.float32)}


def play(env, plan):
    env.reset()
    return [env.step(env.action_for(plan)) for _ in plan.periods]


def summary(info):
    return [(c.rule, c.item, c.requested, c.applied) for c in info["corrections"]]


@pytest.mark.parametrize("change", [dict, in_float32])
@pytest.mark.parametrize("name", PLAN_NAMES)
def test_reference_plans_replay_strictly(name, change):
    scenario, plan = case(name)
    total, episode = replay(scenario, plan, change)
    assert total == pytest.approx(plan.objective, abs=1e-6) == episode.objective
    assert check(scenario, episode).valid


AWKWARD_PLANS = {
    "waits on the road": [("4.crews.RC.at", None)],
    "ends on the road": [("5.crews.RC.at", None), ("5.sources.MEG.at", None)],
    "returns to where it left": [
        ("3.sources.MEG.at", None),
        ("4.crews.RC.at", "2-3"),
        ("5.crews.RC.at", "2-3"),
    ],
    "interrupts a repair": [("damage.1.repair_periods", 2), ("5.crews.RC.at", None)],
    "lends its slot while on the road": [
        ("travel.sources.3.4", 0),
        ("4.sources.MEG.at", None),
        ("4.sources.MESS.at", "3"),
    ],
    "swaps full sites": [("travel.sources.3.4", 0), ("5.sources.MEG.at", "4"), ("5.sources.MESS.at", "3")],
    "stands at a fault that it cannot afford": [("crews.0.capacity", 2)],
    "uses the tolerance of a rating and of the balance at once": [
        ("generators.0.p_max_kw", 69.981),
        ("1.sources.MEG.p_kw", 69.9905),
        ("2.sources.MEG.p_kw", 69.9905),
    ],
    "uses all of a rating's tolerance": [("generators.0.p_max_kw", 500.3), ("4.sources.MEG.p_kw", 500.31)],
    "uses all of the balance's tolerance": [("2.sources.MEG.p_kw", 69.990000001)],
    "trickles on the road": [("5.sources.MESS", {"at": None, "p_kw": 0.009, "q_kvar": -0.009})],
    "stretches its energy": [
        ("generators.0.p_max_kw", 30),
        ("storage.0.soc_initial_kwh", 59.98),
        *((f"{t}.sources.MEG.p_kw", 30) for t in (1, 2)),
        *((f"{t}.sources.MESS.p_kw", 39.991) for t in (1, 2)),
    ],
}


@pytest.mark.parametrize("name", AWKWARD_PLANS)
def test_awkward_but_valid_plans_replay_strictly(name):
    scenario, plan = changed(*AWKWARD_PLANS[name])
    verdict = check(scenario, plan)
    assert verdict.valid
    total, episode = replay(scenario, plan)
    assert (total, episode.periods) == (verdict.objective, plan.periods)
    total, episode = replay(scenario, plan, in_float32)
    assert total == verdict.objective and check(scenario, episode).valid


# An action names no arrival time or fixed source's place, and an island's imbalance is shared, so these
# cannot be requested.
NOT_REQUESTS = {
    "crew arrives early",
    "source arrives early",
    "fixed source moves",
    "island short of power",
    "island with kvar to spare",
}


@pytest.mark.parametrize("name", sorted(set(BREACHES) - NOT_REQUESTS))
def test_an_illegal_request_is_corrected_or_raises(name):
    breach, changes = BREACHES[name]
    scenario, plan = changed(*changes)
    env = ControlEnv(scenario)
    first = next(c for *_, info in play(env, plan) for c in info["corrections"])
    assert first[:3] == (breach.rule, breach.equation, breach.period)
    assert check(scenario, env.plan()).valid

    env = ControlEnv(scenario, strict=True)
    with pytest.raises(IllegalActionError, match=breach.rule) as raised:
        play(env, plan)
    assert pickle.loads(pickle.dumps(raised.value)).corrections[0] == first
    assert len(env.history().periods) == breach.period - 1


def test_a_refused_action_leaves_no_trace():
    scenario, plan = changed()
    env = ControlEnv(scenario, strict=True)
    env.reset()
    for _ in plan.periods:
        with pytest.raises(IllegalActionError):
            env.step(env.action_for(plan) | {"destination": [3, 3, 3], "closed": np.zeros(6)})
        env.step(env.action_for(plan))
    assert env.plan().periods == plan.periods


@pytest.mark.parametrize(
    ("settings", "changes", "expected"),
    [
        ({}, [("travel.crews.D.2-3", None), ("travel.crews.2-3.5-6", None)], ("travel", "RC", "2-3", "D")),
        ({"preprocess": Restriction(assignment={"D": ["5-6"]})}, [], ("preprocessing", "RC", "2-3", "D")),
    ],
)
def test_a_unit_stays_when_it_may_not_go(settings, changes, expected):
    env = ControlEnv(changed(*changes)[0], **settings)
    env.reset()
    assert summary(env.step(env.idle_action() | {"destination": [1, 0, 0]})[4]) == [expected]


def test_a_branch_without_a_switch_stays_closed():
    env = ControlEnv(changed()[0])
    env.reset()
    _, reward, *_, info = env.step(
        env.idle_action() | {"closed": [0, 0, 1, 0, 0, 0], "served": [0, 1, 0, 0, 0, 0]}
    )
    assert (reward, summary(info)) == (100, [("switching", "1-2", "open", "closed")])


def test_a_unit_under_way_cannot_turn():
    env = ControlEnv(changed()[0])
    env.reset()
    env.step(env.idle_action() | {"destination": [1, 3, 0]})
    info = env.step(env.idle_action() | {"destination": [2, 1, 0]})[4]
    assert summary(info) == [("travel", "RC", "5-6", "2-3"), ("travel", "MEG", "3", "2")]


def test_an_islands_sources_share_its_imbalance_by_their_room():
    env = ControlEnv(changed(("storage.0.discharge_max_kw", 40))[0], strict=True)
    env.reset()
    action = env.idle_action() | {"served": [0, 0, 1, 1, 0, 0], "set_point": [[10, 40], [0, 20]]}
    output = env.step(action)[4]["output"]
    assert output == pytest.approx(np.array([[10 + 60 * 70 / 110, 40 / 3], [60 * 40 / 110, 20 / 3]]))


def test_a_load_that_cannot_be_held_is_shed_and_its_reward_taken_back():
    scenario, _ = changed(("network.nodes.2.weight", 5), ("load_profile", [1, 1, 2, 1, 1]))
    env = ControlEnv(scenario)
    env.reset()
    everything = env.idle_action() | {"served": [0, 1, 1, 1, 0, 0], "set_point": [[70, 0], [0, 0]]}
    steps = [env.step(everything) for _ in range(5)]
    # At double load the island can carry only one of nodes 3 and 4, and keeps the one of more weight.
    assert [reward for _, reward, *_ in steps] == [330, 330, 600 - 2 * 30, 330, 330]
    assert summary(steps[2][4]) == [("pick-up", "4", "served", "shed")]
    assert [info["pick_up_broken"] for *_, info in steps] == [False, False, True, True, True]
    assert env.plan().objective == 4 * 330 + 540
    assert [violation.rule for violation in check(scenario, env.plan()).violations] == ["pick-up"]
    assert not env.reset()[1]["pick_up_broken"]


def test_random_episodes_break_no_rule_but_the_one_they_admit():
    marked = []
    for seed in range(150):
        scenario = tiny_scenario(seed)
        env = ControlEnv(scenario)
        for episode in (2 * seed, 2 * seed + 1):
            total, info = random_episode(env, episode)
            verdict, broken = check(scenario, env.plan()), info["pick_up_broken"]
            assert {v.rule for v in verdict.violations} == ({"pick-up"} if broken else set()), seed
            assert total == pytest.approx(env.plan().objective)
            if not broken:
                assert total == pytest.approx(verdict.objective)
                assert replay(scenario, env.plan())[1] == env.plan(), seed
            marked.append(broken)
    assert 0.1 < np.mean(marked) < 0.9


def test_the_observation_follows_the_plan():
    scenario, plan = changed(("damage.1.repair_periods", 4), ("3.sources.MESS.p_kw", 16))
    observation = play(ControlEnv(scenario), plan)[3][0]
    expected = {
        "time": [0.8],
        "crew_place": [0, 1, 0],
        "crew_resources": [1 / 3],
        "work_done": [1, 0.25],
        "repaired": [1, 0],
        "source_site": [1, 0, 0, 0, 1, 0],
        "state_of_charge": [1, 0.5],
        "closed": [1, 1, 1, 0, 0, 0],
        "damaged": [0, 0, 0, 0, 1, 0],
        "served": [0, 1, 1, 1, 0, 0],
    }
    for key, values in expected.items():
        assert observation[key] == pytest.approx(values), key


@pytest.mark.parametrize(
    "settings",
    [
        {"scenario": "lei-33"},
        {"generator": StormGenerator("ieee33"), "repair_uncertainty": 0.5},
        *({"scenario": edge_case(name)[0]} for name in EDGE_CASES),
    ],
)
def test_gymnasiums_checker_passes(settings):
    check_env(
        gymnasium.make("gridmend.envs:GridMend/Control-v0", **settings).unwrapped, skip_render_check=True
    )


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_continue_identically(duplicate):
    env = ControlEnv(generator=StormGenerator("ieee33"), repair_uncertainty=0.5)
    env.reset(seed=1)
    actions = [env.action_space.sample() for _ in range(12)]
    for action in actions[:5]:
        env.step(action)
    first, second = ([*map(each.step, actions[5:]), each.reset()] for each in (duplicate(env), env))
    assert data_equivalence(first, second, exact=True)


def test_true_repair_times_show_only_once_a_crew_arrives():
    (scenario, plan), (slower, _) = changed(), changed(("damage.1.repair_periods", 3))
    expected, actual = (play(ControlEnv(scenario, realised=truth), plan) for truth in (scenario, slower))
    assert data_equivalence(expected[:3], actual[:3], exact=True)
    assert actual[3][0]["repair_time"] == pytest.approx([1 / 5, 3 / 5])


def test_rewards_can_be_scaled():
    scenario, plan = case("small-01")
    assert sum(step[1] for step in play(ControlEnv(scenario, reward_scale=0.5), plan)) == pytest.approx(9304)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"destination": [4, 0, 0]}, "'destination' has 4 at entry 0"),
        ({"destination": [0, -1, 0]}, "'destination' has -1 at entry 1"),
        ({"destination": [0, 0.5, 0]}, "whole number"),
        ({"served": [2] * 6}, "Give 0 or 1"),
        ({"closed": [1]}, r"shape \(6,\)"),
        ({"wait": None}, "'wait' is missing"),
        ({"set_point": [[0, 0], [np.nan, 0]]}, "finite"),
        ({"set_point": [[0, 0], [0]]}, "shape"),
        ({"serve": [1] * 6}, "Did you mean 'served'"),
    ],
)
def test_what_is_no_action_is_refused(change, message):
    env = ControlEnv(changed()[0])
    env.reset()
    with pytest.raises(InputError, match=message):
        env.step(env.idle_action() | change)


def test_misuse_is_explained():
    scenario, plan = changed()
    env = ControlEnv(scenario)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.idle_action())
    env.reset()
    with pytest.raises(InputError, match="Is it its plan"):
        env.action_for(case("small-01")[1])
    play(env, plan)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.idle_action())

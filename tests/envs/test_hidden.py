"""Dispatch-v1's hidden damage: what reveals it, that plans stay valid, and that nothing leaks."""

import os
import random

import numpy as np
import pytest

from gridmend.core import InputError, StormGenerator, check, load_network, load_scenario
from gridmend.core.storms.sections import sections_of
from gridmend.envs.v1 import FEATURES, REFUSALS, DispatchEnvV1, patrol_points
from support.hidden_play import UNCERTAIN, all_that_shows, chain, parsed, play_on, random_action, tiny_event

SEEDS = range(int(os.environ.get("GRIDMEND_TINY_SCENARIOS", 130)))
GENERATOR = {"id": "MEG", "start": "0", "p_max_kw": 500, "q_max_kvar": 100}
WITH_SOURCE = {"sites": [{"node": "0"}, {"node": "15"}], "generators": [GENERATOR]}
WITH_SOURCE |= {"source_travel": {"0": {"15": 2}}}


def started(scenario, **settings):
    env = DispatchEnvV1(scenario, **{"hidden": True} | settings)
    env.reset(seed=0)
    return env


def found(env):
    return [fault.branch for fault in env.scenario.damage]


def send(env, unit=0, target=None):
    action = np.zeros(len(env.units), int)
    action[unit] = 0 if target is None else 1 + target
    return env.step(action)


def feature(env, table, name):
    return env.observation()[table][..., FEATURES[table].index(name)]


def test_power_finds_the_first_fault_and_after_its_repair_the_next():
    env = started(chain(["b18", "b14", "b2"]))
    assert found(env) == ["b2"]
    assert env.untested == tuple(f"b{n}" for n in range(3, 20))
    rewards = [send(env, target=0)[1], send(env)[1]]
    assert (found(env), env.untested[0]) == (["b2"], "b5")  # the crew has seen its section
    rewards += [send(env)[1]]
    assert found(env) == ["b2", "b14"]
    assert [*rewards, send(env)[1]] == [9, 10, 10, 130]


def test_a_crew_at_a_fault_finds_the_others_in_its_section():
    env = started(chain(["b5", "b9", "b12", "b13"]))
    send(env, target=0)
    assert found(env) == ["b5"]
    send(env)
    assert found(env) == ["b5", "b9", "b12"]


def test_a_patrol_finds_a_sections_faults_and_counts_as_on_the_road():
    env = started(chain(["b1", "b19", "b14"]))
    first = env.sizes["faults"]
    assert env.targets[first : first + 3] == ("b2", "b8", "b16")
    assert send(env, target=first + 2)[1] == -1
    assert (found(env), feature(env, "target_features", "claimed")[first + 2]) == (["b1"], 1)
    assert send(env)[1] == -1
    assert found(env) == ["b1", "b14", "b19"]
    assert REFUSALS[send(env, target=first + 2)[4]["refusal"][0]] == "nothing-to-find"
    send(env, target=1)
    play_on(env, np.random.default_rng(0))
    assert env.plan().route_of("RC")[:5] == (None, None, None, None, "b14")


def test_a_source_finds_the_faults_around_it_as_it_connects():
    env = started(chain(["b1", "b3", "b8", "b17", "b19"], **WITH_SOURCE))
    assert found(env) == ["b1", "b3"]  # both in the section of its first site
    send(env, 1, len(env.targets) - 1)
    assert found(env) == ["b1", "b3"]
    send(env)
    assert found(env) == ["b1", "b3", "b8", "b17", "b19"]
    assert send(env)[1] == 90  # nodes 8 to 16


@pytest.mark.parametrize(("isolation", "known"), [("branch", ["b3", "b9"]), ("switches", ["b3"])])
def test_power_does_not_pass_a_dead_section(isolation, known):
    scenario = chain(["b3", "b9"], switches=[6], isolation=isolation).to_dict()
    tie = {
        "id": "tie",
        "from": "1",
        "to": "7",
        "r_ohm": 0.1,
        "x_ohm": 0.1,
        "switch": True,
        "normally_open": True,
    }
    scenario["network"]["branches"].append(tie)
    assert found(started(parsed(scenario), patrols=False)) == known


def test_a_fault_is_known_from_the_period_of_its_call():
    env = started(chain(["b1", "b14", "b18"]), realisation={"call_ins": {"b18": 1, "b14": 3}})
    seen = [found(env), send(env) and found(env), send(env) and found(env)]
    assert seen == [["b1", "b18"], ["b1", "b18"], ["b1", "b18", "b14"]]


def test_a_delay_shows_only_once_the_unit_is_late():
    delays = {"crew_delays": {"b1": 2}, "source_delays": {"15": 1}}
    env = started(chain(["b1"], **WITH_SOURCE), travel_delay_hours=1, realisation=delays)
    env.step([1, len(env.targets)])
    believed = []
    for _ in range(9):
        believed.append((env.scenario.crew_travel("D", "b1"), env.scenario.source_travel("0", "15")))
        send(env)
    assert believed[:3] == [(2, 2), (3, 3), (3, 3)]
    assert env.plan().route_of("RC")[:4] == (None, None, None, "b1")
    assert env.plan().route_of("MEG")[:4] == (None, None, None, "15")
    assert check(env.realised_scenario(), env.plan()).valid


def test_draws_follow_the_stated_prior():
    env = started(
        chain(["b1", "b14"], periods=60), call_in_hours=4, travel_delay_hours=2, expected_faults=3.8
    )
    drawn = [env.reset(seed=seed) and env.realisation() for seed in range(2000)]
    assert np.mean([each.call_ins["b14"] <= 5 for each in drawn]) == pytest.approx(1 - np.exp(-1), abs=0.04)
    assert np.mean([each.crew_delays.get("b14", 0) for each in drawn]) == pytest.approx(2, abs=0.2)

    env = started(chain(["b1"]), call_in_hours=4, expected_faults=3.8)
    for _ in range(4):
        send(env)
    chance = 0.2 / np.e / (0.8 + 0.2 / np.e)  # it has not been called in for four hours
    assert feature(env, "edge_features", "fault_chance") == pytest.approx([0] + [chance] * 18)
    rng = np.random.default_rng(0)
    assert np.mean([len(env.suppose(rng).damage) for _ in range(400)]) == pytest.approx(18 * chance, abs=0.2)


def test_call_ins_are_independent_of_the_damage_that_the_same_seed_drew():
    env = DispatchEnvV1(generator={"network": "ieee33", "faults": 3}, hidden=True, call_in_hours=1)
    periods = [
        t for seed in range(60) for t in (env.reset(seed=seed) and env.realisation().call_ins.values())
    ]
    assert np.mean(np.array(periods) == 2) == pytest.approx(1 - np.exp(-0.5), abs=0.1)


def assert_valid_episode(env, seed):
    env.reset(seed=seed)
    rng, total, over = np.random.default_rng(seed), 0.0, False
    fork_at = rng.integers(env.arrays.periods)
    while not over:
        if env.state.elapsed == fork_at:
            assert check(env.scenario, env.history()).valid
            twin = env.fork(env.suppose(rng))
            play_on(twin, rng)
            assert check(twin.realised_scenario(), twin.plan()).valid
        observation, reward, over, _, _ = env.step(random_action(env, rng, masked=seed % 3 > 0))
        assert observation in env.observation_space
        total += reward
    realised = env.realised_scenario()
    assert parsed(realised.to_dict()).travel == realised.travel  # loading finds no short cut
    result = check(realised, env.plan())
    assert result.valid, (seed, result.violations[:2])
    assert result.objective == pytest.approx(total, abs=1e-6)


@pytest.mark.parametrize("settings", [{"hidden": True}, UNCERTAIN], ids=["hidden", "all uncertain"])
def test_every_episode_of_a_tiny_event_is_a_valid_plan(settings):
    for seed in SEEDS:
        assert_valid_episode(DispatchEnvV1(parsed(tiny_event(seed)), **settings), seed)


def test_every_episode_on_real_feeders_is_a_valid_plan():
    event = {"late_faults": 2, "shift_hours": 5, "outages": 2, "solar": 2, "fuel_hours": 2, "yard_starts": 2}
    generators = [
        {"network": "ieee123", "faults": 20},
        {"network": "ieee69", "faults": 10, "isolation": "switches"} | event,
        {"network": "ieee33"} | event,
    ]
    env = DispatchEnvV1(generator=generators, **UNCERTAIN)
    for seed in range(len(SEEDS) // 14):
        assert_valid_episode(env, seed)


def test_the_largest_bundled_feeder_plays():
    assert_valid_episode(
        DispatchEnvV1(generator={"network": "ieee9500-primary", "periods": 4}, **UNCERTAIN), 1
    )


def with_other_secrets(document, env, rng):
    """Settings for a storm that agrees with all that `env` has seen so far, and in nothing else."""
    known, truth, now = found(env), env.realisation(), env.state.elapsed
    hidden = [branch for branch in env.untested if rng.random() < 0.5]
    damage = [fault for fault in document["damage"] if fault["branch"] in known]
    damage += [
        {"branch": b, "repair_periods": rng.randint(1, 3), "available_from": rng.randint(1, 2)}
        for b in hidden
    ]
    rng.shuffle(damage)
    revealed = {branch for branch, seen in zip(known, env.state.revealed, strict=False) if seen}
    other = env.suppose(rng.randrange(99))
    realisation = {
        "call_ins": {b: t for b, t in truth.call_ins.items() if b in known} | dict.fromkeys(hidden, now + 2),
        "repair_periods": {b: t for b, t in truth.repair_periods.items() if b in revealed}
        | {branch: rng.randint(1, 4) for branch in known + hidden if branch not in revealed},
        "crew_delays": truth.crew_delays | other.crew_delays,
        "source_delays": truth.source_delays | other.source_delays,
    }
    return {"scenario": parsed(document | {"name": "other", "damage": damage}), "realisation": realisation}


def test_storms_that_differ_only_in_what_is_hidden_look_identical():
    differing = 0
    for seed in SEEDS:
        document, rng, shown, actions = tiny_event(seed), np.random.default_rng(seed), [], []
        one = DispatchEnvV1(parsed(document), **UNCERTAIN)
        shown.append((one.reset(seed=seed), all_that_shows(one)))
        for _ in range(rng.integers(min(document["periods"], 4))):
            actions.append(random_action(one, rng))
            shown.append((one.step(actions[-1]), all_that_shows(one)))
        other = DispatchEnvV1(**with_other_secrets(document, one, random.Random(seed)), **UNCERTAIN)
        np.testing.assert_equal((other.reset(seed=seed + 1), all_that_shows(other)), shown[0])
        for action, expected in zip(actions, shown[1:], strict=True):
            np.testing.assert_equal((other.step(action), all_that_shows(other)), expected)
        differing += len(other.realised_scenario().damage) != len(one.realised_scenario().damage)
    assert differing > len(SEEDS) / 10


def test_a_seed_draws_the_same_for_storms_that_differ_in_hidden_faults():
    one, other = (
        started(chain(damage), **UNCERTAIN | {"call_in_hours": 999}) for damage in (["b1"], ["b17", "b1"])
    )
    periods = 0
    while found(one) == found(other):
        np.testing.assert_equal(all_that_shows(one), all_that_shows(other))
        np.testing.assert_equal(send(one, target=0)[1:], send(other, target=0)[1:])
        periods += 1
    assert (found(other), periods > 1) == (["b1", "b17"], True)


def test_a_generated_storm_looks_as_it_would_without_its_hidden_faults():
    generator = StormGenerator("ieee123", 20, patrols=True, outages=2, late_faults=5, isolation="switches")
    settings = {"expected_faults": 20, "sizes": {"faults": 20}}
    env = DispatchEnvV1(generator=generator, hidden=True, **settings)
    env.reset(seed=3)
    assert len(found(env)) < 20
    np.testing.assert_equal(all_that_shows(started(env.scenario, **settings)), all_that_shows(env))


def test_a_fork_that_supposes_the_truth_plays_as_the_episode_does():
    env = started(chain(["b1", "b8", "b16"]), call_in_hours=3, realisation={"call_ins": {"b16": 4}})
    damage = [{"branch": branch, "repair_periods": 2} for branch in ("b16", "b8")]
    twin = env.fork({"damage": damage, "call_ins": {"b16": 4}})
    np.testing.assert_equal(*(play_on(each, np.random.default_rng(1)) for each in (twin, env)))
    assert len(found(twin)) == 3


def test_a_plain_fork_and_preview_suppose_no_further_fault():
    env = started(chain(["b1", "b8"]))
    assert env.preview([1]) == 7 * 190 - 1
    assert [fault.branch for fault in env.fork().realised_scenario().damage] == ["b1"]
    with pytest.raises(InputError, match="cannot be reset"):
        env.fork().reset()


@pytest.mark.parametrize(
    ("supposed", "message"),
    [
        ({"damage": [{"branch": "b2", "repair_periods": 1}]}, "known to be intact"),
        ({"damage": [{"branch": "b99", "repair_periods": 1}]}, "b99"),
        ({"damage": [{"branch": f"b{n}", "repair_periods": 1} for n in (14, 15, 16)]}, "room for 2"),
        ({"damage": [{"branch": "b14", "repair_periods": {"other": 1}}]}, "each of RC"),
        ({"damage": [{"branch": "b14", "repair_periods": 1}], "call_ins": {"b14": 4}}, "contradicts"),
        ({"call_ins": {"b14": 9}}, "b14"),
        ({"repair_periods": {"b3": 1}}, "has been revealed"),
        ({"crew_delays": {"b3": 2}}, "contradicts"),
        ({"delays": {}}, "unknown key"),
    ],
)
def test_a_supposition_must_fit_what_has_been_seen(supposed, message):
    env = started(chain(["b3"]), sizes={"faults": 3}, realisation={"crew_delays": {"b3": 1}}, **UNCERTAIN)
    for _ in range(3):
        send(env, target=0)
    with pytest.raises(InputError, match=message):
        env.fork(supposed)


def test_a_stored_storm_and_realisation_give_the_same_episode(tmp_path):
    generator = StormGenerator("ieee123", 20, patrols=True)
    env = DispatchEnvV1(generator=generator, **UNCERTAIN)
    env.reset(seed=5)
    generator.draw(5).save(tmp_path / "storm.yaml")
    settings = {"realisation": env.realisation().to_dict(), "sizes": env.sizes, "expected_faults": 20}
    again = started(tmp_path / "storm.yaml", **settings, **UNCERTAIN)
    np.testing.assert_equal(*(play_on(each, np.random.default_rng(0)) for each in (again, env)))
    assert again.realised_scenario() == env.realised_scenario()


@pytest.mark.parametrize("name", ["ieee33", "ieee123", "case533mt"])
def test_sections_are_small_and_hold_no_switch(name):
    network = load_network(name)
    sections, index = sections_of(network), {node.id: n for n, node in enumerate(network.nodes)}
    ends = [{sections.node_section[index[end]] for end in (b.from_node, b.to_node)} for b in network.branches]
    sizes = np.bincount(sections.node_section)
    assert sizes.max() <= max(8, np.ceil(len(index) / 32))
    assert all(section in ends[branch] for section, branch in enumerate(sections.patrol_branch))
    inside = [
        min(own) for own, b in zip(ends, network.branches, strict=True) if len(own) == 1 and not b.switch
    ]
    assert (np.bincount(inside, minlength=len(sizes)) == sizes - 1).all()  # each is one tree


def test_patrol_rows_leave_the_rest_of_a_storm_as_it_was():
    plain, patrolled = (StormGenerator("ieee123", 20, patrols=flag).draw(4) for flag in (False, True))
    assert patrolled.model_copy(update={"travel": plain.travel}) == plain
    places = plain.crew_places
    assert all(plain.crew_travel(a, b) == patrolled.crew_travel(a, b) for a in places for b in places)
    assert all(patrolled.crew_travel("D1", point) for point in patrol_points("ieee123"))


def test_a_scenario_that_cannot_be_hidden_or_patrolled_is_refused():
    with pytest.raises(InputError, match=r"no times to the patrol point.*patrols=False"):
        started("lei-33")
    assert 0 < len(found(started("lei-33", patrols=False))) <= len(load_scenario("lei-33").damage)
    document = chain(["b1"]).to_dict()
    document["travel"]["crews"]["D"]["b1"] = 3
    with pytest.raises(InputError, match="shorter by other places"):
        started(parsed(document))
    document["network"]["branches"].append({"id": "loop", "from": "0", "to": "2", "r_ohm": 1, "x_ohm": 1})
    with pytest.raises(InputError, match="closes a loop"):
        started(parsed(document), patrols=False)
    with pytest.raises(InputError, match="handover"):
        started(chain(["b1"], handover={}))

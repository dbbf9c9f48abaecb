"""Dispatch-v1's spaces, arguments and batch, and its agreement with Dispatch-v0."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from gridmend.core import InputError, StormGenerator, load_scenario
from gridmend.envs.dispatch import DispatchEnv
from gridmend.envs.v1 import FEATURES, REFUSALS, DispatchEnvV1
from support import dispatch_play
from support.edge_cases import EDGE_CASES, edge_case
from support.hidden_play import ID, UNCERTAIN, chain, parsed, play_on, random_action, tiny_event

MIXED = [{"network": "ieee33", "faults": 4, "periods": 5}, {"network": "ieee69", "faults": 12, "periods": 7}]
ROOMY = {"nodes": 80, "branches": 90, "faults": 14, "sections": 20, "sites": 11, "crews": 4, "sources": 5}


def assert_plays_as_v0(scenario, seed, **settings):
    old, new = DispatchEnv(scenario, **settings), DispatchEnvV1(scenario, sizes=ROOMY, **settings)
    old.reset(), new.reset()
    rows, rng, over = [new.units.index(unit) for unit in old.units], np.random.default_rng(seed), False
    offsets = np.array([0 if row < ROOMY["crews"] else ROOMY["faults"] + ROOMY["sections"] for row in rows])
    while not over:
        action, padded = dispatch_play.random_action(old, rng, masked=seed % 2), np.zeros(len(new.units), int)
        padded[rows] = np.where(action, action + offsets, 0) if rows else []
        assert new.preview(padded) == old.preview(action)
        _, reward, over, _, info = old.step(action)
        observation, *outcome, _, new_info = new.step(padded)
        assert outcome == [reward, over]
        assert {u: REFUSALS[n] for u, n in zip(new.units, new_info["refusal"], strict=True) if n} == info[
            "refused"
        ]
        for row, offset, mask in zip(rows, offsets, info["action_mask"], strict=False):
            assert (np.flatnonzero(observation["action_mask"][row, 1:]) - offset).tolist() == np.flatnonzero(
                mask[1:]
            ).tolist()
    assert (new.plan(), new.scenario, new.realised_scenario()) == (
        old.plan(),
        old.scenario,
        old.realised_scenario(),
    )


def test_with_nothing_hidden_it_plays_as_v0_does():
    handover = chain(["b2", "b9"], switches=[2, 5, 12], handover={"closed": ["b2", "b5"]})
    scenarios = [load_scenario("lei-33"), handover, *(edge_case(name)[0] for name in EDGE_CASES)]
    for seed, scenario in enumerate(scenarios + [parsed(tiny_event(seed)) for seed in range(100)]):
        assert_plays_as_v0(scenario, seed)


def test_true_repair_times_play_as_in_v0():
    drawn = DispatchEnv("lei-33", repair_uncertainty=0.8)
    for seed in range(4):
        drawn.reset(seed=seed)
        assert_plays_as_v0("lei-33", seed, realised=drawn.realised_scenario())


def test_padding_is_zero_and_changes_nothing_else():
    tight, roomy = (
        DispatchEnvV1(generator=MIXED[:n], sizes=s, **UNCERTAIN) for n, s in ((1, None), (2, ROOMY))
    )
    roomy.reset(seed=1)  # the larger storm must leave nothing behind
    small, large = tight.reset(seed=2)[0], roomy.reset(seed=2)[0]
    for kind in ("node", "edge", "unit", "target"):
        tables = [each[f"{kind}_features"][each[f"{kind}_mask"] == 1] for each in (small, large)]
        np.testing.assert_array_equal(*tables)
        assert not large[f"{kind}_features"][large[f"{kind}_mask"] == 0].any()
    is_pair = np.outer(large["unit_mask"], large["target_mask"]) == 1
    assert not large["pair_features"][~is_pair].any()
    assert not large["action_mask"][:, 1:][~is_pair].any()
    assert [target is not None for target in roomy.targets] == large["target_mask"].tolist()
    assert [unit is not None for unit in roomy.units] == large["unit_mask"].tolist()


def test_features_of_a_small_event():
    storage = {"id": "MESS", "start": "D", "charge_max_kw": 19, "discharge_max_kw": 19, "q_max_kvar": 38}
    storage |= {"soc_min_kwh": 0, "soc_max_kwh": 76, "soc_initial_kwh": 38}
    storage |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    solar = {"id": "PV", "start": "18", "p_max_kw": 38, "q_max_kvar": 0, "fixed": True, "grid_forming": False}
    scenario = chain(
        [],
        switches=[4],
        isolation="switches",
        crews=[{"id": "RC", "depot": "D", "capacity": 4, "available_from": 2, "available_until": 8}],
        outages=[{"branch": "b17", "until": 6}],
        sites=[{"node": "7"}],
        storage=[storage],
        generators=[solar | {"availability": [0.5] * 5 + [1] * 5}],
        source_travel={"D": {"7": 3}},
    ).to_dict()
    scenario["damage"] = [{"branch": "b6", "repair_periods": 2, "resources": 1, "available_from": 5}]
    env = DispatchEnvV1(parsed(scenario), hidden=True, sizes={"faults": 2})
    observation = env.reset()[0]
    site, section = env.targets.index("7"), 2 + observation["node_section"][7]
    for table, at, expected in (
        ("global_features", (), {"period": 0.1, "isolation_by_switches": 1, "untested": 12 / 19}),
        ("forecast", 0, {"demand": 1, "availability": 0.5}),
        ("forecast", 7, {"availability": 1}),
        ("node_features", 3, {"load_kw": 1 / 19, "relative_value": 1, "on_grid": 1, "scheduled_in": 0}),
        ("node_features", 7, {"site": 1, "dead_for": 1, "on_grid": 0, "island_load": 11 / 19}),
        ("node_features", 18, {"following_power": 0.1, "forming_power": 0, "dead_for": 0}),
        ("edge_features", 5, {"faulted": 1, "closed": 0, "closable_in": 1, "untested": 0}),
        ("edge_features", 9, {"faulted": 0, "switchable": 0, "untested": 1, "fault_chance": 0.1}),
        ("edge_features", 16, {"outage_ends_in": 0.6, "untested": 0}),
        ("unit_features", 0, {"crew": 1, "can_leave": 0, "shift_starts_in": 0.1, "shift_ends_in": 0.8}),
        ("unit_features", 1, {"storage": 1, "power": 0.1, "energy": 0.5, "energy_lasts": 0.2}),
        ("target_features", 0, {"fault": 1, "workable_in": 0.4, "resources": 0.25, "unisolated": 1}),
        ("target_features", section, {"section": 1, "load": 8 / 19, "revealed": 0, "hidden_faults": 0.375}),
        ("target_features", site, {"site": 1, "yard": 0, "free_slots": 1, "dead_for": 1, "grid_in": 1}),
        ("target_features", site + 1, {"yard": 1, "claimed": 1}),
        ("pair_features", (0, 0), {"travel": 0.1, "work": 0.2, "done_in": 0.6}),
        ("pair_features", (1, site), {"travel": 0.3, "here": 0}),
        ("pair_features", (1, site + 1), {"here": 1}),
    ):
        row = dict(zip(FEATURES[table], observation[table][at].tolist(), strict=True))
        assert {name: row[name] for name in expected} == pytest.approx(expected), (table, at)
    assert observation["target_nodes"][[0, site]].tolist() == [[5, 6], [7, 7]]
    assert observation["edge_index"][:, 5].tolist() == [5, 6]


def test_a_seed_chooses_among_the_scenarios_and_generators():
    env = DispatchEnvV1("lei-33", generator=MIXED, storm_pool=2)
    assert [env.reset(seed=seed) and env.scenario.name for seed in range(3)] == [
        "lei-33",
        "ieee33-1",
        "ieee69-2",
    ]
    assert env.scenario == StormGenerator(**MIXED[1]).draw(2)
    names = {env.reset() and env.scenario.name for _ in range(60)}
    assert names == {"lei-33", "ieee33-0", "ieee33-1", "ieee69-0", "ieee69-1"}


def test_a_function_may_give_storms_of_any_size_that_fits():
    env = DispatchEnvV1(
        generator=lambda seed: chain(["b1"], nodes=5 + seed),
        hidden=True,
        sizes={"nodes": 9, "branches": 8, "sections": 2},
    )
    assert [env.reset(seed=seed)[0]["node_mask"].sum() for seed in (4, 1)] == [9, 6]
    with pytest.raises(InputError, match=r"has 10 nodes.*room for 9.*sizes="):
        env.reset(seed=5)


def test_a_target_of_another_kind_or_in_the_padding_is_refused():
    env = DispatchEnvV1("lei-33", sizes=ROOMY)
    env.reset()
    first_site = 1 + ROOMY["faults"] + ROOMY["sections"]
    info = env.step([first_site, ROOMY["faults"], 1, 0, 1, first_site + 10, 0, 0, 0])[4]
    assert [REFUSALS[n] for n in info["refusal"]] == ["no-target"] * 3 + [""] + ["no-target"] * 2 + [""] * 3
    assert not info["applied_action"].any()


@pytest.mark.parametrize("action", [[0], [0, 0, 0, 99], [0, 0, 0, -1], [0.5, 0, 0, 0], "stay"])
def test_a_bad_action_changes_nothing(action):
    env = DispatchEnvV1("lei-33")
    with pytest.raises(ResetNeeded):
        env.step([0] * 4)
    before = env.reset()[0]
    with pytest.raises(InputError, match="Give 4 whole numbers"):
        env.step(action)
    np.testing.assert_equal(env.observation(), before)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenario": []}, "give `scenario`"),
        ({"hidden": "yes"}, "True or False"),
        ({"call_in_hours": 2}, "hidden=True"),
        ({"hidden": True, "call_in_hours": 0}, "call_in_hours"),
        ({"travel_delay_hours": -1}, "travel_delay_hours"),
        ({"sizes": {"node": 50}}, "nodes"),
        ({"sizes": {"crews": 1}}, "2 crews"),
        ({"sizes": 5}, "mapping"),
        ({"storm_pool": 5}, "goes with `generator`"),
        ({"generator": MIXED, "realisation": {}}, "one `scenario`"),
        ({"realisation": {"source_delays": {"5": 1}}}, "travel_delay_hours"),
        ({"realisation": {"damage": [{"branch": "1-2", "repair_periods": 1}]}}, "for fork"),
    ],
)
def test_bad_arguments_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        DispatchEnvV1(**{"scenario": "lei-33"} | settings)


@pytest.mark.parametrize("base", [DispatchEnv, DispatchEnvV1])
def test_a_subclass_may_add_a_render_mode(base):
    shown = type("Shown", (base,), {"metadata": base.metadata | {"render_modes": ["human"]}})
    assert shown("lei-33", render_mode="human").render_mode == "human"
    with pytest.raises(InputError, match="render_mode"):
        base("lei-33", render_mode="human")


def test_snapshots_and_copies_play_on_alike():
    env = DispatchEnvV1(generator=MIXED, **UNCERTAIN)
    env.reset(seed=1)
    env.step(random_action(env, np.random.default_rng(0)))
    snapshot, copies = env.get_state(), [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected, following = play_on(env, np.random.default_rng(1)), env.reset()
    env.reset(seed=0)
    env.set_state(snapshot)
    for each in (env, *copies):
        np.testing.assert_equal(play_on(each, np.random.default_rng(1)), expected)
    np.testing.assert_equal(copies[1].reset(), following)
    with pytest.raises(InputError, match="another kind"):
        DispatchEnvV1("lei-33").set_state(snapshot)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_native_batch_matches_gymnasiums(mode):
    settings = {"generator": MIXED, "reward_scale": 0.5, **UNCERTAIN}
    native = gymnasium.make_vec(ID, 16, workers=2, autoreset_mode=mode, **settings)
    plain = gymnasium.make_vec(ID, 16, "sync", {"autoreset_mode": mode}, **settings)
    np.testing.assert_equal(native.reset(seed=3), plain.reset(seed=3))
    rng = np.random.default_rng(0)
    for step in range(17):
        actions = np.array([random_action(env, rng) for env in native.envs])
        (*ours, our_info), (*theirs, their_info) = native.step(actions), plain.step(actions)
        np.testing.assert_equal(ours, theirs)
        np.testing.assert_equal(our_info["applied_action"], their_info["applied_action"])
        np.testing.assert_equal(list(our_info.get("final_obs", ())), list(their_info.get("final_obs", ())))
        if step == 3:
            native.close()
            native = pickle.loads(pickle.dumps(native))
    np.testing.assert_equal(native.action_masks(), np.array(plain.call("action_masks")))
    native.close()


@pytest.mark.parametrize("storms", [{"scenario": "lei-33"}, {"generator": MIXED[0]}, {"generator": MIXED}])
def test_threads_share_no_workspace(storms):
    envs = gymnasium.make_vec(ID, 64, workers=2, **storms)
    envs.reset(seed=0)
    one, other = ({id(env._work) for env in envs.envs[share]} for share in envs._shares)
    assert not one & other


def test_a_batch_without_autoreset_waits_for_a_reset():
    envs = gymnasium.make_vec(ID, 2, generator=MIXED, autoreset_mode="Disabled")
    stay = np.zeros(envs.action_space.shape, int)
    envs.reset(seed=0)
    assert [envs.step(stay)[2].tolist() for _ in range(5)][-1] == [True, False]
    with pytest.raises(ResetNeeded):
        envs.step(stay)
    envs.reset(options={"reset_mask": np.array([True, False])})
    envs.step(stay)
    assert [env.state.elapsed for env in envs.envs] == [1, 6]

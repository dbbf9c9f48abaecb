"""The native vector environment against Gymnasium's own, which steps single environments."""

import copy
import multiprocessing
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from gridmend.core import InputError, StormGenerator, check
from gridmend.envs.vector import DispatchVectorEnv
from support.dispatch_play import ID

GENERATED = {"generator": {"network": "ieee33"}, "repair_uncertainty": 0.5}


def threaded(**settings):
    return gymnasium.make_vec(ID, 64, workers=3, **settings)


def steps_of(envs, count):
    rng = np.random.default_rng(0)
    choices = envs.single_action_space.nvec
    return [envs.step(rng.integers(choices, size=envs.action_space.shape))[:4] for _ in range(count)]


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "settings",
    [
        {"scenario": "lei-33", "reward_scale": 0.5},
        {"scenario": "lei-33", "repair_uncertainty": 0.5},
        GENERATED,
    ],
    ids=["fixed", "uncertain", "generated"],
)
def test_it_matches_single_environments_step_for_step(settings, mode):
    native = gymnasium.make_vec(ID, 5, autoreset_mode=mode, **settings)
    plain = gymnasium.make_vec(ID, 5, "sync", vector_kwargs={"autoreset_mode": mode}, **settings)
    assert isinstance(native, DispatchVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    assert (native.observation_space, native.action_space) == (plain.observation_space, plain.action_space)
    assert data_equivalence(native.reset(seed=5)[0], plain.reset(seed=5)[0], exact=True)
    plain.action_space.seed(0)
    for step in range(30):
        actions = plain.action_space.sample()
        ours, theirs = native.step(actions), plain.step(actions)
        assert data_equivalence(ours[:4], theirs[:4], exact=True)
        assert ours[0] in native.observation_space
        for key in {"action_mask", "final_obs"} & {*ours[4], *theirs[4]}:
            assert data_equivalence(list(ours[4][key]), list(theirs[4][key]))
        if "applied_action" in theirs[4]:
            played = theirs[4]["_applied_action"]
            assert np.array_equal(ours[4]["applied_action"][played], theirs[4]["applied_action"][played])
        assert np.array_equal(native.action_masks(), plain.call("action_masks"))
        # One early reset takes the episodes out of step with one another.
        again = np.arange(5) == 1 if step == 3 else ours[2] & (mode == AutoresetMode.DISABLED)
        if again.any():
            after = [envs.reset(options={"reset_mask": again})[0] for envs in (native, plain)]
            assert data_equivalence(*after, exact=True)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [2, 4, None])
@pytest.mark.parametrize("name", [ID, ID.replace("v0", "v1")])
def test_truncation_and_the_masks_of_final_info_are_gymnasiums(name, limit, mode):
    settings = {"scenario": StormGenerator("synthetic-10", 2, periods=4)(0), "max_episode_steps": limit}
    native = gymnasium.make_vec(name, 3, autoreset_mode=mode, disable_env_checker=True, **settings)
    plain = gymnasium.make_vec(name, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **settings)
    native.reset(seed=0), plain.reset(seed=0), plain.action_space.seed(0)
    for step in range(11):
        actions = plain.action_space.sample()
        ours, theirs = native.step(actions), plain.step(actions)
        assert data_equivalence(ours[:4], theirs[:4], exact=True)
        assert ("final_info" in ours[4]) == ("final_info" in theirs[4])
        for key, mask in ours[4].get("final_info", {}).items():
            assert key[0] != "_" or np.array_equal(mask, theirs[4]["final_info"][key])
        again = np.arange(3) == 1 if step == 0 else (ours[2] | ours[3]) & (mode == AutoresetMode.DISABLED)
        if again.any():
            native.reset(options={"reset_mask": again}), plain.reset(options={"reset_mask": again})


def test_threads_change_nothing_and_every_plan_is_valid():
    many, one = threaded(**GENERATED), gymnasium.make_vec(ID, 64, workers=1, **GENERATED)
    runs = [(envs.reset(seed=0)[0], steps_of(envs, 12)) for envs in (many, one)]
    assert data_equivalence(*runs, exact=True)
    results = list(map(check, many.call("realised_scenario"), many.call("plan")))
    assert all(results)
    assert [result.objective for result in results] == pytest.approx(sum(step[1] for step in runs[0][1]))
    many.close()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_copies_continue_identically(duplicate):
    envs = threaded(**GENERATED)
    envs.reset(seed=0)
    steps_of(envs, 9)
    twin = duplicate(envs)
    assert data_equivalence(steps_of(envs, 8), steps_of(twin, 8), exact=True)


def test_an_episode_of_the_batch_can_be_given_anothers_state():
    envs = gymnasium.make_vec(ID, 2, **GENERATED)
    envs.reset(seed=0)
    envs.envs[1].set_state(envs.envs[0].get_state())
    for _ in range(12):
        envs.step(np.ones((2, 4), int))
    assert envs.envs[0].plan() == envs.envs[1].plan()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_go_on_stepping():
    envs = threaded(scenario="lei-33")
    envs.reset(seed=0)
    steps_of(envs, 2)
    context = multiprocessing.get_context("fork")
    total = context.Value("d")
    child = context.Process(
        target=lambda: setattr(total, "value", steps_of(envs, 2)[-1][1].sum()), daemon=True
    )
    child.start()
    child.join(60)
    assert total.value == steps_of(envs, 2)[-1][1].sum()


def test_misuse_is_explained():
    envs = gymnasium.make_vec(ID, 2, scenario="lei-33")
    with pytest.raises(ResetNeeded):
        envs.step(np.zeros((2, 4), int))
    envs.reset()
    for actions in (np.zeros((3, 4), int), np.full((2, 4), 8), np.full((2, 4), -1)):
        with pytest.raises(InputError, match="2 rows in MultiDiscrete"):
            envs.step(actions)
    with pytest.raises(InputError, match="each of 2 episodes"):
        envs.reset(seed=[1, 2, 3])
    for settings in ({"workers": 0}, {"autoreset_mode": "soon"}):
        with pytest.raises(InputError, match=next(iter(settings))):
            gymnasium.make_vec(ID, 2, scenario="lei-33", **settings)

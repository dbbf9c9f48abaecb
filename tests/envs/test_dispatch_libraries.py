"""RL libraries accept Dispatch-v0 as it is."""

import subprocess
import sys
import warnings
from functools import partial

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env

from gridmend.core import check
from support.dispatch_play import ID
from support.edge_cases import EDGE_CASES, edge_case

SETTINGS = {
    "lei-33": {"scenario": "lei-33"},
    "generated": {"generator": {"network": "ieee33"}, "repair_uncertainty": 0.5},
    **{name: {"scenario": edge_case(name)[0]} for name in EDGE_CASES},
}
NEEDS_RL = "needs the extra `rl`"


@pytest.mark.parametrize("name", SETTINGS)
def test_gymnasiums_checker_has_no_complaint(name):
    with warnings.catch_warnings(action="error", category=UserWarning):
        check_env(gymnasium.make(ID, **SETTINGS[name]).unwrapped, skip_render_check=name != "lei-33")


@pytest.mark.parametrize("name", SETTINGS)
def test_stable_baselines_checker_has_no_complaint(name):
    checker = pytest.importorskip("stable_baselines3.common.env_checker", reason=NEEDS_RL)
    with warnings.catch_warnings(action="error", category=UserWarning):
        checker.check_env(gymnasium.make(ID, **SETTINGS[name]))


def test_maskable_ppo_trains_in_subprocesses():
    sb3_contrib = pytest.importorskip("sb3_contrib", reason=NEEDS_RL)
    from stable_baselines3.common.vec_env import SubprocVecEnv

    make = partial(gymnasium.make, ID, reward_scale=1e-4, **SETTINGS["generated"])
    envs = SubprocVecEnv([make, make])
    try:
        model = sb3_contrib.MaskablePPO(
            "MultiInputPolicy", envs, n_steps=64, n_epochs=2, seed=0, device="cpu"
        )
        before = model.policy.parameters_to_vector()
        model.learn(256)
    finally:
        envs.close()
    assert (model.policy.parameters_to_vector() != before).any()

    env, over = make(), False
    observation, _ = env.reset(seed=0)
    while not over:
        action, _ = model.predict(observation, action_masks=env.unwrapped.action_masks())
        observation, _, over, _, info = env.step(action)
        assert set(info["refused"].values()) <= {"taken", "full", "needed"}  # clashes, which no mask can show
    assert check(env.unwrapped.realised_scenario(), env.unwrapped.plan()).valid


def test_an_episode_loads_neither_the_solver_nor_the_plots():
    script = (
        f"import sys, gymnasium; env = gymnasium.make({ID!r}, scenario='lei-33'); "
        "env.reset(); env.step([0] * 4); print(sorted({'ortools', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_gymnasium_does_not_call_it_out_of_date():
    script = f"import gymnasium; gymnasium.make({ID!r}, scenario='lei-33'); print('made')"
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (finished.stdout, "out of date" in finished.stderr) == ("made\n", False)

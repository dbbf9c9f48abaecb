"""Dispatch-v0 and v1 beside CartPole-v1, under random allowed actions, with resets and masks.

Every round of the group `3072 steps` is that many steps, so its times compare directly.
"""

import mmap
import subprocess
import sys

import gymnasium
import numpy as np
import pytest

from gridmend.core import StormGenerator
from gridmend.sim.arrays import build_arrays
from gridmend.sim.operator import new_workspace, operate_routes
from gridmend.sim.recording import replay_history
from support.cases import case
from support.dispatch_play import ID
from support.hidden_play import ID as V1

STEPS = 3072
FRESH = {"generator": {"network": "ieee33", "split": "train"}}
HIDING = pytest.mark.parametrize(
    "hiding", [{}, {"hidden": True, "call_in_hours": 4}], ids=["known", "hidden"]
)
DRAWN_AT_ONCE = 64  # storms, so that many rounds of a batch hold their share of the drawing


def sampled_episodes(env, steps):
    """Actions by episode, period and unit, each uniform over what the masks allow."""
    env.action_space.seed(0)
    episodes = []
    for _ in range(steps // env.unwrapped.scenario.periods):
        info, over, actions = env.reset()[1], False, []
        while not over:
            actions.append(env.action_space.sample(mask=info["action_mask"]))
            _, _, over, _, info = env.step(actions[-1])
        episodes.append(actions)
    return np.array(episodes)


def play(env, episodes):
    masks, total = env.unwrapped.action_masks, 0.0
    for actions in episodes:
        env.reset()
        for action in actions:
            masks()
            total += env.step(action)[1]
    return total


def play_batch(envs, episodes):
    """The step that resets is timed, but is not counted as a step."""
    total = 0.0
    for actions in (*episodes.swapaxes(0, 1), episodes[:, 0]):
        envs.action_masks()
        total += envs.step(actions)[1].sum()
    return total


@pytest.mark.benchmark(group=f"{STEPS} steps")
def test_cart_pole(benchmark):
    env, actions = gymnasium.make("CartPole-v1"), np.random.default_rng(0).integers(2, size=STEPS)

    def balance():
        env.reset()
        total = 0.0
        for action in actions:
            _, reward, fell, timed_out, _ = env.step(action)
            total += reward
            if fell or timed_out:
                env.reset()
        return total

    assert benchmark(balance) == STEPS


@pytest.mark.benchmark(group=f"{STEPS} steps")
@pytest.mark.parametrize("name", ["lei-33", "lei-123"])
def test_one_environment(benchmark, name):
    env = gymnasium.make(ID, scenario=name)
    episodes = sampled_episodes(env, STEPS)
    assert benchmark(play, env, episodes) == pytest.approx(play(env, episodes))


@pytest.mark.benchmark(group=f"{STEPS} steps")
@pytest.mark.parametrize("workers", [None, 1], ids=["all cores", "one core"])
def test_batch_of_256(benchmark, workers):
    env = gymnasium.make(ID, scenario="lei-33")
    episodes = sampled_episodes(env, STEPS)
    envs = gymnasium.make_vec(ID, len(episodes), scenario="lei-33", workers=workers)
    envs.reset()
    assert benchmark(play_batch, envs, episodes) == pytest.approx(play(env, episodes))


def allowed_actions(observation, rng):
    return (rng.random(observation["action_mask"].shape) * observation["action_mask"]).argmax(axis=-1)


@pytest.mark.benchmark(group=f"{STEPS} steps")
@HIDING
def test_v1_with_a_fresh_storm_at_every_reset(benchmark, hiding):
    """Each round draws the storms anew, from one seed, so that the recorded actions are allowed."""
    env, rng, episodes, earned = gymnasium.make(V1, **FRESH, **hiding), np.random.default_rng(0), [], 0.0
    env.reset(seed=0)
    for _ in range(STEPS // env.unwrapped.scenario.periods):
        observation, over = env.reset()[0], False
        episodes.append([])
        while not over:
            episodes[-1].append(allowed_actions(observation, rng))
            observation, reward, over, _, _ = env.step(episodes[-1][-1])
            earned += reward

    def play_again():
        env.reset(seed=0)
        total = 0.0
        for actions in episodes:
            env.reset()
            for action in actions:
                total += env.step(action)[1]
        return total

    assert benchmark(play_again) == earned


@pytest.mark.benchmark(group=f"{STEPS} steps")
@pytest.mark.parametrize("workers", [None, 1], ids=["all cores", "one core"])
@HIDING
def test_v1_batch_of_256_with_fresh_storms(benchmark, workers, hiding):
    """Read the mean, since one round in many draws the storms. The step that resets is timed, not counted."""
    recorded, timed = (gymnasium.make_vec(V1, 256, workers=workers, **FRESH, **hiding) for _ in range(2))
    rng, observations, rounds = np.random.default_rng(0), recorded.reset(seed=0)[0], []
    for _ in range(DRAWN_AT_ONCE):
        rounds.append([])
        for _ in range(STEPS // 256 + 1):
            rounds[-1].append(allowed_actions(observations, rng))
            observations = recorded.step(rounds[-1][-1])[0]
    timed.reset(seed=0)
    earned = benchmark.pedantic(
        lambda: sum(timed.step(a)[1].sum() for a in rounds.pop(0)), rounds=len(rounds)
    )
    assert earned > 0


@pytest.mark.benchmark(group="320 steps, by nodes")
@pytest.mark.parametrize("nodes", [125, 500, 2000, 5000])
def test_size_of_the_feeder(benchmark, nodes):
    """Ten storms of 20 faults and 16 periods, twice each."""
    generator = StormGenerator(f"synthetic-{nodes}", 20, periods=16)
    envs = [gymnasium.make(ID, scenario=generator.draw(seed)) for seed in range(10)]
    work = [(env, sampled_episodes(env, 32)) for env in envs]
    assert benchmark.pedantic(lambda: sum(play(*each) for each in work), rounds=2) > 0


@pytest.mark.benchmark(group="one call")
@pytest.mark.parametrize("storm_pool", [None, 20])
def test_reset_with_a_new_storm(benchmark, storm_pool):
    env = gymnasium.make(ID, generator={"network": "ieee33"}, storm_pool=storm_pool)
    env.reset(seed=0)
    assert "storm_seed" in benchmark(env.reset)[1]


@pytest.mark.benchmark(group="one call")
@pytest.mark.parametrize("call", ["restore", "preview"])
def test_looking_ahead(benchmark, call):
    env = gymnasium.make(ID, scenario="lei-33").unwrapped
    env.reset()
    benchmark(lambda: env.set_state(env.get_state()) if call == "restore" else env.preview([1, 4, 3, 6]))
    assert env.history().periods == ()


@pytest.mark.benchmark(group="one call")
@pytest.mark.parametrize("name", ["lei-33", "lei-123"])
def test_operating_whole_routes(benchmark, name):
    scenario, plan = case(name)
    arrays = build_arrays(scenario)
    routes, work = replay_history(scenario, arrays, plan), new_workspace(arrays)
    assert (
        benchmark(operate_routes, arrays, work, routes.source_log, routes.closable_from)
        > 0.99 * plan.objective
    )


@pytest.mark.benchmark(group="whole process")
def test_import_to_first_step(benchmark):
    script = f"import gymnasium; e = gymnasium.make({ID!r}, scenario='lei-33'); e.reset(); e.step([1] * 4)"
    finished = benchmark.pedantic(
        subprocess.run, ([sys.executable, "-c", script],), rounds=3, warmup_rounds=1
    )
    assert finished.returncode == 0


def resident_mb():
    with open("/proc/self/statm") as status:
        return int(status.read().split()[1]) * mmap.PAGESIZE / 1e6


@pytest.mark.skipif(sys.platform != "linux", reason="reads the resident memory from /proc")
@pytest.mark.benchmark(group="a million steps")
@pytest.mark.parametrize("batch", [False, True], ids=["one environment", "batch"])
def test_memory_is_flat(benchmark, batch):
    env = gymnasium.make(ID, scenario="lei-33")
    episodes = sampled_episodes(env, STEPS)
    if batch:
        env = gymnasium.make_vec(ID, len(episodes), scenario="lei-33")
        env.reset()

    def growth_mb():
        sizes = []
        for _ in range(10**6 // STEPS + 2):
            (play_batch if batch else play)(env, episodes)
            sizes.append(resident_mb())
        return sizes[-1] - sizes[0]

    benchmark.extra_info["growth_mb"] = grown = benchmark.pedantic(growth_mb)
    assert grown < 2

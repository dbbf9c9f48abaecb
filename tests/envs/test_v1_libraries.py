"""RL libraries take Dispatch-v1 as it is."""

import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces, wrappers
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from gridmend.baselines import load_suite
from gridmend.core import InputError, check
from gridmend.envs.v1 import FEATURES, DispatchEnvV1, parallel_env
from support.edge_cases import EDGE_CASES, edge_case
from support.hidden_play import ID, UNCERTAIN, play_on, random_action

MIXED = {"generator": [{"network": "ieee33", "faults": 4}, {"network": "ieee69", "faults": 12}], **UNCERTAIN}
SETTINGS = {"lei-33": {"scenario": "lei-33"}, "mixed": MIXED}
SETTINGS |= {name: {"scenario": edge_case(name)[0]} for name in EDGE_CASES}


@pytest.mark.parametrize("name", SETTINGS)
def test_gymnasiums_checker_has_no_complaint(name):
    with warnings.catch_warnings(action="error", category=UserWarning):
        check_env(gymnasium.make(ID, **SETTINGS[name]).unwrapped, skip_render_check=name != "mixed")


def test_info_has_the_same_arrays_at_reset_and_at_every_step():
    env = DispatchEnvV1(**MIXED)
    infos = [
        env.reset(seed=0)[1],
        *(step[4] for step in play_on(env, np.random.default_rng(0), masked=False)),
    ]
    layout = {key: ((len(env.units),), np.int64) for key in ("applied_action", "refusal")}
    assert all({key: (array.shape, array.dtype) for key, array in info.items()} == layout for info in infos)


def test_a_spec_with_a_suites_training_settings_survives_json():
    env = gymnasium.make(ID, **load_suite("tiny").training_settings() | UNCERTAIN)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_equal(again.reset(seed=1), env.reset(seed=1))


def test_the_observation_takes_a_time_and_can_be_flattened():
    timed = wrappers.TimeAwareObservation(gymnasium.make(ID, max_episode_steps=99, **MIXED), flatten=False)
    flat = wrappers.FlattenObservation(gymnasium.make(ID, **MIXED))
    for env in (timed, flat):
        env.reset(seed=0)
    stay = np.zeros(flat.action_space.shape, int)
    observation = timed.step(stay)[0]
    assert observation.pop("time") == 1
    np.testing.assert_equal(spaces.unflatten(flat.env.observation_space, flat.step(stay)[0]), observation)


def test_a_batch_converts_to_torch():
    torch = pytest.importorskip("torch", reason="needs the extra `rl`")
    pytest.importorskip("array_api_compat", reason="needs the extra `test`")
    envs = wrappers.vector.NumpyToTorch(gymnasium.make_vec(ID, 3, **MIXED))
    observation, info = envs.reset(seed=0)
    for _ in range(14):
        actions = torch.distributions.Categorical(observation["action_mask"].float()).sample()
        observation, rewards, _, _, info = envs.step(actions)
        assert all(
            isinstance(value, torch.Tensor) for value in (*observation.values(), *info.values(), rewards)
        )


def test_minari_records_episodes_with_their_infos(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari", reason="needs the extra `minari`")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env, rng, steps = (
        minari.DataCollector(gymnasium.make(ID, **MIXED), record_infos=True),
        np.random.default_rng(0),
        [],
    )
    for seed in range(2):
        env.reset(seed=seed)
        steps = [env.step(random_action(env.unwrapped, rng)) for _ in range(12)]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the authors and links left out
        dataset = env.create_dataset("gridmend/random-v0")
    episode = minari.load_dataset("gridmend/random-v0")[1]
    np.testing.assert_equal(
        episode.infos["applied_action"][1:], [step[4]["applied_action"] for step in steps]
    )
    np.testing.assert_equal(episode.observations["pair_features"][-1], steps[-1][0]["pair_features"])
    assert dataset.recover_environment().observation_space == env.observation_space
    env.close()


def test_torchrl_collects_with_its_info_reader():
    torchrl_envs = pytest.importorskip("torchrl.envs", reason="needs the extra `test`")
    import torch
    from tensordict.nn import TensorDictModule

    env = torchrl_envs.GymWrapper(gymnasium.make(ID, **MIXED), categorical_action_encoding=True)
    env = env.auto_register_info_dict()
    env.set_seed(0)
    torchrl_envs.check_env_specs(env)

    def choose(mask):
        return torch.distributions.Categorical(mask.float()).sample()

    data = env.rollout(30, TensorDictModule(choose, ["action_mask"], ["action"]), break_when_any_done=False)
    assert data["next", "terminated"].sum() == 2
    applied = data["next", "applied_action"]
    assert applied.any()
    assert ((applied == data["action"]) == (data["next", "refusal"] == 0)).all()


def test_maskable_ppo_trains():
    sb3_contrib = pytest.importorskip("sb3_contrib", reason="needs the extra `rl`")
    env = gymnasium.make(ID, reward_scale=1e-4, **MIXED)
    model = sb3_contrib.MaskablePPO("MultiInputPolicy", env, n_steps=64, n_epochs=1, seed=0, device="cpu")
    before = model.policy.parameters_to_vector()
    assert (model.learn(64).policy.parameters_to_vector() != before).any()


@pytest.mark.filterwarnings("ignore:No agents present")  # a small storm lacks some of the possible agents
@pytest.mark.parametrize("name", ["lei-33", "mixed"])
def test_pettingzoos_checks_pass(name):
    checks = pytest.importorskip("pettingzoo.test", reason="needs the extra `pettingzoo`")
    from pettingzoo.test.state_test import test_parallel_env
    from pettingzoo.utils import parallel_to_aec

    checks.parallel_api_test(parallel_env(**SETTINGS[name]), num_cycles=30)
    checks.parallel_seed_test(lambda: parallel_env(**SETTINGS[name]))
    test_parallel_env(parallel_env(**SETTINGS[name]))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # it prefers a Box to a masked Dict
        checks.api_test(parallel_to_aec(parallel_env(**SETTINGS[name])), num_cycles=30)


def test_agents_play_the_single_environments_episode():
    pytest.importorskip("pettingzoo", reason="needs the extra `pettingzoo`")
    team, single, rng = parallel_env(**MIXED), DispatchEnvV1(**MIXED), np.random.default_rng(0)
    team.reset(seed=0), single.reset(seed=0)
    assert team.agents == ["crew_0", "source_0", "source_1"]
    rows = {agent: team.possible_agents.index(agent) for agent in team.agents}
    while team.agents:
        action = random_action(single, rng)
        views, rewards, terminations, _, infos = team.step(
            {a: action[row] for a, row in rows.items() if action[row]}
        )
        whole, reward, over, _, info = single.step(action)
        np.testing.assert_equal(team.state(), spaces.flatten(single.observation_space, whole))
        for agent, row in rows.items():
            assert (rewards[agent], terminations[agent], infos[agent]["refusal"]) == (
                reward,
                over,
                info["refusal"][row],
            )
            np.testing.assert_equal(views[agent]["action_mask"], whole["action_mask"][row])
            last_pair = views[agent]["observation"][-len(FEATURES["pair_features"]) :]
            np.testing.assert_equal(last_pair, whole["pair_features"][row, -1])
    assert check(team.env.realised_scenario(), team.env.plan()).valid
    team.reset()
    for actions in ({"RC1": 0}, {"crew_0": 999}, {"crew_0": [1, 2]}):
        with pytest.raises(InputError, match=next(iter(actions))):
            team.step(actions)

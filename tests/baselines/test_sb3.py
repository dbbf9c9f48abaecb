"""A model scores what it earns under the wrappers that it was trained with, or is refused."""

import pickle
from functools import cache

import gymnasium
import pytest
from gymnasium.wrappers import FlattenObservation, FrameStackObservation, TransformObservation

from gridmend.baselines import PolicyError, SB3Policy, bench, load_policy, load_suite, run_episode
from gridmend.core import InputError, InputWarning

MaskablePPO = pytest.importorskip("sb3_contrib").MaskablePPO
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")

STORMS = [storm.scenario for storm in load_suite("tiny").storms[:3]]


def unchanged(env):
    return env


def make(wrapper, scenario=STORMS[0]):
    return wrapper(gymnasium.make("gridmend.envs:GridMend/Dispatch-v0", scenario=scenario))


@cache
def trained(wrapper=unchanged, norm_obs=None):
    envs = vec_env.DummyVecEnv([lambda: make(wrapper)])
    envs = envs if norm_obs is None else vec_env.VecNormalize(envs, norm_obs=norm_obs)
    kind = "MultiInputPolicy" if isinstance(envs.observation_space, gymnasium.spaces.Dict) else "MlpPolicy"
    return MaskablePPO(kind, envs, n_steps=12, batch_size=12, n_epochs=1, seed=0, device="cpu").learn(12)


def saved(model, path):
    model.save(path)
    if normaliser := model.get_vec_normalize_env():
        normaliser.save(path.with_suffix(".pkl"))
    return path


def returns_as_trained(model, wrapper):
    normaliser, returns = model.get_vec_normalize_env(), []
    for storm in STORMS:
        env, over = make(wrapper, storm), False
        observation, _ = env.reset(seed=0)
        while not over:
            seen = normaliser.normalize_obs(observation) if normaliser else observation
            action, _ = model.predict(seen, action_masks=env.unwrapped.action_masks(), deterministic=True)
            observation, _, over, _, _ = env.step(action)
        returns.append(env.unwrapped.plan().objective)
    return pytest.approx(returns)


def returns(policy):
    return [run_episode(storm, policy).result.objective for storm in STORMS]


@pytest.mark.parametrize("wrapper", [unchanged, FlattenObservation])
@pytest.mark.parametrize("norm_obs", [None, True, False])
def test_a_model_scores_what_it_earns_under_its_wrappers(wrapper, norm_obs, tmp_path):
    model = trained(wrapper, norm_obs)
    path = saved(model, tmp_path / "m.zip").rename(tmp_path / "with,comma.zip")
    option = "" if norm_obs is None else f",normaliser={tmp_path / 'm.pkl'}"
    expected = returns_as_trained(model, wrapper)
    assert returns(model) == expected
    assert returns(pickle.loads(pickle.dumps(load_policy(f"sb3:{path}{option}")))) == expected
    if norm_obs:
        assert returns(f"sb3:{path},normaliser=false") != expected


def test_the_statistics_reach_a_worker(tmp_path):
    model = trained(FlattenObservation, True)
    policy = f"sb3:{saved(model, tmp_path / 'm.zip')},normaliser={tmp_path / 'm.pkl'}"
    episodes = bench("tiny", policy, storms=len(STORMS), jobs=1).episodes
    assert [episode.objective for episode in episodes] == returns_as_trained(model, FlattenObservation)


def test_a_normalised_model_is_never_played_on_raw_observations(tmp_path):
    path = saved(trained(unchanged, True), tmp_path / "m.zip")
    reloaded = MaskablePPO.load(path, env=make(unchanged))  # which forgets its last observation
    for policy in (f"sb3:{path}", MaskablePPO.load(path), reloaded):
        with pytest.raises(InputError, match=r"trained under VecNormalize.*normaliser=vecnormalize\.pkl"):
            load_policy(policy)


def test_a_model_whose_rewards_alone_were_scaled_plays_with_a_warning(tmp_path):
    model = trained(unchanged, False)
    with pytest.warns(InputWarning, match="normaliser=false"):
        policy = load_policy(f"sb3:{saved(model, tmp_path / 'm.zip')}")
    assert returns(policy) == returns_as_trained(model, unchanged)


def test_the_wrong_statistics_are_refused():
    model, flat = trained(unchanged, True), trained(FlattenObservation, True)
    fresh = vec_env.VecNormalize(vec_env.DummyVecEnv([lambda: make(unchanged)]))
    for player, normaliser, message in [
        (model, flat.get_vec_normalize_env(), "for other observations"),
        (model, fresh, "never seen an observation"),
        (trained(), model.get_vec_normalize_env(), "trained without VecNormalize"),
        (model, "absent.pkl", "cannot be read"),
        (model, __file__, "is not a saved VecNormalize"),
        (model, True, "is not a VecNormalize"),
    ]:
        with pytest.raises(InputError, match=message):
            SB3Policy(player, normaliser=normaliser)


def test_other_wrappers_are_refused():
    stacked = trained(lambda env: FrameStackObservation(env, 2))
    with pytest.raises(PolicyError, match=r"'crew_free_in' is .*\(2, 2\).*For another wrapper"):
        run_episode(STORMS[0], stacked)
    centred = trained(lambda env: TransformObservation(FlattenObservation(env), lambda x: x - 0.5, None))
    with pytest.raises(InputError, match="rescaled"):
        run_episode(STORMS[0], centred)


@pytest.mark.parametrize("wrapper", [unchanged, FlattenObservation])
def test_a_model_plays_in_the_padded_environment_that_it_was_trained_in(wrapper):
    sizes = {"nodes": 20, "faults": 7}
    env = wrapper(gymnasium.make("gridmend.envs:GridMend/Dispatch-v1", scenario=STORMS[0], sizes=sizes))
    model = MaskablePPO(
        "MultiInputPolicy" if wrapper is unchanged else "MlpPolicy", env, seed=0, device="cpu"
    )
    (observation, _), over = env.reset(seed=0), False
    while not over:
        action, _ = model.predict(observation, action_masks=env.unwrapped.action_masks(), deterministic=True)
        observation, _, over, _, _ = env.step(action)
    assert run_episode(STORMS[0], SB3Policy(model, sizes=sizes)).plan == env.unwrapped.plan()
    with pytest.raises(PolicyError, match="trained with the actions"):
        run_episode(STORMS[0], model, env="dispatch-v1")

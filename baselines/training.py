"""Training `learned`: imitation of look-ahead, and then MaskablePPO."""

import math
import time
import warnings
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np

from ..core import InputWarning
from ..core.files.writing import StrPath, require_writable, try_saving
from ..core.runtime.arguments import require_count
from ..core.runtime.extras import require
from .benchmark.saving import NotSavedError, save_elsewhere
from .benchmark.suite import Suite, load_suite
from .episode import make_env, play
from .policies.interface import Policy, environment_for
from .policies.learned.imitation import Lesson, as_percent, lessons_of
from .policies.learned.policy import Learned
from .policies.learned.wrapper import OrderByOrder, padded
from .policies.rules import Greedy
from .policies.weights import Weights, save_weights
from .settings import needs_v1

_SEEDS_APART = 10**6  # validation uses the seeds from 0, and each run trains on a later range of its own
_EPOCHS = 30
_LESSONS_AT_ONCE = 256
_ENVIRONMENTS = 16
_ROLLOUT_STEPS = 256
_CHECKPOINTS = 6


def train(
    suite: StrPath | Suite,
    output: StrPath,
    *,
    imitation_storms: int = 1000,
    steps: int = 150_000,
    validation_storms: int = 200,
    seed: int = 0,
    on_checkpoint: Callable[[dict[str, Any]], None] = lambda _: None,
) -> dict[str, Any]:
    """Train on a suite's training storms, and keep at `output` the weights that do best on validation storms.

    Returns the record of the run, which the file holds too. Test storms are never seen. If `output`
    cannot be written in the end, the InputError says where the weights are instead.
    """
    require_writable(output)
    settings = {
        "imitation_storms": require_count("imitation_storms", imitation_storms, least=0),
        "steps": require_count("steps", steps, least=0),
        "validation_storms": require_count("validation_storms", validation_storms),
        "seed": require_count("seed", seed, least=0),
    }
    suite, first_seed = load_suite(suite), (1 + seed) * _SEEDS_APART
    storms = suite.training_settings()
    environment_for(Learned, None, "learned", needs_v1(storms))  # pyright: ignore[reportArgumentType]
    model = _new_model(storms, steps, seed, first_seed + imitation_storms)
    env = make_env("dispatch", **storms)
    scorer, started = model.policy.mlp_extractor.scorer, time.process_time()
    versions = {name: version(name) for name in ("gridmend", "sb3-contrib", "torch")}
    record: dict[str, Any] = {"suite": suite.name, **settings, "versions": versions, "checkpoints": []}
    to_beat = _validate(env, Greedy(), validation_storms)
    kept: list[tuple[float, Weights]] = []

    def save(path: StrPath) -> None:
        save_weights(path, max(kept, key=lambda entry: entry[0])[1], record)

    def checkpoint() -> None:
        lead = _validate(env, Learned(scorer.weights()), validation_storms) - to_beat
        kept.append((lead, scorer.weights()))
        cpu_s = round(time.process_time() - started)
        record["checkpoints"].append({"steps": model.num_timesteps, "lead": round(lead, 3), "cpu_s": cpu_s})
        if fault := try_saving(save, output):
            warnings.warn(
                f"a checkpoint was not saved; training goes on. {fault}", InputWarning, stacklevel=2
            )
        on_checkpoint(record["checkpoints"][-1])

    seeds = range(first_seed, first_seed + imitation_storms)
    _imitate(scorer, [lesson for storm in seeds for lesson in lessons_of(env, storm)], model.action_space.n)
    checkpoint()
    while model.num_timesteps < steps:
        model.learn(
            min(math.ceil(steps / _CHECKPOINTS), steps - model.num_timesteps), reset_num_timesteps=False
        )
        checkpoint()
    if fault := try_saving(save, output):
        copy = save_elsewhere(save, output)
        advice = (
            f"The weights are in {copy} instead." if copy else "There is no room for them elsewhere either."
        )
        raise NotSavedError.of({output: fault}, record, advice)
    return record


def _new_model(storms: dict[str, Any], steps: int, seed: int, first_storm: int) -> Any:
    algorithm = require("sb3_contrib", "rl").MaskablePPO
    from stable_baselines3.common.vec_env import DummyVecEnv

    from .policies.learned.network import ScorerPolicy

    envs = DummyVecEnv([lambda: OrderByOrder(make_env("dispatch", **storms))] * _ENVIRONMENTS)
    rollout_steps = min(_ROLLOUT_STEPS, max(2, steps // _ENVIRONMENTS))
    model = algorithm(
        ScorerPolicy,
        envs,
        n_steps=rollout_steps,
        batch_size=2 * rollout_steps,
        n_epochs=3,
        learning_rate=2e-4,
        gamma=1.0,
        policy_kwargs={"ortho_init": False},
        seed=seed,
        device="cpu",
    )
    envs.seed(first_storm)
    return model


def _imitate(scorer: Any, lessons: list[Lesson], width: int) -> None:
    """Minimise the expected regret. A little cross-entropy leaves PPO room to explore."""
    import torch

    if not lessons:
        return
    features = torch.from_numpy(np.stack([padded(lesson.features, width) for lesson in lessons]))
    regrets = torch.from_numpy(np.stack([padded(lesson.regrets, width) for lesson in lessons]))
    targets = (-regrets / 0.1).masked_fill(~features.any(dim=2), -math.inf).softmax(dim=1)
    optimiser = torch.optim.AdamW(scorer.parameters(), 3e-3, weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, _EPOCHS)
    for _ in range(_EPOCHS):
        for batch in torch.randperm(len(lessons)).split(_LESSONS_AT_ONCE):
            log_chances = scorer(features[batch]).log_softmax(dim=1)
            loss = log_chances.exp() * regrets[batch] - 0.1 * targets[batch] * log_chances
            optimiser.zero_grad()
            loss.sum(dim=1).mean().backward()
            optimiser.step()
        schedule.step()


def _validate(env: Any, policy: Policy, storms: int) -> float:
    """The mean percentage of weighted demand that is served."""
    total = 0.0
    for seed in range(storms):
        play(env, policy, seed)
        total += as_percent(env.state.total_reward, env)
    return total / storms

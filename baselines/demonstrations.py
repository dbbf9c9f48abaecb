"""Solver plans as a dataset for imitation learning."""

import io
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core import InputError, Plan, Scenario
from ..core.errors import suggest
from ..core.files.file_types import FORMAT
from ..core.files.writing import StrPath, require_writable, try_saving, write_atomically
from ..core.runtime.arguments import require_count
from .benchmark.references import references_of
from .benchmark.saving import NotSavedError
from .benchmark.suite import Storm, Suite, load_suite
from .benchmark.workers.execution import Execution, Progress
from .episode import make_env
from .minari_dataset import new_dataset_folder, write_dataset
from .policies.following import FollowPlan
from .policies.interface import V1, environment_for
from .settings import needs_v1

_FORMATS = ("npz", "minari")


def export_demonstrations(
    suite: StrPath | Suite,
    output: StrPath,
    *,
    storms: int = 100,
    seed: int = 0,
    env: str = "dispatch",
    format: str = "npz",
    time_limit_s: float = 10.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> dict[str, np.ndarray]:
    """Solve a suite's training storms, replay the plans, and save the steps at `output`.

    - `storms`, `seed`: how many storms to solve, and the seed of the first.
    - `env`: "dispatch", "dispatch-v1" or "control", whose observations and actions are recorded. A suite that
      hides damage or delays is played in "dispatch-v1", along the plans of hindsight.
    - `format`: "npz", or "minari" for a local Minari dataset, whose id is then `output`.
    - `time_limit_s`: the solver's time for each storm.
    - `jobs`, `scheduler`, `on_progress`: as for `bench`.

    Returns the arrays of the .npz format. Every one but `format` has a row for each storm. Plans are cached,
    so a stopped export resumes.
    """
    if format not in _FORMATS:
        raise InputError(f"unknown format {format!r}. {suggest(format, _FORMATS)}")
    dataset_id = Path(output).as_posix()
    if format == "minari":
        new_dataset_folder(dataset_id)
    else:
        require_writable(output)
    suite = load_suite(suite)
    suite.training_generator()  # so that an error in its settings names the file
    settings = suite.training_settings()
    kind = environment_for(FollowPlan, env, "that follows a plan", needs_v1(settings))  # pyright: ignore[reportArgumentType]
    environment = make_env(kind, **settings if kind == V1 else {"generator": settings["generator"]})
    seeds = range(require_count("seed", seed, least=0), seed + require_count("storms", storms))
    drawn = tuple(Storm(str(storm_seed), _realised(environment, storm_seed)) for storm_seed in seeds)
    execution = Execution(jobs, scheduler, on_progress)
    plans = references_of(Suite(suite.name, drawn, suite.folder), execution, time_limit_s)
    episodes = [_replay(environment, storm_seed, plans[str(storm_seed)]) for storm_seed in seeds]
    arrays = _as_arrays(episodes)
    if format == "minari":
        description = f"The solver's plans for training storms of the suite {suite.name}."
        fault = try_saving(lambda name: write_dataset(name, environment, episodes, description), dataset_id)
    else:
        fault = try_saving(lambda path: _write_arrays(path, arrays), output)
    if fault:
        raise NotSavedError.of({output: fault}, arrays)
    return arrays


def _realised(env: Any, seed: int) -> Scenario:
    env.reset(seed=seed)
    return env.realised_scenario()


def _replay(env: Any, seed: int, plan: Plan) -> dict[str, Any]:
    """An episode by period. Observations and masks have one more row, for the end."""
    policy, steps = FollowPlan(plan), defaultdict(list)

    def record(observation: Any) -> None:
        steps["observation"].append(observation)
        if hasattr(env, "action_masks"):
            steps["action_mask"].append(env.action_masks())

    record(env.reset(seed=seed)[0])
    policy.reset(env, seed)
    for _ in plan.periods:
        steps["action"].append(policy(steps["observation"][-1], env))
        observation, reward, _, _, _ = env.step(steps["action"][-1])
        steps["reward"].append(reward)
        record(observation)
    solved = {"objective": plan.objective, "bound": np.nan if plan.bound is None else plan.bound}
    return {name: _stacked(rows) for name, rows in steps.items()} | solved | {"storm_seed": seed}


def _stacked(rows: list[Any]) -> Any:
    """One array with these rows, or for mappings, one for each key."""
    if isinstance(rows[0], Mapping):
        return {key: _stacked([row[key] for row in rows]) for key in rows[0]}
    return np.array(rows)


def _as_arrays(episodes: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """The content of the .npz file. It leaves out the observation and the mask after the last step."""
    arrays, periods = {"format": np.array(FORMAT)}, len(episodes[0]["reward"])
    for name, value in _stacked(episodes).items():
        parts = {f"{name}/{key}": value[key] for key in value} if isinstance(value, dict) else {name: value}
        arrays |= {key: part[:, :periods] if part.ndim > 1 else part for key, part in parts.items()}
    return arrays


def _write_arrays(path: StrPath, arrays: dict[str, Any]) -> None:
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    write_atomically(path, content.getvalue())

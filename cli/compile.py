"""`gridmend compile`."""

import time
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from ..core import InputError
from .console import JsonFlag, print_json, stdout


def compile_(as_json: JsonFlag = False) -> None:
    """Compile the kernels of the solver and the environments now, as for a container image or a cluster."""
    from ..milp.portfolio.kernels import SOLVER_JOBS
    from ..sim.jit.kernel_cache import cache_folders, save_failures
    from ..sim.jit.parallel import run_compiled

    def saved_kernels() -> set[tuple[Path, int]]:
        return {
            (file, file.stat().st_mtime_ns) for folder in cache_folders() for file in folder.glob("*.nbc")
        }

    started_s, before = time.monotonic(), saved_kernels()
    environments = [partial(_play, name) for name in ("Dispatch-v1", "Control-v0", "Dispatch-v0")]
    run_compiled([*environments, *SOLVER_JOBS])
    if save_failures:
        raise InputError(save_failures[0])
    compiled = len(saved_kernels() - before)
    folders = [str(folder) for folder in cache_folders() if folder.is_dir()]
    if as_json:
        print_json({"compiled": compiled, "folders": folders})
    elif compiled:
        took_s = time.monotonic() - started_s
        stdout.print(f"Compiled {compiled} kernels in {took_s:.0f} s: {', '.join(folders)}", soft_wrap=True)
    else:
        stdout.print(f"All kernels are compiled already: {', '.join(folders)}", soft_wrap=True)


def _play(name: str) -> None:
    """Take one step in an environment, and in its batch."""
    import gymnasium

    from .. import envs
    from ..milp.portfolio.kernels import tiny_storm

    env_id = f"{envs.__name__}:GridMend/{name}"
    env: Any = gymnasium.make(env_id, scenario=tiny_storm(), disable_env_checker=True).unwrapped
    env.reset(seed=0)
    # Every unit is sent somewhere, because the history of a crew with a job calls one more kernel.
    env.step(env.action_space.sample() if name == "Control-v0" else [1] * len(env.units))
    env.history()
    with closing(gymnasium.make_vec(env_id, scenario=tiny_storm())) as batch:
        batch.reset(seed=0)
        batch.step(batch.action_space.sample())

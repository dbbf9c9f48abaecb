"""`gridmend compile`."""

import time

from ..core import InputError, StormGenerator
from .console import JsonFlag, print_json, stdout


def compile_(as_json: JsonFlag = False) -> None:
    """Compile the kernels of the solver and the environments now, as for a container image or a cluster."""
    from ..milp.portfolio.kernels import load_kernels
    from ..sim.jit.kernel_cache import cache_folders, on_compiling, save_failures

    started_s, compiled = time.monotonic(), []
    with on_compiling(lambda: compiled.append(True)):
        load_kernels()
        _play_each_environment()
    if save_failures:
        raise InputError(save_failures[0])
    folders = [str(folder) for folder in cache_folders() if folder.is_dir()]
    if as_json:
        print_json({"compiled": len(compiled), "folders": folders})
    elif compiled:
        took_s = time.monotonic() - started_s
        stdout.print(
            f"Compiled {len(compiled)} kernels in {took_s:.0f} s: {', '.join(folders)}", soft_wrap=True
        )
    else:
        stdout.print(f"All kernels are compiled already: {', '.join(folders)}", soft_wrap=True)


def _play_each_environment() -> None:
    from ..envs.control import ControlEnv
    from ..envs.dispatch import DispatchEnv
    from ..envs.v1 import DispatchEnvV1, DispatchVectorEnvV1
    from ..envs.vector import DispatchVectorEnv

    storm = StormGenerator("synthetic-12", faults=2, periods=3, max_travel_periods=1).draw(0)
    batches = DispatchVectorEnv(scenario=storm), DispatchVectorEnvV1(scenario=storm)
    for env in (DispatchEnv(storm), DispatchEnvV1(storm), ControlEnv(storm), *batches):
        env.reset(seed=0)
        if isinstance(env, DispatchEnv | DispatchEnvV1):
            env.step([1] * len(env.units))  # the history of a crew with a job calls one more kernel
        else:
            env.step(env.action_space.sample())
        if isinstance(env, DispatchEnv | DispatchEnvV1 | ControlEnv):
            env.history()
        env.close()

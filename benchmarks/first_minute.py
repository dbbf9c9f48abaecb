"""How much longer the README's episode and `gridmend demo` take with an empty kernel cache than a full one.

    python benchmarks/first_minute.py [--repeats 3]

It times whole processes of whichever GridMend this Python has installed, in a scratch folder with a cache of
its own. It exits with 1 if a target is missed, or if a cold run gives other results than a warm one.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

EPISODE = """
import gymnasium

env = gymnasium.make("gridmend.envs:GridMend/Dispatch-v0", scenario="lei-33")
observation, info = env.reset(seed=0)
env.action_space.seed(0)
for _ in range(12):
    observation, reward, terminated, truncated, info = env.step(env.action_space.sample(info["action_mask"]))
    print(reward, {key: value.tolist() for key, value in observation.items()})
"""
# The arguments of Python, and how many times as long as warm the cold run may take.
JOBS = {"episode": (["-c", EPISODE], 3), "demo": (["-m", "gridmend.cli", "demo"], 8)}


class Run(NamedTuple):
    """One process. Its processor time includes that of the helpers which it starts."""

    wall_s: float
    cpu_s: float
    output: str


def run(arguments: list[str], folder: str, cache: str) -> Run:
    """Run Python with those arguments."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    started_s, before = time.perf_counter(), os.times()
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    wall_s, after = time.perf_counter() - started_s, os.times()
    if done.returncode:
        sys.exit(done.stderr)
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    return Run(wall_s, cpu_s, done.stdout)


def results(output: str) -> list[str]:
    """Without the demo's row for the optimal plan. Several plans are optimal, and any one may be found."""
    return [line for line in output.splitlines() if not line.startswith("optimal")]


def main() -> bool:
    """Print the medians. Returns whether both targets are met."""
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats, met = parser.parse_args().repeats, True
    with tempfile.TemporaryDirectory() as folder:
        full = tempfile.mkdtemp(dir=folder)
        compiling = run(["-m", "gridmend.cli", "compile"], folder, full)
        print(f"compile: {compiling.wall_s:.1f} s ({compiling.cpu_s:.1f} s of CPU)")
        for name, (arguments, most) in JOBS.items():
            warm, cold = [], []
            for _ in range(repeats):
                warm.append(run(arguments, folder, full))
                cold.append(run(arguments, folder, tempfile.mkdtemp(dir=folder)))
            warm_s, cold_s = (statistics.median(each.wall_s for each in runs) for runs in (warm, cold))
            warm_cpu_s, cold_cpu_s = (statistics.median(each.cpu_s for each in runs) for runs in (warm, cold))
            same = all(results(each.output) == results(warm[0].output) for each in warm + cold)
            print(
                f"{name}: cold {cold_s:.1f} s ({cold_cpu_s:.1f} s of CPU), "
                f"warm {warm_s:.1f} s ({warm_cpu_s:.1f} s of CPU), "
                f"ratio {cold_s / warm_s:.1f} (at most {most}), {'same' if same else 'DIFFERENT'} results"
            )
            met &= same and cold_s <= most * warm_s
    return met


if __name__ == "__main__":
    sys.exit(not main())

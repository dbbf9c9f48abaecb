"""An interpreted kernel gives exactly what its compiled code gives, or changes nothing and is compiled."""

import math
import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest

from gridmend.sim.jit import interpreting
from gridmend.sim.jit.compiling import compiling_now, inner, kernel
from gridmend.sim.jit.interpreting import MustCompile, interpret
from gridmend.sim.jit.pack import Flags, Floats, Ints, Pack
from gridmend.sim.shares import Shares


class Numbers(Pack):
    calls: int
    flag: Annotated[Flags, "two"]
    narrow: Annotated[Ints, "two"]
    single: Annotated[Shares, "two"]
    result: Annotated[Floats, "two results"]


def numbers(seed):
    pack, rng = Numbers({"two": 2, "results": 6}), np.random.default_rng(seed)
    pack.flag, pack.narrow, pack.single = True, 2**31 - 1 - seed, rng.random(2)
    return pack


@inner
def _fill(pack, row, x):
    row[0] = pack.flag[0] + pack.flag[1]
    row[1] = pack.narrow[0] * pack.narrow[1]
    row[2] = pack.single[0] * x
    row[3] = x**7 + x**2
    row[4] = ~pack.flag[0]
    row[5] = math.sqrt(x) + math.exp(x)
    pack.single[1] += x


@kernel
def where_numpy_differs(pack, x: float) -> float:
    _fill(pack, pack.result[1], x)
    return 0 if pack.flag[0] else x


@kernel
def divide(pack, x):
    pack.calls += 1
    pack.result[1][0] += 1
    pack.result[1, 0] += 1
    return 1 / x


@kernel
def overflow(pack, x):
    pack.calls += 1
    pack.calls *= x * x


@kernel
def allocate(pack, x):
    pack.calls += 1
    return np.zeros(x).sum()


@kernel
def add_up(pack, x):
    for _ in range(x):
        pack.calls += 1


@pytest.fixture(autouse=True)
def allowance(monkeypatch):
    monkeypatch.setattr(interpreting, "reads_left", 10_000)


def test_arithmetic_is_that_of_the_compiled_code():
    for seed in range(200):
        one, other, x = numbers(seed), numbers(seed), 1 / (seed + 3)
        with compiling_now():
            expected = where_numpy_differs(one, x)
        assert repr(interpret(where_numpy_differs.py_func, (other, np.float64(x)))) == repr(expected)
        assert np.array_equal(one.buffer, other.buffer)
    assert other.result[1, 0] == 2


@pytest.mark.parametrize(
    ("function", "x"), [(divide, 0.0), (overflow, 3**30), (allocate, 2), (add_up, 10**9)]
)
def test_what_python_cannot_follow_is_undone_and_compiled(function, x):
    pack, expected = numbers(0), numbers(0)
    with pytest.raises(MustCompile):
        interpret(function.py_func, (pack, x))
    assert np.array_equal(pack.buffer, expected.buffer)
    interpreting.reads_left = 10_000
    assert function(pack, x) == function(expected, x) and function.overloads
    assert np.array_equal(pack.buffer, expected.buffer) and pack.calls != 0


def test_episodes_are_the_same_interpreted_compiled_and_with_a_switch_in_mid_episode():
    def digests(mode, seeds):
        command = [sys.executable, "-m", "support.seeded_episodes", mode, seeds]
        return subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True).splitlines()

    compiled = digests("compiled", "12")
    assert len(compiled) > 250
    assert digests("interpreted", "12") == compiled
    for reads in ("20000", "45000"):
        assert set(digests(reads, "1")) < set(compiled)


EPISODES = """
import sys, gymnasium
env = gymnasium.make("gridmend.envs:GridMend/Control-v0", scenario="lei-33")
for seed in range(int(sys.argv[1])):
    env.reset(seed=seed)
    for _ in range(12):
        env.step(env.action_space.sample())
"""


def test_a_short_job_compiles_nothing_and_a_long_one_ends_up_compiled(tmp_path):
    def run(episodes):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", EPISODES, episodes]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr

    assert "Compiling" not in run("1") and not list(tmp_path.rglob("*.nbc"))
    assert run("500").count("Compiling") == 1 and list(tmp_path.rglob("*play_orders*.nbc"))

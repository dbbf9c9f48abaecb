"""The cache of compiled kernels, on a small kernel in processes of their own."""

import json
import os
import subprocess
import sys

import pytest
from numba import types

from gridmend.sim.jit.indexing import FieldArray
from gridmend.sim.jit.kernel_cache import KernelCache
from gridmend.sim.jit.pack import Pack
from gridmend.sim.union_find import find_root
from support.cases import CASES

SCRIPT = """
import sys
from gridmend.sim.jit.compiling import compiling_now, kernel

@kernel
def twice(x):
    return 2 * x

with compiling_now():
    print(twice(eval(sys.argv[1])))
"""
COMPILING = "Compiling kernels"


@pytest.fixture
def start(tmp_path):
    (tmp_path / "small.py").write_text(SCRIPT)

    def start(argument, **settings):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | settings
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(
            [sys.executable, "small.py", argument], cwd=tmp_path, env=environment, **pipes
        )

    return start


def test_a_missing_or_damaged_kernel_is_compiled_with_notice(start, tmp_path):
    out, err = start("4").communicate()
    assert out == "8\n" and err.count(COMPILING) == 1
    assert start("4").communicate() == ("8\n", "")
    out, err = start("4", NUMBA_CPU_NAME="generic").communicate()
    assert out == "8\n" and COMPILING in err
    files = list((tmp_path / "cache").rglob("*.nbc"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(file.read_bytes()[:-20])
    out, err = start("4").communicate()
    assert out == "8\n" and COMPILING in err


def test_processes_that_compile_at_once_do_not_spoil_each_other(start):
    arguments = {"4": "8\n", "0.25": "0.5\n", "1j": "2j\n"}
    together = [start(argument) for argument in (*arguments, "4")]
    assert [process.communicate()[0] for process in together] == [*arguments.values(), "8\n"]
    for argument, result in arguments.items():
        assert start(argument).communicate() == (result, "")


def test_a_cache_that_cannot_be_written_is_named(start, tmp_path):
    out, err = start("4", NUMBA_CACHE_DIR=str(tmp_path / "small.py")).communicate()
    assert out == "8\n" and "cannot be saved" in err and "NUMBA_CACHE_DIR" in err and "Traceback" not in err


EVERYTHING = """
import sys, gymnasium
from gridmend.baselines import run_episode
from gridmend.milp import solve
from gridmend.sim.jit import interpreting

interpreting.reads_left = 0
plan = solve(sys.argv[1], time_limit_s=60)
for policy, env in [("greedy", "control"), ("random", "control"), ("rollout", None), ("mpc", None)]:
    run_episode(sys.argv[1], policy, env=env)
for name in ("Dispatch-v1", "Dispatch-v0"):
    batch = gymnasium.make_vec(f"gridmend.envs:GridMend/{name}", 2, scenario=sys.argv[1])
    batch.reset(seed=0)
    batch.step(batch.action_space.sample())
batch.envs[0].graph()
"""


def test_the_first_solve_waits_for_its_kernels_and_compile_leaves_none_missing(tmp_path):
    def run(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)

    first = run("-m", "gridmend.cli", "solve", "lei-123", "--time-limit", "8", "--reproducible", "--json")
    assert first.stderr.count(COMPILING) == 1
    assert json.loads(first.stdout)["objective"] > 228_000
    assert json.loads(run("-m", "gridmend.cli", "compile", "--json").stdout)["compiled"] > 0
    later = run("-c", EVERYTHING, CASES / "small-01.yaml")
    assert later.returncode == 0 and COMPILING not in later.stderr


def test_a_field_and_a_plain_array_do_not_share_a_file():
    kinds = FieldArray(types.int32, 2), types.Array(types.int32, 2, "C")
    assert len({KernelCache(find_root.py_func)._file_name((kind,)) for kind in kinds}) == 2


def test_two_layouts_of_one_pack_do_not_share_a_file():
    layouts = {"level": int}, {"added": int, "level": int}
    kinds = [type("Tank", (Pack,), {"__annotations__": fields})._numba_type_ for fields in layouts]
    assert len({KernelCache(find_root.py_func)._file_name((kind,)) for kind in kinds}) == 2

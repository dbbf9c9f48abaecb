"""Compiling in helper processes, on small kernels."""

import os
import subprocess
import sys
import time

import pytest

JOBS = '''
import os, sys, time
from pathlib import Path
from gridmend.sim.jit.compiling import kernel
from gridmend.sim.jit.kernel_cache import KernelCache

IS_HELPER = os.environ["CALLER"] != str(os.getpid())
TROUBLE = os.environ["TROUBLE"]
save = KernelCache.save_overload

def save_and_tell(self, *arguments):
    """Each process waits here until the other holds a claim too, so that they surely overlap."""
    with open("helper" if IS_HELPER else "caller", "a") as log:
        print(os.getpid(), self.name, file=log)
    while not (Path("helper").exists() and Path("caller").exists()):
        time.sleep(0.01)
    if TROUBLE == "the helper dies" and IS_HELPER:
        os._exit(9)
    if TROUBLE == "the caller is interrupted" and not IS_HELPER:
        raise KeyboardInterrupt
    if TROUBLE == "the caller is killed" and not IS_HELPER:
        os._exit(9)
    if TROUBLE.startswith("the caller"):
        time.sleep(600)
    save(self, *arguments)

KernelCache.save_overload = save_and_tell

@kernel
def twice(x):
    return 2 * x

@kernel
def thrice(x):
    return 3 * x

def first():
    assert twice(1) == 2

def second():
    assert thrice(1) == 3
'''
CALLER = """
import os
os.environ["CALLER"] = str(os.getpid())
import jobs
from gridmend.sim.jit.parallel import run_compiled
print(run_compiled([jobs.first, jobs.second], cores=2), len(jobs.twice.overloads), len(jobs.thrice.overloads))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "jobs.py").write_text(JOBS)

    def run(trouble="", cache="cache"):
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / cache), "TROUBLE": trouble, "TMPDIR": str(tmp_path)}
        command, environment = [sys.executable, "-c", CALLER], os.environ | settings
        environment.pop("OMP_NUM_THREADS", None)
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=200
        )

    return run


def compiled_by(log):
    return [line.split()[1].split("_")[0] for line in log.read_text().splitlines()]


def helper_is_running(folder):
    with open(folder / "helper") as log:
        status = f"/proc/{log.read().split()[0]}/stat"
    try:
        with open(status) as stat:
            return stat.read().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


def test_each_kernel_is_compiled_once_and_a_warm_run_starts_no_helper(run, tmp_path):
    assert run().stdout == "True 1 1\n"
    assert compiled_by(tmp_path / "caller") == ["jobs.twice"]
    assert compiled_by(tmp_path / "helper") == ["jobs.thrice"]
    assert not helper_is_running(tmp_path) and not list(tmp_path.glob("tmp*"))
    assert run().stdout == "False 1 1\n" and compiled_by(tmp_path / "helper") == ["jobs.thrice"]


@pytest.mark.parametrize("settings", [{"trouble": "the helper dies"}, {"cache": "jobs.py"}])
def test_the_caller_compiles_what_a_helper_does_not_deliver(run, tmp_path, settings):
    assert run(**settings).stdout == "True 1 1\n"
    assert compiled_by(tmp_path / "caller") == ["jobs.twice", "jobs.thrice"]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_no_helper_outlives_an_interrupted_call(run, tmp_path):
    assert "KeyboardInterrupt" in run("the caller is interrupted").stderr
    assert not helper_is_running(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_helper_ends_when_its_caller_is_killed(run, tmp_path):
    assert run("the caller is killed").returncode == 9
    deadline_s = time.monotonic() + 60
    while helper_is_running(tmp_path):
        assert time.monotonic() < deadline_s
        time.sleep(0.05)

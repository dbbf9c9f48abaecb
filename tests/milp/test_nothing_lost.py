"""Whatever its size or its time, a solve returns all that it has found, and leaves nothing running."""

import multiprocessing
import threading

import pytest

from gridmend.baselines import run_episode
from gridmend.core import InputError, StormGenerator, check, parse_scenario
from gridmend.core.runtime import memory
from gridmend.envs.dispatch import DispatchEnv
from gridmend.milp import solve
from gridmend.milp.model import program
from gridmend.milp.portfolio.neighbourhood_search import NeighbourhoodSearch
from gridmend.milp.printed import solve_printed
from support.cases import case
from support.large_cases import tree_document
from support.tiny_scenarios import tiny_scenario

pytestmark = [
    pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning"),
    pytest.mark.usefixtures("compiled_solver"),
]


@pytest.mark.parametrize("seed", range(20))
def test_no_time_at_all_earns_what_idle_does(seed):
    scenario = tiny_scenario(seed) if seed % 2 else StormGenerator("ieee69", 10).draw(seed)
    assert solve(scenario, time_limit_s=1e-6).objective >= run_episode(scenario, "idle").metrics.objective


@pytest.mark.parametrize("sizes", [(1001, 1000, 50, 12), (33, 8, 2, 10_000)], ids=["faults", "periods"])
def test_a_huge_case_returns_what_it_reported_and_no_less_than_idle(sizes):
    scenario, seen, threads = parse_scenario(tree_document(*sizes)), [], threading.enumerate()
    plan = solve(scenario, time_limit_s=5, on_progress=seen.append)
    assert set(threading.enumerate()) <= set(threads)
    assert plan.objective == seen[-1].objective == max(progress.objective for progress in seen)
    nodes, faults, _, periods = sizes
    assert plan.objective >= 10 * (nodes - faults) * periods


@pytest.mark.parametrize("limit_s", [0.05, 0.3, 1])
def test_the_last_report_is_the_result_and_each_holds_a_valid_plan(limit_s):
    seen, threads = [], threading.enumerate()
    plan = solve("lei-123", time_limit_s=limit_s, on_progress=seen.append)
    assert set(threading.enumerate()) <= set(threads)
    assert plan.objective == max(progress.objective for progress in seen)
    for objective, reported in {progress.objective: progress.plan for progress in seen}.items():
        verdict = check("lei-123", reported)
        assert verdict.valid and verdict.objective == objective == reported.objective


def _optimum(name):
    return solve(case(name)[0], time_limit_s=120).objective


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_after_a_short_solve_solves_as_well():
    solve("lei-123", time_limit_s=0.2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(_optimum, ["small-01"]).get(300) == case("small-01")[1].objective


def test_running_out_of_memory_keeps_the_best_plan(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(NeighbourhoodSearch, "step", fail)
    with pytest.warns(UserWarning, match="Memory ran out"):
        plan = solve("lei-123", time_limit_s=600, workers=1)
    assert check("lei-123", plan).valid and plan.objective > 200_000


@pytest.mark.filterwarnings("ignore:The time limit cut")
def test_models_that_are_too_large_leave_the_annealer_and_a_valid_bound(monkeypatch):
    monkeypatch.setattr(program, "_MOST_ENTRIES", 10)
    scenario, reference = case("lei-33")
    plan = solve(scenario, time_limit_s=4, reproducible=True)
    assert 0.95 * reference.objective < plan.objective <= reference.objective < plan.bound


@pytest.mark.parametrize(
    ("use", "sizes", "named"),
    [
        (solve, (33, 8, 1000, 10_000), "10,000 periods times 1,000 crews"),
        (solve, (2000, 8, 2, 10_000), "10,000 periods times 2,000 nodes"),
        (DispatchEnv, (5000, 8, 2, 10_000), "10,000 periods times 5,000 nodes"),
        (solve_printed, (400, 300, 50, 48), "48 periods times 50 crews times 300 faults times 300 faults"),
    ],
)
def test_what_will_not_fit_is_refused_by_name(use, sizes, named, monkeypatch):
    monkeypatch.setattr(memory, "memory_bytes", lambda: 4 * 2**30)
    with pytest.raises(InputError, match=f"tree: {named} is too large .* the limit is 4.0 GB"):
        use(parse_scenario(tree_document(*sizes)))

"""Getting the compiled code that a solve uses ready, before its clock starts.

numba learns a kernel's argument types from a call, so each job here runs one method on a tiny problem.
"""

import math
from collections.abc import Callable
from functools import cache

from ...core import Scenario, StormGenerator
from ...sim.jit.parallel import run_compiled
from ..annealing.idle import idle_periods
from ..annealing.searcher import RouteSearcher
from ..annealing.tours import Tour
from ..branch_and_bound.branching import Style
from ..branch_and_bound.tree import Tree
from ..budget import Budget
from ..lp.pdhg import Pdhg
from ..model.guide import Guide
from ..model.program import Builder, ones
from ..problem import frame_problem, standing_still


def load_kernels(on_compile: Callable[[], object] = lambda: None, cores: int | None = None) -> bool:
    """Load the kernels from the cache, and compile those that it lacks. Returns whether it lacked any."""
    return run_compiled(SOLVER_JOBS, cores, on_compile)


@cache
def tiny_storm() -> Scenario:
    """A storm on which every method and environment takes a step in no time."""
    return StormGenerator("synthetic-12", faults=2, periods=3, max_travel_periods=1).draw(0)


def _unlimited() -> Budget:
    return Budget(math.inf, work_s=math.inf)


def _searcher_and_tour() -> tuple[RouteSearcher, Tour]:
    scope = frame_problem(tiny_storm())
    searcher = RouteSearcher(scope, seed=0)
    return searcher, searcher.tour_of(standing_still(scope))


@cache
def _operate() -> None:
    idle_periods(tiny_storm())


@cache
def _anneal_estimates() -> None:
    searcher, tour = _searcher_and_tour()
    searcher.anneal_estimates(tour, _unlimited(), 0, (1, 1))


@cache
def _anneal() -> None:
    searcher, tour = _searcher_and_tour()
    next(searcher.anneal(tour, _unlimited(), 1e-9, (1, 1), urgency_share=1.0, screened=True))


@cache
def _branch_and_bound() -> None:
    builder = Builder(_unlimited())
    columns = [builder.column(value=1), builder.column(value=1)]
    builder.row(ones(columns), high=1.5)  # the relaxation is fractional, so the tree has to branch
    style = Style(strong_candidates=1, strong_pivots=9, credit=1.0)
    Tree(builder.finish(), Guide([columns]), -math.inf, style).advance(_unlimited(), math.inf)


@cache
def _first_order() -> None:
    Pdhg(Builder(_unlimited()).finish()).advance(_unlimited())


SOLVER_JOBS = _operate, _branch_and_bound, _anneal_estimates, _anneal, _first_order

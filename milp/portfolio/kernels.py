"""Getting the compiled code that a solve uses ready, before its clock starts."""

import math
from collections.abc import Callable
from functools import cache

from ...core import StormGenerator
from ...sim.jit.kernel_cache import on_compiling
from ..annealing.idle import idle_periods
from ..annealing.searcher import RouteSearcher
from ..branch_and_bound.branching import Style
from ..branch_and_bound.tree import Tree
from ..budget import Budget
from ..lp.pdhg import Pdhg
from ..model.guide import Guide
from ..model.program import Builder, ones
from ..problem import frame_problem, standing_still


def load_kernels(on_compile: Callable[[], object] = lambda: None) -> bool:
    """Load the kernels from the cache, and compile those that it lacks. Returns whether it lacked any."""
    compiled = False

    def notice() -> None:
        nonlocal compiled
        if not compiled:
            compiled = True
            on_compile()

    with on_compiling(notice):
        _call_each_kernel()
    return compiled


@cache
def _call_each_kernel() -> None:
    scenario = StormGenerator("synthetic-12", faults=2, periods=3).draw(0)
    idle_periods(scenario)
    scope, budget = frame_problem(scenario), Budget(math.inf, work_s=math.inf)
    searcher = RouteSearcher(scope, seed=0)
    tour = searcher.anneal_estimates(searcher.tour_of(standing_still(scope)), budget, 0, (1, 1))
    searcher.periods_of(tour)
    next(searcher.anneal(tour, budget, 1e-9, (1, 1), urgency_share=1.0, screened=True))
    Pdhg(Builder(budget).finish()).advance(budget)
    # The relaxation of this is fractional, so the tree has something to probe.
    builder = Builder(budget)
    columns = [builder.column(value=1), builder.column(value=1)]
    builder.row(ones(columns), high=1.5)
    Tree(builder.finish(), Guide([columns]), -math.inf, Style(probes=1, probe_pivots=9, credit=1.0)).advance(
        budget, math.inf
    )

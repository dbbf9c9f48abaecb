"""The dual simplex method, from any basis to its end.

Every constraint has two finite sides. So any basis has feasible duals, once each nonbasic constraint is at
the side that its dual points to, and there is no first phase.
"""

from ....sim.jit.compiling import inner, kernel
from .factoring import REPAIRED, TOO_DENSE, factor
from .packs import Constraints, Factors, Vertex
from .pivoting import INACCURATE, UNBLOCKED, most_violated, pivot
from .solves import can_update
from .vertices import find_duals, find_point, perturb

OPTIMAL, CUT_OFF, INFEASIBLE, UNFINISHED, FAILED = range(5)
# The tasks: solve under new bounds; prepare for strong branching; go on after running out of pivots; and try
# one branch.
AFRESH, SETTLE, GO_ON, STRONG_BRANCH = range(4)
_PERTURBATION = 1e-7
_MOST_ROUNDS = 8
_MOST_UPDATES_BEFORE_SAVING = 50


@kernel
def run(program: Constraints, vertex: Vertex, factors: Factors, task: int, cutoff: float, pivots: int) -> int:
    """Pivot until the vertex is optimal or worth at most `cutoff`, or `pivots` are spent.

    The duals are then those of the true objective, unless the task was strong branching or is unfinished.
    """
    until, perturbation = factors.pivots + pivots, _PERTURBATION
    is_due = task == SETTLE and factors.updates > _MOST_UPDATES_BEFORE_SAVING
    if factors.updates < 0 or is_due:
        vertex.is_located = False  # recomputing the point stops rounding errors from adding up
        factored = factor(program, vertex, factors)
        if factored == TOO_DENSE or (factored == REPAIRED and task != AFRESH):
            return FAILED
    for attempt in range(_MOST_ROUNDS):
        if attempt or task == AFRESH:
            if find_duals(program, vertex, factors, attempt == 0) or not vertex.is_located:
                find_point(program, vertex, factors)
            elif attempt:
                return CUT_OFF if vertex.objective <= cutoff else OPTIMAL
        if attempt or task <= SETTLE:
            perturb(vertex, perturbation)
        outcome = _pivot_until(program, vertex, factors, cutoff, until, perturbation)
        if outcome >= INFEASIBLE or task in (SETTLE, STRONG_BRANCH):
            return outcome
        perturbation *= 0.1
    return FAILED


@inner
def _pivot_until(
    program: Constraints, vertex: Vertex, factors: Factors, cutoff: float, until: int, perturbation: float
) -> int:
    while vertex.objective > cutoff:
        entering = most_violated(vertex)
        if entering < 0:
            return OPTIMAL
        if factors.pivots >= until:
            return UNFINISHED
        result = pivot(program, vertex, factors, entering, perturbation)
        if result == UNBLOCKED:
            return INFEASIBLE
        if result == INACCURATE or not can_update(factors):
            factored = factor(program, vertex, factors)
            if factored == TOO_DENSE:
                return FAILED
            if factored == REPAIRED:
                find_duals(program, vertex, factors, True)
                perturb(vertex, perturbation)
            find_point(program, vertex, factors)
    return CUT_OFF

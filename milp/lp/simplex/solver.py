"""One thread's simplex method. Its kernels only propose: `Duality` confirms all that is returned."""

import math

import numpy as np

from ...budget import Budget
from ..duality import Bounds, Duality, Optimum
from ..glop import optimise_carefully
from .exchange import copy_vertex, packed_basis, point, row_duals, set_bounds, take_basis
from .method import AFRESH, CUT_OFF, GO_ON, INFEASIBLE, OPTIMAL, SETTLE, STRONG_BRANCH, UNFINISHED, run
from .packs import VACANT, Factors, Vertex
from .scaling import Scaled

_PIVOTS_PER_CALL = 300  # the clock is read between calls
# Pivoting goes this far past a cutoff, so that the confirmed bound, which is a little higher, passes it too.
_MARGIN = 1e-9
_STRONG_MARGIN = 1e-4  # the same for strong branching, whose duals are perturbed
_SECONDS_PER_CALL, _SECONDS_PER_WORK = 1e-4, 2.5e-9
_NOT_SAVED = (-1, -1)  # Glop gave the last solution, so there is no vertex to branch from

Basis = np.ndarray


class Simplex:
    """Each solve starts from the basis of the last, or from the one given to `start_from`."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled, self._duality = scaled, Duality(scaled.program)
        self._vertex, self._factors = Vertex(scaled.sizes), Factors(scaled.sizes)
        self._saved = self._vertex.copy()
        self._saved_at: tuple[int, int] | None = None  # the counts of factorings and updates at `_saved`
        self._sides: np.ndarray | None = None
        columns = scaled.sizes["columns"]
        self._vertex.nonbasic[:], self._vertex.side[:columns] = VACANT, -1
        self._vertex.nonbasic[:columns] = np.arange(columns)
        self._bounds_only = self.basis()
        self.start_from(self._bounds_only)

    def basis(self) -> Basis:
        """The present basis."""
        return packed_basis(self._vertex)

    def start_from(self, basis: Basis) -> None:
        """Go back to an earlier basis, which may be another thread's."""
        take_basis(self._vertex, self._factors, basis)

    def optimise(
        self, bounds: Bounds, budget: Budget, level: float = -math.inf, all_rows: bool = True
    ) -> Optimum:
        """The optimum within `bounds`. It stops without a solution once the bound is down to `level`."""
        scaled, vertex, outcome = self._scaled, self._vertex, UNFINISHED
        if (sides := scaled.all_sides if all_rows else scaled.early_sides) is not self._sides:
            vertex.low[len(bounds[0]) :], vertex.high[len(bounds[0]) :] = self._sides = sides
            vertex.is_located = False
        set_bounds(scaled.constraints, vertex, *bounds)
        self._saved_at = None
        for stop_at in (level, -math.inf):
            outcome = self._run_to_the_end(stop_at, budget)
            bound, reduced = self._confirm(outcome, bounds)
            if bound <= level:
                return Optimum(bound, None, reduced)
            if outcome == OPTIMAL:
                return Optimum(bound, point(scaled.constraints, vertex), reduced)
            if outcome != CUT_OFF:
                break
        if outcome != INFEASIBLE:
            self.start_from(self._bounds_only)
        self._saved_at = _NOT_SAVED
        return optimise_carefully(scaled.program, bounds, budget)

    def strong_branch(self, bounds: Bounds, budget: Budget, level: float, pivots: int) -> float:
        """The bound after a few pivots, where `bounds` differ from the last in one fractional column."""
        vertex, factors = self._vertex, self._factors
        if self._saved_at is None:
            self._save(SETTLE, budget)
        if self._saved_at is None or self._saved_at == _NOT_SAVED:
            return math.inf
        set_bounds(self._scaled.constraints, vertex, *bounds)
        bound = self._confirm(self._run(STRONG_BRANCH, level, _STRONG_MARGIN, pivots, budget), bounds)[0]
        factorings, updates = self._saved_at
        is_intact = factorings == factors.factorings
        copy_vertex(self._saved.buffer, vertex.buffer, factors, updates if is_intact else factors.updates)
        if not is_intact:
            factors.updates = -1
            self._save(STRONG_BRANCH, budget)
        return bound

    def _save(self, task: int, budget: Budget) -> None:
        factors = self._factors
        if self._run(task, math.inf, 0, 0, budget) == CUT_OFF:
            copy_vertex(self._vertex.buffer, self._saved.buffer, factors, factors.updates)
            self._saved_at = factors.factorings, factors.updates
        else:
            self.start_from(self._bounds_only)
            self._saved_at = _NOT_SAVED

    def _run_to_the_end(self, level: float, budget: Budget) -> int:
        """Badly scaled data can make it cycle, so there is a limit."""
        outcome, task = UNFINISHED, AFRESH
        for _ in range(20 + 20 * self._scaled.sizes["constraints"] // _PIVOTS_PER_CALL):
            budget.require_time()
            if (outcome := self._run(task, level, _MARGIN, _PIVOTS_PER_CALL, budget)) != UNFINISHED:
                break
            task = GO_ON
        return outcome

    def _run(self, task: int, level: float, margin: float, pivots: int, budget: Budget) -> int:
        scaled, factors = self._scaled, self._factors
        cutoff = (level - scaled.program.offset) / scaled.value_unit - margin
        outcome = run(scaled.constraints, self._vertex, factors, task, cutoff, pivots)
        budget.charge(_SECONDS_PER_CALL + factors.work * _SECONDS_PER_WORK)
        factors.work = 0
        return outcome

    def _confirm(self, outcome: int, bounds: Bounds) -> tuple[float, np.ndarray]:
        """What the duals prove, and the reduced costs."""
        packs = self._scaled.constraints, self._vertex, self._factors
        if outcome == INFEASIBLE and self._duality.refutes(row_duals(*packs, True), *bounds):
            return -math.inf, np.zeros(len(bounds[0]))
        return self._duality.bound(row_duals(*packs, False), *bounds)

"""One thread's simplex method. It only proposes: what it returns has been confirmed by `Duality`."""

import math

import numpy as np

from ...budget import Budget
from ..duality import Box, Duality, Optimum
from ..glop import optimise_carefully
from .exchange import copy_vertex, packed_basis, point, row_prices, set_box, take_basis
from .method import AFRESH, CUT_OFF, GO_ON, INFEASIBLE, OPTIMAL, PROBE, SETTLE, UNFINISHED, run
from .packs import VACANT, Factors, Vertex
from .scaling import Scaled

_PIVOTS_PER_CALL = 300  # between looks at the clock
_MARGIN = 1e-9  # by which the scaled objective passes a level, so that the confirmed bound does too
_PROBE_MARGIN = 1e-4  # likewise under perturbed prices
_SECONDS_PER_CALL, _SECONDS_PER_WORK = 1e-4, 2.5e-9
_NO_PROBES = (-1, -1)  # the vertex is not that of the last solution

Basis = np.ndarray


class Simplex:
    """Each solve starts from the basis of the last, or from the one given to `start_from`."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled, self._duality = scaled, Duality(scaled.program)
        self._vertex, self._factors = Vertex(scaled.sizes), Factors(scaled.sizes)
        self._saved = self._vertex.copy()
        self._saved_at: tuple[int, int] | None = None  # the factorings and updates, while probing
        self._sides: np.ndarray | None = None
        columns = scaled.sizes["columns"]
        self._vertex.tight[:], self._vertex.side[:columns] = VACANT, -1
        self._vertex.tight[:columns] = np.arange(columns)
        self._bounds_only = self.basis()
        self.start_from(self._bounds_only)

    def basis(self) -> Basis:
        """The present basis."""
        return packed_basis(self._vertex)

    def start_from(self, basis: Basis) -> None:
        """Go back to an earlier basis, which may be another thread's."""
        take_basis(self._vertex, self._factors, basis)

    def optimise(self, box: Box, budget: Budget, level: float = -math.inf, all_rows: bool = True) -> Optimum:
        """The optimum within the box. It stops without a solution once the bound is down to `level`."""
        scaled, vertex, outcome = self._scaled, self._vertex, UNFINISHED
        if (sides := scaled.all_sides if all_rows else scaled.early_sides) is not self._sides:
            vertex.low[len(box[0]) :], vertex.high[len(box[0]) :] = self._sides = sides
            vertex.is_located = False
        set_box(scaled.constraints, vertex, *box)
        self._saved_at = None
        for stop_at in (level, -math.inf):
            outcome = self._run_to_the_end(stop_at, budget)
            bound, reduced = self._confirm(outcome, box)
            if bound <= level:
                return Optimum(bound, None, reduced)
            if outcome == OPTIMAL:
                return Optimum(bound, point(scaled.constraints, vertex), reduced)
            if outcome != CUT_OFF:
                break
        if outcome != INFEASIBLE:
            self.start_from(self._bounds_only)
        self._saved_at = _NO_PROBES
        return optimise_carefully(scaled.program, box, budget)

    def probe(self, box: Box, budget: Budget, level: float, pivots: int) -> float:
        """The bound after a few pivots, in a box that differs from the last in a fractional column."""
        vertex, factors = self._vertex, self._factors
        if self._saved_at is None:
            self._save(SETTLE, budget)
        if self._saved_at is None or self._saved_at == _NO_PROBES:
            return math.inf
        set_box(self._scaled.constraints, vertex, *box)
        bound = self._confirm(self._run(PROBE, level, _PROBE_MARGIN, pivots, budget), box)[0]
        factorings, updates = self._saved_at
        is_intact = factorings == factors.factorings
        copy_vertex(self._saved.buffer, vertex.buffer, factors, updates if is_intact else factors.updates)
        if not is_intact:
            factors.updates = -1
            self._save(PROBE, budget)
        return bound

    def _save(self, task: int, budget: Budget) -> None:
        factors = self._factors
        if self._run(task, math.inf, 0, 0, budget) == CUT_OFF:
            copy_vertex(self._vertex.buffer, self._saved.buffer, factors, factors.updates)
            self._saved_at = factors.factorings, factors.updates
        else:
            self.start_from(self._bounds_only)
            self._saved_at = _NO_PROBES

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

    def _confirm(self, outcome: int, box: Box) -> tuple[float, np.ndarray]:
        """What the prices prove, and the reduced values."""
        packs = self._scaled.constraints, self._vertex, self._factors
        if outcome == INFEASIBLE and self._duality.refutes(row_prices(*packs, True), *box):
            return -math.inf, np.zeros(len(box[0]))
        return self._duality.bound(row_prices(*packs, False), *box)

"""Cutting off decisions that pass in rounded integers but admit no exact flows."""

import numpy as np
from scipy import sparse

from ..budget import Budget
from ..lp.duality import Duality
from ..lp.glop import Relaxation
from ..model.program import Program

_LARGEST_BREACH = 1e6


def exclusion_row(program: Program, solution: np.ndarray, budget: Budget) -> tuple[np.ndarray, float] | None:
    """A no-good cut, as its coefficients and upper side: these Booleans break it, and no real solution does.

    The duals of the rows that cannot all hold add them up to one inequality. It fails for these Booleans
    whatever the flows are, so one of the Booleans that count against it must change.
    """
    fixed = program.with_decisions(solution)
    upper, lower = np.isfinite(program.row_high), np.isfinite(program.row_low)
    rows = sparse.vstack([program.matrix[upper], -program.matrix[lower]], format="csr")
    sides = np.concatenate([program.row_high[upper], -program.row_low[lower]])
    least_breach = Program(
        sparse.hstack([rows, sparse.csr_array(-np.ones((len(sides), 1)))], format="csr"),
        np.full(len(sides), -np.inf),
        sides,
        np.zeros(len(sides), bool),
        np.append(fixed.low, 0),
        np.append(fixed.high, _LARGEST_BREACH),
        np.append(program.scaling_step, 1),
        np.append(np.zeros(len(solution)), -1),
        0.0,
    )
    duals = np.maximum(Relaxation(least_breach).solve(budget).duals, 0)
    weight = rows.T @ duals
    is_boolean = (program.scaling_step == 0) & (program.low == 0) & (program.high == 1)
    against = is_boolean & (np.where(solution > 0.5, weight, -weight) > 0)
    low, high = (np.append(np.where(against, solution, bounds), 0) for bounds in (program.low, program.high))
    if not Duality(least_breach).refutes(duals, low, high):
        return None
    coefficients = against * np.where(solution > 0.5, 1.0, -1.0)
    return coefficients, float((coefficients > 0).sum() - 1)

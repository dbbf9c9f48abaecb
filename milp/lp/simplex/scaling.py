"""A program in the form that the kernels take."""

from typing import cast

import numpy as np
from scipy import sparse

from ....sim.jit.bits import words_for
from ...model.program import Matrix, Program
from .factoring import LIST_COUNT
from .packs import Constraints

_MOST_UPDATES = 100
_FILL_PER_COLUMN = 12
# A preferred column gains this share of the largest value: above the perturbation, and below any real
# difference.
_LEANING = 1e-6


class Scaled:
    """Columns, rows and the objective have sizes near 1. Units are powers of two, so scaling is exact.

    Among equal solutions, the columns that `leaning` flags are high. Rows with a column that `deferred` flags
    can be switched off.
    """

    def __init__(self, program: Program, leaning: np.ndarray, deferred: np.ndarray) -> None:
        self.program, (rows, columns) = program, program.matrix.shape
        unit = _power_of_two(np.maximum(-program.low, program.high))
        matrix = program.matrix @ sparse.diags_array(unit)
        row_unit = _power_of_two(np.sqrt(matrix.power(2).sum(axis=1)))
        matrix = sparse.diags_array(1 / row_unit) @ matrix
        self.value_unit = float(_power_of_two(np.abs(program.value * unit).max(initial=0)))

        by_row = cast(Matrix, sparse.vstack([sparse.eye_array(columns), matrix], format="csr"))
        by_column, self.sizes = by_row.tocsc(), _sizes(columns, columns + rows, by_row.nnz)
        pack = self.constraints = Constraints(self.sizes)
        pack.row_start, pack.row_column, pack.row_entry = by_row.indptr, by_row.indices, by_row.data
        pack.column_start, pack.column_row = by_column.indptr, by_column.indices
        pack.column_entry = by_column.data
        pack.unit = np.concatenate([unit, self.value_unit / row_unit])
        pack.value = program.value * unit / self.value_unit
        pack.leaning = pack.value + leaning * _LEANING * (1 + np.random.default_rng(0).random(columns))

        # A side that is missing, or switched off, lies beyond what the columns' bounds allow.
        low, high = program.low / unit, program.high / unit
        middle, reach = matrix @ ((low + high) / 2), abs(matrix) @ ((high - low) / 2) + 1
        given = np.array([program.row_low, program.row_high]) / row_unit
        far = np.array([np.minimum(middle - reach, given[1] - 1), np.maximum(middle + reach, given[0] + 1)])
        is_deferred = abs(matrix) @ deferred.astype(float) > 0
        self.defers_rows = bool(is_deferred.any())
        self.all_sides = np.where(np.isfinite(given), given, far)
        self.early_sides = np.where(is_deferred, far, self.all_sides)


def _power_of_two(sizes: np.ndarray) -> np.ndarray:
    return np.ldexp(1.0, np.round(np.log2(np.where(sizes > 0, sizes, 1.0))).astype(int))


def _sizes(columns: int, constraints: int, entries: int) -> dict[str, int]:
    positions = columns + _MOST_UPDATES
    return {
        "columns": columns,
        "constraints": constraints,
        "entries": entries,
        "positions": positions,
        "column_starts": columns + 1,
        "row_starts": constraints + 1,
        "position_starts": positions + 1,
        "update_starts": _MOST_UPDATES + 1,
        "constraint_words": words_for(constraints),
        "position_words": words_for(positions),
        "triangles": 4,
        "fill": entries + _FILL_PER_COLUMN * positions,
        "sum_fill": _FILL_PER_COLUMN * positions,
        "list_count": LIST_COUNT,
    }

"""The compiled inner loop of `pdhg`."""

import numpy as np
from numpy.typing import NDArray

from ...sim.jit.compiling import inner, kernel
from ...sim.jit.pack import Floats

Indices = NDArray[np.uint32]
Sparse = tuple[Indices, Indices, Floats]  # where each line starts, and its entries' positions and values


@inner
def _dot(matrix: Sparse, line: int, vector: Floats) -> float:
    starts, positions, entries = matrix
    total = 0.0
    for entry in range(starts[line], starts[line + 1]):
        total += entries[entry] * vector[positions[entry]]
    return total


@kernel
def halpern_steps(
    by_row: Sparse,
    by_column: Sparse,
    columns: Floats,
    rows: Floats,
    sizes: tuple[float, float],
    first: int,
    count: int,
) -> tuple[float, float]:
    """Take steps `first` and on since the latest restart, with those primal and dual step `sizes`.

    The lines of `columns` are the value, both bounds, the anchor, the iterate, the latest step's result and
    its reflection. Those of `rows` are both sides, the anchor, the iterate and the result. Returns the
    squared lengths of the last primal and dual steps.
    """
    value, low, high = columns[0], columns[1], columns[2]
    x_anchor, x, x_result, reflected = columns[3], columns[4], columns[5], columns[6]
    row_low, row_high, y_anchor, y, y_result = rows[0], rows[1], rows[2], rows[3], rows[4]
    tau, sigma = sizes
    primal = dual = 0.0
    for step in range(first, first + count):
        pull, primal, dual = 1 / (step + 2), 0.0, 0.0
        for j in range(len(x)):
            new = min(max(x[j] + tau * (value[j] - _dot(by_column, j, y)), low[j]), high[j])
            primal += (new - x[j]) ** 2
            x_result[j], reflected[j] = new, 2 * new - x[j]
            x[j] = reflected[j] + pull * (x_anchor[j] - reflected[j])
        for i in range(len(y)):
            moved = y[i] + sigma * _dot(by_row, i, reflected)
            new = moved - min(max(moved, sigma * row_low[i]), sigma * row_high[i])
            dual += (new - y[i]) ** 2
            y_result[i], mirror = new, 2 * new - y[i]
            y[i] = mirror + pull * (y_anchor[i] - mirror)
    return primal, dual

"""Bound propagation over node balances. With most pick-ups fixed, it shows that few ratings can bind."""

from dataclasses import replace

import numpy as np

from .program import FLOAT_ERROR, Program

_MOST_PASSES = 60
_PADDING = 1e-3  # Glop can call a program infeasible when intervals are as thin as its tolerance
_WORTH_ANOTHER_PASS = 0.1


def narrow_flows(program: Program) -> Program:
    """The same program with the bounds on continuous columns that its balances imply."""
    is_balance = program.conserving & (program.row_low == program.row_high)
    balances, sides = program.matrix[is_balance], program.row_high[is_balance]
    size, entries = abs(balances), balances.tocoo()
    is_flow = (program.scaling_step[entries.col] > 0) & (program.low < program.high)[entries.col]
    rows, columns, coefficients = entries.row[is_flow], entries.col[is_flow], entries.data[is_flow]
    low, high = program.low.copy(), program.high.copy()
    for _ in range(_MOST_PASSES):
        middle, radius = (low + high) / 2, (high - low) / 2
        implied_middle = middle[columns] + (sides - balances @ middle)[rows] / coefficients
        spread = (size @ (radius + FLOAT_ERROR * np.abs(middle))) * (1 + FLOAT_ERROR)
        implied_radius = spread[rows] / np.abs(coefficients) - radius[columns] + _PADDING
        narrow_low, narrow_high = low.copy(), high.copy()
        np.maximum.at(narrow_low, columns, implied_middle - implied_radius)
        np.minimum.at(narrow_high, columns, implied_middle + implied_radius)
        if (narrow_low > narrow_high).any():
            break  # there is no solution, which the solver will say
        low, high = narrow_low, narrow_high
        if (2 * radius - (high - low)).max() < _WORTH_ANOTHER_PASS:
            break
    return replace(program, low=low, high=high)

"""A node's bounds on the columns. To save memory, they are kept as a chain of changes to the root's."""

import math
import struct
from typing import NamedTuple

import numpy as np

from ...sim.jit.compiling import brief
from ..lp.duality import Bounds

_LIMIT = 2**31 - 1


class Changes(NamedTuple):
    """Narrower bounds on integer columns, each as three 32-bit numbers: the column, low and high."""

    parent: "Changes | None"
    packed: bytes


def branch(parent: Changes | None, column: int, value: float, up: int) -> Changes:
    """The branch in which the column is rounded down from `value`, or rounded up if `up`."""
    ends = (math.ceil(value), _LIMIT) if up else (-_LIMIT, math.floor(value))
    return Changes(parent, struct.pack("3i", column, *ends))


def fix_by_reduced_cost(
    parent: Changes | None, bounds: Bounds, is_integer: np.ndarray, reduced: np.ndarray, gap: float
) -> Changes | None:
    """Fix each integer whose reduced cost exceeds the gap: moving it would put the bound below the cutoff."""
    packed = _stuck(*bounds, is_integer, reduced, gap).tobytes()
    return Changes(parent, packed) if packed else parent


def bounds_of(changes: Changes | None, root: Bounds) -> Bounds | None:
    """The bounds on all columns after a chain of changes, or None if they leave no room."""
    parts = []
    while changes:
        parts.append(changes.packed)
        changes = changes.parent
    low, high, has_room = _narrowed(*root, np.frombuffer(b"".join(parts), np.int32))
    return (low, high) if has_room else None


@brief
def _narrowed(
    root_low: np.ndarray, root_high: np.ndarray, changes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    low, high, has_room = root_low.copy(), root_high.copy(), True
    for at in range(0, len(changes), 3):
        column = changes[at]
        low[column], high[column] = max(low[column], changes[at + 1]), min(high[column], changes[at + 2])
        has_room &= bool(low[column] <= high[column])
    return low, high, has_room


@brief
def _stuck(
    low: np.ndarray, high: np.ndarray, is_integer: np.ndarray, reduced: np.ndarray, gap: float
) -> np.ndarray:
    changes, at = np.empty(3 * len(low), np.int32), 0
    for column in range(len(low)):
        if abs(reduced[column]) > gap and is_integer[column] and low[column] < high[column]:
            end = high[column] if reduced[column] > 0 else low[column]
            changes[at], changes[at + 1], changes[at + 2] = column, end, end
            at += 3
    return changes[:at]

"""The constraints that a user has added to CP-SAT's model, as rows for the exact set points.

CP-SAT's flows are rounded, so a linear program computes them again. Without these rows it could cross a limit
that the user has put on a power or an energy.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..model.program import ONE, scaled
from ..model.rule_rows import Sum


def added_rows(
    constraints: Sequence[Any], values: Sequence[int], flows: Mapping[int, tuple[int, float]]
) -> Iterator[tuple[Sum, float, float]]:
    """Each row with its lower and upper side, given CP-SAT's `values` for all that is not a flow.

    `flows` has, for the index of each variable that counts a flow, its column and the steps in one unit of
    it.
    """
    varying: dict[int, Sum] = {index: [flow] for index, flow in flows.items()}

    def exact(linear: Any, offset: int = 0) -> Sum:
        parts = (
            scaled(varying.get(v, [(ONE, values[v])]), c)
            for v, c in zip(linear.vars, linear.coeffs, strict=True)
        )
        return [(ONE, offset), *(term for part in parts for term in part)]

    def value(linear: Any, offset: int = 0) -> int:
        return offset + sum(values[v] * c for v, c in zip(linear.vars, linear.coeffs, strict=True))

    for constraint in constraints:
        if not all(
            values[literal] if literal >= 0 else not values[-literal - 1]
            for literal in constraint.enforcement_literal
        ):
            continue
        if constraint.has_linear() and not varying.keys().isdisjoint(constraint.linear.vars):
            intervals, reached = (
                np.reshape(list(constraint.linear.domain), (-1, 2)).tolist(),
                value(constraint.linear),
            )
            low, high = next(pair for pair in intervals if reached <= pair[1])
            yield (
                exact(constraint.linear),
                low if low > -(2**62) else -math.inf,
                high if high < 2**62 else math.inf,
            )
        elif constraint.has_lin_max() and any(
            v in varying for part in constraint.lin_max.exprs for v in part.vars
        ):
            # The part that was the largest stays so, and its target follows it.
            parts, target = list(constraint.lin_max.exprs), constraint.lin_max.target
            best = max(parts, key=lambda part: value(part, part.offset))
            largest = exact(best, best.offset)
            yield from (([*largest, *scaled(exact(part, part.offset), -1)], 0, math.inf) for part in parts)
            if list(target.coeffs) == [1] and not target.offset and target.vars[0] not in varying:
                varying[target.vars[0]] = largest
            else:
                yield [*largest, *scaled(exact(target, target.offset), -1)], 0, 0

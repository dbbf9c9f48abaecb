"""Comparing objectives with relative tolerances, so that the unit of the loads' weights does not matter."""

ROUNDING = 1e-12  # relative: sums of floats differ with their order
BOUND_TOLERANCE = 1e-7  # relative: a solver's arithmetic is looser


def exceeds(
    objective: float, other: float | None, cost: float = 0.0, tolerance: float = BOUND_TOLERANCE
) -> bool:
    """Whether an objective lies above a bound, or another objective, by more than rounding.

    An objective near 0 can be the difference of two large sums, so the tolerance grows with travel `cost`.
    """
    if other is None:
        return False
    return objective - other > tolerance * max(abs(objective), abs(other)) + ROUNDING * cost

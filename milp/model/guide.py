"""What a model tells branch and bound about its columns."""

from collections.abc import Sequence
from typing import NamedTuple


class Part(NamedTuple):
    """A part of the objective, such as one period's, and the columns that let the relaxation overstate it.

    Branching on one of those *suspects* barely moves the bound until several are fixed, so strong branching
    would pass them over. Instead each is credited with a share of the amount by which the relaxation
    overstates the part, measured against the best solution.
    """

    earners: Sequence[int]  # the columns whose objective terms make up the part
    suspects: Sequence[int]


class Guide(NamedTuple):
    """Which columns to branch on first, and which can wait."""

    # A solution is integral in every group. The tree branches in the first group that is still fractional.
    groups: Sequence[Sequence[int]]
    leaning: Sequence[int] = ()  # columns to prefer at their upper bound, where that costs nothing
    deferred: Sequence[int] = ()  # columns whose rows are left out until the rest of the solution is integral
    parts: Sequence[Part] = ()

"""Powers and energies in CP-SAT's model, which has only integers, as expressions in kW and kWh."""

import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

from ortools.sat.python import cp_model

_LARGEST_DENOMINATOR = 10**9


class Quantity:
    """`steps`, an integer expression, times the size of a `step`.

    It adds, subtracts, multiplies by numbers and compares as CP-SAT's own expressions do, so
    `cp_model.add(model.output_kw("G1", 3) <= 62.5)` means what it says. Beside one of those, write it first.
    """

    __array_ufunc__ = None  # makes a NumPy number on the left hand the operation to this class

    def __init__(self, steps: Any, step: Fraction) -> None:
        self.steps, self.step = steps, step

    def value(self, solver: cp_model.CpSolver) -> float:
        """What it is in the solver's answer."""
        return float(solver.value(self.steps) * self.step)

    def __add__(self, other: Any) -> "Quantity":
        (own, theirs), step = in_one_step([self, other])
        return Quantity(own + theirs, step)

    __radd__ = __add__

    def __mul__(self, factor: float) -> "Quantity":
        exact = fraction(factor)
        return Quantity(self.steps * exact.numerator, self.step / exact.denominator)

    __rmul__ = __mul__

    def __neg__(self) -> "Quantity":
        return self * -1

    def __sub__(self, other: Any) -> "Quantity":
        return self + -other

    def __rsub__(self, other: Any) -> "Quantity":
        return -self + other

    def __le__(self, other: Any) -> Any:
        return (self - other).steps <= 0

    def __ge__(self, other: Any) -> Any:
        return (self - other).steps >= 0

    def __eq__(self, other: Any) -> Any:
        return (self - other).steps == 0


def fraction(number: float) -> Fraction:
    """The simple fraction that a float stands for, such as 1/10 for 0.1."""
    return Fraction(float(number)).limit_denominator(_LARGEST_DENOMINATOR)


def in_one_step(items: Sequence[Any]) -> tuple[list[Any], Fraction]:
    """Quantities, numbers and integer expressions as integer expressions, and the step that they share."""
    quantities = list(map(_as_quantity, items))
    steps = [each.step for each in quantities]
    step = Fraction(math.gcd(*(s.numerator for s in steps)), math.lcm(*(s.denominator for s in steps)))
    return [each.steps * int(each.step / step) for each in quantities], step


def _as_quantity(item: Any) -> Quantity:
    if isinstance(item, Real):
        exact = fraction(float(item))
        return Quantity(exact.numerator, Fraction(1, exact.denominator))
    return item if isinstance(item, Quantity) else Quantity(item, Fraction(1))

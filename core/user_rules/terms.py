"""Linear expressions over a plan's decisions, as a rule's function builds them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from numbers import Real
from typing import Any, Literal, NamedTuple, NoReturn

from ..errors import InputError

_serials = count()


class Decision(NamedTuple):
    """One number that a plan settles. `item` is the id of a node, branch, crew or source."""

    kind: Literal["served", "closed", "repaired", "at", "output_kw", "stored_kwh"]
    item: str
    t: int
    place: str = ""

    @property
    def is_of_routes(self) -> bool:
        """Whether the units' routes alone settle it."""
        return self.kind in ("at", "repaired")

    @property
    def is_amount(self) -> bool:
        """Whether it is a power or an energy. Every other decision is 0 or 1."""
        return self.kind in ("output_kw", "stored_kwh")


# A decision, or the position of a maximum in `Rules.maxima`.
Variable = Decision | int


class Linear(NamedTuple):
    """A constant plus a weighted sum of variables."""

    constant: float
    weights: dict[Variable, float]


class Term:
    """Terms add, subtract, and multiply by numbers. Comparing two gives a `Comparison`.

    A sum only points to its operands, so that `sum` over n terms takes time in proportion to n.
    """

    __slots__ = ("_constant", "_operands", "_serial", "_variable")
    __array_ufunc__ = None  # makes a NumPy number on the left hand the operation to this class

    def __init__(
        self,
        variable: Variable | None = None,
        constant: float = 0.0,
        operands: tuple[tuple[float, "Term"], ...] = (),
    ) -> None:
        self._variable, self._constant, self._operands = variable, constant, operands
        self._serial = next(_serials)

    def linear(self) -> Linear:
        """The term multiplied out."""
        reached: dict[int, Term] = {self._serial: self}
        stack: list[Term] = [self]
        while stack:
            for _, operand in stack.pop()._operands:
                if operand._serial not in reached:
                    reached[operand._serial] = operand
                    stack.append(operand)
        factors, weights, constant = defaultdict(float, {self._serial: 1.0}), defaultdict(float), 0.0
        # A term is newer than its operands, so from the newest down each factor is complete when it is used.
        for serial, term in sorted(reached.items(), reverse=True):
            constant += factors[serial] * term._constant
            if term._variable is not None:
                weights[term._variable] += factors[serial]
            for factor, operand in term._operands:
                factors[operand._serial] += factors[serial] * factor
        return Linear(constant, {variable: w for variable, w in reversed(weights.items()) if w})

    def __add__(self, other: "Term | float") -> "Term":
        return Term(operands=((1.0, self), (1.0, as_term(other))))

    __radd__ = __add__

    def __sub__(self, other: "Term | float") -> "Term":
        return Term(operands=((1.0, self), (-1.0, as_term(other))))

    def __rsub__(self, other: float) -> "Term":
        return as_term(other) - self

    def __neg__(self) -> "Term":
        return self * -1

    def __mul__(self, factor: float) -> "Term":
        if isinstance(factor, Term):
            raise InputError(
                "Two terms are multiplied, but a rule must be linear. For two 0-1 terms, use m.min(a, b)."
            )
        return Term(operands=((_finite(factor), self),))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Term":
        return self.__rtruediv__(divisor) if isinstance(divisor, Term) else self * (1 / _finite(divisor))

    def __rtruediv__(self, other: object) -> NoReturn:
        raise InputError("A term is a divisor, but a rule must be linear. Multiply both sides by it.")

    def __le__(self, other: "Term | float") -> "Comparison | bool":
        return other > 0 if _is_infinite(other) else Comparison(self, "<=", as_term(other))  # pyright: ignore

    def __ge__(self, other: "Term | float") -> "Comparison | bool":
        return other < 0 if _is_infinite(other) else Comparison(self, ">=", as_term(other))  # pyright: ignore

    def __eq__(self, other: "Term | float") -> "Comparison":  # pyright: ignore[reportIncompatibleMethodOverride]
        return Comparison(self, "==", as_term(other))

    def __lt__(self, other: object) -> NoReturn:
        raise InputError("Terms are compared with <, > or !=. Use <=, >= or ==.")

    __gt__ = __ne__ = __lt__

    def __abs__(self) -> NoReturn:
        raise InputError("Python's abs cannot take a term. Use m.abs.")

    def __bool__(self) -> NoReturn:
        _refuse_truth_value()


class Comparison:
    """What `m.require` takes."""

    def __init__(self, left: Term, sense: Literal["<=", ">=", "=="], right: Term) -> None:
        self.left, self.sense, self.right = left, sense, right

    def __bool__(self) -> NoReturn:
        _refuse_truth_value()


def several(arguments: tuple[Any, ...]) -> list[Any]:
    """The arguments of `min` or `max`, which may also be given as one list."""
    return list(arguments[0] if len(arguments) == 1 and isinstance(arguments[0], Iterable) else arguments)


def as_term(value: Term | float) -> Term:
    """A number as a constant term."""
    return value if isinstance(value, Term) else Term(constant=_finite(value))


def _finite(value: object) -> float:
    if isinstance(value, Comparison):
        raise InputError("A comparison is used as a number. Give it to m.require by itself.")
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{value!r} is used with a term. Give a term or a finite number.")
    return float(value)


def _is_infinite(value: object) -> bool:
    return isinstance(value, Real) and math.isinf(value)


def _refuse_truth_value() -> NoReturn:
    raise InputError(
        "A term is used as a truth value, but it has none until there is a plan. For `if a: b`, require "
        "a <= b. For `and`, `or`, min and max, use m.min and m.max. Split a <= x <= b in two."
    )

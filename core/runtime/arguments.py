"""Checks of the numbers that users pass as arguments."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from ..errors import InputError


def require_number(name: str, value: Any, *, least: float) -> float:
    """An argument that must be a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < math.inf:
        raise InputError(f"`{name}` is {value!r}. Give a finite number, {least:g} or more.")
    return float(value)


def as_ids(name: str, value: Any) -> tuple[str, ...]:
    """An argument that lists ids. One id alone is not a list of its characters."""
    if isinstance(value, str | Integral) and not isinstance(value, bool):
        return (str(value),)
    if not isinstance(value, Iterable):
        raise InputError(f"`{name}` is {value!r}. Give a list of ids.")
    return tuple(map(str, value))


def require_count(name: str, value: Any, *, least: int = 1) -> int:
    """An argument that must be a whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"`{name}` is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def require_method(method: str) -> str:
    """The name of one of the optimiser's methods."""
    if method not in ("portfolio", "cpsat"):
        raise InputError(f"The method is {method!r}. Give 'portfolio' or 'cpsat'.")
    return method

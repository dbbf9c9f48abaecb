"""A MathOpt model whose variables and rows are named after the paper's symbols and equations."""

import hashlib
from functools import lru_cache
from typing import Any
from urllib.parse import quote

from ortools.math_opt.python import mathopt

Index = tuple[str | int, ...]
Variables = dict[Index, mathopt.Variable]

_LONGEST_ID = 60  # solvers refuse names beyond 255 characters


class NamedModel:
    """Adds variables such as `a(RC1,2-3,4)` and rows such as `eq4(RC1,D1,2-3,0)`."""

    def __init__(self, name: str) -> None:
        self.model = mathopt.Model(name=_spell(name))

    def binary(self, symbol: str, *index: str | int, low: float = 0, high: float = 1) -> mathopt.Variable:
        """A 0-1 variable, which `low` or `high` may fix."""
        return self.model.add_integer_variable(lb=low, ub=high, name=_name(symbol, index))

    def real(self, symbol: str, *index: str | int, low: float = 0, high: float) -> mathopt.Variable:
        """A continuous variable."""
        return self.model.add_variable(lb=low, ub=high, name=_name(symbol, index))

    def require(self, equation: str, index: Index, *rows: Any) -> None:
        """The rows of one equation at one index."""
        for number, row in enumerate(rows, start=1):
            name = _name(f"eq{equation}", (*index, number) if len(rows) > 1 else index)
            self.model.add_linear_constraint(row, name=name)


def _name(symbol: str, index: Index) -> str:
    return f"{symbol}({','.join(map(_spell, index))})"


@lru_cache(maxsize=1 << 16)
def _spell(part: str | int) -> str:
    """An id as ASCII with no spaces, distinct from every other id."""
    spelt = quote(str(part), safe="")
    if len(spelt) > _LONGEST_ID:
        return f"{spelt[: _LONGEST_ID - 17]}#{hashlib.sha256(spelt.encode()).hexdigest()[:16]}"
    return spelt

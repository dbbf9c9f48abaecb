"""A recursive-descent evaluator for the little of MATLAB that MATPOWER cases use.

Distribution cases convert their units in statements after the tables, so the tables alone would be misread.
Only arithmetic on arrays is supported, so a file cannot run any code.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...files.limits import TABLE_CELLS
from .matlab_tokens import Token, statements

_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos,
    "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_END = Token("end", "the end of the statement", 0, False)
_WORK = 10 * TABLE_CELLS  # values computed in one file


class _NotUnderstoodError(Exception):
    pass


class Script:
    """The variables of a case file. `index_functions` maps each `idx_…` to its constants, in order."""

    def __init__(self, file: str, index_functions: Mapping[str, Mapping[str, int]]) -> None:
        self.variables: dict[str, Any] = {}
        self.assigned_parts: set[str] = set()  # the matrices that a later statement changes
        self.result = "mpc"
        self._file, self._index_functions = file, index_functions
        self._tokens: Sequence[Token] = ()
        self._at = self._work = 0

    def run(self, text: str) -> None:
        """Evaluate every statement, or refuse the first that is not understood."""
        ended = False
        for count, tokens in enumerate(statements(text, self._file)):
            self._tokens, self._at = tokens, 0
            words = [token.text for token in tokens[:7]]
            try:
                if ended:
                    raise _NotUnderstoodError("it comes after the end of the function")
                if words[0] == "function" and count == 0:
                    if words[1:2] == ["["] and words[3:4] == ["]"]:
                        words = [words[0], words[2], *words[4:]]
                    if len(words) < 4 or words[2] != "=":
                        raise _NotUnderstoodError("only case format 2, with one result, is read")
                    self.result = words[1]
                elif words in (["end"], ["endfunction"], ["return"]):
                    ended = True
                else:
                    with np.errstate(all="ignore"):
                        self._statement()
            except _NotUnderstoodError as error:
                line = tokens[min(self._at, len(tokens) - 1)].line
                start = "".join(" " * token.spaced + token.text for token in tokens[:24]).strip()[:80]
                raise InputError(
                    f"{self._file}:{line}: the statement `{start}` is not understood: {error}. Nothing was "
                    "run. Correct it, or write plain tables with savecase in MATPOWER."
                ) from None

    def _peek(self, ahead: int = 0) -> Token:
        return self._tokens[self._at + ahead] if self._at + ahead < len(self._tokens) else _END

    def _accept(self, *marks: str) -> str:
        text = self._peek().text
        self._at += text in marks
        return text if text in marks else ""

    def _expect(self, mark: str) -> None:
        if not self._accept(mark):
            raise _NotUnderstoodError(f"{mark!r} is expected, not {self._peek().text!r}")

    def _statement(self) -> None:
        first = self._tokens[0]
        if first.text == "define_constants" and len(self._tokens) == 1:
            for constants in self._index_functions.values():
                self.variables.update({name: _scalar(value) for name, value in constants.items()})
            return
        if first.text == "[":
            return self._index_names()
        self._at = 1
        if first.kind != "name" or self._peek().text not in ("=", "(") or first.text == self.result:
            raise _NotUnderstoodError(f"{first.text!r} does not begin an assignment to a field or variable")
        if self._accept("="):
            self.variables[first.text] = self._label() or self._range()
        else:
            target = self._matrix_named(first.text).copy()
            where = self._subscripts(target)
            self._expect("=")
            value = self._range()
            if value.size != 1 and value.shape != target[where].shape:
                raise _NotUnderstoodError("its two sides differ in size")
            target[where] = value
            self.variables[first.text] = self._counted(target)
            self.assigned_parts.add(first.text)
        if self._peek() is not _END:
            raise _NotUnderstoodError(f"{self._peek().text!r} is unexpected")

    def _index_names(self) -> None:
        words = [token.text for token in self._tokens[1:] if token.text != ","]
        words = words[:-2] if words[-2:] == ["(", ")"] else words
        constants = self._index_functions.get(words[-1])
        if constants is None or words[-3:-1] != ["]", "="] or len(words) - 3 > len(constants):
            raise _NotUnderstoodError(f"only {', '.join(self._index_functions)} may give several results")
        self.variables.update(zip(words[:-3], map(_scalar, constants.values()), strict=False))

    def _label(self) -> tuple[str, ...]:
        """Text, or a cell array of it, neither of which takes part in arithmetic."""
        inside = self._tokens[self._at :]
        if len(inside) == 1 and inside[0].kind == "text":
            self._at += 1
            return (inside[0].text[1:-1],)
        if self._peek().text == "{" and all(t.kind == "text" or t.text in ";," for t in inside[1:-1]):
            self._at = len(self._tokens)
            return tuple(token.text[1:-1] for token in inside if token.kind == "text") or ("",)
        return ()

    def _range(self, in_matrix: bool = False) -> np.ndarray:
        value = self._sum(in_matrix)
        if not self._accept(":"):
            return value
        last = self._sum(in_matrix)
        if value.size != 1 or last.size != 1 or not abs(last.item() - value.item()) < TABLE_CELLS:
            raise _NotUnderstoodError("a range needs two numbers, not far apart")
        return self._counted(np.arange(value.item(), last.item() + 1e-9).reshape(1, -1))

    def _sum(self, in_matrix: bool) -> np.ndarray:
        value = self._product(in_matrix)
        # In a matrix, `1 -2` is two elements and `1 - 2` is one.
        while not (in_matrix and self._peek().spaced and not self._peek(1).spaced) and (
            mark := self._accept("+", "-")
        ):
            value = self._apply(mark, value, self._product(in_matrix))
        return value

    def _product(self, in_matrix: bool) -> np.ndarray:
        value = self._power(in_matrix)
        while mark := self._accept("*", "/", ".*", "./"):
            value = self._apply(mark, value, self._power(in_matrix))
        return value

    def _power(self, in_matrix: bool) -> np.ndarray:
        sign, value = self._sign(), self._operand(in_matrix)
        while mark := self._accept("^", ".^"):
            value = self._apply(mark, value, self._sign() * self._operand(in_matrix))
        return value if sign > 0 else self._counted(-value)

    def _sign(self) -> int:
        sign = 1
        while mark := self._accept("+", "-"):
            sign *= -1 if mark == "-" else 1
        return sign

    def _apply(self, mark: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        one_left, one_right = left.size == 1, right.size == 1
        by_element = {"*": one_left or one_right, "/": one_right, "^": one_left and one_right}
        if not by_element.get(mark, one_left or one_right or left.shape == right.shape):
            raise _NotUnderstoodError(f"{mark!r} between these matrices is not read")
        return self._counted(_OPERATORS[mark[-1]](left, right))

    def _counted(self, value: np.ndarray) -> np.ndarray:
        self._spend(value.size)
        return value

    def _spend(self, size: int) -> None:
        self._work += size
        if size > TABLE_CELLS or self._work > _WORK:
            raise _NotUnderstoodError(f"it exceeds the limit of {TABLE_CELLS:,} values")

    def _operand(self, in_matrix: bool) -> np.ndarray:
        token = self._peek()
        self._at += 1
        if token.kind == "number":
            return _scalar(float(token.text.lower().replace("d", "e")))
        if token.text == "[":
            return self._matrix()
        if token.text == "(" or (token.text in _FUNCTIONS.keys() - self.variables and self._accept("(")):
            value = self._range()
            self._expect(")")
            return self._counted(_FUNCTIONS[token.text](value)) if token.kind == "name" else value
        if token.kind != "name":
            raise _NotUnderstoodError(f"{token.text!r} is unexpected")
        if token.text in _CONSTANTS and token.text not in self.variables:
            return _scalar(_CONSTANTS[token.text])
        value = self._matrix_named(token.text)
        if self._peek().text == "(" and not (in_matrix and self._peek().spaced):
            return value[self._subscripts(value)]
        return value

    def _matrix_named(self, name: str) -> np.ndarray:
        value = self.variables.get(name)
        if not isinstance(value, np.ndarray):
            raise _NotUnderstoodError(f"{name!r} is no number, matrix or known function")
        return value

    def _subscripts(self, matrix: np.ndarray) -> tuple[np.ndarray, ...]:
        chosen = []
        for opener, length in zip("(,", matrix.shape, strict=True):
            self._expect(opener)
            wanted = np.arange(1, length + 1) if self._accept(":") else self._range().ravel(order="F")
            if not np.all((wanted >= 1) & (wanted <= length) & (wanted == np.round(wanted))):
                raise _NotUnderstoodError(f"a subscript is not one of 1 to {length}")
            chosen.append(wanted.astype(int) - 1)
        self._expect(")")
        self._spend(chosen[0].size * chosen[1].size)
        return np.ix_(*chosen)

    def _matrix(self) -> np.ndarray:
        rows: list[list[float]] = []
        row: list[float] = []
        while True:
            if mark := self._accept(";", "]"):
                if row and rows and len(row) != len(rows[0]):
                    self._at -= 1
                    raise _NotUnderstoodError(f"this row has {len(row)} values, the first {len(rows[0])}")
                rows += [row] if row else []
                row = []
                if mark == "]":
                    return np.array(rows or [[]], dtype=float)
            elif self._peek().text == ",":
                self._refuse_decimal_comma(row)
                self._at += 1
            elif row and not self._peek().spaced and self._peek(-1).text != ",":
                raise _NotUnderstoodError(f"{self._peek().text!r} is unexpected")
            else:
                value = self._range(in_matrix=True)
                if len(value) != 1:
                    raise _NotUnderstoodError("a matrix inside a matrix is not read")
                row += self._counted(value)[0].tolist()

    def _refuse_decimal_comma(self, row: list[float]) -> None:
        """MATLAB would read `1 0,5 2` as four values, which shifts every column after it."""
        before, after = self._peek(-1), self._peek(1)
        parted_by_space = len(row) > 1 and before.spaced and self._peek(-2).kind == "number"
        if before.kind == after.kind == "number" and not after.spaced and parted_by_space:
            raise _NotUnderstoodError(f"{before.text},{after.text} seems to have a decimal comma")


def _scalar(value: float) -> np.ndarray:
    return np.array([[value]], dtype=float)

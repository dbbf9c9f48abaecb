"""Running a kernel as plain Python, with exactly the results of its compiled code.

A short job is over long before its kernels could be compiled, so a process interprets them until it has used
up an allowance of work. Two things make that safe:

- A kernel sees its arrays through `_Array`, which gives Python's own numbers. Like numba's, and unlike
  NumPy's, these are widened before any arithmetic, and a flag counts as 0 or 1.
- Where Python cannot follow the compiled code, it raises an exception: on a division by zero, on storing an
  integer that has overflowed, or on a name that is not offered here, such as `np`. The call is then undone,
  and the caller compiles the kernel. The same happens when the allowance runs out in the middle of a call.
"""

import __future__

import ast
import math
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .kernel_cache import source_of
from .pack import Pack, pack_at

reads_left: float = 6e6  # of array elements. That takes about 2 s, a fraction of the time to compile.


class MustCompile(Exception):
    """The call could not be interpreted, and has changed nothing."""


_UndoLog = list[tuple[NDArray[Any], NDArray[Any]]]  # each array that a call has written, and what it held


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """The result of calling a kernel's Python function. Raises MustCompile."""
    undo_log: _UndoLog = []
    try:
        result = _interpreted(function)(*(_wrap(argument, undo_log) for argument in arguments))
        if not all(isinstance(part, int | float | None) for part in _parts(result)):
            raise TypeError("only numbers can be returned")
    except BaseException as error:
        for array, before in reversed(undo_log):
            array[...] = before
        if isinstance(error, Exception):
            raise MustCompile from error
        raise
    kind = function.__annotations__.get("return")
    return kind(result) if kind in (bool, int, float) else result


def _parts(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _wrap(value: Any, undo_log: _UndoLog) -> Any:
    if isinstance(value, Pack):
        return _PackView(value, undo_log)
    if isinstance(value, np.ndarray):
        return _Array(value, undo_log)
    if isinstance(value, tuple):
        return tuple(_wrap(part, undo_log) for part in value)
    return value.item() if isinstance(value, np.generic) else value


class _Array:
    """An array whose elements are Python's numbers. It counts reads, and can be restored after writes."""

    __slots__ = ("_array", "_elements", "_is_saved", "_undo_log", "shape")

    def __init__(self, array: NDArray[Any], undo_log: _UndoLog) -> None:
        self._array, self._undo_log, self._is_saved = array, undo_log, False
        self._elements: Any = array.data
        self.shape = array.shape

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        global reads_left
        reads_left -= 1
        if reads_left < 0:
            raise MustCompile
        if type(index) is not slice:
            try:
                return self._elements[index]
            except (NotImplementedError, TypeError):  # the index gives a row or a slice, not an element
                pass
        return _Array(self._array[index], self._undo_log)

    def __setitem__(self, index: Any, value: Any) -> None:
        if not self._is_saved:
            self._undo_log.append((self._array, self._array.copy()))
            self._is_saved = True
        self._elements[index] = value


class _PackView:
    """A pack whose arrays are each an `_Array`."""

    def __init__(self, pack: Pack, undo_log: _UndoLog) -> None:
        header = {dtype: _Array(pack.header.view(dtype), undo_log) for dtype in ("int64", "float64")}
        vars(self).update(_pack=pack, _fields=pack._numba_type_.fields, _undo_log=undo_log, _header=header)

    def __getattr__(self, name: str) -> Any:
        field = self._fields[name]
        if not field.axes:
            return self._header[field.dtype][field.slot]
        array = vars(self)[name] = _Array(getattr(self._pack, name), self._undo_log)
        return array

    def __setattr__(self, name: str, value: float) -> None:
        field = self._fields[name]
        self._header[field.dtype][field.slot] = value


def _pack_at(like: _PackView, address: int) -> _PackView:
    return _PackView(like._pack.at_address(address), like._undo_log)


def _power(base: float, exponent: int) -> float:
    """By repeated squaring, as numba does it. Python's `**` can round the last digit differently."""
    if not isinstance(exponent, int) or not 0 <= exponent <= 2**16:
        raise MustCompile
    result = 1
    while exponent:
        if exponent & 1:
            result *= base
        base, exponent = base * base, exponent >> 1
    return result


def _invert(value: int) -> int:
    return not value if isinstance(value, bool) else ~value


class _AsCompiled(ast.NodeTransformer):
    """Replaces the operators to which numba and Python give different meanings."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        return _call("_power", node.left, node.right) if isinstance(node.op, ast.Pow) else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        return _call("_invert", node.operand) if isinstance(node.op, ast.Invert) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if isinstance(node.op, ast.Pow):
            raise MustCompile
        return self.generic_visit(node)


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


@cache
def _definitions_in(file: str) -> dict[str, ast.FunctionDef]:
    module = ast.parse(source_of(Path(file)))
    return {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}


@cache
def _interpreted(function: Any) -> Callable[..., Any]:
    """A copy of a kernel's function that calls such copies of other kernels."""
    file = function.__code__.co_filename
    definition = _definitions_in(file)[function.__name__]
    names: dict[str, Any] = {"_power": _power, "_invert": _invert}
    for name in {node.id for node in ast.walk(definition) if isinstance(node, ast.Name)}:
        value = function.__globals__.get(name)
        if value is pack_at:
            names[name] = _pack_at
        elif value is math or isinstance(value, int | float | tuple):
            names[name] = value
        elif hasattr(value, "py_func"):
            names[name] = _interpreted(value.py_func)
    definition.decorator_list = []
    module = ast.fix_missing_locations(ast.Module([_AsCompiled().visit(definition)], []))
    exec(compile(module, file, "exec", __future__.annotations.compiler_flag), names)
    return names[function.__name__]

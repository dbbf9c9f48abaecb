"""The decorators that make a function a kernel, and the choice between interpreting and compiling it.

A kernel that the cache holds is loaded. Any other is interpreted, while the process has some of its allowance
for that left (see `interpreting`), and is compiled after that. The results are the same either way.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import add_symbol
from numba.core import config
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import make_concrete_template
from numba.extending import models, register_model

from . import interpreting
from .kernel_cache import KernelCache
from .pipeline import Callee, Pipeline, garbage_collection_paused, load_callee

Function = TypeVar("Function", bound=Callable[..., Any])
JIT_IS_DISABLED = bool(getattr(config, "DISABLE_JIT", False))  # by NUMBA_DISABLE_JIT=1, for a debugger
_blocks_that_compile: list[None] = []  # an entry for each `compiling_now` that is under way, on any thread


class ClaimedElsewhere(Exception):
    """Another process is compiling a kernel that is needed. See `parallel`."""


def kernel(function: Function) -> Function:
    """A function that Python or another kernel may call. Once compiled, it runs without the GIL."""
    return _make_kernel(function, nogil=True)


def brief(function: Function) -> Function:
    """A kernel that keeps the GIL. For microseconds of work, winning it back costs more than others gain."""
    return _make_kernel(function)


def inner(function: Function) -> Function:
    """A kernel that only other kernels may call, which compiles and runs faster.

    Neither it nor the kernels that it calls may allocate, or use a negative index into a pack's arrays.
    """
    return _make_kernel(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """An inner kernel that may return part of a pack's array. Its code is copied into each caller."""
    return _make_kernel(function, no_cpython_wrapper=True, _nrt=True, forceinline=True)


def routine(function: Function) -> Function:
    """A large inner kernel, which is compiled once for all its callers instead of within each of them.

    Its arguments and its result are packs, numbers and flags, and must be annotated.
    """
    return function if JIT_IS_DISABLED else cast(Function, _Routine(function))


@contextmanager
def compiling_now() -> Iterator[None]:
    """Interpret nothing while the block runs, so that the kernels which it calls are quick from then on."""
    _blocks_that_compile.append(None)
    try:
        yield
    finally:
        _blocks_that_compile.pop()


def _make_kernel(function: Function, **options: Any) -> Function:
    options |= {"nopython": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return function if JIT_IS_DISABLED else cast(Function, _Kernel(function, options))


_Dispatcher: Any = CPUDispatcher  # numba's type stubs leave out its private methods


class _Kernel(_Dispatcher):
    """Once it has machine code for some argument types, numba's C code calls that with no help from here."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, {}, options, Pipeline)
        self._cache: Any = KernelCache(function)
        self._callees: dict[Any, Callee] = {}

    def __reduce__(self) -> Any:
        return self.py_func.__qualname__  # so that it is pickled by name, as a function is

    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        """What to call, for arguments from Python that no loaded code accepts."""
        may_interpret = interpreting.reads_left > 0 and not _blocks_that_compile
        if may_interpret and not self._cache.holds(tuple(map(self.typeof_pyval, args))):
            return self._interpret
        return super()._compile_for_args(*args, **kws)

    def _interpret(self, *args: Any) -> Any:
        # A call that is undone must not overlap another thread's, which may be writing to the same array.
        with global_compiler_lock, suppress(interpreting.MustCompile):
            if not self.overloads:
                return interpreting.interpret(self.py_func, args)
        return super()._compile_for_args(*args)(*args)

    def compile(self, sig: Any) -> Any:
        """Load or compile the machine code that Python calls."""
        with global_compiler_lock, garbage_collection_paused():
            _link_routines_of(self.py_func)
            return super().compile(sig)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """The signature of a call from another kernel."""
        python_signature, args = self._compiler.fold_argument_types(args, kws)
        signature = self._as_callee(tuple(map(_widened, args))).signature
        template = make_concrete_template(self.__name__, self.__name__, [signature])
        return template, python_signature, signature.args, {}

    def get_overload(self, sig: Any) -> Any:
        """The key under which numba finds the code for a call from another kernel."""
        return self._as_callee(tuple(sig)).library

    def _as_callee(self, arguments: tuple[Any, ...]) -> Callee:
        caller = ConfigStack.top_or_none()
        options = {"_nrt": caller is None or caller.nrt} | self.targetoptions
        key = arguments, options["_nrt"]
        if key not in self._callees:
            self._callees[key] = load_callee(self.py_func, arguments, options)
        return self._callees[key]


def _widened(kind: Any) -> Any:
    """Without this, numba compiles a callee again for each constant and each width of number."""
    kind = numba.types.unliteral(kind)
    return {numba.int32: numba.int64, numba.float32: numba.float64}.get(kind, kind)


class _Routine(numba.types.ExternalFunction):
    """To its callers, a C function that is known by name. It must be linked before they are loaded."""

    def __init__(self, function: Any) -> None:
        numbers = {int: numba.int64, bool: numba.int64, float: numba.float64, None: numba.void}
        kinds = function.__annotations__.values()
        *arguments, result = (numbers.get(kind) or kind._numba_type_ for kind in kinds)
        self.py_func, self._cache = function, KernelCache(function)
        self._compiled: Any = None
        super().__init__(self._cache.name, result(*arguments))

    @property
    def is_linked(self) -> bool:
        return self._compiled is not None

    def link(self) -> None:
        """Load or compile it, after the routines that it calls."""
        if not self.is_linked:
            _link_routines_of(self.py_func)
            options = {"error_model": "numpy", "_nrt": False}
            compiled: Any = CFunc(self.py_func, (self.sig.args, self.sig.return_type), {}, options, Pipeline)
            compiled._cache = self._cache
            compiled.compile()
            add_symbol(self.symbol, compiled.address)
            self._compiled = compiled


register_model(_Routine)(models.OpaqueModel)


def _link_routines_of(function: Any) -> None:
    """If another process is at work on one of them, the others are still linked."""
    for each in _routines_called_by(function):
        with suppress(ClaimedElsewhere):
            each.link()
    if not all(each.is_linked for each in _routines_called_by(function)):
        raise ClaimedElsewhere


@cache
def _routines_called_by(function: Any) -> list[_Routine]:
    """Directly or not. Each comes after those that it calls itself."""
    routines: list[_Routine] = []
    seen = {function}

    def visit(caller: Any) -> None:
        for callee in map(caller.__globals__.get, caller.__code__.co_names):
            if isinstance(callee, _Kernel | _Routine) and callee.py_func not in seen:
                seen.add(callee.py_func)
                visit(callee.py_func)
                if isinstance(callee, _Routine):
                    routines.append(callee)

    visit(function)
    return routines

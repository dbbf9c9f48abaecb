"""How kernels are compiled and cached."""

import hashlib
import importlib
import re
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import add_symbol
from numba.core import config
from numba.core.ccallback import CFunc

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
_RELATIVE_IMPORT = re.compile(r"^from (\.+)(?!\.*core\b)([\w.]+) import", re.MULTILINE)
_CORE_IMPORT = re.compile(r"^from \.+(core\b[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_unlinked: list[tuple[str, Any, Any]] = []
_linked: list[Any] = []  # keeps their code alive
_linking = threading.Lock()


@cache
def _source_of(file: Path) -> str:
    """Read once, so that a process never caches its old code under the hash of an upgraded file."""
    return file.read_text(encoding="utf-8")


def _constants_from_core(source: str) -> Iterator[str]:
    """Those that a module imports, with their values, which numba builds into the compiled code."""
    for module, names in _CORE_IMPORT.findall(source):
        members = vars(importlib.import_module(f"...{module}", __package__))
        for name in re.findall(r"\w+", names):
            if isinstance(value := members.get(name), int | float | complex | str | tuple):
                yield f"{name}={value!r}"


@cache
def source_digest(file: Path) -> str:
    """A hash of a module and of everything that it imports from this project.

    Of `core`, only the imported constants count, so that other edits there compile nothing.
    """
    digest, files = hashlib.sha256(), [file]
    for path in files:
        source = _source_of(path)
        digest.update("\n".join([source, *_constants_from_core(source)]).encode())
        for dots, name in _RELATIVE_IMPORT.findall(source):
            stem = path.parents[len(dots) - 1].joinpath(*name.split("."))
            imported = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
            if imported not in files and imported.is_file():
                files.append(imported)
    return digest.hexdigest()[:12]


def _unique_name(function: Any) -> str:
    """The name with its source's hash, so that editing any kernel or pack that it uses forces a recompile."""
    return f"{function.__name__}_{source_digest(Path(function.__code__.co_filename))}"


def _cache_of(function: Any) -> KernelCache:
    return KernelCache(f"{function.__module__}.{_unique_name(function)}")


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return {numba.int32: numba.int64, numba.float32: numba.float64}.get(kind, kind)


def _jit(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"} | options
    compiled: Any = numba.njit(**options)(function)
    if template_for := getattr(compiled, "get_call_template", None):  # unless NUMBA_DISABLE_JIT is set
        compiled._cache = _cache_of(function)
        # Widen the argument types, or numba compiles again for each constant and each width of number.
        compiled.get_call_template = lambda args, named: template_for(tuple(map(_widened, args)), named)
    return compiled


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and cache on disk."""
    return _jit(function)


def brief(function: Function) -> Function:
    """A kernel that keeps the GIL. For microseconds of work, winning it back costs more than others gain."""
    return _jit(function, nogil=False)


def inner(function: Function) -> Function:
    """A kernel that only other kernels may call, which compiles and runs faster.

    Neither it nor the kernels that it calls may allocate, or use a negative index into a pack's arrays.
    """
    return _jit(function, no_cpython_wrapper=True, _nrt=False)


def routine(function: Function) -> Function:
    """An inner kernel that is called by address. Its arguments are packs, whole numbers and flags.

    numba optimises a kernel again within every caller, and every caller's caller, which for a large
    one takes most of the time to compile. `link_routines` must run before any caller does.
    """
    if getattr(config, "DISABLE_JIT", False):
        return function
    *arguments, result = (
        getattr(kind, "_numba_type_", numba.int64) for kind in function.__annotations__.values()
    )
    signature = (numba.void if function.__annotations__["return"] is None else result)(*arguments)
    symbol = f"{function.__module__}.{_unique_name(function)}"
    _unlinked.append((symbol, signature, function))
    return cast(Function, numba.types.ExternalFunction(symbol, signature))


def link_routines() -> None:
    """Compile or load the routines defined so far. Each must be defined after those that it calls."""
    with _linking:
        while _unlinked:
            symbol, signature, function = _unlinked[0]
            options = {"error_model": "numpy", "_nrt": False}
            compiled: Any = CFunc(function, (signature.args, signature.return_type), {}, options)
            compiled._cache = _cache_of(function)
            compiled.compile()
            _linked.append(compiled)
            add_symbol(symbol, compiled.address)
            del _unlinked[0]

"""Compiled kernels on disk, shared between processes and machines."""

import hashlib
import importlib
import logging
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from ...core.files.writing import replace_file
from ...core.runtime.machine import user_cache_folder

_RELATIVE_IMPORT = re.compile(r"^from (\.+)(?!\.*core\b)([\w.]+) import", re.MULTILINE)
_CORE_IMPORT = re.compile(r"^from \.+(core\b[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_log = logging.getLogger("gridmend")
_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)
save_failures: list[str] = []  # why kernels of this process could not be kept


@cache
def source_of(file: Path) -> str:
    """Read once, so that a process never caches its old code under the hash of an upgraded file."""
    return file.read_text(encoding="utf-8")


def _constants_from_core(source: str) -> Iterator[str]:
    """The constants that a module imports from `core`, with the values that numba builds into its code."""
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
        source = source_of(path)
        digest.update("\n".join([source, *_constants_from_core(source)]).encode())
        for dots, name in _RELATIVE_IMPORT.findall(source):
            stem = path.parents[len(dots) - 1].joinpath(*name.split("."))
            imported = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
            if imported not in files and imported.is_file():
                files.append(imported)
    return digest.hexdigest()[:12]


def cache_folders() -> list[Path]:
    """Where kernels are looked for. They are saved in the first of these that can be written."""
    if chosen := getattr(config, "CACHE_DIR", ""):
        return [Path(chosen) / "gridmend"]
    users = user_cache_folder()
    return [Path(__file__).parents[1] / "__pycache__" / "kernels", *([users / "kernels"] if users else [])]


@contextmanager
def on_compiling(listener: Callable[[str], object]) -> Iterator[None]:
    """Have `listener` called with a kernel's file name whenever this thread is about to compile one."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class KernelCache(NullCache):
    """One file for each kernel, argument types, processor and compiler, replaced in one step.

    numba's own cache numbers its files through a shared index, so two processes that compile at once can
    give one number to different code. It also ignores a folder that it can only read.
    """

    def __init__(self, function: Any, suffix: str = ".nbc") -> None:
        # With the digest in the name, an edit to anything that the kernel uses makes it compile again.
        digest = source_digest(Path(function.__code__.co_filename))
        self.name = f"{function.__module__}.{function.__name__}_{digest}"
        self._suffix = suffix

    def holds(self, signature: Any) -> bool:
        """Whether the kernel has been saved for those argument types."""
        name = self._file_name(signature)
        return any(os.path.isfile(folder / name) for folder in cache_folders())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The machine code, or None after saying that it must be compiled. numba calls this."""
        target_context.refresh()
        if parts := self.load(sig):
            return CompileResult._rebuild(target_context, *parts)
        _say_once("Compiling kernels, which can take a minute, once for each install and kind of processor.")
        if listener := _listener.get():
            listener(self._file_name(sig))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep machine code that has just been compiled. numba calls this."""
        if cres.library.has_dynamic_globals:
            raise TypeError(f"{self.name} holds an address, which another process could not use")
        self.save(sig, cres._reduce())

    def load(self, signature: Any) -> Any:
        """What was saved for those argument types, or None if it is missing or damaged."""
        for folder in cache_folders():
            with suppress(OSError):
                content = (folder / self._file_name(signature)).read_bytes()
                checksum, payload = content[:32], content[32:]
                if hashlib.sha256(payload).digest() == checksum:
                    return pickle.loads(payload)
        return None

    def save(self, signature: Any, parts: tuple[Any, ...]) -> None:
        """Save in the first folder that can be written, or say once that there is none."""
        payload, failures = dumps(parts), []
        content = hashlib.sha256(payload).digest() + payload
        for folder in cache_folders():
            try:
                folder.mkdir(parents=True, exist_ok=True)
                replace_file(folder / self._file_name(signature), content, durable=False)
                return
            except OSError as error:
                failures.append(f"{folder} ({error.strerror})")
        save_failures.append(
            f"Compiled kernels cannot be saved in {' or '.join(failures)}, so every process will "
            "compile them again. Set NUMBA_CACHE_DIR to a writable folder."
        )
        _say_once(save_failures[0])

    def _file_name(self, signature: Any) -> str:
        compiler = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        context: Any = cpu_target.target_context
        processor = context.codegen().magic_tuple()
        key = repr((str(signature), processor, compiler, getattr(config, "BOUNDSCHECK", None)))
        return f"{self.name}.{hashlib.sha256(key.encode()).hexdigest()[:16]}{self._suffix}"


@cache
def _say_once(message: str) -> None:
    _log.warning(message)  # logged, because a program may have turned `warnings` into errors

"""Compiled kernels on disk, shared between processes and machines."""

import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from ...core.runtime.machine import user_cache_folder

_log = logging.getLogger("gridmend")
_listeners: list[Callable[[], object]] = []
save_failures: list[str] = []  # why kernels of this process could not be kept


def cache_folders() -> list[Path]:
    """Where kernels are looked for. They are saved in the first of these that can be written."""
    if chosen := getattr(config, "CACHE_DIR", ""):
        return [Path(chosen) / "gridmend"]
    users = user_cache_folder()
    return [Path(__file__).parents[1] / "__pycache__" / "kernels", *([users / "kernels"] if users else [])]


@contextmanager
def on_compiling(listener: Callable[[], object]) -> Iterator[None]:
    """Have `listener` called before each kernel that the block has to compile."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


class KernelCache(NullCache):
    """One file for each kernel, argument types, processor and compiler, replaced in one step.

    numba's own cache numbers its files through a shared index, so two processes that compile at once can
    give one number to different code. It also ignores a folder that it can only read.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel, or None after saying that it must be compiled."""
        target_context.refresh()
        for folder in cache_folders():
            with suppress(OSError):
                content = (folder / self._file_name(sig, target_context.codegen())).read_bytes()
                checksum, payload = content[:32], content[32:]
                if hashlib.sha256(payload).digest() == checksum:
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        _say_once(
            "Compiling kernels, which takes a minute or two, once for each install and kind of processor."
        )
        for listener in list(_listeners):
            listener()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep a kernel that has just been compiled, or say that it cannot be kept."""
        if cres.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address, which another process could not use")
        payload, failures = dumps(cres._reduce()), []
        for folder in cache_folders():
            try:
                _replace(
                    folder / self._file_name(sig, cres.codegen), hashlib.sha256(payload).digest() + payload
                )
                return
            except OSError as error:
                failures.append(f"{folder} ({error.strerror})")
        save_failures.append(
            f"Compiled kernels cannot be saved in {' or '.join(failures)}, so every process will "
            "compile them again. Set NUMBA_CACHE_DIR to a writable folder."
        )
        _say_once(save_failures[0])

    def _file_name(self, signature: Any, codegen: Any) -> str:
        compiler = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        checks = getattr(config, "BOUNDSCHECK", None)
        key = repr((str(signature), codegen.magic_tuple(), compiler, checks))
        return f"{self._name}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _say_once(message: str) -> None:
    _log.warning(message)  # logged, because a program may have turned `warnings` into errors

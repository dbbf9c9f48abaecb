"""A policy, packed with the user's code so that another process or machine can play it."""

import os
import pickle
import pickletools
import re
import sys
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ...core import InputError
from ..policies.interface import Policy, describe, is_installed
from ..policies.registry import is_users_module, load_policy
from .cache import digest

# cloudpickle gives each class a random id in each process. It must not count as a change of the policy.
_CLASS_ID = re.compile("'[0-9a-f]{32}'")


class _Source(NamedTuple):
    file: str
    code: bytes
    is_package: bool


@dataclass(frozen=True)
class PackedPolicy:
    """A pickled policy or its `module:object`, with the user's modules for a machine that lacks them."""

    pickled: bytes
    import_path: tuple[str, ...]
    sources: dict[str, _Source]

    @classmethod
    def of(cls, given: Any, policy: Policy, name: str) -> "PackedPolicy":
        """Pack `policy`, which `load_policy` made of `given`."""
        content: Any = given if isinstance(given, type) else policy
        if isinstance(given, str) and is_users_module(given):
            module, _, attribute = given.rpartition(":")
            # `load_policy` has put a file's folder on the import path, so its name is enough.
            content = f"{Path(module).stem}:{attribute}" if module.endswith(".py") else given
        elif isinstance(given, str) and not given.startswith("sb3:"):  # a model may use the user's classes
            return cls(pickle.dumps(policy), (), {})
        try:
            pickled = _pickle(content)
        except Exception as error:
            raise InputError(
                f"the policy {name} cannot be sent to a worker process: {describe(error)}. "
                "Pass its class instead, or name it as module:object."
            ) from error
        folders = (folder for folder in map(os.path.abspath, sys.path) if not is_installed(folder))
        return cls(pickled, tuple(folders), _users_sources())

    @property
    def digest(self) -> str:
        """A hash that changes when the policy or the user's code does."""
        steps = [(code.name, repr(value)) for code, value, _ in pickletools.genops(self.pickled)]
        code = {name: source.code.hex() for name, source in self.sources.items()}
        return digest([[step for step in steps if not _CLASS_ID.fullmatch(step[1])], code])

    def open(self) -> Policy:
        """The policy, as it was when it was packed."""
        sys.path[:0] = [folder for folder in self.import_path if folder not in sys.path]
        _SENT_MODULES.sources.update(self.sources)
        if _SENT_MODULES not in sys.meta_path:
            sys.meta_path.append(_SENT_MODULES)  # last, so that a file on this machine comes first
        return load_policy(pickle.loads(self.pickled))


class _SentModules:
    """Imports modules from the sources that came with packed policies."""

    def __init__(self) -> None:
        self.sources: dict[str, _Source] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None, /) -> ModuleSpec | None:
        source: Any = self.sources.get(name)
        return source and ModuleSpec(name, self, is_package=source.is_package)  # pyright: ignore[reportArgumentType]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        module.__file__ = source.file
        exec(compile(source.code, source.file, "exec"), vars(module))


_SENT_MODULES = _SentModules()


def _users_sources() -> dict[str, _Source]:
    """Every imported module that is not installed, with the packages that hold it."""
    sources = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if name.startswith(("__", "gridmend.")) or not isinstance(file, str) or is_installed(file):
            continue
        if file.endswith(".py") and os.path.isfile(file):
            sources[name] = _Source(file, Path(file).read_bytes(), hasattr(module, "__path__"))
            while name := name.rpartition(".")[0]:
                sources.setdefault(name, _Source(name, b"", is_package=True))
    return sources


def _pickle(policy: Any) -> bytes:
    """Include the code of the policy's own module if possible, so that a user's script is not run again."""
    module = sys.modules.get(getattr(policy, "__module__", ""))
    file = getattr(module, "__file__", None)
    if module is None or file is None or is_installed(file):
        return cloudpickle.dumps(policy)
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(policy)
    except (TypeError, pickle.PicklingError):
        pass  # it uses a global that cannot be pickled, which importing the module will make anew
    finally:
        cloudpickle.unregister_pickle_by_value(module)
    return cloudpickle.dumps(policy)

"""Resolving a policy's name, file or import path to the policy."""

import ast
import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...core import InputError
from ...core.errors import suggest
from .interface import Policy, describe

# Each policy's module and class. Only the one that is asked for is imported, since some load the solver.
BUILT_IN = {
    "idle": (".rules", "Idle"),
    "random": (".rules", "Random"),
    "nearest": (".rules", "Nearest"),
    "greedy": (".rules", "Greedy"),
    "rollout": (".rollout", "Rollout"),
    "sampled-rollout": (".rollout", "SampledRollout"),
    "learned": (".learned.policy", "Learned"),
    "graph": (".graph.policy", "GraphPolicy"),
    "mpc": (".mpc", "Mpc"),
    "optimal": ("..studies.strategies", "Optimal"),
    "crews-first": ("..studies.strategies", "CrewsFirst"),
    "stationary-sources": ("..studies.strategies", "StationarySources"),
    "crews-only": ("..studies.strategies", "CrewsOnly"),
    "sources-only": ("..studies.strategies", "SourcesOnly"),
}
_FROM_FILE = {"plan": (".following", "FollowPlan"), "sb3": (".sb3", "SB3Policy")}
_BEFORE_OPTION = re.compile(r",(?=\s*\w+\s*=)")  # any other comma is part of the file's name


def load_policy(policy: Any) -> Policy:
    """A policy from a built-in name, `name:option=value,...`, `plan:FILE`, `sb3:FILE` or `module:object`.

    Options may follow a FILE too. A class is instantiated, a Stable-Baselines3 model is wrapped, and a policy
    is returned as it is.
    """
    if not isinstance(policy, str):
        return _as_policy(policy, repr(policy))
    name, _, rest = policy.partition(":")
    if is_users_module(policy):
        return _as_policy(_import_object(policy), policy)
    if name in BUILT_IN:
        return _with_options(name, _built_in_class(*BUILT_IN[name]), rest)
    if name in _FROM_FILE and rest:
        file, *options = [rest] if os.path.isfile(rest) else _BEFORE_OPTION.split(rest, maxsplit=1)
        return _with_options(name, partial(_built_in_class(*_FROM_FILE[name]), file), "".join(options))
    raise InputError(
        f"unknown policy {policy!r}. {suggest(name, BUILT_IN)} "
        "Others are written plan:FILE, sb3:FILE or module:object."
    )


def is_users_module(policy: str) -> bool:
    """Whether the text has the form `module:object`, even for a module named like a built-in policy."""
    name, _, rest = policy.partition(":")
    return bool(name and rest) and name not in _FROM_FILE and "=" not in rest


def name_of(policy: Any) -> str:
    """What to call a policy in results."""
    return policy if isinstance(policy, str) else getattr(policy, "__name__", type(policy).__name__)


def _built_in_class(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module, __package__), name)


def _with_options(name: str, kind: Callable[..., Policy], text: str) -> Policy:
    known = inspect.signature(kind).parameters
    options = {}
    for option in filter(None, text.split(",")):
        key, _, value = (part.strip() for part in option.partition("="))
        if key not in known:
            raise InputError(f"the policy {name!r} has no option {key!r}. {suggest(key, known)}")
        try:
            options[key] = ast.literal_eval(value.capitalize() if value in ("true", "false") else value)
        except (ValueError, SyntaxError):
            options[key] = value
    return kind(**options)


def _import_object(text: str) -> Any:
    module, _, attribute = text.rpartition(":")
    folder = os.getcwd()
    if module.endswith(".py"):
        if not Path(module).is_file():
            raise InputError(f"policy {text!r}: there is no file {module!r}. Check the path.")
        folder, module = str(Path(module).resolve().parent), Path(module).stem
    if folder not in sys.path:
        sys.path.insert(0, folder)  # a console script, unlike `python -m`, does not look there
    importlib.invalidate_caches()
    try:
        found = importlib.import_module(module)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            nearby = [file.stem for file in Path(folder).glob("*.py")]
            advice = suggest(module, nearby) if nearby else "Run from the folder that holds it."
            raise InputError(f"policy {text!r}: no module {module!r} in {folder}. {advice}") from error
        raise InputError(f"policy {text!r}: importing it raised {describe(error)}.") from error
    for part in attribute.split("."):
        if not hasattr(found, part):
            names = [name for name in dir(found) if not name.startswith("_")]
            where = getattr(found, "__file__", module)
            raise InputError(f"policy {text!r}: {where} has no {part!r}. {suggest(part, names)}")
        found = getattr(found, part)
    return found


def _as_policy(policy: Any, name: str) -> Policy:
    if inspect.isclass(policy):
        try:
            policy = policy()
        except Exception as error:
            raise InputError(
                f"policy {name}: creating it without arguments raised {describe(error)}."
            ) from error
    if hasattr(policy, "predict") and hasattr(policy, "observation_space"):
        return _built_in_class(*_FROM_FILE["sb3"])(policy)
    try:
        inspect.signature(policy).bind("observation", "env")
    except TypeError:
        raise InputError(
            f"policy {name} cannot be called as policy(observation, env). Give it those two arguments."
        ) from None
    except ValueError:
        pass  # compiled code may have no signature
    return policy

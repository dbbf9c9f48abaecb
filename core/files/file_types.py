"""Noticing a file of the wrong type or format, such as a plan given for a scenario."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError, Problem
from .documents import Origin, read_document
from .limits import size_problems
from .writing import StrPath

FORMAT = 1  # of plans and results, and of a scenario that uses no later key
SCENARIO_FORMATS = (1, 2, 3)
_FEEDER = "feeder in another tool's format"
_FEEDER_SUFFIXES = (".m", ".dss", ".csv", ".tsv", ".xlsx")
_ORDER = "Check the arguments: the scenario comes first, then the plan."
_MENDS = {
    (_FEEDER, "network"): "Convert it with `gridmend import` first.",
    (_FEEDER, "scenario"): "Convert it with `gridmend import`, then make a storm with `gridmend generate`.",
    ("network", "scenario"): "Make a storm on it with `gridmend generate`.",
    ("plan", "network"): "Give a network or a scenario.",
}


def wrong_kind(name: StrPath, found: str, wanted: str) -> InputError:
    """The error for a file that is a `found` where a `wanted` was needed."""
    return InputError(f"{name}: is a {found}, not a {wanted}. {_MENDS.get((found, wanted), _ORDER)}")


def require_path(name: str, value: Any, instead: str) -> None:
    """Refuse an argument that is no path. `instead` names the objects that could also have been given."""
    if not isinstance(value, str | PathLike):
        raise InputError(f"the {name} is of type {type(value).__name__}. Give {instead}, or its file.")


def read_as(wanted: str, path: StrPath, *, also: str | None = None) -> tuple[Any, Origin]:
    """Read a scenario, network or plan, and refuse a file that is plainly neither that nor an `also`."""
    suffix = Path(path).suffix.lower()
    if suffix in _FEEDER_SUFFIXES and wanted != "plan":
        raise wrong_kind(path, _FEEDER, wanted)
    try:
        data, origin = read_document(path, typed_json=wanted == "plan")
    except InputError:  # A YAML file is no plan, so it is probably a scenario in the wrong place.
        if wanted == "plan" and suffix in (".yaml", ".yml"):
            require_kind(path, read_document(path)[0], wanted, also)
        raise
    require_kind(path, data, wanted, also)
    require_known_format(data, origin, wanted)
    return data, origin


def require_known_format(data: Any, origin: Origin, kind: str) -> None:
    """Refuse what is no mapping, is too large or was written for a later release, before judging its keys."""
    if not isinstance(data, Mapping):
        raise origin.error([Problem((), f"is not a {kind}: it should be a mapping of keys to values.")])
    known = [str(number) for number in (SCENARIO_FORMATS if kind in ("scenario", "network") else (FORMAT,))]
    if str(data.get("format", FORMAT)).removesuffix(".0") not in known:
        formats = known[0] if len(known) == 1 else f"1 to {known[-1]}"
        message = f"this release reads format {formats}, not {data['format']}."
        raise origin.error([Problem(("format",), f"{message} If that is newer, upgrade GridMend.")])
    if problems := list(size_problems(data)):
        raise origin.error(problems)


def require_kind(name: StrPath, data: Any, wanted: str, also: str | None = None) -> None:
    """Refuse a document whose keys show that it is another kind than `wanted` or `also`."""
    found = _kind_of(data) if isinstance(data, Mapping) else None
    if found and found not in (wanted, also):
        raise wrong_kind(name, found, wanted)


def _kind_of(data: Mapping[str, Any]) -> str | None:
    if "network" in data:
        return "scenario" if "periods" in data else None
    if "nodes" in data:
        return "network"
    if isinstance(data.get("periods"), list):
        return "plan"
    return _FEEDER if data.get("_class") == "pandapowerNet" else None

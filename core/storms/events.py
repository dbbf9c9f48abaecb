"""What a real event adds to a drawn storm: waits, shifts, outages, fixed sources, weather and fuel.

Each function changes the storm's document, and draws only from the random stream that it is given.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.network import Network
from .fleet import battery, generator
from .geography import Floats
from .sampling import sample, whole_numbers

Document = dict[str, Any]
_FIXED_NAMES = {"fixed_generators": "DG", "fixed_storage": "BESS", "solar": "PV"}
FIXED_KINDS = tuple(_FIXED_NAMES)


def _waits(rng: np.random.Generator, storm: Document, count: int) -> list[int]:
    """From one period to half the horizon."""
    return whole_numbers(rng, max(storm["periods"] // 2, 1), count).tolist()


def delay(rng: np.random.Generator, storm: Document, key: str, count: int) -> None:
    """Make some of the "damage" or "crews" available only later."""
    items = storm[key]
    waits = _waits(rng, storm, len(items))
    for index in sample(rng, np.zeros(len(items)), count):
        items[index]["available_from"] = 1 + waits[index]


def end_shifts(storm: Document, shift_hours: float) -> None:
    """Each crew works for that long from when it is available, rounded down to whole periods."""
    periods = math.floor(round(shift_hours / storm["period_hours"], 6))
    for crew in storm["crews"]:
        crew["available_until"] = crew.get("available_from", 1) - 1 + min(periods, storm["periods"])


def add_outages(
    rng: np.random.Generator, storm: Document, feeder: Network, exposure: Floats, count: int
) -> None:
    """They fall where faults do, on branches that are not damaged."""
    damaged = {fault["branch"] for fault in storm["damage"]}
    drawn = (feeder.branches[i].id for i in sample(rng, exposure, count + len(damaged), ordered=False))
    intact = (branch for branch in drawn if branch not in damaged)
    storm["outages"] = [
        {"branch": branch, "until": until}
        for until, branch in zip(_waits(rng, storm, count), intact, strict=False)
    ]


def add_own_sources(storm: Document, feeder: Network) -> None:
    """Those that the network holds."""
    storm["generators"] += [unit.to_dict() for unit in feeder.generators]
    storm["storage"] += [unit.to_dict() for unit in feeder.storage]


def add_fixed_sources(storm: Document, kind: str, nodes: list[str], each_kw: float) -> None:
    """One of the `FIXED_KINDS` at each node."""
    ratings = battery(each_kw) if kind == "fixed_storage" else generator(each_kw)
    if kind == "solar":
        ratings |= {"q_max_kvar": 0.0, "grid_forming": False, "kind": "solar"}
    units = storm["storage" if kind == "fixed_storage" else "generators"]
    for node, name in zip(nodes, _free_names(storm, _FIXED_NAMES[kind]), strict=False):
        units.append({"id": name, "start": node, "fixed": True, **ratings})


def _free_names(storm: Document, prefix: str) -> Iterator[str]:
    taken = {unit["id"] for unit in storm["generators"] + storm["storage"]}
    return (name for number in itertools.count(1) if (name := f"{prefix}{number}") not in taken)


def set_availability(storm: Document, kind: str, profile: list[float]) -> None:
    """For the solar or wind generators that have none."""
    for unit in storm["generators"]:
        if unit.get("kind") == kind:
            unit.setdefault("availability", profile)


def limit_fuel(storm: Document, fuel_hours: float) -> None:
    """Each generator that burns fuel, and states none, can run that long at full power."""
    for unit in storm["generators"]:
        if "kind" not in unit and "availability" not in unit and unit.get("controllable", True):
            unit.setdefault("fuel_kwh", round(unit["p_max_kw"] * fuel_hours, 6))

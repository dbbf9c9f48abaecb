"""What a real event adds to a drawn storm: waits, shifts, outages, fixed sources, weather and fuel.

Both functions change the storm's document as the settings of a `StormGenerator` ask.
"""

import itertools
import math
from typing import Any

import numpy as np

from .day import solar_profile, wind_profile
from .fleet import battery, generator
from .layouts import Streams, Terrain
from .sampling import random_integers, sample

FIXED_KINDS = {"fixed_generators": "DG", "fixed_storage": "BESS", "solar": "PV"}  # each with its ids' prefix
_SOLAR = {"q_max_kvar": 0.0, "grid_forming": False, "kind": "solar"}


def add_times(storm: dict[str, Any], terrain: Terrain, streams: Streams) -> None:
    """Late faults and crews, shifts, and outages."""
    settings, longest_wait = terrain.settings, max(storm["periods"] // 2, 1)
    for items, part in ((storm["damage"], "late_faults"), (storm["crews"], "late_crews")):
        if count := getattr(settings, part):
            waits = random_integers(rng := streams(part), longest_wait, len(items)).tolist()
            for index in sample(rng, np.zeros(len(items)), count):
                items[index]["available_from"] = 1 + waits[index]
    if settings.shift_hours is not None:
        shift = min(math.floor(round(settings.shift_hours / storm["period_hours"], 6)), storm["periods"])
        for crew in storm["crews"]:
            if settings.rest_hours is None:
                crew["available_until"] = crew.get("available_from", 1) - 1 + shift
            else:
                cycle = shift + math.ceil(round(settings.rest_hours / storm["period_hours"], 6))
                firsts = range(crew.pop("available_from", 1), storm["periods"] + 1, cycle)
                crew["shifts"] = [(first, first + shift - 1) for first in firsts]
    if settings.outages:  # They fall where faults do, on branches that are not damaged.
        rng, damaged = streams("outages"), {fault["branch"] for fault in storm["damage"]}
        drawn = sample(rng, terrain.fault_exposure, settings.outages + len(damaged), ordered=False)
        intact = (name for i in drawn if (name := terrain.feeder.branches[i].id) not in damaged)
        ends = random_integers(rng, longest_wait, settings.outages).tolist()
        storm["outages"] = [{"branch": name, "until": end} for end, name in zip(ends, intact, strict=False)]


def add_generation(
    storm: dict[str, Any], terrain: Terrain, streams: Streams, hours: list[float], peak_kw: float
) -> None:
    """The network's own sources, more fixed ones, sun and wind, and limits on fuel."""
    settings, feeder = terrain.settings, terrain.feeder
    generators, storage = storm["generators"], storm["storage"]
    generators += [unit.to_dict() for unit in feeder.generators]
    storage += [unit.to_dict() for unit in feeder.storage]
    for kind, prefix in FIXED_KINDS.items():
        if count := getattr(settings, kind):
            units, rate = (storage, battery) if kind == "fixed_storage" else (generators, generator)
            ratings = rate(settings.fixed_share * peak_kw) | (_SOLAR if kind == "solar" else {})
            taken = {unit["id"] for unit in generators + storage}
            names = (name for number in itertools.count(1) if (name := f"{prefix}{number}") not in taken)
            for i in sample(streams(kind), terrain.site_preference, count, ordered=False):
                units.append({"id": next(names), "start": feeder.nodes[i].id, "fixed": True, **ratings})
    for kind, part, draw_profile in (("solar", "clouds", solar_profile), ("wind", "wind", wind_profile)):
        if units := [unit for unit in generators if unit.get("kind") == kind]:
            profile = draw_profile(streams(part), hours, settings.period_hours)
            for unit in units:
                unit.setdefault("availability", profile)
    for unit in generators if settings.fuel_hours is not None else ():
        if "kind" not in unit and "availability" not in unit and unit.get("controllable", True):
            unit.setdefault("fuel_kwh", round(unit["p_max_kw"] * settings.fuel_hours, 6))
            if settings.refuel_hours is not None:
                every = settings.refuel_hours / storm["period_hours"]
                periods = np.ceil(np.arange(every, storm["periods"], every).round(6)).astype(int) + 1
                unit.setdefault(
                    "refuelling", [{"period": t, "kwh": unit["fuel_kwh"]} for t in periods.tolist()]
                )

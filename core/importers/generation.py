"""Embedded generation as every reader delivers it, and what is assumed where its model is silent."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..model.network import ALL_PHASES
from .notes import Kind

KVAR_PER_KW = 0.75  # power factor 0.8, at which generating sets are rated
EFFICIENCY = 0.95
_KINDS = {
    "solar": re.compile(r"solar|photovolt|(?<![a-z])pv", re.IGNORECASE),
    "wind": re.compile(r"wind|(?<![a-z])(wp|wt|wtg)(?![a-z])", re.IGNORECASE),
}


class Plant(NamedTuple):
    """A generator or battery at a bus. `keys` are those of the scenario format, but for `start`."""

    keys: dict[str, Any]
    phases: str = ALL_PHASES

    @property
    def is_storage(self) -> bool:
        """Whether it is a battery."""
        return "soc_max_kwh" in self.keys

    @property
    def grid_forming(self) -> bool:
        """Whether it can energise an island."""
        return self.keys.get("grid_forming", True)


def kind_named(*texts: str) -> str | None:
    """Solar or wind, if a generator's type or name says so."""
    return next((kind for text in texts for kind, words in _KINDS.items() if words.search(text)), None)


def spare_kvar(rating_kva: float, p_kw: float) -> float:
    """The kvar that are left at full power. The model limits kW and kvar apart, so both must fit at once."""
    return math.sqrt(max(rating_kva**2 - p_kw**2, 0))


def generator(name: str, p_kw: float, q_kvar: float, kind: str | None) -> dict[str, Any]:
    """One that follows the grid. Solar and wind get no kvar, or a plan could count on those at night too."""
    ratings = {"p_max_kw": p_kw, "q_max_kvar": 0.0 if kind else q_kvar}
    return {"id": name, **ratings, "grid_forming": False, "controllable": not kind, "kind": kind}


def assumptions(plant: Plant) -> Iterator[tuple[Kind, str]]:
    """What a plan will count on, and so the user should confirm."""
    if not plant.keys.get("controllable", True):
        yield (
            "default",
            "a plan does not count on solar and wind, or set their output (or give --controllable)",
        )
        return
    if kind := plant.keys.get("kind"):
        yield (
            "assumed",
            f"generators that are {kind}, by their type or name, give only what a {kind} profile allows",
        )
    elif not plant.is_storage and "fuel_kwh" not in plant.keys:
        yield "assumed", "generators can give their full power at any time, and never run out of fuel"
    if plant.grid_forming:
        yield "assumed", "sources are grid-forming: each can start without the grid, and hold up an island"
    else:
        yield "default", "sources run only where something else holds the voltage (or give --grid-forming)"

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
    "solar": r"[a-z]*solar(?!i)[a-z]*|photovolt[a-z]*|pv(?!c\b)[a-z]*",
    "wind": r"(?:o(?:n|ff)shore)?wind(?:farm|park|mill|power|plant|(?:turb|gen|kraft|energ)[a-z]*)?|wp|wtg?",
    "fuel": r"diesel|gas|biogas|biomass|chp|genset|fuel",
}
_KIND = re.compile("|".join(rf"\b(?P<{kind}>{words})s?\b" for kind, words in _KINDS.items()))
_WORD = re.compile(r"PV(?=[a-z])|[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


class Plant(NamedTuple):
    """A generator or battery at a bus. `keys` are its fields in the scenario format, apart from `start`."""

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

    @property
    def is_controllable(self) -> bool:
        """Whether a plan may set its output."""
        return self.keys.get("controllable", True)


def kind_named(*texts: str) -> str | None:
    """Solar or wind, if a word of a generator's type or name says so.

    The last such word counts, as in "Gas Works solar" and "Windmill Lane diesel".
    """
    for text in texts:
        found = [match.lastgroup for match in _KIND.finditer(" ".join(_WORD.findall(text)).lower())]
        if found:
            return None if found[-1] == "fuel" else found[-1]
    return None


def spare_kvar(rating_kva: float, p_kw: float) -> float:
    """The kvar that are left at full power. The model limits kW and kvar apart, so both must fit at once."""
    return math.sqrt(max(rating_kva**2 - p_kw**2, 0))


def generator(name: str, p_kw: float, q_kvar: float, kind: str | None) -> dict[str, Any]:
    """A grid-following generator. Solar and wind get no kvar, since a plan would count on them at night."""
    ratings = {"p_max_kw": p_kw, "q_max_kvar": 0.0 if kind else q_kvar}
    return {"id": name, **ratings, "grid_forming": False, "controllable": not kind, "kind": kind}


def battery(
    name: str, charge_kw: float, discharge_kw: float, q_kvar: float, kwh: tuple[float, float, float]
) -> dict[str, Any]:
    """A grid-following battery. `kwh` are its least, initial and greatest energy."""
    keys = {"id": name, "charge_max_kw": charge_kw, "discharge_max_kw": discharge_kw, "q_max_kvar": q_kvar}
    keys |= dict(zip(("soc_min_kwh", "soc_initial_kwh", "soc_max_kwh"), kwh, strict=True))
    return keys | {"charge_efficiency": EFFICIENCY, "discharge_efficiency": EFFICIENCY, "grid_forming": False}


def assumptions(plant: Plant) -> Iterator[tuple[Kind, str]]:
    """What a plan will count on, and so the user should confirm."""
    if not plant.is_controllable:
        text = "a plan does not count on solar and wind, or set their output (or give --controllable)"
        yield "default", text
        return
    if plant.is_storage and not plant.keys["soc_max_kwh"]:
        yield "assumed", "storage whose capacity is not given holds no energy (or edit its soc_max_kwh)"
    if kind := plant.keys.get("kind"):
        text = f"generators that are {kind}, by their type or name, give only what a {kind} profile allows"
        yield "assumed", text
    elif not plant.is_storage and "fuel_kwh" not in plant.keys:
        yield "assumed", "generators can give their full power at any time, and never run out of fuel"
    if plant.grid_forming:
        yield "assumed", "sources are grid-forming: each can start without the grid, and hold up an island"
    else:
        yield "default", "sources run only where something else holds the voltage (or give --grid-forming)"

"""From a reader's feeder to a `Network`: one voltage base, radial when intact, one load to a node."""

import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...loading import parse_network
from ...model.network import ALL_PHASES, LOW_VOLTAGE_KV, Network
from ..feeder import Feeder, Link
from ..generation import assumptions
from ..names import BranchNames, Names
from .buses import fold_secondaries, split_loads
from .distflow import feeding_links
from .fixed_support import keep_fixed_support
from .loops import open_loops
from .ties import drop_retired_lines
from .voltage_support import absorb_voltage_support, drop_voltage_support

_DEFAULT_LIMITS = 0.95, 1.05
_PROTECTION = re.compile(r"fuse|sectionali[sz]|(?<![a-z])sect(?![a-z])", re.IGNORECASE)
_SAME_LEVEL = 1e-3


@dataclass(frozen=True)
class Adjustments:
    """What the user changes on the way in. `import_feeder` explains each."""

    base_kv: float | None
    v_min: float | None
    v_max: float | None
    voltage: float | None
    load_scale: float
    rating_scale: float
    switches: Collection[str]
    voltage_support: bool
    fuses: bool
    primary: bool
    grid_forming: Collection[str]
    controllable: Collection[str]

    def __post_init__(self) -> None:
        for name in ("base_kv", "v_min", "v_max", "voltage", "load_scale", "rating_scale"):
            value = getattr(self, name)
            if value is not None and not (1e-6 < value < 1e6 or (name, value) == ("rating_scale", math.inf)):
                raise InputError(f"--{name.replace('_', '-')} is {value}. Give a positive number.")


def reduce_feeder(feeder: Feeder, adjustments: Adjustments) -> Network:
    """The network of the recovery model. Every change is added to the feeder's notes."""
    name_links(feeder)
    plants = (plant for bus in feeder.buses.values() for plant in bus.plants)
    if not feeder.substations and not any(plant.grid_forming for plant in plants):
        raise feeder.refuse("has no substation (a slack bus, external grid or voltage source). Add one.")
    for name, voltage in feeder.substations.items():
        if not 0.5 <= voltage <= 1.5:
            raise feeder.refuse(f"the substation at {name} has a voltage of {voltage}. Give it in per unit.")
    marks_switches = any(link.switch and not link.is_out_of_service for link in feeder.links)
    _add_switches(feeder, adjustments.switches)
    if adjustments.fuses:
        _switch_fuses(feeder)
    drop_retired_lines(feeder, marks_switches=marks_switches)
    _declare_sources(feeder, adjustments)
    open_loops(feeder)
    base_kv = _base_kv(feeder, adjustments.base_kv)
    if adjustments.primary:
        fold_secondaries(feeder)
    split_loads(feeder)
    v_min, v_max = _limits(feeder, adjustments)
    if adjustments.voltage_support and feeder.is_balanced:
        keep_fixed_support(feeder, v_min, v_max)
    elif adjustments.voltage_support:
        absorb_voltage_support(feeder, v_max)
    else:
        drop_voltage_support(feeder)
    if adjustments.voltage is not None:
        feeder.substations = dict.fromkeys(feeder.substations, adjustments.voltage)
    v_min, v_max = _admit_substations(feeder, (v_min, v_max), adjustments)
    _fill_positions(feeder)
    document = {"base_kv": _tidy(base_kv), "v_min": v_min, "v_max": v_max}
    document |= _elements(feeder, base_kv, adjustments) | _sources(feeder)
    return parse_network(document, feeder.origin)


def _drop_unused(feeder: Feeder) -> None:
    for name in [name for name, bus in feeder.buses.items() if not bus.in_service]:
        feeder.notes.add("dropped", "buses that are out of service, with their loads", name)
        for plant in feeder.buses[name].plants:
            feeder.notes.add("dropped", "generation at buses that are out of service", plant.keys["id"])
        feeder.substations.pop(name, None)
        del feeder.buses[name]
    links, feeder.links = feeder.links, []
    for link in links:
        if link.start != link.end and link.start in feeder.buses and link.end in feeder.buses:
            feeder.links.append(link)
        else:
            feeder.notes.add("dropped", "branches that do not join two buses in service", link.element)


def name_links(feeder: Feeder) -> None:
    """Drop what is out of service, and give each link that is left the id of its branch."""
    _drop_unused(feeder)
    uses: Counter[str] = Counter()
    for link in feeder.links:
        name = link.id or f"{link.start}-{link.end}"
        uses[name] += 1
        link.id = name if uses[name] == 1 else f"{name}#{uses[name]}"


def _add_switches(feeder: Feeder, switches: Collection[str]) -> None:
    names = BranchNames((link.id, link.start, link.end) for link in feeder.links)
    chosen = {names.resolve(name, "--switch") for name in switches if name != "all"}
    for link in feeder.links:
        if "all" in switches or link.id in chosen:
            link.switch, link.is_out_of_service = True, False


def _declare_sources(feeder: Feeder, adjustments: Adjustments) -> None:
    """Give the sources what the user says that they can do. "all" makes no solar or wind grid-forming."""
    plants = {plant.keys["id"]: plant for bus in feeder.buses.values() for plant in bus.plants}
    names = Names("source", plants)
    for key, chosen in (
        ("controllable", adjustments.controllable),
        ("grid_forming", adjustments.grid_forming),
    ):
        option = f"--{key.replace('_', '-')}"
        if chosen and not plants:
            raise InputError(
                f"{option} is for the feeder's own sources, and none is kept. Give --keep-generation."
            )
        named = {names.resolve(name, option) for name in chosen if name != "all"}
        for name, plant in plants.items():
            is_among_all = "all" in chosen and (key == "controllable" or not plant.keys.get("kind"))
            if name in named or is_among_all:
                plant.keys.update({"grid_forming": True} if key == "grid_forming" else {})
                plant.keys.update({} if plant.is_storage else {"controllable": True})


def _switch_fuses(feeder: Feeder) -> None:
    """A transformer or a service drop may be named after the fuse that it lies behind."""
    primary = [x for x in feeder.links if not x.is_transformer and feeder.buses[x.start].kv >= LOW_VOLTAGE_KV]
    found = [link for link in feeder.links if link.is_fuse] + [x for x in primary if _PROTECTION.search(x.id)]
    for link in found:
        link.switch, link.is_out_of_service = True, False
        feeder.notes.add(
            "assumed", "branches with a fuse, or named as a fuse or sectionaliser, are switches", link.id
        )
    if not found:
        feeder.notes.add("warning", "no branch has a fuse, or is named as one. Name switches with --switch")


def _admit_substations(
    feeder: Feeder, limits: tuple[float, float], given: Adjustments
) -> tuple[float, float]:
    """The limits, widened to the substations' voltages unless the user set them."""
    (v_min, v_max), voltages = limits, feeder.substations
    if not voltages:
        return limits
    lowest, highest = min(voltages, key=voltages.__getitem__), max(voltages, key=voltages.__getitem__)
    for option, limit, is_given, name, is_outside in (
        ("--v-min", v_min, given.v_min, lowest, voltages[lowest] < v_min),
        ("--v-max", v_max, given.v_max, highest, voltages[highest] > v_max),
    ):
        found = f"the substation at {name} is at {voltages[name]:g} pu, with any tap that all its load passes"
        if is_outside and is_given:
            raise feeder.refuse(f"{found}, beyond {option} {limit:g}. Change that, or give --voltage.")
        if is_outside:
            feeder.notes.add(
                "assumed", f"{found}, so the limit of {limit:g} moves there. {option} sets another"
            )
    return min(v_min, voltages[lowest]), max(v_max, voltages[highest])


def _limits(feeder: Feeder, adjustments: Adjustments) -> tuple[float, float]:
    limits = []
    for name, default in zip(("v_min", "v_max"), _DEFAULT_LIMITS, strict=True):
        given = getattr(adjustments, name) or getattr(feeder, name)
        if not given:
            feeder.notes.add("assumed", "voltage limits that the input does not give", f"{name} {default}")
        limits.append(given or default)
    return limits[0], limits[1]


def _base_kv(feeder: Feeder, chosen: float | None) -> float:
    lines = [feeder.buses[link.start].kv for link in feeder.links if not link.is_transformer]
    primary = (
        [kv for kv in lines if kv >= LOW_VOLTAGE_KV] or lines or [bus.kv for bus in feeder.buses.values()]
    )
    base_kv = chosen or float(f"{Counter(primary).most_common(1)[0][0]:.6g}")
    levels = sorted({float(f"{bus.kv:.4g}") for bus in feeder.buses.values()} - {float(f"{base_kv:.4g}")})
    if levels:
        text = f"other voltage levels are referred to {base_kv:g} kV"
        feeder.notes.add("approximated", text, *(f"{kv:g} kV" for kv in levels))
    return base_kv


def _fill_positions(feeder: Feeder) -> None:
    placed = [name for name, bus in feeder.buses.items() if bus.position]
    for name, link in feeding_links(placed, feeder.links).items():
        feeder.buses[name].position = feeder.buses[link.start].position
        feeder.notes.add("assumed", "buses without coordinates take a neighbour's", name)


def _elements(feeder: Feeder, base_kv: float, adjustments: Adjustments) -> dict[str, Any]:
    ratings = adjustments.rating_scale if math.isfinite(adjustments.rating_scale) else 0.0
    nodes = [
        {
            "id": name,
            "p_kw": _tidy(bus.load_kva.real * adjustments.load_scale),
            "q_kvar": _tidy(bus.load_kva.imag * adjustments.load_scale),
            "weight": bus.weight,
            "shunt_kw": _tidy(bus.kept_shunt_kva.real),
            "shunt_kvar": _tidy(bus.kept_shunt_kva.imag),
            "netted_kvar": _tidy(bus.netted_kvar * adjustments.load_scale),
            **dict(zip("xy", bus.position or (), strict=False)),
            "phases": next(iter(bus.phases_in_use()), ALL_PHASES),
            "customers": math.ceil(sum(bus.customers.values())) if bus.customers else None,
            "kv": None if math.isclose(bus.kv, base_kv, rel_tol=_SAME_LEVEL) else float(f"{bus.kv:.4g}"),
        }
        for name, bus in feeder.buses.items()
    ]

    def electrical(link: Link) -> dict[str, float | None]:
        return {
            "r_ohm": _tidy(link.z_pu.real * base_kv**2),
            "x_ohm": _tidy(link.z_pu.imag * base_kv**2),
            "s_max_kva": _tidy((link.rating_kva or 0.0) * ratings) or None,
        }

    branches = [
        {
            "id": link.id,
            "from": link.start,
            "to": link.end,
            "rated_current": bool(link.is_current and link.rating_kva and ratings),
            "fixed_tap": link.is_fixed_tap,
            "shunt_kw": _tidy(link.shunt_kva.real),
            "shunt_kvar": _tidy(link.shunt_kva.imag),
            "live_end": {link.start: "from", link.end: "to"}.get(link.live_bus or "")
            if link.shunt_kva
            else None,
            **electrical(link),
            "without": [{"id": name, **electrical(rest)} for name, rest in (link.without or {}).items()],
            "switch": link.switch,
            "normally_open": link.is_open,
            "phases": link.phases,
            "boost_pu": round(link.ratio - 1, 6),
            "length_km": _tidy(link.length_km) if link.length_km and link.length_km > 0 else None,
        }
        for link in feeder.links
    ]
    substations = [{"node": name, "voltage": voltage} for name, voltage in feeder.substations.items()]
    return {"substations": substations, "nodes": nodes, "branches": branches}


def _sources(feeder: Feeder) -> dict[str, Any]:
    sources: dict[str, Any] = {"generators": [], "storage": []}
    for name, bus in feeder.buses.items():
        for plant in bus.plants:
            keys = {key: _tidy(v) if isinstance(v, float) else v for key, v in plant.keys.items()}
            sources["storage" if plant.is_storage else "generators"].append(
                keys | {"start": name, "fixed": True}
            )
            for kind, text in assumptions(plant):
                feeder.notes.add(kind, text, plant.keys["id"])
    return sources


def _tidy(value: float) -> float:
    """Eight digits, which hides the noise of going through per unit."""
    return float(f"{value:.8g}")

"""From a reader's feeder to a `Network`: one voltage base, radial when intact, one load to a node."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from statistics import mode
from typing import Any

from ...errors import InputError
from ...loading import parse_network
from ...model.network import ALL_PHASES, LOW_VOLTAGE_KV, Network
from ..feeder import Feeder, Link
from ..generation import Plant, assumptions
from ..names import BranchNames, Names
from .buses import fold_secondaries, node_of_load, split_loads
from .fixed_support import keep_fixed_support
from .loops import open_loops
from .ties import drop_retired_lines
from .tracing import feeding_links
from .voltage_support import absorb_voltage_support, drop_voltage_support

_PROTECTION = re.compile(r"fuse|sectionali[sz]|(?<![a-z])sect(?![a-z])", re.IGNORECASE)
_SAME_LEVEL = 1e-3  # voltage levels that differ by less than this share are one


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


def reduce_feeder(feeder: Feeder, adjustments: Adjustments, source_model: dict[str, Any] | None) -> Network:
    """The network, which records `source_model` if there is one. Each change gets a note in the feeder."""
    name_links(feeder)
    if not feeder.substations and not any(plant.grid_forming for plant in feeder.plants):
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
    v_min = _voltage_limit(feeder, "v_min", adjustments.v_min, default_pu=0.95)
    v_max = _voltage_limit(feeder, "v_max", adjustments.v_max, default_pu=1.05)
    if adjustments.voltage_support and feeder.is_balanced:
        keep_fixed_support(feeder, v_min, v_max)
    elif adjustments.voltage_support:
        absorb_voltage_support(feeder, v_max)
    else:
        drop_voltage_support(feeder)
    if adjustments.voltage is not None:
        feeder.substations = dict.fromkeys(feeder.substations, adjustments.voltage)
    v_min = _admitting_substations(feeder, "--v-min", v_min, min, is_given=bool(adjustments.v_min))
    v_max = _admitting_substations(feeder, "--v-max", v_max, max, is_given=bool(adjustments.v_max))
    _fill_positions(feeder)
    document: dict[str, Any] = {"base_kv": _tidy(base_kv), "v_min": v_min, "v_max": v_max}
    document |= _elements(feeder, base_kv, adjustments) | _sources(feeder)
    if source_model:
        document["source_model"] = source_model | {"uncontrollable": _solar_and_wind(feeder)}
        where = "in this OpenDSS model" if feeder.sha256 else "under AC power flow"
        feeder.notes.add("default", f"plans on this network must pass {where} (or give --no-record-source)")
    return parse_network(document, feeder.origin)


def name_links(feeder: Feeder) -> None:
    """Drop the buses that are out of service, and give each link that is left the id of its branch."""
    for name in [name for name, bus in feeder.buses.items() if not bus.in_service]:
        feeder.notes.add("dropped", "buses that are out of service, with their loads", name)
        for plant in feeder.buses[name].plants:
            feeder.notes.add("dropped", "generation at buses that are out of service", plant.keys["id"])
        feeder.substations.pop(name, None)
        del feeder.buses[name]
    links, feeder.links, uses = feeder.links, [], Counter[str]()
    for link in links:
        if link.start != link.end and link.start in feeder.buses and link.end in feeder.buses:
            name = link.id or f"{link.start}-{link.end}"
            uses[name] += 1
            link.id = name if uses[name] == 1 else f"{name}#{uses[name]}"
            feeder.links.append(link)
        else:
            feeder.notes.add("dropped", "branches that do not join two buses in service", link.element)


def _add_switches(feeder: Feeder, switches: Collection[str]) -> None:
    names = BranchNames((link.id, link.start, link.end) for link in feeder.links)
    chosen = {names.resolve(name, "--switch") for name in switches if name != "all"}
    for link in feeder.links:
        if "all" in switches or link.id in chosen:
            link.switch, link.is_out_of_service = True, False


def _declare_sources(feeder: Feeder, adjustments: Adjustments) -> None:
    """Give the sources what the user says that they can do. "all" makes no solar or wind grid-forming."""
    plants = {plant.keys["id"]: plant for plant in feeder.plants}
    names = Names("source", plants)
    for key in ("controllable", "grid_forming"):
        option, chosen = f"--{key.replace('_', '-')}", getattr(adjustments, key)
        if chosen and not plants:
            mend = "Give --keep-generation."
            raise InputError(f"{option} is for the feeder's own sources, and none is kept. {mend}")
        named = {names.resolve(name, option) for name in chosen if name != "all"}
        for name, plant in plants.items():
            if name in named or ("all" in chosen and (key == "controllable" or not plant.keys.get("kind"))):
                plant.keys["grid_forming"] = key == "grid_forming" or plant.grid_forming
                if not plant.is_storage:  # a source that forms a grid must take set points too
                    plant.keys["controllable"] = True


def _switch_fuses(feeder: Feeder) -> None:
    """Make fuses switches. A name counts only on primary lines, since others are named after their fuse."""
    primary = [x for x in feeder.links if not x.is_transformer and feeder.buses[x.start].kv >= LOW_VOLTAGE_KV]
    found = [link for link in feeder.links if link.is_fuse] + [x for x in primary if _PROTECTION.search(x.id)]
    for link in found:
        link.switch, link.is_out_of_service = True, False
        text = "branches with a fuse, or named as a fuse or sectionaliser, are switches"
        feeder.notes.add("assumed", text, link.id)
    if not found:
        feeder.notes.add("warning", "no branch has a fuse, or is named as one. Name switches with --switch")


def _admitting_substations(
    feeder: Feeder, option: str, limit_pu: float, extreme: Callable[..., Any], is_given: bool
) -> float:
    """A voltage limit, widened to the `extreme` of the substations' voltages unless the user gave it."""
    voltages = feeder.substations
    name = extreme(voltages, key=voltages.get, default=None)
    if name is None or extreme(limit_pu, voltages[name]) == limit_pu:
        return limit_pu
    found = f"the substation at {name} is at {voltages[name]:g} pu, with any tap that all its load passes"
    if is_given:
        raise feeder.refuse(f"{found}, beyond {option} {limit_pu:g}. Change that, or give --voltage.")
    feeder.notes.add("assumed", f"{found}, so the limit of {limit_pu:g} moves there. {option} sets another")
    return voltages[name]


def _voltage_limit(feeder: Feeder, name: str, given_pu: float | None, default_pu: float) -> float:
    if not (limit_pu := given_pu or getattr(feeder, name)):
        feeder.notes.add("assumed", "voltage limits that the input does not give", f"{name} {default_pu}")
    return limit_pu or default_pu


def _base_kv(feeder: Feeder, chosen: float | None) -> float:
    """The voltage base: the user's, or else the primary level that has the most lines."""
    lines = [feeder.buses[link.start].kv for link in feeder.links if not link.is_transformer]
    candidates = (
        [kv for kv in lines if kv >= LOW_VOLTAGE_KV] or lines or [x.kv for x in feeder.buses.values()]
    )
    base_kv = chosen or float(f"{mode(candidates):.6g}")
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


def _source(plant: Plant, node: str) -> dict[str, Any]:
    keys = {key: _tidy(value) if isinstance(value, float) else value for key, value in plant.keys.items()}
    return keys | {"start": node, "fixed": True}


def _sources(feeder: Feeder) -> dict[str, Any]:
    sources: dict[str, Any] = {"generators": [], "storage": []}
    for name, bus in feeder.buses.items():
        for plant in bus.plants:
            sources["storage" if plant.is_storage else "generators"].append(_source(plant, name))
            for kind, text in assumptions(plant):
                feeder.notes.add(kind, text, plant.keys["id"])
    return sources


def _solar_and_wind(feeder: Feeder) -> list[dict[str, Any]]:
    """The solar and wind that were dropped, each at the node for its phases if its bus has one."""
    units = [
        _source(plant, node if (node := node_of_load(name, plant.phases)) in feeder.buses else name)
        for name, bus in feeder.buses.items()
        for plant in bus.solar_and_wind
    ]
    for unit in units:
        text = (
            "`assemble` puts solar and wind back, for the orders to disconnect (or give --no-record-source)"
        )
        feeder.notes.add("default", text, unit["id"])
    return units


def _tidy(value: float) -> float:
    """Eight digits, which hides the noise of going through per unit."""
    return float(f"{value:.8g}")

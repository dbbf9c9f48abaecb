"""Reading damage lists, fleets and sites from tables, as the mappings of the scenario format."""

import math
from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ..names import Names
from ..network_tables import END_COLUMNS
from ..tables.columns import KVAR, KW, KWH, PLAIN, SHARE, Column, Layout, words_of
from ..tables.coordinates import NODE_NAMES
from ..tables.table import Reading, Row, Source, read_table

Item = dict[str, Any]
_FLEET = (
    Column("id", "unit unit_id crew crew_id", required=True),
    Column("name"),
    Column("kind", "type"),
    Column("depot", loose_names="yard"),
    Column("start", f"location site base {NODE_NAMES}"),
    Column("capacity", "resources resource_capacity", PLAIN),
    Column("p_max", "_ p power rating capacity", KW),
    Column("q_max", "_ q", KVAR),
    Column("charge_max", "charge", KW),
    Column("discharge_max", "discharge", KW),
    Column("soc_min", "", KWH),
    Column("soc_max", "_ energy capacity", KWH),
    Column("soc_initial", "soc initial_soc", KWH),
    Column("charge_efficiency", "", SHARE),
    Column("discharge_efficiency", "", SHARE),
)
_QUANTITIES = {column.key for column in _FLEET if column.units}
_USED_BY = {"crews": {"capacity"}, "generators": {"p_max", "q_max"}, "storage": _QUANTITIES - {"capacity"}}
_KINDS = {
    word: kind
    for kind, words in (
        ("crews", "crew crews repaircrew rc"),
        ("generators", "generator generators mobilegenerator gen meg"),
        ("storage", "storage battery mobilestorage mess bess"),
    )
    for word in words.split()
}
_SITES = Layout("sites", (Column("id", f"site {NODE_NAMES}", required=True), Column("slots", "", PLAIN)))
_KVAR_PER_KW = 0.75  # power factor 0.8, at which generating sets are rated
_EFFICIENCY = 0.95


def whole_periods(periods: float) -> int:
    """Rounded up, so that no plan counts on time that it does not have."""
    return math.ceil(round(periods, 6))


def read_damage(source: Source, branches: Names, units: Mapping[str, float], reading: Reading) -> list[Item]:
    """One row per fault, or one per fault and crew. `units` gives the periods in each unit of time."""
    columns = (
        Column("branch", "id line branch_id line_id damaged_branch fault"),
        *END_COLUMNS,
        Column("repair", "_ repair_time time duration repair_duration", units, required=True),
        Column("resources", "resource resources_needed", PLAIN),
        Column("crew", "crew_id"),
    )
    table = read_table(source, Layout("damage", columns), reading)
    faults: dict[str, Item] = {}
    for row in table:
        branch, crew, exact = _branch_in(row, branches), row.text("crew"), row.number("repair")
        periods, resources = whole_periods(exact), row.number("resources", 0)
        if not row.text("resources"):
            reading.notes.add("assumed", "repairs that state no resources need none", branch)
        if not periods:
            raise row.refuse("repair", "is no time at all. Give the time that the repair takes.")
        if not math.isclose(periods, exact):
            reading.notes.add("approximated", "repair times are rounded up to whole periods", branch)
        fault = faults.setdefault(branch, {"branch": branch, "repair_periods": {}, "resources": resources})
        times = fault["repair_periods"]
        if isinstance(times, int) or crew in times or (times and not crew):
            raise InputError(f"{row.place()}: the branch {branch!r} appears twice. Remove one row.")
        if row.text("resources") and resources != fault["resources"]:
            raise row.refuse("resources", f"differs from an earlier row for {branch!r}. Make them equal.")
        fault["repair_periods"] = times | {str(crew): periods} if crew else periods
    return list(faults.values())


def _branch_in(row: Row, branches: Names) -> str:
    """A branch is named by its id or by its two ends, which may stand beside a column of fault numbers."""
    if not (row.text("from") or row.text("to")):
        return row.name("branch", branches)
    between = f"{row.name('from')}-{row.name('to')}"
    named = branches.matches(row.text("branch"))
    if len(named) == 1 and named[0] in branches.matches(between):
        return named[0]
    if named and words_of(row.table.headings[row.table.index["branch"]]) not in (["id"], ["fault"]):
        raise row.refuse("branch", f"does not join {between}. Correct one of them.")
    return branches.resolve(between, row.place())


def read_fleet(source: Source, role: str, nodes: Names, reading: Reading) -> dict[str, list[Item]]:
    """Crews, generators and storage by kind. A crew without a capacity has None."""
    fleet: dict[str, list[Item]] = {kind: [] for kind in _USED_BY}
    for name, row in read_table(source, Layout(role, _FLEET), reading).by_name("id").items():
        given = {key for key in _QUANTITIES if row.text(key)}
        kind = _kind_of(row, given)
        if stray := sorted(given - _USED_BY[kind]):
            raise row.refuse(stray[0], f"does not apply to {kind}. Empty the cell, or correct the kind.")
        keys = ("depot", "start") if kind == "crews" else ("start", "depot")
        place = max(keys, key=lambda key: (bool(row.text(key)), key in row.table.index))
        if kind == "crews":
            unit = {"depot": row.name(place), "capacity": row.optional("capacity")}
        else:
            unit = {"start": row.name(place, nodes)} | _ratings(row, kind)
        fleet[kind].append({"id": name} | unit)
    return fleet


def _kind_of(row: Row, given: set[str]) -> str:
    if not row.text("kind"):
        return next((kind for kind, keys in _USED_BY.items() if given <= keys), "storage")
    if (kind := _KINDS.get("".join(words_of(row.text("kind"))))) is None:
        raise row.refuse("kind", "should be crew, generator or storage.")
    return kind


def _ratings(row: Row, kind: str) -> Item:
    def value(key: str, default: float, rule: str) -> float:
        if not row.text(key):
            row.table.reading.notes.add("assumed", f"{key} is {rule} where it is not given", row.name("id"))
        return row.number(key, default)

    p_kw = row.number("discharge_max" if row.text("discharge_max") else "p_max")
    ratings = {"q_max_kvar": value("q_max", _KVAR_PER_KW * p_kw, f"{_KVAR_PER_KW} of the kW")}
    if kind == "generators":
        return {"p_max_kw": p_kw} | ratings
    full_kwh = row.number("soc_max")
    ratings |= {
        "charge_max_kw": value("charge_max", p_kw, "the discharge limit"),
        "discharge_max_kw": p_kw,
        "soc_min_kwh": value("soc_min", 0, "0"),
        "soc_max_kwh": full_kwh,
        "soc_initial_kwh": value("soc_initial", full_kwh, "full"),
    }
    for key in ("charge_efficiency", "discharge_efficiency"):
        ratings[key] = round(value(key, _EFFICIENCY, str(_EFFICIENCY)), 12)
        if not 0 < ratings[key] <= 1:
            raise row.refuse(key, "should be above 0 and at most 1. Write 0.95 or 95%.")
    return ratings


def read_sites(source: Source, nodes: Names, reading: Reading) -> list[Item]:
    """The nodes at which sources can connect."""
    rows = read_table(source, _SITES, reading).by_name("id", nodes)
    for row in rows.values():
        if (slots := row.number("slots", 1)) < 1 or not float(slots).is_integer():
            raise row.refuse("slots", "should be a whole number, 1 or more.")
    return [{"node": name, "slots": int(row.number("slots", 1))} for name, row in rows.items()]

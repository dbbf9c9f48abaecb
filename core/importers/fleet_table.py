"""Reading crews and sources from a table, as the mappings of the scenario format."""

from collections.abc import Collection, Iterable, Mapping

from ..files.moments import time_of_day
from ..model.network import ALL_PHASES
from ..model.sources import Generator, Storage
from .energy_columns import CHARGE_UNITS, DELIVERY_COLUMNS, FUEL_COLUMNS, charge_kwh, fuel_kwh, refuelling
from .feeder import GENERATION_NOT_KEPT, Feeder
from .generation import EFFICIENCY, KVAR_PER_KW, Plant, kind_named
from .names import Names
from .reduction.reach import normal_phases
from .tables.columns import KVAR, KW, KWH, PLAIN, SHARE, Column, TableLayout, by_word, squeezed
from .tables.coordinates import NODE_NAMES
from .tables.phases import PHASES_COLUMN, phases_by_row
from .tables.shifts import SHIFT_COLUMNS, is_roster, read_shift
from .tables.statuses import AVAILABILITY_COLUMN, IS_USABLE, Item, Listing
from .tables.table import Reading, Row, Source, Table, read_table
from .tables.timeline import DATE_COLUMNS, Timeline

UNITS = ("crews", "generators", "storage")
ID_COLUMNS = (Column("id", "unit unit_id crew crew_id", required=True), Column("name"))
_UNIT_COLUMNS = (
    *ID_COLUMNS,
    Column("kind", "type"),
    Column("depot", loose_names="yard"),
    Column("start", f"location site base {NODE_NAMES}"),
    Column("capacity", "resources resource_capacity", PLAIN),
    Column("p_max", "_ p power rating capacity", KW),
    Column("q_max", "_ q", KVAR),
    Column("charge_max", "charge", KW),
    Column("discharge_max", "discharge", KW),
    Column("soc_min", "min_soc minimum_soc min_state_of_charge", CHARGE_UNITS),
    Column("soc_max", "_ energy capacity", KWH),
    Column("soc_initial", "soc initial_soc state_of_charge charge charge_level battery_level", CHARGE_UNITS),
    Column("charge_efficiency", "", SHARE),
    Column("discharge_efficiency", "", SHARE),
    *FUEL_COLUMNS,
    Column("fixed", "is_fixed stationary"),
    Column("grid_forming", "forming is_grid_forming black_start"),
    Column("controllable", "is_controllable dispatchable curtailable"),
    AVAILABILITY_COLUMN,
)
FLEET = TableLayout(
    "fleet", (*_UNIT_COLUMNS, *DELIVERY_COLUMNS, *SHIFT_COLUMNS, *DATE_COLUMNS), remarks="vehicle truck"
)
_FUEL = {column.key for column in FUEL_COLUMNS if column.units}
_QUANTITIES = {column.key for column in _UNIT_COLUMNS if column.units}
_FLAGS = {"fixed", "grid_forming", "controllable"}
_OF_SOURCES = _FLAGS | {"available_from"}
_USED_BY = {
    "crews": {"capacity", "available_from", "available_until", "shift"},
    "generators": {"p_max", "q_max", *(column.key for column in DELIVERY_COLUMNS)} | _FUEL | _OF_SOURCES,
    "storage": _QUANTITIES - {"capacity"} - _FUEL | _OF_SOURCES,
}
_OFF_DUTY = ("offduty", "offshift", "resting")
_WEATHER_KINDS = ("solar", "wind")
_KINDS = by_word(
    {
        "crews": "crew crews repaircrew rc",
        "generators": "generator generators mobilegenerator gen meg genset diesel dieselgenerator",
        "storage": "storage battery mobilestorage mess bess",
        "solar": "solar pv solarpv photovoltaic",
        "wind": "wind windturbine",
    }
)


def read_fleet(
    table: Table,
    nodes: Names,
    timeline: Timeline,
    depots: Collection[str] = (),
    known: Iterable[Generator | Storage] = (),
    *,
    is_news: bool = False,
) -> Listing:
    """The crews, generators and storage in a table. A crew without a capacity has None.

    A mobile source may start at one of `depots`, at a crew's depot in this table, or at a depot that it names
    as such. A row with the id of a `known` source changes it, and an empty cell keeps its value. If the
    table `is_news`, an unknown unit that is out of service may be a source that was left out at the start.
    """
    units = {unit.id: unit for unit in known}
    known_ids, known_depots = Names("source of the network", units), Names("depot", depots)
    fleet, sources = Listing({kind: [] for kind in UNITS}, {}), []
    for name, row in table.by_name("id").items():
        before = next((units[found] for found in known_ids.matches(name)), None)
        is_unknown = before is None and units and not row.text(_place_key(row, "start"))
        is_withdrawn = _is_withdrawn(row, timeline)
        if is_unknown and is_news and is_withdrawn:
            row.note("assumed", "unknown units that are out of service were so from the start", name)
        elif is_unknown:
            mend = f"{known_ids.advice(name)} A new unit needs a `depot` or `start`."
            raise row.refuse("id", f"has no place, and is no source of the network. {mend}")
        if is_withdrawn:
            row.note("dropped", "crews and sources that are out of service", name)
            fleet.left_out[before.id if before else name] = row.text(_place_key(row, "depot"))
        elif (kind := _kind_of(row, before)) == "crews":
            fleet.items[kind].append(_crew(row, timeline, known_depots))
        else:
            sources.append((row, kind, before.to_dict() if before else {}))
    unmanned = (place for place in fleet.left_out.values() if place and not nodes.matches(place))
    yards = Names("depot", (*depots, *(crew["depot"] for crew in fleet.items["crews"]), *unmanned))
    for row, kind, before in sources:
        unit = _source(row, kind, before, forms_grid=True)
        if row.text("available_from"):
            unit["available_from"] = timeline.first_period(row, "available_from")
        if kind != "storage":
            unit |= refuelling(row, unit["p_max_kw"], unit.get("fuel_kwh"), timeline)
        if row.text(_place_key(row, "start")) or not before:
            unit["start"] = _start(row, nodes, None if unit["fixed"] else yards)
        fleet.items[_list_of(kind)].append(unit)
    return fleet


def read_generation_table(feeder: Feeder, source: Source | None, reading: Reading) -> None:
    """Add a table's sources to the feeder. One that states no phases has those that normally reach it."""
    if source is None:
        if reading.keep_generation:
            feeder.notes.add("warning", "no sheet or file is named generation, so there is none to keep")
        return
    if not reading.keep_generation:
        place = source[0].place() if isinstance(source, list) else str(source)
        feeder.notes.add("dropped", GENERATION_NOT_KEPT, place)
        return
    table = read_table(source, TableLayout("generation", (*_UNIT_COLUMNS, PHASES_COLUMN)), reading)
    nodes, phases = Names("node", feeder.buses), phases_by_row(table)
    live = normal_phases(feeder.substations, feeder.links)
    for row in table.by_name("id").values():
        if not row.choice("status", IS_USABLE):
            feeder.notes.add("dropped", "elements that are out of service", row.name("id"))
            continue
        if (kind := _kind_of(row, None)) == "crews":
            raise row.refuse("id", "is no generator or battery. Give it a p_max_kw, or remove it.")
        if kind == "generators" and not row.text("kind"):
            kind = kind_named(row.name("id")) or kind
        keys, bus = _source(row, kind, {"fixed": True}, forms_grid=False), _start(row, nodes, None)
        if not keys["fixed"]:
            raise row.refuse("fixed", "makes it mobile. List it in the storm's fleet instead.")
        feeder.add_plant(bus, Plant(keys, phases.get(row) or live.get(bus) or ALL_PHASES))


def is_out_for_good(row: Row, is_usable: Mapping[str, bool] = IS_USABLE) -> bool:
    """Whether a unit's status puts it out of service, and the row gives no time at which it is back.

    The hours of a roster bring back a crew that is off duty, but not one that is sick or broken down.
    """
    if row.choice("status", is_usable):
        return False
    if squeezed(row.text("status")) in _OFF_DUTY and (row.text("shift") or row.text("available_from")):
        return False
    if is_roster(row):
        return True
    key = "available_from" if row.text("available_from") else "available_until"
    if row.text(key) and (key == "available_until" or squeezed(row.heading(key)) == "from"):
        mend = "Put the time at which it is back under `available_from`, or empty the cell."
        raise row.refuse(key, f"may be a time of its absence, or of its shift. {mend}")
    return not row.text(key)


def _is_withdrawn(row: Row, timeline: Timeline) -> bool:
    """In a list of the whole fleet, two times are a shift, and a time that has passed is no return."""
    if row.choice("status", IS_USABLE) or squeezed(row.text("status")) in _OFF_DUTY:
        return is_out_for_good(row)
    has_two_times = bool(row.text("available_from") and row.text("available_until"))
    return has_two_times or is_out_for_good(row) or timeline.first_period(row, "available_from") == 1


def _list_of(kind: str) -> str:
    return "generators" if kind in _WEATHER_KINDS else kind


def _kind_of(row: Row, before: Generator | Storage | None) -> str:
    """The unit's kind: as its cell, the network or the table's name says, or else as its ratings show."""
    given = {key for keys in _USED_BY.values() for key in keys if row.text(key)}
    if given.isdisjoint(_QUANTITIES - {"capacity"}):  # People often write no for a crew's flags.
        given -= {key for key in given & _FLAGS if not row.flag(key)}
    own = before and ("storage" if isinstance(before, Storage) else before.kind or "generators")
    if not row.text("kind"):
        fitting = (kind for kind, keys in _USED_BY.items() if given <= keys)
        role = row.table.layout.role
        kind = own or (role if role in UNITS else next(fitting, "storage"))
        if kind == "crews" and role != kind and "capacity" in given and not row.text("depot"):
            row.note("assumed", "units without a kind, or any rating in kW, are crews", row.name("id"))
    elif (kind := _KINDS.get(squeezed(row.text("kind")))) is None:
        raise row.refuse("kind", "should be crew, generator, solar, wind or storage.")
    if own and _list_of(own) != _list_of(kind):
        raise row.refuse("id", f"is one of the network's {_list_of(own)}. Correct the kind, or rename it.")
    if stray := sorted(given - _USED_BY[_list_of(kind)]):
        raise row.refuse(stray[0], f"does not apply to {kind}. Empty the cell, or correct the kind.")
    return kind


def _place_key(row: Row, preferred: str) -> str:
    """Whichever of the columns `depot` and `start` gives the unit's place."""
    keys = (preferred, "depot" if preferred == "start" else "start")
    return max(keys, key=lambda key: (bool(row.text(key)), key in row.table.index))


def _crew(row: Row, timeline: Timeline, depots: Names) -> Item:
    if time_of_day(row.text("start")) is not None:
        raise row.refuse("start", "is a time, but the column is for a place. Head it `available_from`.")
    key = _place_key(row, "depot")
    crew = {"id": row.name("id"), "depot": row.name(key, depots if depots.matches(row.text(key)) else None)}
    always = {"available_from": 1, "available_until": None}
    return crew | {"capacity": row.optional("capacity")} | always | read_shift(row, timeline)


def _start(row: Row, nodes: Names, yards: Names | None) -> str:
    """A node or, for a mobile source, a yard. An unknown name is a yard only in the column of depots."""
    key = _place_key(row, "start")
    name = row.name(key)
    if yards is None or nodes.matches(name):
        return row.name(key, nodes)
    if yards.matches(name):
        return row.name(key, yards)
    if key != "depot":
        mend = "If it is a yard, list it in the table of places, or name it in a column `depot`."
        raise row.refuse(key, f"is not a node. {nodes.advice(name)} {mend}")
    return name


def _source(row: Row, kind: str, before: Item, *, forms_grid: bool) -> Item:
    """All keys but `start`. An empty cell takes its value from `before`, if that has one.

    `forms_grid` is what a generator or battery is taken to do where neither says.
    """

    def flag(key: str, default: bool) -> bool:
        return row.flag(key) if row.text(key) else default

    weather = kind if kind in _WEATHER_KINDS else None
    is_rooftop = weather and before.get("kind") != weather
    controllable = flag(
        "controllable", flag("grid_forming", False) or before.get("controllable", not is_rooftop)
    )
    forms = flag("grid_forming", before.get("grid_forming", forms_grid and not weather) and controllable)
    if not controllable and (forms or kind == "storage"):
        raise row.refuse("controllable", "cannot be so for a battery or a grid-forming source. Correct it.")
    if is_rooftop and not controllable and not row.text("controllable") and forms_grid:
        text = "a plan does not count on solar and wind (or give them yes in a column `controllable`)"
        row.note("default", text, row.name("id"))
    fixed = flag("fixed", before.get("fixed", bool(weather) or not forms))
    if not fixed and not forms:
        raise row.refuse("fixed", "makes it mobile, but only a fixed source can be grid-following.")
    unit = {"id": row.name("id")} | before | {"fixed": fixed, "grid_forming": forms}
    if kind == "storage":
        return unit | _storage_ratings(row, before)
    return unit | _generator_ratings(row, weather, before) | {"controllable": controllable}


def _rating(row: Row, key: str, before: float | None, default: float | None = None, rule: str = "") -> float:
    """The cell's number, or else the network's value, or else a default, which is noted with its `rule`."""
    if before is None and default is not None and not row.text(key):
        row.note("assumed", f"{key} is {rule} where it is not given", row.name("id"))
    return row.number(key, default if before is None else before)


def _kvar(row: Row, before: Item, p_kw: float) -> float:
    return _rating(row, "q_max", before.get("q_max_kvar"), KVAR_PER_KW * p_kw, f"{KVAR_PER_KW} of the kW")


def _generator_ratings(row: Row, weather: str | None, before: Item) -> Item:
    p_kw = _rating(row, "p_max", before.get("p_max_kw"))
    if weather:
        q_kvar = _rating(row, "q_max", before.get("q_max_kvar"), 0.0, "0 for solar and wind")
    else:
        q_kvar = _kvar(row, before, p_kw)
    fuel = {} if (left_kwh := fuel_kwh(row, p_kw)) is None else {"fuel_kwh": left_kwh}
    return {"p_max_kw": p_kw, "q_max_kvar": q_kvar, "kind": weather} | fuel


def _storage_ratings(row: Row, before: Item) -> Item:
    power_key = "discharge_max" if row.text("discharge_max") else "p_max"
    p_kw = _rating(row, power_key, before.get("discharge_max_kw"))
    q_kvar, full_kwh = _kvar(row, before, p_kw), _rating(row, "soc_max", before.get("soc_max_kwh"))

    def charge(key: str, default_kwh: float, rule: str) -> float:
        kwh = charge_kwh(row, key, full_kwh)
        return _rating(row, key, before.get(f"{key}_kwh"), default_kwh, rule) if kwh is None else kwh

    ratings = {
        "q_max_kvar": q_kvar,
        "charge_max_kw": _rating(row, "charge_max", before.get("charge_max_kw"), p_kw, "the discharge limit"),
        "discharge_max_kw": p_kw,
        "soc_min_kwh": charge("soc_min", 0, "0"),
        "soc_max_kwh": full_kwh,
        "soc_initial_kwh": charge("soc_initial", full_kwh, "full"),
    }
    for key in ("charge_efficiency", "discharge_efficiency"):
        ratings[key] = round(_rating(row, key, before.get(key), EFFICIENCY, str(EFFICIENCY)), 12)
        if not 0 < ratings[key] <= 1:
            raise row.refuse(key, "should be above 0 and at most 1. Write 0.95 or 95%.")
    return ratings

"""Reading a feeder from a table of nodes and a table of branches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..errors import InputError
from ..model.network import ALL_PHASES
from .feeder import Bus, Feeder, Link
from .fleet_table import read_generation_table
from .names import DATE_MEND, Names, numbers_in_date, numbers_in_serial
from .reduction.reach import normal_phases
from .tables.columns import KVAR, KW, PLAIN, SHARE, Column, TableLayout, squeezed, words_of
from .tables.coordinates import NODE_NAMES, POSITION_COLUMNS, flaws_noted, position_in
from .tables.discovery import require_sheets_read
from .tables.phases import PHASES_COLUMN, phases_by_row
from .tables.table import Reading, Row, Source, Table, read_table

END_COLUMNS = (
    Column("from", "from_node from_bus fbus bus1 node1 sending_node sending_bus"),
    Column("to", "to_node to_bus tbus bus2 node2 receiving_node receiving_bus"),
)
WEIGHT_COLUMN = Column("weight", "priority_weight load_weight", PLAIN, loose_names="priority")
CUSTOMERS_COLUMN = Column(
    "customers", "customer_count num_customers no_of_customers number_of_customers numcust", PLAIN
)
LOAD_REMARKS = "feeder circuit zone area region district location class category loadtype customertype"
_OHM = {"ohm": 1.0, "ohms": 1.0}
_OHM_PER_KM = {"ohm_per_km": 1.0, "ohm_per_mi": 1 / 1.609344, "ohm_per_mile": 1 / 1.609344}
_NODES = TableLayout(
    "nodes",
    (
        Column("id", NODE_NAMES, required=True),
        Column("name"),
        Column("p", "_ pd pl load demand p_load load_p active_power real_power", KW, required=True),
        Column("q", "_ qd ql load demand q_load load_q reactive_power reactive_load", KVAR),
        Column("power_factor", "pf cos_phi", SHARE),
        WEIGHT_COLUMN,
        Column("base", "_ vn voltage nominal_voltage", {"kv": 1.0}),
        Column("substation", "is_substation slack source"),
        Column("v_set", "voltage v vm substation_voltage", {"pu": 1.0}),
        CUSTOMERS_COLUMN,
        *POSITION_COLUMNS,
        PHASES_COLUMN,
    ),
    remarks=f"{LOAD_REMARKS} z elevation",
)
_BRANCHES = TableLayout(
    "branches",
    (
        Column("id", "branch line branch_id line_id branch_no line_no"),
        Column("name"),
        *(Column(end.key, end.names, required=True) for end in END_COLUMNS),
        Column("r", "resistance", _OHM | _OHM_PER_KM, required=True),
        Column("x", "reactance", _OHM | _OHM_PER_KM, required=True),
        Column("length", "", {"km": 1.0, "m": 1e-3, "mi": 1.609344, "miles": 1.609344, "ft": 3.048e-4}),
        Column("s_max", "_ rating limit capacity s rate_a", {"kva": 1.0, "mva": 1e3}),
        Column("i_max", "rating max_i ampacity current_limit", {"a": 1.0, "amps": 1.0, "ka": 1e3}),
        Column("switch", "has_switch is_switch switchable"),
        Column("normally_open", "open is_open tie is_tie tie_switch"),
        Column("status", "state normal_state switch_state closed normally_closed in_service"),
        PHASES_COLUMN,
    ),
    remarks="feeder circuit zone area region district conductor conductortype cable cabletype linecode "
    "material construction year installed",
)
_STATES = {"open": True, "no": True, "n.o.": True, "closed": False, "nc": False, "n.c.": False, "": False}
_STATES |= {"out of service": True, "retired": True, "disabled": True, "in service": False}
_PER_CONDUCTOR = (
    "ohms and amperes are per conductor, so one phase has 3 times the drop of three, and two 1.5 times"
)


def read_network_tables(
    feeder: Feeder,
    tables: Mapping[str, Source],
    substations: Sequence[str],
    kv: float | None,
    reading: Reading,
) -> None:
    """Fill `feeder` from the tables of nodes, branches and generation. `kv` is for nodes that state none."""
    nodes, branches, generation = tables["nodes"], tables["branches"], tables.get("generation")
    node_rows = _add_nodes(feeder, read_table(nodes, _NODES, reading), kv)
    names = Names("node", feeder.buses)
    feeder.substations |= {names.resolve(name, "--substation"): 1.0 for name in substations}
    for name in feeder.substations:
        feeder.substations[name] = node_rows[name].number("v_set", 1.0)
        if not node_rows[name].text("v_set"):
            feeder.notes.add("assumed", "substations are at 1.0 pu unless --voltage is given", name)
    if not feeder.substations:
        raise feeder.refuse("marks no substation. Add a column `substation`, or give --substation NODE.")
    _add_branches(feeder, read_table(branches, _BRANCHES, reading), names)
    joined = {end for link in feeder.links for end in (link.start, link.end)}
    for name, row in node_rows.items():
        if name not in joined and len(node_rows) > 1:
            mend = "Remove it if it is a total or a note; else the branches may be cut short."
            raise row.refuse("id", f"has no branch. {mend}")
    _assume_phases(feeder)
    sheets = [grid for source in (nodes, branches) if isinstance(source, list) for grid in source]
    require_sheets_read(sheets, (), reading)
    read_generation_table(feeder, generation, reading)
    feeder.record_solar_and_wind(
        lambda copy: read_generation_table(
            copy, generation, replace(reading, keep_generation=True, notes=copy.notes)
        )
    )


def _assume_phases(feeder: Feeder) -> None:
    """A load that states none needs the phases that normally reach it."""
    live = normal_phases(feeder.substations, feeder.links)
    for name, phases in live.items():
        bus = feeder.buses[name]
        if bus.load_kva and not bus.load_by_phases and phases not in ("", ALL_PHASES):
            bus.load_by_phases = {phases: bus.load_kva}
            feeder.notes.add("assumed", "loads that state no phases need all those that reach them", name)


def _first_rows(table: Table, phases: dict[Row, str]) -> dict[str, Row]:
    """Each node's first row. It may have others, for loads on other phases."""
    rows: dict[str, list[Row]] = {}
    for row in table:
        for other in rows.setdefault(row.name("id"), []):
            if row not in phases or phases.get(other, phases[row]) == phases[row]:
                raise row.refuse("id", f"appears twice: also on line {other.line}. Rename or remove one.")
        rows[row.name("id")].append(row)
    return {name: own[0] for name, own in rows.items()}


def _load_kva(feeder: Feeder, row: Row) -> complex:
    p_kw, q_kvar, factor = row.number("p", 0), row.optional("q"), row.number("power_factor", 1)
    if not row.text("p"):
        feeder.notes.add("assumed", "nodes with an empty cell for their kW have no load", row.name("id"))
    if not 0 < factor <= 1:
        raise row.refuse("power_factor", "should be above 0 and at most 1.")
    return complex(p_kw, p_kw * math.tan(math.acos(factor)) if q_kvar is None else q_kvar)


def _if_readable(row: Row, key: str) -> float | None:
    """A number that no plan depends on, so a flaw in it gives a note and not an error."""
    try:
        return row.optional(key)
    except InputError as error:
        row.table.reading.notes.add("dropped", "lengths and customers that cannot be read", str(error))
        return None


def _add_nodes(feeder: Feeder, table: Table, default_kv: float | None) -> dict[str, Row]:
    phases = phases_by_row(table)
    if not (rows := _first_rows(table, phases)):
        raise feeder.refuse("has no rows of nodes. It may be cut short.")
    if not {"q", "power_factor"} & table.index.keys():
        feeder.notes.add("assumed", "there is no column q_kvar or power_factor, so loads draw no kvar")
    weights = weights_of(table, rows)
    for name, row in rows.items():
        if numbers_in_date(name):
            raise row.refuse("id", f"seems to be an id that a spreadsheet turned into a date. {DATE_MEND}")
        kv = row.optional("base") or default_kv
        if kv is None or not 1e-3 < kv < 1e4:
            raise InputError(f"{row.place()}: has no usable voltage. Give --base-kv, or a column base_kv.")
        feeder.buses[name] = Bus(kv, 0j if row in phases else _load_kva(feeder, row), weight=weights[name])
        with flaws_noted(feeder.notes):
            feeder.buses[name].position = position_in(row)
        if row.flag("substation") or ("substation" not in table.index and row.text("v_set")):
            feeder.substations[name] = 1.0
    for row, needed in phases.items():
        feeder.buses[row.name("id")].add_load(_load_kva(feeder, row), needed)
        first = rows[row.name("id")]
        if row.text("weight") not in ("", first.text("weight")):
            raise row.refuse("weight", f"differs from that on line {first.line}. Give a node one weight.")
    for row in table:
        if (customers := _if_readable(row, "customers")) is not None:
            feeder.buses[row.name("id")].customers[phases.get(row, ALL_PHASES)] += customers
    if "substation" not in table.index and len(feeder.substations) == len(rows) > 1:
        feeder.substations.clear()  # a voltage for every node is a result, not a setting
    return rows


def weights_of(table: Table, rows: dict[str, Row], *, lists_all: bool = True) -> dict[str, float]:
    """Each row's weight. A priority may be a weight or a rank with 1 first, so --urgent must say which.

    If the table lists only some loads, even its last rank must outweigh the unlisted ones, which have 1.
    """
    notes, urgent, place = table.reading.notes, table.reading.urgent, table.grid.place()
    words = words_of(table.headings[table.index["weight"]]) if "weight" in table.index else []
    if "priority" not in words or "weight" in words:
        return {name: row.number("weight", 1) for name, row in rows.items()}
    given = {name: row.number("weight") for name, row in rows.items() if row.text("weight")}
    least, most = min(given.values(), default=1.0), max(given.values(), default=1.0)
    if urgent is None and (least < most or (given and not lists_all)):
        raise InputError(
            f"{place}: the priorities run from {least:g} to {most:g}, and either end may come first. "
            f"Give --urgent low if {least:g} does, or --urgent high if they are weights."
        )
    if urgent != "low":
        notes.add("assumed", "priorities are weights, and 1 where none is given")
        return {name: given.get(name, 1.0) for name in rows}
    last = 1 if lists_all else 2
    weights = f"{most - least + last:g} to {last}"
    notes.add("assumed", f"priorities {least:g} to {most:g} become weights {weights}, or 1 if empty")
    return {name: most + last - given[name] if name in given else 1.0 for name in rows}


def _add_branches(feeder: Feeder, table: Table, nodes: Names) -> None:
    switches = {row.text("switch") for row in table}
    lines: dict[object, int] = {}
    phases = phases_by_row(table)
    for row in table:
        start, end = row.name("from", nodes), row.name("to", nodes)
        name = row.name("id") if row.text("id") else ""
        if numbers_in_date(name) or numbers_in_serial(name) == {start, end}:
            raise row.refuse("id", f"seems to be {start}-{end}, made a date by a spreadsheet. {DATE_MEND}")
        if (first := lines.setdefault(name or frozenset((start, end)), row.line)) != row.line:
            raise InputError(
                f"{row.place()}: {name or f'{start}-{end}'!r} appears twice: also on line {first}. "
                "Remove one, or give each its own id."
            )
        if start == end:
            raise row.refuse("to", "is also the branch's other end. Correct one.")
        if row.text("switch") == "NO" and "YES" not in switches:
            raise row.refuse("switch", "is ambiguous: no switch, or normally open. Write no, or use status.")
        kv = feeder.buses[start].kv
        z_pu = complex(_ohms(row, "r"), _ohms(row, "x")) / kv**2  # ohms are at the level of `from`
        link = Link(row.place(), start, end, z_pu, switch=row.flag("switch"), is_open=_is_open(row), id=name)
        link.is_out_of_service = link.is_open and not link.switch and not _is_called_a_tie(row)
        link.is_transformer = kv != feeder.buses[end].kv
        link.phases, link.length_km = phases.get(row, ALL_PHASES), _if_readable(row, "length")
        # With fewer conductors, each carries more current for the same power.
        share, label = len(link.phases) / len(ALL_PHASES), name or f"{start}-{end}"
        link.z_pu /= share
        if share < 1:
            feeder.notes.add("assumed", _PER_CONDUCTOR, label)
        power_kva, current_kva = row.number("s_max", 0), math.sqrt(3) * kv * row.number("i_max", 0) * share
        link.rating_kva = min(filter(None, (power_kva, current_kva)), default=None)
        link.is_current = link.rating_kva != power_kva
        if link.rating_kva is None and (row.text("s_max") or row.text("i_max")):
            feeder.notes.add("assumed", "a rating of 0 means no limit", label)
        feeder.add_link(link)


def _ohms(row: Row, key: str) -> float:
    return row.number(key) * (row.number("length") if row.table.matches[key].unit in _OHM_PER_KM else 1)


def _is_open(row: Row) -> bool:
    state = row.text("status").casefold()
    return row.flag("normally_open") or (_STATES[state] if state in _STATES else not row.flag("status"))


def _is_called_a_tie(row: Row) -> bool:
    """Whether the table says that the open branch is open, rather than only out of service."""
    if row.flag("normally_open"):
        return True
    heading, state = squeezed(row.table.headings[row.table.index["status"]]), squeezed(row.text("status"))
    is_about_service = heading == "service" or state in ("outofservice", "retired", "disabled")
    return not is_about_service and (heading != "status" or state in ("open", "no"))

"""Reading a pandapower net. Buses keep their index as their id."""

import contextlib
import copy
import json
import math
from typing import Any

from ...runtime.extras import quietly, require
from ..feeder import CONSTANT_POWER, Bus, Feeder
from ..parallel_links import merge_parallel_links
from .branches import Branches
from .rows import NetTables
from .sources import GENERATION, read_sources

_READ = {"bus", "ext_grid", "line", "trafo", "trafo3w", "impedance", "switch", "load", "asymmetric_load"}
_READ |= {"motor", "ward", "xward", "shunt", *GENERATION}
_READ |= {"trafo_characteristic_table", "shunt_characteristic_table", "q_capability_curve_table"}
_CONVERTERS = "dcline", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"
_POWER_ELECTRONICS = "svc", "ssc", "tcsc", *_CONVERTERS


def read_pandapower(net: Any, feeder: Feeder) -> Feeder:
    """Fill `feeder` from a net, which is left unchanged."""
    feeder.tool, feeder.is_balanced, tables = "pandapower", True, NetTables(net, feeder)
    _report_unread_tables(tables)
    limits_pu = _read_buses(tables)
    limits_kva = read_sources(tables)
    # A substation holds its own voltage, so its band says nothing about the other buses.
    feeder.set_limits(limits for name, limits in limits_pu.items() if name not in feeder.substations)
    _read_demand(tables)
    Branches(tables).read()
    merge_parallel_links(feeder)
    _add_solution(net, feeder)
    feeder.record_solar_and_wind(lambda copy: read_sources(NetTables(net, copy)))
    feeder.limit_supplies(limits_kva)
    return feeder


def _report_unread_tables(tables: NetTables) -> None:
    """Refuse power electronics, and list every other table that is not read."""
    feeder = tables.feeder
    for row in (row for table in _POWER_ELECTRONICS for row in tables.rows(table) if row.in_service):
        raise feeder.refuse(
            f"{row.name} is in service, and the model cannot hold its controls. Take it out of service, and "
            "put a shunt, impedance or load in its place."
        )
    for table, frame in tables.net.items():
        unread = table not in _READ and not table.startswith(("_", "res_"))
        if unread and hasattr(frame, "columns") and len(frame):
            feeder.notes.add("dropped", f"the table {table}", *(f"{table} {index}" for index in frame.index))


def _read_buses(tables: NetTables) -> dict[str, tuple[float, float]]:
    """Returns the voltage limits of those in service."""
    limits_pu = {}
    for row in tables.rows("bus"):
        bus = tables.feeder.buses[row.index] = Bus(row.positive("vn_kv"), in_service=row.in_service)
        if row.in_service:
            limits_pu[row.index] = row.number("min_vm_pu", 0), row.number("max_vm_pu", 2)
        with contextlib.suppress(TypeError, ValueError, LookupError):  # no point is given
            geo = row.values["geo"]
            x, y = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
            bus.position = (float(x), float(y)) if math.isfinite(x + y) else None
    return limits_pu


def _read_demand(tables: NetTables) -> None:
    feeder = tables.feeder
    for row in tables.live("load"):
        feeder.add_load(row.name, row.bus(), row.kva())
        if any(row.number(column, 0) for column in row.values if column.startswith("const_")):
            feeder.notes.add("approximated", CONSTANT_POWER, row.name)
        if row.number("scaling", 1) != 1:
            feeder.notes.add("assumed", "loads are multiplied by their scaling", row.name)
    for row in tables.live("asymmetric_load"):
        feeder.add_load(row.name, row.bus(), sum(row.kva(f"p_{k}_mw", f"q_{k}_mvar") for k in "abc"))
        feeder.notes.add("approximated", "unbalanced loads are spread over all phases", row.name)
    for row in tables.live("motor"):
        share = row.number("loading_percent", 100) / row.positive("efficiency_percent", 100)
        p_kw = row.number("pn_mech_mw") * 1000 * share * row.number("scaling", 1)
        angle = math.acos(min(row.positive("cos_phi"), 1))
        feeder.add_load(row.name, row.bus(), complex(p_kw, p_kw * math.tan(angle)))
    for row in (*tables.live("ward"), *tables.live("xward")):
        feeder.add_load(row.name, row.bus(), row.kva("ps_mw", "qs_mvar") + row.kva("pz_mw", "qz_mvar"))
        feeder.notes.add("approximated", "ward equivalents are constant loads", row.name)
    for row in tables.live("shunt"):
        at_nominal = (row.kv() / row.positive("vn_kv", row.kv())) ** 2
        if row.number("step_dependency_table", 0):
            kva = tables.at_step(row, "shunt_characteristic_table", "step").kva()
        else:
            kva = row.kva() * row.number("step", 1)
        feeder.add_shunt(row.name, row.bus(), kva * at_nominal)


def _add_solution(net: Any, feeder: Feeder) -> None:
    """pandapower's own voltages, with embedded generation off, to measure the import against."""
    if not feeder.substations:
        return
    pandapower = require("pandapower", "pandapower")
    try:
        net = copy.deepcopy(net)
        for table in GENERATION:
            is_substation = net[table]["bus"].astype(str).isin(feeder.substations)
            net[table]["in_service"] &= is_substation & net[table].get("slack", False)
        with quietly("pandapower"):
            pandapower.runpp(net, numba=False)
    except Exception as error:  # pandapower raises many kinds
        feeder.notes.add("assumed", f"pandapower cannot solve the net, so nothing is compared ({error})")
        return
    for index, voltage in net.res_bus.vm_pu.dropna().items():
        feeder.buses[str(index)].solved_pu = float(voltage)
    tables = ("res_line", "res_trafo", "res_trafo3w", "res_impedance")
    feeder.solved_loss_kw = 1000 * math.fsum(net[table].pl_mw.sum() for table in tables)

"""The external grids, generators and storage of a pandapower net."""

import math
from typing import Any

from ..feeder import GENERATION_NOT_KEPT
from ..generation import EFFICIENCY, KVAR_PER_KW, Plant, battery, generator, kind_named, spare_kvar
from .rows import NetElement, NetTables

GENERATION = ("sgen", "gen", "storage", "asymmetric_sgen")


def read_sources(tables: NetTables) -> dict[str, complex]:
    """Add substations and plants, and return the substations' limits.

    A slack generator with a rating is one that can hold up an island. If the net has no other supply, it is
    kept whether or not the rest of the generation is.
    """
    feeder, limits_kva = tables.feeder, {}
    units = [(table, row) for table in GENERATION for row in tables.live(table)]
    slacks = [row for _, row in units if row.number("slack", 0)]
    unlimited = [row for row in slacks if not (row.number("max_p_mw", 0) or row.number("sn_mva", 0))]
    for row in (*tables.live("ext_grid"), *unlimited):
        feeder.substations[name := row.bus()] = row.positive("vm_pu")
        most_kva = complex(*(1000 * row.number(key, math.inf) for key in ("max_p_mw", "max_q_mvar")))
        limits_kva[name] = limits_kva.get(name, 0j) + most_kva
    for table, row in units:
        if row in unlimited:
            continue
        if feeder.keeps_generation or (row in slacks and not feeder.substations):
            keys = _storage(tables, row) if table == "storage" else _generator(tables, row, table)
            feeder.add_plant(row.bus(), Plant(keys))
        else:
            feeder.notes.add("dropped", GENERATION_NOT_KEPT, row.name)
    return limits_kva


def _most_kvar(row: NetElement, p_kw: float, column: str, sign: int, default_kvar: float) -> float:
    """The limit in `column`, or else what its rating leaves beside `p_kw`."""
    rating_kva = 1000 * row.number("sn_mva", 0)
    spare = spare_kvar(rating_kva, p_kw) if rating_kva else default_kvar
    return max(1000 * sign * row.number(column, sign * spare / 1000), 0.0)


def _generator(tables: NetTables, row: NetElement, table: str) -> dict[str, Any]:
    feeder, is_slack, rating_mva = tables.feeder, bool(row.number("slack", 0)), row.number("sn_mva", 0)
    columns = [f"p_{phase}_mw" for phase in "abc"] if table == "asymmetric_sgen" else ["p_mw"]
    # A slack's p_mw is only where the power flow starts.
    set_mw = rating_mva / math.hypot(1, KVAR_PER_KW) if is_slack else sum(map(row.number, columns))
    p_kw = 1000 * min(row.number("max_p_mw", set_mw or rating_mva), rating_mva or math.inf)
    text = "a generator's rating is its max_p_mw, or else its p_mw without scaling, or else its sn_mva"
    feeder.notes.add("assumed", text, row.name)
    kind = kind_named(str(row.values.get("type")), str(row.values.get("name")))
    if not kind or row.number("controllable", 0):  # or no plan sets its output
        for column in ("min_p_mw", "min_q_mvar"):
            feeder.require_no_minimum(row.name, column, row.number(column, 0))
    q_kvar = _most_kvar(row, p_kw, "max_q_mvar", 1, KVAR_PER_KW * p_kw if table == "gen" else 0.0)
    if row.number("reactive_capability_curve", 0):
        q_kvar = _curve_kvar(tables, row)
    keys = generator(f"{table}.{row.index}", p_kw, q_kvar, kind) | {"grid_forming": is_slack and not kind}
    return keys | ({"controllable": True} if row.number("controllable", 0) else {})


def _curve_kvar(tables: NetTables, row: NetElement) -> float:
    """What its capability curve allows at every output."""
    curve, points = row.number("id_q_capability_characteristic"), tables.rows("q_capability_curve_table")
    most_mvar = [
        point.number("q_max_mvar") for point in points if point.number("id_q_capability_curve") == curve
    ]
    if not most_mvar:
        raise tables.feeder.refuse(f"{row.name} has a curve that q_capability_curve_table lacks. Add it.")
    return 1000 * max(min(most_mvar), 0.0)


def _storage(tables: NetTables, row: NetElement) -> dict[str, Any]:
    """pandapower counts its power as a load's, so its minima are the most that it gives."""
    most_mw = row.number("sn_mva", 0) or math.inf
    rated_mw = abs(row.number("p_mw")) or row.number("sn_mva", 0)
    p_kw = 1000 * min(max(-row.number("min_p_mw", -rated_mw), 0.0), most_mw)
    charge_kw = 1000 * min(max(row.number("max_p_mw", rated_mw), 0.0), most_mw)
    least_kwh = 1000 * row.number("min_e_mwh", 0)
    full_kwh = 1000 * row.number("max_e_mwh", least_kwh / 1000)
    initial_kwh = max(full_kwh * min(row.number("soc_percent", 0) / 100, 1), least_kwh)
    text = f"storage is {EFFICIENCY:.0%} efficient each way, and empty unless it has a soc_percent"
    tables.feeder.notes.add("assumed", text, row.name)
    q_kvar = _most_kvar(row, p_kw, "min_q_mvar", -1, 0.0)
    return battery(f"storage.{row.index}", charge_kw, p_kw, q_kvar, (least_kwh, initial_kwh, full_kwh))

"""Each crew's jobs, and each source's moves and set points."""

from itertools import groupby

from ..clock import start_of
from ..recovery import Leg, Recovery
from .sheet import Cell, Sheet

_CREW_ORDERS = {"road": "Drive to", "idle": "Stand by at", "repair": "Repair", "unfinished": "Work at"}


def crew_sheet(recovery: Recovery) -> Sheet:
    """A row for each journey, repair and wait."""
    scenario, rows = recovery.scenario, []
    ends = {branch.id: f"{branch.from_node} and {branch.to_node}" for branch in scenario.network.branches}
    resources = {fault.branch: fault.resources for fault in scenario.damage}
    for crew in scenario.crews:
        left = crew.capacity
        for step, leg in enumerate(recovery.legs[crew.id], start=1):
            left -= resources[str(leg.place)] if leg.activity == "repair" else 0
            between = ends[leg.place] if leg.place in resources else None
            order = _CREW_ORDERS[leg.activity] if leg.place else "Stay on the road"
            rows.append((crew.id, step, *_times(recovery, leg), order, leg.place, between, round(left, 6)))
    return Sheet(
        "Crews", ("Crew", "Step", "From", "Until", "Order", "Place", "Between", "Resources left"), rows
    )


def source_sheet(recovery: Recovery) -> Sheet:
    """A row for each journey, and for each run of periods with one set point."""
    rows: list[tuple[Cell, ...]] = []
    for name in recovery.supply_of:
        for leg in recovery.legs[name]:
            outputs = [(t, recovery.periods[t].sources[name]) for t in range(leg.first, leg.last + 1)]
            set_points = groupby(
                outputs, lambda x: (recovery.rounded(x[1].p_kw), recovery.rounded(x[1].q_kvar))
            )
            for (p_kw, q_kvar), run in set_points:
                periods = [t for t, _ in run]
                levels = recovery.outcome.soc_kwh.get(name)
                left_kwh = recovery.rounded(levels[periods[-1] - 1]) if levels else None
                set_point = (None, None) if leg.activity == "road" else (p_kw, q_kvar)
                times = _times(recovery, leg._replace(first=periods[0], last=periods[-1]))
                rows.append((name, *times, _source_order(leg, p_kw, q_kvar), leg.place, *set_point, left_kwh))
    return Sheet("Sources", ("Source", "From", "Until", "Order", "Site", "kW", "kvar", "kWh left"), rows)


def _times(recovery: Recovery, leg: Leg) -> tuple[Cell, Cell]:
    return start_of(recovery.scenario, leg.first), start_of(recovery.scenario, leg.last + 1)


def _source_order(leg: Leg, p_kw: float, q_kvar: float) -> str:
    if leg.activity == "road":
        return "Drive to" if leg.place else "Stay on the road"
    return "Charge at" if p_kw < 0 else "Supply at" if p_kw or q_kvar else "Stand by at"

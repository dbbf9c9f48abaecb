"""Each crew's jobs, and each source's moves, set points and deliveries."""

from functools import partial

from ..clock import as_text, start_of
from ..recovery import Recovery, RouteLeg, runs
from .sheet import Cell, Cells, Sheet
from .switching import SwitchingSheets

_ORDERS = {
    "idle": "Stand by at",
    "repair": "Repair",
    "unfinished": "Work at",
    "off shift": "Off duty at",
    "waiting": "Wait for access at",
    "yard": "Park at",
    "unavailable": "Not yet available at",
}


def crew_sheet(recovery: Recovery, switching: SwitchingSheets) -> Sheet:
    """A row for each journey, repair and wait. Work names the switching steps between which it is safe."""
    scenario, rows = recovery.scenario, []
    resources = {fault.branch: fault.resources for fault in scenario.damage}
    for crew in scenario.crews:
        left = crew.most_resources
        for step, leg in enumerate(recovery.legs[crew.id], start=1):
            order = _order(recovery, leg)
            left -= resources[str(leg.place)] if order == "Repair" else 0
            between = recovery.between[leg.place] if leg.place in resources else None
            fault = str(leg.place) if leg.is_work else ""
            safe = switching.permits.get(fault), switching.clearances.get(fault)
            times = _times(recovery, leg.first, leg.last)
            shown = None if crew.capacity is None else round(left, 6)
            rows.append((crew.id, step, *times, order, leg.place, between, shown, *safe))
    headings = ("Crew", "Step", "From", "Until", "Order", "Place", "Between", "Resources left")
    return Sheet("Crews", (*headings, "Begin after step", "Clear for step"), rows)


def _order(recovery: Recovery, leg: RouteLeg) -> str:
    if leg.activity == "road":
        if leg.pause:
            return "Off duty on the way to" if leg.place else "Off duty on the road"
        return "Drive to" if leg.place else "Stay on the road"
    is_interrupted = leg.activity == "repair" and leg.last < recovery.outcome.repairs[str(leg.place)].period
    return _ORDERS["unfinished" if is_interrupted else leg.pause or leg.activity]


def source_sheet(recovery: Recovery) -> Sheet:
    """A row for each journey, and for each run of periods with one set point.

    A fixed source is listed only if it forms a grid and runs at some time.
    """
    scenario, outcome = recovery.scenario, recovery.outcome
    working = [state.running for state in recovery.field]
    ran = set().union(*working[1:])

    def state(name: str, leg: RouteLeg, t: int) -> tuple[str, float | None, float | None]:
        if leg.activity != "connected":
            return _order(recovery, leg), None, None
        output = recovery.periods[t].sources[name]
        p_kw, q_kvar = recovery.rounded(output.p_kw), recovery.rounded(output.q_kvar)
        if p_kw or q_kvar:
            return "Charge at" if p_kw < 0 else "Supply at", p_kw, q_kvar
        return "Form the grid at" if name in working[t] else "Stand by at", p_kw, q_kvar

    rows: list[Cells] = []
    for name in (s.id for s in scenario.sources if not s.fixed or (s.grid_forming and s.id in ran)):
        levels = outcome.soc_kwh.get(name) or outcome.fuel_kwh.get(name)
        for leg in recovery.legs[name]:
            for (order, *set_point), first, last in runs(leg.first, leg.last, partial(state, name, leg)):
                left_kwh = recovery.rounded(max(levels[last - 1], 0)) if levels else None
                rows.append((name, *_times(recovery, first, last), order, leg.place, *set_point, left_kwh))
    return Sheet("Sources", ("Source", "From", "Until", "Order", "Site", "kW", "kvar", "kWh left"), rows)


def delivery_sheet(recovery: Recovery) -> Sheet:
    """Each delivery of fuel on which the plan counts, and where its generator then is."""
    scenario, rows = recovery.scenario, []
    for t in range(1, recovery.elapsed + 1):
        for unit in (unit for unit in scenario.generators if unit.delivered_kwh(t)):
            place = recovery.periods[t].sources[unit.id].at or "on the road"
            rows.append((unit.id, start_of(scenario, t), place, recovery.rounded(unit.delivered_kwh(t))))
    return Sheet("Deliveries", ("Source", "By", "Place", "kWh"), rows or None)


def follower_sheet(recovery: Recovery) -> Sheet:
    """The output of each grid-following source that runs. There may be hundreds, so periods are columns."""
    scenario, periods = recovery.scenario, range(1, recovery.elapsed + 1)
    rows: list[Cells] = []
    for source in (source for source in scenario.sources if not source.grid_forming):
        outputs = [recovery.periods[t].sources[source.id] for t in periods]
        for unit, values in (("kW", [o.p_kw for o in outputs]), ("kvar", [o.q_kvar for o in outputs])):
            if any(rounded := [recovery.rounded(value) for value in values]):
                rows.append((source.id, source.start, unit, *rounded))
    headings = ("Source", "Node", "Unit", *(as_text(start_of(scenario, t)) for t in periods))
    return Sheet("Followers", headings, rows or None)


def _times(recovery: Recovery, first: int, last: int) -> tuple[Cell, Cell]:
    return start_of(recovery.scenario, first), start_of(recovery.scenario, last + 1)

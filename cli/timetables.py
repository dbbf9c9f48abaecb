"""A plan as the paper's tables: crews, sources and switches."""

from rich import box
from rich.table import Table
from rich.text import Text

from ..core import Plan, Scenario
from ..core.model.scenario import Crew, extra_decimals
from ..report.groups import SourceGroup
from ..report.recovery import Recovery, runs

Row = tuple[str, ...]
_PAUSES = {"off shift": "off shift at", "waiting": "waits at"}


def _table(title: str, *headings: str) -> Table:
    return Table(
        *headings, title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, pad_edge=False
    )


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def _add_unit(table: Table, unit: str, rows: list[Row]) -> None:
    for index, row in enumerate(rows):
        table.add_row(*map(Text, ("" if index else unit, *row)))


def _named(recovery: Recovery, kind: str, place: str | None) -> str:
    return place if place in recovery.field_starts else f"{kind} {place}"


def _crew_rows(recovery: Recovery, crew: Crew) -> list[Row]:
    def dispatch(t: int) -> str:
        leg = recovery.leg_at(crew.id, t)
        verb = _PAUSES.get(leg.pause, "repairs" if leg.activity == "repair" else "stays at")
        return "on the road" if leg.activity == "road" else f"{verb} {leg.place}"

    rows = [(_span(first, last), text) for text, first, last in runs(1, recovery.elapsed, dispatch)]
    return [("0", _named(recovery, "depot", crew.depot)), *rows]


def _source_rows(recovery: Recovery, group: SourceGroup) -> list[Row]:
    decimals = extra_decimals(recovery.scenario)

    def outputs(first: int, last: int) -> str:
        periods = range(first, last + 1)
        totals = (sum(recovery.periods[t].sources[unit.id].p_kw for unit in group.units) for t in periods)
        return " ".join(f"{p_kw:z.{decimals}f}" for p_kw in totals)

    if group.fixed:
        span = 1, recovery.elapsed
        where = f"fixed at {group.units[0].start}" if len(group.units) == 1 else "together"
        return [(_span(*span), where, outputs(*span) if group.controllable else "not controllable")]
    rows: list[Row] = []
    for leg in (recovery.leg_at(group.label, 0), *recovery.legs[group.label]):
        span, connected = (leg.first, leg.last), leg.activity == "connected"
        where = _named(recovery, "node" if leg.place in recovery.nodes else "yard", leg.place)
        where = "on the road" if leg.activity == "road" else where
        where += ", not yet available" * (leg.pause == "unavailable")
        rows.append((_span(*span), where, outputs(*span) if connected and leg.first else ""))
    return rows


def timetables(scenario: Scenario, plan: Plan) -> list[Table]:
    """The tables that have something in them."""
    recovery = Recovery(scenario, plan)
    crews = _table("Crews", "Crew", "Periods", "Dispatch")
    for crew in scenario.crews:
        _add_unit(crews, crew.id, _crew_rows(recovery, crew))
    sources = _table("Sources", "Source", "Periods", "Dispatch", "kW in each period (negative: charging)")
    for group in recovery.groups:
        _add_unit(sources, group.label, _source_rows(recovery, group))
    switches = _table("Switches", "Period", "Close", "Open")
    for period, operations in recovery.operations.items():
        if operations:
            closing = ", ".join(branch for branch, closes in operations.items() if closes)
            opening = ", ".join(branch for branch, closes in operations.items() if not closes)
            _add_unit(switches, str(period), [(closing, opening)])
    return [table for table in (crews, sources, switches) if table.row_count]

"""A plan as the paper's tables: crews, sources and switches."""

from collections.abc import Sequence
from itertools import groupby

from rich import box
from rich.table import Table
from rich.text import Text

from ..core import Plan, Scenario
from ..core.model.plan import switch_actions
from ..core.model.scenario import Crew, extra_decimals
from ..report.groups import SourceGroup
from ..report.recovery import Recovery

Row = tuple[str, ...]
_PAUSES = {"off shift": "off shift at", "waiting": "waits at"}


def _table(title: str, *headings: str) -> Table:
    return Table(
        *headings, title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, pad_edge=False
    )


def _span(periods: Sequence[int]) -> str:
    return str(periods[0]) if len(periods) == 1 else f"{periods[0]}-{periods[-1]}"


def _add_unit(table: Table, unit: str, rows: list[Row]) -> None:
    for index, row in enumerate(rows):
        table.add_row(*map(Text, ("" if index else unit, *row)))


def _named(recovery: Recovery, kind: str, place: str | None) -> str:
    return place if place in recovery.stops else f"{kind} {place}"


def _crew_rows(recovery: Recovery, crew: Crew) -> list[Row]:
    def dispatch(t: int) -> str:
        leg = recovery.leg_at(crew.id, t)
        verb = _PAUSES.get(leg.pause, "repairs" if leg.activity == "repair" else "stays at")
        return "on the road" if leg.activity == "road" else f"{verb} {leg.place}"

    runs = groupby(range(1, recovery.elapsed + 1), dispatch)
    return [
        ("0", _named(recovery, "depot", crew.depot)),
        *((_span(list(periods)), text) for text, periods in runs),
    ]


def _source_rows(recovery: Recovery, group: SourceGroup) -> list[Row]:
    decimals = extra_decimals(recovery.scenario)

    def outputs(periods: Sequence[int]) -> str:
        totals = (sum(recovery.periods[t].sources[unit.id].p_kw for unit in group.units) for t in periods)
        return " ".join(f"{p_kw:z.{decimals}f}" for p_kw in totals)

    if group.fixed:
        periods = range(1, recovery.elapsed + 1)
        where = f"fixed at {group.units[0].start}" if len(group.units) == 1 else "together"
        return [(_span(periods), where, outputs(periods) if group.controllable else "not controllable")]
    rows: list[Row] = []
    for leg in (recovery.leg_at(group.label, 0), *recovery.legs[group.label]):
        periods, connected = range(leg.first, leg.last + 1), leg.activity == "connected"
        where = _named(recovery, "node" if leg.place in recovery.nodes else "yard", leg.place)
        where = "on the road" if leg.activity == "road" else where
        where += ", not yet available" * (leg.pause == "unavailable")
        rows.append((_span(periods), where, outputs(periods) if connected and leg.first else ""))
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
    for period, run in groupby(switch_actions(scenario, plan), key=lambda action: action[0]):
        actions = list(run)
        lists = [
            ", ".join(branch for _, branch, closes in actions if closes == wanted) for wanted in (True, False)
        ]
        _add_unit(switches, str(period), [tuple(lists)])
    return [table for table in (crews, sources, switches) if table.row_count]

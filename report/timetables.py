"""Who is where and what is closed, as rows of bars that the page and the figures both paint."""

from typing import NamedTuple

from . import style
from .groups import SourceGroup
from .narration import describe
from .recovery import Recovery, RouteLeg, runs

_IDLE = style.PAPER, style.DARK_LINE, style.MUTED  # a bar's fill, stroke and ink
_USUAL_STATES = "outline: idle", "dots: on the road"
_RARE_STATES = {
    "unfinished": "pale: repair not done",
    "off shift": "grey: off shift",
    "unavailable": "grey: not yet available",
}


class Bar(NamedTuple):
    """Periods `first` to `last`. Without a `fill` it is drawn as a dotted line."""

    first: int
    last: int
    text: str
    detail: str
    fill: str | None
    stroke: str
    ink: str = style.INK


class TimetableRow(NamedTuple):
    """`marks` holds the period of each switch operation, and whether it closes."""

    label: str
    bars: list[Bar]
    marks: tuple[tuple[int, bool], ...] = ()


class Timetable(NamedTuple):
    """`note` says how to read the bars."""

    key: str
    title: str
    note: str
    rows: list[TimetableRow]


def fleet(recovery: Recovery) -> Timetable:
    """A row for each crew and mobile source, and for each fixed source or group."""
    movers = (unit.id for unit in (*recovery.scenario.crews, *recovery.scenario.mobile_sources))
    routes = {unit: recovery.shown_legs[unit] for unit in movers}
    rows = [TimetableRow(unit, [_bar(recovery, unit, leg) for leg in legs]) for unit, legs in routes.items()]
    rows += [
        TimetableRow(group.label, _fixed_bars(recovery, group)) for group in recovery.groups if group.fixed
    ]
    states = {leg.pause or leg.activity for legs in routes.values() for leg in legs}
    notes = ["solid: at work", *(note for state, note in _RARE_STATES.items() if state in states)]
    return Timetable("fleet", "Crews and sources", " · ".join([*notes, *_USUAL_STATES]), rows)


def switching(recovery: Recovery) -> Timetable:
    """A row for each branch that is operated, in the order of their first operations."""
    marks: dict[str, list[tuple[int, bool]]] = {}
    for period, operations in recovery.operations.items():
        for branch, closes in operations.items():
            marks.setdefault(branch, []).append((period, closes))
    closed = [set(period.closed) for period in recovery.periods]
    shade, rows = style.tint(style.CREW, 0.25), []
    looks = {True: ("closed", shade, shade), False: ("open", None, style.DARK_LINE)}
    for branch, operations in marks.items():
        states = runs(1, recovery.elapsed, lambda t, branch=branch: branch in closed[t])
        bars = [Bar(first, last, "", *looks[is_closed]) for is_closed, first, last in states]
        rows.append(TimetableRow(branch, bars, tuple(operations)))
    return Timetable("switching", "Switch actions", "■ close · □ open · bar: closed", rows)


def _bar(recovery: Recovery, unit: str, leg: RouteLeg) -> Bar:
    shade = style.colour(recovery.supply_of[unit]) if unit in recovery.supply_of else style.CREW
    if leg.activity == "road" and not leg.pause:
        return Bar(leg.first, leg.last, "", describe(leg), None, shade)
    if leg.pause in ("off shift", "unavailable"):
        return Bar(leg.first, leg.last, "off", describe(leg), style.RULE, style.RULE, style.MUTED)
    if leg.activity == "idle":
        text = "wait" if leg.pause == "waiting" else leg.place or ""
        return Bar(leg.first, leg.last, text, describe(leg), *_IDLE)
    fill = style.tint(shade, 0.3) if leg.activity == "unfinished" else shade
    return Bar(leg.first, leg.last, leg.place or "", describe(leg), fill, fill, style.ink_on(fill))


def _fixed_bars(recovery: Recovery, group: SourceGroup) -> list[Bar]:
    """The bars of a group of fixed sources, which are solid while any of them has output."""
    shade, units, bars = style.colour(group.supply), group.units, []
    if not group.controllable:
        return [Bar(1, recovery.elapsed, "no set point", "not controllable", *_IDLE)] * bool(recovery.elapsed)
    counts = [sum(unit.id in running for unit in units) for running in recovery.running]
    for any_runs, first, last in runs(1, recovery.elapsed, lambda t: counts[t] > 0):
        if len(units) == 1:
            text, detail = units[0].start, f"{'running' if any_runs else 'idle'} at {units[0].start}"
        else:
            most = max(counts[first : last + 1])
            text, detail = (f"≤ {most:,} on", f"up to {most:,} running") if most else ("", "none running")
        look = (shade, shade, style.ink_on(shade)) if any_runs else _IDLE
        bars.append(Bar(first, last, text, detail, *look))
    return bars

"""The latest period of a recovery, as text."""

from . import narration
from .groups import SourceGroup
from .recovery import Recovery

_BAR_WIDTH = 30
_VIOLATIONS_SHOWN = 5
_SYMBOLS = {"road": ">", "idle": ".", "repair": "#", "unfinished": "#", "connected": "="}
_PAUSES = {"off shift": "-", "waiting": "w", "yard": ".", "unavailable": "-"}
_BOLD, _RED, _PLAIN = "\x1b[1m", "\x1b[31m", "\x1b[0m"


def as_text(recovery: Recovery) -> str:
    """Load, a timetable so far, islands, faults and what has just changed. ANSI codes add only emphasis."""
    scenario, period = recovery.scenario, recovery.elapsed
    served_kw, demand_kw = narration.load_kw(recovery, period)
    filled = round(_BAR_WIDTH * served_kw / demand_kw) if demand_kw else 0
    faults = [fault.branch for fault in scenario.damage if not recovery.is_repaired(fault.branch, period)]
    movers = [unit.id for unit in (*scenario.crews, *scenario.mobile_sources)]
    outages, dead = recovery.outages(period), recovery.dead_islands(period)
    dead_nodes = sum(len(island.nodes) for island in dead)
    rows = [
        ("Load", f"[{'#' * filled:.<{_BAR_WIDTH}}] {narration.progress(recovery, period)}"),
        *((unit, _timetable(recovery, unit)) for unit in movers),
        *((group.label, _fixed_timetable(recovery, group)) for group in recovery.groups if group.fixed),
        *(
            ("Island", f"{island.name}: {len(island.nodes):,} nodes, {recovery.amount(island.served_kw)} kW")
            for island in narration.islands(recovery, period)
        ),
        ("Faults", narration.listing(faults) or "none"),
        *[("Outages", narration.listing(outages))] * bool(outages),
        *[("Dead", f"{dead_nodes:,} nodes, which no open switch parts from a fault")] * bool(dead),
        *narration.events(recovery, period),
    ]
    rows = [(narration.shortened(label, 20), text) for label, text in rows]
    width = max(len(label) for label, _ in rows)
    worth = f"earned {recovery.result.objective:,.1f}" if recovery.result.valid else "has broken a rule"
    violations = recovery.violations.get(period, [])[:_VIOLATIONS_SHOWN]
    lines = [
        f"{_BOLD}{scenario.name}: {narration.clock(recovery, period)}; {worth}{_PLAIN}",
        *(f"{label:<{width}}  {text}" for label, text in rows),
        *(f"{_RED}Violation: {found}{_PLAIN}" for found in violations),
    ]
    return "\n".join(lines) + "\n"


def _timetable(recovery: Recovery, unit: str) -> str:
    so_far = "".join(
        _PAUSES.get(leg.pause, _SYMBOLS[leg.activity]) * (leg.last - leg.first + 1)
        for leg in recovery.shown_legs[unit]
    )
    return f"[{so_far:<{recovery.scenario.periods}}] {narration.doing(recovery, unit, recovery.elapsed)}"


def _fixed_timetable(recovery: Recovery, group: SourceGroup) -> str:
    has_output = (any(unit.id in running for unit in group.units) for running in recovery.running[1:])
    so_far = "".join(_SYMBOLS["connected" if is_on else "idle"] for is_on in has_output)
    now = narration.group_doing(recovery, group, recovery.elapsed)
    return f"[{so_far:<{recovery.scenario.periods}}] {now}"

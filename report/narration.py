"""A recovery in words: for captions, tooltips and the terminal."""

from .clock import as_text, start_of
from .recovery import Leg, Recovery

_NAMES_SHOWN = 12


def printable(text: str) -> str:
    """The text without the control characters that would break an SVG file."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def shortened(name: str, length: int) -> str:
    """A name cut in the middle, since the names of one feeder often differ only at one end."""
    name = printable(name)
    return name if len(name) <= length else f"{name[: (length - 1) // 2]}…{name[-(length // 2) :]}"


def listing(names: list[str]) -> str:
    """The first few names, and the number of the rest."""
    rest = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")


def clock(recovery: Recovery, period: int) -> str:
    """The period and its hours, on the scenario's clock if it has one."""
    if period == 0:
        return "Start, before any load is picked up"
    scenario = recovery.scenario
    if scenario.start_time:
        opens, closes = (as_text(start_of(scenario, t)) for t in (period, period + 1))
        return f"Period {period} of {scenario.periods}, {opens} to {closes.partition(' ')[2]}"
    begins, ends = (round(t * scenario.period_hours, 2) for t in (period - 1, period))
    return f"Period {period} of {scenario.periods}, {begins:g} to {ends:g} h"


def progress(recovery: Recovery, period: int) -> str:
    """The load served and the faults repaired by that period."""
    served_kw = recovery.outcome.served_kw[period - 1] if period else 0.0
    demand_kw = recovery.demand_kw[max(period - 1, 0)]
    faults = recovery.scenario.damage
    repaired = sum(recovery.is_repaired(fault.branch, period) for fault in faults)
    served, demand = recovery.amount(served_kw), recovery.amount(demand_kw)
    return f"{served} of {demand} kW served, {repaired} of {len(faults)} faults repaired"


def describe(leg: Leg) -> str:
    """What a unit does on a leg."""
    return {
        "road": f"on the road from {leg.origin}" + (f" to {leg.place}" if leg.place else ""),
        "idle": f"idle at {leg.place}",
        "repair": f"repairing {leg.place}",
        "unfinished": f"working at {leg.place}",
        "connected": f"connected at {leg.place}",
    }[leg.activity]


def doing(recovery: Recovery, unit: str, period: int) -> str:
    """What a unit does in a period, with a source's output and charge."""
    words = [describe(recovery.leg_at(unit, period))]
    output = recovery.periods[period].sources.get(unit)
    if output and (output.p_kw or output.q_kvar):
        verb = "charging" if output.p_kw < 0 else "giving"
        p_kw = recovery.amount(abs(output.p_kw))
        words.append(f"{verb} {p_kw} kW, {output.q_kvar:,.{recovery.decimals}f} kvar")
    if period and unit in recovery.outcome.soc_kwh:
        words.append(f"{recovery.amount(recovery.outcome.soc_kwh[unit][period - 1])} kWh left")
    return ", ".join(words)


def events(recovery: Recovery, period: int) -> list[tuple[str, str]]:
    """What changes in a period, as a heading and its items."""
    if period == 0:
        return []
    operations = recovery.operations[period]
    before, now = (dict.fromkeys(recovery.periods[t].served) for t in (period - 1, period))
    changes = {
        "Close": [branch for branch, closes in operations.items() if closes],
        "Open": [branch for branch, closes in operations.items() if not closes],
        "Pick up": [node for node in now if node not in before],
        "Drop": [node for node in before if node not in now],
        "Repair done": [branch for branch, done in recovery.outcome.repairs.items() if done.period == period],
    }
    return [(heading, listing(names)) for heading, names in changes.items() if names]

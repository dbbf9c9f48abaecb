"""A recovery in words: for captions, tooltips and the terminal."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from ..core.checking.outcome import on_shift
from ..core.checking.powerflow import POWER_TOLERANCE_KW
from .clock import as_text, start_of
from .groups import SourceGroup
from .recovery import LiveIsland, Recovery, RouteLeg

_NAMES_SHOWN = 12
_VERBS = {"idle": "idle at", "repair": "repairing", "unfinished": "working at", "connected": "connected at"}
_PAUSES = {
    "off shift": "off shift at {}",
    "waiting": "waiting at {} until work can start",
    "yard": "in the yard at {}",
    "unavailable": "not yet available, at {}",
}
# Control characters, line breaks, changes of writing direction, and characters that XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text as typed, but for the control characters that would break an SVG file or a workbook."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def shortened(name: str, length: int) -> str:
    """A name cut in the middle, since the names of one feeder often differ only at one end."""
    name = printable(name)
    return name if len(name) <= length else f"{name[: (length - 1) // 2]}…{name[-(length // 2) :]}"


def shortened_apart(names: Sequence[str], length: int) -> list[str]:
    """The names shortened, except those that could then not be told apart."""
    cut = [shortened(name, length) for name in names]
    uses = Counter(cut)
    return [short if uses[short] == 1 else printable(name) for name, short in zip(names, cut, strict=True)]


def listing(names: list[str], most: int = _NAMES_SHOWN) -> str:
    """The first few names, and the number of the rest."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(number: int, noun: str) -> str:
    """As "1 crew" or "1,200 nodes"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def clock(recovery: Recovery, period: int) -> str:
    """The period and its hours, on the scenario's clock if it has one."""
    scenario = recovery.scenario
    if period == 0:
        return "Start, as handed over" if scenario.handover else "Start, before any load is picked up"
    if scenario.start_time:
        opens, closes = (as_text(start_of(scenario, t)) for t in (period, period + 1))
        return f"Period {period} of {scenario.periods}, {opens} to {closes.partition(' ')[2]}"
    before = scenario.handover.periods_before if scenario.handover else 0
    begins, ends = (round((before + t) * scenario.period_hours, 2) for t in (period - 1, period))
    return f"Period {period} of {scenario.periods}, {begins:g} to {ends:g} h"


def load_kw(recovery: Recovery, period: int) -> tuple[float, float]:
    """The load served in that period, and the whole demand."""
    served = dict.fromkeys(recovery.periods[period].served)
    return recovery.served_kw(period, served), recovery.demand_kw[max(period - 1, 0)]


def progress(recovery: Recovery, period: int) -> str:
    """The load served and the faults repaired by the end of that period, as `events` counts them."""
    repaired = sum(repair.period <= period for repair in recovery.outcome.repairs.values())
    served, demand = map(recovery.amount, load_kw(recovery, period))
    count = f"{repaired} of {len(recovery.scenario.damage)} faults repaired"
    return f"{served} of {demand} kW served, {count}" + " by its end" * bool(period)


def describe(leg: RouteLeg) -> str:
    """What a unit does on a leg."""
    if leg.activity == "road":
        way = f"on the road from {leg.origin}" + (f" to {leg.place}" if leg.place else "")
        return f"off shift, {way}" if leg.pause else way
    if leg.pause:
        return _PAUSES[leg.pause].format(leg.place)
    return f"{_VERBS[leg.activity]} {leg.place}"


def doing(recovery: Recovery, unit: str, period: int) -> str:
    """What a crew or a source that is shown by name does in a period."""
    if unit in recovery.group_of and not recovery.group_of[unit].controllable:
        return group_doing(recovery, recovery.group_of[unit], period)
    words = [describe(recovery.shown_leg_at(unit, period))]
    if unit in recovery.group_of:
        words += _readings(recovery, recovery.group_of[unit], period)
    return ", ".join(words)


def group_doing(recovery: Recovery, group: SourceGroup, period: int) -> str:
    """What a group of fixed sources does in a period."""
    if not group.controllable:
        potential = recovery.amount(group.potential_kw(max(period, 1)))
        return f"not controllable, and not counted on; could give {potential} kW"
    if len(group.units) == 1:
        return doing(recovery, group.label, period)
    running = sum(unit.id in recovery.running[period] for unit in group.units)
    return ", ".join([f"{running:,} running", *_readings(recovery, group, period)])


def _readings(recovery: Recovery, group: SourceGroup, period: int) -> list[str]:
    """Output, available power, charge and fuel, each summed over the group."""
    if period == 0:
        return []
    words = []
    outputs = [recovery.periods[period].sources[unit.id] for unit in group.units]
    p_kw, q_kvar = sum(output.p_kw for output in outputs), sum(output.q_kvar for output in outputs)
    if p_kw or q_kvar:
        verb = "charging" if p_kw < 0 else "giving"
        words.append(f"{verb} {recovery.amount(abs(p_kw))} kW, {q_kvar:,.{recovery.decimals}f} kvar")
    if (available_kw := group.available_kw(period)) is not None:
        words.append(f"{recovery.amount(available_kw)} kW available")
    for levels, what in ((recovery.soc_kwh, "kWh left"), (recovery.fuel_kwh, "kWh of fuel left")):
        if left := group.total(levels):
            words.append(f"{recovery.amount(left[period])} {what}")
    return words


def islands(recovery: Recovery, period: int) -> list[LiveIsland]:
    """The live islands as a legend lists them: microgrids of one colour are merged into one entry."""
    alike: dict[int, list[LiveIsland]] = defaultdict(list)
    for island in recovery.live_islands(period):
        alike[island.supply].append(island)
    return [
        LiveIsland(
            supply,
            own[0].name if len(own) == 1 else f"{len(own):,} fixed microgrids",
            tuple(node for island in own for node in island.nodes),
            sum(island.served_kw for island in own),
        )
        for supply, own in alike.items()
    ]


def events(recovery: Recovery, period: int) -> list[tuple[str, str]]:
    """What changes in a period, as a heading and its items."""
    if period == 0:
        return []
    scenario, operations = recovery.scenario, recovery.operations[period]
    crews, fuel = scenario.crews, recovery.fuel_kwh.items()
    before, now = (dict.fromkeys(recovery.periods[t].served) for t in (period - 1, period))
    # Where faults are isolated by real switches, a line without one is not said to be operated.
    lines = set() if scenario.isolation == "branch" else operations.keys() - recovery.blocks.switches
    changes = {
        "Close": [branch for branch, closes in operations.items() if closes and branch not in lines],
        "Open": [branch for branch, closes in operations.items() if not closes and branch not in lines],
        "Back in service": [branch for branch, closes in operations.items() if closes and branch in lines],
        "Out of service": [branch for branch, closes in operations.items() if not closes and branch in lines],
        "Pick up": [node for node in now if node not in before],
        "Drop": [node for node in before if node not in now],
        "Repair done": [branch for branch, done in recovery.outcome.repairs.items() if done.period == period],
        "Shift starts": [c.id for c in crews if period > 1 and on_shift(c, period) > on_shift(c, period - 1)],
        "Now available": [source.id for source in scenario.sources if 1 < period == source.available_from],
        "Work can start": [fault.branch for fault in scenario.damage if 1 < period == fault.available_from],
        "Outage over": [outage.branch for outage in scenario.outages if 1 < period == outage.until + 1],
        "Shift ends": [c.id for c in crews if on_shift(c, period) > on_shift(c, period + 1)],
        "Refuelled": [unit.id for unit in scenario.generators if unit.delivered_kwh(period)],
        "Out of fuel": [name for name, kwh in fuel if kwh[period] <= POWER_TOLERANCE_KW < kwh[period - 1]],
    }
    return [(heading, listing(names)) for heading, names in changes.items() if names]

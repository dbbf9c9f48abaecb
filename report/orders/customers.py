"""What the event means to customers: restoration times, customers out, and the summary."""

import math

from ...core.model.clock import zone_name
from ...core.model.handover import Handover
from ...core.replanning.service import MOMENTARY_MINUTES
from ..clock import start_of
from ..recovery import Recovery
from ..restoration import Restored, restoration_of_loads
from ..verdict import tolerated
from .sheet import Cells, Sheet


def customer_sheets(recovery: Recovery) -> list[Sheet]:
    """The summary, each load's restoration, and customers out over time."""
    loads = restoration_of_loads(recovery)
    return [_summary(recovery, loads), _restoration(recovery, loads), _customers_out(recovery, loads)]


def _tidy(minutes: float) -> float:
    """Rounded to a tenth, and without a decimal if it is a whole number."""
    rounded = round(float(minutes), 1)
    return int(rounded) if rounded.is_integer() else rounded


def _restoration(recovery: Recovery, loads: list[Restored]) -> Sheet:
    scenario, rows = recovery.scenario, []
    for load in loads:
        state, restored, on_grid = "not interrupted", None, None
        if load.was_cut_off:
            state = "still dark" if load.served_from is None else "restored"
            periods = load.served_from, load.on_grid_from
            restored, on_grid = (None if t is None else start_of(scenario, t) for t in periods)
        facts = load.node.id, load.customers, recovery.rounded(load.node.p_kw)
        rows.append((*facts, state, restored, _tidy(load.minutes_out), load.first_supply or None, on_grid))
    outcome = "State", "Restored", "Minutes out", "First supply", "On the grid from"
    return Sheet("Restoration", ("Load", "Customers", "kW", *outcome), rows)


def _customers_out(recovery: Recovery, loads: list[Restored]) -> Sheet:
    scenario, rows = recovery.scenario, []
    earlier = (scenario.handover or Handover()).interruptions
    so_far = sum(one.customers * earlier[one.node.id].dark_periods for one in loads if one.node.id in earlier)
    for t in range(1, recovery.elapsed + 1):
        out = sum(load.customers for load in loads if load.node.id not in recovery.with_power[t - 1])
        so_far += out
        dark_kw = recovery.rounded(max(recovery.demand_kw[t - 1] - recovery.outcome.served_kw[t - 1], 0))
        minutes = _tidy(so_far * scenario.period_hours * 60)
        rows.append((start_of(scenario, t), start_of(scenario, t + 1), out, dark_kw, minutes))
    headings = "From", "Until", "Customers out", "kW out", "Customer minutes so far"
    return Sheet("Customers out", headings, rows)


def _summary(recovery: Recovery, loads: list[Restored]) -> Sheet:
    scenario, earlier = recovery.scenario, recovery.scenario.handover or Handover()
    customers = sum(load.customers for load in loads)
    minutes = math.fsum(load.customers * load.minutes_out for load in loads)
    momentary = math.fsum(load.customers * load.momentary_minutes for load in loads)
    saidi = round(max(minutes - momentary, 0) / customers, 1) if customers else None
    dark = sum(load.customers for load in loads if load.served_from is None)
    unserved_kwh = (sum(recovery.demand_kw) - sum(recovery.outcome.served_kw)) * scenario.period_hours
    rows: list[Cells] = [
        ("Scenario", scenario.name),
        ("Start", start_of(scenario, 1 - earlier.periods_before)),
        *([("This plan from", start_of(scenario, 1))] if earlier.periods_before else []),
        ("End of the plan", start_of(scenario, recovery.elapsed + 1)),
        ("Customers", customers),
        ("Customers interrupted", sum(load.customers for load in loads if load.was_cut_off)),
        ("Customers still dark at the end", dark),
        ("Customer minutes", _tidy(minutes)),
        *([("Customer minutes in momentary interruptions", _tidy(momentary))] if momentary else []),
        ("SAIDI of the event, minutes", saidi),
        ("Energy not served, kWh", recovery.rounded(max(unserved_kwh, 0) + earlier.unserved_kwh)),
        ("Faults", len(scenario.damage) + len(earlier.repaired)),
        ("Faults repaired", len(recovery.outcome.repairs) + len(earlier.repaired)),
        ("Checked in", recovery.result.checked_in),
        *([("Reserve for followers", f"{100 * scenario.reserve:g}%")] if scenario.reserve else []),
    ]
    start, uncounted = scenario.start_time, sum(load.node.customers is None for load in loads)
    zone, first = zone_name(start), "first " * bool(earlier.periods_before)
    conditions = {
        "Times are hours and minutes after the start. Give a start time for clock times.": not start,
        f"Times are at {start and start.tzname()} throughout.": start and start.tzinfo and not zone,
        f"Times are local, in {zone}.": zone,
        f"{uncounted:,} loads give no number of customers, and count as one each.": uncounted,
        f"Minutes count from the start of the {first}plan, and switching takes no time.": True,
        f"SAIDI omits interruptions of up to {MOMENTARY_MINUTES} minutes, as IEEE 1366 does.": momentary,
        "Customers who stay dark count only to the end of the plan, so the true minutes are more.": dark,
    }
    notes = tolerated(recovery) + [note for note, applies in conditions.items() if applies]
    return Sheet("Summary", ("Item", "Value"), rows + [("Note", note) for note in notes])

"""What the event means to customers: restoration times, customers out, and the summary."""

import math

from ...core.model.clock import zone_name
from ...core.model.handover import Handover
from ...core.replanning.service import MOMENTARY_MINUTES
from ..clock import start_of
from ..recovery import Recovery
from ..restoration import Restored, restoration_of_loads
from ..verdict import tolerated
from .sheet import Cell, Sheet


def customer_sheets(recovery: Recovery) -> list[Sheet]:
    """The summary, each load's restoration, and customers out over time."""
    loads = restoration_of_loads(recovery)
    return [_summary(recovery, loads), _restoration(recovery, loads), _customers_out(recovery, loads)]


def _minutes_out(recovery: Recovery, load: Restored) -> float:
    """To the horizon, for a load that stays dark."""
    return load.dark_periods * recovery.scenario.period_hours * 60


def _tidy(minutes: float) -> float:
    rounded = round(float(minutes), 1)
    return int(rounded) if rounded.is_integer() else rounded


def _restoration(recovery: Recovery, loads: list[Restored]) -> Sheet:
    def row(load: Restored) -> tuple[Cell, ...]:
        state = "still dark" if load.served_from is None else "restored"
        periods = (load.served_from, load.on_grid_from)
        restored, on_grid = (
            start_of(recovery.scenario, t) if t is not None and load.was_cut_off else None for t in periods
        )
        minutes, p_kw = _tidy(_minutes_out(recovery, load)), recovery.rounded(load.node.p_kw)
        return (
            load.node.id,
            load.customers,
            p_kw,
            state if load.was_cut_off else "not interrupted",
            restored,
            minutes,
            load.first_supply or None,
            on_grid,
        )

    headings = (
        "Load",
        "Customers",
        "kW",
        "State",
        "Restored",
        "Minutes out",
        "First supply",
        "On the grid from",
    )
    return Sheet("Restoration", headings, [row(load) for load in loads])


def _customers_out(recovery: Recovery, loads: list[Restored]) -> Sheet:
    scenario, rows = recovery.scenario, []
    earlier = (scenario.handover or Handover()).interruptions
    so_far = sum(
        load.customers * earlier[load.node.id].dark_periods for load in loads if load.node.id in earlier
    )
    so_far *= scenario.period_hours * 60
    for t in range(1, recovery.elapsed + 1):
        out = sum(load.customers for load in loads if load.node.id not in recovery.with_power[t - 1])
        so_far += out * scenario.period_hours * 60
        dark_kw = recovery.rounded(max(recovery.demand_kw[t - 1] - recovery.outcome.served_kw[t - 1], 0))
        rows.append((start_of(scenario, t), start_of(scenario, t + 1), out, dark_kw, _tidy(so_far)))
    return Sheet(
        "Customers out", ("From", "Until", "Customers out", "kW out", "Customer minutes so far"), rows
    )


def _summary(recovery: Recovery, loads: list[Restored]) -> Sheet:
    scenario, earlier = recovery.scenario, recovery.scenario.handover or Handover()
    customers = sum(load.customers for load in loads)
    minutes = math.fsum(load.customers * _minutes_out(recovery, load) for load in loads)
    momentary = sum(load.customers * load.momentary_periods for load in loads) * scenario.period_hours * 60
    dark = sum(load.customers for load in loads if load.served_from is None)
    unserved_kwh = (sum(recovery.demand_kw) - sum(recovery.outcome.served_kw)) * scenario.period_hours
    rows: list[tuple[Cell, ...]] = [
        ("Scenario", scenario.name),
        ("Start", start_of(scenario, 1 - earlier.periods_before)),
        *([("This plan from", start_of(scenario, 1))] if earlier.periods_before else []),
        ("End of the plan", start_of(scenario, recovery.elapsed + 1)),
        ("Customers", customers),
        ("Customers interrupted", sum(load.customers for load in loads if load.was_cut_off)),
        ("Customers still dark at the end", dark),
        ("Customer minutes", _tidy(minutes)),
        *([("Customer minutes in momentary interruptions", _tidy(momentary))] if momentary else []),
        (
            "SAIDI of the event, minutes",
            round(max(minutes - momentary, 0) / customers, 1) if customers else None,
        ),
        ("Energy not served, kWh", recovery.rounded(max(unserved_kwh, 0) + earlier.unserved_kwh)),
        ("Faults", len(scenario.damage) + len(earlier.repaired)),
        ("Faults repaired", len(recovery.outcome.repairs) + len(earlier.repaired)),
        ("Checked in", recovery.result.checked_in),
        *([("Reserve for followers", f"{100 * scenario.reserve:g}%")] if scenario.reserve else []),
    ]
    start, uncounted = scenario.start_time, sum(load.node.customers is None for load in loads)
    notes = dict.fromkeys(tolerated(recovery), True) | {
        "Times are hours and minutes after the start. Give a start time for clock times.": not start,
        f"Times are at {start and start.tzname()} throughout.": start
        and start.tzinfo
        and not zone_name(start),
        f"Times are local, in {zone_name(start)}.": zone_name(start),
        f"{uncounted:,} loads give no number of customers, and count as one each.": uncounted,
        f"Minutes count from the start of the {'first ' * bool(earlier.periods_before)}plan, and switching "
        "takes no time.": True,
        f"SAIDI omits interruptions of up to {MOMENTARY_MINUTES} minutes, as IEEE 1366 does.": momentary,
        "Customers who stay dark count only to the end of the plan, so the true minutes are more.": dark,
    }
    return Sheet(
        "Summary", ("Item", "Value"), rows + [("Note", text) for text, holds in notes.items() if holds]
    )

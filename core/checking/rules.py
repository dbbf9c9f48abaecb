"""The paper's rules, one function each, and the list of all rules. Numbers are the paper's equations."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from ..model.crew_clock import CrewClock
from ..model.intact import needed_rating_kva
from ..model.scenario import Crew, Damage, Scenario
from . import event_rules
from .findings import Findings, Periods, Rule, in_each_period, outside
from .outcome import Outcome, is_repaired_before, work_counts
from .powerflow import PowerFlow

VOLTAGE_SQUARED_TOLERANCE = 1e-6


def travel(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(4, 11): between two places, a crew or source is on the road for at least their travel time."""
    units = [("4", crew.id, crew.depot, scenario.crew_travel, crew.clock) for crew in scenario.crews]
    units += [("11", s.id, s.start, scenario.source_travel, CrewClock()) for s in scenario.mobile_sources]
    for equation, unit, last, travel_time, clock in units:
        on_road = 0
        for t, period in enumerate(periods, start=1):
            place = period.place_of(unit)
            if place is None:
                on_road += clock.runs_in(t)
                continue
            needed = travel_time(last, place)
            if needed is None:
                yield equation, t, unit, on_road, math.inf, f"no way leads from {last} to {place}"
            elif on_road < needed:
                message = f"too few periods on the road from {last} to {place}"
                yield equation, t, unit, on_road, needed, message
            last, on_road = place, 0


def repair(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(6, 32): a damaged branch is open until the period after one crew has done all its work."""
    for t, fault, crew, worked in _closed_unrepaired(scenario, periods, outcome):
        needed = fault.periods_for(crew.id) if crew else math.inf
        if worked < needed:
            yield "32", t, fault.branch, worked, needed, "closed before any crew has done its periods of work"


def resources(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(9): a branch also stays open if the crew that did the work lacks the resources for the repair."""
    repairs = outcome.repairs
    for t, fault, crew, worked in _closed_unrepaired(scenario, periods, outcome):
        if crew and worked >= fault.periods_for(crew.id):
            done = (other for other in scenario.damage if is_repaired_before(repairs, other.branch, t))
            spent = sum(other.resources for other in done if repairs[other.branch].crew == crew.id)
            message = f"closed, but {crew.id} lacks the resources to repair it"
            yield "9", t, fault.branch, spent + fault.resources, crew.most_resources, message


def _closed_unrepaired(
    scenario: Scenario, periods: Periods, outcome: Outcome
) -> Iterator[tuple[int, Damage, Crew | None, int]]:
    """Each period and fault that is closed too soon, with the crew nearest to finishing, and its work."""
    faults = {fault.branch: fault for fault in scenario.damage}
    work: Counter[tuple[str, str]] = Counter()
    for t, period in enumerate(periods if faults else (), start=1):
        closed = set(period.closed)
        for branch, fault in faults.items():
            if branch in closed and not is_repaired_before(outcome.repairs, branch, t):
                crew = min(
                    scenario.crews, key=lambda c: fault.periods_for(c.id) - work[c.id, branch], default=None
                )
                yield t, fault, crew, work[crew.id, branch] if crew else 0
        for crew in scenario.crews:
            if (place := period.crews[crew.id].at) in faults and work_counts(crew, faults[place], t):
                work[crew.id, place] += 1


def slots(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(12): a site holds no more sources than it has slots."""
    mobile = scenario.mobile_sources
    for t, period in enumerate(periods, start=1):
        connected = Counter(period.sources[source.id].at for source in mobile)
        for site in scenario.sites:
            if connected[site.node] > site.slots:
                yield "12", t, site.node, connected[site.node], site.slots, "too many sources at the site"


def generator(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(14, 15): a generator stays within what it has available, and gives nothing unless it is connected."""
    off_feeder = {None, *scenario.yards}
    for t, period in enumerate(periods, start=1):
        for unit in scenario.generators:
            output = period.sources[unit.id]
            connected = output.at not in off_feeder and unit.is_dispatchable(t)
            yield from outside("14", t, unit.id, "p_kw", output.p_kw, 0, unit.available_kw(t) * connected)
            yield from outside("15", t, unit.id, "q_kvar", output.q_kvar, 0, unit.q_max_kvar * connected)


def storage(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(16-19, 21): storage stays within its power and energy limits, and is idle unless it is connected."""
    off_feeder = {None, *scenario.yards}
    for t, period in enumerate(periods, start=1):
        for unit in scenario.storage:
            output = period.sources[unit.id]
            connected = output.at not in off_feeder and unit.is_dispatchable(t)
            low, high = -unit.charge_max_kw if connected else 0, unit.discharge_max_kw * connected
            yield from outside("17" if output.p_kw < 0 else "18", t, unit.id, "p_kw", output.p_kw, low, high)
            yield from outside("19", t, unit.id, "q_kvar", output.q_kvar, 0, unit.q_max_kvar * connected)
            soc_kwh = outcome.soc_kwh[unit.id][t - 1]
            yield from outside("21", t, unit.id, "soc_kwh", soc_kwh, unit.soc_min_kwh, unit.soc_max_kwh)


def switching(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(22): the feeder is radial. No island has a loop, or more than one substation."""
    for t, _, island in outcome.islands_by_period(periods):
        for branch in island.loop_branches:
            yield "22", t, branch, len(island.loop_branches), 0, "lies on a closed loop"
        if len(island.substations) > 1:
            joined = ", ".join(island.substations)
            yield "22", t, joined, len(island.substations), 1, "a closed path joins substations"


def pick_up(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(23): a load that is served once stays served, unless the scenario has a `shedding_cost`."""
    if scenario.may_shed:
        return
    for t, (before, now) in enumerate(pairwise(period.served for period in periods), start=2):
        if before != now:
            served = set(now)
            for node in dict.fromkeys(before):
                if node not in served:
                    yield "23", t, node, 0, 1, "a served load was dropped"


def power_flow(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(24-26): power balances in each island that has no substation, and every voltage is in range."""
    v_min, v_max = scenario.network.v_min, scenario.network.v_max
    lowest, highest = v_min**2 - VOLTAGE_SQUARED_TOLERANCE, v_max**2 + VOLTAGE_SQUARED_TOLERANCE

    def judge(t: int, flow: PowerFlow) -> Findings:
        for island in flow.islands:
            if not island.substations:
                node, what = island.nodes[0], "load less output in this node's island"
                yield from outside("24", t, node, f"{what}, in kW,", island.shortfall.real, 0, 0)
                yield from outside("25", t, node, f"{what}, in kvar,", island.shortfall.imag, 0, 0)
        for node, squared in flow.voltage_squared.items():
            if squared < lowest:
                yield "26", t, node, math.sqrt(max(squared, 0)), v_min, "voltage (pu) is too low"
            if squared > highest:
                yield "26", t, node, math.sqrt(squared), v_max, "voltage (pu) is too high"

    return in_each_period(judge, outcome.flows, outcome.first_period)


def rating(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(27): a branch's flow lies in the 16-sided polygon that is inscribed in the circle of its rating."""
    ratings = {b.id: b.s_max_kva for b in scenario.network.branches if b.s_max_kva is not None}
    surely_inside = math.cos(math.pi / 16)  # up to this share of the rating, whatever the power factor

    def judge(t: int, flow: PowerFlow) -> Findings:
        for branch, s_max_kva in ratings.items():
            if abs(flow_kva := flow.flow_kva.get(branch, 0j)) > s_max_kva * surely_inside:
                needed_kva = float(needed_rating_kva(flow_kva))
                yield from outside("27", t, branch, "the flow in kVA", needed_kva, 0, s_max_kva)

    return in_each_period(judge, outcome.flows, outcome.first_period)


RULES: dict[str, Rule] = {
    "travel": travel,
    "repair": repair,
    "resources": resources,
    "slots": slots,
    "generator": generator,
    "storage": storage,
    "switching": switching,
    "pick-up": pick_up,
    "power-flow": power_flow,
    "rating": rating,
    "phases": event_rules.phases,
    "shift": event_rules.shift,
    "outage": event_rules.outage,
    "fixed": event_rules.fixed,
    "fuel": event_rules.fuel,
    "grid-forming": event_rules.grid_forming,
    "isolation": event_rules.isolation,
    "reserve": event_rules.reserve,
}

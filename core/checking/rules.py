"""The rules of the model, one function each. They share no logic with `sim` or `milp`."""

import cmath
import math
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

from ..model.network import ALL_PHASES
from ..model.scenario import Scenario
from . import event_rules
from .findings import Findings, Periods, outside
from .outcome import Outcome, work_counts
from .phases import live_phases
from .powerflow import PowerFlow

VOLTAGE_SQUARED_TOLERANCE = 1e-6
_FACE_NORMALS = [cmath.rect(1, math.pi * (2 * face + 1) / 16) for face in range(16)]


def travel(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """Between two places a unit is on the road for at least their travel time."""
    units = [(crew.id, crew.depot, scenario.crew_travel, "4") for crew in scenario.crews]
    units += [(source.id, source.start, scenario.source_travel, "11") for source in scenario.mobile_sources]
    for unit, last, needed_between, equation in units:
        on_road = 0
        for t, period in enumerate(periods, start=1):
            place = period.place_of(unit)
            if place is None:
                on_road += 1
                continue
            needed = needed_between(last, place)
            if needed is None:
                yield equation, t, unit, on_road, math.inf, f"no way leads from {last} to {place}"
            elif on_road < needed:
                message = f"too few periods on the road from {last} to {place}"
                yield equation, t, unit, on_road, needed, message
            last, on_road = place, 0


def _closed_too_soon(scenario: Scenario, periods: Periods, outcome: Outcome, unaffordable: bool) -> Findings:
    """Damaged branches closed before their repair, for lack of either resources or work."""
    if not scenario.damage:
        return
    faults = {fault.branch: fault for fault in scenario.damage}
    work: Counter[tuple[str, str]] = Counter()
    for t, period in enumerate(periods, start=1):
        closed = set(period.closed)
        done = {branch: repair.crew for branch, repair in outcome.repairs.items() if repair.period < t}
        for fault in scenario.damage:
            if fault.branch not in closed or fault.branch in done:
                continue
            crew = min(
                scenario.crews, key=lambda c: fault.periods_for(c.id) - work[c.id, fault.branch], default=None
            )
            worked = work[crew.id, fault.branch] if crew else 0
            needed = fault.periods_for(crew.id) if crew else math.inf
            if worked < needed and not unaffordable:
                message = "closed before any crew has done its periods of work"
                yield "32", t, fault.branch, worked, needed, message
            elif crew and worked >= needed and unaffordable:
                spent = sum(other.resources for other in scenario.damage if done.get(other.branch) == crew.id)
                message = f"closed, but {crew.id} lacks the resources to repair it"
                yield "9", t, fault.branch, spent + fault.resources, crew.capacity, message
        for crew in scenario.crews:
            if (place := period.crews[crew.id].at) in faults and work_counts(crew, faults[place], t):
                work[crew.id, place] += 1


def repair(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """A damaged branch is open until the period after one crew has done all its work, within its hours."""
    return _closed_too_soon(scenario, periods, outcome, unaffordable=False)


def resources(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """Work that a crew cannot afford repairs nothing."""
    return _closed_too_soon(scenario, periods, outcome, unaffordable=True)


def slots(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """A site holds no more sources than it has slots."""
    mobile = scenario.mobile_sources
    for t, period in enumerate(periods, start=1):
        connected = Counter(period.sources[source.id].at for source in mobile)
        for site in scenario.sites:
            if connected[site.node] > site.slots:
                yield "12", t, site.node, connected[site.node], site.slots, "too many sources at the site"


def generator(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """A generator stays within its ratings and availability, and gives nothing on the road or in a yard."""
    off_feeder = {None, *scenario.yards}
    for t, period in enumerate(periods, start=1):
        for unit in scenario.generators:
            output = period.sources[unit.id]
            connected = output.at not in off_feeder and unit.is_dispatchable(t)
            yield from outside("14", t, unit.id, "p_kw", output.p_kw, 0, unit.available_kw(t) * connected)
            yield from outside("15", t, unit.id, "q_kvar", output.q_kvar, 0, unit.q_max_kvar * connected)


def storage(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """Storage stays within its power and energy limits, and exchanges nothing on the road or in a yard."""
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


def _in_each_flow(outcome: Outcome, judge: Callable[[int, PowerFlow], Findings], first: int = 1) -> Findings:
    """Periods that are alike share one power flow, which need not be judged again once it has passed."""
    passed = None
    for t, flow in enumerate(outcome.flows, start=first):
        if flow is not passed:
            findings = list(judge(t, flow))
            passed = None if findings else flow
            yield from findings


def switching(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """Closed branches form a forest with at most one substation in each tree."""

    def judge(t: int, flow: PowerFlow) -> Findings:
        for island in flow.islands:
            for branch in island.loop_branches:
                yield "22", t, branch, len(island.loop_branches), 0, "lies on a closed loop"
            if len(island.substations) > 1:
                joined = ", ".join(island.substations)
                yield "22", t, joined, len(island.substations), 1, "a closed path joins substations"

    return _in_each_flow(outcome, judge)


def pick_up(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """A load once served stays served."""
    for t, (before, now) in enumerate(pairwise(period.served for period in periods), start=2):
        if before != now:
            served = set(now)
            for node in dict.fromkeys(before):
                if node not in served:
                    yield "23", t, node, 0, 1, "a served load was dropped"


def power_flow(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """Each island without a substation balances, and all voltages are in range."""
    v_min, v_max = scenario.network.v_min, scenario.network.v_max
    lowest, highest = v_min**2 - VOLTAGE_SQUARED_TOLERANCE, v_max**2 + VOLTAGE_SQUARED_TOLERANCE

    def judge(t: int, flow: PowerFlow) -> Findings:
        for island in flow.islands:
            if not island.substations:
                first = island.nodes[0]
                what = "load less output in this node's island"
                yield from outside("24", t, first, f"{what}, in kW,", island.shortfall.real, 0, 0)
                yield from outside("25", t, first, f"{what}, in kvar,", island.shortfall.imag, 0, 0)
        for node, squared in flow.voltage_squared.items():
            if squared < lowest:
                yield "26", t, node, math.sqrt(max(squared, 0)), v_min, "voltage (pu) is too low"
            if squared > highest:
                yield "26", t, node, math.sqrt(squared), v_max, "voltage (pu) is too high"

    return _in_each_flow(outcome, judge)


def rating(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """Flow lies in the 16-gon inscribed in the circle of the rating."""
    apothem = math.cos(math.pi / 16)
    ratings = {b.id: b.s_max_kva for b in scenario.network.branches if b.s_max_kva is not None}

    def judge(t: int, flow: PowerFlow) -> Findings:
        for branch, s_max_kva in ratings.items():
            if abs(flow_kva := flow.flow_kva.get(branch, 0j)) > s_max_kva * apothem:
                needed_kva = max((flow_kva / normal).real for normal in _FACE_NORMALS) / apothem
                yield from outside("27", t, branch, "the flow in kVA", needed_kva, 0, s_max_kva)

    return _in_each_flow(outcome, judge)


def phases(scenario: Scenario, periods: Periods, outcome: Outcome, first: int = 1) -> Findings:
    """Served loads have all their phases live, as do grid-following sources with output. Others have one.

    The paper has no phases, so this extends its power balance (24).
    """
    if not scenario.network.has_phases:
        return
    live = list(live_phases(scenario, periods, outcome.flows, first))

    def judge(t: int, flow: PowerFlow) -> Findings:
        found = live[t - first]
        for name, node, needed in found.needs:
            have = found.of_node.get(node, ALL_PHASES)
            if have not in (ALL_PHASES, needed) and (dead := [p for p in needed if p not in have]):
                subject = "its load" if name == node else "it"
                message = (
                    f"{subject} needs phase {' and '.join(dead)}, which does not reach it from every supply"
                )
                yield "24", t, name, len(needed) - len(dead), len(needed), message
        for name, node in found.forming.items():
            if found.of_node.get(node) == "":
                yield "24", t, name, 0, 1, "no one phase joins it to every other supply of its island"

    yield from _in_each_flow(outcome, judge, first)


RULES: dict[str, Callable[[Scenario, Periods, Outcome], Findings]] = {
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
    "phases": phases,
    "shift": event_rules.shift,
    "outage": event_rules.outage,
    "fixed": event_rules.fixed,
    "fuel": event_rules.fuel,
    "grid-forming": event_rules.grid_forming,
    "isolation": event_rules.isolation,
    "reserve": event_rules.reserve,
}

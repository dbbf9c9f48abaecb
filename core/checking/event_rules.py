"""The rules of real feeders and events, which the paper lacks. Each cites the equation that it extends."""

from ..model.network import ALL_PHASES
from ..model.scenario import Generator, Scenario, Storage
from .findings import Findings, Periods, in_each_period, outside
from .outcome import Outcome, held_kw
from .phases import LivePhases, live_phases
from .powerflow import POWER_TOLERANCE_KW


def phases(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(24): served loads and running grid-following sources have all their phases live, other sources one."""

    def judge(t: int, live: LivePhases) -> Findings:
        for name, node, needed in live.needs:
            have = live.of_node.get(node, ALL_PHASES)
            if have not in (ALL_PHASES, needed) and (dead := [p for p in needed if p not in have]):
                lack = f"{'its load' if name == node else 'it'} needs phase {' and '.join(dead)}"
                message = f"{lack}, which does not reach it from every supply"
                yield "24", t, name, len(needed) - len(dead), len(needed), message
        for name, node in live.forming.items():
            if live.of_node.get(node) == "":
                yield "24", t, name, 0, 1, "no one phase joins it to every other supply of its island"

    if scenario.network.has_phases:
        first = outcome.first_period
        yield from in_each_period(judge, live_phases(scenario, periods, outcome.flows, first), first)


def shift(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(1, 10): a crew stays put before its shift and between shifts, and a source until it is available."""
    for crew in (crew for crew in scenario.crews if crew.shifts is not None):
        route = [crew.depot, *(period.place_of(crew.id) for period in periods)]
        for t in range(1, len(route)):
            if route[t] != route[t - 1] and not crew.clock.runs_in(t):
                yield "1", t, crew.id, 1, 0, f"it leaves {route[t - 1] or 'the road'} outside its shifts"
    units = [("1", crew, crew.depot, "its shift starts") for crew in scenario.crews]
    units += [("10", source, source.start, "it is available") for source in scenario.mobile_sources]
    for equation, unit, start, when in units:
        for t, period in enumerate(periods[: unit.available_from - 1], start=1):
            if period.place_of(unit.id) != start:
                yield equation, t, unit.id, t, unit.available_from, f"away from {start} before {when}"


def outage(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(32): a branch is open while its outage lasts."""
    for out in scenario.outages:
        for t, period in enumerate(periods[: out.until], start=1):
            if out.branch in period.closed:
                yield "32", t, out.branch, t, out.until + 1, "closed during its outage"


def fixed(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(10): a fixed source is at its node in every period."""
    for source in (source for source in scenario.sources if source.fixed):
        for t, period in enumerate(periods, start=1):
            if period.sources[source.id].at != source.start:
                yield "10", t, source.id, 0, 1, f"it is fixed at {source.start}, but is not there"


def fuel(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(14): a generator gives no more energy than it has fuel for. Only the first violation is reported."""
    for unit in scenario.generators:
        for t, left_kwh in enumerate(outcome.fuel_kwh.get(unit.id, ()), start=1):
            if left_kwh < -POWER_TOLERANCE_KW:
                yield "14", t, unit.id, unit.fuel_by(t) - left_kwh, unit.fuel_by(t), "it has run out of fuel"
                break


def grid_forming(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(14, 15): a grid-following source runs only in an island with a substation or a grid-forming source."""
    if all(source.grid_forming for source in scenario.sources):
        return
    for t, period, island in outcome.islands_by_period(periods):
        if not island.substations and not island.grid_forming:
            for name in island.sources:
                output = period.sources[name]
                yield from outside("14", t, name, "p_kw, with nothing to follow,", output.p_kw, 0, 0)
                yield from outside("15", t, name, "q_kvar, with nothing to follow,", output.q_kvar, 0, 0)


def isolation(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(32): an island that no open switch parts from a fault serves no load, and its sources give nothing."""
    if scenario.isolation == "branch":
        return
    loads = {node.id: node for node in scenario.network.nodes if node.p_kw or node.q_kvar}
    for t, (period, flow) in enumerate(zip(periods, outcome.flows, strict=True), start=outcome.first_period):
        served = set(period.served)
        for island in (island for island in flow.islands if island.faults):
            cause = f"no open switch parts it from the fault on {island.faults[0]}"
            for node in island.nodes:
                if node in served and node in loads and scenario.profile_of(loads[node])[t - 1]:
                    yield "32", t, node, 1, 0, f"its load is served, but {cause}"
            for name in island.sources:
                output = period.sources[name]
                if (largest := max(abs(output.p_kw), abs(output.q_kvar))) > POWER_TOLERANCE_KW:
                    yield "32", t, name, largest, 0, f"it has output, but {cause}"


def reserve(scenario: Scenario, periods: Periods, outcome: Outcome) -> Findings:
    """(14): a microgrid's grid-forming sources can take over a share of its grid-following sources' kW."""
    if not scenario.reserve:
        return
    units = {source.id: source for source in scenario.sources}
    for t, period, island in outcome.islands_by_period(periods):
        if island.grid_forming and not island.substations:
            given_kw = [period.sources[name].p_kw for name in island.sources if not units[name].grid_forming]
            needed_kw = scenario.reserve * sum(max(p_kw, 0) for p_kw in given_kw)
            spare_kw = sum(
                max(most_kw(scenario, units[name], outcome, t) - period.sources[name].p_kw, 0)
                for name in island.grid_forming
            )
            if spare_kw < needed_kw - POWER_TOLERANCE_KW:
                message = "its microgrid's grid-forming sources have too few kW in reserve for the followers"
                yield "14", t, island.grid_forming[0], spare_kw, needed_kw, message


def most_kw(scenario: Scenario, unit: Generator | Storage, outcome: Outcome, t: int) -> float:
    """What a source could keep up throughout period `t`, with the energy that it has at its start."""
    if isinstance(unit, Storage):
        soc_kwh = outcome.soc_kwh[unit.id][t - 2] if t > 1 else unit.soc_initial_kwh
        return min(unit.discharge_max_kw, held_kw(unit, soc_kwh, scenario.period_hours))
    if unit.fuel_kwh is None:
        return unit.available_kw(t)
    fuel_kwh = outcome.fuel_kwh[unit.id][t - 2] + unit.delivered_kwh(t) if t > 1 else unit.fuel_by(1)
    return min(unit.available_kw(t), max(fuel_kwh, 0) / scenario.period_hours)

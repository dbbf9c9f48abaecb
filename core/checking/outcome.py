"""What follows from a plan's decisions: repairs, energy, flows and value."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, zip_longest
from typing import NamedTuple

from ..model.network import Branch
from ..model.plan import Period, Plan, units_on_road
from ..model.scenario import Crew, Damage, Scenario, Storage
from .powerflow import Island, PowerFlow, power_flows

RESOURCE_TOLERANCE = 1e-9


class Repair(NamedTuple):
    """A repair finished by `crew` in `period`. The branch may close from the next."""

    crew: str
    period: int


@dataclass(frozen=True)
class Outcome:
    """The consequences of some periods of decisions. Each tuple has one entry per period."""

    repairs: dict[str, Repair]  # by branch
    resources_used: dict[str, float]  # by crew, over all periods
    soc_kwh: dict[str, tuple[float, ...]]  # by storage unit, after each period
    flows: tuple[PowerFlow, ...]
    served_kw: tuple[float, ...]
    rewards: tuple[float, ...]  # each period's term of the objective (30)
    fuel_kwh: dict[str, tuple[float, ...]] = field(default_factory=dict)  # left after each period, if limited
    first_period: int = field(default=1, repr=False)  # later only if one period's flow is judged alone

    def islands_by_period(self, periods: Sequence[Period]) -> Iterator[tuple[int, Period, Island]]:
        """Every island of every period, with that period's number and decisions."""
        for t, (period, flow) in enumerate(zip(periods, self.flows, strict=True), start=self.first_period):
            for island in flow.islands:
                yield t, period, island


def recompute(scenario: Scenario, periods: Sequence[Period]) -> Outcome:
    """Work out what follows from the first `len(periods)` periods, without judging them."""
    routes = {crew.id: [period.crews[crew.id].at for period in periods] for crew in scenario.crews}
    repairs, _, used = repairs_along(scenario, routes)
    faults = scenario.unisolated_faults
    states = (
        (
            t,
            period,
            [fault for fault in faults if _keeps_ends_dead(scenario, fault, repairs, t, period.closed)],
        )
        for t, period in enumerate(periods, start=1)
    )
    flows = tuple(power_flows(scenario, states))
    values = {node.id: scenario.worth_of(node) for node in scenario.network.nodes if node.value is not None}
    nodes = {
        n.id: (n.weight * (n.id not in values), n.p_kw, scenario.profile_of(n))
        for n in scenario.network.nodes
    }

    def worth_in(index: int, name: str) -> float:
        weight, p_kw, profile = nodes[name]
        return values[name][index] if name in values else weight * p_kw * profile[index]

    served_kw, rewards, total_kw, worth, valued = [], [], 0.0, 0.0, []
    for index, period in enumerate(periods):
        if not index or flows[index] is not flows[index - 1]:  # periods that share a flow have the same loads
            served = map(nodes.__getitem__, dict.fromkeys(period.served))
            loads = [(weight, p_kw * profile[index]) for weight, p_kw, profile in served]
            total_kw, worth = sum(p_kw for _, p_kw in loads), sum(weight * p_kw for weight, p_kw in loads)
            valued = [
                values[name] for name in dict.fromkeys(period.served if values else ()) if name in values
            ]
        penalty = scenario.travel_penalty * units_on_road(scenario, index + 1, period)
        if index and scenario.shedding_cost and period.served != periods[index - 1].served:
            dropped = set(periods[index - 1].served).difference(period.served)
            penalty += scenario.shedding_cost * math.fsum(worth_in(index, name) for name in dropped)
        served_kw.append(total_kw)
        rewards.append(worth + sum(own[index] for own in valued) - penalty)
    stored, fuel = stored_energy(scenario, periods), fuel_left(scenario, periods)
    return Outcome(repairs, used, stored, flows, tuple(served_kw), tuple(rewards), fuel)


def is_repaired_before(repairs: Mapping[str, Repair], branch: str, t: int) -> bool:
    """(32): whether a damaged branch may be closed in period `t`."""
    return branch in repairs and repairs[branch].period < t


def still_unisolated(
    scenario: Scenario, repairs: Mapping[str, Repair], t: int, closed: Collection[str]
) -> list[Branch]:
    """The faults whose ends are dead in period `t`, given the branches that are `closed` then."""
    return [b for b in scenario.unisolated_faults if _keeps_ends_dead(scenario, b, repairs, t, closed)]


def _keeps_ends_dead(
    scenario: Scenario, fault: Branch, repairs: Mapping[str, Repair], t: int, closed: Collection[str]
) -> bool:
    must_close = scenario.isolation == "sections"
    return not is_repaired_before(repairs, fault.id, t) or (must_close and fault.id not in closed)


def on_shift(crew: Crew, t: int) -> bool:
    """Whether period `t` lies within the crew's hours."""
    return crew.available_from <= t <= crew.last_work_period and crew.clock.runs_in(t)


def work_counts(crew: Crew, fault: Damage, t: int) -> bool:
    """Whether the crew is on shift in period `t`, and work at the fault may have begun."""
    return on_shift(crew, t) and t >= fault.available_from


def repairs_along(
    scenario: Scenario, routes: Mapping[str, Sequence[str | None]]
) -> tuple[dict[str, Repair], dict[tuple[str, str], int], dict[str, float]]:
    """(6-9): a fault goes to the first crew that has done the work and can afford it.

    Returns the repairs by branch, the periods worked by (crew, branch), and the resources used by crew.
    """
    faults = {fault.branch: fault for fault in scenario.damage}
    repairs: dict[str, Repair] = {}
    work: Counter[tuple[str, str]] = Counter()
    used = {crew.id: 0.0 for crew in scenario.crews}
    for t, places in enumerate(zip_longest(*(routes[crew.id] for crew in scenario.crews)), start=1):
        for crew, place in zip(scenario.crews, places, strict=True):
            if place not in faults or place in repairs or not work_counts(crew, fault := faults[place], t):
                continue
            work[crew.id, place] += 1
            affordable = used[crew.id] + fault.resources <= crew.most_resources + RESOURCE_TOLERANCE
            if affordable and work[crew.id, place] >= fault.periods_for(crew.id):
                repairs[place] = Repair(crew.id, t)
                used[crew.id] += fault.resources
    return repairs, dict(work), used


def repairs_of(scenario: Scenario, plan: Plan) -> dict[str, Repair]:
    """The repairs that the plan's crews make, by branch."""
    return repairs_along(scenario, {crew.id: plan.route_of(crew.id) for crew in scenario.crews})[0]


def soonest_finish(crew: Crew, fault: Damage, free_after: int, travel: int) -> int:
    """(4, 6): the period in which a repair ends at the earliest, if the crew sets out after `free_after`."""
    there_after = crew.clock.after(max(free_after, crew.available_from - 1), travel)
    return crew.clock.after(max(there_after, fault.available_from - 1), fault.periods_for(crew.id))


def last_repair(crew: Crew, repairs: Mapping[str, Repair]) -> tuple[int, str]:
    """The period and place of the crew's last repair, or 0 and its depot."""
    own = [(repair.period, fault) for fault, repair in repairs.items() if repair.crew == crew.id]
    return max(own, default=(0, crew.depot))


def unrepaired(scenario: Scenario, plan: Plan) -> list[str]:
    """The damaged branches that the plan's crews do not repair."""
    repairs = repairs_of(scenario, plan)
    return [fault.branch for fault in scenario.damage if fault.branch not in repairs]


def drawn_kwh(unit: Storage, p_kw: float, hours: float) -> float:
    """(20): the energy that an output takes from storage. Negative while it charges."""
    return (p_kw / unit.discharge_efficiency if p_kw > 0 else p_kw * unit.charge_efficiency) * hours


def held_kw(unit: Storage, soc_kwh: float, hours: float) -> float:
    """(21): the output that storage has the energy to keep up for that long."""
    return max(soc_kwh - unit.soc_min_kwh, 0) * unit.discharge_efficiency / hours


def stored_energy(scenario: Scenario, periods: Sequence[Period]) -> dict[str, tuple[float, ...]]:
    """(20): each storage unit's energy after each period, including the last."""
    energy = {}
    for unit in scenario.storage:
        levels = [unit.soc_initial_kwh]
        for period in periods:
            levels.append(levels[-1] - drawn_kwh(unit, period.sources[unit.id].p_kw, scenario.period_hours))
        energy[unit.id] = tuple(levels[1:])
    return energy


def fuel_left(scenario: Scenario, periods: Sequence[Period]) -> dict[str, tuple[float, ...]]:
    """The energy that each generator with limited fuel can still give, after each period."""
    return {
        unit.id: tuple(
            unit.fuel_by(t) - given_kw * scenario.period_hours
            for t, given_kw in enumerate(accumulate(max(p.sources[unit.id].p_kw, 0.0) for p in periods), 1)
        )
        for unit in scenario.generators
        if unit.fuel_kwh is not None
    }

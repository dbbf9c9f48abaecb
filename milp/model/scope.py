"""Which decisions a model leaves open. One description serves whole solves, neighbourhoods and bounds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ...core.checking.outcome import RESOURCE_TOLERANCE, repairs_along, stored_energy
from ...core.model.crew_clock import CrewClock, Route
from ...core.model.plan import Period
from ...core.model.scenario import Crew, Damage, Generator, Scenario, Storage
from ...core.user_rules.rules import NO_RULES, Rules
from .grid import Grid
from .units import WorkingUnits


@dataclass(frozen=True)
class Job:
    """A trip to a fault, any wait until it is available, and work in one stay up to period `finish`."""

    fault: Damage
    road_periods: int
    finish: int


@dataclass(frozen=True)
class CrewStart:
    """A crew at the end of the decided part of its route, and the work that is open to it from there."""

    scenario: Scenario
    crew: Crew
    route: Route
    resources_left: float
    work_left: dict[str, int]  # for each fault that it may repair
    faults: tuple[Damage, ...]

    @cached_property
    def last_place(self) -> tuple[str, int]:
        """Its latest place, and its last period there."""
        return last_place(self.route, self.crew.depot)

    @cached_property
    def clock(self) -> CrewClock:
        """The crew's clock."""
        return self.crew.clock

    @cached_property
    def last_finish(self) -> int:
        """The last period in which it is of use to end a repair."""
        return min(self.crew.last_work_period, self.scenario.periods - 1)

    def job(self, fault: Damage, after: tuple[str, int] | None = None, work: int | None = None) -> Job | None:
        """Going straight to `fault`, first thing or `after` (a fault, its finish), for all the work that is
        left or for that many periods of it. None if it is too late."""
        place, left = after or self.last_place
        free_after = left if after else len(self.route)
        travel = self.scenario.crew_travel(place, fault.branch)
        if travel is None:
            return None
        clock = self.clock
        free_tick = clock.ticks(free_after)
        road_periods = max(clock.ticks(left) + travel - free_tick, 0)  # (4)
        ready_tick = max(free_tick + road_periods, clock.ticks(fault.available_from - 1))
        finish = clock.period_of(ready_tick + (work or self.work_left[fault.branch]))  # (6)
        return Job(fault, road_periods, finish) if finish <= self.last_finish else None

    def next_job(self, fault: Damage, done: Sequence[Job]) -> Job | None:
        """Going straight to `fault` after those jobs."""
        return self.job(fault, (done[-1].fault.branch, done[-1].finish) if done else None)

    def route_through(self, jobs: Sequence[Job]) -> Route:
        """The whole route that does those jobs and then stays put."""
        ticks: list[str | None] = []
        place, decided = self.last_place[0], self.clock.ticks(len(self.route))
        for job in jobs:
            place = job.fault.branch
            ticks += [None] * job.road_periods
            ticks += [place] * (self.clock.ticks(job.finish) - decided - len(ticks))
        return self.clock.continued(self.crew.depot, self.route, [*ticks, place], self.scenario.periods)


@dataclass(frozen=True)
class Scope:
    """Periods `first..last` are open, between the kept periods `before` and `after`.

    Each unit follows `decided` for as long as that goes, and may then use its `places`. A source in
    `heading` must reach that site first. `may_serve` and `must_serve` have a row per load and a column
    per period.
    """

    grid: Grid
    first: int
    last: int
    before: tuple[Period, ...]
    decided: Mapping[str, Route]
    places: Mapping[str, tuple[str, ...]]
    may_serve: np.ndarray
    must_serve: np.ndarray
    units: WorkingUnits  # in which the scenario and all periods here count power
    after: tuple[Period, ...] = ()
    heading: Mapping[str, str] = field(default_factory=dict)
    reserved: frozenset[str] = frozenset()  # faults left to the decided routes
    energy_after_kwh: Mapping[str, float] = field(default_factory=dict)  # what `after` needs in each battery
    held_links: Mapping[str, Sequence[bool]] = field(default_factory=dict)  # their state in each period
    rules: Rules = NO_RULES  # the user's own, in kW

    @property
    def scenario(self) -> Scenario:
        """The scenario."""
        return self.grid.scenario

    @property
    def window(self) -> range:
        """The open periods."""
        return range(self.first, self.last + 1)

    @cached_property
    def energy_before_kwh(self) -> dict[str, float]:
        """Each storage unit's energy as the window opens."""
        levels, energy = stored_energy(self.scenario, self.before), {}
        for unit in self.scenario.storage:
            level = levels[unit.id][-1] if self.before else unit.soc_initial_kwh
            energy[unit.id] = min(max(level, unit.soc_min_kwh), unit.soc_max_kwh)
        return energy

    @cached_property
    def fuel_kwh(self) -> dict[str, tuple[float, ...]]:
        """For each generator whose fuel is limited, the most that the window can have burnt by the end of
        each of its periods, so that the kept periods have theirs."""
        return {
            unit.id: self._fuel_for_window(unit)
            for unit in self.scenario.generators
            if unit.fuel_kwh is not None
        }

    @cached_property
    def burnt_before_kwh(self) -> dict[str, float]:
        """The fuel that each of those has used as the window opens."""
        return {
            name: sum(self._given_kw(name, self.before)) * self.scenario.period_hours
            for name in self.fuel_kwh
        }

    def _fuel_for_window(self, unit: Generator) -> tuple[float, ...]:
        hours, given_kw = self.scenario.period_hours, sum(self._given_kw(unit.id, self.before))
        later = enumerate(accumulate(self._given_kw(unit.id, self.after), initial=given_kw), start=self.last)
        spare_kwh = min(unit.fuel_by(t) - kw * hours for t, kw in later)
        return tuple(
            max(min(unit.fuel_by(t) - given_kw * hours, spare_kwh), 0.0) for t in self.window or [self.last]
        )

    @staticmethod
    def _given_kw(unit: str, periods: Sequence[Period]) -> list[float]:
        return [max(period.sources[unit].p_kw, 0.0) for period in periods]

    def energy_leeway_kwh(self, unit: Storage) -> tuple[float, float]:
        """How far a battery's energy can fall, and how far it can rise, within the window."""
        hours, start_kwh = self.scenario.period_hours * len(self.window), self.energy_before_kwh[unit.id]
        return (
            min(start_kwh - unit.soc_min_kwh, hours * unit.discharge_max_kw / unit.discharge_efficiency),
            min(unit.soc_max_kwh - start_kwh, hours * unit.charge_max_kw * unit.charge_efficiency),
        )

    @cached_property
    def decided_repairs(self) -> dict[str, int]:
        """The period in which the decided routes finish each of their repairs."""
        return {
            fault: repair.period for fault, repair in repairs_along(self.scenario, self.decided)[0].items()
        }

    @cached_property
    def crews(self) -> tuple[CrewStart, ...]:
        """Where each crew's open route starts."""
        scenario = self.scenario
        _, work, used = repairs_along(scenario, self.decided)
        starts = []
        for crew in scenario.crews:
            route, left = self.decided[crew.id], crew.most_resources - used[crew.id] + RESOURCE_TOLERANCE
            allowed = set(self.places[crew.id])
            faults = tuple(
                fault
                for fault in scenario.damage
                if fault.branch in allowed
                and fault.branch not in self.reserved
                and fault.resources <= left
                and self.decided_repairs.get(fault.branch, scenario.periods) > len(route) + 1
            )
            work_left = {f.branch: f.periods_for(crew.id) - work.get((crew.id, f.branch), 0) for f in faults}
            starts.append(CrewStart(scenario, crew, route, left, work_left, faults))
        return tuple(starts)

    @cached_property
    def soonest_ends(self) -> dict[str, int]:
        """The soonest period in which each outage or fault can be over, if it can."""
        ends = {outage.branch: outage.until for outage in self.scenario.outages} | self.decided_repairs
        for start in self.crews:
            for job in filter(None, map(start.job, start.faults)):
                ends[job.fault.branch] = min(job.finish, ends.get(job.fault.branch, job.finish))
        return ends

    def routes_in(self, periods: Sequence[Period]) -> dict[str, Route]:
        """Each unit's route in those periods."""
        return {unit: tuple(period.place_of(unit) for period in periods) for unit in self.decided}

    def around(self, periods: tuple[Period, ...], served: np.ndarray, first: int, last: int) -> "Scope":
        """A window of a plan in which only switches and set points are open."""
        energy = stored_energy(self.scenario, periods[:last]) if last < len(periods) else {}
        return replace(
            self,
            first=first,
            last=last,
            before=periods[: first - 1],
            after=periods[last:],
            decided=self.routes_in(periods),
            heading={},
            may_serve=served,
            must_serve=served,
            energy_after_kwh={unit: levels[-1] for unit, levels in energy.items()},
        )

    def holding(self, periods: tuple[Period, ...], served: np.ndarray) -> "Scope":
        """This window of a plan, in which only set points are open."""
        closed = [set(period.closed) for period in periods]
        held = {link.id: [link.id in branches for branches in closed] for link in self.grid.topology.links}
        return replace(self.around(periods, served, self.first, self.last), held_links=held)

    def with_loads_open(self, loads: np.ndarray, root: "Scope") -> "Scope":
        """This window, in which those loads may be served or not, unless `root` says that they must be."""
        is_open = np.outer(loads, np.isin(range(1, self.scenario.periods + 1), self.window))
        return replace(
            self,
            may_serve=self.may_serve | is_open,
            must_serve=np.where(is_open, root.must_serve, self.must_serve),
        )


def last_place(route: Route, start: str) -> tuple[str, int]:
    """The latest place on a route and the last period there; `start` is the place in period 0."""
    return next(
        ((place, t) for t, place in reversed(list(enumerate(route, 1))) if place is not None), (start, 0)
    )

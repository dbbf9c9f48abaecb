"""A checked plan, or an episode so far, in the terms in which it is shown."""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple

from ..core import (
    CrewDecision,
    History,
    InputError,
    Period,
    Plan,
    Scenario,
    SourceDecision,
    Violation,
    check,
    load_plan,
    load_scenario,
)
from ..core.checking.phases import live_phases
from ..core.checking.powerflow import Island, power_flow
from ..core.files.writing import StrPath
from ..core.model.plan import switch_actions
from ..core.model.scenario import extra_decimals

ScenarioLike = Scenario | StrPath
PlanLike = Plan | History | StrPath
Activity = Literal["road", "idle", "repair", "unfinished", "connected"]


class Leg(NamedTuple):
    """Periods `first` to `last`, in which a unit does one thing.

    On the road it comes from `origin`, and `place` is where it is bound, if that is known.
    """

    first: int
    last: int
    activity: Activity
    place: str | None
    origin: str


class LiveIsland(NamedTuple):
    """An island that has power. `supply` numbers its first substation or source, and gives its colour."""

    supply: int
    name: str
    nodes: tuple[str, ...]
    served_kw: float


class Recovery:
    """A checked plan or history, prepared for display. Sequences are indexed by period; 0 is the start."""

    def __init__(self, scenario: ScenarioLike, plan: PlanLike, name: str = "plan") -> None:
        self.name = name
        self.scenario = scenario = load_scenario(scenario)
        self.result = check(scenario, plan)
        self.outcome = self.result.outcome
        self.plan = plan if isinstance(plan, History) else load_plan(plan)
        self.elapsed = len(self.plan.periods)
        start = Period(
            crews={crew.id: CrewDecision(at=crew.depot) for crew in scenario.crews},
            sources={source.id: SourceDecision(at=source.start) for source in scenario.sources},
            closed=scenario.initially_closed,
        )
        self.periods = (start, *self.plan.periods)
        self.flows = (power_flow(scenario, 1, start, scenario.unisolated_faults), *self.outcome.flows)
        self.nodes = {node.id: node for node in scenario.network.nodes}
        self.substations = [substation.node for substation in scenario.network.substations]
        first = len(self.substations)
        self.supply_of = {source.id: first + index for index, source in enumerate(scenario.sources)}

    @cached_property
    def demand_kw(self) -> list[float]:
        """The whole load in periods 1..T."""
        return self.scenario.demand_kw()

    @cached_property
    def decimals(self) -> int:
        """The decimals of power and energy in text: none, unless the whole feeder draws less than 1 kW."""
        return extra_decimals(self.scenario) if max(self.demand_kw) < 1 else 0

    def amount(self, value: float) -> str:
        """A power or an energy as text, without its unit."""
        return f"{value:z,.{self.decimals}f}"

    def rounded(self, value: float) -> float:
        """A power or an energy as a number for a table, with one decimal more than in text."""
        return round(value, self.decimals + 1) + 0.0

    @cached_property
    def operations(self) -> dict[int, dict[str, bool]]:
        """By period, the branches operated and whether each closes."""
        operations: dict[int, dict[str, bool]] = {period: {} for period in range(self.elapsed + 1)}
        for period, branch, closes in switch_actions(self.scenario, self.plan):
            operations[period][branch] = closes
        return operations

    @cached_property
    def violations(self) -> dict[int, list[Violation]]:
        """By period, for those that have any."""
        return {t: list(found) for t, found in groupby(self.result.violations, lambda v: v.period)}

    @cached_property
    def live_phases(self) -> list[dict[str, str]]:
        """By period, those of each node that has a supply. They are empty if every branch has all three."""
        if not self.scenario.network.has_phases:
            return [{}] * len(self.periods)
        found = live_phases(self.scenario, self.periods, self.flows, first=0)
        return [live.of_node for live in found]

    @cached_property
    def legs(self) -> dict[str, list[Leg]]:
        """By unit, crews first."""
        return {unit: list(self._legs_of(unit)) for unit in (*self.periods[0].crews, *self.supply_of)}

    def require_period(self, period: int | None) -> int:
        """`period` if there is such a period, or the latest for None."""
        if period is None:
            return self.elapsed
        if period not in range(self.elapsed + 1):
            raise InputError(f"there is no period {period!r}. Give 0 (the start) to {self.elapsed}.")
        return int(period)

    def leg_at(self, unit: str, period: int) -> Leg:
        """What the unit is doing in that period."""
        if period == 0:
            start = self.periods[0].place_of(unit) or ""
            return Leg(0, 0, "connected" if unit in self.supply_of else "idle", start, start)
        return next(leg for leg in self.legs[unit] if period <= leg.last)

    def is_repaired(self, branch: str, period: int) -> bool:
        """Whether the fault was repaired before that period, so that its branch may close."""
        return branch in self.outcome.repairs and self.outcome.repairs[branch].period < period

    def live_islands(self, period: int) -> list[LiveIsland]:
        """The islands of the substations, and the microgrids in which a source is at work."""
        served, live = set(self.periods[period].served), []
        for island in self.flows[period].islands:
            if identity := self._identify(island, self.periods[period]):
                loads = (self.nodes[name] for name in island.nodes if name in served)
                served_kw = sum(node.p_kw * self.scenario.profile_of(node)[period - 1] for node in loads)
                live.append(LiveIsland(*identity, island.nodes, served_kw))
        return sorted(live)

    def _identify(self, island: Island, decisions: Period) -> tuple[int, str] | None:
        if island.substations:
            supply = min(map(self.substations.index, island.substations))
            return supply, f"Substation {' + '.join(island.substations)}"
        sources = sorted(island.sources, key=self.supply_of.__getitem__)
        if any(decisions.sources[name].p_kw or decisions.sources[name].q_kvar for name in sources):
            return self.supply_of[sources[0]], f"Microgrid {' + '.join(sources)}"
        return None

    def _legs_of(self, unit: str) -> Iterator[Leg]:
        route = [period.place_of(unit) for period in self.periods]
        bound_for = self.plan.destinations.get(unit) if isinstance(self.plan, History) else None
        origin = route[0] or ""
        states = groupby(range(1, len(route)), lambda t: (route[t], self._activity(unit, route[t], t)))
        for (place, activity), run in states:
            periods = list(run)
            first, last = periods[0], periods[-1]
            ahead = route[last + 1] if last < self.elapsed else bound_for
            yield Leg(first, last, activity, place or ahead, origin)
            origin = place or origin

    def _activity(self, unit: str, place: str | None, period: int) -> Activity:
        if place is None:
            return "road"
        if unit in self.supply_of:
            return "connected"
        if place in self.scenario.depots or self.is_repaired(place, period):
            return "idle"
        repair = self.outcome.repairs.get(place)
        return "repair" if repair and repair.crew == unit else "unfinished"

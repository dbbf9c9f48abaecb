"""A checked plan, or an episode so far, with all that the page, the figures and the orders say of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple, TypeVar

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
    check_physics,
    load_plan,
    load_scenario,
)
from ..core.checking.outcome import on_shift
from ..core.checking.phases import live_phases, running_sources
from ..core.checking.powerflow import Island
from ..core.files.writing import StrPath
from ..core.model.blocks import Blocks
from ..core.model.crew_clock import CrewClock
from ..core.model.plan import switch_actions
from ..core.model.scenario import extra_decimals
from ..core.replanning.field import FieldState, field_states
from ..core.replanning.service import flow_once_isolated, spared_loads, with_power
from .groups import source_groups

ScenarioLike = Scenario | StrPath
PlanLike = Plan | History | StrPath
Activity = Literal["road", "idle", "repair", "unfinished", "connected"]
Pause = Literal["", "off shift", "waiting", "yard", "unavailable"]
State = TypeVar("State")


def runs(first: int, last: int, state_in: Callable[[int], State]) -> Iterator[tuple[State, int, int]]:
    """Each run of equal states from period `first` to `last`: the state, and its first and last period."""
    for state, run in groupby(range(first, last + 1), state_in):
        periods = list(run)
        yield state, periods[0], periods[-1]


class RouteLeg(NamedTuple):
    """Periods `first` to `last`, in which a unit does one thing.

    On the road it comes from `origin`, and `place` is where it is bound, if that is known. `pause` says
    why it has to be idle: it is off shift, waits for access to a fault, is in a yard or is not available yet.
    """

    first: int
    last: int
    activity: Activity
    place: str | None
    origin: str
    pause: Pause = ""

    @property
    def is_work(self) -> bool:
        """Whether a crew works on a fault, be it one that it will finish or not."""
        return self.activity in ("repair", "unfinished")


class LiveIsland(NamedTuple):
    """An island that has power. `supply` numbers its first substation or source, and gives its colour."""

    supply: int
    name: str
    nodes: tuple[str, ...]
    served_kw: float


class Recovery:
    """A checked plan or history, prepared for display. Sequences are indexed by period; 0 is the start.

    `with_physics` checks a whole plan in the scenario's `physics` too, which is slow.
    """

    def __init__(
        self, scenario: ScenarioLike, plan: PlanLike, name: str = "plan", *, with_physics: bool = False
    ) -> None:
        self.name = name
        self.scenario = scenario = load_scenario(scenario)
        in_physics = with_physics and not isinstance(plan, History)
        self.result = check_physics(scenario, plan) if in_physics else check(scenario, plan)  # pyright: ignore[reportArgumentType]
        self.outcome = self.result.outcome
        self.plan = plan if isinstance(plan, History) else load_plan(plan)
        self.elapsed = len(self.plan.periods)
        # A new fault may have cut off some of the loads that an earlier plan served.
        spared = spared_loads(scenario) if scenario.handover else ()
        start = Period(
            crews={crew.id: CrewDecision(at=crew.depot) for crew in scenario.crews},
            sources={source.id: SourceDecision(at=source.start) for source in scenario.sources},
            closed=scenario.initially_closed,
            served=tuple(n for n in scenario.handover.served if n in spared) if scenario.handover else (),
        )
        self.flows = (flow_once_isolated(scenario), *self.outcome.flows)
        self.periods = (start, *self.plan.periods)
        self.nodes = {node.id: node for node in scenario.network.nodes}
        self.substations = [substation.node for substation in scenario.network.substations]
        # After replanning, a unit in the field starts at a made-up depot. This has the branch there, if any.
        self.field_starts = scenario.handover.stops if scenario.handover else {}
        self.groups = source_groups(scenario)
        self.group_of = {unit.id: group for group in self.groups for unit in group.units}
        self.supply_of = {unit: group.supply for unit, group in self.group_of.items()}
        self._grouped = {unit for unit, group in self.group_of.items() if len(group.units) > 1}
        self._crews = {crew.id: crew for crew in scenario.crews}
        self._available_from = {source.id: source.available_from for source in scenario.sources}
        self._faults = {fault.branch: fault for fault in scenario.damage}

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
    def between(self) -> dict[str, str]:
        """The ends of each branch that may be operated or worked on, in words."""
        wanted = {*self.blocks.links, *self.field[0].uncleared}
        branches = (branch for branch in self.scenario.network.branches if branch.id in wanted)
        return {branch.id: f"{branch.from_node} and {branch.to_node}" for branch in branches}

    @cached_property
    def blocks(self) -> Blocks:
        """The parts of the feeder that stay joined."""
        return Blocks(self.scenario)

    @cached_property
    def field(self) -> list[FieldState]:
        """By period, the state in which the orders leave the feeder."""
        return field_states(self.scenario, self.blocks, self.plan.periods, self.outcome)

    @cached_property
    def with_power(self) -> list[set[str]]:
        """The nodes whose customers have power in periods 1..T."""
        return with_power(self.scenario, self.plan.periods, self.outcome.flows)

    @cached_property
    def work_begins(self) -> dict[str, int]:
        """The first period in which a crew works on each fault."""
        legs = (leg for crew in self._crews for leg in self.legs[crew])
        at_work = sorted((leg.first, str(leg.place)) for leg in legs if leg.is_work)
        return {fault: t for t, fault in reversed(at_work)}

    @cached_property
    def violations(self) -> dict[int, list[Violation]]:
        """The violations of each period that has any."""
        return {t: list(found) for t, found in groupby(self.result.violations, lambda v: v.period)}

    @cached_property
    def live_phases(self) -> list[dict[str, str]]:
        """By period, the live phases of each supplied node. It is empty if every branch has all three."""
        if not self.scenario.network.has_phases:
            return [{}] * len(self.periods)
        found = live_phases(self.scenario, self.periods, self.flows, first=0)
        return [live.of_node for live in found]

    @cached_property
    def legs(self) -> dict[str, list[RouteLeg]]:
        """The legs of each crew, and then of each source."""
        return {unit: list(self._legs_of(unit)) for unit in (*self.periods[0].crews, *self.supply_of)}

    @cached_property
    def shown_legs(self) -> dict[str, list[RouteLeg]]:
        """The legs for display, in which a connected source is idle while it has no output."""
        return {
            unit: [part for leg in legs for part in self._split_by_output(unit, leg)]
            for unit, legs in self.legs.items()
        }

    @cached_property
    def named_units(self) -> list[str]:
        """The crews, and the sources that are shown one by one."""
        return [unit for unit in (*self._crews, *self.supply_of) if unit not in self._grouped]

    @cached_property
    def running(self) -> list[set[str]]:
        """By period, the sources with output."""
        handed_over = self.scenario.handover.running if self.scenario.handover else ()
        return [set(handed_over), *(set(running_sources(period)) for period in self.plan.periods)]

    @cached_property
    def soc_kwh(self) -> dict[str, tuple[float, ...]]:
        """By battery, its energy at the start and after each period."""
        return {
            unit.id: (unit.soc_initial_kwh, *self.outcome.soc_kwh[unit.id]) for unit in self.scenario.storage
        }

    @cached_property
    def fuel_kwh(self) -> dict[str, tuple[float, ...]]:
        """By generator with limited fuel, what is left at the start and after each period."""
        tanks = {unit.id: unit.fuel_kwh for unit in self.scenario.generators}
        return {name: (kwh, *self.outcome.fuel_kwh[name]) for name, kwh in tanks.items() if kwh is not None}

    def served_kw(self, period: int, nodes: Iterable[str]) -> float:
        """The demand of those served loads. At the start it is taken to be that of period 1."""
        loads, index = map(self.nodes.__getitem__, nodes), max(period - 1, 0)
        return sum(node.p_kw * self.scenario.profile_of(node)[index] for node in loads)

    def require_period(self, period: int | None) -> int:
        """`period` if there is such a period, or the latest for None."""
        if period is None:
            return self.elapsed
        if period not in range(self.elapsed + 1):
            raise InputError(f"there is no period {period!r}. Give 0 (the start) to {self.elapsed}.")
        return int(period)

    def leg_at(self, unit: str, period: int) -> RouteLeg:
        """What the unit is doing in that period."""
        if period == 0:
            start = self.periods[0].place_of(unit) or ""
            activity, pause = self._activity(unit, start, 0)
            return RouteLeg(0, 0, activity, start, start, pause)
        return next(leg for leg in self.legs[unit] if period <= leg.last)

    def shown_leg_at(self, unit: str, period: int) -> RouteLeg:
        """What the unit is doing in that period alone. A source without output is idle."""
        leg = self.leg_at(unit, period)._replace(first=period, last=period)
        return next(self._split_by_output(unit, leg))

    def is_repaired(self, branch: str, period: int) -> bool:
        """Whether the fault was repaired before that period, so that its branch may close."""
        return branch in self.outcome.repairs and self.outcome.repairs[branch].period < period

    def outages(self, period: int) -> list[str]:
        """The branches whose outage lasts in that period."""
        return [outage.branch for outage in self.scenario.outages if outage.until >= max(period, 1)]

    def dead_islands(self, period: int) -> list[Island]:
        """The islands that no open switch parts from a fault."""
        return [island for island in self.flows[period].islands if island.faults]

    def live_islands(self, period: int) -> list[LiveIsland]:
        """The energised islands that have a substation, or in which a source is at work."""
        served, live = set(self.periods[period].served), []
        for island in self.flows[period].islands:
            if island.energised and (identity := self._identify(island, period, served)):
                served_kw = self.served_kw(period, (name for name in island.nodes if name in served))
                live.append(LiveIsland(*identity, island.nodes, served_kw))
        return sorted(live)

    def _identify(self, island: Island, period: int, served: set[str]) -> tuple[int, str] | None:
        """The supply and the name of an energised island, or None if its sources are all idle."""
        if island.substations:
            supply = min(map(self.substations.index, island.substations))
            return supply, f"Substation {' + '.join(island.substations)}"
        outputs = (self.periods[period].sources[name] for name in island.sources)
        handed_over = period == 0 and not served.isdisjoint(island.nodes)
        if not handed_over and not any(output.p_kw or output.q_kvar for output in outputs):
            return None
        sources = sorted(island.grid_forming, key=self.supply_of.__getitem__)
        named = [name for name in sources if name not in self._grouped]
        others = len(sources) - len(named)
        names = [*named, f"{others:,} fixed sources"] if others > 1 else sources
        return self.supply_of[sources[0]], f"Microgrid {' + '.join(names)}"

    def journey_at(self, unit: str, period: int) -> tuple[int, int]:
        """How long a unit on the road has driven by the end of that period, and how long it drives on."""
        clock = self._crews[unit].clock if unit in self._crews else CrewClock()
        stays = [leg for leg in self.legs[unit] if leg.activity != "road"]
        left = max((leg.last for leg in stays if leg.last < period), default=0)
        last = min((leg.first - 1 for leg in stays if leg.first > period), default=self.elapsed)
        return clock.ticks(period) - clock.ticks(left), clock.ticks(last) - clock.ticks(period)

    def _legs_of(self, unit: str) -> Iterator[RouteLeg]:
        route = [period.place_of(unit) for period in self.periods]
        bound_for = self.plan.destinations.get(unit) if isinstance(self.plan, History) else None
        origin = route[0] or ""
        states = runs(1, self.elapsed, lambda t: (route[t], *self._activity(unit, route[t], t)))
        for (place, activity, pause), first, last in states:
            ahead = place or next(filter(None, route[last + 1 :]), bound_for)
            yield RouteLeg(first, last, activity, ahead, origin, pause)
            origin = place or origin

    def _split_by_output(self, unit: str, leg: RouteLeg) -> Iterator[RouteLeg]:
        if leg.activity != "connected":
            yield leg
            return
        for has_output, first, last in runs(leg.first, leg.last, lambda t: unit in self.running[t]):
            yield leg._replace(first=first, last=last, activity="connected" if has_output else "idle")

    def _activity(self, unit: str, place: str | None, period: int) -> tuple[Activity, Pause]:
        if place is None:
            is_resting = unit in self._crews and not self._crews[unit].clock.runs_in(period)
            return "road", "off shift" if is_resting else ""
        if unit in self.supply_of:
            if max(period, 1) < self._available_from[unit]:
                return "idle", "unavailable"
            if place in self.nodes:
                return "connected", ""
            return "idle", "" if place in self.field_starts else "yard"
        crew, fault = self._crews[unit], self._faults.get(place)
        if not on_shift(crew, max(period, 1)):
            return "idle", "off shift"
        if fault is None or self.is_repaired(place, period):
            return "idle", ""
        if period < fault.available_from:
            return "idle", "waiting"
        repair = self.outcome.repairs.get(place)
        return "repair" if repair and repair.crew == unit else "unfinished", ""


def recoveries_of(
    scenario: ScenarioLike, plans: PlanLike | Mapping[str, PlanLike], with_physics: bool = False
) -> list[Recovery]:
    """One plan, or several by label, checked on one scenario."""
    scenario, by_label = load_scenario(scenario), plans if isinstance(plans, Mapping) else {"plan": plans}
    if not by_label:
        raise InputError("there is no plan to draw. Give a plan, or a mapping from labels to plans.")
    return [Recovery(scenario, plan, str(name), with_physics=with_physics) for name, plan in by_label.items()]

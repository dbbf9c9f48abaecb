"""The periods that have been played, as the news corrects them."""

from typing import NamedTuple

from ..checking.outcome import Outcome, Repair, recompute, repairs_along, still_unisolated
from ..checking.phases import running_sources
from ..checking.powerflow import POWER_TOLERANCE_KW, power_flow
from ..importers.news.news import News
from ..importers.notes import Notes
from ..model.crew_clock import CrewClock, Route
from ..model.plan import Period, Plan, SourceDecision
from ..model.records import FrozenDict
from ..model.scenario import Scenario
from .service import isolating_links, live_islands


class Position(NamedTuple):
    """A unit at `place`, or `driven` periods from it on the road `towards` another."""

    place: str
    driven: int = 0
    towards: str | None = None


class Past(NamedTuple):
    """The event so far. `repaired` are the faults that are gone, `paid` those whose resources are spent."""

    periods: tuple[Period, ...]
    outcome: Outcome
    positions: dict[str, Position]
    work: dict[tuple[str, str], int]  # by crew and fault
    resources_used: dict[str, float]
    repaired: list[str]
    paid: set[str]


def past_of(scenario: Scenario, plan: Plan, played: int, news: News, notes: Notes) -> Past:
    """The plan is taken to have been followed, but for the repairs of which there is news."""
    left = {
        fault: item["repair_periods"] for fault, item in news.progress.items() if "repair_periods" in item
    }
    routes = {unit.id: plan.route_of(unit.id) for unit in (*scenario.crews, *scenario.mobile_sources)}
    believed = repairs_along(scenario, {name: route[:played] for name, route in routes.items()})[0]
    for fault, (crew, t) in believed.items():  # A crew whose repair overran has stayed there.
        if left.get(fault) and routes[crew][t - 1] == fault and "depot" not in news.changed.get(crew, ()):
            if set(routes[crew][t:played]) - {fault}:
                notes.add("assumed", "crews stayed at repairs that overran", f"{crew} at {fault}")
            routes[crew] = (*routes[crew][:t], *[fault] * (played - t))
    done, work, used = repairs_along(scenario, {name: route[:played] for name, route in routes.items()})
    repaired = [f.branch for f in scenario.damage if not left.get(f.branch, f.branch not in done)]
    undone = [fault for fault in believed if fault not in repaired]
    if later := [fault for fault in undone if fault not in left]:
        notes.add("assumed", "repairs are not done, as an overrun held up their crew", *later)

    for fault in scenario.damage:  # A repair that finished early is charged to the crew that did most of it.
        workers = [(periods, crew) for (crew, at), periods in work.items() if at == fault.branch]
        if workers and fault.branch in repaired and fault.branch not in done:
            used[max(workers)[1]] += fault.resources

    periods = plan.periods[:played]
    if undone:
        periods = tuple(
            _without(scenario, t, period, [fault for fault in undone if believed[fault].period < t], believed)
            for t, period in enumerate(periods, start=1)
        )
    starts = {crew.id: crew.depot for crew in scenario.crews} | {s.id: s.start for s in scenario.sources}
    clocks = {crew.id: crew.clock for crew in scenario.crews}
    positions = {
        n: _position(starts[n], route, played, clocks.get(n, CrewClock())) for n, route in routes.items()
    }
    return Past(periods, recompute(scenario, periods), positions, work, used, repaired, set(done))


def _position(start: str, route: Route, played: int, clock: CrewClock) -> Position:
    behind = (start, *route[:played])
    away, place = next((n, place) for n, place in enumerate(reversed(behind)) if place)
    driven = clock.ticks(played) - clock.ticks(played - away)
    return Position(place, driven, next(filter(None, route[played:]), place) if driven else None)


def _without(
    scenario: Scenario, t: int, period: Period, faults: list[str], believed: dict[str, Repair]
) -> Period:
    """The period as it was, since those faults were not repaired: what they should have fed stayed dark."""
    if not faults:
        return period
    repairs = {fault: repair for fault, repair in believed.items() if fault not in faults}
    dead = still_unisolated(scenario, repairs, t, period.closed)
    opened = {*faults, *isolating_links(scenario, [fault for fault in dead if fault.id in faults])}
    period = period.model_copy(update={"closed": tuple(link for link in period.closed if link not in opened)})
    live = [
        island
        for island in live_islands(power_flow(scenario, t, period, dead), running_sources(period))
        if island.substations or island.shortfall.real <= POWER_TOLERANCE_KW
    ]
    nodes = {node for island in live for node in island.nodes}
    sources = {
        name: source if source.at in nodes else SourceDecision(at=source.at)
        for name, source in period.sources.items()
    }
    served = tuple(load for load in period.served if load in nodes)
    return period.model_copy(update={"served": served, "sources": FrozenDict(sources)})

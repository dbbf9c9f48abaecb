"""How a new plan differs from the one that it replaces."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from ..checking.outcome import repairs_of
from ..model.plan import Plan
from ..model.records import Id, Record, validate
from ..model.scenario import Scenario
from .service import loads_of

Kind = Literal["new orders", "more jobs", "new times", "moves", "dropped", "restoration"]


class Due(NamedTuple):
    """The period from which a branch is repaired, a source is at a place, or a load is served."""

    place: str
    period: int


class Change(Record):
    """What was due for a crew, source or load, and what is now. Periods are those of the new scenario.

    A crew has "new orders", or "more jobs" after those that it had, or the same jobs at "new times". A source
    has other "moves". A load that had power is "dropped", and another has a new time of "restoration".
    """

    kind: Kind
    item: Id
    before: tuple[Due, ...]
    after: tuple[Due, ...]


class Outlook(NamedTuple):
    """What is still due in a plan, for each crew, mobile source and load."""

    jobs: dict[str, tuple[Due, ...]]
    moves: dict[str, tuple[Due, ...]]
    loads: dict[str, tuple[Due, ...]]


def outlook(scenario: Scenario, plan: Plan, played: int = 0, gone: Collection[str] = ()) -> Outlook:
    """What is due after the `played` periods, without the faults that are `gone`. Periods count from then."""
    repairs = sorted(repairs_of(scenario, plan).items(), key=lambda item: item[1].period)
    jobs = {
        crew.id: tuple(
            Due(fault, repair.period + 1 - played)
            for fault, repair in repairs
            if repair.crew == crew.id and fault not in gone
        )
        for crew in scenario.crews
    }
    moves = {}
    for source in scenario.mobile_sources:
        route = enumerate((source.start, *plan.route_of(source.id)))
        pairs = pairwise(Due(place, t - played) for t, place in route if place)
        moves[source.id] = tuple(now for last, now in pairs if now.place != last.place and now.period > 0)
    first = {load: t - played for t in range(len(plan.periods), 0, -1) for load in plan.periods[t - 1].served}
    loads = {load: (Due(load, first[load]),) if load in first else () for load in loads_of(scenario)}
    return Outlook(jobs, moves, loads)


def places_of(dues: tuple[Due, ...]) -> tuple[str, ...]:
    """The places in order, without their times."""
    return tuple(due.place for due in dues)


def changes(before: Outlook, scenario: Scenario, plan: Plan) -> Iterator[Change]:
    """The changes for crews, then for sources, then the loads that lose power, and then other loads."""
    after = outlook(scenario, plan)
    for crew in before.jobs | after.jobs:
        old, new = before.jobs.get(crew, ()), after.jobs.get(crew, ())
        if old != new:
            is_kept = places_of(new[: len(old)]) == places_of(old)
            kind = "new orders" if not is_kept else "more jobs" if len(new) > len(old) else "new times"
            yield Change(kind=kind, item=crew, before=old, after=new)
    for source in before.moves | after.moves:
        old, new = before.moves.get(source, ()), after.moves.get(source, ())
        if old != new:
            yield Change(kind="moves", item=source, before=old, after=new)
    had_power, loads = set(scenario.handover.served if scenario.handover else ()), []
    for load, new in after.loads.items():
        old = before.loads[load]
        stayed_on = load in had_power and bool(old) and old[0].period <= 1
        if new != ((Due(load, 1),) if stayed_on else old):
            kind = "dropped" if stayed_on else "restoration"
            loads.append(Change(kind=kind, item=load, before=old, after=new))
    yield from sorted(loads, key=lambda change: change.kind)


def recorded_changes(plan: Plan) -> list[Change] | None:
    """The changes that `replan` recorded in a plan's settings, or None if they are missing or damaged."""
    record = plan.settings.get("replan")
    items = record.get("changes") if isinstance(record, dict) else None
    if not isinstance(items, list):
        return None
    found = [change for item in items if (change := validate(Change, item)[0])]
    return found if len(found) == len(items) else None

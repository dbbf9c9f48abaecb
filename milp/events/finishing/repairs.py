"""The crews' routes that repair all that they can, each fault as soon as they can.

Each crew has a list of jobs, which it does without a pause. A repair that the plan counts on has a deadline.
Faults are inserted where they fit. If some are left over, a few jobs at a time are taken out and put back in
another order, since another crew's resources or hours may make the room.
"""

import math
import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ....core.checking.outcome import RESOURCE_TOLERANCE, last_repair, on_shift, soonest_finish
from ....core.model.crew_clock import Route
from ....core.model.plan import History, Plan
from ....core.model.scenario import Crew, Damage, Scenario
from ...editing.layout import SectionLayout

Jobs = dict[str, tuple[str, ...]]  # each crew's faults, in order
_ROUNDS, _MOST_STEPS = 400, 300_000  # of the search, where a step works out when one job ends
_MOST_TAKEN_OUT = 5


class FreeCrew(NamedTuple):
    """A crew after its latest repair: its route so far, where it is, and the resources that it has left."""

    crew: Crew
    route: Route
    place: str
    resources: float

    @classmethod
    def at_start(cls, crew: Crew) -> "FreeCrew":
        """The crew at its depot, as its shift begins."""
        return cls(crew, (crew.depot,) * (crew.available_from - 1), crew.depot, crew.most_resources)

    def after_repair(self, scenario: Scenario, fault: Damage) -> "FreeCrew | None":
        """The crew after that repair too, or None if it cannot make it."""
        finish = _finish(scenario, self.crew, fault, len(self.route), self.place, self.resources)
        if finish is None:
            return None
        road = [None] * (scenario.crew_travel(self.place, fault.branch) or 0)
        route = self.crew.clock.continued(self.crew.depot, self.route, [*road, fault.branch], finish)
        return FreeCrew(self.crew, route, fault.branch, self.resources - fault.resources)

    def whole_route(self, scenario: Scenario) -> Route:
        """Its route to the end of the horizon, if it stays where it is."""
        return self.crew.clock.continued(self.crew.depot, self.route, [self.place], scenario.periods)


def _finish(
    scenario: Scenario, crew: Crew, fault: Damage, after: int, place: str, resources: float
) -> int | None:
    """(4, 6, 9): the last period of a repair, or None if the road, resources, shift or horizon forbid it."""
    travel = scenario.crew_travel(place, fault.branch)
    if travel is None or fault.resources > resources + RESOURCE_TOLERANCE:
        return None
    finish = soonest_finish(crew, fault, after, travel)
    return finish if finish <= scenario.periods and on_shift(crew, finish) else None


class _Cost(NamedTuple):
    """What is wrong with the crews' lists of jobs. Costs compare in this order."""

    lost: int  # repairs that were made before, and no longer are
    left: int  # faults that nobody repairs
    too_late: int  # repairs that end too late for the line to be closed within the horizon
    delay: int  # periods beyond the deadlines
    changed_crews: int  # settled repairs that go to another crew
    sum_of_finishes: int


class Roster:
    """The search over a plan's crews. Those in `keep_routes` stay as they are, as does the `history`."""

    def __init__(
        self, layout: SectionLayout, plan: Plan, keep_routes: Collection[str], history: History
    ) -> None:
        self._history = history
        self._scenario = scenario = layout.scenario
        self._faults = {fault.branch: fault for fault in scenario.damage}
        self._routes = {crew.id: plan.route_of(crew.id) for crew in scenario.crews}
        self._repairs, self._steps = layout.repairs, 0
        self._due = _deadlines(layout, plan)
        self._starts: dict[str, FreeCrew] = {}
        self._jobs: Jobs = {}
        for crew in (crew for crew in scenario.crews if crew.id not in keep_routes):
            self._add(crew)
        # A repair is settled if the plan counts on it, or crews already have their orders. It then keeps its
        # crew and its time if it can.
        self._settled = {
            name for name in self._repairs if scenario.handover or self._due[name] < scenario.periods
        }

    def _add(self, crew: Crew) -> None:
        own = {name: repair.period for name, repair in self._repairs.items() if repair.crew == crew.id}
        route = self._routes[crew.id]
        self._starts[crew.id] = FreeCrew(
            crew, route[: crew.available_from - 1], crew.depot, crew.most_resources
        )
        self._jobs[crew.id] = tuple(own)
        played, is_bound = len(self._history.periods), crew.id in self._history.destinations
        if played or is_bound or self._finishes(crew.id, tuple(own), own) is None:
            # No list of jobs describes a crew that is under way, or that interrupts a repair. So this one
            # keeps its route up to its last repair.
            busy_until = max(last_repair(crew, self._repairs)[0], played + is_bound, crew.available_from - 1)
            at_a_place = [t for t, at in enumerate((crew.depot, *route)) if at is not None]
            busy_until = next((t for t in at_a_place if t >= busy_until), len(route))
            place = (crew.depot, *route)[busy_until] or crew.depot
            left = crew.most_resources - sum(self._faults[name].resources for name in own)
            self._starts[crew.id], self._jobs[crew.id] = FreeCrew(crew, route[:busy_until], place, left), ()

    def routes(self) -> dict[str, Route]:
        """Every crew's route, with each repair made by the time that the plan counts on it.

        Settled repairs keep their own times, unless another fault is then left.
        """
        self._jobs = self._search(self._jobs, self._due | {n: self._repairs[n].period for n in self._settled})
        if self._left(self._jobs):
            self._jobs = self._search(self._jobs, self._due)
        return self._routes_of(self._jobs)

    def routes_with_delays(self) -> dict[str, Route] | None:
        """Routes that make the repairs of `routes` and others too, if delaying some is what it takes."""
        last = self._scenario.periods
        due = {name: last - (self._due.get(name, last) < last) for own in self._jobs.values() for name in own}
        jobs = self._search(self._jobs, due) if self._left(self._jobs) else self._jobs
        return self._routes_of(jobs) if len(self._left(jobs)) < len(self._left(self._jobs)) else None

    def _routes_of(self, jobs: Jobs) -> dict[str, Route]:
        routes = dict(self._routes)
        for name, free in self._starts.items():
            for fault in jobs[name]:
                free = free.after_repair(self._scenario, self._faults[fault]) or free
            routes[name] = free.whole_route(self._scenario)
        return routes

    def _left(self, jobs: Jobs) -> list[str]:
        """The faults that nobody has, though some crew could repair them if it had nothing else to do."""
        taken = {name for own in jobs.values() for name in own}
        taken |= self._repairs.keys() - {name for own in self._jobs.values() for name in own}
        return [
            name
            for name in self._faults
            if name not in taken and any(self._finishes(crew, (name,), {}) for crew in jobs)
        ]

    def _search(self, jobs: Jobs, due: Mapping[str, int]) -> Jobs:
        rng, last_step = random.Random(0), self._steps + _MOST_STEPS
        wanted = [*(name for own in jobs.values() for name in own), *self._left(jobs)]
        best = present = self._refilled(jobs, (), wanted, due, None)
        least = cost = self._cost(best, wanted, due)
        for _ in range(_ROUNDS):
            staying = () if least.left or least.too_late else self._settled
            movable = [name for own in present.values() for name in own if name not in staying]
            if not movable or self._steps > last_step:
                break
            out = rng.sample(movable, rng.randint(1, min(len(movable), _MOST_TAKEN_OUT)))
            other = self._refilled(present, out, wanted, due, rng)
            own = self._cost(other, wanted, due)
            # Accepting worse lists that repair as many faults finds room that no single change makes.
            if own <= cost or (least.left and (own.lost, own.left) == (cost.lost, cost.left)):
                present, cost = other, own
            if own < least:
                best, least = present, cost = other, own
        return best

    def _refilled(
        self,
        jobs: Jobs,
        out: Collection[str],
        wanted: Sequence[str],
        due: Mapping[str, int],
        rng: random.Random | None,
    ) -> Jobs:
        """The jobs without those that are taken `out`, and then with each wanted one where it fits best."""
        jobs = {crew: tuple(name for name in own if name not in out) for crew, own in jobs.items()}
        taken = {name for own in jobs.values() for name in own}
        left = [name for name in wanted if name not in taken]
        if rng:
            rng.shuffle(left)
        else:
            left.sort(key=lambda name: (self._faults[name].available_from, self._faults[name].resources))
        noise = rng.choice([0, 0, self._scenario.periods]) if rng else 0
        for name in left:
            offers = self._insertions(jobs, name, due)
            if offer := min(offers, key=lambda o: o[0] + (noise * rng.random() if rng else 0), default=None):
                jobs[offer[1]] = offer[2]
        return jobs

    def _insertions(
        self, jobs: Jobs, name: str, due: Mapping[str, int]
    ) -> Iterator[tuple[int, str, tuple[str, ...]]]:
        """Each way to insert a job: what it adds to the sum of finishing times, the crew and its jobs."""
        for crew, own in jobs.items():
            before = sum(self._finishes(crew, own, {}) or ())
            for index in range(len(own), -1, -1):
                longer = (*own[:index], name, *own[index:])
                if finishes := self._finishes(crew, longer, due):
                    yield sum(finishes) - before, crew, longer

    def _finishes(self, crew: str, jobs: Sequence[str], due: Mapping[str, int]) -> list[int] | None:
        """The last period of each job, or None if the crew cannot do them all in time."""
        start, finishes = self._starts[crew], []
        finish, place, resources = len(start.route), start.place, start.resources
        for name in jobs:
            self._steps += 1
            finish = _finish(self._scenario, start.crew, self._faults[name], finish, place, resources)
            if finish is None or finish > due.get(name, math.inf):
                return None
            finishes.append(finish)
            place, resources = name, resources - self._faults[name].resources
        return finishes

    def _cost(self, jobs: Jobs, wanted: Sequence[str], due: Mapping[str, int]) -> _Cost:
        last, done = self._scenario.periods, {}
        for crew, own in jobs.items():
            done |= {
                name: (crew, t) for name, t in zip(own, self._finishes(crew, own, {}) or (), strict=True)
            }
        return _Cost(
            sum(name in due and name not in done for name in wanted),
            len(wanted) - len(done),
            sum(t == last for _, t in done.values()),
            sum(max(t - self._due.get(name, last), 0) for name, (_, t) in done.items()),
            sum(
                crew != self._repairs[name].crew for name, (crew, _) in done.items() if name in self._settled
            ),
            sum(t for _, t in done.values()),
        )


def _deadlines(layout: SectionLayout, plan: Plan) -> dict[str, int]:
    """For each repair, the last period before its line is closed, or a section that it keeps dead is used."""
    unisolated = {branch.id for branch in layout.scenario.unisolated_faults}
    due = dict.fromkeys(layout.repairs, len(plan.periods))
    for t, period in reversed(list(enumerate(plan.periods, start=1))):
        of = layout.islands(t, period.closed).of
        used = {of[section] for section in layout.in_use(t, period)} if unisolated else set()
        for name, repair in layout.repairs.items():
            is_live = name in unisolated and any(of[end] in used for end in layout.ends[name])
            if repair.period < t and (is_live or name in period.closed):
                due[name] = t - 1
    return due

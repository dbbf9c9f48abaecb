"""Cooling a tour, and converting between tours and plans."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from ...core.checking.outcome import repairs_along
from ...core.model.plan import History, Period
from ...sim.arrays import NEVER, ROAD, build_arrays, crew_places, sizes_of
from ...sim.operator import new_workspace, schedule_as_plan
from ...sim.recording import replay_history
from ..budget import Budget
from ..model.scope import Job, Scope, last_place
from .estimating import TIE
from .estimator import new_estimator
from .metropolis import INFEASIBLE, Moves, anneal, anneal_estimates, score
from .moves import RandomStream
from .tours import SEPARATOR, Decided, Tour

# Work is charged to the budget at these rates, so that a reproducible solve does not depend on the clock.
_SECONDS_PER_NODE_PERIOD = 8e-8  # for scoring a tour
_SECONDS_PER_AREA = 2e-7  # for estimating a tour
_SECONDS_PER_SOURCE_PAIR_PERIOD = 3e-9  # for placing the sources of an estimated tour
_SLICE_S = 0.02  # the longest time at one temperature, and so between looks at the clock
_CREW_SHARE_OF_ESTIMATES = 0.85  # the share of estimated steps that move crews; the others move sources
_ESTIMATE_ERROR = 0.02  # the least error that is allowed for, as a share of the load's worth per visit
_MISJUDGED = 0.1  # an estimate is distrusted if it is too high by more than this share of the loss
_TIE_SHARES = (0.25, 0.06, 0.0)  # the shares of their ratings to which ties are then limited in turn
_BUSY = 0.03  # a period is busy if it loses more than the last one does, by this share of the worst loss

Temperatures = tuple[float, float]  # the first and the last, as shares of the load's worth per visit


class RouteSearcher:
    """The arrays and random numbers with which one thread anneals."""

    def __init__(self, scope: Scope, seed: int) -> None:
        self._scope, scenario = scope, scope.scenario
        self._arrays = arrays = build_arrays(scenario)
        self._state = replay_history(scenario, arrays, History(periods=scope.before))
        self._work = new_workspace(arrays, self._state)
        kept = set(compress(scope.grid.load_number, scope.must_serve[:, min(scope.first, scope.last) - 1]))
        if scenario.may_shed:  # The operator drops no load, so it is not bound to those of the history.
            self._work.committed.fill(False)
        self._work.committed |= arrays.is_load & [node.id in kept for node in scenario.network.nodes]
        self._sizes = sizes_of(arrays) | {"entries": arrays.faults + arrays.crews}
        self._faults = {fault.branch: number for number, fault in enumerate(scenario.damage)}
        self._sites = {place: number for number, place in enumerate(scenario.source_places)} | {None: ROAD}
        self._decided = self._read_decided()
        self._estimator = new_estimator(scope, arrays)
        self._misjudged: float | None = None  # how far off the estimate was, once that has been tested
        self._rng = RandomStream({})
        self._rng.state = int(np.random.default_rng(seed).integers(2**62))
        crews_are_open = bool((self._decided.first_finish < NEVER).any())
        sources_are_open = bool((self._decided.site_allowed.sum(axis=1) > 1).any())
        # The relative chances that a step moves a crew, and that it moves a source.
        self._shares = (
            np.array([arrays.faults * crews_are_open, 3 * arrays.mobile_sources * sources_are_open], float)
            ** 0.5
        )
        self._score_s = 2e-5 + _SECONDS_PER_NODE_PERIOD * arrays.nodes * len(scope.window)
        self._estimate_s = _SECONDS_PER_AREA * self._estimator.areas
        self._estimate_s += _SECONDS_PER_SOURCE_PAIR_PERIOD * arrays.periods * arrays.mobile_sources**2
        # The size of the routing problem: each fault is visited once, and a source visits about three sites.
        self.visits = arrays.faults + 3 * arrays.mobile_sources + 1
        self._worth = arrays.value_from[scope.first - 1].sum() / self.visits

    def _read_decided(self) -> Decided:
        scope, scenario, decided = self._scope, self._scope.scenario, Decided(self._sizes)
        decided.first = scope.first - 1
        decided.closable_from[:] = [scope.decided_repairs.get(fault, NEVER) for fault in self._faults]
        decided.first_finish.fill(NEVER)
        decided.work_left.fill(NEVER)
        for crew, start in enumerate(scope.crews):
            decided.resources_left[crew] = start.resources_left
            for fault in start.faults:
                at = crew, self._faults[fault.branch]
                if job := start.job(fault):
                    decided.work_left[at] = start.work_left[fault.branch]
                    decided.first_finish[at], decided.first_road[at] = job.finish, job.road_periods
        for number in self._arrays.mobile_source:
            source = scenario.sources[number]
            route = scope.decided[source.id]
            origin, left = last_place(route, source.start)
            site = scope.heading.get(source.id, origin)
            decided.route[: len(route), number] = [self._sites[place] for place in route]
            decided.route_periods[number] = len(route)
            decided.site[number] = self._sites[site]
            standing = site == origin and left == len(route)
            decided.arrival[number] = (
                -1 if standing else max(left + (scenario.source_travel(origin, site) or 0), len(route))
            )
            if len(route) < scenario.periods:
                decided.site_allowed[number, [self._sites[place] for place in scope.places[source.id]]] = True
        return decided

    def tour_of(self, periods: tuple[Period, ...]) -> Tour:
        """A tour with the routes of a plan, as nearly as a tour can follow them."""
        scope, scenario, tour = self._scope, self._scope.scenario, Tour(self._sizes)
        repairs = repairs_along(
            scenario, {c.id: [p.place_of(c.id) for p in periods] for c in scenario.crews}
        )[0]
        order = []
        for crew in scenario.crews:
            order += [self._faults[fault] for fault, repair in repairs.items() if repair.crew == crew.id]
            order.append(SEPARATOR)
        tour.order[:] = order + [number for fault, number in self._faults.items() if fault not in repairs]
        tour.source_site[:] = self._arrays.source_start
        for number in self._arrays.mobile_source:
            wanted_site = self._decided.site[number]
            for t in reversed(scope.window):
                place = periods[t - 1].place_of(scenario.sources[number].id)
                wanted_site = tour.wanted_site[t - 1, number] = (
                    wanted_site if place is None else self._sites[place]
                )
        tour.urgency = self._arrays.inverse_size
        score(self._arrays, self._decided, tour, self._work)
        return tour

    def with_repairs_first(self, tour: Tour, faults: Sequence[str]) -> Tour:
        """A copy of the tour that repairs those faults first, and then the rest in its own order. Each fault
        goes to the crew that can finish it soonest."""
        damage, crews = {fault.branch: fault for fault in self._scope.scenario.damage}, self._scope.crews
        own = [self._scope.scenario.damage[number].branch for number in np.argsort(tour.closable_from)]
        jobs: list[list[Job]] = [[] for _ in crews]
        for fault in (damage[name] for name in dict.fromkeys([*faults, *own])):
            offers = []
            for start, done in zip(crews, jobs, strict=True):
                spent = fault.resources + sum(job.fault.resources for job in done)
                may_repair = fault.branch in start.work_left and spent <= start.resources_left
                if may_repair and (job := start.next_job(fault, done)):
                    offers.append((job, done))
            if offers:
                job, done = min(offers, key=lambda offer: offer[0].finish)
                done.append(job)
        order = [each for done in jobs for each in (*(self._faults[j.fault.branch] for j in done), SEPARATOR)]
        tour = tour.copy()
        tour.order[:] = order + sorted(set(self._faults.values()) - set(order))
        return tour

    def anneal_estimates(
        self, tour: Tour, budget: Budget, seconds: float, temperatures: Temperatures
    ) -> Tour:
        """The tour after cooling for about `seconds` by estimated values, which is far faster than by scores.

        The estimate does not see voltage, which can keep a tie far below its rating. If the first result
        loses much more than was estimated, lower capacities of ties are tried, and the best are kept.
        """
        best, misjudged = self._cool_on_estimates(tour, budget, seconds, temperatures)
        if self._misjudged is not None:
            return best
        net, loss = self._estimator, self._arrays.value_from[self._decided.first].sum() - best.value
        is_tie, rated_kva, best_share = net.arc_kind == TIE, net.arc_capacity_kva.copy(), 1.0

        def limit_ties(share: float) -> None:
            net.arc_capacity_kva[:] = np.where(is_tie, share * rated_kva, rated_kva)
            net.known_key.fill(0)

        for share in _TIE_SHARES if is_tie.any() and misjudged > _MISJUDGED * loss else ():
            limit_ties(share)
            other, error = self._cool_on_estimates(tour, budget, seconds / 2, temperatures)
            if other.value > best.value:
                best, misjudged, best_share = other, error, share
        limit_ties(best_share)
        self._misjudged = 0.0 if best.value == INFEASIBLE else abs(misjudged)
        return best

    def _cool_on_estimates(
        self, tour: Tour, budget: Budget, seconds: float, temperatures: Temperatures
    ) -> tuple[Tour, float]:
        """The resulting tour as the operator scores it, and by how much the estimate was higher."""
        arrays, net, tours = self._arrays, self._estimator, (tour.copy(), tour.copy())
        crew_share = _CREW_SHARE_OF_ESTIMATES if self._shares.all() else float(self._shares[0] > 0)
        steps = int(min(_SLICE_S, seconds / 30) / self._estimate_s) + 1
        for share in _cooling(budget, seconds, temperatures) if self._shares.any() else ():
            anneal_estimates(
                arrays, self._decided, tours, net, self._rng, steps, share * self._worth, crew_share
            )
            budget.charge(steps * self._estimate_s)
        estimated = tours[0].value
        score(arrays, self._decided, tours[0], self._work)
        return tours[0], estimated - tours[0].value

    def anneal(
        self,
        tour: Tour,
        budget: Budget,
        seconds: float,
        temperatures: Temperatures,
        urgency_share: float,
        screened: bool,
    ) -> Iterator[Tour]:
        """Cool for about `seconds` by the operator's scores. Yields the best tour so far after each slice.

        That tour is overwritten later, so copy it to keep it. If `screened`, a step is scored only if its
        estimate says that it might be accepted.
        """
        arrays, tours, moves = self._arrays, (tour.copy(), tour.copy(), tour.copy()), Moves({})
        moves.crew_share, moves.source_share = self._shares / (self._shares.sum() or 1) * (1 - urgency_share)
        error = max(_ESTIMATE_ERROR * self._worth, _MISJUDGED * (self._misjudged or 0.0))
        moves.estimate_error = error if screened else math.inf
        moves.busy_until = self._busy_until(tours[1]) if screened else arrays.periods
        most = int(min(_SLICE_S, seconds / 8) / self._score_s) + 1
        for share in _cooling(budget, seconds, temperatures):
            steps, scored = anneal(
                arrays,
                self._decided,
                tours,
                self._work,
                self._estimator,
                self._rng,
                moves,
                most,
                share * self._worth,
            )
            budget.charge(
                scored * self._score_s + steps * (self._estimate_s if screened else self._score_s / 20)
            )
            yield tours[2]

    def _busy_until(self, tour: Tour) -> int:
        """The first period in which the tour loses little more than it does in the last."""
        arrays, first = self._arrays, self._decided.first
        score(arrays, self._decided, tour, self._work)
        is_dark = self._work.served_from > np.arange(first, arrays.periods)[:, None]
        worth = arrays.worth[first:] if arrays.has_values else arrays.demand_kw[first:] * arrays.weight
        lost = (worth * is_dark).sum(axis=1)
        is_busy = lost - lost[-1] >= _BUSY * lost.max()
        return first + int(is_busy.sum()) if is_busy.any() else arrays.periods

    def seconds_for(self, scores: float) -> float:
        """About how long it takes to score that many tours."""
        return scores * self._score_s

    def periods_of(self, tour: Tour) -> tuple[Period, ...] | None:
        """The plan that the operator makes of a tour, or None if it cannot keep the served loads served."""
        scenario = self._scope.scenario
        score(self._arrays, self._decided, tour, self._work)
        if tour.value == INFEASIBLE:
            return None
        places = {place: number for number, place in enumerate(crew_places(scenario))} | {None: ROAD}
        crew_place = np.zeros((scenario.periods, len(scenario.crews)), np.int32)
        for crew, start in enumerate(self._scope.crews):
            jobs = []
            for fault in tour.order.tolist():
                if fault != SEPARATOR and tour.repaired_by[fault] == crew:
                    jobs.append(start.next_job(scenario.damage[fault], jobs))
            crew_place[:, crew] = [places[place] for place in start.route_through(jobs)]
        periods = schedule_as_plan(scenario, self._arrays, self._work, crew_place, self._state).periods
        before = self._scope.before
        return before + periods[len(before) :]


def _cooling(budget: Budget, seconds: float, temperatures: Temperatures) -> Iterator[float]:
    """Temperatures that fall from the first to the second as `seconds` pass."""
    started_s, progress = budget.used_s, 0.0
    while progress < 1 and not budget.ended:
        yield temperatures[0] * (temperatures[1] / temperatures[0]) ** progress
        progress = (budget.used_s - started_s) / max(seconds, 1e-9)

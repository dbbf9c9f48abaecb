"""The Python side of the route search: from a scope to tours, and from tours to plans."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.checking.outcome import repairs_along
from ...core.model.plan import History, Period
from ...sim.arrays import NEVER, ROAD, build_arrays, crew_places, sizes_of
from ...sim.operator import new_workspace, schedule_as_plan
from ...sim.recording import replay_history
from ..budget import Budget
from ..model.scope import Job, Scope, last_stop
from .annealing import INFEASIBLE, Moves, anneal, anneal_estimates, score
from .estimating import TIE
from .estimator import new_estimator
from .moves import Dice
from .tours import SEPARATOR, Starts, Tour

_SECONDS_PER_NODE_PERIOD = 8e-8  # of scoring one tour
_SECONDS_PER_SECTION = 2e-7  # of estimating one
_SECONDS_PER_SOURCE_PAIR_PERIOD = 3e-9
_SLICE_S = 0.02
_CREW_SHARE_OF_ESTIMATES = 0.85  # of the steps; the others move sources
_ESTIMATE_ERROR = 0.02  # of the load's worth per route stop
_MISJUDGED = 0.1  # of the loss: an estimate that is further off is distrusted
_TIE_SHARES = (0.25, 0.06, 0.0)  # of their ratings, which are then tried
_BUSY = 0.03  # of the largest loss in a period

Heat = tuple[float, float]  # the first and last temperature, as shares of the load's worth per route stop


class RouteSearcher:
    """One thread's annealer. Making the first one compiles the kernels, unless they are cached."""

    def __init__(self, scope: Scope, seed: int) -> None:
        self._scope, scenario = scope, scope.scenario
        self._arrays = arrays = build_arrays(scenario)
        self._state = replay_history(scenario, arrays, History(periods=scope.before))
        self._work = new_workspace(arrays, self._state)
        kept = {load.id for load, t in zip(scope.grid.loads, scope.latest, strict=True) if t <= scope.first}
        self._work.committed |= arrays.is_load & [node.id in kept for node in scenario.network.nodes]
        self._sizes = sizes_of(arrays) | {"stops": arrays.faults + arrays.crews}
        self._faults = {fault.branch: number for number, fault in enumerate(scenario.damage)}
        self._sites = {place: number for number, place in enumerate(scenario.source_places)} | {None: ROAD}
        self._starts = self._read_starts()
        self._estimator = new_estimator(scope, arrays)
        self._misjudged: float | None = None  # how far off the estimate was, once that has been tested
        self._dice = Dice({})
        self._dice.state = int(np.random.default_rng(seed).integers(2**62))
        crews_are_open = bool((self._starts.first_finish < NEVER).any())
        sources_are_open = bool((self._starts.site_allowed.sum(axis=1) > 1).any())
        self._shares = (
            np.array([arrays.faults * crews_are_open, 3 * arrays.mobile_sources * sources_are_open], float)
            ** 0.5
        )
        self._score_s = 2e-5 + _SECONDS_PER_NODE_PERIOD * arrays.nodes * len(scope.window)
        self._estimate_s = _SECONDS_PER_SECTION * self._estimator.sections
        self._estimate_s += _SECONDS_PER_SOURCE_PAIR_PERIOD * arrays.periods * arrays.mobile_sources**2
        self._worth = arrays.value_from[scope.first - 1].sum() / (
            arrays.faults + 3 * arrays.mobile_sources + 1
        )

    def _read_starts(self) -> Starts:
        scope, scenario, starts = self._scope, self._scope.scenario, Starts(self._sizes)
        starts.first = scope.first - 1
        starts.closable_from[:] = [scope.decided_repairs.get(fault, NEVER) for fault in self._faults]
        starts.first_finish.fill(NEVER)
        starts.work_left.fill(NEVER)
        for crew, start in enumerate(scope.crews):
            starts.resources_left[crew] = start.resources_left
            for fault in start.faults:
                at = crew, self._faults[fault.branch]
                if job := start.job(fault):
                    starts.work_left[at] = start.work_left[fault.branch]
                    starts.first_finish[at], starts.first_road[at] = job.finish, job.road_periods
        for number in self._arrays.mobile_source:
            source = scenario.sources[number]
            route = scope.decided[source.id]
            origin, left = last_stop(route, source.start)
            site = scope.heading.get(source.id, origin)
            starts.decided_site[: len(route), number] = [self._sites[place] for place in route]
            starts.decided_periods[number] = len(route)
            starts.site[number] = self._sites[site]
            standing = site == origin and left == len(route)
            starts.arrival[number] = (
                -1 if standing else max(left + (scenario.source_travel(origin, site) or 0), len(route))
            )
            if len(route) < scenario.periods:
                starts.site_allowed[number, [self._sites[place] for place in scope.places[source.id]]] = True
        return starts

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
            wish = self._starts.site[number]
            for t in reversed(scope.window):
                place = periods[t - 1].place_of(scenario.sources[number].id)
                wish = tour.wish[t - 1, number] = wish if place is None else self._sites[place]
        tour.urgency = self._arrays.inverse_size
        score(self._arrays, self._starts, tour, self._work)
        return tour

    def with_repairs_first(self, tour: Tour, faults: Sequence[str]) -> Tour:
        """The tour with those faults in turn, each for the crew that can finish it soonest, then its own."""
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
        order = [stop for done in jobs for stop in (*(self._faults[j.fault.branch] for j in done), SEPARATOR)]
        tour = tour.copy()
        tour.order[:] = order + sorted(set(self._faults.values()) - set(order))
        return tour

    def anneal_estimates(self, tour: Tour, budget: Budget, seconds: float, heat: Heat) -> Tour:
        """The tour after cooling for about `seconds` by estimated values, which is many times as fast.

        The estimate does not see voltage, which can keep a tie far below its rating. If the first result
        loses much more than was estimated, lower capacities of ties are tried, and the best are kept.
        """
        best, misjudged = self._cool_on_estimates(tour, budget, seconds, heat)
        if self._misjudged is not None:
            return best
        net, loss = self._estimator, self._arrays.value_from[self._starts.first].sum() - best.value
        is_tie, rated_kva, best_share = net.arc_kind == TIE, net.arc_capacity_kva.copy(), 1.0

        def limit_ties(share: float) -> None:
            net.arc_capacity_kva[:] = np.where(is_tie, share * rated_kva, rated_kva)
            net.known_key.fill(0)

        for share in _TIE_SHARES if is_tie.any() and misjudged > _MISJUDGED * loss else ():
            limit_ties(share)
            other, error = self._cool_on_estimates(tour, budget, seconds / 2, heat)
            if other.value > best.value:
                best, misjudged, best_share = other, error, share
        limit_ties(best_share)
        self._misjudged = 0.0 if best.value == INFEASIBLE else abs(misjudged)
        return best

    def _cool_on_estimates(
        self, tour: Tour, budget: Budget, seconds: float, heat: Heat
    ) -> tuple[Tour, float]:
        """The resulting tour as the operator scores it, and by how much the estimate was higher."""
        arrays, net, tours = self._arrays, self._estimator, (tour.copy(), tour.copy())
        crew_share = _CREW_SHARE_OF_ESTIMATES if self._shares.all() else float(self._shares[0] > 0)
        steps = int(min(_SLICE_S, seconds / 30) / self._estimate_s) + 1
        for share in _cooling(budget, seconds, heat) if self._shares.any() else ():
            anneal_estimates(
                arrays, self._starts, tours, net, self._dice, steps, share * self._worth, crew_share
            )
            budget.charge(steps * self._estimate_s)
        estimated = tours[0].value
        score(arrays, self._starts, tours[0], self._work)
        return tours[0], estimated - tours[0].value

    def anneal(
        self, tour: Tour, budget: Budget, seconds: float, heat: Heat, urgency_share: float, screened: bool
    ) -> Iterator[Tour]:
        """Cool for about `seconds` by the operator's scores. It yields the best tour so far after every
        slice; the caller must not keep it. If `screened`, only changes that might pay are scored."""
        arrays, tours, moves = self._arrays, (tour.copy(), tour.copy(), tour.copy()), Moves({})
        moves.crew_share, moves.source_share = self._shares / (self._shares.sum() or 1) * (1 - urgency_share)
        error = max(_ESTIMATE_ERROR * self._worth, _MISJUDGED * (self._misjudged or 0.0))
        moves.estimate_error = error if screened else math.inf
        moves.busy_until = self._busy_until(tours[1]) if screened else arrays.periods
        most = int(min(_SLICE_S, seconds / 8) / self._score_s) + 1
        for share in _cooling(budget, seconds, heat):
            steps, scored = anneal(
                arrays,
                self._starts,
                tours,
                self._work,
                self._estimator,
                self._dice,
                moves,
                most,
                share * self._worth,
            )
            budget.charge(
                scored * self._score_s + steps * (self._estimate_s if screened else self._score_s / 20)
            )
            yield tours[2]

    def _busy_until(self, tour: Tour) -> int:
        """The period from which the tour loses little more than it does at the horizon."""
        arrays, first = self._arrays, self._starts.first
        score(arrays, self._starts, tour, self._work)
        is_dark = self._work.served_from > np.arange(first, arrays.periods)[:, None]
        lost = (arrays.demand_kw[first:] * arrays.weight * is_dark).sum(axis=1)
        is_busy = lost - lost[-1] >= _BUSY * lost.max()
        return first + int(is_busy.sum()) if is_busy.any() else arrays.periods

    def seconds_for(self, scores: float) -> float:
        """About how long it takes to score that many tours."""
        return scores * self._score_s

    def periods_of(self, tour: Tour) -> tuple[Period, ...] | None:
        """The plan that the operator makes of a tour, unless it cannot hold the loads served before."""
        scenario = self._scope.scenario
        score(self._arrays, self._starts, tour, self._work)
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


def _cooling(budget: Budget, seconds: float, heat: Heat) -> Iterator[float]:
    """Temperatures that fall from the first to the second as `seconds` pass."""
    started_s, progress = budget.used_s, 0.0
    while progress < 1 and not budget.ended:
        yield heat[0] * (heat[1] / heat[0]) ** progress
        progress = (budget.used_s - started_s) / max(seconds, 1e-9)

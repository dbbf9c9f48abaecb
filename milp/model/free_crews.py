"""Crews that may go anywhere and wait anywhere, for rules that can see where they are.

`crews.py` leaves such routes out. Here nothing is left out, so the model must also follow a part of the rules
that never mattered there: a crew cannot decline a repair for which it has done the work and has the
resources.
"""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from ...core.checking.outcome import RESOURCE_TOLERANCE, repairs_along, work_counts
from ...core.model.scenario import Crew, Damage
from .crews import closable_states, keep_later_repairs
from .journeys import ByPlace, add_journeys, add_travel_penalty, route_in
from .program import ONE, ZERO, Builder, ones
from .scope import Route, Scope, last_place

_RESOURCE_UNITS = (1.0, 0.1, 0.01, 0.001)


class FreeCrews:
    """`at[crew][t][place]`, `repaired[fault][t]` and `closable[fault][t]` are columns."""

    def __init__(self, builder: Builder, scope: Scope) -> None:
        self._builder, self._scope = builder, scope
        scenario = scope.scenario
        self.at = {crew.id: self._add_route(crew) for crew in scenario.crews}
        # By crew, fault and period: whether the work is complete for the first time, and whether that repairs
        # it.
        worked = {
            (crew, fault.branch, t): terms
            for crew in scenario.crews
            for fault in scenario.damage
            if fault.resources <= crew.most_resources + RESOURCE_TOLERANCE
            for t, terms in self._add_work(crew, fault).items()
        }
        ends = {key: builder.column() for key in worked}
        by_fault: dict[tuple[str, int], list[int]] = defaultdict(list)
        for (crew, fault, t), column in ends.items():
            builder.row([(column, -1), *worked[crew, fault, t]], low=0)  # (6)
            by_fault[fault, t].append(column)
        self.repaired = {fault.branch: self._add_states(fault.branch, by_fault) for fault in scenario.damage}
        for crew in scenario.crews:
            self._add_duty_to_finish(crew, worked, ends, by_fault)
        self._keep_to_scope(ends)
        self.closable = closable_states(scope, self.repaired)
        keep_later_repairs(builder, scope, self.closable)

    def _add_route(self, crew: Crew) -> ByPlace:
        builder, scope, scenario = self._builder, self._scope, self._scope.scenario
        route = scope.decided[crew.id]
        origin, left = last_place(route, crew.depot)
        places = list(dict.fromkeys([origin, *scenario.depots, *scope.places[crew.id]]))
        trips = [(place, scenario.crew_travel(origin, place)) for place in places]
        ticks = crew.clock.ticks  # The journeys are laid out in these, since nothing changes in a rest.
        decided, last = ticks(len(route)), ticks(scenario.periods)
        arrivals = [
            (to, max(ticks(left) + travel, decided) + 1) for to, travel in trips if travel is not None
        ]
        at = {ticks(t): {} if place is None else {place: ONE} for t, place in enumerate((crew.depot, *route))}
        at |= add_journeys(
            builder, range(decided + 1, last + 1), places, scenario.crew_travel, arrivals, places
        ).at
        add_travel_penalty(
            builder, {tick: at[tick] for tick in range(1, last + 1)}, scenario.travel_penalty, last
        )
        return {t: at[ticks(t)] for t in range(1, scenario.periods + 1)}

    def _add_work(self, crew: Crew, fault: Damage) -> dict[int, list[tuple[int, float]]]:
        """By period, the terms that are 1 if the crew then does the last of the work that the fault needs.

        `done[k]` says whether it has worked there for k periods or more. Counting them one by one, instead of
        adding them up as (6) does, stops the relaxation from making half a repair in half the time.
        """
        builder, needed = self._builder, fault.periods_for(crew.id)
        done, completions = [ONE] + [ZERO] * needed, {}
        for t in range(1, self._scope.scenario.periods):  # a repair that ends in period T changes nothing
            there = self.at[crew.id][t].get(fault.branch, ZERO)
            if there == ZERO or done[-1] == ONE or not work_counts(crew, fault, t):
                continue
            if there == ONE and set(done) <= {ZERO, ONE}:
                now = [ONE, *done[:-1]]
            else:
                now = [ONE] + [less if less == same else builder.column() for less, same in pairwise(done)]
                builder.at_most(np.array(done[1:]), np.array(now[1:]))
                builder.at_most(np.array(now[1:]), np.array(done[:-1]))
                progress = [*ones(now), *ones(done, -1), (there, -1)]
                builder.row(progress, high=0)
                builder.row([*progress, (done[-1], 1)], low=0)
            if now[-1] != done[-1]:
                completions[t] = [(now[-1], 1.0), (done[-1], -1.0)]
            done = now
        return completions

    def _add_states(self, fault: str, ends: dict[tuple[str, int], list[int]]) -> list[int]:
        """(7, 8): whether the fault was repaired before each period, which happens once at most."""
        states = [ZERO, ZERO]
        for t in range(1, self._scope.scenario.periods):
            states.append(self._builder.column() if ends[fault, t] else states[-1])
            self._builder.row([(states[-1], -1), (states[-2], 1), *ones(ends[fault, t])], 0, 0)
        return states

    def _add_duty_to_finish(
        self,
        crew: Crew,
        worked: dict[tuple[Crew, str, int], list[tuple[int, float]]],
        ends: dict[tuple[Crew, str, int], int],
        by_fault: dict[tuple[str, int], list[int]],
    ) -> None:
        """(9). Complete work repairs the fault, unless another crew came first or resources are short."""
        builder, resources = self._builder, {f.branch: f.resources for f in self._scope.scenario.damage}
        own = [(fault, t, column) for (whose, fault, t), column in ends.items() if whose is crew]
        builder.row(
            [(column, resources[fault]) for fault, _, column in own],
            high=crew.most_resources + RESOURCE_TOLERANCE,
        )
        may_run_out = sum(resources[fault] for fault in {fault for fault, _, _ in own}) > crew.most_resources
        for fault, t, column in own:
            # `by_fault` is in the order of the crews, which settles a tie.
            reasons = [self.repaired[fault][t], *by_fault[fault, t][: by_fault[fault, t].index(column) + 1]]
            if may_run_out:
                reasons.append(unaffordable := builder.column())
                spent = [(end, resources[other]) for other, when, end in own if when < t and other != fault]
                too_much = _least_sum_above(crew.most_resources - resources[fault], list(resources.values()))
                builder.row([*spent, (unaffordable, -too_much)], low=0)
            builder.row([*worked[crew, fault, t], *ones(reasons, -1)], high=0)

    def _keep_to_scope(self, ends: dict[tuple[Crew, str, int], int]) -> None:
        """Rule out the repairs that preprocessing forbids, or that are left to a decided route."""
        scope, builder = self._scope, self._builder
        decided = repairs_along(scope.scenario, scope.decided)[0]
        for (crew, fault, t), column in ends.items():
            is_decided = decided.get(fault) == (crew.id, t)
            if fault in scope.reserved:
                builder.low[column] = builder.high[column] = float(is_decided)
            elif fault not in scope.places[crew.id] and t > len(scope.decided[crew.id]):
                builder.high[column] = 0.0

    def routes(self, solution: np.ndarray) -> dict[str, Route]:
        """Each crew's whole route."""
        return {crew: route_in(solution, at, self._scope.scenario.periods) for crew, at in self.at.items()}


def _least_sum_above(limit: float, resources: list[float]) -> float:
    """No sum of those resources lies above `limit` and below this. A row cannot say "more than" otherwise."""
    for unit in _RESOURCE_UNITS:
        if all(math.isclose(each / unit, round(each / unit), rel_tol=1e-12) for each in resources):
            return (math.floor((limit + RESOURCE_TOLERANCE) / unit) + 1) * unit - RESOURCE_TOLERANCE
    return limit  # which admits a few more solutions, and so keeps every bound true

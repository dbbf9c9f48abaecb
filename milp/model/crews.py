"""Crews as flows through time, whose arcs are jobs.

These kinds of route are left out, and none can be better than one that is kept:

- Waiting, except at a fault until it is available. A repaired branch that stays open is as one that is not
  repaired, or better, so finishing sooner never hurts.
- A visit that brings no repair of that crew's nearer. Travel times obey the triangle inequality, so it saves
  neither time nor road periods.
- A break in a repair, unless some other fault is not yet available one period before the crew can be there.
  Otherwise the last period before the break can move to the repair's end, and all that lies between is
  sooner.
- A repair that ends in period T, which is too late.

A crew's rests only change the scale of its time, so all this holds in the ticks of its clock.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core.model.scenario import Damage
from .program import ONE, ZERO, Builder, ones
from .scope import CrewStart, Job, Route, Scope

Finishes = Mapping[tuple[str, int], Sequence[int]]  # the columns that end a fault's repair in a period


class CrewRoutes:
    """`closable[fault][t]` is the column that says whether the branch may close in period t."""

    def __init__(self, builder: Builder, scope: Scope) -> None:
        self._builder, self._scope = builder, scope
        self._finishes: dict[tuple[str, int], list[int]] = defaultdict(list)
        self._jobs = [self._add_crew(start) for start in scope.crews]
        self.repaired = add_repair_states(builder, scope, self._finishes)
        self.closable = closable_states(scope, self.repaired)
        keep_later_repairs(builder, scope, self.closable)

    def _add_crew(self, start: CrewStart) -> list[tuple[int, Job]]:
        builder, scope = self._builder, self._scope
        penalty = scope.scenario.travel_penalty
        builder.value[ONE] -= penalty * start.clock.road_periods(start.route)  # (2, 30)
        jobs: list[tuple[int, Job]] = []
        arriving: dict[tuple[str, int], list[int]] = defaultdict(list)
        least_spent: dict[tuple[str, int], float] = {}
        breaks, spending = _Breaks(start), []

        def branch_out(after: tuple[str, int] | None, spent: float, supply: list[int]) -> None:
            leaving = []
            for fault in start.faults:
                if (after and after[0] == fault.branch) or spent + fault.resources > start.resources_left:
                    continue
                for stay in breaks.stays(fault, after):
                    job, end = stay.job, (fault.branch, stay.job.finish)
                    if job.finish >= scope.decided_repairs.get(fault.branch, job.finish + 1):
                        continue
                    column = builder.column(value=-penalty * job.road_periods)
                    least_spent[end] = min(least_spent.get(end, np.inf), spent + fault.resources * stay.ends)
                    leaving.append(column)
                    arriving[end].append(column)
                    jobs.append((column, job))
                    breaks.note(column, stay)
                    if stay.ends:
                        self._finishes[end].append(column)
                        spending.append((column, fault.resources))
            builder.row(ones(leaving) + ones(supply, -1), high=0)  # (1)

        branch_out(None, 0.0, [ONE])
        for t in range(len(start.route) + 1, scope.scenario.periods):
            for fault in start.faults:
                if (end := (fault.branch, t)) in least_spent:
                    branch_out(end, least_spent[end], arriving[end])
        builder.row(spending, high=start.resources_left)  # (9)
        breaks.add_rows(builder)
        return jobs

    def routes(self, solution: np.ndarray) -> dict[str, Route]:
        """Each crew's whole route."""
        return {
            start.crew.id: start.route_through([job for column, job in jobs if solution[column] > 0.5])
            for start, jobs in zip(self._scope.crews, self._jobs, strict=True)
        }


class _Stay(NamedTuple):
    job: Job
    work: int
    ends: bool  # whether it completes the repair


class _Breaks:
    """One crew's repairs in several stays, which can pay only while another fault is not yet available."""

    def __init__(self, start: CrewStart) -> None:
        self._start, late = start, [fault for fault in start.faults if fault.available_from > 1]
        self._last_break = {
            fault.branch: max(self._last_period_before(fault, other) for other in (fault, *late))
            for fault in start.faults
        }
        self._first_break: dict[str, int] = {}
        self._stays: dict[str, list[tuple[int, _Stay]]] = defaultdict(list)

    def _last_period_before(self, fault: Damage, other: Damage) -> int:
        """The last period at `fault` after which the crew is at `other` when that becomes available."""
        travel = self._start.scenario.crew_travel(fault.branch, other.branch)
        if other is fault or travel is None:
            return 0
        return self._start.clock.period_of(self._start.clock.ticks(other.available_from - 1) - travel)

    def stays(self, fault: Damage, after: tuple[str, int] | None) -> Iterator[_Stay]:
        """The whole repair; a part of it before a break; and its rest, if there may have been a break."""
        start, name = self._start, fault.branch
        if job := start.job(fault, after):
            yield _Stay(job, start.work_left[name], True)
        may_resume = after is not None and self._first_break.get(name, after[1]) < after[1]
        for work in range(1, start.work_left[name] if self._last_break[name] else 0):
            if job := start.job(fault, after, work):
                if job.finish <= self._last_break[name]:
                    yield _Stay(job, work, False)
                if may_resume:
                    yield _Stay(job, work, True)

    def note(self, column: int, stay: _Stay) -> None:
        """Record the column of one of those stays."""
        name, finish = stay.job.fault.branch, stay.job.finish
        self._stays[name].append((column, stay))
        if not stay.ends:
            self._first_break[name] = min(self._first_break.get(name, finish), finish)

    def add_rows(self, builder: Builder) -> None:
        """(6): the stays add up to the repair's time, and the one that ends it comes last."""
        for name in self._first_break:
            stays, needed = self._stays[name], self._start.work_left[name]
            builder.row([(column, stay.work - needed * stay.ends) for column, stay in stays], 0, 0)
            for t in sorted({stay.job.finish for _, stay in stays if not stay.ends}):
                rivals = (
                    c for c, stay in stays if stay.job.finish == t or (stay.ends and stay.job.finish < t)
                )
                builder.row(ones(rivals), high=1)


def add_repair_states(builder: Builder, scope: Scope, finishes: Finishes) -> dict[str, list[int]]:
    """(7, 8): whether each fault was repaired before each period, which happens once at most."""
    repaired = {}
    for fault in scope.scenario.damage:
        states = repaired[fault.branch] = [ZERO, ZERO]
        for t in range(1, scope.scenario.periods):
            state = states[-1]
            if t >= scope.decided_repairs.get(fault.branch, t + 1):
                state = ONE
            elif finishing := finishes.get((fault.branch, t)):
                state = builder.column()
                builder.row([(state, -1), (states[-1], 1), *ones(finishing)], 0, 0)
            states.append(state)
    return repaired


def closable_states(scope: Scope, repaired: dict[str, list[int]]) -> dict[str, list[int]]:
    """(31, 32): whether each branch with a fault or an outage may close in each period."""
    periods = range(scope.scenario.periods + 1)
    outages = {
        out.branch: [ONE if t > out.until else ZERO for t in periods] for out in scope.scenario.outages
    }
    return outages | repaired | {fault: [ZERO] * len(periods) for fault in scope.grid.topology.left_open}


def keep_later_repairs(builder: Builder, scope: Scope, closable: dict[str, list[int]]) -> None:
    """Require the repairs that the kept periods after the window rely on."""
    needing_repair = closable.keys() - scope.grid.topology.left_open
    for t, period in enumerate(scope.after, start=scope.last + 1):
        for branch in period.closed:
            if branch in needing_repair and closable[branch][t] != ONE:
                builder.row([(closable[branch][t], 1)], low=1)

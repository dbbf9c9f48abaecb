"""Which search runs on which core, and for what share of the time."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from ..annealing.annealer import Annealer
from ..bounds.bounding import Bounder
from ..branch_and_bound.tree_search import TreeSearch
from ..budget import Budget
from ..cpsat.options import CpSatOptions
from ..cpsat.proof import Proof
from ..model.program import TooLarge
from ..model.scope import Scope
from ..parameters import PROVING, ROUNDS, SHARES, SIZES, WITH_RULES
from ..settings import Settings
from ..state import SearchState
from .following_rules import RuleFollower
from .neighbourhood_search import NeighbourhoodSearch

_IDLE_S = 0.005


class Task(Protocol):
    """A search that works in steps."""

    finished: bool

    def step(self, seconds: float) -> None:
        """Work for about `seconds`."""


@dataclass(frozen=True)
class Turn:
    """A task's share of each round, while `wanted` holds."""

    task: Task
    share: float
    wanted: Callable[[], bool] = lambda: True


@dataclass(frozen=True)
class SearchThread:
    """One thread's work: the opening turns, then rounds of growing length."""

    state: SearchState
    budget: Budget
    first_round_s: float
    opening: Sequence[Turn]
    turns: Sequence[Turn]
    decisive: Sequence[Task]  # once these have all finished, nothing is left to learn

    def run(self, until_s: float = math.inf, is_needless: Callable[[], bool] = lambda: False) -> None:
        """Work until the search is settled, out of time or out of tasks."""
        state, budget = self.state, self.budget

        def left_s() -> float:
            is_over = state.settled or budget.ended or is_needless()
            return 0.0 if is_over else min(budget.left_s, until_s - budget.used_s)

        turns, later, round_s = self.opening, self.turns, self.first_round_s
        while not all(task.finished for task in self.decisive) and left_s() > 0 and (turns or later):
            turns = [turn for turn in turns if not turn.task.finished and turn.wanted()]
            unit_s = min(round_s, left_s() / max(sum(turn.share for turn in turns), 1e-9))
            for turn in turns:
                if left_s() <= 0:
                    return
                try:
                    turn.task.step(max(min(turn.share * unit_s, left_s()), 1e-3))
                except TooLarge:
                    later = [other for other in later if other.task is not turn.task]
            if not turns:
                time.sleep(_IDLE_S)
            later = [turn for turn in later if not turn.task.finished]
            turns, round_s = later, min(round_s * ROUNDS.growth, ROUNDS.longest_s)


def estimated_columns(scope: Scope) -> int:
    """About how many columns the whole model has."""
    periods = scope.scenario.periods
    arcs = sum(len(scope.places[unit]) ** 2 * (periods - len(route)) for unit, route in scope.decided.items())
    fixed = sum(unit.fixed for unit in scope.grid.sources)
    per_period = len(scope.grid.loads) + 3 * (len(scope.grid.topology.links) + fixed)
    return arcs * 2 // 3 + per_period * len(scope.window)


def plan_workers(state: SearchState, budget: Budget, settings: Settings) -> list[Callable[[], None]]:
    """The work of each thread. With a user's rules, a search without them comes first."""
    if state.without_rules is None:
        return [worker.run for worker in _workers(_Tasks(state, budget, settings), settings)]
    tasks = _Tasks(state.without_rules, budget, settings)
    until_s = budget.used_s + min(WITH_RULES.first_share * budget.left_s, WITH_RULES.longest_first_s)
    tasks.proof.until_s = until_s
    firsts, seconds = (
        _workers(tasks, settings),
        _workers(_Tasks(state, budget, settings, tasks.bounder), settings),
    )

    def both(first: SearchThread, second: SearchThread) -> None:
        first.run(until_s, lambda: state.settled)
        second.run()

    return [partial(both, *pair) for pair in zip(firsts, seconds, strict=True)]


def _workers(tasks: "_Tasks", settings: Settings) -> list[SearchThread]:
    """`parameters.py` has the shares and thresholds."""
    state, budget, workers = tasks.state, tasks.budget, settings.threads
    columns, decisive = estimated_columns(state.scope), [tasks.proof, tasks.tree_search]
    if settings.method == "cpsat":
        schedules, decisive = _schedules_for_cp_sat(tasks, workers), [tasks.proof]
    elif columns <= SIZES.provable:
        schedules = _schedules_to_prove(tasks, workers)
    else:
        schedules = _schedules_to_bound(tasks, workers, columns)
    first_s = min(
        columns * ROUNDS.first_s_per_column, ROUNDS.longest_first_s, budget.left_s / ROUNDS.least_count
    )
    return [
        SearchThread(state, budget, max(first_s, ROUNDS.shortest_s), *each, decisive) for each in schedules
    ]


class _Rest:
    """Leaves the core to CP-SAT's own threads."""

    finished = False

    def __init__(self, state: SearchState, budget: Budget) -> None:
        self._state, self._budget = state, budget

    def step(self, seconds: float) -> None:
        until_s = self._budget.used_s + seconds
        while self._budget.used_s < until_s and not (self._state.settled or self._budget.ended):
            time.sleep(0.01)


class _Tasks:
    """Every search that a worker might run. Those in lists are one for each worker, with its own seed."""

    def __init__(
        self, state: SearchState, budget: Budget, settings: Settings, bounder: Bounder | None = None
    ) -> None:
        seeds = [settings.seed * 1024 + worker for worker in range(settings.threads)]
        self.state, self.budget = state, budget
        self.annealers: list[Task] = [
            RuleFollower(state, budget, each, leads=each == seeds[0])
            if state.scope.rules
            else Annealer(state, budget, each)
            for each in seeds
        ]
        self.neighbourhoods = [NeighbourhoodSearch(state, budget, each) for each in seeds]
        self.bounder, self.tree_search = bounder or Bounder(state, budget), TreeSearch(state, budget)
        threads = settings.threads if settings.method == "cpsat" else 1
        self.proof = Proof(
            state, budget, settings.seed, CpSatOptions(threads, settings.cpsat_parameters, settings.log)
        )

    def annealing(self, worker: int) -> Turn:
        return Turn(self.annealers[worker], SHARES.annealing)

    def finding_plans(self, worker: int) -> list[Turn]:
        search = self.neighbourhoods[worker]
        return [self.annealing(worker), Turn(search, SHARES.neighbourhoods, lambda: search.is_worth_a_turn)]


_Schedule = tuple[list[Turn], list[Turn]]  # a worker's opening, and its turns in each later round


def _schedules_to_prove(tasks: _Tasks, workers: int) -> list[_Schedule]:
    """All workers share one tree. Every second one also looks for plans, and the first does all the rest."""
    tree = tasks.tree_search

    def is_hard() -> bool:
        return tree.finished or tasks.budget.used_s > PROVING.tree_alone_s

    def schedule(worker: int) -> _Schedule:
        opening, turns = [tasks.annealing(worker)], [Turn(tree, SHARES.tree_search)]
        if worker % 2:
            return opening, [*turns, Turn(tasks.annealers[worker], SHARES.annealing, lambda: tree.finished)]
        if worker == 0:
            turns += [Turn(tasks.bounder, SHARES.bounding, is_hard), Turn(tasks.proof, SHARES.proof, is_hard)]
        return opening, [*tasks.finding_plans(worker), *turns]

    return [schedule(worker) for worker in range(workers)]


def _schedules_to_bound(tasks: _Tasks, workers: int, columns: int) -> list[_Schedule]:
    """The second worker lowers the bound. The others look for plans, and help it where they can."""

    def needs_exact_search() -> bool:
        return columns <= SIZES.buildable and (tasks.bounder.finished or not tasks.state.best)

    bounding = [
        Turn(tasks.bounder, SHARES.large_bounding),
        Turn(tasks.proof, SHARES.large_exact, needs_exact_search),
        Turn(tasks.tree_search, SHARES.large_exact, needs_exact_search),
    ]
    if workers == 1:
        return [(tasks.finding_plans(0), [*tasks.finding_plans(0), *bounding])]
    helping = Turn(tasks.bounder, SHARES.helping_the_bound, lambda: tasks.bounder.takes_help)
    schedules: list[_Schedule] = [([], [*tasks.finding_plans(worker), helping]) for worker in range(workers)]
    once_done = Turn(tasks.annealers[1], SHARES.large_bounding, lambda: tasks.bounder.finished)
    schedules[1] = [tasks.annealing(1)] * SHARES.large_opening_annealings, [*bounding, once_done]
    return schedules


def _schedules_for_cp_sat(tasks: _Tasks, workers: int) -> list[_Schedule]:
    """All workers first look for a plan for CP-SAT to beat. Then it has the cores, but for a share of one."""
    schedules = [(tasks.finding_plans(worker) * SHARES.openings_for_cp_sat, []) for worker in range(workers)]
    schedules[-1][1].append(Turn(tasks.proof, SHARES.tree_search))
    schedules[0][1].extend(tasks.finding_plans(0))
    if workers > 1:
        schedules[0][1].append(
            Turn(_Rest(tasks.state, tasks.budget), SHARES.tree_search, lambda: bool(tasks.state.best))
        )
    return schedules

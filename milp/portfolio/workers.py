"""Which search runs on which core, and for what share of the time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ..annealing.annealer import Annealer
from ..bounds.bounding import Bounder
from ..branch_and_bound.tree_search import TreeSearch
from ..budget import Budget
from ..cpsat.proof import Proof
from ..model.program import TooLarge
from ..model.scope import Scope
from ..parameters import PROVING, ROUNDS, SHARES, SIZES
from ..state import SearchState
from .neighbourhood_search import NeighbourhoodSearch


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
class Worker:
    """One thread's work: the opening turns, then rounds of growing length."""

    state: SearchState
    budget: Budget
    first_round_s: float
    opening: Sequence[Turn]
    turns: Sequence[Turn]
    decisive: Sequence[Task]  # once these have all finished, nothing is left to learn

    def run(self) -> None:
        """Work until the search is settled, out of time or out of tasks."""
        state, budget = self.state, self.budget
        turns, later, round_s = self.opening, self.turns, self.first_round_s
        while not all(task.finished for task in self.decisive) and not (state.settled or budget.ended):
            turns = [turn for turn in turns if not turn.task.finished and turn.wanted()]
            unit_s = min(round_s, budget.left_s / max(sum(turn.share for turn in turns), 1e-9))
            for turn in turns:
                if state.settled or budget.ended:
                    return
                try:
                    turn.task.step(max(min(turn.share * unit_s, budget.left_s), 1e-3))
                except TooLarge:
                    later = [other for other in later if other.task is not turn.task]
            turns, round_s = later, min(round_s * ROUNDS.growth, ROUNDS.longest_s)


def estimated_columns(scope: Scope) -> int:
    """About how many columns the whole model has."""
    periods = scope.scenario.periods
    arcs = sum(len(scope.places[unit]) ** 2 * (periods - len(route)) for unit, route in scope.decided.items())
    fixed = sum(unit.fixed for unit in scope.grid.sources)
    per_period = len(scope.grid.loads) + 3 * (len(scope.grid.topology.links) + fixed)
    return arcs * 2 // 3 + per_period * len(scope.window)


def plan_workers(state: SearchState, budget: Budget, workers: int, seed: int) -> list[Worker]:
    """The work of each thread. `parameters.py` has the shares and thresholds."""
    columns, tasks = estimated_columns(state.scope), _Tasks(state, budget, workers, seed)
    if columns <= SIZES.provable:
        schedules = _schedules_to_prove(tasks, workers)
    else:
        schedules = _schedules_to_bound(tasks, workers, columns)
    first_s = min(
        columns * ROUNDS.first_s_per_column, ROUNDS.longest_first_s, budget.left_s / ROUNDS.least_count
    )
    decisive = tasks.proof, tasks.tree_search
    return [Worker(state, budget, max(first_s, ROUNDS.shortest_s), *each, decisive) for each in schedules]


class _Tasks:
    """Every search that a worker might run. Those in lists are one for each worker, with its own seed."""

    def __init__(self, state: SearchState, budget: Budget, workers: int, seed: int) -> None:
        seeds = [seed * 1024 + worker for worker in range(workers)]
        self.state, self.budget = state, budget
        self.annealers = [Annealer(state, budget, each) for each in seeds]
        self.neighbourhoods = [NeighbourhoodSearch(state, budget, each) for each in seeds]
        self.bounder, self.tree_search = Bounder(state, budget), TreeSearch(state, budget)
        self.proof = Proof(state, budget, seed)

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

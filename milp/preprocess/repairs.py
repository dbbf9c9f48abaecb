"""Repair assignment (37-43): the nearest set of repairs with which the substations can serve the peak load.

CP-SAT solves it in stages, each of which keeps the optimum of the stage before: the load served, the
distance, and then the tie-break.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...core.checking.outcome import RESOURCE_TOLERANCE, on_shift, soonest_finish
from ...core.model.scenario import Crew, Damage, Scenario
from ..bounds.supply import Supply
from ..budget import Budget, OutOfTime
from ..cpsat.exclusion import exclusion_row
from ..cpsat.search import Search
from ..model.dispatch import Dispatch
from ..model.grid import Grid
from ..model.operation import Operation
from ..model.program import ONE, ZERO, Builder, Program, TooLarge, ones
from ..model.scope import Scope
from ..model.units import WorkingUnits

Assignment = dict[str, tuple[str, ...]]
Start = TypeVar("Start", np.ndarray, None)
_NONE_IN_TIME = "No repair assignment was found in time, so every crew may repair every fault."
_CUT_SHORT = "The search for the repair assignment was cut short; a better one may exist."
_SAME_WORTH = 1e-9  # Two sets of loads whose worth differs by less than this share count as equal.
_WORTH_IN_ROW = 1e4  # The row that keeps the worth is scaled to this, so that Glop notices a smaller loss.
# With a larger scaling step, the coefficients of the voltage rows are rounded less. On feeders at their
# voltage limit, ten times the model's own step left the fewest solutions to cut off.
_STEP_FACTOR = 10
# A search that sets the Booleans to 1 in a fixed order meets the lexicographically greatest solution first,
# whatever it learns on the way. Presolve could remove that solution in favour of an equally good one.
_FIRST_IN_ORDER = "search_branching: FIXED_SEARCH  stop_after_first_solution: true  cp_model_presolve: false"


def assign_repairs(scenario: Scenario, budget: Budget) -> tuple[Assignment | None, list[str]]:
    """The faults of each depot, and what the user should know about them.

    The paper pools a depot's resources and demands that all load be served. Here each fault goes to one crew,
    so that the crews can really afford their depot's faults, and the most weighted load is served before
    distance counts.
    """
    try:
        model = _Model(scenario, budget, with_feeder=True)
    except (OutOfTime, TooLarge):
        return None, [_NONE_IN_TIME]
    program, worth = model.program, model.program.value
    # Usually every load that has a way to a substation can be served, and the first stage needs no search.
    serving_all = replace(program, low=np.where(worth > 0, program.high, program.low))
    solution, is_proven = model.nearest(serving_all, model.distance, start=None)
    is_most = True
    if solution is None:
        most, is_most = model.maximise(program)
        if most is None:
            return None, [_NONE_IN_TIME]
        most_worth = float(worth @ most)
        scale = _WORTH_IN_ROW / (most_worth or 1.0)
        serving_most = program.with_row(-worth * scale, -most_worth * scale * (1 - _SAME_WORTH))
        solution, is_proven = model.nearest(serving_most, model.distance, start=most)
    notes = []
    if (served_worth := worth @ solution) < model.total_worth * (1 - _SAME_WORTH):
        notes.append(
            f"No set of repairs that the crews can afford {'lets' if is_most else 'was found to let'} the "
            "substations serve all load at its peak. "
            f"The assignment serves {served_worth / model.total_worth:.1%} of the weighted load."
        )
    return model.assignment(solution), notes + ([] if is_most and is_proven else [_CUT_SHORT])


def assign_all_repairs(scenario: Scenario, budget: Budget) -> tuple[Assignment | None, list[str]]:
    """As many faults as the crews can afford, each to a depot as near as that allows.

    The paper compares its own assignment with this one.
    """
    try:
        model = _Model(scenario, budget, with_feeder=False)
    except (OutOfTime, TooLarge):
        return None, [_NONE_IN_TIME]
    # One more repair outweighs any distance.
    cost = model.distance - (model.distance > 0) * (model.distance.max() * len(scenario.damage) + 1)
    solution, is_proven = model.nearest(model.program, cost, start=model.program.low)
    assignment, notes = model.assignment(solution), []
    if left_out := len(scenario.damage) - sum(map(len, assignment.values())):
        notes.append(f"{left_out} of the faults are left out for lack of resources or of a way there.")
    return assignment, notes + ([] if is_proven else [_CUT_SHORT])


class _Model:
    """Which crew repairs which fault (37-40) and, `with_feeder`, the load that those repairs restore."""

    def __init__(self, scenario: Scenario, budget: Budget, with_feeder: bool) -> None:
        self._scenario, self._budget = scenario, budget
        builder, distances = Builder(budget), {}
        choices: dict[tuple[str, str], list[int]] = {
            (fault.branch, depot): [] for fault in scenario.damage for depot in scenario.depots
        }
        by_fault: dict[str, list[int]] = {fault.branch: [] for fault in scenario.damage}
        for crew in scenario.crews:
            spent = []
            for fault in scenario.damage:
                travel = scenario.crew_travel(crew.depot, fault.branch)
                if travel is not None and _could_repair(crew, fault, travel):
                    column = builder.column()
                    # (37). The added 1 makes the fewest repairs the best among equal distances.
                    distances[column] = travel * (len(scenario.damage) + 1) + 1
                    choices[fault.branch, crew.depot].append(column)
                    by_fault[fault.branch].append(column)
                    spent.append((column, fault.resources))
            builder.row(spent, high=crew.most_resources + RESOURCE_TOLERANCE)  # (38)
        # Whether each fault goes to each depot, in the order of the tie-break.
        self._assigned = {pair: _sum(builder, columns) for pair, columns in choices.items() if columns}
        repaired = {fault: _sum(builder, columns) for fault, columns in by_fault.items()}  # (39, 40)
        self.total_worth, decisions = _add_feeder(builder, scenario, repaired) if with_feeder else (0.0, [])
        self._branching_order = [*repaired.values(), *decisions]
        program = builder.finish()
        self.program = replace(program, scaling_step=program.scaling_step * _STEP_FACTOR)
        self.distance = np.zeros(len(builder.low))
        self.distance[list(distances)] = list(distances.values())

    def nearest(self, program: Program, cost: np.ndarray, start: Start) -> tuple[np.ndarray | Start, bool]:
        """The solution of least integral `cost` that the tie-break picks, and whether the search ended.

        If the budget runs out it is the best found, or else `start`, which is a known solution or None.
        """
        program = replace(program, value=-cost)
        found, is_proven = self.maximise(program, -math.inf if start is None else 0.5 - float(cost @ start))
        best = start if found is None else found
        if best is None or not is_proven:
            return best, is_proven
        first, _ = self.maximise(program, -0.5 - float(cost @ best), breaks_tie=True)
        return (best, False) if first is None else (first, True)

    def maximise(
        self, program: Program, cutoff: float = -math.inf, breaks_tie: bool = False
    ) -> tuple[np.ndarray | None, bool]:
        """The best solution above `cutoff` that half the budget finds, and whether the search ended.

        If it `breaks_tie`, it is instead the solution above `cutoff` that comes first in the tie-break.
        """
        budget, best = self._budget, None
        order = list(self._assigned.values()) if breaks_tie else self._branching_order
        until_s = budget.used_s + budget.left_s / 2
        with suppress(OutOfTime):
            while budget.used_s < until_s:
                found: list[np.ndarray] = []
                search = Search(program, cutoff, order).tune(_FIRST_IN_ORDER if breaks_tie else "")
                answer = search.run(budget, until_s - budget.used_s, found.append)
                # CP-SAT rounds the flows outward, so a linear program must confirm that exact ones exist.
                # A solution without any is cut off, and the search goes on from the best that has them.
                is_cut = False
                while found and (row := exclusion_row(program, found[-1], budget)):
                    program, is_cut = program.with_row(*row), True
                    found.pop()
                if found:
                    best, cutoff = found[-1], float(program.value @ found[-1])
                if not is_cut:
                    return best, answer.complete
        return best, False

    def assignment(self, solution: np.ndarray) -> Assignment:
        """The faults of each depot in a solution."""
        chosen = [pair for pair, column in self._assigned.items() if solution[column] > 0.5]
        return {depot: tuple(f for f, own in chosen if own == depot) for depot in self._scenario.depots}


def _add_feeder(builder: Builder, scenario: Scenario, repaired: dict[str, int]) -> tuple[float, list[int]]:
    """(41-43): add one period at peak demand without sources.

    Returns the worth of all its load, and the columns to branch on: switches, then the worthiest loads.
    `repaired` has the column that says whether each fault is assigned. An outage counts as over if it ends
    within the horizon.
    """
    nodes = tuple(
        node.model_copy(
            update={
                "load_profile": (max(scenario.profile_of(node)),),
                "value": node.value and max(scenario.worth_of(node)),
            }
        )
        for node in scenario.network.nodes
    )
    network = scenario.network.model_copy(update={"nodes": nodes})
    units = WorkingUnits(
        scenario.model_copy(update={"periods": 1, "network": network, "generators": (), "storage": ()})
    )
    grid = Grid(units.scenario, (), [fault for fault, column in repaired.items() if column != ZERO])
    may_close = repaired | {
        out.branch: ONE if out.until < scenario.periods else ZERO for out in scenario.outages
    }
    may_close |= dict.fromkeys(grid.topology.left_open, ZERO)
    closable = {branch: [ZERO, column] for branch, column in may_close.items()}
    none = np.zeros((len(grid.loads), 1), bool)
    scope = Scope(grid, 1, 1, (), {}, {}, ~none, none, units)
    dispatch = Dispatch(builder, scope, closable, [])
    operation = Operation(builder, scope, closable, dispatch)
    served = operation.served[1].tolist()
    demands = zip((node.id for node in grid.loads), served, grid.demand_kw[:, 0].tolist(), strict=True)
    Supply(builder, scope, closable, [], dispatch).add(1, demands)
    worthiest_first = sorted(served, key=lambda column: -builder.value[column])
    return float(grid.worth.sum()), [*operation.closed[1].tolist(), *worthiest_first]


def _could_repair(crew: Crew, fault: Damage, travel: int) -> bool:
    """Whether the crew has the resources, and a shift that is long enough."""
    in_shift = on_shift(crew, soonest_finish(crew, fault, 0, travel))
    return in_shift and fault.resources <= crew.most_resources + RESOURCE_TOLERANCE


def _sum(builder: Builder, columns: list[int]) -> int:
    """A Boolean that equals the sum of others."""
    if len(columns) < 2:
        return columns[0] if columns else ZERO
    total = builder.column()
    builder.row([(total, -1), *ones(columns)], 0, 0)
    return total

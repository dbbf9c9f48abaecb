"""Repair assignment (37-43): the nearest set of repairs with which the substations can serve the peak
load."""

import math
from dataclasses import replace

import numpy as np

from ...core.checking.outcome import RESOURCE_TOLERANCE, on_shift, soonest_finish
from ...core.model.scenario import Crew, Damage, Scenario
from ..bounds.supply import Supply
from ..budget import Budget, OutOfTime
from ..lp.glop import value_unit
from ..model.dispatch import Dispatch
from ..model.grid import Grid
from ..model.operation import Operation
from ..model.program import ONE, ZERO, Builder, Program, TooLarge, ones
from ..model.scope import Scope
from ..model.units import WorkingUnits
from .search import Dives

Assignment = dict[str, tuple[str, ...]]
_NONE_IN_TIME = "No repair assignment was found in time, so every crew may repair every fault."
_CUT_SHORT = "The search for the repair assignment was cut short; a better one may exist."


def assign_repairs(scenario: Scenario, budget: Budget) -> tuple[Assignment | None, list[str]]:
    """The faults of each depot, and what the user should know about them.

    The paper pools a depot's resources and demands that all load be served. Here each fault goes to one crew,
    so that the assignment packs, and the most weighted load is served before distance counts.
    """
    try:
        model = _Model(scenario, budget)
    except (OutOfTime, TooLarge):
        return None, [_NONE_IN_TIME]
    program, worth = model.program, model.program.value
    solution, proven = model.best(program, None, budget, budget.left_s / 2)
    if solution is None:
        return None, [_NONE_IN_TIME]
    served_worth = float(worth @ solution)
    everything = served_worth >= model.total_worth * (1 - 1e-9)
    if everything:
        program = replace(program, low=np.where(worth > 0, program.high, program.low))
    unit = value_unit(worth)
    program = replace(
        program.with_row(-worth / unit, -served_worth / unit * (1 - 1e-9)), value=-model.distance
    )
    nearer, nearest = model.best(program, solution, budget, budget.left_s)
    notes = []
    if not everything:
        notes.append(
            f"No set of repairs that the crews can afford {'lets' if proven else 'was found to let'} the "
            "substations serve all load at its peak. "
            f"The assignment serves {served_worth / model.total_worth:.1%} of the weighted load."
        )
    if not (proven and nearest):
        notes.append(_CUT_SHORT)
    return model.assignment(solution if nearer is None else nearer), notes


def assign_all_repairs(scenario: Scenario, budget: Budget) -> tuple[Assignment | None, list[str]]:
    """As many faults as the crews can afford, each to a depot as near as that allows: the paper's
    comparison."""
    try:
        model = _Model(scenario, budget)
    except (OutOfTime, TooLarge):
        return None, [_NONE_IN_TIME]
    program = replace(model.program, value=(model.distance > 0) * (model.distance.sum() + 1) - model.distance)
    solution, proven = model.best(program, program.low, budget, budget.left_s)
    assignment = model.assignment(program.low if solution is None else solution)
    left_out = len(scenario.damage) - sum(map(len, assignment.values()))
    notes = (
        [f"{left_out} of the faults are left out for lack of resources or of a way there."]
        if left_out
        else []
    )
    return assignment, notes + ([] if proven else [_CUT_SHORT])


class _Model:
    """One period at peak demand without sources, in which an assigned fault counts as repaired.

    An outage counts as over, if it ends within the horizon.
    """

    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        nodes = tuple(
            node.model_copy(update={"load_profile": (max(scenario.profile_of(node)),)})
            for node in scenario.network.nodes
        )
        network = scenario.network.model_copy(update={"nodes": nodes})
        peak = scenario.model_copy(update={"periods": 1, "network": network, "generators": (), "storage": ()})
        units = WorkingUnits(peak)
        builder, distances, self._scenario = Builder(budget), {}, scenario
        self._choices: list[tuple[int, str, str]] = []  # column, depot, fault
        by_fault: dict[str, list[int]] = {fault.branch: [] for fault in scenario.damage}
        by_depot: dict[tuple[str, str], list[int]] = {}
        for crew in scenario.crews:
            spent = []
            for fault in scenario.damage:
                travel = scenario.crew_travel(crew.depot, fault.branch)
                if travel is not None and _could_repair(crew, fault, travel):
                    column = builder.column()
                    distances[column] = (
                        travel * (len(scenario.damage) + 1) + 1
                    )  # (37); ties go to fewer repairs
                    self._choices.append((column, crew.depot, fault.branch))
                    by_fault[fault.branch].append(column)
                    by_depot.setdefault((crew.depot, fault.branch), []).append(column)
                    spent.append((column, fault.resources))
            builder.row(spent, high=crew.capacity + RESOURCE_TOLERANCE)  # (38)
        closable = {fault: [ZERO, _sum(builder, columns)] for fault, columns in by_fault.items()}  # (39, 40)
        closable |= {
            out.branch: [ZERO, ONE if out.until < scenario.periods else ZERO] for out in scenario.outages
        }
        depot_sums = [_sum(builder, columns) for columns in by_depot.values()]
        grid = Grid(units.scenario, (), [fault for fault, columns in by_fault.items() if columns])
        closable |= {fault: [ZERO, ZERO] for fault in grid.topology.left_open}
        loads = len(grid.loads)
        scope = Scope(grid, 1, 1, (), {}, {}, np.ones(loads, int), np.full(loads, 2), units)
        dispatch = Dispatch(builder, scope, closable, [])
        operation = Operation(builder, scope, closable, dispatch)  # (41-43)
        served = zip(
            (n.id for n in grid.loads),
            operation.served[1].tolist(),
            grid.demand_kw[:, 0].tolist(),
            strict=True,
        )
        Supply(builder, scope, closable, [], dispatch).add(1, served)
        self.program = builder.finish()
        self.total_worth = float(grid.worth.sum())
        self.distance = np.zeros(len(builder.low))
        self.distance[list(distances)] = list(distances.values())
        self._groups = [[states[1] for states in closable.values()], depot_sums, operation.closed[1].tolist()]
        self._groups += [[*operation.served[1].tolist(), *distances]]

    def assignment(self, solution: np.ndarray) -> Assignment:
        """The faults of each depot in a solution."""
        chosen = {(depot, fault) for column, depot, fault in self._choices if solution[column] > 0.5}
        faults = [fault.branch for fault in self._scenario.damage]
        return {depot: tuple(f for f in faults if (depot, f) in chosen) for depot in self._scenario.depots}

    def best(
        self, program: Program, start: np.ndarray | None, budget: Budget, seconds: float
    ) -> tuple[np.ndarray | None, bool]:
        """The best solution that beats `start`, and whether the search ended."""

        def above(solution: np.ndarray) -> float:
            value = float(program.value @ solution)
            return value + (1e-8 * abs(value) + 1e-13 * self.total_worth if start is None else 0.99)

        tree, solution = Dives(program, self._groups, -math.inf if start is None else above(start)), None
        try:
            for solution in tree.search(budget, seconds):
                tree.cutoff = above(solution)
        except OutOfTime:
            return solution, False
        return solution, tree.finished


def _could_repair(crew: Crew, fault: Damage, travel: int) -> bool:
    """Whether the crew has the resources, and a shift that is long enough."""
    in_shift = on_shift(crew, soonest_finish(crew, fault, 0, travel))
    return in_shift and fault.resources <= crew.capacity + RESOURCE_TOLERANCE


def _sum(builder: Builder, columns: list[int]) -> int:
    """A Boolean that equals the sum of others."""
    if not columns:
        return ZERO
    total = builder.column()
    builder.row([(total, -1), *ones(columns)], 0, 0)
    return total

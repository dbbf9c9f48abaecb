"""Completing a model's integer decisions with exact flows and set points, by a linear program."""

from dataclasses import replace

import numpy as np

from ...core.model.plan import Period
from ..budget import Budget
from ..model.program import Program, TooLarge
from ..model.propagation import narrow_flows
from ..model.recovery import RecoveryModel
from ..model.scope import Scope
from .glop import Relaxation

_SLACK = 1e-9


def complete(
    model: RecoveryModel, solution: np.ndarray | None, budget: Budget, program: Program | None = None
) -> tuple[Period, ...] | None:
    """The plan with those decisions and the set points of least effort, or None if no set points fit them.

    `program` is the model's own, unless a narrower one is given.
    """
    program = program or model.program
    program = narrow_flows(program if solution is None else program.with_decisions(solution))
    if program.value[program.low < program.high].any():  # a user's rule values the set points themselves
        reduced = program.reduced()[0]
        if (best := Relaxation(reduced).solve(budget).solution) is None:
            return None
        unit = float(np.abs(reduced.value).max())
        keeps_value = -program.value * (program.low < program.high) / unit
        program = program.with_row(keeps_value, _SLACK - float(reduced.value @ best) / unit)
    reduced, free = replace(program, value=model.dispatch.effort(len(program.value))).reduced()
    set_points = Relaxation(reduced).solve(budget).solution
    return None if set_points is None else model.periods_of(program.expand(free, set_points))


def redispatch(root: Scope, periods: tuple[Period, ...], budget: Budget) -> tuple[Period, ...] | None:
    """The plan with the same routes, switches and pick-ups, and the set points of least effort."""
    scope = root.holding(periods, root.grid.served_in(periods))
    try:
        return complete(RecoveryModel(scope, budget), None, budget)
    except TooLarge:
        return None

"""A program's linear relaxation on Glop: for set points, for preprocessing, and where our own method fails.

Glop only proposes: a bound or an infeasibility counts once `Duality` has confirmed it.
"""

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, model_update_pb2
from ortools.math_opt import parameters_pb2 as options
from ortools.math_opt.core.python import solver as math_opt
from ortools.util.python.pybind_solve_interrupter import PySolveInterrupter
from pybind11_abseil.status import StatusNotOk

from ..budget import Budget, OutOfTime
from ..model.program import Program
from .duality import Bounds, Duality, Optimum

_SECONDS_PER_PIVOT_ENTRY = 2e-8
_SECONDS_PER_ENTRY = 4e-7
_SECONDS_PER_SOLVE = 1e-3
_DUAL_SIMPLEX = {"use_dual_simplex": True, "use_preprocessing": False}
# Scaled, Glop may give no dual ray. Unscaled, it may overlook small coefficients and say "infeasible".
CAREFULLY = _DUAL_SIMPLEX | {"minimum_acceptable_pivot": 1e-9}
UNSCALED = _DUAL_SIMPLEX | {"use_scaling": False, "perturb_costs_in_dual_simplex": True}
_LARGEST_VALUES = (1.0, 2.0**24)  # Glop's tolerances suit an objective whose largest term lies between
_OPTIMAL = 1  # of MathOpt's termination reasons


@dataclass(frozen=True)
class Claim:
    """What Glop says: an optimal solution and its duals, or no solution and a dual ray.

    The duals are all 0 if it has failed.
    """

    solution: np.ndarray | None
    duals: np.ndarray


class Relaxation:
    """The program without its integrality.

    It talks to MathOpt in protocol buffers. The Python layer above them costs more than a re-solve, and the
    older interface gives no dual rays.
    """

    def __init__(self, program: Program, **parameters: float) -> None:
        self._program, self._low, self._high = program, program.low, program.high
        self._parameters: Any = options.SolveParametersProto(glop=cast(Any, parameters))
        self._value_unit = value_unit(program.value)
        model = as_proto(program, np.zeros(len(program.value), bool), self._value_unit)
        self._solver = math_opt.new(options.SOLVER_TYPE_GLOP, model, options.SolverInitializerProto())

    def set_bounds(self, low: np.ndarray, high: np.ndarray) -> None:
        """Replace the columns' bounds."""
        update: Any = model_update_pb2.ModelUpdateProto()
        _fill(update.variable_updates.lower_bounds, low, low != self._low)
        _fill(update.variable_updates.upper_bounds, high, high != self._high)
        self._solver.update(update)
        self._low, self._high = low, high

    def solve(self, budget: Budget) -> Claim:
        """Glop's answer within the present bounds."""
        budget.require_time()
        matrix = self._program.matrix
        duals = np.zeros(matrix.shape[0])
        # Badly scaled data can make Glop cycle.
        self._parameters.iteration_limit = 5000 + 20 * sum(matrix.shape)
        self._parameters.time_limit.FromMilliseconds(math.ceil(budget.wall_limit_s() * 1000) + 1)
        interrupter = PySolveInterrupter()
        no_hints, no_callback = (
            model_parameters_pb2.ModelSolveParametersProto(),
            callback_pb2.CallbackRegistrationProto(),
        )
        try:
            with budget.interruptible(interrupter.interrupt):
                result = self._solver.solve(self._parameters, no_hints, None, no_callback, None, interrupter)
        except StatusNotOk:
            budget.charge(_SECONDS_PER_SOLVE)
            return Claim(None, duals)
        per_entry_s = _SECONDS_PER_ENTRY + result.solve_stats.simplex_iterations * _SECONDS_PER_PIVOT_ENTRY
        budget.charge(_SECONDS_PER_SOLVE + matrix.nnz * per_entry_s)
        if result.termination.reason == _OPTIMAL:
            found = result.solutions[0]
            duals[:] = _read(found.dual_solution.dual_values) * self._value_unit
            return Claim(_read(found.primal_solution.variable_values), duals)
        if budget.wall_left_s <= 0:
            raise OutOfTime
        if result.dual_rays:
            duals[:] = _read(result.dual_rays[0].dual_values)
        return Claim(None, duals)


def as_proto(program: Program, is_integer: np.ndarray, unit: float = 1.0) -> Any:
    """The program as MathOpt takes it, with its objective counted in `unit` and without its offset."""
    model: Any = model_pb2.ModelProto()
    model.variables.ids.extend(range(len(program.value)))
    model.variables.lower_bounds.extend(program.low.tolist())
    model.variables.upper_bounds.extend(program.high.tolist())
    model.variables.integers.extend(is_integer.tolist())
    model.objective.maximize = True
    _fill(model.objective.linear_coefficients, program.value / unit, program.value != 0)
    entries = program.matrix.sorted_indices().tocoo()
    model.linear_constraints.ids.extend(range(len(program.row_low)))
    model.linear_constraints.lower_bounds.extend(program.row_low.tolist())
    model.linear_constraints.upper_bounds.extend(program.row_high.tolist())
    model.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return model


def _fill(vector: Any, values: np.ndarray, where: np.ndarray) -> None:
    vector.ids.extend(np.flatnonzero(where).tolist())
    vector.values.extend(values[where].tolist())


def _read(vector: Any) -> np.ndarray:
    return np.array(vector.values[:])


def value_unit(value: np.ndarray) -> float:
    """The unit in which Glop should count an objective: a power of two, so that dividing by it is exact."""
    largest = float(np.abs(value).max(initial=0))
    least, most = _LARGEST_VALUES
    return 1.0 if not largest or least <= largest <= most else 2.0 ** (math.frexp(largest)[1] - 12)


def optimise_carefully(program: Program, bounds: Bounds, budget: Budget) -> Optimum:
    """The optimum within `bounds`, for when our simplex method has failed. Glop may fail too."""
    duality = Duality(program)
    for parameters in (CAREFULLY, UNSCALED):
        relaxation = Relaxation(program, **parameters)
        relaxation.set_bounds(*bounds)
        if (claim := relaxation.solve(budget)).solution is not None:
            bound, reduced = duality.bound(claim.duals, *bounds)
            return Optimum(bound, np.clip(claim.solution, *bounds), reduced)
        if duality.refutes(claim.duals, *bounds):
            return Optimum(-math.inf, None, np.zeros(len(bounds[0])))
    return Optimum(math.inf, None, np.zeros(len(bounds[0])))

"""Calling HiGHS through OR-Tools' MathOpt."""

import math
import time
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

from ortools.math_opt.python import mathopt

from .formulation import Formulation, Values

_Reason = mathopt.TerminationReason
_RECHECK_S = 5.0


class HighsError(RuntimeError):
    """HiGHS gave up, or called the model infeasible, which it never is: doing nothing is always valid."""


class HighsAnswer(NamedTuple):
    """The best solution, if one was found in time, and the bound."""

    values: Values | None
    bound: float


def maximise(formulation: Formulation, *, gap: float, deadline: float, tolerance: float) -> HighsAnswer:
    """Search until the relative `gap` or the `deadline`. A binary may be off by `tolerance`."""
    model = formulation.model
    parameters = mathopt.SolveParameters(relative_gap_tolerance=gap, absolute_gap_tolerance=0)
    parameters.highs.double_options["mip_feasibility_tolerance"] = tolerance
    result = _search(model, parameters, deadline)
    if result.termination.reason == _Reason.OPTIMAL:
        # Presolve sometimes cuts off the optimum even of a well-scaled model, so try to beat it without.
        parameters.presolve = mathopt.Emphasis.OFF
        with suppress(HighsError):
            until = min(deadline, time.monotonic() + _RECHECK_S)
            second = _search(model, parameters, until, start=result.variable_values())
            beyond_noise = result.dual_bound() + 1e-9 * max(abs(result.dual_bound()), 1.0)
            if second.has_primal_feasible_solution() and second.objective_value() > beyond_noise:
                result = second
    return HighsAnswer(_solution(result), result.dual_bound())


def polished(formulation: Formulation, values: Values) -> Values | None:
    """Fix the binaries at their rounded values, and solve the remaining LP for the lowest set points.

    Returns None if that is infeasible. It changes the formulation's model, which cannot be used again.
    """
    model = formulation.model
    for variable in model.variables():
        if variable.integer:
            variable.lower_bound = variable.upper_bound = round(values[variable])
            variable.integer = False
    added = mathopt.as_flat_linear_expression(formulation.added)
    if added.terms:  # a user's rule may value the set points
        best = _solve(model)
        if not best.has_primal_feasible_solution():
            return None
        most = added.evaluate(best.variable_values())
        model.add_linear_constraint(added >= most - 1e-10 * max(abs(most), 1.0))
    model.minimize(formulation.total_output)
    return _solution(_solve(model))


def _search(
    model: mathopt.Model, parameters: mathopt.SolveParameters, deadline: float, start: Values | None = None
) -> mathopt.SolveResult:
    if math.isfinite(deadline):
        parameters.time_limit = timedelta(seconds=min(max(0.0, deadline - time.monotonic()), 1e9))
    hints = [mathopt.SolutionHint(variable_values=dict(start))] if start else []
    result = _solve(model, params=parameters, model_params=mathopt.ModelSolveParameters(solution_hints=hints))
    if result.termination.reason not in (_Reason.OPTIMAL, _Reason.FEASIBLE, _Reason.NO_SOLUTION_FOUND):
        raise HighsError(result.termination.reason.name)
    return result


def _solve(model: mathopt.Model, **options: Any) -> mathopt.SolveResult:
    try:
        return mathopt.solve(model, mathopt.SolverType.HIGHS, **options)
    except (AttributeError, RuntimeError, ValueError) as error:  # MathOpt can fail while reporting an error
        raise HighsError(str(error.__context__ or error)) from error


def _solution(result: mathopt.SolveResult) -> Values | None:
    return result.variable_values() if result.has_primal_feasible_solution() else None

"""The optimiser's own compact model, in floating point, on a general solver through MathOpt.

python benchmarks/peer.py SCENARIO SECONDS highs|scip

The figures are the solver's word: no plan is made or checked. The time limit is for the search alone.
"""

import json
import math
import sys
import time
from datetime import timedelta

import numpy as np
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt

from gridmend.core import load_scenario
from gridmend.milp.budget import Budget
from gridmend.milp.model import program as programs
from gridmend.milp.model.recovery import RecoveryModel
from gridmend.milp.problem import frame_problem
from gridmend.milp.state import DEFAULT_GAP

SOLVERS = {"highs": mathopt.SolverType.HIGHS, "scip": mathopt.SolverType.GSCIP}


def as_mathopt(program):
    model, entries = model_pb2.ModelProto(), program.matrix.sorted_indices().tocoo()
    model.variables.ids.extend(range(len(program.value)))
    model.variables.lower_bounds.extend(program.low.tolist())
    model.variables.upper_bounds.extend(program.high.tolist())
    model.variables.integers.extend((program.scaling_step == 0).tolist())
    model.objective.maximize, model.objective.offset = True, program.offset
    model.objective.linear_coefficients.ids.extend(np.flatnonzero(program.value).tolist())
    model.objective.linear_coefficients.values.extend(program.value[program.value != 0].tolist())
    model.linear_constraints.ids.extend(range(len(program.row_low)))
    model.linear_constraints.lower_bounds.extend(program.row_low.tolist())
    model.linear_constraints.upper_bounds.extend(program.row_high.tolist())
    model.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return mathopt.Model.from_model_proto(model)


def main(name, limit_s, solver):
    programs._MOST_COLUMNS = programs._MOST_ENTRIES = math.inf  # `solve` would not build the largest
    scenario = load_scenario(name)
    model = as_mathopt(RecoveryModel(frame_problem(scenario), Budget(math.inf)).program.reduced()[0])
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=float(limit_s)), relative_gap_tolerance=DEFAULT_GAP
    )
    started_s = time.monotonic()
    result = mathopt.solve(model, SOLVERS[solver], params=parameters)
    objective = result.objective_value() if result.has_primal_feasible_solution() else None
    figures = {"seconds": round(time.monotonic() - started_s, 1), "status": result.termination.reason.name}
    figures |= {"objective": objective and round(objective, 1), "bound": round(result.dual_bound(), 1)}
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The optimiser's own compact model, in floating point, on a general solver through MathOpt.

python benchmarks/peer.py SCENARIO SECONDS highs|scip

The figures are the solver's word: no plan is made or checked. The time limit is for the search alone.
"""

import json
import math
import sys
import time
from datetime import timedelta

from ortools.math_opt.python import mathopt

from gridmend.core import load_scenario
from gridmend.milp.budget import Budget
from gridmend.milp.lp.glop import as_proto
from gridmend.milp.model import program as programs
from gridmend.milp.model.recovery import RecoveryModel
from gridmend.milp.problem import frame_problem
from gridmend.milp.state import DEFAULT_GAP

SOLVERS = {"highs": mathopt.SolverType.HIGHS, "scip": mathopt.SolverType.GSCIP}


def as_mathopt(program):
    model = as_proto(program, program.scaling_step == 0)
    model.objective.offset = program.offset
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

"""Whether our own engines earn their place: each is swapped for a library's, inside an unchanged `solve`.

python benchmarks/engines.py tree|bound [--storms N] [--first-seed N] [--time-limit S] [--engines NAME...]

`tree` times a proof on 33-node storms. `bound` times the large relaxation on 1,000-node storms. Every
engine has both cores, the same model and the annealer's plans, and the libraries' settings are the best found
on other storms. Each run is a process of its own, whose start-up is not counted.
"""

import argparse
import json
import math
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from collections import defaultdict
from datetime import timedelta
from statistics import geometric_mean, median

import numpy as np
from ortools.math_opt.python import mathopt
from ortools.pdlp import solvers_pb2
from ortools.pdlp.python import pdlp
from peer import as_mathopt
from scipy import sparse

from gridmend import StormGenerator, solve
from gridmend.milp.bounds import bounding, first_order_tree
from gridmend.milp.branch_and_bound import tree
from gridmend.milp.budget import Budget, OutOfTime
from gridmend.milp.cpsat.proof import Proof
from gridmend.milp.lp import glop, pdhg
from gridmend.milp.lp.duality import Duality, Optimum
from gridmend.milp.lp.set_points import complete
from gridmend.milp.model.recovery import RecoveryModel
from gridmend.milp.portfolio import workers
from gridmend.milp.portfolio.kernels import load_kernels

STORMS = {"tree": StormGenerator("ieee33", 8, periods=12), "bound": StormGenerator("synthetic-1000", 60)}
LIMITS_S = {"tree": 20.0, "bound": 40.0}
PDLP_PROBLEM, PDLP_PROCESS = pdlp.QuadraticProgram(), None


class GlopInOurTree:
    """Stands in for `Simplex`. Glop goes on from its last basis, and stops at the same cutoff."""

    def __init__(self, scaled):
        self._program, self._duality = scaled.program, Duality(scaled.program)
        self._relaxation = glop.Relaxation(scaled.program, **glop.CAREFULLY)

    def basis(self):
        return None

    def optimise(self, bounds, budget, level=-math.inf, all_rows=True):
        solution, duals = self._solve(bounds, budget, level, 10**6)
        bound, reduced = self._duality.bound(duals, *bounds)
        if solution is not None or bound <= level:
            return Optimum(bound, None if bound <= level else np.clip(solution, *bounds), reduced)
        if self._duality.refutes(duals, *bounds):
            return Optimum(-math.inf, None, reduced)
        return glop.optimise_carefully(self._program, bounds, budget)

    def strong_branch(self, bounds, budget, level, pivots):
        duals = self._solve(bounds, budget, level, pivots)[1]
        return -math.inf if self._duality.refutes(duals, *bounds) else self._duality.bound(duals, *bounds)[0]

    def _solve(self, bounds, budget, level, pivots):
        budget.require_time()
        relaxation = self._relaxation
        relaxation.set_bounds(*bounds)
        parameters, unit = relaxation._parameters, relaxation._value_unit
        parameters.iteration_limit = pivots
        parameters.glop.objective_lower_limit = (level - self._program.offset) / unit - 1e-3
        nothing = glop.model_parameters_pb2.ModelSolveParametersProto()
        no_callback = glop.callback_pb2.CallbackRegistrationProto()
        result = relaxation._solver.solve(parameters, nothing, None, no_callback, None, None)
        if result.dual_rays:
            return None, glop._read(result.dual_rays[0].dual_values)
        if not result.solutions or not result.solutions[0].dual_solution.dual_values.values:
            return None, np.zeros(len(self._program.row_low))
        found, is_optimal = result.solutions[0], result.termination.reason == glop._OPTIMAL
        solution = glop._read(found.primal_solution.variable_values) if is_optimal else None
        return solution, glop._read(found.dual_solution.dual_values) * unit


class LibraryTree:
    """Stands in for `TreeSearch`. A library cannot be paused, so it runs on two threads of its own, with
    two seeds, and the workers sleep through the tree's turns."""

    def __init__(self, state, budget):
        self.state, self.budget, self.finished = state, budget, False
        self._threads = [threading.Thread(target=self._run, args=[seed], daemon=True) for seed in (1, 2)]

    def step(self, seconds):
        while self._threads:
            self._threads.pop().start()
        until_s = self.budget.used_s + seconds
        while self.budget.used_s < until_s and not (self.state.settled or self.budget.ended):
            time.sleep(0.01)

    def _run(self, seed):
        try:
            self.search(seed)
        except OutOfTime:
            return


class CpSatTree(LibraryTree):
    def search(self, seed):
        """It starts again whenever there is a better plan to beat."""
        proof = Proof(self.state, self.budget, seed)
        while not (proof.finished or self.state.settled or self.budget.ended):
            proof._attempt(self.budget.left_s)


class HighsTree(LibraryTree):
    def search(self, seed):
        """It cannot be told of a better plan, so it waits until the best has stood for half a second. Its
        bound is taken at its word."""
        state, budget, cutoff = self.state, self.budget, None
        model = RecoveryModel(state.scope, budget)
        program, free = model.program.reduced()
        problem = as_mathopt(program)
        while cutoff != (cutoff := state.cutoff):
            time.sleep(0.5)
        limit = timedelta(seconds=max(budget.left_s, 0.1))
        parameters = mathopt.SolveParameters(time_limit=limit, random_seed=seed, relative_gap_tolerance=1e-6)
        parameters.highs.double_options["objective_bound"] = -cutoff
        parameters.highs.double_options["mip_heuristic_effort"] = 0.0
        result = mathopt.solve(problem, mathopt.SolverType.HIGHS, params=parameters)
        if result.has_primal_feasible_solution():
            values = np.array(result.variable_values(list(problem.variables())))
            values = np.where(program.scaling_step == 0, np.round(values), values)
            state.offer(complete(model, model.program.expand(free, values), Budget(math.inf)))
        is_refuted = result.termination.reason == mathopt.TerminationReason.INFEASIBLE
        state.tighten(cutoff if is_refuted else max(result.dual_bound(), cutoff), "HiGHS")


class Pdlp(pdhg.Pdhg):
    """Stands in for our steps, under the same tree. It has our scaling, which suits it far better than its
    own, and each call goes on from the last iterate. It holds the GIL, so it gets a process of its own."""

    def __init__(self, program):
        super().__init__(program)
        matrix = sparse.csc_matrix(pdhg._equilibrated(program)[0])
        PDLP_PROCESS.apply(give_pdlp, [matrix, -self._columns[pdhg._VALUE], *self._rows[:2]])

    def advance(self, budget):
        budget.require_time()
        count = max(self.steps, 100) if self._is_near else min(max(self.steps // 2, 1000), 10**5)
        weight = self._weight / (80 if self._is_near else 4)
        start = self._columns[pdhg._X_RESULT], -self._rows[pdhg._Y_RESULT]
        bounds = self._columns[[pdhg._LOW, pdhg._HIGH]]
        call = PDLP_PROCESS.apply_async(run_pdlp, [bounds, start, weight, count])
        while not call.ready():
            budget.require_time()
            call.wait(0.01)
        self._columns[pdhg._X_RESULT], self._rows[pdhg._Y_RESULT] = call.get()
        self.steps += count
        self.bound = min(self.bound, self._duality.bound(self._duals, *self.bounds)[0])


def give_pdlp(matrix, objective, row_low, row_high):
    PDLP_PROBLEM.constraint_matrix, PDLP_PROBLEM.objective_vector = matrix, objective
    PDLP_PROBLEM.constraint_lower_bounds, PDLP_PROBLEM.constraint_upper_bounds = row_low, row_high


def run_pdlp(bounds, start, weight, count):
    parameters = solvers_pb2.PrimalDualHybridGradientParams(
        l_inf_ruiz_iterations=0,
        l2_norm_rescaling=False,
        initial_primal_weight=weight,
        primal_weight_update_smoothing=0.1,
    )
    parameters.termination_criteria.iteration_limit = count
    PDLP_PROBLEM.variable_lower_bounds, PDLP_PROBLEM.variable_upper_bounds = bounds
    first = pdlp.PrimalAndDualSolution()
    first.primal_solution, first.dual_solution = start
    result = pdlp.primal_dual_hybrid_gradient(PDLP_PROBLEM, parameters, first)
    return result.primal_solution, -result.dual_solution


class PdlpWithoutBranching(first_order_tree.FirstOrderTree):
    """Each call to PDLP scales the problem again, so it may do better on the root alone."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._method = Pdlp(self._program)

    def _review_root(self, root):
        pass


SWAPS = {
    "tree": {
        "Glop": (tree, "Simplex", GlopInOurTree),
        "CP-SAT": (workers, "TreeSearch", CpSatTree),
        "HiGHS": (workers, "TreeSearch", HighsTree),
    },
    "bound": {
        "PDLP": (first_order_tree, "Pdhg", Pdlp),
        "PDLP-root": (bounding, "FirstOrderTree", PdlpWithoutBranching),
    },
}


def trial(place, engine, seed, limit_s):
    """One solve, in this process. It prints the time, objective and bound after each change."""
    global PDLP_PROCESS
    PDLP_PROCESS = multiprocessing.Pool(1)
    if engine != "ours":
        setattr(*SWAPS[place][engine])
    load_kernels()
    trace = []

    def note(progress):
        point = [progress.objective, progress.bound, progress.plan and progress.plan.status == "optimal"]
        if not trace or point != trace[-1][1:]:
            trace.append([progress.seconds, *point])

    solve(STORMS[place].draw(int(seed)), time_limit_s=float(limit_s), workers=2, on_progress=note)
    print(json.dumps(trace), flush=True)
    PDLP_PROCESS.terminate()
    os._exit(0)  # HiGHS cannot be interrupted


def comparisons(place, ours, theirs, limit_s):
    """For each result, the time that both engines took to reach it. A miss counts as the time limit.

    A bound counts as reached within 1% of its gap, so that a slow tail does not decide.
    """

    def times(is_reached):
        return [next((point[0] for point in trace if is_reached(point)), limit_s) for trace in (ours, theirs)]

    def times_to(target):
        _, objective, bound, _ = target
        return times(lambda point: point[2] <= bound + 0.01 * (bound - objective))

    if place == "tree":
        return {"a proof": times(lambda point: point[3])}
    early = [point for point in ours if point[0] <= limit_s / 2][-1]
    return {"its own last bound": times_to(theirs[-1]), "our bound at half time": times_to(early)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("place", choices=SWAPS)
    parser.add_argument("--storms", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=70000)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--engines", nargs="+")
    arguments = parser.parse_args()
    place, limit_s = arguments.place, arguments.time_limit or LIMITS_S[arguments.place]
    engines, times = arguments.engines or SWAPS[place], defaultdict(list)
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.storms):
        traces = {}
        for engine in ("ours", *engines):
            command = [sys.executable, __file__, "trial", place, engine, str(seed), str(limit_s)]
            traces[engine] = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
            print(
                seed, engine, "ended with objective and bound", np.round(traces[engine][-1][1:3]), flush=True
            )
        for engine in engines:
            for result, pair in comparisons(place, traces["ours"], traces[engine], limit_s).items():
                times[f"{engine}, to {result}"].append(pair)
                print(f"  {engine}, to {result}: ours {pair[0]:.1f} s, theirs {pair[1]:.1f} s", flush=True)
    for engine, pairs in times.items():
        ours_s, theirs_s = np.array(pairs).T
        print(
            f"{engine}: in time on {sum(theirs_s < limit_s)} of {len(pairs)} (ours {sum(ours_s < limit_s)}), "
            f"median {median(theirs_s):.1f} s (ours {median(ours_s):.1f}), "
            f"{geometric_mean(theirs_s / ours_s):.1f} times as long (least {min(theirs_s / ours_s):.1f})"
        )


if __name__ == "__main__":
    trial(*sys.argv[2:]) if sys.argv[1:2] == ["trial"] else main()

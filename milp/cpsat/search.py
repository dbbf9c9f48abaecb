"""One CP-SAT search over a program."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ..budget import Budget
from ..model.program import FLOAT_ERROR, Program
from .rounding import IntegerProgram, round_outward

# The linear relaxation does the work here: cuts, probing and inprocessing cost more than they save. Presolve
# is also off because it has called feasible models infeasible, and spoilt hints (google/or-tools 5274, 4693).
TUNED = """
    linearization_level: 2  search_branching: PARTIAL_FIXED_SEARCH  cut_level: 0
    add_lp_constraints_lazily: true  cp_model_probing_level: 0  use_sat_inprocessing: false
    cp_model_presolve: false  symmetry_level: 0  catch_sigint_signal: false  num_workers: 1
"""
FOLLOW_THE_RELAXATION = "search_branching: AUTOMATIC_SEARCH"
_SECONDS_PER_DETERMINISTIC_UNIT = 2.0
_SECONDS_PER_ENTRY = 4e-6
_REPEAT_STOP_S = 0.02  # a stop that comes before the solver listens is lost


@dataclass(frozen=True)
class Answer:
    """The best solution found, a bound on every solution, and whether the search ran to its end."""

    solution: np.ndarray | None
    bound: float
    complete: bool


class Search:
    """A search for solutions worth more than `cutoff`.

    A solution is one of the integer relaxation: its decisions may admit no exact set points.
    """

    def __init__(
        self,
        program: Program,
        cutoff: float = -math.inf,
        branch_first: Sequence[int] = (),
        seed: int = 0,
    ) -> None:
        self._program = program
        self._reduced, self._free = program.reduced()
        self._integer = round_outward(self._reduced)
        self._model = to_cp_model(self._integer)
        self._solver = cp_model.CpSolver()
        self._solver.parameters.merge_text_format(TUNED)
        self._solver.parameters.random_seed = seed % 2**31
        # What floating point may have taken from a bound, which counts where large terms cancel.
        self._margin = self._integer.value_lost + float(FLOAT_ERROR * np.abs(program.value).sum())
        self._cutoff_bound = -math.inf
        self._abandoned = False
        proto, position = (
            self._model.proto,
            {column: index for index, column in enumerate(self._free.tolist())},
        )
        if cutoff > -math.inf:
            integer, offset = self._integer, self._reduced.offset
            least = math.floor((cutoff + integer.value_error - offset) * integer.value_scale + 0.01) + 1
            self._cutoff_bound = self._value_of(1 - least)
            proto.objective.domain.extend([-(2**60), int(np.clip(-least, -(2**59), 2**59))])
        if first := [position[column] for column in branch_first if column in position]:
            strategy = proto.search_strategy.add()
            strategy.variables.extend(first)
            strategy.domain_reduction_strategy = cp_model.SELECT_MAX_VALUE

    def tune(self, parameters: str) -> "Search":
        """Override parameters, given in protobuf text format."""
        if not self._solver.parameters.merge_text_format(parameters):
            raise ValueError(f"CP-SAT does not understand {parameters!r}")
        return self

    def log_to(self, write: Callable[[str], Any]) -> None:
        """Pass each line of CP-SAT's log to a function."""
        self.tune("log_search_progress: true  log_to_stdout: false")
        self._solver.log_callback = write

    def abandon(self) -> None:
        """End `run` early, from any thread."""
        self._abandoned = True
        self._solver.stop_search()

    def run(
        self,
        budget: Budget,
        seconds: float = math.inf,
        on_solution: Callable[[np.ndarray], None] | None = None,
        on_bound: Callable[[float], None] | None = None,
    ) -> Answer:
        """Search for about `seconds`. Every bound, live or final, also covers what `cutoff` excluded."""
        budget.require_time()
        solver = self._solver
        if budget.counts_work:
            solver.parameters.max_deterministic_time = (
                min(seconds, budget.left_s) / _SECONDS_PER_DETERMINISTIC_UNIT
            )
        bounds = [math.inf]

        def record_bound(negated: float) -> None:
            if self._abandoned:  # the stop may have come before the solver was listening
                solver.stop_search()
                return
            bounds.append(max(self._value_of(negated), self._cutoff_bound))
            if on_bound:
                on_bound(bounds[-1])

        solver.best_bound_callback = record_bound
        listener = _Listener(lambda values: on_solution(self._decode(values))) if on_solution else None
        if self._abandoned:
            return Answer(None, math.inf, complete=False)
        with budget.interruptible(self.abandon), self._abandoned_after(budget.wall_limit_s(seconds)):
            status = solver.solve(self._model, listener)
        if listener and listener.error:
            raise listener.error
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT rejected the model: {self._model.validate()}")
        entries = self._integer.matrix.nnz
        budget.charge(
            solver.deterministic_time * _SECONDS_PER_DETERMINISTIC_UNIT + entries * _SECONDS_PER_ENTRY
        )
        # A search that was stopped early has been known to claim a proof.
        stopped = self._abandoned or solver.deterministic_time >= solver.parameters.max_deterministic_time
        if status == cp_model.INFEASIBLE and not stopped:
            return Answer(None, self._cutoff_bound, complete=True)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Answer(None, min(bounds), complete=False)
        complete = status == cp_model.OPTIMAL and not stopped
        bound = self._value_of(solver.best_objective_bound) if complete else min(bounds)
        return Answer(self._decode(solver.response_proto.solution), bound, complete)

    @contextmanager
    def _abandoned_after(self, seconds: float) -> Iterator[None]:
        """CP-SAT is given no time limit, since it stops a little before its own and does not say so."""
        ended = threading.Event()

        def watch() -> None:
            wait_s = seconds
            while not ended.wait(wait_s):
                self.abandon()
                wait_s = _REPEAT_STOP_S

        watcher = threading.Thread(target=watch, name="gridmend-deadline")
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()

    def _value_of(self, negated: float) -> float:
        return -negated / self._integer.value_scale + self._reduced.offset + self._margin

    def _decode(self, integers: Any) -> np.ndarray:
        scaling_step = self._reduced.scaling_step
        values = np.array(list(integers), float) * np.where(scaling_step > 0, scaling_step, 1.0)
        return self._program.expand(self._free, values)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Any], None]) -> None:
        super().__init__()
        self._on_solution = on_solution
        self.error: Exception | None = None

    def on_solution_callback(self) -> None:
        try:
            self._on_solution(self.response_proto.solution)
        except Exception as error:  # it must not unwind through the solver's own frames
            self.error = error
            self.stop_search()


def to_cp_model(program: IntegerProgram) -> cp_model.CpModel:
    model = cp_model.CpModel()
    proto = model.proto
    for domain in zip(program.low.tolist(), program.high.tolist(), strict=True):
        proto.variables.add().domain.extend(domain)
    columns, coefficients = program.matrix.indices.tolist(), program.matrix.data.tolist()
    ends = program.matrix.indptr.tolist()
    for start, end, low, high in zip(
        ends, ends[1:], program.row_low.tolist(), program.row_high.tolist(), strict=False
    ):
        if low > high:
            proto.constraints.add().bool_or.literals.extend([])
            continue
        row = proto.constraints.add().linear
        row.vars.extend(columns[start:end])
        row.coeffs.extend(coefficients[start:end])
        row.domain.extend((low, high))
    valued = np.flatnonzero(program.value)
    proto.objective.vars.extend(valued.tolist())
    proto.objective.coeffs.extend((-program.value[valued]).tolist())
    return model

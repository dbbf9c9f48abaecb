"""The paper's computation table: each way of preprocessing, on the optimiser and on the printed model."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...core import Plan, Scenario
from ...milp.preprocess import preprocess
from ...milp.printed import solve_printed
from ...milp.solving import solve_as_study
from ..policies.solving import load_solver

METHODS: dict[str, dict[str, Any] | None] = {
    "no preprocessing": None,
    "sites only": {"repairs": None},
    "all repairs assigned": {"repairs": "all", "sites": False},
    "minimal repairs assigned": {"sites": False},
    "both": {},
}


@dataclass(frozen=True)
class Run:
    """One solver on one restriction. `gap` is against the bound under that restriction."""

    seconds: float
    objective: float | None
    gap: float | None
    proven: bool

    @classmethod
    def of(cls, plan: Plan | None, seconds: float) -> "Run":
        """The figures of a plan, or of a run that found none."""
        is_optimal = plan is not None and plan.status == "optimal"
        return cls(seconds, plan and plan.objective, plan and plan.gap, is_optimal)


@dataclass(frozen=True)
class MethodRow:
    """`lost` is how far the optimiser's objective lies below the best of the table, as a share of that."""

    method: str
    preprocessing_s: float
    optimiser: Run
    printed: Run | None
    lost: float
    notes: tuple[str, ...]


def computation_table(
    scenario: Scenario,
    time_limit_s: float,
    workers: int | None,
    seed: int,
    peer: bool,
    on_start: Callable[[str], None],
) -> list[MethodRow]:
    """Run the methods in turn, with equal time limits. With `peer`, HiGHS solves the printed model too."""
    load_solver()
    rows, objectives = [], []
    for method, options in METHODS.items():
        on_start(method)
        started_s = time.monotonic()
        restriction = None if options is None else preprocess(scenario, **options)
        restricted_s = time.monotonic()
        plan = solve_as_study(
            scenario, preprocess=restriction or False, time_limit_s=time_limit_s, workers=workers, seed=seed
        )
        optimiser = Run.of(plan, time.monotonic() - restricted_s)
        result = solve_printed(scenario, restriction, time_limit_s=time_limit_s) if peer else None
        printed = result and Run.of(result.plan, result.seconds)
        notes = restriction.notes if restriction else ()
        rows.append(MethodRow(method, restricted_s - started_s, optimiser, printed, 0.0, notes))
        objectives.append(plan.objective)
    best = max(objectives)
    lost = [(best - objective) / (abs(best) or 1) for objective in objectives]
    return [replace(row, lost=share) for row, share in zip(rows, lost, strict=True)]

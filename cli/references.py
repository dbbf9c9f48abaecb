"""`gridmend references`."""

from typing import Annotated

import typer

from ..core import Plan
from ..core.model.formatting import format_gap, format_objective
from .batch import JobsOption, SchedulerOption, SuiteArgument, run_batch
from .console import JsonFlag, MethodOption, print_json, stdout


def references(
    suite: SuiteArgument,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for each storm. By default the suite's own, or 60.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The solver's seed.")] = 0,
    again: Annotated[bool, typer.Option("--again", help="Solve the proven storms again too.")] = False,
    method: MethodOption = "portfolio",
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a suite's missing storms and references, and improve unproven ones. Nothing better is replaced."""
    from ..baselines import update_references

    options = {"seed": seed, "again": again, "method": method, "jobs": jobs, "scheduler": scheduler}
    plans, unsaved = run_batch(
        lambda show: update_references(suite, time_limit_s=time_limit, on_progress=show, **options)
    )
    if as_json:
        fields = {"objective", "bound", "status"}
        print_json({name: plan.model_dump(include=fields) for name, plan in plans.items()})
    else:
        _print_plans(plans)
    if unsaved:
        raise unsaved


def _print_plans(plans: dict[str, Plan]) -> None:
    for name, plan in plans.items():
        bound = "no bound"
        if plan.bound is not None and plan.gap is not None:
            bound = f"bound {format_objective(plan.bound)}, gap {format_gap(plan.gap)}"
        engine = plan.settings.get("bound_engine")
        proof = "optimal, proven by CP-SAT" if engine == "CP-SAT" else "optimal"
        verdict = proof if plan.status == "optimal" else f"best known, {bound}"
        stdout.print(f"{name}: {format_objective(plan.objective)}, {verdict}", soft_wrap=True)
    stdout.print(f"{sum(plan.status == 'optimal' for plan in plans.values())} of {len(plans)} proven")

"""`gridmend solve`."""

import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core import InputError, Plan, Scenario, check, load_plan, load_scenario
from ..core.checking.outcome import unrepaired
from ..core.errors import suggest
from ..core.model.formatting import format_gap, format_objective
from ..core.model.plan import loss_of, share_of_loss
from ..core.runtime.memory import require_plan_fits_a_file
from ..core.user_rules.reading import import_rules, read_rules
from ..core.user_rules.rules import NO_RULES, rules_not_given
from .checkpoints import Checkpoints, worth_of_saved
from .console import (
    Encoding,
    FinishRepairs,
    JsonFlag,
    MethodOption,
    PhysicsOption,
    PlanOutput,
    RuleOption,
    ScenarioArgument,
    chosen_physics,
    print_json,
    require_plan_output,
    saving,
    stderr,
    stdout,
)
from .live import live_progress
from .opendss_table import tolerated

_MARGINS_SHOWN = 12
_NEAR_MISS_PU = 0.01


def solve(
    context: typer.Context,
    scenario: ScenarioArgument,
    preprocess: Annotated[
        bool,
        typer.Option("--preprocess", help="Assign repairs and select sites first. It can lose the optimum."),
    ] = False,
    time_limit: Annotated[
        float, typer.Option(metavar="S", help="Seconds for the whole solve; inf for none.")
    ] = 120,
    gap: Annotated[float, typer.Option(metavar="G", help="Stop when the bound is within this share.")] = 1e-4,
    loss_gap: Annotated[
        float | None,
        typer.Option(metavar="G", help="Or stop when only this share of the loss might be avoided."),
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Cores to use. [default: all]")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the search.")] = 0,
    reproducible: Annotated[
        bool, typer.Option("--reproducible", help="Give the same plan for the same settings, on one core.")
    ] = False,
    warm_start: Annotated[Path | None, typer.Option(metavar="PLAN", help="Start from this plan.")] = None,
    fix_routes: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Keep the routes of this plan.")
    ] = None,
    fix_unit: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Keep only this unit's route from --fix-routes. Repeatable."),
    ] = None,
    physics: PhysicsOption = None,
    ac_safe: Annotated[bool, typer.Option("--ac-safe", help="The same as --physics ac.")] = False,
    opendss: Annotated[
        Path | None,
        typer.Option(metavar="MASTER.dss", help="Make the plan pass in this OpenDSS model."),
    ] = None,
    encoding: Encoding = None,
    finish_repairs: FinishRepairs = None,
    rule: RuleOption = None,
    method: MethodOption = "portfolio",
    cpsat_parameters: Annotated[
        str | None, typer.Option(metavar="TEXT", help="CP-SAT's own parameters, as in 'cut_level: 1'.")
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Show CP-SAT's log on standard error.")] = False,
    output: PlanOutput = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the best plan, with a bound. Ctrl-C keeps the best so far."""
    started_s = time.monotonic() - (context.obj or 0.0)
    physics = chosen_physics(physics, "--ac-safe", ac_safe, opendss, encoding)
    storm = load_scenario(scenario)
    require_plan_output(output, scenario, opendss)
    if output:
        require_plan_fits_a_file(storm)
    settings: dict[str, Any] = {
        "preprocess": preprocess,
        "gap": gap,
        "loss_gap": loss_gap,
        "workers": workers,
        "seed": seed,
        "reproducible": reproducible,
        "warm_start": warm_start,
        "fixed_routes": _routes(storm, fix_routes, fix_unit),
        "physics": physics,
        "opendss": opendss,
        "encoding": encoding,
        "finish_repairs": finish_repairs,
        "rules": (rules := read_rules(storm, import_rules(rule))),
        "method": method,
        "cpsat_parameters": cpsat_parameters,
        "log": log,
    }
    from .. import milp

    older = worth_of_saved(output, storm, physics, opendss, encoding, rules)
    # Loading counts against the limit, except where the limit must be the same on every run.
    spent_s = 0 if reproducible else min(time.monotonic() - started_s, time_limit / 2)
    limit_s = time_limit - spent_s if time_limit > 0 else time_limit
    checkpoint = Checkpoints(output, to_beat=older)
    with live_progress() as show:

        def on_progress(progress: milp.Progress) -> None:
            checkpoint(progress)
            show(progress)

        plan = milp.solve(storm, time_limit_s=limit_s, on_progress=on_progress, **settings)
    if plan.settings.get("time_limit_s"):
        plan = plan.with_settings(time_limit_s=time_limit)
    if plan.settings.get("interrupted") and plan.objective <= older:
        stderr.print(
            f"kept {output}: its plan earns {format_objective(older)}, and this one no more", soft_wrap=True
        )
        output = None
    with saving(output, plan.save):
        if as_json:
            print_json(plan.to_dict())
            return
        from .timetables import timetables  # it loads the report, which no other command should wait for

        for table in timetables(storm, plan):
            stdout.print(table)
        for line in (*repairs_left(storm, plan), *safety(storm, plan)):
            stdout.print(line, soft_wrap=True)
        stdout.print(f"{plan} ({time.monotonic() - started_s:.1f} s)", soft_wrap=True)


def repairs_left(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """Lines on the repairs that were added, what they do to the gap, and the faults that are left."""
    finished = plan.plain_settings().get("finish_repairs")
    if finished and finished["repairs"]:
        change = format_objective(plan.objective - finished["objective_before"])
        yield f"added repairs: {', '.join(finished['repairs'])}. The objective changed by {change}."
    # Where little else is lost, the travel to finish the job makes a loss gap of up to 100%.
    if finished and plan.bound is not None and plan.objective < (before := finished["objective_before"]):
        loss_gap = share_of_loss(
            plan.bound - before, loss_of(before - plan.added_to_objective, scenario.demand_worth())
        )
        yield (
            f"Before the job was finished the loss gap was {format_gap(loss_gap)}. The rest is the cost of "
            "finishing, which the bound does not count."
        )
    if left := unrepaired(scenario, plan):
        advice = (
            "No crew has the resources, the time and a way there." if finished else "Try --finish-repairs."
        )
        if finished and rules_not_given(plan, NO_RULES):
            advice = (
                "Either no crew has the resources, the time and a way there, or your rules stand in the way."
            )
        yield f"unrepaired: {', '.join(left)}. {advice}"


def safety(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """Lines on the power flow that the plan has passed, and on what that cost."""
    settings = plan.plain_settings()
    for key, where in (("ac_safe", "under AC"), ("opendss_safe", "in OpenDSS")):
        if not (record := settings.get(key)):
            continue
        yield f"Passes {where}{tolerated(record['excused'])}."
        if cost := record["cost"]:
            loss = loss_of(record["lossless_objective"] - plan.added_to_objective, scenario.demand_worth())
            share = f", which adds {cost / loss:.1%} to the loss" if loss else ""
            yield f"Safety cost {format_objective(cost)} against the best plan of the linear model{share}."
        if cause := record["cause"]:
            figures = re.match(r"\S+-voltage .*: value ([\d.]+), limit ([\d.]+):", cause)
            is_near = figures is not None and abs(float(figures[1]) - float(figures[2])) < _NEAR_MISS_PU
            mend = (
                " To allow that, raise `voltage_tolerance_pu`, or assemble with --voltage-tolerance."
                * is_near
            )
            yield f"That plan breaks {cause}.{mend}"
        if margins := record["margins"]:
            more = ["..."] * (len(margins) > _MARGINS_SHOWN)
            yield f"Limits tightened: {'; '.join(margins[:_MARGINS_SHOWN] + more)}."
    if scenario.is_real and not settings.keys() & {"ac_safe", "opendss_safe"}:
        yield "Checked in the linear model alone."


def _routes(scenario: Scenario, path: Path | None, units: list[str] | None) -> dict[str, Any] | None:
    if path is None:
        if units:
            raise InputError("--fix-unit needs a plan to take the route from. Add --fix-routes PLAN.")
        return None
    check(scenario, path)
    plan, known = load_plan(path), [unit.id for unit in (*scenario.crews, *scenario.sources)]
    for unit in units or ():
        if unit not in known:
            raise InputError(f"--fix-unit: {unit!r} is not a crew or source. {suggest(unit, known)}")
    return {unit: plan.route_of(unit) for unit in units or known}

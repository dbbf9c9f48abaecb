"""`gridmend check`."""

from pathlib import Path
from typing import Annotated

import typer

from ..core import AcResult, OpenDssResult, check_ac, check_opendss, load_plan, load_scenario
from ..core import check as check_plan
from ..core.checking.outcome import unrepaired
from ..core.model.formatting import format_objective
from ..core.model.scenario import extra_decimals
from .ac_table import ac_table
from .console import (
    EXIT_RULE_BROKEN,
    Encoding,
    JsonFlag,
    PlanArgument,
    ScenarioArgument,
    print_json,
    require_one_power_flow,
    stderr,
    stdout,
)
from .opendss_table import opendss_table, remarks


def check(
    scenario: ScenarioArgument,
    plan: PlanArgument,
    ac: Annotated[bool, typer.Option("--ac", help="Also run every period through AC power flow.")] = False,
    opendss: Annotated[
        Path | None,
        typer.Option(
            metavar="MASTER.dss", help="Also replay every period in the feeder's own OpenDSS model."
        ),
    ] = None,
    encoding: Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """Recompute a plan, and list every rule that it breaks.

    Exits with 1 if it breaks any.
    """
    from ..report.verdict import format_apart, same_worth

    require_one_power_flow("--ac", ac, opendss, encoding)
    storm = load_scenario(scenario)
    if opendss:
        result = check_opendss(storm, plan, opendss, encoding=encoding)
    else:
        result = check_ac(storm, plan) if ac else check_plan(storm, plan)
    stated = load_plan(plan)
    if not same_worth(stated.objective, result.objective, storm, stated):
        claim = format_apart(stated.objective, result.objective)
        doubt = (
            f"states an objective of {claim}, but earns {format_apart(result.objective, stated.objective)}."
        )
        if stated.scenario not in ("", storm.name):
            doubt += f" It was made for {stated.scenario!r}, not for {storm.name!r}."
        stderr.print(f"warning: {plan} {doubt}", soft_wrap=True)
    left = unrepaired(storm, stated)
    if as_json:
        print_json(result.to_dict() | {"unrepaired": left})
    else:
        if isinstance(result, AcResult):
            stdout.print(ac_table(result, 1 + extra_decimals(storm)))
        if isinstance(result, OpenDssResult):
            stdout.print(opendss_table(result, 1 + extra_decimals(storm)))
            stdout.print("\n".join(remarks(result)), soft_wrap=True)
        for violation in result.violations:
            stdout.print(str(violation), soft_wrap=True)
        if left:  # not on standard output, which scripts compare with the verdict
            stderr.print(f"unrepaired: {', '.join(left)}", soft_wrap=True)
        verdict = "valid" if result.valid else f"invalid, violations: {len(result.violations)}"
        stdout.print(f"{verdict}; objective {format_objective(result.objective)}")
    if not result.valid:
        raise typer.Exit(EXIT_RULE_BROKEN)

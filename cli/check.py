"""`gridmend check`."""

from pathlib import Path
from typing import Annotated

import typer

from ..core import AcResult, OpenDssResult, load_plan, load_scenario
from ..core import check as check_plan
from ..core.checking.checker import with_user_rules
from ..core.checking.outcome import unrepaired
from ..core.model.formatting import format_objective
from ..core.model.plan import false_claim
from ..core.model.scenario import extra_decimals
from ..core.physics import fuller_check
from ..core.user_rules.reading import import_rules, read_rules
from ..core.user_rules.rules import rules_not_given
from .ac_table import ac_table
from .console import (
    EXIT_RULE_BROKEN,
    Encoding,
    JsonFlag,
    PhysicsOption,
    PlanArgument,
    RuleOption,
    ScenarioArgument,
    chosen_physics,
    print_json,
    stderr,
    stdout,
)
from .opendss_table import opendss_table, preexisting, remarks, tolerated


def check(
    scenario: ScenarioArgument,
    plan: PlanArgument,
    ac: Annotated[
        bool, typer.Option("--ac", help="Check under AC power flow, and show each period.")
    ] = False,
    opendss: Annotated[
        Path | None,
        typer.Option(metavar="MASTER.dss", help="Check in this OpenDSS model, and show each period."),
    ] = None,
    physics: PhysicsOption = None,
    encoding: Encoding = None,
    rule: RuleOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Recompute a plan, and list every rule that it breaks.

    The scenario's physics counts too. Exits with 1 if it breaks any.
    """

    physics = chosen_physics(physics, "--ac", ac, opendss, encoding)
    storm = load_scenario(scenario)
    rules = read_rules(storm, import_rules(rule))
    with fuller_check(storm, physics, opendss, encoding) as fuller:
        result = fuller.check(plan) if fuller else check_plan(storm, plan)
    stated = load_plan(plan)
    result = with_user_rules(result, stated.periods, rules)
    if missing := ", ".join(rules_not_given(stated, rules)):
        stderr.print(
            f"warning: the plan's own rules ({missing}) are not checked. Give them with --rule.",
            soft_wrap=True,
        )
    if doubt := false_claim(storm, stated, result.objective):
        stderr.print(f"warning: {plan} {doubt}", soft_wrap=True)
    left = unrepaired(storm, stated)
    if as_json:
        print_json(result.to_dict() | {"checked_in": result.checked_in, "unrepaired": left})
    else:
        if physics and isinstance(result, AcResult):
            stdout.print(ac_table(result, 1 + extra_decimals(storm)))
            for line in preexisting(result.excused):
                stdout.print(line, soft_wrap=True)
        if physics and isinstance(result, OpenDssResult):
            stdout.print(opendss_table(result, 1 + extra_decimals(storm)))
            stdout.print("\n".join(remarks(result)), soft_wrap=True)
        for violation in result.violations:
            stdout.print(str(violation), soft_wrap=True)
        # These are not on standard output, which scripts compare with the verdict.
        if fuller or storm.is_real:
            clause = tolerated(fuller.excused if fuller else ())
            stderr.print(f"checked in {result.checked_in}{clause}", soft_wrap=True)
        if left:
            stderr.print(f"unrepaired: {', '.join(left)}", soft_wrap=True)
        verdict = "valid" if result.valid else f"invalid, violations: {len(result.violations)}"
        stdout.print(f"{verdict}; objective {format_objective(result.objective)}")
    if not result.valid:
        raise typer.Exit(EXIT_RULE_BROKEN)

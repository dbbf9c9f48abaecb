"""`gridmend report`."""

from pathlib import Path
from typing import Annotated

import typer

from ..core import InputError, Plan, Scenario, load_scenario
from ..core.files.writing import require_writable
from .console import JsonFlag, PlanArgument, ScenarioArgument, output_option, print_json, stderr, stdout

_PAGES, _FIGURES = (".html", ".htm"), (".png", ".svg", ".pdf")
_OUTPUT_HELP = "An .html report, or a .png, .svg or .pdf figure."
_COMPARE_HELP = "A plan file, or a policy to play, such as greedy. May be given several times."


def report(
    scenario: ScenarioArgument,
    plan: PlanArgument,
    output: Annotated[Path, output_option("FILE", _OUTPUT_HELP)] = Path("report.html"),
    compare: Annotated[
        list[str] | None, typer.Option("--compare", "-c", metavar="OTHER", help=_COMPARE_HELP)
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What to call the plan. Default: its file's name.")
    ] = None,
    period: Annotated[
        int | None, typer.Option(metavar="N", help="The period that a figure shows, or a report opens at.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The seed for the policies compared.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Show a plan in an interactive HTML file, or a figure.

    The file works offline. An invalid plan is shown too, with its violations, those of its physics included.
    """
    from ..report.recovery import Recovery

    require_writable(output)
    if output.suffix.lower() not in (*_PAGES, *_FIGURES):
        raise InputError(f"{output}: its ending names no format. End it in .html, .png, .svg or .pdf.")
    loaded = load_scenario(scenario)
    shown = Recovery(loaded, plan, name or plan.name, with_physics=True)
    result, plans = shown.result, {shown.name: shown}
    for other in dict.fromkeys(compare or ()):
        is_file = other.lower().endswith(".json") and not other.startswith("plan:")
        labels = (Path(other).name if is_file else other, other, f"{other} ({len(plans) + 1})")
        label = next(label for label in labels if label not in plans)
        compared = Path(other) if is_file else _play(loaded, other, seed)
        plans[label] = Recovery(loaded, compared, label, with_physics=True)
    if output.suffix.lower() in _FIGURES:
        from ..report.figures.plans import draw_overview

        draw_overview(list(plans.values()), period, output)
    else:
        from ..report.page import write_page

        write_page(shown, list(plans.values())[1:], output, period)
    if not result.valid:
        stderr.print(f"warning: {plan} is invalid, violations: {len(result.violations)}", soft_wrap=True)
    if as_json:
        print_json({"path": str(output.resolve())} | result.to_dict())
    else:
        stdout.print(str(output.resolve()), soft_wrap=True)


def _play(scenario: Scenario, policy: str, seed: int) -> Plan:
    from ..baselines import run_episode

    stderr.print(f"playing {policy}", soft_wrap=True)
    return run_episode(scenario, policy, seed=seed).plan

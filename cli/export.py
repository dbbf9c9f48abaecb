"""`gridmend export`."""

from pathlib import Path
from typing import Annotated

import typer

from ..core import load_scenario
from ..core.user_rules.reading import import_rules
from .console import JsonFlag, RuleOption, ScenarioArgument, print_json, require_output, stdout


def export(
    scenario: ScenarioArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MODEL.mps", help="Save the model here.")],
    preprocess: Annotated[
        bool,
        typer.Option("--preprocess", help="Apply the paper's restrictions, which can cut off the optimum."),
    ] = False,
    rule: RuleOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the paper's model as MPS, for another solver."""
    from ..milp.printed import export_mps

    storm, restriction = load_scenario(scenario), None
    require_output(output, scenario)
    if preprocess:
        from ..milp.preprocess import preprocess as restrict

        restriction = restrict(storm)
    export_mps(storm, output, restriction, rules=import_rules(rule))
    if as_json:
        print_json({"scenario": storm.name, "path": str(output), "preprocessed": preprocess})
    else:
        stdout.print(f"Wrote {output}: a maximisation, in free-format MPS", soft_wrap=True)

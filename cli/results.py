"""`gridmend verify`, `merge` and `table`: the commands that read saved results."""

from collections import defaultdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..core import InputError
from .batch import (
    AgainstOption,
    Format,
    FormatOption,
    OutputsOption,
    PlotOption,
    figure_save,
    require_files,
    run_batch,
)
from .console import EXIT_RULE_BROKEN, JsonFlag, print_json, saving_all, stdout

_FINDINGS_SHOWN = 20  # of each file

ResultsArgument = Annotated[
    list[Path], typer.Argument(metavar="RESULTS...", help="Files saved by `gridmend bench -o FILE.json`.")
]
TableFormat = StrEnum("TableFormat", ["table", "markdown", "latex"])


def verify(
    files: ResultsArgument,
    suite: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="The suite, if it is not bundled and has moved.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Recompute every figure of saved results from their plans, with the checker.

    Exits with 1 if any differs.
    """
    from ..baselines import verify_results

    found = {}
    for file in files:
        found[str(file)] = findings = verify_results(file, suite)
        if not as_json:
            verdict = f"NOT verified; differences: {len(findings)}" if findings else "verified"
            lines = [f"{file}: {verdict}", *findings[:_FINDINGS_SHOWN]]
            lines += ["... --json lists them all."] * (len(findings) > _FINDINGS_SHOWN)
            stdout.print("\n  ".join(lines), soft_wrap=True)
    if as_json:
        print_json({"verified": not any(found.values()), "differences": found})
    if any(found.values()):
        raise typer.Exit(EXIT_RULE_BROKEN)


def merge(
    files: ResultsArgument,
    group: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=POLICIES", help="Training runs of one method, as 'ppo=sb3:seed*'. Repeatable."
        ),
    ] = None,
    against: AgainstOption = None,
    output: OutputsOption = None,
    plot: PlotOption = None,
    style: FormatOption = Format["table"],
    as_json: JsonFlag = False,
) -> None:
    """Join runs on the same storms into one result, and group training seeds as one method.

    --plot draws the mean restoration curves.
    """
    from ..baselines import merge_results
    from ..baselines.benchmark.scoring.tabled import require_outputs

    require_files(output, plot, *files)
    require_outputs(output or ())
    groups = defaultdict(list)
    for text in group or ():
        name, _, pattern = text.partition("=")
        if not (name and pattern):
            raise InputError(f"--group is {text!r}. Give a name and its policies, as in 'ppo=sb3:seed*'.")
        groups[name].append(pattern)
    results, _ = run_batch(lambda _: merge_results(*files, groups=groups, against=against))
    with saving_all(
        dict.fromkeys(output or (), results.save) | figure_save(plot, "plot_mean_restoration", results)
    ):
        print(results.render("json" if as_json else str(style)), end="")


def table(
    files: ResultsArgument,
    style: Annotated[TableFormat, typer.Option("--format", help="What to print.")] = TableFormat["table"],
    as_json: JsonFlag = False,
) -> None:
    """Set the results of several suites side by side."""
    from ..baselines import results_table

    print(run_batch(lambda _: results_table(*files, format="json" if as_json else str(style)))[0], end="")

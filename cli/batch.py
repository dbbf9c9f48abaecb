"""What the commands that work through a suite share: their options, their progress bar and their results."""

import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ..core.files.writing import StrPath
from .console import EXIT_RULE_BROKEN, output_option, require_output, saving_all, stderr

if TYPE_CHECKING:
    from ..baselines.benchmark.saving import NotSavedError
    from ..baselines.benchmark.workers.execution import Progress

Result = TypeVar("Result")
ShowProgress = Callable[["Progress"], None]

_SECONDS_BETWEEN_LINES = 5  # in a log, where a bar cannot be redrawn

SuiteArgument = Annotated[
    str,
    typer.Argument(
        metavar="SUITE",
        help="tiny, ieee33, ieee33-uncertain, ieee33-full, ieee69, ieee123, ieee123-hidden, "
        "ieee123-patrol, case533mt, synthetic-1000 or ieee9500-primary; a folder of scenarios; "
        "or one scenario.",
    ),
]
VersionedSuiteArgument = Annotated[
    str,
    typer.Argument(metavar="SUITE", help="A bundled suite such as ieee33, or a folder with a suite.yaml."),
]
JobsOption = Annotated[int | None, typer.Option(min=1, help="Processes to use. By default one a core.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler instead.")
]
Format = StrEnum("Format", ["table", "markdown", "latex", "csv", "json"])
FormatOption = Annotated[Format, typer.Option("--format", help="What to print.")]
OutputsOption = Annotated[
    list[Path] | None, output_option("FILE", "Save .csv, .json, .md, .tex or .txt. Repeatable.")
]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw a figure, as .png, .svg or .pdf.")
]
AgainstOption = Annotated[
    str | None, typer.Option(metavar="POLICY", help="Pair the others with this one, not with the first.")
]
TimeoutOption = Annotated[float, typer.Option(help="Seconds after which one decision counts as a hang.")]
RestartFlag = Annotated[bool, typer.Option("--restart", help="Do not resume an interrupted run.")]


def require_files(outputs: list[Path] | None, plot: Path | None, *inputs: StrPath | None) -> None:
    """Refuse, before any work, an output or a figure that could not be saved."""
    for path in (*(outputs or ()), plot):
        require_output(path, *inputs)
    if plot:
        from ..report.figures.canvas import figure_format

        figure_format(plot)


def figure_save(plot: Path | None, function: str, results: Any) -> dict[Path, Callable[[Path], object]]:
    """The figure that this function of `report` draws of the results, for `saving_all`."""
    from .. import report

    return {plot: lambda path: getattr(report, function)(results, path=path)} if plot else {}


def play_and_report(
    work: Callable[[ShowProgress], Any],
    style: str,
    outputs: list[Path] | None,
    plot: Path | None,
    drawn_by: str,
) -> None:
    """Run a benchmark or study, print its results, draw its figure, and end with an error if any failed."""
    with redirect_stdout(sys.stderr):  # what a policy prints is not a result
        results, unsaved = run_batch(work)
    with saving_all(figure_save(plot, drawn_by, results)):
        print(results.render(style), end="")
        for path in outputs or ():
            if not unsaved or path not in unsaved.paths:
                stderr.print(f"saved {path}", soft_wrap=True)
        if style in ("csv", "json") or not sys.stdout.isatty():  # otherwise the table has shown them
            for note in results.failures:
                stderr.print(note, soft_wrap=True)
        if unsaved:
            raise unsaved
        if results.failures:
            raise typer.Exit(EXIT_RULE_BROKEN)


def saved_or_not(work: Callable[[], Result]) -> tuple[Result, "NotSavedError | None"]:
    """Run `work`. Returns its result and, if saving failed, the error to raise after printing it."""
    from ..baselines.benchmark.saving import NotSavedError

    try:
        return work(), None
    except NotSavedError as error:
        return error.result, error


def run_batch(work: Callable[[ShowProgress], Result]) -> tuple[Result, "NotSavedError | None"]:
    """As `saved_or_not`, under a progress bar. `work` is given the function that updates the bar.

    An interrupt or an exceeded bound ends the command with a message.
    """
    from rich import progress

    from ..baselines import BoundExceededError

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    bars = progress.Progress("{task.description}", *columns, console=stderr, disable=not stderr.is_terminal)
    tasks, last_line = {}, 0.0

    def show(now: "Progress") -> None:
        nonlocal last_line
        if first := now.stage not in tasks:
            if now.resumed:
                stderr.print(f"resuming: {now.resumed} of {now.total} {now.stage} are already finished")
            tasks[now.stage] = bars.add_task(now.stage, total=now.total, completed=now.done)
        bars.update(tasks[now.stage], completed=now.done)
        due = first or now.done == now.total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES
        if due and not stderr.is_terminal:
            stderr.print(f"{now.stage}: {now.done}/{now.total}")
            last_line = time.monotonic()

    try:
        with bars:
            return saved_or_not(lambda: work(show))
    except KeyboardInterrupt:
        stderr.print("interrupted; run the same command again to resume from what was saved")
        raise typer.Exit(130) from None
    except BoundExceededError as error:
        stderr.print(f"error: BOUND EXCEEDED: {error}", soft_wrap=True)
        raise typer.Exit(EXIT_RULE_BROKEN) from None

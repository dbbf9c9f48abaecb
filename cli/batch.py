"""What the commands that work through a suite share: their options and their progress bar."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from .console import EXIT_RULE_BROKEN, stderr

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
        help="tiny, ieee33, ieee33-uncertain, ieee33-full, ieee69, ieee123, ieee123-hidden, case533mt, "
        "synthetic-1000 or ieee9500-primary; a folder of scenarios; or one scenario.",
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

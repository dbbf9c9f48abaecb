"""`gridmend bench`."""

import sys
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .batch import JobsOption, SchedulerOption, SuiteArgument, run_batch
from .console import EXIT_RULE_BROKEN, JsonFlag, output_option, require_output, stderr
from .run import POLICY_HELP, EnvOption

Format = StrEnum("Format", ["table", "markdown", "latex", "csv", "json"])


def bench(
    suite: SuiteArgument,
    policy: Annotated[list[str], typer.Option("--policy", metavar="POLICY...", help=POLICY_HELP)],
    more_policies: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="POLICY")] = None,
    env: EnvOption = None,
    seed: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0,
    seeds: Annotated[int, typer.Option(min=1, help="Episodes for each storm.")] = 1,
    storms: Annotated[int | None, typer.Option(min=1, help="Play only the first so many storms.")] = None,
    against: Annotated[
        str | None, typer.Option(metavar="POLICY", help="Pair the others with this one, not with the first.")
    ] = None,
    timeout: Annotated[float, typer.Option(help="Seconds after which one decision counts as a hang.")] = 60.0,
    reference_time_limit: Annotated[
        float | None, typer.Option(help="Seconds for each storm that has no reference yet.  [default: 60]")
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    restart: Annotated[bool, typer.Option("--restart", help="Do not resume an interrupted run.")] = False,
    output: Annotated[
        list[Path] | None, output_option("FILE", "Save .csv, .json, .md, .tex or .txt. Repeatable.")
    ] = None,
    style: Annotated[Format, typer.Option("--format", help="What to print.")] = Format["table"],
    as_json: JsonFlag = False,
) -> None:
    """Score policies against a suite's reference optima.

    Exits with 1 if an episode failed or broke a rule.
    """
    from ..baselines import bench as run_benchmark
    from ..baselines.benchmark.scoring.results import failure_notes

    for path in output or ():
        require_output(path, suite)
    with redirect_stdout(sys.stderr):  # what a policy prints is not a result
        results, unsaved = run_batch(
            lambda show: run_benchmark(
                suite,
                [*policy, *(more_policies or ())],
                env=env,
                seed=seed,
                seeds=seeds,
                storms=storms,
                against=against,
                timeout_s=timeout,
                reference_time_limit_s=reference_time_limit,
                jobs=jobs,
                scheduler=scheduler,
                resume=not restart,
                output=output or (),
                on_progress=show,
            )
        )
    print(results.render("json" if as_json else str(style)), end="")
    for path in output or ():
        if not unsaved or path not in unsaved.paths:
            stderr.print(f"saved {path}", soft_wrap=True)
    lost = failure_notes(results.episodes)
    if as_json or style in ("csv", "json") or not sys.stdout.isatty():  # otherwise the table has shown them
        for note in lost:
            stderr.print(note, soft_wrap=True)
    if unsaved:
        raise unsaved
    if lost:
        raise typer.Exit(EXIT_RULE_BROKEN)

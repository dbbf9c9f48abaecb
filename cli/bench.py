"""`gridmend bench`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from .batch import (
    AgainstOption,
    Format,
    FormatOption,
    JobsOption,
    OutputsOption,
    PlotOption,
    RestartFlag,
    SchedulerOption,
    SuiteArgument,
    TimeoutOption,
    figure_save,
    finish_run,
    require_files,
    run_batch,
)
from .console import JsonFlag
from .run import POLICY_HELP, EnvOption


def bench(
    suite: SuiteArgument,
    policy: Annotated[list[str], typer.Option("--policy", metavar="POLICY...", help=POLICY_HELP)],
    more_policies: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="POLICY")] = None,
    env: EnvOption = None,
    seed: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0,
    seeds: Annotated[int, typer.Option(min=1, help="Episodes for each storm.")] = 1,
    storms: Annotated[int | None, typer.Option(min=1, help="Play only the first so many storms.")] = None,
    against: AgainstOption = None,
    timeout: TimeoutOption = 60.0,
    reference_time_limit: Annotated[
        float | None, typer.Option(help="Seconds for each storm that has no reference yet.  [default: 60]")
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    restart: RestartFlag = False,
    output: OutputsOption = None,
    plot: PlotOption = None,
    style: FormatOption = Format["table"],
    as_json: JsonFlag = False,
) -> None:
    """Score policies against a suite's reference optima.

    --plot draws their mean restoration curves. Exits with 1 if an episode failed or broke a rule.
    """
    from ..baselines import bench as run_benchmark

    require_files(output, plot, suite)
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
    figure = figure_save(plot, "plot_mean_restoration", results)
    finish_run(results, "json" if as_json else str(style), output, unsaved, figure)

"""`gridmend bench`."""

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
    play_and_report,
    require_files,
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
    play_and_report(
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
        ),
        "json" if as_json else str(style),
        output,
        plot,
        drawn_by="plot_mean_restoration",
    )

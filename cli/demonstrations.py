"""`gridmend demonstrations`."""

from pathlib import Path
from typing import Annotated

import typer

from .batch import JobsOption, SchedulerOption, VersionedSuiteArgument, run_batch
from .console import JsonFlag, print_json, stderr, stdout


def demonstrations(
    suite: VersionedSuiteArgument,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="DATA.npz", help="Save the dataset here; for Minari, its id."),
    ],
    storms: Annotated[int, typer.Option(min=1, help="How many training storms to solve.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the first.")] = 0,
    env: Annotated[
        str, typer.Option(metavar="dispatch|dispatch-v1|control", help="Whose steps to record.")
    ] = "dispatch",
    style: Annotated[
        str, typer.Option("--format", metavar="npz|minari", help="One NumPy file, or a local Minari dataset.")
    ] = "npz",
    time_limit: Annotated[float, typer.Option(help="The solver's seconds for each storm.")] = 10.0,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Export the solver's plans for training storms as observations and actions, for imitation learning."""
    from ..baselines import export_demonstrations

    dataset, unsaved = run_batch(
        lambda show: export_demonstrations(
            suite,
            output,
            storms=storms,
            seed=seed,
            env=env,
            format=style,
            time_limit_s=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            on_progress=show,
        )
    )
    steps, solved = dataset["reward"].size, dataset["objective"].sum()
    earned = dataset["reward"].sum()
    share = float(earned / solved if solved > 0 else earned >= solved)
    if as_json:
        print_json({"path": str(output), "storms": storms, "steps": steps, "share": share})
    else:
        stdout.print(f"{steps:,} steps of {storms:,} storms; they earn {share:.1%} of the solver's plans")
    if unsaved:
        raise unsaved
    stderr.print(f"saved {output}", soft_wrap=True)

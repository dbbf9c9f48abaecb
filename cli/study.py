"""`gridmend study`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core import DamageGenerator, InputError
from .batch import (
    Format,
    FormatOption,
    JobsOption,
    OutputsOption,
    PlotOption,
    RestartFlag,
    SchedulerOption,
    TimeoutOption,
    play_and_report,
    require_files,
)
from .console import JsonFlag, ScenarioArgument
from .run import POLICY_HELP, EnvOption

_BEFORE_KEY = re.compile(r"[,\s]+(?=[^,\s]+=)")


def study(
    scenario: ScenarioArgument,
    variants: Annotated[
        Path | None, typer.Argument(metavar="[VARIANTS]", help="A YAML file that maps names to changes.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="A variant, such as crews=3, generators=2, storage=0, depots.D1=NODE, starts.MEG1=NODE or "
            "hardened=2-3,5-6. Commas join changes. Repeatable.",
        ),
    ] = None,
    policy: Annotated[str, typer.Option("--policy", metavar="POLICY", help=POLICY_HELP)] = "greedy",
    storms: Annotated[int, typer.Option(min=1, help="How many storms to draw.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The first storm's seed.")] = 0,
    faults: Annotated[int | None, typer.Option(help="In each storm.  [default: the scenario's]")] = None,
    clusters: Annotated[int, typer.Option(help="Centres of damage; 0 for independent faults.")] = 0,
    depot: Annotated[
        list[str] | None, typer.Option(metavar="DEPOT=NODE", help="Where a depot is.  [default: fitted]")
    ] = None,
    max_travel_periods: Annotated[
        float | None, typer.Option(help="Time to cross the whole feeder.  [default: fitted]")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What is uncertain, in YAML, such as `hidden: true`.")
    ] = None,
    env: EnvOption = None,
    timeout: TimeoutOption = 60.0,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    restart: RestartFlag = False,
    output: OutputsOption = None,
    plot: PlotOption = None,
    style: FormatOption = Format["table"],
    as_json: JsonFlag = False,
) -> None:
    """Compare variants of a scenario's fleet or feeder on the same storms, in which only the damage is new.

    --plot draws the changes in loss. Exits with 1 if an episode failed or broke a rule.
    """
    from ..baselines import study as run_study
    from ..baselines.settings import read_settings
    from ..baselines.studies.comparing import read_variants

    require_files(output, plot, scenario, variants, settings)
    changes: dict[str, Any] = read_variants(variants) if variants else {}
    if not (changes := changes | {text: _change(text) for text in vary or ()}):
        raise InputError("there is no variant to compare. Give one, as in --vary crews=3, or a file of them.")
    prior = read_settings(settings) if settings else {}
    source = DamageGenerator(
        scenario,
        faults,
        clusters=clusters,
        patrols=prior.get("hidden", False) and prior.get("patrols", True),
        depots=dict(_pair("--depot", text) for text in depot or ()),
        max_travel_periods=max_travel_periods,
    )
    play_and_report(
        lambda show: run_study(
            source,
            changes,
            policy,
            storms=storms,
            seed=seed,
            settings=prior,
            env=env,
            timeout_s=timeout,
            jobs=jobs,
            scheduler=scheduler,
            resume=not restart,
            output=output or (),
            on_progress=show,
        ),
        "json" if as_json else str(style),
        output,
        plot,
        drawn_by="plot_study",
    )


def _pair(option: str, text: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not (key and value):
        raise InputError(f"{option} has {text!r}. Give a name and a value, joined by =.")
    return key, value


def _change(text: str) -> dict[str, Any]:
    """`crews=3,starts.RC3=18` as the mapping that a file would hold."""
    change: dict[str, Any] = {}
    for key, value in (_pair("--vary", part) for part in _BEFORE_KEY.split(text)):
        key, dot, name = key.partition(".")
        if dot:
            change[key] = {**(own if isinstance(own := change.get(key), dict) else {}), name: value}
        else:
            change[key] = [part.strip() for part in value.split(",")] if key == "hardened" else value
    return change

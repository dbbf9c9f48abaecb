"""`gridmend strategies`."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ..core import InputError, Plan, Scenario, check, load_scenario
from ..core.model.formatting import format_gap
from .comparison import comparison
from .console import JsonFlag, ScenarioArgument, print_json, require_output, saving_all, stderr, stdout

_PLOT = "restoration.png"


def strategies(
    scenario: ScenarioArgument,
    time_limit: Annotated[float, typer.Option(help="Seconds for each of the five solves.")] = 60.0,
    workers: Annotated[int | None, typer.Option(min=1, help="By default one a core.")] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="Save the plans, and a plot of restored load."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare co-optimising crews and sources with the paper's four simpler logistics strategies."""
    from ..baselines.studies.strategies import STRATEGIES, compare_strategies

    storm = load_scenario(scenario)
    if output:
        try:
            output.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            message = f"{output}: cannot be made a folder ({error.strerror}). Choose another."
            raise InputError(message) from error
        for file in (_PLOT, *map(_plan_file, STRATEGIES)):
            require_output(output / file, scenario)
    settings = {"time_limit_s": time_limit, "workers": workers, "seed": seed}
    plans = compare_strategies(storm, on_start=lambda name: stderr.print(f"solving {name}"), **settings)
    with saving_all(_saves(storm, plans, output) if output else {}):
        _print_comparison(storm, plans, as_json)


def _plan_file(strategy: str) -> str:
    return f"{strategy}.plan.json"


def _saves(storm: Scenario, plans: dict[str, Plan], folder: Path) -> dict[Path, Callable[[Path], object]]:
    from ..report import plot_restoration

    with suppress(OSError):  # it may have been removed meanwhile; each save reports its own failure
        folder.mkdir(parents=True, exist_ok=True)
    return {
        **{folder / _plan_file(name): plan.save for name, plan in plans.items()},
        folder / _PLOT: lambda path: plot_restoration(storm, dict(reversed(plans.items())), path=path),
    }


def _print_comparison(storm: Scenario, plans: dict[str, Plan], as_json: bool) -> None:
    from ..baselines.metrics import OBSERVED, measure

    results = {name: check(storm, plan) for name, plan in plans.items()}
    metrics = {name: measure(storm, plan, results[name]) for name, plan in plans.items()}
    if as_json:
        document = {name: one.model_dump(exclude={"cause", *OBSERVED}) for name, one in metrics.items()}
        for name, plan in plans.items():
            served_kw = results[name].outcome.served_kw
            document[name] |= {"status": plan.status, "bound": plan.bound, "served_kw": served_kw}
        print_json(document)
        return
    stdout.print(comparison(metrics))
    for name, plan in plans.items():
        if plan.status != "optimal":
            gap = "no bound" if plan.gap is None else f"its bound is {format_gap(plan.gap)} higher"
            stdout.print(f"{name} is the best plan found in the time, not proven: {gap}.")

"""`gridmend generate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core import StormGenerator
from .console import Isolation, JsonFlag, Reserve, StartTime, print_json, require_output, stdout


def _by_size(what: str) -> Any:
    return typer.Option(help=f"{what} [default: to suit --faults]")


def generate(
    network: Annotated[
        str,
        typer.Argument(
            metavar="NETWORK",
            help="A network or scenario file, a bundled name such as ieee33, or synthetic-N for N nodes.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="SCENARIO", help="Save the storm here.")],
    faults: Annotated[int, typer.Option(help="Damaged branches.")] = StormGenerator.faults,
    seed: Annotated[int, typer.Option(help="The same seed and options give the same storm.")] = 0,
    clusters: Annotated[int, typer.Option(help="Centres of damage; 0 for independent faults.")] = 0,
    cluster_radius: Annotated[
        float, typer.Option(help="Spread around a centre, as a share of the feeder's extent.")
    ] = StormGenerator.cluster_radius,
    periods: Annotated[int | None, _by_size("Periods in the horizon.")] = None,
    period_hours: Annotated[float, typer.Option(help="Length of a period.")] = StormGenerator.period_hours,
    travel_penalty: Annotated[
        float, typer.Option(help="Cost of a unit's period on the road.")
    ] = StormGenerator.travel_penalty,
    crews: Annotated[int | None, _by_size("Repair crews.")] = None,
    depots: Annotated[int | None, _by_size("Crew depots.")] = None,
    generators: Annotated[int | None, _by_size("Mobile generators.")] = None,
    storage: Annotated[int | None, _by_size("Mobile batteries.")] = None,
    sites: Annotated[int | None, _by_size("Nodes at which sources can connect.")] = None,
    max_repair_periods: Annotated[
        int, typer.Option(help="The longest repair.")
    ] = StormGenerator.max_repair_periods,
    max_travel_periods: Annotated[
        int, typer.Option(help="Time to cross the whole feeder.")
    ] = StormGenerator.max_travel_periods,
    resource_share: Annotated[
        float, typer.Option(help="The crews' resources, as a share of what all repairs need.")
    ] = StormGenerator.resource_share,
    source_share: Annotated[
        float, typer.Option(help="The sources' power, as a share of peak load.")
    ] = StormGenerator.source_share,
    random_weights: Annotated[
        bool | None,
        typer.Option("--random-weights/--keep-weights", help="[default: random if every weight is 1]"),
    ] = None,
    split: Annotated[str, typer.Option(help="any, train or test. Train and test share no storm.")] = "any",
    late_faults: Annotated[int, typer.Option(help="Faults at which work can start only later.")] = 0,
    late_crews: Annotated[int, typer.Option(help="Crews whose shift starts later.")] = 0,
    shift_hours: Annotated[float | None, typer.Option(help="How long each crew works.")] = None,
    rest_hours: Annotated[float | None, typer.Option(help="How long it then rests before the next.")] = None,
    restocking: Annotated[
        bool, typer.Option("--restocking", help="Crews have no limit on resources.")
    ] = False,
    outages: Annotated[int, typer.Option(help="Branches that are out for a time, and need no crew.")] = 0,
    fixed_generators: Annotated[int, typer.Option(help="Fixed generators to add.")] = 0,
    fixed_storage: Annotated[int, typer.Option(help="Fixed batteries to add.")] = 0,
    solar: Annotated[int, typer.Option(help="Grid-following solar plants to add.")] = 0,
    fixed_share: Annotated[
        float, typer.Option(help="The power of each of those, as a share of peak load.")
    ] = StormGenerator.fixed_share,
    fuel_hours: Annotated[float | None, typer.Option(help="Each generator's fuel, at full power.")] = None,
    refuel_hours: Annotated[float | None, typer.Option(help="Between deliveries of as much again.")] = None,
    shedding_cost: Annotated[
        float | None,
        typer.Option(help="Lets a served load be dropped, for this multiple of its worth in a period."),
    ] = None,
    yard_starts: Annotated[int, typer.Option(help="Mobile sources that start at a depot.")] = 0,
    isolation: Isolation = "branch",
    reserve: Reserve = StormGenerator.reserve,
    start_time: StartTime = None,
    patrols: Annotated[
        bool, typer.Option("--patrols", help="Add travel times to the patrol points, for hidden damage.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Draw a seeded storm on a network, with its fleet."""
    settings = {key: value for key, value in locals().items() if key not in ("output", "seed", "as_json")}
    require_output(output, network)
    scenario = StormGenerator(**settings).draw(seed)
    scenario.save(output)
    if as_json:
        print_json({"scenario": scenario.name, "path": str(output), **scenario.sizes})
    else:
        stdout.print(f"Wrote {output}, the storm {scenario}", soft_wrap=True)

"""`gridmend import` and `gridmend assemble`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core import InputError
from .console import Encoding, Isolation, JsonFlag, Reserve, StartTime, print_json, require_output, stdout

Decimal = Annotated[str | None, typer.Option(help="point or comma, for tables that leave 1,234 in doubt.")]
DateOrder = Annotated[
    str | None, typer.Option(help="dmy, mdy or ymd, for tables that leave 4/3/26 in doubt.")
]
Hidden = Annotated[str | None, typer.Option(help="read or skip: what a workbook hides or filters out.")]
TimeUnit = Annotated[str | None, typer.Option(help="periods, hours or minutes, if a table omits it.")]
Urgent = Annotated[
    str | None, typer.Option(help="low or high: the end of a table's priorities that comes first.")
]
Ignore = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Leave this column, sheet or file unread; may be repeated."),
]
EveryItem = Annotated[bool, typer.Option("--verbose", help="List every element of each approximation.")]
_CLI_ONLY = ("output", "every_item", "as_json")


def file_option(text: str, *names: str) -> Any:
    """An option that takes a file."""
    return typer.Option(*names, metavar="FILE", help=text)


def import_(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="FEEDER",
            help="An OpenDSS master .dss, a MATPOWER .m, a pandapower .json, a workbook, a node table, "
            "or a folder with nodes.csv and branches.csv.",
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="NETWORK", help="Save the network here.")
    ] = None,
    branches: Annotated[Path | None, file_option("The branch table that goes with a node table.")] = None,
    coordinates: Annotated[Path | None, file_option("Rows of bus, x, y.")] = None,
    substations: Annotated[
        list[str] | None, typer.Option("--substation", metavar="NODE", help="For tables that mark none.")
    ] = None,
    switches: Annotated[
        list[str] | None, typer.Option("--switch", metavar="BRANCH", help="Give it a switch; or all.")
    ] = None,
    base_kv: Annotated[float | None, typer.Option(help="The voltage base, line to line.")] = None,
    v_min: Annotated[float | None, typer.Option(help="Lowest voltage allowed, in pu.")] = None,
    v_max: Annotated[float | None, typer.Option(help="Highest voltage allowed, in pu.")] = None,
    voltage: Annotated[float | None, typer.Option(help="The substations' voltage, in pu.")] = None,
    load_scale: Annotated[float, typer.Option(help="Multiply every load.")] = 1.0,
    rating_scale: Annotated[float, typer.Option(help="Multiply every rating; inf removes them.")] = 1.0,
    voltage_support: Annotated[
        bool, typer.Option(help="Approximate capacitors, regulators and taps, or drop them.")
    ] = True,
    urgent: Urgent = None,
    fuses: Annotated[
        bool, typer.Option("--fuses", help="Take fuses and sectionalisers as switches.")
    ] = False,
    primary: Annotated[
        bool, typer.Option("--primary", help="Fold secondaries into their transformers' buses.")
    ] = False,
    keep_generation: Annotated[
        bool, typer.Option("--keep-generation", help="Keep generators, PV and batteries, as fixed sources.")
    ] = False,
    record_source: Annotated[
        bool, typer.Option(help="Plans must pass in the OpenDSS script, or else under AC.")
    ] = True,
    grid_forming: Annotated[
        list[str] | None, typer.Option(metavar="SOURCE", help="It can start without the grid; or all.")
    ] = None,
    controllable: Annotated[
        list[str] | None, typer.Option(metavar="SOURCE", help="This solar or wind takes set points; or all.")
    ] = None,
    ignore: Ignore = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    hidden: Hidden = None,
    every_item: EveryItem = False,
    as_json: JsonFlag = False,
) -> None:
    """Turn another tool's feeder into a network.

    It says what was approximated or dropped, and whether the intact feeder serves its load.
    """
    options = _given(locals())
    from ..core.importers import import_feeder

    require_new_file(output, options)
    imported = import_feeder(**options)
    if output:
        imported.network.save(output)
    _show(imported.to_dict() if as_json else imported.summary(every_item=every_item), output)


def assemble(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="A network file, or a bundled name.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="SCENARIO", help="Save the storm here.")],
    tables: Annotated[
        Path | None,
        typer.Argument(metavar="[TABLES]", help="A workbook or folder of tables named like the options."),
    ] = None,
    damage: Annotated[Path | None, file_option("Damaged branches and their repair times.")] = None,
    outages: Annotated[Path | None, file_option("Branches that need no crew, and when each is back.")] = None,
    fleet: Annotated[
        list[Path] | None, file_option("Crews, generators and storage; may be repeated.")
    ] = None,
    sites: Annotated[Path | None, file_option("Nodes at which sources can connect.")] = None,
    loads: Annotated[Path | None, file_option("The weights and customers of loads.")] = None,
    urgent: Urgent = None,
    profile: Annotated[Path | None, file_option("Multipliers of load, sun and wind over time.")] = None,
    travel: Annotated[
        list[Path] | None, file_option("Travel times, as pairs or a matrix; may be repeated.")
    ] = None,
    places: Annotated[Path | None, file_option("Where the depots are.")] = None,
    roads: Annotated[Path | None, file_option("A road graph in GraphML, as OSMnx saves it.")] = None,
    closed_roads: Annotated[Path | None, file_option("Closed roads, by their ends, name or OSM id.")] = None,
    speed_kmh: Annotated[float | None, typer.Option(help="On the roads, or else in straight lines.")] = None,
    coordinate_unit: Annotated[str | None, typer.Option(help="m, km, ft, mi or degrees.")] = None,
    periods: Annotated[
        int | None, typer.Option(help="The horizon. [default: enough for the repairs]")
    ] = None,
    hours: Annotated[float | None, typer.Option(help="The horizon, in hours.")] = None,
    period_minutes: Annotated[float, typer.Option(help="Length of a period.")] = 30.0,
    travel_penalty: Annotated[float, typer.Option(help="Cost of a unit's period on the road.")] = 1.0,
    start_time: StartTime = None,
    isolation: Isolation = "sections",
    reserve: Reserve = 1.0,
    rests: Annotated[
        bool, typer.Option(help="Shifts by the clock recur daily, and a crew without hours works 16 a day.")
    ] = True,
    shedding: Annotated[bool, typer.Option(help="A served load may be dropped.")] = True,
    shedding_cost: Annotated[
        float | None,
        typer.Option(help="Of that, in periods of its worth. [default: 1, or 0 if a source can run out]"),
    ] = None,
    physics: Annotated[
        str | None,
        typer.Option(help="linear, ac or opendss: what plans must pass. [default: the network's, or ac]"),
    ] = None,
    voltage_tolerance: Annotated[
        float, typer.Option(help="How far beyond its limits a voltage may be under AC or in OpenDSS, in pu.")
    ] = 0.001,
    strict_limits: Annotated[
        bool, typer.Option("--strict-limits", help="Keep even the limits that the intact feeder breaks.")
    ] = False,
    real: Annotated[
        bool, typer.Option(help="Plans repair all that they can, and end in the normal state.")
    ] = True,
    ignore: Ignore = None,
    time_unit: TimeUnit = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    hidden: Hidden = None,
    every_item: EveryItem = False,
    as_json: JsonFlag = False,
) -> None:
    """Make a scenario from a network and your own tables.

    They give the damage, outages, fleet, profiles and travel.
    """
    options = _given(locals())
    from ..core.importers import assemble_scenario

    require_new_file(output, options | {"network": Path(network)})
    assembled = assemble_scenario(**options, name=output.stem)
    assembled.scenario.save(output)
    notes = {"notes": [asdict(note) for note in assembled.notes]}
    _show(notes if as_json else assembled.summary(every_item=every_item), output)


def _given(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments that go to the Python function, which has the same names."""
    return {key: value for key, value in arguments.items() if key not in _CLI_ONLY and value is not None}


def require_new_file(output: Path | None, options: dict[str, Any]) -> None:
    """Refuse an output that could replace one of the inputs."""
    if output and output.suffix.lower() in (".csv", ".tsv", ".xlsx", ".m", ".dss", ".graphml"):
        raise InputError(f"{output}: the result is YAML or JSON, and must not replace an input. Use .yaml.")
    paths = (path for value in options.values() for path in (value if isinstance(value, list) else [value]))
    require_output(output, *(path for path in paths if isinstance(path, Path)))


def _show(account: dict[str, Any] | str, output: Path | None) -> None:
    if isinstance(account, dict):
        print_json({"path": output and str(output)} | account)
    else:
        stdout.print(account, soft_wrap=True)
        stdout.print(f"Wrote {output}" if output else "Nothing is saved without -o.", soft_wrap=True)

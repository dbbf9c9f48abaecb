"""`gridmend replan`."""

import time
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core import InputError
from ..core.model.formatting import format_objective
from ..core.user_rules.reading import import_rules
from .checkpoints import Checkpoints
from .console import (
    Encoding,
    FinishRepairs,
    JsonFlag,
    PhysicsOption,
    PlanArgument,
    RuleOption,
    ScenarioArgument,
    chosen_physics,
    print_json,
    require_plan_output,
    saving_all,
    stdout,
)
from .importing import DateOrder, Decimal, EveryItem, Hidden, Ignore, TimeUnit, file_option, require_new_file
from .live import live_progress
from .solve import repairs_left, safety
from .timetables import timetables

if TYPE_CHECKING:
    from ..milp import Replanned

_LOADS_SHOWN = 10


def replan(
    context: typer.Context,
    scenario: ScenarioArgument,
    plan: PlanArgument,
    at: Annotated[
        str,
        typer.Option(metavar="TIME", help="When the new plan starts: 09:30, 2026-03-14T09:30 or a period."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="SCENARIO", help="Save the new scenario here.")
    ],
    plan_output: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Save the new plan here. [default: NAME.plan.json]")
    ] = None,
    tables: Annotated[
        Path | None,
        typer.Option(
            "--news", metavar="TABLES", help="A workbook or folder of tables named like the options."
        ),
    ] = None,
    new_damage: Annotated[Path | None, file_option("New faults and their repair times.")] = None,
    progress: Annotated[
        Path | None, file_option("The work left of repairs that overran or finished early.")
    ] = None,
    new_outages: Annotated[Path | None, file_option("Outages that are new, or end at another time.")] = None,
    new_fleet: Annotated[Path | None, file_option("Crews and sources that have joined.")] = None,
    fleet_changes: Annotated[
        Path | None, file_option("Units that are lost, elsewhere or otherwise stocked.")
    ] = None,
    new_sites: Annotated[Path | None, file_option("More nodes at which sources can connect.")] = None,
    new_travel: Annotated[Path | None, file_option("Travel times that are new or have changed.")] = None,
    travel: Annotated[Path | None, file_option("The travel times that assemble read.")] = None,
    places: Annotated[Path | None, file_option("Where the depots are.")] = None,
    roads: Annotated[Path | None, file_option("A road graph in GraphML, as OSMnx saves it.")] = None,
    closed_roads: Annotated[
        Path | None, file_option("All the roads of that graph that are closed by now.")
    ] = None,
    speed_kmh: Annotated[float | None, typer.Option(help="On the roads, or else in straight lines.")] = None,
    coordinate_unit: Annotated[str | None, typer.Option(help="m, km, ft, mi or degrees.")] = None,
    periods: Annotated[
        int | None, typer.Option(help="The horizon from then. [default: to the old end, or the last repair]")
    ] = None,
    hours: Annotated[float | None, typer.Option(help="That horizon, in hours.")] = None,
    keep_orders: Annotated[
        float,
        typer.Option(metavar="G", help="Let the loss grow by this share, so that crews keep their orders."),
    ] = 0.02,
    finish_repairs: FinishRepairs = None,
    physics: PhysicsOption = None,
    ac_safe: Annotated[bool, typer.Option("--ac-safe", help="As for solve.")] = False,
    opendss: Annotated[Path | None, typer.Option(metavar="MASTER.dss", help="As for solve.")] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="S", help="Seconds for the whole command; inf for none.")
    ] = 120,
    gap: Annotated[float, typer.Option(metavar="G", help="As for solve.")] = 1e-4,
    loss_gap: Annotated[float | None, typer.Option(metavar="G", help="As for solve.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Cores to use. [default: all]")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the search.")] = 0,
    rule: RuleOption = None,
    no_rules: Annotated[
        bool, typer.Option("--no-rules", help="Drop the rules that the old plan had.")
    ] = False,
    urgent: Annotated[str | None, typer.Option(help="As for assemble.")] = None,
    ignore: Ignore = None,
    time_unit: TimeUnit = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    hidden: Hidden = None,
    every_item: EveryItem = False,
    as_json: JsonFlag = False,
) -> None:
    """Carry on from a moment of a plan, with the news since.

    It writes a new scenario and plan, and lists what has changed. Ctrl-C keeps the best so far.
    """
    given, started_s = dict(locals()), time.monotonic() - (context.obj or 0.0)
    plan_output = plan_output or output.with_suffix(".plan.json")
    given["physics"] = chosen_physics(physics, "--ac-safe", ac_safe, opendss)
    inputs = {key: value for key, value in given.items() if key not in ("output", "plan_output")}
    require_new_file(output, inputs | {"scenario": Path(scenario)})
    require_plan_output(plan_output, scenario, *(path for path in inputs.values() if isinstance(path, Path)))
    if plan_output.resolve() == output.resolve():
        raise InputError(f"{output}: cannot hold both the scenario and the plan. Choose two names.")
    from .. import milp

    news = milp.NewsFiles(**{field.name: given[field.name] for field in fields(milp.NewsFiles)})
    same = "periods hours keep_orders finish_repairs physics opendss encoding gap loss_gap workers seed"
    options = {key: given[key] for key in same.split()}
    limit_s = time_limit - min(time.monotonic() - started_s, time_limit / 2) if time_limit > 0 else time_limit
    checkpoint = Checkpoints(plan_output, output)
    with live_progress() as show:

        def on_progress(progress: milp.Progress) -> None:
            checkpoint(progress)
            show(progress)

        new = milp.replan(
            scenario,
            plan,
            at,
            news,
            name=output.stem,
            time_limit_s=limit_s,
            on_progress=on_progress,
            rules=import_rules(rule) if rule or no_rules else None,
            **options,
        )
    saved = new.plan.with_settings(time_limit_s=time_limit) if new.plan.settings["time_limit_s"] else new.plan
    with saving_all({output: new.scenario.save, plan_output: saved.save}):
        if as_json:
            paths = {"scenario": str(output), "plan": str(plan_output)}
            changes, notes = [c.to_dict() for c in new.changes], [asdict(note) for note in new.notes]
            print_json(paths | {"objective": saved.objective, "changes": changes, "notes": notes})
            return
        for table in timetables(new.scenario, saved):
            stdout.print(table)
        lines = [*(note.spell(every_item=every_item) for note in new.notes), *_changes(new, every_item)]
        lines += [*repairs_left(new.scenario, saved), *safety(new.scenario, saved)]
        lines.append(f"{saved} ({time.monotonic() - started_s:.1f} s)")
        stdout.print("\n".join(lines), soft_wrap=True)


def _changes(new: "Replanned", every_item: bool) -> list[str]:
    """A line for each crew and source whose orders change, and for the first few loads of each kind."""
    from ..report.orders.changes import change_rows

    lines = []
    for kinds in (("new orders", "more jobs", "new times", "moves"), ("dropped",), ("restoration",)):
        own = [change for change in new.changes if change.kind in kinds]
        shown = own if every_item or "moves" in kinds else own[:_LOADS_SHOWN]
        rows = change_rows(new.scenario, shown)
        lines += [f"{item}: {kind.lower()}. Was: {was}. Now: {now}." for item, kind, was, now in rows]
        if len(shown) < len(own):
            lines.append(f"... and {len(own) - len(shown):,} more such loads; see --verbose, or the orders.")
    cost = new.plan.plain_settings()["replan"]["cost_of_keeping_orders"]
    lines = lines or ["Nothing changes."]
    return lines + [f"Keeping crews on their orders cost {format_objective(cost)}."] * bool(cost)

"""Work orders: a plan as the tables that a control room and its crews work from."""

from datetime import datetime
from pathlib import Path

from ...core import InputError, load_plan, load_scenario
from ...core.files.writing import StrPath
from ...core.model.plan import Plan
from ..recovery import Recovery, ScenarioLike
from .changes import change_sheet
from .customers import customer_sheets
from .files import writer_for
from .fleet import crew_sheet, delivery_sheet, follower_sheet, source_sheet
from .outstanding import outstanding_sheet
from .switching import switching_sheets

_VIOLATIONS_NAMED = 3


def write_orders(
    scenario: ScenarioLike, plan: Plan | StrPath, path: StrPath, *, start_time: str | datetime | None = None
) -> list[Path]:
    """Write the work orders of a plan, and return the files' absolute paths.

    A plan that fails `check_physics` is refused.
    `path` is a workbook (.xlsx), a name ending in .csv that each sheet's name is added to, or a folder for
    CSV files. `start_time` replaces the scenario's. Without either, times are counted from the start.
    """
    write, scenario = writer_for(path), load_scenario(scenario)
    if start_time is not None:
        scenario = load_scenario(scenario.model_copy(update={"start_time": start_time}))
    recovery = Recovery(scenario, plan, with_physics=True)
    if violations := recovery.result.violations:
        first = "; ".join(map(str, violations[:_VIOLATIONS_NAMED]))
        raise InputError(
            f"The plan fails its check in {recovery.result.checked_in}, so nobody should work from it: "
            f"{first}. `gridmend check` lists all breaches: {len(violations):,}."
        )
    summary, *loads = customer_sheets(recovery)
    steps = switching_sheets(recovery)
    work = [crew_sheet(recovery, steps), source_sheet(recovery), steps.switching, steps.field_work]
    sheets = [summary, change_sheet(scenario, load_plan(plan)), *work, *loads, outstanding_sheet(recovery)]
    return [file.resolve() for file in write([*sheets, follower_sheet(recovery), delivery_sheet(recovery)])]

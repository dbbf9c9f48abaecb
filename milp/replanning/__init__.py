"""`replan`: a new plan from a moment of an old one, with the news since."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from ...core import InputError, Plan, Scenario, check, check_ac, check_opendss, load_plan
from ...core.files.text import read_bytes
from ...core.files.writing import StrPath
from ...core.replanning.changes import Change, changes
from ...core.replanning.news import NewsFiles
from ...core.runtime.extras import require
from ..finishing import finish_repairs as with_repairs_finished
from ..progress import Progress
from ..safety.solving import solve_ac_safe, solve_opendss_safe
from ..search.state import DEFAULT_GAP
from ..settings import DEFAULT_TIME_LIMIT_S, Settings
from ..solving import prepare
from .attempts import Attempts, Safety

if TYPE_CHECKING:
    from ...core.importers.notes import Note

DEFAULT_KEEP_ORDERS = 0.02


@dataclass(frozen=True)
class Replanned:
    """The result of `replan`. `notes` list what was rounded, estimated or assumed."""

    scenario: Scenario
    plan: Plan
    changes: tuple[Change, ...]
    notes: "tuple[Note, ...]"


def replan(
    scenario: Scenario | StrPath,
    plan: Plan | StrPath,
    at: int | str | datetime,
    news: NewsFiles | StrPath | None = None,
    *,
    periods: int | None = None,
    hours: float | None = None,
    name: str | None = None,
    keep_orders: float = DEFAULT_KEEP_ORDERS,
    finish_repairs: bool = False,
    ac_safe: bool = False,
    opendss: StrPath | None = None,
    encoding: str | None = None,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    gap: float = DEFAULT_GAP,
    loss_gap: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], None] | None = None,
) -> Replanned:
    """A scenario and a plan that carry on from `at`: a time, or the first period to plan again.

    - `news`: a workbook or folder of tables, or `NewsFiles`. In all else the plan has been followed.
    - `periods`, `hours`: the horizon from then; give at most one. By default it ends as before.
    - `name`: the new scenario's.
    - `keep_orders`: the share by which the loss may grow, so that crews keep their orders.
    - `finish_repairs`, `ac_safe`, `opendss`: as the functions `finish_repairs`, `solve_ac_safe` and
      `solve_opendss_safe`, of which the last is the script.
    - `encoding`: the code page of tables and scripts that are not Unicode.

    The others are as for `solve`. Loads that can keep their power do, and the bound is on the plans that hold
    the same loads.
    """
    from ...core.replanning.resuming import resume  # the importers are slow to import
    from .planning import plan_on

    if not 0 <= keep_orders < float("inf"):
        raise InputError(f"--keep-orders is {keep_orders}. Give a share of 0 or more, such as 0.02 for 2%.")
    settings = Settings(time_limit_s, gap, workers, seed, False, loss_gap)
    scenario, _, clock = prepare(scenario, False, settings, on_progress)
    if violations := check(scenario, plan).violations:
        raise InputError(
            f"The plan breaks a rule, so it cannot have been followed: {violations[0]}. "
            "`gridmend check` lists all breaches."
        )
    files = news if isinstance(news, NewsFiles) else NewsFiles(news)
    carried, notes = resume(scenario, load_plan(plan), at, files, periods, hours, name, encoding)
    safety = _safety(carried.scenario, ac_safe, opendss, encoding)
    new = plan_on(carried, keep_orders, Attempts(settings, clock), safety, on_progress)
    if finish_repairs:
        with suppress(KeyboardInterrupt):  # which keeps the plan as it is
            new = with_repairs_finished(carried.scenario, new, accept=safety and safety.accept)
    found = tuple(changes(carried.foreseen, carried.scenario, new))
    record = new.to_dict()["settings"]["replan"] | {"changes": [c.to_dict() for c in found]}
    new = new.with_settings(replan=record, time_limit_s=settings.to_dict()["time_limit_s"])
    return Replanned(carried.scenario, new, found, notes)


def _safety(scenario: Scenario, ac_safe: bool, script: StrPath | None, encoding: str | None) -> Safety | None:
    """What is missing is refused now, not after a long solve."""
    if script:
        read_bytes(script)
        accept = partial(check_opendss, scenario, script=script, encoding=encoding)
        return Safety(partial(solve_opendss_safe, script=script, encoding=encoding), accept)
    if ac_safe:
        require("pandapower", "pandapower")
        return Safety(solve_ac_safe, partial(check_ac, scenario))
    return None

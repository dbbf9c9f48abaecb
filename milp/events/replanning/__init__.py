"""`replan`: a new plan from a moment of an old one, with the news since."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

from ....core import InputError, Plan, Scenario, check, load_plan
from ....core.checking.checker import remembering_verdicts
from ....core.files.writing import StrPath
from ....core.importers.news.news import NewsFiles
from ....core.model.scenario import Physics
from ....core.physics import fuller_check
from ....core.replanning.changes import Change, changes
from ...portfolio.optimising import Problem, prepare
from ...progress import Progress
from ...settings import DEFAULT_TIME_LIMIT_S, Settings
from ...state import DEFAULT_GAP
from ..safety.planner import Planner
from .attempts import Attempts, checking_s

if TYPE_CHECKING:
    from ....core.importers.notes import Note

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
    finish_repairs: bool | None = None,
    physics: Physics | None = None,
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
    - `periods`, `hours`: the horizon from then; give at most one. By default it ends as before, or
      in a real event when the repairs can be done.
    - `name`: the new scenario's.
    - `keep_orders`: the share by which the loss may grow, so that crews keep their orders.
    - `finish_repairs`, `physics`, `opendss`: as for `solve`, and `ac_safe` is `physics="ac"`. By default the
      new plan is made as safe and as complete as the scenario asks, and as the old plan was.
    - `encoding`: the code page of tables and scripts that are not Unicode.

    The others are as for `solve`. Loads that can keep their power do, and the bound is on the plans that hold
    the same loads.
    """
    from ....core.replanning.resuming import resume  # the importers are slow to import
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
    old = load_plan(plan)
    carried, notes = resume(scenario, old, at, files, periods, hours, name, encoding)
    name_of_physics, opendss, encoding = _physics_of(
        scenario, old, "ac" if ac_safe else physics, opendss, encoding
    )
    if finish_repairs is None and "finish_repairs" in old.settings:
        finish_repairs = True

    def report(progress: Progress) -> None:
        if on_progress:
            on_progress(replace(progress, scenario=carried.scenario))

    with remembering_verdicts(), fuller_check(carried.scenario, name_of_physics, opendss, encoding) as fuller:
        planner = Planner(carried.scenario, fuller, finish_repairs, old)
        attempts = Attempts(settings, clock.less(planner.finishing_s(clock) + checking_s(carried.scenario)))
        new = plan_on(carried, keep_orders, attempts, planner, on_progress and report)
        handover = carried.scenario.handover
        held = set(new.periods[0].served).intersection(handover.served if handover else ())
        new = planner.finished(Problem(carried.scenario, keep_served=held), new, settings, clock)
    found = tuple(changes(carried.foreseen, carried.scenario, new))
    record = new.to_dict()["settings"]["replan"] | {"changes": [c.to_dict() for c in found]}
    new = new.with_settings(replan=record, time_limit_s=settings.to_dict()["time_limit_s"])
    return Replanned(carried.scenario, new, found, notes)


def _physics_of(
    scenario: Scenario, old: Plan, physics: str | None, script: StrPath | None, encoding: str | None
) -> tuple[str | None, StrPath | None, str | None]:
    """What is asked for; or else the scenario's, unless the old plan was made to pass a fuller one."""
    if physics or script:
        return physics, script, encoding
    record = old.to_dict().get("settings", {}).get("opendss_safe")
    if record is None:
        is_fuller = "ac_safe" in old.settings and scenario.required_physics == "linear"
        return "ac" if is_fuller else None, None, encoding
    model = scenario.network.source_model
    if not record.get("script") and model and model.script:
        return "opendss", None, encoding
    if not os.path.isfile(record.get("script") or ""):
        where = f"is no longer at {record['script']}" if record.get("script") else "is not on record"
        raise InputError(
            f"The plan was made to pass in OpenDSS, but its script {where}. Give it with "
            "--opendss MASTER.dss, or do without it with --physics linear."
        )
    return "opendss", record["script"], encoding or record.get("encoding")

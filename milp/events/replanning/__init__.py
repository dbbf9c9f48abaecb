"""`replan`: a new plan from a moment of an old one, with the news since."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from ....core import InputError, Plan, Scenario
from ....core.checking.checker import referee, remembering_verdicts
from ....core.files.writing import StrPath
from ....core.importers.news.news import NewsFiles
from ....core.model.scenario import Physics
from ....core.physics import fuller_check
from ....core.replanning.carrying import CarriedOn
from ....core.replanning.changes import Change, changes
from ....core.user_rules.reading import GivenRules, read_rules
from ....core.user_rules.rules import NO_RULES, Rules, rules_not_given
from ...certificate import certified, least_term
from ...editing.drafts import load_valid_plan, with_decisions
from ...portfolio.optimising import NoPlanError, RecoveryProblem, prepare
from ...progress import Progress
from ...settings import DEFAULT_TIME_LIMIT_S, Settings
from ...state import DEFAULT_GAP
from ..safety.planner import Planner, estimated_s
from .attempts import Attempts
from .holding import hold_loads
from .keeping import keep_crews_on_orders, routes_on_orders

if TYPE_CHECKING:
    from ....core.importers.notes import Note

DEFAULT_KEEP_ORDERS = 0.02
# Shares of the time that is left. Where plans must pass the physics, that takes most of the time that would
# otherwise go to keeping the crews on their orders.
_HOLDING_SHARE, _LINEAR_SHARE, _SAFE_SHARE, _BOUNDING_SHARE = 0.25, 0.6, 0.85, 0.8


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
    rules: GivenRules = None,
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
    - `rules`: as for `solve`, on the new scenario, whose period 1 begins at `at`. If the old plan had rules,
      give them again, or `[]` to drop them.

    The others are as for `solve`. Loads that can keep their power do, and the bound is on the plans that hold
    the same loads.
    """
    from ....core.replanning.resuming import resume  # the importers are slow to import

    if not 0 <= keep_orders < float("inf"):
        raise InputError(f"--keep-orders is {keep_orders}. Give a share of 0 or more, such as 0.02 for 2%.")
    settings = Settings(time_limit_s, gap, workers, seed, False, loss_gap)
    scenario, _, clock = prepare(scenario, False, settings, on_progress)
    old, _ = load_valid_plan(scenario, plan, ", so it cannot have been followed")
    if rules is None and (missing := ", ".join(rules_not_given(old, NO_RULES))):
        raise InputError(
            f"The plan was made under the rules {missing}. Give the new plan's with --rule or `rules`, "
            "counting periods from the moment of replanning. To drop them, give --no-rules or `rules=[]`."
        )
    files = news if isinstance(news, NewsFiles) else NewsFiles(news)
    carried, notes = resume(scenario, old, at, files, periods, hours, name, encoding)
    checking = _physics_of(scenario, old, "ac" if ac_safe else physics, opendss, encoding)
    if finish_repairs is None and "finish_repairs" in old.settings:
        finish_repairs = True
    scenario = carried.scenario
    rules = read_rules(scenario, rules)
    with remembering_verdicts(), fuller_check(scenario, *checking) as fuller:
        planner = Planner(scenario, fuller, finish_repairs, old)
        kept_s = planner.finishing_s(clock) + estimated_s("linear", scenario)
        attempts = Attempts(settings, clock.less(kept_s), planner)
        new = _new_plan(carried, rules, keep_orders, attempts, on_progress)
        held = set(new.periods[0].served).intersection(scenario.handover.served if scenario.handover else ())
        new = planner.finished(RecoveryProblem(scenario, keep_served=held, rules=rules), new, settings, clock)
    found = tuple(changes(carried.foreseen, scenario, new))
    record = new.plain_settings()["replan"] | {"changes": [change.to_dict() for change in found]}
    new = new.with_settings(replan=record, time_limit_s=settings.to_dict()["time_limit_s"])
    return Replanned(scenario, new, found, notes)


def _new_plan(
    carried: CarriedOn,
    rules: Rules,
    keep_orders: float,
    attempts: Attempts,
    on_progress: Callable[[Progress], None] | None,
) -> Plan:
    """Choose the loads to hold, find the best plan that holds them, and then spare the crews new orders.

    The bound is on all plans that hold the same loads, whatever their crews do.
    """
    scenario, planner = carried.scenario, attempts.planner
    attempts.kept_s = (1 - _HOLDING_SHARE) * attempts.left_s if math.isfinite(attempts.left_s) else 0.0
    held = hold_loads(carried, planner.likely_scenario(), routes_on_orders(carried), attempts)
    attempts.kept_s = 0.0
    problem = RecoveryProblem(scenario, keep_served=held.loads, rules=rules)
    share = _SAFE_SHARE if planner.fuller else _LINEAR_SHARE
    solve = partial(attempts.solve, share=share, is_safe=True, on_progress=on_progress)
    if not rules or referee(scenario, held.plan.periods, rules):
        best = solve(problem, warm_start=held.plan)
    else:
        try:
            best = solve(problem)
        except NoPlanError:  # The user's rules come before holding loads.
            best = solve(replace(problem, keep_served=()))
    plan = best
    still_held = set(held.loads).intersection(best.periods[0].served)  # The physics may have forced some off.
    with suppress(KeyboardInterrupt):
        problem = replace(problem, keep_served=still_held)
        plan = keep_crews_on_orders(carried, problem, held.plan, best, keep_orders, attempts)
        # A search within margins, or one that had to drop a load, has no bound. The linear model gives one.
        if best.bound is None and (linear := attempts.try_solve(problem, _BOUNDING_SHARE, best)):
            best = best.model_copy(update={"bound": linear.bound, "conditions": linear.conditions})
    cost = max(best.objective - plan.objective, 0.0)
    result = with_decisions(best, plan).with_settings(
        replan={"keep_orders": keep_orders, "cost_of_keeping_orders": cost}, interrupted=attempts.interrupted
    )
    bound = math.inf if best.bound is None else best.bound
    return certified(result, bound, attempts.settings.gap, least_term(scenario))


def _physics_of(
    scenario: Scenario, old: Plan, physics: str | None, script: StrPath | None, encoding: str | None
) -> tuple[str | None, StrPath | None, str | None]:
    """The arguments of `fuller_check`.

    They are those asked for, or else the scenario's, unless the old plan was made to pass a fuller check.
    """
    if physics or script:
        return physics, script, encoding
    record = old.plain_settings().get("opendss_safe")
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

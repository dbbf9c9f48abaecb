"""`solve_ac_safe` and `solve_opendss_safe`."""

import warnings
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from pydantic import JsonValue

from ...core.checking.ac import check_ac
from ...core.checking.checker import check
from ...core.files.writing import StrPath
from ...core.model.plan import Plan, load_plan
from ...core.model.restriction import Restriction
from ...core.model.scenario import Scenario
from ...core.runtime.extras import require
from ..problem import frame_problem, standing_still
from ..progress import Progress
from ..search.state import DEFAULT_GAP
from ..settings import DEFAULT_TIME_LIMIT_S, Clock, Settings
from ..solving import Routes, prepare, solve
from .margins import AcMargins, OpenDssMargins
from .search import Judge, SafeSearch, StopError
from .shedding import Shedder

_PREPROCESSING_SHARE, _FIRST_SHARE = (
    0.25,
    0.35,
)  # of the time limit; the first solve is of the scenario as it is


def solve_ac_safe(
    scenario: Scenario | StrPath,
    *,
    preprocess: bool | Restriction = False,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    gap: float = DEFAULT_GAP,
    workers: int | None = None,
    seed: int = 0,
    warm_start: Plan | StrPath | None = None,
    fixed_routes: Routes | None = None,
    reproducible: bool = False,
    loss_gap: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """As `solve`, but the plan passes `check_ac` as well as `check`.

    The bound is that of the scenario without margins, so the plan is `optimal` only if safety was free.
    `plan.settings["ac_safe"]` has the best lossless objective found, the cost, and the changed limits.
    """
    settings = Settings(time_limit_s, gap, workers, seed, reproducible, loss_gap)
    require("pandapower", "pandapower")  # now, not after a long solve
    scenario, restriction, clock = prepare(scenario, preprocess, settings, on_progress, _PREPROCESSING_SHARE)
    judge = Judge("ac_safe", partial(check_ac, scenario), AcMargins(scenario))
    return _solve_safely(scenario, judge, restriction, settings, clock, warm_start, fixed_routes, on_progress)


def solve_opendss_safe(
    scenario: Scenario | StrPath,
    script: StrPath,
    *,
    encoding: str | None = None,
    preprocess: bool | Restriction = False,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    gap: float = DEFAULT_GAP,
    workers: int | None = None,
    seed: int = 0,
    warm_start: Plan | StrPath | None = None,
    fixed_routes: Routes | None = None,
    reproducible: bool = False,
    loss_gap: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """As `solve_ac_safe`, but the plan passes `check_opendss` with that `script` and `encoding`.

    `plan.settings["opendss_safe"]` has the cost, the changed limits, and what the intact feeder violates.
    The call overruns its time limit if it takes longer than that to make one plan pass.
    """
    from ...core.replay.session import OpenDssCheck  # the importers are slow to import

    settings = Settings(time_limit_s, gap, workers, seed, reproducible, loss_gap)
    scenario, restriction, clock = prepare(scenario, preprocess, settings, on_progress, _PREPROCESSING_SHARE)
    with OpenDssCheck(scenario, script, encoding) as session:
        shedder = Shedder(scenario, session.violations)
        excused: dict[str, JsonValue] = {"excused": [str(violation) for violation in session.excused]}
        judge = Judge("opendss_safe", session.check, OpenDssMargins(scenario), shedder.shed, excused)
        return _solve_safely(
            scenario, judge, restriction, settings, clock, warm_start, fixed_routes, on_progress
        )


def _solve_safely(
    scenario: Scenario,
    judge: Judge,
    restriction: Restriction | None,
    settings: Settings,
    clock: Clock,
    warm_start: Plan | StrPath | None,
    fixed_routes: Routes | None,
    on_progress: Callable[[Progress], None] | None,
) -> Plan:
    solve_with = partial(
        solve, preprocess=restriction or False, fixed_routes=fixed_routes, **asdict(settings)
    )
    search = SafeSearch(scenario, judge, solve_with, settings, clock, on_progress)
    lossless = search.solve(clock.limit_s * _FIRST_SHARE, warm_start=warm_start)
    try:
        if warm_start is not None:
            search.passes(load_plan(warm_start), tighten=False)
        if not search.mend(lossless) or lossless.status != "optimal":
            search.improve()
    except StopError:
        pass
    except KeyboardInterrupt:
        search.interrupted = True
    return search.result(search.best or _serving_nothing(scenario, restriction, fixed_routes))


def _serving_nothing(
    scenario: Scenario, restriction: Restriction | None, fixed_routes: Routes | None
) -> Plan:
    warnings.warn(
        "No plan passed the power flow in the time given, so this one serves no load.", stacklevel=3
    )
    plan = Plan(periods=standing_still(frame_problem(scenario, restriction, None, fixed_routes)))
    return plan.model_copy(update={"objective": check(scenario, plan).objective})

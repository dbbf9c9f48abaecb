"""`solve`: from a scenario to the best plan that the time allows, with a bound."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from ..core.files.writing import StrPath
from ..core.model.plan import History, Plan, load_plan
from ..core.model.restriction import Restriction
from ..core.model.scenario import Physics, Scenario
from ..core.physics import fuller_check
from ..core.user_rules.reading import GivenRules, read_rules
from .cpsat.options import Log, parameter_text
from .events.safety.planner import Planner
from .portfolio.optimising import RecoveryProblem, Routes, prepare
from .progress import Progress
from .settings import DEFAULT_TIME_LIMIT_S, Settings
from .state import DEFAULT_GAP


def solve(
    scenario: Scenario | StrPath,
    *,
    preprocess: bool | Restriction = False,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    gap: float = DEFAULT_GAP,
    workers: int | None = None,
    seed: int = 0,
    warm_start: Plan | StrPath | None = None,
    fixed_routes: Routes | None = None,
    history: History | None = None,
    reproducible: bool = False,
    loss_gap: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    keep_served: Collection[str] = (),
    physics: Physics | None = None,
    opendss: StrPath | None = None,
    encoding: str | None = None,
    finish_repairs: bool | None = None,
    rules: GivenRules = (),
    method: str = "portfolio",
    cpsat_parameters: Mapping[str, Any] | str | None = None,
    log: Log = False,
) -> Plan:
    """The best plan found, checked, with a bound on all plans.

    It is `optimal` if the bound is within 0.01% of both its objective and its loss. A looser `gap` is a share
    of the objective alone.

    `time_limit_s` covers the whole call apart from compiling, and Ctrl-C returns the best plan so far.
    With `loss_gap`, the search also ends once at most that share of the plan's loss could still be avoided.
    `workers` defaults to the available cores. The result is never worse than `warm_start`. `fixed_routes`
    gives some units' place in every period, `history` an episode to continue, and `keep_served` loads to
    serve from the first open period; like `preprocess` they narrow the problem, and the plan says so. With
    `reproducible`, the same arguments give the same plan, found on one core.

    The plan also passes the scenario's `physics`, or the one given here; `opendss` names a script to check it
    in, and `encoding` that script's code page. The bound is still the linear model's, so the plan is
    `optimal` only if safety was free. `finish_repairs` says whether it also does the work that the objective
    sees no gain in, as that function would. By default it does in a real event, and not in a study.

    `rules` are constraints and objective terms of your own (docs/rules.md). With `method="cpsat"`, every
    bound comes from CP-SAT, which gets `cpsat_parameters` and writes its `log` to standard error or to a
    function (docs/cpsat.md).
    """
    settings = Settings(
        time_limit_s,
        gap,
        workers,
        seed,
        reproducible,
        loss_gap,
        method,
        parameter_text(cpsat_parameters),
        log,
    )
    scenario, restriction, clock = prepare(scenario, preprocess, settings, on_progress)
    problem = RecoveryProblem(
        scenario, restriction, history, fixed_routes, keep_served, read_rules(scenario, rules)
    )
    start = None if warm_start is None else load_plan(warm_start)
    with fuller_check(scenario, physics, opendss, encoding) as fuller:
        planner = Planner(scenario, fuller, finish_repairs)
        plan = planner.solve(problem, settings, clock.less(planner.finishing_s(clock)), start, on_progress)
        return planner.finished(problem, plan, settings, clock)


def solve_as_study(scenario: Scenario | StrPath, **options: Any) -> Plan:
    """`solve` in the paper's model alone, which baselines and references keep to on a real feeder too."""
    return solve(scenario, physics="linear", finish_repairs=False, **options)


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
    """`solve` with `physics="ac"`: the plan passes `check_ac` as well as `check`.

    `plan.settings["ac_safe"]` has the best lossless objective found, the cost, and the changed limits.
    """
    return solve(**locals(), physics="ac")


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
    """`solve` with `opendss=script`: the plan passes `check_opendss` with that `script` and `encoding`.

    `plan.settings["opendss_safe"]` has the cost, the changed limits, and the pre-existing violations.
    """
    return solve(**{"opendss" if name == "script" else name: value for name, value in locals().items()})

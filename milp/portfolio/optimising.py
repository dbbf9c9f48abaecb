"""One search of the linear model: the best plan that the time allows, with a bound."""

import math
import time
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from ...core.errors import InputError
from ...core.files.writing import StrPath
from ...core.loading import load_scenario
from ...core.model.plan import History, Plan
from ...core.model.restriction import Restriction
from ...core.model.scenario import Scenario
from ...core.runtime.arguments import as_ids
from ...core.runtime.memory import require_memory
from ...core.user_rules.rules import NO_RULES, Requirement, Rules
from ..annealing.idle import idle_periods
from ..bounds.quick import quick_bound
from ..budget import Budget
from ..certificate import certified, versions_in_use
from ..model.scope import Scope
from ..preprocess import preprocess as find_restriction
from ..problem import frame_problem, standing_still
from ..progress import Progress
from ..settings import Clock, Settings
from ..starting import require_followable, require_start
from ..state import SearchState
from .following_rules import conflicting
from .threads import run_in_threads
from .tidying import tidy, tidying_time_s
from .workers import plan_workers

Routes = Mapping[str, Sequence[str | None]]
_KEPT = "loads kept served"
_EXPLAINING_S = 2.0  # the least time for finding which rules conflict


@dataclass(frozen=True)
class RecoveryProblem:
    """A loaded scenario, and what narrows the choice of plans. The fields are as the arguments of `solve`."""

    scenario: Scenario
    restriction: Restriction | None = None
    history: History | None = None
    fixed_routes: Routes | None = None
    keep_served: Collection[str] = ()
    rules: Rules = NO_RULES

    def __post_init__(self) -> None:
        object.__setattr__(self, "keep_served", as_ids("keep_served", self.keep_served))
        for name, kind in (("history", History), ("fixed_routes", Mapping)):
            if not isinstance(value := getattr(self, name), kind | None):
                raise InputError(f"`{name}` is of type {type(value).__name__}. Give a {kind.__name__}.")


class NoPlanError(InputError):
    """No plan was found that keeps what is given. `solve` passes it on as the caller's mistake."""


def optimise(
    problem: RecoveryProblem,
    settings: Settings,
    clock: Clock | None = None,
    warm_start: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] = lambda: False,
) -> Plan:
    """The best plan in the linear model, with a bound. The search also ends once `stop` is true."""
    clock, scenario, restriction = (
        clock or Clock(settings),
        load_scenario(problem.scenario),
        problem.restriction,
    )
    given = scenario, restriction, problem.history, problem.fixed_routes, problem.keep_served
    scope = frame_problem(*given, problem.rules)
    if problem.history or problem.fixed_routes:
        require_followable(scope)
    start = None if warm_start is None else require_start(scope, warm_start, restriction)
    run = _Run(scope, _header(problem, settings, start), settings, clock, on_progress)
    run.begin(start, frame_problem(*given) if problem.rules else None)
    run.search(stop)
    run.tidy()
    return run.result()


def prepare(
    scenario: Scenario | StrPath,
    preprocess: bool | Restriction,
    settings: Settings,
    on_progress: Callable[[Progress], None] | None,
    preprocessing_share: float = 0.5,
) -> tuple[Scenario, Restriction | None, Clock]:
    """Load the scenario and the kernels, start the clock, and if asked preprocess within a share of it."""
    clock, scenario = Clock(settings), load_scenario(scenario)
    require_memory(scenario, "solve")
    clock.load_kernels(on_progress)
    if preprocess is True:
        preprocess = find_restriction(scenario, time_limit_s=clock.limit_s * preprocessing_share)
    return scenario, preprocess or None, clock


def _header(problem: RecoveryProblem, settings: Settings, warm_start: Plan | None) -> Plan:
    """A plan without periods, objective or bound: what was solved, and how."""
    scenario, history = problem.scenario, problem.history
    conditions = {
        "history": history and (history.periods or history.destinations),
        "fixed routes": problem.fixed_routes,
        _KEPT: len(problem.keep_served),
    }
    return Plan(
        scenario=scenario.name,
        preprocessed=problem.restriction is not None,
        conditions=tuple(name for name, given in conditions.items() if given) + problem.rules.conditions,
        settings=settings.to_dict(),
        versions=versions_in_use(),
        periods=(),
    ).with_settings(warm_start=warm_start is not None, demand_worth=scenario.demand_worth())


class _Run:
    """The steps of one solve."""

    def __init__(
        self,
        scope: Scope,
        header: Plan,
        settings: Settings,
        clock: Clock,
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self._header, self._settings, self._clock, self._on_progress = header, settings, clock, on_progress
        self._tidy_s = tidying_time_s(scope.scenario, clock.limit_s)
        self._budget = clock.budget(clock.limit_s - self._tidy_s, leaving_s=self._tidy_s)
        self._state = SearchState(scope, settings.gap, self._budget, settings.loss_gap or 0.0)
        self._interrupted = self._cut_off = False

    def begin(self, warm_start: Plan | None, without_rules: Scope | None) -> None:
        """A plan and a bound that take no search, whatever the time limit."""
        if warm_start is not None and without_rules:
            self._state.offer_given(warm_start.periods)
        state = self._state.also_search_without_rules(without_rules) if without_rules else self._state
        scope = state.scope
        if not {"history", "fixed routes"} & set(self._header.conditions):
            state.offer_given(idle_periods(scope.units.given))
        if state.best is None:
            state.offer(standing_still(scope))
        if warm_start is not None:
            state.offer_given(warm_start.periods)
        if self._settings.method != "cpsat":
            state.tighten(quick_bound(scope), "counting")
        # Checks cannot be interrupted, and take turns in the interpreter, so the last must start in time.
        self._budget.shorten(min(state.check_s * self._settings.threads, self._budget.wall_left_s / 2))
        self._report()

    def search(self, stop: Callable[[], bool]) -> None:
        """Better plans and lower bounds, until they meet or the time is up."""
        state, budget, settings = self._state, self._budget, self._settings
        if state.scope.window and not state.settled:
            workers = plan_workers(state, budget, settings)
            # A reproducible worker must notice by itself that it is done.
            self._interrupted = run_in_threads(
                workers,
                budget,
                self._report,
                done=lambda: not budget.counts_work and (state.settled or stop()),
            )
        self._cut_off = budget.left_s > 0 and not state.settled

    def tidy(self) -> None:
        """Reduce switching and charging, at no cost to the objective."""
        state = self._state
        if state.best and state.scope.window and not self._interrupted:
            budget = self._clock.budget(self._tidy_s, leaving_s=state.check_s)
            deadline_s = time.monotonic() + budget.wall_left_s
            self._interrupted = run_in_threads(
                [lambda: tidy(state, budget)], budget, self._report, lambda: False
            )
            self._cut_off |= time.monotonic() >= deadline_s

    def result(self) -> Plan:
        """The best plan, with what may be claimed of it."""
        if (plan := self._plan(final=True)) is None:
            proven = self._state.bound == -math.inf
            reason = "No plan exists" if proven else "No plan was found in the time given"
            if rules := self._state.scope.rules.requirements:
                self._refuse_rules(proven, rules)
            raise NoPlanError(
                f"{reason} that keeps the loads already served, and the routes given, within the rules."
            )
        if self._settings.reproducible and self._cut_off and not self._interrupted:
            warnings.warn(
                "The time limit cut the search short, so this plan may not be reproducible.", stacklevel=3
            )
        self._report()
        return plan

    def _refuse_rules(self, proven: bool, requirements: Sequence[Requirement]) -> None:
        """Say which rules conflict, unless there is no plan even without them."""
        if not proven:
            names = ", ".join(dict.fromkeys(each.name for each in requirements))
            raise NoPlanError(
                f"No plan that keeps the rules ({names}) was found in the time given. "
                "Allow more time, or make them soft."
            )
        if labels := conflicting(self._state.scope, Budget(max(self._clock.left_s, _EXPLAINING_S))):
            which = "these rules together" if len(labels) > 1 else "this rule"
            raise NoPlanError(f"No plan exists that keeps {which}: {'; '.join(labels)}.")

    def _plan(self, final: bool) -> Plan | None:
        """A plan that is not final is marked as interrupted, which it will have been if it is ever read."""
        state = self._state
        if (best := state.best) is None:
            return None
        interrupted = self._interrupted or not final
        plan = self._header.model_copy(update={"objective": best.objective, "periods": best.periods_kw})
        plan = plan.with_settings(
            reproducible=self._settings.reproducible and not (self._cut_off or interrupted),
            interrupted=interrupted,
            **({"added_to_objective": best.added} if best.added else {}),
        )
        bound, engine = state.bound_and_engine
        return certified(
            plan.with_settings(bound_engine=engine or None),
            bound,
            self._settings.gap,
            state.least_term,
            quietly=not final,
        )

    def _report(self) -> None:
        if self._on_progress:
            plan, bound = self._plan(final=False), self._state.bound
            if plan:
                bound = math.inf if plan.bound is None else plan.bound
            self._on_progress(Progress(self._clock.elapsed_s, plan and plan.objective, bound, plan=plan))

"""Solving the printed model, with guards against floating-point error in its plan and bound."""

import math
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real

from ...core import InputError, InputWarning, Plan, Restriction, Scenario, check, load_scenario
from ...core.files.writing import StrPath
from ...core.model.plan import PROVEN_GAP, is_proven, loss_of, relative_gap
from ...core.user_rules.reading import GivenRules, read_rules
from ...core.user_rules.rules import Rules
from .ceilings import capped, largest_power, peak_demand, tightened, without_impedance
from .extremes import most_extreme
from .formulation import Formulation
from .highs import HighsAnswer, HighsError, maximise, polished
from .units import HighsUnits
from .user_rules import sees_outputs

_ROUNDING = 1e-6  # as a share of the objective
_NOISE = 1e-7  # in HiGHS's own units
_TOLERANCES = (1e-6, 1e-8, 1e-9)  # HiGHS's default, then what to try if its answer does not hold up
_LARGEST_SOURCE = 1000.0  # times all demand
_HARMLESS_RATIO, _WIDEST_RATIO = 1e3, 1e7  # between the numbers in one constraint


@dataclass(frozen=True)
class PrintedResult:
    """What HiGHS reached in `seconds`: an upper `bound`, and a `plan` unless it found no valid one."""

    plan: Plan | None
    bound: float
    seconds: float

    @property
    def objective(self) -> float | None:
        """What the checker says the plan earns."""
        return self.plan.objective if self.plan else None

    @property
    def optimal(self) -> bool:
        """Whether the plan is proven to be within the requested gap."""
        return self.plan is not None and self.plan.status == "optimal"


def solve_printed(
    scenario: Scenario | StrPath,
    restriction: Restriction | None = None,
    *,
    time_limit_s: float | None = None,
    gap: float = PROVEN_GAP,
    rules: GivenRules = (),
) -> PrintedResult:
    """Solve the paper's model as printed, with HiGHS.

    - `restriction`: the result of preprocessing. The bound then holds only for that narrower problem.
    - `time_limit_s`: for building and solving the model; None for no limit.
    - `gap`: stop when the bound is within this share of the objective and, unless it is looser than the
      default, within 0.01% of the loss.
    - `rules`: functions of your own, as docs/rules.md describes.
    """
    if not isinstance(gap, Real) or not 0 <= gap < math.inf:
        raise InputError(f"`gap` is {gap!r}. Give a share such as 0.0001.")
    if time_limit_s is not None and not (isinstance(time_limit_s, Real) and time_limit_s >= 0):
        raise InputError(f"`time_limit_s` is {time_limit_s!r}. Give seconds, or None for no limit.")
    started = time.monotonic()
    scenario = load_scenario(scenario)
    deadline = started + (math.inf if time_limit_s is None else time_limit_s)
    rules = read_rules(scenario, rules)
    search = _GuardedSolve(scenario, restriction, gap, rules)
    search.run(deadline)
    search.close_loss_gap(deadline)
    for doubt in dict.fromkeys(search.doubts):
        warnings.warn(f"{scenario.name}: {doubt}", InputWarning, stacklevel=2)
    plan, bound = search.plan, search.bound
    if plan is not None:
        plan = Plan(
            scenario=scenario.name,
            objective=plan.objective,
            status="optimal" if search.is_proven else "feasible",
            bound=bound,
            preprocessed=restriction is not None,
            conditions=rules.conditions,
            settings={
                "model": "printed",
                "solver": "HiGHS",
                "gap": gap,
                "bound_engine": "HiGHS",
                **plan.settings,
            },
            periods=plan.periods,
        )
    return PrintedResult(plan, bound, time.monotonic() - started)


class _GuardedSolve:
    """Finds the best `plan` that the checker accepts, a `bound`, and the `doubts` to warn of."""

    def __init__(self, scenario: Scenario, restriction: Restriction | None, gap: float, rules: Rules) -> None:
        self._scenario, self._restriction, self._gap = scenario, restriction, gap
        self._highs_gap, self._rules = gap, rules
        self._units = HighsUnits.of(scenario, bool(rules))
        self._extreme = most_extreme(scenario)
        self.plan: Plan | None = None
        self.bound = self._units.all_demand + rules.most_added
        self.doubts: list[str] = []

    def run(self, deadline: float) -> None:
        """Solve the model. With huge sources, take the bound from a relaxation and the plan from a cap."""
        ceiling = _LARGEST_SOURCE * max(peak_demand(self._scenario))
        if sees_outputs(self._rules):
            is_usual = largest_power(self._scenario) <= ceiling
            bound = self._solve(
                self._scenario if is_usual else capped(self._scenario, ceiling, ceiling), deadline
            )
            self._accept(bound if is_usual else math.inf)
            return
        exact = tightened(self._scenario)
        if largest_power(exact) <= ceiling:
            self._accept(self._solve(exact, deadline))
            return
        relaxed, bound = tightened(without_impedance(self._scenario)), math.inf
        if largest_power(relaxed) <= ceiling:
            with suppress(HighsError):
                bound = self._maximise(relaxed, (time.monotonic() + deadline) / 2, _TOLERANCES[0])[1].bound
        self._solve(tightened(capped(exact, ceiling, ceiling)), deadline)
        self._accept(bound)

    def close_loss_gap(self, deadline: float) -> None:
        """HiGHS knows only the objective's gap. If that leaves too much of the loss open, ask for less."""
        if (
            self.plan
            and self._is_within_gap(self.plan)
            and not self.is_proven
            and time.monotonic() < deadline
        ):
            loss = loss_of(self.plan.objective, self._scenario.demand_worth() + self.plan.added_to_objective)
            self._highs_gap = PROVEN_GAP / 2 * min(loss / abs(self.plan.objective), 1.0)
            self.run(deadline)

    @property
    def is_proven(self) -> bool:
        """Whether the plan may be called optimal."""
        if not (self.plan and self._is_within_gap(self.plan)):
            return False
        worth = self._scenario.demand_worth() + self.plan.added_to_objective
        return self._gap > PROVEN_GAP or is_proven(self.plan.objective, self.bound, worth)

    def _is_within_gap(self, plan: Plan) -> bool:
        return relative_gap(plan.objective, self.bound) <= self._gap + _ROUNDING

    def _maximise(
        self, variant: Scenario, deadline: float, tolerance: float
    ) -> tuple[Formulation, HighsAnswer]:
        formulation = Formulation(variant, self._restriction, self._rules, self._units)
        return formulation, maximise(formulation, gap=self._highs_gap, deadline=deadline, tolerance=tolerance)

    def _solve(self, variant: Scenario, deadline: float) -> float:
        """Keep the variant's best plan if it is valid, and return the variant's bound."""
        bound, failure = None, None
        for tolerance in _TOLERANCES:
            try:
                formulation, (values, bound) = self._maximise(variant, deadline, tolerance)
                if values is None:
                    return bound
                values = polished(formulation, values)
            except HighsError as error:
                failure = error
                continue
            if values and self._keep(Plan(periods=formulation.periods(values, self._units.kw))):
                return bound
        if bound is None and self._rules.requirements and str(failure).startswith("INFEASIBLE"):
            raise InputError(
                f"{self._scenario.name}: HiGHS finds no plan that keeps the rules. "
                "`solve` says which conflict."
            )
        if bound is None:
            message = f"{self._scenario.name}: HiGHS cannot solve the printed model. {self._cause}"
            raise InputError(message) from failure
        self.doubts.append(f"HiGHS's plan breaks a rule once it is rounded, so it is left out. {self._cause}")
        return bound

    def _keep(self, plan: Plan) -> bool:
        verdict = check(self._scenario, plan, rules=self._rules)
        if verdict.valid and (self.plan is None or verdict.objective > self.plan.objective):
            self.plan = plan.model_copy(update={"objective": verdict.objective})
            if verdict.added_to_objective:
                self.plan = self.plan.with_settings(added_to_objective=verdict.added_to_objective)
        return verdict.valid

    def _accept(self, bound: float) -> None:
        """Take HiGHS's bound, in its own units, unless there is reason to doubt it."""
        # Without rules, the plan in which nothing happens is valid and earns 0.
        least = -math.inf if self._rules else 0.0
        units, earned = self._units, max(self.plan.objective, least) if self.plan else least
        bound, noise = bound * units.worth, _NOISE * units.worth
        if self._extreme.ratio > _WIDEST_RATIO:
            self.doubts.append(f"HiGHS's bound is not used, as its numbers lie too far apart. {self._cause}")
        elif bound + units.overlooked < earned - _ROUNDING * abs(earned) - noise:
            self.doubts.append(f"HiGHS's bound is not used, as a valid plan beats it. {self._cause}")
        else:
            self.bound = min(self.bound, (bound if bound > earned + noise else earned) + units.overlooked)
        self.bound = max(self.bound, earned)

    @property
    def _cause(self) -> str:
        if self._extreme.ratio < _HARMLESS_RATIO:
            return "No input looks extreme. `solve` does not use HiGHS."
        return f"The likeliest cause: {self._extreme}"

"""The plans of one problem that a fuller check has judged, and the best of them."""

import math
import time

from ....core.checking.checker import CheckResult, Violation, with_user_rules
from ....core.checking.rules import RULES
from ....core.model.plan import Plan
from ....core.physics.verdict import FullerCheck
from ....core.user_rules.rules import OWN_RULE
from ...certificate import least_term
from ...editing.drafts import scored
from ...portfolio.optimising import RecoveryProblem

_HIGH_COST = 0.1  # as a share of the loss
_SHARED_CORES_SLOWDOWN = 1.5  # of a check that runs beside a search


class Candidates:
    """`best` has passed. With `may_drop`, it need not serve all the loads that the problem keeps."""

    def __init__(self, problem: RecoveryProblem, fuller: FullerCheck, may_drop: bool) -> None:
        self._scenario, self._fuller, self._may_drop = problem.scenario, fuller, may_drop
        self._rules = problem.rules
        self._past = problem.history.periods if problem.history else ()
        self.kept = {
            *map(str, problem.keep_served),
            *(self._past[-1].served if self._past and not problem.scenario.may_shed else ()),
        }
        self.least_term = least_term(problem.scenario)
        self.best: Plan | None = None
        self._tolerated: Plan | None = None  # the best that passes only thanks to `voltage_tolerance_pu`
        self.lossless_objective = -math.inf  # of the best that is valid in the linear model
        self.cause: Violation | None = None  # why that one fails

    def judge(self, plan: Plan, beside_search: bool = False) -> CheckResult:
        """Check a plan on the scenario itself, and keep it if it passes and is the best."""
        before_s, result = time.monotonic(), self._fuller.check(plan)
        check_s = (time.monotonic() - before_s) / (_SHARED_CORES_SLOWDOWN if beside_search else 1)
        self._fuller.longest_check_s = max(self._fuller.longest_check_s, check_s)
        result = with_user_rules(result, plan.periods, self._rules)
        plan = scored(plan, result)
        if result.objective >= self.lossless_objective and keeps_the_rules(result):
            self.lossless_objective, self.cause = result.objective, next(iter(result.violations), None)
        if plan.periods[: len(self._past)] != self._past or (self.dropped(plan) and not self._may_drop):
            return result
        if result.valid and self.rank(plan) >= self.rank(self.best):
            self.best = plan
        elif result.violations and all(map(self._fuller.tolerates, result.violations)):
            self._tolerated = max(plan, self._tolerated, key=self.rank)
        return result

    def is_improved_by(self, plan: Plan) -> bool:
        """Whether that plan, if it passed, would be better than the best."""
        return self.rank(plan) > self.rank(self.best)

    def dropped(self, plan: Plan) -> set[str]:
        """The kept loads that it does not serve in the first period after the history."""
        return self.kept.difference(plan.periods[min(len(self._past), len(plan.periods) - 1)].served)

    def rank(self, plan: Plan | None) -> tuple[float, float]:
        """Higher is better. Keeping the loads that have power comes before the objective."""
        if plan is None:
            return -math.inf, -math.inf
        dropped = self.dropped(plan)
        nodes = [node for node in self._scenario.network.nodes if node.id in dropped] if dropped else ()
        lost = sum(self._scenario.weight_of(node) * node.p_kw + self.least_term for node in nodes)
        return -lost, float(f"{plan.objective:.11g}")

    def choice(self) -> Plan | None:
        """The plan to return. It uses the tolerance for voltage only to keep loads or spare a high cost."""
        best, tolerated = self.best, self._tolerated
        if best and tolerated and self.rank(best)[0] == self.rank(tolerated)[0]:
            loss = self._scenario.demand_worth() + tolerated.added_to_objective - tolerated.objective
            return tolerated if tolerated.objective - best.objective > _HIGH_COST * loss else best
        return max(best, tolerated, key=self.rank)


def keeps_the_rules(result: CheckResult) -> bool:
    """Whether the plan is valid in the linear model, and under the user's rules."""
    return not any(
        violation.rule in RULES or violation.equation == OWN_RULE for violation in result.violations
    )

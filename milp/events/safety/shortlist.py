"""The plans of one problem that a fuller check has judged, and the best of them."""

import math
import time

from pydantic import JsonValue

from ....core.checking.checker import CheckResult, Violation
from ....core.checking.rules import RULES
from ....core.model.plan import Plan
from ....core.physics.verdict import FullerCheck
from ...certificate import least_term
from ...portfolio.optimising import Problem

_HIGH_COST = 0.1  # as a share of the loss


class Shortlist:
    """`best` has passed. With `may_drop`, it need not serve all the loads that the problem keeps."""

    def __init__(self, problem: Problem, fuller: FullerCheck, may_drop: bool) -> None:
        self._scenario, self._fuller, self._may_drop = problem.scenario, fuller, may_drop
        self._past = problem.history.periods if problem.history else ()
        self.kept = {*map(str, problem.keep_served), *(self._past[-1].served if self._past else ())}
        self.least_term = least_term(problem.scenario)
        self.best: Plan | None = None
        self._leaning: Plan | None = None  # the best that passes only by the tolerance for voltage
        self._lossless_objective = -math.inf  # of the best that keeps the rules of the linear model
        self.cause: Violation | None = None  # why that one fails

    def judge(self, plan: Plan, shares_cores: bool = False) -> CheckResult:
        """Check a plan on the scenario itself, and keep it if it passes and is the best.

        A check that `shares_cores` with a search takes about half as long again.
        """
        before_s, result = time.monotonic(), self._fuller.check(plan)
        check_s = (time.monotonic() - before_s) / (1.5 if shares_cores else 1)
        self._fuller.longest_check_s = max(self._fuller.longest_check_s, check_s)
        plan = plan.model_copy(update={"objective": result.objective})
        if result.objective >= self._lossless_objective and keeps_the_rules(result):
            self._lossless_objective, self.cause = result.objective, next(iter(result.violations), None)
        if plan.periods[: len(self._past)] != self._past or (self.dropped(plan) and not self._may_drop):
            return result
        if result.valid and not self.beats(plan):
            self.best = plan
        elif result.violations and all(map(self._fuller.tolerates, result.violations)):
            self._leaning = max(plan, self._leaning or plan, key=self._rank)
        return result

    def beats(self, plan: Plan, or_equals: bool = False) -> bool:
        """Whether the best plan is better than that one."""
        if self.best is None:
            return False
        return (
            self._rank(self.best) >= self._rank(plan)
            if or_equals
            else self._rank(self.best) > self._rank(plan)
        )

    def dropped(self, plan: Plan) -> set[str]:
        """The kept loads that it does not serve in the first open period."""
        return self.kept.difference(plan.periods[min(len(self._past), len(plan.periods) - 1)].served)

    def _rank(self, plan: Plan) -> tuple[float, float]:
        """Loads that have power come before the objective."""
        dropped = self.dropped(plan)
        nodes = [node for node in self._scenario.network.nodes if node.id in dropped] if dropped else ()
        lost = sum(node.weight * node.p_kw + self.least_term for node in nodes)
        return -lost, float(f"{plan.objective:.11g}")

    def choice(self) -> Plan | None:
        """The tolerance allows for the check's own error, so a plan leans on it only to spare a high cost."""
        best, leaning = self.best, self._leaning
        if best is None or leaning is None:
            return best or leaning
        if self._rank(best)[0] != self._rank(leaning)[0]:
            return max(best, leaning, key=self._rank)
        loss = self._scenario.demand_worth() - leaning.objective
        return leaning if leaning.objective - best.objective > _HIGH_COST * loss else best

    def cost_of(self, plan: Plan) -> dict[str, JsonValue]:
        """What safety has cost that plan, for its settings."""
        cost = float(f"{max(self._lossless_objective - plan.objective, 0):.10g}")
        cause = str(self.cause) if cost and self.cause else None
        return {"lossless_objective": self._lossless_objective, "cost": cost, "cause": cause}


def keeps_the_rules(result: CheckResult) -> bool:
    """Whether the plan is valid in the linear model."""
    return not any(violation.rule in RULES for violation in result.violations)

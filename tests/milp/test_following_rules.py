"""A large storm's plan is adapted to a rule at once, and not searched for from nothing."""

import math

import pytest

from gridmend.core import check
from gridmend.core.user_rules.reading import read_rules
from gridmend.milp.budget import Budget
from gridmend.milp.portfolio.following_rules import RuleFollower
from gridmend.milp.problem import frame_problem
from gridmend.milp.state import SearchState
from support.cases import case

SCENARIO, PLAN = case("lei-123")


def precedence(m):
    _, then, first, *_ = check(SCENARIO, PLAN).outcome.repairs
    for t in m.periods:
        for crew in SCENARIO.crews:
            m.require(m.at(crew.id, then, t) <= m.repaired(first, t))


def less_power(m):
    unit = SCENARIO.generators[0]
    for t in range(5, 9):
        m.require(m.output_kw(unit.id, t) <= 0.6 * unit.p_max_kw)


@pytest.mark.parametrize("rule", [precedence, less_power])
def test_the_first_plan_under_a_mild_rule_is_nearly_as_good(rule):
    assert not check(SCENARIO, PLAN, rules=[rule]).valid
    budget = Budget(math.inf, work_s=40)
    state = SearchState(frame_problem(SCENARIO, rules=read_rules(SCENARIO, [rule])), 1e-4, budget)
    state.also_search_without_rules(frame_problem(SCENARIO)).offer_given(PLAN.periods)
    follower = RuleFollower(state, budget, 0, leads=True)
    while state.best is None:
        follower.step(0.05)
    assert state.objective > 0.95 * PLAN.objective and budget.used_s < 10

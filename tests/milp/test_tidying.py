import pytest

from gridmend.core import History, check
from gridmend.core.model.plan import switch_actions
from gridmend.milp.budget import Budget
from gridmend.milp.portfolio.tidying import tidy
from gridmend.milp.problem import frame_problem
from gridmend.milp.state import SearchState
from support.cases import case


def tidied(name):
    scenario, reference = case(name)
    budget = Budget(600, work_s=5)
    state = SearchState(frame_problem(scenario), 0, budget)
    state.offer(reference.periods)
    tidy(state, budget)
    return scenario, reference, History(periods=state.best.periods)


def charged_kw(plan):
    return -sum(min(source.p_kw, 0) for period in plan.periods for source in period.sources.values())


@pytest.mark.parametrize("name", ["lei-33", "lei-123"])
def test_the_objective_stays_with_less_switching_and_charging(name):
    scenario, reference, plan = tidied(name)
    verdict = check(scenario, plan)
    assert verdict.valid and verdict.objective >= reference.objective
    assert len(switch_actions(scenario, plan)) < len(switch_actions(scenario, reference))
    assert charged_kw(plan) <= charged_kw(reference) + 1e-3


@pytest.mark.parametrize("number", range(1, 9))
def test_no_operation_that_is_left_can_be_undone(number):
    scenario, _, plan = tidied(f"small-0{number}")
    actions = switch_actions(scenario, plan)
    assert actions
    for start, branch, _ in actions:
        stop = next((t for t, other, _ in actions if other == branch and t > start), scenario.periods + 1)
        periods = tuple(
            period.model_copy(update={"closed": tuple(set(period.closed) ^ {branch})})
            if start <= t < stop
            else period
            for t, period in enumerate(plan.periods, start=1)
        )
        assert not check(scenario, History(periods=periods)).valid

"""The final pass over the best plan: the same objective, with less for switches and sources to do."""

from contextlib import suppress

import numpy as np

from ...core.checking.outcome import repairs_along
from ...core.model.crew_clock import Route
from ...core.model.plan import History, Period, switch_actions
from ...core.model.scenario import Scenario
from ..branch_and_bound.tree import Tree
from ..budget import Budget, OutOfTime
from ..editing.layout import SectionLayout
from ..editing.resting import rested
from ..lp.set_points import complete, redispatch
from ..model.program import ONE, ZERO, TooLarge
from ..model.propagation import narrow_flows
from ..model.recovery import RecoveryModel
from ..state import Incumbent, SearchState
from .ties import serve_sooner

_LINK_PERIODS_PER_WINDOW = 450
_SECONDS_PER_NODE_PERIOD = 2e-4
_RESTING_S_PER_NODE_PERIOD, _LONGEST_OVERRUN_S = 2e-5, 2.0


def tidying_time_s(scenario: Scenario, time_limit_s: float) -> float:
    """The time to keep back for `tidy`."""
    return min(
        1.0 + _SECONDS_PER_NODE_PERIOD * len(scenario.network.nodes) * scenario.periods, 0.1 * time_limit_s
    )


def tidy(state: SearchState, budget: Budget) -> None:
    """Give the best plan as few operations, and then as little charging, as the budget finds.

    Then spare its sources needless moves, starts and stops. That is done whatever the budget, except on a
    plan so large that it would overrun the time limit by seconds.
    """
    scenario = state.scope.scenario
    resting_s = _RESTING_S_PER_NODE_PERIOD * len(scenario.network.nodes) * scenario.periods
    has_room = resting_s <= max(_LONGEST_OVERRUN_S, budget.left_s)
    with suppress(OutOfTime):
        if scenario.may_shed:
            serve_sooner(state, budget, budget.left_s / 2)
        _switch_less(state, budget)
    if has_room:
        _rest_sources(state)


def _rest_sources(state: SearchState) -> None:
    scope, scenario = state.scope, state.scope.scenario
    if (plan := state.best) is None:
        return
    routes = {crew.id: [period.crews[crew.id].at for period in plan.periods] for crew in scenario.crews}
    layout = SectionLayout(scenario, repairs_along(scenario, routes)[0])

    def may_follow(name: str, route: Route) -> bool:
        decided = scope.decided[name]
        stops = [place for place in route[len(decided) :] if place is not None]
        return (
            route[: len(decided)] == decided
            and set(stops) <= set(scope.places[name])
            and (name not in scope.heading or stops[:1] == [scope.heading[name]])
        )

    periods = rested(layout, plan.periods, may_follow, lambda t, _: t >= scope.first)
    if periods != plan.periods and (other := state.judge(periods)) and other.objective >= plan.objective:
        state.best = other


def _switch_less(state: SearchState, budget: Budget) -> None:
    root, scenario = state.scope, state.scope.scenario
    if (plan := state.best) is None:
        return

    def operations(candidate: Incumbent) -> int:
        return len(switch_actions(scenario, History(periods=candidate.periods)))

    def preferred(present: Incumbent, periods: tuple[Period, ...] | None) -> Incumbent:
        other = state.judge(periods)
        if other and other.objective >= present.objective and operations(other) <= operations(present):
            state.best = present = other
        return present

    length = max(_LINK_PERIODS_PER_WINDOW // max(len(root.grid.topology.links), 1), 3)
    firsts = range(root.first, root.last + 1, length) if root.grid.topology.links else ()
    started_s = budget.used_s
    plan = preferred(plan, redispatch(root, plan.periods, budget))
    redispatch_s = budget.used_s - started_s
    for done, first in enumerate(firsts):
        if budget.left_s < 2 * redispatch_s:
            break
        window = root.around(plan.periods, plan.served, first, min(first + length - 1, root.last))
        seconds = (budget.left_s - 2 * redispatch_s) * 0.8 / (len(firsts) - done)
        with suppress(TooLarge):
            model = RecoveryModel(window, budget)
            if (solution := _fewer_operations(model, plan, budget, seconds)) is not None:
                plan = preferred(plan, complete(model, solution, budget))
    if len(firsts) > 1 and budget.left_s > redispatch_s:
        preferred(plan, redispatch(root, plan.periods, budget))


def _fewer_operations(
    model: RecoveryModel, plan: Incumbent, budget: Budget, seconds: float
) -> np.ndarray | None:
    scope, builder = model.scope, model.builder
    states = [set(scope.scenario.initially_closed), *(set(period.closed) for period in plan.periods)]
    switchable = set(scope.scenario.switchable)
    builder.value[:] = [0.0] * len(builder.value)
    present = 0
    for number, link in enumerate(scope.grid.topology.links):
        if link.id not in switchable:
            continue
        columns = [
            int(model.operation.closed[t][number]) if t in scope.window else ONE if link.id in state else ZERO
            for t, state in enumerate(states)
        ]
        for t in range(scope.first, min(scope.last + 2, len(states))):
            present += (link.id in states[t]) != (link.id in states[t - 1])
            operated = builder.column(value=-1)
            for sign in (1, -1):
                builder.row([(columns[t], sign), (columns[t - 1], -sign), (operated, -1)], high=0)
    program, solution = narrow_flows(builder.finish()), None
    tree = Tree(program, model.guide_to_plans(), cutoff=0.99 - present)
    for solution in tree.search(budget, seconds):
        tree.raise_cutoff(float(program.value @ solution) + 0.99)
    return None if solution is None else solution[: len(model.program.value)]

"""Plans that keep a user's rules, made from the best plan without them.

The annealer cannot see a rule's rows, and an exact search that starts from nothing is slow to find a good
plan. So the problem is first solved without the rules. That plan's routes are kept, or changed as little as
the rules demand, and the rest is solved again with the rows. Then more and more is set free.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.checking.checker import CheckResult, referee
from ...core.user_rules.rules import Rules
from ..annealing.operated import operated_periods
from ..branch_and_bound.tree import Tree
from ..budget import Budget, OutOfTime
from ..lp.set_points import complete
from ..model.crews import CrewRoutes
from ..model.decisions import route_column
from ..model.free_crews import FreeCrews
from ..model.guide import Guide
from ..model.program import Builder, TooLarge, ones
from ..model.propagation import narrow_flows
from ..model.recovery import RecoveryModel
from ..model.rule_rows import add_rules
from ..model.scope import Route, Scope
from ..model.sources import SourceRoutes
from ..parameters import WITH_RULES
from ..state import Incumbent, SearchState
from .neighbourhood_search import NeighbourhoodSearch

_SLICE_S = 0.05


class RuleFollower:
    """Takes the annealer's place in the portfolio. Only the one that `leads` starts from the other plan."""

    finished = False

    def __init__(self, state: SearchState, budget: Budget, seed: int, leads: bool) -> None:
        self._state, self._budget = state, budget
        self._neighbourhoods = NeighbourhoodSearch(state, budget, seed)
        self._work = self._stages(leads)

    def step(self, seconds: float) -> None:
        """Go on for about `seconds`."""
        until_s = self._budget.used_s + seconds
        while self._budget.used_s < until_s and not (self._state.settled or self.finished):
            self.finished = next(self._work, True) is True

    def _stages(self, leads: bool) -> Iterator[None]:
        """It yields whenever it can be paused."""
        state, root = self._state, self._state.scope
        start = state.without_rules and state.without_rules.best
        if leads and start and (routes := self._nearest_routes(start)):
            # A rule that sees only routes is kept by the operator's plan for them, which takes no search.
            periods = operated_periods(replace(root, decided=routes, heading={}), start.periods)
            if periods:
                state.offer_given(periods)
            if routes == root.routes_in(start.periods) and not state.judge(start.periods):
                yield from self._dive(_with_fewer_loads(root, start), WITH_RULES.stage_share)
            crews = {crew.id: routes[crew.id] for crew in root.scenario.crews}
            for decided in (routes, {**root.decided, **crews}):
                heading = {unit: site for unit, site in root.heading.items() if decided is not routes}
                yield from self._dive(replace(root, decided=decided, heading=heading), WITH_RULES.stage_share)
        if state.best is None:
            yield from self._dive(root, 0.0)
        while state.best:
            self._neighbourhoods.step(4 * _SLICE_S)
            yield

    def _dive(self, scope: Scope, share: float) -> Iterator[None]:
        """Search the scope until there is a plan and `share` of the time that is left has passed."""
        state, budget = self._state, self._budget
        until_s = budget.used_s + min(share * budget.left_s, WITH_RULES.longest_stage_s)
        with suppress(TooLarge):
            model = RecoveryModel(scope, budget)
            tree = Tree(narrow_flows(model.program), model.guide_to_plans(), state.cutoff)
            while not tree.finished and (state.best is None or budget.used_s < until_s):
                for solution in tree.search(budget, _SLICE_S):
                    state.offer(complete(model, solution, budget))
                    tree.raise_cutoff(state.cutoff)
                tree.raise_cutoff(state.cutoff)
                yield

    def _nearest_routes(self, start: Incumbent) -> dict[str, Route] | None:
        """That plan's routes or, if they break a rule by themselves, routes like them that do not."""
        scope, rules = self._state.scope, self._state.scope.rules
        routes = scope.routes_in(start.periods)
        on_routes = [r for r in rules.requirements if all(d.is_of_routes for d in rules.decisions_in(r.term))]
        rules = Rules(rules.names, tuple(on_routes), rules.maxima)
        result = referee(scope.units.given, start.periods_kw, rules)
        if result.valid:
            return routes
        # With every fault open to every crew this search can take half a minute, so it first has far fewer.
        named = {name for r in on_routes for d in rules.decisions_in(r.term) for name in (d.item, d.place)}
        own = {
            crew.id: tuple(
                fault for fault in scope.places[crew.id] if fault in named or fault in routes[crew.id]
            )
            for crew in scope.scenario.crews
        }
        narrow = replace(scope, places={**scope.places, **own})
        return self._routes_like(start, result, narrow, rules) or self._routes_like(
            start, result, scope, rules
        )

    def _routes_like(
        self, start: Incumbent, result: CheckResult, scope: Scope, rules: Rules
    ) -> dict[str, Route] | None:
        """Routes of the scope that keep those rules, and most of what the plan's own routes gain."""
        builder = Builder(budget := self._budget)
        crews = FreeCrews(builder, scope) if scope.grid.visible.crews else CrewRoutes(builder, scope)
        sources = SourceRoutes(builder, scope)
        add_rules(builder, rules, lambda decision: ones([route_column(decision, crews, sources)]))
        # A repair is valued at the rise in the plan's reward that follows it, and a source at its output.
        rewards = np.array([*result.outcome.rewards, 0.0])
        least = float(np.abs(rewards).max()) / 1000
        for fault, repair in result.outcome.repairs.items():
            for column in crews.repaired[fault][repair.period + 1 :]:
                builder.value[column] += max(rewards[repair.period] - rewards[repair.period - 1], least)
        weight = float(scope.grid.worth.sum() / (scope.grid.demand_kw.sum() or 1.0))
        for presence in sources.fleet:
            for t, period in enumerate(start.periods, start=1):
                decision = period.sources[presence.unit.id]
                if decision.at in presence.connected[t]:
                    builder.value[presence.connected[t][decision.at]] += weight * abs(decision.p_kw)
        program, solution = builder.finish(), None
        repairs = [column for states in crews.repaired.values() for column in states]
        tree = Tree(program, Guide([repairs, np.flatnonzero(program.scaling_step == 0).tolist()]), -np.inf)
        until_s = budget.used_s + min(WITH_RULES.stage_share * budget.left_s, WITH_RULES.longest_stage_s)
        while not tree.finished and (solution is None or budget.used_s < until_s):
            for solution in tree.search(budget, _SLICE_S):
                tree.raise_cutoff(float(program.value @ solution) + least)
        return None if solution is None else crews.routes(solution) | sources.routes(solution)


def _with_fewer_loads(root: Scope, plan: Incumbent) -> Scope:
    """The plan's routes and switches, with new set points and no load served sooner. It is quick to search,
    and enough for a rule that only holds something back."""
    return replace(root.holding(plan.periods, plan.served), must_serve=root.must_serve)


def conflicting(scope: Scope, budget: Budget) -> list[str]:
    """Requirements that no plan keeps together, by name and line. Within the time, none is needless."""
    rules = scope.rules
    labels = [f"{each.name} ({each.line})" for each in rules.requirements]
    needed = list(dict.fromkeys(labels))
    for label in list(needed):
        others = set(needed) - {label}
        rest = tuple(each for each, own in zip(rules.requirements, labels, strict=True) if own in others)
        with suppress(TooLarge, OutOfTime):
            model = RecoveryModel(replace(scope, rules=Rules(rules.names, rest, rules.maxima)), budget, True)
            tree = Tree(model.program, model.guide_to_plans(), -np.inf)
            if next(tree.search(budget, budget.left_s / 2), None) is None and tree.bound == -np.inf:
                needed.remove(label)
    return needed

"""Returning load from mobile sources to the grid, and picking up what later repairs reach.

Periods are taken from the last to the first, and a change is made only if it also stands in the next period.
So nothing goes back and forth, and what is picked up stays served (23).
"""

from collections.abc import Collection, Mapping

from ...core.checking.checker import violations_in_period
from ...core.checking.outcome import Repair, repairs_of
from ...core.model.forest import Forest, connected_parts
from ...core.model.network import Branch
from ...core.model.plan import Period, Plan, SourceDecision
from ...core.model.records import FrozenDict
from ...core.model.scenario import Scenario
from ...core.replanning.service import loads_of
from ..drafts import Draft
from ..model.gates import branch_gates, node_gates

_MOST_TRIED = 30  # loads, one by one, where they do not fit together


def returned_to_grid(scenario: Scenario, plan: Plan) -> tuple[Period, ...]:
    """The plan's periods, with the same routes."""
    repairs = repairs_of(scenario, plan)
    over = {fault.branch: scenario.periods for fault in scenario.damage}
    over |= {name: repair.period for name, repair in repairs.items()}
    over |= {outage.branch: outage.until for outage in scenario.outages}
    gates = branch_gates(scenario, node_gates(scenario))
    ever_served = set(plan.periods[-1].served)
    wanted = [name for name in loads_of(scenario) if name not in ever_served]
    may_stop, may_join = {unit.id for unit in scenario.sources}, {node.id for node in scenario.network.nodes}
    periods: list[Period] = []
    for t in range(scenario.periods, 0, -1):
        closable = {name for name in scenario.switchable if all(over[g] < t for g in gates.get(name, ()))}
        links = [branch for branch in scenario.network.branches if branch.id in closable]
        later = set(periods[-1].closed if periods else ())
        links.sort(key=lambda branch: (branch.id not in later, branch.normally_open, -len(branch.phases)))
        period = _Period(scenario, t, plan.periods[t - 1], may_stop, repairs)
        period.improve(links, wanted, may_join)
        periods.append(period.decisions)
        served = set(period.decisions.served)
        wanted, may_join = (
            [name for name in wanted if name in served],
            period.on_grid(period.decisions.closed),
        )
        may_stop = {name for name, source in period.decisions.sources.items() if not _gives(source)}
    return Draft(scenario, tuple(reversed(periods))).without({})  # a battery that gives less is full sooner


def _gives(source: SourceDecision) -> bool:
    return source.p_kw > 0 or source.q_kvar > 0


class _Period:
    """`decisions` changes only to others that are valid."""

    def __init__(
        self, scenario: Scenario, t: int, decisions: Period, may_stop: set[str], repairs: Mapping[str, Repair]
    ) -> None:
        self._repairs = repairs
        self._scenario, self._t, self.decisions, self._may_stop = scenario, t, decisions, may_stop

    def improve(self, links: list[Branch], wanted: list[str], may_join: set[str]) -> None:
        """Try everything at once, also from the normal state, and then one thing at a time."""
        ways = self._ways_to_grid(links, {*self.decisions.served, *wanted} & may_join)
        joined = {*self.decisions.closed, *(name for way in ways for name in way)}
        if self._try(joined, self._may_stop, wanted) or self._try(
            self._normal(links, joined), self._may_stop, wanted
        ):
            return
        for way in ways:
            closed = {*self.decisions.closed, *way}
            newly = self.on_grid(closed) - self.on_grid(self.decisions.closed)
            there = {name for name, source in self.decisions.sources.items() if source.at in newly}
            if not self._try(closed, there & self._may_stop, ()):
                self._try(closed, (), ())
        for name in sorted(name for name in self._may_stop if _gives(self.decisions.sources[name])):
            self._try(self.decisions.closed, [name], ())
        if not self._try(self.decisions.closed, (), wanted):
            on_grid = self.on_grid(self.decisions.closed)
            for name in [name for name in wanted if name in on_grid][:_MOST_TRIED]:
                self._try(self.decisions.closed, (), [name])

    def _parts(self, closed: Collection[str]) -> Forest:
        network, opened = self._scenario.network, set(self._scenario.switchable).difference(closed)
        return connected_parts(network, opened, [None, *(each.node for each in network.substations)])

    def on_grid(self, closed: Collection[str]) -> set[str]:
        """The nodes that a substation reaches over those links."""
        parts = self._parts(closed)
        return {node.id for node in self._scenario.network.nodes if parts.find(node.id) == parts.find(None)}

    def _ways_to_grid(self, links: list[Branch], loads: set[str]) -> list[list[str]]:
        """For each island with one of those loads, the open links to it. Those listed first are preferred."""
        parts = self._parts(self.decisions.closed)
        ways: dict[object, list[str]] = {parts.find(None): []}
        ends = [(link.id, parts.find(link.from_node), parts.find(link.to_node)) for link in links]
        while step := next((each for each in ends if (each[1] in ways) != (each[2] in ways)), None):
            name, near, far = step if step[1] in ways else (step[0], step[2], step[1])
            ways[far] = [*ways[near], name]
        with_loads = {parts.find(name) for name in loads}
        return [way for island, way in ways.items() if way and island in with_loads]

    def _normal(self, links: list[Branch], closed: set[str]) -> set[str]:
        """Those links, with ties opened where a normally closed link can take over."""
        parts, whole = self._parts(()), self._parts(closed)
        inside = [link for link in links if whole.find(link.from_node) == whole.find(link.to_node)]
        inside.sort(key=lambda link: (link.normally_open, link.id not in closed))
        return {link.id for link in inside if parts.join(link.from_node, link.to_node)}

    def _try(self, closed: Collection[str], stop: Collection[str], pick_up: Collection[str]) -> bool:
        """Close those links, and of what is then on the grid stop those sources and pick up those loads."""
        now, on_grid = self.decisions, self.on_grid(closed)
        stopped = {
            name: SourceDecision(at=source.at, p_kw=min(source.p_kw, 0.0))
            for name, source in now.sources.items()
            if name in stop and source.at in on_grid and _gives(source)
        }
        added = tuple(name for name in pick_up if name in on_grid and name not in now.served)
        if not stopped and not added and set(closed) == set(now.closed):
            return True
        changed = Period(
            crews=now.crews,
            sources=FrozenDict(now.sources | stopped),
            closed=tuple(name for name in self._scenario.switchable if name in closed),
            served=now.served + added,
        )
        if is_valid := not violations_in_period(self._scenario, self._t, changed, self._repairs):
            self.decisions = changed
        return is_valid

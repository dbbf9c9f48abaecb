"""What a plan leaves unrepaired or dark, and why."""

from functools import cached_property

from ...core.checking.checker import violations_in_period
from ...core.checking.outcome import RESOURCE_TOLERANCE, last_repair
from ...core.model.forest import Forest
from ...core.model.network import Node
from ...core.model.scenario import Crew, Damage
from ..narration import listing
from ..recovery import Recovery
from .sheet import Cell, Sheet

_MOST_TRIED = 100  # loads on a live grid, each of which takes a power flow


def outstanding_sheet(recovery: Recovery) -> Sheet:
    """Faults, and then loads."""
    scenario, served, loads = recovery.scenario, set(recovery.periods[-1].served), _DarkLoads(recovery)
    rows: list[tuple[Cell, ...]] = [
        ("Fault", fault.branch, None, _why_unrepaired(recovery, fault))
        for fault in scenario.damage
        if fault.branch not in recovery.outcome.repairs
    ]
    rows += [
        ("Load", node.id, recovery.rounded(node.p_kw), loads.why_dark(node))
        for node in scenario.network.nodes
        if (node.p_kw or node.q_kvar) and node.id not in served
    ]
    return Sheet("Outstanding", ("Kind", "Item", "kW", "Why"), rows)


def _why_unrepaired(recovery: Recovery, fault: Damage) -> str:
    scenario, used = recovery.scenario, recovery.outcome.resources_used
    crews = [crew for crew in scenario.crews if scenario.crew_travel(crew.depot, fault.branch) is not None]
    if not crews:
        return "No crew can reach it."
    crews = [c for c in crews if used[c.id] + fault.resources <= c.capacity + RESOURCE_TOLERANCE]
    if not crews:
        return f"It needs resources of {fault.resources:g}, which no crew that can reach it has left."
    if not any(_has_time(recovery, crew, fault) for crew in crews):
        return "No crew with the resources can finish it, after its other repairs, before the plan ends."
    return "A crew is free for it, but the plan does not send one. `solve --finish-repairs` does."


def _has_time(recovery: Recovery, crew: Crew, fault: Damage) -> bool:
    busy_until, place = last_repair(crew, recovery.outcome.repairs)
    travel = recovery.scenario.crew_travel(place, fault.branch)
    return travel is not None and busy_until + travel + fault.periods_for(crew.id) <= recovery.elapsed


class _DarkLoads:
    """The feeder in the plan's last period."""

    def __init__(self, recovery: Recovery) -> None:
        self._recovery, self._last, self._tried = recovery, recovery.elapsed, 0
        self._supply = {node: island for island in recovery.live_islands(self._last) for node in island.nodes}

    def why_dark(self, load: Node) -> str:
        recovery, island = self._recovery, self._supply.get(load.id)
        if island is None:
            return self._why_cut_off(load.id)
        live = recovery.live_phases[self._last].get(load.id, load.phases)
        if dead := [phase for phase in load.phases if phase not in live]:
            return f"It needs phase {' and '.join(dead)}, not live there."
        if island.supply >= len(recovery.substations):
            return f"It is in the {island.name[0].lower()}{island.name[1:]}, whose power goes to other loads."
        self._tried += 1
        if self._tried > _MOST_TRIED:
            return "Its line is live, but the plan does not pick it up."
        last = recovery.periods[self._last]
        with_it = last.model_copy(update={"served": (*last.served, load.id)})
        for found in violations_in_period(recovery.scenario, self._last, with_it, recovery.outcome.repairs):
            what = (
                f"overload {found.item}"
                if found.rule == "rating"
                else f"take {found.item} below its voltage limit"
            )
            return f"Serving it would {what}."
        return "It would fit in the last period, but the plan does not pick it up."

    @cached_property
    def _sections(self) -> Forest:
        """What could be joined in the last period."""
        recovery, sections = self._recovery, Forest(self._recovery.substations)
        for branch in recovery.scenario.network.branches:
            if branch.id not in self._broken:
                sections.join(branch.from_node, branch.to_node)
        return sections

    @cached_property
    def _broken(self) -> set[str]:
        faults = (fault.branch for fault in self._recovery.scenario.damage)
        return {branch for branch in faults if not self._recovery.is_repaired(branch, self._last)}

    @cached_property
    def _faults_around(self) -> dict[object, list[str]]:
        around: dict[object, list[str]] = {}
        for branch in self._recovery.scenario.network.branches:
            ends = {self._sections.find(branch.from_node), self._sections.find(branch.to_node)}
            for section in ends if len(ends) == 2 else ():
                around.setdefault(section, []).append(branch.id)
        return around

    def _why_cut_off(self, node: str) -> str:
        section, substations = self._sections.find(node), self._recovery.substations
        if substations and section == self._sections.find(substations[0]):
            return "A switch on every way to it is left open."
        if faults := self._faults_around.get(section):
            return f"It is cut off by {listing(faults)}, not repaired in time."
        return "No branch leads to it from a substation."

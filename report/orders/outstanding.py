"""What a plan leaves unrepaired or dark, and why."""

import math
from functools import cached_property

from ...core.checking.checker import violations_in_period
from ...core.checking.outcome import (
    RESOURCE_TOLERANCE,
    last_repair,
    soonest_finish,
    still_unisolated,
    work_counts,
)
from ...core.model.dead_sections import dead_nodes
from ...core.model.forest import Forest, connected_parts
from ...core.model.network import Node
from ...core.model.scenario import Crew, Damage
from ...core.replanning.service import isolating_links
from ..clock import in_words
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
    if fault.available_from > recovery.elapsed:
        return f"Work there cannot start until {in_words(scenario, fault.available_from)}."
    in_time = [crew for crew in crews if _earliest_finish(recovery, crew, fault) <= recovery.elapsed]
    if not in_time:
        return "No crew with the resources can finish it, after its other repairs, before the plan ends."
    if not any(work_counts(crew, fault, int(_earliest_finish(recovery, crew, fault))) for crew in in_time):
        return "No crew with the resources can finish it, after its other repairs, before its shift ends."
    return "A crew is free for it, but the plan does not send one. `solve --finish-repairs` does."


def _earliest_finish(recovery: Recovery, crew: Crew, fault: Damage) -> float:
    busy_until, place = last_repair(crew, recovery.outcome.repairs)
    travel = recovery.scenario.crew_travel(place, fault.branch)
    return math.inf if travel is None else soonest_finish(crew, fault, busy_until, travel)


class _DarkLoads:
    """The feeder in the plan's last period."""

    def __init__(self, recovery: Recovery) -> None:
        self._recovery, self._last, self._tried = recovery, recovery.elapsed, 0
        closed = recovery.periods[-1].closed
        self._unisolated = still_unisolated(recovery.scenario, recovery.outcome.repairs, self._last, closed)
        self._dead = dead_nodes(recovery.scenario, self._unisolated)
        self._supply = {node: island for island in recovery.live_islands(self._last) for node in island.nodes}

    def why_dark(self, load: Node) -> str:
        recovery, island = self._recovery, self._supply.get(load.id)
        if load.id in self._dead:
            return f"No switch parts it from the fault on {self._dead[load.id][-1]}, not repaired in time."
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
    def _blocked(self) -> dict[str, str]:
        """The branches that must be open in the last period, each with the fault or outage that is why."""
        scenario = self._recovery.scenario
        out = [f.branch for f in scenario.damage if not self._recovery.is_repaired(f.branch, self._last)]
        out += [outage.branch for outage in scenario.outages if outage.until >= self._last]
        return isolating_links(scenario, self._unisolated) | {branch: branch for branch in out}

    @cached_property
    def _sections(self) -> Forest:
        """What could be joined in the last period. None stands for the grid."""
        supplies = [None, *(node for node in self._recovery.substations if node not in self._dead)]
        return connected_parts(self._recovery.scenario.network, self._blocked, supplies)

    @cached_property
    def _causes_around(self) -> dict[object, dict[str, None]]:
        around: dict[object, dict[str, None]] = {}
        for branch in self._recovery.scenario.network.branches:
            ends = {self._sections.find(branch.from_node), self._sections.find(branch.to_node)}
            for section in ends if len(ends) == 2 else ():
                around.setdefault(section, {})[self._blocked[branch.id]] = None
        return around

    def _why_cut_off(self, node: str) -> str:
        scenario, section = self._recovery.scenario, self._sections.find(node)
        if section == self._sections.find(None):
            return "A switch on every way to it is left open."
        causes, until = self._causes_around.get(section, {}), {o.branch: o.until for o in scenario.outages}
        faults = [branch for branch in causes if branch not in until]
        reasons = [f"{listing(faults)}, not repaired in time"] if faults else []
        reasons += [
            f"the outage of {branch}, until {in_words(scenario, until[branch] + 1)}"
            for branch in causes
            if branch in until
        ]
        if reasons:
            return f"It is cut off by {', and by '.join(reasons)}."
        return "No branch leads to it from a substation."

"""What a plan leaves unrepaired, dark or out of its normal state, and why."""

import math
from collections.abc import Iterator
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
from ...core.replanning.field import supplies
from ...core.replanning.service import isolating_links
from ..clock import in_words, outage_ends
from ..narration import listing
from ..recovery import Recovery
from .sheet import Cells, Sheet

_MOST_TRIED = 100  # to tell why a load on a live line is dark takes a power flow, so only so many are tried


def outstanding_sheet(recovery: Recovery) -> Sheet:
    """Faults, then loads, and then all else that is not back to normal."""
    scenario, served, loads = recovery.scenario, recovery.with_power[-1], _DarkLoads(recovery)
    rows: list[Cells] = [
        ("Fault", fault.branch, None, _why_unrepaired(recovery, fault))
        for fault in scenario.damage
        if fault.branch not in recovery.outcome.repairs
    ]
    rows += [
        ("Load", node.id, recovery.rounded(node.p_kw), loads.why_dark(node))
        for node in scenario.network.nodes
        if (node.p_kw or node.q_kvar or node.customers) and node.id not in served
    ]
    return Sheet("Outstanding", ("Kind", "Item", "kW", "Why"), [*rows, *_not_normal(recovery)])


def _not_normal(recovery: Recovery) -> Iterator[Cells]:
    """The outages, switches, lines, substations and sources that the last step leaves out of normal."""
    scenario, state, blocks, last = recovery.scenario, recovery.field[-1], recovery.blocks, recovery.elapsed
    outages, repairs = {outage.branch: outage for outage in scenario.outages}, recovery.outcome.repairs
    planned_open = set(scenario.switchable).difference(recovery.periods[-1].closed)
    for name, link in blocks.links.items():
        kind, is_open = "Switch" if link.switch else "Line", name in state.opened
        if name in outages and outages[name].until >= last:
            yield "Outage", name, None, f"It is out {outage_ends(scenario, outages[name])}."
        elif name in state.uncleared:
            if name in repairs:
                yield kind, name, None, "Its repair ends with the plan, so it is not back in service."
        elif name in planned_open and not is_open:
            yield kind, name, None, "It is repaired, but its section is still isolated."
        elif is_open != (link.switch and link.normally_open):
            why = "It is open, and is normally closed." if is_open else "It is closed, and is normally open."
            yield kind, name, None, why if link.switch else "Its jumpers are still lifted."
    yield from (("Substation", node, None, "It is switched off.") for node in sorted(state.substations_off))
    on_grid = blocks.reach(supplies(scenario, blocks, state)[0], state.opened)
    for source in scenario.sources:
        if source.id in state.generation_off:
            yield "Source", source.id, None, "It is still disconnected."
        elif (node := state.running.get(source.id)) and not (source.fixed and blocks.of[node] in on_grid):
            p_kw = recovery.rounded(recovery.periods[-1].sources[source.id].p_kw)
            where = "on the grid" if blocks.of[node] in on_grid else "in a microgrid"
            yield "Source", source.id, p_kw, f"It still runs at {node}, {where}."


def _why_unrepaired(recovery: Recovery, fault: Damage) -> str:
    scenario, used = recovery.scenario, recovery.outcome.resources_used
    crews = [crew for crew in scenario.crews if scenario.crew_travel(crew.depot, fault.branch) is not None]
    if not crews:
        return "No crew can reach it."
    crews = [c for c in crews if used[c.id] + fault.resources <= c.most_resources + RESOURCE_TOLERANCE]
    if not crews:
        return f"It needs resources of {fault.resources:g}, which no crew that can reach it has left."
    if fault.available_from > recovery.elapsed:
        return f"Work there cannot start until {in_words(scenario, fault.available_from)}."
    in_time = [crew for crew in crews if _earliest_finish(recovery, crew, fault) <= recovery.elapsed]
    if not in_time:
        return "No crew with the resources can finish it, after its other repairs, before the plan ends."
    if not any(work_counts(crew, fault, int(_earliest_finish(recovery, crew, fault))) for crew in in_time):
        return "No crew with the resources can finish it, after its other repairs, before its shift ends."
    advice = " `solve --finish-repairs` does." * (not scenario.is_real)
    return f"A crew is free for it, but the plan does not send one.{advice}"


def _earliest_finish(recovery: Recovery, crew: Crew, fault: Damage) -> float:
    busy_until, place = last_repair(crew, recovery.outcome.repairs)
    travel = recovery.scenario.crew_travel(place, fault.branch)
    return math.inf if travel is None else soonest_finish(crew, fault, busy_until, travel)


class _DarkLoads:
    """Finds the reason for which a load is dark in the plan's last period."""

    def __init__(self, recovery: Recovery) -> None:
        self._recovery, self._last, self._tried = recovery, recovery.elapsed, 0
        closed = recovery.periods[-1].closed
        self._unisolated = still_unisolated(recovery.scenario, recovery.outcome.repairs, self._last, closed)
        self._dead = dead_nodes(recovery.scenario, self._unisolated)
        self._supply = {node: island for island in recovery.live_islands(self._last) for node in island.nodes}

    def why_dark(self, load: Node) -> str:
        recovery, island = self._recovery, self._supply.get(load.id)
        if load.id in self._dead:
            fault = self._dead[load.id][-1]
            if recovery.is_repaired(fault, self._last):
                return f"No switch parts it from {fault}, which is repaired but not back in service."
            return f"No switch parts it from the fault on {fault}, not repaired in time."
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
            if found.rule == "rating":
                return f"Serving it would overload {found.item}."
            return f"Serving it would take {found.item} below its voltage limit."
        return "It would fit in the last period, in the linear model, but the plan does not pick it up."

    @cached_property
    def _blocked(self) -> dict[str, str]:
        """The branches that must be open in the last period, each with the fault or outage to blame."""
        scenario = self._recovery.scenario
        out = [f.branch for f in scenario.damage if not self._recovery.is_repaired(f.branch, self._last)]
        out += [outage.branch for outage in scenario.outages if outage.until >= self._last]
        return isolating_links(scenario, self._unisolated) | {branch: branch for branch in out}

    @cached_property
    def _parts(self) -> Forest:
        """The parts that switching could join in the last period. The grid's part also holds None."""
        roots = [None, *(node for node in self._recovery.substations if node not in self._dead)]
        return connected_parts(self._recovery.scenario.network, self._blocked, roots)

    @cached_property
    def _causes_around(self) -> dict[object, dict[str, None]]:
        """For each of those parts, the faults and outages at its edge."""
        around: dict[object, dict[str, None]] = {}
        for branch in self._recovery.scenario.network.branches:
            ends = {self._parts.find(branch.from_node), self._parts.find(branch.to_node)}
            for part in ends if len(ends) == 2 else ():
                around.setdefault(part, {})[self._blocked[branch.id]] = None
        return around

    def _why_cut_off(self, node: str) -> str:
        scenario, part = self._recovery.scenario, self._parts.find(node)
        if part == self._parts.find(None):
            return "A switch on every way to it is left open."
        causes, outages = self._causes_around.get(part, {}), {o.branch: o for o in scenario.outages}
        faults = [branch for branch in causes if branch not in outages]
        reasons = [f"{listing(faults)}, not repaired in time"] if faults else []
        reasons += [
            f"the outage of {branch}, {outage_ends(scenario, outages[branch])}"
            for branch in causes
            if branch in outages
        ]
        if reasons:
            return f"It is cut off by {', and by '.join(reasons)}."
        return "No branch leads to it from a substation."

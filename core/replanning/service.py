"""Who has had power when, over all the plans of one event."""

from collections.abc import Collection, Sequence
from itertools import groupby

from ..checking.phases import live_phases, running_sources
from ..checking.powerflow import Island, PowerFlow, power_flow
from ..model.dead_sections import dead_nodes
from ..model.handover import Handover, Interruption
from ..model.network import Branch
from ..model.plan import Period, SourceDecision
from ..model.scenario import Scenario

MOMENTARY_MINUTES = 5  # IEEE 1366 counts an interruption as sustained if it lasts longer


def loads_of(scenario: Scenario) -> list[str]:
    """The nodes that have a load."""
    return [node.id for node in scenario.network.nodes if node.p_kw or node.q_kvar]


def customer_nodes(scenario: Scenario) -> list[str]:
    """The nodes that have a load, or customers who draw nothing."""
    return [node.id for node in scenario.network.nodes if node.p_kw or node.q_kvar or node.customers]


def isolating_links(scenario: Scenario, faults: Collection[Branch]) -> dict[str, str]:
    """The links that touch the dead section of one of those faults, each with such a fault."""
    dead, switchable = dead_nodes(scenario, faults), set(scenario.switchable)
    links = (branch for branch in scenario.network.branches if dead and branch.id in switchable)
    return {link.id: dead[end][-1] for link in links for end in (link.from_node, link.to_node) if end in dead}


def live_islands(flow: PowerFlow, running: Collection[str]) -> list[Island]:
    """The islands that a substation feeds, and the microgrids in which some source is `running`."""
    return [
        island
        for island in flow.islands
        if island.energised and (island.substations or any(name in running for name in island.sources))
    ]


def live_nodes(flow: PowerFlow, running: Collection[str]) -> list[str]:
    """The nodes of the live islands."""
    return [node for island in live_islands(flow, running) for node in island.nodes]


def flow_once_isolated(scenario: Scenario) -> PowerFlow:
    """The feeder as the scenario starts, with the switches round its faults open."""
    opened = isolating_links(scenario, scenario.unisolated_faults)
    start = Period(
        sources={source.id: SourceDecision(at=source.start) for source in scenario.sources},
        closed=tuple(link for link in scenario.initially_closed if link not in opened),
    )
    return power_flow(scenario, 1, start, scenario.unisolated_faults)


def spared_loads(scenario: Scenario) -> set[str]:
    """The loads that still have power as the scenario starts, once its faults are isolated."""
    flow, handover = flow_once_isolated(scenario), scenario.handover
    live = set(live_nodes(flow, handover.running if handover else ()))
    unserved = set(loads_of(scenario)).difference(handover.served) if handover else ()
    return live.intersection(customer_nodes(scenario)).difference(unserved)


def with_power(scenario: Scenario, periods: Sequence[Period], flows: Sequence[PowerFlow]) -> list[set[str]]:
    """By period, the nodes whose customers have power.

    A plan may list a load as served while it has no demand, wherever it lies, and need not list a node that
    never has any. Those have power if their phases are live.
    """
    nodes, loads = {node.id: node for node in scenario.network.nodes}, set(loads_of(scenario))
    unloaded, found = set(customer_nodes(scenario)) - loads, []
    for t, (period, flow) in enumerate(zip(periods, flows, strict=True), start=1):
        powered = loads.intersection(period.served) | unloaded
        if idle := [n for n in powered if n in unloaded or not scenario.profile_of(nodes[n])[t - 1]]:
            live, phases = set(live_nodes(flow, running_sources(period))), {}
            if scenario.network.has_phases:
                phases = next(live_phases(scenario, [period], [flow], first=t)).of_node
            powered -= {
                n for n in idle if n not in live or (n in phases and set(nodes[n].phases) - set(phases[n]))
            }
        found.append(powered)
    return found


def interruptions(
    scenario: Scenario, periods: Sequence[Period], flows: Sequence[PowerFlow]
) -> dict[str, Interruption]:
    """Each load that has lost power in the event, by the end of those periods."""
    handover, spared = scenario.handover or Handover(), spared_loads(scenario)
    served = with_power(scenario, periods, flows)
    on_grid = [own.intersection(live_nodes(flow, ())) for own, flow in zip(served, flows, strict=True)]
    momentary = int(MOMENTARY_MINUTES / 60 / scenario.period_hours + 1e-3)  # periods, as 5 / 60 is rounded

    def since(load: str, holds: list[set[str]], earlier: int | None) -> int | None:
        """The period of the event since which the load has been in every period's set, or None."""
        last_break = next((t for t in range(len(holds), 0, -1) if load not in holds[t - 1]), 0)
        if not last_break and earlier and load in spared:
            return earlier
        return handover.periods_before + last_break + 1 if last_break < len(holds) else None

    found = {}
    for load in customer_nodes(scenario):
        dark, before = [load not in own for own in served], handover.interruptions.get(load)
        if any(dark) or before or load not in spared:
            before = before or Interruption()
            spells = [sum(run) for _, run in groupby([True] * before.dark_for + dark)] if momentary else [0]
            found[load] = Interruption(
                dark_periods=before.dark_periods + sum(dark),
                served_from=since(load, served, before.served_from),
                on_grid_from=since(load, on_grid, before.on_grid_from),
                momentary_periods=before.momentary_periods + sum(n for n in spells[:-1] if n <= momentary),
                dark_for=spells[-1] if spells else 0,
            )
    return found

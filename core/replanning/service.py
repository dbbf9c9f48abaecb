"""Who has had power when, over all the plans of one event."""

from collections.abc import Collection, Sequence

from ..checking.phases import running_sources
from ..checking.powerflow import Island, PowerFlow, power_flow
from ..model.dead_sections import dead_nodes
from ..model.handover import Handover, Interruption
from ..model.network import Branch
from ..model.plan import Period, SourceDecision
from ..model.scenario import Scenario


def loads_of(scenario: Scenario) -> list[str]:
    """The nodes that have a load."""
    return [node.id for node in scenario.network.nodes if node.p_kw or node.q_kvar]


def isolating_links(scenario: Scenario, faults: Collection[Branch]) -> dict[str, str]:
    """The links that touch the dead section of one of those faults, each with such a fault."""
    dead, switchable = dead_nodes(scenario, faults), set(scenario.switchable)
    links = (branch for branch in scenario.network.branches if dead and branch.id in switchable)
    return {link.id: dead[end][-1] for link in links for end in (link.from_node, link.to_node) if end in dead}


def live_islands(flow: PowerFlow, running: Collection[str]) -> list[Island]:
    """Those that a substation energises, or a grid-forming source while one of their sources is `running`."""
    return [
        island
        for island in flow.islands
        if island.energised and (island.substations or any(name in running for name in island.sources))
    ]


def working_sources(period: Period, flow: PowerFlow) -> dict[str, str]:
    """Those with output, and their nodes. Where only followers have any, one more must form their grid."""
    running = running_sources(period)
    for island in live_islands(flow, running):
        if not island.substations and running.keys().isdisjoint(island.grid_forming):
            running[island.grid_forming[0]] = period.place_of(island.grid_forming[0]) or ""
    return running


def substations_off(flow: PowerFlow) -> dict[str, str]:
    """Those that no open switch parts from a fault, each with such a fault."""
    return {node: island.faults[0] for island in flow.islands if island.faults for node in island.substations}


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
    return live.intersection(handover.served if handover else loads_of(scenario))


def interruptions(
    scenario: Scenario, periods: Sequence[Period], flows: Sequence[PowerFlow]
) -> dict[str, Interruption]:
    """Each load that has lost power in the event, by the end of those periods."""
    handover, spared = scenario.handover or Handover(), spared_loads(scenario)
    served = [set(period.served) for period in periods]
    on_grid = [own.intersection(live_nodes(flow, ())) for own, flow in zip(served, flows, strict=True)]

    def since(load: str, holds: list[set[str]], earlier: int | None) -> int | None:
        """The period of the event from which it has held without a break."""
        last_break = next((t for t in range(len(holds), 0, -1) if load not in holds[t - 1]), 0)
        if not last_break and earlier and load in spared:
            return earlier
        return handover.periods_before + last_break + 1 if last_break < len(holds) else None

    found = {}
    for load in loads_of(scenario):
        dark, before = sum(load not in own for own in served), handover.interruptions.get(load)
        if dark or before or load not in spared:
            before = before or Interruption()
            found[load] = Interruption(
                dark_periods=before.dark_periods + dark,
                served_from=since(load, served, before.served_from),
                on_grid_from=since(load, on_grid, before.on_grid_from),
            )
    return found


def disconnected_loads(scenario: Scenario, periods: Sequence[Period], flows: Sequence[PowerFlow]) -> set[str]:
    """The loads that are off the feeder after those periods, as their line was live before their turn."""
    off = set(scenario.handover.disconnected if scenario.handover else ())
    for period, flow in zip(periods, flows, strict=True):
        off = off.union(live_nodes(flow, running_sources(period))).difference(period.served)
    return off.intersection(loads_of(scenario))

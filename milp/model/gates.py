"""Gates: the faults and outages that must be over before a node has power or a branch carries any.

With isolation by switches, a fault without a switch of its own keeps the sections at both its ends dead.
Nothing flows in an island that holds one, so a plan loses nothing by opening every switch round it. That
makes the rule local: it concerns only the dead section and the branches that touch it.

With isolation by sections, the ends stay dead until the fault is closed. Call a *zone* all that is joined by
branches without a switch or an outage, its faults included. Each of those faults either joins its two ends or
keeps both dead, so one that is open keeps the whole zone dead. Closing a fault as soon as it is repaired then
loses nothing, since the switches round the zone can still be opened. The exception is a fault that would
close a loop, or join two substations, within its zone. That zone can never be live, so the fault stays open.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ...core.model.dead_sections import dead_nodes
from ...core.model.forest import connected_parts
from ...core.model.scenario import Scenario
from .program import ONE, ZERO, Builder

Gates = dict[str, tuple[str, ...]]
Closable = Mapping[str, Sequence[int]]  # whether a branch with a fault or an outage may close, by period


def node_gates(scenario: Scenario) -> Gates:
    """The faults that keep each node dead, for the nodes that have any."""
    faults = scenario.unisolated_faults
    if scenario.isolation != "sections":
        return dead_nodes(scenario, faults)
    zones = connected_parts(scenario.network, set(scenario.switchable) - {fault.id for fault in faults})
    of_zone: dict[object, tuple[str, ...]] = defaultdict(tuple)
    for fault in faults:
        of_zone[zones.find(fault.from_node)] += (fault.id,)
    return {node.id: own for node in scenario.network.nodes if (own := of_zone.get(zones.find(node.id)))}


def closing_faults(scenario: Scenario) -> tuple[frozenset[str], frozenset[str]]:
    """With isolation by sections, the faults that close as soon as they may, and those that stay open."""
    if scenario.isolation != "sections":
        return frozenset(), frozenset()
    network, faults = scenario.network, scenario.unisolated_faults
    joined = connected_parts(network, set(scenario.switchable), [each.node for each in network.substations])
    looping = frozenset(fault.id for fault in faults if not joined.join(fault.from_node, fault.to_node))
    return frozenset(fault.id for fault in faults) - looping, looping


def branch_gates(scenario: Scenario, of_nodes: Gates) -> Gates:
    """For each switchable branch that has any: its own fault or outage, and the gates of its ends."""
    out, gates = scenario.out_of_service, {}
    for branch in scenario.network.branches:
        own = (branch.id,) if branch.id in out else ()
        if own or branch.switch:
            own += (*of_nodes.get(branch.from_node, ()), *of_nodes.get(branch.to_node, ()))
        if own:
            gates[branch.id] = tuple(dict.fromkeys(own))
    return gates


def all_passed(builder: Builder, closable: Closable, gates: Iterable[str], t: int) -> int:
    """A column that can be 1 only if all those branches may close in period `t`."""
    columns = sorted({closable[gate][t] for gate in gates} - {ONE})
    if len(columns) < 2 or ZERO in columns:
        return min(columns, default=ONE)
    passed = builder.column()
    for column in columns:
        builder.row([(passed, 1), (column, -1)], high=0)
    return passed


def only_if(builder: Builder, flows: Iterable[int], condition: int) -> None:
    """Rows that hold each of those columns at 0 unless the Boolean `condition` is 1."""
    for column in flows if condition != ONE else ():
        for sign, most in ((1, builder.high[column]), (-1, -builder.low[column])):
            if most > 0:
                builder.row([(column, sign), (condition, -most)], high=0, conserving=True)

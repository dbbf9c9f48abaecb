"""The state in which the orders leave the feeder in each period.

A plan leaves some of it unsaid, and may open a line that has no switch. The field differs from the plan only
where no served load or running source can tell:

- every switch round a fault's dead section is open, and the damaged line itself is not cut;
- nor is a sound line cut while both its ends are dark: its section is isolated in the same way;
- a switch is open if all the loads behind it would otherwise have to be disconnected;
- generation that cannot be controlled is disconnected where it would be a danger.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from ..checking.event_rules import most_kw
from ..checking.outcome import Outcome, still_unisolated
from ..checking.phases import running_sources
from ..checking.powerflow import POWER_TOLERANCE_KW
from ..model.blocks import Blocks
from ..model.handover import FieldWork, Handover
from ..model.plan import Period
from ..model.scenario import Scenario
from .service import customer_nodes, live_islands, live_nodes, loads_of


class FieldState(NamedTuple):
    """`opened` are the open switches and cut lines, and `uncleared` the faults not yet reported clear."""

    opened: frozenset[str]
    uncleared: frozenset[str]
    substations_off: frozenset[str]
    running: Mapping[str, str]  # each source at work, with its node
    set_points: Mapping[str, complex]  # of those that follow the grid, as kW + j kvar
    disconnected: frozenset[str]  # loads
    generation_off: frozenset[str]


def field_states(
    scenario: Scenario, blocks: Blocks, periods: Sequence[Period], outcome: Outcome
) -> list[FieldState]:
    """The state before any step of the orders, and then the state after the steps of each period."""
    states = [_at_the_start(scenario, blocks)]
    for t, period in enumerate(periods, start=1):
        state = _isolated(scenario, blocks, t, period, outcome, states[-1])
        states.append(_without_unserved_loads(scenario, blocks, period, state))
    if all(unit.controllable for unit in scenario.generators):
        return states
    return [states[0], *_with_generation_off(scenario, blocks, periods, states)]


def _at_the_start(scenario: Scenario, blocks: Blocks) -> FieldState:
    """The state in which the last orders, if any, left the feeder. A new fault has opened nothing yet."""
    handover, over = scenario.handover or Handover(), {o.branch for o in scenario.outages if not o.until}
    if scenario.handover:
        opened = blocks.switches.difference(handover.closed)
    else:
        opened = frozenset(name for name in blocks.switches if blocks.links[name].normally_open) | over
    field = handover.field or _implied_field_work(scenario, handover, blocks, over)
    running = {source.id: source.start for source in scenario.sources if source.id in handover.running}
    followers = (source.id for source in scenario.sources if source.id in running and not source.grid_forming)
    return FieldState(
        opened.union(field.held_open, field.cut),
        frozenset((*(fault.branch for fault in scenario.damage), *field.uncleared)),
        frozenset(handover.substations_off),
        running,
        {name: complex(*field.set_points.get(name, (0, 0))) for name in followers},
        frozenset(handover.disconnected),
        frozenset(field.generation_off),
    )


def _implied_field_work(scenario: Scenario, handover: Handover, blocks: Blocks, over: set[str]) -> FieldWork:
    """The field work that must have been done, for a handover that records none, as in format 2."""
    waiting = over.difference(handover.closed)
    uncleared = waiting.intersection(handover.repaired)
    whole = {
        *(f.id for f in scenario.unisolated_faults),
        *(uncleared if scenario.isolation != "branch" else ()),
    }
    cut = waiting.union(handover.isolated).intersection(blocks.links) - blocks.switches - whole
    return FieldWork(cut=tuple(cut), uncleared=tuple(uncleared))


def _isolated(
    scenario: Scenario, blocks: Blocks, t: int, period: Period, outcome: Outcome, before: FieldState
) -> FieldState:
    """The plan's decisions, with every switch round a dead section opened."""
    repairs, flow = outcome.repairs, outcome.flows[t - 1]
    faults = {fault.id for fault in still_unisolated(scenario, repairs, t, period.closed)}
    opened = set(scenario.switchable).difference(period.closed)
    damaged = (fault.branch for fault in scenario.damage)
    uncleared = frozenset(name for name in damaged if name not in repairs or repairs[name].period >= t)
    lasting = (outage.branch for outage in scenario.outages if outage.until >= t)
    if sound := opened.difference(blocks.switches, before.opened, uncleared, lasting):
        live = {blocks.of[node] for node in live_nodes(flow, running_sources(period))}
        faults.update(line for line in sound if live.isdisjoint(blocks.ends[line]))
    opened -= faults - before.opened
    dead = blocks.sections(faults, opened)
    off = {node for island in flow.islands if island.faults for node in island.substations}
    off.update(each.node for each in scenario.network.substations if blocks.of[each.node] in dead)
    running = {n: at for n, at in _at_work(scenario, t, period, outcome).items() if blocks.of[at] not in dead}
    followers = (source.id for source in scenario.sources if source.id in running and not source.grid_forming)
    return before._replace(
        opened=frozenset(opened | blocks.switches_around(dead)),
        uncleared=uncleared,
        substations_off=frozenset(off),
        running=running,
        set_points={n: complex(period.sources[n].p_kw, period.sources[n].q_kvar) for n in followers},
    )


def _at_work(scenario: Scenario, t: int, period: Period, outcome: Outcome) -> dict[str, str]:
    """The sources with output, and those without that must form a grid or hold the reserve for followers."""
    running, units = running_sources(period), {source.id: source for source in scenario.sources}
    for island in live_islands(outcome.flows[t - 1], running):
        if island.substations:
            continue
        given_kw = sum(max(period.sources[n].p_kw, 0) for n in island.sources if not units[n].grid_forming)
        spare_kw = {
            name: max(most_kw(scenario, units[name], outcome, t) - period.sources[name].p_kw, 0)
            for name in island.grid_forming
        }
        for name in sorted(spare_kw, key=lambda name: -spare_kw[name]):
            held_kw = [kw for other, kw in spare_kw.items() if other in running]
            if not held_kw or sum(held_kw) < scenario.reserve * given_kw - POWER_TOLERANCE_KW:
                running[name] = period.place_of(name) or ""
    return running


def supplies(scenario: Scenario, blocks: Blocks, state: FieldState) -> tuple[list[str], list[str]]:
    """The blocks with a substation that is on, and those with a grid-forming source at work."""
    substations = (each.node for each in scenario.network.substations)
    return (
        [blocks.of[node] for node in substations if node not in state.substations_off],
        [blocks.of[node] for name, node in state.running.items() if name not in state.set_points],
    )


def _without_unserved_loads(
    scenario: Scenario, blocks: Blocks, period: Period, state: FieldState
) -> FieldState:
    """Disconnect loads whose line is live before the plan serves them, by a switch if one will do."""
    unserved = set(loads_of(scenario)).difference(period.served)
    grid, forming = supplies(scenario, blocks, state)
    live = blocks.reach(grid + forming, state.opened)
    needed = {blocks.of[node] for node in customer_nodes(scenario) if node not in unserved}
    needed.update(blocks.of[node] for node in state.running.values())
    unwanted = {blocks.of[node] for node in unserved - state.disconnected}
    # The tree has a root at every supply, so two of its parts may meet at a link that is not in it.
    in_tree = {feed[1] for feed in live.values() if feed}
    needed.update(
        e for n, ends in blocks.ends.items() if n not in state.opened and n not in in_tree for e in ends
    )
    for block, feed in reversed(live.items()):
        for blocks_with in (needed, unwanted):
            if feed and block in blocks_with:
                blocks_with.add(feed[0])
    held, dark = set(), set()
    for block, feed in live.items():
        if feed and feed[0] in dark:
            dark.add(block)
        elif feed and feed[1] in blocks.switches and block in unwanted and block not in needed:
            held.add(feed[1])
            dark.add(block)
    exposed = (node for node in unserved if blocks.of[node] in live and blocks.of[node] not in dark)
    return state._replace(
        opened=state.opened | held, disconnected=(state.disconnected & unserved).union(exposed)
    )


def microgrids(
    blocks: Blocks, grid: Iterable[str], forming: Sequence[str], opened: Container[str]
) -> Iterator[list[str]]:
    """The blocks of each live island without a substation, given those of the supplies."""
    seen = set(blocks.reach(grid, opened)) if forming else set()
    for root in forming:
        if root not in seen:
            island = list(blocks.reach([root], opened))
            seen.update(island)
            yield island


def _with_generation_off(
    scenario: Scenario, blocks: Blocks, periods: Sequence[Period], states: Sequence[FieldState]
) -> Iterator[FieldState]:
    """Switch off uncontrollable generators in dead sections, and in microgrids whose load they could exceed.

    Such a unit stays off for as long as it is in a microgrid, and after that until its line is live.
    """
    homes = {unit.id: blocks.of[unit.start] for unit in scenario.generators if not unit.controllable}
    risks = [
        _could_exceed_load(scenario, blocks, t, periods[t - 1], states[t]) for t in range(1, len(states))
    ]
    barred: list[set[str]] = [set() for _ in risks]
    for name in homes:
        for _, run in groupby(range(len(risks)), lambda index, name=name: name in risks[index]):
            spell = list(run)
            for index in spell if any(risks[index].get(name) for index in spell) else ():
                barred[index].add(name)
    off = states[0].generation_off.intersection(homes)
    for state, too_strong in zip(states[1:], barred, strict=True):
        grid, forming = supplies(scenario, blocks, state)
        live = blocks.reach(grid + forming, state.opened)
        dead = blocks.sections(state.uncleared - state.opened, state.opened)
        off = frozenset(
            name
            for name, home in homes.items()
            if name in too_strong or home in dead or (name in off and home not in live)
        )
        yield state._replace(generation_off=off)


def _could_exceed_load(
    scenario: Scenario, blocks: Blocks, t: int, period: Period, state: FieldState
) -> dict[str, bool]:
    """For each uncontrollable unit in a microgrid, whether all of them there could exceed its net load."""
    left_kw: dict[str, float] = defaultdict(float)
    served = set(period.served)
    for node in (node for node in scenario.network.nodes if node.id in served):
        left_kw[blocks.of[node.id]] += node.p_kw * scenario.profile_of(node)[t - 1]
    for name, kva in state.set_points.items():
        left_kw[blocks.of[state.running[name]]] -= max(kva.real, 0)
    found = {}
    for island in map(set, microgrids(blocks, *supplies(scenario, blocks, state), state.opened)):
        units = [u for u in scenario.generators if not u.controllable and blocks.of[u.start] in island]
        potential_kw = sum(unit.potential_kw(t) for unit in units)
        exceeds = potential_kw > max(sum(left_kw[block] for block in island), 0)
        found |= dict.fromkeys((unit.id for unit in units), exceeds)
    return found

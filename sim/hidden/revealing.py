"""Revealing the truth: how faults, repair times and delays enter the belief as they are found."""

from ..arrays import NEVER, OFF_FEEDER, Arrays, forms_grid, label_blocks, must_be_closed
from ..crew_clock import tick_after
from ..dispatch.dispatcher import Dispatcher
from ..dispatch.orders import expect_source
from ..jit.compiling import inner
from ..state import State, is_patrol_point, node_of_place
from .knowledge import NO_BRANCH, Knowledge, Truth, sections_at_ends


@inner
def begin_belief(
    arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge, truth: Truth
) -> None:
    """Give the patrol points and depots their travel times, and add the faults that were never hidden."""
    for place in range(arrays.fault_slots, arrays.crew_places):
        _copy_travel(arrays, known, truth, place)
    for branch in truth.fault_branch:
        if not arrays.is_untested[branch]:
            _add_fault(arrays, state, dispatcher, known, truth, branch)
    _relink(arrays, known)


@inner
def learn_repair_times(arrays: Arrays, state: State, truth: Truth) -> None:
    """Copy the true times of the repairs at which a crew stands in the coming period."""
    for crew in range(arrays.crews):
        slot = state.crew_place[crew]
        if slot < arrays.faults and state.crew_arrival[crew] <= state.elapsed:
            fault = truth.branch_fault[arrays.fault_branch[slot]]
            for each in range(arrays.crews):
                state.true_repair_periods[each, slot] = truth.repair_periods[each, fault]


@inner
def learn_delays(
    arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge, truth: Truth
) -> bool:
    """Each unit that is due in the coming period arrives, or is found to be a period late.

    Returns whether a source's arrival has become certain, so that the operator can now count on it.
    """
    for crew in range(arrays.crews):
        place = int(state.crew_place[crew])
        if arrays.may_delay_crew[place] and state.crew_arrival[crew] == state.elapsed:
            branch = int(known.place_branch[place])
            if known.crew_delay_seen[branch] < truth.crew_delay[branch]:
                _delay_crews(arrays, state, known, truth, branch)
            else:
                known.crew_delay_is_known[branch] = True
                for other in range(arrays.crew_targets):
                    arrays.may_delay_crew[other] &= known.place_branch[other] != branch
    gained = False
    for source in arrays.mobile_source:
        site = int(state.source_site[source])
        if _is_awaited(arrays, state, dispatcher, source) and state.source_arrival[source] == state.elapsed:
            if known.source_delay_seen[site] < truth.source_delay[site]:
                _delay_sources(arrays, state, dispatcher, known, site)
            else:
                arrays.may_delay_source[site], gained = False, True
    for source in arrays.mobile_source:
        if gained and _is_awaited(arrays, state, dispatcher, source):
            expect_source(arrays, state, dispatcher, source)
    return gained


@inner
def _is_awaited(arrays: Arrays, state: State, dispatcher: Dispatcher, source: int) -> bool:
    """Whether the source is on a journey whose arrival is still uncertain, and so not in the timeline."""
    return dispatcher.source_site[arrays.periods - 1, source] != state.source_site[source]


@inner
def _delay_crews(arrays: Arrays, state: State, known: Knowledge, truth: Truth, branch: int) -> None:
    known.crew_delay_seen[branch] += 1
    for crew in range(arrays.crews):
        if known.place_branch[state.crew_place[crew]] == branch:
            state.crew_arrival[crew] = tick_after(arrays, crew, int(state.crew_arrival[crew]), 1)
    for place in range(arrays.crew_targets):
        if known.place_branch[place] == branch:
            _copy_travel(arrays, known, truth, place)


@inner
def _delay_sources(arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge, site: int) -> None:
    known.source_delay_seen[site] += 1
    for source in arrays.mobile_source:
        if state.source_site[source] == site and _is_awaited(arrays, state, dispatcher, source):
            state.source_arrival[source] += 1
    for origin in range(arrays.source_places):
        arrays.source_travel[origin, site] += origin != site and arrays.source_travel[origin, site] < NEVER


@inner
def _copy_travel(arrays: Arrays, known: Knowledge, truth: Truth, place: int) -> None:
    for other in range(arrays.crew_places):
        if other >= arrays.crew_targets or known.place_branch[other] != NO_BRANCH:
            arrays.crew_travel[other, place] = _believed_travel(arrays, known, truth, other, place)
            arrays.crew_travel[place, other] = _believed_travel(arrays, known, truth, place, other)


@inner
def _believed_travel(arrays: Arrays, known: Knowledge, truth: Truth, origin: int, destination: int) -> int:
    start, end = known.place_branch[origin], known.place_branch[destination]
    row = origin - arrays.crew_targets if start == NO_BRANCH else truth.branch_location[start]
    column = destination - arrays.crew_targets if end == NO_BRANCH else truth.branch_location[end]
    delay = known.crew_delay_seen[end] if NO_BRANCH != end != start else 0
    return min(truth.travel[row, column] + delay, NEVER)


@inner
def reveal(arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge, truth: Truth) -> bool:
    """Add to the belief what is found before the coming period. Returns whether that is anything."""
    if not arrays.untested:
        return False
    _inspect_sections(arrays, state, dispatcher, known)
    _test_energise(arrays, state, dispatcher, known, truth)
    untested, faults = arrays.untested, arrays.faults
    for branch in range(arrays.branches):  # in the order of the branches, which tells nothing hidden
        fault = truth.branch_fault[branch]
        is_called_in = fault >= 0 and truth.call_in[fault] <= state.elapsed
        if arrays.is_untested[branch] and (known.is_examined[branch] or is_called_in):
            arrays.is_untested[branch] = False
            arrays.untested -= 1
            if fault >= 0:
                _add_fault(arrays, state, dispatcher, known, truth, branch)
    if arrays.faults > faults:
        _relink(arrays, known)
    _find_sections_to_patrol(arrays, known)
    return arrays.untested < untested


@inner
def _inspect_sections(arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge) -> None:
    """Examine each branch with an end in a section where a crew has been, or a ready mobile source is."""
    for section in range(known.sections):
        known.is_visited[section] = False
    for crew in range(arrays.crews):
        place = int(state.crew_place[crew])
        if state.crew_arrival[crew] >= state.elapsed:
            continue
        if is_patrol_point(arrays, place):
            known.is_visited[place - arrays.fault_slots] = True
        elif place < arrays.faults:
            for section in sections_at_ends(arrays, known, arrays.fault_branch[place]):
                known.is_visited[section] = True
    for source in arrays.mobile_source:
        node = node_of_place(arrays, dispatcher.source_site[state.elapsed, source])
        is_there = node != OFF_FEEDER and arrays.ready_from[source] <= state.elapsed
        if is_there and arrays.first_neighbour[node] < arrays.first_neighbour[node + 1]:
            known.is_visited[known.node_section[node]] = True
    for branch in range(arrays.branches):
        one, other = sections_at_ends(arrays, known, branch)
        known.is_examined[branch] = known.is_visited[one] or known.is_visited[other]


@inner
def _find_sections_to_patrol(arrays: Arrays, known: Knowledge) -> None:
    for point in range(arrays.fault_slots, arrays.crew_targets):
        arrays.needs_patrol[point] = False
    for branch in range(arrays.branches if arrays.crew_targets > arrays.fault_slots else 0):
        for section in sections_at_ends(arrays, known, branch):
            arrays.needs_patrol[arrays.fault_slots + section] |= arrays.is_untested[branch]


@inner
def _test_energise(
    arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge, truth: Truth
) -> None:
    """Examine each branch that power can reach from a substation or a connected grid-forming source.

    Power spreads block by block through the feeder as it really is, with its hidden faults. It goes on from
    a block only if no fault keeps that block dead.
    """
    for node in range(arrays.nodes):
        known.is_reached[node] = False
    waiting = 0
    for node in arrays.substation_node:
        known.entries[waiting], waiting = node, waiting + 1
    for source in range(arrays.sources):
        node = node_of_place(arrays, dispatcher.source_site[state.elapsed, source])
        if node != OFF_FEEDER and forms_grid(arrays, state.elapsed, source):
            known.entries[waiting], waiting = node, waiting + 1
    while waiting:
        waiting -= 1
        if known.is_reached[known.entries[waiting]]:
            continue
        for node in known.members[: _energise_block(arrays, state, known, truth, known.entries[waiting])]:
            for end in range(arrays.first_neighbour[node], arrays.first_neighbour[node + 1]):
                branch, other = arrays.neighbour_branch[end], arrays.neighbour_node[end]
                known.is_examined[branch] = True
                if not known.is_reached[other] and _conducts(arrays, state, truth, branch):
                    known.entries[waiting], waiting = other, waiting + 1


@inner
def _energise_block(arrays: Arrays, state: State, known: Knowledge, truth: Truth, entry: int) -> int:
    """Examine the block of the node `entry`, up to and including the faults without a switch that bound it.

    Lists its nodes in `known.members`, and returns their number, or 0 if a fault keeps it dead. A repaired
    line that must be closed counts as part of the block.
    """
    known.is_reached[entry], known.members[0], size, at, is_dead = True, entry, 1, 0, False
    while at < size:
        node, at = known.members[at], at + 1
        for end in range(arrays.first_neighbour[node], arrays.first_neighbour[node + 1]):
            branch, other = arrays.neighbour_branch[end], arrays.neighbour_node[end]
            slot = arrays.branch_fault[branch]
            is_repaired = slot >= 0 and state.closable_from[slot] <= state.elapsed
            if arrays.is_link[branch] and not (is_repaired and must_be_closed(arrays, branch)):
                is_dead |= slot >= 0 and arrays.is_unisolated[slot] and not is_repaired
                continue
            known.is_examined[branch] = True
            if truth.branch_fault[branch] >= 0 and not is_repaired:
                is_dead |= known.isolates_by_switches > 0
            elif not known.is_reached[other]:
                known.is_reached[other], known.members[size] = True, other
                size += 1
    return 0 if is_dead else size


@inner
def _conducts(arrays: Arrays, state: State, truth: Truth, branch: int) -> bool:
    """Whether the branch is, or may be, closed in the coming period."""
    slot = int(arrays.branch_fault[branch])
    if slot >= 0:
        return state.closable_from[slot] <= state.elapsed
    return truth.branch_fault[branch] < 0 and arrays.outage_stop[branch] <= state.elapsed


@inner
def _add_fault(
    arrays: Arrays, state: State, dispatcher: Dispatcher, known: Knowledge, truth: Truth, branch: int
) -> None:
    """Put a true fault in the next free slot. `_relink` must follow."""
    slot, fault = arrays.faults, truth.branch_fault[branch]
    arrays.faults += 1
    arrays.fault_branch[slot] = known.place_branch[slot] = branch
    arrays.branch_fault[branch] = slot
    arrays.fault_resources[slot], arrays.workable_from[slot] = (
        truth.resources[fault],
        truth.workable_from[fault],
    )
    arrays.is_unisolated[slot] = known.isolates_by_switches > 0 and not arrays.is_link[branch]
    arrays.has_dead_ends |= arrays.is_unisolated[slot]
    arrays.is_link[branch], arrays.initially_closed[branch] = True, False
    arrays.may_delay_crew[slot] = known.mean_delay_periods > 0 and not known.crew_delay_is_known[branch]
    for crew in range(arrays.crews):
        arrays.repair_periods[crew, slot] = truth.estimated_periods[crew, fault]
        state.true_repair_periods[crew, slot] = truth.estimated_periods[crew, fault]
    for t in range(arrays.periods):  # it has been open all along, whatever its switch did
        state.closed_log[t, branch], dispatcher.closed[t, branch] = False, arrays.preferred_closed[branch]
    _copy_travel(arrays, known, truth, slot)


@inner
def _relink(arrays: Arrays, known: Knowledge) -> None:
    """List the links and label the blocks again, since each new fault is a new link."""
    arrays.links = 0
    for branch in known.strongest_first:
        if arrays.is_link[branch]:
            arrays.link_branch[arrays.links] = branch
            arrays.links += 1
    label_blocks(arrays, known.members)

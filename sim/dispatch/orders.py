"""Which choices are allowed, and how a combination of them is carried out."""

from ..arrays import NEVER, ROAD, Arrays
from ..compiling import inner
from ..operator.workspace import P, Workspace
from ..state import (
    State,
    can_afford,
    closable_after_stay,
    crew_is_travelling,
    first_work_period,
    send_crew,
    send_source,
    source_is_travelling,
)
from .dispatcher import STAY, Dispatcher
from .holding import can_do_without, hold_schedule, is_unused

OBJECTIONS = (
    "",
    "busy",
    "already-there",
    "unreachable",
    "restricted",
    "taken",
    "resources",
    "full",
    "needed",
    "off-shift",
)
_BUSY, _THERE, _UNREACHABLE, _RESTRICTED, _TAKEN, _RESOURCES, _FULL, _NEEDED, _OFF_SHIFT = range(
    1, len(OBJECTIONS)
)


@inner
def free_slots(arrays: Arrays, state: State, site: int) -> int:
    """The slots that no source holds or is on its way to (12)."""
    free = arrays.site_slots[site] + 0
    for source in arrays.mobile_source:
        free -= state.source_site[source] == site
    return free


@inner
def _arrival(arrays: Arrays, state: State, crew: int, fault: int) -> int:
    return state.elapsed + arrays.crew_travel[state.crew_place[crew], fault]


@inner
def _finish(arrays: Arrays, state: State, crew: int, fault: int) -> int:
    return closable_after_stay(arrays, state, crew, fault, _arrival(arrays, state, crew, fault))


@inner
def has_repair_in_hand(arrays: Arrays, state: State, dispatcher: Dispatcher, crew: int) -> bool:
    """Whether the crew is at, or bound for, a fault that it is to repair."""
    place = state.crew_place[crew]
    return (
        place < arrays.faults and state.closable_from[place] == NEVER and dispatcher.claimed_by[place] == crew
    )


@inner
def _crew_objection(arrays: Arrays, state: State, dispatcher: Dispatcher, crew: int, fault: int) -> int:
    if crew_is_travelling(state, crew) or has_repair_in_hand(arrays, state, dispatcher, crew):
        return _BUSY
    if state.elapsed < arrays.shift_start[crew]:
        return _OFF_SHIFT
    if dispatcher.claimed_by[fault] >= 0:
        return _TAKEN
    if not arrays.repair_allowed[crew, fault]:
        return _RESTRICTED
    if not can_afford(arrays, state, crew, fault):
        return _RESOURCES
    if first_work_period(arrays, crew, fault, _arrival(arrays, state, crew, fault)) >= arrays.periods:
        return _UNREACHABLE
    return _OFF_SHIFT * (_finish(arrays, state, crew, fault) > arrays.shift_stop[crew])


@inner
def _source_objection(arrays: Arrays, state: State, source: int, site: int) -> int:
    if source_is_travelling(state, source):
        return _BUSY
    if site == state.source_site[source]:
        return _THERE
    if not arrays.site_allowed[source, site]:
        return _RESTRICTED
    if state.elapsed + arrays.source_travel[state.source_site[source], site] >= arrays.periods:
        return _UNREACHABLE
    return _FULL * (free_slots(arrays, state, site) <= 0)


@inner
def _first_choice(arrays: Arrays, unit: int) -> int:
    crews = min(unit, arrays.crews)
    return crews * (1 + arrays.faults) + (unit - crews) * (1 + arrays.source_places)


@inner
def update_masks(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Decide whether each choice is allowed in the coming period, ignoring the other units' choices."""
    for crew in range(arrays.crews):
        first = _first_choice(arrays, crew) + 1
        for fault in range(arrays.faults):
            dispatcher.objection[first + fault] = _crew_objection(arrays, state, dispatcher, crew, fault)
    for unit, source in enumerate(arrays.mobile_source):
        first, can_leave = _first_choice(arrays, arrays.crews + unit) + 1, False
        for site in range(arrays.source_places):
            dispatcher.objection[first + site] = _source_objection(arrays, state, source, site)
            can_leave |= not dispatcher.objection[first + site]
        if can_leave and not is_unused(arrays, state, dispatcher, source):
            can_leave = state.elapsed >= dispatcher.needed_until[source]
            if can_leave and not can_do_without(arrays, state, dispatcher, work, source):
                can_leave, dispatcher.needed_until[source] = False, work.failed_at + 1
        dispatcher.source_can_leave[unit] = can_leave
        for site in range(0 if can_leave else arrays.source_places):
            dispatcher.objection[first + site] = dispatcher.objection[first + site] or _NEEDED
    for choice in range(len(dispatcher.mask)):
        dispatcher.mask[choice] = not dispatcher.objection[choice]


@inner
def give_orders(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> bool:
    """Send out the units whose requests are allowed. Returns whether a source was among them.

    If several crews ask for one fault, the one expected to finish first goes, or in a tie the first listed.
    Sources go in order, each only if a slot is still free and the served loads can do without it.
    """
    for unit in range(len(dispatcher.requested)):
        dispatcher.refusal[unit] = dispatcher.objection[
            _first_choice(arrays, unit) + dispatcher.requested[unit]
        ]
    for crew in range(arrays.crews):
        fault = dispatcher.requested[crew] - 1
        for rival in range(crew if fault >= 0 else 0):
            if (
                dispatcher.requested[rival] - 1 == fault
                and not dispatcher.refusal[rival]
                and not dispatcher.refusal[crew]
            ):
                sooner = _finish(arrays, state, crew, fault) < _finish(arrays, state, rival, fault)
                dispatcher.refusal[rival if sooner else crew] = _TAKEN
    moved, dispatcher.refusals = False, 0
    for unit in range(len(dispatcher.requested)):
        place = dispatcher.requested[unit] - 1
        if place >= 0 and not dispatcher.refusal[unit]:
            if unit < arrays.crews:
                send_crew(arrays, state, unit, place)
                dispatcher.claimed_by[place] = unit
            else:
                dispatcher.refusal[unit] = _move_source(
                    arrays, state, dispatcher, work, arrays.mobile_source[unit - arrays.crews], place
                )
                moved |= not dispatcher.refusal[unit]
        dispatcher.applied[unit] = STAY if dispatcher.refusal[unit] else dispatcher.requested[unit]
        dispatcher.refusals += dispatcher.refusal[unit] > 0
    return moved


@inner
def _move_source(
    arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace, source: int, site: int
) -> int:
    if free_slots(arrays, state, site) <= 0:
        return _FULL
    if not is_unused(arrays, state, dispatcher, source):
        if not can_do_without(arrays, state, dispatcher, work, source):
            return _NEEDED
        hold_schedule(arrays, dispatcher, work)
    send_source(arrays, state, source, site)
    for t in range(state.elapsed, arrays.periods):
        dispatcher.source_site[t, source] = site if t >= state.source_arrival[source] else ROAD
        dispatcher.output[P, t, source] = 0.0
    return 0

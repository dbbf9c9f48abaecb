"""Which choices are allowed, and how a combination of them is carried out."""

from ..arrays import NEVER, ROAD, Arrays
from ..crew_clock import on_duty_from
from ..jit.compiling import inner
from ..operator.workspace import P, Workspace
from ..state import (
    State,
    arrival_at,
    can_afford,
    closable_after_stay,
    crew_is_travelling,
    first_work_period,
    is_patrol_point,
    send_crew,
    send_source,
    source_is_travelling,
)
from .dispatcher import STAY, Dispatcher
from .holding import can_do_without, hold_schedule, is_unused

# Why a choice is masked, as docs/dispatch-env.md and docs/dispatch-v1.md explain. 0 allows it.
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
    "no-target",
    "nothing-to-find",
)
_BUSY, _THERE, _UNREACHABLE, _RESTRICTED, _TAKEN, _RESOURCES, _FULL, _NEEDED, _OFF_SHIFT = range(1, 10)
NO_TARGET, _NOTHING_TO_FIND = range(10, len(OBJECTIONS))


@inner
def free_slots(arrays: Arrays, state: State, site: int) -> int:
    """The slots that no source holds or is on its way to (12)."""
    free = arrays.site_slots[site] + 0
    for source in arrays.mobile_source:
        free -= state.source_site[source] == site
    return free


@inner
def expected_finish(arrays: Arrays, state: State, crew: int, place: int) -> int:
    """The period after the repair or patrol, if the crew sets out for it now."""
    arrival = arrival_at(arrays, state, crew, place)
    if is_patrol_point(arrays, place):
        return arrival + 1
    return closable_after_stay(arrays, state, crew, place, arrival)


@inner
def has_repair_in_hand(arrays: Arrays, state: State, dispatcher: Dispatcher, crew: int) -> bool:
    """Whether the crew is at, or bound for, a fault that it is to repair."""
    place = state.crew_place[crew]
    return (
        place < arrays.faults and state.closable_from[place] == NEVER and dispatcher.claimed_by[place] == crew
    )


@inner
def _crew_objection(arrays: Arrays, state: State, dispatcher: Dispatcher, crew: int, place: int) -> int:
    if arrays.faults <= place < arrays.fault_slots:
        return NO_TARGET
    if crew_is_travelling(state, crew) or has_repair_in_hand(arrays, state, dispatcher, crew):
        return _BUSY
    if state.elapsed < on_duty_from(arrays, crew, state.elapsed):
        return _OFF_SHIFT
    if is_patrol_point(arrays, place):
        objection = _patrol_objection(arrays, state, crew, place)
    else:
        objection = _repair_objection(arrays, state, dispatcher, crew, place)
    return objection or _OFF_SHIFT * (expected_finish(arrays, state, crew, place) > arrays.shift_stop[crew])


@inner
def _patrol_objection(arrays: Arrays, state: State, crew: int, point: int) -> int:
    if not arrays.needs_patrol[point]:
        return _NOTHING_TO_FIND
    for other in range(arrays.crews):
        if state.crew_place[other] == point:
            return _TAKEN
    return _UNREACHABLE * (arrival_at(arrays, state, crew, point) >= arrays.periods)


@inner
def _repair_objection(arrays: Arrays, state: State, dispatcher: Dispatcher, crew: int, fault: int) -> int:
    if dispatcher.claimed_by[fault] >= 0:
        return _TAKEN
    if not arrays.repair_allowed[crew, fault]:
        return _RESTRICTED
    if not can_afford(arrays, state, crew, fault):
        return _RESOURCES
    arrival = arrival_at(arrays, state, crew, fault)
    return _UNREACHABLE * (first_work_period(arrays, crew, fault, arrival) >= arrays.periods)


@inner
def _source_objection(arrays: Arrays, state: State, source: int, site: int) -> int:
    if source_is_travelling(state, source):
        return _BUSY
    if state.elapsed < arrays.ready_from[source]:
        return _OFF_SHIFT
    if site == state.source_site[source]:
        return _THERE
    if not arrays.site_allowed[source, site]:
        return _RESTRICTED
    if state.elapsed + arrays.source_travel[state.source_site[source], site] >= arrays.periods:
        return _UNREACHABLE
    return _FULL * (free_slots(arrays, state, site) <= 0)


@inner
def first_choice(arrays: Arrays, unit: int) -> int:
    """Where a unit's choices start in `objection` and `action_mask`."""
    crews = min(unit, arrays.crews)
    return crews * (1 + arrays.crew_targets) + (unit - crews) * (1 + arrays.source_places)


@inner
def update_masks(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> None:
    """Decide whether each choice is allowed in the coming period, ignoring the other units' choices."""
    for crew in range(arrays.crews):
        first = first_choice(arrays, crew) + 1
        for place in range(arrays.crew_targets):
            dispatcher.objection[first + place] = _crew_objection(arrays, state, dispatcher, crew, place)
    for unit, source in enumerate(arrays.mobile_source):
        first, can_leave = first_choice(arrays, arrays.crews + unit) + 1, False
        for site in range(arrays.source_places):
            dispatcher.objection[first + site] = _source_objection(arrays, state, source, site)
            can_leave |= not dispatcher.objection[first + site]
        # Before the first period no load has been served, so none can need the source.
        if can_leave and state.elapsed and not is_unused(arrays, state, dispatcher, source):
            can_leave = state.elapsed >= dispatcher.needed_until[source]
            if can_leave and not can_do_without(arrays, state, dispatcher, work, source):
                can_leave, dispatcher.needed_until[source] = False, work.failed_at + 1
        dispatcher.source_can_leave[unit] = can_leave
        for site in range(0 if can_leave else arrays.source_places):
            dispatcher.objection[first + site] = dispatcher.objection[first + site] or _NEEDED
    for choice in range(len(dispatcher.action_mask)):
        dispatcher.action_mask[choice] = not dispatcher.objection[choice]


@inner
def give_orders(arrays: Arrays, state: State, dispatcher: Dispatcher, work: Workspace) -> bool:
    """Send out the units whose requests are allowed. Returns whether a source was among them.

    If several crews ask for one place, the one expected to finish first goes, or in a tie the first listed.
    Sources go in order, each only if a slot is still free and the served loads can do without it.
    """
    for unit in range(len(dispatcher.action)):
        dispatcher.refusal[unit] = dispatcher.objection[first_choice(arrays, unit) + dispatcher.action[unit]]
    for crew in range(arrays.crews):
        place = dispatcher.action[crew] - 1
        for rival in range(crew if place >= 0 else 0):
            if (
                dispatcher.action[rival] - 1 == place
                and not dispatcher.refusal[rival]
                and not dispatcher.refusal[crew]
            ):
                sooner = expected_finish(arrays, state, crew, place) < expected_finish(
                    arrays, state, rival, place
                )
                dispatcher.refusal[rival if sooner else crew] = _TAKEN
    moved, dispatcher.refusals = False, 0
    for unit in range(len(dispatcher.action)):
        place = dispatcher.action[unit] - 1
        if place >= 0 and not dispatcher.refusal[unit]:
            if unit < arrays.crews:
                send_crew(arrays, state, unit, place)
                if place < arrays.faults:
                    dispatcher.claimed_by[place] = unit
            else:
                dispatcher.refusal[unit] = _move_source(
                    arrays, state, dispatcher, work, arrays.mobile_source[unit - arrays.crews], place
                )
                moved |= not dispatcher.refusal[unit]
        dispatcher.applied_action[unit] = STAY if dispatcher.refusal[unit] else dispatcher.action[unit]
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
    expect_source(arrays, state, dispatcher, source)
    return 0


@inner
def expect_source(arrays: Arrays, state: State, dispatcher: Dispatcher, source: int) -> None:
    """Put a source's journey in the timeline. While it may still be delayed, it counts as never arriving."""
    site = state.source_site[source]
    arrival = NEVER if arrays.may_delay_source[site] else state.source_arrival[source]
    for t in range(state.elapsed, arrays.periods):
        dispatcher.source_site[t, source] = site if t >= arrival else ROAD
        dispatcher.output[P, t, source] = 0.0

"""The state of an episode, and one step of the rules that move it on.

A period is played in four steps: `send_crew` and `send_source` for any new journeys; `place_units`;
writing the electrical decisions into row `state.elapsed` of the logs; and `finish_period`.
"""

import math
from typing import Annotated

from .arrays import NEVER, OFF_FEEDER, ROAD, Arrays, sizes_of, worth_of
from .crew_clock import after_work, is_resting, on_duty_from, tick_after
from .jit.compiling import kernel
from .jit.pack import Flags, Floats, Ints, Pack

_RESOURCE_TOLERANCE = 1e-10


class State(Pack):
    """Everything that has happened. A unit under way already has its destination as its place."""

    elapsed: int  # periods played, and so the index of the next
    total_reward: float
    crew_place: Annotated[Ints, "crews"]
    crew_arrival: Annotated[Ints, "crews"]  # its first period at that place
    resources_used: Annotated[Floats, "crews"]
    work_done: Annotated[Ints, "crews faults"]
    true_repair_periods: Annotated[Ints, "crews faults"]  # no policy may see these until `revealed`
    revealed: Annotated[Flags, "faults"]  # a crew has been there
    closable_from: Annotated[Ints, "faults"]  # NEVER until it is repaired
    source_site: Annotated[Ints, "sources"]
    source_arrival: Annotated[Ints, "sources"]
    soc_kwh: Annotated[Floats, "sources"]  # of a generator, its fuel with any delivery for the coming period

    crew_log: Annotated[Ints, "periods crews"]  # a place, or ROAD
    source_log: Annotated[Ints, "periods sources"]  # a place, or ROAD
    p_log: Annotated[Floats, "periods sources"]
    q_log: Annotated[Floats, "periods sources"]
    closed_log: Annotated[Flags, "periods branches"]  # only links are read
    served_log: Annotated[Flags, "periods nodes"]


def initial_state(arrays: Arrays) -> State:
    """Period 0: every unit at its start, and nothing repaired or served."""
    state = State(sizes_of(arrays))
    state.crew_place, state.source_site = arrays.crew_start, arrays.source_start
    state.true_repair_periods, state.soc_kwh = arrays.repair_periods, arrays.soc_initial_kwh
    state.closable_from.fill(NEVER)
    return state


@kernel
def crew_is_travelling(state: State, crew: int) -> bool:
    """Whether the crew has yet to spend a period at its destination, so that it cannot be sent on."""
    return state.elapsed > 0 and state.crew_arrival[crew] >= state.elapsed


@kernel
def source_is_travelling(state: State, source: int) -> bool:
    """Whether the source has yet to spend a period at its destination, so that it cannot be sent on."""
    return state.elapsed > 0 and state.source_arrival[source] >= state.elapsed


@kernel
def is_patrol_point(arrays: Arrays, place: int) -> bool:
    """Whether a crew's place is a patrol point. Plans have no such place, so they show it as the road."""
    return arrays.fault_slots <= place < arrays.crew_targets


@kernel
def can_afford(arrays: Arrays, state: State, crew: int, fault: int) -> bool:
    """Whether the crew has the resources left for that repair (9)."""
    needed = state.resources_used[crew] + arrays.fault_resources[fault]
    return needed <= arrays.crew_capacity[crew] + _RESOURCE_TOLERANCE


@kernel
def known_repair_periods(arrays: Arrays, state: State, crew: int, fault: int) -> int:
    """The true repair time once a crew has been there, and the estimate until then."""
    if state.revealed[fault]:
        return state.true_repair_periods[crew, fault]
    return arrays.repair_periods[crew, fault]


@kernel
def first_work_period(arrays: Arrays, crew: int, fault: int, arrival: int) -> int:
    """The first period in which the work of a crew that is there from `arrival` could count."""
    return on_duty_from(arrays, crew, max(arrival, int(arrays.workable_from[fault])))


@kernel
def closable_after_stay(arrays: Arrays, state: State, crew: int, fault: int, arrival: int) -> int:
    """When the fault may close if the crew does the whole repair in one stay, as far as is known.

    That holds only if it is no later than the crew's `shift_stop`.
    """
    first = first_work_period(arrays, crew, fault, arrival)
    return after_work(arrays, crew, first, known_repair_periods(arrays, state, crew, fault))


@kernel
def arrival_at(arrays: Arrays, state: State, crew: int, place: int) -> int:
    """The crew's first period at that place, if it sets out in the coming period (4)."""
    return tick_after(arrays, crew, state.elapsed, int(arrays.crew_travel[state.crew_place[crew], place]))


@kernel
def largest_capacity(arrays: Arrays) -> float:
    """The resources of the crew that has most, among those with a limit."""
    largest = 0.0
    for crew in range(arrays.crews):
        if arrays.crew_capacity[crew] < math.inf:
            largest = max(largest, arrays.crew_capacity[crew])
    return largest


@kernel
def node_of_place(arrays: Arrays, place: int) -> int:
    """The node at which a source in that place is connected; OFF_FEEDER on the road or in a yard."""
    return OFF_FEEDER if place == ROAD else int(arrays.place_node[place])


@kernel
def was_closed(arrays: Arrays, state: State, branch: int) -> bool:
    """The link's state in the latest period, or before the first."""
    if state.elapsed:
        return state.closed_log[state.elapsed - 1, branch]
    return arrays.initially_closed[branch]


@kernel
def stored_kwh(arrays: Arrays, source: int, p_kw: float) -> float:
    """The change in stored energy over one period at that output (20)."""
    if p_kw > 0:
        return -p_kw * arrays.kwh_per_kw_discharged[source]
    return -p_kw * arrays.kwh_per_kw_charged[source]


@kernel
def send_crew(arrays: Arrays, state: State, crew: int, place: int) -> None:
    """Set out in the coming period from where the crew stands (1-4)."""
    state.crew_arrival[crew] = arrival_at(arrays, state, crew, place)
    state.crew_place[crew] = place


@kernel
def send_source(arrays: Arrays, state: State, source: int, site: int) -> None:
    """Set out in the coming period from where the source is connected (10, 11)."""
    state.source_arrival[source] = state.elapsed + arrays.source_travel[state.source_site[source], site]
    state.source_site[source] = site


@kernel
def place_units(arrays: Arrays, state: State) -> None:
    """Log where each unit is in the coming period. A source that finds its site full waits on the road."""
    t = state.elapsed
    for crew in range(arrays.crews):
        place = state.crew_place[crew]
        if state.crew_arrival[crew] > t or is_patrol_point(arrays, place):
            place = ROAD
        state.crew_log[t, crew] = place
        if 0 <= place < arrays.faults:
            state.revealed[place] = True
    for source in range(arrays.sources):
        site = state.source_site[source]
        before = state.source_log[t - 1, source] if t else arrays.source_start[source]
        state.source_log[t, source] = site if site == before else ROAD
    for source in arrays.mobile_source:
        site = state.source_site[source]
        if state.source_log[t, source] == site or state.source_arrival[source] > t:
            continue
        connected = 0
        for other in arrays.mobile_source:
            connected += state.source_log[t, other] == site
        if connected < arrays.site_slots[site]:  # (12)
            state.source_log[t, source] = site
        else:
            state.source_arrival[source] = t + 1


@kernel
def finish_period(arrays: Arrays, state: State) -> float:
    """Apply the logged period: work and repairs (6-9), and energy (20). Returns its reward (30)."""
    t, on_road = state.elapsed, 0
    for crew in range(arrays.crews):
        fault = state.crew_log[t, crew]
        on_road += fault == ROAD and not is_resting(arrays, crew, t)
        is_open = 0 <= fault < arrays.faults and state.closable_from[fault] == NEVER
        if is_open and first_work_period(arrays, crew, fault, t) == t < arrays.shift_stop[crew]:
            state.work_done[crew, fault] += 1
            finished = state.work_done[crew, fault] >= state.true_repair_periods[crew, fault]
            if finished and can_afford(arrays, state, crew, fault):
                state.closable_from[fault] = t + 1  # (31, 32)
                state.resources_used[crew] += arrays.fault_resources[fault]
    for source in range(arrays.sources):
        on_road += state.source_log[t, source] == ROAD
        state.soc_kwh[source] += stored_kwh(arrays, source, state.p_log[t, source])
        state.soc_kwh[source] += arrays.delivered_after_kwh[t, source]
    reward = 0.0
    for node in range(arrays.nodes):
        reward += state.served_log[t, node] * worth_of(arrays, t, node)
    for node in range(arrays.nodes if arrays.may_shed and t else 0):
        if state.served_log[t - 1, node] and not state.served_log[t, node]:
            reward -= arrays.shedding_cost * worth_of(arrays, t, node)
    reward -= arrays.travel_penalty * on_road
    state.total_reward += reward
    state.elapsed = t + 1
    return reward

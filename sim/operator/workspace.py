"""What the operator is given, what it decides, and its scratch space."""

from typing import Annotated

import numpy as np

from ..arrays import TIERS, Arrays, sizes_of
from ..forest import Forest
from ..jit.compiling import inner
from ..jit.pack import Flags, Floats, Ints
from ..state import State

P, Q = 0, 1  # the first axis of outputs
DARK = -1  # the island of a block that is dead, or has neither a substation nor a grid-forming source
# Both are at least 10,000 times tighter than the checker's tolerances.
POWER_TOLERANCE = 1e-7  # kW, kvar, kVA and kWh
VOLTAGE_TOLERANCE = 1e-10
HUGE = 1e300  # unlike infinity, it can be subtracted from itself


class Workspace(Forest):
    """The operator's arrays. Each thread needs a workspace of its own.

    Row `t` of the forest is period `t`. Island GRID is all that substations feed. Island `1 + s` is the
    microgrid that source `s` leads, which is its first grid-forming source unless another has more phases.
    """

    # Where planning starts.
    first: int  # the first period to plan
    committed: Annotated[Flags, "nodes"]  # served already, and so to the horizon (23)
    initial_kwh: Annotated[Floats, "sources"]
    preferred_closed: Annotated[Flags, "periods branches"]
    urgency: Annotated[Floats, "nodes"]  # turns a load's value into its priority

    # The timeline.
    source_site: Annotated[Ints, "periods sources"]
    closable_from: Annotated[Ints, "faults"]
    open_until: Annotated[Ints, "branches"]  # the first period in which a link may close
    dead_until: Annotated[Ints, "blocks"]  # the first period in which no fault keeps it dead

    # The schedule.
    served_from: Annotated[Ints, "nodes"]  # `periods` for never
    closed: Annotated[Flags, "periods branches"]
    output: Annotated[Floats, "powers periods sources"]
    leads_followers: Annotated[Flags, "periods sources"]  # then it is needed even at no output
    failed_at: int  # a period in which the committed loads could not be held, or `first`

    # Islands.
    differs_from_next: Annotated[Flags, "periods"]  # whether sites or closable links change after it
    island: Annotated[Ints, "periods blocks"]
    source_island: Annotated[Ints, "periods sources"]  # also DARK if it stands by for lack of phases
    member: Annotated[Ints, "periods sources"]  # this and the next: see `members`
    first_member: Annotated[Ints, "periods member_boundaries"]
    island_first: Annotated[Ints, "periods islands"]  # its positions are range(first, stop)
    island_stop: Annotated[Ints, "periods islands"]
    live_from: Annotated[Ints, "blocks"]  # never dark from this period on
    grid_from: Annotated[Ints, "blocks"]  # fed by a substation from this period on
    group: Annotated[Ints, "blocks"]  # union-find parents; a group is the blocks that closed links join
    group_mark: Annotated[Ints, "blocks"]  # whether a group is in use
    supply_phases: Annotated[Ints, "blocks"]  # those that a group's substations and sources can supply
    may_regroup: int  # whether the draft under way may open preferred links to gain phases
    exchange_failed: Annotated[Flags, "links"]

    # Limits. A margin is a lower bound on the slack in squared voltage: above the lower limit on the grid,
    # and within the allowed spread in a microgrid. A negative margin calls for a new power-flow sweep.
    margin: Annotated[Floats, "periods islands"]
    excess: float  # the size of the worst violation that was last found, in kVA or in squared voltage
    undervoltage_at: int  # this and the next two: the position of that violation, or -1
    overvoltage_at: int
    overload_at: int
    lacks_reserve: int  # whether the latest `redispatch` failed for `excess` kW of reserve instead
    relief: Annotated[Floats, "powers nodes"]  # fall in that excess per kW or kvar injected at a position
    source_relief: Annotated[Floats, "powers sources"]
    sweeps: Annotated[Ints, "periods"]  # how many power flows of the period have been run

    # Sources.
    room: Annotated[Floats, "powers periods islands"]  # unused power
    room_is_from: Annotated[Ints, "periods islands"]  # the value of `attempts` when `room` was found
    attempts: int  # how often filling has tried to serve a load sooner
    ranks_by_weight: int  # whether a load's priority ignores how soon it could start
    packed_from: Annotated[Ints, "nodes"]  # `served_from` as packing left it
    allotted_kw: Annotated[Floats, "sources"]  # each source's limit in the current period, from packing
    lowest_kw: Annotated[Floats, "sources"]  # each source's range in the current period
    highest_kw: Annotated[Floats, "sources"]
    ceiling: Annotated[
        Floats, "powers sources"
    ]  # the top of that range, less where `redispatch` has capped it
    soc_kwh: Annotated[Floats, "sources periods"]  # after each period
    spare_kwh: Annotated[Floats, "sources periods"]  # usable without starving later periods
    pledged_kw: Annotated[Floats, "periods sources"]  # see `reserve`
    credit_kwh: Annotated[Floats, "sources periods"]  # what charging might add to `spare_kwh`
    first_charge: Annotated[Ints, "sources"]  # the first period in which it can charge

    # Outputs as they were before the pick-up that is being tried.
    changes: int
    changed: Annotated[Ints, "outputs"]
    is_changed: Annotated[Flags, "periods sources"]
    former_output: Annotated[Floats, "powers periods sources"]
    former_pledged_kw: Annotated[Floats, "periods sources"]
    output_before_charging: Annotated[Floats, "powers sources"]

    # A priority queue of nodes.
    queued: int
    queue_node: Annotated[Ints, "queue_places"]
    queue_key: Annotated[Floats, "queue_places"]


def new_workspace(arrays: Arrays, state: State | None = None) -> Workspace:
    """A workspace that plans from the start, or from the period after those played in `state`."""
    sizes = {"rows": arrays.periods, "powers": 2, "islands": arrays.sources + 1}
    sizes |= {"outputs": arrays.periods * arrays.sources, "queue_places": arrays.nodes + arrays.branches}
    work = Workspace(sizes_of(arrays) | sizes | {"member_boundaries": TIERS * (arrays.sources + 1) + 2})
    work.urgency = arrays.inverse_size
    work.initial_kwh, work.preferred_closed = arrays.soc_initial_kwh, arrays.preferred_closed
    if state is not None and state.elapsed:
        work.first, work.initial_kwh = state.elapsed, state.soc_kwh
        work.committed = np.logical_and(state.served_log[state.elapsed - 1], arrays.is_load)
        work.preferred_closed = state.closed_log[state.elapsed - 1]
    return work


@inner
def enqueue(work: Workspace, node: int, key: float) -> None:
    """Add a node to the queue, a binary heap with the largest key on top."""
    at = work.queued
    work.queued += 1
    while at and work.queue_key[(at - 1) >> 1] < key:
        above = (at - 1) >> 1
        work.queue_key[at], work.queue_node[at] = work.queue_key[above], work.queue_node[above]
        at = above
    work.queue_key[at], work.queue_node[at] = key, node


@inner
def dequeue(work: Workspace) -> int:
    """Remove the node with the largest key."""
    top, size = work.queue_node[0], work.queued - 1
    work.queued = size
    key, node, at, below = work.queue_key[size], work.queue_node[size], 0, 1
    while below < size:
        below += work.queue_key[below + 1] > work.queue_key[below]
        if work.queue_key[below] <= key:
            break
        work.queue_key[at], work.queue_node[at] = work.queue_key[below], work.queue_node[below]
        at, below = below, 2 * below + 1
    work.queue_key[at], work.queue_node[at] = key, node
    return top

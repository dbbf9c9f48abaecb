"""Which sources of one tree may run, given the loads that it serves.

A *feeding point* is a substation, or a grid-forming source that energises the tree. Each must reach every
served load on all of that load's phases. If a source cannot, the load is kept and the source stands by.
"""

from ...core.checking.powerflow import POWER_TOLERANCE_KW
from ..arrays import Arrays, forms_grid
from ..forest import Forest, has_its_phases, spread_phases
from ..jit.compiling import inner
from ..state import State
from ..wiring import THREE_PHASES
from .orders import FEASIBLE, PHASES, REACTIVE, REAL, Orders


@inner
def source_position(arrays: Arrays, state: State, tree: Forest, source: int) -> int:
    """The position, in the tree, of a source that is connected to it."""
    return tree.position[0, arrays.place_node[state.source_log[state.elapsed, source]]] + 0  # as 64 bits


@inner
def _is_running(orders: Orders, source: int) -> bool:
    return max(abs(orders.target[source, REAL]), abs(orders.target[source, REACTIVE])) > POWER_TOLERANCE_KW


@inner
def stand_by(orders: Orders, source: int, obstacle: int) -> None:
    """Turn a source off, and keep it from taking a share of its island's imbalance."""
    orders.standby_reason[source] = obstacle
    if _is_running(orders, source):
        orders.output[source, REAL] = orders.output[source, REACTIVE] = 0.0


@inner
def _lacks_phases(arrays: Arrays, tree: Forest, at: int, phases: int) -> bool:
    return bool(arrays.load_phases[tree.node[0, at]] & ~phases)


@inner
def _add_feeding_point(
    arrays: Arrays, state: State, orders: Orders, tree: Forest, origin: int, for_followers: bool
) -> bool:
    """Feed the tree from that position too, if it shares a phase with the other feeding points and reaches
    every served load and, with `for_followers`, every follower that runs."""
    spread_phases(arrays, tree, 0, origin, THREE_PHASES)
    t, fits = state.elapsed, orders.live_phases[origin] != 0
    for at in range(tree.size[0]):
        fits &= not state.served_log[t, tree.node[0, at]] or has_its_phases(arrays, tree, 0, at, t)
    for source in range(arrays.sources * for_followers):
        is_follower = orders.in_tree[source] and not forms_grid(arrays, state.elapsed, source)
        if is_follower and _is_running(orders, source) and not orders.standby_reason[source]:
            at = source_position(arrays, state, tree, source)
            fits &= not _lacks_phases(arrays, tree, at, tree.phases[0, at])
    for at in range(tree.size[0] * fits):
        orders.live_phases[at] &= tree.phases[0, at]
    return fits


@inner
def _judge_grid_forming(arrays: Arrays, state: State, orders: Orders, tree: Forest, running: bool) -> bool:
    """Make feeding points of the running sources, or of the idle ones. Returns whether any became one."""
    found = False
    for source in range(arrays.sources):
        if (
            orders.in_tree[source]
            and forms_grid(arrays, state.elapsed, source)
            and _is_running(orders, source) == running
        ):
            at = source_position(arrays, state, tree, source)
            if _add_feeding_point(arrays, state, orders, tree, at, not running):
                found = True
            else:
                stand_by(orders, source, PHASES)
    return found


@inner
def _find_one_to_follow(arrays: Arrays, state: State, orders: Orders, tree: Forest) -> bool:
    """Make a feeding point of one grid-forming source, if possible one that suits each running follower."""
    for for_followers in (True, False):
        for source in range(arrays.sources):
            if (
                orders.in_tree[source]
                and forms_grid(arrays, state.elapsed, source)
                and not orders.standby_reason[source]
            ):
                at = source_position(arrays, state, tree, source)
                if _add_feeding_point(arrays, state, orders, tree, at, for_followers):
                    return True
    return False


@inner
def stand_by_for_phases(arrays: Arrays, state: State, orders: Orders, tree: Forest, is_island: bool) -> bool:
    """Make each source stand by that lacks the phases to run. False if the substation does not reach a load.

    Sources with output are judged before idle ones, and grid-forming sources before followers.
    """
    for at in range(tree.size[0]):
        orders.live_phases[at] = THREE_PHASES
    for source in range(arrays.sources):
        if orders.in_tree[source]:
            orders.standby_reason[source] = FEASIBLE
    is_fed = not is_island
    if is_fed and not _add_feeding_point(arrays, state, orders, tree, 0, False):
        return False
    for running in (True, False):
        is_fed |= _judge_grid_forming(arrays, state, orders, tree, running)
        if arrays.followers and running and not is_fed:
            is_fed = _find_one_to_follow(arrays, state, orders, tree)
        for source in range(arrays.sources):
            is_follower = orders.in_tree[source] and not forms_grid(arrays, state.elapsed, source)
            if is_follower and _is_running(orders, source) == running:
                at = source_position(arrays, state, tree, source)
                if not is_fed or _lacks_phases(arrays, tree, at, orders.live_phases[at]):
                    stand_by(orders, source, PHASES)
    return True

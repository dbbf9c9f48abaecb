"""Which sources of one tree may run, given the loads that it serves. Loads come before sources."""

from ...core.checking.powerflow import POWER_TOLERANCE_KW
from ..arrays import Arrays
from ..compiling import inner
from ..forest import Forest, has_its_phases, spread_phases
from ..state import State
from ..wiring import THREE_PHASES
from .orders import REACTIVE, REAL, Orders


@inner
def _reaches_loads(arrays: Arrays, state: State, tree: Forest, origin: int) -> bool:
    spread_phases(arrays, tree, 0, origin, THREE_PHASES)
    t, reaches = state.elapsed, True
    for at in range(tree.size[0]):
        reaches &= not state.served_log[t, tree.node[0, at]] or has_its_phases(arrays, tree, 0, at, t)
    return reaches


@inner
def stand_sources_by(arrays: Arrays, state: State, orders: Orders, tree: Forest, is_island: bool) -> bool:
    """Mark and stop each source that is cut off from a served load's phase, or from all phases of the other
    supplies. Those with output are judged first. False if the substation itself does not reach a load."""
    first, shared = -1 if is_island else 0, THREE_PHASES
    if not is_island and not _reaches_loads(arrays, state, tree, 0):
        return False
    for idle in range(2):
        for source in range(arrays.sources):
            most = max(abs(orders.target[source, REAL]), abs(orders.target[source, REACTIVE]))
            if not orders.in_tree[source] or (most <= POWER_TOLERANCE_KW) != idle:
                continue
            at = tree.position[0, arrays.place_node[state.source_log[state.elapsed, source]]]
            fits = _reaches_loads(arrays, state, tree, at)
            common = shared & tree.phases[0, first] if first >= 0 else shared
            orders.stands_by[source] = not (fits and common)
            if not orders.stands_by[source]:
                first, shared = first if first >= 0 else at, common
            elif not idle:
                orders.output[source, REAL] = orders.output[source, REACTIVE] = 0.0
    return True

"""From requested set points to outputs that one tree of the network can carry (14-21, 24-29).

Requests that the checker would accept are applied untouched. That is what lets any valid plan be
replayed: evening out its small imbalances would drain its storage too soon.
"""

import math

from ...core.checking.powerflow import POWER_TOLERANCE_KW
from ...core.checking.rules import VOLTAGE_SQUARED_TOLERANCE
from ..arrays import OFF_FEEDER, RATIONED, Arrays, forms_grid
from ..forest import Forest, reach_kva, sum_flows, sweep_regulated, sweep_voltages
from ..jit.compiling import inner
from ..state import State, node_of_place
from .orders import (
    DEAD,
    ENERGY_LIMIT,
    FEASIBLE,
    NOTHING_TO_FOLLOW,
    P_LIMIT,
    P_SHORT,
    PHASES,
    Q_LIMIT,
    Q_SHORT,
    RATING,
    REACTIVE,
    REAL,
    RESERVE,
    UNAVAILABLE,
    VOLTAGE,
    Orders,
    record_correction,
)
from .standby import source_position, stand_by, stand_by_for_phases

_NOISE = 1e-11  # rounding error from summing in a different order than the checker
_MARGIN = 1e-7  # stay this far inside a tolerance, because a plan file rounds to 1e-9
_ROUNDING_KW = POWER_TOLERANCE_KW  # an excess this small is float32 error, and is clipped silently
_APOTHEM_TOLERANCE = POWER_TOLERANCE_KW * math.cos(math.pi / 16)
# Set points that are tried in turn when the requested ones cannot hold the served loads. Each row gives the
# weights of: the request, a grid-forming source's full kW, a follower's full kW, and any source's full kvar.
# The last row leaves the most in reserve, and is tried only if the scenario requires a reserve.
_FALLBACKS = (
    (1.0, 0.0, 0.0, 0.0),
    (0.5, 0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0, 1.0),
    (0.0, 0.5, 0.5, 0.5),
    (0.0, 1.0, 1.0, 0.0),
    (0.0, 1.0, 1.0, 1.0),
    (0.0, 0.0, 1.0, 0.0),
)


@inner
def _rated_range(arrays: Arrays, state: State, source: int, power: int) -> tuple[float, float]:
    t = state.elapsed
    if t < arrays.ready_from[source] or node_of_place(arrays, state.source_log[t, source]) == OFF_FEEDER:
        return 0.0, 0.0
    if power == REACTIVE:
        return 0.0, arrays.q_max_kvar[source]
    return -arrays.charge_max_kw[source], arrays.available_kw[t, source]


@inner
def _output_range(
    arrays: Arrays, state: State, source: int, power: int, tolerance: float
) -> tuple[float, float]:
    """The outputs that ratings, fuel and stored energy allow in the coming period. The range includes 0."""
    low, high = _rated_range(arrays, state, source, power)
    low, high = low - tolerance, high + tolerance
    if power == REAL and source >= arrays.generators:
        room_kwh = arrays.soc_max_kwh[source] - state.soc_kwh[source] + tolerance
        low = max(low, -max(room_kwh, 0.0) / arrays.kwh_per_kw_charged[source])
    if power == REAL and arrays.tier[source] == RATIONED:
        left_kwh = state.soc_kwh[source] - arrays.soc_min_kwh[source] + tolerance
        high = min(high, max(left_kwh, 0.0) / arrays.kwh_per_kw_discharged[source])
    return low, high


@inner
def _broken_limit(arrays: Arrays, state: State, source: int, power: int, request: float) -> int:
    low, high = _rated_range(arrays, state, source, power)
    if low <= request <= high:
        return ENERGY_LIMIT
    if power == REACTIVE:
        return Q_LIMIT
    is_connected = node_of_place(arrays, state.source_log[state.elapsed, source]) != OFF_FEEDER
    return UNAVAILABLE if is_connected and high < request <= arrays.p_max_kw[source] else P_LIMIT


@inner
def limit_requests(arrays: Arrays, state: State, orders: Orders) -> None:
    """Bring each set point within its own source's limits, as `orders.asked`."""
    for source in range(arrays.sources):
        for power in range(2):
            request = orders.set_point[source, power]
            low, high = _output_range(arrays, state, source, power, POWER_TOLERANCE_KW)
            excess = max(low - request, request - high)
            if excess > _NOISE:
                rounding = excess <= _ROUNDING_KW
                if not rounding:
                    record_correction(
                        orders, _broken_limit(arrays, state, source, power, request), source, FEASIBLE
                    )
                low, high = _output_range(
                    arrays, state, source, power, rounding * (POWER_TOLERANCE_KW - _MARGIN)
                )
                request = min(max(request, low), high)
            orders.asked[source, power] = orders.output[source, power] = request


@inner
def _balance_island(arrays: Arrays, state: State, orders: Orders, power: int, demand: float) -> bool:
    """Meet an island's demand, moving each source in proportion to the room that it has to move."""
    shortfall = demand
    for source in range(arrays.sources):
        shortfall -= orders.in_tree[source] * orders.output[source, power]
    if abs(shortfall) <= POWER_TOLERANCE_KW + _NOISE:
        return True
    rounding = abs(shortfall) <= POWER_TOLERANCE_KW + _ROUNDING_KW
    tolerance = rounding * (POWER_TOLERANCE_KW - _MARGIN)
    needed, room = abs(shortfall) - tolerance, 0.0
    for moving in range(2):  # add up the room, and then use it
        for source in range(arrays.sources):
            if orders.in_tree[source] and not orders.standby_reason[source]:
                low, high = _output_range(arrays, state, source, power, tolerance)
                output = orders.output[source, power]
                own_room = max(high - output if shortfall > 0 else output - low, 0.0)
                if not moving:
                    room += own_room
                elif own_room > 0:
                    step = own_room * min(needed / room, 1.0)
                    orders.output[source, power] += step if shortfall > 0 else -step
    return needed <= room + _MARGIN


@inner
def _why_short(arrays: Arrays, orders: Orders, power: int) -> int:
    for source in range(arrays.sources):
        if orders.in_tree[source] and orders.standby_reason[source]:
            return int(orders.standby_reason[source])
    return P_SHORT if power == REAL else Q_SHORT


@inner
def _lacks_reserve(arrays: Arrays, state: State, orders: Orders) -> bool:
    """Whether the tree's grid-forming sources could not take over the required share of its followers' kW."""
    lacking_kw = 0.0
    for source in range(arrays.sources):
        p_kw = orders.output[source, REAL]
        if orders.in_tree[source] and forms_grid(arrays, state.elapsed, source):
            lacking_kw -= max(_output_range(arrays, state, source, REAL, 0.0)[1] - p_kw, 0.0)
        elif orders.in_tree[source] and not arrays.grid_forming[source]:
            lacking_kw += arrays.reserve * max(p_kw, 0.0)
    return lacking_kw > POWER_TOLERANCE_KW + _NOISE


@inner
def balance_tree(arrays: Arrays, state: State, orders: Orders, tree: Forest) -> int:
    """Balance the tree from `orders.target` into `orders.output`. Returns what fails, or FEASIBLE."""
    t, size = state.elapsed, tree.size[0]
    demand_kw = demand_kvar = 0.0
    for at in range(size):
        node = tree.node[0, at]
        tree.flow_kw[0, at] = state.served_log[t, node] * arrays.demand_kw[t, node]
        tree.flow_kvar[0, at] = state.served_log[t, node] * arrays.demand_kvar[t, node]
        demand_kw, demand_kvar = demand_kw + tree.flow_kw[0, at], demand_kvar + tree.flow_kvar[0, at]
    for source in range(arrays.sources):
        if orders.in_tree[source]:
            for power in range(2):
                orders.output[source, power] = orders.target[source, power]
            if orders.tree_obstacle:
                stand_by(orders, source, orders.tree_obstacle)
    if orders.tree_obstacle == DEAD and demand_kw + demand_kvar > 0:
        return DEAD
    is_island = arrays.set_voltage_squared[tree.node[0, 0]] == 0
    phases_matter = arrays.has_phases and not orders.tree_obstacle
    if phases_matter and not stand_by_for_phases(arrays, state, orders, tree, is_island):
        return PHASES
    if is_island:
        for power in range(2):
            if not _balance_island(arrays, state, orders, power, demand_kw if power == REAL else demand_kvar):
                return _why_short(arrays, orders, power)
        if (
            arrays.reserve
            and orders.tree_obstacle != NOTHING_TO_FOLLOW
            and _lacks_reserve(arrays, state, orders)
        ):
            return RESERVE
    for source in range(arrays.sources):
        if orders.in_tree[source]:
            at = source_position(arrays, state, tree, source)
            tree.flow_kw[0, at] -= orders.output[source, REAL]
            tree.flow_kvar[0, at] -= orders.output[source, REACTIVE]
    sum_flows(tree, 0)
    if arrays.regulators:
        sweep_regulated(arrays, tree, 0, 0, size, True)
    else:
        sweep_voltages(arrays, tree, 0, 0, size)
    lowest = highest = tree.voltage_squared[0]
    for at in range(1, size):
        limit_kva = arrays.apothem_kva[tree.branch[0, at]] + _APOTHEM_TOLERANCE
        if reach_kva(tree.flow_kw[0, at], tree.flow_kvar[0, at]) > limit_kva + _NOISE:
            return RATING
        lowest, highest = min(lowest, tree.voltage_squared[at]), max(highest, tree.voltage_squared[at])
    below, above = arrays.v_min_squared - lowest, highest - arrays.v_max_squared
    excess = (below + above) / 2 if is_island else max(below, above)  # an island picks its own reference
    return VOLTAGE if excess > VOLTAGE_SQUARED_TOLERANCE else FEASIBLE


@inner
def set_targets(arrays: Arrays, state: State, orders: Orders, fallback: int) -> None:
    """Set `orders.target` for the tree's sources. Fallback 0 is the request itself."""
    kept, forming, following, reactive = _FALLBACKS[fallback]
    for source in range(arrays.sources):
        if orders.in_tree[source]:
            real = forming if arrays.grid_forming[source] else following
            for power in range(2):
                full = _output_range(arrays, state, source, power, 0.0)[1] * (
                    real if power == REAL else reactive
                )
                orders.target[source, power] = kept * orders.asked[source, power] + full


@inner
def balance_with_fallbacks(arrays: Arrays, state: State, orders: Orders, tree: Forest) -> int:
    """`balance_tree` with each fallback in turn. It always succeeds when no load is served."""
    obstacle = FEASIBLE
    for fallback in range(len(_FALLBACKS) - (arrays.reserve == 0)):
        set_targets(arrays, state, orders, fallback)
        found = balance_tree(arrays, state, orders, tree)
        if found in (FEASIBLE, P_SHORT, Q_SHORT):  # no other set points add capacity
            return found
        obstacle = obstacle or found
    return obstacle

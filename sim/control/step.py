"""One period in which the policy makes every decision, and illegal requests are corrected."""

from ..arrays import NEVER, OFF_FEEDER, ROAD, Arrays, forms_grid, worth_of
from ..crew_clock import on_duty_from, tick_after
from ..forest import Forest, add_tree, clear_trees
from ..jit.compiling import inner, kernel
from ..state import (
    State,
    crew_is_travelling,
    finish_period,
    node_of_place,
    place_units,
    send_crew,
    send_source,
    source_is_travelling,
)
from .orders import (
    DEAD,
    DROPPED,
    FEASIBLE,
    NO_WAY,
    NOTHING_TO_FOLLOW,
    OFF_SHIFT,
    P_MOVED,
    Q_MOVED,
    REACTIVE,
    REAL,
    REFUSED,
    RESTRICTED,
    SHED,
    SITE_FULL,
    UNDER_WAY,
    Orders,
    record_correction,
)
from .set_points import balance_tree, balance_with_fallbacks, limit_requests, set_targets
from .switching import set_switches


@kernel
def play_orders(arrays: Arrays, state: State, orders: Orders, tree: Forest) -> float:
    """Play the coming period. Returns its reward, minus the past rewards of any load shed in it."""
    t = state.elapsed
    orders.corrections = 0
    _move(arrays, state, orders)
    set_switches(arrays, state, orders)
    limit_requests(arrays, state, orders)
    for node in range(arrays.nodes):
        held = _was_served(state, node) and not arrays.may_shed
        state.served_log[t, node] = held or orders.served[node]
        if held and not orders.served[node]:
            record_correction(orders, DROPPED, node, FEASIBLE)  # (23)
    _supply_trees(arrays, state, orders, tree)
    for source in range(arrays.sources):
        for power in range(2 if orders.standby_reason[source] else 0):
            if orders.output[source, power] != orders.asked[source, power]:
                record_correction(
                    orders, P_MOVED if power == REAL else Q_MOVED, source, orders.standby_reason[source]
                )
        orders.standby_reason[source] = FEASIBLE
        state.p_log[t, source] = orders.output[source, REAL]
        state.q_log[t, source] = orders.output[source, REACTIVE]
    taken_back = 0.0
    for node in range(0 if arrays.may_shed else arrays.nodes):
        if state.served_log[t, node]:
            orders.earned[node] += worth_of(arrays, t, node)
        elif _was_served(state, node):
            taken_back += orders.earned[node]
            orders.earned[node] = 0.0
            orders.loads_shed += 1
    state.total_reward -= taken_back
    return finish_period(arrays, state) - taken_back


@inner
def _was_served(state: State, node: int) -> bool:
    return state.elapsed > 0 and state.served_log[state.elapsed - 1, node]


@inner
def _may_leave(orders: Orders, unit: int, travelling: bool, periods: int, allowed: bool) -> bool:
    if not travelling and periods != NEVER and allowed:
        return True
    record_correction(
        orders, UNDER_WAY if travelling else RESTRICTED if periods != NEVER else NO_WAY, unit, FEASIBLE
    )
    return False


@inner
def _move(arrays: Arrays, state: State, orders: Orders) -> None:
    """Send crews and sources to their requested destinations (1-4, 10-13)."""
    t = state.elapsed
    for crew in range(arrays.crews):
        here, place = state.crew_place[crew], orders.destination[crew]
        if t < on_duty_from(arrays, crew, t):
            if (place >= 0 and place != here) or (orders.wait[crew] and state.crew_arrival[crew] <= t):
                record_correction(orders, OFF_SHIFT, crew, FEASIBLE)
            continue
        if place >= 0 and place != here:
            allowed = place >= arrays.faults or arrays.repair_allowed[crew, place]
            travelling, periods = crew_is_travelling(state, crew), int(arrays.crew_travel[here, place])
            if _may_leave(orders, crew, travelling, periods, allowed):
                send_crew(arrays, state, crew, place)
        if orders.wait[crew]:
            state.crew_arrival[crew] = max(state.crew_arrival[crew], tick_after(arrays, crew, t, 1))
    for unit, source in enumerate(arrays.mobile_source, arrays.crews):
        here, site = state.source_site[source], orders.destination[unit]
        is_early = t < arrays.ready_from[source]
        if is_early and ((site >= 0 and site != here) or orders.wait[unit]):
            record_correction(orders, OFF_SHIFT, unit, FEASIBLE)
        if site >= 0 and site != here and not is_early:
            travelling, periods = source_is_travelling(state, source), int(arrays.source_travel[here, site])
            if _may_leave(orders, unit, travelling, periods, bool(arrays.site_allowed[source, site])):
                send_source(arrays, state, source, site)
        if orders.wait[unit] and not is_early:
            state.source_arrival[source] = max(state.source_arrival[source], t + 1)
        orders.bound_for[source] = state.source_site[source]
        if state.source_arrival[source] > t:  # hides its site, so that a waiting source gives up its slot
            state.source_site[source] = ROAD
    place_units(arrays, state)
    for unit, source in enumerate(arrays.mobile_source, arrays.crews):
        if state.source_site[source] != state.source_log[t, source]:
            record_correction(orders, SITE_FULL, unit, FEASIBLE)
        state.source_site[source] = orders.bound_for[source]


@inner
def _in_tree(tree: Forest, node: int) -> bool:
    at = tree.position[0, node]
    return 0 <= at < tree.size[0] and tree.node[0, at] == node


@inner
def _supply_trees(arrays: Arrays, state: State, orders: Orders, tree: Forest) -> None:
    """Visit each tree, rooted as the checker roots it: at a substation, else a grid-forming source, else a
    follower, else any node."""
    clear_trees(arrays, tree, 0)
    for substation in range(arrays.substations - 1, -1, -1):
        _supply_tree(arrays, state, orders, tree, arrays.substation_node[substation], True)
    for grid_forming in (True, False):
        for source in range(arrays.sources):
            root = node_of_place(arrays, state.source_log[state.elapsed, source])
            if forms_grid(arrays, state.elapsed, source) == grid_forming and root != OFF_FEEDER:
                _supply_tree(arrays, state, orders, tree, root, grid_forming)
    for root in range(arrays.nodes):
        _supply_tree(arrays, state, orders, tree, root, True)


@inner
def _supply_tree(
    arrays: Arrays, state: State, orders: Orders, tree: Forest, root: int, may_run: bool
) -> None:
    """Settle the loads and outputs of the tree from `root`, unless it has been visited. `may_run` is False if
    its only sources are followers, which then have no grid to follow."""
    t = state.elapsed
    if tree.position[0, root] >= 0:
        return
    tree.size[0] = 0  # one tree at a time; the positions of earlier trees mark their nodes as visited
    add_tree(arrays, tree, 0, state.closed_log[t], root)
    for source in range(arrays.sources):
        node = node_of_place(arrays, state.source_log[t, source])
        orders.in_tree[source] = node != OFF_FEEDER and _in_tree(tree, node)
    orders.tree_obstacle = FEASIBLE if may_run else NOTHING_TO_FOLLOW
    for fault in range(arrays.faults * arrays.has_dead_ends):
        branch = int(arrays.fault_branch[fault])
        touches = _in_tree(tree, arrays.branch_from[branch]) or _in_tree(tree, arrays.branch_to[branch])
        is_open = state.closable_from[fault] > t or (
            arrays.isolates_sections and not state.closed_log[t, branch]
        )
        if touches and arrays.is_unisolated[fault] and is_open:
            orders.tree_obstacle = DEAD
    set_targets(arrays, state, orders, 0)
    if balance_tree(arrays, state, orders, tree) != FEASIBLE:
        _ration_loads(arrays, state, orders, tree)


@inner
def _ration_loads(arrays: Arrays, state: State, orders: Orders, tree: Forest) -> None:
    """Keep the loads served so far, changing set points if needed, and then add the new ones that fit."""
    held = wanted = 0
    for newly in range(2):
        for node in orders.priority:
            if (
                _in_tree(tree, node)
                and state.served_log[state.elapsed, node]
                and _was_served(state, node) != newly
            ):
                orders.queue[wanted] = node
                state.served_log[state.elapsed, node] = False
                wanted += 1
        held = held if newly else wanted
    _admit_loads(arrays, state, orders, tree, 0, held, True)
    set_targets(arrays, state, orders, 0)
    obstacle = balance_tree(arrays, state, orders, tree)
    if obstacle != FEASIBLE:
        balance_with_fallbacks(arrays, state, orders, tree)
    _admit_loads(arrays, state, orders, tree, held, wanted, False)
    balance_tree(arrays, state, orders, tree)
    for source in range(arrays.sources):
        for power in range(2):
            moved = orders.target[source, power] != orders.asked[source, power]
            if moved and orders.in_tree[source] and not orders.standby_reason[source]:
                record_correction(orders, P_MOVED if power == REAL else Q_MOVED, source, obstacle)


@inner
def _admit_loads(
    arrays: Arrays, state: State, orders: Orders, tree: Forest, first: int, stop: int, held: bool
) -> None:
    """Serve each load of `queue[first:stop]` that still fits, testing them in batches that double."""
    served, batch = state.served_log[state.elapsed], stop - first
    while first < stop:
        batch = min(batch, stop - first)
        for rank in range(first, first + batch):
            served[orders.queue[rank]] = True
        obstacle = (
            balance_with_fallbacks(arrays, state, orders, tree)
            if held
            else balance_tree(arrays, state, orders, tree)
        )
        if obstacle == FEASIBLE:
            first, batch = first + batch, 2 * batch
            continue
        for rank in range(first, first + batch):
            served[orders.queue[rank]] = False
        if batch == 1:
            record_correction(orders, SHED if held else REFUSED, orders.queue[first], obstacle)
            first += 1
        batch = 1

"""What a policy that makes every decision asks for, and the record of what had to be corrected."""

from typing import Annotated

from ..arrays import Arrays, sizes_of
from ..jit.compiling import inner
from ..jit.pack import Flags, Floats, Ints, Pack

# Why a request was corrected. envs/corrections.py puts each into words.
UNDER_WAY, NO_WAY, RESTRICTED, SITE_FULL, OFF_SHIFT = range(5)
NO_SWITCH, UNREPAIRED, UNAFFORDABLE, OUTAGE, LOOP, ONTO_FAULT, REPAIRED_LINE = range(5, 12)
P_LIMIT, Q_LIMIT, UNAVAILABLE, ENERGY_LIMIT, P_MOVED, Q_MOVED = range(12, 18)
DROPPED, SHED, REFUSED = range(18, 21)
# An *obstacle*: why a tree of the network is infeasible.
FEASIBLE, P_SHORT, Q_SHORT, VOLTAGE, RATING, PHASES, DEAD, NOTHING_TO_FOLLOW, RESERVE = range(9)
REAL, REACTIVE = 0, 1


class Orders(Pack):
    """One period's requests and their corrections. Units are the crews and then the mobile sources."""

    destination: Annotated[Ints, "units"]  # a place or site, or -1 to keep the current one
    wait: Annotated[Flags, "units"]
    closed: Annotated[Flags, "branches"]
    served: Annotated[Flags, "nodes"]
    set_point: Annotated[Floats, "sources powers"]  # kW and kvar

    corrections: int
    reason: Annotated[Ints, "most_corrections"]
    item: Annotated[Ints, "most_corrections"]  # a unit, branch or node
    obstacle: Annotated[Ints, "most_corrections"]

    # These last for the episode.
    begun: int
    priority: Annotated[Ints, "nodes"]  # the order in which loads are kept when not all can be
    earned: Annotated[Floats, "nodes"]  # each load's reward since it was picked up
    loads_shed: int

    # Working space.
    joined_to: Annotated[Ints, "blocks"]  # union-find parents, by block
    holds: Annotated[Ints, "blocks"]  # what lies in a group of blocks, as bits
    bound_for: Annotated[Ints, "sources"]
    in_tree: Annotated[Flags, "sources"]
    tree_obstacle: int  # one that no loads or set points can avoid: DEAD or NOTHING_TO_FOLLOW; else FEASIBLE
    standby_reason: Annotated[Ints, "sources"]  # the obstacle that keeps it off, or FEASIBLE
    live_phases: Annotated[Ints, "nodes"]  # by position: those that every feeding point delivers there
    asked: Annotated[Floats, "sources powers"]  # the set points, clipped to each source's limits
    target: Annotated[Floats, "sources powers"]  # `asked`, or a fallback if that is infeasible
    output: Annotated[Floats, "sources powers"]  # the target once the island is in balance
    queue: Annotated[Ints, "nodes"]


def new_orders(arrays: Arrays) -> Orders:
    """Empty orders for any storm of these sizes."""
    units = arrays.crews + arrays.mobile_sources
    most = 2 * units + 4 * arrays.sources + arrays.branches + 2 * arrays.nodes
    return Orders(sizes_of(arrays) | {"units": units, "powers": 2, "most_corrections": most})


@inner
def record_correction(orders: Orders, reason: int, item: int, obstacle: int) -> None:
    """Record one correction."""
    row = orders.corrections
    orders.reason[row], orders.item[row], orders.obstacle[row] = reason, item, obstacle
    orders.corrections = row + 1

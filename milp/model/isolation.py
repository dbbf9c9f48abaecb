"""Dead sections without the short cut of `gates.py`, for rules that can see a switch.

Such a rule may keep a switch closed beside a dead section, as a limit on switching does. The sections beyond
it are then dead too. So each block has a Boolean for being alive, which is equal across every closed link.
"""

from collections.abc import Mapping

import numpy as np

from .dispatch import Dispatch
from .gates import only_if
from .grid import Grid
from .program import ZERO, Builder


def add_isolation(
    builder: Builder,
    grid: Grid,
    cleared: Mapping[str, int],
    closed: np.ndarray,
    served: np.ndarray,
    dispatch: Dispatch,
    t: int,
) -> None:
    """The rows of one period. `cleared` says whether the ends of each fault may have power."""
    block_of = grid.topology.block_of
    alive = np.array([builder.column() for _ in grid.topology.roots])
    for fault in grid.scenario.unisolated_faults:
        ends = alive[[block_of[fault.from_node], block_of[fault.to_node]]]
        builder.at_most(ends, np.full(2, cleared.get(fault.id, ZERO)))
    for link, state in zip(grid.topology.links, closed.tolist(), strict=True):
        one, other = alive[block_of[link.from_node]], alive[block_of[link.to_node]]
        for sign in (1, -1) if state != ZERO else ():
            builder.row([(one, sign), (other, -sign), (state, 1)], high=1)
    has_demand = grid.profile[:, t - 1] > 0
    builder.at_most(served[has_demand], alive[[block_of[load.id] for load in grid.loads]][has_demand])
    for site, columns in (*dispatch.forming[t].items(), *dispatch.following[t].items()):
        only_if(builder, columns, alive[block_of[site]])

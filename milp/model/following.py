"""Grid-following sources have output only in an island that something else energises.

Each block in which one runs draws a token over closed links, from a substation or a connected grid-forming
source.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .gates import only_if
from .program import ONE, ZERO, Builder, ones
from .topology import Topology

_TOKEN = 1.0  # their scaling step; tokens form a network flow, so they are integral without branching

Surplus = dict[int, list[tuple[int, float]]]  # by block: what it has of a commodity, less what it needs


def add_energised(builder: Builder, topology: Topology, sites: Iterable[str]) -> dict[int, int]:
    """For the block of each of those sites, the column that says whether it is energised."""
    blocks = dict.fromkeys(topology.block_of[site] for site in sites)
    return {block: ONE if block in topology.fed_blocks else builder.column() for block in blocks}


def add_tokens(
    builder: Builder,
    topology: Topology,
    closed: np.ndarray,
    energised: Mapping[int, int],
    forming: Mapping[str, Sequence[Sequence[int]]],
) -> None:
    """The rows of one period. A site gives tokens if each of its sums of `forming` columns is 1 or more."""
    if not (most := sum(column != ONE for column in energised.values())):
        return
    surplus: Surplus = defaultdict(list)
    for block, column in energised.items():
        surplus[block].append((column, -1))
    for site, conditions in forming.items():
        given = builder.column(0, most, _TOKEN)
        surplus[topology.block_of[site]].append((given, 1))
        for columns in conditions:
            builder.row([(given, 1), *ones(columns, -most)], high=0, conserving=True)
    add_sharing(builder, topology, closed, surplus, most, _TOKEN, conserving=True)


def add_sharing(
    builder: Builder,
    topology: Topology,
    closed: np.ndarray,
    surplus: Surplus,
    most: float,
    scaling_step: float,
    conserving: bool,
) -> None:
    """No block without a substation is short, once up to `most` has passed over each closed link."""
    for link, state in zip(topology.links, closed.tolist(), strict=True):
        if state != ZERO:
            passing = builder.column(-most, most, scaling_step)
            only_if(builder, [passing], state)
            surplus[topology.block_of[link.from_node]].append((passing, -1))
            surplus[topology.block_of[link.to_node]].append((passing, 1))
    for block, terms in surplus.items():
        if block not in topology.fed_blocks:
            builder.row(terms, low=0, conserving=conserving)

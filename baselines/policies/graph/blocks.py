"""A batch of observations as one small graph of blocks, which are the parts that no switch or fault divides.

Its size follows the number of switches and faults, so a few rounds of messages cross a feeder of any size.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....envs.v1 import FEATURES
from .tables import Observations, components

_NODE, _EDGE = FEATURES["node_features"].index, FEATURES["edge_features"].index
_SUMMED = ("load_kw", "value", "substation", "site", "mobile_power", "forming_power", "following_power")
_SHARED = ("on_grid", "island_load", "dead_for")  # by all nodes of a block
BLOCK_COLUMNS = len(_SUMMED) + len(_SHARED) + 3  # and missed value, unserved demand and hidden faults


class BlockGraph(NamedTuple):
    """The blocks of all the batch's episodes are numbered in one sequence."""

    block_features: NDArray[np.float32]  # (blocks, BLOCK_COLUMNS), in [0, 1]
    link_features: NDArray[np.float32]  # (links, edge columns), of the branches between blocks
    link_blocks: NDArray[np.int64]  # (links, 2)
    target_blocks: NDArray[np.int64]  # (episodes, targets, 2)


def block_graph(observations: Observations) -> BlockGraph:
    """Each node of the padding becomes a block without links, which affects no other."""
    nodes, edges = observations["node_features"], observations["edge_features"]
    episodes, size, columns = nodes.shape
    first, nodes = size * np.arange(episodes)[:, None, None], nodes.reshape(-1, columns)
    ends = first + observations["edge_index"].transpose(0, 2, 1)
    is_link = edges[..., _EDGE("switchable")] > 0
    is_inner = (observations["edge_mask"] > 0) & ~is_link
    inner = ends[is_inner]
    block, wait = components(inner, len(nodes)), nodes[:, _NODE("scheduled_in")]
    count = int(block.max()) + 1
    amounts = [nodes[:, _NODE(name)] for name in _SUMMED]
    amounts += [nodes[:, _NODE("value")] * wait, nodes[:, _NODE("load_kw")] * (wait > 0)]
    features: list[NDArray[Any]] = [np.bincount(block, amount, count) for amount in amounts]
    features.append(np.bincount(block[inner[:, 0]], edges[..., _EDGE("fault_chance")][is_inner], count) / 4)
    member = np.empty(count, np.int64)
    member[block] = np.arange(len(block))
    features += [nodes[member, _NODE(name)] for name in _SHARED]
    return BlockGraph(
        np.stack(features, axis=1).clip(0, 1).astype(np.float32),
        edges[is_link],
        block[ends[is_link]],
        block[first + observations["target_nodes"]],
    )

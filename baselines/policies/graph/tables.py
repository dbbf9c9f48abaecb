"""Reading a batch of Dispatch-v1's observations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ....envs.v1 import FEATURES

Observations = Mapping[str, NDArray[Any]]


def column(tables: Mapping[str, Any], table: str, name: str) -> Any:
    """One feature of every row, as in `column(observations, "node", "value")`."""
    return tables[f"{table}_features"][..., FEATURES[f"{table}_features"].index(name)]


def components(joined: NDArray[Any], nodes: int) -> NDArray[np.int64]:
    """For each node, the number of the part that it is in, if each row of `joined` joins two nodes."""
    joints = coo_array((np.ones(len(joined)), joined.T.astype(np.int32)), (nodes, nodes))
    return connected_components(joints, directed=False)[1].astype(np.int64)

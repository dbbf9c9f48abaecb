"""Many dispatch episodes in one call."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Arrays
from ..jit.compiling import kernel
from ..jit.pack import pack_at
from ..operator.workspace import Workspace
from ..state import State
from .dispatcher import Dispatcher
from .stepping import advance


@kernel
def advance_many(
    arrays: Arrays,
    state: State,
    dispatcher: Dispatcher,
    work: Workspace,
    addresses: NDArray[np.int64],
    mode: int,
) -> None:
    """`advance` each episode whose arrays, state and dispatcher lie at a row of `addresses`.

    The first three arguments serve only to give numba the types of those packs.
    """
    for row in range(len(addresses)):
        own_arrays, own_state = pack_at(arrays, addresses[row, 0]), pack_at(state, addresses[row, 1])
        advance(own_arrays, own_state, pack_at(dispatcher, addresses[row, 2]), work, mode)

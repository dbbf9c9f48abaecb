"""Where an event stood when a scenario took over from an earlier plan."""

from collections.abc import Iterator

from ..errors import Problem
from .network import Network
from .records import Id, SparseRecord
from .references import References


class Handover(SparseRecord):
    """Period 0 of a scenario that carries on from another's plan. No rule reads it.

    Switch operations are counted from the `closed` branches, and the `served` loads have power already.
    """

    closed: tuple[Id, ...] = ()
    served: tuple[Id, ...] = ()


def handover_problems(handover: Handover, network: Network) -> Iterator[Problem]:
    """The names that are not the network's."""
    branches = References("branch", (branch.id for branch in network.branches))
    nodes = References("node", (node.id for node in network.nodes))
    for key, known in (("closed", branches), ("served", nodes)):
        for index, name in enumerate(getattr(handover, key)):
            yield from known.check(name, "handover", key, index)

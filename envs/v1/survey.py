"""What follows from a network's wiring alone, and so is known before any storm."""

from functools import cached_property

import numpy as np

from ...core import Network, load_network
from ...core.files.writing import StrPath
from ...core.storms.exposure import fault_exposure
from ...core.storms.geography import Geography
from ...core.storms.sections import sections_of
from ...sim.jit.pack import Floats
from ...sim.wiring import wiring_of


class Survey:
    """A network's sections, patrol points and likely faults. One survey serves all its storms."""

    def __init__(self, network: Network) -> None:
        self._network, self._nodes = network, [node.id for node in network.nodes]
        self.wiring = wiring_of(network)
        self.branches = tuple(self.wiring.branch_index)
        self.node_section, self.patrol_branch = (np.array(part, np.int32) for part in sections_of(network))
        self.patrol_points = tuple(self.branches[branch] for branch in self.patrol_branch)

    def fits(self, network: Network) -> bool:
        """Whether that network differs from the surveyed one in its loads at most."""
        own = self._network
        is_wired_alike = (network.branches, network.substations) == (own.branches, own.substations)
        return is_wired_alike and [node.id for node in network.nodes] == self._nodes

    @cached_property
    def fault_share(self) -> Floats:
        """Each branch's share of all faults, as the storm generator draws them."""
        exposure = fault_exposure(self._network)
        weights = np.exp(exposure - exposure.max(initial=-np.inf))
        return weights / weights.sum()

    @cached_property
    def geography(self) -> Geography:
        """Where the branches lie."""
        return Geography.of(self._network)


def patrol_points(network: Network | StrPath) -> tuple[str, ...]:
    """For each section of a network, the branch to which a patrol drives."""
    return Survey(load_network(network)).patrol_points

"""Finding the line of a fault that is given by its coordinates, as outage systems export them."""

from functools import cached_property

import numpy as np

from ...errors import InputError
from ...model.network import LOW_VOLTAGE_KV, Network
from ..names import BranchNames
from ..tables.columns import squeezed
from ..tables.coordinates import Position
from ..tables.table import Row
from .places import distances_km

_FURTHEST_KM = 1.0


class Lines(BranchNames):
    """A network's branches, known by their names and by where they are."""

    def __init__(self, network: Network, coordinate_unit: str | None) -> None:
        super().__init__((branch.id, branch.from_node, branch.to_node) for branch in network.branches)
        self._network, self._unit = network, coordinate_unit

    @cached_property
    def _primary(self) -> dict[str, tuple[Position, Position]]:
        """The ends of each primary line that has coordinates and a length. Transformers are no lines."""
        base_kv, nodes = self._network.base_kv, self._network.nodes
        at = {node.id: (node.x, node.y) for node in nodes if node.x is not None and node.y is not None}
        kv = {node.id: node.kv or base_kv for node in nodes}
        return {
            branch.id: (at[start], at[end])
            for branch in self._network.branches
            if (start := branch.from_node) in at and (end := branch.to_node) in at and at[start] != at[end]
            if kv[start] == kv[end] >= min(LOW_VOLTAGE_KV, base_kv)
        }

    def nearest(self, row: Row, point: Position) -> str:
        """The primary line that passes closest to a row's point."""
        if not self._primary:
            raise InputError(
                f"{row.place()}: gives a position, but the network has no coordinates. Name the branch, or "
                "import the feeder with --coordinates."
            )
        starts, ends = np.array(list(self._primary.values())).transpose(1, 0, 2)
        is_latitude = squeezed(row.table.headings[row.table.index["y"]]).startswith("lat")
        unit = self._unit or ("degrees" if is_latitude else None)
        if is_latitude and (unit != "degrees" or (abs(starts) > (360, 90)).any()):
            raise InputError(
                f"{row.place()}: gives a latitude and longitude, but the network's coordinates are not in "
                "degrees. Give x and y in the network's own, or import it with --coordinates in degrees."
            )
        scale = (np.cos(np.radians(point[1])) if unit == "degrees" else 1, 1)  # Meridians draw together.
        along, to_point = (ends - starts) * scale, (point - starts) * scale
        share = ((along * to_point).sum(axis=1) / (along**2).sum(axis=1)).clip(0, 1)
        away_km = distances_km(point, starts + share[:, None] * (ends - starts), unit)
        name, km = list(self._primary)[away_km.argmin()], away_km.min()
        if km > _FURTHEST_KM:
            raise InputError(
                f"{row.place()}: is {km:,.1f} km from the nearest primary line, {name!r}. Correct its "
                "coordinates, or remove it if it is on another feeder."
            )
        text = "positions are on the nearest primary line"
        row.table.reading.notes.add("assumed", text, f"{name} is {km * 1000:.0f} m from {row.place()}")
        return name

"""Where depots, faults and sites are, and how far apart in a straight line."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...model.network import Network
from ..names import Names
from ..tables.columns import Column, Layout
from ..tables.coordinates import NODE_NAMES, POSITION_COLUMNS, Position, position_in
from ..tables.table import Reading, Source, read_table

_KM_PER_UNIT = {"m": 1e-3, "km": 1.0, "ft": 3.048e-4, "mi": 1.609344}
_EARTH_RADIUS_KM = 6371.0088
_LAYOUT = Layout(
    "places",
    (
        Column("id", "place depot depot_id", required=True),
        Column("name"),
        Column("node", NODE_NAMES),
        Column("road_node", "osmid"),
        *POSITION_COLUMNS,
    ),
    remarks="type kind",
)


class Place(NamedTuple):
    """A point, the road node that the user gave for it, and the feeder's node that it is at or beside."""

    position: Position | None = None
    road_node: str = ""
    node: str = ""


class Gazetteer:
    """The places of a network, and those that a table adds or moves."""

    def __init__(self, network: Network, branches: Names, source: Source | None, reading: Reading) -> None:
        self._nodes = {
            node.id: Place(None if node.x is None or node.y is None else (node.x, node.y), node=node.id)
            for node in network.nodes
        }
        self._branches = {branch.id: branch for branch in network.branches}
        self.listed: dict[str, Place] = {}
        names = Names("node", self._nodes)
        for name, row in read_table(source, _LAYOUT, reading).by_name("id").items() if source else ():
            node = self._nodes[row.name("node", names)] if row.text("node") else Place()
            if name not in self._nodes and branches.matches(name):
                name = branches.resolve(name, row.place())
            self.listed[name] = Place(
                position_in(row) or node.position, str(row.text("road_node")), node.node
            )

    def of_node(self, name: str) -> Place:
        """The place of a site or depot. A depot may have the id of the node that it is at."""
        return self.listed.get(name) or self._nodes.get(name, Place())

    def of_branch(self, name: str) -> Place:
        """A fault is at the middle of its branch."""
        branch = self._branches[name]
        start, end = self.of_node(branch.from_node), self.of_node(branch.to_node)
        if start.position and end.position:
            (x0, y0), (x1, y1) = start.position, end.position
            start = Place(((x0 + x1) / 2, (y0 + y1) / 2), node=start.node)
        return self.listed.get(name, start)


def position_of(name: str, place: Place) -> Position:
    """The coordinates of a place that must have them."""
    if place.position is None:
        raise InputError(
            f"{name!r} has no coordinates. Give its x and y, or its node, in a table of places (--places); "
            "or import the feeder with --coordinates."
        )
    return place.position


def distances_km(origin: Position, points: Sequence[Position] | np.ndarray, unit: str | None) -> np.ndarray:
    """Straight distances from one point. In degrees, x is longitude and y latitude."""
    others = np.asarray(points, dtype=float).reshape(-1, 2)
    if unit in _KM_PER_UNIT:
        return np.hypot(*(others - origin).T) * _KM_PER_UNIT[unit]
    if unit != "degrees":
        said = "Coordinates carry no unit" if unit is None else f"{unit!r} is not a unit of coordinates"
        raise InputError(f"{said}. Give --coordinate-unit m, km, ft, mi or degrees.")
    if abs(origin[0]) > 360 or abs(origin[1]) > 90:
        raise InputError(f"{origin} is not a longitude and latitude. Check --coordinate-unit, and x and y.")
    (lon, lat), (lons, lats) = np.radians(origin), np.radians(others).T
    haversine = np.sin((lats - lat) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))

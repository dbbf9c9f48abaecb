"""What a storm's tables can refer to: the feeder's nodes and branches, depots, and points on the map."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...model.network import LOW_VOLTAGE_KV, Network
from ..names import BranchNames, Names
from ..tables.columns import Column, TableLayout, squeezed, words_of
from ..tables.coordinates import NODE_NAMES, POSITION_COLUMNS, Position, position_in
from ..tables.table import Reading, Row, Source, read_table
from .parallel import parallel_lines

_KM_PER_UNIT = {"m": 1e-3, "km": 1.0, "ft": 3.048e-4, "mi": 1.609344}
_EARTH_RADIUS_KM = 6371.0088
_FURTHEST_FROM_A_LINE_KM = 1.0
_PLACES = TableLayout(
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


class Places:
    """The names and positions of a network's nodes and branches, and of what the table `places` adds."""

    def __init__(self, network: Network, coordinate_unit: str | None = None) -> None:
        self.network, self.unit = network, coordinate_unit
        self.listed: dict[str, Place] = {}
        self._parallel_lines = parallel_lines(network)
        self._ends = {branch.id: (branch.from_node, branch.to_node) for branch in network.branches}
        self._at_nodes = {
            node.id: Place(None if node.x is None or node.y is None else (node.x, node.y), node=node.id)
            for node in network.nodes
        }

    @cached_property
    def nodes(self) -> Names:
        """The names of the nodes."""
        return Names("node", self._at_nodes)

    @cached_property
    def branches(self) -> BranchNames:
        """The names of the branches, and of each line in a branch of parallel lines."""
        return BranchNames(((name, *ends) for name, ends in self._ends.items()), (), self._parallel_lines)

    def branches_and(self, depots: Sequence[str]) -> BranchNames:
        """The names of the places to which a crew can drive. Two parallel branches are one such place."""
        rests = set(self._parallel_lines.values())
        own = ((name, *ends) for name, ends in self._ends.items() if name not in rests)
        return BranchNames(own, depots, self._parallel_lines)

    def branch_holding(self, name: str) -> str:
        """The branch of that id, or else the one that includes the parallel line of that id."""
        holders = (b.id for b in self.network.branches for line in b.without if line.id == name)
        return name if name in self._ends else next(holders)

    @property
    def depots(self) -> list[str]:
        """The listed places that are no part of the feeder."""
        return [name for name in self.listed if name not in self.nodes and name not in self.branches]

    def read(self, source: Source, reading: Reading) -> None:
        """Read the table `places`. A row that names a node or branch moves it."""
        for name, row in read_table(source, _PLACES, reading).by_name("id").items():
            node = self._at_nodes[row.name("node", self.nodes)] if row.text("node") else Place()
            if name not in self.nodes and self.branches.matches(name):
                name = self.branches.resolve(name, row.place())
            self.listed[name] = Place(
                position_in(row) or node.position, str(row.text("road_node")), node.node
            )

    def locate(self, kind: str, name: str) -> Place:
        """Where a place of "crews" or of "sources" is. A fault is at the middle of its branch."""
        if name in self.listed or kind != "crews" or name not in self._ends:
            return self.listed.get(name) or self._at_nodes.get(name, Place())
        start, end = (self.locate("sources", node) for node in self._ends[name])
        if start.position and end.position:
            (x0, y0), (x1, y1) = start.position, end.position
            return Place(((x0 + x1) / 2, (y0 + y1) / 2), node=start.node)
        return start

    def branch_in(self, row: Row) -> str:
        """The branch that a row names by its id, by its two ends, or by a point on it.

        Beside the ends or a point, a column such as `id` may only number the faults, and is then passed over.
        """
        cell, branches = row.text("branch"), self.branches
        named = branches.matches(cell)
        may_be_a_number = not cell or words_of(row.heading("branch")) in (["id"], ["fault"], ["outage"])
        if not (row.text("from") or row.text("to")):
            if may_be_a_number and (not named or cell.isdecimal()) and (point := position_in(row)):
                return self._nearest_line(row, point)
            return row.name("branch", branches)
        between = f"{row.name('from')}-{row.name('to')}"
        if len(named) == 1 and self.branch_holding(named[0]) in branches.matches(between):
            return named[0]
        if named and not may_be_a_number:
            raise row.refuse("branch", f"does not join {between}. Correct one of them.")
        return branches.resolve(between, row.place())

    @cached_property
    def _primary_lines(self) -> dict[str, list[Position]]:
        """The ends of each line that has coordinates and a length, without transformers and secondaries."""
        base_kv = self.network.base_kv
        kv = {node.id: node.kv or base_kv for node in self.network.nodes}
        at = {name: place.position for name, place in self._at_nodes.items() if place.position}
        return {
            name: [at[start], at[end]]
            for name, (start, end) in self._ends.items()
            if start in at and end in at and at[start] != at[end]
            if kv[start] == kv[end] >= min(LOW_VOLTAGE_KV, base_kv)
        }

    def _nearest_line(self, row: Row, point: Position) -> str:
        import shapely  # It is slow to import, and most tables name their branches.

        if not self._primary_lines:
            raise InputError(
                f"{row.place()}: gives a position, but the network has no coordinates. Name the branch, or "
                "import the feeder with --coordinates."
            )
        ends = np.array(list(self._primary_lines.values()))
        is_latitude = squeezed(row.heading("y")).startswith("lat")
        unit = self.unit or ("degrees" if is_latitude else None)
        if is_latitude and (unit != "degrees" or (abs(ends) > (360, 90)).any()):
            raise InputError(
                f"{row.place()}: gives a latitude and longitude, but the network's coordinates are not in "
                "degrees. Give x and y in the network's own, or import it with --coordinates in degrees."
            )
        scale = plane_scale(point[1], unit)
        ways = shapely.shortest_line(shapely.linestrings(ends * scale), shapely.Point(point * scale))
        away_km = distances_km(point, shapely.get_coordinates(ways)[::2] / scale, unit)
        name, km = list(self._primary_lines)[away_km.argmin()], away_km.min()
        if km > _FURTHEST_FROM_A_LINE_KM:
            raise InputError(
                f"{row.place()}: is {km:,.1f} km from the nearest primary line, {name!r}. Correct its "
                "coordinates, or remove it if it is on another feeder."
            )
        text = "positions are on the nearest primary line"
        row.note("assumed", text, f"{name} is {km * 1000:.0f} m from {row.place()}")
        return name


def position_of(name: str, place: Place) -> Position:
    """The coordinates of a place that must have them."""
    if place.position is None:
        raise InputError(
            f"{name!r} has no coordinates. Give its x and y, or its node, in a table of places (--places); "
            "or import the feeder with --coordinates."
        )
    return place.position


def plane_scale(y: float, unit: str | None) -> np.ndarray:
    """The factors that make x and y equally long near `y`, as a degree of longitude is the shorter one."""
    return np.array([np.cos(np.radians(y)) if unit == "degrees" else 1, 1])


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

"""Where on a road graph a place lies."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .places import distances_km, plane_scale

WALK_KM = 0.5
_JUNCTION_KM = 0.05  # A place this near to a junction can be reached over any of its roads.
_SAME_COURSE = 1e-7  # in the graph's coordinates
_FEET = re.compile(r"foot|feet|\bftus\b|units=(us-)?ft", re.IGNORECASE)
_METRES_PER_FOOT_AT_MOST = 0.45  # of road, which allows for roads that are half as long again as straight


def unit_of(crs: str, points: np.ndarray, ends: np.ndarray, lengths_m: np.ndarray) -> str:
    """The unit of a graph's coordinates, given the ends of its roads and their lengths, where known.

    There are thousands of systems, and a projected one's text names its geographic base. So the numbers
    decide: no projected system puts a town within the ranges of longitude and latitude.
    """
    if (np.abs(points) <= (360, 90)).all():
        return "degrees"
    spans = np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T)
    ratios = (lengths_m / spans.clip(min=1e-300))[(spans > 0) & (lengths_m >= 0)]
    return (
        "ft" if _FEET.search(crs) or (len(ratios) and np.median(ratios) < _METRES_PER_FOOT_AT_MOST) else "m"
    )


class Spot(NamedTuple):
    """Where a place joins the roads: at a `junction`, or else part of the way `along` some numbered roads."""

    junction: int | None
    along: dict[int, float]
    away_km: float
    passes_a_nearer: bool


class RoadMap:
    """Numbered points and the roads between them. Closed roads count too, so a closure moves no place.

    Each road is one direction of driving. It has two `ends`, and a course unless it is straight.
    """

    def __init__(
        self,
        points: np.ndarray,
        ends: np.ndarray,
        courses: Sequence[shapely.LineString | None],
        unit: str | None,
    ) -> None:
        self._ends, self._unit, self._scale = ends, unit, plane_scale(points[:, 1].mean(), unit)
        lines = np.array(shapely.linestrings(points[ends]))
        for road, course in enumerate(courses):
            if course is not None:  # It may be drawn from either end.
                to_start, to_end = np.hypot(*(points[ends[road]] - course.coords[0][:2]).T)
                lines[road] = course if to_start <= to_end else course.reverse()
        self._lines: np.ndarray = shapely.transform(lines, lambda xy: xy * self._scale)
        self._tree = shapely.STRtree(self._lines)
        # For each road, the diagonal of the network that can be driven to and back from it.
        graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(points),) * 2)
        count, part = connected_components(graph, connection="strong")
        low, high = np.full((count, 2), np.inf), np.full((count, 2), -np.inf)
        np.minimum.at(low, part, points)
        np.maximum.at(high, part, points)
        start, end = part[ends.T]
        self._extent = np.hypot(*(high - low).T)[start] * (start == end)

    def nearest(self, position: tuple[float, float]) -> Spot:
        """Where a place joins the roads.

        A map has stubs that its edge cut off, and one-way dead ends. So of the roads that are at most a
        short walk further than the nearest, only those of the widest network count.
        """
        place = shapely.Point(position * self._scale)
        km_per_unit = distances_km((0, 0), [(0, 1)], self._unit)[0]
        least = place.distance(self._lines[self._tree.nearest(place)])
        near = np.sort(self._tree.query(place, "dwithin", least + WALK_KM / km_per_unit))
        widest = near[self._extent[near] == self._extent[near].max()]
        chosen = widest[shapely.distance(place, self._lines[widest]).argmin()]
        (start, end), line = self._ends[chosen].tolist(), self._lines.item(chosen)
        from_start = line.project(place) if line.length else 0.0
        foot = line.interpolate(from_start)
        away_km = float(distances_km(position, shapely.get_coordinates(foot) / self._scale, self._unit)[0])
        passes_a_nearer = place.distance(line) > least + _SAME_COURSE
        distance, junction = min((from_start, start), (line.length - from_start, end))
        if distance * km_per_unit <= _JUNCTION_KM:
            return Spot(junction, {}, away_km, passes_a_nearer)
        along = {  # The way back is a road of its own, on the same course.
            other: float(shapely.line_locate_point(self._lines[other], foot, normalized=True))
            for other in near.tolist()
            if {*self._ends[other]} == {start, end} and foot.distance(self._lines[other]) <= _SAME_COURSE
        }
        return Spot(None, along, away_km, passes_a_nearer)

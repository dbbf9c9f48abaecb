"""Where on a road graph a place lies."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from .places import distances_km, plane_scale

WALK_KM = 0.5
_JUNCTION_KM = 0.05  # a place this near to a junction can be reached over any of its roads
_SAME_COURSE = 1e-7  # in the graph's coordinates
_FEET = re.compile(r"foot|feet|\bftus\b|units=(us-)?ft", re.IGNORECASE)
_METRES_PER_FOOT_AT_MOST = 0.45  # of road, for roads that wind by half


def unit_of(crs: str, points: np.ndarray, lengths_m: Iterable[tuple[int, int, float]]) -> str:
    """The unit of a graph's coordinates, given the lengths of its roads between numbered points.

    There are thousands of systems, and a projected one's text names its geographic base. So the numbers
    decide: no projected system puts a town within the ranges of longitude and latitude.
    """
    if (np.abs(points) <= (360, 90)).all():
        return "degrees"
    spans = [(length_m, float(np.hypot(*(points[a] - points[b])))) for a, b, length_m in lengths_m]
    ratios = [length_m / span for length_m, span in spans if span]
    return "ft" if _FEET.search(crs) or (ratios and np.median(ratios) < _METRES_PER_FOOT_AT_MOST) else "m"


class Road(NamedTuple):
    """One way of driving between two numbered points, and its course if that is not straight."""

    start: int
    end: int
    course: shapely.LineString | None


class Spot(NamedTuple):
    """Where a place joins the roads: at a `junction`, or else part of the way `along` some numbered roads."""

    junction: int | None
    along: dict[int, float]
    away_km: float
    passes_a_nearer: bool


class RoadMap:
    """Numbered points and the roads between them. Closed roads count too, so a closure moves no place."""

    def __init__(self, points: np.ndarray, roads: Sequence[Road], unit: str | None) -> None:
        self._points, self._roads, self._unit = points, roads, unit
        self._scale = plane_scale(points[:, 1].mean(), unit)
        lines = np.array([self._line(road) for road in roads], dtype=object)
        self._lines: np.ndarray = shapely.transform(lines, lambda xy: xy * self._scale)
        self._tree = shapely.STRtree(self._lines)
        part_of, extents = {}, []
        for part in map(list, nx.strongly_connected_components(nx.DiGraph([road[:2] for road in roads]))):
            part_of |= dict.fromkeys(part, len(extents))
            extents.append(np.hypot(*np.ptp(points[part], axis=0)))
        # For each road, the extent of the roads that can be driven to and back from it.
        self._extent = np.array([extents[part_of[a]] * (part_of[a] == part_of[b]) for a, b, _ in roads])

    def _line(self, road: Road) -> shapely.LineString:
        """The road's line from its start to its end, whichever way its course was drawn."""
        ends = self._points[[road.start, road.end]]
        if road.course is None:
            return shapely.LineString(ends)
        to_start, to_end = np.hypot(*(ends - road.course.coords[0][:2]).T)
        return road.course if to_start <= to_end else road.course.reverse()

    def nearest(self, position: tuple[float, float]) -> Spot:
        """Where a place joins the roads.

        A map has stubs that its edge cut off, and one-way dead ends. So of the roads that are at most a
        short walk further than the nearest, those of the widest network count.
        """
        place = shapely.Point(position * self._scale)
        km_per_unit = distances_km((0, 0), [(0, 1)], self._unit)[0]
        least = place.distance(self._lines[self._tree.nearest(place)])
        near = np.sort(self._tree.query(place, "dwithin", least + WALK_KM / km_per_unit))
        widest = near[self._extent[near] == self._extent[near].max()]
        chosen = int(widest[shapely.distance(place, self._lines[widest]).argmin()])
        road, line = self._roads[chosen], self._lines[chosen]
        from_start = line.project(place) if line.length else 0.0
        foot = line.interpolate(from_start)
        away_km = float(distances_km(position, shapely.get_coordinates(foot) / self._scale, self._unit)[0])
        passes_a_nearer = place.distance(line) > least + _SAME_COURSE
        distance, junction = min((from_start, road.start), (line.length - from_start, road.end))
        if distance * km_per_unit <= _JUNCTION_KM:
            return Spot(junction, {}, away_km, passes_a_nearer)
        along = {  # the way back is a road of its own, on the same course
            other: float(shapely.line_locate_point(self._lines[other], foot, normalized=True))
            for other in near.tolist()
            if {*self._roads[other][:2]} == {*road[:2]} and foot.distance(self._lines[other]) <= _SAME_COURSE
        }
        return Spot(None, along, away_km, passes_a_nearer)

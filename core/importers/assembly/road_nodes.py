"""Where on a road graph a place lies."""

import re
from collections.abc import Iterable

import networkx as nx
import numpy as np

from .places import distances_km

WALK_KM = 0.5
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


class RoadNodes:
    """Numbered points, and the roads between them, closed ones too: a closure moves no place."""

    def __init__(self, points: np.ndarray, roads: Iterable[tuple[int, int]], unit: str | None) -> None:
        self._points, self._unit = points, unit
        self._extent = np.zeros(len(points))  # of the roads that can be driven to and back from each point
        for part in map(list, nx.strongly_connected_components(nx.DiGraph(list(roads)))):
            self._extent[part] = np.hypot(*np.ptp(points[part], axis=0))

    def nearest(self, position: tuple[float, float]) -> tuple[int, float, bool]:
        """The point for a place, its distance in km, and whether a nearer one was passed over.

        A map has stubs that its edge cut off, and one-way dead ends. So of the points that are at most a
        short walk further than the nearest, those of the widest network count.
        """
        away_km = distances_km(position, self._points, self._unit)
        near = away_km <= away_km.min() + WALK_KM
        chosen = int(np.where(near & (self._extent == self._extent[near].max()), away_km, np.inf).argmin())
        return chosen, float(away_km[chosen]), bool(away_km[chosen] > away_km.min())

"""Where the names of nodes stand on the map, and from which zoom they are shown."""

from collections import defaultdict
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .layout import MapLayout, dots_along
from .narration import shortened
from .style import Point

_SIDES = np.array([(0, -1), (0, 1), (0.8, -0.8), (-0.8, -0.8), (0.8, 0.8), (-0.8, 0.8), (1, 0), (-1, 0)])
_LETTER_WIDTH, _LINE_HEIGHT = 6.4, 11.0
_NODE_RADIUS = 12.3  # a name this near to another node would seem to belong to it
_LONGEST = 16
_CELL = np.array([_LONGEST * _LETTER_WIDTH + 4, _LINE_HEIGHT])  # names overlap only if their cells touch
_LEAST_SPACING = 22.0  # between nodes, for short names to be shown


class Name(NamedTuple):
    """The name of a point, shown from the magnification `zoom` on. Its offset is not magnified."""

    text: str
    point: int
    offset: Point
    zoom: float


@lru_cache(maxsize=4)
def node_names(layout: MapLayout, ids: tuple[str, ...], ringed: frozenset[str]) -> list[Name]:
    """Each name on the side of its node where it covers least. Nodes in `ringed` have a larger symbol."""
    texts = [shortened(name, _LONGEST) for name in ids]
    widths = _LETTER_WIDTH * np.array([len(text) for text in texts])
    typical = float(np.median(widths))
    needed = max(_LEAST_SPACING, typical + 6) / layout.spacing
    zoom = needed if needed <= 1 else 1.4 * needed
    scale = max(zoom, 1)
    reach = np.array([12.0 if name in ringed else 7.0 for name in ids])
    offsets = _SIDES * np.column_stack([reach + widths / 2, reach + _LINE_HEIGHT / 2])[:, None]
    centres = scale * layout.nodes[:, None] + offsets

    lines = dots_along(layout.routes, 5 / scale)
    stretch = np.array([_LINE_HEIGHT / (typical + 2), 1])  # makes a typical name a square
    beside_own_node = np.abs(offsets * stretch).max(axis=2) <= _NODE_RADIUS
    costs = np.arange(len(_SIDES)) / 10 - 5 * beside_own_node
    for points, radius, weight in ((lines, 6.5, 1), (layout.nodes, _NODE_RADIUS, 5), (layout.middles, 9, 1)):
        tree = KDTree(scale * points * stretch)
        costs += weight * tree.query_ball_point(centres * stretch, radius, p=np.inf, return_length=True)

    placed: dict[tuple[int, int], list[tuple[float, float, float]]] = defaultdict(list)
    names = []
    for node, (text, width) in enumerate(zip(texts, widths.tolist(), strict=True)):
        sides = costs[node].argsort().tolist()
        free = next((side for side in sides if _claim(placed, centres[node, side], width)), None)
        x, y = offsets[node, sides[0] if free is None else free].round(1).tolist()
        names.append(Name(text, node, (x, y), round(3 * scale if free is None else zoom, 2)))
    return names


def _claim(placed: dict[tuple[int, int], list], centre: np.ndarray, width: float) -> bool:
    """Record a name at that spot and return True, unless it would overlap one that is already placed."""
    (x, y), (column, row) = centre.tolist(), (centre // _CELL).astype(int).tolist()
    for cell in product((column - 1, column, column + 1), (row - 1, row, row + 1)):
        for other_x, other_y, other_width in placed.get(cell, ()):
            if abs(x - other_x) < (width + other_width) / 2 + 4 and abs(y - other_y) < _LINE_HEIGHT:
                return False
    placed[column, row].append((x, y, width))
    return True

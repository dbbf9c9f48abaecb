"""Painting the map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from .. import narration, style
from ..badges import BADGE_HEIGHT, Badge, badges
from ..layout import WIDTH
from ..scene import ALARM_LEGEND, Scene
from .canvas import dashes, literal

_HEADING, _KEY_ROW = 44.0, 22.0
_KEY_COLUMNS, _ISLAND_COLUMNS = 7, 3
_MAX_ISLAND_ROWS = 4


def map_height(scene: Scene) -> float:
    """The height in map pixels with heading and keys. It is the same in every period."""
    symbol_rows = -(-(len(scene.scenario_legend) + len(ALARM_LEGEND)) // _KEY_COLUMNS)
    return _HEADING + scene.height + _KEY_ROW * (_island_rows(scene) + symbol_rows + 0.6)


def draw_map(figure: Figure, scene: Scene, period: int, width_in: float) -> None:
    """Paint one period at the left of the figure, as large as fits in `width_in`."""
    figure_width_in, figure_height_in = figure.get_size_inches()
    height = map_height(scene)
    inches = min(width_in / WIDTH, figure_height_in / height)  # for each map pixel
    across, up = WIDTH * inches / figure_width_in, height * inches / figure_height_in
    axes = figure.add_axes(((width_in / figure_width_in - across) / 2, 1 - up, across, up))
    axes.set(xlim=(0, WIDTH), ylim=(height - _HEADING, -_HEADING))
    axes.set_axis_off()
    painter = _Painter(axes, 72 * inches)
    for pen, items in scene.layers(period):
        size = min(max(scene.symbol_scale, pen.min_scale), 1)
        if pen.glyph:
            painter.symbols(pen, scene.points[items], size)
        else:
            painter.lines(pen, [scene.layout.routes[branch] for branch in items], size)
    for name in scene.names:
        if name.zoom <= 1:
            x, y = scene.points[name.point] + name.offset
            painter.text(x, y, name.text, 10.5, style.MUTED, "center")
    for badge in badges(scene, period):
        painter.badge(badge)
    _captions(painter, scene, period)


def _island_rows(scene: Scene) -> int:
    supplies = len(scene.recovery.substations) + len(scene.recovery.groups)
    return min(-(-supplies // _ISLAND_COLUMNS), _MAX_ISLAND_ROWS)


def _captions(painter: "_Painter", scene: Scene, period: int) -> None:
    recovery = scene.recovery
    title = f"{narration.shortened(recovery.scenario.name, 40)}: {narration.clock(recovery, period)}"
    painter.text(20, -24, title, 17, style.INK, weight="bold")
    painter.text(20, -3, narration.progress(recovery, period), 14, style.MUTED)
    if not recovery.result.valid:
        painter.text(WIDTH - 20, -3, "breaks the rules", 14, style.ALARM, "right", "bold")
    rows = _island_rows(scene)
    islands = []
    for island in narration.islands(recovery, period)[: rows * _ISLAND_COLUMNS]:
        text = f"{narration.shortened(island.name, 26)}, {recovery.amount(island.served_kw)} kW"
        islands.append((style.served_load(island.supply), text))
    symbols = [(pen, pen.meaning) for pen in scene.legend]
    keys = (islands, _ISLAND_COLUMNS, 0.5, style.INK), (symbols, _KEY_COLUMNS, rows + 0.7, style.MUTED)
    for entries, columns, first_row, ink in keys:
        for number, (pen, text) in enumerate(entries):
            x = 28 + (WIDTH - 30) * (number % columns) / columns
            y = scene.height + _KEY_ROW * (first_row + number // columns)
            painter.symbols(pen, np.array([(x, y)]), min(1, 8 / pen.radius))
            painter.text(x + 14, y, text, 12.5, ink)


class _Painter:
    """Draws in the map's pixels. Each call paints over the earlier ones."""

    def __init__(self, axes: Axes, points_per_pixel: float) -> None:
        self.axes, self.scale, self.depth = axes, points_per_pixel, 0

    def _look(self, pen: style.Pen, size: float) -> dict:
        self.depth += 1
        return {
            "edgecolors": pen.stroke,
            "linewidths": pen.width * size * self.scale,
            "linestyles": [dashes(pen.dash, size * self.scale)],
            "capstyle": "butt" if pen.dash else "round",
            "joinstyle": "round",
            "zorder": self.depth,
            "label": pen.meaning,
        }

    def lines(self, pen: style.Pen, routes: list[np.ndarray], size: float = 1) -> None:
        self.axes.add_collection(LineCollection(routes, **self._look(pen, size)), autolim=False)

    def symbols(self, pen: style.Pen, centres: np.ndarray, size: float = 1) -> None:
        outlines = centres[:, None] + np.array(style.GLYPHS[pen.glyph]) * pen.radius * size
        collection = PolyCollection(list(outlines), facecolors=pen.fill, **self._look(pen, size))
        self.axes.add_collection(collection, autolim=False)

    def text(
        self, x: float, y: float, text: str, size: float, ink: str, side: str = "left", weight: str = "normal"
    ) -> None:
        self.depth += 1
        font = {"fontsize": 0.93 * size * self.scale, "fontweight": weight, "color": ink}
        self.axes.text(x, y, literal(text), ha=side, va="center_baseline", zorder=self.depth, **font)

    def badge(self, badge: Badge) -> None:
        anchor, offset = np.array(badge.anchor), np.array(badge.offset)
        x, y = centre = anchor + offset
        if badge.goal:
            self.lines(style.Pen("road", badge.stroke, 2, (2, 3)), [np.array([anchor, badge.goal])])
        if badge.moving:
            self.symbols(style.Pen("unit", "none", 0, (), "circle", 3.5, badge.stroke), anchor[None])
        leader = np.array([anchor + badge.gap * offset, centre])
        self.lines(style.Pen("unit", badge.stroke, 1.5), [leader])
        self._box(centre, badge, 0, style.Pen("unit", badge.stroke, 1.5, fill=badge.fill))
        if badge.flagged:
            self._box(centre, badge, 4, style.VIOLATION)
        self.text(x, y, badge.text, 11, badge.ink, "center", "bold")

    def _box(self, centre: np.ndarray, badge: Badge, grown: float, pen: style.Pen) -> None:
        width, height = size = np.array([badge.width, BADGE_HEIGHT]) + 2 * grown
        shape = f"round,pad=0,rounding_size={badge.corner + grown}"
        look = {"fc": pen.fill, "ec": pen.stroke, "lw": pen.width * self.scale, "ls": dashes(pen.dash)}
        self.depth += 1
        corner = tuple(centre - size / 2)
        self.axes.add_artist(FancyBboxPatch(corner, width, height, shape, zorder=self.depth, **look))

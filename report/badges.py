"""The badges that show crews and sources on the map, placed so that they hide as little as possible."""

from typing import NamedTuple

import numpy as np

from . import style
from .layout import WIDTH
from .narration import doing, shortened_apart
from .scene import Scene
from .style import Point

BADGE_HEIGHT = 18.0
_LETTER_WIDTH = 7.2
# The places that a badge may take around its unit, best first: ten directions at each of four distances.
_TURNS = np.radians([90, 270, 55, 125, 235, 305, 20, 160, 200, 340])
_OFFSETS = np.vstack(
    [reach * np.column_stack([1.3 * np.cos(_TURNS), -np.sin(_TURNS)]) for reach in (30, 44, 60, 78)]
)


class Badge(NamedTuple):
    """The label of a unit that is at `anchor`. It is drawn `offset` away, with a line to the anchor.

    It is pale while the unit is idle. On the road it is hollow, and `goal` is the destination, if known.
    """

    text: str
    detail: str
    anchor: Point
    offset: Point
    goal: Point | None
    gap: float  # the share of that line that is left out, so as not to cover the node
    width: float
    corner: float
    fill: str
    stroke: str
    ink: str
    moving: bool
    flagged: bool  # the unit breaks a rule in this period


def badges(scene: Scene, period: int) -> list[Badge]:
    """One for each crew and named source. Crews are square and grey; sources are round and coloured."""
    recovery = scene.recovery
    flagged = {found.item for found in recovery.violations.get(period, ()) if not scene.points_of(found)}
    marked = [scene.middle[name] for name in scene.scenario.switchable]
    obstacles = np.vstack(
        [
            scene.points[[*scene.node.values(), *marked, *marked, *scene.depot.values()]],
            *(scene.points[name.point] + name.offset for name in scene.names if name.zoom <= 1),
        ]
    )
    taken = [(*scene.points[depot] + (0, 18), 40.0) for depot in scene.depot.values()]
    placed = []
    for unit, text in zip(recovery.named_units, shortened_apart(recovery.named_units, 14), strict=True):
        anchor, goal = _position(scene, unit, period)
        width = 12 + _LETTER_WIDTH * len(text)
        offset = _free_offset(anchor, width, obstacles, np.array(taken).reshape(-1, 3), scene.height)
        taken.append((*anchor + offset, width))
        is_source = unit in recovery.supply_of
        shade = style.colour(recovery.supply_of[unit]) if is_source else style.CREW
        moving = recovery.periods[period].place_of(unit) is None
        is_idle = recovery.shown_leg_at(unit, period).activity == "idle"
        fill = style.PAPER if moving else style.tint(shade, 0.25) if is_idle else shade
        places = _pair(anchor), _pair(offset), None if goal is None else _pair(goal)
        gap = 0.0 if moving else round(7 / float(np.hypot(*offset)), 2)
        look = width, BADGE_HEIGHT / 2 if is_source else 2, fill, shade, style.ink_on(fill)
        detail = f"{unit}: {doing(recovery, unit, period)}"
        placed.append(Badge(text, detail, *places, gap, *look, moving, unit in flagged))
    return placed


def _position(scene: Scene, unit: str, period: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Where a unit is, and where it is bound. Roads are drawn as straight lines."""
    leg = scene.recovery.leg_at(unit, period)
    if leg.place is None:
        return scene.point_of(unit, leg.origin), None
    place = scene.point_of(unit, leg.place)
    if leg.activity != "road":
        return place, None
    scenario, origin = scene.scenario, scene.point_of(unit, leg.origin)
    travel = scenario.source_travel if unit in scene.recovery.supply_of else scenario.crew_travel
    driven, to_drive = scene.recovery.journey_at(unit, period)
    duration = max(driven + to_drive, travel(leg.origin, leg.place) or 0)
    return origin + (place - origin) * driven / (duration + 1), place


def _free_offset(
    anchor: np.ndarray, width: float, obstacles: np.ndarray, taken: np.ndarray, height: float
) -> np.ndarray:
    """The nearest spot that hides least. `taken` has a row of x, y and width for each badge so far."""
    centres = anchor + _OFFSETS
    half = np.array([width, BADGE_HEIGHT]) / 2
    nearby = obstacles[np.abs(obstacles - anchor).max(axis=1) < 200]
    hidden = (np.abs(centres[:, None] - nearby) < half + 6).all(axis=2).sum(axis=1)
    apart = np.abs(centres[:, None] - taken[:, :2])
    clashes = (apart[..., 0] < half[0] + taken[:, 2] / 2 + 3) & (apart[..., 1] < BADGE_HEIGHT + 3)
    outside = ((centres < half) | (centres > (WIDTH, height) - half)).any(axis=1)
    return _OFFSETS[np.argmin(hidden + 100 * (clashes.sum(axis=1) + outside) + np.arange(len(centres)) / 20)]


def _pair(point: np.ndarray) -> Point:
    return round(float(point[0]), 2), round(float(point[1]), 2)

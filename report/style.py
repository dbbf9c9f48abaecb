"""The colours and symbols that the page and the figures share.

No meaning rests on colour alone: each state has its own shape or dash too.
"""

import colorsys
import math
from dataclasses import dataclass, replace

INK, MUTED, DARK_LINE, RULE, PAPER = "#1f2933", "#5f6b7a", "#b4bbc4", "#e4e8ec", "#ffffff"
ALARM, HIGHLIGHT, CREW = "#c8281e", "#ffe66d", "#3e4c59"

# Four of Okabe and Ito's colours, then those farthest from them under simulated colour blindness.
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#663300", "#442299"),
    *("#00ccff", "#888833", "#880033", "#8877ee", "#88cc66", "#553366"),
)
DASHES = ((), (6, 3), (2, 2.5), (8, 3, 2, 3), (12, 4))
_LOAD_GLYPHS = ("pentagon", "diamond", "up", "down")

Point = tuple[float, float]


def _ring(corners: int, *radii: float, turn: float = 0.0) -> tuple[Point, ...]:
    angles = (2 * math.pi * (corner / corners + turn) for corner in range(corners))
    polar = ((radii[corner % len(radii)], angle) for corner, angle in enumerate(angles))
    return tuple((round(r * math.sin(angle), 3), round(-r * math.cos(angle), 3)) for r, angle in polar)


# Outlines of radius about 1, with y downwards.
GLYPHS: dict[str, tuple[Point, ...]] = {
    "circle": _ring(24, 1),
    "diamond": _ring(4, 1.3),
    "up": _ring(3, 1.45),
    "down": _ring(3, 1.45, turn=0.5),
    "pentagon": _ring(5, 1.15),
    "square": _ring(4, 1.3, turn=1 / 8),
    "hexagon": _ring(6, 1),
    "star": _ring(10, 1.2, 0.55),
    "sun": _ring(16, 1.15, 0.78),
    "hourglass": ((-0.8, -1), (0.8, -1), (0.15, 0), (0.8, 1), (-0.8, 1), (-0.15, 0)),
    "house": ((0, -1.1), (1.1, -0.1), (0.8, -0.1), (0.8, 0.9), (-0.8, 0.9), (-0.8, -0.1), (-1.1, -0.1)),
    "bar": ((-1, -0.1), (1, -0.1), (1, 0.1), (-1, 0.1)),
    "tick": ((-1.1, 0.1), (-0.65, -0.35), (-0.25, 0.1), (0.7, -1), (1.15, -0.55), (-0.25, 1)),
    "cross": tuple(
        corner
        for x, y in ((0, -1), (1, 0), (0, 1), (-1, 0))
        for corner in ((0.6 * y + x, y - 0.6 * x), (0.4 * x, 0.4 * y), (x - 0.6 * y, y + 0.6 * x))
    ),
}


@dataclass(frozen=True)
class Pen:
    """How to draw branches or, with a `glyph`, points. Sizes are in pixels.

    On a crowded map they shrink, but by no more than the factor `min_scale`.
    """

    meaning: str
    stroke: str
    width: float
    dash: tuple[float, ...] = ()
    glyph: str = ""
    radius: float = 0.0
    fill: str = "none"
    min_scale: float = 0.4


DARK_BRANCH = Pen("dark line", DARK_LINE, 2, min_scale=0.65)
OPEN_BRANCH = Pen("open line", "#8993a0", 1.4, (4, 4), min_scale=0.7)
BROKEN_BRANCH = Pen("damaged line", ALARM, 1.6, (2, 3), min_scale=0.7)
DARK_LOAD = Pen("dark load", MUTED, 1.4, glyph="circle", radius=4.6, fill=PAPER, min_scale=0.62)
UNFED_LOAD = Pen("no supply", PAPER, 1, glyph="square", radius=6, fill=ALARM, min_scale=0.6)
SITE = Pen("source site", MUTED, 1, glyph="hexagon", radius=12, min_scale=0.6)
DEPOT = Pen("depot", PAPER, 1, glyph="house", radius=9, fill=CREW, min_scale=1)
CLOSED_SWITCH = Pen("closed switch", PAPER, 1, glyph="square", radius=5, fill=INK, min_scale=0.45)
OPEN_SWITCH = Pen("open switch", INK, 1.4, glyph="square", radius=4.4, fill=PAPER, min_scale=0.65)
OPERATED = Pen("just switched", "none", 0, glyph="circle", radius=13, fill=HIGHLIGHT, min_scale=0.65)
FAULT = Pen("fault", PAPER, 1, glyph="cross", radius=7.5, fill=ALARM, min_scale=0.7)
UNDER_REPAIR = Pen("under repair", CREW, 1.8, glyph="circle", radius=11.5, fill=PAPER, min_scale=0.7)
REPAIRED = Pen("repaired", PAPER, 1.2, glyph="tick", radius=8.5, fill=INK, min_scale=0.7)
LATE_FAULT = Pen("no access yet", ALARM, 1.3, glyph="cross", radius=7.5, fill=PAPER, min_scale=0.7)
OUTAGE = Pen("outage", PAPER, 1, glyph="hourglass", radius=8, fill=ALARM, min_scale=0.7)
DEAD_SECTION = Pen("dead section", "none", 0, glyph="circle", radius=12, fill="#d9dde2", min_scale=0.3)
DEAD_SUBSTATION = Pen("substation", INK, 1.2, glyph="star", radius=11, fill=PAPER, min_scale=0.9)
FIXED_SOURCE = Pen("fixed source", MUTED, 1, glyph="diamond", radius=9.5, min_scale=0.5)
FOLLOWER = Pen("grid-following", MUTED, 0.8, glyph="sun", radius=9.5, min_scale=0.5)
THIN_LINE = Pen("1 or 2 phases", "none", 0, glyph="bar", radius=7, fill=_COLOURS[0])  # for the legend
VIOLATION = Pen("violation", ALARM, 2.2, (5, 3), glyph="circle", radius=16, min_scale=0.55)


def colour(index: int) -> str:
    """The colour of a supply or a plan. No two are the same."""
    if index < len(_COLOURS):
        return _COLOURS[index]
    return _as_hex(*colorsys.hls_to_rgb(index * 0.618034 % 1, 0.3 + 0.12 * (index % 3), 0.6))


def tint(shade: str, strength: float = 0.2) -> str:
    """A colour thinned with white."""
    return _as_hex(*(1 - strength * (1 - part) for part in _as_rgb(shade)))


def ink_on(shade: str) -> str:
    """The colour of text that reads best on `shade`."""
    red, green, blue = (part**2.2 for part in _as_rgb(shade))
    return "#000000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.19 else PAPER


def live_branch(supply: int) -> Pen:
    """A closed branch in the island of that supply."""
    return Pen("live line", colour(supply), 3.2, min_scale=0.55)


def partly_live_branch(supply: int) -> Pen:
    """A closed branch on which only one or two phases are live."""
    return Pen(THIN_LINE.meaning, colour(supply), 1.3, min_scale=0.6)


def served_load(supply: int) -> Pen:
    """A load fed in the island of that supply."""
    glyph = _LOAD_GLYPHS[supply % len(_LOAD_GLYPHS)] if supply else "circle"
    return Pen("served load", PAPER, 1, glyph=glyph, radius=6.4, fill=colour(supply), min_scale=0.5)


def with_output(source: Pen) -> Pen:
    """The symbol of a fixed source while it runs."""
    return replace(source, meaning="with output", fill=MUTED)


def substation(supply: int) -> Pen:
    """A substation that is on, in the colour of its supply."""
    return Pen("substation", INK, 1.2, glyph="star", radius=11, fill=colour(supply), min_scale=0.9)


def _as_rgb(shade: str) -> list[float]:
    return [part / 255 for part in bytes.fromhex(shade[1:])]


def _as_hex(*parts: float) -> str:
    return "#" + bytes(round(255 * part) for part in parts).hex()

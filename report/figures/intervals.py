"""Rows of means with their intervals, for the results of benchmarks and studies."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Locator, MaxNLocator

from ...core import InputError
from ...core.files.documents import read_document
from .. import style
from .canvas import FONT_PT, dashes

_CHARACTER_PT = 0.68 * FONT_PT  # the mean width of a character in a percentage


def draw_dots(axes: Axes, values: Sequence[float], y: float) -> None:
    """A dot for each value, spread about the row `y` so that few hide others."""
    spread = 0.5 * ((0.5 + np.arange(len(values)) * 0.618034) % 1 - 0.5)
    axes.plot(values, y + spread, "o", ms=2.5, mew=0, color=style.colour(0), alpha=0.4)


def draw_means(
    axes: Axes, intervals: list[Mapping[str, float] | None], label: str, best: float = 1, sign: str = ""
) -> None:
    """A row for each share, with its interval and its figure. A line marks `best`."""
    texts = [f"{interval['mean']:{sign}z,.1%}" if interval else "–" for interval in intervals]
    beside = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
    offset = 4 + _CHARACTER_PT * max(map(len, texts)), 0
    for y, (interval, text) in enumerate(zip(intervals, texts, strict=True)):
        if interval and interval["low"] is not None:
            axes.plot([interval["low"], interval["high"]], [y, y], "|-", color=style.INK, lw=1.1, ms=9)
        if interval:
            axes.plot(interval["mean"], y, "D", ms=3, color=style.INK)
        axes.annotate(text, (1, y), offset, ha="right", va="center_baseline", **beside)
    axes.axvline(best, color=style.MUTED, lw=0.8, ls=dashes((4, 3)), zorder=1)
    axes.xaxis.set_major_formatter(lambda tick, _: percent(tick))
    axes.xaxis.set_major_locator(_SpacedTicks(axes))
    axes.set_xlabel(label)
    axes.grid(axis="x")
    axes.spines["left"].set_visible(False)


def percent(tick: float) -> str:
    """A tick's label."""
    return f"{round(100 * tick, 8):z,.10g}%"


class _SpacedTicks(Locator):
    """As many round percentages as fit side by side in the width that the layout leaves to the panel."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes

    def __call__(self) -> list[float]:
        low, high = self._axes.get_xlim()
        points_per_unit = self._axes.bbox.width * 72 / self._axes.figure.dpi / (high - low)
        ticks = []
        for bins in (5, 4, 3, 2):
            round_values = MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
            ticks = [float(tick) for tick in round_values if low <= tick <= high]
            needed_pt = _CHARACTER_PT * (1 + max(len(percent(tick)) for tick in ticks))
            if (round_values[1] - round_values[0]) * points_per_unit >= needed_pt:
                return ticks
        return ticks[-1:]


def document_of(results: Any, key: str, command: str) -> Mapping[str, Any]:
    """What that command returns or saves, as plain data. `key` tells its documents from others."""
    origin = "results"
    if isinstance(results, str | PathLike):
        origin = str(results)
        results = read_document(origin, typed_json=True)[0] if origin.lower().endswith(".json") else None
    elif hasattr(results, "to_dict"):
        results = results.to_dict()
    if not isinstance(results, Mapping) or not all(map(results.get, (key, "summaries", "episodes"))):
        kind = "benchmark" if command == "bench" else command
        raise InputError(
            f"{origin}: holds no {kind} results. Save them with `gridmend {command} -o FILE.json`."
        )
    return results

"""The results of a benchmark: each policy's regret, and its share of the reference."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Locator, MaxNLocator

from ...core import InputError
from ...core.files.documents import read_document
from ...core.files.writing import StrPath
from .. import style
from ..narration import counted, shortened
from .canvas import FONT_PT, WIDTH_IN, Size, dashes, heading, literal, new_figure

_CHARACTER_PT = 0.68 * FONT_PT  # the mean width of a character in a percentage


def plot_benchmark(results: Any, *, path: StrPath | None = None, size_in: Size | None = None) -> Figure:
    """Each policy's regret, its share of the reference and of its gain over doing nothing, best first.

    `results` is what `bench` returns, its `to_dict()`, or the path of its JSON file.
    `path` and `size_in` are as for `plot_map`.
    """
    document = _document(results)
    suite = document["suite"]
    summaries = sorted(document["summaries"], key=_rank)
    has_regret = any(summary["regret"] for summary in summaries)
    proven = suite["proven"] == suite["storms"]
    reference = ("optimum" if proven else "best known plan") + " in hindsight" * bool(suite.get("hindsight"))
    with new_figure(size_in or (WIDTH_IN, 1.3 + 0.3 * len(summaries)), path) as figure:
        panels = figure.subplots(1, 2 + has_regret, sharey=True, width_ratios=[3] * has_regret + [3, 2])
        first, share, gain = panels[0], panels[-2], panels[-1]
        if has_regret:
            _draw_regrets(first, summaries, proven)
        labels = []
        for y, summary in enumerate(summaries):
            episodes = [row for row in document["episodes"] if row["policy"] == summary["policy"]]
            shares = [row["share"] for row in episodes]
            spread = 0.5 * ((0.5 + np.arange(len(shares)) * 0.618034) % 1 - 0.5)
            share.plot(shares, y + spread, "o", ms=2.5, mew=0, color=style.colour(0), alpha=0.4)
            lost = sum(row["status"] != "ok" for row in episodes)
            name = literal(shortened(summary["policy"], 28))
            labels.append(f"{name}\n({lost} failed or invalid)" if lost else name)
        _draw_means(share, [summary["share"] for summary in summaries], f"share of the\n{reference}")
        _draw_means(gain, [summary["gain"] for summary in summaries], "share of its gain\nover doing nothing")
        first.set_yticks(range(len(labels)), labels, color=style.INK)
        first.set_ylim(len(labels) - 0.4, -0.6)
        storms = counted(suite["storms"], "storm")
        heading(first, f"{shortened(suite['name'], 40)}: {storms}, {suite['proven']} proven")
        note = "dots: episodes · diamonds: means" + " · bars: 95% bootstrap intervals" * (suite["storms"] > 1)
        note += " · arrowheads: regret to the bound" * (has_regret and not proven)
        figure.supxlabel(note, fontsize=FONT_PT - 1, color=style.MUTED)
    return figure


def _rank(summary: Mapping[str, Any]) -> tuple[bool, float]:
    """A policy without a regret, as after a failed episode, comes after those with one."""
    regret = summary["regret"]
    return not regret, regret["mean"] if regret else -summary["share"]["mean"]


def _draw_regrets(axes: Axes, summaries: list[Mapping[str, Any]], proven: bool) -> None:
    for y, summary in enumerate([] if proven else summaries):
        if to_bound := summary["regret_to_bound"]:
            axes.plot(to_bound["mean"], y, "<", ms=4, mew=0, color=style.colour(1))
    _draw_means(axes, [summary["regret"] for summary in summaries], "regret: loss beyond\nthe reference's", 0)


def _draw_means(axes: Axes, intervals: list[Mapping[str, float] | None], label: str, best: float = 1) -> None:
    texts = [f"{interval['mean']:z,.1%}" if interval else "–" for interval in intervals]
    beside = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
    offset = 4 + _CHARACTER_PT * max(map(len, texts)), 0
    for y, (interval, text) in enumerate(zip(intervals, texts, strict=True)):
        if interval and interval["low"] is not None:
            axes.plot([interval["low"], interval["high"]], [y, y], "|-", color=style.INK, lw=1.1, ms=9)
        if interval:
            axes.plot(interval["mean"], y, "D", ms=3, color=style.INK)
        axes.annotate(text, (1, y), offset, ha="right", va="center_baseline", **beside)
    axes.axvline(best, color=style.MUTED, lw=0.8, ls=dashes((4, 3)), zorder=1)
    axes.xaxis.set_major_formatter(lambda tick, _: _percent(tick))
    axes.xaxis.set_major_locator(_SpacedTicks(axes))
    axes.set_xlabel(label)
    axes.grid(axis="x")
    axes.spines["left"].set_visible(False)


def _percent(tick: float) -> str:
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
            needed_pt = _CHARACTER_PT * (1 + max(len(_percent(tick)) for tick in ticks))
            if (round_values[1] - round_values[0]) * points_per_unit >= needed_pt:
                return ticks
        return ticks[-1:]


def _document(results: Any) -> Mapping[str, Any]:
    origin = "results"
    if isinstance(results, str | PathLike):
        origin = str(results)
        results = read_document(origin, typed_json=True)[0] if origin.lower().endswith(".json") else None
    elif hasattr(results, "to_dict"):
        results = results.to_dict()
    if not isinstance(results, Mapping) or not all(map(results.get, ("suite", "summaries", "episodes"))):
        raise InputError(
            f"{origin}: holds no benchmark results. Save them with `gridmend bench -o FILE.json`."
        )
    no_regret = {"regret": None, "regret_to_bound": None}  # for results of the first release
    return {**results, "summaries": [no_regret | summary for summary in results["summaries"]]}

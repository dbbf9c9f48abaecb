"""The results of a benchmark: each policy's regret, its share of the reference, and its restoration."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core import InputError
from ...core.files.writing import StrPath
from .. import style
from ..narration import counted, shortened
from .canvas import FONT_PT, WIDTH_IN, Size, dashes, heading, legend_above, literal, new_figure
from .intervals import document_of, draw_dots, draw_means, percent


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
    reference = _reference(suite)
    with new_figure(size_in or (WIDTH_IN, 1.3 + 0.3 * len(summaries)), path) as figure:
        panels = figure.subplots(1, 2 + has_regret, sharey=True, width_ratios=[3] * has_regret + [3, 2])
        first, share, gain = panels[0], panels[-2], panels[-1]
        if has_regret:
            _draw_regrets(first, summaries, proven)
        labels = []
        for y, summary in enumerate(summaries):
            episodes = [row for row in document["episodes"] if row["policy"] == summary["policy"]]
            shares = [row["share"] for row in episodes]
            draw_dots(share, shares, y)
            lost = sum(row["status"] != "ok" for row in episodes)
            name = literal(shortened(summary["policy"], 28))
            labels.append(f"{name}\n({lost} failed or invalid)" if lost else name)
        draw_means(share, [summary["share"] for summary in summaries], f"share of the\n{reference}")
        draw_means(gain, [summary["gain"] for summary in summaries], "share of its gain\nover doing nothing")
        first.set_yticks(range(len(labels)), labels, color=style.INK)
        first.set_ylim(len(labels) - 0.4, -0.6)
        storms = counted(suite["storms"], "storm")
        heading(first, f"{shortened(suite['name'], 40)}: {storms}, {suite['proven']} proven")
        note = "dots: episodes · diamonds: means" + " · bars: 95% bootstrap intervals" * (suite["storms"] > 1)
        note += " · arrowheads: regret to the bound" * (has_regret and not proven)
        figure.supxlabel(note, fontsize=FONT_PT - 1, color=style.MUTED)
    return figure


def plot_mean_restoration(
    results: Any, *, path: StrPath | None = None, size_in: Size | None = None
) -> Figure:
    """The share of demand served over time by each policy and by the references, averaged over storms.

    The arguments are as for `plot_benchmark`. A policy with a failed episode is left out, as it has no
    regret.
    """
    document = _document(results)
    if not all(row.get("served_shares") for row in document["references"]):
        raise InputError("these results hold no curves, as earlier releases kept none. Run `bench` again.")
    ranked = [
        one["policy"]
        for one in sorted(document["summaries"], key=_rank)
        if not one["failed"] + one["invalid"]
    ]
    size_in = size_in or (WIDTH_IN, 3.2)
    with new_figure(size_in, path) as figure:
        axes = figure.subplots()
        curves = [
            _draw_curve(axes, document["references"], _reference(document["suite"]), style.INK, (), 1.8)
        ]
        for number, name in enumerate(ranked):
            episodes = [row for row in document["episodes"] if row["policy"] == name]
            dash = style.DASHES[(number + 1) % len(style.DASHES)]
            curves.append(_draw_curve(axes, episodes, shortened(name, 28), style.colour(number), dash, 1.3))
        axes.set(xlabel="hours", ylabel="share of demand served", ylim=(0, 1.02))
        axes.margins(x=0)
        axes.yaxis.set_major_formatter(lambda tick, _: percent(tick))
        axes.grid(axis="y")
        suite = document["suite"]
        title = f"{shortened(suite['name'], 40)}: mean restoration over {counted(suite['storms'], 'storm')}"
        legend_above(axes, curves, title, size_in[0])
    return figure


def _draw_curve(
    axes: Axes,
    episodes: Sequence[Mapping[str, Any]],
    label: str,
    colour: str,
    dash: Sequence[float],
    width: float,
) -> Artist:
    """Storms may differ in their periods. One that has ended counts with its last share."""
    ends = [row["period_hours"] * np.arange(1, len(row["served_shares"]) + 1) for row in episodes]
    edges = np.unique(np.concatenate([[0], *ends]).round(9))
    middles = (edges[:-1] + edges[1:]) / 2
    shares = [
        np.take(row["served_shares"], own.searchsorted(middles), mode="clip")
        for row, own in zip(episodes, ends, strict=True)
    ]
    line = {"color": colour, "ls": dashes(dash), "lw": width}
    return axes.stairs(np.mean(shares, axis=0), edges, baseline=None, label=literal(label), **line)


def _reference(suite: Mapping[str, Any]) -> str:
    name = "optimum" if suite["proven"] == suite["storms"] else "best known plan"
    return name + " in hindsight" * bool(suite.get("hindsight"))


def _rank(summary: Mapping[str, Any]) -> tuple[bool, float]:
    """A policy without a regret, as after a failed episode, comes after those with one."""
    regret = summary["regret"]
    return not regret, regret["mean"] if regret else -summary["share"]["mean"]


def _draw_regrets(axes: Axes, summaries: list[Mapping[str, Any]], proven: bool) -> None:
    for y, summary in enumerate([] if proven else summaries):
        if to_bound := summary["regret_to_bound"]:
            axes.plot(to_bound["mean"], y, "<", ms=4, mew=0, color=style.colour(1))
    draw_means(axes, [summary["regret"] for summary in summaries], "regret: loss beyond\nthe reference's", 0)


def _document(results: Any) -> Mapping[str, Any]:
    results = document_of(results, "suite", "bench")
    no_regret = {"regret": None, "regret_to_bound": None}  # for results of the first release
    return {**results, "summaries": [no_regret | summary for summary in results["summaries"]]}

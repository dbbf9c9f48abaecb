"""Painting charts and timetables on an axis of periods."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from ...core import Scenario
from .. import style
from ..charts import Chart, boundaries, tick_steps
from ..narration import shortened, shortened_apart
from ..timetables import Timetable
from .canvas import FONT_PT, dashes, heading, legend_above, literal

Panel = Chart | Timetable
_ROW_IN, _CHART_IN = 0.24, 1.3
_LETTER_IN = 0.058
_HALF_BAR = 0.37
_LONGEST_LABEL = 20


def panel_height_in(panel: Panel) -> float:
    """The height that its axes need."""
    return _CHART_IN if isinstance(panel, Chart) else _ROW_IN * max(len(panel.rows), 2)


def draw_panel(axes: Axes, panel: Panel, scenario: Scenario, width_in: float, now: int = 0) -> None:
    """Paint a chart or a timetable, with period `now` shaded. Period t spans t - 0.5 to t + 0.5."""
    periods = scenario.periods
    if now:
        axes.axvspan(now - 0.5, now + 0.5, color=style.tint(style.HIGHLIGHT, 0.5), lw=0, zorder=0)
    if isinstance(panel, Chart):
        _draw_chart(axes, panel, width_in)
    else:
        letters = max(map(len, _row_labels(panel)), default=0)
        _draw_timetable(axes, panel, (width_in - max(0.8, 0.2 + _LETTER_IN * letters)) / periods)
    axes.set_xlim(0.5, periods + 0.5)
    if scenario.start_time:
        _mark_times(axes, scenario, int(1.3 * width_in))
    else:
        ticks = MaxNLocator(int(3 * width_in), integer=True, steps=[1, 2, 5], min_n_ticks=1)
        axes.xaxis.set_major_locator(ticks)


def _mark_times(axes: Axes, scenario: Scenario, most: int) -> None:
    """Clock times where periods begin, with the date under the first of each day."""
    step = next(step for step in tick_steps(scenario) if step * max(most, 1) >= scenario.periods)
    times = boundaries(scenario)[::step]
    labels = [
        time if number and date == times[number - 1][0] else f"{time}\n{date}"
        for number, (date, time) in enumerate(times)
    ]
    axes.set_xticks(0.5 + step * np.arange(len(times)), labels)


def _draw_chart(axes: Axes, chart: Chart, width_in: float) -> None:
    handles = []
    for series in chart.series:
        values = np.array(series.values, float)
        values[np.abs(values) > 1e100] = np.nan
        x = np.arange(len(values) + (series.shape != "line")) + 0.5
        if series.shape != "line":
            x, values = np.repeat(x, 2)[1:-1], np.repeat(values, 2)
        if series.shape == "area":
            floor = 0 if series.floor is None else np.repeat(series.floor, 2)
            axes.fill_between(x, floor, values, color=series.colour, alpha=0.13, lw=0)
        label = literal(shortened(series.label, 32))
        handles += axes.plot(x, values, color=series.colour, lw=1.3, ls=dashes(series.dash), label=label)
    for limit in chart.limits:
        axes.axhline(limit, color=style.ALARM, lw=0.7, ls=dashes((3, 3)), zorder=1)
    if not chart.limits:
        axes.axhline(0, color=style.DARK_LINE, lw=0.7, zorder=1)
        if axes.dataLim.ymin >= 0:
            axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
    axes.set_ylabel(chart.unit)
    axes.grid(axis="y")
    axes.spines["left"].set_visible(False)
    legend_above(axes, handles, chart.title, width_in)


def _draw_timetable(axes: Axes, table: Timetable, period_in: float) -> None:
    boxes, solid, dotted, dots = [], [], [], []
    for y, row in enumerate(table.rows):
        for bar in row.bars:
            left, right = bar.first - 0.48, bar.last + 0.48
            if bar.fill is None:
                dotted.append([(left, y), (right, y)])
                dots.append(bar.stroke)
                continue
            top, bottom = y - _HALF_BAR, y + _HALF_BAR
            boxes.append([(left, top), (right, top), (right, bottom), (left, bottom)])
            solid.append(bar)
            if text := _fitted(bar.text, int((right - left) * period_in / _LETTER_IN)):
                size = FONT_PT - (2.5 if "\n" in text else 1)
                font = {"color": bar.ink, "fontsize": size, "linespacing": 0.95, "in_layout": False}
                axes.text((left + right) / 2, y + 0.02, text, ha="center", va="center", **font)
    fills, strokes = [bar.fill for bar in solid], [bar.stroke for bar in solid]
    axes.add_collection(PolyCollection(boxes, facecolors=fills, edgecolors=strokes, linewidths=0.6))
    axes.add_collection(LineCollection(dotted, colors=dots, linewidths=1.2, linestyles=[dashes((2, 3))]))
    for closes, fill in ((True, style.INK), (False, style.PAPER)):
        marks = [(t - 0.5, y) for y, row in enumerate(table.rows) for t, kind in row.marks if kind == closes]
        if marks:
            axes.plot(*np.array(marks).T, "s", ms=4.5, mfc=fill, mec=style.INK, mew=0.8, clip_on=False)
    axes.set_yticks(range(len(table.rows)), [literal(label) for label in _row_labels(table)])
    axes.tick_params(axis="y", labelcolor=style.INK, pad=6)
    axes.set_ylim(max(len(table.rows), 1) - 0.4, -0.6)
    axes.spines["left"].set_visible(False)
    note = table.note if table.rows else "none"
    font = {"fontsize": FONT_PT - 1.5, "color": style.MUTED, "in_layout": False}
    axes.annotate(note, (0, 1), (0, 4), xycoords="axes fraction", textcoords="offset points", **font)
    heading(axes, table.title, 1)


def _row_labels(table: Timetable) -> list[str]:
    return shortened_apart([row.label for row in table.rows], _LONGEST_LABEL)


def _fitted(text: str, letters: int) -> str:
    """A name on one line or two, as the width allows."""
    if len(text) <= letters or letters >= 8:
        return literal(shortened(text, letters))
    half = text.find("-") + 1 or (len(text) + 1) // 2
    lines = text[:half], text[half:]
    return "\n".join(map(literal, lines)) if max(map(len, lines)) <= 1.3 * letters else ""

"""A solver's objective and bound against time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ...core import InputError
from ...core.files.writing import StrPath
from .. import style
from .canvas import WIDTH_IN, Size, dashes, legend_above, literal, new_figure

Trace = Iterable[Sequence[float | None]]


def plot_convergence(
    runs: Trace | Mapping[str, Trace],
    *,
    title: str = "Objective and bound",
    restricted: bool = False,
    log_time: bool = False,
    path: StrPath | None = None,
    size_in: Size | None = None,
) -> Figure:
    """One run, or several by label, each a sequence of (seconds, objective, bound).

    None or infinity stands for a value not yet known. Set `restricted` for runs under preprocessing or
    other conditions, whose bound is then labelled as not being the scenario's. `log_time` makes the time axis
    logarithmic. `path` and `size_in` are as for `plot_map`.
    """
    by_label: Mapping[Any, Any] = runs if isinstance(runs, Mapping) and runs else {"": runs}
    traces = {label: _as_table(trace, label) for label, trace in by_label.items()}
    size_in = size_in or (WIDTH_IN, 3.0)
    with new_figure(size_in, path) as figure:
        axes, handles = figure.subplots(), []
        for number, (label, table) in enumerate(traces.items()):
            seconds, objective, bound = table[table[:, 0] > 0].T if log_time else table.T
            shade, prefix = style.colour(number), literal(f"{label}: " if label else "")
            look = {"color": shade, "drawstyle": "steps-post", "lw": 1.4, "markevery": [-1], "ms": 4}
            name = "bound on the restricted problem" if restricted else "bound"
            marker = "osD^v"[number % 5] if len(seconds) else ""
            handles += axes.plot(seconds, objective, marker=marker, label=f"{prefix}objective", **look)
            handles += axes.plot(seconds, bound, ls=dashes((6, 3)), label=f"{prefix}{name}", **look)
            axes.fill_between(seconds, objective, bound, step="post", color=shade, alpha=0.1, lw=0)
        if log_time:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_xlim(left=0)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axes.set(xlabel="seconds", ylabel="objective")
        axes.grid()
        legend_above(axes, handles, title, size_in[0])
    return figure


def _as_table(trace: Trace, label: str) -> np.ndarray:
    """Rows in the order of time, with NaN for what is not known."""
    try:
        table = np.array([(seconds, objective, bound) for seconds, objective, bound in trace], float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if not table.size:
        run = f"the run {label!r}" if label else "the run"
        raise InputError(f"{run} cannot be drawn. Give one or more rows of (seconds, objective, bound).")
    return np.where(np.isfinite(table), table, np.nan)[np.argsort(table[:, 0], kind="stable")]

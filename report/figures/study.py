"""The results of a study: how each variant changes the loss."""

from typing import Any

from matplotlib.figure import Figure

from ...core.files.writing import StrPath
from .. import style
from ..narration import counted, shortened
from .canvas import FONT_PT, WIDTH_IN, Size, heading, literal, new_figure
from .intervals import document_of, draw_dots, draw_means


def plot_study(results: Any, *, path: StrPath | None = None, size_in: Size | None = None) -> Figure:
    """Each variant's change in loss, in every storm and over all.

    `results` is what `study` returns, its `to_dict()`, or the path of its JSON file.
    `path` and `size_in` are as for `plot_map`.
    """
    document = document_of(results, "policy", "study")
    base, *effects = document["summaries"]

    def losses(variant: str) -> list[float]:
        return [row["loss"] for row in document["episodes"] if row["variant"] == variant]

    before = losses(base["variant"])
    with new_figure(size_in or (WIDTH_IN, 1.3 + 0.35 * len(effects)), path) as figure:
        axes = figure.subplots()
        for y, effect in enumerate(effects):
            if effect["loss_change"]:
                pairs = zip(losses(effect["variant"]), before, strict=True)
                draw_dots(axes, [(loss - other) / base["loss"] for loss, other in pairs], y)
        changes = [effect["loss_change"] for effect in effects]
        draw_means(axes, changes, "change in loss, as a share of the mean storm's", best=0, sign="+")
        names = [
            literal(shortened(one["variant"], 32)) + "\n(failed)" * (one["loss"] is None) for one in effects
        ]
        axes.set_yticks(range(len(names)), names, color=style.INK)
        axes.set_ylim(len(names) - 0.4, -0.6)
        title = f"{shortened(document['scenario'], 30)}: {counted(len(before), 'storm')}"
        heading(axes, f"{title}, under {shortened(document['policy'], 30)}")
        note = "dots: storms · diamonds: means" + " · bars: paired 95% bootstrap intervals" * (
            len(before) > 1
        )
        figure.supxlabel(note, fontsize=FONT_PT - 1, color=style.MUTED)
    return figure

"""A figure in the report's style, made and saved without pyplot or any lasting change of settings."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core import InputError
from ...core.files.writing import StrPath, require_writable, write_atomically
from .. import style
from ..narration import printable

Size = tuple[float, float]
WIDTH_IN = 7.0
FONT_PT = 8.0
_PNG_DPI = 200
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}  # so that a file repeats exactly
_SETTINGS = {
    "font.size": FONT_PT,
    "text.color": style.INK,
    "axes.edgecolor": style.DARK_LINE,
    "axes.labelcolor": style.MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.07,
    "grid.color": style.RULE,
    "legend.frameon": False,
    "lines.scale_dashes": False,
    "xtick.color": style.MUTED,
    "ytick.color": style.MUTED,
    "xtick.major.size": 0,
    "xtick.minor.size": 0,
    "ytick.major.size": 0,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
    "svg.hashsalt": "gridmend",
}


class _NotebookFigure(Figure):
    """A figure that a notebook shows even when pyplot has never been loaded."""

    def _repr_png_(self) -> bytes:
        return _encode(self, "png", 110)


@contextmanager
def new_figure(
    size_in: Size, path: StrPath | None, *, layout: Literal["constrained"] | None = "constrained"
) -> Iterator[Figure]:
    """A figure to draw on. Afterwards it is saved, if there is a `path`."""
    kind = "" if path is None else figure_format(path)
    with matplotlib.style.context(["default", _SETTINGS]):
        figure = _NotebookFigure(figsize=size_in, layout=layout)
        yield figure
        if path is not None:
            write_atomically(path, _encode(figure, kind, _PNG_DPI))


def figure_format(path: StrPath) -> str:
    """The format that the ending of `path` names."""
    require_writable(path)
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _UNDATED:
        raise InputError(f"{path}: its ending names no format for a figure. End it in .png, .svg or .pdf.")
    return kind


def literal(text: str) -> str:
    """Text that matplotlib shows as it is: `$` would begin a formula, and `_` would hide a legend entry."""
    return " " * text.startswith("_") + printable(text).replace("$", r"\$")


def dashes(pattern: Sequence[float], scale: float = 0.6) -> Any:
    """A dash pattern in pixels as a line style."""
    return (0, tuple(scale * length for length in pattern)) if pattern else "solid"


def legend_above(axes: Axes, handles: Sequence[Artist], title: str, width_in: float) -> None:
    """A title, and under it a legend in as many columns as fit."""
    labels = [str(handle.get_label()) for handle in handles]
    columns = max(1, int((width_in - 0.7) / (0.46 + 0.063 * max(map(len, labels), default=0))))
    rows = -(-len(labels) // columns)
    spacing = {"borderaxespad": 0.1, "borderpad": 0.1, "columnspacing": 1.1, "labelspacing": 0.3}
    if handles:
        axes.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **spacing)
    heading(axes, title, rows)


def heading(axes: Axes, title: str, lines_below: int = 0) -> None:
    """A title that leaves room for some lines between it and the axes."""
    pad = 6 + 1.3 * FONT_PT * lines_below
    axes.set_title(literal(title), loc="left", pad=pad, fontsize=FONT_PT + 1, fontweight="bold", y=1)


def _encode(figure: Figure, kind: str, dpi: int) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi, metadata=_UNDATED[kind])
    return stream.getvalue()

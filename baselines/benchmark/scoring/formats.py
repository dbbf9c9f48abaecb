"""The results table as plain text, Markdown or LaTeX. Each format escapes the names that users give."""

import html
import re
import textwrap
from collections.abc import Callable
from typing import NamedTuple

from tabulate import tabulate

from ....core.model.formatting import format_objective
from .statistics import Interval

Cells = list[list[str]]  # the first row is the header
_LATEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


class ResultsTable(NamedTuple):
    """A table of results, as blocks that each fit a page."""

    title: str
    blocks: tuple[Cells, ...]
    notes: list[str]


def as_text(table: ResultsTable) -> str:
    """Aligned columns for a terminal."""
    blocks = [_laid_out(block, "plain", on_one_line) for block in table.blocks]
    notes = "\n".join(textwrap.fill(on_one_line(note), 100) for note in table.notes)
    return "\n\n".join([on_one_line(table.title), *blocks, notes]) + "\n"


def as_markdown(table: ResultsTable) -> str:
    """Tables in GitHub's dialect."""
    blocks = [_laid_out(block, "pipe", _markdown) for block in table.blocks]
    return "\n\n".join([f"**{_markdown(table.title)}**", *blocks, _markdown(" ".join(table.notes))]) + "\n"


def as_html(table: ResultsTable) -> str:
    """For a notebook."""
    blocks = [_laid_out(block, "html", on_one_line) for block in table.blocks]  # tabulate escapes the cells
    title, notes = html.escape(table.title), html.escape(" ".join(table.notes))
    return f"<p><b>{title}</b></p>{''.join(blocks)}<p>{notes}</p>"


def as_latex(table: ResultsTable) -> str:
    """A floating table that needs the booktabs package."""
    caption = _latex(" ".join([f"{table.title}.", *table.notes]))
    lines = [r"% \usepackage{booktabs}", r"\begin{table*}", r"\centering\small", rf"\caption{{{caption}}}"]
    for block in table.blocks:
        # tabulate's own booktabs style does not escape a | or a leading [, so its raw style is used.
        start, header, rows, end = _laid_out(block, "latex_raw", _latex).split(r"\hline")
        lines.append(rf"{start}\toprule{header}\midrule{rows}\bottomrule{end}\par\medskip")
    return "\n".join([*lines, r"\end{table*}"]) + "\n"


def _laid_out(block: Cells, style: str, escape: Callable[[str], str]) -> str:
    rows = [[escape(cell) for cell in row] for row in block]
    headers = () if style == "plain" else "firstrow"  # a header would widen the columns of a terminal
    sides = ["left"] + ["right"] * (len(rows[0]) - 1)
    return tabulate(rows, headers, style, colalign=sides, disable_numparse=True)


def on_one_line(text: str) -> str:
    """The text with a space for each line break or other control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_|<>&~$]|\](?=\()", r"\\\g<0>", on_one_line(text))


def _latex(text: str) -> str:
    escaped = on_one_line(text).translate(_LATEX_ESCAPES)
    # After a line break, LaTeX would read a leading [ or * as the break's argument.
    return "{}" + escaped if escaped.lstrip().startswith(("[", "*")) else escaped


def format_percent(interval: Interval | None, sign: str = "") -> str:
    """A share and its interval, as percentages."""
    if interval is None:
        return "-"
    figures = (interval.mean, interval.low, interval.high)
    mean, *ends = (f"{100 * x:{sign}z.1f}" for x in figures if x is not None)
    return f"{mean} [{', '.join(ends)}]" if ends else mean


def format_energy(kwh: float | None) -> str:
    """Whole kWh, or significant digits on a feeder too small for that."""
    return format_objective(kwh) if kwh and kwh < 10 else format_number(kwh, 0)


def format_number(value: float | None, digits: int) -> str:
    """A number with that many decimals, or a dash for none."""
    return "-" if value is None else f"{value:,.{digits}f}"

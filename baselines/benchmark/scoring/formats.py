"""Results as plain text, Markdown, LaTeX and CSV. Each escapes the names that users give."""

import csv
import io
import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from ....core.files.spreadsheets import as_inert_text
from .scores import Score
from .table import Cells, Table

_LEADING_COLUMNS = ("policy", "storm", "seed", "status", "objective", "reference", "bound", "share", "gain")
_LATEX_WORDS = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}


def as_text(table: Table) -> str:
    """Aligned columns for a terminal."""
    blocks = ["\n".join("  ".join(row) for row in _aligned(block, _printable)) for block in table.blocks]
    notes = "\n".join(textwrap.fill(_printable(note), 100) for note in table.notes)
    return "\n\n".join([_printable(table.title), *blocks, notes]) + "\n"


def as_markdown(table: Table) -> str:
    """GitHub's tables."""
    parts = [f"**{_markdown(table.title)}**"]
    for block in table.blocks:
        rows = [[_markdown(cell) for cell in row] for row in block]
        rows.insert(1, [":--", *["--:"] * (len(block[0]) - 1)])
        parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join([*parts, " ".join(map(_markdown, table.notes))]) + "\n"


def as_latex(table: Table) -> str:
    """A float that needs the booktabs package."""
    caption = " ".join(map(_latex, [f"{table.title}.", *table.notes]))
    lines = [r"% \usepackage{booktabs}", r"\begin{table*}", r"\centering\small", rf"\caption{{{caption}}}"]
    for block in table.blocks:
        header, *rows = (" & ".join(row) + r" \\" for row in _aligned(block, _latex))
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(block[0]) - 1)}}}", r"\toprule", header, r"\midrule"]
        lines += [*rows, r"\bottomrule", r"\end{tabular}\par\medskip"]
    return "\n".join([*lines, r"\end{table*}"]) + "\n"


def as_csv(episodes: Sequence[Score], origin: dict[str, Any]) -> str:
    """One row an episode. Each repeats the columns of `origin`, so that files can be concatenated."""
    text = io.StringIO()
    columns = list(dict.fromkeys([*_LEADING_COLUMNS, *Score.model_fields, *origin]))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    for score in episodes:
        writer.writerow(
            {key: _spreadsheet_safe(value) for key, value in (score.model_dump() | origin).items()}
        )
    return text.getvalue()


TABLE_WRITERS = {"table": as_text, "markdown": as_markdown, "latex": as_latex}


def _aligned(block: Cells, escape: Callable[[str], str]) -> Cells:
    rows = [[escape(cell) for cell in row] for row in block]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [[name.ljust(first), *map(str.rjust, cells, widths)] for name, *cells in rows]


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_|<>&~$]|\](?=\()", r"\\\g<0>", _printable(text))


def _latex(text: str) -> str:
    escaped = re.sub(
        r"[\\~^<>|&%$#_{}]",
        lambda found: rf"\{_LATEX_WORDS[found[0]]}{{}}" if found[0] in _LATEX_WORDS else rf"\{found[0]}",
        _printable(text),
    )
    # After a line break, LaTeX would read a leading [ or * as the break's argument.
    return "{}" + escaped if escaped.startswith(("[", "*")) else escaped


def _spreadsheet_safe(value: Any) -> Any:
    return as_inert_text(_printable(value)) if isinstance(value, str) else value

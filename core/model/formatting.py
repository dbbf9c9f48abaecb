"""Objectives and gaps as text, in whatever unit the weights are."""

import html
from collections.abc import Sequence


def format_objective(value: float) -> str:
    """One decimal, or four significant digits where the weights' unit makes the value small."""
    return f"{value:,.1f}" if abs(value) >= 10 or value == round(value, 1) else f"{value:.4g}"


def format_gap(gap: float) -> str:
    """A gap as a percentage. Over an objective near 0 its size says nothing."""
    return "over 1,000%" if gap > 10 else f"{gap:.2%}"


def format_apart(value: float, other: float) -> str:
    """An objective, with more digits if it would otherwise look like `other`."""
    text = format_objective(value)
    return f"{value:,.9g}" if text == format_objective(other) else text


def as_html(summary: str, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A sentence and a table for a notebook, in which a user's ids stay text."""
    from tabulate import tabulate

    table = tabulate(rows, headings, "html", disable_numparse=True) if rows else ""
    return f"<p>{html.escape(summary)}</p>{table}"

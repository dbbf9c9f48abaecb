"""One table of the orders, whatever file it goes to."""

from typing import NamedTuple

from ..clock import Time

Cell = str | int | float | Time | None


class Sheet(NamedTuple):
    """A title, the columns' headings, and the rows."""

    title: str
    headings: tuple[str, ...]
    rows: list[tuple[Cell, ...]]

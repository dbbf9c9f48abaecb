"""One table of the orders, whether it goes to a workbook or to a CSV file."""

from collections.abc import Sequence
from typing import NamedTuple

from ..clock import Time

Cell = str | int | float | Time | None
Cells = tuple[Cell, ...]


class Sheet(NamedTuple):
    """`rows` is None for a sheet that these orders do not need. An earlier file of it is removed."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Cells] | None

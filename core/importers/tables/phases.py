"""A column of phases, as utilities write them."""

import re
import unicodedata

from ...model.network import ALL_PHASES
from .columns import Column
from .table import Row, Table

PHASES_COLUMN = Column("phases", "phase phasing")
_LETTERS = str.maketrans("123", ALL_PHASES)
_FILLER = re.compile(r"[\s,;./+&-]|l(?=[123])|(?<=.)[ng]$")


def phases_by_row(table: Table) -> dict[Row, str]:
    """The phases of each row that gives any: as ABC, b, AN, A-C, L1 or 1.3."""
    cells = {
        row: unicodedata.normalize("NFKC", row.text("phases")).casefold()
        for row in table
        if row.text("phases")
    }
    named = {row: phases for row, cell in cells.items() if (phases := _spelled(cell))}
    # A 3 may mean phase c or three phases. If every row has one it is the latter, as no feeder is all on c.
    if set(cells.values()) <= {"3", "3.0"}:
        return {}
    if all(re.fullmatch(r"\d(\.0)?", cells[row]) for row in named):
        first = next(row for row, cell in cells.items() if cell not in ("3", "3.0"))
        raise first.refuse(
            "phases",
            "may count the phases, and a count does not say which they are. Write them as abc, ac or b.",
        )
    for row, cell in cells.items():
        if row not in named or (
            cell.isdecimal() and len(cell) == 1 and any(map(str.isalpha, cells.values()))
        ):
            raise row.refuse("phases", "should say which phases. Write them as abc, ac or b.")
    return named


def _spelled(cell: str) -> str:
    letters = _FILLER.sub("", cell).translate(_LETTERS)
    phases = "".join(phase for phase in ALL_PHASES if phase in letters)
    return phases if len(phases) == len(letters) else ""

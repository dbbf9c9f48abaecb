"""The columns that a table may have, and recognising them in a header."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

KW = {"kw": 1.0, "mw": 1e3, "w": 1e-3}
KVAR = {"kvar": 1.0, "mvar": 1e3, "var": 1e-3}
KWH = {"kwh": 1.0, "mwh": 1e3}
PLAIN = {"": 1.0}
SHARE = {"": 1.0, "pu": 1.0, "percent": 0.01, "pct": 0.01}
_QUALIFIERS = {"est", "estimate", "estimated", "expected", "approx", "approximate", "rated"}


@dataclass(frozen=True)
class Column:
    """A column that a table may have. One without `units` holds text.

    `names` are its other headings, separated by spaces; each may be followed by a unit. The name `_` allows
    the unit alone as the heading. `loose_names` are for `Layout.loose_match`. A heading without a unit, over
    cells without a digit, is the column `if_words` instead, as with Fuel: diesel.
    """

    key: str
    names: str = ""
    units: Mapping[str, float] = field(default_factory=dict)
    required: bool = False
    loose_names: str = ""
    if_words: "Column | None" = None

    @property
    def stems(self) -> list[str]:
        """Its key and other names."""
        return [self.key, *self.names.split()]

    @property
    def heading(self) -> str:
        """Its preferred heading, for messages."""
        return Match(self, next(iter(self.units), "")).heading

    @property
    def needs_unit(self) -> bool:
        """Whether a bare number means nothing in it."""
        return bool(self.units) and "" not in self.units


class Match(NamedTuple):
    """A recognised heading. `unit` is empty if it names none."""

    column: Column
    unit: str = ""

    @property
    def heading(self) -> str:
        """The column's key with that unit."""
        return f"{self.column.key}_{self.unit}".rstrip("_")


def words_of(heading: str) -> list[str]:
    """`P max (kW)` as p, max, kw."""
    text = unicodedata.normalize("NFKC", heading).casefold().replace("ω", " ohm ").replace("%", " percent ")
    return [word for word in re.findall(r"[^\W_]+", text.replace("/", " per ")) if word != "in"]


def squeezed(text: str) -> str:
    """`Out of service` as outofservice."""
    return "".join(words_of(text[:100]))


class Layout:
    """The columns of one kind of table. `other` recognises headings that are ids, such as a node's.

    `remarks` are the headings that only describe a row of this table, beside those that do so in any.
    """

    def __init__(
        self,
        role: str,
        columns: Iterable[Column],
        other: Callable[[str], Match | None] = lambda _: None,
        remarks: str = "",
    ) -> None:
        self.role, self.columns, self._other = role, tuple(columns), other
        self.remarks = remarks.split()
        self.spellings: dict[str, Match] = {}
        for column in self.columns:
            for stem in column.stems:
                for unit in (*column.units, ""):
                    self.spellings.setdefault(squeezed(stem) + unit.replace("_", ""), Match(column, unit))
        self.spellings.pop("", None)

    def match(self, heading: str) -> Match | None:
        """The column that `heading` names, whatever its case, spaces and brackets."""
        return self.spellings.get(squeezed(heading)) or self._other(heading)

    def loose_match(self, heading: str) -> Match | None:
        """The column that `heading` names less surely. It counts only if no heading `match`es that column."""
        name = "".join(word for word in words_of(heading[:100]) if word not in _QUALIFIERS)
        return self.spellings.get(name) or next(
            (Match(column) for column in self.columns if name in column.loose_names.split()), None
        )

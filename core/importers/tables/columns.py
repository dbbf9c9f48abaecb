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
_ZONE = re.compile(r"[ _(\[]+((?i:utc|gmt|local)|(?:[ECMP][SD]?|BS|[CEW]ES?|AE[SD])T)(?: time)?[)\]]?$")
# One folder or workbook may serve `import`, `assemble` and `replan`.
TABLE_NAMES = (
    *("nodes", "branches", "generation", "coordinates", "bus_coords", "bus_xy"),
    *("damage", "outages", "fleet", "crews", "generators", "storage", "sites", "loads", "critical_loads"),
    *("profile", "travel", "places", "closed_roads"),
    *("new_damage", "progress", "new_outages", "new_fleet", "fleet_changes", "new_sites", "new_travel"),
)
_QUALIFIERS = {"est", "estimate", "estimated", "expected", "approx", "approximate", "rated"}


@dataclass(frozen=True)
class Column:
    """A column that a table may have. One without `units` holds text.

    `names` are its other headings, separated by spaces; each may be followed by a unit. The name `_` allows
    the unit alone as the heading. `loose_names` are for `Layout.loose_match`. A heading without a unit, over
    cells without a digit, is the column `if_words` instead, as with Fuel: diesel. One that stands
    `beside` others is known only in a table that has one of them.
    """

    key: str
    names: str = ""
    units: Mapping[str, float] = field(default_factory=dict)
    required: bool = False
    loose_names: str = ""
    if_words: "Column | None" = None
    beside: str = ""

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


def zone_in(heading: str) -> str:
    """The time zone that a heading ends in, as Time (UTC) and etr_local do."""
    return found[1].upper().replace("LOCAL", "local") if (found := _ZONE.search(heading[:100])) else ""


def words_of(heading: str) -> list[str]:
    """`P max (kW)` as p, max, kw."""
    text = unicodedata.normalize("NFKC", heading).casefold().replace("ω", " ohm ").replace("%", " percent ")
    return [word for word in re.findall(r"[^\W_]+", text.replace("/", " per ")) if word != "in"]


def squeezed(text: str) -> str:
    """`Out of service` as outofservice."""
    return "".join(words_of(text[:100]))


def is_named(title: str, role: str) -> bool:
    """Whether a sheet or file has the name of a role, in singular or plural."""
    return "".join(words_of(title)).rstrip("es") == role.replace("_", "").rstrip("es")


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
        timed = self.spellings.get(squeezed(_ZONE.sub("", heading[:100]))) if zone_in(heading) else None
        if timed and "periods" in timed.column.units and not timed.unit:
            return timed
        return self.spellings.get(squeezed(heading)) or self._other(heading)

    def loose_match(self, heading: str) -> Match | None:
        """The column that `heading` names less surely. It counts only if no heading `match`es that column."""
        name = "".join(word for word in words_of(heading[:100]) if word not in _QUALIFIERS)
        return self.spellings.get(name) or next(
            (Match(column) for column in self.columns if name in column.loose_names.split()), None
        )

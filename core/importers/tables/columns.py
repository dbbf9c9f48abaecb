"""The columns that a table may have, and recognising them in a header."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple, TypeVar

Meaning = TypeVar("Meaning")


def by_word(lists: Mapping[Meaning, str], separator: str = " ") -> dict[str, Meaning]:
    """Turn a list of words for each meaning into the meaning of each word."""
    return {word: meaning for meaning, words in lists.items() for word in words.split(separator)}


# A column's units give the factor from each unit to the one in which the column is returned.
KW = {"kw": 1.0, "mw": 1e3, "w": 1e-3}
KVAR = {"kvar": 1.0, "mvar": 1e3, "var": 1e-3}
KWH = {"kwh": 1.0, "mwh": 1e3}
PLAIN = {"": 1.0}
SHARE = {"": 1.0, "pu": 1.0, "percent": 0.01, "pct": 0.01}
# Times are returned in periods. These factors are for periods of an hour; `Reading.units_of` scales them.
TIME = {"periods": 1.0, "period": 1.0} | by_word(
    {1.0: "h hr hrs hour hours", 1 / 60: "min mins minute minutes", 1 / 3600: "s sec seconds"}
)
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

    - `names`: its other headings, separated by spaces. Each may be followed by a unit, and the name `_`
      allows the unit alone as the heading.
    - `loose_names`: headings that mean this column only if the table has no better one for it.
    - `if_words`: the column that it is instead if it holds only words, as with Fuel: diesel.
    - `beside`: the keys of other columns, without one of which this one means nothing.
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
    """The words in lower case: `P max (kW)` gives p, max and kw."""
    text = unicodedata.normalize("NFKC", heading).casefold().replace("ω", " ohm ").replace("%", " percent ")
    return [word for word in re.findall(r"[^\W_]+", text.replace("/", " per ")) if word != "in"]


def squeezed(text: str) -> str:
    """The words run together, for comparing spellings: `Out of service` gives outofservice."""
    return "".join(words_of(text[:100]))


def is_named(title: str, role: str) -> bool:
    """Whether a sheet or file has the name of a role, in singular or plural."""
    return squeezed(title).rstrip("es") == role.replace("_", "").rstrip("es")


@dataclass(frozen=True)
class TableLayout:
    """The columns of one kind of table, whose name is its `role`.

    `other` recognises headings that are ids, such as a node's. `remarks` are headings that only describe a
    row of this table, in addition to those that do so in any table.
    """

    role: str
    columns: tuple[Column, ...]
    other: Callable[[str], Match | None] = lambda _: None
    remarks: str = ""

    @cached_property
    def spellings(self) -> dict[str, Match]:
        """Every known heading, `squeezed`. If two columns share one, the first has it."""
        found: dict[str, Match] = {}
        for column in self.columns:
            for stem, unit in product(map(squeezed, column.stems), (*column.units, "")):
                found.setdefault(stem + unit.replace("_", ""), Match(column, unit))
        found.pop("", None)
        return found

    def match(self, heading: str) -> Match | None:
        """The column that `heading` names, whatever its case, spaces and brackets."""
        timed = self.spellings.get(squeezed(_ZONE.sub("", heading[:100]))) if zone_in(heading) else None
        if timed and timed.column.units is TIME and not timed.unit:
            return timed
        return self.spellings.get(squeezed(heading)) or self.other(heading)

    def loose_match(self, heading: str) -> Match | None:
        """The column that `heading` probably means, as `Estimated repair hours` or one of `loose_names`."""
        name = "".join(word for word in words_of(heading[:100]) if word not in _QUALIFIERS)
        return self.spellings.get(name) or next(
            (Match(column) for column in self.columns if name in column.loose_names.split()), None
        )

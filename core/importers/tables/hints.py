"""Unknown headings: which are harmless remarks, and what to suggest for the others.

A suggestion never changes a unit, since renaming a column of kVA to kW would misread it without a word.
"""

import shlex
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from .columns import Column, Match, TableLayout, squeezed, words_of

ANY_REMARK = "*"
_LAST_WORDS_OF_REMARKS = frozenset(
    "note notes comment comments remark remarks description name label address phone telephone email "  # noqa: SIM905
    "contact contacts photo photos url ticket cause reported updated instructions".split()
)
_REMARKS = frozenset(  # whole headings only, since Priority index and Cloud cover are no remarks
    "desc details info readme legend about cover contents street city county postcode zip tel radio owner "  # noqa: SIM905
    "contractor company vendor supplier manufacturer make model makemodel serial plate licenseplate "
    "licenceplate registration vin driver foreman supervisor leader crewleader workorder reference ref "
    "reporter inspector modified lastmodified created index row unnamed".split()
)
_TAILS = {"no", "nr", "number", "id", "code", "by", "at", "on", "time", "date"}  # as in Ticket no.
_UNITS = frozenset(
    "w kw mw gw va kva mva var kvar mvar wh kwh mwh ah hp v kv a amp amps ka ohm ohms mohm pu percent pct "  # noqa: SIM905
    "m km ft kft mi mile miles ms s sec seconds min mins minute minutes h hr hrs hour hours d day days "
    "week weeks shift shifts period periods deg degrees".split()
)


def is_remark(name: str, also: Collection[str] = ()) -> bool:
    """Whether a column or table of that name plainly only describes, as Notes or Phone number does."""
    words = [word for word in words_of(name[:100]) if not word.isdecimal()]
    if ANY_REMARK in also or (set(words) <= {"no", "nr", "number"} and not any(map(str.isdecimal, name))):
        return True
    while words and words[-1] in _TAILS:
        words.pop()
    return "".join(words) in {*_REMARKS, *also} or not _LAST_WORDS_OF_REMARKS.isdisjoint(words[-1:])


def ignore_options(names: Iterable[str]) -> str:
    """The options that leave those columns or tables unread, as a shell takes them."""
    return " ".join(f"--ignore {shlex.quote(' '.join(name.split()))}" for name in names)


def objection(heading: str, layout: TableLayout, present: Collection[str]) -> str | None:
    """What to say of an unknown heading, or None if it only describes."""
    if (match := layout.match(heading)) and match.column.beside:
        return f"It is read only beside a time, such as {match.column.beside.split()[0]!r}."
    hint, words = _hint_for(heading, layout, present), words_of(heading[:100])
    may_be_an_id = hint and words[1:] and words[-1] in ("name", "label")  # as in Depot name
    if is_remark(heading, layout.remarks.split()) and not may_be_an_id:
        return None
    if hint:
        return hint
    if close := get_close_matches(squeezed(heading), layout.spellings, n=1, cutoff=0.7):
        return f"The nearest known column is {layout.spellings[close[0]].column.key!r}."
    return ""


def _hint_for(heading: str, layout: TableLayout, present: Collection[str]) -> str | None:
    """How to mend a heading that was probably meant for an absent column."""
    words = words_of(heading[:100])
    if not words:
        return None
    stem, unit = _split(words)
    absent = {name: match for name, match in layout.spellings.items() if match.column.key not in present}
    close = get_close_matches("".join(words), absent, n=1, cutoff=0.8)
    starts = ("".join(words[:count]) for count in range(len(words) - 1, 0, -1))
    meant = [absent[name] for name in (*close, *starts) if name in absent]
    if not meant:
        return None
    if unit:
        same_stem = [c for c in layout.columns if c.key not in present and stem in map(squeezed, c.stems)]
        columns = [*same_stem, *(match.column for match in meant)]
        fitting = next((column for column in columns if unit in column.units), None)
        return _did_you_mean(Match(fitting, unit)) if fitting else _other_unit(columns[0], unit)
    column, spelled = meant[0]
    is_misspelt_unit = close and spelled and get_close_matches(words[-1], [spelled], cutoff=0.6)
    return _did_you_mean(Match(column, spelled if is_misspelt_unit else ""))


def _split(words: list[str]) -> tuple[str, str]:
    """The name, and the unit that it ends with, such as kva or ohm_per_kft."""
    count = 3 if words[-2:-1] == ["per"] and len(words) > 3 else int(words[-1] in _UNITS and len(words) > 1)
    return "".join(words[: len(words) - count]), "_".join(words[len(words) - count :])


def _units_of(column: Column) -> str:
    return ", ".join(filter(None, column.units))


def _did_you_mean(match: Match) -> str:
    column, unit = match
    if unit or not column.needs_unit:
        return f"Did you mean {match.heading!r}?"
    return f"Did you mean {column.key!r}? Then name the unit of its values with it ({_units_of(column)})."


def _other_unit(column: Column, unit: str) -> str:
    if not column.needs_unit:
        return (
            f"It resembles {column.key!r}, which is not in {unit}, so a new heading alone would misread it."
        )
    return (
        f"It resembles {column.key!r}, which is not read in {unit}. For that, convert the values, "
        f"and name their new unit in the heading ({_units_of(column)})."
    )

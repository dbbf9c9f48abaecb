"""What to say of an unknown heading that resembles a known one. Following it never changes a unit."""

from collections.abc import Collection
from difflib import get_close_matches

from .columns import Column, Layout, Match, words_of

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "name", "label"}
_REMARKS |= {"fueltype"}
_UNITS = frozenset(
    "w kw mw gw va kva mva var kvar mvar wh kwh mwh ah hp v kv a amp amps ka ohm ohms mohm pu percent pct "  # noqa: SIM905
    "m km ft kft mi mile miles ms s sec seconds min mins minute minutes h hr hrs hour hours d day days "
    "week weeks shift shifts period periods deg degrees".split()
)


def hint_for(heading: str, layout: Layout, present: Collection[str]) -> str | None:
    """How to mend a heading that was probably meant for an absent column."""
    words = words_of(heading[:100])
    if not words or "".join(words) in _REMARKS:
        return None
    stem, unit = _split(words)
    absent = {name: match for name, match in layout.spellings.items() if match.column.key not in present}
    close = get_close_matches("".join(words), absent, n=1, cutoff=0.8)
    starts = ("".join(words[:count]) for count in range(len(words) - 1, 0, -1))
    meant = [absent[name] for name in (*close, *starts) if name in absent]
    if not meant:
        return None
    if unit:
        same_stem = [c for c in layout.columns if c.key not in present and _has_stem(c, stem)]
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


def _has_stem(column: Column, stem: str) -> bool:
    return any(name.replace("_", "") == stem for name in column.stems)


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

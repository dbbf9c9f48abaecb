"""How bad input is reported."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

Location = tuple[str | int, ...]


class InputError(ValueError):
    """A file or argument that cannot be used. The message names the item, its value and the fix."""


class InputWarning(UserWarning):
    """Input that was usable only after a change, or that is probably not what was meant."""


class Problem(NamedTuple):
    """One error in a document. `location` is the path of keys and indices that leads to it."""

    location: Location
    message: str


def spell_location(location: Location) -> str:
    """`("damage", 2, "branch")` as `damage[2].branch`."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def suggest(name: object, valid_names: Iterable[str]) -> str:
    """A sentence that offers the valid name nearest to `name`."""
    by_folded = {valid.casefold(): valid for valid in valid_names}
    if not by_folded:
        return "None is defined."
    folded = str(name).casefold()
    # A branch is often named by its ends the other way round, which looks more like another branch.
    turned = (f"{folded[at + 1 :]}-{folded[:at]}" for at, sign in enumerate(folded) if sign == "-")
    nearest = [other for other in (folded, *turned) if other in by_folded]
    nearest = nearest or get_close_matches(folded, by_folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    names = list(by_folded.values())
    return f"Choose from {', '.join(map(repr, names[:12]))}{', ...' if len(names) > 12 else '.'}"

"""How large an input may be. Each limit lies far above real use, and exists so that nothing hangs."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import Location, Problem

FILE_BYTES = 64 * 2**20
UNPACKED_BYTES = 256 * 2**20  # a workbook, or a script with everything that it includes
NESTING = 32
ALIASED_VALUES = 5_000_000
PERIODS = 10_000
TABLE_ROWS = 1_000_000
TABLE_CELLS = 10_000_000
LIST_ITEMS = {
    "nodes": 100_000,
    "branches": 200_000,
    "periods": PERIODS,
    "load_profile": PERIODS,
    # The travel tables grow with the square of the number of places.
    **dict.fromkeys(("outages", "damage", "depots", "sites", "crews"), 1_000),
    # Those of a scenario and of its network count together, as they are saved in one list.
    **dict.fromkeys(("generators", "storage"), 2_000),
}


def too_many(key: str) -> str:
    """What to say of a list that is longer than its limit."""
    return f"has more than {LIST_ITEMS[key]:,} items, which is the limit. Split or reduce the case."


def size_problems(data: Any, location: Location = ()) -> Iterator[Problem]:
    """The limits that a scenario's or network's mapping breaks, found without looking at its items."""
    if not isinstance(data, Mapping):
        return
    for key in LIST_ITEMS:
        if isinstance(items := data.get(key), list | tuple) and len(items) > LIST_ITEMS[key]:
            yield Problem((*location, key), too_many(key))
    if not location:
        yield from size_problems(data.get("network"), ("network",))

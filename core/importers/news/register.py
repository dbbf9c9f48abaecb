"""What the tables last said of each fault, outage, unit and site. A row that differs from it is news."""

import json
from typing import Any

from ...errors import InputError
from ...model.rosters import usual_shifts
from ...model.scenario import NEVER, Crew, Damage, Outage, Scenario, Site
from ...model.sources import Generator, Storage
from ..rests import DAILY
from ..tables.statuses import Item
from .moment import periods_before

RECORDS: dict[str, Any] = {
    "damage": Damage,
    "outages": Outage,
    "crews": Crew,
    "generators": Generator,
    "storage": Storage,
    "sites": Site,
}
_WHOLE = "register is whole"


class Register:
    """Items and marks by kind and name. They are saved in `Handover.heard`, with periods of the whole event.

    A kind is a key of `RECORDS`. It follows "new " if the item came as news, and "lost " for a lost unit.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.entries = dict(scenario.handover.heard if scenario.handover else {})
        if not self.is_whole and not periods_before(scenario):
            self.entries[_WHOLE] = "yes"
            for kind in RECORDS:
                for record in getattr(scenario, kind):
                    item = record.model_dump()
                    item |= _stated_hours(record, scenario.period_hours) if kind == "crews" else {}
                    self.enter(kind, name_of(item), item)

    @property
    def is_whole(self) -> bool:
        """Whether it goes back to the event's start, which it does not if an older release did a replan."""
        return _WHOLE in self.entries

    def names(self, kind: str) -> list[str]:
        """The names of all items of one kind."""
        return [key.removeprefix(f"{kind}: ") for key in self.entries if key.startswith(f"{kind}: ")]

    def get(self, kind: str, name: str) -> Item | None:
        """The item with all its keys, if it is there."""
        key = f"{kind}: {name}"
        try:
            return in_full(kind, json.loads(self.entries[key])) if key in self.entries else None
        except (ValueError, TypeError):
            raise InputError(f"handover.heard: {key!r} is not as `replan` wrote it. Restore it.") from None

    def enter(self, kind: str, name: str, item: Item, played: int = 0) -> None:
        """Record an item whose periods are counted from the end of the first `played` of the event."""
        self.entries[f"{kind}: {name}"] = entry_for(kind, item, played)

    def is_marked(self, mark: str, name: str = "") -> bool:
        """Whether `mark` has been set for that name."""
        return f"{mark}: {name}" in self.entries

    def mark(self, mark: str, name: str = "", is_set: bool = True) -> None:
        """Set or clear a mark."""
        if is_set:
            self.entries[f"{mark}: {name}"] = "yes"
        else:
            self.entries.pop(f"{mark}: {name}", None)


def entry_for(kind: str, item: Item, played: int = 0) -> str:
    """The item as JSON, without the keys that have their defaults."""
    defaults = in_full(kind, {})
    given = {k: v for k, v in in_full(kind, item).items() if k not in defaults or v != defaults[k]}
    given.pop(DAILY, None)
    later = {key: _later(key, value, played) for key, value in given.items()}
    return json.dumps(later, ensure_ascii=False, separators=(",", ":"))


def name_of(item: Item) -> str:
    """The branch, id or node by which an item is known."""
    return item.get("branch") or item.get("id") or item["node"]


def in_full(kind: str, item: Item) -> Item:
    """The item with every default filled in. No row states availability or a list of shifts."""
    fields = RECORDS[kind.split()[-1]].model_fields
    whole = {key: field.default for key, field in fields.items() if not field.is_required()} | item
    whole |= {"refuelling": list(whole["refuelling"]) or ()} if "refuelling" in whole else {}
    return {key: value for key, value in whole.items() if key not in ("availability", "shifts")}


def _stated_hours(crew: Crew, period_hours: float) -> Item:
    """The hours in a table from which `assemble` would have made the crew's shifts."""
    if not crew.shifts:
        return {}
    (first, last), usual = crew.shifts[0], usual_shifts(crew.shifts[0][0], period_hours)
    return {"available_from": first, "available_until": None if usual and usual[0][1] == last else last}


def _later(key: str, value: Any, played: int) -> Any:
    if key == "refuelling":
        return [delivery | {"period": delivery["period"] + played} for delivery in value]
    if key in ("available_from", "available_until", "until"):
        return NEVER if value in ("never", NEVER) else value + played
    return value

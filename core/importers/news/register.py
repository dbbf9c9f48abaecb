"""What the tables last said of each fault, outage, unit and site. A row that differs from it is news."""

import json
from typing import Any

from ...errors import InputError
from ...model.records import Record
from ...model.scenario import NEVER, Crew, Damage, Outage, Scenario, Site
from ...model.sources import Generator, Storage
from .moment import periods_before
from .news import Item

RECORDS: dict[str, type[Record]] = {
    "damage": Damage,
    "outages": Outage,
    "crews": Crew,
    "generators": Generator,
    "storage": Storage,
    "sites": Site,
}
UNITS = ("crews", "generators", "storage")
_WHOLE = "register is whole"


class Register:
    """Its entries are part of `Handover.heard`, and count periods from the event's start.

    A kind is a key of `RECORDS`, after "new " for a row of news, and after "lost " for a unit that has gone.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.entries = dict(scenario.handover.heard if scenario.handover else {})
        if not self.is_whole and not periods_before(scenario):
            self.entries[_WHOLE] = "yes"
            for kind in RECORDS:
                for record in getattr(scenario, kind):
                    self.enter(kind, name_of(item := record.model_dump()), item)

    @property
    def is_whole(self) -> bool:
        """Whether it goes back to the event's start."""
        return _WHOLE in self.entries

    def names(self, kind: str) -> list[str]:
        """Those of the items of one kind."""
        return [key.removeprefix(f"{kind}: ") for key in self.entries if key.startswith(f"{kind}: ")]

    def get(self, kind: str, name: str) -> Item | None:
        """The item with all its keys, if it is there."""
        key = f"{kind}: {name}"
        try:
            return in_full(kind, json.loads(self.entries[key])) if key in self.entries else None
        except (ValueError, TypeError):
            raise InputError(f"handover.heard: {key!r} is not as `replan` wrote it. Restore it.") from None

    def enter(self, kind: str, name: str, item: Item, played: int = 0) -> None:
        """Note an item whose periods count from the end of those `played`."""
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
    """As JSON, without the keys that have their defaults."""
    defaults = in_full(kind, {})
    given = {k: v for k, v in in_full(kind, item).items() if k not in defaults or v != defaults[k]}
    later = {key: _later(key, value, played) for key, value in given.items()}
    return json.dumps(later, ensure_ascii=False, separators=(",", ":"))


def name_of(item: Item) -> str:
    """The branch, id or node by which an item is known."""
    return item.get("branch") or item.get("id") or item["node"]


def in_full(kind: str, item: Item) -> Item:
    """With the defaults of its record. A generator's availability is the profile's business."""
    fields = RECORDS[kind.split()[-1]].model_fields
    whole = {key: field.default for key, field in fields.items() if not field.is_required()} | item
    return {key: value for key, value in whole.items() if key != "availability"}


def _later(key: str, value: Any, played: int) -> Any:
    if key in ("available_from", "available_until", "until"):
        return NEVER if value in ("never", NEVER) else value + played
    return value

"""The record of what an import changed, left out or had to assume."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["approximated", "dropped", "assumed", "default", "warning"]
_KINDS: tuple[Kind, ...] = ("approximated", "dropped", "assumed", "default", "warning")
_ITEMS_SHOWN = 10


@dataclass(frozen=True)
class Note:
    """One kind of change, and every element that it applies to."""

    kind: Kind
    text: str
    items: tuple[str, ...] = ()

    def spell(self, *, every_item: bool = False) -> str:
        """The note as a line. Dropped elements are always listed in full."""
        if not self.items:
            return f"{self.kind}: {self.text}"
        shown = self.items if every_item or self.kind == "dropped" else self.items[:_ITEMS_SHOWN]
        more = ", ..." if len(shown) < len(self.items) else ""
        return f"{self.kind}: {self.text} ({len(self.items)}): {', '.join(shown)}{more}"


class Notes:
    """Collects notes, gathering the elements of those that say the same."""

    def __init__(self) -> None:
        self._items: dict[tuple[Kind, str], dict[str, None]] = {}

    def add(self, kind: Kind, text: str, *items: str) -> None:
        """Record that `text` applies to `items`, or to the whole input if there are none."""
        self._items.setdefault((kind, text), {}).update(dict.fromkeys(items))

    def collected(self) -> tuple[Note, ...]:
        """The notes, by kind and then in order of arrival."""
        notes = [Note(kind, text, tuple(items)) for (kind, text), items in self._items.items()]
        return tuple(sorted(notes, key=lambda note: _KINDS.index(note.kind)))

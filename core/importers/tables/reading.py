"""The user's options for reading files that leave something in doubt."""

from collections.abc import Collection
from dataclasses import dataclass, field

from ...errors import InputError
from ...files.moments import DATE_ORDERS
from ..notes import Notes
from .columns import squeezed

DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Reading:
    """The user's options for reading ambiguous files, and the notes collected while reading.

    `ignore` names the columns, sheets and files to leave unread. `read` gathers the places of the tables.
    """

    encoding: str | None = None
    decimal: str | None = None
    time_unit: str | None = None
    urgent: str | None = None
    keep_generation: bool = False
    notes: Notes = field(default_factory=Notes)
    ignore: Collection[str] = ()
    read: set[str] = field(default_factory=set)
    date_order: str | None = None
    hidden: str | None = None

    def ignores(self, name: str) -> bool:
        """Whether the user asked to leave a column or table of that name unread."""
        names = [self.ignore] if isinstance(self.ignore, str) else self.ignore
        return any(squeezed(name) == squeezed(str(ignored)) for ignored in names)

    def __post_init__(self) -> None:
        for option, value, choices in (
            ("--decimal", self.decimal, DECIMAL_MARKS),
            ("--time-unit", self.time_unit, ("periods", "hours", "minutes")),
            ("--urgent", self.urgent, ("low", "high")),
            ("--date-order", self.date_order, DATE_ORDERS),
            ("--hidden", self.hidden, ("read", "skip")),
        ):
            if value is not None and value not in choices:
                raise InputError(f"{option} is {value!r}. Choose from {', '.join(map(repr, choices))}.")

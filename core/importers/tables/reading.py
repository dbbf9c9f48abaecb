"""The user's options for reading files that leave something in doubt."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...errors import InputError
from ...files.moments import DATE_ORDERS
from ..notes import Notes
from .columns import TIME, Column, squeezed

DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Reading:
    """The user's options for reading ambiguous files, and the notes collected while reading.

    `ignore` names the columns, sheets and files to leave unread. `read` collects the sheets and files that
    have been read, so that the others can be reported.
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
    period_minutes: float = 60.0

    @cached_property
    def _time_units(self) -> Mapping[str, float]:
        return {unit: 1.0 if "period" in unit else h * 60 / self.period_minutes for unit, h in TIME.items()}

    def units_of(self, column: Column) -> Mapping[str, float]:
        """The column's units, with those of time converted to this scenario's periods."""
        return self._time_units if column.units is TIME else column.units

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

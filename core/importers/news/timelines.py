"""The times in tables of news, as periods from the moment of replanning."""

from collections.abc import Callable
from dataclasses import dataclass

from ..tables.table import Row
from ..tables.timeline import Timeline

_HOURS_BACK = 6
_ENDS = ("until", "available_until")


@dataclass(frozen=True)
class NewsTimeline(Timeline):
    """It starts after `played` periods of the event.

    Durations and periods count from then or, in the tables that `assemble` read, from the event's start.
    A row that `is_doubtful` may not have a time of day that has just passed.
    """

    played: int = 0
    counts_from_event: bool = False
    is_doubtful: Callable[[Row], bool] | None = None

    def until_next(self, row: Row, key: str) -> float:
        """News is written after the fact, so a time of day that has just passed is not tomorrow's.

        But nothing is reported to end before the event began.
        """
        ahead, hour = super().until_next(row, key), self.units["hours"]
        back = round(-self.occurrence(row, key, ahead, -1, strictly=True), 6)
        is_past = back <= _HOURS_BACK * hour and (key not in _ENDS or back < self.played)
        if is_past and key in _ENDS and self.is_doubtful and self.is_doubtful(row):
            raise row.refuse(key, "may have just passed, or be tomorrow's. Add the date.")
        return -back if is_past else ahead

    def _elapsed(self, row: Row, key: str, is_end: bool) -> float | None:
        elapsed = super()._elapsed(row, key, is_end)
        if elapsed is None or not self.counts_from_event or self.moment(row, key):
            return elapsed
        return elapsed - self.played

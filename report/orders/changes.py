"""What a replanned plan has changed."""

from collections.abc import Iterable

from ...core import Plan, Scenario
from ...core.replanning.changes import Change, Due, recorded_changes
from ..clock import as_text, start_of
from .sheet import Sheet

_WORDS = {
    "new orders": "New orders",
    "more jobs": "More jobs",
    "new times": "Same jobs, new times",
    "moves": "Other moves",
    "dropped": "Loses power",
    "restoration": "New restoration time",
}


def change_sheet(scenario: Scenario, plan: Plan) -> Sheet:
    """It is needed only if `replan` made the plan."""
    changes = recorded_changes(plan)
    rows = None if changes is None else change_rows(scenario, changes)
    return Sheet("Changes", ("Item", "Change", "Was", "Now"), rows)


def change_rows(scenario: Scenario, changes: Iterable[Change]) -> list[tuple[str, str, str, str]]:
    """For each change: its item, its kind, what the earlier plan ordered, and what the new one does."""

    def as_words(kind: str, dues: tuple[Due, ...]) -> str:
        times = [(due.place, as_text(start_of(scenario, due.period))) for due in dues]
        if kind in ("dropped", "restoration"):
            return f"served from {times[0][1]}" if times else "dark to the end"
        word, nothing = ("from", "no move") if kind == "moves" else ("by", "no job")
        return "; ".join(f"{place} {word} {time}" for place, time in times) or nothing

    return [(c.item, _WORDS[c.kind], as_words(c.kind, c.before), as_words(c.kind, c.after)) for c in changes]

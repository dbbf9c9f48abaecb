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


def change_sheets(scenario: Scenario, plan: Plan) -> list[Sheet]:
    """One sheet if `replan` made the plan, or else none."""
    changes = recorded_changes(plan)
    if changes is None:
        return []
    return [Sheet("Changes", ("Item", "Change", "Was", "Now"), [*change_rows(scenario, changes)])]


def change_rows(scenario: Scenario, changes: Iterable[Change]) -> list[tuple[str, str, str, str]]:
    """Each with its item, its kind, and what was and is due."""

    def told(change: Change, dues: tuple[Due, ...]) -> str:
        times = [as_text(start_of(scenario, due.period)) for due in dues]
        if change.kind in ("dropped", "restoration"):
            return f"served from {times[0]}" if times else "dark to the end"
        word, nothing = ("from", "no move") if change.kind == "moves" else ("by", "no job")
        return (
            "; ".join(f"{due.place} {word} {time}" for due, time in zip(dues, times, strict=True)) or nothing
        )

    return [(c.item, _WORDS[c.kind], told(c, c.before), told(c, c.after)) for c in changes]

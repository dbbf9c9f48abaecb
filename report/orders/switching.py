"""The switching sheet, and the field work for which it waits."""

from itertools import groupby
from typing import NamedTuple

from ..clock import start_of
from ..narration import listing
from ..recovery import Recovery
from .board import Step
from .sequence import steps_of
from .sheet import Cell, Sheet

_HEADINGS = ("Step", "Time", "Action", "Item", "At or between", "Remark")
_ON_LINES = ("Open", "Close", "Isolate", "Permit work", "Confirm repair", "Cut clear", "Remake jumpers")
_FIELD_WORK = (
    "Cut clear",
    "Remake jumpers",
    "Disconnect load",
    "Connect load",
    "Disconnect generation",
    "Connect generation",
)


class Switching(NamedTuple):
    """`permits` and `clearances` have the number of the step that begins and ends the work on each fault."""

    sheet: Sheet
    field_work: list[Sheet]  # one, or none if there is no such work
    permits: dict[str, int]
    clearances: dict[str, int]


def switching(recovery: Recovery) -> Switching:
    """Every operation in a safe order. What no device can do is one step, and is listed apart."""
    rows: list[tuple[Cell, ...]] = []
    jobs: list[tuple[Cell, ...]] = []
    numbers: dict[str, dict[str, int]] = {"Permit work": {}, "Confirm repair": {}}
    for t in range(1, recovery.elapsed + 1):
        time = start_of(recovery.scenario, t)
        for is_field_work, run in groupby(steps_of(recovery, t), lambda step: step.action in _FIELD_WORK):
            steps = list(run)
            if is_field_work:
                jobs += [(len(rows) + 1, time, *_cells(recovery, t, step)) for step in steps]
                count = f"{len(steps):,} job{'s' * (len(steps) > 1)}"
                rows.append(
                    (len(rows) + 1, time, "Wait for field work", count, None, _told(steps), None, None)
                )
                continue
            for step in steps:
                numbers.get(step.action, {})[step.item] = len(rows) + 1
                kva = (
                    (None, None)
                    if step.kva is None
                    else map(recovery.rounded, (step.kva.real, step.kva.imag))
                )
                rows.append((len(rows) + 1, time, *_cells(recovery, t, step), *kva))
    field_work = [Sheet("Field work", _HEADINGS, jobs)] if jobs else []
    return Switching(Sheet("Switching", (*_HEADINGS, "kW", "kvar"), rows), field_work, *numbers.values())


def _cells(recovery: Recovery, t: int, step: Step) -> tuple[Cell, ...]:
    if step.action in _ON_LINES:
        place = recovery.between[step.item]
    elif step.action.endswith(("load", "substation")):
        place = step.item
    else:
        place = recovery.periods[t - (step.action == "Stop")].sources[step.item].at
    remark = f"{'At the same moment as the step before. ' * step.with_last}{step.remark}".strip()
    return step.action, step.item, place, remark or None


def _told(steps: list[Step]) -> str:
    runs = groupby(steps, lambda step: step.action)
    told = " ".join(f"{action}: {listing([step.item for step in run])}." for action, run in runs)
    return f"{told} See the sheet Field work."

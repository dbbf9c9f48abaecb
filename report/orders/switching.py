"""The switching sheet, and the field work for which it waits.

Between two periods everything that opens does so before anything closes. What is closed at any step is then
part of one period's forest or of the next's (22), so no step makes a loop.
"""

from itertools import groupby
from typing import NamedTuple

from ...core.model.network import remainder_id
from ..clock import start_of
from ..narration import listing
from ..recovery import Recovery
from .board import Board, Step
from .building_up import build_up
from .sheet import Cell, Sheet
from .taking_down import SWAMPS, TakingDown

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
        for is_field_work, run in groupby(_steps_of(recovery, t), lambda step: step.action in _FIELD_WORK):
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


def _steps_of(recovery: Recovery, t: int) -> list[Step]:
    """From the state of the period before to that of period `t`."""
    # A microgrid has less load while it is built up. Units that could exceed even that are off meanwhile.
    swamping: set[str] = set()
    while True:
        board = Board(recovery, t)
        for name in sorted(swamping):
            board.do("Disconnect generation", name, SWAMPS)
        TakingDown(board).run()
        build_up(board)
        if board.swamping <= swamping:
            return board.steps
        swamping |= board.swamping


def _cells(recovery: Recovery, t: int, step: Step) -> tuple[Cell, ...]:
    if step.action in _ON_LINES:
        place = recovery.between[step.item]
    elif step.action.endswith(("load", "substation")):
        place = step.item
    else:
        place = recovery.periods[t - (step.action == "Stop")].sources[step.item].at
    remark = f"{'At the same moment as the step before. ' * step.with_last}{step.remark}".strip()
    if step.action in ("Open", "Close", "Isolate"):
        remark = f"{_on_parallel_lines(recovery, step)} {remark}".strip()
    return step.action, step.item, place, remark or None


def _on_parallel_lines(recovery: Recovery, step: Step) -> str:
    """One of several parallel lines and the rest of them are two branches, whose switches do not exist."""
    if remainder_id(step.item) in recovery.between:
        job = "Connect it again" if step.action == "Close" else "Cut it clear"
        return f"{job} at both ends, with the lines beside it dead meanwhile: it has no switch of its own."
    if any(step.item == remainder_id(name) for name in recovery.scenario.out_of_service):
        return "Nothing to operate: this stands for the parallel lines that stay connected."
    return ""


def _told(steps: list[Step]) -> str:
    runs = groupby(steps, lambda step: step.action)
    told = " ".join(f"{action}: {listing([step.item for step in run])}." for action, run in runs)
    return f"{told} See the sheet Field work."

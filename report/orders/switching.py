"""The switching sheet, and the field work for which it waits.

Between two periods, everything that opens does so before anything closes. After any step, the closed branches
are then part of the old period's or part of the new one's. Both are radial (22), so no step makes a loop.
"""

from itertools import groupby
from typing import NamedTuple

from ...core.model.network import remainder_id
from ..clock import start_of
from ..narration import counted, listing
from ..recovery import Recovery
from .de_energising import COULD_EXCEED_LOAD, DeEnergising
from .energising import energise
from .feeder import LiveFeeder, Step
from .sheet import Cells, Sheet

_HEADINGS = ("Step", "Time", "Action", "Item", "At or between", "Remark")
_ON_LINES = ("Open", "Close", "Isolate", "Permit work", "Confirm repair", "Cut clear", "Remake jumpers")
_ON_CUSTOMERS = ("Disconnect load", "Connect load", "Disconnect generation", "Connect generation")
_FIELD_WORK = ("Cut clear", "Remake jumpers", *_ON_CUSTOMERS)


class SwitchingSheets(NamedTuple):
    """`permits` and `clearances` have the numbers of the steps that begin and end the work on each fault."""

    switching: Sheet
    field_work: Sheet
    permits: dict[str, int]
    clearances: dict[str, int]


def switching_sheets(recovery: Recovery) -> SwitchingSheets:
    """Every operation in a safe order. Jobs that no device can do are listed apart, as field work."""
    rows: list[Cells] = []
    jobs: list[Cells] = []
    numbers: dict[str, dict[str, int]] = {"Permit work": {}, "Confirm repair": {}}
    for t in range(1, recovery.elapsed + 1):
        time = start_of(recovery.scenario, t)
        for is_field_work, run in groupby(_steps_of(recovery, t), lambda step: step.action in _FIELD_WORK):
            steps = list(run)
            if is_field_work:
                jobs += [(len(rows) + 1, time, *_cells(recovery, t, step)) for step in steps]
                wait = "Wait for field work", counted(len(steps), "job"), None, _list_of_jobs(steps)
                rows.append((len(rows) + 1, time, *wait, None, None))
                continue
            for step in steps:
                numbers.get(step.action, {})[step.item] = len(rows) + 1
                kva = step.kva
                set_point = (None, None) if kva is None else map(recovery.rounded, (kva.real, kva.imag))
                rows.append((len(rows) + 1, time, *_cells(recovery, t, step), *set_point))
    switching = Sheet("Switching", (*_HEADINGS, "kW", "kvar"), rows)
    return SwitchingSheets(switching, Sheet("Field work", _HEADINGS, jobs or None), *numbers.values())


def _steps_of(recovery: Recovery, t: int) -> list[Step]:
    """The steps from the state of the period before to that of period `t`.

    A microgrid has less load while it is built up. If an uncontrolled generator could exceed the load after
    some step, the steps are worked out again with that generator disconnected first.
    """
    could_exceed_load: set[str] = set()
    while True:
        feeder = LiveFeeder(recovery, t)
        for name in sorted(could_exceed_load):
            feeder.do("Disconnect generation", name, COULD_EXCEED_LOAD)
        DeEnergising(feeder).run()
        energise(feeder)
        if feeder.could_exceed_load <= could_exceed_load:
            return feeder.steps
        could_exceed_load |= feeder.could_exceed_load


def _cells(recovery: Recovery, t: int, step: Step) -> Cells:
    if step.action in _ON_LINES:
        place = recovery.between[step.item]
    elif step.action.endswith(("load", "substation")):
        place = step.item
    else:
        place = recovery.periods[t - (step.action == "Stop")].sources[step.item].at
    remark = f"{'At the same moment as the step before. ' * step.simultaneous}{step.remark}".strip()
    if step.action in ("Open", "Close", "Isolate"):
        remark = _on_parallel_lines(recovery, step, remark)
    return step.action, step.item, place, remark or None


def _on_parallel_lines(recovery: Recovery, step: Step, remark: str) -> str:
    """The remark for a step. A faulted line among parallel ones is marked as switched, even if it is not."""
    branches, rest = recovery.scenario.network.branches, remainder_id(step.item)
    if beside := next((branch for branch in branches if branch.id == rest), None):
        if beside.switch and not beside.normally_open:
            return f"{remark} If it shares its switch with the lines beside it, work its jumpers instead."
        job = "Connect it again" if step.action == "Close" else "Cut it clear"
        return f"{job} at both ends, with the lines beside it dead meanwhile: it has no switch of its own."
    is_rest = any(step.item == remainder_id(name) for name in recovery.scenario.out_of_service)
    if is_rest and recovery.blocks.links[step.item].normally_open:  # as in scenarios that were saved earlier
        return "Nothing to operate: this stands for the parallel lines that stay connected."
    return remark


def _list_of_jobs(steps: list[Step]) -> str:
    runs = groupby(steps, lambda step: step.action)
    jobs = " ".join(f"{action}: {listing([step.item for step in run])}." for action, run in runs)
    return f"{jobs} See the sheet Field work."

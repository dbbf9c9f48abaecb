"""`gridmend computation`."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table

from ..core import load_scenario
from ..core.model.formatting import format_objective
from .console import JsonFlag, ScenarioArgument, print_json, stderr, stdout

if TYPE_CHECKING:
    from ..baselines.studies.computation import Run


def computation(
    scenario: ScenarioArgument,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for each of the ten solves.")] = 60,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Cores to use. [default: all]")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the search.")] = 0,
    peer: Annotated[bool, typer.Option(help="Also run the paper's model, as printed, on HiGHS.")] = True,
    as_json: JsonFlag = False,
) -> None:
    """Reproduce the paper's computation table.

    It also gives the objective that each preprocessing step loses.
    """
    storm = load_scenario(scenario)
    from ..baselines.studies.computation import computation_table

    def announce(method: str) -> None:
        stderr.print(f"solving: {method}")

    with _native_output_to_stderr():
        rows = computation_table(storm, time_limit, workers, seed, peer, announce)
    if as_json:
        print_json({"scenario": storm.name, "time_limit_s": time_limit, "rows": list(map(asdict, rows))})
        return
    headings = "Preprocessing", "GridMend", "Objective", "Lost", *["Printed, on HiGHS"] * peer
    table = Table(*headings, box=box.SIMPLE_HEAD)
    for row in rows:
        objective = format_objective(row.optimiser.objective or 0.0)
        printed = [_outcome(row.printed)] if row.printed else []
        table.add_row(row.method, _outcome(row.optimiser), objective, f"{row.lost:.2%}", *printed)
    stdout.print(table)
    stdout.print(
        "Gaps are to the bound under each row's restriction. A loss is exact only between proven rows."
    )
    longest_s = max(row.preprocessing_s for row in rows)
    stdout.print(f"Preprocessing took {longest_s:.1f} s at most, and is not counted.")
    for note in dict.fromkeys(note for row in rows for note in row.notes):
        stderr.print(f"note: {note}", soft_wrap=True)


def _outcome(run: "Run") -> str:
    if run.objective is None:
        return f"no plan, {run.seconds:.0f} s"
    if run.proven:
        return f"proven, {run.seconds:.1f} s"
    gap = "no bound" if run.gap is None else "gap over 100%" if run.gap > 1 else f"gap {run.gap:.2%}"
    return f"{gap}, {run.seconds:.0f} s"


@contextmanager
def _native_output_to_stderr() -> Iterator[None]:
    """HiGHS 1.12 prints a stray line now and then, which would spoil the results."""
    sys.stdout.flush()
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        with suppress(OSError, TypeError):  # not every platform exposes its C library this way
            ctypes.CDLL(None).fflush(None)
        os.dup2(results, 1)
        os.close(results)

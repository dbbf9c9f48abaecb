"""Reading an OpenDSS script through OpenDSSDirect.py.

The engine is native code that a faulty script can crash, and its settings and working directory are global.
So it runs in a worker process.
"""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...files.writing import StrPath
from ...runtime.extras import require
from ...runtime.worker import Answer, Worker, WorkerDiedError
from ..feeder import Feeder
from ..parallel_links import merge_with_remainders
from ..tables.coordinates import Position, flaws_noted, read_coordinates
from ..tables.table import Reading
from .circuit import Circuit
from .generation import Generation
from .open_points import join_open_points
from .script import ScriptRunner

_COORDINATE_FILE = re.compile(r"bus_?(xy|coord)", re.IGNORECASE)
_TIME_LIMIT_S = 600


def engine_worker() -> Worker:
    """A process for OpenDSS, which finds the same packages as this one."""
    return Worker({"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}, quiet=True)


def call_engine(worker: Worker, script: StrPath, function: Callable[..., Answer], *arguments: Any) -> Answer:
    """Call `function` in the worker. If OpenDSS hangs or crashes, the error names the `script`."""
    try:
        return worker.call(function, *arguments, timeout_s=_TIME_LIMIT_S)
    except WorkerDiedError as death:
        cause = death.last_line or f"exit code {death.exit_code}"
        problem = f"crashed on it ({cause}). Check that it compiles in OpenDSS itself."
        if death.timeout_s:
            problem = f"takes over {_TIME_LIMIT_S} s on it. Reduce the circuit."
        raise InputError(f"{script}: OpenDSS {problem}") from None


def read_opendss_apart(path: StrPath, reading: Reading) -> Feeder:
    """Run `read_opendss` in a worker. The feeder that comes back has its own copy of the notes."""
    with engine_worker() as worker:
        return call_engine(worker, path, read_opendss, os.fspath(path), reading)


def read_opendss(path: StrPath, reading: Reading) -> Feeder:
    """The feeder of a master script, with taps and capacitors as they settle at nominal load."""
    circuit = compile_script(path, reading)
    circuit.feeder.record_solar_and_wind(lambda copy: _read_generation(circuit, copy))
    return circuit.feeder


def compile_script(path: StrPath, reading: Reading) -> Circuit:
    """Build, solve and read a master script's circuit, in this process."""
    feeder = Feeder(str(path), tool="OpenDSS", notes=reading.notes)
    opendss = require("opendssdirect", "opendss")
    opendss.Basic.AllowChangeDir(False)  # or even creating an engine changes the directory
    with _engine_errors_named(feeder):
        runner = ScriptRunner(opendss.NewContext(), reading)
        runner.run(Path(path))
        feeder.sha256 = runner.digest.hexdigest()
        if not runner.engine.Basic.NumCircuits():
            raise feeder.refuse("defines no circuit. Give the master file, which has `New Circuit`.")
        circuit = Circuit(feeder, runner)
    if reading.keep_generation:
        _read_generation(circuit, feeder)
    join_open_points(feeder)
    _drop_unusable_links(feeder, runner.locked)
    merge_with_remainders(feeder)
    feeder.place(runner.positions or _positions_beside(Path(path), reading))
    return circuit


@contextmanager
def _engine_errors_named(feeder: Feeder) -> Iterator[None]:
    engine_error = require("opendssdirect", "opendss").DSSException
    try:
        with np.errstate(all="ignore"):  # a value that is not finite is refused with its element's name
            yield
    except (engine_error, ArithmeticError, np.linalg.LinAlgError) as error:
        mend = "Check its ratings and voltages."
        raise feeder.refuse(f"the circuit cannot be read ({error}). {mend}") from error


def _read_generation(circuit: Circuit, feeder: Feeder) -> None:
    with _engine_errors_named(feeder):
        Generation(circuit, feeder).read()


def _drop_unusable_links(feeder: Feeder, locked: set[str]) -> None:
    """Drop the links that carry no phase or are locked open. One that is locked closed loses its switch."""
    for link in feeder.links:
        if not link.phases:
            text = "branches that have one phase at one end and another at the other"
            feeder.notes.add("dropped", text, link.element)
        elif link.element in locked:
            feeder.notes.add("assumed", "switches that their control locks stay as they are", link.element)
            link.switch = False
    feeder.links = [x for x in feeder.links if x.phases and not (x.is_open and x.element in locked)]


def _positions_beside(script: Path, reading: Reading) -> dict[str, Position]:
    files = [x for x in script.parent.iterdir() if _COORDINATE_FILE.search(x.name) and x.is_file()]
    if len(files) == 1:
        text = "the script names no coordinates, so they are those beside it"
        reading.notes.add("assumed", text, files[0].name)
        with flaws_noted(reading.notes):
            return read_coordinates(files[0], reading)
    return {}

"""Reading an OpenDSS script through OpenDSSDirect.py."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...files.writing import StrPath
from ...runtime.extras import require
from ..feeder import Feeder
from ..reduction.remainders import merge_with_remainders
from ..tables.coordinates import Position, flaws_noted, read_coordinates
from ..tables.table import Reading
from .circuit import Circuit
from .generation import Generation
from .open_points import join_open_points
from .script import ScriptRunner

_COORDINATE_FILE = re.compile(r"bus_?(xy|coord)", re.IGNORECASE)


class Compiled(NamedTuple):
    """A script's circuit in the engine, and what was read from it."""

    engine: Any
    circuit: Circuit
    feeder: Feeder


def read_opendss(path: StrPath, reading: Reading) -> Feeder:
    """The feeder of a master script, with taps and capacitors as they settle at nominal load."""
    return compile_script(path, reading).feeder


def compile_script(path: StrPath, reading: Reading) -> Compiled:
    """Build, solve and read a master script's circuit."""
    feeder = Feeder(str(path), tool="OpenDSS", notes=reading.notes)
    opendss = require("opendssdirect", "opendss")
    opendss.Basic.AllowChangeDir(False)  # or even creating an engine changes the directory
    engine = opendss.NewContext()
    try:
        runner = ScriptRunner(engine, reading)
        runner.run(Path(path))
        feeder.sha256 = runner.digest.hexdigest()
        if not engine.Basic.NumCircuits():
            raise feeder.refuse("defines no circuit. Give the master file, which has `New Circuit`.")
        circuit = Circuit(engine, feeder, runner)
        with np.errstate(all="ignore"):  # what is not finite is refused by name
            circuit.read()
        Generation(engine, feeder, circuit.phasing).read(runner.generation, runner.send_held)
    except (opendss.DSSException, ArithmeticError, np.linalg.LinAlgError) as error:
        raise feeder.refuse(
            f"the circuit cannot be read ({error}). Check its ratings and voltages."
        ) from error
    join_open_points(feeder)
    _drop_crossed_ties(feeder)
    _hold_locked_switches(feeder, runner.locked)
    merge_with_remainders(feeder)
    feeder.place(runner.positions or _positions_beside(Path(path), reading))
    return Compiled(engine, circuit, feeder)


def _drop_crossed_ties(feeder: Feeder) -> None:
    if crossed := [link.element for link in feeder.links if not link.phases]:
        feeder.notes.add(
            "dropped", "branches that have one phase at one end and another at the other", *crossed
        )
        feeder.links = [link for link in feeder.links if link.phases]


def _hold_locked_switches(feeder: Feeder, locked: set[str]) -> None:
    for link in [link for link in feeder.links if link.element in locked]:
        feeder.notes.add("assumed", "switches that their control locks stay as they are", link.element)
        link.switch = False
        if link.is_open:
            feeder.links.remove(link)


def _positions_beside(script: Path, reading: Reading) -> dict[str, Position]:
    files = [
        file for file in script.parent.iterdir() if _COORDINATE_FILE.search(file.name) and file.is_file()
    ]
    if len(files) != 1:
        return {}
    reading.notes.add(
        "assumed", "the script names no coordinates, so they are those beside it", files[0].name
    )
    with flaws_noted(reading.notes):
        return read_coordinates(files[0], reading)
    return {}

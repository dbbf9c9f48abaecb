"""Giving OpenDSS only those lines of a script that describe the circuit.

A script can start programs, load libraries and write files. So OpenDSS never sees the file: includes are
followed here, and each command is passed on, left out with a note, or refused.
"""

import contextlib
import hashlib
import re
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, suggest
from ...files.limits import NESTING, UNPACKED_BYTES
from ...files.text import read_text
from ..feeder import GENERATION, GENERATION_NOT_KEPT
from ..tables.coordinates import Position, flaws_noted, parse_position, read_coordinates
from ..tables.table import Reading
from .ratings import UNSTATED, WIRE_CLASSES, rate_wire
from .shapes import HeldShapes, values_due
from .syntax import Parameter, command_lines, find_file, spelled_out


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CIRCUIT_CLASSES = _words(
    "circuit vsource line linecode linegeometry linespacing wiredata cndata tsdata transformer xfmrcode load "
    "capacitor reactor regcontrol capcontrol swtcontrol relay recloser fuse tcc_curve"
)
_SHAPES = _words("loadshape growthshape spectrum xycurve")  # kept as empty names, since others refer to them
_PLANTS = _words("generator pvsystem storage")  # the generation that can be kept
_GENERATION = _PLANTS | _words("isource vccs indmach012 windgen")
_SENSED = "kvbase clear kvs currents kws kvars conn deltadirection %error weight"
_MEASUREMENTS = {  # the properties that AllocateLoads needs, in OpenDSS's order; the others can write files
    "energymeter": ("element", "terminal", "peakcurrent", "enabled"),
    "sensor": ("element", "terminal", *_SENSED.split(), "enabled"),
}
_SERIES_CLASSES = _words("autotrans upfc gicline gictransformer vsconverter")
_SIDE_EFFECTS = {  # properties that write files or load libraries
    "regcontrol": ("debugtrace",),
    "relay": ("debugtrace",),
    "capcontrol": ("usermodel", "userdata"),
}
_ON_OBJECT = _words("new edit select enable disable open close batchedit")
_ON_FILE = _words("redirect compile cd buscoords latlongcoords")
_PASSED = _words("calcvoltagebases setkvbase makebuslist reprocessbuses setloadandgenkv")
_OUTSIDE = _words("doscmd connect disconnect newactor clone")  # these act outside the circuit
_REWORKING = _words("makeposseq reduce distribute reconductor rephase obfuscate remove")
_SAVE_MEND = "Run the script in OpenDSS, `Save Circuit`, and import the master file that it writes."
_OPTIONS = _words(
    "voltagebases defaultbasefrequency basefrequency loadmult earthmodel normvminpu normvmaxpu "
    "allocationfactors cfactors longlinecorrection numallociterations hour sec time year %growth %normal "
    "loadmodel"
)
_REFUSED_OPTIONS = _words("type element class object circuit cktmodel")
_COUNTS = _words("phases nphases nconds windings numsteps npts seasons")  # the engine allocates by these
_ITERATIONS = {"maxiterations": 100, "maxcontroliter": 100}  # a script may ask for more, but not for fewer
_SOLVES = 10  # earlier solutions matter only where a script then freezes its taps
_INCLUDES = 10_000


class HeldCommand(NamedTuple):
    """A command on `target`, which is Class.name, that OpenDSS is given later if at all."""

    place: str
    command: str
    target: str
    properties: list[Parameter]


class ScriptRunner:
    """Builds a script's circuit in `engine`, and records what the engine cannot be asked afterwards."""

    def __init__(self, engine: Any, reading: Reading) -> None:
        self.engine, self._notes, self._reading = engine, reading.notes, reading
        self.positions: dict[str, Position] = {}
        self.digest = hashlib.sha256()  # of the commands, so that comments and line ends may change
        executive = engine.Executive
        self._commands = [executive.Command(i + 1).lower() for i in range(executive.NumCommands())]
        self._options = [executive.Option(i + 1).lower() for i in range(executive.NumOptions())]
        self._classes = {name.lower() for name in engine.Basic.Classes()} | {"circuit", "windgen"}
        self._variables: dict[str, str] = {}
        self._class = self._object = self._place = ""  # of the line that is being followed
        self._folder, self._iterations = Path(), dict(_ITERATIONS)
        self._open_files: list[Path] = []
        self._characters = self._includes = self._solves = 0
        self._forget_circuit()

    def _forget_circuit(self) -> None:
        self.stated: dict[str, set[str]] = defaultdict(set)  # the ratings that each element is given
        self.is_seasonal = self._has_generation = False
        self.locked: set[str] = set()  # the switches that a SwtControl locks
        self.switched: set[str] = set()  # the elements that a control can open
        self.fused: set[str] = set()
        self._protection: list[str] = []  # the devices that `solve` has disabled
        self.generation: list[HeldCommand] = []  # held back, since the circuit is solved with generation off
        self._meters: list[HeldCommand] = []  # held back until the script allocates its loads by them
        self._shapes: HeldShapes = defaultdict(list)

    def run(self, path: Path) -> None:
        """Follow the script at `path`."""
        if path.resolve() in self._open_files or len(self._open_files) >= NESTING:
            raise self._refuse(f"{path.name} includes itself, or includes go deeper than {NESTING} files.")
        text = read_text(path, self._reading.encoding, stray_nuls=True)
        self._characters, self._includes = self._characters + len(text), self._includes + 1
        if self._characters > UNPACKED_BYTES or self._includes > _INCLUDES:
            raise self._refuse(f"the includes exceed {UNPACKED_BYTES >> 20} MB or {_INCLUDES:,} files.")
        self._open_files.append(path.resolve())
        self._folder = path.parent
        for self._place, parameters in command_lines(text, str(path)):
            self.digest.update(" ".join([*map(str, parameters), "\n"]).encode())
            self._line(parameters)
        self._open_files.pop()

    def solve(self) -> bool:
        """Solve at nominal load, and say whether that converged."""
        engine = self.engine
        self._send("set", *(f"{name}={count}" for name, count in self._iterations.items()))
        # Emergency limits are not used, but OpenDSS solves nothing unless they lie beyond the normal ones.
        self._send("set emergvminpu=0 emergvmaxpu=10")
        if engine.Vsources.First():  # at any other frequency than its own, a source gives no voltage
            self._send(f"set frequency={engine.Vsources.Frequency()}")
        self.locked = {c.SwitchedObj().lower() for c in engine.SwtControls if c.IsLocked()}
        for kind in (engine.SwtControls, engine.Reclosers, engine.Relays):
            self.switched.update(device.SwitchedObj().lower() for device in kind)
        self.fused.update(fuse.SwitchedObj().lower() for fuse in engine.Fuses)
        element = engine.CktElement  # whichever is selected
        for kind in (engine.Reclosers, engine.Relays, engine.Fuses):
            self._protection += [element.Name().lower() for _ in kind if element.Enabled()]
        for device in self._protection:  # or they could trip on overload
            self._notes.add("dropped", "protection settings", device)
            engine.Circuit.Disable(device)
        if self._converges("solve"):
            return True
        # A load that is cut off may have no path to earth, which makes all the equations singular.
        names = {name.lower().removeprefix("load.") for name in engine.Topology.AllIsolatedLoads()}
        isolated = [x.Name() for x in engine.Loads if x.Name() in names and engine.CktElement.Enabled()]
        for name in isolated:
            engine.Circuit.Disable(f"load.{name}")
        converged = bool(isolated) and self._converges("_solvedirect", "solve")
        for name in isolated:
            engine.Circuit.Enable(f"load.{name}")
        return converged

    def _reset_controls(self) -> None:
        """Put each switching device into its `Normal` state, as OpenDSS does on `Reset` and `Set Mode`."""
        while self._protection:
            self.engine.Circuit.Enable(self._protection.pop())
        if self.engine.Basic.NumCircuits():
            self._send("reset controls")

    def _converges(self, *commands: str) -> bool:
        with contextlib.suppress(InputError):  # controls may oscillate and never settle
            for command in commands:
                self._send(command)
        return bool(self.engine.Solution.Converged())

    def send_held(self, held: HeldCommand) -> None:
        """Give the engine a command that was held back."""
        self._place, self._object = held.place, held.target
        self._require_plain_numbers(held.properties)
        self._send(f'{held.command} "{held.target}"', *held.properties)

    def _refuse(self, message: str) -> InputError:
        return InputError(f"{self._place}: {message}")

    def _send(self, *words: object) -> None:
        try:
            self.engine.Text.Command(" ".join(map(str, words)))
        except self.engine.DSSException as error:
            raise self._refuse(f"OpenDSS refuses this line: {' '.join(str(error).split())[:400]}") from error

    def _line(self, parameters: list[Parameter]) -> None:
        first, *rest = parameters
        command = None if first.name else spelled_out(first.bare, self._commands)
        rest = [self._substituted(parameter, defining=command == "var") for parameter in rest]
        if first.name:  # a line such as Load.a.kW=3
            target, _, name = first.name.rpartition(".")
            properties = [self._substituted(Parameter(name, first.value)), *rest]
            return self._on_object("edit", target, properties) if target else self._edit("~", properties)
        if command is None:
            hint = suggest(first.bare, self._commands)
            raise self._refuse(f"{first.value[:60]!r} is not a command. {hint}")
        if command in _OUTSIDE | _REWORKING:
            mend = "Remove it." if command in _OUTSIDE else f"It changes the circuit. {_SAVE_MEND}"
            raise self._refuse(f"the command {command!r} is not followed, and nothing was run. {mend}")
        if not rest and command in _ON_OBJECT | _ON_FILE:
            raise self._refuse(f"{command} names nothing. The file may be cut short.")
        if command in _ON_OBJECT:
            self._on_object(command, rest[0].bare, rest[1:])
        elif command in ("~", "m", "more"):
            self._edit("~", rest)
        elif command in ("clear", "clearall"):
            self._send("clear")
            self._forget_circuit()
        elif command in _PASSED:
            self._send(command, *rest)
        elif command in ("allocateloads", "estimate"):
            self._allocate_loads()
        elif command in ("set", "solve"):
            self._set(rest)
            self._solves += command == "solve"
            if command == "solve" and self._solves <= _SOLVES:
                self.solve()
        elif command == "reset" and (not rest or rest[0].bare[:1] in "cC"):
            self._reset_controls()
        elif command == "var":
            self._variables.update({parameter.name: parameter.value for parameter in rest})
        elif command in _ON_FILE:
            self._on_file(command, rest[0].bare)
        elif command == "setbusxy":
            given = {p.name[:1] or key: p.bare for key, p in zip("bxy", rest, strict=False)}
            with flaws_noted(self._notes):
                position = parse_position(given.get("x", ""), given.get("y", ""), self._place)
                self.positions[given.get("b", "").lower()] = position
        else:
            self._notes.add("dropped", "commands for studies and output", command)

    def _allocate_loads(self) -> None:
        for held in self._meters:
            names = _MEASUREMENTS[held.target.partition(".")[0]]
            by_position = dict(enumerate(names[:2] if held.command == "new" else ()))
            given = [
                Parameter(spelled_out(name or by_position.get(index, ""), names) or "", value)
                for index, (name, value) in enumerate(held.properties)
            ]
            self._send(f'{held.command} "{held.target}"', *(each for each in given if each.name))
        self._meters = []
        if not self.engine.Meters.Count():
            raise self._refuse("allocates loads, but there is no EnergyMeter. The script may be cut short.")
        self.solve()
        self._send("allocateloads")
        self._notes.add("assumed", "loads are allocated to the meters' currents, as the script says")
        if self._has_generation:
            self._notes.add("warning", f"loads are allocated as if generation were off. {_SAVE_MEND}")

    def _substituted(self, parameter: Parameter, defining: bool = False) -> Parameter:
        if "@" in parameter.name and not defining:
            raise self._refuse(f"the variable in {parameter} stands for a name. Write the name itself.")
        if not parameter.bare.startswith("@"):
            return parameter
        name, dot, nodes = parameter.bare.partition(".")
        if name.lower() not in self._variables:
            raise self._refuse(f"the variable {name} is not defined. Define it with `var`.")
        value = self._variables[name.lower()]
        if dot:
            value = f'"{Parameter("", value).bare.replace(chr(34), "")}.{nodes.replace(chr(34), "")}"'
        return Parameter(parameter.name, value)

    def _on_object(self, command: str, target: str, properties: list[Parameter]) -> None:
        kind, dot, name = target.lower().partition(".")
        self._class, name = (kind, name) if dot else (self._class, kind)
        self._object = f"{self._class}.{name}"
        if self._class not in self._classes or not name or '"' in name:
            raise self._refuse(f"{target!r} is not Class.name. {suggest(self._class, sorted(self._classes))}")
        if self._class in _SERIES_CLASSES:
            raise self._refuse(f"{self._class} elements are not read. Model {name} as a line or transformer.")
        if command == "new" and self._class not in _CIRCUIT_CLASSES:
            self._has_generation |= self._class in _GENERATION
            reason = GENERATION if self._class in _GENERATION else "meters, shapes and other such elements"
            if self._class not in _PLANTS:
                self._notes.add("dropped", reason, self._object)
            elif not self._reading.keep_generation:
                self._notes.add("dropped", GENERATION_NOT_KEPT, self._object)
            if self._class in _SHAPES:
                self._send(f'new "{self._object}"')
        self._edit(command, properties)

    def _edit(self, command: str, properties: list[Parameter]) -> None:
        if self._class in _MEASUREMENTS or self._class in _PLANTS:
            held = HeldCommand(self._place, command.replace("~", "edit"), self._object, properties)
            (self.generation if self._class in _PLANTS else self._meters).append(held)
        elif self._class == "loadshape":
            due = values_due(self._shapes, self._object, properties, partial(self._data_file, self._folder))
            self._require_plain_numbers(due)
            if due:
                self._notes.add("assumed", "loads with a shape in actual kW draw its peak", self._object)
                self._send("batchedit" if command == "batchedit" else "edit", f'"{self._object}"', *due)
        elif self._class in _CIRCUIT_CLASSES:
            self._edit_circuit(command, properties)

    def _data_file(self, folder: Path, name: str) -> str:
        path = find_file(folder, name, self._place).resolve()
        if not path.is_file() or path.stat().st_size > UNPACKED_BYTES:
            raise self._refuse(f"{name!r} is no file, or exceeds {UNPACKED_BYTES >> 20} MB. Check the path.")
        self.digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
        return str(path)

    def _require_plain_numbers(self, properties: list[Parameter]) -> None:
        for parameter in properties:
            digits = 7 if self._object.startswith("loadshape.") else 3
            if parameter.name in _COUNTS and not re.fullmatch(rf"\d{{1,{digits}}}(\.0*)?", parameter.bare):
                raise self._refuse(f"{self._object} has {parameter}. Give a small whole number.")
            if parameter.bare.strip().lower() in ("nan", "inf", "-inf") and "bus" not in parameter.name:
                raise self._refuse(f"{self._object} has {parameter}. Give a number.")

    def _edit_circuit(self, command: str, properties: list[Parameter]) -> None:
        unsafe = _SIDE_EFFECTS.get(self._class, ())
        if unsafe and any(not parameter.name for parameter in properties):
            raise self._refuse(f"{self._object} has a value without a name. Write each as name=value.")
        self._require_plain_numbers(properties)
        kept = []
        for parameter in properties:
            if spelled_out(parameter.name, ("delay", *unsafe)) in unsafe:  # OpenDSS takes "de" for delay
                self._notes.add("dropped", "trace files and user-written models", self._object)
            else:
                kept.append(parameter)
            if parameter.name.startswith("norm"):
                self.stated[self._object].add("normhkva" if self._class == "transformer" else "normamps")
            is_control_type = self._class == "capcontrol" and spelled_out(parameter.name, ("type",))
            if is_control_type and parameter.bare[:1] in "fF":
                mend = "Give it another type."
                raise self._refuse(f"{self._object} follows a signal, which is not read. {mend}")
        if command == "new" and self._class in UNSTATED:
            self._send(f'new "{self._object}"', *UNSTATED[self._class])
            command = "~"
        self._send(command if command == "~" else f'{command} "{self._object}"', *kept)
        if self._class in WIRE_CLASSES and command != "batchedit" and not self.stated.get(self._object):
            rate_wire(self.engine, self._object)

    def _set(self, options: list[Parameter]) -> None:
        for option in options:
            name = spelled_out(option.name, self._options)
            if name in _REFUSED_OPTIONS and not (name == "cktmodel" and option.bare.lower().startswith("m")):
                raise self._refuse(f"the option {option} is not followed. {_SAVE_MEND}")
            if name in _OPTIONS:
                self._send("set", Parameter(name, option.value))
            elif name == "datapath":
                self._on_file("cd", option.bare)
            elif name == "controlmode":  # a snapshot has no time, in which delayed controls could act
                self._send("set controlmode=" + ("off" if option.bare[:1] in "oO" else "static"))
            elif name == "seasonrating":
                self.is_seasonal = option.bare[:1].lower() in ("y", "t")
            elif name in _ITERATIONS and option.bare.isdecimal():
                self._iterations[name] = min(max(int(option.bare), _ITERATIONS[name]), 10_000)
            else:
                self._notes.add("dropped", "options for studies and output", option.name or option.value)
                if name == "mode":
                    self._reset_controls()

    def _on_file(self, command: str, name: str) -> None:
        folder = self._folder
        try:
            path = find_file(folder, name, self._place)
            if not (path.is_dir() if command == "cd" else path.is_file()):
                raise self._refuse(f"{name!r} is not what {command} takes. Check the path.")
        except InputError:
            if command in ("redirect", "compile"):
                raise
            self._notes.add("dropped", "coordinate files and folders that are not there", name)
            return
        if command == "cd":
            self._folder = path
        elif command.endswith("coords"):
            with flaws_noted(self._notes):
                for bus, (x, y) in read_coordinates(path, self._reading).items():
                    self.positions[bus.lower()] = (x, y) if command == "buscoords" else (y, x)
        else:
            self.run(path)
            self._folder = folder if command == "redirect" else path.parent

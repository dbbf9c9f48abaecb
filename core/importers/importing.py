"""`import_feeder`: from any supported format to a network, with notes on every change."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.writing import StrPath
from ..model.network import Network
from .feeder import Feeder
from .matpower.reader import read_matpower
from .network_tables import read_network_tables
from .notes import Note
from .opendss.reader import read_opendss_apart
from .pandapower.reader import read_pandapower
from .pandapower.safe_json import load_net
from .reduction.adequacy import Adequacy, assess
from .reduction.reach import idle_ties
from .reduction.reducing import Adjustments, reduce_feeder
from .tables.coordinates import read_coordinates
from .tables.discovery import TABLE_SUFFIXES, named_tables
from .tables.sheets import WORKBOOK_SUFFIXES, read_grids
from .tables.table import Reading, Source, is_named

_FAR_LOSS_SHARE, _FAR_PU = 0.25, 0.02  # differences at which a network is far from its source's model
_LEAST_LOSS_SHARE = 1e-3  # of the load. A smaller difference in loss does not matter.


@dataclass(frozen=True)
class VoltageError:
    """The imported network's AC voltages less the source tool's, in per unit, at nominal load.

    `source_lowest_pu` is that of the lowest phase, and `source_loss_kw` is the tool's total loss.
    """

    tool: str
    mean_pu: float
    largest_pu: float
    largest_node: str
    source_lowest_pu: float
    source_lowest_node: str
    source_loss_kw: float | None = None

    def __str__(self) -> str:
        loss = "" if self.source_loss_kw is None else f", and its loss {self.source_loss_kw:,.2f} kW"
        return (
            f"Voltages differ from {self.tool}'s by {self.mean_pu:.4f} pu on average, and most at "
            f"{self.largest_node} ({self.largest_pu:+.4f}). {self.tool}'s lowest is "
            f"{self.source_lowest_pu:.4f} pu at {self.source_lowest_node}{loss}."
        )


@dataclass(frozen=True)
class ImportedFeeder:
    """The result of `import_feeder`.

    `notes` list what was approximated, dropped or assumed. `intact` says whether the undamaged feeder serves
    its load within limits. `voltage_error` compares its voltages with the source tool's, where those are
    known.
    """

    network: Network
    notes: tuple[Note, ...]
    intact: Adequacy
    voltage_error: VoltageError | None

    def summary(self, *, every_item: bool = False) -> str:
        """The text that `gridmend import` prints. `every_item` lists each note's elements in full."""
        network, branches = self.network, self.network.branches
        ties = sum(branch.normally_open for branch in branches) - len(idle_ties(network))
        size = (
            f"{len(network.nodes):,} nodes and {len(branches):,} branches at {network.base_kv:g} kV, limits "
            f"{network.v_min:g} to {network.v_max:g} pu; switches: {sum(b.switch for b in branches):,}, "
            f"open ties that could feed a load: {ties:,}."
        )
        notes = (note.spell(every_item=every_item) for note in self.notes)
        lines = [*notes, size, _generation_kept(network), self.voltage_error, self.intact]
        error = self.voltage_error
        if error and error.source_lowest_pu < network.v_min <= self.intact.lowest_pu:
            node = error.source_lowest_node
            lines.append(f"Mind that {error.tool} has {node} below v_min, unlike this model.")
        if error and (gaps := self.far_from_source):
            tool, is_recorded = error.tool, network.source_model and network.source_model.script
            mend = "That is why plans are checked there" if is_recorded else f"Verify plans in {tool}"
            lines.append(f"This network is far from {tool}'s model: {'; '.join(gaps)}. {mend}.")
        return "\n".join(str(line) for line in lines if line)

    @property
    def far_from_source(self) -> tuple[str, ...]:
        """In words, each way in which the intact network's power flow is far from the source tool's."""
        error, loss_kw, lowest_pu = self.voltage_error, self.intact.ac_loss_kw, self.intact.ac_lowest_pu
        if error is None or loss_kw is None or lowest_pu is None:
            return ()
        gaps, theirs_kw, theirs_pu = [], error.source_loss_kw, error.source_lowest_pu
        least_kw = _LEAST_LOSS_SHARE * self.intact.load_kw
        if theirs_kw is not None and abs(loss_kw - theirs_kw) > max(_FAR_LOSS_SHARE * theirs_kw, least_kw):
            gaps.append(f"it loses {loss_kw:,.1f} kW, not {theirs_kw:,.1f}")
        if error.mean_pu > _FAR_PU:
            gaps.append(f"its voltages are off by {error.mean_pu:.3f} pu on average")
        if abs(lowest_pu - theirs_pu) > _FAR_PU:
            gaps.append(f"its lowest voltage is {lowest_pu:.3f} pu, not {theirs_pu:.3f}")
        return tuple(gaps)

    def __str__(self) -> str:
        return self.summary()

    def to_dict(self) -> dict[str, Any]:
        """What `gridmend import --json` prints."""
        return {
            "nodes": len(self.network.nodes),
            "branches": len(self.network.branches),
            "sources": len(self.network.sources),
            "notes": [asdict(note) for note in self.notes],
            "intact": asdict(self.intact),
            "voltage_error": self.voltage_error and asdict(self.voltage_error),
            "far_from_source": list(self.far_from_source),
        }


def _generation_kept(network: Network) -> str:
    ratings: dict[str, list[float]] = {}
    for unit in network.generators:
        ratings.setdefault(unit.kind or "other generators", []).append(unit.p_max_kw)
    for unit in network.storage:
        ratings.setdefault("batteries", []).append(unit.discharge_max_kw)
    kinds = (f"{kind}: {len(kw):,} with {math.fsum(kw):,.0f} kW" for kind, kw in ratings.items())
    return f"Fixed sources, which the figures below leave off: {'; '.join(kinds)}." if ratings else ""


def import_feeder(
    source: StrPath | Any,
    *,
    branches: StrPath | None = None,
    coordinates: StrPath | None = None,
    substations: Sequence[str] = (),
    switches: Sequence[str] = (),
    base_kv: float | None = None,
    v_min: float | None = None,
    v_max: float | None = None,
    voltage: float | None = None,
    load_scale: float = 1.0,
    rating_scale: float = 1.0,
    voltage_support: bool = True,
    grid_forming: Sequence[str] = (),
    controllable: Sequence[str] = (),
    ignore: str | Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    urgent: str | None = None,
    fuses: bool = False,
    primary: bool = False,
    keep_generation: bool = False,
    record_source: bool = True,
    hidden: str | None = None,
) -> ImportedFeeder:
    """Import an OpenDSS script, a MATPOWER case, a pandapower net or its JSON, or node and branch tables.

    - `source`: the file, or a pandapower net. Tables are a workbook, a folder with nodes.csv and
      branches.csv, or a node table.
    - `branches`: the branch table that goes with a node table.
    - `coordinates`: a file with rows of bus, x, y.
    - `substations`: node ids, for tables that mark no substation.
    - `switches`: the branches to give a switch, or "all".
    - `base_kv`: the line-to-line voltage base, and the voltage of table nodes that state none.
    - `v_min`, `v_max`: the voltage limits in per unit, instead of the input's.
    - `voltage`: the substations' voltage in per unit, instead of the input's.
    - `load_scale`, `rating_scale`: multiply every load or rating. `rating_scale=math.inf` removes ratings.
    - `voltage_support`: approximate capacitors, regulators and taps. False drops them.
    - `grid_forming`: the kept sources that can start without the grid, or "all" but solar and wind.
    - `controllable`: the kept solar and wind that take set points, or "all".
    - `ignore`: the names of columns, sheets and files to leave unread.
    - `encoding`: the code page of all the text files, such as "cp1252", if they are not Unicode.
    - `decimal`: "point" or "comma", for tables in which a number such as 1,234 is ambiguous.
    - `hidden`: "read" or "skip", for the rows, columns and sheets that a workbook hides.
    - `urgent`: "low" or "high", the end of a node table's column of priorities that comes first.
    - `fuses`: take fuses and sectionalisers as switches.
    - `primary`: fold low-voltage secondaries into their transformers' buses.
    - `keep_generation`: keep generators, PV and batteries, as the network's fixed sources.
    - `record_source`: have plans on this network pass in the OpenDSS script, or else under AC.
    """
    given = dict(locals())
    for name in ("switches", "substations", "grid_forming", "controllable"):
        given[name] = [given[name]] if isinstance(given[name], str) else list(map(str, given[name]))
    adjustments = Adjustments(**{option.name: given[option.name] for option in fields(Adjustments)})
    reading = Reading(
        encoding, decimal, urgent=urgent, keep_generation=keep_generation, ignore=ignore, hidden=hidden
    )
    origin = str(source) if isinstance(source, str | os.PathLike) else "pandapower net"
    feeder = Feeder(origin, notes=reading.notes, keeps_generation=keep_generation)
    if tables := _tables(source, branches, coordinates, reading):
        read_network_tables(feeder, tables, given["substations"], base_kv, reading)
    elif branches or given["substations"] or urgent:
        raise InputError("--branches, --substation and --urgent are for tables. Leave them out.")
    else:
        feeder = _read_model(source, feeder, reading, base_kv)
    if coordinates is not None:
        feeder.place(read_coordinates(coordinates, reading))
    model = {"physics": "ac"}
    if feeder.sha256:
        model = {"physics": "opendss", "script": os.path.realpath(source), "sha256": feeder.sha256}
        model |= {"encoding": encoding} if encoding else {}
    network = reduce_feeder(feeder, adjustments, model if record_source else None)
    if idle := idle_ties(network):
        feeder.notes.add("warning", "open ties over which no load could be fed", *idle)
    intact, voltage_pu = assess(network)
    is_as_solved = voltage is None and load_scale == 1  # otherwise the source tool solved another case
    if is_as_solved and not voltage_pu and feeder.solved_loss_kw is not None:
        text = f"this network is far from {feeder.tool}'s model, whose power flow has a solution"
        feeder.notes.add("warning", text)
    error = _voltage_error(feeder, voltage_pu) if is_as_solved else None
    return ImportedFeeder(network, feeder.notes.collected(), intact, error)


def _tables(
    source: Any, branches: StrPath | None, coordinates: StrPath | None, reading: Reading
) -> Mapping[str, Source] | None:
    """The tables of nodes, branches and generation, or None if `source` is another tool's model."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source)
    if os.path.isdir(path):
        if scripts := sorted(file.name for file in path.iterdir() if file.suffix.lower() == ".dss"):
            raise InputError(f"{path}: is a folder. Give its master script: one of {', '.join(scripts)}.")
        found = named_tables(
            path, ("nodes", "branches", "generation"), reading, filter(None, (branches, coordinates))
        )
        if not {"nodes", "branches"} <= found.keys():
            raise InputError(f"{path}: should hold both nodes.csv and branches.csv. Add the other.")
        return {**found, "branches": branches or found["branches"]}
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return None
    grids = read_grids(path, reading)
    if branches is None and path.suffix.lower() not in WORKBOOK_SUFFIXES:
        branches = _beside(path, "branches")
        if branches is None:
            raise InputError(f"{path}: is taken for the node table. Name the other with --branches FILE.")
        reading.notes.add("assumed", f"the branches are those of {branches}")
    generation = [grid for grid in grids if is_named(grid.sheet, "generation")] or _beside(path, "generation")
    tables = {"nodes": grids, "branches": branches or grids}
    return tables | {"generation": generation} if generation else tables


def _beside(nodes: Path, role: str) -> Path | None:
    """The file that is named like the node table, with `role` for nodes."""
    path = nodes.with_name(nodes.name.replace("nodes", role).replace("Nodes", role.title()))
    return path if path != nodes and path.is_file() else None


def _read_model(source: Any, feeder: Feeder, reading: Reading, base_kv: float | None) -> Feeder:
    if isinstance(source, dict) and hasattr(source.get("bus"), "columns"):
        return read_pandapower(source, feeder)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A {type(source).__name__} cannot be imported. Give a path or a pandapower net.")
    match Path(source).suffix.lower():
        case ".dss":
            return read_opendss_apart(source, reading)
        case ".m":
            return read_matpower(source, feeder, reading.encoding, base_kv)
        case ".json":
            return read_pandapower(load_net(source, reading.notes, reading.encoding), feeder)
    raise InputError(
        f"{source}: is not a kind of file that is imported: OpenDSS .dss, MATPOWER .m, pandapower .json, or "
        "tables as .csv or .xlsx. A GridMend network needs no import: give it to `gridmend generate`."
    )


def _voltage_error(feeder: Feeder, voltage_pu: Mapping[str, float]) -> VoltageError | None:
    theirs = {name: bus.solved_pu for name, bus in feeder.buses.items() if bus.solved_pu}
    errors = {name: ours - theirs[name] for name, ours in voltage_pu.items() if name in theirs}
    if not errors:
        return None
    by_phase = {name: feeder.buses[name].lowest_phase_pu or theirs[name] for name in errors}
    largest, lowest = max(errors, key=lambda name: abs(errors[name])), min(errors, key=by_phase.__getitem__)
    mean = math.fsum(map(abs, errors.values())) / len(errors)
    return VoltageError(
        feeder.tool, mean, errors[largest], largest, by_phase[lowest], lowest, feeder.solved_loss_kw
    )

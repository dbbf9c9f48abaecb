"""The feeder: nodes, branches and substations."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from ..files.writing import StrPath, write_document
from .records import Count, Id, NonNegative, Number, Positive, Record, SparseRecord
from .sources import Generator, Storage

ALL_PHASES = "abc"
LOW_VOLTAGE_KV = 1.0  # secondaries lie below this level, and the primary from here up


def _spelled_phases(text: str) -> str:
    phases = "".join(sorted(text.lower()))
    if phases not in ("a", "b", "c", "ab", "ac", "bc", ALL_PHASES):
        raise ValueError("should be some of the letters a, b and c, each once, such as abc or b")
    return phases


Phases = Annotated[str, AfterValidator(_spelled_phases)]


class Substation(Record):
    """A node that supplies or absorbs any power at a set voltage, in per unit."""

    node: Id
    voltage: Positive = 1.0


class Node(Record):
    """A bus and its load. Its own `load_profile` replaces the scenario's.

    `p_kw` and `q_kvar` are the nominal load, `weight` is the value of each kW served for one period, and `x`
    and `y` are optional coordinates. The load needs all its `phases`. `kv` is the bus's voltage level where
    that is not the network's base; no rule reads that, or `customers`.

    Only the AC check reads the rest. `shunt_kw` and `shunt_kvar` are drawn at 1 pu, whether or not the load
    is served, and `netted_kvar` is what was taken off the load's `q_kvar` to stand in for shunts.
    """

    id: Id
    p_kw: NonNegative = 0.0
    q_kvar: NonNegative = 0.0
    weight: NonNegative = 1.0
    x: Number | None = None
    y: Number | None = None
    load_profile: tuple[NonNegative, ...] | None = None
    phases: Phases = ALL_PHASES
    kv: Positive | None = None
    customers: Count | None = None
    shunt_kw: Number = 0.0
    shunt_kvar: Number = 0.0
    netted_kvar: Number = 0.0


class Remainder(Record):
    """What is left of a branch of parallel lines or transformers when the one with this `id` is out."""

    id: Id
    r_ohm: NonNegative
    x_ohm: NonNegative
    s_max_kva: Positive | None = None


class Branch(Record):
    """A line. Flow is positive from `from_node` to `to_node`; no `s_max_kva` means no limit.

    A plan may operate it if it has a `switch`. `normally_open` is that switch's state before the storm.
    It carries only its `phases`. A regulator on it can raise the voltage at `to_node` by up to `boost_pu`.
    No rule reads `length_km`, or `without`, by which `assemble` takes one of several parallel lines out.

    Only the AC check reads the rest. With `rated_current`, `s_max_kva` is a current at the `to` end, given as
    kVA at nominal voltage. With `fixed_tap`, the regulator always gives its whole boost. `shunt_kw`
    and `shunt_kvar` are what it draws at 1 pu: half at each end, or while it is open, all at its `live_end`.
    """

    id: Id = ""
    from_node: Id = Field(validation_alias="from", serialization_alias="from")
    to_node: Id = Field(validation_alias="to", serialization_alias="to")
    r_ohm: NonNegative
    x_ohm: NonNegative
    s_max_kva: Positive | None = None
    switch: bool = False
    normally_open: bool = False
    phases: Phases = ALL_PHASES
    boost_pu: Annotated[NonNegative, Field(le=1)] = 0.0
    length_km: NonNegative | None = None
    rated_current: bool = False
    fixed_tap: bool = False
    shunt_kw: Number = 0.0
    shunt_kvar: Number = 0.0
    live_end: Literal["from", "to"] | None = None
    without: tuple[Remainder, ...] = ()

    @property
    def boost_squared(self) -> float:
        """The most that it adds to squared voltage, linearised about 1 pu as (28, 29) are."""
        return 2 * self.boost_pu

    @model_validator(mode="before")
    @classmethod
    def _name_after_ends(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("id") is None:
            ends = data.get("from", data.get("from_node")), data.get("to", data.get("to_node"))
            return {**data, "id": f"{ends[0]}-{ends[1]}"}
        return data


class SourceModel(SparseRecord):
    """What a network was imported from, and so the power flow that its plans must pass.

    For OpenDSS, `script` is the master file, `encoding` its code page, and `sha256` a digest of all that it
    includes. In a file, a relative `script` starts from that file's folder.

    `uncontrollable` is its solar and wind generation, where the network leaves generation out. No rule reads
    it, but `assemble` takes it into a real event, whose orders must keep it from crews and microgrids.
    """

    physics: Literal["ac", "opendss"]
    script: Id | None = None
    encoding: Id | None = None
    sha256: Id | None = None
    uncontrollable: tuple[Generator, ...] = ()


class Network(SparseRecord):
    """A feeder on one voltage base (line to line), with voltage limits in per unit.

    `generators` and `storage` are its own, fixed sources. A scenario takes them over when it is loaded.
    `source_model` is what `import_feeder` made it from.
    """

    # The cached result of validation. It is a slot, so that copies, pickles, dumps and comparisons ignore it.
    __slots__ = ("_loaded",)

    base_kv: Positive
    v_min: Positive
    v_max: Positive
    source_model: SourceModel | None = None
    substations: tuple[Substation, ...] = ()
    nodes: tuple[Node, ...]
    branches: tuple[Branch, ...] = ()
    generators: tuple[Generator, ...] = ()
    storage: tuple[Storage, ...] = ()

    def __str__(self) -> str:
        return f"nodes {len(self.nodes):,}, branches {len(self.branches):,}, at {self.base_kv:g} kV"

    def __repr__(self) -> str:
        return f"<Network: {self}>"

    @property
    def sources(self) -> tuple[Generator | Storage, ...]:
        """Generators, then storage."""
        return self.generators + self.storage

    @property
    def drop_per_ohm_kw(self) -> float:
        """The fall in squared per-unit voltage for 1 kW through 1 ohm (28, 29)."""
        return 2.0 / (1000.0 * self.base_kv**2)

    @property
    def has_phases(self) -> bool:
        """Whether some branch lacks a phase. Otherwise the phases of loads make no difference."""
        return any(branch.phases != ALL_PHASES for branch in self.branches)

    def to_dict(self) -> dict[str, Any]:
        """The network as plain data in its file format."""
        document = super().to_dict()
        document["nodes"] = [
            {"id": node.id, "p_kw": node.p_kw, "q_kvar": node.q_kvar} | written
            for node, written in zip(self.nodes, document["nodes"], strict=True)
        ]
        if self.substations:
            document["substations"] = [substation.model_dump() for substation in self.substations]
        return document

    def save(self, path: StrPath) -> None:
        """Write the network as YAML, or as JSON if `path` ends in .json."""
        write_document(path, saved_at(self.to_dict(), path))


def saved_at(network: dict[str, Any], path: StrPath) -> dict[str, Any]:
    """A network's document for the file at `path`.

    A script that shares a folder with that file is named relative to it, so that both can move together.
    """
    if script := network.get("source_model", {}).get("script"):
        script, folder = Path(script).resolve(), Path(path).resolve().parent
        if script.parts[:2] == folder.parts[:2]:
            script = Path(os.path.relpath(script, folder))
        return network | {"source_model": network["source_model"] | {"script": script.as_posix()}}
    return network


def loaded_from(network: Network, folder: Path) -> Network:
    """The network of a file in that folder, with the absolute path of its script."""
    model = network.source_model
    if not model or not model.script or os.path.isabs(model.script):
        return network
    model = model.model_copy(update={"script": str((folder / model.script).resolve())})
    return network.model_copy(update={"source_model": model})


def remainder_id(line: str) -> str:
    """The id of the branch that stands for the lines in parallel with that one."""
    return f"beside-{line}"


def uses_format_3(sources: tuple[Generator | Storage, ...]) -> bool:
    """Whether one of the sources has a key that format 2 lacks."""
    return any(not source.is_dispatchable(1) for source in sources)


def least_format(network: Network) -> int:
    """The earliest file format that has every key that the network uses."""
    for_ac = (
        any(each.shunt_kw or each.shunt_kvar for each in (*network.nodes, *network.branches))
        or any(node.netted_kvar for node in network.nodes)
        or any(branch.rated_current or branch.fixed_tap or branch.live_end for branch in network.branches)
    )
    if (
        for_ac
        or network.source_model
        or uses_format_3(network.sources)
        or any(b.without for b in network.branches)
    ):
        return 3
    in_nodes = any(
        node.phases != ALL_PHASES or node.kv or node.customers is not None for node in network.nodes
    )
    in_branches = any(branch.boost_pu or branch.length_km is not None for branch in network.branches)
    return 2 if in_nodes or in_branches or network.has_phases or network.sources else 1

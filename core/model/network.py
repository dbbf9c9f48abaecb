"""The feeder: nodes, branches and substations."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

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
Value = Annotated[
    Annotated[NonNegative, Tag("<all>")] | Annotated[tuple[NonNegative, ...], Tag("<by period>")],
    Discriminator(lambda value: "<by period>" if isinstance(value, list | tuple) else "<all>"),
]


class Substation(Record):
    """A node that supplies or absorbs any power at a set voltage, in per unit."""

    node: Id
    voltage: Positive = 1.0


class Node(Record):
    """A bus and its load.

    - `id`: ids are text, so 2 and '2' are the same.
    - `p_kw`, `q_kvar`: the nominal load.
    - `weight`: the value of each kW served for one period.
    - `value`: in place of weight times kW, the value of serving the whole load for a period in which it has
      demand. It is one number, or one per period.
    - `x`, `y`: optional coordinates.
    - `load_profile`: one multiplier of the load per period, which replaces the scenario's.
    - `phases`: the phases that the load needs.
    - `kv`: the line-to-line voltage level, if it is not `base_kv`. No rule reads it.
    - `customers`: the number of customers behind the load. No rule reads it.
    - `shunt_kw`, `shunt_kvar`: for the AC check, what shunts draw at 1 pu. A capacitor's kvar are negative.
    - `netted_kvar`: what was taken off `q_kvar` to stand in for shunts. The AC check adds it again.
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
    value: Value | None = None


class Remainder(Record):
    """What is left of a branch of parallel lines or transformers when the one with this `id` is out."""

    id: Id
    r_ohm: NonNegative
    x_ohm: NonNegative
    s_max_kva: Positive | None = None


class Branch(Record):
    """A line or transformer. Flow is positive from `from_node` to `to_node`.

    - `id`: by default its two ends, as from-to.
    - `s_max_kva`: the rating; unlimited if it is not given.
    - `switch`, `normally_open`: whether a plan may operate it, and whether it is open before the storm.
    - `phases`: the phases that it carries.
    - `boost_pu`: the most by which a regulator on it raises the voltage at its `to` end.
    - `length_km`: its length, by which generated faults fall. No rule reads it.
    - `rated_current`: for the AC check, `s_max_kva` is a current at the `to` end, as kVA at nominal voltage.
    - `fixed_tap`: for the AC check, the regulator always gives its whole `boost_pu`.
    - `shunt_kw`, `shunt_kvar`: for the AC check, what it draws at 1 pu, half at each end.
    - `live_end`: for the AC check, the end that still charges it while it is open.
    - `without`: for each of its parallel lines, the impedance and rating of the others. No rule reads it.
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
        """The most that its regulator adds to squared voltage, linearised about 1 pu like (28, 29)."""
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

    - `script`: the OpenDSS master file. In a file, a relative path starts from that file's folder.
    - `encoding`: the script's code page, if it is not Unicode.
    - `sha256`: a digest of the script and all that it includes, by which a change is noticed.
    - `uncontrollable`: the solar and wind generators that the network leaves out. No rule reads them, but
      `assemble` adds them to a real event, whose orders must keep them away from crews and microgrids.
    """

    physics: Literal["ac", "opendss"]
    script: Id | None = None
    encoding: Id | None = None
    sha256: Id | None = None
    uncontrollable: tuple[Generator, ...] = ()


class Network(SparseRecord):
    """A feeder whose impedances are all referred to one voltage.

    - `base_kv`: that voltage, line to line.
    - `v_min`, `v_max`: the voltage limits, in per unit.
    - `source_model`: what `import_feeder` made it from.
    - `generators`, `storage`: its own fixed sources, which a scenario takes over when it is loaded.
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
    """The network with its script's path made absolute, given the folder of the file that held it."""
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
    return any(not source.is_dispatchable(1) or getattr(source, "refuelling", ()) for source in sources)


def least_format(network: Network) -> int:
    """The earliest file format that has every key that the network uses."""
    in_format_3 = (
        any(each.shunt_kw or each.shunt_kvar for each in (*network.nodes, *network.branches))
        or any(node.netted_kvar or node.value is not None for node in network.nodes)
        or any(b.rated_current or b.fixed_tap or b.live_end or b.without for b in network.branches)
    )
    if in_format_3 or network.source_model or uses_format_3(network.sources):
        return 3
    in_nodes = any(
        node.phases != ALL_PHASES or node.kv or node.customers is not None for node in network.nodes
    )
    in_branches = any(branch.boost_pu or branch.length_km is not None for branch in network.branches)
    return 2 if in_nodes or in_branches or network.has_phases or network.sources else 1

"""Reading the weights and customers of loads from a table, into the network."""

import math
from collections import defaultdict
from itertools import accumulate, pairwise

from ...model.network import LOW_VOLTAGE_KV, Network, Node
from ..names import Names
from ..network_tables import CUSTOMERS_COLUMN, LOAD_REMARKS, WEIGHT_COLUMN, weights_of
from ..reduction.buses import bus_of_load
from ..reduction.reach import normal_links
from ..reduction.tracing import feeding_links
from ..tables.columns import PLAIN, Column, TableLayout
from ..tables.coordinates import NODE_NAMES
from ..tables.table import Reading, Row, Source, read_table

_VALUE = Column("value", "value_per_period load_value", PLAIN)
_LAYOUT = TableLayout(
    "loads",
    (Column("id", f"load load_id {NODE_NAMES}", required=True), WEIGHT_COLUMN, _VALUE, CUSTOMERS_COLUMN),
    remarks=f"{LOAD_REMARKS} type facility facilitytype customer",
)


def with_loads(network: Network, source: Source, reading: Reading) -> Network:
    """The network with the table's weights, values and customers. An empty cell keeps the network's."""
    table, nodes = read_table(source, _LAYOUT, reading), {node.id: node for node in network.nodes}
    names = Names("node", nodes)
    for row in table:
        if not names.matches(name := row.name("id")):
            mend = "If `import --primary` folded it away, name the bus above its transformer."
            raise row.refuse("id", f"is not a node. {names.advice(name)} {mend}")
        if not {"weight", "value", "customers"} & table.index.keys():
            raise row.refuse("id", "has no weight. Add a column `weight`, in which ordinary loads have 1.")
    rows, behind = table.by_name("id", names), _LoadsBehind(network)
    listed = {load.id for name in rows for load in behind.loads(name)}
    lists_all = all(node.id in listed for node in network.nodes if node.p_kw)
    weights = weights_of(table, rows, lists_all=lists_all)
    changes: dict[str, dict[str, float]] = defaultdict(dict)

    def without_own_cell(loads: list[Node], name: str, key: str) -> list[Node]:
        return [n for n in loads if n.id == name or n.id not in rows or not rows[n.id].text(key)]

    for name, row in rows.items():
        loads = behind.loads(name)
        if row.text("weight"):
            if not loads and weights[name] != nodes[name].weight and not lists_all:
                raise row.refuse("id", "has no load, so its weight would do nothing. Name the load's node.")
            for load in (nodes[name], *without_own_cell(loads, name, "weight")):
                changes[load.id]["weight"] = weights[name]
        if row.text("value"):
            if not (sharing := without_own_cell(loads, name, "value")):
                raise row.refuse("id", "has no load, so its value would do nothing. Name the load's node.")
            for load in sharing:
                changes[load.id]["value"] = row.number("value") * (load.p_kw / sum(n.p_kw for n in sharing))
        if row.text("customers"):
            sharing = without_own_cell(loads, name, "customers") or [nodes[name]]
            for load, count in zip(sharing, _shared_out(row, sharing), strict=True):
                changes[load.id]["customers"] = count
        if any(load.id != name for load in loads):
            row.note("assumed", "a bus's row holds for the loads on its phases and secondaries", name)
    changed = (n.model_copy(update=changes[n.id]) if n.id in changes else n for n in network.nodes)
    return network.model_copy(update={"nodes": tuple(changed)})


def _shared_out(row: Row, loads: list[Node]) -> list[int]:
    """The row's customers, in whole numbers and in proportion to the loads."""
    if not (count := row.number("customers")).is_integer():
        raise row.refuse("customers", "should be a whole number.")
    sizes = [load.p_kw or 1.0 for load in loads]
    so_far = (round(count * kw / math.fsum(sizes)) for kw in accumulate(sizes, initial=0.0))
    return [after - before for before, after in pairwise(so_far)]


class _LoadsBehind:
    """`import` gives a bus's loads on different phases their own nodes, and may keep its secondaries."""

    def __init__(self, network: Network) -> None:
        self._base_kv, self._nodes = network.base_kv, {node.id: node for node in network.nodes}
        self._fed: dict[str, list[Node]] = defaultdict(list)
        for name, link in feeding_links([s.node for s in network.substations], normal_links(network)).items():
            self._fed[link.start].append(self._nodes[name])

    def loads(self, name: str) -> list[Node]:
        """The loads at a bus or, if it has none, those on the secondaries that it feeds."""
        bus = [self._nodes[name], *(n for n in self._fed[name] if bus_of_load(n.id, n.phases) == name)]
        if self._base_kv >= LOW_VOLTAGE_KV and not any(node.p_kw for node in bus):
            bus = bus[:1]
            for node in bus:
                bus += [fed for fed in self._fed[node.id] if (fed.kv or self._base_kv) < LOW_VOLTAGE_KV]
        return [node for node in bus if node.p_kw]

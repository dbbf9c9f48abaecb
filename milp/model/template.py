"""The electrical rows of one period, built once for every period to fill in."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.model.network import Branch, Network, Node
from .flow_limits import APOTHEM, DIRECTIONS, FACES
from .program import Matrix
from .topology import Topology

VOLTAGE_UNIT = 1e-4  # squared per-unit voltage counts from v_min in this unit, to bring coefficients near 1
VOLTAGE_STEP = 1e-3


class Rows(NamedTuple):
    """Rows over the template's columns, with one line of `sides` each: low, high, conserving."""

    matrix: Matrix
    sides: np.ndarray


class Template:
    """Inside a block, flows and voltages are expressions, not columns.

    The columns are, in order: each load's served multiplier; P, then Q, injected at each site; P, then Q,
    then the state of each link; the squared voltage at each block's root; and what each regulator adds.
    """

    def __init__(
        self,
        network: Network,
        topology: Topology,
        loads: Sequence[Node],
        sites: Sequence[str],
        limits: Mapping[str, np.ndarray],
        bridge_steps: Mapping[str, float],
    ) -> None:
        self.is_bridge = np.array([link.id in bridge_steps for link in topology.links], bool)
        self._open_step = (
            np.array([bridge_steps.get(link.id, np.inf) for link in topology.links]) / VOLTAGE_UNIT
        )
        self._network, self._topology, self._limits = network, topology, limits
        self._number = {node.id: index for index, node in enumerate(network.nodes)}
        self._nodes: Matrix = sparse.eye_array(len(self._number), format="csr")
        links = topology.links
        regulators = [branch for branch in topology.branches if branch.boost_pu]
        self._regulator = {branch.id: number for number, branch in enumerate(regulators)}
        self.boosts = np.array([branch.boost_squared for branch in regulators]) / VOLTAGE_UNIT
        widths = [len(loads), *[len(sites)] * 2, *[len(links)] * 3, len(topology.roots), len(regulators)]
        identity: Matrix = sparse.eye_array(sum(widths), format="csr")
        load, site_p, site_q, link_p, link_q, self._closed, root_voltage, self._boost = (
            identity[end - width : end] for width, end in zip(widths, np.cumsum(widths), strict=True)
        )
        reach = np.array([limits[link.id][FACES:] for link in links]).reshape(-1, 4)
        self.link_reach = np.minimum(reach, _ratings(links)[:, None])  # columns: +P, +Q, -P, -Q

        across = self._pick([link.from_node for link in links]) - self._pick([link.to_node for link in links])
        at_load, at_site, below = self._pick([n.id for n in loads]).T, self._pick(sites).T, self._subtrees()
        # (34-36): what flows into a node is the net demand of everything below it in its block.
        flow_p, flow_q = (
            below @ (at_load @ _times(demand, load) - at_site @ injected + across.T @ through)
            for demand, injected, through in (
                ([node.p_kw for node in loads], site_p, link_p),
                ([node.q_kvar for node in loads], site_q, link_q),
            )
        )
        real = self._conservation(flow_p, link_p, self.link_reach[:, ::2])
        reactive = self._conservation(flow_q, link_q, self.link_reach[:, 1::2])

        fed, inner = self._pick(list(topology.feeds)), [branch for _, branch in topology.feeds.values()]
        signs = [1 if branch.to_node == node else -1 for node, (_, branch) in topology.feeds.items()]
        inner_p, inner_q = _times(signs, fed @ flow_p), _times(signs, fed @ flow_q)
        inner_faces, inner_capacity, _ = self._faces(inner, inner_p, inner_q)
        link_faces, link_capacity, owner = self._faces(links, link_p, link_q)
        ratings = [
            _rows(inner_faces, high=inner_capacity),
            _rows(link_faces - _times(link_capacity, self._closed[owner]), high=0),
        ]

        self._voltage_span = (network.v_max**2 - network.v_min**2) / VOLTAGE_UNIT
        self.voltage_range = np.tile([0, self._voltage_span], (len(topology.roots), 1))
        for substation in network.substations:
            level = (substation.voltage**2 - network.v_min**2) / VOLTAGE_UNIT
            self.voltage_range[topology.block_of[substation.node]] = level
        voltage = root_voltage[np.array([topology.block_of[name] for name in self._number])]
        voltage = voltage - below.T @ fed.T @ _times(signs, self._drop(inner, inner_p, inner_q))
        voltages = self._voltages(voltage, across @ voltage - self._drop(links, link_p, link_q))

        self.rows = _stack([*real, *reactive, *ratings, *voltages, self._radiality()])

    def _pick(self, names: Sequence[str]) -> Matrix:
        return self._nodes[np.array([self._number[name] for name in names], int)]

    def _subtrees(self) -> Matrix:
        """Entry (u, v) is 1 when v is u or lies below it in their block."""
        lineage = {root: [self._number[root]] for root in self._topology.roots}
        for node, (parent, _) in self._topology.feeds.items():
            lineage[node] = [*lineage[parent], self._number[node]]
        rows = [above for line in lineage.values() for above in line]
        columns = [line[-1] for line in lineage.values() for _ in line]
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=self._nodes.shape)

    def _conservation(self, flow: Matrix, through_links: Matrix, reach: np.ndarray) -> list[Rows]:
        """(24, 25): a block without a substation balances. (27): nothing passes an open link."""
        topology = self._topology
        unfed = self._pick(
            [root for block, root in enumerate(topology.roots) if block not in topology.fed_blocks]
        )
        return [_rows(unfed @ flow, 0, 0, conserving=True)] + [
            _rows(sign * through_links - _times(most, self._closed), high=0, conserving=True)
            for sign, most in zip((1, -1), reach.T, strict=True)
        ]

    def _faces(
        self, branches: Sequence[Branch], p: Matrix, q: Matrix
    ) -> tuple[Matrix, np.ndarray, np.ndarray]:
        """(27): the polygon faces that a flow can reach, their capacities and their branches."""
        capacity = _ratings(branches) * APOTHEM
        reach = np.array([self._limits[branch.id][:FACES] for branch in branches]).reshape(-1, FACES)
        owner, face = np.nonzero(reach > capacity[:, None])
        return (
            _times(DIRECTIONS[face, 0], p[owner]) + _times(DIRECTIONS[face, 1], q[owner]),
            capacity[owner],
            owner,
        )

    def _drop(self, branches: Sequence[Branch], p: Matrix, q: Matrix) -> Matrix:
        drop = _times([b.r_ohm for b in branches], p) + _times([b.x_ohm for b in branches], q)
        drop = drop * (self._network.drop_per_ohm_kw / VOLTAGE_UNIT)
        rows = [row for row, branch in enumerate(branches) if branch.boost_pu]
        if not rows:
            return drop
        entries = np.ones(len(rows)), (rows, [self._regulator[branches[row].id] for row in rows])
        return drop - sparse.csr_array(entries, shape=(len(branches), len(self.boosts))) @ self._boost

    def _voltages(self, voltage: Matrix, link_mismatch: Matrix) -> list[Rows]:
        """(26, 28, 29). Voltage only falls along a lateral, so its tips have the lower rows and none the
        upper. A regulator on it ends one such stretch and starts another."""
        topology, span = self._topology, self._voltage_span
        step = np.minimum(self._open_step, span)
        # A lateral that is cut into blocks can be open at the cut, which makes the node before it a tip.
        falling = {
            node: parent for node, (parent, branch) in topology.laterals.items() if not branch.boost_pu
        }
        feeding_laterals = {parent for node, parent in falling.items() if node in topology.feeds}
        return [
            _rows(
                self._pick([node for node in topology.feeds if node not in feeding_laterals]) @ voltage, low=0
            ),
            _rows(self._pick([node for node in topology.feeds if node not in falling]) @ voltage, high=span),
            *(_rows(sign * link_mismatch + _times(step, self._closed), high=step) for sign in (1, -1)),
        ]

    def _radiality(self) -> Rows:
        """(22): one link of every cycle is open."""
        on_cycle = np.zeros((len(self._topology.cycles), len(self._topology.links)))
        for row, cycle in zip(on_cycle, self._topology.cycles, strict=True):
            row[list(cycle)] = 1
        return _rows(sparse.csr_array(on_cycle) @ self._closed, high=on_cycle.sum(axis=1) - 1)


def _ratings(branches: Sequence[Branch]) -> np.ndarray:
    return np.array([branch.s_max_kva or np.inf for branch in branches])


def _rows(
    matrix: Matrix, low: float = -np.inf, high: float | np.ndarray = np.inf, conserving: bool = False
) -> Rows:
    sides = np.empty((matrix.shape[0], 3))
    sides[:, 0], sides[:, 1], sides[:, 2] = low, high, conserving
    return Rows(sparse.csr_array(matrix), sides)


def _stack(parts: list[Rows]) -> Rows:
    return Rows(
        sparse.vstack([part.matrix for part in parts], format="csr"),
        np.vstack([part.sides for part in parts]),
    )


def _times(factors: Sequence[float] | np.ndarray, matrix: Matrix) -> Matrix:
    """Each row times its own factor."""
    result: Matrix = sparse.csr_array(matrix, copy=True)
    result.data *= np.repeat(np.asarray(factors, float), np.diff(result.indptr))
    return result

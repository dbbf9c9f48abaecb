"""Pick-ups, switches and power flow in each open period."""

import numpy as np
from scipy import sparse

from .dispatch import Dispatch
from .following import add_energised, add_tokens
from .gates import Closable, all_passed, only_if
from .isolation import add_isolation
from .program import ONE, ZERO, Builder, ones
from .reserve import Reserve
from .scope import Scope
from .shedding import add_continuity
from .template import VOLTAGE_STEP


class Operation:
    """The decisions of the open periods. `served[t]` has a column per load, and `closed[t]` one per link."""

    def __init__(
        self,
        builder: Builder,
        scope: Scope,
        closable: Closable,
        dispatch: Dispatch,
    ) -> None:
        self._builder, self._scope, self._closable, self._dispatch = builder, scope, closable, dispatch
        grid = scope.grid
        self._switchable = set(scope.scenario.switchable)
        self._gates = [
            (i, fault)
            for i, node in enumerate(grid.loads)
            for fault in grid.topology.load_gates.get(node.id, ())
        ]
        self.served: dict[int, np.ndarray] = {}
        self.closed: dict[int, np.ndarray] = {}
        self.running: list[int] = []  # whether sources have output, where phases make that matter
        self.columns: dict[int, range] = {}  # every column that each period adds
        reserve = Reserve(builder, scope, dispatch)
        for t in scope.window:
            first_column = len(builder.low)
            self.served[t] = self._add_pick_ups(t)
            self.closed[t] = np.array([self._add_switch(link.id, t) for link in grid.topology.links], int)
            self._add_power_flow(t)
            self._add_conditions_on_output(t)
            reserve.add(t, self.closed[t])
            if grid.visible.branches and scope.scenario.unisolated_faults:
                add_isolation(builder, grid, self._cleared(t), self.closed[t], self.served[t], dispatch, t)
            if not grid.topology.cycles_complete:
                self._add_spanning_forest(t)
            self.columns[t] = range(first_column, len(builder.low))
        if scope.scenario.may_shed and scope.after and scope.window:
            kept = self._must_serve(scope.last + 1)
            add_continuity(builder, scope.scenario, self.served[scope.last], kept, grid.worth[:, scope.last])
        self.listed = {
            node: self._add_listing(node) for node in sorted(grid.visible.nodes - {n.id for n in grid.loads})
        }

    def _add_listing(self, node: str) -> dict[int, int]:
        """By period, whether the plan lists a node without load as served. Only (23) restricts that."""
        scope = self._scope
        if scope.scenario.may_shed:
            return {t: self._builder.column() for t in scope.window}
        if scope.before and node in scope.before[-1].served:
            return dict.fromkeys(scope.window, ONE)
        if scope.after and node not in scope.after[0].served:
            return dict.fromkeys(scope.window, ZERO)
        columns = np.array([self._builder.column() for _ in scope.window], int)
        self._builder.at_most(columns[:-1], columns[1:])
        return dict(zip(scope.window, columns.tolist(), strict=True))

    def _cleared(self, t: int) -> dict[str, int]:
        """For each fault, the column that says whether its ends may have power."""
        if self._scope.scenario.isolation == "switches":
            return {fault: states[t] for fault, states in self._closable.items()}
        links = self._scope.grid.topology.links
        return {link.id: column for link, column in zip(links, self.closed[t].tolist(), strict=True)}

    def _must_serve(self, t: int) -> np.ndarray:
        """For each load, the constant column that says whether it must be served in period `t`."""
        return np.where(self._scope.must_serve[:, t - 1], ONE, ZERO)

    def _add_pick_ups(self, t: int) -> np.ndarray:
        builder, scope = self._builder, self._scope
        # A load without demand needs no way to it, so its gates do not count.
        gates = [(i, self._closable[fault][t]) for i, fault in self._gates if scope.grid.profile[i, t - 1]]
        gated, gate = np.array(gates, int).reshape(-1, 2).T
        served = self._must_serve(t)
        is_open = scope.may_serve[:, t - 1] & ~scope.must_serve[:, t - 1]
        is_open[gated[gate == ZERO]] = False
        count = int(is_open.sum())
        served[is_open] = builder.columns(np.zeros(count), np.ones(count))
        for column, worth in zip(served.tolist(), scope.grid.worth[:, t - 1].tolist(), strict=True):
            builder.value[column] += worth  # (30)
        builder.at_most(served[gated], gate)
        if t > scope.first or (t > 1 and scope.scenario.may_shed):
            before = self.served[t - 1] if t > scope.first else self._must_serve(t - 1)
            add_continuity(builder, scope.scenario, before, served, scope.grid.worth[:, t - 1])
        return served

    def _add_switch(self, link: str, t: int) -> int:
        """(22, 33): a link without a switch is closed, and an unrepaired one is open."""
        topology, held = self._scope.grid.topology, self._scope.held_links.get(link)
        if held is None and link in topology.closed_on_repair:
            return self._closable[link][t]
        gates = topology.branch_gates.get(link, ())
        if held is not None:  # a plan may have left a switch closed between two dark sections
            gates = [gate for gate in gates if gate == link]
        available = all_passed(self._builder, self._closable, gates, t)
        if link not in self._switchable or available == ZERO:
            return available
        closed = self._builder.column() if held is None else ONE if held[t - 1] else ZERO
        if available != ONE:
            self._builder.row([(closed, 1), (available, -1)], high=0)
        return closed

    def _add_power_flow(self, t: int) -> None:
        builder, grid, closed = self._builder, self._scope.grid, self.closed[t]
        template = grid.template
        reach = template.link_reach * (closed != ZERO)[:, None]
        low, high = template.voltage_range.T
        injections = [self._dispatch.injected.get((site, t), []) for site in grid.sites]
        injections += [self._dispatch.injected_kvar.get((site, t), []) for site in grid.sites]
        singles = [
            builder.columns(-reach[:, 2], reach[:, 0], grid.power_step_kw),
            builder.columns(-reach[:, 3], reach[:, 1], grid.power_step_kw),
            closed,
            builder.columns(low, high, VOLTAGE_STEP),
            builder.columns(np.zeros(len(template.boosts)), template.boosts, VOLTAGE_STEP),
        ]
        columns = np.concatenate([self.served[t], *injections, *singles]).astype(int)
        coefficients = np.ones(len(columns))
        coefficients[: len(grid.loads)] = grid.profile[:, t - 1]
        lengths = (
            [0] + [1] * len(grid.loads) + [len(terms) for terms in injections] + [1] * sum(map(len, singles))
        )
        meaning = (coefficients, columns, np.cumsum(lengths))
        shape = (len(lengths) - 1, len(builder.low))
        builder.rows(template.rows.matrix @ sparse.csr_array(meaning, shape=shape), template.rows.sides)

    def _add_conditions_on_output(self, t: int) -> None:
        """Phases, and what grid-following sources need."""
        builder, grid, dispatch = self._builder, self._scope.grid, self._dispatch
        energised = add_energised(builder, grid.topology, dispatch.following[t])
        may_follow = {site: energised[grid.topology.block_of[site]] for site in dispatch.following[t]}
        forming = {site: [connected] for site, connected in dispatch.forming_connected[t].items()}
        if zones := grid.phase_zones:
            served = np.where(grid.profile[:, t - 1] > 0, self.served[t], ZERO)
            has_phases = {site: builder.column() for site in may_follow}
            running = zones.add_rows(builder, served, self.closed[t], dispatch.forming[t], has_phases)
            self.running += dict.fromkeys(running.values())
            for site, column in has_phases.items():
                only_if(builder, dispatch.following[t][site], column)
            # Only a grid-forming source that has output feeds its phases, so only such a one can be followed.
            for site, column in running.items():
                forming[site].append([column])
        for site, column in may_follow.items():
            only_if(builder, dispatch.following[t][site], column)
        add_tokens(builder, grid.topology, self.closed[t], energised, forming)

    def _add_spanning_forest(self, t: int) -> None:
        """(22a), where cycles are too many to list: every block draws a token from a root over closed links,
        and there is one closed link for each block that is not a root."""
        builder, topology = self._builder, self._scope.grid.topology
        blocks = len(topology.roots)
        roots = [ONE if block in topology.fed_blocks else builder.column() for block in range(blocks)]
        inflow: list[list[tuple[int, float]]] = [[(root, blocks)] for root in roots]
        for link, closed in zip(topology.links, self.closed[t].tolist(), strict=True):
            if closed != ZERO:
                tokens = builder.column(-blocks, blocks)
                for node, sign in ((link.from_node, -1), (link.to_node, 1)):
                    builder.row([(tokens, sign), (closed, -blocks)], high=0)
                    inflow[topology.block_of[node]].append((tokens, sign))
        for terms in inflow:
            builder.row(terms, low=1)
        builder.row(ones([*roots, *self.closed[t].tolist()]), blocks, blocks)

    def decisions(self, solution: np.ndarray) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
        """The closed branches and the served nodes of each open period."""
        scope = self._scope
        scenario, topology = scope.scenario, scope.grid.topology
        closed = set(scope.before[-1].closed if scope.before else scenario.initially_closed)
        served = set(scope.before[-1].served if scope.before else ())
        on_laterals = {branch.id for _, branch in topology.laterals.values()}
        switchable, decisions = scenario.switchable, []
        for t in scope.window:
            if scenario.may_shed:
                served -= {*scope.grid.load_number, *self.listed}
            served |= {scope.grid.loads[i].id for i in np.flatnonzero(solution[self.served[t]] > 0.5)}
            served |= {node for node, columns in self.listed.items() if solution[columns[t]] > 0.5}
            closed &= on_laterals
            closed |= {topology.links[i].id for i in np.flatnonzero(solution[self.closed[t]] > 0.5)}
            needed = set(served)
            for node, (parent, branch) in topology.laterals.items():
                if node in needed:
                    needed.add(parent)
                    if branch.id not in self._closable or solution[self._closable[branch.id][t]] > 0.5:
                        closed.add(branch.id)
                if any(
                    solution[self._closable[fault][t]] < 0.5 for fault in topology.node_gates.get(node, ())
                ):
                    closed.discard(branch.id)
            closed |= {
                fault
                for fault in topology.closed_on_repair & on_laterals
                if solution[self._closable[fault][t]] > 0.5
            }
            nodes = tuple(node.id for node in scenario.network.nodes if node.id in served)
            decisions.append((tuple(branch for branch in switchable if branch in closed), nodes))
        return decisions

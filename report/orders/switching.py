"""The switching sheet.

Between two periods everything that opens does so before anything closes. What is closed at any step is then
part of one period's forest or of the next's (22), so no step makes a loop.
"""

from collections import defaultdict
from collections.abc import Iterator

from ...core.checking.phases import running_sources
from ...core.model.forest import Forest
from ..clock import start_of
from ..recovery import Recovery
from .sheet import Cell, Sheet

Step = tuple[str, str, str, str]  # the action, its item, where that is, and a remark


def switching_sheet(recovery: Recovery) -> Sheet:
    """Every operation on a branch, a source or a load, in a safe order."""
    scenario, disconnected = recovery.scenario, set[str]()
    ends = {branch.id: f"{branch.from_node} and {branch.to_node}" for branch in scenario.network.branches}
    steps = [(1, ("Isolate", fault.branch, ends[fault.branch], "Damaged.")) for fault in scenario.damage]
    for t in range(1, recovery.elapsed + 1):
        steps += [(t, step) for step in _Change(recovery, t, ends).steps(disconnected)]
    rows: list[tuple[Cell, ...]] = [
        (number, start_of(scenario, t), *(text or None for text in step))
        for number, (t, step) in enumerate(steps, start=1)
    ]
    return Sheet("Switching", ("Step", "Time", "Action", "Item", "At or between", "Remark"), rows)


class _Change:
    """From the period before to period `t`."""

    def __init__(self, recovery: Recovery, t: int, ends: dict[str, str]) -> None:
        self._recovery, self._t, self._ends = recovery, t, ends
        self._before, self._after = map(running_sources, recovery.periods[t - 1 : t + 1])
        self._served = set(recovery.periods[t].served)

    def steps(self, disconnected: set[str]) -> Iterator[Step]:
        """`disconnected` holds the loads that have been taken off the feeder, and is kept up to date."""
        recovery, t = self._recovery, self._t
        for name in (node for island in recovery.live_islands(t) for node in island.nodes):
            load = recovery.nodes[name]
            if (load.p_kw or load.q_kvar) and name not in self._served and name not in disconnected:
                disconnected.add(name)
                yield "Disconnect load", name, name, "Its line is live before it can be served."
        for name, site in self._before.items():
            if self._after.get(name) != site:
                yield "Stop", name, site, ""
        for branch, closes in recovery.operations[t].items():
            if not closes:
                yield "Open", branch, self._ends[branch], ""
        yield from self._closings()
        for name, site in self._after.items():
            if self._before.get(name) != site:
                yield "Start", name, site, ""
        for name in recovery.periods[t].served:
            if name in disconnected:
                disconnected.remove(name)
                yield "Connect load", name, name, ""

    def _closings(self) -> Iterator[Step]:
        """From the supplies outwards."""
        recovery, t = self._recovery, self._t
        closing = {name for name, closes in recovery.operations[t].items() if closes}
        if not closing:
            return
        scenario, parts = recovery.scenario, Forest()
        still_open = set(scenario.switchable).difference(recovery.periods[t].closed) | closing
        for branch in scenario.network.branches:
            if branch.id not in still_open:
                parts.join(branch.from_node, branch.to_node)
        kept_running = (site for name, site in self._after.items() if self._before.get(name) == site)
        live = {parts.find(node) for node in (*recovery.substations, *kept_running)}
        load_kw: dict[object, float] = defaultdict(float)
        for node in map(recovery.nodes.__getitem__, self._served):
            load_kw[parts.find(node.id)] += node.p_kw * scenario.profile_of(node)[t - 1]
        order = {node: n for island in recovery.flows[t].islands for n, node in enumerate(island.nodes)}
        damaged = {fault.branch for fault in scenario.damage}
        branches = (branch for branch in scenario.network.branches if branch.id in closing)
        for branch in sorted(branches, key=lambda b: min(order[b.from_node], order[b.to_node])):
            sides = [parts.find(branch.from_node), parts.find(branch.to_node)]
            dead = [side for side in sides if side not in live]
            remark = "Both sides are live: synchronise first." if not dead else ""
            if len(dead) == 1 and load_kw[dead[0]]:
                remark = f"Brings supply to {recovery.amount(load_kw[dead[0]])} kW."
            parts.join(*sides)
            load_kw[parts.find(sides[0])] = load_kw[sides[0]] + load_kw[sides[1]]
            if len(dead) < 2:
                live.add(parts.find(sides[0]))
            repaired = "Only once its crew reports clear. " * (branch.id in damaged)
            yield "Close", branch.id, self._ends[branch.id], (repaired + remark).strip()

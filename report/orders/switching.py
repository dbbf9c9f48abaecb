"""The switching sheet.

Between two periods everything that opens does so before anything closes. What is closed at any step is then
part of one period's forest or of the next's (22), so no step makes a loop.
"""

from collections import defaultdict
from collections.abc import Iterator

from ...core.checking.outcome import still_unisolated
from ...core.model.forest import Forest, connected_parts
from ...core.model.handover import Handover
from ...core.replanning.service import isolating_links, live_nodes, substations_off, working_sources
from ..clock import in_words, start_of
from ..narration import listing
from ..recovery import Recovery
from .sheet import Cell, Sheet

Step = tuple[str, str, str, str]  # the action, its item, where that is, and a remark


def switching_sheet(recovery: Recovery) -> Sheet:
    """Every operation on a branch, a source or a load, in a safe order."""
    scenario = recovery.scenario
    ends = {branch.id: f"{branch.from_node} and {branch.to_node}" for branch in scenario.network.branches}
    disconnected = set(scenario.handover.disconnected if scenario.handover else ())
    steps = [(1, ("Isolate", branch, ends[branch], why)) for branch, why in _to_isolate(recovery).items()]
    for t in range(1, recovery.elapsed + 1):
        steps += [(t, step) for step in _Change(recovery, t, ends).steps(disconnected)]
    rows: list[tuple[Cell, ...]] = [
        (number, start_of(scenario, t), *(text or None for text in step))
        for number, (t, step) in enumerate(steps, start=1)
    ]
    return Sheet("Switching", ("Step", "Time", "Action", "Item", "At or between", "Remark"), rows)


def _to_isolate(recovery: Recovery) -> dict[str, str]:
    """The faults and outages that no earlier plan has isolated, with a remark."""
    scenario = recovery.scenario
    why = {fault.branch: "Damaged." for fault in scenario.damage}
    why |= {f.id: "Damaged. It has no switch, so its section stays dead." for f in scenario.unisolated_faults}
    why |= {o.branch: f"Out until {in_words(scenario, o.until + 1)}." for o in scenario.outages if o.until}
    return {
        name: text for name, text in why.items() if name not in (scenario.handover or Handover()).isolated
    }


class _Change:
    """From the period before to period `t`."""

    def __init__(self, recovery: Recovery, t: int, ends: dict[str, str]) -> None:
        scenario = recovery.scenario
        self._recovery, self._t, self._ends = recovery, t, ends
        self._before, self._after = (
            working_sources(recovery.periods[n], recovery.flows[n]) for n in (t - 1, t)
        )
        self._off_before, self._off = (substations_off(recovery.flows[n]) for n in (t - 1, t))
        if t == 1:
            handover = scenario.handover or Handover()
            self._before = {s.id: s.start for s in scenario.sources if s.id in handover.running}
            self._off_before = dict.fromkeys(handover.substations_off, "")
        self._followers = {source.id for source in scenario.sources if not source.grid_forming}
        self._served = set(recovery.periods[t].served)

    def steps(self, disconnected: set[str]) -> Iterator[Step]:
        """`disconnected` holds the loads that have been taken off the feeder, and is kept up to date."""
        recovery, t = self._recovery, self._t
        for node, fault in self._off.items():
            if node not in self._off_before:
                yield "Switch off substation", node, node, f"It is joined to the fault on {fault}."
        for name in live_nodes(recovery.flows[t], self._after):
            load = recovery.nodes[name]
            if (load.p_kw or load.q_kvar) and name not in self._served and name not in disconnected:
                disconnected.add(name)
                yield "Disconnect load", name, name, "Its line is live before it can be served."
        stopping, starting = _others(self._before, self._after), _others(self._after, self._before)
        if not self._followers.isdisjoint(self._before):
            parts, live = self._halfway()
            adrift = {name: site for name, site in self._before.items() if parts.find(site) not in live}
            stopping |= adrift
            starting |= {name: site for name, site in self._after.items() if name in adrift}
        yield from self._of_followers("Stop", stopping)
        yield from self._of_forming("Stop", stopping)
        yield from self._openings()
        yield from self._confirmations()
        yield from (("Switch on substation", n, n, "") for n in self._off_before if n not in self._off)
        yield from self._closings()
        yield from self._of_forming("Start", starting)
        for name in recovery.periods[t].served:
            if name in disconnected:
                disconnected.remove(name)
                yield "Connect load", name, name, ""
        yield from self._of_followers("Start", starting)

    def _openings(self) -> Iterator[Step]:
        """First those around a dead section."""
        recovery, scenario = self._recovery, self._recovery.scenario
        opening = [branch for branch, closes in recovery.operations[self._t].items() if not closes]
        if not opening:
            return
        closed = recovery.periods[self._t].closed
        around = isolating_links(
            scenario, still_unisolated(scenario, recovery.outcome.repairs, self._t, closed)
        )
        switched = {branch.id for branch in scenario.network.branches if branch.switch}
        for branch in sorted(opening, key=lambda branch: branch not in around):
            remark = f"Isolates the fault on {around[branch]}. " if branch in around else ""
            remark += "It has no switch, so someone must open it on site." * (branch not in switched)
            yield "Open", branch, self._ends[branch], remark.strip()

    def _confirmations(self) -> Iterator[Step]:
        """Any switch may energise the section of a repair that has none of its own."""
        scenario, repairs = self._recovery.scenario, self._recovery.outcome.repairs
        done = [
            f.id
            for f in scenario.unisolated_faults
            if f.id in repairs and repairs[f.id].period == self._t - 1
        ]
        if self._t == 1 and scenario.handover and scenario.isolation == "switches":
            still_open = {outage.branch for outage in scenario.outages}.difference(scenario.handover.closed)
            done = [branch for branch in dict.fromkeys(scenario.handover.repaired) if branch in still_open]
        for branch in done:
            remark = "Energise nothing in its section until its crew reports clear."
            yield "Confirm repair", branch, self._ends[branch], remark

    def _of_forming(self, action: str, sources: dict[str, str]) -> Iterator[Step]:
        return ((action, name, site, "") for name, site in sources.items() if name not in self._followers)

    def _of_followers(self, action: str, sources: dict[str, str]) -> Iterator[Step]:
        """One step for all. They stop before their grid goes, and start once it is up."""
        names = [name for name in sources if name in self._followers]
        if len(names) == 1:
            yield action, names[0], sources[names[0]], "It follows the grid."
        elif names:
            yield action, f"{len(names):,} followers", "", f"{listing(names)}. See the sheet Followers."

    def _halfway(self) -> tuple[Forest, set[object]]:
        """The feeder's parts between the openings and the closings, and those of them that are live."""
        recovery, scenario = self._recovery, self._recovery.scenario
        is_open = set(scenario.switchable).difference(recovery.periods[self._t].closed)
        is_open.update(recovery.operations[self._t])
        parts = connected_parts(scenario.network, is_open)
        forming = {name: site for name, site in self._after.items() if name not in self._followers}
        kept_running = (site for name, site in forming.items() if self._before.get(name) == site)
        supplies = (*(node for node in recovery.substations if node not in self._off), *kept_running)
        return parts, {parts.find(node) for node in supplies}

    def _closings(self) -> Iterator[Step]:
        """From the supplies outwards."""
        recovery, t = self._recovery, self._t
        closing = {name for name, closes in recovery.operations[t].items() if closes}
        if not closing:
            return
        scenario, (parts, live) = recovery.scenario, self._halfway()
        load_kw: dict[object, float] = defaultdict(float)
        for node in map(recovery.nodes.__getitem__, self._served):
            load_kw[parts.find(node.id)] += node.p_kw * scenario.profile_of(node)[t - 1]
        order = {node: n for island in recovery.flows[t].islands for n, node in enumerate(island.nodes)}
        repaired = [*(f.branch for f in scenario.damage), *(scenario.handover or Handover()).repaired]
        cautions = {outage.branch: "Only once its outage has ended. " for outage in scenario.outages}
        cautions |= dict.fromkeys(repaired, "Only once its crew reports clear. ")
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
            yield "Close", branch.id, self._ends[branch.id], (cautions.get(branch.id, "") + remark).strip()


def _others(sources: dict[str, str], than: dict[str, str]) -> dict[str, str]:
    """The running sources that do not run at the same place in another period."""
    return {name: site for name, site in sources.items() if than.get(name) != site}

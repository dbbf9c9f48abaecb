"""The feeder reduced to sections and links, which is small enough to try many edits of a plan on.

A *link* is a branch that can be open: it has a switch, a fault or an outage. A *section* is a part of the
feeder between links.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple

from ...core.checking.checker import violations_in_period
from ...core.checking.outcome import Repair, still_unisolated
from ...core.model.forest import Forest, connected_parts
from ...core.model.plan import Period
from ...core.model.records import FrozenDict
from ...core.model.scenario import Scenario

Section = Hashable
_NODES_PER_CHECK = 20  # A check has a fixed cost, which is about that of so many nodes.


class Islands(NamedTuple):
    """The island `of` each section, those that a substation feeds, and those that a fault keeps dead."""

    of: dict[Section, Section]
    on_grid: set[Section]
    dead: set[Section]


class SectionLayout:
    """A scenario's sections, for plans with those `repairs`.

    `work` counts the nodes that were checked. Searches limit that in place of time, so that they give the
    same plan on every machine.
    """

    def __init__(self, scenario: Scenario, repairs: Mapping[str, Repair]) -> None:
        network, switchable = scenario.network, set(scenario.switchable)
        parts = connected_parts(network, switchable)
        self.scenario, self.repairs, self.work = scenario, repairs, 0
        self.section = {node.id: parts.find(node.id) for node in network.nodes}
        self.links = {branch.id: branch for branch in network.branches if branch.id in switchable}
        self.ends = {n: (self.section[b.from_node], self.section[b.to_node]) for n, b in self.links.items()}
        self.substations = [self.section[substation.node] for substation in network.substations]
        self.loads = {node.id: node for node in network.nodes if node.p_kw or node.q_kvar}
        self.units = {unit.id: unit for unit in scenario.sources}
        self._sections = list(dict.fromkeys(self.section.values()))
        self.faults = scenario.unisolated_faults
        # Looking for the faults among a few branches is much quicker than among all.
        self._only_faults = scenario.model_copy(
            update={"network": network.model_copy(update={"branches": self.faults})}
        )
        self._islands: dict[object, Islands] = {}
        self._demands: dict[object, dict[Section, complex]] = {}
        self._parts: dict[object, Scenario] = {}
        self._verdicts: dict[object, bool] = {}

    def faulted(self, t: int, closed: Collection[str]) -> set[Section]:
        """The sections at the ends of the faults that keep them dead in period `t`."""
        faults = still_unisolated(self._only_faults, self.repairs, t, closed)
        return {end for fault in faults for end in self.ends[fault.id]}

    def islands(self, t: int, closed: Collection[str]) -> Islands:
        """The islands that those links make in period `t`."""
        if (key := (t, frozenset(closed))) not in self._islands:
            forest = Forest()
            for name in sorted(self.ends.keys() & closed):
                forest.join(*self.ends[name])
            of = {section: forest.find(section) for section in self._sections}
            dead = {of[section] for section in self.faulted(t, closed)}
            self._islands[key] = Islands(of, {of[section] for section in self.substations} - dead, dead)
        return self._islands[key]

    def island_at(self, islands: Islands, place: str | None) -> Section | None:
        """The island of a node, or None for the road or a yard."""
        return islands.of[self.section[place]] if place in self.section else None

    def demand_kva(self, t: int, served: tuple[str, ...]) -> dict[Section, complex]:
        """The demand of those loads in period `t`, for each section that has one of them."""
        if (t, served) not in self._demands:
            demand: dict[Section, complex] = defaultdict(complex)
            for load in (self.loads[name] for name in dict.fromkeys(served) if name in self.loads):
                factor = self.scenario.profile_of(load)[t - 1]
                demand[self.section[load.id]] += complex(load.p_kw, load.q_kvar) * factor
            self._demands[t, served] = dict(demand)
        return self._demands[t, served]

    def supplies(self, period: Period) -> list[Section]:
        """The sections with a substation, and then those with a source that has output."""
        running = (source.at for source in period.sources.values() if source.p_kw or source.q_kvar)
        return [*self.substations, *(self.section[place] for place in running if place in self.section)]

    def in_use(self, t: int, period: Period) -> set[Section]:
        """The sections with a supply or a served load."""
        return {*self.supplies(period), *self.demand_kva(t, period.served)}

    def live(self, t: int, period: Period) -> set[Section]:
        """The islands that a supply energises."""
        islands = self.islands(t, period.closed)
        return {islands.of[section] for section in self.supplies(period)} - islands.dead

    def is_valid(self, t: int, period: Period, around: Collection[str | None] | None = None) -> bool:
        """Whether the feeder's own rules hold in period `t`: everywhere, or in the islands of some places."""
        key = (t, period.sources, period.closed, period.served)
        if key not in self._verdicts:
            scenario = self.scenario
            if around is not None:
                scenario, period = self._part(t, period, around)
            self.work += _NODES_PER_CHECK + len(scenario.network.nodes)
            self._verdicts[key] = not violations_in_period(scenario, t, period, self.repairs)
        return self._verdicts[key]

    def _part(self, t: int, period: Period, around: Collection[str | None]) -> tuple[Scenario, Period]:
        """The scenario and the period with only the islands of those places."""
        islands, network = self.islands(t, period.closed), self.scenario.network
        wanted = {self.island_at(islands, place) for place in around}
        sections = frozenset(section for section, island in islands.of.items() if island in wanted)
        sources = {n: own for n, own in period.sources.items() if self.section.get(own.at or "") in sections}
        if (key := (sections, *sources)) not in self._parts:
            nodes = {name for name, section in self.section.items() if section in sections}
            kept = {
                "nodes": tuple(node for node in network.nodes if node.id in nodes),
                "branches": tuple(b for b in network.branches if b.from_node in nodes and b.to_node in nodes),
                "substations": tuple(each for each in network.substations if each.node in nodes),
            }
            fleet = {
                kind: tuple(unit for unit in getattr(self.scenario, kind) if unit.id in sources)
                for kind in ("generators", "storage")
            }
            self._parts[key] = self.scenario.model_copy(
                update=fleet | {"network": network.model_copy(update=kept)}
            )
        served = tuple(name for name in period.served if self.section[name] in sections)
        return self._parts[key], period.model_copy(update={"sources": FrozenDict(sources), "served": served})

"""The map in each period, as layers of lines and symbols that the page and the figures both paint."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby

import numpy as np

from ..core import Violation
from ..core.model.network import ALL_PHASES
from ..core.model.scenario import Generator, Storage
from . import style
from .layout import WIDTH, lay_out
from .names import Name, node_names
from .narration import shortened
from .recovery import LiveIsland, Recovery
from .style import Pen

Layer = tuple[Pen, list[int]]  # branches or, for a pen with a glyph, points
_FULL_SIZE_SPACING = 36.0
_DEPOT_STRIP = 34.0
_BRANCH_RULES = ("repair", "resources", "rating", "outage")
_NODE_RULES = ("slots", "pick-up", "power-flow", "voltage", "dead-load")
_LOAD_OR_SOURCE_RULES = ("phases", "isolation")

LEGEND = (
    style.substation(0),
    style.served_load(0),
    style.DARK_LOAD,
    style.CLOSED_SWITCH,
    style.OPEN_SWITCH,
    style.OPERATED,
    style.FAULT,
    style.UNDER_REPAIR,
    style.REPAIRED,
    style.SITE,
    style.DEPOT,
)
ALARM_LEGEND = (style.VIOLATION, style.UNFED_LOAD)


class Scene:
    """`points` holds the nodes, then the middles of the branches, then the depots.

    After replanning, a unit that starts at a branch uses its middle. One that starts on the road gets a
    point among the depots.
    """

    def __init__(self, recovery: Recovery) -> None:
        self.recovery, self.scenario = recovery, recovery.scenario
        network = self.scenario.network
        self.layout = lay_out(network)  # pyright: ignore[reportArgumentType]  # frozen, so hashable
        depots = [name for name in self.scenario.depots if not recovery.field_starts.get(name)]
        self.height = self.layout.height + _DEPOT_STRIP * bool(depots)
        self.symbol_scale = self.layout.spacing / _FULL_SIZE_SPACING  # symbols shrink if it is below 1
        self.node = {node.id: number for number, node in enumerate(network.nodes)}
        self.branch = {branch.id: number for number, branch in enumerate(network.branches)}
        self.middle = {name: len(self.node) + number for name, number in self.branch.items()}
        first_depot = len(self.node) + len(self.branch)
        self.depot = {name: first_depot + number for number, name in enumerate(depots)}
        self.fixed = {source.id: source for source in self.scenario.sources if source.fixed}
        self.points = np.vstack([self.layout.nodes, self.layout.middles, self._depots()])

    @cached_property
    def legend(self) -> list[Pen]:
        """The symbols to explain."""
        return [*self.scenario_legend, *ALARM_LEGEND * bool(self.recovery.violations)]

    @cached_property
    def scenario_legend(self) -> list[Pen]:
        """The symbols to explain that do not depend on the plan."""
        scenario, kinds = self.scenario, {_fixed_pen(source) for source in self.fixed.values()}
        fixed = [pen for pen in (style.FIXED_SOURCE, style.FOLLOWER) if pen in kinds]
        in_use = {
            style.THIN_LINE: scenario.network.has_phases,
            style.LATE_FAULT: any(fault.available_from > 1 for fault in scenario.damage),
            style.OUTAGE: self.recovery.outages(0),
            style.DEAD_SECTION: scenario.unisolated_faults,
        }
        extra = [pen for pen, used in in_use.items() if used]
        return [*LEGEND, *extra, *fixed, *map(style.with_output, fixed[-1:])]

    @cached_property
    def names(self) -> list[Name]:
        """The names of nodes and depots."""
        sites, fixed = (s.node for s in self.scenario.sites), (s.start for s in self.fixed.values())
        ringed = frozenset((*self.recovery.substations, *sites, *fixed))
        depots = [Name(shortened(name, 16), point, (0, 17), 0) for name, point in self.depot.items()]
        return node_names(self.layout, tuple(self.node), ringed) + depots

    def point_of(self, unit: str, place: str) -> np.ndarray:
        """Where a crew's or a source's place lies."""
        if unit in self.recovery.supply_of and place in self.node:
            return self.points[self.node[place]]
        if place in self.depot:
            return self.points[self.depot[place]]
        return self.points[self.middle[self.recovery.field_starts.get(place) or place]]

    def points_of(self, violation: Violation) -> list[int]:
        """The nodes or the branch that a violation is about; none for a unit that has a badge."""
        item = violation.item
        rule = violation.rule.removeprefix("ac-").removeprefix("opendss-")
        if rule in (*_NODE_RULES, *_LOAD_OR_SOURCE_RULES) and item in self.node:
            return [self.node[item]]
        if rule == "switching" and violation.limit == 1:  # an island joins the substations that it lists
            return [self.node[name] for name in self.recovery.substations if f", {name}," in f", {item},"]
        if rule in (*_BRANCH_RULES, "switching"):
            # OpenDSS also rates what is no branch here, such as a load's own transformer.
            point = self.middle.get(item, self.node.get(item))
            return [] if point is None else [point]
        is_grouped = item in self.fixed and item not in self.recovery.named_units
        return [self.node[self.fixed[item].start]] if is_grouped else []

    def layers(self, period: int) -> list[Layer]:
        """Everything but the units, from the bottom up."""
        islands = self.recovery.live_islands(period)
        supply = {node: island.supply for island in islands for node in island.nodes}
        lines = _grouped(self._lines(period, supply))
        operated = [self.middle[name] for name in self.recovery.operations[period]]
        violations = self.recovery.violations.get(period, ())
        closed_switches, *equipment = self._equipment(period)
        layers = [
            *self._dead_halos(period),
            *self._island_halos(islands, dict(lines)),
            (style.OPERATED, operated),
            *lines,
            (style.SITE, [self.node[site.node] for site in self.scenario.sites]),
            *self._fixed_sources(period),
            closed_switches,  # under the loads, as some feeders have a switch on every branch
            *_grouped(self._nodes(period, supply)),
            *equipment,
            (
                style.DEPOT,
                [point for name, point in self.depot.items() if name not in self.recovery.field_starts],
            ),
            (style.VIOLATION, sorted({point for found in violations for point in self.points_of(found)})),
        ]
        return [layer for layer in layers if layer[1]]

    def _island_halos(self, islands: list[LiveIsland], lines: dict[Pen, list[int]]) -> Iterator[Layer]:
        for supply, alike in groupby(islands, lambda island: island.supply):
            shade = style.tint(style.colour(supply), 0.17)
            pens = style.live_branch(supply), style.partly_live_branch(supply)
            branches = [branch for pen in pens for branch in lines.get(pen, ())]
            lone = [self.node[island.nodes[0]] for island in alike if len(island.nodes) == 1 or not branches]
            yield Pen("island", shade, 22, min_scale=0.3), branches
            yield Pen("island", "none", 0, glyph="circle", radius=16, fill=shade), lone

    def _dead_halos(self, period: int) -> Iterator[Layer]:
        if dead := {node for island in self.recovery.dead_islands(period) for node in island.nodes}:
            opened = self._opened(period).difference(fault.id for fault in self.scenario.unisolated_faults)
            inside = (b for b in self.scenario.network.branches if b.from_node in dead and b.to_node in dead)
            halo = style.DEAD_SECTION
            band = Pen(halo.meaning, halo.fill, 2 * halo.radius, min_scale=halo.min_scale)
            yield band, [self.branch[b.id] for b in inside if b.id not in opened]
            yield halo, sorted(self.node[name] for name in dead)

    def _fixed_sources(self, period: int) -> list[Layer]:
        """The symbols of fixed sources. Those with output lie on top, as a node may have several."""
        running = self.recovery.running[period]
        pens = [(_fixed_pen(unit), self.node[unit.start], unit.id in running) for unit in self.fixed.values()]
        idle = _grouped((pen, node) for pen, node, runs in pens if not runs)
        return idle + _grouped((style.with_output(pen), node) for pen, node, runs in pens if runs)

    def _opened(self, period: int) -> set[str]:
        return set(self.scenario.switchable) - set(self.recovery.periods[period].closed)

    def _lines(self, period: int, supply: dict[str, int]) -> Iterator[tuple[Pen, int]]:
        opened, broken = self._opened(period), set(self._unrepaired(period))
        live = {number: style.live_branch(number) for number in set(supply.values())}
        partly = {number: style.partly_live_branch(number) for number in live}
        phases = self.recovery.live_phases[period]
        for number, branch in enumerate(self.scenario.network.branches):
            if branch.id in opened:
                yield (style.BROKEN_BRANCH if branch.id in broken else style.OPEN_BRANCH), number
            else:
                ends = phases.get(branch.from_node, ALL_PHASES), phases.get(branch.to_node, ALL_PHASES)
                pens = live if ends == (ALL_PHASES, ALL_PHASES) else partly if all(ends) else {}
                yield pens.get(supply.get(branch.from_node, -1), style.DARK_BRANCH), number

    def _nodes(self, period: int, supply: dict[str, int]) -> Iterator[tuple[Pen, int]]:
        served = set(self.recovery.periods[period].served)
        if period:  # a load without demand may be listed as served where it has no supply
            served &= self.recovery.with_power[period - 1]
        dead = {found.item for found in self.recovery.violations.get(period, ()) if found.rule == "phases"}
        fed = {number: style.served_load(number) for number in set(supply.values())}
        for number, node in enumerate(self.scenario.network.nodes):
            if node.id in self.recovery.substations:
                pen = style.substation(supply[node.id]) if node.id in supply else style.DEAD_SUBSTATION
                yield pen, number
            elif not (node.p_kw or node.q_kvar):
                shade = style.colour(supply[node.id]) if node.id in supply else style.DARK_LINE
                yield Pen("junction", "none", 0, glyph="circle", radius=2.8, fill=shade), number
            elif node.id in served:
                yield fed.get(-1 if node.id in dead else supply.get(node.id, -1), style.UNFED_LOAD), number
            else:
                yield style.DARK_LOAD, number

    def _equipment(self, period: int) -> list[Layer]:
        decisions = self.recovery.periods[period]
        closed, broken = set(decisions.closed), self._unrepaired(period)
        damaged = {fault.branch for fault in self.scenario.damage}
        legs = (self.recovery.leg_at(crew, period) for crew in decisions.crews)
        attended = {leg.place for leg in legs if leg.is_work}
        late = {fault.branch for fault in self.scenario.damage if fault.available_from > max(period, 1)}
        outages = self.recovery.outages(period)
        switches = [name for name in self.scenario.switchable if name not in damaged and name not in outages]
        branches = {
            style.CLOSED_SWITCH: [name for name in switches if name in closed],
            style.OPEN_SWITCH: [name for name in switches if name not in closed],
            style.UNDER_REPAIR: [name for name in broken if name in attended],
            style.FAULT: [name for name in broken if name not in late],
            style.LATE_FAULT: [name for name in broken if name in late],
            style.OUTAGE: outages,
            style.REPAIRED: sorted(damaged.difference(broken)),
        }
        return [(pen, [self.middle[name] for name in names]) for pen, names in branches.items()]

    def _unrepaired(self, period: int) -> list[str]:
        branches = (fault.branch for fault in self.scenario.damage)
        return [branch for branch in branches if not self.recovery.is_repaired(branch, period)]

    def _depots(self) -> np.ndarray:
        """Depots have no coordinates: they stand in a row below the map, in the order of their faults."""

        def mean_fault_x(depot: str) -> float:
            branches = [fault.branch for fault in self.scenario.damage]
            times = [self.scenario.crew_travel(depot, branch) for branch in branches]
            weights = [1e-12 if time is None else (1 + time) ** -3 for time in times]
            across = [self.layout.middles[self.branch[branch], 0] for branch in branches]
            return float(np.average(across, weights=weights)) if branches else 0.0

        ranks = np.argsort(np.argsort([mean_fault_x(depot) for depot in self.depot], kind="stable"))
        across = WIDTH * (ranks + 1) / (len(ranks) + 1)
        return np.column_stack([across, np.full(len(ranks), self.height - 30)])


def _fixed_pen(source: Generator | Storage) -> Pen:
    return style.FIXED_SOURCE if source.grid_forming else style.FOLLOWER


def _grouped(items: Iterable[tuple[Pen, int]]) -> list[Layer]:
    layers: dict[Pen, list[int]] = defaultdict(list)
    for pen, item in items:
        layers[pen].append(item)
    return sorted(layers.items(), key=lambda layer: (layer[0].radius, layer[0].width))

"""The feeder's state while a period's steps are carried out, and the load on each microgrid's sources."""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from ...core.checking.powerflow import POWER_TOLERANCE_KW
from ...core.model.blocks import Tree
from ...core.model.scenario import Storage
from ...core.replanning.field import microgrids
from ..recovery import Recovery

# A valid plan may miss both an island's balance and a source's rating, each by the checker's tolerance.
TOLERANCE_KW = 2 * POWER_TOLERANCE_KW


class Step(NamedTuple):
    """`kva` is a source's set point. A `simultaneous` step is done at the same moment as the one before."""

    action: str
    item: str
    remark: str = ""
    kva: complex | None = None
    simultaneous: bool = False


class Microgrid(NamedTuple):
    """A live island without a substation. Powers are complex numbers, kW + j kvar.

    Its grid-forming sources share `net_kva`, which is the load less the followers' output. Together they can
    give from `low` to `high`.
    """

    blocks: frozenset[str]
    forming: list[str]
    net_kva: complex
    low: complex
    high: complex

    def excess(self, more_kva: complex = 0j) -> float:
        """How far the sources would be beyond their limits with that much more load, as kW plus kvar."""
        over, under = self.net_kva + more_kva - self.high, self.low - self.net_kva - more_kva
        beyond = (over.real, over.imag, under.real, under.imag)
        return sum(amount for amount in beyond if amount > TOLERANCE_KW)


class LiveFeeder:
    """The feeder on its way to the `planned` state of period `t`, with the `steps` taken so far.

    It starts as the period before left it, but under the demand and the weather of period `t`. A *block* is a
    part of the feeder that stays joined whatever is opened, and a *link* is a branch between two blocks.
    """

    def __init__(self, recovery: Recovery, t: int) -> None:
        scenario, state = recovery.scenario, recovery.field[t - 1]
        self.recovery, self.t, self.planned = recovery, t, recovery.field[t]
        self.blocks = recovery.blocks
        self.units = {source.id: source for source in scenario.sources}
        self.opened, self.substations_off = set(state.opened), set(state.substations_off)
        self.running, self.disconnected = dict(state.running), set(state.disconnected)
        self.generation_off = set(state.generation_off)
        self.set_points = {
            name: complex(min(kva.real, self.limits(name)[1].real), kva.imag)
            for name, kva in state.set_points.items()
        }
        self.demand_kva = {
            node.id: complex(node.p_kw, node.q_kvar) * scenario.profile_of(node)[t - 1]
            for node in scenario.network.nodes
            if node.p_kw or node.q_kvar
        }
        self.load_kva: dict[str, complex] = defaultdict(complex)  # by block, of the loads that are connected
        for node, kva in self.demand_kva.items():
            self.load_kva[self.blocks.of[node]] += kva * (node not in self.disconnected)
        self.uncontrolled = [unit for unit in scenario.generators if not unit.controllable]
        self.steps: list[Step] = []
        self.could_exceed_load: set[str] = set()  # uncontrolled units, in a microgrid after some step

    def copy(self) -> "LiveFeeder":
        """A copy on which steps can be tried."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, set | dict | list):
                setattr(twin, name, value.copy())
        return twin

    def do(
        self, action: str, item: str, remark: str = "", kva: complex | None = None, simultaneous: bool = False
    ) -> None:
        """Carry out a step, and write it down."""
        match action:
            case "Open" | "Isolate" | "Cut clear":
                self.opened.add(item)
            case "Close" | "Remake jumpers":
                self.opened.remove(item)
            case "Switch off substation" | "Switch on substation":
                self.substations_off ^= {item}
            case "Disconnect generation" | "Connect generation":
                self.generation_off ^= {item}
            case "Disconnect load" | "Connect load":
                self.disconnected ^= {item}
                sign = -1 if item in self.disconnected else 1
                self.load_kva[self.blocks.of[item]] += sign * self.demand_kva[item]
            case "Start" | "Set":
                self.running.setdefault(item, self.planned.running.get(item, ""))
                if not self.units[item].grid_forming:
                    self.set_points[item] = kva or 0j
            case "Stop":
                del self.running[item]
                self.set_points.pop(item, None)
        self.steps.append(Step(action, item, remark, kva, simultaneous))
        for grid in self.microgrids() if self.uncontrolled else ():
            connected = (unit for unit in self.uncontrolled if unit.id not in self.generation_off)
            units = [unit for unit in connected if self.blocks.of[unit.start] in grid.blocks]
            if sum(unit.potential_kw(self.t) for unit in units) > self.load_in(grid.blocks).real + 1e-9:
                self.could_exceed_load.update(unit.id for unit in units)

    def limits(self, name: str) -> tuple[complex, complex]:
        """The least and the most that a source can give for a moment. Without energy it gives no kW."""
        unit, recovery = self.units[name], self.recovery
        if isinstance(unit, Storage):
            soc_kwh = recovery.soc_kwh[name][self.t - 1]
            low = -unit.charge_max_kw * (soc_kwh < unit.soc_max_kwh - 1e-9)
            high = unit.discharge_max_kw * (soc_kwh > unit.soc_min_kwh + 1e-9)
            return complex(low), complex(high, unit.q_max_kvar)
        has_fuel = (
            name not in recovery.fuel_kwh
            or recovery.fuel_kwh[name][self.t - 1] + unit.delivered_kwh(self.t) > 1e-9
        )
        return 0j, complex(unit.available_kw(self.t) * has_fuel, unit.q_max_kvar)

    def in_order(self, links: Collection[str]) -> list[str]:
        """Those links, in the network's order."""
        return [name for name in self.blocks.links if name in links] if links else []

    def block_of(self, source: str) -> str:
        """The block in which a source runs, or else that in which it is to start."""
        return self.blocks.of[self.running.get(source) or self.planned.running[source]]

    def load_in(self, blocks: Iterable[str]) -> complex:
        """The demand of the connected loads in those blocks."""
        return sum((self.load_kva[block] for block in blocks), 0j)

    @property
    def grid_roots(self) -> list[str]:
        """The blocks of the substations that are on."""
        return [self.blocks.of[n] for n in self.recovery.substations if n not in self.substations_off]

    @property
    def forming(self) -> list[str]:
        """The grid-forming sources at work."""
        return [name for name in self.running if name not in self.set_points]

    def live(self) -> Tree:
        """The blocks that a substation or a source energises."""
        return self.blocks.reach([*self.grid_roots, *map(self.block_of, self.forming)], self.opened)

    def microgrids(self) -> list[Microgrid]:
        """The microgrids that are live now."""
        forming, found = {name: self.block_of(name) for name in self.forming}, []
        for island in microgrids(self.blocks, self.grid_roots, list(forming.values()), self.opened):
            blocks = frozenset(island)
            own = [name for name, block in forming.items() if block in blocks]
            given = sum(kva for name, kva in self.set_points.items() if self.block_of(name) in blocks)
            low, high = (sum(limits, 0j) for limits in zip(*map(self.limits, own), strict=True))
            found.append(Microgrid(blocks, own, self.load_in(island) - given, low, high))
        return found

    def microgrid_at(self, block: str) -> Microgrid:
        """The microgrid that holds a block."""
        return next(grid for grid in self.microgrids() if block in grid.blocks)

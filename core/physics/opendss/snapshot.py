"""One period of a plan, set up and solved in the circuit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from ...checking.phases import running_sources
from ...importers.feeder import Link
from ...importers.opendss.elements import active_element
from ...importers.opendss.open_points import real_terminals
from ...importers.opendss.reader import Compiled
from ...importers.reduction.distflow import feeding_links
from ...model.clock import later
from ...model.network import Branch
from ...model.plan import Period
from ...model.scenario import Scenario
from ..source_duty import planned_kva, rated_kva, share_losses
from .controls import Controls
from .matching import Matching
from .meters import Meters
from .sites import Site, Sites
from .wiring import Wired, wire

DEAD_PU = 0.6  # two loads in series across the phases that are left each see up to half
_ROUNDS = 10
_CONTROLS_HUNT = 485  # OpenDSS's number for the warning that controls never settle
_SETTLED_KVA, _SETTLED_PU = 2e-3, 1e-3


class Snapshot(NamedTuple):
    """A solved period. The arrays follow the meters' legs and rated elements."""

    planned_kw: np.ndarray  # of each leg
    is_served: np.ndarray
    voltage_pu: np.ndarray
    loading: np.ndarray
    loss_kw: float
    output_kva: dict[str, complex]
    capacitors_off: list[str]


class Stage:
    """The circuit, ready to take any period's decisions. No result depends on an earlier one."""

    def __init__(self, scenario: Scenario, compiled: Compiled) -> None:
        self._scenario, self._engine, self._feeder = scenario, compiled.engine, compiled.feeder
        self._matching = matching = Matching(scenario, compiled)
        self._controls = Controls(compiled, matching.normal_feeds)
        self.meters = Meters(scenario.network, compiled, matching)
        self.failure = ""  # why the latest period without a solution has none
        self._script_hour = self._engine.Solution.DblHour()
        self._open_ends: dict[str, list[int]] = {}  # the terminals at which the script opens each tie
        for link in self._feeder.links:
            if link.is_open:
                self._make_closable(link, compiled)
        self._engine.Text.Command("makebuslist")  # with the buses that only ties reach
        self._sites = Sites(scenario, compiled, matching)
        self._open: set[str] = set()
        self._loads = compiled.circuit.loads
        self._kva: dict[str, complex] = {load.element.name: np.nan + 0j for load in self._loads}
        self._open_phases: dict[str, tuple[int, ...]] = {}  # those that the script opens, by element
        self._engine.Text.Command("set loadmult=1 year=0 tolerance=1e-6")

    def conditions(self, t: int) -> tuple[str, ...]:
        """All that the time of day changes in the circuit."""
        return self._controls.timed_on(self._hour(t))

    def _hour(self, t: int) -> float:
        """When period `t` starts by the scenario's clock. Without one, it is always the script's hour."""
        if (start := self._scenario.start_time) is None:
            return self._script_hour % 24
        clock = later(start, timedelta(seconds=round((t - 1) * self._scenario.period_hours * 3600)))
        return clock.hour + clock.minute / 60 + clock.second / 3600

    def _make_closable(self, link: Link, compiled: Compiled) -> None:
        engine = self._engine
        for name in link.elements:
            engine.Circuit.SetActiveElement(name)
            element = active_element(engine)
            if element.enabled and name.startswith("line."):
                self._open_ends[name] = [end for end in (1, 2) if engine.CktElement.IsOpen(end, 0)]
            engine.CktElement.Enabled(True)
            for number, terminal in enumerate(
                real_terminals(element, compiled.circuit.dummies, self._feeder), 1
            ):
                engine.CktElement.Close(number, 0)
                if terminal != element.terminals[number - 1]:
                    wired = ".".join(map(str, (terminal.bus, *terminal.nodes)))
                    engine.Text.Command(f'edit "{name}" bus{number}="{wired}"')

    def solve(
        self, t: int, decisions: Period, limits_kva: Mapping[str, complex], unisolated: Sequence[Branch] = ()
    ) -> Snapshot | None:
        """Period `t`, or None if it does not converge.

        `limits_kva` is what each source can give in it. The sections of the `unisolated` faults are dead.
        """
        closed, dead = self._closed_links(decisions, unisolated)
        sites = {
            name: site for name, site in self._sites.of_sources(decisions).items() if site.bus not in dead
        }
        wanted = self._planned_loads(t, decisions)
        wired = self._wire(t, closed, decisions, sites, wanted)
        # A dead island has no voltage to earth, which can make the whole circuit's equations singular.
        self._switch({link.id for link in closed if link.start in wired.phases})
        self._set_loads(
            {x.element.name: wanted[x.element.name] * (x.terminal.bus in wired.phases) for x in self._loads}
        )
        kvar: dict[str, float] = defaultdict(float)
        for loads in self._matching.loads_of.values():
            for load in loads:
                kvar[wired.microgrid.get(load.terminal.bus, "")] += self._kva[load.element.name].imag
        capacitors_off = self._controls.reset(
            wired, {root: kvar[root] for root in wired.holders}, self._hour(t)
        )
        legs = self.meters.legs
        drawn_kva = np.array(
            [wanted[leg.load.element.name] / leg.load.element.phases for leg in legs], complex
        )
        outputs = self._settle(decisions, wired, sites, limits_kva, drawn_kva != 0)
        if outputs is None:
            return None
        readings = (
            self.meters.voltages_pu(),
            self.meters.loadings(self._open),
            self._engine.Circuit.Losses()[0] / 1000,
        )
        return Snapshot(np.real(drawn_kva), drawn_kva != 0, *readings, outputs, capacitors_off)

    def _closed_links(self, decisions: Period, unisolated: Sequence[Branch]) -> tuple[list[Link], set[str]]:
        """Returns the closed links and dead buses. A link that the network lacks stays as in the script."""
        scenario, links, bus_of = self._scenario, self._matching.links, self._matching.bus_of
        opened = {name for name, link in links.items() if link.is_open}
        opened -= {branch.id for branch in scenario.network.branches}
        opened |= set(scenario.switchable).difference(decisions.closed).intersection(links)
        dead = {bus_of[end] for b in unisolated if b.id in links for end in (b.from_node, b.to_node)}
        if dead:
            dead.update(feeding_links(list(dead), [x for name, x in links.items() if name not in opened]))
            tripped = dead.intersection(self._feeder.substations)  # their breakers stay open
            opened |= {name for name, link in links.items() if link.start in tripped or link.end in tripped}
        return [link for name, link in links.items() if name not in opened], dead

    def _switch(self, closed: set[str]) -> None:
        links = self._matching.links
        opened = links.keys() - closed
        # A parallel line is part of two links, so a closed link is closed again after the other has opened.
        shared = [name for name in self._matching.sharing if name in closed]
        for name in (*sorted(opened - self._open), *sorted(self._open - opened), *shared):
            for element in links[name].elements:
                self._operate(element, links[name], closes=name in closed)
        self._open = opened

    def _operate(self, name: str, link: Link, closes: bool) -> None:
        self._engine.Circuit.SetActiveElement(name)
        element = self._engine.CktElement
        buses = [written.lower().partition(".")[0] for written in element.BusNames()]
        is_winding = len(set(buses)) > 2  # the link is one of three
        ends = self._open_ends.get(name)  # from its other end, a tie's cable is still charged
        # A control goes on reading a disabled element, at nodes whose numbers have passed to other buses.
        if not (is_winding or ends or name in self._controls.monitored):
            element.Enabled(closes)
            return
        if name not in self._open_phases:
            self._open_phases[name] = active_element(self._engine).open_conductors
        for number, bus in enumerate(buses, 1):
            if bus in (link.start, link.end) if is_winding else not ends or number in ends:
                (element.Close if closes else element.Open)(number, 0)
                for conductor in self._open_phases[name]:
                    element.Open(number, conductor + 1)

    def _wire(
        self,
        t: int,
        closed: list[Link],
        decisions: Period,
        sites: dict[str, Site],
        wanted: Mapping[str, complex],
    ) -> Wired:
        """Of the grid-forming sources, the largest with the most phases is the first to hold a microgrid."""
        units = [unit for unit in self._scenario.sources if unit.id in sites]
        units.sort(key=lambda unit: (-len(sites[unit.id].phases), -rated_kva(unit, t).real))
        running, loads = running_sources(decisions), (leg.load for leg in self.meters.legs)
        return wire(
            self._feeder.substations,
            closed,
            running=[sites[unit.id] for unit in units if unit.grid_forming and unit.id in running],
            standby=[sites[unit.id] for unit in units if unit.grid_forming and unit.id not in running],
            following=[sites[unit.id] for unit in units if not unit.grid_forming and unit.id in running],
            loads=[(load.terminal.bus, load.phases) for load in loads if wanted[load.element.name]],
        )

    def _planned_loads(self, t: int, decisions: Period) -> dict[str, complex]:
        """A node's loads keep their shares and power factors, and add up to its planned kW."""
        wanted = dict.fromkeys(self._kva, 0j)
        for name in decisions.served:
            node, loads = self._matching.nodes[name], self._matching.loads_of.get(name, ())
            listed_kw = sum(load.kva.real for load in loads)
            scale = self._scenario.profile_of(node)[t - 1] * (node.p_kw / listed_kw if listed_kw else 1.0)
            wanted |= {load.element.name: load.kva * scale for load in loads}
        return wanted

    def _set_loads(self, wanted: dict[str, complex]) -> None:
        for name, kva in wanted.items():
            if kva != self._kva[name]:
                change = f"kw={kva.real} kvar={kva.imag} enabled=yes" if kva else "enabled=no"
                self._engine.Text.Command(f'edit "{name}" {change}')
        self._kva = wanted

    def _settle(
        self,
        decisions: Period,
        wired: Wired,
        sites: dict[str, Site],
        limits_kva: Mapping[str, complex],
        is_served: np.ndarray,
    ) -> dict[str, complex] | None:
        """Solve until each microgrid's losses are shared and its voltage is set. Returns the outputs."""
        network, holders = self._scenario.network, wired.holders
        connected = [unit for unit in self._scenario.sources if unit.id in sites]
        outputs = {unit.id: planned_kva(decisions, unit.id) for unit in connected}
        held_pu = dict.fromkeys(holders, (network.v_min + network.v_max) / 2)
        leg_root = np.array([wired.microgrid.get(leg.load.terminal.bus, "") for leg in self.meters.legs])
        self._sites.switch_off()
        for round_ in range(_ROUNDS):
            drawn_kva = self._inject(wired, sites, outputs)
            for root, site in holders.items():
                site.hold(held_pu[root])
            if not self._run(afresh=round_ == 0):
                return None
            settled, voltages = True, self.meters.voltages_pu() if holders else np.zeros(0)
            for root, site in holders.items():
                inside = [u for u in connected if wired.microgrid.get(sites[u.id].bus) == root]
                able = [
                    u for u in inside if not u.grid_forming or wired.phases[sites[u.id].bus] == site.phases
                ]
                extra_kva = (
                    site.held_kva() + drawn_kva[root] - sum(planned_kva(decisions, u.id) for u in inside)
                )
                shared = share_losses(extra_kva, able, decisions, limits_kva)
                away = [unit.id for unit in able if sites[unit.id] is not site]
                settled &= all(abs(shared[name] - outputs[name]) < _SETTLED_KVA for name in away)
                outputs |= shared
                live_pu = voltages[is_served & (leg_root == root) & (voltages > DEAD_PU)]
                level_pu = self._level_for(held_pu[root], live_pu)
                if abs(level_pu - held_pu[root]) > _SETTLED_PU:
                    held_pu[root], settled = level_pu, False
            if settled:
                break
        return outputs

    def _inject(
        self, wired: Wired, sites: dict[str, Site], outputs: dict[str, complex]
    ) -> dict[str, complex]:
        """Returns the power given to each microgrid by the sites that do not hold it."""
        by_site: dict[Site, complex] = defaultdict(complex)
        for name, kva in outputs.items():
            by_site[sites[name]] += kva
        given: dict[str, complex] = defaultdict(complex)
        for site, kva in by_site.items():
            if wired.holders.get(site.bus) is not site:
                given[wired.microgrid.get(site.bus, "")] += site.inject(kva, wired.phases.get(site.bus, ""))
        return given

    def _level_for(self, held_pu: float, loads_pu: np.ndarray) -> float:
        """The same level if the loads are within limits, and otherwise the one that centres them."""
        network = self._scenario.network
        if not len(loads_pu) or network.v_min <= loads_pu.min() <= loads_pu.max() <= network.v_max:
            return held_pu
        centred_pu = held_pu + (network.v_min + network.v_max - loads_pu.min() - loads_pu.max()) / 2
        return float(np.clip(centred_pu, network.v_min, network.v_max))

    def _run(self, afresh: bool) -> bool:
        engine = self._engine
        self.failure = f"its voltages have not settled after {engine.Solution.MaxIterations()} iterations"
        try:
            if afresh:  # as a command, which also clears the stop that hunting controls leave behind
                engine.Text.Command("_SolveDirect")
            engine.Text.Command("solve")
        except engine.DSSException as error:
            if error.args[0] != _CONTROLS_HUNT:
                self.failure = " ".join(str(error).split())
                return False
        return bool(engine.Solution.Converged() and np.isfinite(engine.Circuit.Losses()).all())

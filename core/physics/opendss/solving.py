"""One period of a plan, set up and solved in the circuit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from ...checking.phases import running_sources
from ...importers.feeder import Link
from ...importers.opendss.circuit import Circuit
from ...importers.opendss.elements import active_element
from ...importers.opendss.open_points import real_terminals
from ...importers.reduction.tracing import feeding_links
from ...losses.source_duty import planned_kva, rated_kva, share_losses
from ...model.clock import later
from ...model.network import ALL_PHASES, Branch
from ...model.plan import Period
from ...model.scenario import Scenario
from .controls import Controls
from .matching import Matching
from .meters import Meters
from .sources import Connection, LiveBuses

_DEAD_PU = 0.6  # a load on a lost phase can still see 0.5 pu, in series with one on a live phase
_ROUNDS = 10
_CONTROLS_HUNT = 485  # OpenDSS's number for the warning that controls never settle
_SETTLED_KVA, _SETTLED_PU = 2e-3, 1e-3
Sites = dict[str, Connection]  # where each source is connected


class SolvedPeriod(NamedTuple):
    """A solved period. The arrays follow the meters' legs and rated elements."""

    planned_kw: np.ndarray  # of each leg
    is_served: np.ndarray
    is_live: np.ndarray  # served, and not dead
    voltage_pu: np.ndarray
    loading: np.ndarray
    loss_kw: float
    output_kva: dict[str, complex]
    capacitors_off: list[str]


class PeriodSolver:
    """The circuit, ready to take any period's decisions. No result depends on an earlier one."""

    def __init__(self, scenario: Scenario, circuit: Circuit) -> None:
        self._scenario, self._engine, self._feeder = scenario, circuit.engine, circuit.feeder
        self._matching = matching = Matching(scenario, circuit)
        self._controls = Controls(circuit, matching.normal_feeds)
        self.meters = Meters(scenario.network, circuit, matching)
        self.failure = ""  # why the latest period without a solution has none
        self._script_hour = self._engine.Solution.DblHour()
        self._open_ends: dict[str, list[int]] = {}  # the terminals at which the script opens each tie
        for link in self._feeder.links:
            if link.is_open:
                self._make_closable(link, circuit)
        self._engine.Text.Command("makebuslist")  # with the buses that only ties reach
        self._following = {unit.id for unit in scenario.sources if not unit.grid_forming}
        # By node, and by whether the sources are grid-following. Those use only their node's own phases.
        self._connections: dict[tuple[str | None, bool], Connection] = {}
        places = [(site.node, False) for site in scenario.sites]
        places += [(unit.start, not unit.grid_forming) for unit in scenario.sources if unit.fixed]
        for number, (node, follows) in enumerate(dict.fromkeys(places)):
            bus = matching.bus_of[node]
            phases = ALL_PHASES if bus == node and not follows else matching.nodes[node].phases
            self._connections[node, follows] = Connection(circuit, number, bus, phases)
        self._open: set[str] = set()
        self._bus_of_load = {load.element.name: load.terminal.bus for load in circuit.loads}
        self._kva = dict.fromkeys(self._bus_of_load, complex("nan"))  # what each load is set to at present
        self._open_phases: dict[str, tuple[int, ...]] = {}  # those that the script opens, by element
        self._engine.Text.Command("set loadmult=1 year=0 tolerance=1e-6")

    def timed_capacitors(self, t: int) -> tuple[str, ...]:
        """Those that a clock has on in period `t`. Nothing else in the circuit depends on the time of day."""
        return self._controls.timed_on(self._hour(t))

    def _hour(self, t: int) -> float:
        """When period `t` starts by the scenario's clock. Without one, it is always the script's hour."""
        if (start := self._scenario.start_time) is None:
            return self._script_hour % 24
        clock = later(start, timedelta(seconds=round((t - 1) * self._scenario.period_hours * 3600)))
        return clock.hour + clock.minute / 60 + clock.second / 3600

    def _make_closable(self, link: Link, circuit: Circuit) -> None:
        """Close a tie of the script, and move an end that lies on a dummy bus to the real bus."""
        engine = self._engine
        for name in link.elements:
            engine.Circuit.SetActiveElement(name)
            element = active_element(engine)
            if element.enabled and name.startswith("line."):
                self._open_ends[name] = [end for end in (1, 2) if engine.CktElement.IsOpen(end, 0)]
            engine.CktElement.Enabled(True)
            for number, terminal in enumerate(real_terminals(element, circuit.dummies, self._feeder), 1):
                engine.CktElement.Close(number, 0)
                if terminal != element.terminals[number - 1]:
                    written = ".".join(map(str, (terminal.bus, *terminal.nodes)))
                    engine.Text.Command(f'edit "{name}" bus{number}="{written}"')

    def solve(
        self, t: int, decisions: Period, limits_kva: Mapping[str, complex], unisolated: Sequence[Branch] = ()
    ) -> SolvedPeriod | None:
        """Period `t`, or None if it does not converge.

        `limits_kva` is what each source can give in it. The sections of the `unisolated` faults are dead.
        """
        closed, dead = self._closed_links(decisions, unisolated)
        sites: Sites = {}  # a source on the road, at a yard or in a dead section is not connected
        for name, source in decisions.sources.items():
            if (site := self._connections.get((source.at, name in self._following))) and site.bus not in dead:
                sites[name] = site
        wanted = self._planned_loads(t, decisions)
        live = self._energise(t, closed, decisions, sites, wanted)
        # A dead island has no voltage to earth, which can make the whole circuit's equations singular.
        self._switch({link.id for link in closed if link.start in live.phases})
        connected = {name: wanted[name] * (bus in live.phases) for name, bus in self._bus_of_load.items()}
        for name, kva in connected.items():
            if kva != self._kva[name]:
                change = f"kw={kva.real} kvar={kva.imag} enabled=yes" if kva else "enabled=no"
                self._engine.Text.Command(f'edit "{name}" {change}')
        self._kva, microgrid_kvar = connected, dict.fromkeys(live.slacks, 0.0)
        for name, bus in self._bus_of_load.items():
            if bus in live.microgrid:
                microgrid_kvar[live.microgrid[bus]] += connected[name].imag
        held_off = self._controls.reset(live, microgrid_kvar, self._hour(t))
        elements = (leg.load.element for leg in self.meters.legs)
        leg_kva = np.array([wanted[element.name] / element.phases for element in elements], complex)
        if (outputs := self._settle(decisions, live, sites, limits_kva, is_served := leg_kva != 0)) is None:
            return None
        pu, loading = self.meters.voltages_pu(), self.meters.loadings(self._open)
        is_live, loss_kw = is_served & (pu > _DEAD_PU), self._engine.Circuit.Losses()[0] / 1000
        return SolvedPeriod(np.real(leg_kva), is_served, is_live, pu, loading, loss_kw, outputs, held_off)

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
        is_winding = len(set(buses)) > 2  # the link is one arm of a three-winding transformer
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

    def _energise(
        self, t: int, closed: list[Link], decisions: Period, sites: Sites, wanted_kva: Mapping[str, complex]
    ) -> LiveBuses:
        """A microgrid's slack is the running grid-forming source with most phases, and then most kW."""
        units = [unit for unit in self._scenario.sources if unit.id in sites]
        units.sort(key=lambda unit: (-len(sites[unit.id].phases), -rated_kva(unit, t).real))
        live, running = LiveBuses(self._feeder.substations, closed), running_sources(decisions)
        for unit in units:
            if unit.grid_forming and unit.id in running:
                live.add_slack(sites[unit.id])
        served = (leg.load for leg in self.meters.legs if wanted_kva[leg.load.element.name])
        live.add_idle_slacks(
            idle=[sites[unit.id] for unit in units if unit.grid_forming and unit.id not in running],
            following=[sites[unit.id] for unit in units if not unit.grid_forming and unit.id in running],
            loads=[(load.terminal.bus, load.phases) for load in served],
        )
        return live

    def _planned_loads(self, t: int, decisions: Period) -> dict[str, complex]:
        """A node's loads keep their shares and power factors, and add up to its planned kW."""
        wanted = dict.fromkeys(self._kva, 0j)
        for name in decisions.served:
            node, loads = self._matching.nodes[name], self._matching.loads_of.get(name, ())
            listed_kw = sum(load.kva.real for load in loads)
            scale = self._scenario.profile_of(node)[t - 1] * (node.p_kw / listed_kw if listed_kw else 1.0)
            wanted |= {load.element.name: load.kva * scale for load in loads}
        return wanted

    def _settle(
        self,
        decisions: Period,
        live: LiveBuses,
        sites: Sites,
        limits_kva: Mapping[str, complex],
        is_served: np.ndarray,
    ) -> dict[str, complex] | None:
        """Solve until each microgrid's losses are shared and its voltage is set. Returns the outputs."""
        network, slacks = self._scenario.network, live.slacks
        connected = [unit for unit in self._scenario.sources if unit.id in sites]
        outputs = {unit.id: planned_kva(decisions, unit.id) for unit in connected}
        held_pu = dict.fromkeys(slacks, (network.v_min + network.v_max) / 2)
        leg_root = np.array([live.microgrid.get(leg.load.terminal.bus, "") for leg in self.meters.legs])
        for connection in self._connections.values():
            connection.switch_off()
        for round_ in range(_ROUNDS):
            injected_kva = self._inject(live, sites, outputs)
            for root, site in slacks.items():
                site.hold(held_pu[root])
            if not self._run(afresh=round_ == 0):
                return None
            settled, voltages = True, self.meters.voltages_pu() if slacks else np.zeros(0)
            for root, site in slacks.items():
                inside = [u for u in connected if live.microgrid.get(sites[u.id].bus) == root]
                # A grid-forming source can share the losses only if all the slack's phases reach it.
                reached = {u.id for u in inside if live.phases[sites[u.id].bus] == site.phases}
                able = [u for u in inside if u.id in reached or not u.grid_forming]
                given_kva = site.held_kva() + injected_kva[root]
                loss_kva = given_kva - sum(planned_kva(decisions, u.id) for u in inside)
                shared = share_losses(loss_kva, able, decisions, limits_kva)
                away = [unit.id for unit in able if sites[unit.id] is not site]
                settled &= all(abs(shared[name] - outputs[name]) < _SETTLED_KVA for name in away)
                outputs |= shared
                live_pu = voltages[is_served & (leg_root == root) & (voltages > _DEAD_PU)]
                level_pu = self._level_for(held_pu[root], live_pu)
                if abs(level_pu - held_pu[root]) > _SETTLED_PU:
                    held_pu[root], settled = level_pu, False
            if settled:
                break
        return outputs

    def _inject(self, live: LiveBuses, sites: Sites, outputs: dict[str, complex]) -> dict[str, complex]:
        """Set the outputs of all sources but the slacks. Returns their sum in each microgrid."""
        by_site: dict[Connection, complex] = defaultdict(complex)
        for name, kva in outputs.items():
            by_site[sites[name]] += kva
        given: dict[str, complex] = defaultdict(complex)
        for site, kva in by_site.items():
            if live.slacks.get(site.bus) is not site:
                given[live.microgrid.get(site.bus, "")] += site.inject(kva, live.phases.get(site.bus, ""))
        return given

    def _level_for(self, held_pu: float, loads_pu: np.ndarray) -> float:
        """A slack's voltage: the same if its loads are within limits, or else the one that centres them."""
        network = self._scenario.network
        if not len(loads_pu) or network.v_min <= loads_pu.min() <= loads_pu.max() <= network.v_max:
            return held_pu
        centred_pu = held_pu + (network.v_min + network.v_max - loads_pu.min() - loads_pu.max()) / 2
        return float(np.clip(centred_pu, network.v_min, network.v_max))

    def _run(self, afresh: bool) -> bool:
        engine = self._engine
        self.failure = f"its voltages have not settled after {engine.Solution.MaxIterations()} iterations"
        try:
            if afresh:  # given as a command, this also clears the abort flag that hunting controls leave
                engine.Text.Command("_SolveDirect")
            engine.Text.Command("solve")
        except engine.DSSException as error:
            if error.args[0] != _CONTROLS_HUNT:
                self.failure = " ".join(str(error).split())
                return False
        return bool(engine.Solution.Converged() and np.isfinite(engine.Circuit.Losses()).all())

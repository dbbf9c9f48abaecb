"""One period of a plan, set up and solved in the circuit."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..checking.phases import running_sources
from ..checking.source_duty import planned_kva, rated_kva, share_losses
from ..importers.feeder import Link, phases_common
from ..importers.opendss.elements import active_element
from ..importers.opendss.open_points import real_terminals
from ..importers.opendss.reader import Compiled
from ..importers.reduction.distflow import feeding_links
from ..model.network import ALL_PHASES
from ..model.plan import Period
from ..model.scenario import Generator, Scenario, Storage
from .controls import Controls, Wired
from .matching import Matching
from .meters import Meters
from .sites import Site

DEAD_PU = 0.6  # two loads in series across the phases that are left each see up to half
_ROUNDS = 10
_SETTLED_KVA, _SETTLED_PU = 2e-3, 1e-3
Source = Generator | Storage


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
        self._controls, self.meters = Controls(compiled), Meters(scenario.network, compiled, matching)
        for link in self._feeder.links:
            if link.is_open:
                self._make_closable(link, compiled)
        self._engine.Text.Command("makebuslist")  # with the buses that only ties reach
        self._sites: dict[str, Site] = {}
        for number, node in enumerate(site.node for site in scenario.sites):
            bus = matching.bus_of[node]
            self._sites[node] = Site(
                compiled, number, bus, ALL_PHASES if bus == node else matching.nodes[node].phases
            )
        self._open: set[str] = set()
        self._kva: dict[str, complex] = {load.element.name: np.nan + 0j for load in compiled.circuit.loads}
        self._engine.Text.Command("set loadmult=1 tolerance=1e-6")

    def _make_closable(self, link: Link, compiled: Compiled) -> None:
        engine = self._engine
        for name in link.elements:
            engine.Circuit.SetActiveElement(name)
            element = active_element(engine)
            engine.CktElement.Enabled(True)
            for number, terminal in enumerate(
                real_terminals(element, compiled.circuit.dummies, self._feeder), 1
            ):
                engine.CktElement.Close(number, 0)
                if terminal != element.terminals[number - 1]:
                    wired = ".".join(map(str, (terminal.bus, *terminal.nodes)))
                    engine.Text.Command(f'edit "{name}" bus{number}="{wired}"')

    def solve(self, t: int, decisions: Period, limits_kva: Mapping[str, complex]) -> Snapshot | None:
        """Period `t`, or None if it does not converge. `limits_kva` is what each source can give in it."""
        wired, holders = self._wire(self._switch(decisions), decisions)
        self._set_loads(t, decisions)
        kvar: dict[str, float] = defaultdict(float)
        for loads in self._matching.loads_of.values():
            for load in loads:
                kvar[wired.microgrid.get(load.terminal.bus, "")] += self._kva[load.element.name].imag
        capacitors_off = self._controls.reset(wired, {root: kvar[root] for root in holders})
        legs = self.meters.legs
        drawn_kva = np.array(
            [self._kva[leg.load.element.name] / leg.load.element.phases for leg in legs], complex
        )
        outputs = self._settle(decisions, wired, holders, limits_kva, drawn_kva != 0)
        if outputs is None:
            return None
        readings = self.meters.voltages_pu(), self.meters.loadings(), self._engine.Circuit.Losses()[0] / 1000
        return Snapshot(np.real(drawn_kva), drawn_kva != 0, *readings, outputs, capacitors_off)

    def _switch(self, decisions: Period) -> list[Link]:
        """Returns the closed links. One that is not among the network's branches stays as in the script."""
        scenario, links = self._scenario, self._matching.links
        opened = {name for name, link in links.items() if link.is_open}
        opened -= {branch.id for branch in scenario.network.branches}
        opened |= set(scenario.switchable).difference(decisions.closed).intersection(links)
        for name in sorted(opened ^ self._open):
            for element in links[name].elements:
                self._operate(element, links[name], closes=name not in opened)
        self._open = opened
        return [link for name, link in links.items() if name not in opened]

    def _operate(self, name: str, link: Link, closes: bool) -> None:
        self._engine.Circuit.SetActiveElement(name)
        element, terminals = self._engine.CktElement, active_element(self._engine).terminals
        if len({terminal.bus for terminal in terminals}) < 3:
            element.Enabled(closes)
            return
        for number, terminal in enumerate(terminals, 1):  # the link is one winding of three
            if terminal.bus in (link.start, link.end):
                (element.Close if closes else element.Open)(number, 0)

    def _site_of(self, decisions: Period, unit: Source) -> Site:
        return self._sites[str(decisions.sources[unit.id].at)]

    def _wire(self, closed: list[Link], decisions: Period) -> tuple[Wired, dict[str, Site]]:
        """Also returns the site that holds each microgrid's voltage, by its bus."""
        running = [unit for unit in self._scenario.sources if unit.id in running_sources(decisions)]
        running.sort(key=lambda unit: (-len(self._site_of(decisions, unit).phases), -rated_kva(unit).real))
        feeds = feeding_links(self._feeder.substations, closed)
        phases, root_of, holders = dict.fromkeys(self._feeder.substations, ALL_PHASES), {}, {}
        for site in (self._site_of(decisions, unit) for unit in running):
            if site.bus not in phases and site.bus not in feeds:
                own = feeding_links([site.bus], closed)
                holders[site.bus], phases[site.bus] = site, site.phases
                root_of |= dict.fromkeys((site.bus, *own), site.bus)
                feeds |= own
        for bus, link in feeds.items():
            phases[bus] = phases_common(phases[link.start], link.phases)
        return Wired(feeds, phases, root_of), holders

    def _set_loads(self, t: int, decisions: Period) -> None:
        """A node's loads keep their shares and power factors, and add up to its planned kW."""
        wanted = dict.fromkeys(self._kva, 0j)
        for name in decisions.served:
            node, loads = self._matching.nodes[name], self._matching.loads_of.get(name, ())
            listed_kw = sum(load.kva.real for load in loads)
            scale = self._scenario.profile_of(node)[t - 1] * (node.p_kw / listed_kw if listed_kw else 1.0)
            wanted |= {load.element.name: load.kva * scale for load in loads}
        for name, kva in wanted.items():
            if kva != self._kva[name]:
                change = f"kw={kva.real} kvar={kva.imag} enabled=yes" if kva else "enabled=no"
                self._engine.Text.Command(f'edit "{name}" {change}')
        self._kva = wanted

    def _settle(
        self,
        decisions: Period,
        wired: Wired,
        holders: dict[str, Site],
        limits_kva: Mapping[str, complex],
        is_served: np.ndarray,
    ) -> dict[str, complex] | None:
        """Solve until each microgrid's losses are shared and its voltage is set. Returns the outputs."""
        network = self._scenario.network
        connected = [unit for unit in self._scenario.sources if decisions.sources[unit.id].at]
        outputs = {unit.id: planned_kva(decisions, unit.id) for unit in connected}
        held_pu = dict.fromkeys(holders, (network.v_min + network.v_max) / 2)
        leg_root = np.array([wired.microgrid.get(leg.load.terminal.bus, "") for leg in self.meters.legs])
        for site in self._sites.values():
            site.switch_off()
        for round_ in range(_ROUNDS):
            drawn_kva = self._inject(decisions, wired, holders, outputs)
            for root, site in holders.items():
                site.hold(held_pu[root])
            if not self._run(afresh=round_ == 0):
                return None
            settled, voltages = True, self.meters.voltages_pu() if holders else np.zeros(0)
            for root, site in holders.items():
                inside = [
                    u for u in connected if wired.microgrid.get(self._site_of(decisions, u).bus) == root
                ]
                able = [u for u in inside if wired.phases[self._site_of(decisions, u).bus] == site.phases]
                extra_kva = (
                    site.held_kva() + drawn_kva[root] - sum(planned_kva(decisions, u.id) for u in inside)
                )
                shared = share_losses(extra_kva, able, decisions, limits_kva)
                away = [unit.id for unit in able if self._site_of(decisions, unit) is not site]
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
        self, decisions: Period, wired: Wired, holders: dict[str, Site], outputs: dict[str, complex]
    ) -> dict[str, complex]:
        """Returns the power given to each microgrid by the sites that do not hold it."""
        by_site: dict[Site, complex] = defaultdict(complex)
        for name, kva in outputs.items():
            by_site[self._sites[str(decisions.sources[name].at)]] += kva
        given: dict[str, complex] = defaultdict(complex)
        for site, kva in by_site.items():
            if holders.get(site.bus) is not site:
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
        try:
            if afresh:
                engine.Solution.SolveDirect()
        except engine.DSSException:
            return False
        with suppress(engine.DSSException):  # controls may hunt and never settle
            engine.Solution.Solve()
        return bool(engine.Solution.Converged() and np.isfinite(engine.Circuit.Losses()).all())

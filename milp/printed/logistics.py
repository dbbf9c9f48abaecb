"""Routing and scheduling of crews (1-9) and sources (10-21, 34, 35)."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence

from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import fast_sum

from ...core import Restriction, Scenario
from ...core.model.scenario import Crew, Damage, Generator, Storage
from .naming import Index, NamedModel, Variables


class Logistics:
    """The fleet's variables, under the paper's symbols and indexed as (unit, [place,] period)."""

    def __init__(self, builder: NamedModel, scenario: Scenario, restriction: Restriction) -> None:
        self._builder, self._scenario = builder, scenario
        self._periods = range(1, scenario.periods + 1)
        self.at: Variables = {}  # 1 if it is at that place: a for crews, alpha for sources
        self.beta: Variables = {}  # 1 if it is on the road
        self.z: Variables = {}  # 1 if the crew has repaired that branch by the end of the period
        self.gp: Variables = {}  # a generator's kW
        self.gq: Variables = {}  # any source's kvar
        self.cp: Variables = {}  # the kW with which storage charges
        self.dp: Variables = {}  # and discharges
        self.soc: dict[Index, mathopt.Variable | float] = {}  # at the start of a period
        self._running: Variables = {}
        self.nodes_of: dict[str, list[str]] = {}  # where each source can be connected
        # The terms of (34) and (35), by (node, period).
        self.p_injected: dict[Index, list[mathopt.LinearBase]] = defaultdict(list)
        self.q_injected: dict[Index, list[mathopt.LinearBase]] = defaultdict(list)

        for crew in scenario.crews:
            faults = [f.branch for f in scenario.damage if restriction.allows_repair(crew, f.branch)]
            self._route(
                crew.id, crew.depot, [*scenario.depots, *faults], scenario.crew_travel, self.on_clock(crew)
            )
            for t in self._periods[: crew.available_from - 1]:
                builder.require("1_shift", (crew.id, t), self.at[crew.id, crew.depot, t] == 1)
            self._repair(crew, faults)
        for source in scenario.sources:
            self.nodes_of[source.id] = sites = self._place(source, restriction)
            for t in self._periods:
                if isinstance(source, Generator):
                    self._generator(source, sites, t)
                else:
                    self._storage(source, sites, t)
            if isinstance(source, Storage):
                self._energy(source)
            elif source.fuel_kwh is not None:
                self._fuel(source)
        for t in self._periods:
            for fault in scenario.damage:
                builder.require("8", (fault.branch, t), self.repaired(fault.branch, t) <= 1)
            for site in scenario.sites:
                present = fast_sum(self.at.get((s.id, site.node, t), 0) for s in scenario.mobile_sources)
                builder.require("12", (site.node, t), present <= site.slots)

    def repaired(self, branch: str, t: int) -> mathopt.LinearSum:
        """1 if some crew has repaired the branch by the end of period t, and so 0 for t = 0."""
        return fast_sum(self.z.get((crew.id, branch, t), 0) for crew in self._scenario.crews)

    def on_clock(self, crew: Crew) -> list[int]:
        """The periods in which the crew's clock runs."""
        shifts = [(1, self._scenario.periods)] if crew.shifts is None else crew.shifts
        return [t for t in self._periods if any(first <= t <= last for first, last in shifts)]

    def may_work(self, crew: Crew, fault: Damage) -> list[int]:
        """The periods in which the crew's work at the fault counts."""
        last = self._scenario.periods if crew.available_until is None else crew.available_until
        return [t for t in self.on_clock(crew) if fault.available_from <= t <= last]

    def connected(self, unit: Generator | Storage, t: int) -> mathopt.LinearSum:
        """1 if the source stands at a node and is available."""
        return fast_sum(self.at[unit.id, i, t] for i in self.nodes_of[unit.id] if t >= unit.available_from)

    def running(self, unit: Generator | Storage, t: int) -> mathopt.Variable:
        """A binary that is 1 if the source gives or takes any power. It may also be 1 if it does not."""
        if (unit.id, t) not in self._running:
            if isinstance(unit, Generator):
                limits = [(self.gp, unit.available_kw(t))]
            else:
                limits = [(self.dp, unit.discharge_max_kw), (self.cp, unit.charge_max_kw)]
            self._running[unit.id, t] = runs = self._builder.binary("running", unit.id, t)
            rows = (power[unit.id, t] <= most * runs for power, most in (*limits, (self.gq, unit.q_max_kvar)))
            self._builder.require("running", (unit.id, t), *rows)
        return self._running[unit.id, t]

    def _place(self, source: Generator | Storage, restriction: Restriction) -> list[str]:
        """Add the source's alpha, and return the nodes at which it can connect. A yard is not a node."""
        scenario, s = self._scenario, source.id
        if source.fixed:
            for t in self._periods:
                self.at[s, source.start, t] = self._builder.binary("alpha", s, source.start, t, low=1)
            return [source.start]
        sites = [site.node for site in scenario.sites if restriction.allows_site(source, site.node)]
        self._route(s, source.start, [*sites, *scenario.yards], scenario.source_travel, self._periods)
        for t in self._periods[: source.available_from - 1]:
            self._builder.require("10_available", (s, t), self.at[s, source.start, t] == 1)
        return sites

    def _route(
        self,
        unit: str,
        start: str,
        places: Sequence[str],
        travel: Callable[[str, str], int | None],
        on_clock: Sequence[int],
    ) -> None:
        builder, at = self._builder, self.at
        is_crew = any(crew.id == unit for crew in self._scenario.crews)
        symbol, one_place, road, journey = ("a", "1", "2", "4") if is_crew else ("alpha", "10", "13", "11")
        for t in self._periods:
            at.update({(unit, m, t): builder.binary(symbol, unit, m, t) for m in places})
            somewhere = fast_sum(at[unit, m, t] for m in places)
            if t not in on_clock:
                for m in places:
                    builder.require(
                        "1_rest",
                        (unit, m, t),
                        at[unit, m, t] == (at[unit, m, t - 1] if t > 1 else m == start),
                    )
                continue
            self.beta[unit, t] = builder.binary("beta", unit, t)
            builder.require(one_place, (unit, t), somewhere <= 1)
            builder.require(road, (unit, t), self.beta[unit, t] == 1 - somewhere)
        for m, n in itertools.permutations(places, 2):
            needed = travel(m, n)
            for position, t in enumerate([0, *on_clock]):
                following = on_clock[position:][:needed]  # (11) sums from t + 1, as (4) does
                if following and (t or m == start):
                    too_early = fast_sum(at[unit, n, tau] for tau in following)
                    was_at_m = at[unit, m, t] if t else 1
                    builder.require(journey, (unit, m, n, t), too_early <= (1 - was_at_m) * len(following))

    def _repair(self, crew: Crew, allowed: Sequence[str]) -> None:
        builder, z, k = self._builder, self.z, crew.id
        faults = [fault for fault in self._scenario.damage if fault.branch in allowed]
        for fault in faults:
            m, counted = fault.branch, self.may_work(crew, fault)
            for t in self._periods:
                z[k, m, t] = builder.binary("z", k, m, t)
                work = fast_sum(self.at[k, m, tau] for tau in counted if tau <= t)
                builder.require("6", (k, m, t), fault.periods_for(k) * z[k, m, t] <= work)
                if t > 1:
                    builder.require("7", (k, m, t - 1), z[k, m, t - 1] <= z[k, m, t])
        spent = fast_sum(fault.resources * z[k, fault.branch, self._periods[-1]] for fault in faults)
        if crew.capacity is not None:
            builder.require("9", (k,), spent <= crew.capacity)

    def _fuel(self, unit: Generator) -> None:
        """The tank is at its lowest before a delivery, and at the end."""
        scenario = self._scenario
        dry = {delivery.period - 1 for delivery in unit.refuelling}.intersection(self._periods[:-1])
        for t in (*sorted(dry), scenario.periods):
            given_kwh = fast_sum(self.gp[unit.id, tau] for tau in range(1, t + 1)) * scenario.period_hours
            index = (unit.id, t) if t in dry else (unit.id,)
            self._builder.require("14_fuel", index, given_kwh <= unit.fuel_by(t))

    def _generator(self, unit: Generator, sites: Sequence[str], t: int) -> None:
        builder, s = self._builder, unit.id
        connected = self.connected(unit, t)
        self.gp[s, t] = gp = self._output("gp", s, sites, t, unit.available_kw(t), self.p_injected)
        self.gq[s, t] = gq = self._output("gq", s, sites, t, unit.q_max_kvar, self.q_injected)
        builder.require("14", (s, t), gp <= connected * unit.available_kw(t))
        builder.require("15", (s, t), gq <= connected * unit.q_max_kvar)

    def _storage(self, unit: Storage, sites: Sequence[str], t: int) -> None:
        builder, s = self._builder, unit.id
        c, d = builder.binary("c", s, t), builder.binary("d", s, t)
        self.cp[s, t] = cp = self._output("cp", s, sites, t, unit.charge_max_kw, self.p_injected, sign=-1)
        self.dp[s, t] = dp = self._output("dp", s, sites, t, unit.discharge_max_kw, self.p_injected)
        self.gq[s, t] = gq = self._output("gq", s, sites, t, unit.q_max_kvar, self.q_injected)
        builder.require("16", (s, t), c + d <= self.connected(unit, t))
        builder.require("17", (s, t), cp <= c * unit.charge_max_kw)
        builder.require("18", (s, t), dp <= d * unit.discharge_max_kw)
        builder.require("19", (s, t), gq <= (c + d) * unit.q_max_kvar)

    def _energy(self, unit: Storage) -> None:
        """(20) and (21), which also bound the energy left after the last period."""
        builder, s, soc = self._builder, unit.id, unit.soc_initial_kwh
        for t in self._periods:
            self.soc[s, t] = soc
            after = builder.real("soc", s, t + 1, low=unit.soc_min_kwh, high=unit.soc_max_kwh)
            gain_kw = self.cp[s, t] * unit.charge_efficiency - self.dp[s, t] / unit.discharge_efficiency
            builder.require("20", (s, t), after == soc + gain_kw * self._scenario.period_hours)
            self.soc[s, t + 1] = soc = after

    def _output(
        self,
        symbol: str,
        s: str,
        sites: Sequence[str],
        t: int,
        limit: float,
        injected: dict[Index, list[mathopt.LinearBase]],
        sign: int = 1,
    ) -> mathopt.Variable:
        """A source's output, and its product with each alpha by the McCormick envelope (34, 35)."""
        output = self._builder.real(symbol, s, t, high=limit)
        for i in sites:
            alpha, product = self.at[s, i, t], self._builder.real(f"alpha_{symbol}", s, i, t, high=limit)
            envelope = product <= limit * alpha, product <= output, product >= output - limit * (1 - alpha)
            self._builder.require("35" if symbol == "gq" else "34", (symbol, s, i, t), *envelope)
            injected[i, t].append(sign * product)
        return output

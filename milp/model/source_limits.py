"""Sources' limits, lowered to what a plan can use. A limit written as "unlimited" is a useless big-M.

What a source gives or takes beyond everything else on the feeder must flow along its path to a substation.
That moves the voltage at its site, which may be of use but is limited by (26). On a path without impedance
it changes nothing, so a plan can do without it. Each step here leaves the optimum as it was.

That holds with a reserve too. A microgrid's grid-forming sources need at most the power to carry all its load
and charging by themselves, and no limit falls below that.
"""

import math
from typing import TypeVar

import networkx as nx

from ...core.model.scenario import Generator, Scenario, Storage

Source = TypeVar("Source", bound=Generator | Storage)


def possible_sources(scenario: Scenario) -> tuple[Generator | Storage, ...]:
    """Controllable generators, then storage, with limits that are lowered without excluding any plan."""
    generators = [_within_fuel(unit, scenario) for unit in scenario.generators if unit.controllable]
    return (*generators, *(_within_energy(unit, scenario) for unit in scenario.storage))


def usable_sources(scenario: Scenario, peak_kw: float, peak_kvar: float) -> tuple[Generator | Storage, ...]:
    """The same, with limits that keep an optimal plan on a feeder with that peak demand."""
    paths, periods, sources = _Paths(scenario), scenario.periods, possible_sources(scenario)
    generators = [unit for unit in sources if isinstance(unit, Generator)]
    storage = [unit for unit in sources if isinstance(unit, Storage)]

    fleet_kw = sum(map(output_max_kw, (*generators, *storage)))
    if any(unit.charge_max_kw > fleet_kw for unit in storage):
        most_kw = fleet_kw + paths.most_kw(sum(unit.q_max_kvar for unit in (*generators, *storage)))
        for index, unit in enumerate(storage):
            all_it_gives_kw = periods * unit.discharge_max_kw / unit.discharge_efficiency
            needed_kw = all_it_gives_kw / unit.charge_efficiency
            storage[index] = _lowered(unit, charge_max_kw=max(most_kw, needed_kw))

    peak_kw += sum(unit.charge_max_kw for unit in storage)
    if all(output_max_kw(u) <= peak_kw and u.q_max_kvar <= peak_kvar for u in (*generators, *storage)):
        return (*generators, *storage)
    p_kw, q_kvar = peak_kw + paths.most_kw(peak_kvar), peak_kvar + paths.most_kvar(peak_kw)
    return (
        *(_lowered(_capped(unit, p_kw), q_max_kvar=q_kvar) for unit in generators),
        *(  # a battery may also have to make room for all that it will absorb
            _lowered(unit, discharge_max_kw=max(p_kw, periods * unit.charge_max_kw), q_max_kvar=q_kvar)
            for unit in storage
        ),
    )


def fixed_sites(scenario: Scenario) -> list[str]:
    """The nodes of the fixed sources to which a plan gives set points."""
    controllable = [unit for unit in scenario.generators if unit.controllable]
    return [unit.start for unit in (*controllable, *scenario.storage) if unit.fixed]


def output_max_kw(unit: Generator | Storage) -> float:
    """The most real power that a source can give."""
    return unit.p_max_kw if isinstance(unit, Generator) else unit.discharge_max_kw


def output_in_period_kw(unit: Generator | Storage, t: int) -> float:
    """The most real power that a source can give in period `t`."""
    if isinstance(unit, Generator):
        return unit.available_kw(t)
    return unit.discharge_max_kw if unit.is_dispatchable(t) else 0.0


def firm_share(unit: Generator | Storage, reserve: float) -> float:
    """The share of its power by which a source adds to the load that a microgrid can carry.

    The grid-forming sources keep the rest of a follower's output in reserve, out of their own power.
    """
    return 1.0 if unit.grid_forming else 1 - reserve


def _capped(unit: Generator, most_kw: float) -> Generator:
    """With no more than that in any period. A period in which less is available keeps all of it."""
    if unit.availability is None or not 0 < most_kw < unit.p_max_kw:
        return _lowered(unit, p_max_kw=most_kw)
    availability = tuple(min(share * unit.p_max_kw / most_kw, 1.0) for share in unit.availability)
    return unit.model_copy(update={"p_max_kw": most_kw, "availability": availability})


def _within_fuel(unit: Generator, scenario: Scenario) -> Generator:
    """No period can burn more than all the fuel."""
    most_kw = unit.fuel_by(scenario.periods) / scenario.period_hours
    return unit if unit.fuel_kwh is None else _capped(unit, most_kw)


def _lowered(unit: Source, **limits: float) -> Source:
    return unit.model_copy(update={key: min(getattr(unit, key), value) for key, value in limits.items()})


def _within_energy(unit: Storage, scenario: Scenario) -> Storage:
    """(20, 21): no period can more than fill or empty a battery."""
    range_kw = (unit.soc_max_kwh - unit.soc_min_kwh) / scenario.period_hours
    return _lowered(
        unit,
        charge_max_kw=range_kw / unit.charge_efficiency,
        discharge_max_kw=range_kw * unit.discharge_efficiency,
    )


class _Paths:
    """(26, 28, 29): the most power that any path from a site to a substation carries within the voltage
    limits, when the other kind of power flows against it."""

    def __init__(self, scenario: Scenario) -> None:
        self._network = network = scenario.network
        self._sites = [site.node for site in scenario.sites] + fixed_sites(scenario)
        boosts = sum(branch.boost_squared for branch in network.branches)
        self._span_ohm_kw = (network.v_max**2 - network.v_min**2 + boosts) / network.drop_per_ohm_kw

    def most_kw(self, against_kvar: float) -> float:
        return (self._span_ohm_kw + self._all_ohm("x_ohm") * against_kvar) / self._least_ohm("r_ohm")

    def most_kvar(self, against_kw: float) -> float:
        return (self._span_ohm_kw + self._all_ohm("r_ohm") * against_kw) / self._least_ohm("x_ohm")

    def _all_ohm(self, impedance: str) -> float:
        return sum(getattr(branch, impedance) for branch in self._network.branches)

    def _least_ohm(self, impedance: str) -> float:
        """No such path has less, unless it has none."""
        substations = {substation.node for substation in self._network.substations}
        edges = [(b.from_node, b.to_node, getattr(b, impedance)) for b in self._network.branches]
        graph = nx.MultiGraph()
        graph.add_nodes_from(substations)
        graph.add_weighted_edges_from(edges)
        shortest = nx.multi_source_dijkstra_path_length(graph, substations) if substations else {}
        least_branch = min((ohm for _, _, ohm in edges if ohm), default=math.inf)
        away = [site for site in self._sites if site in shortest and site not in substations]
        return min((shortest[site] or least_branch for site in away), default=math.inf)

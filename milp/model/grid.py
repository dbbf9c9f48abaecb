"""The feeder as the model sees it: loads, topology, and the ranges and scales that follow from the data."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np

from ...core.model.plan import Period
from ...core.model.scenario import Scenario, Storage
from .bridges import bridge_steps
from .flow_limits import APOTHEM, DIRECTIONS, FACES, flow_limits
from .phases import PhaseZones
from .source_limits import output_max_kw, possible_sources, usable_sources
from .template import Template
from .topology import contract
from .visible import NOTHING, Visible

_STEPS_IN_TOTAL_POWER = 1e6
_CLEARLY = 1e-6  # a load exceeds a rating only by more than this share, which rounding cannot cause


class Grid:
    """Arrays have a row per load and a column per period. `sites` include the nodes of fixed sources.

    Generators that are not controllable are left out of `sources` and `sites`, as no plan counts on them.
    """

    def __init__(
        self,
        scenario: Scenario,
        sites: Sequence[str],
        repairable: Collection[str],
        visible: Visible = NOTHING,
    ) -> None:
        self.scenario, self.visible = scenario, visible
        self.sites, self.yards = tuple(sites), frozenset(scenario.yards)
        self.topology = contract(scenario, sites, repairable, visible.branches)
        self.loads = tuple(node for node in scenario.network.nodes if node.p_kw or node.q_kvar)
        self.profile = np.array([scenario.profile_of(node) for node in self.loads]).reshape(
            -1, scenario.periods
        )
        self.demand_kw = np.array([node.p_kw for node in self.loads])[:, None] * self.profile
        self.worth = np.array([node.weight for node in self.loads])[:, None] * self.demand_kw  # (30)
        self.valued = [index for index, node in enumerate(self.loads) if node.value is not None]
        for index in self.valued:
            self.worth[index] = scenario.worth_of(self.loads[index])
        demand_kvar = np.array([node.q_kvar for node in self.loads]) @ self.profile
        peak = float(self.demand_kw.sum(axis=0).max()), float(demand_kvar.max())
        self.sources = possible_sources(scenario) if visible.outputs else usable_sources(scenario, *peak)

    @cached_property
    def flow_limits(self) -> dict[str, np.ndarray]:
        """The most that each branch's flow can reach in each direction of the (P, Q) plane."""
        return flow_limits(self.scenario, self.topology, self.sites, self.sources)

    @cached_property
    def fits(self) -> np.ndarray:
        """Whether each load, by itself, is within its lateral's ratings (27) in each period, and stays so if
        it cannot be dropped (23)."""
        rating_kva: dict[str, float] = {}
        for node, (parent, branch) in reversed(self.topology.laterals.items()):
            rating_kva[node] = min(rating_kva.get(parent, math.inf), branch.s_max_kva or math.inf)
        listed = np.array([(node.p_kw, node.q_kvar) for node in self.loads]).reshape(-1, 2)
        needed_kva = (listed @ DIRECTIONS[:FACES].T).max(axis=1, keepdims=True) / APOTHEM * self.profile
        room_kva = np.array([rating_kva.get(node.id, math.inf) for node in self.loads])[:, None]
        fits = needed_kva <= room_kva * (1 + _CLEARLY)
        return fits if self.scenario.may_shed else np.logical_and.accumulate(fits[:, ::-1], axis=1)[:, ::-1]

    @cached_property
    def load_number(self) -> dict[str, int]:
        """Each load's row."""
        return {load.id: number for number, load in enumerate(self.loads)}

    def served_in(self, periods: Sequence[Period]) -> np.ndarray:
        """Whether each load is served in each period. It is dark in those that follow the given ones."""
        served, first = np.zeros(self.worth.shape, bool), 0
        for names, run in groupby(period.served for period in periods):
            stop = first + len(list(run))
            served[[self.load_number[name] for name in names if name in self.load_number], first:stop] = True
            first = stop
        return served

    @cached_property
    def template(self) -> Template:
        """The electrical rows of a period."""
        limits = self.flow_limits
        fleet = sum(map(output_max_kw, self.sources)), sum(unit.q_max_kvar for unit in self.sources)
        steps = bridge_steps(self.scenario.network, self.topology, limits, fleet)
        return Template(self.scenario.network, self.topology, self.loads, self.sites, limits, steps)

    @cached_property
    def phase_zones(self) -> PhaseZones | None:
        """The rows of phases, if some branch lacks one."""
        has_phases = self.scenario.network.has_phases
        return PhaseZones(self.scenario, self.topology, self.loads) if has_phases else None

    @cached_property
    def power_step_kw(self) -> float:
        """The step in which CP-SAT counts power: a power of ten near a millionth of all the power in play."""
        demand = np.array([node.p_kw + node.q_kvar for node in self.loads]) @ self.profile
        fleet = sum(output_max_kw(unit) + unit.q_max_kvar for unit in self.sources)
        fleet += sum(unit.charge_max_kw for unit in self.sources if isinstance(unit, Storage))
        return 10.0 ** math.ceil(math.log10(max(demand.max() + fleet, 1e-3) / _STEPS_IN_TOTAL_POWER))

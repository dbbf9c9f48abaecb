"""What is known before a storm is played: everything but its damage."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core import Network, Scenario, load_network
from ...core.files.writing import StrPath
from ...core.model.records import FrozenDict
from ...core.model.scenario import Travel
from ...core.storms.exposure import fault_exposure
from ...core.storms.geography import Geography
from ...core.storms.sections import sections_of
from ...sim.arrays import Arrays, build_arrays
from ...sim.dispatch.dispatcher import Dispatcher, new_dispatcher
from ...sim.hidden.knowledge import NO_BRANCH, Knowledge
from ...sim.jit.pack import Floats
from ...sim.state import State, initial_state
from ...sim.wiring import wiring_of
from .prior import Prior

_BELIEVED_NAME = "believed"  # a storm's own name may hold its seed


class Survey:
    """What follows from a network's wiring, and so serves all its storms."""

    def __init__(self, network: Network) -> None:
        self._network, self._nodes = network, [node.id for node in network.nodes]
        self.wiring = wiring_of(network)
        self.branches = tuple(self.wiring.branch_index)
        self.node_section, self.patrol_branch = (np.array(part, np.int32) for part in sections_of(network))
        self.patrol_points = tuple(self.branches[branch] for branch in self.patrol_branch)

    def fits(self, network: Network) -> bool:
        """Whether that network differs from the surveyed one in its loads at most."""
        own = self._network
        is_wired_alike = (network.branches, network.substations) == (own.branches, own.substations)
        return is_wired_alike and [node.id for node in network.nodes] == self._nodes

    @cached_property
    def fault_share(self) -> Floats:
        """Each branch's share of all faults, as the storm generator draws them."""
        exposure = fault_exposure(self._network)
        weights = np.exp(exposure - exposure.max(initial=-np.inf))
        return weights / weights.sum()

    @cached_property
    def geography(self) -> Geography:
        """Where the branches lie."""
        return Geography.of(self._network)


def patrol_points(network: Network | StrPath) -> tuple[str, ...]:
    """For each section of a network, the branch to which a patrol drives."""
    return Survey(load_network(network)).patrol_points


class Belief(NamedTuple):
    """The packs that change as an episode is played, in the order that the kernels take them."""

    arrays: Arrays
    state: State
    dispatcher: Dispatcher
    known: Knowledge

    def copy(self) -> "Belief":
        """An independent belief with the same contents."""
        return Belief(self.arrays.copy(), self.state.copy(), self.dispatcher.copy(), self.known.copy())


class Stage(NamedTuple):
    """`calm` is the scenario without its damage, and `start` the belief before anything is found."""

    calm: Scenario
    survey: Survey
    patrol_points: tuple[str, ...]
    start: Belief


def set_stage(
    scenario: Scenario,
    survey: Survey,
    prior: Prior,
    fault_slots: int,
    expected_faults: float,
    trusts_estimates: bool,
) -> Stage:
    """With hidden damage, the stage is the same whatever the scenario's faults are."""
    calm = _without_damage(scenario, prior.hidden)
    points = survey.patrol_points if prior.has_patrols and scenario.crews else ()
    arrays = build_arrays(calm, free_slots=fault_slots, patrol_points=len(points))
    sizes = {name: getattr(arrays, name) for name in ("nodes", "branches", "crew_places", "source_places")}
    sizes |= {"entry_places": 2 * arrays.branches + arrays.substations + arrays.sources}
    known = Knowledge(sizes | {"sections": len(survey.patrol_points)})
    known.isolates_by_switches = scenario.isolation != "branch"
    known.node_section, known.strongest_first = survey.node_section, survey.wiring.strongest_first
    known.place_branch.fill(NO_BRANCH)
    known.place_branch[fault_slots : arrays.crew_targets] = survey.patrol_branch[: len(points)]
    known.repair_uncertainty = prior.repair_uncertainty
    known.mean_delay_periods = prior.travel_delay_hours / scenario.period_hours
    if known.mean_delay_periods:
        arrays.may_delay_crew[fault_slots : arrays.crew_targets] = arrays.may_delay_source[: arrays.sites] = (
            True
        )
    if prior.hidden:
        known.prior_chance = np.minimum(expected_faults * survey.fault_share, 1)
        known.call_in_chance = prior.call_in_chance(scenario.period_hours)
        arrays.is_untested.fill(True)
        for outage in scenario.outages:  # such a branch cannot be damaged too
            arrays.is_untested[survey.wiring.branch_index[outage.branch]] = False
        arrays.untested = arrays.branches - len(scenario.outages)
    elif scenario.handover:  # its switches are preferred as they stand, and faults stand open
        arrays.preferred_closed[[survey.wiring.branch_index[fault.branch] for fault in scenario.damage]] = (
            False
        )
    start = Belief(arrays, initial_state(arrays), new_dispatcher(calm, arrays, trusts_estimates), known)
    return Stage(calm, survey, points, start)


def _without_damage(scenario: Scenario, is_hidden: bool) -> Scenario:
    if not is_hidden:
        return scenario.model_copy(update={"damage": ()})
    depots = scenario.depots  # the table's other rows would tell which branches are damaged
    rows = {a: FrozenDict({b: scenario.crew_travel(a, b) for b in depots if b != a}) for a in depots}
    travel = Travel.model_construct(crews=FrozenDict(rows), sources=scenario.travel.sources)
    return scenario.model_copy(update={"damage": (), "name": _BELIEVED_NAME, "travel": travel, "format": 1})

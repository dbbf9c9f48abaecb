"""A *world* is a storm with all its hidden truth: the real one, or one that a look-ahead supposes.

The kernels play a *belief*, which starts without damage, and gains what they reveal from the world's `Truth`.
A `Scenario` is made from either only on request, because that takes far longer than a step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core import Restriction, Scenario
from ...core.model.records import LARGEST_COUNT, FrozenDict
from ...core.model.scenario import Damage, Travel, format_of
from ...core.model.shortest_travel import travel_matrix
from ...sim.arrays import NEVER, Arrays, build_arrays
from ...sim.dispatch.dispatcher import Dispatcher, new_dispatcher
from ...sim.hidden.knowledge import NO_BRANCH, Knowledge, Truth
from ...sim.jit.pack import Ints
from ...sim.state import State, initial_state
from ..repair_times import repair_table, with_repair_periods
from ..storms import ANONYMOUS, DAMAGE, DELAYS, REPAIR_TIMES, PreparedStorm
from .prior import Prior
from .survey import Survey

# The axes of a `Layout`, and the sizes in `Arrays` that they take.
_LAYOUT_AXES = {"loads": "nodes", "stands": "source_places"}
_LAYOUT_AXES |= {size: size for size in ("periods", "sites", "mobile_sources")}


class Belief(NamedTuple):
    """The packs that hold what is known, in the order that the kernels take them."""

    arrays: Arrays
    state: State
    dispatcher: Dispatcher
    known: Knowledge


@dataclass(eq=False)
class World(PreparedStorm):
    """`start` is the belief before anything is found. In a supposed world, `scenario` is `undamaged`."""

    start: Belief  # pyright: ignore[reportIncompatibleVariableOverride]
    undamaged: Scenario  # all that is known of the scenario beforehand
    survey: Survey
    patrol_points: tuple[str, ...]
    damage: tuple[Damage, ...]  # with the estimated repair times
    locations: tuple[str, ...]  # the ids of the rows of `truth.travel`
    truth: Truth

    @property
    def anonymous(self) -> "World":  # pyright: ignore[reportIncompatibleVariableOverride]
        """A supposed world, without the storm's name."""
        undamaged = self.undamaged.model_copy(update={"name": ANONYMOUS})
        return self.changed(scenario=undamaged, undamaged=undamaged)

    def known_damage(self, believed: Arrays) -> tuple[Damage, ...]:
        """The faults that have been found, in that order, with their estimated repair times."""
        found = self.truth.branch_fault[believed.fault_branch[: believed.faults]]
        return tuple(self.damage[fault] for fault in found.tolist())

    def believed_scenario(self, belief: Belief) -> Scenario:
        """The known faults in the order of their discovery, with the times that are known or estimated."""
        arrays, travel = belief.arrays, self.undamaged.travel
        if DAMAGE in self.hides or DELAYS in self.hides:
            places = self._known_places(belief)
            rows = list(places.values())
            travel = self._travel(list(places), arrays.crew_travel[np.ix_(rows, rows)], arrays.source_travel)
        repair_periods = belief.state.true_repair_periods[:, : arrays.faults]
        return _variant(self.undamaged, self.known_damage(arrays), travel, repair_periods)

    def realised_scenario(self) -> Scenario:
        """All the damage, with the true times of repairs and journeys."""
        truth, travel, depots = self.truth, self.scenario.travel, len(self.scenario.depots)
        if DELAYS in self.hides or (DAMAGE in self.hides and self.scenario is self.undamaged):
            branches = [self.survey.wiring.branch_index[name] for name in self.locations[depots:]]
            crews = _delayed(truth.travel, np.pad(truth.crew_delay[branches], (depots, 0)))
            sources = _delayed(self.arrays.source_travel, truth.source_delay)
            travel = self._travel(self.locations, crews, sources)
        return _variant(self.scenario, self.damage, travel, truth.repair_periods)

    def as_believed(self, belief: Belief, supposed: Sequence[Damage]) -> "World":
        """A world made of the belief alone and the `supposed` faults, with no delay but those seen so far."""
        arrays, state, _, known = belief
        found, places = self.known_damage(arrays), self._known_places(belief)
        rows = list(places.values())
        branches = known.place_branch[rows]
        seen = np.where(branches == NO_BRANCH, 0, known.crew_delay_seen[branches] if arrays.branches else 0)
        travel = _delayed(arrays.crew_travel[np.ix_(rows, rows)], -seen)
        if added := [fault.branch for fault in supposed if fault.branch not in places]:
            travel = _with_branches_nearby(self.survey, travel, branches, added)
        damage, locations = (*found, *supposed), (*places, *added)
        truth = _new_truth(self.undamaged, self.survey, self.arrays, damage, locations, travel)
        truth.repair_periods[:, : len(found)] = state.true_repair_periods[:, : len(found)]
        truth.crew_delay, truth.source_delay = known.crew_delay_seen, known.source_delay_seen
        return self.changed(scenario=self.undamaged, damage=damage, locations=locations, truth=truth)

    def changed(self, **changes: Any) -> "World":
        """What `dataclasses.replace` gives, but quicker. Every fork and most resets need one."""
        return World(**vars(self) | changes)

    def _known_places(self, belief: Belief) -> dict[str, int]:
        """The belief's number for each depot, known fault and patrol point."""
        first = belief.arrays.crew_targets
        places = {depot: first + number for number, depot in enumerate(self.scenario.depots)}
        for place, branch in enumerate(belief.known.place_branch.tolist()):
            if branch != NO_BRANCH:
                places.setdefault(self.survey.branches[branch], place)
        return places

    def _travel(self, locations: Sequence[str], crews: Ints, sources: Ints) -> Travel:
        places = self.scenario.source_places
        return Travel.model_construct(crews=_table(locations, crews), sources=_table(places, sources))


def real_world(
    scenario: Scenario, restriction: Restriction | None, survey: Survey, prior: Prior, fault_slots: int
) -> World:
    """The scenario's world, in which no fault is called in and everything takes its estimated time.

    With hidden damage, its `start` is the same whatever the scenario's faults are.
    """
    undamaged, index = _without_damage(scenario, prior.hidden), survey.wiring.branch_index
    points = survey.patrol_points if prior.has_patrols and scenario.crews else ()
    arrays = build_arrays(undamaged, restriction, free_slots=fault_slots, patrol_points=len(points))
    arrays.repair_allowed.fill(True)
    if restriction is not None:  # then no fault is hidden, so they take the slots in the scenario's order
        for row, crew in zip(arrays.repair_allowed, scenario.crews, strict=True):
            row[: len(scenario.damage)] = [restriction.allows_repair(crew, f.branch) for f in scenario.damage]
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
        arrays.may_delay_crew[fault_slots : arrays.crew_targets] = True
        arrays.may_delay_source[: arrays.sites] = True
    if prior.hidden:
        known.prior_chance = np.minimum((prior.expected_faults or 0) * survey.fault_share, 1)
        known.call_in_chance = prior.call_in_chance(scenario.period_hours)
        arrays.is_untested.fill(True)
        arrays.is_untested[[index[outage.branch] for outage in scenario.outages]] = False  # never damaged too
        arrays.untested = arrays.branches - len(scenario.outages)
    elif scenario.handover:  # its switches are preferred as they stand, and faults stand open
        arrays.preferred_closed[[index[fault.branch] for fault in scenario.damage]] = False
    dispatcher = new_dispatcher(undamaged, arrays, trusts_estimates=REPAIR_TIMES not in prior.hides)
    start = Belief(arrays, initial_state(arrays), dispatcher, known)
    locations = tuple(dict.fromkeys((*scenario.crew_places, *points)))
    travel = np.minimum(travel_matrix(locations, scenario.travel.crews), NEVER)
    truth = _new_truth(scenario, survey, arrays, scenario.damage, locations, travel)
    prepared = scenario, restriction, arrays, start, prior.hides, None
    return World(*prepared, undamaged, survey, points, scenario.damage, locations, truth)


def empty_truth(arrays: Arrays, faults: int, locations: int, has_layout: bool = False) -> Truth:
    """A truth whose faults have yet to be placed, and are never called in."""
    sizes = {"faults": faults, "locations": locations, "branches": arrays.branches, "crews": arrays.crews}
    for axis, size in _LAYOUT_AXES.items():
        sizes[axis] = getattr(arrays, size) if has_layout else 0
    truth = Truth(sizes | {"source_places": arrays.source_places})
    truth.branch_fault.fill(-1)
    truth.call_in.fill(NEVER)
    return truth


def _new_truth(
    scenario: Scenario,
    survey: Survey,
    arrays: Arrays,
    damage: tuple[Damage, ...],
    locations: Sequence[str],
    travel: Ints,
) -> Truth:
    index, depots = survey.wiring.branch_index, len(scenario.depots)
    truth = empty_truth(arrays, len(damage), len(locations))
    truth.fault_branch[:] = [index[fault.branch] for fault in damage]
    truth.branch_fault[truth.fault_branch] = range(len(damage))
    truth.resources[:] = [fault.resources for fault in damage]
    truth.workable_from[:] = [fault.available_from - 1 for fault in damage]
    truth.repair_periods = truth.estimated_periods = repair_table(scenario, damage)
    truth.travel = travel
    truth.branch_location[[index[name] for name in locations[depots:]]] = range(depots, len(locations))
    return truth


def _without_damage(scenario: Scenario, is_hidden: bool) -> Scenario:
    if not is_hidden:
        return scenario.model_copy(update={"damage": ()})
    depots = scenario.depots  # the table's other rows would tell which branches are damaged
    rows = {a: FrozenDict({b: scenario.crew_travel(a, b) for b in depots if b != a}) for a in depots}
    travel = Travel.model_construct(crews=FrozenDict(rows), sources=scenario.travel.sources)
    return scenario.model_copy(update={"damage": (), "name": ANONYMOUS, "travel": travel, "format": 1})


def _variant(
    scenario: Scenario, damage: tuple[Damage, ...], travel: Travel, repair_periods: Ints
) -> Scenario:
    scenario = scenario.model_copy(update={"damage": damage, "travel": travel})
    return with_repair_periods(scenario.model_copy(update={"format": format_of(scenario)}), repair_periods)


def _table(places: Sequence[str], times: Ints) -> FrozenDict[str, FrozenDict[str, int | None]]:
    """Travel times as a scenario holds them, with None where no way leads."""
    rows = {}
    for origin, row in zip(places, times.tolist(), strict=True):
        pairs = zip(places, row, strict=True)
        rows[origin] = FrozenDict(
            {to: None if n >= NEVER else min(n, LARGEST_COUNT) for to, n in pairs if to != origin}
        )
    return FrozenDict(rows)


def _delayed(travel: Ints, delay: Ints) -> Ints:
    """A table with each destination's delay added to every journey there. No detour becomes a short cut."""
    is_journey = (travel < NEVER) & ~np.eye(len(travel), dtype=bool)
    return travel + is_journey * delay


def _with_branches_nearby(survey: Survey, travel: Ints, branches: Ints, added: Sequence[str]) -> Ints:
    """A table with rows for supposed faults, whose travel times nobody knows.

    Each copies the nearest branch in the table, or else the first depot. No journey takes less than a period.
    """
    old, points = len(travel), survey.geography.branches
    if not old:
        return np.zeros((len(added), len(added)), np.int32)  # there is no depot, and so no crew
    new_points = points[[survey.wiring.branch_index[name] for name in added]]
    distances = survey.geography.distances(new_points, points[branches])
    rows = np.concatenate([np.arange(old), np.where(branches == NO_BRANCH, np.inf, distances).argmin(axis=1)])
    larger = np.maximum(travel[np.ix_(rows, rows)], 1)
    larger[:old, :old] = travel
    np.fill_diagonal(larger, 0)
    return larger

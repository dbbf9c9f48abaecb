"""The world in which an episode is played: the real storm, or one that a look-ahead supposes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import Scenario
from ...core.model.scenario import Damage
from ...core.model.shortest_travel import travel_matrix
from ...sim.arrays import NEVER
from ...sim.hidden.knowledge import NO_BRANCH, Truth
from ...sim.jit.pack import Ints
from ..episodes import repair_factors, scaled_periods
from .prior import delays, waits
from .stage import Belief, Stage


class World(NamedTuple):
    """`damage` has the estimated repair times, and `stops` names the rows of `truth.travel`."""

    damage: tuple[Damage, ...]
    stops: tuple[str, ...]
    truth: Truth
    scenario: Scenario | None  # None if the world is only supposed


class SetStorm(NamedTuple):
    """What an episode is played on."""

    stage: Stage
    world: World

    @property
    def start(self) -> Belief:
        """The belief from which the kernel begins."""
        return self.stage.start

    @property
    def truth(self) -> Truth:
        """What the kernel reveals."""
        return self.world.truth


def real_world(stage: Stage, scenario: Scenario) -> World:
    """The scenario's world, in which no fault is called in and everything takes its estimated time."""
    stops = tuple(dict.fromkeys((*scenario.crew_places, *stage.patrol_points)))
    travel = np.minimum(travel_matrix(stops, scenario.travel.crews), NEVER)
    return World(scenario.damage, stops, _new_truth(stage, scenario.damage, stops, travel), scenario)


def with_draws(world: World, stage: Stage, rng: np.random.Generator) -> World:
    """The world with call-ins, delays and repair times drawn from the prior."""
    truth = world.truth.copy()
    draw_uncertainty(truth.buffer.view(truth.record_type()), stage.start, rng)
    return world._replace(truth=truth)


def draw_uncertainty(truths: np.ndarray, start: Belief, rng: np.random.Generator) -> None:
    """Draw them into the records of several truths.

    Each is drawn for every branch, so that what happens at one does not depend on the damage elsewhere.
    """
    arrays, known, count = start.arrays, start.known, len(truths)
    shape, at_faults = (count, arrays.branches), (np.arange(count)[:, None], truths["fault_branch"])
    if known.call_in_chance:
        truths["call_in"] = 1 + waits(rng.random(shape)[at_faults], known.call_in_chance)
    if mean := known.mean_delay_periods:
        truths["crew_delay"] = delays(rng.random(shape), mean, arrays.periods)
        truths["source_delay"][:, : arrays.sites] = delays(
            rng.random((count, arrays.sites)), mean, arrays.periods
        )
    if known.repair_uncertainty:
        factors = repair_factors(rng, known.repair_uncertainty, shape)[at_faults]
        truths["repair_periods"] = scaled_periods(truths["estimated_periods"], factors[:, None])


def known_damage(world: World, belief: Belief) -> tuple[Damage, ...]:
    """The faults that have been found, in that order, with their estimated repair times."""
    found = belief.arrays.fault_branch[: belief.arrays.faults]
    return tuple(world.damage[fault] for fault in world.truth.branch_fault[found].tolist())


def believed_stops(stage: Stage, belief: Belief) -> dict[str, int]:
    """The belief's place for each depot, known fault and patrol point."""
    names, first = stage.survey.branches, belief.arrays.crew_targets
    stops = {depot: first + number for number, depot in enumerate(stage.calm.depots)}
    for place, branch in enumerate(belief.known.place_branch.tolist()):
        if branch != NO_BRANCH:
            stops.setdefault(names[branch], place)
    return stops


def supposed_world(
    stage: Stage, belief: Belief, found: Sequence[Damage], supposed: Sequence[Damage]
) -> World:
    """A world made of the belief alone, with further faults, and with no delay but those seen."""
    arrays, state, _, known = belief
    stops = believed_stops(stage, belief)
    places = list(stops.values())
    branches = known.place_branch[places]
    seen = np.where(branches == NO_BRANCH, 0, known.crew_delay_seen[branches] if arrays.branches else 0)
    travel = delayed(arrays.crew_travel[np.ix_(places, places)], -seen)
    added = [fault.branch for fault in supposed if fault.branch not in stops]
    if added:
        travel = _with_stops_nearby(stage, travel, branches, added)
    damage, names = (*found, *supposed), (*stops, *added)
    truth = _new_truth(stage, damage, names, travel)
    truth.repair_periods[:, : len(found)] = state.true_repair_periods[:, : len(found)]
    truth.crew_delay, truth.source_delay = known.crew_delay_seen, known.source_delay_seen
    return World(damage, names, truth, None)


def delayed(travel: Ints, delay: Ints) -> Ints:
    """A table with each destination's delay added. That keeps the triangle inequality."""
    is_journey = (travel < NEVER) & ~np.eye(len(travel), dtype=bool)
    return travel + is_journey * delay


def _with_stops_nearby(stage: Stage, travel: Ints, branches: Ints, added: Sequence[str]) -> Ints:
    """Each added branch is as far from everything as the nearest branch in the table, or else the first
    depot, and at least one period."""
    old, survey = len(travel), stage.survey
    if not old:
        return np.zeros((len(added), len(added)), np.int32)  # there is no depot, and so no crew
    points = survey.geography.branches
    distances = survey.geography.distances(
        points[[survey.wiring.branch_index[b] for b in added]], points[branches]
    )
    rows = np.concatenate([np.arange(old), np.where(branches == NO_BRANCH, np.inf, distances).argmin(axis=1)])
    larger = np.maximum(travel[np.ix_(rows, rows)], 1)
    larger[:old, :old] = travel
    np.fill_diagonal(larger, 0)
    return larger


def empty_truth(stage: Stage, faults: int, stops: int, has_layout: bool = False) -> Truth:
    """A truth whose faults have yet to be placed, and are never called in."""
    arrays = stage.start.arrays
    layout = {name: getattr(arrays, name) for name in ("periods", "sites", "mobile_sources")}
    layout |= {"loads": arrays.nodes, "stands": arrays.source_places}
    sizes = {name: getattr(arrays, name) for name in ("branches", "crews", "source_places")}
    truth = Truth(sizes | {"faults": faults, "stops": stops} | {k: n * has_layout for k, n in layout.items()})
    truth.branch_fault.fill(-1)
    truth.call_in.fill(NEVER)
    return truth


def _new_truth(stage: Stage, damage: Sequence[Damage], stops: Sequence[str], travel: Ints) -> Truth:
    index, depots = stage.survey.wiring.branch_index, len(stage.calm.depots)
    truth = empty_truth(stage, len(damage), len(stops))
    truth.fault_branch[:] = [index[fault.branch] for fault in damage]
    truth.branch_fault[truth.fault_branch] = range(len(damage))
    truth.resources[:] = [fault.resources for fault in damage]
    truth.workable_from[:] = [fault.available_from - 1 for fault in damage]
    for row, crew in zip(truth.estimated_periods, stage.calm.crews, strict=True):
        row[:] = [fault.periods_for(crew.id) for fault in damage]
    truth.repair_periods, truth.travel = truth.estimated_periods, travel
    truth.branch_stop[[index[stop] for stop in stops[depots:]]] = range(depots, len(stops))
    return truth

"""A belief or a world as an ordinary `Scenario`, built only when it is asked for."""

from collections.abc import Sequence

import numpy as np

from ...core import Scenario
from ...core.model.records import LARGEST_COUNT, FrozenDict
from ...core.model.scenario import Travel, format_of
from ...sim.arrays import NEVER
from ...sim.jit.pack import Ints
from ..episodes import with_repair_periods
from .prior import Prior
from .stage import Belief, Stage
from .world import World, believed_stops, delayed, known_damage


def believed_scenario(stage: Stage, prior: Prior, world: World, belief: Belief) -> Scenario:
    """The known faults in the order of their discovery, with the times that are known or estimated."""
    arrays, scenario = belief.arrays, stage.calm.model_copy(update={"damage": known_damage(world, belief)})
    if prior.hidden or prior.travel_delay_hours:
        stops = believed_stops(stage, belief)
        places = list(stops.values())
        scenario = _with_travel(
            scenario, list(stops), arrays.crew_travel[np.ix_(places, places)], arrays.source_travel
        )
    return _with_times(scenario, belief.state.true_repair_periods[:, : arrays.faults])


def realised_scenario(stage: Stage, prior: Prior, world: World) -> Scenario:
    """All the damage, with the true times of repairs and journeys."""
    truth, scenario = world.truth, world.scenario or stage.calm.model_copy(update={"damage": world.damage})
    if prior.travel_delay_hours or (prior.hidden and world.scenario is None):
        depots, index = len(scenario.depots), stage.survey.wiring.branch_index
        delay = np.array(
            [0] * depots + [truth.crew_delay[index[stop]] for stop in world.stops[depots:]], np.int32
        )
        sources = delayed(stage.start.arrays.source_travel, truth.source_delay)
        scenario = _with_travel(scenario, world.stops, delayed(truth.travel, delay), sources)
    return _with_times(scenario, truth.repair_periods)


def _with_times(scenario: Scenario, repair_periods: Ints) -> Scenario:
    return with_repair_periods(scenario.model_copy(update={"format": format_of(scenario)}), repair_periods)


def _with_travel(scenario: Scenario, stops: Sequence[str], crews: Ints, sources: Ints) -> Scenario:
    travel = Travel.model_construct(
        crews=_table(stops, crews), sources=_table(scenario.source_places, sources)
    )
    return scenario.model_copy(update={"travel": travel})


def _table(places: Sequence[str], times: Ints) -> FrozenDict[str, FrozenDict[str, int | None]]:
    return FrozenDict(
        {
            origin: FrozenDict(
                {
                    to: None if n >= NEVER else min(n, LARGEST_COUNT)
                    for to, n in zip(places, row, strict=True)
                    if to != origin
                }
            )
            for origin, row in zip(places, times.tolist(), strict=True)
        }
    )

"""Many storms for one utility: a scenario's feeder, fleet, depots, sites and weights, with new damage."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from ..errors import InputError
from ..files.writing import StrPath
from ..loading import load_scenario
from ..model.scenario import Damage, Scenario
from ..runtime.arguments import require_count, require_number
from .generator import StormGenerator
from .sampling import random_integers
from .travel_estimates import TravelEstimator


class DamageGenerator:
    """Storms that differ from a scenario only in their damage.

    - `scenario`: a `Scenario`, its file or a bundled name.
    - `faults`: the number of damaged branches; by default as many as the scenario has. Each takes the repair
      time, resources and `available_from` of one of the scenario's own, drawn at random.
    - `clusters`, `cluster_radius`, `split`, `patrols`: as for `StormGenerator`.
    - `depots`, `max_travel_periods`: the node of any depot, and the time to cross the feeder. By default both
      are fitted to the scenario's travel times. They serve only for journeys that those leave out.
    """

    def __init__(
        self,
        scenario: Scenario | StrPath,
        faults: int | None = None,
        *,
        clusters: int = 0,
        cluster_radius: float = StormGenerator.cluster_radius,
        split: Literal["any", "train", "test"] = "any",
        patrols: bool = False,
        depots: Mapping[str, str] | None = None,
        max_travel_periods: float | None = None,
    ) -> None:
        self.scenario = scenario = load_scenario(scenario)
        if scenario.handover:
            raise InputError(
                f"{scenario.name}: carries on from another storm. Give the scenario from before that."
            )
        if faults is None and not scenario.damage:
            raise InputError(f"{scenario.name}: has no damage to go by. Give the number of `faults`.")
        if max_travel_periods is not None:
            require_number("max_travel_periods", max_travel_periods, least=0)
        self.faults = len(scenario.damage) if faults is None else faults
        no_fleet: dict[str, Any] = dict.fromkeys(("crews", "generators", "storage", "sites"), 0)
        self._storms = StormGenerator(
            scenario,
            self.faults,
            clusters=clusters,
            cluster_radius=cluster_radius,
            periods=scenario.periods,
            outages=len(scenario.outages),
            split=split,
            patrols=patrols,
            **no_fleet,
        )
        terrain, out = self._storms._terrain, {outage.branch for outage in scenario.outages}
        self._branches = [branch.id for branch in scenario.network.branches]
        terrain.fault_exposure[[name in out for name in self._branches]] = -np.inf
        nodes = {str(depot): str(node) for depot, node in (depots or {}).items()}
        self.travel = TravelEstimator(scenario, nodes, max_travel_periods)
        self.patrol_points = [self._branches[branch] for branch in terrain.patrol_points]

    def draw(self, seed: int) -> Scenario:
        """The storm with this seed. Equal settings and seeds give equal storms."""
        scenario, streams = self.scenario, partial(self._storms._stream, require_count("seed", seed, least=0))
        layout = self._storms._terrain.draw(streams, 1).row(0)
        if scenario.damage:
            numbers = random_integers(streams("repairs"), len(scenario.damage), self.faults) - 1
            like = [scenario.damage[number] for number in numbers]
        else:
            drawn = zip(layout.repair_periods.tolist(), layout.resources.tolist(), strict=True)
            like = [Damage(branch="any", repair_periods=periods, resources=used) for periods, used in drawn]
        branches = (self._branches[branch] for branch in layout.damaged)
        damage = tuple(
            fault.model_copy(update={"branch": b}) for fault, b in zip(like, branches, strict=True)
        )
        storm = scenario.model_copy(update={"name": f"{scenario.name}-{seed}", "damage": damage})
        return load_scenario(self.travel.completed(storm, also=self.patrol_points))

    def __call__(self, seed: int) -> Scenario:
        return self.draw(seed)

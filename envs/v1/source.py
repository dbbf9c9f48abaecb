"""How Dispatch-v1 prepares its storms: as worlds, with sizes that hold them all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core import InputError, Restriction, Scenario, StormGenerator, load_scenario
from ...core.errors import suggest
from ...core.model.consistency import network_problems
from ...core.model.shortest_travel import shortest_times, travel_matrix
from ...core.runtime.arguments import require_count
from ...core.runtime.memory import require_bytes, require_memory
from ...sim.hidden.view import Sizes
from ..repair_times import stated_periods, true_repair_table
from ..storms import Family, Generate, StormSource, as_function
from .fresh import FreshStorm, FreshStorms
from .prior import Prior, draw_uncertainty
from .realisation import Realisation, as_realisation, realise
from .survey import Survey
from .world import World, real_world

# With hidden damage, the room for faults and the number to expect must not follow from the true faults.
# These stand in where no `StormGenerator` states the number.
_FAULT_SLOTS, _DAMAGED_SHARE = 64, 0.1
_BYTES_PER_ROW, _BYTES_PER_JOURNEY = 400, 16  # of an observation with its space, and of the travel tables


class WorldSource(StormSource):
    """A source whose storms may differ in size, and hide more than repair times."""

    def __init__(
        self,
        scenario: Any,
        generator: Any,
        prior: Prior,
        sizes: Mapping[str, int] | None,
        realised: Any,
        realisation: Realisation | Mapping[str, Any] | None,
        preprocess: bool | Restriction,
        storm_pool: int | None,
    ) -> None:
        scenarios, generators = _listed(scenario), _listed(generator)
        if not scenarios and not generators:
            raise InputError("give `scenario`, such as scenario='lei-33', or `generator`, or lists of them.")
        if (realised is not None or realisation is not None) and (generators or len(scenarios) > 1):
            raise InputError("`realised` and `realisation` fit one storm. Give them with one `scenario`.")
        if prior.hidden and preprocess:
            raise InputError("hidden damage allows no preprocessing, which would tell of it. Leave one out.")
        functions = [_with_patrols(as_function(each), prior) for each in generators]
        super().__init__(scenarios, functions, preprocess, storm_pool)
        self._prior = replace(prior, has_true_times=realised is not None)
        self._surveys = {family: Survey(family.first.network) for family in self.families}
        self.sizes = self._sizes({} if sizes is None else sizes)
        self._priors = {family: self._prior_of(family) for family in self.families}
        self._realisation = _explicit(self.families[0].first, realised, realisation)
        self._fresh: dict[Family, FreshStorms] = {}
        # Fresh storms are drawn several at a time. These are the latest that this random generator gave.
        self._rng: np.random.Generator | None = None
        self._latest: dict[Family, FreshStorm] = {}

    def prepare_first(self) -> None:
        super().prepare_first()
        for family in self.families if not (self._pool_size or self._preprocess) else ():
            if (generator := _stock_generator(family)) and generator._differs_only_in_layout:
                self._fresh[family] = FreshStorms(generator, family.kept[0], partial(self._world_of, family))

    def _draw_from(self, family: Family, rng: np.random.Generator, seed: int | None) -> World | FreshStorm:
        fresh, has_draws = self._fresh.get(family), self._prior.has_draws
        if fresh and seed is not None:
            return fresh.draw(_separate_stream(rng) if has_draws else rng, seed)
        if fresh:
            if rng is not self._rng:  # the environment was seeded again, so what was drawn ahead is void
                self._rng, self._latest = rng, {}
            latest = self._latest.get(family)
            self._latest[family] = (latest and latest.following()) or fresh.draw(_separate_stream(rng), None)
            return self._latest[family]
        world = super()._draw_from(family, rng, seed)
        if not has_draws or self._realisation is not None:
            return world
        truth = world.truth.copy()
        records = truth.buffer.view(truth.record_type())
        draw_uncertainty(records, world.arrays, world.start.known, _separate_stream(rng))
        return world.changed(truth=truth)

    def _keeps(self, family: Family, seed: int) -> bool:
        return seed == 0 or super()._keeps(family, seed)

    def _prepare(self, family: Family, scenario: Scenario, seed: int) -> World:
        needs_checks = not (seed and _stock_generator(family))  # whose storms are all like its first
        if needs_checks:
            if not self._surveys[family].fits(scenario.network):
                self._surveys[family] = Survey(scenario.network)
            self._require_playable(scenario, self._surveys[family])
        world = self._world_of(family, scenario)
        if needs_checks and world.patrol_points:
            _require_patrol_times(world)
        if self._realisation is not None:
            realise(world, world.start, self._realisation)
        return world

    def _world_of(self, family: Family, scenario: Scenario) -> World:
        restriction = self._restriction_of(scenario)
        return real_world(
            scenario, restriction, self._surveys[family], self._priors[family], self.sizes.faults
        )

    def _prior_of(self, family: Family) -> Prior:
        """The prior with a number of faults to expect, if it needs one."""
        if not self._prior.hidden or self._prior.expected_faults is not None:
            return self._prior
        generator = _stock_generator(family)
        guess = min(_DAMAGED_SHARE * len(family.first.network.branches), self.sizes.faults)
        return replace(self._prior, expected_faults=generator.faults if generator else guess)

    def _needs(self, scenario: Scenario, survey: Survey) -> Sizes:
        return Sizes(
            nodes=len(scenario.network.nodes),
            branches=len(survey.branches),
            faults=len(scenario.damage),
            sections=len(survey.patrol_points) * self._prior.has_patrols,
            sites=len(scenario.source_places),
            crews=len(scenario.crews),
            sources=len(scenario.mobile_sources),
        )

    def _sizes(self, given: Mapping[str, int]) -> Sizes:
        if not isinstance(given, Mapping):
            raise InputError(f"`sizes` is {given!r}. Give a mapping, such as {{'nodes': 123, 'faults': 20}}.")
        for key in given:
            if key not in Sizes._fields:
                raise InputError(f"`sizes` has the unknown key {key!r}. {suggest(key, Sizes._fields)}")
        needs = []
        for family, survey in self._surveys.items():
            need = self._needs(family.first, survey)
            is_secret = self._prior.hidden and not _stock_generator(family)
            needs.append(need._replace(faults=min(need.branches, _FAULT_SLOTS)) if is_secret else need)
        stated = {key: require_count(f"sizes[{key!r}]", size, least=0) for key, size in given.items()}
        sizes = Sizes(*map(max, zip(*needs, strict=True)))._replace(**stated)
        units, targets = sizes.crews + sizes.sources, sizes.faults + sizes.sections + sizes.sites
        needed = _BYTES_PER_ROW * (sum(sizes) + units * targets) + _BYTES_PER_JOURNEY * sizes.faults**2
        require_bytes(needed, f"an environment with `sizes` of {stated} is too large", "Give smaller ones")
        # Few libraries take an empty array.
        return sizes._replace(**{key: max(getattr(sizes, key), 1) for key in ("branches", "faults", "crews")})

    def _require_playable(self, scenario: Scenario, survey: Survey) -> None:
        require_memory(scenario, "play")
        for key, need, size in zip(Sizes._fields, self._needs(scenario, survey), self.sizes, strict=True):
            if need > size:
                raise InputError(
                    f"{scenario.name} has {need} {key}, but the environment has room for {size}. "
                    f"Give sizes={{{key!r}: {need}}} or more."
                )
        if not self._prior.hidden:
            return
        if scenario.handover:
            raise InputError(
                f"{scenario.name} has a `handover`, which tells of its damage. Give hidden=False."
            )
        for _, message in network_problems(scenario.network, {outage.branch for outage in scenario.outages}):
            raise InputError(f"{scenario.name}: with its damage hidden, {message}")


def _stock_generator(family: Family) -> StormGenerator | None:
    """The family's `StormGenerator`, unless it has a function or a subclass, which may draw anything."""
    owner = getattr(family.generate, "__self__", None)
    return owner if type(owner) is StormGenerator else None


def _separate_stream(rng: np.random.Generator) -> np.random.Generator:
    """A new random generator, seeded from this one.

    A storm generator that is given the environment's seed may produce the very same numbers as `rng`. The
    call-ins and delays would then be correlated with the damage.
    """
    return np.random.default_rng(rng.integers(2**63))


def _listed(given: Any) -> Sequence[Any]:
    return () if given is None else given if isinstance(given, list | tuple) else (given,)


def _with_patrols(generate: Generate, prior: Prior) -> Generate:
    """A `StormGenerator` is told to add the travel times to patrol points, if those are needed."""
    generator = getattr(generate, "__self__", None)
    if prior.has_patrols and isinstance(generator, StormGenerator) and not generator.patrols:
        return getattr(generator._with_patrols(), generate.__name__)
    return generate


def _explicit(
    scenario: Scenario, realised: Any, given: Realisation | Mapping[str, Any] | None
) -> Realisation | None:
    """The arguments `realised` and `realisation` as one."""
    if realised is None and given is None:
        return None
    realisation = as_realisation({} if given is None else given)
    if realisation.damage:
        raise InputError("realisation: `damage` is for fork(). Put the faults in the scenario.")
    if realised is None:
        return realisation
    if realisation.repair_periods:
        raise InputError("`realised` and `realisation` both give repair times. Leave one out.")
    times = zip(scenario.damage, true_repair_table(scenario, load_scenario(realised)).T, strict=True)
    stated = {fault.branch: stated_periods(scenario, own) for fault, own in times}
    return realisation.model_copy(update={"repair_periods": stated})


def _require_patrol_times(world: World) -> None:
    """A plan shows a patrol as time on the road, which must be at least the direct travel time (4)."""
    scenario, names = world.scenario, world.locations
    table, places = scenario.travel.crews, len(scenario.crew_places)
    listed = set(table).union(*table.values())
    if missing := [point for point in names[places:] if point not in listed]:
        raise InputError(
            f"{scenario.name}: travel.crews has no times to the patrol point {missing[0]!r}. "
            "Give patrols=False, or add the branches of gridmend.envs.v1.patrol_points(network), "
            "as `gridmend generate --patrols` does."
        )
    direct = travel_matrix(names, table)
    for a, b in np.argwhere(shortest_times(direct) < direct):
        raise InputError(
            f"{scenario.name}: travel.crews: the way from {names[a]!r} to {names[b]!r} is "
            "shorter by other places. With patrol points in the table, give shortest times, or patrols=False."
        )

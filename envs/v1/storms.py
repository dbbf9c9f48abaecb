"""Where Dispatch-v1's episodes come from: scenarios and generators, and the sizes that hold them all."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core import InputError, Scenario, StormGenerator, load_scenario
from ...core.errors import suggest
from ...core.model.consistency import network_problems
from ...core.model.shortest_travel import shortest_times, travel_matrix
from ...core.runtime.arguments import require_count
from ...core.runtime.memory import require_bytes, require_memory
from ...sim.hidden.view import Sizes
from ..episodes import as_function, drawn_scenario, stated_periods, true_times
from .fresh import FreshStorm, FreshStorms
from .prior import Prior
from .realisation import Realisation, as_realisation, realise
from .stage import Stage, Survey, set_stage
from .world import SetStorm, World, real_world, with_draws

# Where damage is hidden and no generator states its amount, neither may follow from the true faults.
_FAULT_SLOTS, _DAMAGED_SHARE = 64, 0.1
_BYTES_PER_ROW, _BYTES_PER_JOURNEY = 400, 16  # of an observation with its space, and of the travel tables


Storm = SetStorm | FreshStorm


class _Family:
    """The storms of one generator, or one scenario."""

    def __init__(self, generate: Callable[[int], Any] | None, first: Scenario) -> None:
        self.generate, self.first, self.survey = generate, first, Survey(first.network)
        owner = getattr(generate, "__self__", None)
        self.generator = owner if type(owner) is StormGenerator else None  # a subclass may draw anything
        self.stated_faults = self.generator and self.generator.faults
        self.kept: dict[int, SetStorm] = {}
        self.fresh: FreshStorms | None = None
        self.set_stage: Callable[[Scenario, Survey], Stage]  # once the environment's sizes are known

    def set_up(self, scenario: Scenario) -> SetStorm:
        """One of its scenarios, with nothing drawn yet."""
        stage = self.set_stage(scenario, self.survey)
        return SetStorm(stage, real_world(stage, scenario))


class Stock(NamedTuple):
    """What one environment has drawn ahead with that random generator."""

    rng: np.random.Generator | None
    latest: dict[int, FreshStorm]  # of each family; the rest of its draw comes next


class Storms:
    """Draws the stage and the world of each episode. The arguments are the environment's."""

    def __init__(
        self,
        scenario: Any,
        generator: Any,
        prior: Prior,
        sizes: Mapping[str, int] | None,
        realised: Any,
        realisation: Realisation | Mapping[str, Any] | None,
        storm_pool: int | None,
    ) -> None:
        scenarios, generators = _listed(scenario), _listed(generator)
        if not scenarios and not generators:
            raise InputError("give `scenario`, such as scenario='lei-33', or `generator`, or lists of them.")
        if storm_pool is not None and not generators:
            raise InputError("`storm_pool` goes with `generator`. Leave it out, or give a generator.")
        if (realised is not None or realisation is not None) and (generators or len(scenarios) > 1):
            raise InputError("`realised` and `realisation` fit one storm. Give them with one `scenario`.")
        self._prior = prior
        self._pool_size = 0 if storm_pool is None else require_count("storm_pool", storm_pool)
        self._families = [_Family(None, load_scenario(each)) for each in scenarios]
        for generate in (_with_patrols(as_function(each), prior) for each in generators):
            self._families.append(_Family(generate, drawn_scenario(generate, 0)))
        self.sizes = self._sizes({} if sizes is None else sizes)
        self._realisation = _explicit(self._families[0].first, realised, realisation)
        for family in self._families:
            family.set_stage = partial(
                set_stage,
                prior=prior,
                fault_slots=self.sizes.faults,
                expected_faults=self._expected_faults(family),
                trusts_estimates=not prior.repair_uncertainty and realised is None,
            )
            stage = self._storm(family, 0).stage  # so that errors come at once
            if family.generator and family.generator._differs_only_in_layout and storm_pool is None:
                family.fresh = FreshStorms(family.generator, stage, family.set_up)
        self.first = self._storm(self._families[0], 0)

    def draw(self, rng: np.random.Generator, seed: int | None, stock: Stock) -> Storm:
        """The next storm. A `seed` from `reset` chooses the scenario or generator, and is the generator's."""
        count = len(self._families)
        number = (int(rng.random() * count) if count > 1 else 0) if seed is None else seed % count
        family = self._families[number]
        if seed is None and family.fresh:
            latest = stock.latest.get(number)
            stock.latest[number] = (latest and latest.following()) or family.fresh.several(_apart_from(rng))
            return stock.latest[number]
        if seed is None:
            seed = int(rng.integers(self._pool_size or 2**63)) if family.generate else 0
        rng = _apart_from(rng) if self._prior.has_draws else rng
        if family.fresh:
            return family.fresh.of_seed(seed, rng)
        storm = self._storm(family, seed)
        if self._realisation is None and self._prior.has_draws:
            return SetStorm(storm.stage, with_draws(storm.world, storm.stage, rng))
        return storm

    def _storm(self, family: _Family, seed: int) -> SetStorm:
        seed = seed if family.generate else 0
        if seed in family.kept:
            return family.kept[seed]
        scenario = drawn_scenario(family.generate, seed) if family.generate and seed else family.first
        if not family.generator and not family.survey.fits(scenario.network):
            family.survey = Survey(scenario.network)
        is_new_kind = not family.generator or not seed  # a StormGenerator's storms are all alike
        if is_new_kind:
            self._require_playable(scenario, family.survey)
        stage, world = storm = family.set_up(scenario)
        if is_new_kind and stage.patrol_points:
            _require_patrol_times(scenario, world)
        if self._realisation is not None:
            realise(world, stage, stage.start, self._realisation)
        if seed < max(self._pool_size, 1):
            family.kept[seed] = storm
        return storm

    def _expected_faults(self, family: _Family) -> float:
        stated = (self._prior.expected_faults, family.stated_faults)
        guess = min(_DAMAGED_SHARE * len(family.survey.branches), self.sizes.faults)
        return next((count for count in stated if count is not None), guess)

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
        for family in self._families:
            need = self._needs(family.first, family.survey)
            is_secret = self._prior.hidden and family.stated_faults is None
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


def _apart_from(rng: np.random.Generator) -> np.random.Generator:
    """Another stream, since a generator with the same seed may have drawn its damage from this one's."""
    return np.random.default_rng(rng.integers(2**63))


def _listed(given: Any) -> Sequence[Any]:
    return () if given is None else given if isinstance(given, list | tuple) else (given,)


def _with_patrols(generate: Callable[[int], Any], prior: Prior) -> Callable[[int], Any]:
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
    times = zip(scenario.damage, true_times(scenario, load_scenario(realised)).T, strict=True)
    stated = {fault.branch: stated_periods(scenario, own) for fault, own in times}
    return realisation.model_copy(update={"repair_periods": stated})


def _require_patrol_times(scenario: Scenario, world: World) -> None:
    """A patrol is a detour in the plan, so it must never be a short cut (4)."""
    table, places = scenario.travel.crews, len(scenario.crew_places)
    listed = set(table).union(*table.values())
    if missing := [stop for stop in world.stops[places:] if stop not in listed]:
        raise InputError(
            f"{scenario.name}: travel.crews has no times to the patrol point {missing[0]!r}. "
            "Give patrols=False, or add the branches of gridmend.envs.v1.patrol_points(network), "
            "as `gridmend generate --patrols` does."
        )
    direct = travel_matrix(world.stops, table)
    for a, b in np.argwhere(shortest_times(direct) < direct):
        raise InputError(
            f"{scenario.name}: travel.crews: the way from {world.stops[a]!r} to {world.stops[b]!r} is "
            "shorter by other places. With patrol points in the table, give shortest times, or patrols=False."
        )

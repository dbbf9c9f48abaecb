"""Where the episodes of every environment come from: scenarios and generators, prepared as arrays."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..core import InputError, Restriction, Scenario, StormGenerator, load_scenario
from ..core.runtime.arguments import require_count
from ..core.runtime.memory import require_memory
from ..sim.arrays import Arrays, build_arrays
from ..sim.jit.pack import Ints, Pack
from ..sim.state import State, initial_state
from .repair_times import draw_repair_factors, scaled_periods

DAMAGE, DELAYS, REPAIR_TIMES = "damage", "travel delays", "repair times"  # what an environment can hide
ANONYMOUS = "believed"  # the name that a policy sees, since a storm's own name may hold its seed
_SIZES = ("periods", "nodes", "branches", "faults", "crews", "crew_places", "sites", "sources", "generators")
_SIZES += ("mobile_sources", "source_places")

Generate = Callable[[int], Any]


@dataclass(eq=False)
class PreparedStorm:
    """What stays the same throughout an episode. Its repair times are the estimates."""

    scenario: Scenario
    restriction: Restriction | None
    arrays: Arrays
    start: tuple[Pack, ...]  # the packs that change in an episode, as they are before it begins
    hides: tuple[str, ...]  # any of DAMAGE, DELAYS and REPAIR_TIMES
    seed: int | None  # that the generator was given, if `info` is to report it

    @cached_property
    def anonymous(self) -> Self:
        """The same storm, without the name and the seed from which what is hidden could be drawn again."""
        return replace(self, scenario=self.scenario.model_copy(update={"name": ANONYMOUS}), seed=None)


@dataclass(eq=False)
class Family:
    """The storms of one generator, or one fixed scenario. `first` is the storm of seed 0."""

    generate: Generate | None
    first: Scenario
    kept: dict[int, Any] = field(default_factory=dict)  # prepared storms, by seed


class StormSource:
    """Chooses each episode's storm, prepares it, and keeps those that will be played again.

    The arguments are the environment's. `true_repair_periods` are by crew and fault.
    """

    repair_uncertainty = 0.0
    true_repair_periods: Ints | None = None
    first: Any  # the storm that the environment holds before its first reset

    def __init__(
        self,
        scenarios: Sequence[Any],
        generators: Sequence[Generate],
        preprocess: bool | Restriction,
        storm_pool: int | None,
    ) -> None:
        if not isinstance(preprocess, bool | Restriction):
            raise InputError(f"`preprocess` is {preprocess!r}. Give True, False or a Restriction.")
        if generators and isinstance(preprocess, Restriction):
            raise InputError("a Restriction fits one scenario. With a generator, give preprocess=True.")
        if storm_pool is not None and not generators:
            raise InputError("`storm_pool` goes with `generator`. Leave it out, or give a generator.")
        self._preprocess = preprocess
        self._pool_size = 0 if storm_pool is None else require_count("storm_pool", storm_pool)
        self.families = [Family(None, load_scenario(scenario)) for scenario in scenarios]
        self.families += [Family(generate, _generated(generate, 0)) for generate in generators]

    def prepare_first(self) -> None:
        """Prepare each family's first storm, so that any error comes when the environment is made."""
        for family in self.families:
            storm = self._prepare(family, family.first, 0)
            if family is self.families[0]:
                self.first = storm
            if self._keeps(family, 0):
                family.kept[0] = storm

    def draw(self, rng: np.random.Generator, seed: int | None) -> Any:
        """The next storm. A `seed` from `reset` chooses the family, and is also its generator's seed."""
        number = 0
        if (count := len(self.families)) > 1:
            number = int(rng.random() * count) if seed is None else seed % count
        return self._draw_from(self.families[number], rng, seed)

    def set_true_repair_times(self, storm: PreparedStorm, rng: np.random.Generator, state: State) -> None:
        """Write the given or drawn times into the state of an episode that is about to begin."""
        if self.true_repair_periods is not None:
            state.true_repair_periods = self.true_repair_periods
        elif self.repair_uncertainty:
            factors = draw_repair_factors(rng, self.repair_uncertainty, storm.arrays.faults)
            state.true_repair_periods = scaled_periods(storm.arrays.repair_periods, factors)

    def replaying(self, storm: PreparedStorm) -> Self:
        """A source that knows only that storm, and in which every repair takes its estimated time."""
        source = copy.copy(self)
        source.first, source.families = storm, [Family(None, storm.scenario, {0: storm})]
        source.true_repair_periods, source.repair_uncertainty = None, 0.0
        return source

    def _draw_from(self, family: Family, rng: np.random.Generator, seed: int | None) -> Any:
        if family.generate is None:
            return family.kept[0]
        seed = int(rng.integers(self._pool_size or 2**63)) if seed is None else seed
        if (storm := family.kept.get(seed)) is None:
            storm = self._prepare(family, _generated(family.generate, seed), seed)
            if self._keeps(family, seed):
                family.kept[seed] = storm
        return storm

    def _keeps(self, family: Family, seed: int) -> bool:
        return family.generate is None or seed < self._pool_size

    def _prepare(self, family: Family, scenario: Scenario, seed: int) -> PreparedStorm:
        require_memory(scenario, "play")
        restriction = self._restriction_of(scenario)
        arrays = build_arrays(scenario, restriction)
        for size in _SIZES if scenario is not family.first else ():
            if (own := getattr(arrays, size)) != (first := getattr(self.first.arrays, size)):
                raise InputError(
                    f"the generator's storm {seed} has {own} {size}, but its storm 0 has {first}. "
                    "Spaces are fixed, so all must have the same sizes."
                )
        hides = (REPAIR_TIMES,) if self.repair_uncertainty or self.true_repair_periods is not None else ()
        start = (initial_state(arrays),)
        return PreparedStorm(scenario, restriction, arrays, start, hides, seed if family.generate else None)

    def _restriction_of(self, scenario: Scenario) -> Restriction | None:
        if isinstance(self._preprocess, Restriction):
            self._preprocess.require_names_of(scenario)
            return self._preprocess
        if not self._preprocess:
            return None
        from ..milp.preprocess import preprocess  # loads OR-Tools

        return preprocess(scenario)


def storm_sizes(arrays: Arrays) -> tuple[int, ...]:
    """The sizes in which all the storms of an environment without padding must agree."""
    return tuple(getattr(arrays, size) for size in _SIZES)


def as_function(generator: Any) -> Generate:
    """The argument `generator` as a function of the seed."""
    if isinstance(generator, Mapping):
        try:
            generator = StormGenerator(**generator)
        except TypeError as error:
            raise InputError(f"`generator` is not the settings of a StormGenerator: {error}.") from error
    draw = getattr(generator, "draw", generator)
    if not callable(draw):
        raise InputError(
            f"`generator` is {generator!r}. Give a StormGenerator, a mapping of its settings such as "
            "{'network': 'ieee33', 'faults': 8}, or a function from a seed to a Scenario."
        )
    return draw


def _generated(generate: Generate, seed: int) -> Scenario:
    scenario = generate(seed)
    if not isinstance(scenario, Scenario):
        raise InputError(f"the generator returned a {type(scenario).__name__}, not a Scenario.")
    return load_scenario(scenario)

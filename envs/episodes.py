"""Where an environment's episodes come from: one scenario or a generator, and the true repair times."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core import InputError, Restriction, Scenario, StormGenerator, load_scenario
from ..core.files.writing import StrPath
from ..core.loading.revalidation import as_loaded
from ..core.model.scenario import Damage
from ..core.runtime.arguments import require_count, require_number
from ..core.runtime.memory import require_memory
from ..sim.arrays import Arrays, build_arrays
from ..sim.state import State, initial_state

_SIZES = ("periods", "nodes", "branches", "faults", "crews", "crew_places", "sites", "sources", "generators")
_SIZES += ("mobile_sources", "source_places")
_LONGEST_REPAIR = 10**6  # that a scenario file may state


class Storm(NamedTuple):
    """What stays the same throughout an episode. Its repair times are the estimates."""

    scenario: Scenario
    restriction: Restriction | None
    arrays: Arrays
    start: State
    seed: int | None = None  # that the generator was given


def differing_size(one: Arrays, other: Arrays) -> str | None:
    """The name of a size in which two storms differ, if there is one."""
    return next((size for size in _SIZES if getattr(one, size) != getattr(other, size)), None)


class Episodes:
    """Draws the storm and the true repair times of each episode. The arguments are the environment's."""

    def __init__(
        self,
        scenario: Scenario | StrPath | None = None,
        generator: Any = None,
        preprocess: bool | Restriction = False,
        repair_uncertainty: float = 0.0,
        realised: Scenario | StrPath | None = None,
        storm_pool: int | None = None,
    ) -> None:
        if (scenario is None) == (generator is None):
            raise InputError("give either `scenario`, such as scenario='lei-33', or `generator`.")
        if not isinstance(preprocess, bool | Restriction):
            raise InputError(f"`preprocess` is {preprocess!r}. Give True, False or a Restriction.")
        if generator is not None and isinstance(preprocess, Restriction):
            raise InputError("a Restriction fits one scenario. With a generator, give preprocess=True.")
        if realised is not None and (generator is not None or repair_uncertainty):
            raise InputError("`realised` goes with `scenario`, and without `repair_uncertainty`.")
        if storm_pool is not None and generator is None:
            raise InputError("`storm_pool` goes with `generator`. Leave it out, or give a generator.")
        self._pool_size = 0 if storm_pool is None else require_count("storm_pool", storm_pool)
        self._pool: dict[int, Storm] = {}
        self._preprocess = preprocess
        self._spread = require_number("repair_uncertainty", repair_uncertainty, least=0)
        self._generate = None if generator is None else as_function(generator)
        self.first = self._generated(0) if scenario is None else self._prepare(load_scenario(scenario))
        self._realised = (
            None if realised is None else true_times(self.first.scenario, load_scenario(realised))
        )
        self.uncertain = self._spread > 0 or realised is not None

    @property
    def all_alike(self) -> bool:
        """Whether every episode starts from the same state, so that nothing need be drawn."""
        return self._generate is None and not self.uncertain

    def as_estimated(self) -> "Episodes":
        """The same storms, in which every repair turns out to take its estimated time."""
        twin = copy.copy(self)
        twin._realised, twin._spread = None, 0.0
        return twin

    def draw(self, rng: np.random.Generator, seed: int | None, state: State) -> Storm:
        """The next storm, with `state` put at its start. A `seed` from `reset` is also the generator's."""
        storm = self.first
        if self._generate is not None:
            storm = self._generated(int(rng.integers(self._pool_size or 2**63)) if seed is None else seed)
        state.load(storm.start)
        if self._realised is not None:
            state.true_repair_periods = self._realised
        elif self._spread:
            factors = repair_factors(rng, self._spread, storm.arrays.faults)
            state.true_repair_periods = scaled_periods(storm.arrays.repair_periods, factors)
        return storm

    def _generated(self, seed: int) -> Storm:
        if seed in self._pool:
            return self._pool[seed]
        assert self._generate is not None
        storm = self._prepare(drawn_scenario(self._generate, seed), seed)
        if size := differing_size(storm.arrays, getattr(self, "first", storm).arrays):
            raise InputError(
                f"the generator's storm {seed} has {getattr(storm.arrays, size)} {size}, but its storm 0 has "
                f"{getattr(self.first.arrays, size)}. Spaces are fixed, so all must have the same sizes."
            )
        if seed < self._pool_size:
            self._pool[seed] = storm
        return storm

    def _prepare(self, scenario: Scenario, seed: int | None = None) -> Storm:
        require_memory(scenario, "play")
        restriction = self._preprocess if isinstance(self._preprocess, Restriction) else None
        if restriction is not None:
            restriction.require_names_of(scenario)
        elif self._preprocess:
            from ..milp.preprocess import preprocess  # loads OR-Tools

            restriction = preprocess(scenario)
        arrays = build_arrays(scenario, restriction)
        return Storm(scenario, restriction, arrays, initial_state(arrays), seed)


def repair_factors(rng: np.random.Generator, spread: float, shape: int | tuple[int, ...]) -> np.ndarray:
    """True repair times over their estimates: log-normal, with mean 1."""
    return rng.lognormal(-(spread**2) / 2, spread, shape)


def scaled_periods(estimates: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The true repair times that those factors give."""
    return np.rint(estimates * factors).clip(1, _LONGEST_REPAIR).astype(np.int32)


def drawn_scenario(generate: Callable[[int], Any], seed: int) -> Scenario:
    """What a user's generator gives for a seed, validated."""
    scenario = generate(seed)
    if not isinstance(scenario, Scenario):
        raise InputError(f"the generator returned a {type(scenario).__name__}, not a Scenario.")
    return load_scenario(scenario)


def as_function(generator: Any) -> Callable[[int], Any]:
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


def _with_time(fault: Damage, repair_periods: int | dict[str, int]) -> Damage:
    return Damage.model_validate(dict(fault) | {"repair_periods": repair_periods})


def true_times(estimated: Scenario, realised: Scenario) -> np.ndarray:
    """The repair times of `realised` by crew and fault. It may differ from `estimated` in nothing else."""
    times = np.empty((len(estimated.crews), len(estimated.damage)), np.int32)
    stripped = [
        scenario.model_copy(
            update={"name": "", "damage": [_with_time(fault, 1) for fault in scenario.damage]}
        )
        for scenario in (estimated, realised)
    ]
    if differing := [key for key, value in stripped[0] if value != getattr(stripped[1], key)]:
        raise InputError(
            f"`realised` differs from `scenario` in {', '.join(differing)}. Only repair times may differ."
        )
    for row, crew in zip(times, realised.crews, strict=True):
        row[:] = [fault.periods_for(crew.id) for fault in realised.damage]
    return times


def stated_periods(scenario: Scenario, times: np.ndarray) -> int | dict[str, int]:
    """Each crew's time for one repair, as a file states it."""
    by_crew = {crew.id: time for crew, time in zip(scenario.crews, times.tolist(), strict=True)}
    return int(times[0]) if len(set(by_crew.values())) == 1 else by_crew


def with_repair_periods(scenario: Scenario, periods: np.ndarray) -> Scenario:
    """A loaded scenario with other repair times, given by crew and fault."""
    damage = []
    for fault, times in zip(scenario.damage, periods.T, strict=True):
        if times.tolist() != [fault.periods_for(crew.id) for crew in scenario.crews]:
            fault = _with_time(fault, stated_periods(scenario, times))
        damage.append(fault)
    return as_loaded(scenario.model_copy(update={"damage": tuple(damage)}))

"""True repair times: drawing them, and converting between a scenario and a table by crew and fault."""

import numpy as np

from ..core import InputError, Scenario
from ..core.loading.revalidation import as_loaded
from ..core.model.scenario import Damage
from ..sim.jit.pack import Floats, Ints

_LONGEST_REPAIR = 10**6  # that a scenario file may state


def draw_repair_factors(rng: np.random.Generator, sigma: float, shape: int | tuple[int, ...]) -> Floats:
    """The ratios of true repair times to their estimates: log-normal, with mean 1."""
    return rng.lognormal(-(sigma**2) / 2, sigma, shape)


def scaled_periods(estimates: Ints, factors: Floats) -> Ints:
    """The true repair times that those factors give, in whole periods."""
    return np.rint(estimates * factors).clip(1, _LONGEST_REPAIR).astype(np.int32)


def repair_table(scenario: Scenario, damage: tuple[Damage, ...]) -> Ints:
    """The periods that each of the scenario's crews needs for each of those faults."""
    rows = [[fault.periods_for(crew.id) for fault in damage] for crew in scenario.crews]
    return np.array(rows, np.int32).reshape(len(rows), len(damage))


def true_repair_table(estimated: Scenario, realised: Scenario) -> Ints:
    """The repair times of `realised`, which may differ from `estimated` in nothing else."""
    one, other = (
        each.model_copy(update={"name": "", "damage": [_with_time(fault, 1) for fault in each.damage]})
        for each in (estimated, realised)
    )
    if differing := [key for key, value in one if value != getattr(other, key)]:
        raise InputError(
            f"`realised` differs from `scenario` in {', '.join(differing)}. Only repair times may differ."
        )
    return repair_table(realised, realised.damage)


def stated_periods(scenario: Scenario, times: Ints) -> int | dict[str, int]:
    """Each crew's time for one repair, as a file states it: one number if all are equal."""
    by_crew = {crew.id: time for crew, time in zip(scenario.crews, times.tolist(), strict=True)}
    return int(times[0]) if len(set(by_crew.values())) == 1 else by_crew


def with_repair_periods(scenario: Scenario, table: Ints) -> Scenario:
    """A loaded scenario with other repair times."""
    damage = []
    for fault, times in zip(scenario.damage, table.T, strict=True):
        if times.tolist() != [fault.periods_for(crew.id) for crew in scenario.crews]:
            fault = _with_time(fault, stated_periods(scenario, times))
        damage.append(fault)
    return as_loaded(scenario.model_copy(update={"damage": tuple(damage)}))


def _with_time(fault: Damage, repair_periods: int | dict[str, int]) -> Damage:
    return Damage.model_validate(dict(fault) | {"repair_periods": repair_periods})

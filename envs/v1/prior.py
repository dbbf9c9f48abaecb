"""The settings that say what is uncertain, and the draws that follow from them."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...core import InputError
from ...core.runtime.arguments import require_number
from ...sim.arrays import NEVER, Arrays
from ...sim.hidden.knowledge import Knowledge
from ...sim.jit.pack import Floats, Ints
from ..repair_times import draw_repair_factors, scaled_periods
from ..storms import DAMAGE, DELAYS, REPAIR_TIMES


@dataclass(frozen=True)
class Prior:
    """The environment's arguments of the same names. A policy may know them."""

    hidden: bool
    patrols: bool
    call_in_hours: float | None
    expected_faults: float | None
    repair_uncertainty: float
    travel_delay_hours: float
    has_true_times: bool = False  # whether `realised` gives repair times that differ from the estimates

    def __post_init__(self) -> None:
        for name in ("hidden", "patrols"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"`{name}` is {value!r}. Give True or False.")
        for name in ("repair_uncertainty", "travel_delay_hours"):
            require_number(name, getattr(self, name), least=0)
        for name, least in (("call_in_hours", 0.001), ("expected_faults", 0)):
            if (value := getattr(self, name)) is not None:
                require_number(name, value, least=least)
                if not self.hidden:
                    raise InputError(f"`{name}` goes with hidden damage. Leave it out, or give hidden=True.")

    @property
    def has_patrols(self) -> bool:
        """Whether crews can be sent to sections."""
        return self.hidden and self.patrols

    @property
    def hides(self) -> tuple[str, ...]:
        """What a policy does not know in advance."""
        is_hidden = self.hidden, self.travel_delay_hours, self.repair_uncertainty or self.has_true_times
        return tuple(compress((DAMAGE, DELAYS, REPAIR_TIMES), is_hidden))

    @property
    def has_draws(self) -> bool:
        """Whether an episode draws call-ins, repair times or delays."""
        return bool(self.call_in_hours or self.repair_uncertainty or self.travel_delay_hours)

    def call_in_chance(self, period_hours: float) -> float:
        """The chance that a fault which has not been called in is, within one period."""
        return 0.0 if self.call_in_hours is None else -math.expm1(-period_hours / self.call_in_hours)


def draw_uncertainty(truths: np.ndarray, arrays: Arrays, known: Knowledge, rng: np.random.Generator) -> None:
    """Draw call-ins, delays and repair times into an array of `Truth` records.

    Each is drawn for every branch, so that what happens at one does not depend on the damage elsewhere.
    """
    count = len(truths)
    shape, at_faults = (count, arrays.branches), (np.arange(count)[:, None], truths["fault_branch"])
    if known.call_in_chance:
        truths["call_in"] = 1 + waits(rng.random(shape)[at_faults], known.call_in_chance)
    if mean := known.mean_delay_periods:
        truths["crew_delay"] = delays(rng.random(shape), mean, arrays.periods)
        at_sites = rng.random((count, arrays.sites))
        truths["source_delay"][:, : arrays.sites] = delays(at_sites, mean, arrays.periods)
    if known.repair_uncertainty:
        factors = draw_repair_factors(rng, known.repair_uncertainty, shape)[at_faults]
        truths["repair_periods"] = scaled_periods(truths["estimated_periods"], factors[:, None])


def waits(uniform: Floats, chance: float, most: int = NEVER) -> Ints:
    """For each uniform number, how many periods pass before an event that has that chance in each period.

    The geometric distribution has no memory, so what is left of a wait is drawn just like a whole one.
    """
    if not 0 < chance < 1:
        return np.full(uniform.shape, 0 if chance else most, np.int32)
    return np.minimum(np.log1p(-uniform) / math.log1p(-chance), most).astype(np.int32)


def delays(uniform: Floats, mean_periods: float, horizon: int) -> Ints:
    """Geometric delays with that mean. They are capped at the horizon, since longer ones play alike."""
    return waits(uniform, 1 / (1 + mean_periods), horizon)

"""The settings that say what is uncertain, and the draws that follow from them."""

import math
from dataclasses import dataclass

import numpy as np

from ...core import InputError
from ...core.runtime.arguments import require_number
from ...sim.arrays import NEVER
from ...sim.jit.pack import Floats, Ints


@dataclass(frozen=True)
class Prior:
    """The environment's arguments of the same names. A policy may know them."""

    hidden: bool
    patrols: bool
    call_in_hours: float | None
    expected_faults: float | None
    repair_uncertainty: float
    travel_delay_hours: float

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
    def has_draws(self) -> bool:
        """Whether an episode draws more than its storm."""
        return bool(self.call_in_hours or self.repair_uncertainty or self.travel_delay_hours)

    def call_in_chance(self, period_hours: float) -> float:
        """The chance that a fault which has not been called in is, within one period."""
        return 0.0 if self.call_in_hours is None else -math.expm1(-period_hours / self.call_in_hours)


def waits(uniform: Floats, chance: float, most: int = NEVER) -> Ints:
    """For each uniform draw, the periods that pass before one in which something of that chance happens.

    They are geometric, and so have no memory: what is left of a wait is drawn like a whole one.
    """
    if not 0 < chance < 1:
        return np.full(uniform.shape, 0 if chance else most, np.int32)
    return np.minimum(np.log1p(-uniform) / math.log1p(-chance), most).astype(np.int32)


def delays(uniform: Floats, mean_periods: float, horizon: int) -> Ints:
    """Delays with that mean. One of the whole horizon stands for all that are longer."""
    return waits(uniform, 1 / (1 + mean_periods), horizon)

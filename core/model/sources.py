"""Generators and batteries, mobile or fixed."""

from typing import Annotated, Literal

from pydantic import Field

from .records import Id, NonNegative, Positive, Record

Efficiency = Annotated[Positive, Field(le=1)]
Share = Annotated[NonNegative, Field(le=1)]


class Generator(Record):
    """A generator, mobile unless it is `fixed`.

    `start` is its place in period 0: a site or a depot, or any node if it is fixed. `availability` has a
    multiplier of `p_max_kw` for each period, and `fuel_kwh` limits its energy. A fixed one that is not
    `grid_forming` runs only in an island that something else energises. One of the `kind` solar or wind
    needs an availability, which may be the scenario's `weather`; no rule reads its kind.
    """

    id: Id
    start: Id
    p_max_kw: NonNegative
    q_max_kvar: NonNegative
    fixed: bool = False
    grid_forming: bool = True
    availability: tuple[Share, ...] | None = None
    fuel_kwh: NonNegative | None = None
    kind: Literal["solar", "wind"] | None = None

    def available_kw(self, t: int) -> float:
        """The most that it can give in period `t`, counted from 1, fuel aside."""
        return self.p_max_kw if self.availability is None else self.p_max_kw * self.availability[t - 1]


class Storage(Record):
    """A battery, mobile unless it is `fixed`.

    `start`, `fixed` and `grid_forming` are as for a generator. The `soc_` fields are its stored energy.
    """

    id: Id
    start: Id
    charge_max_kw: NonNegative
    discharge_max_kw: NonNegative
    q_max_kvar: NonNegative
    soc_min_kwh: NonNegative
    soc_max_kwh: NonNegative
    soc_initial_kwh: NonNegative
    charge_efficiency: Efficiency
    discharge_efficiency: Efficiency
    fixed: bool = False
    grid_forming: bool = True

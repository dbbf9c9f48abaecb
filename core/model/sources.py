"""Generators and batteries, mobile or fixed, and the weather on which some generators depend."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from .records import ANY_CASE, Id, NonNegative, Positive, PositiveCount, Record

Efficiency = Annotated[Positive, Field(le=1)]
Share = Annotated[NonNegative, Field(le=1)]
_FLAG = TypeAdapter(bool)


class Delivery(Record):
    """Fuel for `kwh` more, which a generator can use from the start of `period`, wherever it is."""

    period: PositiveCount
    kwh: NonNegative


class Generator(Record):
    """A generator, mobile unless it is `fixed`.

    - `start`: its place in period 0: a site or a depot, or any node if it is fixed.
    - `p_max_kw`, `q_max_kvar`: its ratings.
    - `fixed`: whether it stays at `start`, where it takes no slot.
    - `grid_forming`: whether it can energise an island by itself. Only a fixed source may be grid-following.
    - `availability`: one multiplier of `p_max_kw` per period, from 0 to 1, as for sun and wind.
    - `fuel_kwh`: the energy that it can give before any refuelling; unlimited if it is not given.
    - `refuelling`: the deliveries that add to `fuel_kwh`.
    - `kind`: solar or wind. It then needs an `availability`, or gets one from the scenario's `weather`.
    - `controllable`: if false, as for rooftop solar, a plan gives it no set point and it forms no grid.
    - `available_from`: before this period it stays at its start, gives nothing and forms no grid.
    """

    id: Id
    start: Id
    p_max_kw: NonNegative
    q_max_kvar: NonNegative
    fixed: bool = False
    grid_forming: bool = True
    availability: tuple[Share, ...] | None = None
    fuel_kwh: NonNegative | None = None
    kind: Annotated[Literal["solar", "wind"] | None, ANY_CASE] = None
    controllable: bool = True
    available_from: PositiveCount = 1
    refuelling: tuple[Delivery, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _follows_if_uncontrollable(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "controllable" in data:
            with suppress(ValidationError):  # the field's own validation reports it
                if not _FLAG.validate_python(data["controllable"]):
                    return {**data, "grid_forming": False}
        return data

    def fuel_by(self, t: int) -> float:
        """The kWh that it can have given by the end of period `t`, which may be infinity."""
        if self.fuel_kwh is None:
            return math.inf
        return self.fuel_kwh + sum(delivery.kwh for delivery in self.refuelling if delivery.period <= t)

    def delivered_kwh(self, t: int) -> float:
        """The fuel that it gets at the start of period `t`."""
        return sum(delivery.kwh for delivery in self.refuelling if delivery.period == t)

    def potential_kw(self, t: int) -> float:
        """What its rating and the weather allow in period `t`, whether or not a plan may count on it."""
        return self.p_max_kw if self.availability is None else self.p_max_kw * self.availability[t - 1]

    def is_dispatchable(self, t: int) -> bool:
        """Whether a plan may give it a set point in period `t`."""
        return self.controllable and t >= self.available_from

    def available_kw(self, t: int) -> float:
        """The most that a plan can ask of it in period `t`, counted from 1, fuel aside."""
        return self.potential_kw(t) if self.is_dispatchable(t) else 0.0


class Storage(Record):
    """A battery, mobile unless it is `fixed`.

    - `start`, `fixed`, `grid_forming`, `available_from`: as for a generator.
    - `soc_min_kwh`, `soc_max_kwh`, `soc_initial_kwh`: its least, greatest and initial stored energy.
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
    available_from: PositiveCount = 1

    def is_dispatchable(self, t: int) -> bool:
        """Whether a plan may give it a set point in period `t`."""
        return t >= self.available_from


class Weather(Record):
    """The `availability` of every solar or wind generator that has none of its own."""

    solar: tuple[Share, ...] | None = None
    wind: tuple[Share, ...] | None = None

    def applied_to(self, unit: Generator) -> Generator:
        """The generator with the availability of its kind, if it needs one."""
        if unit.kind is None or unit.availability is not None:
            return unit
        return unit.model_copy(update={"availability": getattr(self, unit.kind)})

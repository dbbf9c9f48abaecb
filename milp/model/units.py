"""The unit of power in which the search works, so that its tolerances suit watts and gigawatts alike."""

import math
from collections.abc import Sequence
from typing import TypeVar

from ...core.model.plan import Period, SourceDecision
from ...core.model.records import FrozenDict, Record
from ...core.model.scenario import Generator, Scenario

_USUAL_DEMAND_KVA = (100.0, 50_000.0)  # a feeder in this range is left in kW
_SCALED_DEMAND = 4096.0
_POWER_SUFFIXES = ("_kw", "_kvar", "_kva", "_kwh")
Item = TypeVar("Item", bound=Record)


class WorkingUnits:
    """`scenario` is `given` with power counted in units of `kw`. Objectives and voltages are unchanged.

    `kw` is a power of four, which makes every conversion exact.
    """

    def __init__(self, given: Scenario) -> None:
        network = given.network
        peak_kva = sum((node.p_kw + node.q_kvar) * max(given.profile_of(node)) for node in network.nodes)
        is_usual = not peak_kva or _USUAL_DEMAND_KVA[0] <= peak_kva <= _USUAL_DEMAND_KVA[1]
        self.kw = 1.0 if is_usual else 4.0 ** round(math.log(peak_kva / _SCALED_DEMAND, 4))
        self.given = self.scenario = given
        if is_usual:
            return
        scaled = {
            "base_kv": network.base_kv / math.sqrt(self.kw),
            "nodes": tuple(self._scaled(node, weight=node.weight * self.kw) for node in network.nodes),
            "branches": tuple(map(self._scaled, network.branches)),
        }
        fleet = {key: tuple(map(self._scaled, getattr(given, key))) for key in ("generators", "storage")}
        self.scenario = given.model_copy(update=fleet | {"network": network.model_copy(update=scaled)})

    def to_kw(self, periods: Sequence[Period]) -> tuple[Period, ...]:
        """Periods of the search as periods of the given scenario."""
        return _times(periods, self.kw)

    def from_kw(self, periods: Sequence[Period]) -> tuple[Period, ...]:
        """Periods of the given scenario as periods of the search."""
        return _times(periods, 1 / self.kw)

    def _scaled(self, item: Item, **others: float) -> Item:
        powers = {key: value / self.kw for key, value in item if key.endswith(_POWER_SUFFIXES) and value}
        if isinstance(item, Generator):
            powers["refuelling"] = tuple(
                d.model_copy(update={"kwh": d.kwh / self.kw}) for d in item.refuelling
            )
        return item.model_copy(update=powers | others)


def _times(periods: Sequence[Period], factor: float) -> tuple[Period, ...]:
    def scaled(period: Period) -> Period:
        sources = {
            unit: SourceDecision(at=source.at, p_kw=source.p_kw * factor, q_kvar=source.q_kvar * factor)
            for unit, source in period.sources.items()
        }
        return period.model_copy(update={"sources": FrozenDict(sources)})

    return tuple(periods if factor == 1 else map(scaled, periods))

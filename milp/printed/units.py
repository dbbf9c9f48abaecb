"""The scenario in units that suit HiGHS, whose tolerances are absolute."""

import math
from dataclasses import dataclass

from ...core import Scenario
from ...core.model.network import Node
from ...core.model.records import AnyRecord
from ...core.model.sources import Generator

_POWER_KEYS = ("_kw", "_kvar", "_kva")
_LARGEST_LOAD = 256.0
_LARGEST_COST = 1e6
_SMALLEST_COST = 1e-4  # HiGHS may treat a smaller coefficient as 0


@dataclass(frozen=True)
class HighsUnits:
    """Scale factors for power (`kw`) and the objective (`worth`): powers of 16, so scaling is exact."""

    kw: float
    worth: float
    all_demand: float  # the worth of serving every load throughout, which no plan exceeds
    overlooked: float  # the most that the objective's terms which are too small for HiGHS can add up to
    penalty: float  # for a period on the road

    @classmethod
    def of(cls, scenario: Scenario, has_rules: bool = False) -> "HighsUnits":
        """Units in which the largest load is a few hundred, and the smallest term of (30) about 1."""
        loads = [(node, factor) for node in scenario.network.nodes for factor in scenario.profile_of(node)]
        largest_load = max(max(node.p_kw, node.q_kvar) * factor for node, factor in loads)
        terms = [worth for node in scenario.network.nodes for worth in scenario.worth_of(node)]
        all_demand = math.fsum(terms)
        terms += [scenario.shedding_cost * term for term in terms] if scenario.shedding_cost else []
        journeys = scenario.periods * len(scenario.crews + scenario.mobile_sources)
        penalty = (
            scenario.travel_penalty if has_rules else _penalty(scenario, all_demand)
        )  # a rule may force travel
        terms += [penalty] * journeys
        smallest = min(filter(None, terms), default=1.0)
        worth = _power_of_16(max(smallest, max(terms) / _LARGEST_COST))
        overlooked = math.fsum(term for term in terms if term < _SMALLEST_COST * worth)
        return cls(_power_of_16(largest_load / _LARGEST_LOAD), worth, all_demand, overlooked, penalty)

    def convert(self, scenario: Scenario) -> Scenario:
        """The same problem in these units, with periods as the unit of time."""
        network, kwh = scenario.network, self.kw * scenario.period_hours
        nodes = (self._load(scenario, node) for node in network.nodes)
        network = network.model_copy(
            update={
                "base_kv": network.base_kv / math.sqrt(self.kw),
                "nodes": tuple(nodes),
                "branches": tuple(map(self._power, network.branches)),
            }
        )
        resources = _power_of_16(max((fault.resources for fault in scenario.damage), default=0) / 16)
        return scenario.model_copy(
            update={
                "period_hours": 1.0,
                "travel_penalty": self.penalty / self.worth,
                "network": network,
                "damage": tuple(_divided(fault, resources, "resources") for fault in scenario.damage),
                "crews": tuple(_divided(crew, resources, "capacity") for crew in scenario.crews),
                "generators": tuple(
                    _divided(self._power(_deliveries_in(unit, kwh)), kwh, "_kwh")
                    for unit in scenario.generators
                ),
                "storage": tuple(_divided(self._power(unit), kwh, "_kwh") for unit in scenario.storage),
            }
        )

    def _load(self, scenario: Scenario, node: Node) -> Node:
        value = None if node.value is None else tuple(each / self.worth for each in scenario.worth_of(node))
        return _divided(self._power(node), self.worth / self.kw, "weight").model_copy(update={"value": value})

    def _power(self, record: AnyRecord) -> AnyRecord:
        return _divided(record, self.kw, *_POWER_KEYS)


def _penalty(scenario: Scenario, all_demand: float) -> float:
    """Once a period on the road costs more than all demand is worth, a higher cost changes nothing."""
    return min(scenario.travel_penalty, 2 * all_demand) if all_demand else float(scenario.travel_penalty > 0)


def _deliveries_in(unit: Generator, kwh: float) -> Generator:
    return unit.model_copy(
        update={"refuelling": tuple(_divided(each, kwh, "kwh") for each in unit.refuelling)}
    )


def _power_of_16(near: float) -> float:
    return 16.0 ** max(round(math.log(near, 16)), -100) if near else 1.0


def _divided(record: AnyRecord, unit: float, *endings: str) -> AnyRecord:
    values = {key: value / unit for key, value in record if key.endswith(endings) and value is not None}
    return record.model_copy(update=values)

"""Sources as they are shown: one by one, or together where a feeder has many fixed ones of a kind."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..core import Scenario
from ..core.model.scenario import Generator, Storage

_MOST_NAMED = 3  # more fixed sources of one kind are shown as a group
_Sources = tuple[Generator | Storage, ...]


class SourceGroup(NamedTuple):
    """Sources that share a row and a line of each chart. `supply` is the number of their colour."""

    label: str
    supply: int
    units: _Sources

    @property
    def fixed(self) -> bool:
        """Whether they never move."""
        return self.units[0].fixed

    @property
    def controllable(self) -> bool:
        """Whether a plan may give them set points."""
        return not isinstance(self.units[0], Generator) or self.units[0].controllable

    def potential_kw(self, period: int) -> float:
        """What the generators among them could give in that period, whether or not a plan counts on it."""
        return sum(unit.potential_kw(period) for unit in self.units if isinstance(unit, Generator))

    def available_kw(self, period: int) -> float | None:
        """The most that they can give in that period, or None if it never varies."""
        generators = [unit for unit in self.units if isinstance(unit, Generator)]
        varies = self.controllable and any(unit.availability is not None for unit in generators)
        return sum(unit.available_kw(period) for unit in generators) if varies else None

    def total(self, by_source: Mapping[str, Sequence[float]]) -> list[float]:
        """The sum in each period, over those of them that are listed. It is empty if none is."""
        own = (by_source[unit.id] for unit in self.units if unit.id in by_source)
        return [sum(values) for values in zip(*own, strict=True)]


def source_groups(scenario: Scenario) -> list[SourceGroup]:
    """Mobile sources first. Their supplies are numbered after the substations."""
    generators = scenario.generators
    kinds = {
        "fixed generators": [unit for unit in generators if unit.fixed and unit.grid_forming],
        "fixed batteries": [unit for unit in scenario.storage if unit.fixed],
        "grid followers": [unit for unit in generators if not unit.grid_forming and unit.controllable],
        "uncontrolled": [unit for unit in generators if not unit.controllable],
    }
    groups: list[tuple[str, _Sources]] = [(s.id, (s,)) for s in scenario.mobile_sources]
    for kind, units in kinds.items():
        together = [(f"{len(units):,} {kind}", tuple(units))]
        groups += together if len(units) > _MOST_NAMED else [(unit.id, (unit,)) for unit in units]
    first = len(scenario.network.substations)
    return [SourceGroup(label, supply, units) for supply, (label, units) in enumerate(groups, start=first)]

"""A checked plan as pandas tables, with a row for each period and item."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..model.plan import Period
from ..model.scenario import Scenario, Storage
from .outcome import Outcome, work_counts

if TYPE_CHECKING:
    from pandas import DataFrame


class Tables:
    """Each table is indexed by `period` and an id. Flows and voltages are those of the linear model.

    For periods down and ids across, unstack a column, as in `tables.sources["p_kw"].unstack()`.
    """

    def __init__(self, scenario: Scenario, periods: Sequence[Period], outcome: Outcome) -> None:
        self._scenario, self._outcome = scenario, outcome
        self._periods = list(enumerate(periods, start=1))

    @property
    def units(self) -> "DataFrame":
        """Each crew and source: its `kind`, the `place` where it is, if any, and its `activity`."""
        scenario, repairs = self._scenario, self._outcome.repairs
        faults = {fault.branch: fault for fault in scenario.damage}
        rows = []
        for t, period in self._periods:
            for crew in scenario.crews:
                place = period.crews[crew.id].at
                is_open = place in faults and (place not in repairs or t <= repairs[place].period)
                is_busy = is_open and work_counts(crew, faults[str(place)], t)
                rows.append((t, crew.id, "crew", place, _activity(place, "repairing" if is_busy else "idle")))
            for source in scenario.sources:
                output, kind = (
                    period.sources[source.id],
                    "storage" if isinstance(source, Storage) else "generator",
                )
                doing = (
                    "charging" if output.p_kw < 0 else "supplying" if output.p_kw or output.q_kvar else "idle"
                )
                rows.append((t, source.id, kind, output.at, _activity(output.at, doing)))
        return _table("unit", ["kind", "place", "activity"], rows)

    @property
    def sources(self) -> "DataFrame":
        """Each source's `place`, `p_kw` and `q_kvar`, and its `stored_kwh` after the period."""
        stored = self._outcome.soc_kwh | self._outcome.fuel_kwh
        rows = (
            (t, name, each.at, each.p_kw, each.q_kvar, stored[name][t - 1] if name in stored else math.nan)
            for t, period in self._periods
            for name, each in period.sources.items()
        )
        return _table("source", ["place", "p_kw", "q_kvar", "stored_kwh"], rows)

    @property
    def loads(self) -> "DataFrame":
        """Each load's demand and `weight`, whether it is `served`, and the power served and energy not."""
        scenario, rows = self._scenario, []
        loads = [
            (node, scenario.profile_of(node), scenario.worth_of(node))
            for node in scenario.network.nodes
            if node.p_kw or node.q_kvar
        ]
        for t, period in self._periods:
            served = set(period.served)
            for node, profile, worth in loads:
                p_kw, q_kvar, is_served = (
                    node.p_kw * profile[t - 1],
                    node.q_kvar * profile[t - 1],
                    node.id in served,
                )
                unserved_kwh = p_kw * scenario.period_hours * (not is_served)
                weight = node.weight if node.value is None else worth[t - 1] / p_kw if p_kw else None
                rows.append((t, node.id, p_kw, q_kvar, weight, is_served, p_kw * is_served, unserved_kwh))
        return _table(
            "node", ["demand_kw", "demand_kvar", "weight", "served", "served_kw", "unserved_kwh"], rows
        )

    @property
    def branches(self) -> "DataFrame":
        """Whether each branch is `closed`, its flow away from its `from` end, and its `loading`."""
        switchable, rows = set(self._scenario.switchable), []
        for (t, period), flow in zip(self._periods, self._outcome.flows, strict=True):
            opened = switchable.difference(period.closed)
            undefined = {node for island in flow.islands if not island.radial for node in island.nodes}
            for branch in self._scenario.network.branches:
                is_closed = branch.id not in opened
                kva = flow.flow_kva.get(branch.id, 0j) * (
                    math.nan if is_closed and branch.from_node in undefined else 1
                )
                rows.append(
                    (t, branch.id, is_closed, kva.real, kva.imag, abs(kva) / (branch.s_max_kva or math.nan))
                )
        return _table("branch", ["closed", "p_kw", "q_kvar", "loading"], rows)

    @property
    def voltages(self) -> "DataFrame":
        """Each node's `voltage_pu`, which is missing while it is dark."""
        rows = (
            (t, node.id, max(flow.voltage_squared.get(node.id, math.nan), 0.0) ** 0.5)
            for t, flow in enumerate(self._outcome.flows, start=1)
            for node in self._scenario.network.nodes
        )
        return _table("node", ["voltage_pu"], rows)


def _activity(place: str | None, otherwise: str) -> str:
    return "travelling" if place is None else otherwise


def _table(item: str, columns: list[str], rows: Iterable[tuple[Any, ...]]) -> "DataFrame":
    from pandas import DataFrame  # slow to import

    return DataFrame.from_records(list(rows), columns=["period", item, *columns]).set_index(["period", item])

"""What a fuller check has refused, so that the next attempt keeps the rest.

A violation at a node or branch becomes a limit on the linear power flow of its period. Where that does not
help, the period gives up more of its changes each time, until it is pinned to the plan that passed.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from ....core.checking.checker import Violation
from ....core.checking.outcome import still_unisolated
from ....core.checking.powerflow import power_flow
from ....core.model.plan import Period
from ....core.replanning.service import live_nodes
from ...editing.layout import SectionLayout
from ...editing.outputs import outputs_of

Quantity = tuple[str, str]  # a kind, and its node or branch
# What a period may change, by how often it has failed: set points, and pick-ups. After that it is pinned.
_MAY_CHANGE = ((True, True), (False, True), (True, False), (False, False))
_MOST_ESTIMATES = 2  # times that a period's violations are turned into limits
_OVERSHOOT = 1.2  # of a correction, since the linear model understates what a change does


class Vetoes:
    """Says which edits of the `given` periods, which pass, are still worth a check."""

    def __init__(self, layout: SectionLayout, given: Sequence[Period]) -> None:
        self._layout, self._given = layout, given
        self._failures: Counter[int] = Counter()
        self._refused: dict[int, list[object]] = defaultdict(list)
        self._limits: dict[int, dict[Quantity, float]] = defaultdict(dict)

    def is_pinned(self, t: int) -> bool:
        """Whether period `t` must stay as it was."""
        return self._failures[t] >= len(_MAY_CHANGE)

    def may_stop(self, t: int) -> bool:
        """Whether set points may change in period `t`."""
        return not self.is_pinned(t) and _MAY_CHANGE[self._failures[t]][0]

    def may_pick_up(self, t: int) -> bool:
        """Whether more loads may be served in period `t`."""
        return not self.is_pinned(t) and _MAY_CHANGE[self._failures[t]][1]

    def allow(self, t: int, period: Period) -> bool:
        """Whether those decisions have not been refused before, and keep the limits that were learnt."""
        if _state(period) in self._refused[t]:
            return False
        found = self._quantities(t, period) if self._limits[t] else {}
        return all(found.get(key, -math.inf) <= limit for key, limit in self._limits[t].items())

    def pin(self, last: int) -> None:
        """Give up all changes up to that period."""
        self._failures.update(dict.fromkeys(range(1, last + 1), len(_MAY_CHANGE)))

    def learn(self, periods: Sequence[Period], verdict: object) -> int:
        """Take in a failed check of those periods, and return the last one that failed."""
        failed: dict[int, list[object]] = defaultdict(list)
        for violation in getattr(verdict, "violations", ()):
            failed[violation.period].append(violation)
        changed = {t for t, own in enumerate(periods, start=1) if _state(own) != _state(self._given[t - 1])}
        # An unchanged period can only fail because earlier ones have left it too little energy.
        last_unchanged = max(failed.keys() - changed, default=0) if failed else len(periods)
        for t in sorted(t for t in changed if t in failed or t <= last_unchanged):
            self._refused[t].append(_state(periods[t - 1]))
            has_estimates = len(self._refused[t]) <= _MOST_ESTIMATES
            if not (has_estimates and self._tighten(t, periods[t - 1], failed.get(t, ()))):
                self._failures[t] += 1
        return max(failed, default=len(periods))

    def _tighten(self, t: int, period: Period, violations: Iterable[object]) -> bool:
        """Set limits that would have met the violations, but that the given period meets. False if none."""
        located = [
            each for each in violations if isinstance(each, Violation) and each.equation in ("26", "27")
        ]
        found, given = (self._quantities(t, own) if located else {} for own in (period, self._given[t - 1]))
        is_tighter = False
        for each in located:
            kind = "flow" if each.equation == "27" else "high" if each.value > each.limit else "low"
            if (value := found.get(key := (kind, each.item))) is None or not math.isfinite(each.value):
                continue
            excess = (
                value * (1 - each.limit / each.value)
                if kind == "flow"
                else abs(each.value**2 - each.limit**2)
            )
            limit = max(value - _OVERSHOOT * excess, given.get(key, -math.inf))
            if limit < value:
                self._limits[t][key], is_tighter = min(limit, self._limits[t].get(key, math.inf)), True
        return is_tighter

    def _quantities(self, t: int, period: Period) -> dict[Quantity, float]:
        """Flows, and live nodes' squared voltages with either sign, so that all limits are upper ones."""
        scenario = self._layout.scenario
        self._layout.work += len(scenario.network.nodes)
        flow = power_flow(
            scenario, t, period, still_unisolated(scenario, self._layout.repairs, t, period.closed)
        )
        found = {("flow", name): abs(kva) for name, kva in flow.flow_kva.items()}
        for node in flow.voltage_squared.keys() & live_nodes(flow, outputs_of(period)):
            found["high", node], found["low", node] = flow.voltage_squared[node], -flow.voltage_squared[node]
        return found


def _state(period: Period) -> object:
    return period.sources, set(period.closed), set(period.served)

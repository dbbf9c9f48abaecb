"""Postponing loads until a plan passes a fuller check.

Margins cannot tell phases apart, and nothing in the model answers a voltage that is too high because another
phase is loaded. This works on the plan itself, so it needs no search and always ends.
"""

import time
from collections.abc import Collection, Sequence
from itertools import accumulate

from ....core.checking.checker import Violation, referee
from ....core.model.plan import Plan
from ....core.physics.verdict import FullerCheck
from ...editing.drafts import Draft, Periods
from .suspects import Suspects

Postponed = dict[str, int]  # each load's last period without power
_KEPT_WEIGHT, _BINDING_WEIGHT = 5.0, 1e6  # of a load that has power, and of one that must keep it
_HASTE = 1.5  # by which each step in one period grows, so that few are needed


class Shedder:
    """The `kept` loads go only where no other helps or, with `may_drop`, where many others would."""

    def __init__(self, fuller: FullerCheck, kept: Collection[str], may_drop: bool) -> None:
        self._fuller, self._scenario = fuller, fuller.scenario
        self._loads = {node.id: node for node in self._scenario.network.nodes if node.p_kw or node.q_kvar}
        self._kept, self._kept_weight = kept, _KEPT_WEIGHT if may_drop else _BINDING_WEIGHT

    def shed(self, plan: Plan, seconds: float) -> Plan:
        """The plan with loads postponed. Up to `seconds` go to postponing no more than is needed."""
        deadline_s, draft = time.monotonic() + seconds, Draft(self._scenario, plan.periods)
        first = {name: t for t in range(len(plan.periods), 0, -1) for name in plan.periods[t - 1].served}
        postponed: Postponed = {}
        # From the last period down, since postponing also relieves earlier ones. Then all together.
        for only in (*range(len(plan.periods), 0, -1), None):
            before, haste = dict(postponed), 1.0
            while violations := self._violations(periods := draft.without(postponed), only):
                t = max(violation.period for violation in violations)
                suspects = Suspects(self._scenario, t, periods[t - 1], self._costs(first, t), haste)
                names = suspects.behind(latest := [v for v in violations if v.period == t])
                if (
                    not names
                    and not draft.stop_sources(t, suspects.lifting(latest))
                    and not (names := suspects.any_few())
                ):
                    return plan.model_copy(update={"periods": periods})
                postponed |= dict.fromkeys(names, t)
                haste *= _HASTE if time.monotonic() < deadline_s else _HASTE**2
            if only and (added := postponed.keys() - before.keys()):
                costs = self._costs(first, only)
                batches = [sorted(sorted(added), key=costs.__getitem__, reverse=True)]
                self._bring_forward(draft, postponed, batches, only, deadline_s)
        return plan.model_copy(update={"periods": draft.without(postponed)})

    def _bring_forward(
        self, draft: Draft, postponed: Postponed, batches: list[list[str]], t: int, deadline_s: float
    ) -> None:
        """Serve again what period `t` has room for. A batch that does not fit is tried in halves."""
        is_open = False  # all of them together are known not to fit
        while batches and time.monotonic() < deadline_s:
            batch = batches.pop()
            rest = {name: last for name, last in postponed.items() if name not in batch}
            if is_open and not self._violations(draft.without(rest), t):
                for name in batch:
                    del postponed[name]
            elif half := len(batch) // 2:
                batches += [batch[half:], batch[:half]]
            is_open = True

    def _costs(self, first: dict[str, int], t: int) -> dict[str, float]:
        """What postponing each load loses: by (23), its worth in every period that serves it up to `t`."""
        costs, sums = {}, {}
        for name, node in self._loads.items():
            if first.get(name, t + 1) <= t:
                if (profile := self._scenario.profile_of(node)) not in sums:
                    sums[profile] = [0.0, *accumulate(profile)]
                worth = node.weight * node.p_kw * (sums[profile][t] - sums[profile][first[name] - 1])
                costs[name] = (worth or 1 / _BINDING_WEIGHT) * (
                    self._kept_weight if name in self._kept else 1
                )
        return costs

    def _violations(self, periods: Periods, only: int | None) -> Sequence[Violation]:
        found = self._fuller.violations(periods, only)
        return found if found or only else referee(self._scenario, periods).violations

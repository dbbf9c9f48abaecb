"""Postponing loads until a plan passes a fuller check.

Margins cannot tell phases apart, and nothing in the model prevents a voltage that is too high because another
phase is loaded. Shedding edits the plan itself, so it needs no search and always ends.
"""

import time
from collections.abc import Collection, Sequence
from functools import cache, partial
from itertools import accumulate

from ....core.checking.checker import Violation, referee
from ....core.model.plan import Plan
from ....core.physics.verdict import FullerCheck
from ...editing.drafts import Draft, Periods, try_in_halves
from .suspects import Suspects

# Postponing a kept load counts this many times its worth: if it may be dropped, and if it must not.
_KEPT_WEIGHT, _BINDING_WEIGHT = 5.0, 1e6
_GROWTH = 1.5  # Each step in one period sheds this much more than the last, so that few checks are needed.


def shed_loads(
    fuller: FullerCheck, plan: Plan, kept: Collection[str], may_drop: bool, seconds: float, played: int = 0
) -> Plan:
    """The plan with loads postponed. Up to `seconds` go to postponing no more than is needed.

    The `kept` loads go only where no other helps or, with `may_drop`, where many others would have to. The
    first `played` periods keep their loads, which (23) allows only if the scenario may shed them.
    """
    scenario, deadline_s = fuller.scenario, time.monotonic() + seconds
    draft, kept_weight = Draft(scenario, plan.periods), _KEPT_WEIGHT if may_drop else _BINDING_WEIGHT
    first = {name: t for t in range(len(plan.periods), 0, -1) for name in plan.periods[t - 1].served}
    running_sums = cache(lambda profile: [0.0, *accumulate(profile)])
    postponed: dict[str, int] = {}  # each load's last period without power

    @cache
    def costs(t: int) -> dict[str, float]:
        """What postponing each load loses: by (23), its worth in every period that serves it up to `t`."""
        found = {}
        for node in (node for node in scenario.network.nodes if first.get(node.id, t + 1) <= t):
            is_valued = node.value is not None
            sums = running_sums(scenario.worth_of(node) if is_valued else scenario.profile_of(node))
            worth = (1.0 if is_valued else node.weight * node.p_kw) * (sums[t] - sums[first[node.id] - 1])
            found[node.id] = (worth or 1 / _BINDING_WEIGHT) * (kept_weight if node.id in kept else 1)
        return found

    def violations(periods: Periods, only: int | None) -> Sequence[Violation]:
        found = fuller.violations(periods, only)
        return found if found or only else referee(scenario, periods).violations

    def serve_again(t: int, shed_in_t: list[str], names: Sequence[str]) -> bool:
        rest = {name: last for name, last in postponed.items() if name not in names}
        # Serving all of them has already failed.
        if len(names) == len(shed_in_t) or violations(draft.without(rest, played), t):
            return False
        for name in names:
            del postponed[name]
        return True

    # From the last period down, since postponing also relieves earlier ones. Then all periods together.
    for only in (*range(len(plan.periods), 0, -1), None):
        before, boldness = set(postponed), 1.0
        while found := violations(periods := draft.without(postponed, played), only):
            t = max(violation.period for violation in found)
            latest = [violation for violation in found if violation.period == t]
            suspects = Suspects(scenario, t, periods[t - 1], costs(t), boldness)
            names = suspects.behind(latest)
            if not (
                names or draft.stop_sources(t, suspects.lifting(latest)) or (names := suspects.any_few())
            ):
                return plan.model_copy(update={"periods": periods})
            postponed |= dict.fromkeys(names, t)
            boldness *= _GROWTH if time.monotonic() < deadline_s else _GROWTH**2
        if only and (added := sorted(postponed.keys() - before)):
            added.sort(key=costs(only).__getitem__, reverse=True)
            try_in_halves(added, partial(serve_again, only, added), lambda: time.monotonic() < deadline_s)
    return plan.model_copy(update={"periods": draft.without(postponed, played)})

"""Postponing loads until a plan passes in OpenDSS.

Margins cannot tell phases apart, and nothing in the model answers a voltage that is too high because another
phase is loaded. This works on the plan itself, and always ends, since a plan that serves nothing passes.
"""

import time
from collections.abc import Callable, Sequence

from ...core.checking.checker import Violation, referee
from ...core.model.plan import Plan
from ...core.model.scenario import Scenario
from ..drafts import Draft, Periods
from .suspects import Suspects

Postponed = dict[str, int]  # each load's last period without power


class Shedder:
    """`replay` gives the violations in OpenDSS of a plan's periods, or of the one that is named."""

    def __init__(
        self, scenario: Scenario, replay: Callable[[Periods, int | None], Sequence[Violation]]
    ) -> None:
        self._scenario, self._replay = scenario, replay
        self._loads = {node.id: node for node in scenario.network.nodes if node.p_kw or node.q_kvar}

    def shed(self, plan: Plan, seconds: float) -> Plan:
        """The plan with loads postponed. What is left of `seconds` goes to bringing some forward again."""
        deadline_s, draft = time.monotonic() + seconds, Draft(self._scenario, plan.periods)
        postponed: Postponed = {}
        t = len(plan.periods)
        # From the last period down, since postponing also relieves earlier ones. Then all together.
        while (violations := self._violations(periods := draft.without(postponed), t or None)) or t:
            if not violations:
                t -= 1
                continue
            latest = max(violation.period for violation in violations)
            suspects = Suspects(self._scenario, latest, periods[latest - 1])
            names = suspects.behind([violation for violation in violations if violation.period == latest])
            if not names and not draft.stop_sources(latest) and not (names := suspects.any_few()):
                break
            postponed |= dict.fromkeys(names, latest)
        for name in sorted(postponed, key=lambda name: -self._loads[name].weight * self._loads[name].p_kw):
            while time.monotonic() < deadline_s and draft.serves(name, postponed[name]):
                sooner = postponed | {name: postponed[name] - 1}
                if self._violations(draft.without(sooner)):
                    break
                postponed = sooner
        return plan.model_copy(update={"periods": draft.without(postponed)})

    def _violations(self, periods: Periods, only: int | None = None) -> Sequence[Violation]:
        found = self._replay(periods, only)
        return found if found or only else referee(self._scenario, periods).violations

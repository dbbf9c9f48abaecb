"""Saving a solve's best plan while it runs, so that a killed process leaves a recent one."""

import math
import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..core import InputError, Scenario, check, load_plan
from ..core.files.writing import try_saving
from ..core.model.plan import false_claim
from ..core.physics import fuller_check
from ..core.user_rules.rules import NO_RULES, Rules
from .console import stderr

if TYPE_CHECKING:
    from ..milp import Progress

_SECONDS_BETWEEN_SAVES = 2.0


class Checkpoints:
    """Saves whenever the objective or the bound has changed, but not more often than every few seconds.

    A replan's new scenario is saved at `scenario_path` before its first plan. A plan that earns no more than
    `to_beat` is not saved.
    """

    def __init__(
        self, path: Path | None, scenario_path: Path | None = None, to_beat: float = -math.inf
    ) -> None:
        self._to_beat = to_beat
        self._scenario_path = scenario_path if scenario_path and not _is_stream(scenario_path) else None
        self._path = path if path and not _is_stream(path) else None
        self._saved: tuple[float | None, float] | None = None
        self._saved_s, self._has_warned = -_SECONDS_BETWEEN_SAVES, False

    def __call__(self, progress: "Progress") -> None:
        figures, due = (progress.objective, progress.bound), self._saved_s + _SECONDS_BETWEEN_SAVES
        if self._path is None or progress.plan is None or figures == self._saved or progress.seconds < due:
            return
        if progress.plan.objective <= self._to_beat:
            return
        self._saved_s = progress.seconds
        fault = None
        if self._scenario_path and progress.scenario and self._saved is None:
            fault = try_saving(progress.scenario.save, self._scenario_path)
        if (fault := fault or try_saving(progress.plan.save, self._path)) is None:
            self._saved = figures
        elif not self._has_warned:
            stderr.print(f"warning: {fault} The search goes on, and will try again.", soft_wrap=True)
            self._has_warned = True


def worth_of_saved(
    path: Path | None,
    scenario: Scenario,
    physics: str | None,
    script: Path | None,
    encoding: str | None,
    rules: Rules = NO_RULES,
) -> float:
    """What the plan at `path` earns, if it is this storm's and passes its checks, or else minus infinity."""
    if path and path.is_file():
        with suppress(InputError), warnings.catch_warnings(action="ignore"):  # the solve gives them itself
            plan = load_plan(path)
            result = check(scenario, plan, rules=rules)
            if result.valid and not false_claim(scenario, plan, result.objective):
                with fuller_check(scenario, physics, script, encoding) as fuller:
                    if fuller is None or fuller.check(plan).valid:
                        return result.objective
    return -math.inf


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()  # a pipe would get every plan

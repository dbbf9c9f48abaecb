"""A script that stays compiled, in the engine's process, while plans are replayed in it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from ..checking.checker import Violation, check
from ..errors import InputError
from ..files.writing import StrPath
from ..importers.opendss.process import EngineProcess
from ..importers.opendss.reader import compile_script
from ..importers.tables.table import Reading
from ..model.plan import Period, Plan, load_plan
from ..model.scenario import Scenario
from ..runtime.extras import require
from .judging import Judge
from .result import OpenDssResult, Replayed

_judges: list[Judge] = []  # in the engine's process


class Session:
    """Checks plans of one scenario until the `with` block ends."""

    def __init__(self, scenario: Scenario, script: StrPath, encoding: str | None = None) -> None:
        if Path(script).suffix.lower() != ".dss":
            raise InputError(f"{script}: is not an OpenDSS script. Give the master .dss file.")
        self._scenario, self._script, self._encoding = scenario, os.fspath(script), encoding
        self.excused: tuple[Violation, ...] = ()

    def __enter__(self) -> Self:
        self._process = EngineProcess(self._script)
        try:
            self.excused = self._process.call(_open, self._scenario, self._script, self._encoding)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._process.__exit__()

    def violations(self, periods: Sequence[Period], only: int | None) -> tuple[Violation, ...]:
        """Those of the replay alone, in all periods or `only` one. Their names must be the scenario's."""
        return self._process.call(_replay, periods, only).violations

    def check(self, plan: Plan | StrPath) -> OpenDssResult:
        """Run `check`, and then the replay."""
        linear = check(self._scenario, plan)
        found = self._process.call(_replay, load_plan(plan).periods)
        violations = sorted((*linear.violations, *found.violations), key=lambda violation: violation.period)
        return OpenDssResult(linear.objective, tuple(violations), linear.outcome, found.periods, self.excused)


def _open(scenario: Scenario, script: str, encoding: str | None) -> tuple[Violation, ...]:
    compiled = compile_script(script, Reading(encoding))
    try:
        _judges[:] = [Judge(scenario, compiled)]
    except require("opendssdirect", "opendss").DSSException as error:
        raise compiled.feeder.refuse(f"OpenDSS cannot set up the replay ({error}).") from error
    return _judges[0].excused


def _replay(periods: Sequence[Period], only: int | None = None) -> Replayed:
    return _judges[0].replay(periods, only)

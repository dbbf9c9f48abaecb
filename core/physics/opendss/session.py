"""A script that stays compiled, in the engine's process, while plans are replayed in it."""

import gc
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from ...checking.checker import Violation, check
from ...errors import InputError
from ...files.writing import StrPath
from ...importers.opendss.process import Answer, EngineProcess
from ...importers.opendss.reader import compile_script
from ...importers.tables.table import Reading
from ...model.plan import History, Period, Plan, load_plan_or_history
from ...model.scenario import Scenario
from ...runtime.extras import require
from ..verdict import FullerCheck
from .judging import Judge
from .result import OpenDssResult, Replayed

_judges: list[Judge] = []  # in the engine's process


class OpenDssCheck(FullerCheck):
    """Checks plans of one scenario until the `with` block ends. The script must have the digest `sha256`."""

    physics = "opendss"

    def __init__(
        self, scenario: Scenario, script: StrPath, encoding: str | None = None, sha256: str | None = None
    ) -> None:
        if Path(script).suffix.lower() != ".dss":
            raise InputError(f"{script}: is not an OpenDSS script. Give the master .dss file.")
        super().__init__(scenario)
        self._script, self._encoding, self._sha256 = os.fspath(script), encoding, sha256
        self._process: EngineProcess | None = None
        model = scenario.network.source_model
        if not model or model.script != os.path.realpath(script):
            self.named_script = {"script": self._script, "encoding": encoding}

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._process:
            self._process.__exit__()
        self._process = None

    def _start(self) -> EngineProcess:
        self._process = process = EngineProcess(self._script)
        self.excused = self._call(_open, self.scenario, self._script, self._encoding, self._sha256)
        return process

    def _call(self, function: Callable[..., Answer], *arguments: object) -> Answer:
        try:
            return (self._process or self._start()).call(function, *arguments)
        except BaseException:
            # After Ctrl-C the engine would give this question's answer to the next, so it is started anew.
            self.__exit__()
            raise

    def violations(self, periods: Sequence[Period], only: int | None = None) -> list[Violation]:
        """Those of the replay alone, in all periods or `only` one. Their names must be the scenario's."""
        return self._caused(periods, self._call(_replay, periods[:only], only).violations)

    def check(self, plan: Plan | History | StrPath) -> OpenDssResult:
        """Run `check`, and then the replay."""
        linear, periods = check(self.scenario, plan), load_plan_or_history(plan).periods
        found = self._call(_replay, periods)
        violations = [*linear.violations, *self._caused(periods, found.violations)]
        violations.sort(key=lambda violation: violation.period)
        return OpenDssResult(linear.objective, tuple(violations), linear.outcome, found.periods, self.excused)


def _open(scenario: Scenario, script: str, encoding: str | None, sha256: str | None) -> tuple[Violation, ...]:
    gc.disable()  # what is built here stays, so searching it for garbage only costs time
    compiled = compile_script(script, Reading(encoding))
    if sha256 not in (None, compiled.feeder.sha256):
        raise compiled.feeder.refuse(
            f"has changed since the network of {scenario.name!r} was imported from it, or a file that it "
            "includes has. Restore it, or import it again. To check plans in the changed model all the same, "
            "remove `sha256` under `source_model` in the scenario."
        )
    try:
        _judges[:] = [Judge(scenario, compiled)]
    except require("opendssdirect", "opendss").DSSException as error:
        raise compiled.feeder.refuse(f"OpenDSS cannot set up the replay ({error}).") from error
    gc.freeze()
    gc.enable()
    return _judges[0].excused


def _replay(periods: Sequence[Period], only: int | None = None) -> Replayed:
    return _judges[0].replay(periods, only)

"""A script that stays compiled, in a worker, while plans are replayed in it."""

import gc
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from ...checking.checker import Violation, check
from ...errors import InputError
from ...files.writing import StrPath
from ...importers.opendss.reader import call_engine, compile_script, engine_worker
from ...importers.tables.table import Reading
from ...model.plan import History, Period, Plan, load_plan_or_history
from ...model.scenario import Scenario
from ...runtime.extras import require
from ...runtime.worker import Answer, Worker
from ..verdict import FullerCheck
from .judging import Judge
from .result import OpenDssResult, Replayed

_judges: list[Judge] = []  # in the worker: the one judge, which lives from call to call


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
        self._worker: Worker | None = None
        model = scenario.network.source_model
        if not model or model.script != os.path.realpath(script):
            self.named_script = {"script": self._script, "encoding": encoding}

    def __enter__(self) -> Self:
        self._worker = engine_worker()
        self.excused = self._call(_open, self.scenario, self._script, self._encoding, self._sha256)
        return self

    def __exit__(self, *error: object) -> None:
        if self._worker:
            self._worker.close()
        self._worker = None

    def _call(self, function: Callable[..., Answer], *arguments: object) -> Answer:
        if self._worker is None:
            return self.__enter__()._call(function, *arguments)
        try:
            return call_engine(self._worker, self._script, function, *arguments)
        except BaseException:
            # After Ctrl-C the worker would give this call's answer to the next, so the next starts a new one.
            self.__exit__()
            raise

    def violations(self, periods: Sequence[Period], only: int | None = None) -> list[Violation]:
        """Those of the replay alone, in all periods or `only` one."""
        return self._caused(periods, self._call(_replay, periods[:only], only).violations)

    def check(self, plan: Plan | History | StrPath) -> OpenDssResult:
        """Run `check`, and then the replay."""
        linear, periods = check(self.scenario, plan), load_plan_or_history(plan).periods
        found = self._call(_replay, periods)
        violations = [*linear.violations, *self._caused(periods, found.violations)]
        violations.sort(key=lambda violation: violation.period)
        return OpenDssResult(
            linear.objective,
            tuple(violations),
            linear.outcome,
            found.periods,
            self.excused,
            tables=linear.tables,
        )


def _open(scenario: Scenario, script: str, encoding: str | None, sha256: str | None) -> tuple[Violation, ...]:
    gc.disable()  # what is built here stays, so searching it for garbage only costs time
    circuit = compile_script(script, Reading(encoding))
    if sha256 not in (None, circuit.feeder.sha256):
        raise circuit.feeder.refuse(
            f"has changed since the network of {scenario.name!r} was imported from it, or a file that it "
            "includes has. Restore it, or import it again. To check plans in the changed model all the same, "
            "remove `sha256` under `source_model` in the scenario."
        )
    try:
        _judges[:] = [Judge(scenario, circuit)]
    except require("opendssdirect", "opendss").DSSException as error:
        raise circuit.feeder.refuse(f"OpenDSS cannot set up the replay ({error}).") from error
    gc.freeze()
    gc.enable()
    return _judges[0].excused


def _replay(periods: Sequence[Period], only: int | None = None) -> Replayed:
    return _judges[0].replay(periods, only)

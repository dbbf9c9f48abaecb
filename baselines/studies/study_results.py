"""The results of a study, as a table and as files."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np
from pydantic import JsonValue

from ...core import InputError
from ...core.errors import suggest
from ...core.files.file_types import FORMAT
from ...core.model.plan import PROVEN_GAP
from ...core.model.records import ById, Record
from ..benchmark.scoring.formats import ResultsTable, format_energy, format_percent
from ..benchmark.scoring.rounding import BOUND_TOLERANCE
from ..benchmark.scoring.statistics import CONFIDENCE, Interval, ratio_interval
from ..benchmark.scoring.tabled import Tabled, failure_notes
from ..metrics import Metrics

AS_IS = "as it is"
_NOTE = (
    "Loss is the weighted load not served, plus travel, in the mean storm. A change is that of the sum over "
    f"all storms, with a paired {CONFIDENCE:.0%} bootstrap interval. Better and Worse count storms."
)


class Trial(Metrics):
    """One variant on one storm. `loss_gap` is that of the solver's plan, if the policy has one."""

    variant: str = ""
    storm: str = ""
    seed: int = 0
    loss: float | None = None
    loss_gap: float | None = None


class Effect(Record):
    """One variant over all storms, beside another. It has no figures if an episode of either failed.

    `loss` and `energy_not_served_kwh` are its own means. Each change is a share of the other's sum. `better`
    and `worse` count the storms in which it loses less, and more.
    """

    variant: str
    against: str
    loss: float | None = None
    energy_not_served_kwh: float | None = None
    loss_change: Interval | None = None
    energy_change: Interval | None = None
    better: int = 0
    worse: int = 0


class Study(Tabled):
    """Every episode of a study, with what is needed to repeat it. Printing it gives the table.

    `digest` identifies the content of all its storms, and `travel` says what was assumed of travel times.
    """

    _INDEX = ("variant", "storm")

    format: int = FORMAT
    scenario: str
    policy: str
    settings: ById[JsonValue]
    travel: str
    digest: str
    versions: ById[str]
    episodes: tuple[Trial, ...]

    @cached_property
    def summaries(self) -> Mapping[str, Effect]:
        """Each variant against the scenario as it is, by name. That comes first, as "as it is"."""
        return {name: self.difference(name) for name in dict.fromkeys(one.variant for one in self.episodes)}

    @property
    def failures(self) -> list[str]:
        """A note on each variant with episodes that failed or broke a rule."""
        return failure_notes(((trial.variant, trial) for trial in self.episodes), "figures")

    def difference(self, variant: str, against: str = AS_IS) -> Effect:
        """What changes from `against` to `variant`, paired by storm."""
        ours, theirs = self._trials_of(variant), self._trials_of(against)
        if any(trial.status != "ok" for trial in (*ours, *theirs)):
            return Effect(variant=variant, against=against)
        (loss, kwh), (other_loss, other_kwh) = (
            np.array([(trial.loss, trial.energy_not_served_kwh) for trial in side]).T
            for side in (ours, theirs)
        )
        differs = abs(loss - other_loss) > BOUND_TOLERANCE * np.maximum(loss, other_loss)
        return Effect(
            variant=variant,
            against=against,
            loss=loss.mean(),
            energy_not_served_kwh=kwh.mean(),
            loss_change=ratio_interval(loss - other_loss, other_loss),
            energy_change=ratio_interval(kwh - other_kwh, other_kwh),
            better=int((differs & (loss < other_loss)).sum()),
            worse=int((differs & (loss > other_loss)).sum()),
        )

    def to_dict(self) -> dict[str, Any]:
        """The study as it stands in a JSON file, with its summaries."""
        document = self.model_dump(mode="json")
        summaries = [effect.model_dump() for effect in self.summaries.values()]
        episodes = document.pop("episodes")
        return document | {"summaries": summaries, "episodes": episodes}

    def _trials_of(self, variant: str) -> Sequence[Trial]:
        if not (trials := [trial for trial in self.episodes if trial.variant == variant]):
            names = {trial.variant for trial in self.episodes}
            raise InputError(f"this study has no variant {variant!r}. {suggest(variant, sorted(names))}")
        return trials

    def _rows(self) -> list[dict[str, Any]]:
        return [
            dict.fromkeys(("variant", "storm", "seed", "status", "loss")) | t.model_dump()
            for t in self.episodes
        ]

    def _run(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "scenario": self.scenario,
            "policy": self.policy,
            "digest": self.digest,
        }

    def _table(self) -> ResultsTable:
        rows = [["Variant", "Loss", "Change %", "Better", "Worse", "Not served kWh", "Change %"]]
        for name, one in self.summaries.items():
            is_compared = name != AS_IS and one.loss is not None
            loss, kwh = (
                format_percent(c if is_compared else None, "+") for c in (one.loss_change, one.energy_change)
            )
            counts = map(str, (one.better, one.worse)) if is_compared else "--"
            rows.append(
                [name, format_energy(one.loss), loss, *counts, format_energy(one.energy_not_served_kwh), kwh]
            )
        storms = len(self._trials_of(AS_IS))
        played = f"{storms} storm{'s' * (storms != 1)}, faults {self.settings['faults']}"
        title = f"{self.scenario}: {played}, under {self.policy}"
        packages = ", ".join(f"{package} {number}" for package, number in self.versions.items())
        first, last = self.settings["seeds"]  # pyright: ignore
        run = f"Seeds {first} to {last}; storms {self.digest}; {packages}."
        return ResultsTable(title, (rows,), [_NOTE, self.travel, *self._proofs(), *self.failures, run])

    def _proofs(self) -> list[str]:
        """A difference between plans that are not proven may be the search's, and not the variant's."""
        if not (gaps := [trial.loss_gap for trial in self.episodes if trial.loss_gap is not None]):
            return []
        proven = sum(gap <= PROVEN_GAP for gap in gaps)
        rest = f" The mean loss gap is {fmean(gaps):.1%}, so trust no smaller change." * (proven < len(gaps))
        return [f"{proven} of {len(gaps)} plans are proven.{rest}"]

"""The results of a benchmark, and their files."""

import json
from collections.abc import Mapping
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

from pydantic import JsonValue

from ....core import InputError
from ....core.errors import suggest
from ....core.files.documents import read_document
from ....core.files.file_types import FORMAT, require_known_format
from ....core.files.writing import StrPath, require_writable, write_atomically
from ....core.model.plan import is_proven
from ....core.model.records import ById, Record, validate
from . import formats
from .scores import Difference, Score, SuiteInfo, Summary, paired_difference, summarise
from .table import tabulate

_FORMAT_BY_SUFFIX = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex", ".txt": "table"}


class Results(Record):
    """Every episode's score, with what is needed to repeat the run. Printing it gives the table.

    `references` holds the reference plans, scored like a policy.
    """

    format: int = FORMAT
    suite: SuiteInfo
    settings: ById[JsonValue]
    versions: ById[str]
    episodes: tuple[Score, ...]
    references: tuple[Score, ...]

    @cached_property
    def summaries(self) -> Mapping[str, Summary]:
        """Each policy's summary, by name and in the order given."""
        names = dict.fromkeys(score.policy for score in self.episodes)
        return {name: summarise(self._scores_of(name)) for name in names}

    def difference(self, policy: str, against: str) -> Difference:
        """How much more share and regret `policy` has than `against`, paired by storm."""
        return paired_difference(self._scores_of(policy), self._scores_of(against))

    def _scores_of(self, policy: str) -> list[Score]:
        scores = [score for score in self.episodes if score.policy == policy]
        if not scores:
            raise InputError(f"these results have no policy {policy!r}. {suggest(policy, self.summaries)}")
        return scores

    def to_dict(self) -> dict[str, Any]:
        """The results as they stand in a JSON file, with summaries and every pair's difference."""
        document = self.model_dump(mode="json")
        rows = {key: document.pop(key) for key in ("episodes", "references")}
        pairs = combinations(self.summaries, 2)
        derived = {
            "summaries": [summary.model_dump() for summary in self.summaries.values()],
            "differences": [self.difference(later, earlier).model_dump() for earlier, later in pairs],
        }
        return document | derived | rows

    def render(self, format: str = "table") -> str:
        """As "table", "markdown" or "latex" (a row a policy), "csv" (a row an episode) or "json"."""
        if format == "json":
            return json.dumps(self.to_dict(), indent=1, ensure_ascii=False, allow_nan=False) + "\n"
        if format == "csv":
            return formats.as_csv(self.episodes, self._origin())
        if format not in formats.TABLE_WRITERS:
            known = [*formats.TABLE_WRITERS, "csv", "json"]
            raise InputError(f"unknown format {format!r}. {suggest(format, known)}")
        table = tabulate(
            self.suite,
            self.summaries,
            self.difference,
            self.episodes,
            self.references,
            self.settings,
            self.versions,
        )
        return formats.TABLE_WRITERS[format](table)

    def _origin(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "suite": self.suite.name,
            "suite_version": self.suite.version,
            "suite_digest": self.suite.digest,
            "versions": " ".join(f"{package}={version}" for package, version in self.versions.items()),
        }

    def save(self, path: StrPath) -> None:
        """Write the format that the ending of `path` names: .csv, .json, .md, .tex or .txt."""
        write_atomically(path, self.render(format_of(path)))

    def __str__(self) -> str:
        return self.render().rstrip()


def format_of(path: StrPath) -> str:
    """The format in which results are saved at `path`, which must be writable."""
    require_writable(path)
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMAT_BY_SUFFIX:
        raise InputError(f"{path}: its ending names no format. End it in {', '.join(_FORMAT_BY_SUFFIX)}.")
    return _FORMAT_BY_SUFFIX[suffix]


def load_results(path: StrPath) -> Results:
    """Read results that were saved as JSON. Summaries and differences are recomputed."""
    data, origin = read_document(path, typed_json=True)
    require_known_format(data, origin, "results file")
    stored = {key: value for key, value in data.items() if key not in ("summaries", "differences")}
    results, problems = validate(Results, stored)
    if results is None:
        raise origin.error(problems)
    return _without_older_proofs(results)


def _without_older_proofs(results: Results) -> Results:
    """Earlier releases called a reference proven whatever share of its loss the bound left open."""
    unproven = {
        score.storm
        for score in results.references
        if score.proven
        and score.demand_worth
        and not is_proven(score.reference, score.bound, score.demand_worth)
    }

    def corrected(scores: tuple[Score, ...]) -> tuple[Score, ...]:
        return tuple(s.model_copy(update={"proven": False}) if s.storm in unproven else s for s in scores)

    suite = results.suite.model_copy(update={"proven": results.suite.proven - len(unproven)})
    update = {
        "suite": suite,
        "episodes": corrected(results.episodes),
        "references": corrected(results.references),
    }
    return results.model_copy(update=update)

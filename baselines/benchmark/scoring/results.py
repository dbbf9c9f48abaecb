"""The results of a benchmark, as a table and as files."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from pydantic import JsonValue

from ....core import InputError
from ....core.errors import suggest
from ....core.files.documents import read_document
from ....core.files.file_types import FORMAT, require_known_format
from ....core.files.spreadsheets import as_inert_text
from ....core.files.writing import StrPath, require_writable, write_atomically
from ....core.model.formatting import format_objective
from ....core.model.plan import is_proven
from ....core.model.records import ById, Record, validate
from .formats import ResultsTable, as_html, as_latex, as_markdown, as_text, on_one_line
from .scores import Difference, Restoration, Score, SuiteInfo, Summary, paired_difference, summarise
from .statistics import CONFIDENCE, Interval

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMAT_BY_SUFFIX = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex", ".txt": "table"}
_TABLE_WRITERS = {"table": as_text, "markdown": as_markdown, "latex": as_latex}
_FIRST_COLUMNS = ("policy", "storm", "seed", "status", "objective", "reference", "bound", "share", "gain")
_CAUSES_SHOWN = 3  # of each policy
_REGRET_NOTE = (
    "Regret is the loss, summed over storms, over the reference's, less 1. Against the optimum it lies "
    "between that and the regret to the bound. "
)
_SHARE_NOTE = (
    "Share is of the reference, and gain is of what the reference adds to doing nothing. Brackets are "
    f"{CONFIDENCE:.0%} bootstrap intervals over storms; differences are paired. Hours are medians, with "
    "the share of episodes that get there. An episode that failed or broke a rule earns 0."
)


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
            return self._as_csv()
        if format not in _TABLE_WRITERS:
            raise InputError(f"unknown format {format!r}. {suggest(format, _FORMAT_BY_SUFFIX.values())}")
        return _TABLE_WRITERS[format](_table(self))

    def to_frame(self) -> "DataFrame":
        """A pandas table with a row for each episode, indexed by policy, storm and seed."""
        from pandas import DataFrame  # slow to import

        rows = [score.model_dump() for score in self.episodes]
        return DataFrame(rows).set_index(["policy", "storm", "seed"])

    def _repr_html_(self) -> str:
        return as_html(_table(self))

    def _as_csv(self) -> str:
        """Every row says which run it came from, so that files can be concatenated."""
        run = {
            "format": self.format,
            "suite": self.suite.name,
            "suite_version": self.suite.version,
            "suite_digest": self.suite.digest,
            "versions": " ".join(f"{package}={version}" for package, version in self.versions.items()),
        }
        text, columns = io.StringIO(), list(dict.fromkeys([*_FIRST_COLUMNS, *Score.model_fields, *run]))
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        for score in self.episodes:
            cells = map((score.model_dump() | run).get, columns)
            writer.writerow(as_inert_text(on_one_line(c)) if isinstance(c, str) else c for c in cells)
        return text.getvalue()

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
    return _brought_up_to_date(results)


def _brought_up_to_date(results: Results) -> Results:
    """Apply today's meaning of "proven" to results of an earlier release, which did not look at the loss.

    The first release recorded no losses at all. They cannot be recomputed, so its results have no regret.
    """
    unproven = {
        score.storm
        for score in results.references
        if score.proven
        and score.demand_worth
        and not is_proven(score.reference, score.bound, score.demand_worth)
    }
    document = results.model_dump()
    document["suite"]["proven"] -= len(unproven)
    for score in (*document["episodes"], *document["references"]):
        score["proven"] &= score["storm"] not in unproven
    return Results.model_validate(document)


def _table(results: Results) -> ResultsTable:
    """A row for each policy, and last one for the reference plans."""
    suite, summaries, against = results.suite, results.summaries.values(), str(results.settings["against"])
    regrets = [["Policy", "Regret %", "Regret to bound %", f"Regret vs {against}"]]
    shares = [["Policy", "Share %", "Gain %", f"Share vs {against}", "Failed", "Violations", "ms/decision"]]
    recovery = [["Policy", "Not served kWh", "h to 50%", "h to 90%", "h to 100%", "Travel", "Switching"]]
    for summary in summaries:
        paired = None if summary.policy == against else results.difference(summary.policy, against)
        failed = summary.failed + summary.invalid
        regret = ["failed" if failed else _percent(one) for one in (summary.regret, summary.regret_to_bound)]
        regrets.append([summary.policy, *regret, _percent(paired and paired.regret, "+")])
        share = [_percent(summary.share), _percent(summary.gain), _percent(paired and paired.share, "+")]
        decision_ms = _number(summary.decision_ms, 0 if (summary.decision_ms or 0) >= 100 else 2)
        shares.append([summary.policy, *share, str(failed), str(summary.violations), decision_ms])
    for summary in (*summaries, summarise(results.references)):
        hours = map(_hours, (summary.restore_50, summary.restore_90, summary.restore_100))
        means = summary.energy_not_served_kwh, summary.travel_periods, summary.switch_operations
        # A mean over only the storms that a policy survived could look better than the optimum's over all.
        kwh, travel, switching = (None, None, None) if summary.failed else means
        effort = _number(travel, 1), _number(switching, 1)
        recovery.append([summary.policy, format_energy(kwh), *hours, *effort])

    version = "" if suite.version is None else f" v{suite.version}"
    total = suite.storms + suite.left_out
    played = f"first {suite.storms} of " * (suite.left_out > 0) + f"{total} storm" + "s" * (total != 1)
    title = f"{suite.name}{version}: {played}, {_what_is_scored_against(suite, results.references)}"
    has_regret = any(summary.regret for summary in summaries)
    packages = ", ".join(f"{package} {number}" for package, number in results.versions.items())
    with_hindsight: Any = results.settings.get("hindsight", ())
    notes = [
        _REGRET_NOTE * has_regret + _SHARE_NOTE,
        *failure_notes(results.episodes),
        *(f"{policy} was shown all that is hidden." for policy in with_hindsight),
        f"Seeds {results.settings['seeds']}; storms {suite.digest}; {packages}.",
    ]
    return ResultsTable(title, (regrets, shares, recovery) if has_regret else (shares, recovery), notes)


def failure_notes(episodes: Sequence[Score]) -> list[str]:
    """A note on each policy with episodes that failed or broke a rule, with the commonest causes."""
    lost: dict[str, dict[str, list[Score]]] = defaultdict(lambda: defaultdict(list))
    for episode in episodes:
        if episode.status != "ok":
            lost[episode.policy][episode.cause].append(episode)
    notes = []
    for policy, by_cause in lost.items():
        groups = sorted(by_cause.values(), key=len, reverse=True)
        causes = [
            f"{first.status} on {first.storm} (seed {first.seed})"
            + f" and {len(others)} more" * bool(others)
            + f": {first.cause.rstrip('.')}."
            for first, *others in groups[:_CAUSES_SHOWN]
        ]
        rest = ["The CSV and JSON give the other causes."] * (len(groups) > _CAUSES_SHOWN)
        notes.append(" ".join([f"{policy} is given no regret:", *causes, *rest]))
    return notes


def _what_is_scored_against(suite: SuiteInfo, references: Sequence[Score]) -> str:
    hindsight = " in hindsight" if suite.hindsight else ""
    if suite.proven == suite.storms:
        return f"against the proven optimum{hindsight}"
    known = f"against the best known plan{hindsight} ({suite.proven} proven"
    bounded = [(s.bound, s.reference, s.proven) for s in references if s.bound is not None]
    if len(bounded) < suite.storms:
        return f"{known}; {suite.storms - len(bounded)} without a bound)"
    if empty := sum(reference <= 0 and not proven for _, reference, proven in bounded):
        return f"{known}; {empty} that earn nothing)"
    ceilings = [bound / reference if reference > 0 else 1.0 for bound, reference, _ in bounded]
    return f"{known}; bound {fmean(ceilings):.1%} of it on average, {max(ceilings):.1%} at most)"


def _percent(interval: Interval | None, sign: str = "") -> str:
    if interval is None:
        return "-"
    figures = (interval.mean, interval.low, interval.high)
    mean, *ends = (f"{100 * x:{sign}z.1f}" for x in figures if x is not None)
    return f"{mean} [{', '.join(ends)}]" if ends else mean


def format_energy(kwh: float | None) -> str:
    """Whole kWh, or significant digits on a feeder too small for that."""
    return format_objective(kwh) if kwh and kwh < 10 else _number(kwh, 0)


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:,.{digits}f}"


def _hours(restoration: Restoration) -> str:
    hours = "never" if restoration.median_hours is None else f"{round(restoration.median_hours, 2):g}"
    return f"{hours} ({restoration.reached:.0%})"

"""The results of a benchmark, as a table and as files."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations
from statistics import fmean
from typing import Any, Self

from pydantic import JsonValue, model_validator

from ....core import InputError, Plan
from ....core.errors import suggest
from ....core.files.documents import Origin, read_document
from ....core.files.file_types import FORMAT, require_known_format, require_path
from ....core.files.writing import StrPath
from ....core.model.plan import is_proven
from ....core.model.records import ById, validated
from .formats import ResultsTable, format_energy, format_number, format_percent
from .played import BULKY, unpack
from .scores import FLOOR, Difference, Restoration, Score, SuiteInfo, Summary, paired_difference, summarise
from .statistics import CONFIDENCE
from .tabled import Tabled, failure_notes

_FIRST_COLUMNS = ("policy", "storm", "seed", "status", "objective", "reference", "bound", "share", "gain")
_DERIVED = ("summaries", "differences", "floor")  # the keys of a file that follow from its episodes
_REGRET_NOTE = (
    "Regret is the loss, summed over storms, over the reference's, less 1. Against the optimum it lies "
    "between that and the regret to the bound. "
)
_FLOOR_NOTE = "The floor is the references' own routes, with the operator doing the switching. "
_SHARE_NOTE = (
    "Share is of the reference, and gain is of what the reference adds to doing nothing. Brackets are "
    f"{CONFIDENCE:.0%} bootstrap intervals over storms; differences are paired. Hours are medians, with "
    "the share of episodes that get there. Masked counts forbidden choices in an episode. An episode that "
    "failed or broke a rule earns 0."
)


class Results(Tabled):
    """Every episode's score, with what is needed to repeat the run. Printing it gives the table.

    `references` holds the reference plans, scored like a policy. `yardsticks` holds two more episodes of each
    storm: one of doing nothing, and one in which the operator is given the reference's routes.
    """

    _INDEX = ("policy", "storm", "seed")

    format: int = FORMAT
    suite: SuiteInfo
    settings: ById[JsonValue]
    versions: ById[str]
    episodes: tuple[Score, ...]
    references: tuple[Score, ...]
    yardsticks: tuple[Score, ...] = ()

    @model_validator(mode="after")
    def _require_every_storm(self) -> Self:
        """A policy that skipped its worst storms would look better than it is."""
        storms, played = {score.storm for score in self.references}, defaultdict(list)
        if not self.episodes or not storms or not {"seeds", "against"} <= self.settings.keys():
            raise ValueError("should have episodes, references, and the settings `seeds` and `against`")
        for score in (*self.episodes, *self.yardsticks):
            played[score.policy, score.run].append(score.storm)
        for (policy, run), own in played.items():
            if set(own) != storms or len(set(Counter(own).values())) > 1:
                raise ValueError(f"should have {run or policy!r} play each storm equally often")
        return self

    @cached_property
    def summaries(self) -> Mapping[str, Summary]:
        """Each policy's summary, by name and in the order given."""
        names = dict.fromkeys(score.policy for score in self.episodes)
        return {name: summarise(self._scores_of(name)) for name in names}

    @cached_property
    def floor(self) -> Summary | None:
        """What the operator makes of the references' own routes. Results of earlier releases have none."""
        scores = [score for score in self.yardsticks if score.policy == FLOOR]
        return summarise(scores) if scores else None

    @property
    def failures(self) -> list[str]:
        """A note on each policy with episodes that failed or broke a rule."""
        return failure_notes(((score.policy, score) for score in self.episodes), "regret")

    def plan(self, policy: str, storm: str, seed: int | None = None, run: str | None = None) -> Plan:
        """The plan of an episode: the first of that policy on that storm, unless its seed or run is given."""
        for score in self._scores_of(policy):
            if (
                score.storm == storm
                and seed in (None, score.seed)
                and run in (None, score.run)
                and score.plan
            ):
                return unpack(score.plan).model_copy(update={"scenario": storm, "objective": score.objective})
        raise InputError(
            f"these results hold no such plan of {policy!r} on {storm!r}. `episodes` lists them."
        )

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
        rows = {key: document.pop(key) for key in ("episodes", "references", "yardsticks")}
        pairs = combinations(self.summaries, 2)
        derived = {
            "summaries": [summary.model_dump() for summary in self.summaries.values()],
            "differences": [self.difference(later, earlier).model_dump() for earlier, later in pairs],
            "floor": self.floor and self.floor.model_dump(),
        }
        return document | derived | rows

    def _rows(self) -> list[dict[str, Any]]:
        return [dict.fromkeys(_FIRST_COLUMNS) | score.model_dump(exclude=BULKY) for score in self.episodes]

    def _run(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "suite": self.suite.name,
            "suite_version": self.suite.version,
            "suite_digest": self.suite.digest,
            "versions": " ".join(f"{package}={version}" for package, version in self.versions.items()),
        }

    def _table(self) -> ResultsTable:
        return _table(self)


def changed(results: Results, **fields: Any) -> Results:
    """A copy with other fields. Unlike `model_copy`, it keeps no summary that was worked out from the old."""
    return Results(**{name: getattr(results, name) for name in Results.model_fields} | fields)


def load_results(path: StrPath) -> Results:
    """Read results that were saved as JSON. Summaries and differences are recomputed."""
    return parse_results(*read_results(path))


def read_results(path: StrPath) -> tuple[dict[str, Any], Origin]:
    """The file's document, with the summaries and differences that it states."""
    require_path("results", path, "what `bench` returns")
    if str(path).lower().endswith((".csv", ".md", ".tex", ".txt")):
        raise InputError(
            f"{path}: holds no plans or settings. Save results with `gridmend bench -o FILE.json`."
        )
    data, origin = read_document(path, typed_json=True)
    require_known_format(data, origin, "results file")
    if "suite" not in data:
        raise InputError(f"{path}: holds no benchmark results. Save them with `gridmend bench -o FILE.json`.")
    return data, origin


def parse_results(data: Mapping[str, Any], origin: Origin) -> Results:
    """The results in that document."""
    stored = {key: value for key, value in data.items() if key not in _DERIVED}
    return _brought_up_to_date(validated(Results, stored, origin))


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
    if not unproven:
        return results
    document = results.model_dump()
    document["suite"]["proven"] -= len(unproven)
    for score in (*document["episodes"], *document["references"]):
        score["proven"] &= score["storm"] not in unproven
    return Results.model_validate(document)


def _table(results: Results) -> ResultsTable:
    """A row for each policy, and last one for the reference plans."""
    suite, summaries, against = results.suite, results.summaries.values(), str(results.settings["against"])
    regrets = [["Policy", "Regret %", "Regret to bound %", f"Regret vs {against}"]]
    shares = [
        [
            "Policy",
            "Share %",
            "Gain %",
            f"Share vs {against}",
            "Failed",
            "Violations",
            "Masked",
            "ms/decision",
        ]
    ]
    recovery = [["Policy", "Not served kWh", "h to 50%", "h to 90%", "h to 100%", "Travel", "Switching"]]
    for summary in summaries:
        paired = None if summary.policy == against else results.difference(summary.policy, against)
        failed = summary.failed + summary.invalid
        regret = [
            "failed" if failed else format_percent(one) for one in (summary.regret, summary.regret_to_bound)
        ]
        regrets.append([summary.policy, *regret, format_percent(paired and paired.regret, "+")])
        share = [
            format_percent(summary.share),
            format_percent(summary.gain),
            format_percent(paired and paired.share, "+"),
        ]
        decision_ms = format_number(summary.decision_ms, 0 if (summary.decision_ms or 0) >= 100 else 2)
        counts = str(failed), str(summary.violations), format_number(summary.masked_actions, 1)
        shares.append([summary.policy, *share, *counts, decision_ms])
    if floor := results.floor:
        regrets.append([FLOOR, format_percent(floor.regret), format_percent(floor.regret_to_bound), "-"])
    for summary in (*summaries, summarise(results.references)):
        hours = map(_hours, (summary.restore_50, summary.restore_90, summary.restore_100))
        means = summary.energy_not_served_kwh, summary.travel_periods, summary.switch_operations
        # A mean over only the storms that a policy survived could look better than the optimum's over all.
        kwh, travel, switching = (None, None, None) if summary.failed else means
        effort = format_number(travel, 1), format_number(switching, 1)
        recovery.append([summary.policy, format_energy(kwh), *hours, *effort])

    version = "" if suite.version is None else f" v{suite.version}"
    total = suite.storms + suite.left_out
    played = f"first {suite.storms} of " * (suite.left_out > 0) + f"{total} storm" + "s" * (total != 1)
    title = f"{suite.name}{version}: {played}, {_what_is_scored_against(suite, results.references)}"
    has_regret = any(summary.regret for summary in summaries)
    packages = ", ".join(f"{package} {number}" for package, number in results.versions.items())
    with_hindsight: Any = results.settings.get("hindsight", ())
    notes = [
        _REGRET_NOTE * has_regret + _FLOOR_NOTE * bool(has_regret and floor) + _SHARE_NOTE,
        *(
            f"{one.policy} is {one.runs} training runs, which its intervals resample too."
            for one in summaries
            if one.runs > 1
        ),
        *results.failures,
        *(f"{policy} was shown all that is hidden." for policy in with_hindsight),
        f"Seeds {results.settings['seeds']}; storms {suite.digest}; {packages}.",
    ]
    return ResultsTable(title, (regrets, shares, recovery) if has_regret else (shares, recovery), notes)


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


def _hours(restoration: Restoration) -> str:
    hours = "never" if restoration.median_hours is None else f"{round(restoration.median_hours, 2):g}"
    return f"{hours} ({restoration.reached:.0%})"

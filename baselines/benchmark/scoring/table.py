"""The cells and notes of the results table, whatever it is written in."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from ....core.model.formatting import format_objective
from .scores import Difference, Restoration, Score, SuiteInfo, Summary, summarise
from .statistics import CONFIDENCE, Interval

Cells = list[list[str]]  # the first row is the header
_CAUSES_SHOWN = 3  # of each policy
_REGRET_NOTE = (
    "Regret is the loss, summed over storms, over the reference's, less 1. Against the optimum it lies "
    "between that and the regret to the bound. "
)


class Table(NamedTuple):
    """The results table, as blocks that each fit a page: regret, shares, and measures of the recovery."""

    title: str
    blocks: tuple[Cells, ...]
    notes: list[str]


def tabulate(
    suite: SuiteInfo,
    summaries: Mapping[str, Summary],
    difference: Callable[[str, str], Difference],
    episodes: Sequence[Score],
    references: Sequence[Score],
    settings: Mapping[str, Any],
    versions: Mapping[str, str],
) -> Table:
    """Lay out the summaries, with the reference plans last."""
    against = str(settings["against"])
    scores = [["Policy", "Share %", "Gain %", f"Share vs {against}", "Failed", "Violations", "ms/decision"]]
    recovery = [["Policy", "Not served kWh", "h to 50%", "h to 90%", "h to 100%", "Travel", "Switching"]]
    regrets = [["Policy", "Regret %", "Regret to bound %", f"Regret vs {against}"]]
    for summary in summaries.values():
        paired = None if summary.policy == against else difference(summary.policy, against)
        scores.append(_score_cells(summary, paired and paired.share))
        own = [_percent(summary.regret), _percent(summary.regret_to_bound)]
        own = ["failed", "failed"] if summary.failed or summary.invalid else own
        regrets.append([summary.policy, *own, _percent(paired and paired.regret, "+")])
    has_regret = any(summary.regret for summary in summaries.values())
    recovery += map(_recovery_cells, [*summaries.values(), summarise(references)])
    version = "" if suite.version is None else f" v{suite.version}"
    total = suite.storms + suite.left_out
    played = f"first {suite.storms} of " * (suite.left_out > 0) + f"{total} storm" + "s" * (total != 1)
    title = f"{suite.name}{version}: {played}, {_references(suite, references)}"
    seeds = settings["seeds"]
    notes = [
        _REGRET_NOTE
        * has_regret
        + f"Share is of the reference, and gain is of what the reference adds to doing nothing. Brackets are "
        f"{CONFIDENCE:.0%} bootstrap intervals over storms; differences are paired. Hours are medians, with "
        "the share of episodes that get there. An episode that failed or broke a rule earns 0.",
        *failure_notes(episodes),
        *(f"{policy} was shown all that is hidden." for policy in settings.get("hindsight", ())),
        f"Seeds {seeds}; storms {suite.digest}; "
        + ", ".join(f"{package} {version}" for package, version in versions.items())
        + ".",
    ]
    return Table(title, (regrets, scores, recovery) if has_regret else (scores, recovery), notes)


def failure_notes(episodes: Sequence[Score]) -> list[str]:
    """A note on each policy that lost episodes, with the commonest causes."""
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


def _references(suite: SuiteInfo, references: Sequence[Score]) -> str:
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


def _score_cells(summary: Summary, paired: Interval | None) -> list[str]:
    decision_ms = summary.decision_ms
    return [
        summary.policy,
        _percent(summary.share),
        _percent(summary.gain),
        _percent(paired, "+"),
        str(summary.failed + summary.invalid),
        str(summary.violations),
        _number(decision_ms, 0 if (decision_ms or 0) >= 100 else 2),
    ]


def _recovery_cells(summary: Summary) -> list[str]:
    return [
        summary.policy,
        format_energy(summary.energy_not_served_kwh),
        *map(_hours, (summary.restore_50, summary.restore_90, summary.restore_100)),
        _number(summary.travel_periods, 1),
        _number(summary.switch_operations, 1),
    ]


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

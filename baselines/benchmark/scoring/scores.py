"""The score of one episode against its reference plan, and the summary of many."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean, median

import numpy as np

from ....core import Plan
from ....core.model.plan import loss_of
from ....core.model.records import Record
from ...metrics import Metrics
from .played import Played
from .rounding import ROUNDING, exceeds
from .statistics import Interval, mean_interval, ratio_interval

REFERENCE, IDLE, FLOOR = "(reference)", "(idle)", "(operator's floor)"  # the policies of yardsticks' scores
SEED_STRIDE = 10_000  # gives each storm its own seed, so that the storms' scores are independent


class SuiteInfo(Record):
    """Which storms were played. `digest` identifies their content, and a user's folder has no `version`.

    `left_out` counts the suite's storms that were not played. `path` is where a suite that is not bundled
    was, from the working folder.
    """

    name: str
    version: int | None
    digest: str
    storms: int
    left_out: int = 0
    proven: int
    hindsight: bool
    path: str | None = None


class Score(Played):
    """One policy on one storm with one seed.

    `share` is the objective divided by `reference`. `gain` is the same ratio after subtracting
    `idle_objective` from both, or None if the reference is no better than doing nothing.

    `loss` is `demand_worth` less the objective. `regret` is the share by which it exceeds the reference's
    loss, and `regret_to_bound` the share by which it exceeds the least loss that the bound allows. Either is
    None if there is no such loss to compare with. Results of the first release have None for all four.

    Unless `status` is "ok", the episode counts as earning 0, and has no regret. If `policy` is a method that
    was trained several times, `run` says which of them played.
    """

    policy: str
    storm: str
    seed: int
    reference: float
    bound: float | None
    proven: bool
    idle_objective: float
    share: float
    gain: float | None
    demand_worth: float | None = None
    loss: float | None = None
    regret: float | None = None
    regret_to_bound: float | None = None
    run: str | None = None

    @classmethod
    def of(
        cls,
        metrics: Metrics,
        policy: str,
        storm: str,
        seed: int,
        reference: Plan,
        idle: float,
        cost: float = 0.0,
        demand_worth: float | None = None,
        run: str | None = None,
    ) -> "Score":
        """Set an episode's measures against the reference plan and the objective of doing nothing.

        `cost` is the reference's travel cost.
        """
        best = reference.objective
        room_to_gain = exceeds(best, idle, cost, ROUNDING)
        earned = metrics.objective if metrics.status == "ok" else None
        share = gain = 0.0
        if earned is not None:
            share = earned / best if exceeds(best, 0.0, cost) else float(not exceeds(best, earned, cost))
            gain = (earned - idle) / (best - idle) if room_to_gain else 0.0
        loss = _loss(earned or 0.0, demand_worth)

        def regret_to(objective: float | None) -> float | None:
            least = _loss(objective, demand_worth)
            return loss / least - 1 if least and loss is not None and earned is not None else None

        return cls(
            **metrics.model_dump(include=set(Played.model_fields)),
            policy=policy,
            storm=storm,
            seed=seed,
            reference=best,
            bound=reference.bound,
            proven=reference.status == "optimal",
            idle_objective=idle,
            share=share,
            gain=gain if room_to_gain else None,
            demand_worth=demand_worth,
            loss=loss,
            regret=regret_to(best),
            regret_to_bound=regret_to(reference.bound),
            run=run,
        )


def _loss(objective: float | None, demand_worth: float | None) -> float | None:
    return None if objective is None or demand_worth is None else loss_of(objective, demand_worth)


class Restoration(Record):
    """The median time to restore a share of load, None if that is never, and how many episodes get there."""

    median_hours: float | None
    reached: float


class Summary(Record):
    """One policy over a suite. Measures without an interval are over the episodes with a plan.

    Losses are summed over the storms before they are divided. The regret against the true optimum lies
    between `regret` and `regret_to_bound`. There is neither if an episode failed or broke a rule: counting it
    would measure the failure, and leaving it out would flatter the policy.
    """

    policy: str
    episodes: int
    failed: int
    invalid: int
    share: Interval
    gain: Interval | None
    energy_not_served_kwh: float | None
    restore_50: Restoration
    restore_90: Restoration
    restore_100: Restoration
    travel_periods: float | None
    switch_operations: float | None
    violations: int
    decision_ms: float | None
    regret: Interval | None
    regret_to_bound: Interval | None
    masked_actions: float | None
    runs: int


class Difference(Record):
    """The share and the regret of `policy` less those of `against`, paired by storm."""

    policy: str
    against: str
    share: Interval
    wins: int
    losses: int
    regret: Interval | None


def summarise(scores: Sequence[Score]) -> Summary:
    """Sum up one policy's episodes. Storms and training runs are resampled, so seeds are averaged first."""
    shares = _by_storm(scores, lambda s: s.share)
    possible = _by_storm(scores, lambda s: 0.0 if s.gain is None else s.reference - s.idle_objective)[0]
    gained = _by_storm(scores, lambda s: (s.gain or 0.0) * (s.reference - s.idle_objective))

    def mean(name: str) -> float | None:
        values = [value for score in scores if (value := getattr(score, name)) is not None]
        return fmean(values) if values else None

    loss, least, least_by_bound = _losses(scores)
    return Summary(
        policy=scores[0].policy,
        episodes=len(scores),
        failed=sum(score.status == "failed" for score in scores),
        invalid=sum(score.status == "invalid" for score in scores),
        share=mean_interval(shares),
        gain=ratio_interval(gained, possible),
        energy_not_served_kwh=mean("energy_not_served_kwh"),
        restore_50=_restoration([score.hours_to_50 for score in scores]),
        restore_90=_restoration([score.hours_to_90 for score in scores]),
        restore_100=_restoration([score.hours_to_100 for score in scores]),
        travel_periods=mean("travel_periods"),
        switch_operations=mean("switch_operations"),
        violations=sum(score.violations or 0 for score in scores),
        decision_ms=mean("decision_ms"),
        regret=_excess(loss, least, least),
        regret_to_bound=_excess(loss, least_by_bound, least_by_bound),
        masked_actions=mean("masked_actions"),
        runs=len(shares),
    )


def paired_difference(scores: Sequence[Score], others: Sequence[Score]) -> Difference:
    """Compare two policies on the same storms."""
    order = {storm: index for index, storm in enumerate(dict.fromkeys(score.storm for score in scores))}
    others = sorted(others, key=lambda score: order[score.storm])
    ours, theirs = (_by_storm(side, lambda s: s.share) for side in (scores, others))
    differences = (ours.mean(axis=0) - theirs.mean(axis=0)).round(12)
    loss, least, _ = _losses(scores)
    return Difference(
        policy=scores[0].policy,
        against=others[0].policy,
        share=mean_interval(differences, ours - ours.mean(axis=0), theirs.mean(axis=0) - theirs),
        wins=int((differences > 0).sum()),
        losses=int((differences < 0).sum()),
        regret=_excess(loss, _losses(others)[0], least),
    )


def _losses(scores: Sequence[Score]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The policy's loss, the reference's, and the least that the bound allows."""
    return (
        _by_storm(scores, lambda s: s.loss if s.status == "ok" else None),
        _by_storm(scores, lambda s: _loss(s.reference, s.demand_worth))[:1],
        _by_storm(scores, lambda s: _loss(s.bound, s.demand_worth))[:1],
    )


def _excess(loss: np.ndarray, other: np.ndarray, scale: np.ndarray) -> Interval | None:
    """How far one loss exceeds another, as a share of `scale`. None unless all three are known."""
    if any(np.isnan(each).any() for each in (loss, other, scale)):
        return None
    return ratio_interval(loss, scale[0], -other)


def _by_storm(scores: Sequence[Score], measure: Callable[[Score], float | None]) -> np.ndarray:
    """(runs, storms): a measure's mean over the seeds. It is NaN where an episode lacks that measure."""
    values = defaultdict(list)
    for score in scores:
        values[score.run, score.storm].append(math.nan if (value := measure(score)) is None else value)
    runs, storms = (dict.fromkeys(names) for names in zip(*values, strict=True))
    return np.array([[fmean(values[run, storm]) for storm in storms] for run in runs])


def _restoration(hours: Sequence[float | None]) -> Restoration:
    # A mean over the episodes that get there would flatter a policy that only finishes easy storms.
    middle = median(math.inf if value is None else value for value in hours)
    reached = fmean(value is not None for value in hours)
    return Restoration(median_hours=middle if math.isfinite(middle) else None, reached=reached)

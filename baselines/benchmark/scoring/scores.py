"""One episode against its reference, and many of them summed up."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean, median
from typing import Any, Literal

from ....core import Plan
from ....core.model.plan import loss_of
from ....core.model.records import Record
from ...metrics import Metrics
from .rounding import ROUNDING, exceeds
from .statistics import Interval, mean_interval, ratio_interval

_Yardstick = Literal["reference", "bound"]


class SuiteInfo(Record):
    """Which storms were played. `digest` identifies their content, and a user's folder has no `version`.

    `left_out` counts the suite's storms that were not played.
    """

    name: str
    version: int | None
    digest: str
    storms: int
    left_out: int = 0
    proven: int
    hindsight: bool


class Score(Metrics):
    """One policy on one storm with one seed. Unless `status` is "ok", `share` and `gain` are 0.

    `share` is objective / `reference`. `gain` is the same ratio after subtracting `idle_objective` from both,
    or None if the reference is no better than doing nothing.

    `loss` is `demand_worth` less the objective, or all of it unless `status` is "ok". `regret` is that over
    the reference's loss, less 1, and `regret_to_bound` the same against the least loss that the bound allows.
    Either is None where that loss is 0 or unknown, or unless `status` is "ok". Results saved without these
    four have None.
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
        return cls(
            **metrics.model_dump(),
            **({} if demand_worth is None else _losses(earned, reference, demand_worth)),
            policy=policy,
            storm=storm,
            seed=seed,
            reference=best,
            bound=reference.bound,
            proven=reference.status == "optimal",
            idle_objective=idle,
            share=share,
            gain=gain if room_to_gain else None,
        )


def _losses(earned: float | None, reference: Plan, demand_worth: float) -> dict[str, Any]:
    loss = loss_of(earned or 0.0, demand_worth)

    def regret_to(objective: float | None) -> float | None:
        least = None if objective is None else loss_of(objective, demand_worth)
        return loss / least - 1 if least and earned is not None else None

    regrets = {"regret": regret_to(reference.objective), "regret_to_bound": regret_to(reference.bound)}
    return {"demand_worth": demand_worth, "loss": loss} | regrets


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
    regret: Interval | None = None
    regret_to_bound: Interval | None = None


class Difference(Record):
    """The share and the regret of `policy` less those of `against`, paired by storm."""

    policy: str
    against: str
    share: Interval
    wins: int
    losses: int
    regret: Interval | None = None


def summarise(scores: Sequence[Score]) -> Summary:
    """Sum up the episodes of one policy. Storms are the unit of resampling, so seeds are averaged first."""
    possible = _by_storm(scores, lambda s: 0.0 if s.gain is None else s.reference - s.idle_objective)
    gained = _by_storm(scores, lambda s: (s.gain or 0.0) * (s.reference - s.idle_objective))

    def mean(name: str) -> float | None:
        values = [value for score in scores if (value := getattr(score, name)) is not None]
        return fmean(values) if values else None

    return Summary(
        policy=scores[0].policy,
        episodes=len(scores),
        failed=sum(score.status == "failed" for score in scores),
        invalid=sum(score.status == "invalid" for score in scores),
        share=mean_interval(list(_by_storm(scores, lambda s: s.share).values())),
        gain=ratio_interval(list(gained.values()), list(possible.values())),
        energy_not_served_kwh=mean("energy_not_served_kwh"),
        restore_50=_restoration([score.hours_to_50 for score in scores]),
        restore_90=_restoration([score.hours_to_90 for score in scores]),
        restore_100=_restoration([score.hours_to_100 for score in scores]),
        travel_periods=mean("travel_periods"),
        switch_operations=mean("switch_operations"),
        violations=sum(score.violations or 0 for score in scores),
        decision_ms=mean("decision_ms"),
        regret=_excess_loss(scores, _least_losses(scores, "reference"), "reference"),
        regret_to_bound=_excess_loss(scores, _least_losses(scores, "bound"), "bound"),
    )


def paired_difference(scores: Sequence[Score], others: Sequence[Score]) -> Difference:
    """Compare two policies on the same storms."""
    ours, theirs = (_by_storm(side, lambda s: s.share) for side in (scores, others))
    differences = [round(share - theirs[storm], 12) for storm, share in ours.items()]
    return Difference(
        policy=scores[0].policy,
        against=others[0].policy,
        share=mean_interval(differences),
        wins=sum(difference > 0 for difference in differences),
        losses=sum(difference < 0 for difference in differences),
        regret=_excess_loss(scores, _mean_losses(others), "reference"),
    )


def _mean_losses(scores: Sequence[Score]) -> dict[str, float] | None:
    if any(s.loss is None or s.status != "ok" for s in scores):
        return None
    return _by_storm(scores, lambda s: s.loss or 0.0)


def _least_losses(scores: Sequence[Score], of: _Yardstick) -> dict[str, float] | None:
    """Each storm's loss under its reference, or at its bound."""
    losses = {}
    for score in scores:
        if score.demand_worth is None or (objective := getattr(score, of)) is None:
            return None
        losses[score.storm] = loss_of(objective, score.demand_worth)
    return losses


def _excess_loss(scores: Sequence[Score], beyond: dict[str, float] | None, of: _Yardstick) -> Interval | None:
    """The loss beyond those losses, as a share of the reference's or the bound's."""
    own, least = _mean_losses(scores), _least_losses(scores, of)
    if own is None or beyond is None or least is None:
        return None
    return ratio_interval([own[storm] - beyond[storm] for storm in least], list(least.values()))


def _by_storm(scores: Sequence[Score], value: Callable[[Score], float]) -> dict[str, float]:
    values = defaultdict(list)
    for score in scores:
        values[score.storm].append(value(score))
    return {storm: fmean(over_seeds) for storm, over_seeds in values.items()}


def _restoration(hours: Sequence[float | None]) -> Restoration:
    # A mean over the episodes that get there would flatter a policy that only finishes easy storms.
    middle = median(math.inf if value is None else value for value in hours)
    reached = fmean(value is not None for value in hours)
    return Restoration(median_hours=middle if math.isfinite(middle) else None, reached=reached)

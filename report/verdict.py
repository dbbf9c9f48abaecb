"""The verdict on a plan: whether it is valid, and how far from optimal it can be shown to be."""

from collections.abc import Sequence
from typing import NamedTuple

from ..core import Plan
from ..core.model.formatting import format_apart, format_gap, format_objective
from ..core.model.plan import is_proven, loss_of, relative_gap, same_worth, share_of_loss, travel_cost
from .narration import counted, listing
from .recovery import Recovery

_TOLERATED_NAMED = 5


class Verdict(NamedTuple):
    """`bound` is an upper bound on the whole scenario, or None. `remark` explains it or its absence."""

    headline: str
    bound: float | None
    remark: str


def judge(recovery: Recovery, others: Sequence[Recovery] = ()) -> Verdict:
    """The verdict on a plan. Another plan may supply a tighter bound, or refute one by earning more."""
    everyone = (recovery, *others)
    if not recovery.result.valid:
        headline = f"Invalid: {counted(len(recovery.result.violations), 'violation')}"
        return Verdict(headline, None, "Does not count: the plan breaks the rules.")
    best = max((one for one in everyone if one.result.valid), key=lambda one: one.result.objective)
    bounds = [
        (one.plan.bound, one)
        for one in everyone
        if isinstance(one.plan, Plan) and one.plan.bound is not None and not _objection(one, best)
    ]
    objection = _objection(recovery, best)
    objective, worth = recovery.result.objective, recovery.scenario.demand_worth()
    loss = loss_of(objective, worth)
    # A plan that serves every load may still drive to a repair. The bound is for a plan that does not, so a
    # loss gap would read 100%, though no customer could be better off.
    only_travel = loss and not loss_of(objective + travel_cost(recovery.scenario, recovery.plan), worth)
    lost = f"Loss {format_objective(loss)}" + ", all of it travel: every load is served" * bool(only_travel)
    if not bounds:
        return Verdict("Valid", None, f"No bound on the scenario is known. {lost}. {objection}".strip())
    bound, source = min(bounds, key=lambda pair: pair[0])
    stated_by = "" if source is recovery else f", as stated by {source.name}"
    gap = format_gap(relative_gap(objective, bound))
    loss_gap = "" if only_travel else f"; loss gap {format_gap(share_of_loss(bound - objective, loss))}"
    remark = f"Upper bound {format_objective(bound)}{stated_by}; gap {gap}. {lost}{loss_gap}. {objection}"
    claimed = isinstance(recovery.plan, Plan) and recovery.plan.status == "optimal"
    proven = claimed and not objection and is_proven(objective, bound, worth)
    return Verdict("Valid and optimal" if proven else "Valid", bound, remark.strip())


def tolerated(recovery: Recovery) -> list[str]:
    """A sentence on each kind of pre-existing violation: a limit that the intact feeder already breaks."""
    stated, network = recovery.scenario.stated_limits, recovery.scenario.network
    worst: dict[str, dict[str, str]] = {}
    for found in getattr(recovery.result, "excused", ()):
        text = f"{found.item} ({found.value:.4g} against {found.limit:.4g})"
        worst.setdefault(found.rule, {})[found.item] = text
    kinds = [f"{rule} at {listing([*own.values()], _TOLERATED_NAMED)}" for rule, own in worst.items()]
    if stated:
        if stated.v_min:
            kinds.append(f"voltage down to {network.v_min:.4g} pu, against {stated.v_min:.4g}")
        overloads = [
            f"{b.id} ({b.s_max_kva:,.0f} kVA against {stated.s_max_kva[b.id]:,.0f})"
            for b in network.branches
            if b.id in stated.s_max_kva and b.s_max_kva
        ]
        kinds += [f"overloads of {listing(overloads, _TOLERATED_NAMED)}"] * bool(overloads)
    return [f"Tolerated, as in the intact feeder: {kind}." for kind in kinds]


def _objection(recovery: Recovery, best: Recovery) -> str:
    """Why the plan's status and bound say nothing about this scenario, or "" if they do."""
    plan = recovery.plan
    if not isinstance(plan, Plan):
        return ""
    if limits := ["preprocessing"] * plan.preprocessed + list(plan.conditions):
        return f"The plan was found under restrictions ({', '.join(limits)}) that may cut off the optimum."
    if plan.bound is None:
        return ""
    if not recovery.result.valid:
        return "The plan is invalid."
    if plan.scenario not in ("", recovery.scenario.name):
        return f"The plan's own bound is for another scenario, {plan.scenario}."
    if not same_worth(plan.objective, recovery.result.objective, recovery.scenario, plan):
        claim = format_apart(plan.objective, recovery.result.objective)
        return f"The plan's own bound is left out: it states {claim}, which it does not earn."
    earned = best.result.objective
    if plan.bound < earned and not same_worth(plan.bound, earned, best.scenario, best.plan):
        return f"The plan's own bound is wrong: a valid plan earns {format_apart(earned, plan.bound)}."
    return ""

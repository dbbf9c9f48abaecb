"""What a plan may claim: its bound, its status, and how it was made."""

import math
import platform
import warnings
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from ..core.model.plan import PROVEN_GAP, Plan, is_proven
from ..core.model.scenario import Scenario

_CHECKER_SLACK, _NOISE, _LAST_DIGITS = 1e-6, 1e-8, 1e-12  # as shares of an objective's size
_NEGLIGIBLE = 0.01  # as a share of the least term


def least_term(scenario: Scenario) -> float:
    """The least that one decision adds to or takes from the objective (30). An objective nearer to 0 than
    this is known only to a share of this."""
    terms = [scenario.travel_penalty]
    for node in scenario.network.nodes:
        if node.value is None:
            terms.append(node.weight * node.p_kw * min(filter(None, scenario.profile_of(node)), default=0))
        else:
            terms += scenario.worth_of(node)
    terms += [(scenario.shedding_cost or 0.0) * term for term in terms[1:]]
    return min(filter(None, terms), default=1.0)


def resolution(objective: float, demand_worth: float, least: float) -> float:
    """How far a bound may lie above an objective and still count as equal to it.

    That is floating-point noise, unless one great weight makes the noise larger than what is at stake.
    """
    size = max(abs(objective), least)
    at_stake = max(PROVEN_GAP * (demand_worth - objective), _NEGLIGIBLE * least)
    return max(min(_NOISE * size, at_stake), _LAST_DIGITS * size)


def certified(plan: Plan, bound: float, gap: float, least: float, *, quietly: bool = False) -> Plan:
    """The plan with its bound and status. A bound that the plan exceeds is withdrawn, never raised to fit.

    `least` is the scenario's `least_term`.
    """
    size = max(abs(plan.objective), least)
    is_exceeded = plan.objective > bound + _CHECKER_SLACK * size
    if is_exceeded and not quietly:
        warnings.warn(
            f"{plan.scenario}: a valid plan earns {plan.objective}, above the bound {bound}. Unless the plan "
            "leans on the checker's tolerances this is a fault in the solver; please report it. "
            "No bound is claimed.",
            stacklevel=4,
        )
    if is_exceeded or not math.isfinite(bound):
        return plan.model_copy(update={"bound": None, "status": "feasible"})
    worth = plan.objective + (least if plan.loss is None else plan.loss)  # an unknown loss may be that small
    bound = (
        plan.objective if bound <= plan.objective + resolution(plan.objective, worth, least) else float(bound)
    )
    status = "optimal" if is_proven(plan.objective, bound, worth, gap) else "feasible"
    return plan.model_copy(update={"bound": bound, "status": status})


@cache
def versions_in_use() -> dict[str, str]:
    """The versions that a plan records."""
    versions = {"python": platform.python_version()}
    for package in ("gridmend", "ortools", "numba", "numpy"):
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            versions[package] = "unknown"
    return versions

"""A user's own rules in the printed model. Every maximum is exact on both sides, however it is used."""

import math

from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import fast_sum

from ...core import Scenario
from ...core.model.scenario import Storage
from ...core.user_rules.rules import Rules
from ...core.user_rules.terms import Decision, Linear, Variable
from .grid import FeederModel
from .logistics import Logistics
from .naming import NamedModel

_MOST_SUMS = 100_000


def sees_routes(rules: Rules) -> bool:
    """Whether a rule depends on where a unit is, or on when a repair ends."""
    return any(decision.is_of_routes for decision in rules.decisions)


def sees_outputs(rules: Rules) -> bool:
    """Whether a rule depends on a source's power or energy, so that no source's limit may be lowered."""
    return any(decision.is_amount for decision in rules.decisions)


def add_user_rules(
    builder: NamedModel,
    scenario: Scenario,
    fleet: Logistics,
    grid: FeederModel,
    rules: Rules,
    unit_kw: float,
    unit_kwh: float,
) -> mathopt.LinearSum:
    """Add the rules' rows, and return what they add to the objective.

    A power of 1 in `scenario` stands for `unit_kw` in the rules, and an energy of 1 for `unit_kwh`.
    """
    sources = {unit.id: unit for unit in scenario.sources}

    def output(source: str, t: int) -> mathopt.LinearSum:
        signed = (fleet.gp, 1), (fleet.dp, 1), (fleet.cp, -1)
        return fast_sum(sign * powers.get((source, t), 0) for powers, sign in signed)

    def meaning(decision: Decision) -> mathopt.LinearTypes:
        kind, item, t, place = decision
        if kind in ("served", "closed"):
            return (grid.delta if kind == "served" else grid.closed)[item, t]
        if kind in ("repaired", "at"):
            return fleet.repaired(item, t - 1) if kind == "repaired" else fleet.at.get((item, place, t), 0)
        if kind == "output_kw":
            return unit_kw * output(item, t)
        if isinstance(unit := sources[item], Storage):
            return unit_kwh * fleet.soc[item, t + 1]
        burnt = fast_sum(output(item, period) for period in range(1, t + 1)) * scenario.period_hours
        return unit_kwh * (unit.fuel_by(t) - burnt)

    values: dict[Variable, mathopt.LinearTypes] = {each: meaning(each) for each in rules.decisions}

    def value(term: Linear) -> mathopt.LinearSum:
        return fast_sum([term.constant, *(weight * values[each] for each, weight in term.weights.items())])

    for number, maximum in enumerate(rules.maxima):
        if number in rules.pulls:
            values[number] = largest = builder.real("max", number, low=maximum.low, high=maximum.high)
            chosen = [builder.binary("argmax", number, index) for index in range(len(maximum.parts))]
            builder.require("_argmax", (number,), fast_sum(chosen) == 1)
            for index, (part, least) in enumerate(zip(map(value, maximum.parts), maximum.lows, strict=True)):
                held_down = largest <= part + (maximum.high - least) * (1 - chosen[index])
                builder.require("_max", (number, index), largest >= part, held_down)
    for number, (term, low, high, name, _) in enumerate(rules.requirements):
        row = (
            value(term) == low
            if low == high
            else value(term) <= high
            if low == -math.inf
            else value(term) >= low
        )
        builder.require("_rule", (name, number), row)
    if sees_routes(rules):
        _add_duty_to_finish(builder, scenario, fleet)
    return value(rules.objective)


def _add_duty_to_finish(builder: NamedModel, scenario: Scenario, fleet: Logistics) -> None:
    """(6) lets a crew do a repair's work and leave it undone, which a rule could turn to its advantage.

    So once the work is done the fault is repaired, by this crew or one before it, unless this one is `short`
    of resources.
    """
    z = fleet.z
    for position, crew in enumerate(scenario.crews):
        k, faults = crew.id, [fault for fault in scenario.damage if (crew.id, fault.branch, 1) in z]
        for fault in faults:
            m, others = fault.branch, [other for other in faults if other is not fault]
            enough = crew.most_resources - fault.resources
            too_much = (enough + _next_sum([other.resources for other in others], enough)) / 2
            for t in (counted := fleet.may_work(crew, fault)):
                work = fast_sum(fleet.at[k, m, tau] for tau in counted if tau <= t)
                taken = fast_sum(
                    z.get((rival.id, m, t if order <= position else t - 1), 0)
                    for order, rival in enumerate(scenario.crews)
                )
                short = builder.binary("short", k, m, t, high=math.isfinite(too_much))
                if math.isfinite(too_much):
                    spent = fast_sum(other.resources * z.get((k, other.branch, t - 1), 0) for other in others)
                    builder.require("9_short", (k, m, t), spent >= too_much * short)
                builder.require("6_duty", (k, m, t), work <= fault.periods_for(k) - 1 + t * (taken + short))


def _next_sum(amounts: list[float], limit: float) -> float:
    """The least sum of some of the amounts that exceeds `limit`, or `limit` if there are too many to try."""
    sums = {0.0}
    for amount in amounts:
        sums |= {total + amount for total in sums if total <= limit * (1 + 1e-9)}
        if len(sums) > _MOST_SUMS:
            return limit
    return min((total for total in sums if total > limit + 1e-9 * abs(limit)), default=math.inf)

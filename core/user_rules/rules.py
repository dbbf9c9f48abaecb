"""What a user's rules say, as data, and their verdict on a plan."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ..model.plan import Period, Plan
from .terms import Decision, Linear, Variable

_FLOAT_ERROR = 1e-9
RULE_PREFIX = "rule "  # of a rule's name in a plan's `conditions`
OWN_RULE = "own rule"  # in place of an equation's number


class Requirement(NamedTuple):
    """`low <= term <= high`. `name` labels its violations, and `line` says where the user wrote it."""

    term: Linear
    low: float
    high: float
    name: str
    line: str


class Maximum(NamedTuple):
    """The largest of some terms, which lies between `low` and `high` in every valid plan."""

    parts: tuple[Linear, ...]
    lows: tuple[float, ...]  # the least that each part can be
    low: float
    high: float


class Breach(NamedTuple):
    """A requirement that a plan breaks. `period` is the last that it concerns, and `item` the first id."""

    requirement: Requirement
    period: int
    item: str
    value: float
    limit: float


class Consequences(NamedTuple):
    """What follows from a plan's decisions, as the checker has computed it."""

    repaired_in: Mapping[str, int]  # the period in which each repair ends
    stored_kwh: Mapping[str, Sequence[float]]  # each battery's charge or tank's fuel after each period


@dataclass(frozen=True, eq=False)
class Rules:
    """The rules of one scenario. A maximum refers only to those before it."""

    names: tuple[str, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    maxima: tuple[Maximum, ...] = ()
    objective: Linear = field(default_factory=lambda: Linear(0.0, {}))
    most_added: float = 0.0  # no valid plan's `objective` term is larger

    def __bool__(self) -> bool:
        return bool(self.names)

    @property
    def conditions(self) -> tuple[str, ...]:
        """The rules as a plan names them."""
        return tuple(f"{RULE_PREFIX}{name}" for name in dict.fromkeys(self.names))

    @cached_property
    def pulls(self) -> dict[Variable, set[int]]:
        """Each variable in use, and the ways in which a rule may favour it: 1 for larger, -1 for smaller."""
        pulls: dict[Variable, set[int]] = {}

        def pull(term: Linear, ways: set[int]) -> None:
            for variable, weight in term.weights.items():
                pulls.setdefault(variable, set()).update(way if weight > 0 else -way for way in ways)

        pull(self.objective, {1})
        for each in self.requirements:
            pull(each.term, {way for way, side in ((1, each.low), (-1, each.high)) if math.isfinite(side)})
        for number in reversed(range(len(self.maxima))):
            for part in self.maxima[number].parts if number in pulls else ():
                pull(part, pulls[number])
        return pulls

    @cached_property
    def decisions(self) -> list[Decision]:
        """Those that some rule depends on."""
        return [variable for variable in self.pulls if isinstance(variable, Decision)]

    def decisions_in(self, term: Linear) -> list[Decision]:
        """Those that one term depends on, also through its maxima."""
        reached = dict.fromkeys(term.weights)
        stack = [variable for variable in reached if isinstance(variable, int)]
        while stack:
            for part in self.maxima[stack.pop()].parts:
                stack += [new for new in part.weights if isinstance(new, int) and new not in reached]
                reached |= dict.fromkeys(part.weights)
        return [variable for variable in reached if isinstance(variable, Decision)]

    def judge(
        self, periods: Sequence[Period], consequences: Consequences, tolerance_kw: float
    ) -> tuple[float, list[Breach]]:
        """What the rules add to the objective, and their breaches.

        A plan file may round a power or an energy by `tolerance_kw`. Of an episode so far, whatever
        depends on a later period is left out.
        """
        values: dict[Variable, float] = dict(_values(self.decisions, periods, consequences))
        tolerances: dict[Variable, float] = {each: tolerance_kw * each.is_amount for each in self.decisions}

        def value(term: Linear) -> float:
            return term.constant + math.fsum(weight * values[each] for each, weight in term.weights.items())

        def tolerance(term: Linear) -> float:
            rounding = max((abs(w) * tolerances[each] for each, w in term.weights.items()), default=0.0)
            size = abs(term.constant) + sum(abs(w * values[each]) for each, w in term.weights.items())
            return rounding + _FLOAT_ERROR * size

        for number, maximum in enumerate(self.maxima):
            if number in self.pulls:
                parts = list(map(value, maximum.parts))
                values[number] = math.nan if any(map(math.isnan, parts)) else max(parts)
                tolerances[number] = max(map(tolerance, maximum.parts))
        breaches = []
        for each in self.requirements:
            found, slack = value(each.term), tolerance(each.term)
            if found < each.low - slack or found > each.high + slack:
                seen = self.decisions_in(each.term)
                period, item = max((d.t for d in seen), default=1), seen[0].item if seen else each.name
                breaches.append(
                    Breach(each, period, item, found, each.low if found < each.low else each.high)
                )
        added = value(self.objective)
        return 0.0 if math.isnan(added) else added, breaches


NO_RULES = Rules()


def rules_not_given(plan: Plan, rules: Rules) -> list[str]:
    """The names of the rules that the plan was made under, and that are not among `rules`."""
    missing = (
        each for each in plan.conditions if each.startswith(RULE_PREFIX) and each not in rules.conditions
    )
    return [each.removeprefix(RULE_PREFIX) for each in missing]


def _values(
    decisions: Sequence[Decision], periods: Sequence[Period], consequences: Consequences
) -> Iterator[tuple[Decision, float]]:
    """Each decision's value, or NaN in a period that has not been played."""
    served, closed = [set(p.served) for p in periods], [set(p.closed) for p in periods]
    for decision in decisions:
        kind, item, t, place = decision
        if t > len(periods):
            yield decision, math.nan
        elif kind in ("served", "closed"):
            yield decision, float(item in (served if kind == "served" else closed)[t - 1])
        elif kind == "repaired":
            yield decision, float(consequences.repaired_in.get(item, t) < t)
        elif kind == "at":
            yield decision, float(periods[t - 1].place_of(item) == place)
        elif kind == "output_kw":
            yield decision, periods[t - 1].sources[item].p_kw
        else:
            yield decision, consequences.stored_kwh[item][t - 1]

"""The checker: recomputes a plan from its decisions and applies every rule."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from typing import Any, cast

from ..errors import Problem
from ..files.documents import Origin
from ..files.writing import StrPath
from ..loading import load_scenario
from ..model.formatting import as_html, format_objective
from ..model.plan import History, Period, Plan, load_plan_or_history
from ..model.references import References
from ..model.scenario import Scenario
from ..runtime.memory import require_memory
from ..user_rules.reading import GivenRules, read_rules
from ..user_rules.rules import NO_RULES, OWN_RULE, Consequences, Rules
from .findings import Periods
from .outcome import Outcome, Repair, recompute, still_unisolated
from .powerflow import POWER_TOLERANCE_KW, power_flow
from .rules import RULES
from .tables import Tables


@dataclass(frozen=True)
class Violation:
    """One violation of a rule.

    - `rule`: the rule's name, such as "travel" or "power-flow".
    - `equation`: its number in the paper.
    - `period`: counted from 1.
    - `item`: the id of the crew, source, node or branch concerned.
    - `value`, `limit`: what the plan has, and the limit that it breaks.
    """

    rule: str
    equation: str
    period: int
    item: str
    value: float
    limit: float
    message: str

    def __str__(self) -> str:
        return (
            f"{self.rule} ({self.equation}), period {self.period}, {self.item}: "
            f"value {self.value:.7g}, limit {self.limit:.7g}: {self.message}"
        )

    def to_dict(self) -> dict[str, Any]:
        """The violation for JSON, which writes an infinite number as null."""
        return asdict(self) | {
            key: None for key in ("value", "limit") if not math.isfinite(getattr(self, key))
        }


@dataclass(frozen=True)
class CheckResult:
    """The checker's verdict on a plan. It is true if the plan is valid.

    `objective` is recomputed from the decisions, `violations` are in order of period, and `outcome` holds the
    repairs, stored energy and power flows that follow from the plan. `added_to_objective` is the part of the
    objective that a user's rules gave. `tables` shows the plan and its outcome as pandas tables.
    """

    objective: float
    violations: tuple[Violation, ...]
    outcome: Outcome = field(repr=False)
    added_to_objective: float = field(default=0.0, kw_only=True)
    tables: Tables = field(default=cast(Tables, None), kw_only=True, repr=False, compare=False)

    @property
    def checked_in(self) -> str:
        """The most detailed power flow that this verdict rests on, in words."""
        return "the linear model alone"

    @property
    def valid(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid  # so that `assert check(...)` can fail

    def _repr_html_(self) -> str:
        verdict = "Valid" if self.valid else f"Invalid, violations: {len(self.violations)}"
        summary = f"{verdict}; objective {format_objective(self.objective)}; checked in {self.checked_in}"
        rows = [
            [v.period, v.rule, v.item, f"{v.value:.7g}", f"{v.limit:.7g}", v.message]
            for v in self.violations[:50]
        ]
        return as_html(summary, ["Period", "Rule", "Item", "Value", "Limit", ""], rows)

    def to_dict(self) -> dict[str, Any]:
        """The verdict for JSON."""
        violations = [violation.to_dict() for violation in self.violations]
        return {"valid": self.valid, "objective": self.objective, "violations": violations}


def check(
    scenario: Scenario | StrPath, plan: Plan | History | StrPath, *, rules: GivenRules = ()
) -> CheckResult:
    """Check a plan, or the periods so far of a `History`, against every rule.

    `scenario` is a `Scenario`, its file or a bundled name. `plan` may be a plan file too. Raises InputError
    if the plan does not belong to this scenario: its length is wrong, or it uses unknown ids.

    `rules` are functions of your own, as docs/rules.md describes.
    """
    scenario = load_scenario(scenario)
    origin = Origin(str(plan) if isinstance(plan, str | PathLike) else "plan")
    plan = load_plan_or_history(plan)
    if problems := _mismatches(scenario, plan):
        raise origin.error(problems)
    require_memory(scenario, "check")
    return referee(scenario, plan.periods, read_rules(scenario, rules))


_recent: ContextVar[deque[tuple[Scenario, tuple[Period, ...], CheckResult]]] = ContextVar("recent")


@contextmanager
def remembering_verdicts() -> Iterator[None]:
    """Within the block, this thread reuses its last two verdicts, as replanning checks plans repeatedly."""
    token = _recent.set(deque(maxlen=2))  # no more, since a verdict holds every flow of its plan
    try:
        yield
    finally:
        _recent.reset(token)


def referee(scenario: Scenario, periods: Sequence[Period], rules: Rules = NO_RULES) -> CheckResult:
    """Apply every rule to periods whose ids are known to be the scenario's."""
    recent, periods = _recent.get(deque()), tuple(periods)
    found = next((each for each in recent if each[0] is scenario and each[1] == periods), None)
    if found is None:
        outcome = recompute(scenario, periods)
        objective = float(f"{math.fsum(outcome.rewards):.13g}")
        violations = tuple(_apply(RULES, scenario, periods, outcome))
        tables = Tables(scenario, periods, outcome)
        found = scenario, periods, CheckResult(objective, violations, outcome, tables=tables)
    if not recent or recent[-1] is not found:
        recent.append(found)
    return with_user_rules(found[2], periods, rules)


def with_user_rules(result: CheckResult, periods: Sequence[Period], rules: Rules) -> CheckResult:
    """A verdict on those periods, with the breaches and the objective terms of a user's rules added."""
    if not rules:
        return result
    outcome = result.outcome
    repaired_in = {fault: repair.period for fault, repair in outcome.repairs.items()}
    consequences = Consequences(repaired_in, outcome.soc_kwh | outcome.fuel_kwh)
    added, breaches = rules.judge(periods, consequences, POWER_TOLERANCE_KW)
    own = [
        Violation(
            broken.name, OWN_RULE, period, item, value, limit, f"breaks the requirement at {broken.line}"
        )
        for broken, period, item, value, limit in breaches
    ]
    return replace(
        result,
        objective=float(f"{result.objective + added:.13g}"),
        violations=tuple(sorted([*result.violations, *own], key=lambda violation: violation.period)),
        added_to_objective=added,
    )


def violations_in_period(
    scenario: Scenario, t: int, decisions: Period, repairs: Mapping[str, Repair]
) -> list[Violation]:
    """Judge only the feeder's state in period `t`, which is quicker than checking a whole plan."""
    flow = power_flow(scenario, t, decisions, still_unisolated(scenario, repairs, t, decisions.closed))
    rules = "switching", "rating", "power-flow", "grid-forming", "phases", "isolation"
    return _apply(rules, scenario, [decisions], Outcome({}, {}, {}, (flow,), (), (), first_period=t))


def _apply(rules: Iterable[str], scenario: Scenario, periods: Periods, outcome: Outcome) -> list[Violation]:
    found = (Violation(name, *each) for name in rules for each in RULES[name](scenario, periods, outcome))
    return sorted(found, key=lambda violation: violation.period)


def _mismatches(scenario: Scenario, plan: Plan | History) -> list[Problem]:
    """What shows that the plan is not one for this scenario: its length, or its ids."""
    periods = plan.periods
    if len(periods) > scenario.periods or (isinstance(plan, Plan) and len(periods) < scenario.periods):
        message = f"has {len(periods)} periods, but {scenario.name!r} has {scenario.periods}. Is it its plan?"
        problems = [Problem((), message)]
    else:
        problems = list(_unknown_names(scenario, periods))
    if problems and isinstance(plan, Plan) and plan.scenario not in ("", scenario.name):
        return [Problem((), f"was made for {plan.scenario!r}, not for {scenario.name!r}."), *problems[:3]]
    return problems


def _unknown_names(scenario: Scenario, periods: Sequence[Period]) -> Iterator[Problem]:
    nodes = References("node", (node.id for node in scenario.network.nodes))
    branches = References("branch", (branch.id for branch in scenario.network.branches))
    sites = References("site or yard" if scenario.yards else "site", scenario.source_places)
    fixed = {source.id for source in scenario.sources if source.fixed}
    fleets = (
        ("crews", "crew", scenario.crews, References("depot or damaged branch", scenario.crew_places)),
        ("sources", "source", scenario.sources, sites),
    )
    for key, kind, units, places in fleets:
        known = References(kind, (unit.id for unit in units))
        for index, period in enumerate(periods):
            decisions = getattr(period, key)
            for unit in units:
                if unit.id not in decisions:
                    yield Problem(("periods", index, key), f"{unit.id!r} is missing. Say where it is.")
            for name, decision in decisions.items():
                yield from known.check(name, "periods", index, key, name)
                if decision.at is not None:
                    valid = nodes if name in fixed else places
                    yield from valid.check(decision.at, "periods", index, key, name, "at")
    for index, period in enumerate(periods):
        yield from branches.check_each(period.closed, "periods", index, "closed")
        yield from nodes.check_each(period.served, "periods", index, "served")

"""A plan: the decisions of every period, and its file."""

import json
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Literal

from pydantic import Field, JsonValue

from ..files.documents import Origin
from ..files.file_types import FORMAT, read_as, require_kind, require_known_format, require_path
from ..files.writing import StrPath, write_atomically
from .formatting import as_html, format_apart, format_gap, format_objective
from .records import ById, FrozenDict, Id, Number, Record, validated
from .scenario import Scenario

PROVEN_GAP = 1e-4  # a plan is optimal if its bound is within this share of its objective, and of its loss
_LARGEST_GAP = 1e15
_ROUNDING = 1e-12  # as a share of an objective, which the checker rounds to 13 digits


class CrewDecision(Record):
    """Where a crew is: a depot, a damaged branch, or None on the road."""

    at: Id | None


class SourceDecision(Record):
    """Where a source is connected (None on the road) and its output. Negative power is charging."""

    at: Id | None
    p_kw: Number = 0.0
    q_kvar: Number = 0.0


class Period(Record):
    """The decisions of one period. `closed` lists only branches with a switch, a fault or an outage."""

    crews: ById[CrewDecision] = FrozenDict()
    sources: ById[SourceDecision] = FrozenDict()
    closed: tuple[Id, ...] = ()
    served: tuple[Id, ...] = ()

    def place_of(self, unit: str) -> str | None:
        """Where the crew or source with that id is, or None on the road."""
        return (self.crews[unit] if unit in self.crews else self.sources[unit]).at


class Plan(Record):
    """Decisions for periods 1..T. Only `check` says whether they are valid and what they are worth.

    When `preprocessed` is set or `conditions` names something, `status` and `bound` speak of that
    narrower problem and not of the scenario.
    """

    format: int = FORMAT
    scenario: str = ""
    objective: Number = 0.0
    status: Literal["optimal", "feasible"] = "feasible"
    bound: Number | None = None
    preprocessed: bool = False
    conditions: tuple[str, ...] = ()
    settings: ById[JsonValue] = FrozenDict()
    versions: ById[str] = FrozenDict()
    periods: tuple[Period, ...] = Field(repr=False)

    def __str__(self) -> str:
        """What the plan claims, in one sentence that says so when its bound is not the scenario's."""
        limits = ["preprocessing"] * self.preprocessed + list(self.conditions)
        status = f"{self.status} under {' and '.join(limits)}" if limits else self.status
        if self.settings.get("interrupted"):
            status += ", interrupted"
        text = f"{self.scenario or 'plan'}: {status}; objective {format_objective(self.objective)}"
        if self.bound is None or self.gap is None:
            return text
        scope = " on the restricted problem, not on the scenario" if limits else ""
        text += f", bound {format_objective(self.bound)}{scope}, gap {format_gap(self.gap)}"
        if self.loss is None or self.loss_gap is None:
            return text
        return f"{text}; loss {format_objective(self.loss)}, loss gap {format_gap(self.loss_gap)}"

    def _repr_html_(self) -> str:
        """In a notebook: what it claims, and a row for each period with every unit's place."""
        first = self.periods[0] if self.periods else Period()
        units = [*first.crews, *first.sources]
        rows = [
            [t, *(period.place_of(unit) or "(road)" for unit in units), len(period.served)]
            for t, period in enumerate(self.periods, start=1)
        ]
        return as_html(str(self), ["Period", *units, "Loads served"], rows)

    @property
    def gap(self) -> float | None:
        """How far the bound lies above the objective, as a share of it."""
        return None if self.bound is None else relative_gap(self.objective, self.bound)

    @property
    def loss(self) -> float | None:
        """The worth of all demand less the objective. It is None unless `solve` has recorded that worth."""
        worth = self.settings.get("demand_worth")
        return (
            loss_of(self.objective - self.added_to_objective, worth)
            if isinstance(worth, int | float)
            else None
        )

    @property
    def added_to_objective(self) -> float:
        """The part of the objective that a user's rules gave. The loss leaves it out."""
        added = self.settings.get("added_to_objective")
        return added if isinstance(added, int | float) else 0.0

    @property
    def loss_gap(self) -> float | None:
        """(bound - objective) / loss: the share of the loss that a better plan might avoid."""
        if self.bound is None or self.loss is None:
            return None
        return share_of_loss(self.bound - self.objective, self.loss)

    def route_of(self, unit: str) -> tuple[str | None, ...]:
        """The place of a crew or source in each period."""
        return tuple(period.place_of(unit) for period in self.periods)

    def with_settings(self, **settings: JsonValue) -> "Plan":
        """A copy with these entries added to its `settings`."""
        return self.model_copy(update={"settings": FrozenDict(self.settings | settings)})

    def plain_settings(self) -> dict[str, Any]:
        """A copy of `settings` as plain JSON values, without the cost of converting every period."""
        return self.model_dump(mode="json", include={"settings"})["settings"]

    def to_dict(self) -> dict[str, Any]:
        """The plan as it stands in a file."""
        document = self.model_dump(mode="json")
        return {
            key: value for key, value in document.items() if key == "periods" or value not in (None, [], {})
        }

    def save(self, path: StrPath) -> None:
        """Write the plan as JSON, one line per period."""
        header = self.to_dict()
        periods = ",\n ".join(json.dumps(period, ensure_ascii=False) for period in header.pop("periods"))
        write_atomically(
            path, f'{json.dumps(header, ensure_ascii=False)[:-1]}, "periods": [\n {periods}\n]}}\n'
        )


class History(Record):
    """An episode so far: its periods, and the place to which each unit under way is committed.

    A crew is committed to repairing its destination, so a crew that must finish the repair it has begun
    is listed with the fault at which it stands. A unit that is not listed may go anywhere.
    """

    periods: tuple[Period, ...] = ()
    destinations: ById[Id] = FrozenDict()


def relative_gap(objective: float, bound: float) -> float:
    """(bound - objective) / |objective|. Over an objective of 0 it is huge, but finite for JSON."""
    if bound <= objective:
        return 0.0
    if bound == math.inf:
        return math.inf
    return min((bound - objective) / abs(objective), _LARGEST_GAP) if objective else _LARGEST_GAP


def loss_of(objective: float, demand_worth: float) -> float:
    """The worth of all demand less the objective, or 0 if they differ only by rounding."""
    loss = demand_worth - objective
    return loss if loss > _ROUNDING * demand_worth else 0.0


def share_of_loss(gain: float, loss: float) -> float:
    """A gain as a share of a plan's loss, from 0 to 1."""
    return min(max(gain, 0.0) / loss, 1.0) if loss else 0.0


def is_proven(objective: float, bound: float | None, demand_worth: float, gap: float = PROVEN_GAP) -> bool:
    """Whether the bound is within `gap` of the objective and, unless `gap` is looser, 0.01% of the loss.

    The loss matters because on a large feeder most of the objective is load that any plan serves.
    """
    if bound is None or relative_gap(objective, bound) > gap:
        return False
    return (
        gap > PROVEN_GAP or share_of_loss(bound - objective, loss_of(objective, demand_worth)) <= PROVEN_GAP
    )


def units_on_road(scenario: Scenario, t: int, period: Period) -> int:
    """(2, 13): how many units pay the travel penalty in period `t`. A crew that rests does not."""
    crews = sum(period.crews[crew.id].at is None and crew.clock.runs_in(t) for crew in scenario.crews)
    return crews + sum(source.at is None for source in period.sources.values())


def travel_periods(scenario: Scenario, plan: Plan | History) -> int:
    """The periods that all units together spend driving."""
    return sum(units_on_road(scenario, t, period) for t, period in enumerate(plan.periods, start=1))


def travel_cost(scenario: Scenario, plan: Plan | History) -> float:
    """The travel penalty that was subtracted in the plan's objective."""
    return scenario.travel_penalty * travel_periods(scenario, plan)


def switch_actions(scenario: Scenario, plan: Plan | History) -> list[tuple[int, str, bool]]:
    """Every operation as (period, branch, closes), counted from the state in period 0."""
    states = [set(scenario.initially_closed), *(set(period.closed) for period in plan.periods)]
    switchable = scenario.switchable
    return [
        (period, branch, branch in after)
        for period, (before, after) in enumerate(pairwise(states), start=1)
        for branch in switchable
        if (branch in before) != (branch in after)
    ]


def same_worth(stated: float, earned: float, scenario: Scenario, plan: Plan | History) -> bool:
    """Whether two objectives of a plan differ only by rounding, in whatever unit the weights are."""
    # Where the travel cost cancels what is served, the rounding of both is left in an objective near 0.
    return math.isclose(stated, earned, rel_tol=1e-6, abs_tol=1e-12 * travel_cost(scenario, plan))


def false_claim(scenario: Scenario, plan: Plan, earned: float) -> str:
    """If a plan states another objective than it earns, a sentence that says so, less its subject."""
    # A plan that was made under a user's rules may be checked without them, and so without what they add.
    claims = {plan.objective, plan.objective - plan.added_to_objective}
    if any(same_worth(claim, earned, scenario, plan) for claim in claims):
        return ""
    stated, true = format_apart(plan.objective, earned), format_apart(earned, plan.objective)
    doubt = f"states an objective of {stated}, but earns {true}."
    if plan.scenario not in ("", scenario.name):
        doubt += f" It was made for {plan.scenario!r}, not for {scenario.name!r}."
    return doubt


def load_plan_or_history(source: StrPath | Plan | History | Mapping[str, Any]) -> Plan | History:
    """What a check is given, which may also be an episode so far.

    `model_copy` validates nothing, and NaN compares as within every limit. So a record that holds anything
    other than decisions with finite outputs is validated like a file.
    """
    if not isinstance(source, Plan | History):
        return load_plan(source)
    if all(map(_is_well_formed, source.periods)):
        return source
    return validated(type(source), source.model_dump(warnings=False), Origin("plan"))


def load_plan(source: StrPath | Plan | Mapping[str, Any]) -> Plan:
    """Read a plan file, or validate a mapping in its format."""
    if isinstance(source, Plan):
        return source
    if isinstance(source, Mapping):
        require_kind("plan", source, "plan")
        require_known_format(source, Origin("plan"), "plan")
        return validated(Plan, source, Origin("plan"))
    require_path("plan", source, "a Plan, a mapping in its format")
    return validated(Plan, *read_as("plan", source))


def _is_well_formed(period: Any) -> bool:
    if not isinstance(period, Period) or not all(isinstance(c, CrewDecision) for c in period.crews.values()):
        return False
    outputs = period.sources.values()
    return all(isinstance(one, SourceDecision) and math.isfinite(one.p_kw + one.q_kvar) for one in outputs)

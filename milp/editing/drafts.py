"""Edits of a whole plan, and the outputs that must change with them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property

from ...core.checking.checker import CheckResult, check
from ...core.checking.powerflow import Island, power_flow
from ...core.errors import InputError
from ...core.files.writing import StrPath
from ...core.model.plan import CrewDecision, Period, Plan, load_plan
from ...core.model.records import FrozenDict
from ...core.model.scenario import Scenario
from ...core.user_rules.rules import NO_RULES, Rules
from .outputs import Energy, outputs_of, with_outputs

Periods = tuple[Period, ...]


class Draft:
    """A plan's periods, from which loads can be taken. Routes and switches stay."""

    def __init__(self, scenario: Scenario, periods: Periods) -> None:
        self._scenario, self._periods = scenario, list(periods)
        self._nodes = {node.id: node for node in scenario.network.nodes}

    @cached_property
    def _microgrids(self) -> list[list[Island]]:
        flows = (power_flow(self._scenario, t, each) for t, each in enumerate(self._periods, start=1))
        return [
            [island for island in flow.islands if island.sources and not island.substations] for flow in flows
        ]

    def stop_sources(self, t: int, names: Collection[str] = ()) -> bool:
        """Stop those named, or else those on the grid in that period, or else all. False if none ran."""
        decisions = self._periods[t - 1]
        running = set(outputs_of(decisions))
        on_grid = running.difference(*(island.sources for island in self._microgrids[t - 1]))
        stopped = running.intersection(names) or on_grid or running
        self._periods[t - 1] = with_outputs(decisions, {n: decisions.sources[n].at for n in stopped}, {})
        return bool(stopped)

    def without(self, postponed: Mapping[str, int], played: int = 0) -> Periods:
        """The periods with each of those loads dark after period `played` and up to its own, and outputs
        lowered to match."""
        scenario, periods = self._scenario, []
        energy = Energy(scenario)
        for t, decisions in enumerate(self._periods, start=1):
            served = tuple(name for name in decisions.served if not played < t <= postponed.get(name, 0))
            kva = {name: complex(source.p_kw, source.q_kvar) for name, source in decisions.sources.items()}
            for unit in scenario.storage:
                kva[unit.id] = energy.within(unit, t, kva[unit.id])
            still_served = set(served)
            for island in self._microgrids[t - 1]:
                self._balance(island, t, still_served, kva)
            energy.spend(kva)
            places = {name: source.at for name, source in decisions.sources.items()}
            periods.append(with_outputs(decisions.model_copy(update={"served": served}), places, kva))
        return tuple(periods)

    def _balance(self, island: Island, t: int, served: set[str], kva: dict[str, complex]) -> None:
        """(24, 25): lower in proportion the outputs that are no longer needed, and keep the reserve."""
        loads = [self._nodes[name] for name in island.nodes if name in served]
        demand = sum(complex(n.p_kw, n.q_kvar) * self._scenario.profile_of(n)[t - 1] for n in loads) + 0j
        giving_kvar = sum(kva[name].imag for name in island.sources)
        share_kvar = min(demand.imag / giving_kvar, 1) if giving_kvar else 1
        surplus_kw = max(sum(kva[name].real for name in island.sources) - demand.real, 0)
        # A kW less from a grid-forming source adds a kW to the reserve, and one less from a follower only
        # saves a share of that. So they go first, in case a battery that charges less has shrunk the reserve.
        first = island.grid_forming if 0 < self._scenario.reserve < 1 else ()
        for names in (first, [name for name in island.sources if name not in first]):
            giving_kw = sum(max(kva[name].real, 0) for name in names)
            share_kw = max(1 - surplus_kw / giving_kw, 0) if giving_kw else 1
            surplus_kw -= giving_kw * (1 - share_kw)
            for name in names:
                p_kw, q_kvar = kva[name].real, kva[name].imag
                kva[name] = complex(p_kw * share_kw if p_kw > 0 else p_kw, q_kvar * share_kvar)


def load_valid_plan(
    scenario: Scenario, source: Plan | StrPath, consequence: str = "", rules: Rules = NO_RULES
) -> tuple[Plan, CheckResult]:
    """The plan and its verdict. If it breaks a rule, the error says so, with the `consequence`."""
    plan = load_plan(source)
    try:
        result = check(scenario, plan, rules=rules)
    except InputError:  # It is another scenario's. Given the file, `check` names that in its error.
        result = check(scenario, source)
    if result.violations:
        first = result.violations[0]
        raise InputError(
            f"The plan breaks a rule{consequence}: {first}. `gridmend check` lists all breaches."
        )
    return plan, result


def with_decisions(plan: Plan, other: Plan) -> Plan:
    """The plan with the periods of another, and with that one's objective and record of finishing."""
    of_periods = ("finish_repairs", "added_to_objective")
    settings = {key: value for key, value in plan.settings.items() if key not in of_periods}
    settings |= {key: value for key, value in other.settings.items() if key in of_periods}
    changes = {"periods": other.periods, "objective": other.objective, "settings": FrozenDict(settings)}
    return plan.model_copy(update=changes)


def scored(plan: Plan, result: CheckResult) -> Plan:
    """The plan with the objective that the checker found."""
    plan = plan.model_copy(update={"objective": result.objective})
    is_news = result.added_to_objective != plan.added_to_objective
    return plan.with_settings(added_to_objective=result.added_to_objective) if is_news else plan


def try_in_halves(
    names: Sequence[str], attempt: Callable[[Sequence[str]], bool], may_go_on: Callable[[], bool]
) -> None:
    """Make the `attempt` on all the names. Where it fails, make it on each half, and so on."""
    if names and may_go_on() and not attempt(names) and (half := len(names) // 2):
        try_in_halves(names[:half], attempt, may_go_on)
        try_in_halves(names[half:], attempt, may_go_on)


def with_crew_routes(periods: Periods, routes: Mapping[str, Sequence[str | None]]) -> Periods:
    """The periods with the crews on those routes, which may outlast them."""
    return tuple(
        period.model_copy(
            update={"crews": FrozenDict({name: CrewDecision(at=route[t]) for name, route in routes.items()})}
        )
        for t, period in enumerate(periods)
    )

"""Judging a plan under AC power flow, which has the losses that the recovery model leaves out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ...checking.checker import CheckResult, Violation, check
from ...checking.powerflow import POWER_TOLERANCE_KW, Island, PowerFlow, power_flow
from ...checking.rules import VOLTAGE_SQUARED_TOLERANCE
from ...files.writing import StrPath
from ...loading import load_scenario
from ...losses.source_duty import SolvedPeriods, SourceDuty
from ...model.intact import stated_network
from ...model.network import Branch
from ...model.plan import History, Period, Plan, load_plan_or_history
from ...model.scenario import Scenario
from ..verdict import FullerCheck, intact_period, worst_of_each

if TYPE_CHECKING:
    from ...losses.ac_flow import IslandFlow

_REMEMBERED = 2000  # periods


@dataclass(frozen=True)
class Compared:
    """One quantity of the node, branch or source `item`: its value in the linear model and under AC."""

    item: str
    linear: float
    ac: float


@dataclass(frozen=True)
class AcIsland:
    """An energised island in one period, named after its substation or first grid-forming source's node.

    The extremes are those under AC, and are None if the power flow has no solution or nothing is rated.
    """

    period: int
    name: str
    nodes: int
    loss_kw: float | None = None
    lowest_voltage_pu: Compared | None = None
    highest_voltage_pu: Compared | None = None
    highest_loading: Compared | None = None
    source_p_kw: tuple[Compared, ...] = ()
    source_q_kvar: tuple[Compared, ...] = ()


@dataclass(frozen=True)
class AcResult(CheckResult):
    """The checker's verdict with the violations under AC added. Their rules begin with `ac-`.

    In a real event, `excused` lists the pre-existing violations: the intact feeder's, at the scenario's load.
    """

    islands: tuple[AcIsland, ...]
    loss_kwh: float
    excused: tuple[Violation, ...] = ()

    @property
    def checked_in(self) -> str:
        """The fullest power flow that this verdict rests on, in words."""
        return "balanced AC power flow"

    def to_dict(self) -> dict[str, Any]:
        """The verdict for JSON."""
        islands = [asdict(island) for island in self.islands]
        excused = [violation.to_dict() for violation in self.excused]
        return super().to_dict() | {"ac": {"loss_kwh": self.loss_kwh, "islands": islands, "excused": excused}}


class _Solved(NamedTuple):
    """One period, before the sources' limits are applied."""

    violations: list[Violation]
    islands: list[AcIsland]
    output_kva: dict[str, complex]


def check_ac(scenario: Scenario | StrPath, plan: Plan | History | StrPath) -> AcResult:
    """Run `check`, and then a balanced AC power flow on every island of every period.

    `scenario` and `plan` are as for `check`. An island without a substation runs at the highest voltage
    allowed, and its grid-forming sources supply its losses.
    """
    return AcCheck(load_scenario(scenario)).check(plan)


class AcCheck(FullerCheck):
    """Checks any number of plans of one scenario under AC power flow."""

    physics = "ac"

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        network, levels = stated_network(scenario), scenario.demand_levels()
        self._solved = SolvedPeriods(self._solve, levels, _REMEMBERED)
        self._lowest_pu = {node.id: network.v_min for node in network.nodes}
        self._highest_pu = {node.id: network.v_max for node in network.nodes}
        self._currents = {branch.id for branch in network.branches if branch.rated_current}
        self._most_kva = {b.id: b.s_max_kva for b in network.branches if b.s_max_kva is not None}
        self._ratings_kva = dict(self._most_kva)
        if scenario.tolerates_preexisting:  # widen each limit to what the intact feeder reaches
            intact, one_of_each = intact_period(scenario), {v: t for t, v in enumerate(levels, start=1)}
            found = (v for t in one_of_each.values() for v in self._solve(t, intact, {}, ()).violations)
            self.excused = tuple(worst_of_each(v for v in found if v.rule != "ac-power-flow"))
            for each in self.excused:
                voltages = self._highest_pu if each.value > each.limit else self._lowest_pu
                (self._most_kva if each.rule == "ac-rating" else voltages)[each.item] = each.value

    def check(self, plan: Plan | History | StrPath) -> AcResult:
        """Run `check`, and then the AC power flow."""
        linear = check(self.scenario, plan)
        found, islands = self._play(load_plan_or_history(plan).periods, None)
        violations = tuple(sorted((*linear.violations, *found), key=lambda violation: violation.period))
        loss_kwh = math.fsum(island.loss_kw or 0 for island in islands) * self.scenario.period_hours
        return AcResult(
            linear.objective,
            violations,
            linear.outcome,
            tuple(islands),
            loss_kwh,
            self.excused,
            tables=linear.tables,
        )

    def violations(self, periods: Sequence[Period], only: int | None = None) -> list[Violation]:
        """Those under AC alone, in all periods or `only` one."""
        return self._play(periods, only)[0]

    def _play(self, periods: Sequence[Period], only: int | None) -> tuple[list[Violation], list[AcIsland]]:
        duty, violations, islands = SourceDuty(self.scenario, "ac"), [], []
        for t, solved in duty.solutions(periods, only, self._solved):
            violations += [replace(violation, period=t) for violation in solved.violations]
            violations += duty.play(t, solved.output_kva)
            islands += [replace(island, period=t) for island in solved.islands]
        return self._caused(periods, violations), islands

    def _solve(
        self, t: int, decisions: Period, limits_kva: Mapping[str, complex], unisolated: Sequence[Branch]
    ) -> _Solved:
        from ...losses.ac_flow import island_flows  # only here, so that `import gridmend` stays quick

        lossless, solved = power_flow(self.scenario, t, decisions, unisolated), _Solved([], [], {})
        for island, flow in island_flows(self.scenario, t, decisions, lossless, limits_kva):
            summary = AcIsland(t, root := island.nodes[0], len(island.nodes))
            if flow is None:
                message = "the AC power flow of this node's island has no solution"
                solved.violations.append(Violation("ac-power-flow", "24", t, root, math.inf, 0, message))
            else:
                summary = replace(summary, **self._figures(decisions, island, lossless, flow))
                solved.violations.extend(self._beyond_limits(t, flow))
                solved.output_kva.update(flow.output_kva)
            solved.islands.append(summary)
        return solved

    def _beyond_limits(self, t: int, flow: "IslandFlow") -> Iterator[Violation]:
        for node, pu in flow.voltage_pu.items():
            if pu**2 < (v_min := self._lowest_pu[node]) ** 2 - VOLTAGE_SQUARED_TOLERANCE:
                yield Violation("ac-voltage", "26", t, node, pu, v_min, "AC voltage (pu) is too low")
            if pu**2 > (v_max := self._highest_pu[node]) ** 2 + VOLTAGE_SQUARED_TOLERANCE:
                yield Violation("ac-voltage", "26", t, node, pu, v_max, "AC voltage (pu) is too high")
        for branch, kva in flow.branch_kva.items():
            if kva > (most_kva := self._most_kva.get(branch, math.inf)) + POWER_TOLERANCE_KW:
                what = "current, as kVA at nominal voltage," if branch in self._currents else "flow in kVA"
                yield Violation("ac-rating", "27", t, branch, kva, most_kva, f"the AC {what} is too high")

    def _figures(
        self, decisions: Period, island: Island, lossless: PowerFlow, flow: "IslandFlow"
    ) -> dict[str, Any]:
        """The fields of an `AcIsland` that has a solution."""
        squared, ratings = lossless.voltage_squared, self._ratings_kva
        # Without a substation the linear model's reference is free, so it takes the one that AC runs at.
        v_max = self.scenario.network.v_max
        lift = 0.0 if island.substations else v_max**2 - max(squared[n] for n in island.nodes)
        voltages = [Compared(n, math.sqrt(max(squared[n] + lift, 0)), v) for n, v in flow.voltage_pu.items()]
        loadings = [
            Compared(branch, abs(lossless.flow_kva[branch]) / ratings[branch], kva / ratings[branch])
            for branch, kva in flow.branch_kva.items()
            if branch in ratings
        ]
        outputs = [(name, decisions.sources[name], kva) for name, kva in flow.output_kva.items()]
        return {
            "loss_kw": flow.loss_kva.real,
            "lowest_voltage_pu": min(voltages, key=lambda voltage: voltage.ac),
            "highest_voltage_pu": max(voltages, key=lambda voltage: voltage.ac),
            "highest_loading": max(loadings, key=lambda loading: loading.ac, default=None),
            "source_p_kw": tuple(Compared(name, plan.p_kw, kva.real) for name, plan, kva in outputs),
            "source_q_kvar": tuple(Compared(name, plan.q_kvar, kva.imag) for name, plan, kva in outputs),
        }

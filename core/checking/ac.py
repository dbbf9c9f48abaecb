"""Judging a plan under AC power flow, which has the losses that the recovery model leaves out."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from ..files.writing import StrPath
from ..loading import load_scenario
from ..model.plan import Period, Plan, load_plan
from ..model.scenario import Scenario
from .ac_flow import AcModel, IslandFlow
from .checker import CheckResult, Violation, check
from .powerflow import POWER_TOLERANCE_KW, Island, PowerFlow
from .rules import VOLTAGE_SQUARED_TOLERANCE
from .source_duty import SourceDuty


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
    """The checker's verdict with the violations under AC added. Their rules begin with `ac-`."""

    islands: tuple[AcIsland, ...]
    loss_kwh: float

    @property
    def checked_in(self) -> str:
        """The fullest power flow that this verdict rests on, in words."""
        return "balanced AC power flow"

    def to_dict(self) -> dict[str, Any]:
        """The verdict for JSON."""
        islands = [asdict(island) for island in self.islands]
        return super().to_dict() | {"ac": {"loss_kwh": self.loss_kwh, "islands": islands}}


def check_ac(scenario: Scenario | StrPath, plan: Plan | StrPath) -> AcResult:
    """Run `check`, and then pandapower's AC power flow on every island of every period.

    `scenario` and `plan` are as for `check`. An island without a substation runs at the highest voltage
    allowed, and its grid-forming sources supply its losses. Needs the extra `pandapower`.
    """
    scenario = load_scenario(scenario)
    linear, periods = check(scenario, plan), load_plan(plan).periods
    model, violations, islands = AcModel(scenario), list(linear.violations), []
    ratings = {b.id: b.s_max_kva for b in scenario.network.branches if b.s_max_kva is not None}
    duty = SourceDuty(scenario, "ac")
    solved: dict[object, list[IslandFlow | None]] = {}
    for t, (decisions, lossless) in enumerate(zip(periods, linear.outcome.flows, strict=True), start=1):
        live = [island for island in lossless.islands if island.energised and island.radial]
        limits, output_kva = duty.limits_kva(t), {}
        state = (
            decisions,
            *(island.nodes[0] for island in live),
            *limits.values(),
            *lossless.flow_kva.values(),
        )
        if state not in solved:  # the last periods of a recovery are often alike
            solved[state] = model.solve(t, decisions, live, limits)
        for island, flow in zip(live, solved[state], strict=True):
            if flow is None:
                message = "the AC power flow of this node's island has no solution"
                violations.append(Violation("ac-power-flow", "24", t, island.nodes[0], math.inf, 0, message))
                islands.append(AcIsland(t, island.nodes[0], len(island.nodes)))
                continue
            violations += _violations(scenario, t, flow, ratings)
            islands.append(_compare_island(scenario, t, decisions, island, lossless, flow, ratings))
            output_kva |= flow.output_kva
        violations += duty.play(t, output_kva)
    violations.sort(key=lambda violation: violation.period)
    loss_kwh = math.fsum(island.loss_kw or 0 for island in islands) * scenario.period_hours
    return AcResult(linear.objective, tuple(violations), linear.outcome, tuple(islands), loss_kwh)


def _violations(
    scenario: Scenario, t: int, flow: IslandFlow, ratings: dict[str, float]
) -> Iterator[Violation]:
    v_min, v_max = scenario.network.v_min, scenario.network.v_max
    for node, pu in flow.voltage_pu.items():
        if pu**2 < v_min**2 - VOLTAGE_SQUARED_TOLERANCE:
            yield Violation("ac-voltage", "26", t, node, pu, v_min, "AC voltage (pu) is too low")
        if pu**2 > v_max**2 + VOLTAGE_SQUARED_TOLERANCE:
            yield Violation("ac-voltage", "26", t, node, pu, v_max, "AC voltage (pu) is too high")
    for branch, kva in flow.branch_kva.items():
        if kva > ratings.get(branch, math.inf) + POWER_TOLERANCE_KW:
            yield Violation(
                "ac-rating", "27", t, branch, kva, ratings[branch], "the AC flow in kVA is too high"
            )


def _compare_island(
    scenario: Scenario,
    t: int,
    decisions: Period,
    island: Island,
    lossless: PowerFlow,
    flow: IslandFlow,
    ratings: dict[str, float],
) -> AcIsland:
    squared = lossless.voltage_squared
    # Without a substation the linear model's reference is free, so it takes the one that AC runs at.
    lift = 0.0 if island.substations else scenario.network.v_max**2 - max(squared[n] for n in island.nodes)
    voltages = [Compared(n, math.sqrt(max(squared[n] + lift, 0)), pu) for n, pu in flow.voltage_pu.items()]
    loadings = [
        Compared(branch, abs(lossless.flow_kva[branch]) / ratings[branch], kva / ratings[branch])
        for branch, kva in flow.branch_kva.items()
        if branch in ratings
    ]
    outputs = [(name, decisions.sources[name], output) for name, output in flow.output_kva.items()]
    return AcIsland(
        t,
        island.nodes[0],
        len(island.nodes),
        flow.loss_kva.real,
        min(voltages, key=lambda voltage: voltage.ac),
        max(voltages, key=lambda voltage: voltage.ac),
        max(loadings, key=lambda loading: loading.ac, default=None),
        tuple(Compared(name, planned.p_kw, output.real) for name, planned, output in outputs),
        tuple(Compared(name, planned.q_kvar, output.imag) for name, planned, output in outputs),
    )

"""Whether the intact feeder can serve its load within limits, and what to change if not."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...checking.checker import check
from ...checking.powerflow import POWER_TOLERANCE_KW, PowerFlow
from ...model.embedded import without_sources
from ...model.network import Network
from ...model.plan import History, Period
from ...model.scenario import Scenario
from .reach import normal_links, normal_phases

_PU_DIGITS, _KW_DIGITS = 9, 6  # further digits of an AC power flow are only noise
_NAMED = 5  # elements in one line of advice


@dataclass(frozen=True)
class Adequacy:
    """The intact feeder at nominal load, with its switches in their normal state.

    `serves_load` is the checker's verdict, on the lossless model. The AC figures are None if the AC power
    flow has no solution.
    """

    serves_load: bool
    load_kw: float
    lowest_pu: float
    lowest_node: str
    ac_loss_kw: float | None
    ac_lowest_pu: float | None
    ac_lowest_node: str | None
    overloaded: tuple[str, ...]
    unfed: tuple[str, ...]
    advice: tuple[str, ...]

    def __str__(self) -> str:
        if not self.lowest_node:
            return "\n".join(self.advice)
        verdict = "serves" if self.serves_load else "cannot serve"
        ac = "the AC power flow has no solution"
        if self.ac_lowest_pu is not None:
            ac = f"AC {self.ac_lowest_pu:.4f} pu at {self.ac_lowest_node}, AC loss {self.ac_loss_kw:,.2f} kW"
        return "\n".join(
            [
                f"The intact feeder {verdict} its {self.load_kw:,.1f} kW within limits.",
                f"Lowest voltage {self.lowest_pu:.4f} pu at {self.lowest_node}; {ac}.",
                *self.advice,
            ]
        )


def assess(network: Network) -> tuple[Adequacy, dict[str, float]]:
    """Judge a network that is radial when intact. Also returns its AC voltages, if they have a solution."""
    from ...losses.ac_flow import island_flows  # its library is not needed for `assemble`

    load_kw = math.fsum(node.p_kw for node in network.nodes)
    if not network.substations:
        text = "It has no substation, so it serves only what its own sources can give in a plan."
        return Adequacy(False, load_kw, 0.0, "", None, None, None, (), (), (text,)), {}
    fed = normal_phases((substation.node for substation in network.substations), normal_links(network))
    scenario = Scenario(periods=1, period_hours=1, network=without_sources(network), strict_limits=True)
    period = Period(closed=scenario.initially_closed, served=tuple(fed))
    result = check(scenario, History(periods=(period,)))
    lossless = result.outcome.flows[0]
    squared = {name: lossless.voltage_squared[name] for name in fed}
    lowest = min(squared, key=squared.__getitem__)
    lowest_pu = math.sqrt(max(squared[lowest], 0))
    flows = [flow for _, flow in island_flows(scenario, 1, period, lossless, {})]
    solved = [flow for flow in flows if flow] if all(flows) else []
    ac_pu = {node: round(pu, _PU_DIGITS) for flow in solved for node, pu in flow.voltage_pu.items()}
    ac_lowest = min(ac_pu, key=ac_pu.__getitem__, default=None)

    advice, reached_pu = [], min([lowest_pu, *ac_pu.values()])
    if too_low := [v.item for v in result.violations if v.equation == "26"]:
        mends = " or ".join(_voltage_mends(network, lossless, too_low, reached_pu))
        advice.append(f"Below {network.v_min:g} pu: {_some(too_low)}. Import with {mends}.")
    elif ac_lowest is not None and ac_pu[ac_lowest] < network.v_min:
        mend = f"--v-min {_down(ac_pu[ac_lowest])}"
        advice.append(f"Under AC power flow it falls below {network.v_min:g} pu. Import with {mend}.")
    loading = {v.item: v.value / v.limit for v in result.violations if v.rule == "rating"}
    ratings = {branch.id: branch.s_max_kva or math.inf for branch in network.branches}
    ac_kva = (each for flow in solved for each in flow.branch_kva.items())
    if loading:
        advice.append(f"Overloaded, {_overloads(loading)}")
    elif over := {b: kva / ratings[b] for b, kva in ac_kva if kva > ratings[b] + POWER_TOLERANCE_KW}:
        advice.append(f"Overloaded under AC power flow, {_overloads(over)}")
    if lacking := [v.item for v in result.violations if v.rule == "phases"]:
        names = _some(lacking)
        advice.append(f"The load at {names} needs a phase that does not reach it. Correct the phases.")
    if unfed := tuple(node.id for node in network.nodes if node.p_kw and node.id not in fed):
        advice.append(
            f"No closed path from a substation leads to the load at {_some(unfed)}. Close a switch, or add "
            "the missing branch or substation; the input may be cut short."
        )
    adequacy = Adequacy(
        serves_load=result.valid and not unfed,
        load_kw=load_kw,
        lowest_pu=lowest_pu,
        lowest_node=lowest,
        ac_loss_kw=round(sum(flow.loss_kva.real for flow in solved), _KW_DIGITS) if solved else None,
        ac_lowest_pu=ac_pu.get(ac_lowest or ""),
        ac_lowest_node=ac_lowest,
        overloaded=_worst_first(loading),
        unfed=unfed,
        advice=tuple(advice),
    )
    return adequacy, ac_pu


def _voltage_mends(network: Network, flow: PowerFlow, too_low: list[str], reached_pu: float) -> Iterator[str]:
    """Options that would each bring the voltages within limits. Squared voltage is linear in the load."""
    squared, floor = flow.voltage_squared, network.v_min**2
    source = {node: squared[x.nodes[0]] for x in flow.islands if x.substations for node in x.nodes}
    if reached_pu > 0.5:
        yield f"--v-min {_down(reached_pu)}"
    if (needed_pu := _up(math.sqrt(floor + max(source[n] - squared[n] for n in source)))) <= network.v_max:
        yield f"--voltage {needed_pu}"
    share = _down(min((source[n] - floor) / (source[n] - squared[n]) for n in too_low))
    yield f"--load-scale {share}" if share > 0 else "a look at its units"


def _overloads(loading: Mapping[str, float]) -> str:
    worst = max(loading.values())
    return (
        f"by up to {worst - 1:.1%}: {_some(_worst_first(loading))}. Raise their s_max_kva, or import with "
        f"--rating-scale {_up(worst)} or --load-scale {_down(1 / worst)}."
    )


def _worst_first(loading: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(sorted(loading, key=loading.__getitem__, reverse=True))


def _down(value: float) -> float:
    return math.floor(value * 1000) / 1000


def _up(value: float) -> float:
    return math.ceil(value * 1000) / 1000


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more

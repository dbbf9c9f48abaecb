"""Whether the intact feeder can serve its load within limits, and what to change if not."""

import math
from dataclasses import dataclass

from ...checking.checker import check
from ...model.embedded import without_sources
from ...model.network import Network
from ...model.plan import History, Period
from ...model.scenario import Scenario
from ..feeder import Bus, Link
from .distflow import RadialFlow, feeding_links, sweep
from .reach import normal_links

_NAMED = 5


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


def _normal_feeds(network: Network) -> dict[str, Link]:
    return feeding_links((substation.node for substation in network.substations), normal_links(network))


def intact_ac_flow(network: Network) -> RadialFlow | None:
    """The AC power flow of the intact feeder at nominal load, if it has one."""
    buses = {
        n.id: Bus(
            network.base_kv, complex(n.p_kw, n.q_kvar + n.netted_kvar), complex(n.shunt_kw, n.shunt_kvar)
        )
        for n in network.nodes
    }
    for branch in network.branches:
        ends = {"from": branch.from_node, "to": branch.to_node}
        for end in [branch.live_end] * 2 if branch.normally_open else ends:
            if end:
                buses[ends[end]].shunt_kva += complex(branch.shunt_kw, branch.shunt_kvar) / 2
    start = {substation.node: substation.voltage**2 for substation in network.substations}
    return sweep(buses, _normal_feeds(network), start, network.v_max)


def assess(network: Network, ac: RadialFlow | None) -> Adequacy:
    """Judge a network that is radial in its normal state, beside its AC power flow."""
    if not network.substations:
        return _without_substation(network)
    source_squared = {substation.node: substation.voltage**2 for substation in network.substations}
    for name, link in _normal_feeds(network).items():
        source_squared[name] = source_squared[link.start]
    scenario = Scenario(periods=1, period_hours=1, network=without_sources(network))
    served = Period(closed=scenario.initially_closed, served=tuple(source_squared))
    result = check(scenario, History(periods=(served,)))
    squared = {name: result.outcome.flows[0].voltage_squared[name] for name in source_squared}
    lowest = min(squared, key=squared.__getitem__)
    overload = {v.item: v.value / v.limit for v in result.violations if v.rule == "rating"}
    overloaded = tuple(sorted(overload, key=overload.__getitem__, reverse=True))
    unfed = tuple(node.id for node in network.nodes if node.p_kw and node.id not in squared)
    ac_pu = ac.voltage_pu() if ac else {}
    ac_lowest = min(ac_pu, key=ac_pu.__getitem__, default=None)

    advice = []
    if too_low := [v.item for v in result.violations if v.equation == "26"]:
        room = {name: source_squared[name] - network.v_min**2 for name in too_low}
        share = min(room[name] / (source_squared[name] - squared[name]) for name in too_low)
        reached_pu = min([math.sqrt(max(squared[lowest], 0)), *ac_pu.values()])
        mends = [f"--v-min {_down(reached_pu)}"] if reached_pu > 0.5 else []
        needed = math.sqrt(network.v_min**2 + max(source_squared[n] - squared[n] for n in squared))
        mends += [f"--voltage {_up(needed)}"] if _up(needed) <= network.v_max else []
        mends += [f"--load-scale {_down(share)}"] if _down(share) > 0 else ["a look at its units"]
        advice.append(f"Below {network.v_min:g} pu: {_some(too_low)}. Import with {' or '.join(mends)}.")
    elif ac_lowest is not None and ac_pu[ac_lowest] < network.v_min:
        advice.append(
            f"With losses it falls below {network.v_min:g} pu, so plans that serve every load fail "
            f"`check --ac`. To allow them, import with --v-min {_down(ac_pu[ac_lowest])}."
        )
    if overloaded:
        worst = overload[overloaded[0]]
        advice.append(
            f"Overloaded, by up to {worst - 1:.1%}: {_some(overloaded)}. Raise their s_max_kva, or import "
            f"with --rating-scale {_up(worst)} or --load-scale {_down(1 / worst)}."
        )
    if lacking := [v.item for v in result.violations if v.rule == "phases"]:
        advice.append(
            f"The load at {_some(lacking)} needs a phase that does not reach it. Correct the phases."
        )
    if unfed:
        advice.append(
            f"No closed path from a substation leads to the load at {_some(unfed)}. Close a switch, or add "
            "the missing branch or substation; the input may be cut short."
        )
    return Adequacy(
        serves_load=result.valid and not unfed,
        load_kw=math.fsum(node.p_kw for node in network.nodes),
        lowest_pu=math.sqrt(max(squared[lowest], 0)),
        lowest_node=lowest,
        ac_loss_kw=ac.loss_kw if ac else None,
        ac_lowest_pu=None if ac_lowest is None else ac_pu[ac_lowest],
        ac_lowest_node=ac_lowest,
        overloaded=overloaded,
        unfed=unfed,
        advice=tuple(advice),
    )


def _without_substation(network: Network) -> Adequacy:
    load_kw = math.fsum(node.p_kw for node in network.nodes)
    advice = "It has no substation, so it serves only what its own sources can give in a plan."
    return Adequacy(False, load_kw, 0.0, "", None, None, None, (), (), (advice,))


def _down(value: float) -> float:
    return math.floor(value * 1000) / 1000


def _up(value: float) -> float:
    return math.ceil(value * 1000) / 1000


def _some(names: list[str] | tuple[str, ...]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more

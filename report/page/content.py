"""Everything that the page shows, as one JSON document."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ...core.model.network import ALL_PHASES
from ...core.model.scenario import Damage
from .. import charts, narration, style, timetables
from ..badges import BADGE_HEIGHT, badges
from ..clock import in_words, outage_ends
from ..layout import WIDTH
from ..narration import counted
from ..recovery import Recovery
from ..restoration import answer_for_caller, restoration_of_loads
from ..scene import Scene
from ..verdict import judge, tolerated

_VIOLATIONS_LISTED = 25  # for each rule in each period


def page_content(recovery: Recovery, others: Sequence[Recovery]) -> dict[str, Any]:
    """The document for the page's scripts."""
    scenario, scene = recovery.scenario, Scene(recovery)
    everyone = (recovery, *others)
    pens = {pen: number for number, pen in enumerate(scene.legend)}
    frames = [_frame(scene, period, pens) for period in range(recovery.elapsed + 1)]
    counts = [
        counted(len(scenario.network.nodes), "node"),
        counted(len(scenario.damage), "fault"),
        counted(len(scenario.crews), "crew"),
        counted(len(scenario.mobile_sources), "mobile source"),
        *[counted(len(scene.fixed), "fixed source")] * bool(scene.fixed),
        *[counted(len(recovery.outages(0)), "outage")] * bool(recovery.outages(0)),
    ]
    rules = [f"Isolation by {scenario.isolation}."] * (scenario.isolation != "branch")
    rules += [f"Reserve of {100 * scenario.reserve:g}%."] * bool(scenario.reserve)
    levels = (chart(recovery) for chart in (charts.output, charts.charge, charts.fuel, charts.voltage_range))
    panels = charts.restoration(everyone), timetables.fleet(recovery), *levels, timetables.switching(recovery)
    return _as_json(
        {
            "scenario": scenario.name,
            "facts": " · ".join([*counts, f"{scenario.periods} periods of {scenario.period_hours:g} h"]),
            "checked": " ".join([f"Checked in {recovery.result.checked_in}.", *rules, *tolerated(recovery)]),
            "periods": scenario.periods,
            "times": charts.boundaries(scenario),
            "tick_steps": charts.tick_steps(scenario),
            "plans": [_summary(everyone, number) for number in range(len(everyone))],
            "faults": _faults(scene),
            "map": _map(scene) | {"pens": [asdict(pen) for pen in pens], "legend": len(scene.legend)},
            "frames": frames,
            "panels": panels,
            "violations": _violations(scene),
            "broken_rules": Counter(found.rule for found in recovery.result.violations),
        }
    )


def _summary(everyone: Sequence[Recovery], number: int) -> dict[str, Any]:
    recovery, others = everyone[number], [*everyone[:number], *everyone[number + 1 :]]
    scenario, outcome = recovery.scenario, recovery.outcome
    served_kw = outcome.served_kw
    demand_kw = recovery.demand_kw[: recovery.elapsed]
    return judge(recovery, others)._asdict() | {
        "name": recovery.name,
        "colour": style.colour(number),
        "valid": recovery.result.valid,
        "objective": recovery.result.objective,
        "not_served_kwh": max(sum(demand_kw) - sum(served_kw), 0) * scenario.period_hours,
        "demand_kwh": sum(demand_kw) * scenario.period_hours,
        "restored_share": served_kw[-1] / demand_kw[-1] if served_kw and demand_kw[-1] else None,
        "repairs": len(outcome.repairs),
        "faults": len(scenario.damage),
        "operations": sum(map(len, recovery.operations.values())),
    }


def _map(scene: Scene) -> dict[str, Any]:
    network, recovery = scene.scenario.network, scene.recovery
    return {
        "width": WIDTH,
        "height": scene.height,
        "symbol_scale": scene.symbol_scale,
        "schematic": scene.layout.schematic,
        "points": scene.points.round(2).tolist(),
        "routes": [route.round(2).tolist() for route in scene.layout.routes],
        "glyphs": style.GLYPHS,
        "badge_height": BADGE_HEIGHT,
        "names": scene.names,
        "nodes": [
            [n.id, n.p_kw, float(f"{scene.scenario.weight_of(n):.6g}"), *_if_partial(n.phases)]
            for n in network.nodes
        ],
        "branches": [
            [b.id, scene.node[b.from_node], scene.node[b.to_node], b.s_max_kva, *_if_partial(b.phases)]
            for b in network.branches
        ],
        "depots": [_depot(recovery, name) for name in scene.depot],
        "units": [["Source" if u in recovery.supply_of else "Crew", u] for u in recovery.named_units],
        "fixed": [[name, scene.node[source.start]] for name, source in scene.fixed.items()],
        "restoration": _restoration(scene),
    }


def _depot(recovery: Recovery, name: str) -> list[str]:
    """Its kind, its name, and any remark."""
    if name in recovery.field_starts:
        return ["Place", name, "where the unit was when this plan took over"]
    return ["Depot", name, *["a yard for mobile sources"] * (name in recovery.scenario.yards)]


def _faults(scene: Scene) -> list[dict[str, Any]]:
    """The faults in the order of their repair, then the outages."""
    scenario = scene.scenario
    faults = [{"point": scene.middle[f.branch], **_repair_of(scene.recovery, f)} for f in scenario.damage]
    return sorted(faults, key=lambda fault: fault.get("done", math.inf)) + [
        {"point": scene.middle[outage.branch], "notes": [f"out {outage_ends(scenario, outage)}"]}
        for outage in scenario.outages
        if outage.until
    ]


def _repair_of(recovery: Recovery, fault: Damage) -> dict[str, Any]:
    """The crew that repairs a fault, its first and last period of work, and what else there is to say."""
    scenario, repair = recovery.scenario, recovery.outcome.repairs.get(fault.branch)
    notes = [f"no work before {in_words(scenario, fault.available_from)}"] if fault.available_from > 1 else []
    if repair is None:
        begins = recovery.work_begins.get(fault.branch)
        begun = [f"work begins at {in_words(scenario, begins)}"] if begins else []
        return {"notes": ["not repaired in this plan", *begun, *notes]}
    legs = (leg for leg in recovery.legs[repair.crew] if leg.activity == "repair")
    begins = next((leg.first for leg in legs if leg.place == fault.branch), repair.period)
    return {"crew": repair.crew, "begins": begins, "done": repair.period, "notes": notes}


def _restoration(scene: Scene) -> dict[str, list[int]]:
    """The nodes by what is said of their restoration, so that each sentence is stored only once."""
    nodes: dict[str, list[int]] = defaultdict(list)
    for load in restoration_of_loads(scene.recovery):
        nodes[answer_for_caller(scene.recovery, load)].append(scene.node[load.node.id])
    return nodes


def _if_partial(phases: str) -> list[str]:
    return [phases] * (phases != ALL_PHASES)


def _frame(scene: Scene, period: int, pens: dict[style.Pen, int]) -> dict[str, Any]:
    """One period. Layers name their pen by its number in `pens`, which grows as needed."""
    recovery = scene.recovery
    voltages, flows = charts.voltages_pu(recovery, period), recovery.flows[period].flow_kva
    if period == 0 and recovery.periods[0].served:  # after replanning, the outputs at the start are unknown
        voltages, flows = {}, {}
    islands, live = narration.islands(recovery, period), recovery.live_phases[period]
    return {
        "clock": narration.clock(recovery, period),
        "progress": narration.progress(recovery, period),
        "events": narration.events(recovery, period),
        "layers": [[pens.setdefault(pen, len(pens)), items] for pen, items in scene.layers(period)],
        "badges": badges(scene, period),
        "islands": [
            [island.name, island.served_kw, pens.setdefault(style.served_load(island.supply), len(pens))]
            for island in islands
        ],
        "fixed_kw": [recovery.rounded(recovery.periods[period].sources[name].p_kw) for name in scene.fixed],
        "voltages": [round(voltages.get(node, math.nan), 4) for node in scene.node],
        "phases": [live.get(node) for node in scene.node] if live else [],
        "flows": [round(_magnitude(flows.get(branch, math.nan)), 1) for branch in scene.branch],
    }


def _magnitude(kva: complex) -> float:
    return math.hypot(kva.real, kva.imag)  # abs() would raise for the huge flows of an invalid plan


def _violations(scene: Scene) -> list[dict[str, Any]]:
    seen: Counter[tuple[int, str]] = Counter()
    listed = []
    for found in scene.recovery.result.violations:
        seen[found.period, found.rule] += 1
        if seen[found.period, found.rule] <= _VIOLATIONS_LISTED:
            numbers = {"value": f"{found.value:.7g}", "limit": f"{found.limit:.7g}"}
            listed.append(asdict(found) | numbers | {"points": scene.points_of(found)})
    return listed


def _as_json(value: Any) -> Any:
    """Named tuples become objects, and numbers that JSON cannot hold become null."""
    if isinstance(value, float):
        return (int(value) if value.is_integer() else value) if abs(value) < 1e100 else None
    if isinstance(value, list | tuple):
        fields = getattr(value, "_fields", None)
        items = [item if isinstance(item, int) else _as_json(item) for item in value]
        return dict(zip(fields, items, strict=True)) if fields else items
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    return value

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
from ..recovery import Recovery
from ..restoration import restoration_of_loads, told
from ..scene import Scene
from ..verdict import judge, tolerated

_VIOLATIONS_LISTED = 25  # for each rule in each period


def page_content(recovery: Recovery, others: Sequence[Recovery]) -> dict[str, Any]:
    """The document for the page's scripts."""
    scenario, scene = recovery.scenario, Scene(recovery)
    everyone = (recovery, *others)
    pens = {pen: number for number, pen in enumerate(scene.legend)}
    frames = [_frame(scene, period, pens) for period in range(recovery.elapsed + 1)]
    sizes = {
        "node": scenario.network.nodes,
        "fault": scenario.damage,
        "crew": scenario.crews,
        "mobile source": scenario.mobile_sources,
    }
    sizes |= {
        noun: items
        for noun, items in (("fixed source", scene.fixed), ("outage", recovery.outages(0)))
        if items
    }
    counts = [f"{len(items):,} {noun}{'s' * (len(items) != 1)}" for noun, items in sizes.items()]
    rules = [f"Isolation by {scenario.isolation}."] * (scenario.isolation != "branch")
    rules += [f"Reserve of {100 * scenario.reserve:g}%."] * bool(scenario.reserve)
    plans = [
        _summary(one, number, [other for other in everyone if other is not one])
        for number, one in enumerate(everyone)
    ]
    return _as_json(
        {
            "scenario": scenario.name,
            "facts": " · ".join([*counts, f"{scenario.periods} periods of {scenario.period_hours:g} h"]),
            "checked": " ".join([f"Checked in {recovery.result.checked_in}.", *rules, *tolerated(recovery)]),
            "periods": scenario.periods,
            "times": charts.boundaries(scenario),
            "tick_steps": charts.tick_steps(scenario),
            "plans": plans,
            "faults": _faults(scene),
            "map": _map(scene) | {"pens": [asdict(pen) for pen in pens], "legend": len(scene.legend)},
            "frames": frames,
            "panels": [
                charts.restoration(everyone),
                timetables.fleet(recovery),
                charts.output(recovery),
                charts.charge(recovery),
                charts.fuel(recovery),
                charts.voltage_range(recovery),
                timetables.switching(recovery),
            ],
            "violations": _violations(scene),
            "broken_rules": Counter(found.rule for found in recovery.result.violations),
        }
    )


def _summary(recovery: Recovery, number: int, others: Sequence[Recovery]) -> dict[str, Any]:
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
    scenario = scene.scenario
    return {
        "width": WIDTH,
        "height": scene.height,
        "roominess": scene.roominess,
        "schematic": scene.layout.schematic,
        "points": scene.points.round(2).tolist(),
        "routes": [route.round(2).tolist() for route in scene.layout.routes],
        "glyphs": style.GLYPHS,
        "badge_height": BADGE_HEIGHT,
        "names": scene.names,
        "nodes": [
            [node.id, node.p_kw, node.weight, *_if_partial(node.phases)] for node in scenario.network.nodes
        ],
        "branches": [
            [b.id, scene.node[b.from_node], scene.node[b.to_node], b.s_max_kva, *_if_partial(b.phases)]
            for b in scenario.network.branches
        ],
        "depots": [_depot(scene.recovery, name) for name in scene.depot],
        "units": [
            ["Source" if unit in scene.recovery.supply_of else "Crew", unit]
            for unit in scene.recovery.named_units
        ],
        "fixed": [[name, scene.node[source.start]] for name, source in scene.fixed.items()],
        "restoration": _restoration(scene),
    }


def _depot(recovery: Recovery, name: str) -> list[str]:
    """Its kind, its name, and any remark."""
    if name in recovery.stops:
        return ["Place", name, "where the unit was when this plan took over"]
    return ["Depot", name, *["a yard for mobile sources"] * (name in recovery.scenario.yards)]


def _faults(scene: Scene) -> list[dict[str, Any]]:
    """The faults in the order of their repair, then the outages."""
    scenario = scene.scenario
    faults = [{"point": scene.middle[f.branch], **_fate(scene.recovery, f)} for f in scenario.damage]
    return sorted(faults, key=lambda fault: fault.get("done", math.inf)) + [
        {"point": scene.middle[outage.branch], "notes": [f"out {outage_ends(scenario, outage)}"]}
        for outage in scenario.outages
        if outage.until
    ]


def _fate(recovery: Recovery, fault: Damage) -> dict[str, Any]:
    """The crew that repairs a fault, its first and last period of work, and what else there is to say."""
    scenario, repair = recovery.scenario, recovery.outcome.repairs.get(fault.branch)
    notes = [f"no work before {in_words(scenario, fault.available_from)}"] if fault.available_from > 1 else []
    if repair is None:
        begins = recovery.work_begins.get(fault.branch)
        begun = [f"work begins at {in_words(scenario, begins)}"] if begins else []
        return {"notes": ["not repaired in this plan", *begun, *notes]}
    work = (
        leg for leg in recovery.legs[repair.crew] if (leg.activity, leg.place) == ("repair", fault.branch)
    )
    begins = min((leg.first for leg in work), default=repair.period)
    return {"crew": repair.crew, "begins": begins, "done": repair.period, "notes": notes}


def _restoration(scene: Scene) -> dict[str, list[int]]:
    """Each thing that can be said of a load, with the nodes of which it is true."""
    nodes: dict[str, list[int]] = defaultdict(list)
    for load in restoration_of_loads(scene.recovery):
        nodes[told(scene.recovery, load)].append(scene.node[load.node.id])
    return nodes


def _if_partial(phases: str) -> list[str]:
    return [phases] * (phases != ALL_PHASES)


def _frame(scene: Scene, period: int, pens: dict[style.Pen, int]) -> dict[str, Any]:
    """One period. Layers name their pen by its number in `pens`, which grows as needed."""
    recovery = scene.recovery
    voltages, flows = charts.voltages_pu(recovery, period), recovery.flows[period].flow_kva
    if period == 0 and recovery.periods[0].served:  # a handover has no outputs, from which they would follow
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
        "flows": [round(math.hypot(*_parts(flows.get(branch))), 1) for branch in scene.branch],
    }


def _parts(flow_kva: complex | None) -> tuple[float, float]:
    return (math.nan, math.nan) if flow_kva is None else (flow_kva.real, flow_kva.imag)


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

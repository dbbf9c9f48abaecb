"""Everything that the page shows, as one JSON document."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ...core.model.network import ALL_PHASES
from ...core.model.scenario import NEVER
from .. import charts, narration, style, timetables
from ..badges import BADGE_HEIGHT, badges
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
            "plans": plans,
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
    repairs = scene.recovery.outcome.repairs
    notes = {fault.branch: "damaged, never repaired" for fault in scenario.damage} | {
        branch: f"damaged; {repair.crew} finishes its repair in period {repair.period}"
        for branch, repair in repairs.items()
    }
    for fault in scenario.damage:
        notes[fault.branch] += f"; no work before period {fault.available_from}" * (fault.available_from > 1)
    notes |= {out.branch: f"out to the end of period {out.until}" for out in scenario.outages if out.until}
    notes |= {out.branch: "out for good" for out in scenario.outages if out.until == NEVER}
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
            [branch.id, branch.s_max_kva, notes.get(branch.id), *_if_partial(branch.phases)]
            for branch in scenario.network.branches
        ],
        "depots": [_depot(scene.recovery, name) for name in scene.depot],
        "fixed": [[name, scene.node[source.start]] for name, source in scene.fixed.items()],
        "restoration": _restoration(scene),
    }


def _depot(recovery: Recovery, name: str) -> list[str]:
    """The lines of its tooltip."""
    if name in recovery.stops:
        return [name, "where the unit was when this plan took over"]
    return [f"Depot {name}", *["a yard for mobile sources"] * (name in recovery.scenario.yards)]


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

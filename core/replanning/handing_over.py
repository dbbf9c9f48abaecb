"""The state of switches, loads and sources that one plan leaves to the next."""

import math
from dataclasses import replace

from ..checking.outcome import recompute
from ..importers.tables.statuses import Item
from ..model.blocks import Blocks
from ..model.handover import FieldWork, Handover
from ..model.plan import Plan
from ..model.scenario import Scenario
from .field import FieldState, field_states
from .past import Past
from .service import interruptions, spared_loads


def handover_of(scenario: Scenario, plan: Plan, past: Past, document: Item) -> Handover:
    """The state after the periods that were played. `document` is the new scenario so far."""
    handover = scenario.handover or _at_the_start(scenario, plan)
    periods, flows = past.periods, past.outcome.flows
    field = _field_after(scenario, plan, past)
    switches = {branch.id for branch in scenario.network.branches if branch.switch}
    closed = (switches - field.opened).union(scenario.initially_closed)
    if periods:
        closed = set(periods[-1].closed)
        unserved_kw = math.fsum(scenario.demand_kw()[: len(periods)]) - math.fsum(past.outcome.served_kw)
        lasting = (outage.branch for outage in scenario.outages if outage.until >= len(periods))
        so_far = {
            "isolated": (*(fault.branch for fault in scenario.damage), *lasting),
            "periods_before": handover.periods_before + len(periods),
            "served": tuple(dict.fromkeys(periods[-1].served)),
            "disconnected": tuple(sorted(field.disconnected)),
            "substations_off": tuple(sorted(field.substations_off)),
            "unserved_kwh": round(handover.unserved_kwh + max(unserved_kw, 0) * scenario.period_hours, 9),
            "interruptions": interruptions(scenario, periods, flows),
        }
        handover = handover.model_copy(update=so_far)
    starts = {unit["id"]: unit["start"] for key in ("generators", "storage") for unit in document[key]}
    running = tuple(name for name, site in field.running.items() if starts.get(name) == site)
    now = {
        "closed": tuple(branch.id for branch in scenario.network.branches if branch.id in closed),
        "isolated": tuple(branch for branch in handover.isolated if branch not in past.repaired),
        "running": running,
        "yards": tuple(yard for yard in scenario.yards if yard not in handover.stops),
        "repaired": (*handover.repaired, *past.repaired),
        "field": FieldWork(
            held_open=tuple(sorted(field.opened & closed & switches)),
            cut=tuple(sorted(field.opened - switches)),
            uncleared=tuple(sorted(field.uncleared.intersection((*handover.repaired, *past.repaired)))),
            generation_off=tuple(sorted(field.generation_off.intersection(starts))),
            set_points={n: (kva.real, kva.imag) for n, kva in field.set_points.items() if n in running},
        ),
    }
    return handover.model_copy(update=now)


def _field_after(scenario: Scenario, plan: Plan, past: Past) -> FieldState:
    """The state that the orders have left. Those for uncontrollable generation depend on later periods."""
    played, periods, outcome = len(past.periods), past.periods, past.outcome
    if not all(unit.controllable for unit in scenario.generators):
        periods = (*periods, *plan.periods[played:])
        outcome = recompute(scenario, periods)
    done = {fault: repair for fault, repair in outcome.repairs.items() if fault in past.repaired}
    return field_states(scenario, Blocks(scenario), periods, replace(outcome, repairs=done))[played]


def _at_the_start(scenario: Scenario, plan: Plan) -> Handover:
    """The state before an event's first period."""
    spared = spared_loads(scenario)
    served = tuple(load for load in plan.periods[0].served if load in spared)
    return Handover(closed=scenario.initially_closed, served=served)

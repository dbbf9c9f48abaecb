"""The state of switches, loads and sources that one plan leaves to the next."""

import math

from ..model.handover import Handover
from ..model.plan import Plan
from ..model.scenario import Scenario
from .news import Item
from .past import Past
from .service import disconnected_loads, interruptions, spared_loads, substations_off, working_sources


def handover_of(scenario: Scenario, plan: Plan, past: Past, document: Item) -> Handover:
    """`document` is that of the scenario that carries on."""
    handover = scenario.handover or _at_the_start(scenario, plan)
    periods, flows = past.periods, past.outcome.flows
    closed = set(scenario.initially_closed)
    running = {source.id: source.start for source in scenario.sources if source.id in handover.running}
    if periods:
        closed, running = set(periods[-1].closed), working_sources(periods[-1], flows[-1])
        unserved_kw = math.fsum(scenario.demand_kw()[: len(periods)]) - math.fsum(past.outcome.served_kw)
        lasting = (outage.branch for outage in scenario.outages if outage.until >= len(periods))
        so_far = {
            "isolated": (*(fault.branch for fault in scenario.damage), *lasting),
            "periods_before": handover.periods_before + len(periods),
            "served": tuple(dict.fromkeys(periods[-1].served)),
            "disconnected": tuple(sorted(disconnected_loads(scenario, periods, flows))),
            "substations_off": tuple(substations_off(flows[-1])),
            "unserved_kwh": round(handover.unserved_kwh + max(unserved_kw, 0) * scenario.period_hours, 9),
            "interruptions": interruptions(scenario, periods, flows),
        }
        handover = handover.model_copy(update=so_far)
    starts = {unit["id"]: unit["start"] for key in ("generators", "storage") for unit in document[key]}
    now = {
        "closed": tuple(branch.id for branch in scenario.network.branches if branch.id in closed),
        "isolated": tuple(branch for branch in handover.isolated if branch not in past.repaired),
        "running": tuple(name for name, site in running.items() if starts.get(name) == site),
        "yards": tuple(yard for yard in scenario.yards if yard not in handover.stops),
        "repaired": (*handover.repaired, *past.repaired),
    }
    return handover.model_copy(update=now)


def _at_the_start(scenario: Scenario, plan: Plan) -> Handover:
    """Before an event's first period."""
    spared = spared_loads(scenario)
    served = tuple(load for load in plan.periods[0].served if load in spared)
    return Handover(closed=scenario.initially_closed, served=served)

"""The scenario that carries on from a moment of a plan, and the rest of that plan in its terms."""

import re
from typing import NamedTuple

from ..errors import InputError
from ..importers.notes import Notes
from ..loading import parse_scenario
from ..model.plan import Plan
from ..model.scenario import Crew, Damage, Scenario
from .changes import Outlook, outlook
from .handing_over import handover_of
from .moment import clock_after, periods_in_a_day, shifted
from .news import Item, News
from .past import Past, past_of
from .stops import Stops, with_fleet_of

_DIGITS = 9  # far inside the checker's tolerances, and short to read


class CarriedOn(NamedTuple):
    """`rest` is the old plan from that moment. It is valid and worth as much, unless news has upset it."""

    scenario: Scenario
    rest: Plan
    foreseen: Outlook


def carry_on(
    scenario: Scenario,
    plan: Plan,
    played: int,
    news: News | None = None,
    *,
    periods: int | None = None,
    name: str | None = None,
    notes: Notes | None = None,
) -> CarriedOn:
    """Period 1 follows the `played` periods of a valid plan. It lasts `periods`, or to the old end."""
    news, notes, periods = news or News(), notes or Notes(), periods or scenario.periods - played
    if not periods:
        raise InputError("The plan has ended by then. Give a new horizon with --hours or --periods.")
    past = past_of(scenario, plan, played, news, notes)
    document = _in_time(scenario, played, periods, notes)
    document |= _fleet(scenario, past, news, document)
    document |= _faults(scenario, past, news, [crew["id"] for crew in document["crews"]], notes)
    stops = Stops(scenario, past.positions, [fault["branch"] for fault in document["damage"]])
    later = stops.renamed((*plan.periods[played:], *plan.periods[-1:] * periods)[:periods])
    stops.place_units(document, news, notes)
    handover = handover_of(scenario, plan, past, document)
    event = re.sub(r" from period \d+$", "", scenario.name)
    name = name or f"{event} from period {handover.periods_before + 1}"
    document |= {"name": name, "handover": handover.to_dict() | {"stops": stops.made}}
    document["handover"] |= {} if news.until is None else {"news_until": news.until}
    carried = parse_scenario(document, name)
    rest = Plan(scenario=name, periods=tuple(with_fleet_of(carried, period) for period in later))
    return CarriedOn(carried, rest, outlook(scenario, plan, played, past.repaired))


def _in_time(scenario: Scenario, played: int, periods: int, notes: Notes) -> Item:
    """The scenario's document, with its clock and profiles moved on."""
    document = scenario.to_dict() | {"periods": periods, "start_time": clock_after(scenario, played)}
    day = periods_in_a_day(scenario)
    profiles = [(item, "load_profile") for item in (document, *document["network"]["nodes"])]
    profiles += [(unit, "availability") for unit in document.get("generators", ())]
    for item, key in profiles:
        if values := item.get(key):
            beyond = values[-1] if key == "load_profile" else min(values)
            item[key] = shifted(values, played, periods, day, beyond)
            if played + periods > scenario.periods:
                rule = "keep their last value" if key == "load_profile" else "take their lowest value"
                rule = "repeat the day before" if day else rule
                notes.add("assumed", f"past the old horizon, the multipliers of {key} {rule}")
    return document


def _fleet(scenario: Scenario, past: Past, news: News, document: Item) -> Item:
    """Shifts, resources, fuel and charge as they stand. Places are for `Stops`."""
    played, outcome = len(past.periods), past.outcome
    changes: dict[str, Item] = {crew.id: _crew(crew, past) for crew in scenario.crews}
    for name, left_kwh in outcome.fuel_kwh.items() if played else ():
        changes[name] = {"fuel_kwh": round(max(left_kwh[-1], 0.0), _DIGITS)}
    for unit in scenario.storage if played else ():
        soc_kwh = round(outcome.soc_kwh[unit.id][-1], _DIGITS)
        changes[unit.id] = {"soc_initial_kwh": min(max(soc_kwh, unit.soc_min_kwh), unit.soc_max_kwh)}
    return {
        key: [
            unit | changes.get(unit["id"], {}) | news.changed.get(unit["id"], {})
            for unit in document.get(key, ())
            if unit["id"] not in news.lost
        ]
        + [_in_the_weather(unit, document) for unit in news.added.get(key, ())]
        for key in ("crews", "generators", "storage")
    }


def _in_the_weather(unit: Item, document: Item) -> Item:
    """A new solar or wind generator has the availability of another of its kind, or else gives nothing."""
    if not unit.get("kind"):
        return dict(unit)
    alike = (other for other in document.get("generators", ()) if other.get("kind") == unit["kind"])
    return unit | {"availability": next(alike, {}).get("availability", [0.0] * document["periods"])}


def _crew(crew: Crew, past: Past) -> Item:
    played, until = len(past.periods), crew.available_until
    return {
        "capacity": round(max(crew.capacity - past.resources_used[crew.id], 0.0), 12),
        "available_from": max(crew.available_from - played, 1),
        "available_until": None if until is None else max(until - played, 0),
    }


def _faults(scenario: Scenario, past: Past, news: News, crews: list[str], notes: Notes) -> Item:
    """What is left of faults and outages. A branch that is back stays operable, as an outage that is over."""
    played = len(past.periods)
    damage = [
        _fault(scenario, fault, past, crews, news.progress.get(fault.branch, {}))
        for fault in scenario.damage
        if fault.branch not in past.repaired
    ]
    until = {outage.branch: max(outage.until - played, 0) for outage in scenario.outages}
    until |= dict.fromkeys(past.repaired, 0)
    told = {outage["branch"]: outage["until"] for outage in news.added.get("outages", ())}
    until |= {branch: t for branch, t in told.items() if t or branch in until}
    mended = {*past.repaired, *(scenario.handover.repaired if scenario.handover else ())}
    for fault in news.added.get("damage", ()):
        if fault["branch"] in (each["branch"] for each in damage):
            raise InputError(
                f"{fault['branch']!r} is among the new faults, but is damaged already. Remove its row or "
                "give it a time `reported`; a change in its repair belongs in the table `progress`."
            )
        if fault["branch"] in mended:
            notes.add(
                "warning", "new faults are on branches that were repaired in this event", fault["branch"]
            )
        opens = max(fault.get("available_from", 1), until.pop(fault["branch"], 0) + 1)
        damage.append(fault | {"available_from": opens})
    switched = {branch.id for branch in scenario.network.branches if branch.switch}
    outages = [{"branch": name, "until": t} for name, t in until.items() if t or name not in switched]
    return {"damage": damage, "outages": outages}


def _fault(scenario: Scenario, fault: Damage, past: Past, crews: list[str], progress: Item) -> Item:
    """Work counts for the crew that did it (6). A crew that is new takes as long as the slowest."""
    whole = {crew.id: fault.periods_for(crew.id) for crew in scenario.crews}
    slowest = (
        fault.repair_periods if isinstance(fault.repair_periods, int) else max(whole.values(), default=1)
    )
    left = {crew: max(whole.get(crew, slowest) - past.work.get((crew, fault.branch), 0), 1) for crew in crews}
    if told := progress.get("repair_periods"):
        left, slowest = {}, told
    return {
        "branch": fault.branch,
        "resources": 0.0 if fault.branch in past.paid else fault.resources,
        "available_from": max(fault.available_from - len(past.periods), 1),
        **progress,
        "repair_periods": left if len(set(left.values())) > 1 else max(left.values(), default=slowest),
    }

"""The scenario that carries on from a moment of a plan, and the rest of that plan in its terms."""

import re
import warnings
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import InputError, InputWarning
from ..files.limits import PERIODS
from ..importers.fleet_table import UNITS
from ..importers.news.moment import clock_after
from ..importers.news.news import News
from ..importers.news.register import entry_for
from ..importers.notes import Notes
from ..importers.rests import DAILY, with_rests, with_short_rosters
from ..importers.tables.statuses import Item
from ..loading import parse_scenario
from ..model.horizon import periods_to_finish
from ..model.plan import Plan
from ..model.records import LARGEST_COUNT
from ..model.rosters import periods_in_a_day, repeated, shifts_after
from ..model.scenario import NEVER, Crew, Damage, Scenario
from ..runtime.memory import require_memory, require_plan_fits_a_file
from .changes import Outlook, outlook
from .depots import Depots, resting_at_depots, with_fleet_of
from .handing_over import handover_of
from .lines import still_operable, with_lines_of, with_parallel_lines_apart
from .past import Past, past_of
from .profiles import with_profiles

_DIGITS = 9  # far inside the checker's tolerances, and short to read


class CarriedOn(NamedTuple):
    """The new scenario, the `rest` of the old plan in its terms, and what that plan had `foreseen`.

    Without news, `rest` is valid and is worth as much as it was in the old scenario.
    """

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
    """The scenario whose period 1 follows the first `played` periods of a valid plan.

    It lasts `periods`, or else to the old end and, in a real event, until the repairs can be finished.
    """
    news, notes, left = news or News(), notes or Notes(), scenario.periods - played
    if not periods and not left and not scenario.is_real:
        raise InputError("The plan has ended by then. Give a new horizon with --hours or --periods.")
    if news.network and news.taken_apart:
        scenario, plan = with_parallel_lines_apart(scenario, plan, news.network, news.taken_apart)
    past = past_of(scenario, plan, played, news, notes)
    document: Item = scenario.to_dict() | {"start_time": clock_after(scenario, played)}
    document |= {"network": news.network.to_dict()} if news.network else {}
    fleet = _fleet(scenario, past, news, document, notes)
    document |= {kind: [unit for unit in fleet[kind] if unit["id"] not in news.lost] for kind in UNITS}
    document |= _faults(scenario, plan, past, news, [crew["id"] for crew in document["crews"]], notes)
    depots = Depots(scenario, past.positions, [fault["branch"] for fault in document["damage"]])
    later = depots.renamed((plan.periods[played:] or plan.periods[-1:])[:periods])
    depots.place_units(document, news, notes)
    handover = handover_of(scenario, plan, past, document)
    event = re.sub(r" from period \d+$", "", scenario.name)
    name = name or f"{event} from period {handover.periods_before + 1}"
    lost = [(kind, unit) for kind in UNITS for unit in fleet[kind] if unit["id"] in news.lost]
    heard = {**(handover.heard if news.heard is None else news.heard)}
    heard |= {f"lost {kind}: {unit['id']}": entry_for(kind, unit) for kind, unit in lost}
    told = {"stops": depots.temporary, "heard": heard, "repaired": [*handover.repaired, *news.mended]}
    document |= {"name": name, "handover": handover.to_dict() | told}
    if not periods and scenario.is_real:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            draft = parse_scenario(with_profiles(document, scenario, played, 1, news, Notes()), name)
        periods = max(left, min(periods_to_finish(draft), PERIODS))
        require_room(scenario, periods)
        if periods > left:
            notes.add("assumed", f"the horizon is {periods} periods, so that the repairs can be finished")
    document = with_short_rosters(document, periods or left)
    carried = parse_scenario(with_profiles(document, scenario, played, periods or left, news, notes), name)
    later = with_lines_of(carried, scenario, [with_fleet_of(carried, period) for period in later])
    rest = Plan(
        scenario=name,
        periods=resting_at_depots(carried, [*later, *later[-1:] * (carried.periods - len(later))]),
    )
    return CarriedOn(carried, rest, outlook(scenario, plan, played, past.repaired))


def require_room(scenario: Scenario, periods: int) -> None:
    """A horizon that is too long is refused before any work that grows with it."""
    if periods > scenario.periods:
        longer = scenario.model_copy(update={"periods": periods})
        require_memory(longer, "solve")
        require_plan_fits_a_file(longer)


def _fleet(scenario: Scenario, past: Past, news: News, document: Item, notes: Notes) -> Item:
    """Shifts, resources, fuel and charge as they stand. `Depots` sets their places."""
    played, outcome = len(past.periods), past.outcome
    units = (*scenario.crews, *scenario.sources)
    changes: dict[str, Item] = {u.id: {"available_from": max(u.available_from - played, 1)} for u in units}
    for crew in scenario.crews:
        changes[crew.id] |= _crew(scenario, crew, past, news.changed.get(crew.id, {}), notes)
    for unit in (unit for unit in scenario.generators if played and unit.fuel_kwh is not None):
        coming = [{"period": d.period - played, "kwh": d.kwh} for d in unit.refuelling if d.period > played]
        left_kwh = round(max(outcome.fuel_kwh[unit.id][-1], 0.0), _DIGITS)
        changes[unit.id] |= {"fuel_kwh": left_kwh, "refuelling": coming}
    for unit in scenario.storage if played else ():
        soc_kwh = round(outcome.soc_kwh[unit.id][-1], _DIGITS)
        changes[unit.id]["soc_initial_kwh"] = min(max(soc_kwh, unit.soc_min_kwh), unit.soc_max_kwh)
    fleet = {
        kind: [
            unit | news.changed.get(unit["id"], {})
            for unit in (*(u | changes[u["id"]] for u in document.get(kind, ())), *news.added.get(kind, ()))
        ]
        for kind in UNITS
    }
    # A crew that joins, or gets new hours, rests as the others do.
    rests = scenario.is_real and any(crew.shifts is not None for crew in scenario.crews)
    told = {
        *(crew["id"] for crew in news.added.get("crews", ())),
        *(n for n, c in news.changed.items() if DAILY in c),
    }
    crews = [with_rests(c, scenario.period_hours, rests=rests and c["id"] in told) for c in fleet["crews"]]
    return fleet | {"crews": crews}


def _crew(scenario: Scenario, crew: Crew, past: Past, told: Item, notes: Notes) -> Item:
    until = None if crew.available_until is None else max(crew.available_until - len(past.periods), 0)
    if until is not None and "available_until" not in told and told.get("available_from", 0) > until:
        notes.add("assumed", "crews that are back after the end of their shift have no new end", crew.id)
        until = None
    capacity = crew.capacity and round(max(crew.capacity - past.resources_used[crew.id], 0.0), 12)
    shifts, day = crew.shifts, periods_in_a_day(scenario.period_hours)
    shifts = shifts and shifts_after(repeated(shifts, scenario.periods, day), len(past.periods))
    return {"capacity": capacity, "available_until": until, "shifts": shifts}


def _faults(scenario: Scenario, plan: Plan, past: Past, news: News, crews: list[str], notes: Notes) -> Item:
    """What is left of faults and outages."""
    played = len(past.periods)
    damage = [
        _fault(fault, past, crews, news.progress.get(fault.branch, {}))
        for fault in scenario.damage
        if fault.branch not in past.repaired
    ]
    until = {o.branch: NEVER if o.until == NEVER else max(o.until - played, 0) for o in scenario.outages}
    until |= dict.fromkeys(past.repaired, 0)
    for outage in news.added.get("outages", ()):
        if outage["until"] or outage["branch"] in until:
            until[outage["branch"]] = outage["until"]
        else:
            notes.add("dropped", "outages that are over by then", outage["branch"])
    mended = {*past.repaired, *(scenario.handover.repaired if scenario.handover else ())}
    for fault in news.added.get("damage", ()):
        if fault["branch"] in (each["branch"] for each in damage):
            raise InputError(
                f"{fault['branch']!r} is among the new faults, but is damaged already. Remove its row; a "
                "change in its repair belongs in the table `progress`."
            )
        if fault["branch"] in mended:
            text = "new faults are on branches that were repaired in this event"
            notes.add("warning", text, fault["branch"])
        opens = max(fault.get("available_from", 1), until.pop(fault["branch"], 0) + 1)
        times = _for_crews(fault["repair_periods"], crews)
        damage.append(fault | {"available_from": min(opens, LARGEST_COUNT), "repair_periods": times})
    last = past.periods[-1].closed if played else scenario.initially_closed
    ahead = [last, *(period.closed for period in plan.periods[played:])]
    until = still_operable(scenario, until, [fault["branch"] for fault in damage], ahead)
    return {"damage": damage, "outages": [{"branch": name, "until": t} for name, t in until.items()]}


def _fault(fault: Damage, past: Past, crews: list[str], progress: Item) -> Item:
    """A fault that is not yet repaired. Work shortens the repair only for the crew that did it (6)."""
    done = {crew: past.work.get((crew, fault.branch), 0) for crew in crews}
    told = progress.get("repair_periods")
    return {
        "branch": fault.branch,
        "resources": 0.0 if fault.branch in past.paid else fault.resources,
        "available_from": max(fault.available_from - len(past.periods), 1),
        **progress,
        "repair_periods": _for_crews(told, crews) if told else _for_crews(fault.repair_periods, crews, done),
    }


def _for_crews(
    times: int | Mapping[str, int], crews: list[str], done: Mapping[str, int] | None = None
) -> int | dict[str, int]:
    """The work that is left for each crew. One that has no time of its own takes as long as the slowest."""
    own, slowest = ({}, times) if isinstance(times, int) else (times, max(times.values(), default=1))
    left = {crew: max(own.get(crew, slowest) - (done or {}).get(crew, 0), 1) for crew in crews}
    return left if len(set(left.values())) > 1 else max(left.values(), default=slowest)

"""The defaults that `assemble` writes, so that a real event's plan is safe and complete."""

import warnings

from ...errors import InputError, InputWarning
from ...files.limits import PERIODS
from ...loading import load_network, parse_scenario
from ...model.horizon import greedy_repairs, periods_to_finish
from ...model.network import Network
from ...model.rosters import WORK_HOURS
from ...model.scenario import NEVER, Scenario
from ..notes import Notes
from ..tables.statuses import Item

_OPEN_ENDED_PERIODS = 24
_WIDEST_TOLERANCE_PU = 0.1
_PHYSICS = {"linear": "the linear model alone", "ac": "an AC power flow", "opendss": "the OpenDSS model"}
_ISOLATION = {
    "branch": "a fault opens for free",
    "switches": "a fault darkens its section until it is repaired",
    "sections": "a fault darkens its section until it is repaired and closed",
}


def with_solar_and_wind(network: Network) -> Network:
    """The network with the uncontrollable generation that its import left out, which the orders need."""
    model, known = network.source_model, {source.id for source in network.sources}
    if not model or not model.uncontrollable:
        return network
    generators = (*network.generators, *(unit for unit in model.uncontrollable if unit.id not in known))
    update = {"generators": generators, "source_model": model.model_copy(update={"uncontrollable": ()})}
    return load_network(network.model_copy(update=update))


def physics_and_tolerance(network: Network, physics: str | None, tolerance_pu: float) -> Item:
    """The scenario's keys for these options. By default the physics is what the network records, or AC."""
    if physics is not None and physics not in _PHYSICS:
        raise InputError(f"--physics is {physics!r}. Choose from {', '.join(_PHYSICS)}.")
    if not 0 <= tolerance_pu < _WIDEST_TOLERANCE_PU:  # A wider one is probably meant in percent.
        raise InputError(
            f"--voltage-tolerance is {tolerance_pu:g}. Give it in per unit, from 0 to under "
            f"{_WIDEST_TOLERANCE_PU:g}, such as 0.001 for 0.1%."
        )
    physics = physics or (network.source_model.physics if network.source_model else "ac")
    return {"physics": physics, "voltage_tolerance_pu": 0.0 if physics == "linear" else tolerance_pu}


def default_periods(document: Item, has_profile: bool) -> int:
    """A horizon that is long enough for the repairs. If they give it no end, it is `_OPEN_ENDED_PERIODS`.

    Where nothing is out, a profile sets the horizon by itself, so that no period rests on a guess.
    """
    keys = ("name", "period_hours", "network", "damage", "outages", "depots", "crews")
    travel = {"crews": document["travel"].get("crews", {})}
    repairs = {key: document[key] for key in keys} | {"periods": 1, "real": False, "travel": travel}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # Loading the whole scenario repeats them.
        scenario = parse_scenario(repairs, document["name"])
    periods = periods_to_finish(scenario)
    is_open_ended = (
        (periods == 1 and not has_profile)
        or len(greedy_repairs(scenario)) < len(scenario.damage)
        or any(outage.until == NEVER for outage in scenario.outages)
    )
    return min(max(periods, _OPEN_ENDED_PERIODS if is_open_ended else 1), PERIODS)


def default_shedding_cost(document: Item) -> float:
    """A cost keeps a plan from switching loads on and off for trifles. But any cost makes a source that will
    run out of energy hold it back, so that its loads last until the grid returns. Then the cost is 0."""
    hours = document["periods"] * document["period_hours"]
    tanks = (unit for unit in document["generators"] if unit.get("fuel_kwh") is not None)
    return 0.0 if document["storage"] or any(u["fuel_kwh"] < u["p_max_kw"] * hours for u in tanks) else 1.0


def note_defaults(scenario: Scenario, notes: Notes, *, is_horizon_given: bool) -> None:
    """Say what the scenario asks of a plan, each with its option, and which repairs it leaves no room for."""
    physics, hours = scenario.required_physics, scenario.periods * scenario.period_hours
    reserve = f"a microgrid's grid-forming sources back up {scenario.reserve:.0%} of the others' output"
    tolerance = f"there, a voltage may be {scenario.voltage_tolerance_pu:g} pu beyond its limits"
    shedding = f"a served load may be dropped again, at a --shedding-cost of {scenario.shedding_cost or 0:g}"
    rests = f"shifts by the clock recur daily, and a crew without hours works {WORK_HOURS} a day"
    lines = [
        (f"plans must pass in {_PHYSICS[physics]}", physics != "linear", "--physics linear"),
        (tolerance, scenario.voltage_tolerance_pu, "--voltage-tolerance 0"),
        (_ISOLATION[scenario.isolation], scenario.isolation != "branch", "--isolation branch"),
        (shedding, scenario.may_shed, "--no-shedding"),
        (rests, any(crew.shifts for crew in scenario.crews), "--no-rests"),
        (reserve, scenario.reserve, "--reserve 0"),
        ("`solve` repairs all that it can, and returns the feeder to normal", scenario.real, "--no-real"),
        (f"the horizon is {hours:g} hours, to leave time for the repairs", not is_horizon_given, "--hours"),
    ]
    if stated := scenario.stated_limits:
        count = len(stated.s_max_kva) + (stated.v_min is not None)
        text = f"limits that the intact feeder already breaks are widened, {count:,} in all"
        lines.append((text, True, "--strict-limits"))
    for text, applies, option in lines:
        if applies:
            notes.add("default", f"{text} (or give {option})")
    repairs = greedy_repairs(scenario)
    if late := [branch for branch, finish in repairs.items() if finish.greedy >= scenario.periods]:
        needed = periods_to_finish(scenario) * scenario.period_hours
        text = f"{hours:g} hours seem too few to put every line back in service. With --hours {needed:g}"
        notes.add("warning", f"{text} there is time for these too", *late)
    if impossible := [fault.branch for fault in scenario.damage if fault.branch not in repairs]:
        notes.add("warning", "faults that no crew can reach, afford and repair within its shift", *impossible)

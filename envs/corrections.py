"""The corrections that Control-v0 made to an action, in words."""

from typing import Any, NamedTuple

from ..core import Scenario
from ..sim.arrays import Arrays, crew_places
from ..sim.control import orders as why
from ..sim.control.orders import Orders
from ..sim.state import State


class Correction(NamedTuple):
    """An illegal request about a unit, branch or node. `rule` is named as by the checker."""

    rule: str
    equation: str
    period: int
    item: str
    requested: Any
    applied: Any
    message: str

    def __str__(self) -> str:
        return (
            f"{self.rule} ({self.equation}), period {self.period}, {self.item}: "
            f"requested {self.requested}, applied {self.applied}: {self.message}"
        )


class IllegalActionError(ValueError):
    """An action that needed corrections under `strict=True`. The period has not been played."""

    def __init__(self, corrections: tuple[Correction, ...]) -> None:
        super().__init__(corrections)
        self.corrections = corrections

    def __str__(self) -> str:
        return "\n".join(map(str, self.corrections))


# reason: (rule, equation for a crew, equation for a source, message)
_MOVES = {
    why.UNDER_WAY: ("travel", "4", "11", "it must reach its destination first"),
    why.NO_WAY: ("travel", "4", "11", "no way leads there"),
    why.RESTRICTED: ("preprocessing", "37-43", "44-45", "preprocessing has ruled that place out"),
    why.SITE_FULL: ("slots", "", "12", "the site is full, so it waits on the road"),
    why.OFF_SHIFT: ("shift", "1", "10", "it stays at its depot until its shift starts"),
}
# reason: (rule, equation, requested, applied, message)
_SWITCHES = {
    why.NO_SWITCH: ("switching", "33", "open", "closed", "it is intact and has no switch"),
    why.UNREPAIRED: ("repair", "32", "closed", "open", "no crew has done its periods of work"),
    why.UNAFFORDABLE: ("resources", "9", "closed", "open", "the crew lacks the resources to repair it"),
    why.OUTAGE: ("outage", "32", "closed", "open", "its outage has not ended"),
    why.LOOP: ("switching", "22", "closed", "open", "it would close a loop or join two substations"),
    why.ONTO_FAULT: ("isolation", "32", "closed", "open", "it would join a served load to a fault"),
    why.REPAIRED_LINE: ("isolation", "32", "open", "closed", "it has no switch, and its section serves load"),
}
# obstacle: (rule, equation, message)
_OBSTACLES = {
    why.P_SHORT: ("power-flow", "24", "its island lacks the real power"),
    why.Q_SHORT: ("power-flow", "25", "its island lacks the reactive power"),
    why.VOLTAGE: ("power-flow", "26", "a voltage would leave its limits"),
    why.RATING: ("rating", "27", "a branch would be overloaded"),
    why.PHASES: ("phases", "24", "a phase would not join a load or source to every supply of its island"),
    why.DEAD: ("isolation", "32", "no open switch parts it from a fault"),
    why.NOTHING_TO_FOLLOW: ("grid-forming", "14", "its island has no substation or grid-forming source"),
    why.RESERVE: ("reserve", "14", "its island's grid-forming sources would have too few kW in reserve"),
}


def explain(scenario: Scenario, arrays: Arrays, state: State, orders: Orders) -> tuple[Correction, ...]:
    """The corrections of the period just played."""
    count, period = orders.corrections, state.elapsed
    if not count:
        return ()
    noted = (column[:count].tolist() for column in (orders.reason, orders.item, orders.obstacle))
    corrections = []
    for reason, item, obstacle in zip(*noted, strict=True):
        if reason in _SWITCHES:
            name, words = scenario.network.branches[item].id, _SWITCHES[reason]
        elif reason >= why.DROPPED:
            name, words = scenario.network.nodes[item].id, _about_load(reason, obstacle, scenario.may_shed)
        elif reason in _MOVES:
            name, words = _about_move(scenario, arrays, state, orders, reason, item)
        else:
            name = scenario.sources[item].id
            words = _about_output(scenario, period, orders, reason, item, obstacle)
        corrections.append(Correction(words[0], words[1], period, name, *words[2:]))
    return tuple(corrections)


_Words = tuple[str, str, Any, Any, str]  # rule, equation, requested, applied, message


def _about_load(reason: int, obstacle: int, may_shed: bool) -> _Words:
    if reason == why.DROPPED:
        return "pick-up", "23", "dark", "served", "a load once served stays served"
    rule, equation, message = _OBSTACLES[obstacle]
    if reason == why.SHED:
        cost = "it costs the shedding_cost" if may_shed else "all that it earned is taken back"
        return "pick-up", "23", "served", "shed", f"{message}, so {cost}"
    return rule, equation, "served", "dark", message


def _about_move(
    scenario: Scenario, arrays: Arrays, state: State, orders: Orders, reason: int, unit: int
) -> tuple[str, _Words]:
    rule, crew_equation, source_equation, message = _MOVES[reason]
    asked, source = orders.destination[unit], unit - len(scenario.crews)
    if source < 0:
        places = crew_places(scenario)
        requested, applied = places[asked], places[state.crew_place[unit]]
        if reason == why.OFF_SHIFT and orders.wait[unit]:
            requested = None
        return scenario.crews[unit].id, (rule, crew_equation, requested, applied, message)
    bound_for = _source_place(scenario, state.source_site.item(arrays.mobile_source.item(source)))
    requested, applied = (
        (bound_for, None) if reason == why.SITE_FULL else (_source_place(scenario, asked), bound_for)
    )
    if reason == why.OFF_SHIFT:
        requested = None if orders.wait[unit] else requested
        message = "it stays at its start until it is available"
    return scenario.mobile_sources[source].id, (rule, source_equation, requested, applied, message)


def _source_place(scenario: Scenario, number: int) -> str:
    return scenario.sites[number].node if number < len(scenario.sites) else scenario.source_places[number]


def _about_output(
    scenario: Scenario, period: int, orders: Orders, reason: int, source: int, obstacle: int
) -> _Words:
    reactive = reason in (why.Q_LIMIT, why.Q_MOVED)
    requested, applied = (values.item(source, int(reactive)) for values in (orders.set_point, orders.output))
    what = "q_kvar" if reactive else "p_kw"
    if reason in (why.P_MOVED, why.Q_MOVED):
        rule, equation, message = _OBSTACLES[obstacle]
        if obstacle not in (why.DEAD, why.NOTHING_TO_FOLLOW):
            return rule, equation, requested, applied, f"{what} was changed, or {message}"
        equation = "15" if reactive and obstacle == why.NOTHING_TO_FOLLOW else equation
        return rule, equation, requested, applied, f"{what} must be 0, as {message}"
    if reason == why.UNAVAILABLE:
        return "generator", "14", requested, applied, "p_kw is above what is available in this period"
    if reason == why.ENERGY_LIMIT and source < len(scenario.generators):
        return "fuel", "14", requested, applied, "p_kw would take more fuel than it has left"
    if reason == why.ENERGY_LIMIT:
        return "storage", "21", requested, applied, "p_kw would take the stored energy out of its range"
    if source < len(scenario.generators):
        rule, equation = "generator", "15" if reactive else "14"
    else:
        rule, equation = "storage", "19" if reactive else "17" if requested < 0 else "18"
    where = "on the road or in a yard" if scenario.format > 1 and scenario.yards else "on the road"
    if not (unit := scenario.sources[source]).is_dispatchable(period):
        is_early = period < unit.available_from
        where = f"before period {unit.available_from}" if is_early else "as it is not controllable"
    return rule, equation, requested, applied, f"{what} is outside its limits, which are 0 {where}"

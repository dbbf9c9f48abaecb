"""From a state to a plan or history, and back."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from ..core import CrewDecision, History, Period, Plan, Scenario, SourceDecision
from ..core.model.scenario import Crew
from .arrays import NEVER, ROAD, Arrays, crew_places, source_places
from .crew_clock import tick_after
from .state import (
    State,
    closable_after_stay,
    crew_is_travelling,
    finish_period,
    initial_state,
    source_is_travelling,
)


def _crew_places(scenario: Scenario, arrays: Arrays) -> list[str | None]:
    """The ids of a crew's places. Free fault slots and patrol points have None, as has ROAD, at index -1."""
    unnamed = [None] * (arrays.crew_targets - arrays.faults)
    return [*(fault.branch for fault in scenario.damage), *unnamed, *scenario.depots, None]


def _periods(scenario: Scenario, arrays: Arrays, state: State) -> tuple[Period, ...]:
    places = _crew_places(scenario, arrays)
    sites = [*source_places(scenario), None]
    nodes = [node.id for node in scenario.network.nodes]
    branches = [branch.id for branch in scenario.network.branches]
    periods = []
    for t in range(state.elapsed):
        crews = zip(scenario.crews, state.crew_log[t], strict=True)
        outputs = zip(scenario.sources, state.source_log[t], state.p_log[t], state.q_log[t], strict=True)
        period = Period(
            crews={crew.id: CrewDecision(at=places[place]) for crew, place in crews},
            sources={
                source.id: SourceDecision(at=sites[site], p_kw=_tidy(p_kw), q_kvar=_tidy(q_kvar))
                for source, site, p_kw, q_kvar in outputs
            },
            closed=tuple(compress(branches, (state.closed_log[t] & arrays.is_link).tolist())),
            served=tuple(compress(nodes, state.served_log[t].tolist())),
        )
        periods.append(period)
    return tuple(periods)


def _tidy(power: float) -> float:
    return round(float(power), 9) + 0.0  # adding 0.0 turns -0.0 into 0.0


def record_plan(scenario: Scenario, arrays: Arrays, state: State, *, preprocessed: bool = False) -> Plan:
    """A finished episode as a plan."""
    objective = round(state.total_reward, 9)
    periods = _periods(scenario, arrays, state)
    return Plan(scenario=scenario.name, objective=objective, preprocessed=preprocessed, periods=periods)


def record_history(scenario: Scenario, arrays: Arrays, state: State, *, must_finish: bool = False) -> History:
    """The episode so far. With `must_finish`, crews are committed to the repairs that they have begun
    and can finish within their shifts."""
    places, destinations = _crew_places(scenario, arrays), {}
    for number, crew in enumerate(scenario.crews):
        place = state.crew_place[number]
        working = place < arrays.faults and state.closable_from[place] == NEVER
        if must_finish and working:
            closable_from = closable_after_stay(arrays, state, number, place, state.crew_arrival[number])
            working = closable_from <= arrays.shift_stop[number]
        if places[place] and (crew_is_travelling(state, number) or (must_finish and working)):
            destinations[crew.id] = places[place]
    for number, source in enumerate(scenario.sources):
        if source_is_travelling(state, number):
            destinations[source.id] = scenario.source_places[state.source_site[number]]
    return History(periods=_periods(scenario, arrays, state), destinations=destinations)


def replay_history(scenario: Scenario, arrays: Arrays, history: History | Plan) -> State:
    """The state after those periods, which are taken to be valid.

    A unit that is on the road with no destination is on its way back to its last place.
    """
    state = initial_state(arrays)
    places = {place: number for number, place in enumerate(crew_places(scenario))} | {None: ROAD}
    sites = {place: number for number, place in enumerate(scenario.source_places)} | {None: ROAD}
    for t, period in enumerate(history.periods):
        outputs = [period.sources[source.id] for source in scenario.sources]
        closed, served = set(period.closed), set(period.served)
        state.crew_log[t] = [places[period.crews[crew.id].at] for crew in scenario.crews]
        state.source_log[t] = arrays.source_start
        state.source_log[t, arrays.mobile_source] = [sites[outputs[s].at] for s in arrays.mobile_source]
        state.p_log[t] = [output.p_kw for output in outputs]
        state.q_log[t] = [output.q_kvar for output in outputs]
        state.closed_log[t] = [branch.id in closed for branch in scenario.network.branches]
        state.served_log[t] = [node.id in served for node in scenario.network.nodes]
        finish_period(arrays, state)
    state.revealed = np.isin(range(arrays.faults), state.crew_log[: state.elapsed])
    destinations: Mapping[str, str] = history.destinations if isinstance(history, History) else {}
    fleets = (
        (scenario.crews, places, arrays.crew_travel, state.crew_log, state.crew_place, state.crew_arrival),
        (
            scenario.sources,
            sites,
            arrays.source_travel,
            state.source_log,
            state.source_site,
            state.source_arrival,
        ),
    )
    for units, index, travel, log, place, arrival in fleets:
        for number, unit in enumerate(units):
            last, left = place[number], 0
            for t in range(state.elapsed):
                if log[t, number] != ROAD:
                    last, left = log[t, number], t + 1
            place[number] = index[destinations[unit.id]] if unit.id in destinations else last
            if left < state.elapsed or place[number] != last:
                arrival[number] = max(state.elapsed, left + travel[last, place[number]])
                if isinstance(unit, Crew):
                    due = tick_after(arrays, number, left, int(travel[last, place[number]]))
                    arrival[number] = max(due, tick_after(arrays, number, state.elapsed, 0))
    return state

"""Turning a travel table into shortest times, which the travel rule (3, 4, 11) assumes."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .records import LARGEST_COUNT, FrozenDict
from .scenario import Scenario

Times = NDArray[np.int32]
Table = Mapping[str, Mapping[str, int | None]]

_NO_WAY = 2**30 - 1  # the sum of two still fits in an int32
_NOT_GIVEN = -1


def with_shortest_travel(scenario: Scenario, *, note_cut_off: bool = True) -> tuple[Scenario, list[str]]:
    """The scenario with travel times that obey the triangle inequality, and what the user should know."""
    notes: list[str] = []
    shortened = {}
    faults, sites = {fault.branch for fault in scenario.damage}, {site.node for site in scenario.sites}
    for key, places, starts, targets in (
        ("crews", scenario.crew_places, {crew.depot for crew in scenario.crews}, faults),
        ("sources", scenario.source_places, {source.start for source in scenario.mobile_sources}, sites),
    ):
        if not starts:
            continue
        direct = travel_matrix(places, getattr(scenario.travel, key))
        shortest = shortest_times(direct)
        changed = np.argwhere(shortest < direct)
        if len(changed):
            a, b = changed[0]
            was = f"{direct[a, b]} periods" if direct[a, b] < _NO_WAY else "not given"
            notes.append(
                f"travel.{key}: {places[a]!r} to {places[b]!r} is {was}, but takes {shortest[a, b]} by "
                f"way of other places. Shortest times are used ({len(changed)} directions changed)."
            )
            shortened[key] = travel_table(places, shortest)
        soonest = shortest[[place in starts for place in places]].min(axis=0)
        cut_off = [places[i] for i in np.flatnonzero(soonest == _NO_WAY) if places[i] in targets]
        if note_cut_off and cut_off:
            notes.append(f"travel.{key}: no way leads to {', '.join(map(repr, cut_off))}.")
    if shortened:
        scenario = scenario.model_copy(update={"travel": scenario.travel.model_copy(update=shortened)})
    return scenario, notes


def shortest_times(direct: Times) -> Times:
    """Floyd-Warshall. A time is capped at the most that a file may state, which outlasts any horizon.

    Importing SciPy's version would take several times as long as loading a bundled scenario.
    """
    shortest, detour = direct.copy(), np.empty_like(direct)
    for via in range(len(direct)):
        np.minimum(shortest, np.add(shortest[:, via, None], shortest[via], out=detour), out=shortest)
    shortest[(shortest > LARGEST_COUNT) & (shortest < _NO_WAY)] = LARGEST_COUNT
    return shortest


def travel_matrix(places: Sequence[str], table: Table) -> Times:
    """The table as a matrix, not yet shortened. Where there is no way, the time exceeds every real one."""
    rows = (table.get(origin, {}) for origin in places)
    given = [[_NO_WAY if (n := row.get(to, _NOT_GIVEN)) is None else n for to in places] for row in rows]
    times = np.array(given, np.int32).reshape(len(places), len(places))
    times = np.where(times == _NOT_GIVEN, times.T, times)
    times[times == _NOT_GIVEN] = _NO_WAY
    np.fill_diagonal(times, 0)
    return times


def travel_table(places: Sequence[str], times: Times) -> Table:
    """The matrix as a table, with both directions."""
    return FrozenDict(zip(places, _rows(places, times), strict=True))


def _rows(places: Sequence[str], times: Times) -> Iterator[FrozenDict[str, int | None]]:
    for origin, row in zip(places, times.tolist(), strict=True):
        pairs = zip(places, row, strict=True)
        yield FrozenDict({place: None if n == _NO_WAY else n for place, n in pairs if place != origin})

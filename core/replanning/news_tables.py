"""Reading the news from tables, as `assemble` reads a storm."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from ..errors import InputError
from ..importers.assembly.assembling import travel_time_function
from ..importers.assembly.places import Gazetteer
from ..importers.assembly.storm_tables import read_damage, read_outages, read_sites
from ..importers.assembly.travel_table import read_travel
from ..importers.fleet_table import read_fleet
from ..importers.names import BranchNames, Names
from ..importers.tables.columns import words_of
from ..importers.tables.discovery import named_tables
from ..importers.tables.sheets import Grid, Rows, read_grids
from ..importers.tables.table import Reading, Row
from ..importers.tables.timeline import Timeline, whole_periods
from ..model.scenario import Scenario
from .moment import clock_after, periods_before, periods_until
from .news import Item, News, NewsFiles, Times
from .update_tables import read_fleet_changes, read_progress

_NEWS = ("new_damage", "progress", "new_outages", "new_fleet", "fleet_changes", "new_sites", "new_travel")
_MAPS = ("places", "travel", "closed_roads")  # as `assemble` read them
_REPORTED = (["reported"], ["reported", "at"], ["time", "reported"])
_HOURS_BACK = 6


class _Timeline(Timeline):
    """News is written after the fact, so a time of day that has just passed is not tomorrow's."""

    def until_next(self, row: Row, key: str, time: timedelta) -> float:
        ahead, hour = super().until_next(row, key, time), self.units["hours"]
        return ahead - 24 * hour if ahead >= (24 - _HOURS_BACK) * hour else ahead


def read_news(scenario: Scenario, elapsed: float, files: NewsFiles, reading: Reading) -> News:
    """What is reported by `elapsed` periods after the start, and no earlier plan has heard."""
    timeline = _Timeline(scenario.period_hours * 60, clock_after(scenario, whole_periods(elapsed)))
    found, network = _gather(files, reading), scenario.network
    log = _Log(scenario, elapsed, reading)
    tables = {role: [log.current(grid) for grid in found[role]] for role in _NEWS if role in found}
    nodes = Names("node", (node.id for node in network.nodes))
    ends = [(branch.id, branch.from_node, branch.to_node) for branch in network.branches]
    branches = BranchNames(ends)
    gazetteer = Gazetteer(network, branches, found.get("places"), reading)
    depots = [*scenario.depots, *(p for p in gazetteer.listed if p not in nodes and p not in branches)]

    added: dict[str, list[Item]] = {}
    if grids := tables.get("new_damage"):
        added["damage"] = read_damage(grids, branches, timeline, reading)
    if grids := tables.get("new_outages"):
        added["outages"] = read_outages(grids, branches, timeline, reading)
    if grids := tables.get("new_sites"):
        added["sites"] = read_sites(grids, nodes, reading)
    if grids := tables.get("new_fleet"):
        added |= read_fleet(grids, "new_fleet", nodes, timeline, reading, depots=depots)
        _complete(scenario, added, grids[0].place(), reading)
    depots += [unit.get("depot") or unit["start"] for unit in _units(added)]
    progress, changed, lost = {}, {}, frozenset[str]()
    if grids := tables.get("progress"):
        progress = read_progress(grids, scenario, branches, timeline, reading)
    if grids := tables.get("fleet_changes"):
        changed, lost = read_fleet_changes(grids, scenario, depots, timeline, reading)
    depots += [change[key] for change in changed.values() for key in ("depot", "start") if key in change]

    depots = [depot for depot in depots if depot not in branches]
    known = {
        "crews": BranchNames(ends, depots),
        "sources": Names("node", (*(n.id for n in network.nodes), *depots)),
    }
    stated, listed = (
        read_travel(grids, known, timeline.units, reading) if grids else {}
        for grids in (tables.get("new_travel"), found.get("travel"))
    )
    closed = found.get("closed_roads")
    minutes = travel_time_function(files.roads, closed, files.speed_kmh, files.coordinate_unit, reading)

    def measure(kind: str, names: Sequence[str]) -> Times:
        places = {
            name: gazetteer.of_branch(name)
            if kind == "crews" and name in branches
            else gazetteer.of_node(name)
            for name in names
        }
        times = {pair: m / timeline.period_minutes for pair, m in minutes(places).items()} if minutes else {}
        own = listed.get(kind, {})
        return times | {(b, a): periods for (a, b), periods in own.items()} | own

    heard = periods_before(scenario) + elapsed if log.is_dated else None
    return News(added, progress, changed, lost, stated, measure, closed is not None, heard)


def _gather(files: NewsFiles, reading: Reading) -> dict[str, list[Grid]]:
    found = {} if files.tables is None else named_tables(files.tables, (*_NEWS, *_MAPS), reading)
    for role in (*_NEWS, *_MAPS):
        if path := getattr(files, role):
            if role in found:
                reading.notes.add("dropped", "tables that an option replaces", found[role][0].place())
            found[role] = read_grids(path, reading.encoding)
    if files.tables is not None and found.keys() <= {"places", "travel"}:
        raise InputError(f"{files.tables}: has no file or sheet named {' or '.join(_NEWS)}. Rename them.")
    return found


def _units(added: dict[str, list[Item]]) -> Iterator[Item]:
    return (unit for key in ("crews", "generators", "storage") for unit in added.get(key, ()))


def _complete(scenario: Scenario, added: dict[str, list[Item]], place: str, reading: Reading) -> None:
    taken = {unit.id for unit in (*scenario.crews, *scenario.sources)}
    for unit in _units(added):
        if unit["id"] in taken:
            raise InputError(
                f"{place}: {unit['id']!r} is in the fleet already. Rename it, give its row a time "
                "`reported`, or list it in fleet_changes."
            )
    needs = [*(f.resources for f in scenario.damage), *(f["resources"] for f in added.get("damage", ()))]
    for crew in (crew for crew in added["crews"] if crew["capacity"] is None):
        crew["capacity"] = sum(needs)
        reading.notes.add("assumed", "crews without a capacity can afford every repair", crew["id"])


class _Log:
    """With a column `reported`, one table can collect the news of a whole event."""

    def __init__(self, scenario: Scenario, elapsed: float, reading: Reading) -> None:
        self._scenario, self._elapsed, self._notes = scenario, elapsed, reading.notes
        heard = scenario.handover and scenario.handover.news_until
        self._heard = -float("inf") if heard is None else round(heard - periods_before(scenario), 6)
        self.is_dated = False

    def current(self, grid: Grid) -> Grid:
        """Without that column, and the rows that are old or still to come."""

        def rows() -> Rows:
            column = None
            for line, cells in grid.rows():
                headed = next((n for n, cell in enumerate(cells) if words_of(cell[:40]) in _REPORTED), None)
                if headed is not None and (column is None or headed == column) and sum(map(bool, cells)) > 1:
                    column, self.is_dated = headed, True
                elif column is not None and not self._is_current(cells[column:][:1], grid.place(line)):
                    continue
                yield line, cells if column is None else [*cells[:column], *cells[column + 1 :]] or [""]

        return grid._replace(rows=rows)

    def _is_current(self, cell: list[str], place: str) -> bool:
        if not any(cell):
            return True
        try:
            reported = periods_until(self._scenario, cell[0])
        except ValueError as error:
            raise InputError(f"{place}: column 'reported': {cell[0][:40]!r} {error}") from None
        if reported <= self._heard:
            self._notes.add("dropped", "news that an earlier plan has heard", place)
        elif reported > self._elapsed:
            self._notes.add("dropped", "news that is reported after that moment", place)
        return self._heard < reported <= self._elapsed

"""Where the crews and sources start in the new scenario.

In a scenario, units can start only at depots and sites. So a unit that is at a branch or on the road is given
a temporary depot there, which `Handover.stops` records.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from ..errors import InputError
from ..importers.news.news import News
from ..importers.notes import Notes
from ..importers.tables.statuses import Item
from ..model.plan import CrewDecision, Period, SourceDecision
from ..model.records import FrozenDict
from ..model.scenario import Scenario
from .journeys import Journeys, Table
from .past import Position


class Depots:
    """`temporary` has each temporary depot's branch, or None on the road. Earlier ones go unless in use."""

    def __init__(
        self, scenario: Scenario, positions: Mapping[str, Position], faults: Collection[str]
    ) -> None:
        self._scenario, self._positions, self._faults = scenario, positions, faults
        self._earlier = scenario.handover.stops if scenario.handover else {}
        self._depots = [depot for depot in scenario.depots if depot not in self._earlier]
        self._nodes = {node.id for node in scenario.network.nodes}
        self._branches = {branch.id for branch in scenario.network.branches}
        self.temporary: dict[str, str | None] = {}

    def renamed(self, periods: Sequence[Period]) -> list[Period]:
        """Periods of the old plan, with a temporary depot wherever a crew is at a fault that is gone."""
        crews = ({name: CrewDecision(at=self._now(c.at)) for name, c in p.crews.items()} for p in periods)
        return [period.model_copy(update={"crews": own}) for period, own in zip(periods, crews, strict=True)]

    def place_units(self, document: Item, news: News, notes: Notes) -> None:
        """Set the document's starts, depots, sites and travel times."""
        mobile = [unit for unit in document["generators"] + document["storage"] if not unit.get("fixed")]
        sites = {site["node"]: site for site in (*document.get("sites", ()), *news.added.get("sites", ()))}
        sites = {node: site for node, site in sites.items() if node not in news.closed_sites}
        document["travel"] = {
            "crews": self._place("crews", document["crews"], [*self._faults], news, notes),
            "sources": self._place("sources", mobile, [*sites], news, notes),
        }
        if unit := next((unit for unit in mobile if unit["start"] in news.closed_sites), None):
            raise InputError(
                f"The site {unit['start']!r} is out of service, but {unit['id']!r} stands there. Give its "
                "location in fleet_changes."
            )
        for node, count in Counter(unit["start"] for unit in mobile).items():
            if node in self._nodes and node not in sites:
                sites[node] = {"node": node, "slots": count}
                notes.add("assumed", "nodes at which sources now stand are sites", node)
        document |= {"depots": [*self._depots, *self.temporary], "sites": [*sites.values()]}

    def _place(self, kind: str, units: list[Item], places: list[str], news: News, notes: Notes) -> Table:
        key, on_road = "depot" if kind == "crews" else "start", {}
        for unit in units:
            name = unit["id"]
            is_told = name not in self._positions or key in news.changed.get(name, ())
            position = Position(unit[key]) if is_told else self._positions[name]
            if position.driven or self._is_on_road(position.place):
                unit[key] = self._make(f"{name} en route", None)
                on_road[unit[key]] = position
            else:
                unit[key] = self._start(kind, position.place)
            places.append(position.place)
        places, news = (places, news) if units else ([], News())  # Without units, no new times are needed.
        journeys = Journeys(self._scenario, kind, places, news, notes)
        beside = {depot: branch for depot, branch in self.temporary.items() if branch and kind == "crews"}
        return journeys.table(beside, on_road)

    def _start(self, kind: str, place: str) -> str:
        if place in self._depots or (kind == "sources" and place in self._nodes):
            return place
        if kind == "crews" and (place in self._branches or place in self._earlier):
            return self._beside(place)
        self._depots.append(place)
        return place

    def _now(self, place: str | None) -> str | None:
        if place is None or place in self._depots or place in self._faults or self._is_on_road(place):
            return place
        return self._beside(place)

    def _is_on_road(self, place: str) -> bool:
        return self._earlier.get(place, place) is None

    def _beside(self, place: str) -> str:
        branch = self._earlier.get(place) or place
        return self._make(f"near {branch}", branch)

    def _make(self, name: str, branch: str | None) -> str:
        while name in self._depots or name in self._nodes or name in self._branches:
            name += "'"
        self.temporary[name] = branch
        return name


def with_fleet_of(scenario: Scenario, period: Period) -> Period:
    """A period of the old plan without the units that are lost. Those that are new stand by."""
    crews = {c.id: period.crews.get(c.id, CrewDecision(at=c.depot)) for c in scenario.crews}
    sources = {s.id: period.sources.get(s.id, SourceDecision(at=s.start)) for s in scenario.sources}
    crew_places, source_places = scenario.crew_places, scenario.source_places
    crews |= {name: CrewDecision(at=None) for name, crew in crews.items() if crew.at not in crew_places}
    for source in scenario.mobile_sources:
        if sources[source.id].at not in source_places:
            sources[source.id] = SourceDecision(at=None)
    return Period(crews=crews, sources=sources, closed=period.closed, served=period.served)


def resting_at_depots(scenario: Scenario, periods: Sequence[Period]) -> tuple[Period, ...]:
    """The periods with each crew at its depot until its next shift, as that is where it now rests."""
    moved = []
    for t, period in enumerate(periods, start=1):
        resting = {crew.id: CrewDecision(at=crew.depot) for crew in scenario.crews if not crew.clock.ticks(t)}
        moved.append(
            period.model_copy(update={"crews": FrozenDict(period.crews | resting)}) if resting else period
        )
    return tuple(moved)

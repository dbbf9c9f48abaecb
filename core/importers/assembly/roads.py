"""Travel times over a road graph, as OSMnx makes and saves them."""

import itertools
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import shapely

from ...errors import InputError
from ...files.text import read_text
from ...files.writing import StrPath
from ...runtime.extras import quietly
from ..names import Names
from ..notes import Notes
from ..tables.columns import Column, TableLayout
from ..tables.table import Reading, Source, read_table
from .places import Place, position_of
from .road_map import WALK_KM, RoadMap, unit_of

_TOO_FAR_KM = 20.0
_NO_ROADS = {"footway", "steps", "path", "pedestrian", "cycleway", "bridleway", "corridor", "elevator"}
_NO_ROADS |= {"escalator", "platform", "via_ferrata", "bus_guideway", "raceway"}
_NOT_THERE = {"proposed", "planned", "construction", "abandoned", "razed"}
_ACCESS_KEYS = ("hgv", "motorcar", "motor_vehicle", "vehicle", "access")  # each overrides those after it
_CLOSURES = TableLayout(
    "closed_roads",
    (
        Column("from", "u from_node"),
        Column("to", "v to_node"),
        Column("osmid", "way"),
        Column("name", "road street"),
    ),
    remarks="reason",
)
Edge = tuple[str, str, dict[str, Any]]
Splits = Mapping[int, set[tuple[float, Any]]]  # for each edge, the new nodes and how far along it each lies


def is_drivable(tags: Mapping[str, Any]) -> bool:
    """Whether a truck may use a way of OpenStreetMap. Private roads count, as crews have a right of way.

    OSMnx joins ways into one edge and lists their tags, and a truck must get along all of them.
    """

    def values(key: str) -> set[str]:
        return set(re.findall(r"[a-z_]+", str(tags.get(key, "")).lower())) - {"nan", "none"}

    key = next((key for key in _ACCESS_KEYS if values(key)), "access")
    if "no" in values(key) or values("highway") & _NOT_THERE:
        return False
    return key in _ACCESS_KEYS[:3] or not values("highway") & _NO_ROADS


class Roads:
    """The roads, one directed edge per way of driving, weighted in minutes."""

    def __init__(self, source: StrPath | Any, speed_kmh: float | None, notes: Notes) -> None:
        is_file = isinstance(source, str | os.PathLike)
        self._origin, self._notes = str(source) if is_file else "road graph", notes
        graph = _read_graphml(source) if is_file else source
        if not isinstance(graph, nx.Graph) or not len(graph):
            raise InputError(f"{self._origin}: has no roads. Give a GraphML file or a networkx graph.")
        self._nodes = {str(node): data for node, data in graph.nodes(data=True)}
        self._edges = list(self._directed(graph))
        self._closed: set[int] = set()
        for number, (start, end, data) in enumerate(self._edges):
            if self._is_set(data, "closed"):
                self._closed.add(number)
                notes.add("dropped", "closed roads", f"{start}-{end}")
        self._drivable = [number for number, (*_, data) in enumerate(self._edges) if is_drivable(data)]
        if not self._drivable:
            raise InputError(f"{self._origin}: has no road that a truck may use. Give a graph of those.")
        if left_out := len(self._edges) - len(self._drivable):
            notes.add("dropped", f"{left_out:,} edges that trucks may not use, such as footpaths")
        self._speed_kmh = speed_kmh
        self._crs = str(graph.graph.get("crs", ""))

    def _directed(self, graph: Any) -> Iterator[Edge]:
        for one, other, data in graph.edges(data=True):
            start, end = str(one), str(other)
            if graph.is_directed():
                yield start, end, data
            elif not self._is_set(data, "oneway") or self._is_set(data, "closed"):
                yield from ((start, end, data), (end, start, data))
            elif {str(data.get("from")), str(data.get("to"))} == {start, end}:
                yield str(data["from"]), str(data["to"]), data
            else:
                raise InputError(
                    f"{self._origin}: the road {start}-{end} is one-way, but the graph is undirected, so its "
                    "direction is ambiguous. Give a directed graph."
                )

    def _is_set(self, data: Mapping[str, Any], key: str) -> bool:
        word = str(data.get(key, "")).strip().lower()
        if word not in ("true", "yes", "1", "1.0", "false", "no", "0", "0.0", "", "none", "nan"):
            raise InputError(f"{self._origin}: a road has {key} = {word[:40]!r}. Write True or False.")
        return word in ("true", "yes", "1", "1.0")

    def close(self, closures: Source | Iterable[tuple[Any, Any]], reading: Reading) -> None:
        """Close roads in both directions: pairs of road nodes, or a table of pairs, names or OSM ids."""
        by_label: dict[object, list[int]] = {}
        for index, (start, end, data) in enumerate(self._edges):
            ways = re.findall(r"\d+", str(data.get("osmid", "")))
            labels = [frozenset((start, end)), *(("osmid", way) for way in ways)]
            for label in (*labels, *(("name", name.casefold()) for name in _road_names(data))):
                by_label.setdefault(label, []).append(index)
        for place, label, shown in _closures(closures, reading):
            if label not in by_label:
                streets = Names("road", (name for *_, data in self._edges for name in _road_names(data)))
                advice = streets.advice(shown) if "name" in label else "Check it against the graph."
                raise InputError(f"{place}: {shown!r} is not an open road of {self._origin}. {advice}")
            self._closed.update(by_label[label])
            self._notes.add("dropped", "closed roads", shown)

    def minutes_between(self, places: Mapping[str, Place], unit: str | None) -> dict[tuple[str, str], float]:
        """The quickest drive from each place to each other; infinite where there is none."""
        at, splits = self._locate(places, unit)
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(at.values())
        for number in (number for number in self._drivable if number not in self._closed):
            start, end, data = self._edges[number]
            whole, way = self._minutes(start, end, data), [(0, start), *sorted(splits[number]), (1, end)]
            for (before, one), (after, other) in itertools.pairwise(way):
                graph.add_edge(one, other, weight=whole * (after - before) if after > before else 0.0)
        minutes = {}
        for origin, start in at.items():
            reached = nx.single_source_dijkstra_path_length(graph, start)
            minutes |= {(origin, name): reached.get(end, math.inf) for name, end in at.items()}
        return minutes

    def _number(self, data: Mapping[str, Any], key: str, item: str, signed: bool = False) -> float:
        if (value := _finite(data, key)) >= (-math.inf if signed else 0):
            return value
        found = f"{key} = {str(data[key])[:40]!r}" if key in data else f"no {key}"
        mend = "Give --speed-kmh." if key == "speed_kph" else "Give it a number."
        raise InputError(f"{self._origin}: {item} has {found}. {mend}")

    def _minutes(self, start: str, end: str, data: Mapping[str, Any]) -> float:
        road = f"the road {start}-{end}"
        if self._speed_kmh is None and "travel_time" in data:
            return self._number(data, "travel_time", road) / 60
        speed_kmh = self._speed_kmh or self._number(data, "speed_kph", road)
        return self._number(data, "length", road) / 1000 / speed_kmh * 60 if speed_kmh else math.inf

    def _locate(self, places: Mapping[str, Place], unit: str | None) -> tuple[dict[str, object], Splits]:
        """Each place's node, which is a new one if it lies part of the way along a road."""
        names, notes, road_map, at, splits = list(self._nodes), self._notes, None, {}, defaultdict(set)
        for name, place in places.items():
            if place.road_node:
                at[name] = Names("road node", names).resolve(place.road_node, f"the place {name!r}")
                continue
            if place.position is None and (shared := place.node or name) in self._nodes:
                at[name] = shared
                notes.add("assumed", "places without coordinates are at the road node of their id", name)
                continue
            position = position_of(name, place)
            road_map = road_map or self._road_map(unit)
            spot = road_map.nearest(position)
            if spot.away_km > _TOO_FAR_KM:
                raise InputError(
                    f"{self._origin}: the road nearest to {name!r} is {spot.away_km:,.0f} km away. The "
                    "feeder and the roads need the same coordinates; or give a road_node in --places."
                )
            at[name] = node = tuple(spot.along.items()) if spot.junction is None else names[spot.junction]
            for road, share in spot.along.items():
                splits[self._drivable[road]].add((share, node))
            far = [f"{name} {spot.away_km:.1f} km"] if spot.away_km > WALK_KM else []
            text = "places are at the nearest point of a road" + (", also those far from it" if far else "")
            notes.add("approximated", text, *far)
            if spot.passes_a_nearer:
                notes.add("assumed", "places pass over a nearer road that is cut off from the rest", name)
        return at, splits

    def _road_map(self, unit: str | None) -> RoadMap:
        number = {name: index for index, name in enumerate(self._nodes)}
        nodes, edges = self._nodes.items(), [self._edges[each] for each in self._drivable]
        points = np.array([[self._number(d, k, f"the node {n}", True) for k in "xy"] for n, d in nodes])
        ends = np.array([(number[start], number[end]) for start, end, _ in edges])
        if self._crs:
            unit = unit_of(self._crs, points, ends, np.array([_finite(data, "length") for *_, data in edges]))
        return RoadMap(points, ends, [self._course(*edge) for edge in edges], unit)

    def _course(self, start: str, end: str, data: Mapping[str, Any]) -> shapely.LineString | None:
        """OSMnx gives a road that bends a `geometry`, which it saves as well-known text."""
        course = data.get("geometry")
        if not course or isinstance(course, float):
            return None
        course = shapely.from_wkt(course, on_invalid="ignore") if isinstance(course, str) else course
        if not isinstance(course, shapely.LineString) or not 0 <= course.length < math.inf or course.is_empty:
            raise InputError(
                f"{self._origin}: the road {start}-{end} has geometry = {str(data['geometry'])[:40]!r}. "
                "Give it a LINESTRING, or none."
            )
        return course


def _finite(data: Mapping[str, Any], key: str) -> float:
    """The attribute as a number, or NaN if it is missing or is no finite number."""
    try:
        return value if math.isfinite(value := float(data[key])) else math.nan
    except (KeyError, TypeError, ValueError):
        return math.nan


def _road_names(data: Mapping[str, Any]) -> list[str]:
    """OSMnx joins ways into one edge, and saves their names as the text of a list."""
    text = str(data.get("name", ""))
    quoted = re.findall(r"'([^']*)'|\"([^\"]*)\"", text) if text.startswith("[") else [(text, "")]
    return [single or double for single, double in quoted if single or double]


def _closures(closures: Any, reading: Reading) -> Iterator[tuple[str, Any, str]]:
    """For each closure: where it is written, the label of its edges, and its name for messages."""
    if not isinstance(closures, str | os.PathLike):
        closures = list(closures)
        if all(len(pair) == 2 for pair in closures):
            yield from (("closed_roads", frozenset((str(a), str(b))), f"{a}-{b}") for a, b in closures)
            return
    for row in read_table(closures, _CLOSURES, reading):
        if row.text("from") or row.text("to"):
            ends = row.name("from"), row.name("to")
            yield row.place(), frozenset(ends), "-".join(ends)
        else:
            key = "osmid" if row.text("osmid") else "name"
            yield row.place(), (key, row.name(key).casefold()), row.name(key)


def _read_graphml(path: StrPath) -> Any:
    declared = re.search(r"<\?xml[^>]*encoding=.([\w.-]+)", (text := read_text(path))[:200])
    if declared and not declared[1].lower().startswith("utf"):  # the XML parser knows few code pages
        text = read_text(path, declared[1])
    if "<!ENTITY" in text:
        raise InputError(f"{path}: defines XML entities, which are not read. Save it with OSMnx or networkx.")
    try:
        with quietly("networkx"):
            graph = nx.parse_graphml(text.lstrip(), force_multigraph=True)
    except Exception as error:  # the XML parser and networkx raise many kinds
        raise InputError(f"{path}: is not readable GraphML ({error}). It may be cut short.") from error
    for *_, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
    return graph

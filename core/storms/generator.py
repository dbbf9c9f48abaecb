"""Seeded storms: damage, weights, depots, sites, travel times and a load profile."""

import hashlib
import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..errors import InputError, suggest
from ..files.documents import Origin
from ..files.writing import StrPath
from ..loading import load_network, load_scenario
from ..loading.revalidation import as_loaded
from ..model.consistency import network_problems
from ..model.embedded import network_with_sources, without_sources
from ..model.network import Network, Node
from ..model.records import validate
from ..model.scenario import Scenario, as_time
from ..model.shortest_travel import shortest_times
from . import events
from .day import load_profile, solar_profile, wind_profile
from .exposure import can_host_a_site, fault_exposure, site_preference
from .feeder import synthetic_feeder
from .fleet import crews, sources
from .geography import Floats, Geography
from .sampling import sample, whole_numbers
from .sections import sections_of

_AUTO: Any = None  # replaced on construction by a value that suits the storm's size
_SPLITS = ("any", "train", "test")
_TEST_ONE_IN = 5
_ATTEMPTS = 500
_MAX_WEIGHT = 10
_MAX_RESOURCES = 4
_ISOLATIONS = ("branch", "switches")
# One random stream for each part, so that changing the fleet, say, leaves the damage as it was. Only append.
_PARTS = ("damage", "weights", "depots", "sites", "clock", "late_faults", "late_crews", "outages")
_PARTS += (*events.FIXED_KINDS, "clouds", "wind")


@dataclass(frozen=True)
class StormGenerator:
    """A family of storms on one network, all with the same sizes and fleet.

    - `network`: a `Network`, a `Scenario`, the file or bundled name of either, or `synthetic-N` for a
      synthetic feeder of N nodes.
    - `faults`: the number of damaged branches. They are primary lines, drawn by length, if the network tells.
    - `clusters`: the number of centres of damage; 0 for independent faults.
    - `cluster_radius`: the spread around a centre, as a share of the feeder's extent.
    - `periods`, `period_hours`, `travel_penalty`: as in a `Scenario`.
    - `crews`, `depots`, `generators`, `storage`, `sites`: how many of each. By default these and `periods`
      suit the number of faults.
    - `max_repair_periods`: the longest repair.
    - `max_travel_periods`: the time to cross the whole feeder.
    - `resource_share`: the crews' resources, as a share of what all repairs need on average.
    - `source_share`: the sources' power, as a share of peak load.
    - `random_weights`: draw the loads' weights for each storm. By default, if every weight is 1.
    - `split`: a "train" generator never damages the same set of branches as a "test" generator, whatever
      their seeds and settings. "any" draws from both.
    - `name`: the start of each storm's name.
    - `late_faults`, `late_crews`: how many faults and crews become available only later.
    - `shift_hours`: how long each crew works. By default it has no limit.
    - `outages`: the number of branches that are out for a known time, and need no crew.
    - `fixed_generators`, `fixed_storage`, `solar`: how many of each to add to the network's own.
    - `fixed_share`: the power of each of those, as a share of peak load.
    - `fuel_hours`: how long each generator can run at full power. By default it has no limit.
    - `yard_starts`: how many of the mobile sources start at a depot.
    - `isolation`, `start_time`: as in a `Scenario`. Load and sun follow the clock.
    - `patrols`: give the crews' travel times to the network's patrol points too.
    """

    network: Network | Scenario | StrPath = field(repr=False)
    faults: int = 8
    _: KW_ONLY
    clusters: int = 0
    cluster_radius: float = 0.1
    periods: int = _AUTO
    period_hours: float = 0.5
    travel_penalty: float = 1.0
    crews: int = _AUTO
    depots: int = _AUTO
    generators: int = _AUTO
    storage: int = _AUTO
    sites: int = _AUTO
    max_repair_periods: int = 4
    max_travel_periods: int = 4
    resource_share: float = 0.8
    source_share: float = 0.25
    random_weights: bool = _AUTO
    split: Literal["any", "train", "test"] = "any"
    name: str = _AUTO
    late_faults: int = 0
    late_crews: int = 0
    shift_hours: float | None = None
    outages: int = 0
    fixed_generators: int = 0
    fixed_storage: int = 0
    solar: int = 0
    fixed_share: float = 0.05
    fuel_hours: float | None = None
    yard_starts: int = 0
    isolation: Literal["branch", "switches"] = "branch"
    start_time: datetime | str | None = None
    patrols: bool = False
    _feeder: Network = field(init=False, repr=False, compare=False)
    _geography: Geography = field(init=False, repr=False, compare=False)
    _fault_exposure: Floats = field(init=False, repr=False, compare=False)
    _site_preference: Floats = field(init=False, repr=False, compare=False)
    _patrol_points: tuple[int, ...] = field(default=(), init=False, repr=False, compare=False)
    _weighted: dict[tuple[int, int], Node] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )
    _format: int = field(default=0, init=False, repr=False, compare=False)  # known from the first storm on

    def __post_init__(self) -> None:
        feeder, name = _resolve(self.network)
        self._check_numbers()
        self._set(network=feeder, _feeder=feeder)
        own_profiles = [node.load_profile for node in feeder.nodes if node.load_profile]
        own_profiles += [unit.availability for unit in feeder.generators if unit.availability]
        typical_periods = min(48, max(12, round(0.8 * self.faults)))
        self._default(name=name, periods=len(own_profiles[0]) if own_profiles else typical_periods)
        self._default(crews=min(10, max(1, math.ceil(self.faults / 5))))
        self._default(depots=max(1, min(self.crews, 2), self.crews // 3))
        self._default(**dict.fromkeys(("generators", "storage"), min(4, max(1, math.ceil(self.faults / 10)))))
        can_host = can_host_a_site(feeder)
        self._default(sites=min(24, 3 + self.faults // 2, int(can_host.sum())))
        self._default(random_weights=all(node.weight == 1 for node in feeder.nodes))
        self._check_fit(own_profiles)
        self._set(_geography=Geography.of(feeder), _fault_exposure=fault_exposure(feeder))
        self._set(_site_preference=site_preference(self._geography.degrees, can_host))
        if self.patrols:
            self._set(_patrol_points=tuple(sorted(set(sections_of(feeder).patrol_branch))))

    def draw(self, seed: int) -> Scenario:
        """The storm with this seed. Equal settings and seeds give equal storms."""
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"the seed is {seed!r}. Give a whole number, 0 or more.")
        damage_rng, weight_rng, depot_rng, site_rng, clock_rng = (self._stream(seed, p) for p in _PARTS[:5])
        feeder, geography = as_loaded(without_sources(self._feeder)), self._geography
        damaged = self._damaged_branches(damage_rng)
        faults = [feeder.branches[i].id for i in damaged]
        repair_periods = whole_numbers(damage_rng, self.max_repair_periods, self.faults)
        resources = whole_numbers(damage_rng, _MAX_RESOURCES, self.faults)
        depots = self._depot_names()
        depot_points = geography.nodes[(depot_rng.random(self.depots) * len(feeder.nodes)).astype(int)]
        site_nodes = sample(site_rng, self._site_preference, self.sites)
        sites = [feeder.nodes[i].id for i in site_nodes]
        slots = max(2, math.ceil((self.generators + self.storage) / max(self.sites, 1)))
        starts = [sites[i] for i in sample(site_rng, np.zeros(self.sites), self.sites, ordered=False)]
        needed = self.faults * (1 + _MAX_RESOURCES) / 2
        peak_kw = sum(node.p_kw for node in feeder.nodes)
        hours = self._hours(clock_rng)
        storm = {
            "format": self._format or 1,
            "name": f"{self.name}-{seed}",
            "periods": self.periods,
            "period_hours": self.period_hours,
            "travel_penalty": self.travel_penalty,
            "start_time": self.start_time,
            "isolation": self.isolation,
            "network": _with_random_weights(feeder, weight_rng, self._weighted)
            if self.random_weights
            else feeder,
            "load_profile": load_profile(hours),
            "damage": [
                {"branch": branch, "repair_periods": periods, "resources": amount}
                for branch, periods, amount in zip(faults, repair_periods, resources, strict=True)
            ],
            "depots": depots,
            "crews": crews(self.crews, depots, self.resource_share * needed),
            "sites": [{"node": node, "slots": slots} for node in sites],
            **sources(self.generators, self.storage, starts, self.source_share * peak_kw),
        }
        yards = depots[: self.yard_starts]
        for k, unit in enumerate((storm["generators"] + storm["storage"])[: self.yard_starts]):
            unit["start"] = yards[k % len(yards)]
        stops = damaged + [i for i in self._patrol_points if i not in damaged]
        stop_points, site_points = geography.branches[stops], geography.nodes[site_nodes]
        crew_places = depots + [feeder.branches[i].id for i in stops]
        storm["travel"] = {
            "crews": self._travel(crew_places, np.concatenate([depot_points, stop_points])),
            "sources": self._travel(sites + yards, np.concatenate([site_points, depot_points[: len(yards)]])),
        }
        self._add_times(storm, seed)
        self._add_generation(storm, seed, hours, peak_kw)
        return self._scenario(storm)

    __call__ = draw

    def _stream(self, seed: int, part: str) -> np.random.Generator:
        return np.random.Generator(
            np.random.PCG64([int(seed), _SPLITS.index(self.split), _PARTS.index(part)])
        )

    def _hours(self, rng: np.random.Generator) -> list[float]:
        """The time of day at the start of each period."""
        clock = self.start_time
        first = clock.hour + clock.minute / 60 if isinstance(clock, datetime) else 24 * rng.random()
        return [first + t * self.period_hours for t in range(self.periods)]

    def _add_times(self, storm: events.Document, seed: int) -> None:
        for key, part in (("damage", "late_faults"), ("crews", "late_crews")):
            if count := getattr(self, part):
                events.delay(self._stream(seed, part), storm, key, count)
        if self.shift_hours is not None:
            events.end_shifts(storm, self.shift_hours)
        if self.outages:
            rng = self._stream(seed, "outages")
            events.add_outages(rng, storm, self._feeder, self._fault_exposure, self.outages)

    def _add_generation(self, storm: events.Document, seed: int, hours: list[float], peak_kw: float) -> None:
        events.add_own_sources(storm, self._feeder)
        for kind in events.FIXED_KINDS:
            if count := getattr(self, kind):
                drawn = sample(self._stream(seed, kind), self._site_preference, count, ordered=False)
                nodes = [self._feeder.nodes[i].id for i in drawn]
                events.add_fixed_sources(storm, kind, nodes, self.fixed_share * peak_kw)
        for kind, part, profile in (("solar", "clouds", solar_profile), ("wind", "wind", wind_profile)):
            if any(unit.get("kind") == kind for unit in storm["generators"]):
                events.set_availability(
                    storm, kind, profile(self._stream(seed, part), hours, self.period_hours)
                )
        if self.fuel_hours is not None:
            events.limit_fuel(storm, self.fuel_hours)

    def _scenario(self, document: dict[str, Any]) -> Scenario:
        """Storms are consistent by construction and all of one size, so the loader sees only the first."""
        storm, problems = validate(Scenario, document)
        if storm is None:
            raise Origin(document["name"]).error(problems)
        if self._format:
            return as_loaded(storm)
        storm = load_scenario(storm)
        self._set(_format=storm.format)
        return storm

    def _damaged_branches(self, rng: np.random.Generator) -> list[int]:
        branches, points = self._feeder.branches, self._geography.branches
        for _ in range(_ATTEMPTS):
            log_risk = self._fault_exposure
            if self.clusters and self.faults:
                centres = points[(rng.random(self.clusters) * len(branches)).astype(int)]
                nearest = self._geography.distances(centres, points).min(axis=0)
                log_risk = log_risk - 0.5 * (nearest / self.cluster_radius) ** 2
            damaged = sample(rng, log_risk, self.faults)
            if self.split in ("any", _split_of(branches[i].id for i in damaged)):
                return damaged
        raise InputError(
            f"no {self.split} storm was found with {self.faults} faults on {len(branches)} branches. "
            "Change `faults`, or use the split 'any'."
        )

    def _depot_names(self) -> list[str]:
        taken = {branch.id for branch in self._feeder.branches}
        taken.update(node.id for node in (self._feeder.nodes if self.yard_starts else ()))
        prefix = "D"
        while any(f"{prefix}{number + 1}" in taken for number in range(self.depots)):
            prefix += "D"
        return [f"{prefix}{number + 1}" for number in range(self.depots)]

    def _travel(self, places: list[str], points: Floats) -> dict[str, dict[str, int]]:
        """Distances rounded up, which keeps the triangle inequality."""
        exact = self._geography.distances(points, points) * self.max_travel_periods
        times = np.maximum(np.ceil(exact - 1e-9), 1).astype(np.int32)
        if (exact - times).max(initial=0) > 4e-10:  # rounding down may have broken the triangle inequality
            times = shortest_times(times)
        periods = times.tolist()
        return {
            place: dict(zip(places[i + 1 :], periods[i][i + 1 :], strict=True))
            for i, place in enumerate(places[:-1])
        }

    def _set(self, **values: Any) -> None:
        for key, value in values.items():
            object.__setattr__(self, key, value)

    def _default(self, **values: Any) -> None:
        self._set(**{key: value for key, value in values.items() if getattr(self, key) is None})

    def _check_numbers(self) -> None:
        counts = dict.fromkeys(("faults", "clusters", "crews", "generators", "storage", "sites"), 0)
        counts |= dict.fromkeys(("periods", "depots", "max_repair_periods", "max_travel_periods"), 1)
        counts |= dict.fromkeys(
            ("late_faults", "late_crews", "outages", "yard_starts", *events.FIXED_KINDS), 0
        )
        for key, least in counts.items():
            value = getattr(self, key)
            if value is None and self.__dataclass_fields__[key].default is _AUTO:
                continue
            if not isinstance(value, Integral) or not least <= int(value) <= 5000:
                raise InputError(f"`{key}` is {value!r}. Give a whole number from {least} to 5000.")
        amounts = dict.fromkeys(("travel_penalty", "resource_share", "source_share", "fixed_share"), 0.0)
        limits = {"fuel_hours": 0.0, "shift_hours": self.period_hours}
        amounts |= {"period_hours": 0.001, "cluster_radius": 0.001}
        amounts |= {key: least for key, least in limits.items() if getattr(self, key) is not None}
        for key, least in amounts.items():
            value = getattr(self, key)
            if not isinstance(value, Real) or not least <= float(value) <= 1e9:
                raise InputError(f"`{key}` is {value!r}. Give a finite number, {least:g} or more.")
        for key, choices in (("split", _SPLITS), ("isolation", _ISOLATIONS)):
            if (value := getattr(self, key)) not in choices:
                raise InputError(f"`{key}` is {value!r}. {suggest(value, choices)}")
        try:
            self._set(start_time=self.start_time and as_time(self.start_time))
        except ValueError as error:
            raise InputError(f"`start_time` is {self.start_time!r}. It {error}.") from None

    def _check_fit(self, own_profiles: Sequence[Sequence[float]]) -> None:
        feeder = self._feeder
        for key, most, items in (
            ("faults", len(feeder.branches), "branches"),
            ("outages", len(feeder.branches) - self.faults, "branches without a fault"),
            *((key, len(feeder.nodes), "nodes") for key in ("sites", *events.FIXED_KINDS)),
            ("late_faults", self.faults, "faults"),
            ("late_crews", self.crews, "crews"),
            ("yard_starts", self.generators + self.storage, "mobile sources"),
        ):
            if (asked := getattr(self, key)) > most:
                raise InputError(f"`{key}` is {asked}, but {self.name} has {most} {items}. Ask for fewer.")
        if not self.sites and self.generators + self.storage:
            raise InputError(
                "`sites` is 0, so sources cannot start. Set `generators` and `storage` to 0 too."
            )
        if lengths := {len(profile) for profile in own_profiles} - {self.periods}:
            raise InputError(
                f"`periods` is {self.periods}, but {self.name} has a load_profile or availability of "
                f"{min(lengths)} values. Make them equal."
            )
        # A scenario's network may hold a loop that only its own damage breaks.
        if problems := list(network_problems(feeder)):
            raise Origin(self.name).error(problems)


def _resolve(source: Network | Scenario | StrPath) -> tuple[Network, str]:
    """The network, and a name for its storms."""
    if isinstance(source, Network):
        return load_network(source), "storm"
    if isinstance(source, Scenario):
        scenario = load_scenario(source)
        return as_loaded(network_with_sources(scenario)), scenario.name
    if synthetic := re.fullmatch(r"synthetic-(\d+)", str(source)):
        return synthetic_feeder(int(synthetic[1])), str(source)
    return load_network(source), Path(source).stem


def _split_of(branches: Iterable[str]) -> str:
    """The split that a set of damaged branches belongs to. Changing this rule would mix the splits."""
    digest = hashlib.sha256(json.dumps(sorted(branches)).encode()).digest()
    return "train" if int.from_bytes(digest) % _TEST_ONE_IN else "test"


def _with_random_weights(
    network: Network, rng: np.random.Generator, copies: dict[tuple[int, int], Node]
) -> Network:
    """`copies` keeps each node with each weight that it has had, since copying takes much of a draw."""
    keys = list(enumerate(whole_numbers(rng, _MAX_WEIGHT, len(network.nodes))))
    for number, weight in (key for key in keys if key not in copies):
        copies[number, weight] = network.nodes[number].model_copy(update={"weight": float(weight)})
    nodes = [copies[key] for key in keys]
    return as_loaded(network.model_copy(update={"nodes": tuple(nodes)}))

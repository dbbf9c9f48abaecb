"""Seeded storms: damage, weights, depots, sites, travel times and a load profile."""

import hashlib
import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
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
from ..model.network import Network, least_format
from ..model.records import validate
from ..model.scenario import Scenario
from ..model.shortest_travel import shortest_times
from .exposure import can_host_a_site, fault_exposure, site_preference
from .feeder import synthetic_feeder
from .fleet import crews, sources
from .geography import Floats, Geography

_AUTO: Any = None  # replaced on construction by a value that suits the storm's size
_SPLITS = ("any", "train", "test")
_TEST_ONE_IN = 5
_ATTEMPTS = 500
_MAX_WEIGHT = 10
_MAX_RESOURCES = 4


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
    _feeder: Network = field(init=False, repr=False, compare=False)
    _geography: Geography = field(init=False, repr=False, compare=False)
    _fault_exposure: Floats = field(init=False, repr=False, compare=False)
    _site_preference: Floats = field(init=False, repr=False, compare=False)
    _format: int = field(init=False, repr=False, compare=False)
    _has_drawn: bool = field(default=False, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        feeder, name = _resolve(self.network)
        self._check_numbers()
        self._set(network=feeder, _feeder=feeder)
        own_profiles = [node.load_profile for node in feeder.nodes if node.load_profile]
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
        self._set(
            _site_preference=site_preference(self._geography.degrees, can_host), _format=least_format(feeder)
        )

    def draw(self, seed: int) -> Scenario:
        """The storm with this seed. Equal settings and seeds give equal storms."""
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"the seed is {seed!r}. Give a whole number, 0 or more.")
        # One stream for each part, so that changing the fleet, say, leaves the damage as it was.
        damage_rng, weight_rng, depot_rng, site_rng, clock_rng = (
            np.random.Generator(np.random.PCG64([int(seed), _SPLITS.index(self.split), part]))
            for part in range(5)
        )
        feeder, geography = self._feeder, self._geography
        damaged = self._damaged_branches(damage_rng)
        faults = [feeder.branches[i].id for i in damaged]
        repair_periods = _whole_numbers(damage_rng, self.max_repair_periods, self.faults)
        resources = _whole_numbers(damage_rng, _MAX_RESOURCES, self.faults)
        depots = self._depot_names()
        depot_points = geography.nodes[(depot_rng.random(self.depots) * len(feeder.nodes)).astype(int)]
        site_nodes = _sample(site_rng, self._site_preference, self.sites)
        sites = [feeder.nodes[i].id for i in site_nodes]
        slots = max(2, math.ceil((self.generators + self.storage) / max(self.sites, 1)))
        starts = [sites[i] for i in _sample(site_rng, np.zeros(self.sites), self.sites, ordered=False)]
        needed = self.faults * (1 + _MAX_RESOURCES) / 2
        peak_kw = sum(node.p_kw for node in feeder.nodes)
        return self._scenario(
            {
                "format": self._format,
                "name": f"{self.name}-{seed}",
                "periods": self.periods,
                "period_hours": self.period_hours,
                "travel_penalty": self.travel_penalty,
                "network": _with_random_weights(feeder, weight_rng) if self.random_weights else feeder,
                "load_profile": self._load_profile(start_hour=24 * clock_rng.random()),
                "damage": [
                    {"branch": branch, "repair_periods": periods, "resources": amount}
                    for branch, periods, amount in zip(faults, repair_periods, resources, strict=True)
                ],
                "depots": depots,
                "crews": crews(self.crews, depots, self.resource_share * needed),
                "sites": [{"node": node, "slots": slots} for node in sites],
                **sources(self.generators, self.storage, starts, self.source_share * peak_kw),
                "travel": {
                    "crews": self._travel(
                        depots + faults, np.concatenate([depot_points, geography.branches[damaged]])
                    ),
                    "sources": self._travel(sites, geography.nodes[site_nodes]),
                },
            }
        )

    __call__ = draw

    def _scenario(self, document: dict[str, Any]) -> Scenario:
        """Storms are consistent by construction and all of one size, so the loader sees only the first."""
        storm, problems = validate(Scenario, document)
        if storm is None:
            raise Origin(document["name"]).error(problems)
        if self._has_drawn:
            return as_loaded(storm)
        storm = load_scenario(storm)
        self._set(_has_drawn=True)
        return storm

    def _damaged_branches(self, rng: np.random.Generator) -> list[int]:
        branches, points = self._feeder.branches, self._geography.branches
        for _ in range(_ATTEMPTS):
            log_risk = self._fault_exposure
            if self.clusters and self.faults:
                centres = points[(rng.random(self.clusters) * len(branches)).astype(int)]
                nearest = self._geography.distances(centres, points).min(axis=0)
                log_risk = log_risk - 0.5 * (nearest / self.cluster_radius) ** 2
            damaged = _sample(rng, log_risk, self.faults)
            if self.split in ("any", _split_of(branches[i].id for i in damaged)):
                return damaged
        raise InputError(
            f"no {self.split} storm was found with {self.faults} faults on {len(branches)} branches. "
            "Change `faults`, or use the split 'any'."
        )

    def _depot_names(self) -> list[str]:
        taken = {branch.id for branch in self._feeder.branches}
        prefix = "D"
        while any(f"{prefix}{number + 1}" in taken for number in range(self.depots)):
            prefix += "D"
        return [f"{prefix}{number + 1}" for number in range(self.depots)]

    def _load_profile(self, start_hour: float) -> list[float]:
        """A day that peaks at 18:00 and falls to 70% at 06:00."""
        hours = (start_hour + t * self.period_hours for t in range(self.periods))
        return [round(0.85 + 0.15 * math.cos(math.tau * (hour - 18) / 24), 2) for hour in hours]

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
        for key, least in counts.items():
            value = getattr(self, key)
            if value is None and self.__dataclass_fields__[key].default is _AUTO:
                continue
            if not isinstance(value, Integral) or not least <= int(value) <= 5000:
                raise InputError(f"`{key}` is {value!r}. Give a whole number from {least} to 5000.")
        amounts = dict.fromkeys(("travel_penalty", "resource_share", "source_share"), 0.0)
        for key, least in (amounts | {"period_hours": 0.001, "cluster_radius": 0.001}).items():
            value = getattr(self, key)
            if not isinstance(value, Real) or not least <= float(value) <= 1e9:
                raise InputError(f"`{key}` is {value!r}. Give a finite number, {least:g} or more.")
        if self.split not in _SPLITS:
            raise InputError(f"`split` is {self.split!r}. {suggest(self.split, _SPLITS)}")

    def _check_fit(self, own_profiles: Sequence[Sequence[float]]) -> None:
        feeder = self._feeder
        for key, items in (("faults", "branches"), ("sites", "nodes")):
            if (asked := getattr(self, key)) > (most := len(getattr(feeder, items))):
                raise InputError(f"`{key}` is {asked}, but {self.name} has {most} {items}. Ask for fewer.")
        if not self.sites and self.generators + self.storage:
            raise InputError(
                "`sites` is 0, so sources cannot start. Set `generators` and `storage` to 0 too."
            )
        if lengths := {len(profile) for profile in own_profiles} - {self.periods}:
            raise InputError(
                f"`periods` is {self.periods}, but a node of {self.name} has a load_profile of "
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
        return scenario.network, scenario.name
    if synthetic := re.fullmatch(r"synthetic-(\d+)", str(source)):
        return synthetic_feeder(int(synthetic[1])), str(source)
    return load_network(source), Path(source).stem


def _split_of(branches: Iterable[str]) -> str:
    """The split that a set of damaged branches belongs to. Changing this rule would mix the splits."""
    digest = hashlib.sha256(json.dumps(sorted(branches)).encode()).digest()
    return "train" if int.from_bytes(digest) % _TEST_ONE_IN else "test"


# These use only `random()`: NumPy may change the streams of its other methods between releases.
def _sample(rng: np.random.Generator, log_weights: Floats, count: int, ordered: bool = True) -> list[int]:
    """Distinct indices, each drawn in proportion to its weight (the Gumbel top-k method)."""
    keys = np.log(-np.log(rng.random(len(log_weights)))) - log_weights
    chosen = np.argsort(keys, kind="stable")[:count].tolist()
    return sorted(chosen) if ordered else chosen


def _whole_numbers(rng: np.random.Generator, highest: int, count: int) -> list[int]:
    return (1 + rng.random(count) * highest).astype(int).tolist()


def _with_random_weights(network: Network, rng: np.random.Generator) -> Network:
    weights = _whole_numbers(rng, _MAX_WEIGHT, len(network.nodes))
    updates = [{"weight": float(weight)} for weight in range(_MAX_WEIGHT + 1)]
    nodes = [node.model_copy(update=updates[w]) for node, w in zip(network.nodes, weights, strict=True)]
    return as_loaded(network.model_copy(update={"nodes": tuple(nodes)}))

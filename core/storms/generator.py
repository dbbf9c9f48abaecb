"""Seeded storms: damage, weights, depots, sites, travel times and a load profile."""

import copy
import math
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from functools import partial
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from ..errors import InputError, suggest
from ..files.documents import Origin
from ..files.writing import StrPath
from ..loading import load_network, load_scenario
from ..loading.revalidation import as_loaded
from ..model.clock import as_time
from ..model.consistency import network_problems
from ..model.embedded import without_sources
from ..model.intact import with_intact_limits
from ..model.network import Network, Node
from ..model.records import validated
from ..model.scenario import Isolation, Scenario
from ..model.shortest_travel import Times
from .events import FIXED_KINDS, add_generation, add_times
from .exposure import can_host_a_site
from .feeder import synthetic_feeder
from .fleet import crews, sources
from .geography import Floats
from .layouts import MAX_RESOURCES, Layouts, Terrain

_AUTO: Any = None  # replaced on construction by a value that suits the storm's size
_SPLITS = ("any", "train", "test")
_LEAST_COUNTS = dict.fromkeys(("faults", "clusters", "crews", "generators", "storage", "sites"), 0)
_LEAST_COUNTS |= dict.fromkeys(("periods", "depots", "max_repair_periods", "max_travel_periods"), 1)
_LEAST_COUNTS |= dict.fromkeys(("late_faults", "late_crews", "outages", "yard_starts", *FIXED_KINDS), 0)
_LEAST_AMOUNTS = dict.fromkeys(("travel_penalty", "resource_share", "source_share", "fixed_share"), 0.0)
_LEAST_AMOUNTS |= {"period_hours": 0.001, "cluster_radius": 0.001}
# Each part has its own random stream, so that changing the fleet, say, leaves the damage as it was.
# A part's position seeds its stream, so new parts go at the end.
_PARTS = ("damage", "weights", "depots", "sites", "clock", "late_faults", "late_crews", "outages")
_PARTS += (*FIXED_KINDS, "clouds", "wind", "repairs")
_WeightedNodes = dict[tuple[int, float], Node]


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
    - `restocking`: the crews have no limit on resources instead.
    - `source_share`: the sources' power, as a share of peak load.
    - `random_weights`: draw the loads' weights for each storm. By default, if every weight is 1.
    - `split`: a "train" generator never damages the same set of branches as a "test" generator, whatever
      their seeds and settings. "any" draws from both.
    - `name`: the start of each storm's name.
    - `late_faults`, `late_crews`: how many faults and crews become available only later.
    - `shift_hours`: how long each crew works. By default it has no limit.
    - `rest_hours`: how long it then rests before its next shift. By default it has no next.
    - `outages`: the number of branches that are out for a known time, and need no crew.
    - `fixed_generators`, `fixed_storage`, `solar`: how many of each to add to the network's own.
    - `fixed_share`: the power of each of those, as a share of peak load.
    - `fuel_hours`: how long each generator can run at full power. By default it has no limit.
    - `refuel_hours`: the time between deliveries, each of as much fuel again. By default there are none.
    - `yard_starts`: how many of the mobile sources start at a depot.
    - `isolation`, `reserve`, `shedding_cost`, `start_time`: as in a `Scenario`. Load and sun follow the
      clock.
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
    isolation: Isolation = "branch"
    start_time: datetime | str | None = None
    patrols: bool = False
    reserve: float = 0.0
    rest_hours: float | None = None
    refuel_hours: float | None = None
    restocking: bool = False
    shedding_cost: float | None = None
    _terrain: Terrain = field(init=False, repr=False, compare=False)
    _weighted: _WeightedNodes = field(default_factory=dict, init=False, repr=False, compare=False)
    _format: int = field(default=0, init=False, repr=False, compare=False)  # known from the first storm on

    def __post_init__(self) -> None:
        feeder, name = _resolve(self.network)
        self._check_settings()
        self._set(network=feeder)
        own_profiles = [
            own for n in feeder.nodes for own in (n.load_profile, n.value) if isinstance(own, tuple)
        ]
        own_profiles += [unit.availability for unit in feeder.generators if unit.availability]
        typical_periods = min(48, max(12, round(0.8 * self.faults)))
        self._default(name=name, periods=len(own_profiles[0]) if own_profiles else typical_periods)
        self._default(crews=min(10, max(1, math.ceil(self.faults / 5))))
        self._default(depots=max(1, min(self.crews, 2), self.crews // 3))
        self._default(**dict.fromkeys(("generators", "storage"), min(4, max(1, math.ceil(self.faults / 10)))))
        self._default(sites=min(24, 3 + self.faults // 2, int(can_host_a_site(feeder).sum())))
        self._default(random_weights=all(node.weight == 1 for node in feeder.nodes))
        self._check_fit(feeder, own_profiles)
        self._set(_terrain=Terrain(self, feeder))

    def draw(self, seed: int) -> Scenario:
        """The storm with this seed. Equal settings and seeds give equal storms."""
        if not isinstance(seed, Integral) or (seed := int(seed)) < 0:
            raise InputError(f"the seed is {seed!r}. Give a whole number, 0 or more.")
        return self._storm(self._terrain.draw(partial(self._stream, seed), 1).row(0), seed)

    def __call__(self, seed: int) -> Scenario:
        return self.draw(seed)

    def _with_patrols(self) -> "StormGenerator":
        """A copy with `patrols=True`. It is not constructed, as a subclass may take other arguments."""
        twin = copy.copy(self)
        twin._set(patrols=True, _format=0)
        twin._set(_terrain=Terrain(twin, self._terrain.feeder))
        return twin

    def _storm(self, layout: Layouts, seed: int | None) -> Scenario:
        """The storm of one layout. The seed may be None if `_differs_only_in_layout`."""
        feeder, depots = as_loaded(without_sources(self._terrain.feeder)), self._depot_names()
        faults = [feeder.branches[i].id for i in layout.damaged.tolist()]
        sites = [feeder.nodes[i].id for i in layout.site_nodes.tolist()]
        source_places = sites + depots[: self.yard_starts]
        starts = [source_places[place] for place in layout.source_starts.tolist()]
        crew_places = depots + faults + [feeder.branches[i].id for i in self._terrain.patrol_points.tolist()]
        slots = max(2, math.ceil((self.generators + self.storage) / max(self.sites, 1)))
        needed = self.faults * (1 + MAX_RESOURCES) / 2
        peak_kw = sum(node.p_kw for node in feeder.nodes)
        if self.random_weights:
            feeder = _with_weights(feeder, layout.weights, self._weighted)
        repairs = zip(faults, layout.repair_periods.tolist(), layout.resources.tolist(), strict=True)
        storm = {
            "format": self._format or 1,
            "name": self.name if seed is None else f"{self.name}-{seed}",
            "periods": self.periods,
            "period_hours": self.period_hours,
            "travel_penalty": self.travel_penalty,
            "start_time": self.start_time,
            "isolation": self.isolation,
            "reserve": self.reserve,
            "shedding_cost": self.shedding_cost,
            "network": feeder,
            "load_profile": layout.load_profile.tolist(),
            "damage": [
                {"branch": branch, "repair_periods": periods, "resources": amount}
                for branch, periods, amount in repairs
            ],
            "depots": depots,
            "crews": crews(self.crews, depots, None if self.restocking else self.resource_share * needed),
            "sites": [{"node": node, "slots": slots} for node in sites],
            **sources(starts[: self.generators], starts[self.generators :], self.source_share * peak_kw),
            "travel": {
                "crews": _travel_table(crew_places, layout.crew_travel),
                "sources": _travel_table(source_places, layout.source_travel),
            },
        }
        streams = partial(self._stream, seed or 0)
        add_times(storm, self._terrain, streams)
        add_generation(storm, self._terrain, streams, layout.hours.tolist(), peak_kw)
        return self._scenario(storm)

    @property
    def _differs_only_in_layout(self) -> bool:
        """Whether a `Layouts` holds all that differs between its storms, and all loads follow one profile."""
        drawn = [getattr(self, key) for key in ("late_faults", "late_crews", "outages", *FIXED_KINDS)]
        feeder = self._terrain.feeder
        has_weather = any(unit.kind for unit in feeder.generators)
        has_profiles = any(node.load_profile or node.value is not None for node in feeder.nodes)
        return not (any(drawn) or has_weather or has_profiles or feeder.source_model)

    def _stream(self, seed: int, part: str) -> np.random.Generator:
        entropy = [int(seed), _SPLITS.index(self.split), _PARTS.index(part)]
        return np.random.Generator(np.random.PCG64(entropy))

    def _scenario(self, document: dict[str, Any]) -> Scenario:
        """Storms are consistent by construction and all of one size, so the loader sees only the first.

        On an imported network, the limits that loading widens depend on each storm's loads.
        """
        storm = validated(Scenario, document, Origin(document["name"]))
        if self._format:
            return as_loaded(with_intact_limits(storm)[0])
        storm = load_scenario(storm)
        self._set(_format=storm.format)
        return storm

    def _depot_names(self) -> list[str]:
        taken = {branch.id for branch in self._terrain.feeder.branches}
        taken.update(node.id for node in (self._terrain.feeder.nodes if self.yard_starts else ()))
        prefix = "D"
        while any(f"{prefix}{number + 1}" in taken for number in range(self.depots)):
            prefix += "D"
        return [f"{prefix}{number + 1}" for number in range(self.depots)]

    def _set(self, **values: Any) -> None:
        for key, value in values.items():
            object.__setattr__(self, key, value)

    def _default(self, **values: Any) -> None:
        self._set(**{key: value for key, value in values.items() if getattr(self, key) is None})

    def _check_settings(self) -> None:
        for key, least in _LEAST_COUNTS.items():
            value = getattr(self, key)
            if value is None and self.__dataclass_fields__[key].default is _AUTO:
                continue
            if not isinstance(value, Integral) or not least <= int(value) <= 5000:
                raise InputError(f"`{key}` is {value!r}. Give a whole number from {least} to 5000.")
            self._set(**{key: int(value)})
        optional = dict.fromkeys(("shift_hours", "rest_hours", "refuel_hours"), self.period_hours)
        optional |= {"fuel_hours": 0.0, "shedding_cost": 0.0}
        for key, least in (_LEAST_AMOUNTS | optional).items():
            if (value := getattr(self, key)) is None and key in optional:
                continue
            if not isinstance(value, Real) or not least <= float(value) <= 1e9:
                raise InputError(f"`{key}` is {value!r}. Give a finite number, {least:g} or more.")
        for key, needed in (("rest_hours", "shift_hours"), ("refuel_hours", "fuel_hours")):
            if getattr(self, key) is not None and getattr(self, needed) is None:
                raise InputError(f"`{key}` has no meaning without `{needed}`. Give both.")
        share = self.reserve
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise InputError(f"`reserve` is {share!r}. Give a share from 0 to 1.")
        for key, choices in (("split", _SPLITS), ("isolation", get_args(Isolation))):
            if (value := getattr(self, key)) not in choices:
                raise InputError(f"`{key}` is {value!r}. {suggest(value, choices)}")
        try:
            self._set(start_time=self.start_time and as_time(self.start_time))
        except ValueError as error:
            raise InputError(f"`start_time` is {self.start_time!r}. It {error}.") from None

    def _check_fit(self, feeder: Network, own_profiles: Sequence[Sequence[float]]) -> None:
        for key, most, items in (
            ("faults", len(feeder.branches), "branches"),
            ("outages", len(feeder.branches) - self.faults, "branches without a fault"),
            *((key, len(feeder.nodes), "nodes") for key in ("sites", *FIXED_KINDS)),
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
                f"`periods` is {self.periods}, but {self.name} has a load_profile, value or availability of "
                f"{min(lengths)} values. Make them equal."
            )
        # A scenario's network may hold a loop that only its own damage breaks.
        if problems := list(network_problems(feeder)):
            raise Origin(self.name).error(problems)


def _resolve(source: Network | Scenario | StrPath) -> tuple[Network, str]:
    """The network, and a name for its storms."""
    if not isinstance(source, str | PathLike):
        return load_network(source), source.name if isinstance(source, Scenario) else "storm"
    if synthetic := re.fullmatch(r"synthetic-(\d+)", str(source)):
        return synthetic_feeder(int(synthetic[1])), str(source)
    return load_network(source), Path(source).stem


def _travel_table(places: Sequence[str], times: Times) -> dict[str, dict[str, int]]:
    """The times in a file's format, each pair once. If a place is listed twice, its first row counts."""
    rows: dict[str, int] = {}
    for row, place in enumerate(places):
        rows.setdefault(place, row)
    names, kept = list(rows), list(rows.values())
    periods = times[kept][:, kept].tolist()
    return {a: dict(zip(names[i + 1 :], periods[i][i + 1 :], strict=True)) for i, a in enumerate(names[:-1])}


def _with_weights(network: Network, weights: Floats, copies: _WeightedNodes) -> Network:
    """The network with those weights. Copying nodes takes much of a draw's time, so `copies` keeps them."""
    keys = list(enumerate(weights.tolist()))
    for number, weight in (key for key in keys if key not in copies):
        copies[number, weight] = network.nodes[number].model_copy(update={"weight": weight})
    return as_loaded(network.model_copy(update={"nodes": tuple([copies[key] for key in keys])}))

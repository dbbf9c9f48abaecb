"""What is drawn for every storm, as arrays, and for many storms at once."""

import hashlib
import json
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.network import Network
from ..model.shortest_travel import Times, shortest_times
from .day import load_profile
from .exposure import can_host_a_site, fault_exposure, site_preference
from .geography import Floats, Geography
from .sampling import Integers, random_integers, sample
from .sections import sections_of

MAX_RESOURCES = 4
_MAX_WEIGHT = 10
_TEST_ONE_IN = 5
_ATTEMPTS = 500

Streams = Callable[[str], np.random.Generator]  # the random stream for each part of a storm


class Layouts(NamedTuple):
    """Drawn storms, along the first axis. Nodes and branches are numbered in the network's order."""

    damaged: Integers
    repair_periods: Integers
    resources: Integers
    weights: Floats
    site_nodes: Integers
    source_starts: Integers  # for each mobile source, generators first: an index into sites, then yards
    hours: Floats  # the time of day at the start of each period
    load_profile: Floats
    crew_travel: Times  # between the depots, the faults and the patrol points, which may repeat a fault
    source_travel: Times  # between the sites and the yards

    def row(self, storm: int) -> "Layouts":
        """The arrays of one storm."""
        return Layouts(*(part[storm] for part in self))


class Terrain:
    """Where faults, depots and sites can fall. `settings` is the `StormGenerator`."""

    def __init__(self, settings: Any, feeder: Network) -> None:
        self.settings, self.feeder, self._geography = settings, feeder, Geography.of(feeder)
        self.fault_exposure = fault_exposure(feeder)
        self.site_preference = site_preference(self._geography.degrees, can_host_a_site(feeder))
        points = sorted(set(sections_of(feeder).patrol_branch)) if settings.patrols else []
        self.patrol_points = np.array(points, np.int64)
        self._weights = np.array([node.weight for node in feeder.nodes], float)
        ids = [branch.id for branch in feeder.branches]
        self._quoted_ids = np.array([json.dumps(name) for name in sorted(ids)], object)
        self._id_rank = np.argsort(sorted(range(len(ids)), key=ids.__getitem__))

    def draw(self, streams: Streams, storms: int) -> Layouts:
        """Draw that many storms."""
        settings, nodes = self.settings, len(self._weights)
        rng = streams("damage")
        damaged = self._damaged_branches(rng, storms)
        repair_periods = random_integers(rng, settings.max_repair_periods, damaged.shape)
        resources = random_integers(rng, MAX_RESOURCES, damaged.shape)
        weights = _repeated(self._weights, storms)
        if settings.random_weights:
            weights = random_integers(streams("weights"), _MAX_WEIGHT, weights.shape).astype(float)
        depots = (streams("depots").random((storms, settings.depots)) * nodes).astype(np.int64)
        rng = streams("sites")
        sites = sample(rng, _repeated(self.site_preference, storms), settings.sites)
        shuffled = sample(rng, np.zeros(sites.shape), settings.sites, ordered=False)
        starts = shuffled[:, np.arange(settings.generators + settings.storage) % max(settings.sites, 1)]
        starts[:, : settings.yard_starts] = settings.sites + np.arange(settings.yard_starts) % settings.depots
        elapsed_hours = np.arange(settings.periods) * settings.period_hours
        hours = self._first_hours(streams, storms)[:, None] + elapsed_hours
        places = depots, nodes + damaged, _repeated(nodes + self.patrol_points, storms)
        travel = self._travel(*places), self._travel(sites, depots[:, : settings.yard_starts])
        return Layouts(
            damaged, repair_periods, resources, weights, sites, starts, hours, load_profile(hours), *travel
        )

    def _first_hours(self, streams: Streams, storms: int) -> Floats:
        if isinstance(clock := self.settings.start_time, datetime):
            return np.full(storms, clock.hour + clock.minute / 60)
        return 24 * streams("clock").random(storms)

    def _damaged_branches(self, rng: np.random.Generator, storms: int) -> Integers:
        settings, points = self.settings, self._geography.branches
        damaged, pending = np.empty((storms, settings.faults), np.int64), np.arange(storms)
        for _ in range(_ATTEMPTS):
            log_risk = _repeated(self.fault_exposure, len(pending))
            if settings.clusters and settings.faults:
                centres = points[(rng.random((len(pending), settings.clusters)) * len(points)).astype(int)]
                nearest = self._geography.distances(centres, points).min(axis=1)
                log_risk = log_risk - 0.5 * (nearest / settings.cluster_radius) ** 2
            damaged[pending] = drawn = sample(rng, log_risk, settings.faults)
            if settings.split != "any":
                pending = pending[self._is_test(drawn) != (settings.split == "test")]
            if settings.split == "any" or not len(pending):
                return damaged
        raise InputError(
            f"no {settings.split} storm was found with {settings.faults} faults on {len(points)} branches. "
            "Change `faults`, or use the split 'any'."
        )

    def _is_test(self, damaged: Integers) -> np.ndarray:
        """Which storms are in the test split, by a hash of their sorted ids. This must never change."""
        texts = (f"[{', '.join(ids)}]" for ids in self._quoted_ids[np.sort(self._id_rank[damaged])].tolist())
        digests = (hashlib.sha256(text.encode()).digest() for text in texts)
        return np.array([not int.from_bytes(digest) % _TEST_ONE_IN for digest in digests])

    def _travel(self, *places: Integers) -> Times:
        """Travel times. They are distances rounded up, which keeps the triangle inequality."""
        exact = self._geography.between(np.concatenate(places, axis=1)) * self.settings.max_travel_periods
        times = np.maximum(np.ceil(exact - 1e-9), 1)
        may_break_it = (exact - times).max(axis=(1, 2), initial=0) > 4e-10  # the 1e-9 rounded one down
        times = times.astype(np.int32) * ~np.eye(times.shape[1], dtype=bool)
        for storm in np.flatnonzero(may_break_it):
            times[storm] = shortest_times(times[storm])
        return times


def _repeated(row: np.ndarray, storms: int) -> np.ndarray:
    return row[None].repeat(storms, axis=0)

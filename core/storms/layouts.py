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
from .sampling import Whole, sample, whole_numbers
from .sections import sections_of

MAX_RESOURCES = 4
_MAX_WEIGHT = 10
_TEST_ONE_IN = 5
_ATTEMPTS = 500

Streams = Callable[[str], np.random.Generator]  # the random stream for each part of a storm


class Layouts(NamedTuple):
    """The first axis is the storm. Nodes and branches are numbered in the network's order."""

    damaged: Whole
    repair_periods: Whole
    resources: Whole
    weights: Floats
    site_nodes: Whole
    source_starts: Whole  # for each mobile source, generators first: a site, or after those a yard
    hours: Floats  # the time of day at the start of each period
    load_profile: Floats
    crew_travel: Times  # between the depots, the faults and the patrol points, which may repeat a fault
    source_travel: Times  # between the sites and the yards

    def row(self, storm: int) -> "Layouts":
        """One storm's, without that axis."""
        return Layouts(*(part[storm] for part in self))


class Terrain:
    """Where faults, depots and sites can fall. `settings` is the `StormGenerator`."""

    def __init__(self, settings: Any, feeder: Network) -> None:
        self._settings, self._geography = settings, Geography.of(feeder)
        self.fault_exposure = fault_exposure(feeder)
        self.site_preference = site_preference(self._geography.degrees, can_host_a_site(feeder))
        points = sorted(set(sections_of(feeder).patrol_branch)) if settings.patrols else []
        self.patrol_points = np.array(points, np.int64)
        self._weights = np.array([node.weight for node in feeder.nodes], float)
        ids = [branch.id for branch in feeder.branches]
        self._quoted_ids = np.array([json.dumps(name) for name in sorted(ids)], object)
        self._id_rank = np.argsort(sorted(range(len(ids)), key=ids.__getitem__))

    def draw(self, streams: Streams, storms: int) -> Layouts:
        """That many storms."""
        given, nodes = self._settings, len(self._weights)
        rng = streams("damage")
        damaged = self._damaged_branches(rng, storms)
        repair_periods = whole_numbers(rng, given.max_repair_periods, damaged.shape)
        resources = whole_numbers(rng, MAX_RESOURCES, damaged.shape)
        weights = _repeated(self._weights, storms)
        if given.random_weights:
            weights = whole_numbers(streams("weights"), _MAX_WEIGHT, weights.shape).astype(float)
        depots = (streams("depots").random((storms, given.depots)) * nodes).astype(np.int64)
        rng = streams("sites")
        sites = sample(rng, _repeated(self.site_preference, storms), given.sites)
        shuffled = sample(rng, np.zeros(sites.shape), given.sites, ordered=False)
        starts = shuffled[:, np.arange(given.generators + given.storage) % max(given.sites, 1)]
        starts[:, : given.yard_starts] = given.sites + np.arange(given.yard_starts) % given.depots
        hours = self._first_hours(streams, storms)[:, None] + np.arange(given.periods) * given.period_hours
        stops = depots, nodes + damaged, _repeated(nodes + self.patrol_points, storms)
        travel = self._travel(*stops), self._travel(sites, depots[:, : given.yard_starts])
        return Layouts(
            damaged, repair_periods, resources, weights, sites, starts, hours, load_profile(hours), *travel
        )

    def _first_hours(self, streams: Streams, storms: int) -> Floats:
        if isinstance(clock := self._settings.start_time, datetime):
            return np.full(storms, clock.hour + clock.minute / 60)
        return 24 * streams("clock").random(storms)

    def _damaged_branches(self, rng: np.random.Generator, storms: int) -> Whole:
        given, points = self._settings, self._geography.branches
        damaged, pending = np.empty((storms, given.faults), np.int64), np.arange(storms)
        for _ in range(_ATTEMPTS):
            log_risk = _repeated(self.fault_exposure, len(pending))
            if given.clusters and given.faults:
                centres = points[(rng.random((len(pending), given.clusters)) * len(points)).astype(int)]
                nearest = self._geography.distances(centres, points).min(axis=1)
                log_risk = log_risk - 0.5 * (nearest / given.cluster_radius) ** 2
            damaged[pending] = drawn = sample(rng, log_risk, given.faults)
            if given.split != "any":
                pending = pending[self._is_test(drawn) != (given.split == "test")]
            if given.split == "any" or not len(pending):
                return damaged
        raise InputError(
            f"no {given.split} storm was found with {given.faults} faults on {len(points)} branches. "
            "Change `faults`, or use the split 'any'."
        )

    def _is_test(self, damaged: Whole) -> np.ndarray:
        """By a hash of the sorted ids as JSON. Changing this rule would mix the splits."""
        texts = (f"[{', '.join(ids)}]" for ids in self._quoted_ids[np.sort(self._id_rank[damaged])].tolist())
        digests = (hashlib.sha256(text.encode()).digest() for text in texts)
        return np.array([not int.from_bytes(digest) % _TEST_ONE_IN for digest in digests])

    def _travel(self, *places: Whole) -> Times:
        """Distances rounded up, which keeps the triangle inequality."""
        exact = self._geography.between(np.concatenate(places, axis=1)) * self._settings.max_travel_periods
        times = np.maximum(np.ceil(exact - 1e-9), 1)
        may_break_it = (exact - times).max(axis=(1, 2), initial=0) > 4e-10  # by rounding down
        times = times.astype(np.int32) * ~np.eye(times.shape[1], dtype=bool)
        for storm in np.flatnonzero(may_break_it):
            times[storm] = shortest_times(times[storm])
        return times


def _repeated(row: np.ndarray, storms: int) -> np.ndarray:
    return row[None].repeat(storms, axis=0)

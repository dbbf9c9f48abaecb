"""The observation of Dispatch-v0, laid out by unit and target."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...sim.arrays import GRID

_EMPTY = np.zeros(0, np.float32)
TIME_TOLERANCE = 1e-5  # times are shares of the horizon, in single precision


class Options:
    """What each unit may do now. An entry of the observation is an attribute, empty if the storm lacks it."""

    def __init__(self, observation: Mapping[str, np.ndarray], env: Any) -> None:
        self._observation: Mapping[str, np.ndarray] = observation
        arrays = self._arrays = env.arrays
        crews, faults = arrays.crews, arrays.faults
        sources, sites = arrays.mobile_sources, arrays.source_places
        mask, split = env.action_masks(), crews * (1 + faults)
        self.crews, self.sources, self.period = crews, sources, 1 / arrays.periods
        self.time_left = 1 - float(observation["time"][0])
        self.crew_may = mask[:split].reshape(crews, 1 + faults)[:, 1:]
        self.source_may = mask[split : split + sources * (1 + sites)].reshape(sources, 1 + sites)[:, 1:]
        self.crew_travel = observation.get("crew_travel", _EMPTY).reshape(crews, faults)
        self.crew_repair_time = observation.get("crew_repair_time", _EMPTY).reshape(crews, faults)
        self.source_travel = observation.get("source_travel", _EMPTY).reshape(sources, sites)
        self.source_site = env.state.source_site[arrays.mobile_source]
        if "fault_workable_in" in observation:  # waiting there takes as long as travelling
            self.crew_travel = np.maximum(self.crew_travel, self.fault_workable_in)
        if "site_dead_for" in observation:
            self.source_travel = np.maximum(self.source_travel, self.site_dead_for)

    def __getattr__(self, key: str) -> np.ndarray:
        if key.startswith("_"):
            raise AttributeError(key)
        return self._observation.get(key, _EMPTY)

    def source_strength(self) -> np.ndarray:
        """The power that each mobile source can be counted on for, as a share of peak demand."""
        arrays, strength = self._arrays, self.source_power * self.source_energy
        generators = arrays.mobile_source[arrays.mobile_source < arrays.generators]
        shares, time_left = np.ones(len(generators)), max(self.time_left, self.period)
        if self.availability.size:
            shares = self.availability.reshape(arrays.generators, -1)[generators].mean(axis=1) / time_left
        if self.energy_lasts.size:
            shares = np.minimum(shares, self.energy_lasts[generators] / time_left)
        strength[: len(generators)] *= shares
        return strength

    def dark_load_beside(self) -> np.ndarray:
        """For each fault, the larger unserved share of weighted demand in the two blocks at its ends."""
        arrays = self._arrays
        values = arrays.value_from[0]
        dark = np.bincount(arrays.node_block, values * (1 - self.served), arrays.blocks) / (values.sum() or 1)
        dark[GRID] = 0
        damaged = arrays.fault_branch[: arrays.faults]
        ends = arrays.branch_from[damaged], arrays.branch_to[damaged]
        return np.maximum(*(dark[arrays.node_block[nodes]] for nodes in ends))

    def stay(self) -> np.ndarray:
        """The action in which every unit stays."""
        return np.zeros(max(self.crews + self.sources, 1), np.int64)

    def choices(self) -> dict[int, list[int]]:
        """For each unit's entry in an action, the environment's numbers for staying and for each target."""
        counts = [self.crew_may.shape[1]] * self.crews + [self.source_may.shape[1]] * self.sources
        return {unit: list(range(1 + count)) for unit, count in enumerate(counts)}

    def action(self, orders: np.ndarray) -> np.ndarray:
        """The environment's action for orders that number units and targets as these tables do."""
        return orders


def masks_by_unit(env: Any) -> list[np.ndarray]:
    """The flat mask, cut into each unit's."""
    return np.split(env.action_masks(), np.cumsum(env.action_space.nvec)[:-1])


def match(scores: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Each unit's choice, taking the best positive (unit, target) score first and each target once."""
    choices = np.zeros(len(scores), np.int64)
    scores = np.where(allowed, scores, 0.0)
    for _ in range(min(scores.shape)):
        unit, target = divmod(int(scores.argmax()), scores.shape[1])
        if scores[unit, target] <= 0:
            break
        choices[unit] = 1 + target
        scores[unit] = scores[:, target] = 0
    return choices

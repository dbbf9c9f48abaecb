"""What each unit may do now, as tables by unit and target that are the same in both dispatch environments."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...sim.arrays import GRID
from ...sim.hidden.view import PAIR, TARGET

TIME_TOLERANCE = 1e-5  # times are shares of the horizon, in single precision


def _of_known_faults(key: str) -> Any:
    return property(lambda options: getattr(options.observed, key)[: options.faults])


class Options:
    """A crew's targets are the known faults, then the sections that it can patrol. A source's are the sites.

    `observed` has the keys of Dispatch-v0's observation as attributes, which are empty if the storm lacks
    them. Both environments keep it up to date. The tables here have no padding, and hold until the next step.

    *Orders* have an entry for each crew and then each source: 0 to stay, or `1 + k` for its target `k`.
    """

    section_load = section_load_beyond = section_hidden_faults = np.zeros(0, np.float32)
    fault_load, fault_load_beyond = _of_known_faults("fault_load"), _of_known_faults("fault_load_beyond")
    fault_depth, fault_claimed = _of_known_faults("fault_depth"), _of_known_faults("fault_claimed")
    fault_resources = _of_known_faults("fault_resources")

    def __init__(self, observation: Mapping[str, np.ndarray], env: Any) -> None:
        self._observation, self._env, arrays = observation, env, env.arrays
        self.observed = env.dispatcher
        self.crews, self.sources, self.faults = arrays.crews, arrays.mobile_sources, arrays.faults
        self._slots, targets, sites = arrays.fault_slots, arrays.crew_targets, arrays.source_places
        self.period, self.time_left = 1 / arrays.periods, 1 - float(self.observed.time[0])
        mask, split = self.observed.action_mask, self.crews * (1 + targets)
        of_crews = mask[:split].reshape(self.crews, 1 + targets)[:, 1:]
        self.crew_may = of_crews[:, : self.faults]
        self.source_may = mask[split:][: self.sources * (1 + sites)].reshape(self.sources, 1 + sites)[:, 1:]
        self._patrols = slice(self._slots, targets) if targets > self._slots else None
        if self._patrols:
            self.crew_may = np.concatenate([self.crew_may, of_crews[:, self._patrols]], axis=1)
            sections = observation["target_features"][self._patrols].T
            self.section_load, self.section_load_beyond = sections[TARGET.load], sections[TARGET.load_beyond]
            self.section_hidden_faults = sections[TARGET.hidden_faults]

    @cached_property
    def crew_travel(self) -> np.ndarray:
        """(crews, targets): the time until work there can start, which includes any wait at a fault."""
        times = self._by_crew_and_fault(self.observed.crew_travel)
        if (waits := self.observed.fault_workable_in).size:
            times = np.maximum(times, waits[: self.faults])
        return np.concatenate([times, self._of_patrols(PAIR.travel)], axis=1) if self._patrols else times

    @cached_property
    def crew_repair_time(self) -> np.ndarray:
        """(crews, targets). A patrol earns nothing until its find is repaired, so it adds a mean repair."""
        times = self._by_crew_and_fault(self.observed.crew_repair_time)
        if not self._patrols:
            return times
        mean_repair = times.mean(axis=1, keepdims=True) if self.faults else 0
        return np.concatenate([times, self._of_patrols(PAIR.work) + mean_repair], axis=1)

    @cached_property
    def source_travel(self) -> np.ndarray:
        """(sources, sites): the time until it could run there, which includes any wait at a dead site."""
        times = self.observed.source_travel.reshape(self.source_may.shape)
        return np.maximum(times, waits) if (waits := self.observed.site_dead_for).size else times

    @property
    def source_site(self) -> np.ndarray:
        """The site at which each source is, or to which it is travelling."""
        return self._env.state.source_site[self._env.arrays.mobile_source]

    def source_strength(self) -> np.ndarray:
        """The power that each mobile source can be counted on for, as a share of peak demand."""
        arrays, strength = self._env.arrays, self.observed.source_power * self.observed.source_energy
        generators = arrays.mobile_source[arrays.mobile_source < arrays.generators]
        shares, time_left = np.ones(len(generators)), max(self.time_left, self.period)
        if self.observed.availability.size:
            shares = (
                self.observed.availability.reshape(arrays.generators, -1)[generators].mean(axis=1) / time_left
            )
        if self.observed.energy_lasts.size:
            shares = np.minimum(shares, self.observed.energy_lasts[generators] / time_left)
        strength[: len(generators)] *= shares
        return strength

    def dark_load_beside(self) -> np.ndarray:
        """For each fault, the larger unserved share of weighted demand in the two blocks at its ends."""
        arrays = self._env.arrays
        values = arrays.value_from[0]
        dark = np.bincount(arrays.node_block, values * (1 - self.observed.served), arrays.blocks) / (
            values.sum() or 1
        )
        dark[GRID] = 0
        damaged = arrays.fault_branch[: self.faults]
        ends = arrays.branch_from[damaged], arrays.branch_to[damaged]
        return np.maximum(*(dark[arrays.node_block[nodes]] for nodes in ends))

    def stay(self) -> np.ndarray:
        """The orders by which every unit stays."""
        return np.zeros(max(self.crews + self.sources, 1), np.int64)

    def locate(self, unit: int, order: int) -> tuple[int, int]:
        """The entry of the environment's action for a unit, and the choice there that gives it that order."""
        if unit < self.crews:
            return unit, order + (order > self.faults) * (self._slots - self.faults)
        if (sizes := getattr(self._env, "sizes", None)) is None:
            return unit, order
        return sizes["crews"] + unit - self.crews, order and sizes["faults"] + sizes["sections"] + order

    def action(self, orders: np.ndarray) -> np.ndarray:
        """The environment's action for those orders."""
        if not hasattr(self._env, "sizes"):
            return orders
        action = np.zeros(self._env.action_space.shape, np.int64)
        for unit in orders.nonzero()[0].tolist():
            entry, choice = self.locate(unit, orders.item(unit))
            action[entry] = choice
        return action

    def _by_crew_and_fault(self, flat: np.ndarray) -> np.ndarray:
        return flat.reshape(self.crews, self._slots)[:, : self.faults]

    def _of_patrols(self, column: int) -> np.ndarray:
        return self._observation["pair_features"][: self.crews, self._patrols, column]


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

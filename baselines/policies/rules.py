"""Rule-based dispatch heuristics."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .interface import DISPATCHING
from .options import TIME_TOLERANCE, Options, masks_by_unit, match

_CREDIT_FOR_LOAD_BEYOND = 0.5  # load behind further faults needs their repairs too
_CREDIT_FOR_LOAD_BESIDE = 0.2  # a tie may reach that load and yet be too weak to carry it
_CREDIT_FOR_PATROL = 0.1  # power or a call may reveal the fault anyway, and other faults may cut it off
_DEPTH_DISCOUNT = 3  # behind k other faults, load counts 1 / (1 + k)**3
_LAST_RESORT = 1e-6  # a repair that reconnects nothing may still relieve a limit


class Idle:
    """Nobody moves. The operator still switches, and runs the sources where they stand."""

    environments = DISPATCHING

    def __call__(self, observation: Any, env: Any) -> np.ndarray:
        return np.zeros(env.action_space.shape, np.int64)


class Random:
    """Each unit picks uniformly among its allowed choices. In Control-v0, any action at all."""

    def __call__(self, observation: Any, env: Any) -> Any:
        if not hasattr(env, "action_masks"):
            return env.action_space.sample()
        return env.action_space.sample(mask=tuple(mask.astype(np.int8) for mask in masks_by_unit(env)))


class _Rule(ABC):
    """Scores every (unit, target) pair, and sends the best pairs that are allowed."""

    environments = DISPATCHING

    def __call__(self, observation: Any, env: Any) -> np.ndarray:
        options = Options(observation, env)
        return options.action(self.orders(options, options.crew_may, options.source_may))

    def orders(self, options: Options, crew_may: np.ndarray, source_may: np.ndarray) -> np.ndarray:
        """The rule's orders, from among the pairs that those two masks allow."""
        orders = options.stay()
        if crew_may.any():
            in_time = options.crew_travel + options.crew_repair_time < options.time_left - TIME_TOLERANCE
            orders[: options.crews] = match(self.crew_scores(options), crew_may & in_time)
        if source_may.any():
            orders[options.crews :] = match(self.source_scores(options), source_may)
        return orders

    def scores(self, options: Options) -> dict[tuple[int, int], float]:
        """The score for each entry of the environment's action, and each choice there. Staying scores 0."""
        rows = [*self.crew_scores(options), *(self.source_scores(options) if options.sources else ())]
        return {
            options.locate(unit, order): score
            for unit, row in enumerate(rows)
            for order, score in enumerate([0, *row])
        }

    @abstractmethod
    def crew_scores(self, options: Options) -> np.ndarray:
        """(crews, faults and then sections). A crew never goes where its score is 0 or less."""

    @abstractmethod
    def source_scores(self, options: Options) -> np.ndarray:
        """(sources, sites), likewise."""


class Nearest(_Rule):
    """A crew goes to the nearest fault, or if it knows none, to the nearest dark section. An idle source goes
    to the nearest site that lacks supply."""

    def crew_scores(self, options: Options) -> np.ndarray:
        scores = 1 / (options.period + options.crew_travel)
        scores[:, options.faults :] *= _LAST_RESORT * (options.section_load_beyond > 0)
        return scores

    def source_scores(self, options: Options) -> np.ndarray:
        # A site is worth a journey only if the grid will not be back before the source could run there.
        is_dark = options.observed.site_grid_in > options.source_travel
        is_spare = ~is_dark[np.arange(options.sources), options.source_site]
        in_need = is_dark & (options.observed.site_load > 0)
        return is_spare[:, None] * in_need / (options.period + options.source_travel)


class Greedy(_Rule):
    """A crew takes the most weighted load per unit of travel and repair time. A source moves to where it can
    serve the most weighted load before the grid returns, if that beats staying. A patrol is valued by
    the dark load there and the faults that it can expect to find."""

    def crew_scores(self, options: Options) -> np.ndarray:
        beyond = _CREDIT_FOR_LOAD_BEYOND * (options.fault_load_beyond - options.fault_load)
        value = (options.fault_load + beyond) * (1 - options.fault_depth) ** _DEPTH_DISCOUNT
        value = value + _CREDIT_FOR_LOAD_BESIDE * options.dark_load_beside()
        value = value + _LAST_RESORT * (options.observed.outlook[2] < 1)
        if options.section_load.size:
            value = np.concatenate([value, self._patrol_values(options)])
        return value / (options.crew_travel + options.crew_repair_time)

    def _patrol_values(self, options: Options) -> np.ndarray:
        """No patrol is worth starting while a source moves: its power will reveal faults that need crews."""
        sets_out = options.source_may.any() and (options.source_may & (self.source_scores(options) > 0)).any()
        if sets_out or options.observed.source_arrives_in.any():
            return np.zeros_like(options.section_load)
        beyond = _CREDIT_FOR_LOAD_BEYOND * (options.section_load_beyond - options.section_load)
        return _CREDIT_FOR_PATROL * options.section_hidden_faults * (options.section_load + beyond)

    def source_scores(self, options: Options) -> np.ndarray:
        observed, power, here = options.observed, options.source_strength()[:, None], options.source_site
        dark_for = np.minimum(observed.site_grid_in, options.time_left)
        value_per_kw = np.maximum(observed.site_load, 0) / np.maximum(observed.site_load_kw, 1e-9)
        with_followers = power + observed.site_idle_kw if observed.site_idle_kw.size else power
        useful_for = dark_for - options.source_travel
        moving = value_per_kw * np.minimum(with_followers, observed.site_load_kw) * useful_for
        # The observation shows only unserved load, so what a source carries now counts as average.
        staying = power * np.maximum(useful_for[np.arange(len(here)), here, None], 0)
        return moving - staying

"""The observation of Dispatch-v1, laid out as the rules read Dispatch-v0's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...envs.v1 import FEATURES
from .options import Options

_COLUMN = {table: {name: at for at, name in enumerate(names)} for table, names in FEATURES.items()}
_GLOBAL, _NODE, _UNIT, _TARGET, _PAIR = (
    _COLUMN[f"{table}_features"] for table in ("global", "node", "unit", "target", "pair")
)


class OptionsV1(Options):
    """Without padding. A crew's targets are the known faults, and then the sections that it can patrol."""

    def __init__(self, observation: Mapping[str, np.ndarray], env: Any) -> None:
        arrays = self._arrays = env.arrays
        whole, units = observation["global_features"], observation["unit_features"]
        targets, pairs, mask = (
            observation[key] for key in ("target_features", "pair_features", "action_mask")
        )
        faults, sections, sites = (
            targets[:, _TARGET[kind]].nonzero()[0] for kind in ("fault", "section", "site")
        )
        rows = observation["unit_mask"].nonzero()[0]
        crews, sources, stops = rows[: arrays.crews], rows[arrays.crews :], np.concatenate([faults, sections])
        self._rows, self._targets, self._units = rows, (stops, sites), len(units)
        self.crews, self.sources, self.period = len(crews), len(sources), 1 / arrays.periods
        self.time_left = 1 - float(whole[_GLOBAL["elapsed"]])
        self.crew_may, self.source_may = mask[crews][:, 1 + stops] > 0, mask[sources][:, 1 + sites] > 0
        of_crews, of_sites = pairs[crews][:, stops], targets[sites]
        self.crew_travel = np.maximum(of_crews[..., _PAIR["travel"]], targets[stops, _TARGET["workable_in"]])
        self.crew_repair_time = of_crews[..., _PAIR["work"]]
        if len(faults):  # a patrol earns nothing until what it finds is repaired
            self.crew_repair_time[:, len(faults) :] += self.crew_repair_time[:, : len(faults)].mean(1)[
                :, None
            ]
        self.source_travel = np.maximum(
            pairs[sources][:, sites, _PAIR["travel"]], of_sites[:, _TARGET["dead_for"]]
        )
        self.source_site = env.state.source_site[arrays.mobile_source]
        self._source_features = units[sources]
        self._observation = {
            "outlook": whole[_GLOBAL["served"] : _GLOBAL["outlook"] + 1],
            "source_arrives_in": self._source_features[:, _UNIT["arrives_in"]],
            "served": observation["node_features"][: arrays.nodes, _NODE["served"]],
        }
        for kind, table, names in (
            ("fault", targets[faults], ("load", "load_beyond", "depth")),
            ("section", targets[sections], ("load", "load_beyond", "hidden_faults")),
            ("site", of_sites, ("load", "load_kw", "grid_in", "idle_kw")),
        ):
            self._observation |= {f"{kind}_{name}": table[:, _TARGET[name]] for name in names}

    def source_strength(self) -> np.ndarray:
        power, energy, lasts, available, is_generator = (
            self._source_features[:, _UNIT[name]]
            for name in ("power", "energy", "energy_lasts", "availability", "generator")
        )
        share = np.minimum(available, lasts / max(self.time_left, self.period))
        return power * np.where(is_generator, share, energy)

    def choices(self) -> dict[int, list[int]]:
        of_crews, of_sources = ([0, *(1 + targets).tolist()] for targets in self._targets)
        return {row: of_crews if row < self.crews else of_sources for row in self._rows.tolist()}

    def action(self, orders: np.ndarray) -> np.ndarray:
        action = np.zeros(self._units, np.int64)
        for unit in orders.nonzero()[0].tolist():
            action[self._rows[unit]] = 1 + self._targets[unit >= self.crews][orders[unit] - 1]
        return action


def options_of(observation: Mapping[str, np.ndarray], env: Any) -> Options:
    """The options in either version of the environment."""
    return (OptionsV1 if "pair_features" in observation else Options)(observation, env)

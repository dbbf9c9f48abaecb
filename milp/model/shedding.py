"""What ties a load's periods together: it stays served (23), or else it is dropped at a cost."""

import numpy as np

from ...core.model.scenario import Scenario
from .program import ONE, ZERO, Builder


def add_continuity(
    builder: Builder, scenario: Scenario, before: np.ndarray, now: np.ndarray, worth: np.ndarray
) -> None:
    """`before` and `now` have each load's column in two periods running. `worth` is that of the second."""
    if scenario.shedding_cost is None:
        builder.at_most(before, now)  # (23)
        return
    costs = scenario.shedding_cost * worth
    may_drop = (before != ZERO) & (now != ONE) & (costs > 0)
    for was, stays, cost in zip(*(each[may_drop].tolist() for each in (before, now, costs)), strict=True):
        if was == ONE or stays == ZERO:  # The drop is then their difference, and needs no column of its own.
            builder.value[was] -= cost
            builder.value[stays] += cost
        else:
            builder.row([(was, 1), (stays, -1), (builder.column(value=-cost), -1)], high=0)


def shedding_costs(scenario: Scenario, worth: np.ndarray, served: np.ndarray) -> np.ndarray:
    """What the loads that are dropped cost in each period. Both arrays have a row for each load."""
    if not scenario.shedding_cost:
        return np.zeros(scenario.periods)
    dropped = served[:, :-1] & ~served[:, 1:]
    return np.concatenate([[0.0], scenario.shedding_cost * (worth[:, 1:] * dropped).sum(axis=0)])

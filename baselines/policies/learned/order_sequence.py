"""A period's action, put together one order at a time."""

from typing import Any

import numpy as np

from ..options import Options

ENOUGH = 0  # the candidate that gives no further order to this kind of unit


class OrderSequence:
    """Crews are given orders, and then sources. Each order is chosen knowing those before it.

    Choosing all at once would send two crews to the one best fault. Candidate `1 + k` sends
    `units[k]` to `targets[k]`, where crews and sources are each numbered from 0.
    """

    def __init__(self, observation: Any, env: Any) -> None:
        self.env, self.options = env, Options(observation, env)
        self.orders = self.options.stay()
        self.for_crews = True
        self._open = self.options.crew_may.copy()
        self._list_candidates()

    @property
    def finished(self) -> bool:
        """Whether nothing is left to choose, so that `action` is complete."""
        return not len(self.units)

    @property
    def action(self) -> np.ndarray:
        """The environment's action for the orders so far."""
        return self.options.action(self.orders)

    def orders_with(self, candidate: int) -> np.ndarray:
        """The orders so far and that one."""
        orders = self.orders.copy()
        if candidate != ENOUGH:
            first = 0 if self.for_crews else self.options.crews
            orders[first + self.units[candidate - 1]] = 1 + self.targets[candidate - 1]
        return orders

    def choose(self, candidate: int) -> None:
        """Give that order."""
        self.orders = self.orders_with(candidate)
        if candidate == ENOUGH:
            self._open[:] = False
        else:
            self._open[self.units[candidate - 1]] = False
            if self.for_crews:
                self._open[:, self.targets[candidate - 1]] = False
        self._list_candidates()

    def _list_candidates(self) -> None:
        if self.for_crews and not self._open.any():
            self.for_crews, self._open = False, self.options.source_may.copy()
        self.units, self.targets = np.nonzero(self._open)

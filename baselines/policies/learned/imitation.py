"""Training examples for imitation: each candidate order's regret, found by a rollout."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..rollout import play_out
from ..rules import Greedy
from .features import features_of
from .order_sequence import ENOUGH, OrderSequence

_EXPLORATION = 0.1  # so that the network also sees where its own mistakes lead


class Lesson(NamedTuple):
    """Each candidate's features, and the percentage of weighted demand that it loses against the best."""

    features: np.ndarray
    regrets: np.ndarray


def lessons_of(env: Any, seed: int) -> Iterator[Lesson]:
    """A lesson for each order of one episode, in which every candidate is played out with `greedy`."""
    rng, base, over = np.random.default_rng(seed), Greedy(), False
    observation, _ = env.reset(seed=seed)
    while not over:
        choice = OrderSequence(observation, env)
        while not choice.finished:
            values = np.array([play_out(env, action, base) for action in _completed(choice, base)])
            regrets = as_percent(values.max() - values, env)
            yield Lesson(features_of(choice), regrets.astype(np.float32))
            choice.choose(int(rng.integers(len(values)) if rng.random() < _EXPLORATION else values.argmax()))
        observation, _, over, _, _ = env.step(choice.action)


def as_percent(value: Any, env: Any) -> Any:
    """Part of an objective, as a percentage of the storm's whole weighted demand."""
    return 100 * value / max(float(env.arrays.value_from[0].sum()), 1e-9)


def _completed(choice: OrderSequence, base: Greedy) -> Iterator[np.ndarray]:
    """Each candidate's action, with the base rule's orders for the units that would still be open."""
    options = choice.options
    for candidate in range(1 + len(choice.units)):
        orders = choice.orders_with(candidate)
        crews, sources = orders[: options.crews], orders[options.crews :]
        free = np.isin(np.arange(1, 1 + options.crew_may.shape[1]), crews, invert=True)
        crews_open = choice.for_crews and candidate != ENOUGH
        sources_open = choice.for_crews or candidate != ENOUGH
        orders += base.orders(
            options,
            options.crew_may & (crews == 0)[:, None] & free & crews_open,
            options.source_may & (sources == 0)[:, None] & sources_open,
        )
        yield options.action(orders)

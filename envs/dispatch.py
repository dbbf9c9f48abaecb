"""GridMend/Dispatch-v0: the policy sends out crews and sources, and the operator does the rest."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from ..core import InputError, Scenario
from ..core.files.writing import StrPath
from ..sim.dispatch.dispatcher import Observation, choice_counts, new_dispatcher
from ..sim.dispatch.orders import OBJECTIONS
from ..sim.dispatch.stepping import BEGIN, PLAY_OUT, STEP, advance
from ..sim.event_view import observed_keys
from ..sim.operator.workspace import new_workspace
from .base import RecoveryEnv
from .graph import graph_features, graph_space

Observed = dict[str, NDArray[np.float32]]


class DispatchEnv(RecoveryEnv):
    """Each crew, then each mobile source, chooses 0 to stay or `1 + k` for fault or place `k`.

    Every episode is a valid plan, whatever is chosen. docs/dispatch-env.md is the reference.
    The arguments are those of `RecoveryEnv`.
    """

    _mutable_packs = ("state", "_dispatcher")
    _crews_must_finish = True

    def __init__(self, scenario: Scenario | StrPath | None = None, **settings: Any) -> None:
        super().__init__(scenario, **settings)
        self._dispatcher = new_dispatcher(
            self._storm.scenario, self.arrays, trusts_estimates=not self._episodes.uncertain
        )
        self._work = new_workspace(self.arrays)
        counts = choice_counts(self.arrays)
        self._unit_choices = [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]
        keys = observed_keys(Observation, self._dispatcher)
        boxes = {key: spaces.Box(0, 1, getattr(self._dispatcher, key).shape, np.float32) for key in keys}
        self.observation_space = spaces.Dict(sorted(boxes.items()))
        self.action_space = spaces.MultiDiscrete(counts)
        self._spans = {key: self._dispatcher.span(key) for key in sorted(boxes)}
        self._observed = slice(max(span.stop for span in self._spans.values()))

    @property
    def units(self) -> tuple[str, ...]:
        """The id of the crew or mobile source behind each entry of an action."""
        scenario = self._storm.scenario
        return tuple(unit.id for unit in (*scenario.crews, *scenario.mobile_sources))

    @property
    def choices(self) -> tuple[tuple[str | None, ...], ...]:
        """For each unit, the branch, node or yard that each choice leads to. The first, None, is to stay."""
        scenario = self._storm.scenario
        faults = (None, *(fault.branch for fault in scenario.damage))
        sites = (None, *scenario.source_places)
        return (faults,) * len(scenario.crews) + (sites,) * len(scenario.mobile_sources)

    @property
    def graph_space(self) -> spaces.Graph:
        """The space of `graph()`."""
        return graph_space(self._dispatcher)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observed, dict[str, Any]]:
        """Start an episode. With a generator, `seed` is also the storm's seed."""
        self._begin_episode(seed)
        advance(self.arrays, self.state, self._dispatcher, self._work, BEGIN)
        info = {} if self._storm.seed is None else {"storm_seed": self._storm.seed}
        return self.observation(), {"action_mask": self._masks_by_unit(), **info}

    def step(self, action: ArrayLike) -> tuple[Observed, float, bool, bool, dict[str, Any]]:
        """Play one period. A choice that is masked, or conflicts with another unit's, becomes "stay"."""
        dispatcher = self._dispatcher
        self._advance(action, STEP)
        refused = {}
        if dispatcher.refusals:
            reasons = zip(self.units, dispatcher.refusal.tolist(), strict=True)
            refused = {unit: OBJECTIONS[reason] for unit, reason in reasons if reason}
        info = {
            "action_mask": self._masks_by_unit(),
            "applied_action": dispatcher.applied.copy(),
            "refused": refused,
        }
        over = self.state.elapsed == self.arrays.periods
        return self.observation(), dispatcher.reward * self.reward_scale, over, False, info

    def observation(self) -> Observed:
        """The present observation, as after `set_state`."""
        flat = self._dispatcher.buffer.view(np.float32)[self._observed].copy()
        return {key: flat[span] for key, span in self._spans.items()}

    def action_masks(self) -> NDArray[np.bool_]:
        """The allowed choices of all units in one flat array, as MaskablePPO expects."""
        return self._dispatcher.mask.copy()

    def graph(self) -> spaces.GraphInstance:
        """The feeder's present state as node and edge features, for graph networks."""
        return graph_features(self.arrays, self.state, self._dispatcher)

    def preview(self, action: ArrayLike | None = None) -> float:
        """The episode's unscaled return if `action` is taken now and every unit stays from then on.

        Repairs not yet revealed take their estimated time. The episode itself does not change.
        """
        if self.state.elapsed == self.arrays.periods:
            return self.state.total_reward
        twin = self.fork()
        twin._advance(np.zeros_like(self._dispatcher.requested) if action is None else action, PLAY_OUT)
        return twin.state.total_reward

    def _masks_by_unit(self) -> tuple[NDArray[np.int8], ...]:
        mask = self._dispatcher.mask.astype(np.int8)
        return tuple([mask[choices] for choices in self._unit_choices])

    def _advance(self, action: ArrayLike, mode: int) -> None:
        if not self._dispatcher.mask[0] or self.state.elapsed == self.arrays.periods:
            raise ResetNeeded("no episode is under way. Call reset().")
        requested = self._dispatcher.requested
        choices = whole_numbers(action, requested.shape)
        if choices is not None:
            requested[:] = choices
        if choices is None or not advance(self.arrays, self.state, self._dispatcher, self._work, mode):
            raise InputError(
                f"the action {action!r} is not in {self.action_space}. "
                f"Give one whole number for each of {', '.join(self.units) or 'one placeholder'}."
            )


def whole_numbers(action: Any, shape: tuple[int, ...]) -> NDArray[Any] | None:
    """The action as an array, or None unless it has that shape and holds only whole numbers."""
    try:
        numbers = np.asarray(action)
    except (TypeError, ValueError):
        return None
    if numbers.shape != shape:
        return None
    if numbers.dtype.kind == "f":
        return numbers if ((numbers == np.rint(numbers)) & (abs(numbers) < 2**31)).all() else None
    return numbers if numbers.dtype.kind in "iu" else None

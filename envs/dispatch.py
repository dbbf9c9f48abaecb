"""GridMend/Dispatch-v0, and what v1 shares: a policy routes units, and the operator does the rest."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from ..core import InputError, Scenario
from ..core.files.writing import StrPath
from ..sim.dispatch.dispatcher import UNDER_WAY, Dispatcher, FlatObservation, choice_counts, new_dispatcher
from ..sim.dispatch.orders import OBJECTIONS
from ..sim.dispatch.stepping import BEGIN, PLAY_OUT, STEP, advance
from ..sim.event_view import observed_keys
from ..sim.jit.pack import Pack
from ..sim.operator.workspace import Workspace, new_workspace
from .base import RecoveryEnv
from .graph import graph_features, graph_space

Observed = dict[str, NDArray[Any]]


class DispatchingEnv(RecoveryEnv):
    """An environment in which each unit chooses 0 to stay, or the number of a place to go to.

    `dispatcher` holds the operator's schedule and Dispatch-v0's observation, as arrays.
    """

    dispatcher: Dispatcher
    _crews_must_finish = True
    _work: Workspace
    # A subclass sets these in `_hold`.
    _output: Any  # the pack with the observation, `action`, `action_mask`, `reward` and `status`
    _arguments: tuple[Any, ...]  # the packs that its kernel takes

    def observation(self) -> Observed:
        """The present observation, as after `set_state` or `fork`."""
        return self._observation_in(self._copy_output())

    def action_masks(self) -> NDArray[np.bool_]:
        """The allowed choices of all units in one flat array, as MaskablePPO expects."""
        return self._output.action_mask.astype(bool).ravel()

    def preview(self, action: ArrayLike | None = None) -> float:
        """The episode's unscaled return in `fork()`, if `action` is taken now and every unit then stays."""
        if self.state.elapsed == self.arrays.periods:
            return self.state.total_reward
        twin = self.fork()
        twin._act(np.zeros_like(self._output.action) if action is None else action, PLAY_OUT)
        return twin.state.total_reward

    @property
    def _most_nodes(self) -> int:
        return self.arrays.nodes

    def _stop_sharing_scratch(self) -> None:
        """Take new scratch memory, so that later copies can run on another thread than earlier ones."""
        self._work = self._work.copy()

    def _advance(self, mode: int) -> bool:
        """Call the kernel. It returns False if a choice is out of range."""
        raise NotImplementedError

    def _action_error(self, action: Any) -> str:
        raise NotImplementedError

    def _act(self, action: ArrayLike, mode: int) -> None:
        if self._output.status != UNDER_WAY:
            raise ResetNeeded("no episode is under way. Call reset().")
        requested = self._output.action
        if (choices := whole_numbers(action, requested.shape)) is not None:
            requested[:] = choices
        if choices is None or not self._advance(mode):
            raise InputError(self._action_error(action))

    def _hand_out(self, observed: list[str], reported: tuple[str, ...] = ()) -> None:
        """Say which fields of the output pack form the observation, and which others go into `info`.

        A step then copies the part of the pack that holds them at once, and each array is a view of the copy.
        """
        fields: Any = self._output.record_type().fields
        self._observed, names = observed, [*observed, *reported, "reward", "status"]
        formats, offsets = zip(*map(fields.get, names), strict=True)
        self._words = max(-(-(at + kind.itemsize) // 8) for kind, at in zip(formats, offsets, strict=True))
        layout: Any = {"names": names, "formats": formats, "offsets": offsets, "itemsize": 8 * self._words}
        self._record = np.dtype(layout)

    def _copy_output(self) -> NDArray[Any]:
        return np.ndarray((), self._record, self._output.buffer[: self._words].copy())

    def _observation_in(self, records: NDArray[Any]) -> Observed:
        return {key: records[key] for key in self._observed}


class DispatchEnv(DispatchingEnv):
    """Each crew, then each mobile source, chooses 0 to stay or `1 + k` for fault or place `k`.

    Every episode is a valid plan, whatever is chosen. docs/dispatch-env.md is the reference.
    The arguments are those of `RecoveryEnv`.
    """

    def __init__(self, scenario: Scenario | StrPath | None = None, **settings: Any) -> None:
        super().__init__(scenario, **settings)
        counts, keys = choice_counts(self.arrays), sorted(observed_keys(FlatObservation, self.dispatcher))
        self._unit_choices = [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]
        self.action_space = spaces.MultiDiscrete(counts)
        self.observation_space = spaces.Dict(
            {key: spaces.Box(0, 1, getattr(self.dispatcher, key).shape, np.float32) for key in keys}
        )
        self._hand_out(keys)
        self._start = (self.dispatcher.copy(),)
        if scenario is not None:  # every episode then begins with the same schedule, so plan it only once
            advance(self.arrays, self.state, self._start[0], self._work, BEGIN)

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
        return graph_space(self.dispatcher)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observed, dict[str, Any]]:
        """Start an episode. With a generator, `seed` is also the storm's seed."""
        self._draw_episode(seed)
        if self.dispatcher.status != UNDER_WAY:
            self._advance(BEGIN)
        return self.observation(), {"action_mask": self._masks_by_unit(), **self._seed_info()}

    def step(self, action: ArrayLike) -> tuple[Observed, float, bool, bool, dict[str, Any]]:
        """Play one period. A choice that is masked, or conflicts with another unit's, becomes "stay"."""
        self._act(action, STEP)
        dispatcher, refused = self.dispatcher, {}
        if dispatcher.refusals:
            reasons = zip(self.units, dispatcher.refusal.tolist(), strict=True)
            refused = {unit: OBJECTIONS[reason] for unit, reason in reasons if reason}
        info = {
            "action_mask": self._masks_by_unit(),
            "applied_action": dispatcher.applied_action.copy(),
            "refused": refused,
        }
        over = dispatcher.status != UNDER_WAY
        return self.observation(), dispatcher.reward * self.reward_scale, over, False, info

    def graph(self) -> spaces.GraphInstance:
        """The feeder's present state as node and edge features, for graph networks."""
        return graph_features(self.arrays, self.state, self.dispatcher)

    def _new_packs(self, source: Any) -> tuple[Pack, ...]:
        storm = source.first
        self._work = new_workspace(storm.arrays)
        return (new_dispatcher(storm.scenario, storm.arrays, trusts_estimates=not storm.hides),)

    def _hold(self, storm: Any, packs: tuple[Any, ...]) -> None:
        self._storm, self._packs, self._arguments = storm, packs, (storm.arrays, *packs, self._work)
        self.arrays, self.state, self.dispatcher, self._output = storm.arrays, packs[0], packs[1], packs[1]

    def _advance(self, mode: int) -> bool:
        return advance(*self._arguments, mode)  # pyright: ignore[reportCallIssue]

    def _action_error(self, action: Any) -> str:
        return (
            f"the action {action!r} is not in {self.action_space}. "
            f"Give one whole number for each of {', '.join(self.units) or 'one placeholder'}."
        )

    def _masks_by_unit(self) -> tuple[NDArray[np.int8], ...]:
        mask = self.dispatcher.action_mask.astype(np.int8)
        return tuple([mask[choices] for choices in self._unit_choices])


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

"""GridMend/Dispatch-v1: Dispatch-v0's rules, played on what is known of a storm."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from ...core import History, InputError, Plan, Scenario
from ...core.files.writing import StrPath
from ...core.model.records import native
from ...core.runtime.arguments import require_number
from ...sim.arrays import Arrays, sizes_of
from ...sim.dispatch.stepping import BEGIN, PLAY_OUT, STEP
from ...sim.hidden.stepping import advance_belief
from ...sim.hidden.view import EDGE, View, new_view
from ...sim.operator.workspace import Workspace, new_workspace
from ...sim.recording import record_history, record_plan
from ...sim.state import State
from ..base import METADATA, checked_render_mode, require_finished
from ..dispatch import whole_numbers
from .prior import Prior
from .realisation import (
    Realisation,
    as_realisation,
    realisation_of,
    realise,
    require_possible_damage,
    suppose,
)
from .scenarios import believed_scenario, realised_scenario
from .spaces import OBSERVED, REPORTED, action_space, observation_space
from .stage import Belief, Stage
from .storms import Stock, Storm, Storms
from .world import SetStorm, World, known_damage, supposed_world

Observed = dict[str, NDArray[Any]]
_WORKSPACES_KEPT = 16


class Snapshot(NamedTuple):
    """A moment of an episode, from `get_state`."""

    settings: tuple[Any, ...]
    storm: Storm
    belief: Belief
    view: View


class DispatchEnvV1(gymnasium.Env[Any, Any]):
    """Each unit chooses 0 to stay, or `1 + k` for target `k`. docs/dispatch-v1.md is the reference.

    - `scenario`, `generator`: as for Dispatch-v0, or lists of them. Each reset plays one.
    - `sizes`: the most `nodes`, `branches`, `faults`, `sections`, `sites`, `crews` and `sources` that the
      spaces hold. Those left out are the least that serve.
    - `hidden`: a fault is unknown until something reveals it.
    - `patrols`: with hidden damage, crews can be sent to inspect sections.
    - `call_in_hours`: the mean time until a hidden fault is called in. By default none is.
    - `expected_faults`: how many faults the policy is told to expect. By default a generator's `faults`.
    - `repair_uncertainty`: the sigma of a lognormal factor, with mean 1, on each repair time.
    - `travel_delay_hours`: the mean of an unknown delay on the way to each branch and site.
    - `realisation`: a `Realisation` or its mapping, instead of drawing call-ins, repair times and delays.
    - `realised`: the scenario with its true repair times, instead of drawing them.
    - `storm_pool`, `reward_scale`, `render_mode`: as for Dispatch-v0.
    """

    metadata: dict[str, Any] = METADATA

    def __init__(
        self,
        scenario: Scenario | StrPath | Sequence[Scenario | StrPath] | None = None,
        *,
        generator: Any = None,
        sizes: Mapping[str, int] | None = None,
        hidden: bool = False,
        patrols: bool = True,
        call_in_hours: float | None = None,
        expected_faults: float | None = None,
        repair_uncertainty: float = 0.0,
        travel_delay_hours: float = 0.0,
        realisation: Realisation | Mapping[str, Any] | None = None,
        realised: Scenario | StrPath | None = None,
        storm_pool: int | None = None,
        reward_scale: float = 1.0,
        render_mode: str | None = None,
    ) -> None:
        self.render_mode = checked_render_mode(render_mode, self.metadata)
        self.reward_scale = require_number("reward_scale", reward_scale, least=0)
        self._prior = Prior(
            hidden, patrols, call_in_hours, expected_faults, repair_uncertainty, travel_delay_hours
        )
        storms = Storms(scenario, generator, self._prior, sizes, realised, realisation, storm_pool)
        self._storms: Storms | None = storms
        self._sizes, self._padding = storms.sizes, new_view(storms.sizes)
        self._view = self._padding.copy()
        self._workspaces: dict[tuple[int, ...], Workspace] = {}
        self.observation_space = observation_space(self._view, self._sizes)
        self.action_space = action_space(self._view)
        self._record, self._stock = self._view.record_type(), Stock(None, {})
        self._enter(storms.first, storms.first.start)
        self._advance(BEGIN)  # so that `scenario` and the like can be read before the first reset
        self._view.is_over = True

    @property
    def sizes(self) -> dict[str, int]:
        """The sizes of the spaces. Give them to another environment, and it takes the same policy."""
        return self._sizes._asdict()

    @property
    def arrays(self) -> Arrays:
        """What is known of the storm, as arrays."""
        return self._belief.arrays

    @property
    def state(self) -> State:
        """What has happened so far. It holds nothing that is hidden."""
        return self._belief.state

    @property
    def scenario(self) -> Scenario:
        """All that a policy may know: the faults found so far, and the times seen or estimated."""
        return believed_scenario(self._stage, self._prior, self._world, self._belief)

    @property
    def units(self) -> tuple[str | None, ...]:
        """The id of the crew or mobile source behind each entry of an action, or None for padding."""
        calm, sizes = self._stage.calm, self._sizes
        crews, sources = ([unit.id for unit in units] for units in (calm.crews, calm.mobile_sources))
        return _padded(crews, sizes.crews) + _padded(sources, sizes.sources)

    @property
    def targets(self) -> tuple[str | None, ...]:
        """Each known fault's branch, each section's patrol point, and each site or yard; None for padding."""
        stage, sizes = self._stage, self._sizes
        faults = _padded([fault.branch for fault in known_damage(self._world, self._belief)], sizes.faults)
        return (
            faults
            + _padded(stage.patrol_points, sizes.sections)
            + _padded(stage.calm.source_places, sizes.sites)
        )

    @property
    def untested(self) -> tuple[str, ...]:
        """The branches that may hide a fault. Any other is intact, or among the damage of `scenario`."""
        return tuple(
            self._stage.survey.branches[branch] for branch in np.flatnonzero(self.arrays.is_untested)
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observed, dict[str, Any]]:
        """Start an episode. `seed` also chooses the scenario or generator, and is the generator's seed."""
        self._draw_episode(seed)
        self._advance(BEGIN)
        shown = self._shown()
        return {key: shown[key] for key in OBSERVED}, {key: shown[key] for key in REPORTED}

    def step(self, action: ArrayLike) -> tuple[Observed, float, bool, bool, dict[str, Any]]:
        """Play one period. A choice that is masked, or conflicts with another unit's, becomes "stay"."""
        self._act(action, STEP)
        shown = self._shown()
        observation, info = {key: shown[key] for key in OBSERVED}, {key: shown[key] for key in REPORTED}
        return observation, float(shown["reward"]) * self.reward_scale, bool(shown["is_over"]), False, info

    def observation(self) -> Observed:
        """The present observation, as after `set_state` or `fork`."""
        shown = self._shown()
        return {key: shown[key] for key in OBSERVED}

    def action_masks(self) -> NDArray[np.bool_]:
        """The observation's `action_mask` as one flat array, as MaskablePPO expects."""
        return self._view.action_mask.astype(bool).ravel()

    def suppose(self, rng: np.random.Generator | int | None = None) -> Realisation:
        """A draw from the prior of all that is still unknown, given what has been seen, for `fork`."""
        found, chances = (
            known_damage(self._world, self._belief),
            self._view.edge_features[:, EDGE.fault_chance],
        )
        return suppose(
            self._stage, self._belief, found, chances[: self.arrays.branches], np.random.default_rng(rng)
        )

    def fork(self, supposed: Realisation | Mapping[str, Any] | None = None) -> Self:
        """A copy for looking ahead, which holds nothing of the real storm but what is known.

        It plays on in the `supposed` world: by default, one with no further fault or delay. It cannot be
        reset, and shares scratch memory with this environment, so use the two from one thread.
        """
        stage, belief, found = self._stage, self._belief, known_damage(self._world, self._belief)
        if supposed is None:
            world = supposed_world(stage, belief, found, ())
        else:
            supposed = as_realisation(supposed)
            require_possible_damage(stage, belief, supposed)
            world = supposed_world(stage, belief, found, supposed.damage)
            realise(world, stage, belief, supposed)
        twin = self._copy()
        twin._storm, twin._truth = SetStorm(stage, world), world.truth
        twin._storms = twin._np_random_seed = twin.spec = None
        return twin

    def as_known(self, earlier: Self | None = None) -> Self:
        """What to hand to a policy: a fork, or this environment if nothing is hidden.

        With `earlier`, a result of this method in the same episode, that one is brought up to date.
        """
        if not (self._prior.hidden or self._prior.has_draws) and self._belief.dispatcher.trusts_estimates:
            return self
        twin = self.fork()
        if earlier is None:
            return twin
        # A policy may have kept `state` or `arrays`, so the packs stay where they are.
        for own, new in zip((*earlier._belief, earlier._view), (*twin._belief, twin._view), strict=True):
            own.buffer[:] = new.buffer
        earlier._storm, earlier._truth = twin._storm, twin._truth
        return earlier

    def preview(self, action: ArrayLike | None = None) -> float:
        """The episode's unscaled return in `fork()`, if `action` is taken now and every unit then stays."""
        if self.state.elapsed == self.arrays.periods:
            return self.state.total_reward
        twin = self.fork()
        twin._act(np.zeros_like(self._view.action) if action is None else action, PLAY_OUT)
        return twin.state.total_reward

    def history(self) -> History:
        """The periods so far, and the fault or site for which each unit under way is bound."""
        return record_history(self.scenario, self.arrays, self.state, must_finish=True)

    def render(self) -> Any:
        """The latest period as it is known, as a picture or as text."""
        if self.render_mode is None:
            return None
        from ..rendering import render_frame  # loads matplotlib

        return render_frame(self.scenario, self.history(), self.render_mode)

    def realised_scenario(self) -> Scenario:
        """The storm as it really is: check plans against it, and solve it for hindsight. Not for policies."""
        return realised_scenario(self._stage, self._prior, self._world)

    def realisation(self) -> Realisation:
        """This episode's call-ins, repair times and delays, to store and play again. Not for policies."""
        return realisation_of(self._world, self._stage)

    def plan(self) -> Plan:
        """The finished episode as a plan of `realised_scenario()`. Its objective is the unscaled return."""
        require_finished(self.arrays, self.state)
        state, faults = self.state.copy(), self._world.truth.fault_branch
        state.closed_log[:, faults[self.arrays.is_untested[faults]]] = (
            False  # open, whatever their switches did
        )
        named = {"name": (self._world.scenario or self._stage.calm).name}
        scenario = self._stage.calm.model_copy(
            update=named | {"damage": known_damage(self._world, self._belief)}
        )
        return record_plan(scenario, self.arrays, state)

    def get_state(self) -> Snapshot:
        """A copy of the episode as it stands, with its world, for `set_state`."""
        return Snapshot((self._sizes, self._prior), self._storm, self._belief.copy(), self._view.copy())

    def set_state(self, snapshot: Snapshot) -> None:
        """Return to a snapshot, which can be used again."""
        if not isinstance(snapshot, Snapshot) or snapshot.settings != (self._sizes, self._prior):
            raise InputError("the snapshot comes from an environment of another kind, size or settings.")
        self._enter(snapshot.storm, snapshot.belief)
        self._view.load(snapshot.view)

    @property
    def _stage(self) -> Stage:
        return self._storm.stage

    @property
    def _world(self) -> World:
        return self._storm.world

    def _copy(self) -> Self:
        twin = copy.copy(self)
        twin._belief, twin._view, twin._truth = self._belief.copy(), self._view.copy(), self._truth.copy()
        twin._np_random, twin._stock = None, Stock(None, {})
        return twin

    def _draw_episode(self, seed: int | None) -> None:
        """Seed, and draw the storm. The kernel must then BEGIN it."""
        if self._storms is None:
            raise InputError(
                "a fork knows no other storms, and cannot be reset. Use get_state() and set_state()."
            )
        super().reset(seed=(seed := native(seed)))
        if self._stock.rng is not (rng := self.np_random):
            self._stock = Stock(rng, {})
        storm = self._storms.draw(rng, seed, self._stock)
        if storm.start is self._storm.start and len(storm.truth.buffer) == len(self._truth.buffer):
            self._storm = storm  # the packs stay where they are, so a batch need not look them up again
            for own, new in zip((*self._belief, self._truth), (*storm.start, storm.truth), strict=True):
                own.buffer[:] = new.buffer
        else:
            self._enter(storm, storm.start)
        self._view.load(self._padding)

    def _enter(self, storm: Storm, belief: Belief) -> None:
        self._storm, self._belief, self._truth = storm, belief.copy(), storm.truth.copy()
        key = tuple(sizes_of(belief.arrays).values())
        if key not in self._workspaces:
            if len(self._workspaces) == _WORKSPACES_KEPT:
                self._workspaces.clear()
            self._workspaces[key] = new_workspace(belief.arrays)
        self._work = self._workspaces[key]

    def _packs(self) -> tuple[Any, ...]:
        return (*self._belief, self._view, self._truth, self._work)

    def _advance(self, mode: int) -> bool:
        return advance_belief(*self._packs(), mode)  # pyright: ignore[reportCallIssue]

    def _act(self, action: ArrayLike, mode: int) -> None:
        view = self._view
        if view.is_over:
            raise ResetNeeded("no episode is under way. Call reset().")
        choices = whole_numbers(action, view.action.shape)
        if choices is not None:
            view.action = choices
        if choices is None or not self._advance(mode):
            raise InputError(
                f"the action {action!r} is not in the action space. "
                f"Give {len(view.action)} whole numbers from 0 to {view.targets}."
            )

    def _shown(self) -> Any:
        """A copy of the view, as a record."""
        return np.ndarray((), self._record, self._view.buffer.copy())


def _padded(names: Sequence[str], size: int) -> tuple[str | None, ...]:
    return (*names, *[None] * (size - len(names)))

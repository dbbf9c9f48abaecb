"""What both environments share: episodes, records of them, copies of their state, and rendering."""

import copy
from typing import Any, NamedTuple, Self

import gymnasium
import numpy as np

from ..core import History, InputError, Plan, Restriction, Scenario
from ..core.errors import suggest
from ..core.files.writing import StrPath
from ..core.model.records import native
from ..core.runtime.arguments import require_number
from ..sim.arrays import Arrays
from ..sim.jit.pack import Pack
from ..sim.recording import record_history, record_plan
from ..sim.state import State
from .episodes import Episodes, Storm, differing_size, with_repair_periods

METADATA: dict[str, Any] = {"render_modes": ["rgb_array", "ansi"], "render_fps": 2}


def checked_render_mode(render_mode: str | None, metadata: dict[str, Any]) -> str | None:
    """The argument `render_mode`, if it is None or one of the environment's modes."""
    modes = metadata["render_modes"]
    if render_mode is not None and render_mode not in modes:
        raise InputError(f"`render_mode` is {render_mode!r}. {suggest(render_mode, modes)}")
    return render_mode


def require_finished(arrays: Arrays, state: State) -> None:
    """Only a finished episode is a plan."""
    if state.elapsed < arrays.periods:
        raise InputError(
            f"the episode has played {state.elapsed} of {arrays.periods} periods. "
            "Finish it first, or ask for history()."
        )


class Snapshot(NamedTuple):
    """A moment of an episode, from `get_state`."""

    storm: Storm
    packs: tuple[Pack, ...]
    is_uncertain: bool


class RecoveryEnv(gymnasium.Env[Any, Any]):
    """The base of both environments. An episode is one storm, and a step is one period.

    - `scenario`: the storm of every episode, as a `Scenario`, its file or a bundled name.
    - `generator`: instead, a `StormGenerator`, a mapping of its settings, or a function from a seed to a
      `Scenario`. Each reset draws a storm.
    - `preprocess`: True to restrict the choices as the paper does, or a `Restriction`.
    - `reward_scale`: multiplies every reward.
    - `repair_uncertainty`: the sigma of a lognormal factor, with mean 1, on each fault's repair time. The
      true time is hidden until a crew arrives.
    - `realised`: instead, the same scenario with its true repair times.
    - `storm_pool`: a reset without a seed draws only from the generator's first so many seeds, and those
      storms are kept in memory.
    - `render_mode`: "rgb_array", "ansi" or None.
    """

    metadata: dict[str, Any] = METADATA
    _mutable_packs: tuple[str, ...] = ("state",)  # the attributes that together are the episode's state
    _crews_must_finish = False

    def __init__(
        self,
        scenario: Scenario | StrPath | None = None,
        *,
        generator: Any = None,
        preprocess: bool | Restriction = False,
        reward_scale: float = 1.0,
        repair_uncertainty: float = 0.0,
        realised: Scenario | StrPath | None = None,
        storm_pool: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.render_mode = checked_render_mode(render_mode, self.metadata)
        self.reward_scale = require_number("reward_scale", reward_scale, least=0)
        self._episodes = Episodes(scenario, generator, preprocess, repair_uncertainty, realised, storm_pool)
        self._storm = self._episodes.first
        self.state: State = self._storm.start.copy()

    @property
    def arrays(self) -> Arrays:
        """This episode's scenario as arrays, with estimated repair times."""
        return self._storm.arrays

    @property
    def restriction(self) -> Restriction | None:
        """What preprocessing leaves open in this episode, or None without preprocessing."""
        return self._storm.restriction

    @property
    def scenario(self) -> Scenario:
        """All that a policy may know: repair times are estimates until a crew has arrived."""
        if not self._episodes.uncertain:
            return self._storm.scenario
        return with_repair_periods(self._storm.scenario, self._known_repair_periods())

    def realised_scenario(self) -> Scenario:
        """The scenario with the true repair times: check plans against it, and solve it for hindsight."""
        if not self._episodes.uncertain:
            return self._storm.scenario
        return with_repair_periods(self._storm.scenario, self.state.true_repair_periods)

    def plan(self) -> Plan:
        """The finished episode as a plan. Its objective is the sum of the unscaled rewards."""
        require_finished(self.arrays, self.state)
        preprocessed = self.restriction is not None
        return record_plan(self._storm.scenario, self.arrays, self.state, preprocessed=preprocessed)

    def history(self) -> History:
        """The periods so far, and where each unit under way is bound."""
        return record_history(
            self._storm.scenario, self.arrays, self.state, must_finish=self._crews_must_finish
        )

    def get_state(self) -> Snapshot:
        """A copy of the episode as it stands, for `set_state`. The random generator is not part of it."""
        packs = tuple(getattr(self, name).copy() for name in self._mutable_packs)
        return Snapshot(self._storm, packs, self._episodes.uncertain)

    def set_state(self, snapshot: Snapshot) -> None:
        """Return to a snapshot, which can be used again."""
        packs = [getattr(self, name) for name in self._mutable_packs]
        if (
            not isinstance(snapshot, Snapshot)
            or list(map(type, packs)) != list(map(type, snapshot.packs))
            or (snapshot.storm is not self._storm and self._differs_in_size(snapshot))
        ):
            raise InputError("the snapshot comes from an environment of another kind or size.")
        if snapshot.is_uncertain and not self._episodes.uncertain:
            raise InputError("the snapshot has uncertain repair times, and this environment has none.")
        self._storm = snapshot.storm
        for own, saved in zip(packs, snapshot.packs, strict=True):
            own.load(saved)

    def fork(self) -> Self:
        """A copy for looking ahead, in which repairs not yet revealed take their estimated time.

        It shares scratch memory with this environment, so use the two from one thread.
        """
        twin = copy.copy(self)
        for name in self._mutable_packs:
            setattr(twin, name, getattr(self, name).copy())
        twin.state.true_repair_periods = self._known_repair_periods()
        twin._np_random = None
        return twin

    def as_known(self, earlier: Self | None = None) -> Self:
        """What to hand to a policy: a fork that holds no hidden time, or this environment if none is hidden.

        With `earlier`, a result of this method in the same episode, that one is brought up to date.
        """
        if not self._episodes.uncertain:
            return self
        twin = self.fork()
        if earlier is not None:
            earlier.set_state(twin.get_state())
            return earlier
        # The spec holds the arguments, and the seed would draw the same times again.
        twin._episodes, twin.spec, twin._np_random_seed = self._episodes.as_estimated(), None, None
        return twin

    def render(self) -> Any:
        """The latest period, as a picture or as text."""
        if self.render_mode is None:
            return None
        from .rendering import render_frame  # loads matplotlib

        return render_frame(self.scenario, self.history(), self.render_mode)

    def _differs_in_size(self, snapshot: Snapshot) -> bool:
        pairs = zip(self._mutable_packs, snapshot.packs, strict=True)
        other_keys = any(getattr(self, name).buffer.size != pack.buffer.size for name, pack in pairs)
        return other_keys or differing_size(snapshot.storm.arrays, self.arrays) is not None

    def _begin_episode(self, seed: int | None) -> None:
        """Seed, draw the storm, and put `state` at its start."""
        super().reset(seed=(seed := native(seed)))
        self._storm = self._episodes.draw(self.np_random, seed, self.state)

    def _known_repair_periods(self) -> np.ndarray:
        return np.where(self.state.revealed, self.state.true_repair_periods, self.arrays.repair_periods)

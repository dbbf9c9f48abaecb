"""What all three environments share: starting episodes, recording them, copying them and rendering them."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import gymnasium
import numpy as np

from ..core import History, InputError, Plan, Restriction, Scenario, load_scenario
from ..core.errors import suggest
from ..core.files.writing import StrPath
from ..core.model.records import native
from ..core.runtime.arguments import require_number
from ..sim.arrays import Arrays
from ..sim.jit.pack import Ints, Pack
from ..sim.recording import record_history, record_plan
from ..sim.state import State
from .repair_times import true_repair_table, with_repair_periods
from .storms import PreparedStorm, StormSource, as_function, storm_sizes


class Snapshot(NamedTuple):
    """A moment of an episode, from `get_state`."""

    settings: tuple[Any, ...]
    storm: PreparedStorm
    packs: tuple[Pack, ...]


class RecoveryEnv(gymnasium.Env[Any, Any]):
    """The base of all three environments. An episode is one storm, and a step is one period.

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

    `arrays` is what is known of the storm, and `state` is what has happened so far, both as arrays.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "ansi"], "render_fps": 2}  # noqa: RUF012
    arrays: Arrays
    state: State
    _crews_must_finish = False  # whether a crew that has begun a repair is committed to it
    _is_certain = False  # whether it refuses snapshots that hide anything

    # An episode is its `_storm`, which never changes, and its `_packs`, which hold all that does. A reset
    # loads the storm's `start` into the first of those packs, and `_start` into the ones that follow.
    _storm: Any
    _packs: tuple[Any, ...]
    _start: tuple[Pack, ...] = ()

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
        if (scenario is None) == (generator is None):
            raise InputError("give either `scenario`, such as scenario='lei-33', or `generator`.")
        if realised is not None and (generator is not None or repair_uncertainty):
            raise InputError("`realised` goes with `scenario`, and without `repair_uncertainty`.")
        storms = ([scenario], []) if generator is None else ([], [as_function(generator)])
        source = StormSource(*storms, preprocess, storm_pool)
        source.repair_uncertainty = require_number("repair_uncertainty", repair_uncertainty, least=0)
        if realised is not None:
            source.true_repair_periods = true_repair_table(source.families[0].first, load_scenario(realised))
        self._set_up(source, reward_scale, render_mode)
        layout = [(type(pack), len(pack.buffer)) for pack in self._packs]
        self._settings: tuple[Any, ...] = storm_sizes(self.arrays), layout  # that a snapshot must match
        self._is_certain = not self.hides

    @property
    def restriction(self) -> Restriction | None:
        """What preprocessing leaves open in this episode, or None without preprocessing."""
        return self._storm.restriction

    @property
    def hides(self) -> tuple[str, ...]:
        """What a policy does not know in advance: any of "damage", "travel delays" and "repair times"."""
        return self._storm.hides

    @property
    def scenario(self) -> Scenario:
        """All that a policy may know: repair times are estimates until a crew has arrived."""
        scenario = self._storm.scenario
        return with_repair_periods(scenario, self._known_repair_periods()) if self.hides else scenario

    def realised_scenario(self) -> Scenario:
        """The scenario with the true repair times: check plans against it, and solve it for hindsight."""
        scenario = self._storm.scenario
        return with_repair_periods(scenario, self.state.true_repair_periods) if self.hides else scenario

    def plan(self) -> Plan:
        """The finished episode as a plan of `realised_scenario()`. Its objective is the unscaled return."""
        if self.state.elapsed < self.arrays.periods:
            raise InputError(
                f"the episode has played {self.state.elapsed} of {self.arrays.periods} periods. "
                "Finish it first, or ask for history()."
            )
        preprocessed = self.restriction is not None
        return record_plan(self._ids(), self.arrays, self._true_state(), preprocessed=preprocessed)

    def history(self) -> History:
        """The periods so far, and where each unit under way is bound."""
        return record_history(self._ids(), self.arrays, self.state, must_finish=self._crews_must_finish)

    def get_state(self) -> Snapshot:
        """A copy of the episode as it stands, for `set_state`. The random generator is not part of it."""
        return Snapshot(self._settings, self._storm, tuple([pack.copy() for pack in self._packs]))

    def set_state(self, snapshot: Snapshot) -> None:
        """Return to a snapshot, which can be used again."""
        if not isinstance(snapshot, Snapshot) or snapshot.settings != self._settings:
            raise InputError(
                "the snapshot comes from an environment of another kind or size, or with other settings."
            )
        if self._is_certain and snapshot.storm.hides:
            raise InputError("the snapshot has uncertain repair times, and this environment has none.")
        self._load(snapshot.storm, snapshot.packs)

    def fork(self) -> Self:
        """A copy for looking ahead, in which repairs not yet revealed take their estimated time.

        It shares scratch memory with this environment, so use the two from one thread.
        """
        twin = self._copy(self._storm)
        if self.hides:
            twin.state.true_repair_periods = self._known_repair_periods()
        return twin

    def as_known(self, earlier: Self | None = None) -> Self:
        """What to hand to a policy: a fork that holds nothing hidden, or this environment if nothing is.

        With `earlier`, a result of this method in the same episode, that one is brought up to date.
        """
        if not self.hides:
            return self
        twin = self.fork()
        storm = twin._storm.anonymous
        if earlier is not None:
            earlier._load(storm, twin._packs)
            return earlier
        twin._hold(storm, twin._packs)
        # The source, the arguments in the spec and the seed could each give the truth again.
        twin._source = twin._source and twin._source.replaying(storm)
        twin.spec = twin._np_random_seed = None
        return twin

    def render(self) -> Any:
        """The latest period as it is known, as a picture or as text."""
        if self.render_mode is None:
            return None
        from .rendering import render_frame  # loads matplotlib

        return render_frame(self.scenario, self.history(), self.render_mode)

    def _set_up(self, source: StormSource, reward_scale: float, render_mode: str | None) -> None:
        """Take the source's first storm, so that the spaces and `scenario` exist before the first reset."""
        if render_mode is not None and render_mode not in (modes := self.metadata["render_modes"]):
            raise InputError(f"`render_mode` is {render_mode!r}. {suggest(render_mode, modes)}")
        self.render_mode = render_mode
        self.reward_scale = require_number("reward_scale", reward_scale, least=0)
        source.prepare_first()
        self._source: StormSource | None = source
        self._hold(source.first, (*(pack.copy() for pack in source.first.start), *self._new_packs(source)))

    def _new_packs(self, source: Any) -> tuple[Pack, ...]:
        """The packs that this kind of environment keeps beside those of the storm's `start`."""
        raise NotImplementedError

    def _hold(self, storm: Any, packs: tuple[Any, ...]) -> None:
        """Make those the episode's storm and packs. Set `arrays`, `state` and the other packs' names."""
        raise NotImplementedError

    def _load(self, storm: Any, packs: Iterable[Pack]) -> None:
        """Copy those packs into the episode's own, which stay where a batch or a policy expects them."""
        for own, new in zip(self._packs, packs, strict=False):
            own.buffer[...] = new.buffer
        if storm is not self._storm:
            self._hold(storm, self._packs)

    def _copy(self, storm: Any) -> Self:
        """An environment with copies of these packs, that plays on in that storm."""
        twin = copy.copy(self)
        twin._hold(storm, tuple([pack.copy() for pack in self._packs]))
        twin._np_random = None
        return twin

    def _draw_episode(self, seed: int | None) -> None:
        """Seed the environment, draw the next storm, and put the packs at its start."""
        if (source := self._source) is None:
            raise InputError(
                "a fork knows no other storms, and cannot be reset. Use get_state() and set_state()."
            )
        if seed is not None:
            super().reset(seed=(seed := native(seed)))
        storm = source.draw(rng := self.np_random, seed)
        self._load(storm, storm.start + self._start)
        if storm.hides:
            source.set_true_repair_times(storm, rng, self.state)

    def _seed_info(self) -> dict[str, Any]:
        return {} if self._storm.seed is None else {"storm_seed": self._storm.seed}

    def _known_repair_periods(self) -> Ints:
        return np.where(self.state.revealed, self.state.true_repair_periods, self.arrays.repair_periods)

    def _ids(self) -> Scenario:
        """A scenario that lists its items in the order of `arrays`, to give them their ids in a plan."""
        return self._storm.scenario

    def _true_state(self) -> State:
        """The state as it really is, for a plan."""
        return self.state

"""GridMend/Dispatch-v1: Dispatch-v0's rules, played on what is known of a storm."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ...core import Restriction, Scenario
from ...core.files.writing import StrPath
from ...sim.arrays import sizes_of
from ...sim.dispatch.dispatcher import NOT_BEGUN, UNDER_WAY
from ...sim.dispatch.stepping import BEGIN, STEP
from ...sim.hidden.stepping import advance_belief
from ...sim.hidden.view import EDGE, PaddedObservation, new_view
from ...sim.jit.pack import Pack
from ...sim.operator.workspace import Workspace, new_workspace
from ...sim.state import State
from ..dispatch import DispatchingEnv, Observed
from .prior import Prior
from .realisation import Realisation, realisation_of, suppose, supposed_world
from .source import WorldSource
from .world import Belief, World

REPORTED = ("applied_action", "refusal")  # the keys of `info`
_WORKSPACES_KEPT = 16  # one for each size of storm


class DispatchEnvV1(DispatchingEnv):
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
    - `preprocess`: as for Dispatch-v0, unless damage is hidden.
    - `storm_pool`, `reward_scale`, `render_mode`: as for Dispatch-v0.

    `arrays` and `state` hold nothing that is hidden.
    """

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
        preprocess: bool | Restriction = False,
        storm_pool: int | None = None,
        reward_scale: float = 1.0,
        render_mode: str | None = None,
    ) -> None:
        prior = Prior(hidden, patrols, call_in_hours, expected_faults, repair_uncertainty, travel_delay_hours)
        source = WorldSource(scenario, generator, prior, sizes, realised, realisation, preprocess, storm_pool)
        self._sizes, self._settings = source.sizes, (source.sizes, prior)
        self._workspaces: dict[tuple[int, ...], Workspace] = {}
        self._set_up(source, reward_scale, render_mode)
        self._hand_out(sorted(PaddedObservation.__annotations__), REPORTED)
        last_node, last_section = max(source.sizes.nodes - 1, 1), max(source.sizes.sections - 1, 1)
        highest = {"edge_index": last_node, "target_nodes": last_node, "node_section": last_section}
        tables = self.observation().items()
        self.observation_space = spaces.Dict(
            {key: spaces.Box(0, highest.get(key, 1), table.shape, table.dtype.type) for key, table in tables}
        )
        units, choices = self._output.action_mask.shape
        self.action_space = spaces.MultiDiscrete(np.full(units, choices))
        self._start = (self._output.copy(),)
        self._advance(BEGIN)  # so that `scenario` and the like can be read before the first reset
        self._output.status = NOT_BEGUN

    @property
    def sizes(self) -> dict[str, int]:
        """The sizes of the spaces. Give them to another environment, and it takes the same policy."""
        return self._sizes._asdict()

    @property
    def scenario(self) -> Scenario:
        """All that a policy may know: the faults found so far, and the times seen or estimated."""
        return self._world.believed_scenario(self._belief)

    @property
    def units(self) -> tuple[str | None, ...]:
        """The id of the crew or mobile source behind each entry of an action, or None for padding."""
        scenario = self._world.scenario
        crews, sources = ([unit.id for unit in units] for units in (scenario.crews, scenario.mobile_sources))
        return _padded(crews, self._sizes.crews) + _padded(sources, self._sizes.sources)

    @property
    def targets(self) -> tuple[str | None, ...]:
        """Each known fault's branch, each section's patrol point, and each site or yard; None for padding."""
        world, sizes = self._world, self._sizes
        return (
            _padded([fault.branch for fault in world.known_damage(self.arrays)], sizes.faults)
            + _padded(world.patrol_points, sizes.sections)
            + _padded(world.scenario.source_places, sizes.sites)
        )

    @property
    def untested(self) -> tuple[str, ...]:
        """The branches that may hide a fault. Any other is intact, or among the damage of `scenario`."""
        names = self._world.survey.branches
        return tuple(names[branch] for branch in np.flatnonzero(self.arrays.is_untested))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observed, dict[str, Any]]:
        """Start an episode. `seed` also chooses the scenario or generator, and is the generator's seed."""
        self._draw_episode(seed)
        self._advance(BEGIN)
        output = self._copy_output()
        return self._observation_in(output), {key: output[key] for key in REPORTED}

    def step(self, action: ArrayLike) -> tuple[Observed, float, bool, bool, dict[str, Any]]:
        """Play one period. A choice that is masked, or conflicts with another unit's, becomes "stay"."""
        self._act(action, STEP)
        output = self._copy_output()
        reward, over = float(output["reward"]) * self.reward_scale, int(output["status"]) != UNDER_WAY
        return self._observation_in(output), reward, over, False, {key: output[key] for key in REPORTED}

    def suppose(self, rng: np.random.Generator | int | None = None) -> Realisation:
        """A draw from the prior of all that is still unknown, given what has been seen, for `fork`."""
        chances = self._output.edge_features[: self.arrays.branches, EDGE.fault_chance]
        return suppose(self._world, self._belief, chances, np.random.default_rng(rng))

    def fork(self, supposed: Realisation | Mapping[str, Any] | None = None) -> Self:
        """A copy for looking ahead, which holds nothing of the real storm but what is known.

        It plays on in the `supposed` world: by default, one with no further fault or delay. It cannot be
        reset, and shares scratch memory with this environment, so use the two from one thread.
        """
        twin = self._copy(supposed_world(self._world, self._belief, supposed))
        twin._source = twin._np_random_seed = twin.spec = None
        return twin

    def realised_scenario(self) -> Scenario:
        """The storm as it really is: check plans against it, and solve it for hindsight. Not for policies."""
        return self._world.realised_scenario()

    def realisation(self) -> Realisation:
        """This episode's call-ins, repair times and delays, to store and play again. Not for policies."""
        return realisation_of(self._world)

    @property
    def _world(self) -> World:
        return self._storm if isinstance(self._storm, World) else self._storm.world

    @property
    def _belief(self) -> Belief:
        return Belief(*self._packs[:-1])

    @property
    def _most_nodes(self) -> int:
        return self._sizes.nodes

    def _stop_sharing_scratch(self) -> None:
        self._workspaces = {}
        self._use_workspace_for(self._storm)

    def _new_packs(self, source: Any) -> tuple[Pack, ...]:
        self._use_workspace_for(source.first)
        return (new_view(source.sizes),)

    def _hold(self, storm: Any, packs: tuple[Any, ...]) -> None:
        self._storm, self._packs, self._truth = storm, packs, storm.truth.copy()
        self.arrays, self.state, self.dispatcher, _, self._output = packs
        self._arguments = (*packs, self._truth, self._work)

    def _load(self, storm: Any, packs: Iterable[Pack]) -> None:
        if storm.start is not self._storm.start:  # its belief may have other sizes, and so needs new packs
            self._use_workspace_for(storm)
            self._hold(storm, (*[pack.copy() for pack in storm.start], self._output))
        elif len(storm.truth.buffer) == len(self._truth.buffer):  # a batch need not look up its address again
            self._storm, self._truth.buffer[:] = storm, storm.truth.buffer
        super()._load(storm, packs)

    def _use_workspace_for(self, storm: Any) -> None:
        key = tuple(sizes_of(storm.start.arrays).values())
        if key not in self._workspaces:
            if len(self._workspaces) == _WORKSPACES_KEPT:
                self._workspaces.clear()
            self._workspaces[key] = new_workspace(storm.start.arrays)
        self._work = self._workspaces[key]

    def _advance(self, mode: int) -> bool:
        return advance_belief(*self._arguments, mode)  # pyright: ignore[reportCallIssue]

    def _action_error(self, action: Any) -> str:
        return (
            f"the action {action!r} is not in the action space. "
            f"Give {len(self._output.action)} whole numbers from 0 to {self._output.targets}."
        )

    def _ids(self) -> Scenario:
        return self._world.scenario.model_copy(update={"damage": self._world.known_damage(self.arrays)})

    def _true_state(self) -> State:
        """A fault that was never found has been open all along, whatever its switch was told."""
        state, faults = self.state.copy(), self._storm.truth.fault_branch
        state.closed_log[:, faults[self.arrays.is_untested[faults]]] = False
        return state


def _padded(names: Sequence[str], size: int) -> tuple[str | None, ...]:
    return (*names, *[None] * (size - len(names)))

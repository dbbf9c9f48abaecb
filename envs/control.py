"""GridMend/Control-v0: the policy makes every decision of the paper."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from ..core import InputError, Plan, Scenario, load_plan
from ..core.checking.powerflow import POWER_TOLERANCE_KW
from ..core.errors import suggest
from ..core.files.writing import StrPath
from ..sim.arrays import Arrays, crew_places, sizes_of
from ..sim.control.orders import new_orders
from ..sim.control.step import play_orders
from ..sim.control.view import View, observe
from ..sim.event_view import event_sizes, observed_keys
from ..sim.forest import Forest
from ..sim.jit.pack import Pack
from .base import RecoveryEnv
from .corrections import Correction, IllegalActionError, explain

Action = dict[str, np.ndarray]
Observation = dict[str, np.ndarray]
_ACTION_KEYS = ("destination", "wait", "closed", "served", "set_point")


class ControlEnv(RecoveryEnv):
    """The policy chooses destinations, switches, pick-ups and set points. See docs/control-env.md.

    An illegal request is corrected or, with `strict`, raises IllegalActionError. The other arguments are
    those of `RecoveryEnv`.
    """

    def __init__(
        self, scenario: Scenario | StrPath | None = None, *, strict: bool = False, **settings: Any
    ) -> None:
        super().__init__(scenario, **settings)
        self.strict = strict
        self._parts = _action_parts(self.arrays)
        self._observed = observed_keys(View, self._view)
        self.action_space = spaces.Dict(list(self._parts.items()))
        self.observation_space = spaces.Dict(
            [(key, spaces.Box(0, 1, (getattr(self._view, key).size,), np.float32)) for key in self._observed]
        )

    @property
    def destinations(self) -> dict[str, tuple[str | None, ...]]:
        """For each crew and then each mobile source, the place behind each `destination`. None carries on."""
        scenario: Scenario = self._storm.scenario
        places, sites = (None, *crew_places(scenario)), (None, *scenario.source_places)
        return {crew.id: places for crew in scenario.crews} | {
            unit.id: sites for unit in scenario.mobile_sources
        }

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start at period 0, with nothing repaired or served."""
        self._draw_episode(seed)
        arrays, orders = self.arrays, self._orders
        orders.priority = np.lexsort((-arrays.value_from[0], -arrays.weight)).astype(np.int32)
        orders.earned.fill(0)
        orders.output.fill(0)
        orders.begun, orders.loads_shed = True, 0
        self._view.peak_load = max(arrays.demand_kw.max(), arrays.demand_kvar.max())
        return self.observation(), self._info(()) | self._seed_info()

    def step(self, action: Mapping[str, Any]) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Play one period. Illegal requests are corrected, or under `strict` raise IllegalActionError."""
        arrays, state = self.arrays, self.state
        self._require_running_episode()
        self._take_orders(action)
        before = self.get_state() if self.strict else None
        reward = play_orders(arrays, state, self._orders, self._tree)
        corrections = explain(self._storm.scenario, arrays, state, self._orders)
        if corrections and before:
            self.set_state(before)
            raise IllegalActionError(corrections)
        finished = state.elapsed == arrays.periods
        return self.observation(), reward * self.reward_scale, finished, False, self._info(corrections)

    def observation(self) -> Observation:
        """The present observation, as after `set_state`."""
        observe(self.arrays, self.state, self._view)
        return {key: getattr(self._view, key).flatten() for key in self._observed}

    def idle_action(self) -> Action:
        """The action that changes nothing: journeys, switches, loads and outputs carry on."""
        observation = self.observation()
        units = self.arrays.crews + self.arrays.mobile_sources
        return self._as_action(
            destination=[0] * units,
            wait=[0] * units,
            closed=observation.get("closed"),
            served=observation["served"],
            set_point=self._orders.output,
        )

    def action_for(self, plan: Plan) -> Action:
        """The action that plays the plan's coming period. Any valid plan replays under `strict`."""
        self._require_running_episode()
        scenario, t, plan = self._storm.scenario, self.state.elapsed, load_plan(plan)
        if len(plan.periods) != scenario.periods:
            raise InputError(
                f"the plan has {len(plan.periods)} periods, but {scenario.name!r} has {scenario.periods}. "
                "Is it its plan?"
            )
        period, units, destination = plan.periods[t], self.destinations.items(), []
        for unit, places in units:
            try:
                place = next(filter(None, (later.place_of(unit) for later in plan.periods[t:])), None)
                destination.append(places.index(place))
            except (KeyError, ValueError):
                raise InputError(
                    f"the plan gives {unit!r} no place that {scenario.name!r} has. Is it its plan?"
                ) from None
        closed, served = set(period.closed), set(period.served)
        outputs = (period.sources[source.id] for source in scenario.sources)
        return self._as_action(
            destination=destination,
            wait=[period.place_of(unit) is None for unit, _ in units],
            closed=~self.arrays.is_link | np.array([b.id in closed for b in scenario.network.branches], bool),
            served=[node.id in served for node in scenario.network.nodes],
            set_point=[(output.p_kw, output.q_kvar) for output in outputs],
        )

    def _new_packs(self, source: Any) -> tuple[Pack, ...]:
        storm = source.first
        sizes = sizes_of(storm.arrays) | event_sizes(storm.scenario) | {"rows": 1, "one": 1}
        return new_orders(storm.arrays), Forest(sizes), View(sizes)

    def _hold(self, storm: Any, packs: tuple[Any, ...]) -> None:
        self._storm, self._packs, self.arrays = storm, packs, storm.arrays
        self.state, self._orders, self._tree, self._view = packs

    def _as_action(self, **parts: Any) -> Action:
        return {key: np.array(parts[key], space.dtype) for key, space in self._parts.items()}

    def _require_running_episode(self) -> None:
        if not self._orders.begun or self.state.elapsed == self.arrays.periods:
            raise ResetNeeded("no episode is under way. Call reset().")

    def _take_orders(self, action: Mapping[str, Any]) -> None:
        """Copy the action to the orders. Kernels do not check indices, so a malformed one must fail here."""
        if not isinstance(action, Mapping):
            raise InputError(f"the action is a {type(action).__name__}. Give a dict, such as idle_action().")
        for key in action:
            if key not in _ACTION_KEYS:
                raise InputError(f"the action has the unknown key {key!r}. {suggest(key, self._parts)}")
        for key, space in self._parts.items():
            values = _checked(key, action.get(key), space)
            getattr(self._orders, key)[...] = values.astype(np.int32) - 1 if key == "destination" else values

    def _info(self, corrections: tuple[Correction, ...]) -> dict[str, Any]:
        orders = self._orders
        return {
            "corrections": corrections,
            "pick_up_broken": orders.loads_shed > 0,
            "output": orders.output.copy(),
        }


def _action_parts(arrays: Arrays) -> dict[str, spaces.Space[Any]]:
    """The parts of an action, without those that would be empty."""
    parts: dict[str, spaces.Space[Any]] = {}
    choices = [1 + arrays.crew_places] * arrays.crews + [1 + arrays.source_places] * arrays.mobile_sources
    if choices:
        parts |= {"destination": spaces.MultiDiscrete(choices), "wait": spaces.MultiBinary(len(choices))}
    if arrays.branches:
        parts["closed"] = spaces.MultiBinary(arrays.branches)
    parts["served"] = spaces.MultiBinary(arrays.nodes)
    if arrays.sources:  # in float64 and widened by the tolerance, so that every valid plan is in the space
        low = np.column_stack([-arrays.charge_max_kw, np.zeros(arrays.sources)]) - POWER_TOLERANCE_KW
        high = np.column_stack([arrays.p_max_kw, arrays.q_max_kvar]) + POWER_TOLERANCE_KW
        parts["set_point"] = spaces.Box(low, high, dtype=np.float64)
    return parts


def _checked(key: str, given: Any, space: spaces.Space[Any]) -> np.ndarray:
    try:
        values = np.asarray(given)
    except ValueError:  # ragged
        values = np.asarray(None)
    if values.shape != space.shape or values.dtype.kind not in "biuf":
        found = "missing" if given is None else f"{values.dtype} of shape {values.shape}"
        raise InputError(f"the action's {key!r} is {found}. Give numbers of shape {space.shape}.")
    if isinstance(space, spaces.Box):
        legal, wanted = np.isfinite(values), "a finite number"
    elif isinstance(space, spaces.MultiDiscrete):
        legal = (values >= 0) & (values < space.nvec) & (np.floor(values) == values)
        wanted = f"a whole number, from 0 and below {space.nvec[legal.argmin()]}"
    else:
        legal, wanted = values == (values != 0), "0 or 1"
    if not legal.all():
        index = int(legal.argmin())
        raise InputError(f"the action's {key!r} has {values.flat[index]} at entry {index}. Give {wanted}.")
    return values

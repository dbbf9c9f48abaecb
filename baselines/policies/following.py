"""Following a plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import History, Period, Plan, Scenario, check, load_plan
from ...core.files.writing import StrPath
from ...envs.storms import DAMAGE
from .interface import DISPATCHING
from .options import masks_by_unit


class FollowRoutes:
    """In a dispatch environment, makes the repairs and source moves of those periods."""

    def __init__(self, scenario: Scenario, periods: Sequence[Period]) -> None:
        self.periods = tuple(periods)
        self._branches = {branch.id: number for number, branch in enumerate(scenario.network.branches)}
        repairs = check(scenario, History(periods=self.periods)).outcome.repairs
        self._repairs = sorted(repairs.items(), key=lambda item: item[1].period)

    def __call__(self, observation: Any, env: Any) -> np.ndarray:
        action, masks = np.zeros(env.action_space.shape, np.int64), masks_by_unit(env)
        for number, unit in enumerate(env.units):
            if unit is None:  # padding
                continue
            if number < env.arrays.crews:  # it goes to its next repair at once, since sooner is never worse
                wanted = [fault for fault, repair in self._repairs if repair.crew == unit]
            else:  # where the plan has it now or next; a source that is held up asks again
                places = (period.place_of(unit) for period in self.periods[env.state.elapsed :])
                wanted = list(filter(None, places))[:1]
            choices = (self._choice(observation, env, number, place) for place in wanted)
            action[number] = next((choice for choice in choices if choice and masks[number][choice]), 0)
        return action

    def _choice(self, observation: Any, env: Any, unit: int, place: str) -> int:
        if not hasattr(env, "sizes"):  # Dispatch-v0
            return env.choices[unit].index(place)
        targets, faults, sections = env.targets, env.sizes["faults"], env.sizes["sections"]
        if unit >= env.arrays.crews:
            return 1 + targets.index(place, faults + sections)
        if place in targets[:faults]:
            return 1 + targets.index(place)
        # A crew cannot be sent to a fault that is still hidden, so it first patrols that fault's section.
        node = observation["edge_index"][0, self._branches[place]]
        return 1 + faults + int(observation["node_section"][node]) if sections else 0


class FollowPlan:
    """In Control-v0, every decision of a plan. In Dispatch-v0 and -v1, only its routes."""

    environments: tuple[str, ...] = ("control", *DISPATCHING)
    hindsight = True  # a plan knows all the faults

    def __init__(self, plan: Plan | StrPath) -> None:
        self.plan = load_plan(plan)

    def reset(self, env: Any, seed: int) -> None:
        scenario = env.realised_scenario()
        is_valid = check(scenario, self.plan).valid  # this also refuses another scenario's plan
        # A plan shows a repair only as a long enough stay, so read it with the times that it was made for.
        was_made_on_estimates = not is_valid and DAMAGE not in env.hides
        self._routes = FollowRoutes(env.scenario if was_made_on_estimates else scenario, self.plan.periods)

    def __call__(self, observation: Any, env: Any) -> Any:
        return env.action_for(self.plan) if hasattr(env, "action_for") else self._routes(observation, env)

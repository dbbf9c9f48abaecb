"""Policies that misbehave, for worker processes to import."""

import copy
import ctypes
import os
import pickle
import random
import re
import sys
import time
from pathlib import Path

import numpy as np

from gridmend.baselines.policies.options import masks_by_unit
from gridmend.baselines.policies.rules import Greedy


def stay(observation, env):
    print("a policy may print")
    return np.zeros(env.action_space.shape, int)


def draws_globally(observation, env):
    return [
        random.randrange(n) if random.random() < 0.5 else np.random.randint(n) for n in env.action_space.nvec
    ]


def goes_through_a_set(observation, env):
    order = list({f"choice {number}" for number in range(3)})
    return [int(order[unit % 3][-1]) % n for unit, n in enumerate(env.action_space.nvec)]


def _failing(fault):
    """Fails on the first storm only."""

    def policy(observation, env):
        return fault(env) if env.scenario.name == "storm-000" else stay(observation, env)

    return policy


raises = _failing(lambda env: 1 / 0)
exits = _failing(lambda env: sys.exit("enough"))
reads_input = _failing(lambda env: input())
hangs_holding_the_lock = _failing(lambda env: re.match("(a+)+$", "a" * 60 + "b"))
crashes = _failing(lambda env: ctypes.string_at(0))
vanishes = _failing(lambda env: os._exit(7))
returns_none = _failing(lambda env: None)
returns_nan = _failing(lambda env: np.full(env.action_space.shape, np.nan))
returns_too_much = _failing(lambda env: env.action_space.nvec)
steps_by_itself = _failing(lambda env: env.step(stay(None, env)))


class Logged:
    """Random, slow, and notes in $EPISODE_LOG each episode that it begins."""

    def reset(self, env, seed):
        with Path(os.environ["EPISODE_LOG"]).open("a") as log:
            log.write(f"{env.scenario.name} {os.getppid()}\n")
        time.sleep(0.15)

    def __call__(self, observation, env):
        return env.action_space.sample()


class LooksAhead:
    """Tries each choice of the first unit in a copy of the environment that it kept at `reset`."""

    def __init__(self, how):
        self.how = how

    def reset(self, env, seed):
        self.env, self.base = env, Greedy()

    def __call__(self, observation, _):
        best = np.array(self.base(observation, self.env))
        choices = np.flatnonzero(masks_by_unit(self.env)[0])[:4]
        best[0] = max(choices, key=lambda choice: self._return([choice, *best[1:]]))
        return best

    def _return(self, action):
        env, before = self.env, self.env.get_state()
        twin = COPIES[self.how](env)
        observation, _, over, _, _ = twin.step(action)
        while not over:
            observation, _, over, _, _ = twin.step(self.base(observation, twin))
        earned = twin.state.total_reward
        env.set_state(before)
        return earned


COPIES = {
    "fork": lambda env: env.fork(),
    "deepcopy": copy.deepcopy,
    "pickle": lambda env: pickle.loads(pickle.dumps(env)),
    "snapshot": lambda env: env,
}

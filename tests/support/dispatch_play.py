"""Whole episodes of Dispatch-v0."""

import numpy as np

from gridmend.core import check, parse_scenario

ID = "gridmend.envs:GridMend/Dispatch-v0"


def random_action(env, rng, masked=True):
    """Each unit stays with probability 1/2, or else takes any choice, or any allowed one."""
    masks = np.split(env.action_masks(), np.cumsum(env.action_space.nvec)[:-1])
    options = [np.flatnonzero(mask | (not masked)) for mask in masks]
    return np.array([choices[int(rng.random() * len(choices))] * (rng.random() < 0.5) for choices in options])


def play_on(env, rng, masked=True):
    """Play random actions to the end. Returns the result of every step."""
    steps = []
    while not steps or not steps[-1][2]:
        steps.append(env.step(random_action(env, rng, masked)))
    return steps


def random_return(env, seed, masked=True):
    env.reset(seed=seed)
    return sum(step[1] for step in play_on(env, np.random.default_rng(seed), masked))


def action(env, **destinations):
    """The action that sends the named units to those branches or nodes."""
    return [
        choices.index(destinations.get(unit)) for unit, choices in zip(env.units, env.choices, strict=True)
    ]


def allowed(env, unit):
    """The destinations that the mask leaves a unit."""
    number = env.units.index(unit)
    first = sum(env.action_space.nvec[:number])
    choices = env.choices[number]
    return [place for place, free in zip(choices[1:], env.action_masks()[first + 1 :], strict=False) if free]


def started(kind, document, **settings):
    env = kind(parse_scenario(document), **settings)
    env.reset(seed=0)
    return env


def finished(env, **destinations):
    """The valid plan in which those orders are given now, and no others follow."""
    while not env.step(action(env, **destinations))[2]:
        destinations = {}
    assert check(env.realised_scenario(), env.plan()).violations == ()
    return env.plan()

"""Tiny storms for Dispatch-v1, and all that a policy can see of an episode."""

import random
import warnings

import numpy as np

from gridmend.core import InputWarning, parse_scenario
from support.tiny_events import EVENT_VARIANTS
from support.tiny_scenarios import _travel, tiny_document

ID = "gridmend.envs:GridMend/Dispatch-v1"
UNCERTAIN = {"hidden": True, "call_in_hours": 3, "repair_uncertainty": 0.6, "travel_delay_hours": 0.4}


def parsed(document):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return parse_scenario(document)


def tiny_event(seed):
    """A document with any of the rules of real events, and with travel times to every branch."""
    rng, document = random.Random(seed), tiny_document(seed)
    EVENT_VARIANTS[seed % len(EVENT_VARIANTS)](document, rng)
    branches = [branch["id"] for branch in document["network"]["branches"]]
    document["travel"]["crews"] = _travel(rng, document["depots"] + branches)
    return document


def chain(damage, nodes=20, periods=10, switches=(), **more):
    """Nodes 0, 1, ... in a row from the substation, where branch `bN` feeds node N. Every journey takes a
    period. Twenty nodes without switches make the sections 0-3, 4-11 and 12-19."""
    branches = [
        {
            "id": f"b{n}",
            "from": str(n - 1),
            "to": str(n),
            "r_ohm": 0.01,
            "x_ohm": 0.01,
            "switch": n in switches,
        }
        for n in range(1, nodes)
    ]
    places = ["D", *(branch["id"] for branch in branches)]
    loads = [{"id": str(n), "p_kw": 10 * bool(n)} for n in range(nodes)]
    document = {
        "format": 2,
        "periods": periods,
        "period_hours": 1,
        "travel_penalty": 1,
        "network": {
            "base_kv": 12,
            "v_min": 0.9,
            "v_max": 1.1,
            "substations": [{"node": "0"}],
            "nodes": loads,
            "branches": branches,
        },
        "damage": [{"branch": branch, "repair_periods": 2} for branch in damage],
        "depots": ["D"],
        "crews": [{"id": "RC", "depot": "D", "capacity": 9}],
        "travel": {"crews": {a: {b: 1 for b in places if b != a} for a in places}},
    }
    document["travel"]["sources"] = more.pop("source_travel", {})
    return parsed(document | more)


def random_action(env, rng, masked=True):
    """Each unit stays with probability 1/3, or else takes any choice, or any allowed one."""
    options = [np.flatnonzero(mask | (not masked)) for mask in env.observation()["action_mask"]]
    return np.array(
        [choices[int(rng.random() * len(choices))] * (rng.random() < 2 / 3) for choices in options]
    )


def play_on(env, rng, masked=True):
    """Play random actions to the end. Returns the result of every step."""
    steps = []
    while not steps or not steps[-1][2]:
        steps.append(env.step(random_action(env, rng, masked)))
    return steps


def all_that_shows(env):
    """Everything that a policy may read or work out, its look-ahead included."""
    shown = {
        "spaces": repr((env.observation_space, env.action_space, env.sizes)),
        "observation": env.observation(),
        "names": repr((env.units, env.targets, env.untested)),
        "scenario": env.scenario.model_dump_json(),
        "history": env.history().model_dump_json(),
        "arrays": env.arrays.buffer.copy(),
        "preview": env.preview(),
        "supposed": env.suppose(1).model_dump_json(),
    }
    for name, supposed in (("fork", None), ("sampled fork", env.suppose(2))):
        twin = env.fork(supposed)
        if twin.state.elapsed < twin.arrays.periods:
            steps = play_on(twin, np.random.default_rng(0))
            shown[name] = steps, twin.realised_scenario().model_dump_json(), twin.plan().model_dump_json()
    return shown

"""Plays seeded episodes of every environment, and prints a digest of all that each one shows.

Run it with `compiled`, `interpreted`, or the number of array reads after which each environment is to switch
from the one to the other; and then with the number of seeds for each kind of scenario.
"""

import hashlib
import math
import sys
import warnings

import gymnasium
import numpy as np

from gridmend.core import InputWarning, StormGenerator
from gridmend.sim.jit import interpreting
from gridmend.sim.jit.kernel_cache import KernelCache
from support import tiny_events, tiny_variants
from support.unbalanced import unbalanced_storm

VARIANTS = (
    tiny_variants.meshed,
    tiny_variants.rescaled,
    tiny_variants.regulated,
    tiny_events.eventful,
    tiny_events.eventful_with_phases,
    tiny_events.with_reserve,
    tiny_events.like_a_real_event,
)
HIDDEN = {"hidden": True, "call_in_hours": 1.5, "repair_uncertainty": 0.5, "travel_delay_hours": 0.3}
ENVIRONMENTS = (
    ("Dispatch-v0", {"repair_uncertainty": 0.5}, 0),
    ("Dispatch-v1", HIDDEN, 0),
    ("Control-v0", {}, 0),
    ("Dispatch-v0", {}, 3),
    ("Dispatch-v1", HIDDEN, 3),
)


def scenarios(seeds):
    yield "lei-33"
    for seed in range(seeds):
        yield from (tiny_variants.tiny_variant(variant, seed) for variant in VARIANTS)
        if seed % 4 == 0:
            yield unbalanced_storm(seed)
            yield StormGenerator("ieee33", 5, periods=8)


def exactly(value):
    """With its type, and every bit of every number."""
    if isinstance(value, dict):
        return [(key, exactly(item)) for key, item in value.items()]
    if isinstance(value, tuple | list) or getattr(value, "dtype", None) == np.object_:
        return [exactly(item) for item in value]
    return (value.dtype.str, value.tobytes()) if isinstance(value, np.ndarray) else repr(value)


def episode(name, settings, batch, scenario, seed):
    env_id = f"gridmend.envs:GridMend/{name}"
    if isinstance(scenario, StormGenerator):
        settings = settings | {"generator": scenario}
    else:  # a fixed scenario has no travel times to patrol points
        settings = settings | {"scenario": scenario} | ({"patrols": False} if settings is HIDDEN else {})
    if batch:
        env = gymnasium.make_vec(env_id, batch, **settings)
    else:
        env = gymnasium.make(env_id, disable_env_checker=True, **settings).unwrapped
    env.action_space.seed(seed)
    shown = [exactly(env.reset(seed=seed))]
    while True:
        outcome = env.step(env.action_space.sample())
        shown.append(exactly(outcome))
        if np.all(outcome[2]):
            return shown if batch else [*shown, env.plan().model_dump_json()]


def main(mode, seeds):
    warnings.simplefilter("error")  # NumPy would warn of an overflow or a division by zero
    warnings.simplefilter("ignore", InputWarning)
    KernelCache.holds = lambda *_: False
    if mode == "interpreted":
        KernelCache.load_overload = None  # so that turning to compiled code fails
    for name, settings, batch in ENVIRONMENTS:
        interpreting.reads_left = float({"compiled": 0, "interpreted": math.inf}.get(mode, mode))
        for seed, scenario in enumerate(scenarios(1 if batch else int(seeds))):
            shown = episode(name, settings, batch, scenario, seed)
            print(name, batch, seed, hashlib.sha256(repr(shown).encode()).hexdigest())
            assert not mode.isdigit() or interpreting.reads_left <= 0, "the first episode did not switch"


if __name__ == "__main__":
    main(*sys.argv[1:])

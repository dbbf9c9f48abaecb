"""Playing many episodes in workers, so that a stopped run resumes. Benchmarks and studies both do this."""

import platform
from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any, NamedTuple, TypeVar

from ...core import Scenario
from ...core.runtime.worker import set_timeout
from ...sim.jit.compiling import compiling_now
from ..episode import Episode, run_episode, seed_globally
from ..metrics import Metrics
from ..policies.interface import Policy
from .journal import Journal
from .packed_policy import PackedPolicy
from .workers.execution import Execution
from .workers.pool import Failure, Job

Entry = TypeVar("Entry", bound=Metrics)

_PACKAGES = ("gridmend", "gymnasium", "numba", "numpy", "ortools")
_LOADING_S = 60.0  # allowed beyond the timeout for importing a policy and its libraries

_compiled: set[tuple[str, type]] = set()  # in a worker: the environments and policies that it has warmed up


class EpisodeKey(NamedTuple):
    """Which episode of a run. `row` is its policy or variant. Progress leaves out a yardstick's episodes."""

    row: str
    storm: str
    seed: int
    is_yardstick: bool = False


class Player(NamedTuple):
    """A policy as a worker gets it, its kind of environment, and the longest that a decision may take."""

    packed: PackedPolicy
    env: str
    timeout_s: float

    def play(self, scenario: Scenario, settings: Mapping[str, Any], seed: int) -> tuple[Episode, Policy]:
        """This runs in a worker. It returns the episode, and the policy as the episode left it."""
        set_timeout(self.timeout_s + _LOADING_S)
        seed_globally(seed, settings)
        policy = self.packed.open()
        set_timeout(None)
        warm_up = getattr(policy, "_warm_up", None)
        if (kind := (self.env, type(policy) if warm_up else object)) not in _compiled:
            # Compile first, so that it counts neither as the policy's time nor as a hang.
            with compiling_now():
                run_episode(scenario, "idle", env=self.env, **settings)
            if warm_up:
                warm_up()
            _compiled.add(kind)
        limit_s = self.timeout_s + getattr(policy, "time_limit_s", 0.0)
        # Seed again, because importing the policy may draw numbers, but only in a worker's first episode.
        seed_globally(seed, settings)
        episode = run_episode(
            scenario, policy, env=self.env, seed=seed, on_decision=lambda: set_timeout(limit_s), **settings
        )
        set_timeout(None)
        return episode, policy


def versions_of_run() -> dict[str, str]:
    """Those of Python, and of the packages on which a score can depend."""
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def play_all(
    work: Mapping[EpisodeKey, Job],
    journal: Journal[Entry],
    execution: Execution,
    inspect: Callable[[EpisodeKey, Entry], None] = lambda key, entry: None,
) -> dict[EpisodeKey, Entry]:
    """The result of every episode. Those that the journal lacks are played, in order, and recorded in it."""
    recorded = journal.resume()
    played = {key: recorded[text] for key in work if (text := repr(tuple(key))) in recorded}
    for key, entry in played.items():
        inspect(key, entry)
    pending = [key for key in work if key not in played]
    resumed = sum(not key.is_yardstick for key in played)
    uncounted = {index for index, key in enumerate(pending) if key.is_yardstick}
    with execution.run("episodes", [work[key] for key in pending], resumed, uncounted) as finished:
        for index, result in finished:
            key = pending[index]
            entry = (
                journal.kind(status="failed", cause=result.cause) if isinstance(result, Failure) else result
            )
            inspect(key, entry)
            journal.record(repr(tuple(key)), entry)
            played[key] = entry
    return played

"""One episode of a benchmark, as a worker process plays it."""

from dataclasses import dataclass

from ...core import InputError
from ...core.runtime.worker import set_timeout
from ..episode import run_episode, seed_globally
from ..metrics import Metrics
from .cache import content_digest
from .packed_policy import PackedPolicy
from .suite import Storm

_LOADING_S = 60.0  # for importing a policy and its libraries, beyond the timeout

_warm: set[tuple[str, type]] = set()


@dataclass(frozen=True)
class EpisodeJob:
    """One policy on one storm. It carries no reference, so the policy's process never holds one."""

    packed: PackedPolicy
    env: str
    storm: Storm
    seed: int
    timeout_s: float

    def __call__(self) -> Metrics:
        set_timeout(self.timeout_s + _LOADING_S)
        seed_globally(self.seed)
        policy = self.packed.open()
        set_timeout(None)
        scenario, settings = self.storm.as_played()
        warm_up = getattr(policy, "_warm_up", None)
        if (kind := (self.env, type(policy) if warm_up else object)) not in _warm:
            # Compiling is not the policy's time, and must not count as a hang.
            run_episode(scenario, "idle", env=self.env, **settings)
            if warm_up:
                warm_up()
            _warm.add(kind)
        limit_s = self.timeout_s + getattr(policy, "time_limit_s", 0.0)
        seed_globally(self.seed)  # again, because only a process's first episode imports the policy's module
        episode = run_episode(
            scenario,
            policy,
            env=self.env,
            seed=self.seed,
            on_decision=lambda: set_timeout(limit_s),
            **settings,
        )
        if self.storm.settings and content_digest(episode.scenario) != content_digest(self.storm.scenario):
            raise InputError("its settings give another storm than its reference is for. Restore its files.")
        return episode.metrics

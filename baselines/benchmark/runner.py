"""Playing policies on a suite and scoring them."""

import os
import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from ...core import InputError, Plan, Scenario, check
from ...core.errors import suggest
from ...core.files.writing import StrPath
from ...core.loading import CONFIGS
from ...core.model.plan import travel_cost
from ...core.runtime.arguments import require_count, require_number
from ..metrics import OBSERVED
from ..policies.following import FollowPlan
from ..policies.interface import environment_for, has_hindsight
from ..policies.registry import load_policy, name_of
from ..settings import only_pads
from .cache import content_digest, digest
from .journal import Journal
from .packed_policy import PackedPolicy
from .playing import EpisodeKey, Player, play_all, versions_of_run
from .references import BoundExceededError, references_of
from .scoring.played import Played
from .scoring.results import Results
from .scoring.rounding import exceeds
from .scoring.scores import FLOOR, IDLE, REFERENCE, SEED_STRIDE, Score, SuiteInfo
from .scoring.statistics import BOOTSTRAP_SEED, RESAMPLES
from .scoring.tabled import Outputs, require_outputs, save_run
from .suite import Storm, Suite, load_suite
from .workers.execution import Execution, Progress
from .workers.pool import Job

_YARDSTICK_TIMEOUT_S = 60.0  # at least, whatever the policies are given


def bench(
    suite: StrPath | Suite,
    policies: Any,
    *,
    env: str | None = None,
    seed: int = 0,
    seeds: int = 1,
    storms: int | None = None,
    against: str | None = None,
    timeout_s: float = 60.0,
    reference_time_limit_s: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    output: Outputs = (),
    on_progress: Callable[[Progress], None] | None = None,
) -> Results:
    """Score policies against a suite's reference plans.

    - `suite`: anything that `load_suite` takes.
    - `policies`: anything that `load_policy` takes, a list of those, or a mapping by name.
    - `env`: "dispatch", "dispatch-v1" or "control". By default each policy's preferred one. A suite that
      hides damage or delays is played in "dispatch-v1".
    - `seed`, `seeds`: the first seed, and the number of episodes for each storm.
    - `storms`: play only the first so many storms.
    - `against`: the policy that the others are compared with. By default the first.
    - `timeout_s`: the time after which one decision counts as a hang.
    - `reference_time_limit_s`: the solver's time for each storm that has no reference yet.
    - `jobs`: the number of worker processes. By default one for each core.
    - `scheduler`: the address of a Dask scheduler, to run on its cluster instead.
    - `resume`: reuse the finished episodes of an interrupted run with the same settings.
    - `output`: one or more files to save, as for `Results.save`.
    - `on_progress`: called with a `Progress` as jobs finish.

    Raises BoundExceededError if a valid plan beats a bound. If an output cannot be written, the others still
    are, and a NotSavedError carries the results as its `result`.
    """
    outputs = require_outputs(output)
    require_number("timeout_s", timeout_s, least=0.001)
    run_seeds = range(require_count("seed", seed, least=0), seed + require_count("seeds", seeds))
    suite = whole = load_suite(suite)
    needs_v1 = any(storm.settings for storm in suite.storms)
    is_known = all(only_pads(storm.settings or {}) for storm in suite.storms)
    given = _by_name(policies)
    loaded = {name: load_policy(policy) for name, policy in given.items()}
    packed = {name: PackedPolicy.of(given[name], policy, name) for name, policy in loaded.items()}
    environments = {name: environment_for(loaded[name], env, name, needs_v1, is_known) for name in given}
    against = against or next(iter(given))
    if against not in given:
        raise InputError(f"`against` is {against!r}, which is not being run. {suggest(against, given)}")
    if storms is not None:
        suite = replace(suite, storms=suite.storms[: require_count("storms", storms)])
    execution = Execution(jobs, scheduler, on_progress)
    verified: dict[str, Played] = {}
    references = references_of(suite, execution, reference_time_limit_s, verified)

    def yardstick(policy: Any, needs_v1: bool) -> Player:
        kind = environment_for(policy, "dispatch", "a yardstick", needs_v1)
        return Player(PackedPolicy(pickle.dumps(policy), (), {}), kind, max(timeout_s, _YARDSTICK_TIMEOUT_S))

    idle, work = yardstick(load_policy("idle"), needs_v1), dict[EpisodeKey, Job]()
    for index, storm in enumerate(suite.storms):
        work[EpisodeKey(IDLE, storm.name, index, True)] = partial(_play, storm, idle, index)
        for name, run_seed in product(given, run_seeds):
            key = EpisodeKey(name, storm.name, run_seed * SEED_STRIDE + index)
            work[key] = partial(_play, storm, Player(packed[name], environments[name], timeout_s), key.seed)
    # These come last, so that no worker holds a reference while a policy is still to play there.
    for index, storm in enumerate(suite.storms):
        follower = yardstick(FollowPlan(references[storm.name]), False)
        in_hindsight = Storm(storm.name, storm.scenario)
        work[EpisodeKey(FLOOR, storm.name, index, True)] = partial(_play, in_hindsight, follower, index)
    versions, info = versions_of_run(), describe_suite(whole, len(suite.storms), references)
    digests = {name: policy.digest for name, policy in packed.items()}
    earned = [plan.objective for plan in references.values()]
    run = [info.digest, digests, environments, list(run_seeds), timeout_s, versions, earned]
    journal = Journal(digest(run), Played)
    if not resume:
        journal.discard()
    scenarios = {storm.name: storm.scenario for storm in suite.storms}
    played = play_all(work, journal, execution, partial(_require_sound, scenarios, references))

    scorers, reference_scores = {}, []
    for index, (name, scenario) in enumerate(scenarios.items()):
        plan, idle_objective = references[name], played[EpisodeKey(IDLE, name, index, True)].objective
        scorers[name] = score = scorer(name, scenario, plan, idle_objective or 0.0)
        own = verified.get(name) or Played.checked(scenario, plan, check(scenario, plan))
        reference_scores.append(score(own, REFERENCE, seed=0))

    def scores_of(*rows: str, is_yardstick: bool = False) -> tuple[Score, ...]:
        keys = (key for row in rows for key in work if (key.row, key.is_yardstick) == (row, is_yardstick))
        return tuple(scorers[key.storm](played[key], key.row, seed=key.seed) for key in keys)

    settings = {
        "seeds": list(run_seeds),
        "environments": environments,
        "hindsight": [name for name, policy in loaded.items() if info.hindsight and has_hindsight(policy)],
        "against": against,
        "timeout_s": timeout_s,
        "bootstrap": {"resamples": RESAMPLES, "seed": BOOTSTRAP_SEED},
    }
    results = Results(
        suite=info,
        settings=settings,
        versions=versions,
        episodes=scores_of(*given),
        references=tuple(reference_scores),
        yardsticks=scores_of(IDLE, FLOOR, is_yardstick=True),
    )
    save_run(results, outputs, journal)
    return results


def describe_suite(suite: Suite, storms: int, references: Mapping[str, Plan]) -> SuiteInfo:
    """What results say of a suite whose first so many `storms` were played."""
    played, path = replace(suite, storms=suite.storms[:storms]), None
    with suppress(ValueError):  # Windows has no path from one drive to another
        path = None if suite.folder.is_relative_to(CONFIGS) else os.path.relpath(suite.folder)
    return SuiteInfo(
        name=suite.name,
        version=suite.manifest.version if suite.manifest else None,
        digest=played.digest,
        storms=len(played.storms),
        left_out=len(suite.storms) - len(played.storms),
        proven=sum(plan.status == "optimal" for plan in references.values()),
        hindsight=any(storm.estimate or storm.settings for storm in played.storms),
        path=path and path.replace(os.sep, "/"),
    )


def scorer(storm: str, scenario: Scenario, reference: Plan, idle_objective: float) -> Callable[..., Score]:
    """`Score.of` for the episodes of one storm."""
    scale = {"cost": travel_cost(scenario, reference), "demand_worth": scenario.demand_worth()}
    return partial(Score.of, storm=storm, reference=reference, idle=idle_objective, **scale)


def _by_name(policies: Any) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        named = {str(name): policy for name, policy in policies.items()}
    else:
        named = {}
        for policy in policies if isinstance(policies, list | tuple) else [policies]:
            if (name := name_of(policy)) in named:
                raise InputError(
                    f"two policies are called {name!r}. Give each once, or from Python a mapping by name."
                )
            named[name] = policy
    if not named:
        raise InputError("there is no policy to run. Give one, such as 'greedy'.")
    return named


def _require_sound(
    scenarios: Mapping[str, Scenario], references: Mapping[str, Plan], key: EpisodeKey, played: Played
) -> None:
    """Stop the run at once if an episode shows that no score could be trusted."""
    if played.status != "ok" or played.objective is None:
        if key.is_yardstick and key.row == IDLE:
            raise InputError(f"{key.storm}: cannot be played even by doing nothing: {played.cause}")
        return
    bound = references[key.storm].bound
    if exceeds(played.objective, bound, scenarios[key.storm].travel_penalty * (played.travel_periods or 0)):
        raise BoundExceededError(
            f"{key.row} earned {played.objective} on {key.storm} (seed {key.seed}) with a valid plan, above "
            f"the bound of {bound}. The bound or the checker is wrong, so no result is given. "
            "Please report this."
        )


def _play(storm: Storm, player: Player, seed: int) -> Played:
    """This runs in a worker."""
    episode, _ = player.play(*storm.as_played(), seed)
    if storm.settings and content_digest(episode.scenario) != content_digest(storm.scenario):
        raise InputError("its settings give another storm than its reference is for. Restore its files.")
    observed = episode.metrics.model_dump(include=OBSERVED)
    return Played.checked(episode.scenario, episode.plan, episode.result, **observed)

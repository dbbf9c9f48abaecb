"""Playing policies on a suite and scoring them."""

import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from itertools import product
from os import PathLike
from typing import Any, NamedTuple

from ...core import InputError, Plan, Scenario, check
from ...core.errors import suggest
from ...core.files.writing import StrPath, try_saving
from ...core.model.plan import travel_cost
from ...core.runtime.arguments import require_count, require_number
from ...core.runtime.worker import set_timeout
from ...sim.jit.compiling import compiling_now
from ..episode import run_episode, seed_globally
from ..metrics import Metrics, measure
from ..policies.interface import environment_for, has_hindsight
from ..policies.registry import load_policy, name_of
from ..settings import only_pads
from .cache import content_digest, digest
from .journal import Journal
from .packed_policy import PackedPolicy
from .references import BoundExceededError, references_of
from .saving import NotSavedError
from .scoring.results import Results, format_of
from .scoring.rounding import exceeds
from .scoring.scores import Score, SuiteInfo
from .scoring.statistics import BOOTSTRAP_SEED, RESAMPLES
from .suite import Storm, Suite, load_suite
from .workers.execution import Execution, Progress
from .workers.pool import Failure, Job

_SEED_STRIDE = 10_000  # gives each storm its own seed, so that the storms' scores are independent
_PACKAGES = ("gridmend", "gymnasium", "numba", "numpy", "ortools")
_LOADING_S = 60.0  # allowed beyond the timeout for importing a policy and its libraries

_compiled: set[tuple[str, type]] = set()  # in a worker: the environments and policies that it has warmed up


class _EpisodeKey(NamedTuple):
    policy: str | None  # None for the episode of doing nothing, from which the gain is measured
    storm: str
    seed: int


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
    output: StrPath | Sequence[StrPath] = (),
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
    outputs = [output] if isinstance(output, str | PathLike) else list(output or ())
    for path in outputs:
        format_of(path)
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
    verified: dict[str, Metrics] = {}
    references = references_of(suite, execution, reference_time_limit_s, verified)

    idle = load_policy("idle")
    idle_player = PackedPolicy.of("idle", idle, "idle"), environment_for(idle, "dispatch", "idle", needs_v1)
    work: dict[_EpisodeKey, Job] = {}
    for index, storm in enumerate(suite.storms):
        play = partial(_play_episode, storm)
        work[_EpisodeKey(None, storm.name, index)] = partial(play, *idle_player, index, max(timeout_s, 60.0))
        for name, run_seed in product(given, run_seeds):
            key = _EpisodeKey(name, storm.name, run_seed * _SEED_STRIDE + index)
            work[key] = partial(play, packed[name], environments[name], key.seed, timeout_s)
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    info = SuiteInfo(
        name=suite.name,
        version=suite.manifest.version if suite.manifest else None,
        digest=suite.digest,
        storms=len(suite.storms),
        left_out=len(whole.storms) - len(suite.storms),
        proven=sum(plan.status == "optimal" for plan in references.values()),
        hindsight=any(storm.estimate or storm.settings for storm in suite.storms),
    )
    digests = {name: policy.digest for name, policy in packed.items()}
    journal = Journal(digest([info.digest, digests, environments, list(run_seeds), timeout_s, versions]))
    if not resume:
        journal.discard()
    scenarios = {storm.name: storm.scenario for storm in suite.storms}
    measured = _play_all(work, journal, execution, partial(_require_sound, scenarios, references))

    episodes, reference_scores = [], []
    for index, storm in enumerate(suite.storms):
        scenario, plan = storm.scenario, references[storm.name]
        idle_objective = measured[_EpisodeKey(None, storm.name, index)].objective or 0.0
        scale = {"cost": travel_cost(scenario, plan), "demand_worth": scenario.demand_worth()}
        score = partial(Score.of, storm=storm.name, reference=plan, idle=idle_objective, **scale)
        metrics = verified.get(storm.name) or measure(scenario, plan, check(scenario, plan))
        reference_scores.append(score(metrics, "(reference)", seed=0))
        for name, run_seed in product(given, run_seeds):
            key = _EpisodeKey(name, storm.name, run_seed * _SEED_STRIDE + index)
            episodes.append(score(measured[key], name, seed=key.seed))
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
        episodes=tuple(score for name in given for score in episodes if score.policy == name),
        references=tuple(reference_scores),
    )
    if errors := {path: error for path in outputs if (error := try_saving(results.save, path))}:
        kept = "The episodes are kept: the same run, with any outputs, saves them without playing again."
        unsaved = NotSavedError.of(errors, results, kept if journal.is_complete else "")
        unsaved.add_note(str(results))  # for a script that does not catch it
        raise unsaved
    journal.discard()  # a policy may read files that change, so a finished run is never reused
    return results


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


def _play_all(
    work: Mapping[_EpisodeKey, Job],
    journal: Journal[Metrics],
    execution: Execution,
    verify: Callable[[_EpisodeKey, Metrics], None],
) -> dict[_EpisodeKey, Metrics]:
    """The measures of every episode. Those that the journal lacks are played, and recorded in it."""
    recorded = journal.resume()
    measured = {key: recorded[text] for key in work if (text := repr(tuple(key))) in recorded}
    for key, metrics in measured.items():
        verify(key, metrics)
    pending = [key for key in work if key not in measured]
    resumed = sum(key.policy is not None for key in measured)
    idle_jobs = {index for index, key in enumerate(pending) if key.policy is None}
    with execution.run("episodes", [work[key] for key in pending], resumed, idle_jobs) as finished:
        for index, result in finished:
            key = pending[index]
            metrics = Metrics(status="failed", cause=result.cause) if isinstance(result, Failure) else result
            verify(key, metrics)
            journal.record(repr(tuple(key)), metrics)
            measured[key] = metrics
    return measured


def _require_sound(
    scenarios: Mapping[str, Scenario], references: Mapping[str, Plan], key: _EpisodeKey, metrics: Metrics
) -> None:
    """Stop the run at once if an episode shows that no score could be trusted."""
    if metrics.status != "ok" or metrics.objective is None:
        if key.policy is None:
            raise InputError(f"{key.storm}: cannot be played even by doing nothing: {metrics.cause}")
        return
    bound = references[key.storm].bound
    if exceeds(metrics.objective, bound, scenarios[key.storm].travel_penalty * (metrics.travel_periods or 0)):
        raise BoundExceededError(
            f"{key.policy or 'idle'} earned {metrics.objective} on {key.storm} (seed {key.seed}) with a "
            f"valid plan, above the bound of {bound}. The bound or the checker is wrong, so no result is "
            "given. Please report this."
        )


def _play_episode(storm: Storm, packed: PackedPolicy, env: str, seed: int, timeout_s: float) -> Metrics:
    """This runs in a worker. The reference is not sent there, so the policy cannot find it."""
    set_timeout(timeout_s + _LOADING_S)
    scenario, settings = storm.as_played()
    seed_globally(seed, settings)
    policy = packed.open()
    set_timeout(None)
    warm_up = getattr(policy, "_warm_up", None)
    if (kind := (env, type(policy) if warm_up else object)) not in _compiled:
        # Compile first, so that it counts neither as the policy's time nor as a hang.
        with compiling_now():
            run_episode(scenario, "idle", env=env, **settings)
        if warm_up:
            warm_up()
        _compiled.add(kind)
    restart_timeout = partial(set_timeout, timeout_s + getattr(policy, "time_limit_s", 0.0))
    # Seed again, because importing the policy may draw numbers, but only in a worker's first episode.
    seed_globally(seed, settings)
    episode = run_episode(scenario, policy, env=env, seed=seed, on_decision=restart_timeout, **settings)
    if storm.settings and content_digest(episode.scenario) != content_digest(storm.scenario):
        raise InputError("its settings give another storm than its reference is for. Restore its files.")
    return episode.metrics

"""Playing policies on a suite and scoring them."""

import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from os import PathLike
from typing import Any

from ...core import InputError, Plan, Scenario, check
from ...core.errors import suggest
from ...core.files.writing import StrPath, try_saving
from ...core.model.plan import travel_cost
from ...core.runtime.arguments import require_count, require_number
from ..metrics import Metrics, measure
from ..policies.interface import Policy, environment_for, has_hindsight
from ..policies.registry import load_policy, name_of
from .cache import digest
from .episode_job import EpisodeJob
from .journal import Journal
from .packed_policy import PackedPolicy
from .references import BoundExceededError, references_of
from .saving import NotSavedError
from .scoring.results import Results, format_of
from .scoring.rounding import exceeds
from .scoring.scores import Score, SuiteInfo
from .scoring.statistics import BOOTSTRAP_SEED, RESAMPLES
from .suite import Suite, load_suite
from .workers.execution import Execution, Progress
from .workers.pool import Failure

_SEED_STRIDE = 10_000  # gives each storm its own seed, so that the storms' scores are independent
_PACKAGES = ("gridmend", "gymnasium", "numba", "numpy", "ortools")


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
    hides = any(storm.settings for storm in suite.storms)
    loaded = {name: (given, load_policy(given)) for name, given in _by_name(policies).items()}
    players = {name: _pack(*pair, env, name, hides) for name, pair in loaded.items()}
    against = against or next(iter(players))
    if against not in players:
        raise InputError(f"`against` is {against!r}, which is not being run. {suggest(against, players)}")
    if storms is not None:
        suite = replace(suite, storms=suite.storms[: require_count("storms", storms)])
    execution = Execution(jobs, scheduler, on_progress)
    references = references_of(suite, execution, reference_time_limit_s)

    doing_nothing = _pack("idle", load_policy("idle"), "dispatch", "idle", hides)
    work: dict[tuple[str | None, str, int], EpisodeJob] = {}
    for index, storm in enumerate(suite.storms):
        work[None, storm.name, 0] = EpisodeJob(*doing_nothing, storm, index, max(timeout_s, 60.0))
        for name, player in players.items():
            for own_seed in (run_seed * _SEED_STRIDE + index for run_seed in run_seeds):
                work[name, storm.name, own_seed] = EpisodeJob(*player, storm, own_seed, timeout_s)
    info = _describe(suite, whole, references)
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    identities = {name: [packed.digest, kind] for name, (packed, kind) in players.items()}
    journal = Journal(digest([info.digest, identities, list(run_seeds), timeout_s, versions]))
    if not resume:
        journal.discard()
    measured = _play(work, references, journal, execution)

    scorers = {
        storm.name: partial(
            Score.of,
            storm=storm.name,
            reference=references[storm.name],
            idle=_idle_objective(measured[None, storm.name, 0], storm.name),
            cost=travel_cost(storm.scenario, references[storm.name]),
            demand_worth=storm.scenario.demand_worth(),
        )
        for storm in suite.storms
    }
    results = Results(
        suite=info,
        settings={
            "seeds": list(run_seeds),
            "environments": {name: kind for name, (_, kind) in players.items()},
            "hindsight": [
                name for name, (_, policy) in loaded.items() if info.hindsight and has_hindsight(policy)
            ],
            "against": against,
            "timeout_s": timeout_s,
            "bootstrap": {"resamples": RESAMPLES, "seed": BOOTSTRAP_SEED},
        },
        versions=versions,
        episodes=tuple(
            scorers[storm](measured[name, storm, own_seed], name, seed=own_seed)
            for name in players
            for player, storm, own_seed in work
            if player == name
        ),
        references=tuple(
            scorers[storm.name](_measure(storm.scenario, references[storm.name]), "(reference)", seed=0)
            for storm in suite.storms
        ),
    )
    if faults := {path: fault for path in outputs if (fault := try_saving(results.save, path))}:
        kept = "The episodes are kept: the same run, with any outputs, saves them without playing again."
        error = NotSavedError.of(faults, results, kept if journal.whole else "")
        error.add_note(str(results))  # for a script that does not catch it
        raise error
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


def _pack(given: Any, policy: Policy, env: str | None, name: str, needs_v1: bool) -> tuple[PackedPolicy, str]:
    return PackedPolicy.of(given, policy, name), environment_for(policy, env, name, needs_v1)


def _play(
    work: Mapping[Any, EpisodeJob],
    references: Mapping[str, Plan],
    journal: Journal[Metrics],
    execution: Execution,
) -> dict[Any, Metrics]:
    """The measures of every job: from the journal if it is there, and otherwise into it."""
    recorded = journal.resume()
    measured = {key: recorded[repr(key)] for key in work if repr(key) in recorded}
    for key, metrics in measured.items():
        _require_within_bound(key, metrics, work[key].storm.scenario, references)
    pending = [key for key in work if key not in measured]
    resumed = sum(key[0] is not None for key in measured)
    idle_jobs = {index for index, key in enumerate(pending) if key[0] is None}
    with execution.run("episodes", [work[key] for key in pending], resumed, idle_jobs) as finished:
        for index, result in finished:
            key = pending[index]
            metrics = Metrics(status="failed", cause=result.cause) if isinstance(result, Failure) else result
            if key[0] is None:
                _idle_objective(metrics, key[1])  # without it nothing can be scored, so stop now
            _require_within_bound(key, metrics, work[key].storm.scenario, references)
            journal.record(repr(key), metrics)
            measured[key] = metrics
    return measured


def _require_within_bound(
    key: Any, metrics: Metrics, scenario: Scenario, references: Mapping[str, Plan]
) -> None:
    policy, storm, seed = key
    bound = references[storm].bound
    cost = scenario.travel_penalty * (metrics.travel_periods or 0)
    if metrics.status == "ok" and metrics.objective is not None and exceeds(metrics.objective, bound, cost):
        raise BoundExceededError(
            f"{policy or 'idle'} earned {metrics.objective} on {storm} (seed {seed}) with a valid plan, "
            f"above the bound of {bound}. The bound or the checker is wrong, so no result is given. "
            "Please report this."
        )


def _idle_objective(metrics: Metrics, storm: str) -> float:
    if metrics.status != "ok" or metrics.objective is None:
        raise InputError(f"{storm}: cannot be played even by doing nothing: {metrics.cause}")
    return metrics.objective


def _describe(suite: Suite, whole: Suite, references: Mapping[str, Plan]) -> SuiteInfo:
    return SuiteInfo(
        name=suite.name,
        version=suite.manifest.version if suite.manifest else None,
        digest=suite.digest,
        storms=len(suite.storms),
        left_out=len(whole.storms) - len(suite.storms),
        proven=sum(plan.status == "optimal" for plan in references.values()),
        hindsight=any(storm.estimate or storm.settings for storm in suite.storms),
    )


def _measure(scenario: Scenario, plan: Plan) -> Metrics:
    return measure(scenario, plan, check(scenario, plan))

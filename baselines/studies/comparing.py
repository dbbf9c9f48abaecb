"""Variants of one utility's preparations, played on the same storms."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from typing import Any

from ...core import DamageGenerator, InputError, InputWarning, Plan, Scenario, load_scenario
from ...core.errors import Problem
from ...core.files.documents import Origin, read_document
from ...core.files.writing import StrPath
from ...core.model.plan import loss_of
from ...core.model.records import validate, validated
from ...core.model.scenario import Travel
from ...core.runtime.arguments import require_count, require_number
from ...core.storms.variants import Variant
from ..benchmark.cache import content_digest, digest
from ..benchmark.journal import Journal
from ..benchmark.packed_policy import PackedPolicy
from ..benchmark.playing import EpisodeKey, Player, play_all, versions_of_run
from ..benchmark.scoring.tabled import Outputs, require_outputs, save_run
from ..benchmark.workers.execution import Execution, Progress
from ..policies.interface import environment_for
from ..policies.registry import load_policy, name_of
from ..settings import Uncertainty, arguments_of, needs_v1, only_pads
from .study_results import AS_IS, Study, Trial

Change = Mapping[str, Any] | Callable[[Scenario], Scenario | Mapping[str, Any]]


def study(
    scenario: Scenario | StrPath | DamageGenerator,
    variants: Mapping[str, Change] | StrPath,
    policy: Any = "greedy",
    *,
    storms: int = 100,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    env: str | None = None,
    timeout_s: float = 60.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    output: Outputs = (),
    on_progress: Callable[[Progress], None] | None = None,
) -> Study:
    """How each variant changes the loss, against the scenario as it is, over many storms.

    - `scenario`: the utility. Its storms are those of `DamageGenerator(scenario)`, which may be given
      instead.
    - `variants`: by name, a mapping of changes (docs/studies.md) or a function from a storm to another. Or a
      YAML or JSON file of such mappings.
    - `policy`: anything that `load_policy` takes. "optimal:time_limit_s=5" is the optimiser.
    - `storms`, `seed`: how many storms, and the seed of the first.
    - `settings`: what is uncertain, as in a suite, such as `{"hidden": True}`.

    The other arguments are those of `bench`.
    """
    outputs, changes = require_outputs(output), _changes(variants)
    require_number("timeout_s", timeout_s, least=0.001)
    seeds = range(require_count("seed", seed, least=0), seed + require_count("storms", storms))
    prior = validated(Uncertainty, settings or {}, Origin("settings"))
    source = scenario
    if not isinstance(source, DamageGenerator):
        source = DamageGenerator(source, patrols=prior.hidden and prior.patrols)
    arguments = arguments_of(prior)
    if prior.hidden:
        arguments = {"expected_faults": source.faults, "sizes": {"faults": source.faults}} | arguments
    loaded, name = load_policy(policy), name_of(policy)
    kind = environment_for(loaded, env, name, needs_v1(arguments), only_pads(arguments))
    player = Player(PackedPolicy.of(policy, loaded, name), kind, timeout_s)

    drawn = {each: source.draw(each) for each in seeds}
    cases = {
        EpisodeKey(variant, storm.name, each): _varied(storm, variant, change, source)
        for each, storm in drawn.items()
        for variant, change in changes.items()
    }
    # A storm that a variant leaves as it was, as when a hardened line would have held anyway, is played once.
    contents = {key: (content_digest(case), key.seed) for key, case in cases.items()}
    first = {content: key for key, content in reversed(contents.items())}
    work = {
        key: partial(_play, player, cases[key], arguments, key.seed)
        for key in cases
        if first[contents[key]] == key
    }
    versions, storms_digest = versions_of_run(), digest([[*key, *each] for key, each in contents.items()])
    journal = Journal(
        digest(["study", storms_digest, player.packed.digest, kind, arguments, timeout_s, versions]), Trial
    )
    if not resume:
        journal.discard()
    played = play_all(work, journal, Execution(jobs, scheduler, on_progress))
    results = Study(
        scenario=source.scenario.name,
        policy=name,
        settings={"faults": source.faults, "seeds": [seeds[0], seeds[-1]], "environment": kind, **arguments},
        travel=str(source.travel),
        digest=storms_digest,
        versions=versions,
        episodes=tuple(
            played[first[contents[key]]].model_copy(
                update={"variant": key.row, "storm": key.storm, "seed": key.seed}
            )
            for key in sorted(cases, key=lambda key: list(changes).index(key.row))
        ),
    )
    save_run(results, outputs, journal)
    return results


def read_variants(path: StrPath) -> dict[str, Variant]:
    """A YAML or JSON file that maps each variant's name to its changes."""
    data, origin = read_document(path)
    if not isinstance(data, Mapping):
        raise InputError(f"{path}: should map names to changes, as in `three crews: {{crews: 3}}`.")
    checked = {name: validate(Variant, change) for name, change in data.items()}
    if problems := [Problem((name, *at), text) for name, (_, own) in checked.items() for at, text in own]:
        raise origin.error(problems)
    return {name: variant for name, (variant, _) in checked.items() if variant}


def _changes(variants: Mapping[str, Change] | StrPath) -> dict[str, Any]:
    """Each variant's change by its name, after the scenario as it is."""
    given = read_variants(variants) if isinstance(variants, str | PathLike) else variants
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            "there is no variant to compare. Give some by name, as in {'three crews': {'crews': 3}}."
        )
    changes: dict[str, Any] = {AS_IS: Variant()}
    for name, change in given.items():
        if str(name) in changes:
            raise InputError(f"two variants are called {str(name)!r}. Rename one.")
        changes[str(name)] = (
            change if callable(change) else validated(Variant, change, Origin(f"variant {name!r}"))
        )
    return changes


def _varied(storm: Scenario, name: str, change: Any, source: DamageGenerator) -> Scenario:
    try:
        if isinstance(change, Variant):
            return change.applied_to(storm, source)
        if not isinstance(changed := change(storm), Scenario | Mapping):
            raise InputError(f"it returned a {type(changed).__name__}. Return a Scenario, or its mapping.")
        # Loading finds any mistake, but takes a missing time for no way. So the stated table is put back.
        stated = changed.travel if isinstance(changed, Scenario) else changed.get("travel", {})
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            changed = load_scenario(changed).model_copy(update={"travel": Travel.model_validate(stated)})
        return load_scenario(source.travel.completed(changed, also=source.patrol_points))
    except InputError as error:
        raise InputError(f"variant {name!r}: {error}") from error


def _play(player: Player, scenario: Scenario, settings: Mapping[str, Any], seed: int) -> Trial:
    """This runs in a worker."""
    episode, policy = player.play(scenario, settings, seed)
    plan = getattr(policy, "plan", None)
    return Trial(
        **episode.metrics.model_dump(),
        loss=loss_of(episode.result.objective, scenario.demand_worth()),
        loss_gap=plan.loss_gap if isinstance(plan, Plan) else None,
    )

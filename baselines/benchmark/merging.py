"""Several runs as one: merged on the same storms, or side by side across suites."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from ...core import InputError, Plan
from ...core.errors import suggest
from ...core.files.writing import StrPath
from ...core.model.plan import is_proven
from .references import BoundExceededError
from .scoring.formats import ResultsTable, format_number
from .scoring.results import Results, changed, load_results
from .scoring.rounding import ROUNDING, exceeds
from .scoring.scores import FLOOR, Score, Summary
from .scoring.tabled import TABLE_WRITERS

Run = Results | StrPath


def merge_results(
    *runs: Run, groups: Mapping[str, str | Sequence[str]] | None = None, against: str | None = None
) -> Results:
    """The episodes of several runs on the same storms, scored against the best reference that any has.

    Each run is what `bench` returns, or its JSON file. A policy's episodes with different seeds are pooled.

    `groups` maps a method's name to the names of its training runs, in which `*` stands for any text, as in
    `{"ppo": "ppo-seed*"}`. Its intervals then cover both the storms and the training. `against` is the policy
    that the others are compared with, by default the first run's.
    """
    named = _loaded(runs)
    (first_name, first), merged = named[0], [results for _, results in named]
    for name, results in named[1:]:
        if results.suite.digest != first.suite.digest:
            suites = (f"{each.suite.storms} of {each.suite.name!r}" for each in (results, first))
            raise InputError(
                "{}: was played on other storms than {}: {} against {}. ".format(name, first_name, *suites)
                + "Run both on the same, or set suites side by side with `gridmend table`."
            )
    storms = [score.storm for score in first.references]
    merged = [_with_storms_named(results, storms) for results in merged]
    method_of = _methods({score.policy for each in merged for score in each.episodes}, groups or {})
    episodes = _pooled([(name, results) for (name, _), results in zip(named, merged, strict=True)], method_of)
    references, yardsticks, rescore = _best_references(merged)
    policies = list(dict.fromkeys(score.policy for score in episodes))
    against = against or str(first.settings["against"])
    if (against := against if against in policies else method_of.get(against, against)) not in policies:
        raise InputError(f"`against` is {against!r}, which no run has. {suggest(against, policies)}")
    settings: list[Any] = [results.settings for results in merged]
    seeds = sorted({seed for each in settings for seed in each["seeds"]})
    environments = {
        method_of.get(n, n): kind for s in settings for n, kind in s.get("environments", {}).items()
    }
    hindsight = sorted(
        {method_of.get(name) or name for each in settings for name in each.get("hindsight", ())}
    )
    versions = defaultdict(dict)
    for package, numbers in (item for results in merged for item in results.versions.items()):
        versions[package] |= dict.fromkeys(numbers.split(" and "))
    references = tuple(map(rescore, references))
    return Results(
        suite=first.suite.model_copy(update={"proven": sum(score.proven for score in references)}),
        settings=first.settings
        | {"seeds": seeds, "environments": environments, "hindsight": hindsight, "against": against},
        versions={package: " and ".join(numbers) for package, numbers in versions.items()},
        episodes=tuple(map(rescore, episodes)),
        references=references,
        yardsticks=tuple(map(rescore, yardsticks)),
    )


def _loaded(runs: Sequence[Run]) -> list[tuple[str, Results]]:
    """Each run with a name for messages."""
    if not runs:
        raise InputError("no results are given. Give what `bench` returns, or its JSON files.")
    return [
        (f"run {number}", run) if isinstance(run, Results) else (str(run), load_results(run))
        for number, run in enumerate(runs, start=1)
    ]


def _with_storms_named(results: Results, storms: Sequence[str]) -> Results:
    """The same storms may lie in files of other names."""
    names = dict(zip((score.storm for score in results.references), storms, strict=True))
    renamed = {
        key: tuple(score.model_copy(update={"storm": names[score.storm]}) for score in getattr(results, key))
        for key in ("episodes", "references", "yardsticks")
    }
    return changed(results, **renamed)


def _methods(policies: set[str], groups: Mapping[str, str | Sequence[str]]) -> dict[str, str]:
    """The method of each policy that is in a group."""
    method_of: dict[str, str] = {}
    for method, patterns in groups.items():
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            if not (members := [name for name in policies if name == pattern or fnmatchcase(name, pattern)]):
                advice = suggest(pattern, sorted(policies))
                raise InputError(f"the group {method!r} lists {pattern!r}, which fits no policy. {advice}")
            for name in members:
                if method_of.setdefault(name, method) != method:
                    raise InputError(
                        f"{name!r} is in both {method_of[name]!r} and {method!r}. Narrow one group."
                    )
    return method_of | {name: name for name in groups if name in policies and name not in method_of}


def _pooled(runs: Sequence[tuple[str, Results]], method_of: Mapping[str, str]) -> list[Score]:
    """Every episode once. In a group, a name that plays otherwise in two files is two training runs."""
    rows: dict[str, dict[str | None, dict[tuple[str, int], Score]]] = defaultdict(dict)
    for file, results in runs:
        own: dict[tuple[str, str | None], dict[tuple[str, int], Score]] = defaultdict(dict)
        for score in results.episodes:
            own[score.policy, score.run][score.storm, score.seed] = score
        for (policy, run), scores in own.items():
            row = rows[method_of.get(policy, policy)]
            run = run or (policy if policy in method_of else None)
            earlier = row.get(run, {})
            if not all(_same(score, earlier.get(key, score)) for key, score in scores.items()):
                if run is None:
                    raise InputError(
                        f"{file}: {policy!r} plays the same storm and seed otherwise than in an earlier run. "
                        f"If they are training runs of one method, give --group NAME={policy}. If not, "
                        "rename one first, by merging its file alone with that option."
                    )
                run, earlier = f"{run} ({len(row) + 1})", {}
            row[run] = scores | earlier
    order = {score.storm: index for index, score in enumerate(runs[0][1].references)}
    return [
        score.model_copy(update={"policy": policy, "run": run})
        for policy, row in rows.items()
        for run, scores in row.items()
        for score in sorted(scores.values(), key=lambda score: (order[score.storm], score.seed))
    ]


def _same(one: Score, other: Score) -> bool:
    measures = {"status", "objective", "travel_periods", "switch_operations"}
    return one.model_dump(include=measures) == other.model_dump(include=measures)


def _best_references(runs: Sequence[Results]) -> tuple[list[Score], list[Score], Any]:
    """Each storm's best reference, their yardsticks, and a function that scores against them."""
    chosen, best = {}, {}
    for scores in zip(*(results.references for results in runs), strict=True):
        leader = 0
        for number, score in enumerate(scores):
            gains = exceeds(score.reference, scores[leader].reference, tolerance=ROUNDING)
            ties = not exceeds(scores[leader].reference, score.reference, tolerance=ROUNDING)
            leader = number if gains or (ties and not scores[leader].plan) else leader
        score, bound = (
            scores[leader],
            min((each.bound for each in scores if each.bound is not None), default=None),
        )
        worth = score.demand_worth
        proven = is_proven(score.reference, bound, worth) if worth and bound != score.bound else score.proven
        plan = Plan(
            objective=score.reference, bound=bound, status="optimal" if proven else "feasible", periods=()
        )
        chosen[score.storm], best[score.storm] = leader, (score, plan)
    yardsticks = [
        score for number, run in enumerate(runs) for score in run.yardsticks if chosen[score.storm] == number
    ]
    order = {storm: index for index, storm in enumerate(best)}
    yardsticks.sort(key=lambda score: (score.policy, order[score.storm]))

    def rescore(score: Score) -> Score:
        own, plan = best[score.storm]
        if score.status == "ok" and exceeds(score.objective or 0.0, plan.bound):
            raise BoundExceededError(
                f"{score.policy} earns {score.objective} on {score.storm}, "
                f"above another run's bound of {plan.bound}."
            )
        scale = {"demand_worth": own.demand_worth, "run": score.run}
        return Score.of(score, score.policy, score.storm, score.seed, plan, own.idle_objective, **scale)

    return (
        [score for score, _ in best.values()],
        yardsticks if len(yardsticks) == 2 * len(best) else [],
        rescore,
    )


def results_table(*runs: Run, format: str = "table") -> str:
    """Each policy's regret and decision time, with a row a suite, as "table", "markdown" or "latex".

    With "json" it gives each suite's whole summaries instead, by policy.
    """
    if format not in (formats := (*TABLE_WRITERS, "json")):
        raise InputError(f"unknown format {format!r}. {suggest(format, formats)}")
    suites = defaultdict(list)
    for _, results in _loaded(runs):
        suites[results.suite.digest].append(results)
    merged = [merge_results(*each) if len(each) > 1 else each[0] for each in suites.values()]
    if format == "json":
        documents = (results.to_dict() for results in merged)
        return (
            json.dumps({"suites": [{key: d[key] for key in ("suite", "summaries")} for d in documents]})
            + "\n"
        )
    policies = list(dict.fromkeys(name for results in merged for name in results.summaries))
    regrets, times = [["Regret %", *policies, FLOOR]], [["ms/decision", *policies]]
    for results in merged:
        suite, summaries = results.suite, [results.summaries.get(name) for name in policies]
        name = suite.name + f" (first {suite.storms})" * bool(suite.left_out)
        regrets.append([name, *map(_regret, (*summaries, results.floor))])
        times.append([name, *map(_milliseconds, summaries)])
    note = "Lower is better. An empty cell was not run. Each suite's own results have the intervals."
    return TABLE_WRITERS[format](ResultsTable("Results by suite", (regrets, times), [note]))


def _regret(summary: Summary | None) -> str:
    if summary is None or summary.failed or summary.invalid:
        return "failed" if summary else ""
    return f"{100 * summary.regret.mean:z,.1f}" if summary.regret else "-"


def _milliseconds(summary: Summary | None) -> str:
    return format_number(summary.decision_ms, int((summary.decision_ms or 0) < 10)) if summary else ""

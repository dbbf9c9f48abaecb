"""Recomputing every figure of some results from their plans, with the checker."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core import InputError, Plan, Scenario, check
from ...core.files.documents import Origin
from ...core.files.writing import StrPath
from ...core.loading import bundled
from ...core.model.plan import is_proven, travel_cost
from ..metrics import OBSERVED
from .references import stored_reference
from .runner import describe_suite, scorer
from .scoring.played import Played, unpack
from .scoring.results import Results, changed, parse_results, read_results
from .scoring.rounding import exceeds
from .scoring.scores import FLOOR, IDLE, Score, SuiteInfo
from .suite import Suite, bundled_suites, load_suite

_TOLERANCE = 1e-9  # sums of floats can differ between processors


def verify_results(results: Results | StrPath, suite: StrPath | Suite | None = None) -> list[str]:
    """A line for each figure that differs from what the checker makes of the plans. It is empty if all hold.

    `results` is what `bench` returns, or its JSON file. `suite` is needed only if that is not bundled, and no
    longer where it was. Decision times and counts of masked actions are taken as stated, and so are the
    bounds of a suite without versions, unless a plan beats one.
    """
    is_file = not isinstance(results, Results)
    document, origin = read_results(results) if is_file else (results.to_dict(), Origin("results"))
    stated = parse_results(document, origin)
    if not stated.yardsticks:
        raise InputError(f"{origin.name}: holds no plans, as earlier releases kept none. Run `bench` again.")
    whole = _suite_of(stated.suite, origin.name, suite)
    storms = whole.storms[: stated.suite.storms]
    if len(storms) != len(stated.references):
        return [
            f"suite: has {len(storms)} storms to play, but there are {len(stated.references)} references."
        ]
    # A file in a user's folder may have been renamed since, so storms are matched by their order.
    scenarios = {score.storm: storm.scenario for score, storm in zip(stated.references, storms, strict=True)}
    checker = _Checker(scenarios)
    found = checker.rescored(stated)
    for score, storm in zip(stated.references, storms if whole.manifest else (), strict=False):
        checker.findings += _against_stored(score, stored_reference(whole, storm))
    info = describe_suite(whole, len(storms), checker.references)
    kept = {"path": stated.suite.path} | ({} if whole.manifest else {"name": stated.suite.name})
    recomputed = changed(found, suite=info.model_copy(update=kept)).to_dict()
    return [*checker.findings, *_differences(document, recomputed)]


def _suite_of(info: SuiteInfo, file: str, given: StrPath | Suite | None) -> Suite:
    """The suite that has the very storms that were played."""
    beside, places = Path(file).parent, [given]
    if given is None:
        paths = [Path(info.path), beside / info.path, beside / Path(info.path).name] if info.path else []
        places = [info.name] * (info.name in bundled_suites() | bundled("scenarios"))
        places += [path for path in paths if path.exists()]
    for place in places:
        suite = load_suite(place or "")
        if replace(suite, storms=suite.storms[: info.storms]).digest == info.digest:
            return suite
    fault = "has other storms than those that were played" if places else "was not found"
    raise InputError(f"{file}: its suite {info.name!r} {fault}. Give the right one with --suite FOLDER.")


class _Checker:
    """Scores each episode again, and collects the faults that no comparison of figures would show."""

    def __init__(self, scenarios: Mapping[str, Scenario]) -> None:
        self._scenarios = scenarios
        self.references: dict[str, Plan] = {}
        self.findings: list[str] = []

    def rescored(self, stated: Results) -> Results:
        """The same results, with every score made anew from its plan."""
        parts = {key: getattr(stated, key) for key in ("references", "yardsticks", "episodes")}
        played = {key: list(map(self._played, scores)) for key, scores in parts.items()}
        for score, own in zip(stated.references, played["references"], strict=True):
            self.references[score.storm] = self._reference(score, own)
        yardsticks = zip(stated.yardsticks, played["yardsticks"], strict=True)
        idle = {score.storm: own.objective or 0.0 for score, own in yardsticks if score.policy == IDLE}
        if {score.policy for score in stated.yardsticks} != {IDLE, FLOOR}:
            self.findings.append(f"yardsticks: should be those of {IDLE} and {FLOOR}.")
        scorers = {
            name: scorer(name, self._scenarios[name], plan, idle.get(name, 0.0))
            for name, plan in self.references.items()
        }
        rescored = {
            key: tuple(
                scorers[score.storm](own, score.policy, seed=score.seed, run=score.run)
                for score, own in zip(scores, played[key], strict=True)
            )
            for key, scores in parts.items()
        }
        return changed(stated, **rescored)

    def _played(self, score: Score) -> Played:
        scenario = self._scenarios[score.storm]
        if score.plan is None:
            if score.status != "failed":
                self.findings.append(f"{_name(score.model_dump())}: has no plan.")
            return Played(status="failed", cause=score.cause)
        try:
            plan = unpack(score.plan)
            result = check(scenario, plan)
        except InputError as error:
            self.findings.append(f"{_name(score.model_dump())}: {error}")
            return Played(status="failed", cause=score.cause)
        if result.valid and exceeds(result.objective, score.bound, travel_cost(scenario, plan)):
            beaten = f"earns {result.objective}, above the bound of {score.bound}"
            self.findings.append(f"{_name(score.model_dump())}: {beaten}.")
        own = Played.checked(scenario, plan, result, **score.model_dump(include=OBSERVED))
        return own.model_copy(update={"plan": score.plan})  # another zlib may compress it otherwise

    def _reference(self, score: Score, own: Played) -> Plan:
        if own.status != "ok":
            self.findings.append(f"{_name(score.model_dump())}: is no valid plan.")
        objective, worth = own.objective or 0.0, self._scenarios[score.storm].demand_worth()
        if not _differ(objective, score.reference):  # a solver's objective may differ in its last digits
            objective = score.reference
        status = "optimal" if score.proven and is_proven(objective, score.bound, worth) else "feasible"
        periods = unpack(own.plan).periods if own.plan else ()
        return Plan(objective=objective, bound=score.bound, status=status, periods=periods)


def _against_stored(score: Score, stored: Plan | None) -> list[str]:
    """A weaker reference than the suite's would flatter every policy, and no checker can judge a bound."""
    if stored is None or not (
        _differ(score.reference, stored.objective) or _differ(score.bound, stored.bound)
    ):
        return []
    return [
        f"{score.storm}: is scored against {score.reference} with a bound of {score.bound}, "
        "but the suite has "
        f"{stored.objective} and {stored.bound}. If it has improved, merge these results with a new run."
    ]


def _differences(stated: Any, found: Any, place: str = "") -> Iterator[str]:
    if isinstance(stated, dict) and isinstance(found, dict):
        for key, value in stated.items():
            yield from _differences(value, found.get(key), f"{place}, {key}" if place else key)
    elif isinstance(stated, list) and isinstance(found, list) and len(stated) == len(found):
        for number, (one, other) in enumerate(zip(stated, found, strict=True)):
            yield from _differences(
                one, other, f"{place} of {_name(other)}" if isinstance(other, dict) else f"{place}[{number}]"
            )
    elif _differ(stated, found):
        yield f"{place}: is {str(stated)[:60]}, but the plans give {str(found)[:60]}."


def _differ(stated: Any, found: Any) -> bool:
    if isinstance(stated, int | float) and isinstance(found, int | float):
        return not math.isclose(
            stated, found, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE * (abs(found) < 1) / 1000
        )
    return stated != found


def _name(row: Mapping[str, Any]) -> str:
    """What to call an episode, a summary or a difference."""
    name = row.get("run") or row["policy"]
    if "against" in row:
        return f"{name} against {row['against']}"
    return f"{name} on {row['storm']} (seed {row['seed']})" if "storm" in row else name

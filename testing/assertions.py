"""Assertions whose failures say what is wrong. They work under any test runner."""

from __future__ import annotations

import warnings
from collections import Counter
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..baselines.benchmark.scoring.results import Results
    from ..core import CheckResult, History, Plan, Scenario
    from ..core.files.writing import StrPath
    from ..core.user_rules.reading import GivenRules

_VIOLATIONS_SHOWN = 20
_EPISODES_SHOWN = 5
_SHARE_TOLERANCE = 1e-9


def assert_valid_plan(
    scenario: Scenario | StrPath,
    plan: Plan | History | StrPath,
    *,
    rule: str | None = None,
    rules: GivenRules = (),
) -> CheckResult:
    """Fail with a line for each violation of any rule, or of `rule` alone. Returns the checker's result.

    `rules` are functions of your own, which `rule` may name too. It warns if the plan states another
    objective than it earns.
    """
    __tracebackhide__ = True
    from ..core import InputError, InputWarning, Plan, check, load_scenario
    from ..core.checking.rules import RULES
    from ..core.errors import suggest
    from ..core.model.plan import false_claim, load_plan_or_history
    from ..core.user_rules.reading import read_rules

    scenario = load_scenario(scenario)
    rules = read_rules(scenario, rules)
    names = [*RULES, *(each.name for each in rules.requirements)]
    if rule is not None and rule not in names:
        raise InputError(f"there is no rule {rule!r}. {suggest(rule, names)}")
    result, plan = check(scenario, plan, rules=rules), load_plan_or_history(plan)
    doubt = isinstance(plan, Plan) and false_claim(scenario, plan, result.objective)
    if doubt and "objective" in plan.model_fields_set:
        warnings.warn(f"the plan {doubt}", InputWarning, stacklevel=2)
    violations = [found for found in result.violations if rule in (None, found.rule)]
    if not violations:
        return result
    lines = [str(found) for found in violations[:_VIOLATIONS_SHOWN]]
    if rest := Counter(found.rule for found in violations[_VIOLATIONS_SHOWN:]):
        lines.append(
            f"and {rest.total()} more: " + ", ".join(f"{name} {count}" for name, count in rest.items())
        )
    raise AssertionError("\n".join(lines))


def assert_policy_reaches(policy: Any, suite: Any, share: float, **options: Any) -> Results:
    """Fail unless every episode is valid and the policy earns `share` of the suite's reference on average.

    `share` is a fraction, such as 0.9. `policy`, `suite` and `options` are as for `bench`.
    """
    __tracebackhide__ = True
    from ..baselines import bench
    from ..core import InputError

    if not 0 <= share < 2:
        raise InputError(f"`share` is {share!r}. Give a fraction of the reference, such as 0.9 for 90%.")
    options.setdefault("resume", False)  # episodes of an earlier version of the policy must not count
    results = bench(suite, policy, **options)
    if complaints := [line for name in results.summaries for line in _shortfall(results, name, share)]:
        raise AssertionError("\n".join(complaints))
    return results


def _shortfall(results: Results, name: str, share: float) -> list[str]:
    episodes = [episode for episode in results.episodes if episode.policy == name]
    suite = results.suite.name
    if broken := [episode for episode in episodes if episode.status != "ok"]:
        return [
            f"{name} has no valid plan in {len(broken)} of {len(episodes)} episodes on {suite}",
            *(f"{one.storm}, {one.status}: {one.cause}" for one in broken[:_EPISODES_SHOWN]),
        ]
    earned = results.summaries[name].share
    if earned.mean >= share - _SHARE_TOLERANCE:
        return []
    worst = sorted((one.share, one.storm) for one in episodes)[:_EPISODES_SHOWN]
    spread = "" if earned.low is None else f"95% interval: {earned.low:.2%} to {earned.high:.2%}, "
    return [
        f"{name} earns {earned.mean:.2%} of the reference on {suite}, below {share:.2%}",
        f"{spread}over {len(episodes)} episodes",
        "worst storms: " + ", ".join(f"{storm} {value:.1%}" for value, storm in worst),
    ]

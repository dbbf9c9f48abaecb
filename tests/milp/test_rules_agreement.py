"""Under a user's rules, the optimiser and the printed model still reach the same optimum."""

import os

import pytest

from gridmend import InputError, check, solve
from gridmend.core.user_rules.reading import read_rules
from gridmend.milp.preprocess import preprocess
from gridmend.milp.printed import solve_printed
from support.random_rules import random_rules
from support.tiny_events import EVENT_VARIANTS, FORMAT_3_VARIANTS
from support.tiny_scenarios import tiny_scenario
from support.tiny_variants import islanded, looped, phased, regulated, tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")

SEEDS = range(int(os.environ.get("GRIDMEND_TINY_SCENARIOS", 60)))
VARIANTS = [None, islanded, looped, phased, regulated, *EVENT_VARIANTS, *FORMAT_3_VARIANTS]


@pytest.mark.parametrize(
    ("method", "seed"), [*(("portfolio", seed) for seed in SEEDS), *(("cpsat", seed) for seed in SEEDS[::4])]
)
def test_both_models_agree(method, seed):
    variant = VARIANTS[seed % len(VARIANTS)]
    scenario = tiny_variant(variant, seed) if variant else tiny_scenario(seed)
    rules, restriction = random_rules(scenario, seed), preprocess(scenario) if seed % 11 == 0 else None
    options = {"preprocess": restriction or False, "workers": 1, "physics": "linear", "finish_repairs": False}
    try:
        witness = solve_printed(scenario, restriction, gap=0, rules=rules)
    except InputError as error:
        assert "no plan that keeps the rules" in str(error)
        with pytest.raises(InputError, match="No plan exists that keeps"):
            solve(scenario, rules=rules, method=method, **options)
        return
    plan = solve(scenario, rules=rules, method=method, **options)
    assert witness.optimal
    assert plan.bound >= witness.objective - 1e-6 * max(abs(witness.objective), 1)
    # CP-SAT counts power in steps, so its bound keeps the rounding of a rule's objective term.
    # It also has a margin for floating point, which counts over an objective of 0.
    keeps_rounding = read_rules(scenario, rules).objective.weights or plan.objective == 0
    assert plan.status == "optimal" or (method == "cpsat" and keeps_rounding)
    assert plan.objective == pytest.approx(witness.objective, rel=1e-6, abs=1e-6)
    for each in (plan, witness.plan):
        verdict = check(scenario, each, rules=rules)
        assert verdict.valid and verdict.objective == pytest.approx(each.objective)

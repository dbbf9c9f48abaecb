"""With no news, replanning at any period loses nothing, and gains nothing that the old scenario forbade."""

import math

import pytest

from gridmend.core import check, load_scenario
from gridmend.core.replanning.carrying import carry_on
from gridmend.core.replanning.service import interruptions
from gridmend.milp import replan, solve
from support.cases import PLAN_NAMES, case
from support.replanning import joined, random_plans
from support.tiny_events import EVENT_VARIANTS, FORMAT_3_VARIANTS
from support.tiny_variants import tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
CASES = [name for name in PLAN_NAMES if name.startswith(("event", "small", "days"))]


def shedding_cost_in(scenario, plan, t):
    dropped = set(plan.periods[t - 2].served if t > 1 else ()).difference(plan.periods[t - 1].served)
    lost = sum(scenario.worth_of(node)[t - 1] for node in scenario.network.nodes if node.id in dropped)
    return (scenario.shedding_cost or 0) * lost


def assert_the_rest_holds(scenario, plan):
    """From every period, both in one step and through a replan in each period before."""
    outcome = check(scenario, plan).outcome
    whole = interruptions(scenario, plan.periods, outcome.flows)
    chained, its_rest = scenario, plan
    for played in range(scenario.periods):
        carried, rest, _ = carry_on(scenario, plan, played)
        result = check(carried, rest)
        assert result.violations == ()
        worth = math.fsum(outcome.rewards[played:]) + shedding_cost_in(scenario, plan, played + 1)
        assert result.objective == pytest.approx(worth)
        assert {f: r.period + played for f, r in result.outcome.repairs.items()} == {
            f: r.period for f, r in outcome.repairs.items() if r.period > played
        }
        assert interruptions(carried, rest.periods, result.outcome.flows) == whole

        chained, its_rest, _ = carry_on(chained, its_rest, played > 0)
        assert check(chained, its_rest).objective == pytest.approx(worth)
        assert check(chained, its_rest).violations == ()
        assert chained.handover.interruptions == carried.handover.interruptions
        assert set(chained.depots) <= {*carried.depots, *chained.handover.stops}
        assert all(stop.count("near") + stop.count("en route") == 1 for stop in chained.handover.stops)


def assert_replanning_is_sound(scenario, plan, played):
    new = replan(scenario, plan, played + 1, workers=1, time_limit_s=30)
    assert check(new.scenario, new.plan).objective == new.plan.objective
    assert new.plan.objective >= check(*carry_on(scenario, plan, played)[:2]).objective - 1e-6
    assert check(scenario, joined(plan, played, new.scenario, new.plan)).violations == ()
    assert not [change for change in new.changes if change.kind == "dropped"]
    return new


@pytest.mark.parametrize("name", CASES)
def test_the_rest_of_a_reference_plan_holds(name):
    assert_the_rest_holds(*case(name))


@pytest.mark.parametrize("variant", EVENT_VARIANTS + FORMAT_3_VARIANTS)
def test_the_rest_of_any_plan_holds(variant):
    for seed in range(4):
        scenario = tiny_variant(variant, seed)
        for plan in random_plans(scenario, seed):
            assert_the_rest_holds(scenario, plan)


@pytest.mark.parametrize("variant", EVENT_VARIANTS)
def test_an_optimal_plan_is_kept_and_a_random_one_improved_within_the_old_rules(variant):
    scenario = tiny_variant(variant, 4)
    best = solve(scenario, workers=1, gap=0)
    assert_the_rest_holds(scenario, best)
    for played in range(scenario.periods):
        new = assert_replanning_is_sound(scenario, best, played)
        assert new.changes == ()
    for plan in random_plans(scenario, 4):
        first = assert_replanning_is_sound(scenario, plan, 1)
        assert_replanning_is_sound(first.scenario, first.plan, min(1, first.scenario.periods - 1))


@pytest.mark.parametrize("name", ["event-01", "event-05", "small-02"])
def test_a_reference_plan_is_kept_and_its_scenario_can_be_saved(name, tmp_path):
    new = assert_replanning_is_sound(*case(name), 3)
    assert (new.changes, new.plan.status, new.plan.conditions) == ((), "optimal", ("loads kept served",))
    new.scenario.save(tmp_path / "later.yaml")
    assert load_scenario(tmp_path / "later.yaml") == new.scenario

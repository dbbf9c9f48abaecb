"""What a Python program may pass in place of the documented type is accepted, or refused by name."""

import gymnasium
import numpy as np
import pytest

from gridmend.baselines import load_suite, run_episode
from gridmend.core import (
    History,
    InputError,
    InputWarning,
    Period,
    Plan,
    StormGenerator,
    check,
    check_ac,
    load_network,
    load_plan,
    load_scenario,
)
from gridmend.core.errors import suggest
from gridmend.envs.control import ControlEnv
from gridmend.envs.dispatch import DispatchEnv
from gridmend.envs.v1 import DispatchEnvV1
from gridmend.milp import finish_repairs, solve
from gridmend.milp.portfolio.optimising import RecoveryProblem
from gridmend.testing import assert_valid_plan
from support.cases import case

STORM, PLAN = case("small-01")


def test_mappings_stand_for_scenarios_networks_and_plans():
    storm, plan = STORM.to_dict(), PLAN.to_dict()
    assert (load_scenario(storm), load_plan(plan)) == (STORM, PLAN)
    assert load_network(storm["network"]) == load_network(storm) == load_network(STORM) == STORM.network
    assert check(storm, plan) == check(STORM, PLAN)
    assert finish_repairs(storm, plan) == finish_repairs(STORM, PLAN)
    assert run_episode(storm, "greedy").plan == run_episode(STORM, "greedy").plan
    assert StormGenerator(storm, 2)(0).damage == StormGenerator(STORM, 2)(0).damage


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check(PLAN, STORM), "the scenario is of type Plan"),
        (lambda: check(STORM, None), "the plan is of type NoneType"),
        (lambda: check(STORM, {"period": []}), "unknown key 'period'. Did you mean 'periods'"),
        (lambda: load_network(3), "the network is of type int"),
        (lambda: load_suite(STORM), "the suite is of type Scenario"),
        (lambda: finish_repairs(STORM, History(periods=PLAN.periods)), "the plan is of type History"),
        (lambda: solve(STORM, history=PLAN), "`history` is of type Plan"),
        (lambda: solve(STORM, fixed_routes=PLAN), "`fixed_routes` is of type Plan"),
        (lambda: solve(STORM, keep_served="12"), "keep_served: '12' is not a node"),
        (lambda: solve(STORM, keep_served=1.5), "`keep_served` is 1.5"),
        (lambda: DispatchEnv(STORM).set_state(DispatchEnvV1(STORM).get_state()), "another kind"),
        (lambda: DispatchEnvV1(STORM).set_state(DispatchEnv(STORM).get_state()), "another kind"),
        (lambda: ControlEnv(STORM).set_state(None), "another kind"),
        (
            lambda: DispatchEnv(STORM).set_state(DispatchEnv(STORM, repair_uncertainty=1).get_state()),
            "uncertain repair times",
        ),
        *(
            (lambda key=key: DispatchEnvV1(STORM, sizes={key: 10**12}), "`sizes` of .* is too large")
            for key in ("nodes", "branches", "faults", "sections", "sites", "crews", "sources")
        ),
        (lambda: gymnasium.make_vec("GridMend/Dispatch-v0", 10**12, scenario=STORM), "Lower `num_envs`"),
    ],
)
def test_the_wrong_thing_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("given", ["12", 12, np.int64(12), np.array([12]), iter(["12"]), {"12"}])
def test_one_id_is_not_its_characters(given):
    assert RecoveryProblem(STORM, keep_served=given).keep_served == ("12",)


def test_numpy_values_are_pythons():
    one = np.int64(1)
    period = Period(served=np.array([1, 2]), closed=np.array(["1-2"]), crews={one: {"at": np.int32(3)}})
    assert period == Period(served=["1", "2"], closed=["1-2"], crews={"1": {"at": "3"}})
    plan = solve(STORM, seed=one, workers=one, time_limit_s=np.float32(0.25), gap=np.float32(0.5))
    assert (plan.settings["seed"], plan.settings["time_limit_s"]) == (1, 0.25)
    for kind in (DispatchEnv, DispatchEnvV1):
        env = kind(generator=StormGenerator(STORM, 2))
        drawn = [(env.reset(seed=seed), env.scenario)[1] for seed in (one, 1)]
        assert drawn[0] == drawn[1]


def test_a_branch_named_backwards_gets_its_own_name_as_the_hint():
    periods = [period.to_dict() | {"closed": ["2-1"]} for period in PLAN.periods]
    with pytest.raises(InputError, match=r"'2-1' is not a branch\. Did you mean '1-2'"):
        check(STORM, {"periods": periods})
    assert suggest("b-2-a-1", ["b-2-a-3", "a-1-b-2"]) == "Did you mean 'a-1-b-2'?"


def test_a_history_is_checked_under_ac_as_far_as_it_goes():
    whole, part = check_ac(STORM, PLAN), check_ac(STORM, History(periods=PLAN.periods[:3]))
    assert part.islands and part.islands == tuple(island for island in whole.islands if island.period <= 3)


def test_only_a_node_with_power_has_a_voltage():
    storm, plan = case("lei-33")
    parked = Period(
        crews={crew.id: {"at": crew.depot} for crew in storm.crews},
        sources={source.id: {"at": storm.sites[-1].node} for source in storm.sources},
    )
    (flow,) = check(storm, History(periods=[parked])).outcome.flows
    on_grid = {node for island in flow.islands if island.substations for node in island.nodes}
    assert any(island.sources and not island.substations for island in flow.islands)
    assert set(flow.voltage_squared) == on_grid and len(on_grid) < len(storm.network.nodes)
    for period, flow in zip(plan.periods, check(storm, plan).outcome.flows, strict=True):
        assert flow.voltage_squared.keys() >= set(period.served)


@pytest.mark.filterwarnings("error")
def test_asserting_a_plan_warns_of_a_false_objective():
    with pytest.warns(InputWarning, match="states an objective of 1,000,000,000.0, but earns 18,608.0"):
        assert_valid_plan(STORM, PLAN.model_copy(update={"objective": 1e9}))
    for honest in (PLAN, Plan(periods=PLAN.periods), History(periods=PLAN.periods[:2])):
        assert assert_valid_plan(STORM, honest).valid


class SlowRepairs(StormGenerator):
    def __init__(self, periods_each):
        super().__init__("ieee33", faults=3)
        self.periods_each = periods_each

    def draw(self, seed):
        storm = super().draw(seed)
        damage = [fault.model_copy(update={"repair_periods": self.periods_each}) for fault in storm.damage]
        return storm.model_copy(update={"damage": tuple(damage)})


def test_a_generators_subclass_draws_its_own_storms_everywhere():
    generator = SlowRepairs(9)
    storms = [generator(4)]
    for env in (DispatchEnv(generator=generator), DispatchEnvV1(generator=generator, hidden=True)):
        env.reset(seed=4)
        storms.append(env.realised_scenario())
    assert all(storm.damage == generator.draw(4).damage for storm in storms)
    assert storms[0].damage[0].repair_periods == 9 and not generator.patrols


@pytest.mark.parametrize("kind", [DispatchEnv, DispatchEnvV1])
def test_a_seed_beyond_the_pool_plays_its_own_storm_and_later_resets_the_pools(kind):
    generator = StormGenerator("ieee33", 3)
    env = kind(generator=generator, storm_pool=3)
    env.reset(seed=33247589)
    assert env.scenario.damage == generator(33247589).damage
    env.reset()
    assert env.scenario.damage in [generator(seed).damage for seed in range(3)]

from collections import Counter
from statistics import fmean
from types import SimpleNamespace

import numpy as np
import pytest

from gridmend.baselines import PolicyError, load_policy, load_suite, run_episode
from gridmend.baselines.episode import make_env
from gridmend.baselines.policies import rollout
from gridmend.core import InputError, StormGenerator, check
from support.cases import CASES, PLAN_NAMES, case
from support.edge_cases import EDGE_CASES, edge_case

WITHOUT_SOLVER = ("idle", "random", "nearest", "greedy", "rollout", "learned")
SMALL = [name for name in PLAN_NAMES if name.startswith("small")]


def objective(scenario, policy, **settings):
    episode = run_episode(scenario, policy, **settings)
    assert episode.result.valid
    return episode.result.objective


@pytest.mark.parametrize("name", PLAN_NAMES)
def test_following_a_plan_reproduces_it(name):
    scenario, plan = case(name)
    episode = run_episode(scenario, f"plan:{CASES / name}.plan.json", strict=True)
    assert episode.result.objective == pytest.approx(check(scenario, plan).objective)
    for played, planned in zip(episode.plan.periods, plan.periods, strict=True):
        assert played.crews == planned.crews
        assert set(played.closed) == set(planned.closed)


def test_following_only_the_routes_comes_close():
    def share(name):
        scenario, plan = case(name)
        return objective(scenario, f"plan:{CASES / name}.plan.json", env="dispatch") / plan.objective

    assert 0.95 <= share("lei-33") <= 1
    assert fmean(map(share, SMALL)) >= 0.93


def test_the_plan_of_another_scenario_is_refused():
    with pytest.raises(InputError, match="Is it its plan"):
        run_episode("lei-33", f"plan:{CASES / 'small-01.plan.json'}")


@pytest.mark.parametrize("name", EDGE_CASES)
def test_every_baseline_copes_with_edge_cases(name):
    scenario, optimum = edge_case(name)
    for policy in (*WITHOUT_SOLVER, "rollout:play_outs=3", "mpc"):
        assert objective(scenario, policy) <= optimum + 1e-6
    assert objective(scenario, "optimal") == pytest.approx(optimum, rel=1e-4)


def test_baselines_make_good_use_of_a_real_event():
    events = [case(name) for name in PLAN_NAMES if name.startswith("event")]

    def share(policy):
        return fmean(objective(scenario, policy) / plan.objective for scenario, plan in events)

    assert share("idle") + 0.3 < share("greedy") < share("rollout") <= 1
    assert min(share("learned"), share("rollout")) > 0.95


def test_mpc_cuts_availability_to_its_window():
    scenario, _ = case("event-01")
    assert objective(scenario, "mpc:window=4,time_limit_s=0.2") > objective(scenario, "idle")


@pytest.mark.parametrize("base", ["idle", "nearest", "greedy"])
def test_rollout_improves_on_its_base(base):
    leads = [objective(case(n)[0], f"rollout:base={base}") - objective(case(n)[0], base) for n in SMALL]
    assert min(leads) >= -1e-6
    assert max(leads) > 0


@pytest.mark.parametrize("budget", [2, 5])
def test_rollout_keeps_to_its_play_outs_and_never_loses_by_it(budget, monkeypatch):
    counts, play_out = Counter(), rollout.play_out

    def counted(env, *arguments):
        counts[env.scenario.name, env.state.elapsed] += 1
        return play_out(env, *arguments)

    monkeypatch.setattr(rollout, "play_out", counted)
    storms = [storm.scenario for storm in load_suite("tiny").storms[:12]]
    leads = [objective(storm, f"rollout:play_outs={budget}") - objective(storm, "greedy") for storm in storms]
    assert max(counts.values()) == budget
    assert min(leads) >= -1e-6
    assert max(leads) > 0


def test_a_small_budget_goes_to_the_choices_that_greedy_rates_highest():
    policy = load_policy("rollout:base=idle,play_outs=2")
    scenario, _ = case("lei-33")
    assert "2-3" in run_episode(scenario, policy).plan.route_of(scenario.crews[0].id)


def test_rollout_stops_within_a_play_out_when_its_time_is_up(monkeypatch):
    clock, greedy = [0], load_policy("greedy")

    def slow(observation, env):
        clock[0] += 1
        return greedy(observation, env)

    monkeypatch.setattr(rollout, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    env = make_env("dispatch", "lei-33")
    observation, _ = env.reset()
    action = rollout.Rollout(slow, time_limit_s=3.5)(observation, env)
    assert clock == [4]
    assert action.tolist() == greedy(observation, env).tolist()


def test_nearest_and_greedy_choose_as_their_names_say():
    scenario, _ = case("lei-33")
    for crew in scenario.crews:
        first = next(filter(None, run_episode(scenario, "nearest").plan.route_of(crew.id)))
        assert scenario.crew_travel(crew.depot, first) == 1
    assert "2-3" in run_episode(scenario, "greedy").result.outcome.repairs  # nearly all load lies behind it


def test_a_dispatch_policy_earns_the_same_through_control():
    assert objective("lei-33", "greedy", env="control", strict=True) == pytest.approx(
        objective("lei-33", "greedy")
    )


def test_the_seed_decides_what_random_does():
    first, again, other = (run_episode("lei-33", "random", seed=seed).plan for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("policy", ["greedy", "rollout", "learned"])
def test_hidden_repair_times_do_not_change_decisions_before_they_are_revealed(policy):
    estimate = StormGenerator("ieee33", 6).draw(1)
    slow = estimate.model_copy(
        update={"damage": tuple(f.model_copy(update={"repair_periods": 9}) for f in estimate.damage)}
    )
    actions = []
    for realised in (estimate, slow):
        player, taken = load_policy(policy), []

        def recorded(observation, env, player=player, taken=taken):
            action = player(observation, env)
            if not env.state.revealed.any():
                taken.append(action.tolist())
            return action

        run_episode(estimate, recorded, realised=realised)
        actions.append(taken)
    assert actions[0] == actions[1]
    assert np.any(actions[0])


def test_mpc_gives_the_solver_only_what_has_been_revealed(monkeypatch):
    from gridmend.baselines.policies import mpc

    estimate = load_suite("tiny").storms[0].scenario
    slow = estimate.model_copy(
        update={"damage": tuple(f.model_copy(update={"repair_periods": 4}) for f in estimate.damage)}
    )
    solve, seen = mpc.solve_as_study, []

    def spy(scenario, *, history, **settings):
        visited = {crew.at for period in history.periods for crew in period.crews.values()}
        told = {fault.branch for fault in scenario.damage if fault.repair_periods == 4}
        assert told == visited & {fault.branch for fault in scenario.damage}
        seen.append(told)
        return solve(scenario, history=history, **settings)

    monkeypatch.setattr(mpc, "solve_as_study", spy)
    assert run_episode(estimate, "mpc", realised=slow).result.valid
    assert not seen[0]
    assert seen[-1]


def test_mpc_rolls_a_short_window_forward():
    scenario, _ = case("small-01")
    assert objective(scenario, "mpc:window=4") > objective(scenario, "idle")


@pytest.mark.parametrize("action", [None, "north", [0], [99, 0, 0, 0], [-1, 0, 0, 0], [0.5, 0, 0, 0], {}])
def test_nonsense_is_the_policys_fault(action):
    with pytest.raises(PolicyError, match="in period 1"):
        run_episode("lei-33", lambda observation, env: action)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gredy", "Did you mean 'greedy'"),
        ("rollout:sweep=1", "Did you mean 'sweeps'"),
        ("rollout:sweeps=0", "1 or more"),
        ("rollout:play_outs=1", "2 or more"),
        ("rollout:time_limit_s=0", "Give a finite number"),
        ("sb3:model.zip,normalizer=x.pkl", "Did you mean 'normaliser'"),
        ("rollout:base=optimal", "cannot be a base"),
        ("mpc:time_limit_s=soon", "Give a finite number"),
        ("plan:absent.json", "absent.json"),
        ("sb3:absent.zip", "cannot be read"),
        (f"learned:weights={__file__}", "holds no weights"),
        ("absent_module:policy", "no module 'absent_module'"),
        ("absent.py:policy", "no file"),
        ("support.policies:stai", "Did you mean 'stay'"),
        ("os:getcwd", r"policy\(observation, env\)"),
        ("os:sep", r"policy\(observation, env\)"),
    ],
)
def test_a_bad_policy_name_says_how_to_mend_it(name, message):
    with pytest.raises(InputError, match=message):
        load_policy(name)

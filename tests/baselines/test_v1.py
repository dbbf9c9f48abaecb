"""Policies, suites and demonstrations in Dispatch-v1."""

import json
import shutil
from statistics import fmean

import gymnasium
import numpy as np
import pytest

from gridmend.baselines import (
    bench,
    export_demonstrations,
    load_policy,
    load_suite,
    run_episode,
    update_references,
)
from gridmend.baselines.benchmark.suite import freeze_storms
from gridmend.baselines.episode import make_env, play
from gridmend.baselines.policies import rollout
from gridmend.baselines.policies.following import FollowPlan
from gridmend.baselines.settings import read_settings
from gridmend.core import InputError, StormGenerator, load_scenario
from gridmend.core.files.writing import write_document
from support.cases import CASES, case
from support.edge_cases import EDGE_CASES, edge_case
from support.hidden_play import parsed, tiny_event

RULES = ("idle", "random", "nearest", "greedy", "rollout", "sampled-rollout:worlds=2,play_outs=8")
IN_BOTH = ("nearest", "greedy", "rollout:play_outs=6", "learned", "mpc:time_limit_s=30,window=3")
STORMS = StormGenerator("ieee123", 12, periods=10, patrols=True)
HIDDEN = {"hidden": True, "expected_faults": 12}
ROOMY = {"nodes": 40, "branches": 45, "faults": 12, "sections": 3, "sites": 12, "crews": 4, "sources": 5}
MANIFEST = """{name: mine, version: 1, storms: 2, generator: {network: synthetic-12, faults: 3, periods: 8},
hidden: true, call_in_hours: 2, travel_delay_hours: 0.3, repair_uncertainty: 0.4}"""


def objective(scenario, policy, **settings):
    episode = run_episode(scenario, policy, **settings)
    assert episode.result.valid
    return episode.result.objective


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hidden")
    (folder / "suite.yaml").write_text(MANIFEST)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRIDMEND_CACHE", str(folder / "cache"))
        update_references(folder, jobs=1)
    return folder


def assert_plays_alike(scenario, policy, **settings):
    in_v0, in_v1 = (run_episode(scenario, policy, **settings, **more) for more in ({}, {"sizes": ROOMY}))
    assert in_v0.result.valid
    assert in_v1.plan == in_v0.plan
    return in_v1.plan


@pytest.mark.parametrize("preprocess", [False, True])
@pytest.mark.parametrize("policy", [*IN_BOTH, f"plan:{CASES / 'lei-33.plan.json'}"])
def test_with_nothing_hidden_a_policy_plays_the_same_episode_in_both_versions(policy, preprocess):
    assert (
        assert_plays_alike("lei-33", policy, env="dispatch", preprocess=preprocess).preprocessed == preprocess
    )


@pytest.mark.parametrize("policy", IN_BOTH)
def test_real_events_and_true_repair_times_play_the_same_in_both_versions(policy):
    for name in ("event-01", "event-02", "event-03"):
        assert_plays_alike(case(name)[0], policy)
    storm = load_suite("ieee33-uncertain").storms[1]
    assert_plays_alike(storm.estimate, policy, realised=storm.scenario)


@pytest.mark.parametrize("policy", ["nearest", "greedy", "learned"])
def test_awkward_events_play_the_same_in_both_versions(policy):
    player = load_policy(policy)
    for seed in range(60):
        assert_plays_alike(parsed(tiny_event(seed)), player, preprocess=seed % 3 == 0)


@pytest.mark.parametrize("name", ["mpc", "learned"])
def test_a_policy_that_needs_all_the_damage_refuses_a_users_own_loop_too(name):
    with pytest.raises(InputError, match=f"{name} must know all faults"):
        play(make_env("dispatch-v1", STORMS.draw(0), **HIDDEN), load_policy(name), 0)


@pytest.mark.parametrize("kind", ["dispatch", "dispatch-v1"])
@pytest.mark.parametrize("made_for", ["the truth", "the estimates"])
def test_a_plans_repairs_are_followed_whichever_times_it_was_made_for(kind, made_for):
    quick = load_scenario("lei-33")
    damage = tuple(fault.model_copy(update={"repair_periods": 5}) for fault in quick.damage)
    slow, plan = quick.model_copy(update={"damage": damage}), run_episode(quick, "greedy").plan
    estimate, truth = (slow, quick) if made_for == "the truth" else (quick, slow)
    followed = run_episode(estimate, FollowPlan(plan), env=kind, realised=truth).plan
    first_visits = [
        [next(filter(None, each.route_of(crew.id)[1:]), None) for crew in quick.crews]
        for each in (plan, followed)
    ]
    assert first_visits[0] == first_visits[1]


@pytest.mark.parametrize("name", EDGE_CASES)
def test_the_rules_cope_with_edge_cases(name):
    scenario, optimum = edge_case(name)
    for policy in RULES[2:]:
        assert objective(scenario, policy, env="dispatch-v1") <= optimum + 1e-6


@pytest.mark.parametrize("policy", ["nearest", "greedy"])
def test_patrols_pay_when_nobody_calls(policy):
    storms = StormGenerator("ieee123", 12, periods=16, crews=8, generators=0, storage=0, patrols=True)
    leads = [
        objective(storm, policy, **HIDDEN) - objective(storm, policy, patrols=False, **HIDDEN)
        for storm in map(storms.draw, range(10))
    ]
    assert fmean(leads) > 0


def test_every_action_is_tried_in_the_same_sampled_worlds(monkeypatch):
    tried, play_out = {}, rollout.play_out

    def spy(env, action, policy, supposed):
        tried.setdefault(action.tobytes(), []).append(supposed)
        return play_out(env, action, policy, supposed)

    monkeypatch.setattr(rollout, "play_out", spy)
    env, policy = (
        make_env("dispatch-v1", STORMS.draw(0), **HIDDEN),
        load_policy("sampled-rollout:worlds=4,play_outs=40"),
    )
    observation, _ = env.reset(seed=0)
    policy.reset(env, 0)
    policy(observation, env)
    worlds, *others = tried.values()
    assert len({world.damage for world in worlds}) == 4
    assert others and all(own == worlds[: len(own)] for own in others)


def test_the_look_ahead_cannot_tell_what_is_hidden():
    storm, actions = STORMS.draw(0), []
    env = make_env("dispatch-v1", storm, **HIDDEN)
    found = tuple(fault for fault in storm.damage if fault.branch not in env.untested)
    assert len(found) < len(storm.damage)
    slower = tuple(f if f in found else f.model_copy(update={"repair_periods": 9}) for f in storm.damage)
    for scenario in (storm, storm.model_copy(update={"damage": slower})):
        env, policy = (
            make_env("dispatch-v1", scenario, **HIDDEN),
            load_policy("sampled-rollout:worlds=4,play_outs=40"),
        )
        observation, _ = env.reset(seed=0)
        policy.reset(env, 0)
        actions.append(policy(observation, env).tolist())
    assert actions[0] == actions[1]
    assert any(actions[0])


@pytest.mark.parametrize(
    ("policy", "settings", "message"),
    [
        *(
            (name, settings, "must know all faults and travel times")
            for name in ("mpc", "learned", "rollout:base=learned", "sampled-rollout:base=learned")
            for settings in (HIDDEN, {"travel_delay_hours": 1})
        ),
        ("optimal", HIDDEN, "does not act in the dispatch-v1"),
        ("sampled-rollout", {"env": "control"}, "Use dispatch-v1"),
        ("greedy", HIDDEN | {"env": "control"}, "cannot hide damage"),
        ("greedy", HIDDEN | {"preprocess": True}, "no preprocessing"),
        ("sampled-rollout:play_outs=20", {}, "Give 64 or more"),
        ("sampled-rollout:base=mpc", {}, "cannot be a base"),
    ],
)
def test_what_cannot_be_played_is_refused(policy, settings, message):
    with pytest.raises(InputError, match=message):
        run_episode(STORMS.draw(0), policy, **settings)


def test_a_hidden_suite_is_scored_against_hindsight(folder):
    suite, results = load_suite(folder), bench(folder, list(RULES), jobs=1)
    assert set(results.settings["environments"].values()) == {"dispatch-v1"}
    assert "in hindsight" in str(results)
    assert all(episode.status == "ok" and episode.objective <= episode.bound for episode in results.episodes)
    for storm in suite.storms:
        scenario, settings = storm.as_played()
        assert storm.scenario.travel != scenario.travel
        for seed in (0, 1):
            assert run_episode(scenario, "idle", seed=seed, **settings).scenario == storm.scenario


def test_a_hidden_suite_trains_in_the_spaces_of_its_test_storms(folder):
    suite = load_suite(folder)
    training = gymnasium.make("gridmend.envs:GridMend/Dispatch-v1", **suite.training_settings())
    assert json.loads(training.spec.to_json())["kwargs"]["call_in_hours"] == 2
    scenario, settings = suite.storms[0].as_played()
    assert make_env("dispatch-v1", scenario, **settings).sizes == training.unwrapped.sizes


def test_settings_that_give_another_storm_are_not_scored(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    file = copy / "settings" / "storm-000.yaml"
    write_document(file, read_settings(file) | {"realisation": {}})
    assert load_suite(copy).digest != load_suite(folder).digest
    with pytest.raises(InputError, match="another storm"):
        bench(copy, "greedy", jobs=1)


def test_a_bad_prior_names_the_manifest(tmp_path):
    (tmp_path / "suite.yaml").write_text(MANIFEST.replace("hidden: true, ", ""))
    with pytest.raises(InputError, match=r"suite\.yaml: `call_in_hours` goes with hidden"):
        freeze_storms(tmp_path)


def test_demonstrations_of_a_hidden_suite_replay(folder, tmp_path):
    data = export_demonstrations(folder, tmp_path / "d.npz", storms=2, jobs=1)
    env = make_env("dispatch-v1", **load_suite(folder).training_settings())
    for row in range(2):
        env.reset(seed=row)
        for action, reward in zip(data["action"][row], data["reward"][row], strict=True):
            _, earned, _, _, info = env.step(action)
            assert earned == reward
            assert np.array_equal(info["applied_action"], action)
    assert data["action"].any()
    assert (data["reward"].sum(axis=1) <= data["bound"] + 1e-6).all()

import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from gridmend.baselines import (
    BoundExceededError,
    bench,
    export_demonstrations,
    load_policy,
    load_suite,
    run_episode,
    update_references,
)
from gridmend.baselines.benchmark.references import best_of, stored_reference
from gridmend.baselines.benchmark.suite import bundled_suites, freeze_storms
from gridmend.baselines.episode import make_env
from gridmend.core import InputError, InputWarning, StormGenerator, check, load_plan, load_scenario
from support.cases import CASES, case

# Published storms never change. A suite with other storms needs a new version.
PUBLISHED = {
    ("tiny", 1): (100, "814b6f207220af0c"),
    ("ieee33", 1): (30, "78bd82e5e13efef8"),
    ("ieee33-uncertain", 1): (30, "842c7a24789f094a"),
    ("ieee69", 1): (10, "355227da14fa2b1c"),
    ("ieee123", 1): (10, "1954c560aa419afe"),
    ("ieee33-full", 1): (30, "5fc4275e69b850c9"),
    ("ieee123-hidden", 1): (30, "d114afc1925c504b"),
    ("ieee123-patrol", 1): (30, "32e8ba6f38078bb1"),
    ("case533mt", 1): (10, "7dd83854262e0fcb"),
    ("synthetic-1000", 1): (10, "62b0d63f08896695"),
    ("ieee9500-primary", 1): (10, "203dfbd5d37bad9a"),
}
PROVEN = ("tiny", "ieee33", "ieee33-uncertain")


def damaged(scenario):
    return frozenset(fault.branch for fault in scenario.damage)


def small_suite(folder, **more):
    settings = {
        "name": "mine",
        "version": 1,
        "storms": 2,
        "generator": "{network: synthetic-10, faults: 2, periods: 6}",
    }
    (folder / "suite.yaml").write_text(
        "".join(f"{key}: {value}\n" for key, value in (settings | more).items())
    )
    return folder


@pytest.mark.parametrize("name", bundled_suites())
def test_a_bundled_suite_is_frozen_and_its_references_hold(name):
    suite = load_suite(name)
    assert (len(suite.storms), suite.digest) == PUBLISHED[name, suite.manifest.version]
    for storm in suite.storms:
        plan = stored_reference(suite, storm)
        result = check(storm.scenario, plan)
        assert result.valid
        assert result.objective == pytest.approx(plan.objective)
        assert plan.objective <= plan.bound
        assert plan.status == "optimal" or name not in PROVEN
        assert plan.status == load_plan(suite.reference_path(storm)).status
    training = suite.training_generator()
    assert not {damaged(training.draw(seed)) for seed in range(60)} & {
        damaged(s.scenario) for s in suite.storms
    }


def test_the_patrol_suite_rewards_looking_for_damage():
    known, losses, greedy = [], {True: 0.0, False: 0.0}, load_policy("greedy")
    for storm in load_suite("ieee123-patrol").storms:
        scenario, settings = storm.as_played()
        for patrols in losses:
            env = make_env("dispatch-v1", scenario, **settings, patrols=patrols)
            observation, _ = env.reset()
            for period in range(1, scenario.periods + 1):
                observation = env.step(greedy(observation, env))[0]
                if patrols and 6 * period == scenario.periods:
                    known.append(len(env.scenario.damage) / len(scenario.damage))
            losses[patrols] += scenario.demand_worth() - env.state.total_reward
    assert len(known) == 30
    assert sum(known) / 30 <= 0.5
    assert losses[False] >= 1.1 * losses[True]


def test_cp_sat_works_on_the_references_that_it_has_not_proven(tmp_path):
    folder = small_suite(tmp_path)
    before = update_references(folder, jobs=1)
    assert {plan.status for plan in before.values()} == {"optimal"}
    assert {plan.settings["bound_engine"] for plan in before.values()} != {"CP-SAT"}
    after = update_references(folder, jobs=1, method="cpsat")
    assert {plan.settings["bound_engine"] for plan in after.values()} == {"CP-SAT"}


def test_the_hidden_suite_replays_its_frozen_storms_and_hides_most_faults():
    suite, known = load_suite("ieee123-hidden"), 0
    for storm in suite.storms:
        scenario, settings = storm.as_played()
        env = make_env("dispatch-v1", scenario, **settings)
        env.reset()
        assert env.realised_scenario() == storm.scenario
        known += len(env.scenario.damage)
    assert known < sum(len(storm.scenario.damage) for storm in suite.storms) / 3
    assert make_env("dispatch-v1", **suite.training_settings()).observation_space == env.observation_space


def test_an_uncertain_suite_hides_the_truth_and_scores_against_hindsight():
    suite = load_suite("ieee33-uncertain")
    assert all(storm.estimate.damage != storm.scenario.damage for storm in suite.storms)
    results = bench(suite, "greedy", storms=3, jobs=1)
    for storm, episode in zip(suite.storms, results.episodes, strict=False):
        assert (
            episode.objective
            == run_episode(storm.estimate, "greedy", realised=storm.scenario).result.objective
        )
    assert "in hindsight" in str(results)


def test_a_folder_is_a_suite_whose_references_are_cached_by_content(tmp_path):
    folder, stages = tmp_path / "storms", []
    folder.mkdir()
    for name in ("small-04.yaml", "small-04.plan.json"):
        shutil.copy(CASES / name, folder)
    scenario, optimum = case("small-04")
    scenario.network.save(folder / "network.yaml")
    assert update_references(folder, jobs=1)["small-04"].objective == pytest.approx(optimum.objective)

    (folder / "small-04.yaml").unlink()
    scenario.model_copy(update={"name": "renamed"}).save(folder / "renamed.json")
    results = bench(folder, "optimal", jobs=1, on_progress=lambda progress: stages.append(progress.stage))
    assert set(stages) == {"episodes"}
    assert results.summaries["optimal"].share.mean == pytest.approx(1)

    scenario.model_copy(update={"travel_penalty": 2.0}).save(folder / "renamed.json")
    suite = load_suite(folder)
    assert stored_reference(suite, suite.storms[0]) is None


def test_a_broken_scenario_in_a_folder_is_reported_and_not_skipped(tmp_path):
    (tmp_path / "a.yaml").write_text((CASES / "small-01.yaml").read_text().replace("network:", "netwrok:"))
    with pytest.raises(InputError, match="Did you mean 'network'"):
        load_suite(tmp_path)


def test_freezing_makes_only_what_is_missing(tmp_path):
    with pytest.raises(InputError, match="gridmend references"):
        load_suite(small_suite(tmp_path, repair_uncertainty=0.5))
    freeze_storms(tmp_path)
    first = load_suite(tmp_path)
    freeze_storms(small_suite(tmp_path, repair_uncertainty=0.9, storms=3))
    assert load_suite(tmp_path).storms[:2] == first.storms


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objective": 1e9}, "states an objective"),
        ({"bound": 1.0}, "above its own bound"),
        ({"bound": 1e9}, "does not prove"),
        ({"preprocessed": True}, "under a restriction"),
        ({"settings": {}}, "another scenario"),
    ],
)
def test_a_stored_reference_is_not_taken_on_trust(tmp_path, change, message):
    tiny = load_suite("tiny")
    suite = type(tiny)(tiny.name, tiny.storms, tmp_path, tiny.manifest)
    path = Path(suite.reference_path(suite.storms[0]))
    path.parent.mkdir()
    load_plan(tiny.reference_path(tiny.storms[0])).model_copy(update=change).save(path)
    with pytest.raises(InputError, match=message):
        stored_reference(suite, suite.storms[0])


def test_regenerating_keeps_the_better_plan_and_the_tighter_bound():
    suite = load_suite("tiny")
    storm = suite.storms[0]
    best = stored_reference(suite, storm)
    loose = best.model_copy(update={"bound": 2 * best.objective, "status": "feasible"})
    poor = run_episode(storm.scenario, "idle").plan.model_copy(update={"bound": best.bound})
    poor = poor.with_settings(bound_engine=best.settings["bound_engine"])  # the engine goes with the bound
    for pair in ((loose, poor), (poor, loose)):
        assert best_of(storm, *pair) == best
    assert best_of(storm, loose, None).status == "feasible"
    with pytest.raises(BoundExceededError):
        best_of(storm, poor.model_copy(update={"bound": poor.objective}), loose)


@pytest.mark.parametrize("kind", ["dispatch", "control"])
def test_demonstrations_replay_on_training_storms(tmp_path, kind):
    export_demonstrations("tiny", tmp_path / "d.npz", storms=2, seed=5, env=kind, jobs=1)
    data = np.load(tmp_path / "d.npz", allow_pickle=False)
    env = make_env(kind, **load_suite("tiny").training_settings())
    for row, seed in enumerate(data["storm_seed"].tolist()):
        observation, _ = env.reset(seed=seed)
        for t in range(env.arrays.periods):
            assert all(
                (data[f"observation/{key}"][row, t] == part).all() for key, part in observation.items()
            )
            parts = {key.partition("/")[2]: data[key][row, t] for key in data if key.startswith("action/")}
            observation, reward, *_ = env.step(parts or data["action"][row, t])
            assert reward == data["reward"][row, t]
    least = 0.9 if kind == "dispatch" else 1 - 1e-9
    assert (data["reward"].sum(axis=1) >= least * data["objective"]).all()


def test_solving_again_says_when_a_stored_proof_is_not_reproduced(tmp_path, recwarn):
    load_scenario("lei-33").save(tmp_path / "storm.yaml")
    proven = update_references(tmp_path, jobs=1, time_limit_s=600)["storm"]
    assert proven.status == "optimal" and not recwarn
    with pytest.warns(InputWarning, match="storm: this run did not reproduce the stored proof"):
        assert update_references(tmp_path, jobs=1, time_limit_s=0.001, again=True)["storm"] == proven


def test_the_training_settings_are_plain_data():
    suite = load_suite("tiny")
    assert StormGenerator(**suite.training_settings()["generator"])(3) == suite.training_generator().draw(3)
    spec = gymnasium.make("gridmend.envs:GridMend/Dispatch-v0", **suite.training_settings()).spec
    assert json.loads(spec.to_json())["kwargs"]["generator"]["split"] == "train"

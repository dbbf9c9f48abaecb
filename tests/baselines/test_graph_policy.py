import numpy as np
import pytest

from gridmend.baselines import GraphPolicy, load_policy, load_suite, run_episode
from gridmend.baselines.policies.graph.blocks import block_graph
from gridmend.baselines.policies.graph.prospects import prospects
from gridmend.core import InputError, StormGenerator, load_plan
from gridmend.core.loading import CONFIGS
from gridmend.envs.v1 import DispatchEnvV1
from support.cases import CASES
from support.edge_cases import EDGE_CASES, edge_case
from support.hidden_play import UNCERTAIN, chain

torch = pytest.importorskip("torch", reason="needs the extra `rl`")

ROOMY = {"nodes": 80, "branches": 90, "faults": 14, "sections": 20, "sites": 11, "crews": 4, "sources": 5}


def batch(*observations):
    return {key: np.stack([each[key] for each in observations]) for key in observations[0]}


def test_blocks_end_at_switches_and_known_faults():
    observation = DispatchEnvV1(chain(["b15"], switches=[5])).reset()[0]
    graph = block_graph(batch(observation, observation))
    assert graph.block_features[:, 0] == pytest.approx([4 / 19, 10 / 19, 5 / 19] * 2)
    assert graph.link_blocks.tolist() == [[0, 1], [1, 2], [3, 4], [4, 5]]
    assert graph.target_blocks[:, 0].tolist() == [[1, 2], [4, 5]]


def test_prospects_sum_the_load_behind_a_fault_and_discount_it_for_further_repairs():
    observation = DispatchEnvV1(chain(["b5", "b15"])).reset()[0]
    first, second = prospects(batch(observation, observation)).of_targets[1, :2]
    assert (first[2], second[2]) == pytest.approx((1, 5 / 15))  # the whole of the missed load, and a third
    assert 10 / 15 < first[0] < first[1] < first[2]
    assert first[6] < first[7] == second[6] < second[7]  # the work up to each end


def test_weights_of_the_last_release_play_as_they_did():
    policy, suite = GraphPolicy(CASES / "graph-8945a4f.npz"), load_suite("ieee33")
    worth = sum(storm.scenario.demand_worth() for storm in suite.storms)
    best = sum(load_plan(suite.reference_path(storm)).objective for storm in suite.storms)
    earned = sum(run_episode(storm.scenario, policy).result.objective for storm in suite.storms)
    assert round(100 * (best - earned) / (worth - best), 1) == 8.4  # the regret that it published


def test_it_plays_from_observations_alone_whatever_the_padding():
    policy = GraphPolicy()
    envs = [DispatchEnvV1(generator={"network": "ieee33"}, sizes=s, **UNCERTAIN) for s in (None, ROOMY)]
    for env in envs:
        observation, over = env.reset(seed=4)[0], False
        while not over:
            observation, _, over, _, info = env.step(policy(observation, None))
            assert set(info["refusal"].tolist()) <= {0, 8}  # two sources may each count on the other
    assert envs[0].plan() == envs[1].plan()


def test_actions_are_drawn_with_the_chances_that_it_states():
    torch.manual_seed(0)
    observation = DispatchEnvV1(generator={"network": "ieee33", "faults": 2, "crews": 2, "sites": 2}).reset(
        seed=0
    )[0]
    with torch.no_grad():
        actions, log_chances = GraphPolicy(None).network.act(batch(*[observation] * 3000), explore=True)
    drawn, first, counts = np.unique(actions, axis=0, return_index=True, return_counts=True)
    assert counts / 3000 == pytest.approx(log_chances[first].exp().numpy(), abs=0.025)
    assert all(observation["action_mask"][range(4), action].all() for action in drawn)
    assert not any(action[0] == action[1] != 0 for action in drawn)


@pytest.mark.parametrize("name", EDGE_CASES)
def test_it_copes_with_edge_cases(name):
    scenario, optimum = edge_case(name)
    result = run_episode(scenario, "graph").result
    assert result.valid
    assert result.objective <= optimum + 1e-6


def test_the_bundled_weights_beat_greedy_on_a_feeder_that_they_never_saw():
    assert "ieee123" not in str(np.load(CONFIGS / "policies" / "graph.npz")["record"])
    storms, graph = StormGenerator("ieee123", 20, split="train"), GraphPolicy()
    leads = [
        run_episode(storm, graph).result.objective - run_episode(storm, "greedy").result.objective
        for storm in map(storms.draw, range(16))
    ]
    assert np.mean(leads) > 0


def test_weights_are_saved_and_others_are_refused(tmp_path):
    saved = GraphPolicy(None)
    saved.save(tmp_path / "mine.npz", note="untrained")
    loaded = load_policy(f"graph:weights={tmp_path / 'mine.npz'}")
    assert all(map(torch.equal, saved.network.parameters(), loaded.network.parameters()))
    with pytest.raises(InputError, match=r"learned.npz: holds no weights of `graph`.*train_graph_policy"):
        GraphPolicy(CONFIGS / "policies" / "learned.npz")

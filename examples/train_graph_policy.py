"""Train one graph policy across feeders, from Dispatch-v1's observations and rewards alone.

    pip install ".[rl]"
    python examples/train_graph_policy.py -o graph.npz
    gridmend bench ieee123 --policy greedy graph:weights=graph.npz

The method is actor-critic, with generalised advantages. Each storm is played several times, and an action is
judged against those plays too, so the critic need only learn how they differ.
"""

import argparse

import gymnasium
import numpy as np
import torch

from gridmend.baselines import GraphPolicy
from gridmend.core import synthetic_feeder
from gridmend.envs.v1 import FEATURES

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("-o", "--output", default="graph.npz")
parser.add_argument("--updates", type=int, default=8000)
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()

STORMS, PLAYS = 20, 4  # in each update
TRUST = 0.3  # how far a return rests on the critic's next estimate, and not on the later rewards
CURIOSITY = 0.02  # the reward for an unlikely action, which keeps the policy exploring
CALLS, NO_CALLS = {"hidden": True, "call_in_hours": 4}, {"hidden": True}
SECTIONS = {"isolation": "sections", "periods": 18, "resource_share": 2, "sites": 3, "yard_starts": 1}
FAMILIES = [  # a network or the size of synthetic ones, the generator's settings, and the environment's
    ("ieee33", {"faults": 7, "periods": 10}, {}),
    (120, {"faults": 20, "yard_starts": 4}, CALLS),
    ("ieee69", {"faults": 12, "periods": 14, "storage": 1}, {}),
    (110, {"faults": 18, "crews": 9, "generators": 1, "storage": 0, **SECTIONS}, NO_CALLS),
    (16, {"faults": 5, "periods": 8, "crews": 2, "sites": 3, "max_repair_periods": 3}, {}),
    ("ieee69", {"faults": 16, "periods": 16, "yard_starts": 4}, CALLS),
    (100, {"faults": 18, "sites": 10}, {}),
    ("ieee69", {"faults": 14, "crews": 7, "storage": 0, "max_travel_periods": 5, **SECTIONS}, NO_CALLS),
    (300, {"faults": 30, "clusters": 3, "periods": 30, "sites": 12}, {}),
    (80, {"faults": 18, "periods": 16, "yard_starts": 3}, CALLS),
    ("ieee69", {"faults": 10, "periods": 12, "crews": 3}, {}),
    (160, {"faults": 16, "clusters": 2, "periods": 20, "isolation": "switches", "solar": 3}, {}),
]
SCALES = [FEATURES["global_features"].index(name) for name in ("period", "travel_cost")]


def batch_of(network, storms, settings):
    networks = [network] if isinstance(network, str) else [synthetic_feeder(network, n) for n in range(1, 13)]
    generators = [storms | {"network": each, "split": "train"} for each in networks]
    name = "gridmend.envs:GridMend/Dispatch-v1"
    return gymnasium.make_vec(name, STORMS * PLAYS, generator=generators, workers=1, **settings)


def against_other_plays(values, decides):
    values = values.where(decides, 0)
    return (values - values.sum(2, keepdim=True) / decides.sum(2, keepdim=True).clamp(min=1)) * decides


batches = [batch_of(*family) for family in FAMILIES]
torch.set_num_threads(1)  # the network is too small to gain from more
torch.manual_seed(arguments.seed)
rng = np.random.default_rng(arguments.seed)
policy = GraphPolicy(weights=None)
optimiser = torch.optim.Adam(policy.network.parameters(), 1.5e-3)
schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda done: 1 - done / arguments.updates)

for update in range(1, arguments.updates + 1):
    envs = batches[update % len(batches)]
    observations, _ = envs.reset(seed=rng.integers(2**62, size=STORMS).repeat(PLAYS).tolist())
    # With a travel penalty of 1, this product is 1 over the worth of all demand.
    as_share = observations["global_features"][:, SCALES].prod(axis=1)
    steps, over = [], [False]
    while not all(over):
        actions, log_chance, expected = policy.network.act_and_assess(observations, explore=True)
        observations, reward, over, _, _ = envs.step(actions)
        steps.append((log_chance, expected, torch.tensor(reward * as_share).float()))

    log_chances, expected, rewards = (
        torch.stack(x).view(-1, STORMS, PLAYS) for x in zip(*steps, strict=True)
    )
    decides, returns, later = ~expected.isnan(), torch.zeros_like(rewards), 0
    for t in reversed(range(len(steps))):
        returns[t] = rewards[t] + later
        later = returns[t].lerp(expected[t].detach(), TRUST).where(decides[t], returns[t])
    spread = rewards.sum(0).std(1, keepdim=True)
    errors = (returns - expected).where(decides, 0) / (
        0.5 * spread + 0.5 * spread.square().mean().sqrt() + 1e-4
    )
    leads, surprises = against_other_plays(errors, decides), against_other_plays(-log_chances, decides)
    advantages = (leads + CURIOSITY * (1 - update / arguments.updates) * surprises).detach()
    optimiser.zero_grad()
    (-advantages * log_chances + 0.5 * leads.square() + 0.025 * errors.square()).mean().backward()
    torch.nn.utils.clip_grad_norm_(policy.network.parameters(), 1.0)
    optimiser.step()
    schedule.step()
    if update % 100 == 0 or update == arguments.updates:
        policy.save(arguments.output, updates=update, seed=arguments.seed, families=FAMILIES)
        print(f"{update} of {arguments.updates} updates", flush=True)

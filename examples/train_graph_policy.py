"""Train one graph policy across feeders, from Dispatch-v1's observations and rewards alone.

    pip install ".[rl]"
    python examples/train_graph_policy.py -o graph.npz
    gridmend bench ieee123 --policy greedy graph:weights=graph.npz

The method is REINFORCE. Each storm is played several times, and the other plays are the baseline.
"""

import argparse

import gymnasium
import numpy as np
import torch

from gridmend.baselines import GraphPolicy

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("-o", "--output", default="graph.npz")
parser.add_argument("--updates", type=int, default=2000)
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()

STORMS, PLAYS = 12, 8  # in each update
CURIOSITY = 0.05  # the reward for an unlikely action, which keeps the policy exploring
HIDDEN = {"hidden": True, "call_in_hours": 4}
FAMILIES = [  # the settings of a storm generator, and of the environment
    ({"network": "ieee33", "faults": 8}, {}),
    ({"network": "ieee69", "faults": 12, "periods": 14}, {}),
    ({"network": "synthetic-100", "faults": 20, "sites": 10}, {}),
    ({"network": "synthetic-250", "faults": 25, "clusters": 3, "sites": 10, "resource_share": 1}, {}),
    ({"network": "synthetic-160", "faults": 16, "clusters": 2, "periods": 20, "isolation": "switches"}, {}),
    ({"network": "ieee69", "faults": 14, "periods": 16, "yard_starts": 4}, HIDDEN),
    ({"network": "synthetic-80", "faults": 18, "periods": 16, "yard_starts": 3}, HIDDEN),
]
batches = [
    gymnasium.make_vec(
        "gridmend.envs:GridMend/Dispatch-v1",
        STORMS * PLAYS,
        generator=storms | {"split": "train"},
        **settings,
    )
    for storms, settings in FAMILIES
]
torch.manual_seed(arguments.seed)
rng = np.random.default_rng(arguments.seed)
policy = GraphPolicy(weights=None)
optimiser = torch.optim.Adam(policy.network.parameters(), 2e-3)
schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda done: 1 - done / arguments.updates)

for update in range(1, arguments.updates + 1):
    envs = batches[update % len(batches)]
    observations, _ = envs.reset(seed=rng.integers(2**62, size=STORMS).repeat(PLAYS).tolist())
    log_chances, rewards, over = [], [], [False]
    while not all(over):
        actions, log_chance = policy.network.act(observations, explore=True)
        observations, reward, over, _, _ = envs.step(actions)
        log_chances.append(log_chance)
        rewards.append(reward)

    returns = torch.tensor(np.array(rewards)).flip(0).cumsum(0).flip(0).view(-1, STORMS, PLAYS)
    leads = returns - returns.mean(dim=2, keepdim=True)
    advantages = leads / (leads[0].std(dim=1, keepdim=True) + 1e-3 * returns[0].abs().mean() + 1e-9)
    log_chances = torch.stack(log_chances).view(-1, STORMS, PLAYS)
    surprises = log_chances.mean(dim=2, keepdim=True) - log_chances
    advantages += CURIOSITY * (1 - update / arguments.updates) * surprises.detach()
    optimiser.zero_grad()
    (-advantages * log_chances).mean().backward()
    torch.nn.utils.clip_grad_norm_(policy.network.parameters(), 1.0)
    optimiser.step()
    schedule.step()
    if update % 100 == 0 or update == arguments.updates:
        policy.save(arguments.output, updates=update, seed=arguments.seed, families=FAMILIES)
        print(f"{update} of {arguments.updates} updates", flush=True)

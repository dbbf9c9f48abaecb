"""Whole episodes of Control-v0."""

from gridmend.envs.control import ControlEnv


def replay(scenario, plan, change=lambda action: action):
    """Play a plan under strict rules. Returns the sum of rewards, and the episode as a plan."""
    env = ControlEnv(scenario, strict=True)
    env.reset()
    total = 0.0
    for _ in plan.periods:
        action = env.action_for(plan)
        assert action in env.action_space
        total += env.step(change(action))[1]
    return total, env.plan()


def random_episode(env, seed):
    """Play random actions. Returns the sum of rewards, and the last `info`.

    Odd seeds seldom wait or change course, so that they get repairs done and loads served.
    """
    env.reset(seed=seed)
    env.action_space.seed(seed)
    total, finished = 0.0, False
    while not finished:
        action = env.action_space.sample()
        if seed % 2:
            for key in sorted({"destination", "wait"} & set(action)):
                action[key] *= env.action_space["wait"].sample() * env.action_space["wait"].sample()
            action["served"][:] = 1
        observation, reward, finished, _, info = env.step(action)
        assert observation in env.observation_space
        total += reward
    return total, info


def messages(env, **parts):
    return [(c.rule, c.item, c.message) for c in env.step(env.idle_action() | parts)[4]["corrections"]]

"""The paper's two cases, each under a mild rule of five kinds that its best plan breaks.

python benchmarks/user_rules.py lei-33|lei-123 [KIND...] [--time-limit S] [--method NAME]

Each rule is worked out from a plan without rules, so that it binds.
"""

import argparse
import time
from itertools import pairwise

from gridmend import check, load_scenario, solve


def deadline(scenario, plan):
    """The worthiest load that waits over three periods has power one period sooner."""
    served = check(scenario, plan).tables.loads.served
    first = {node: t for t, node in reversed(served.index[served])}
    late = [node for node in scenario.network.nodes if first.get(node.id, 0) > 4]
    node = max(late, key=lambda node: node.weight * node.p_kw).id
    return lambda m: m.require(m.served(node, first[node] - 1) >= 1)


def precedence(scenario, plan):
    """No crew goes to the second fault to be repaired until the third is."""
    repairs = check(scenario, plan).outcome.repairs
    _, then, first, *_ = sorted(repairs, key=lambda fault: repairs[fault].period)

    def rule(m):
        for t in m.periods:
            for crew in scenario.crews:
                m.require(m.at(crew.id, then, t) <= m.repaired(first, t))

    return rule


def operations(scenario, plan):
    """Each period has at most half as many switch operations as the plan's busiest."""
    switches = [branch.id for branch in scenario.network.branches if branch.switch]
    states = [set(scenario.initially_closed), *(set(period.closed) for period in plan.periods)]
    most = max(len((one ^ other) & set(switches)) for one, other in pairwise(states)) // 2

    def rule(m):
        for t in m.periods:
            m.require(sum(m.abs(m.closed(b, t) - m.closed(b, t - 1)) for b in switches) <= most)

    return rule


def quiet_hours(scenario, plan):
    """The first generator gives half of its peak in the two periods in which it gives the most."""
    name = scenario.generators[0].id
    busiest = check(scenario, plan).tables.sources.p_kw.xs(name, level="source").nlargest(2)
    return lambda m: [m.require(m.output_kw(name, t) <= busiest.max() / 2) for t in busiest.index]


def fairness(scenario, plan):
    """Each period with power in the worst-served third of the loads earns 5% of the objective."""
    loads = [node.id for node in scenario.network.nodes if node.p_kw]
    districts = [loads[len(loads) * part // 3 : len(loads) * (part + 1) // 3] for part in range(3)]

    def rule(m):
        means = [sum(m.served(n, t) for n in nodes for t in m.periods) / len(nodes) for nodes in districts]
        m.add_to_objective(0.05 * plan.objective * m.min(means))

    return rule


KINDS = {kind.__name__: kind for kind in (deadline, precedence, operations, quiet_hours, fairness)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--method", default="portfolio")
    arguments = parser.parse_args()
    scenario = load_scenario(arguments.scenario)
    without = solve(scenario, time_limit_s=8, reproducible=True)
    print("no rule:", without)
    for kind in arguments.kinds:
        started_s, rule = time.monotonic(), KINDS[kind](scenario, without)
        plan = solve(scenario, rules=[rule], time_limit_s=arguments.time_limit, method=arguments.method)
        assert check(scenario, plan, rules=[rule]).valid
        figures = f"{plan.objective:,.1f}, gap {plan.gap:.2%}, loss {plan.loss:,.1f}"
        print(f"{kind}: {plan.status} in {time.monotonic() - started_s:.1f} s, {figures}", flush=True)


if __name__ == "__main__":
    main()

"""The paper's two cases, each under the mildest rule of five kinds that binds.

python benchmarks/user_rules.py lei-33|lei-123 [KIND...] [--time-limit S] [--method NAME]

Each rule is worked out from the best plan without rules, which breaks it. If the result is proven and loses
no more than that plan, the rule did not bind after all, and the next step of it is tried.
"""

import argparse
import time
from itertools import count, pairwise

from gridmend import check, load_scenario, solve


def deadline(scenario, plan, step):
    """The worthiest load that waits over three periods has power that many periods sooner."""
    served = check(scenario, plan).tables.loads.served
    first = {node: t for t, node in reversed(served.index[served])}
    late = [node for node in scenario.network.nodes if first.get(node.id, 0) > 4]
    node = max(late, key=lambda node: node.weight * node.p_kw).id
    return lambda m: m.require(m.served(node, first[node] - step) >= 1)


def precedence(scenario, plan, step):
    """No crew goes to the second fault to be repaired until a later one is."""
    repairs = check(scenario, plan).outcome.repairs
    _, then, *later = sorted(repairs, key=lambda fault: repairs[fault].period)
    first = later[step - 1]

    def rule(m):
        for t in m.periods:
            for crew in scenario.crews:
                m.require(m.at(crew.id, then, t) <= m.repaired(first, t))

    return rule


def operations(scenario, plan, step):
    """Each period has that many switch operations fewer than the plan's busiest, at most."""
    switches = [branch.id for branch in scenario.network.branches if branch.switch]
    states = [set(scenario.initially_closed), *(set(period.closed) for period in plan.periods)]
    most = max(len((one ^ other) & set(switches)) for one, other in pairwise(states)) - step

    def rule(m):
        for t in m.periods:
            m.require(sum(m.abs(m.closed(b, t) - m.closed(b, t - 1)) for b in switches) <= most)

    return rule


def quiet_hours(scenario, plan, step):
    """The first generator gives that many quarters less than its peak, in its two busiest periods."""
    name = scenario.generators[0].id
    busiest = check(scenario, plan).tables.sources.p_kw.xs(name, level="source").nlargest(2)
    return lambda m: [
        m.require(m.output_kw(name, t) <= busiest.max() * (1 - step / 4)) for t in busiest.index
    ]


def fairness(scenario, plan, step):
    """Each period with power in the worst-served third of the loads earns that many percent of the loss."""
    loads = [node.id for node in scenario.network.nodes if node.p_kw]
    districts = [loads[len(loads) * part // 3 : len(loads) * (part + 1) // 3] for part in range(3)]

    def rule(m):
        means = [sum(m.served(n, t) for n in nodes for t in m.periods) / len(nodes) for nodes in districts]
        m.add_to_objective(step / 100 * plan.loss * m.min(means))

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
    without = solve(scenario, time_limit_s=arguments.time_limit)
    print("no rule:", without)
    for kind in arguments.kinds:
        for step in count(1):
            started_s, rule = time.monotonic(), KINDS[kind](scenario, without, step)
            plan = solve(scenario, rules=[rule], time_limit_s=arguments.time_limit, method=arguments.method)
            took_s, added = time.monotonic() - started_s, plan.loss / without.loss - 1
            assert check(scenario, plan, rules=[rule]).valid
            figures = f"gap {plan.gap:.2%}, loss {plan.loss:,.1f} ({added:+.3%})"
            print(f"{kind}, step {step}: {plan.status} in {took_s:.1f} s, {figures}", flush=True)
            if plan.status != "optimal" or added > 1e-4:
                break


if __name__ == "__main__":
    main()

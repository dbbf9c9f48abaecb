"""Rules as a user would write them. Each case in `cases/rules` names one, and gives its arguments."""

import json

from gridmend import load_plan, load_scenario
from support.cases import CASES

RULE_CASES = sorted(path.stem for path in (CASES / "rules").glob("*.yaml"))


def deadline(node, period):
    return lambda m: m.require(m.served(node, period) == 1)


def precedence(crews, first, then):
    def rule(m):
        for crew in crews:
            for t in m.periods:
                m.require(m.repaired(first, t) >= m.at(crew, then, t))

    return rule


def operations(branches, most):
    def rule(m):
        for t in m.periods:
            changes = [m.closed(branch, t - 1) - m.closed(branch, t) for branch in branches]
            m.require(sum(map(m.abs, changes)) <= most)

    return rule


def quiet_hours(source, periods, most_kw):
    return lambda m: m.require(m.max(m.output_kw(source, t) for t in periods) <= most_kw)


def fairness(districts, price):
    def rule(m):
        totals = [sum(m.served(node, t) for t in m.periods for node in nodes) for nodes in districts]
        m.add_to_objective(
            price * m.min(total / len(nodes) for total, nodes in zip(totals, districts, strict=True))
        )

    return rule


def rule_case(name):
    """The scenario, its rules, and the optimal plan, which was computed outside this project's code."""
    stem = CASES / "rules" / name
    ((maker, arguments),) = json.loads(stem.with_suffix(".rule.json").read_text()).items()
    return (
        load_scenario(stem.with_suffix(".yaml")),
        [globals()[maker](**arguments)],
        load_plan(stem.with_suffix(".plan.json")),
    )

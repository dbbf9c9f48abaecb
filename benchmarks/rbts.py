"""The energy not supplied on Bus 2 of the Roy Billinton test system, as a sum of optimal plans under a rule.

python benchmarks/rbts.py NETWORK.yaml

Allan, Billinton, Sjarief, Goel and So (1991) publish 8.844 MWh a year, with disconnectors, fuses, ties and
replacement of transformers. The network file is not part of GridMend. It needs a switch ahead of every line,
with the ids of those that are worked by hand starting with "disconnector" or "tie".
"""

import sys

from gridmend import solve
from gridmend.core import load_network, parse_scenario

LINE_FAILURES_PER_KM_YEAR, LINE_HOURS = 0.065, 5
TRANSFORMER_FAILURES_PER_YEAR, TRANSFORMER_HOURS = 0.015, 10
WITHOUT_TRANSFORMER = {"L13", "L15"}


def switching_takes_an_hour(m):
    for branch in m.scenario.network.branches:
        if branch.id.startswith(("disconnector", "tie")):
            m.require(m.closed(branch.id, 1) == m.closed(branch.id, 0))


def failures(network):
    """Each failure's branch, its rate in a year, and its hours of repair."""
    loads = {node.id for node in network.nodes if node.p_kw}
    for branch in (branch for branch in network.branches if not branch.switch):
        yield branch.id, LINE_FAILURES_PER_KM_YEAR * branch.length_km, LINE_HOURS
        if branch.to_node in loads and branch.id not in WITHOUT_TRANSFORMER:
            yield branch.id, TRANSFORMER_FAILURES_PER_YEAR, TRANSFORMER_HOURS


def mwh_a_year(path):
    network, kwh = load_network(path), 0.0
    for branch, rate, hours in failures(network):
        scenario = {
            "periods": hours + 1,
            "period_hours": 1,
            "network": network,
            "isolation": "switches",
            "damage": [{"branch": branch, "repair_periods": hours}],
            "depots": ["depot"],
            "crews": [{"id": "crew", "depot": "depot", "capacity": 0}],
            "travel": {"crews": {"depot": {branch: 0}}},
        }
        plan = solve(parse_scenario(scenario), rules=[switching_takes_an_hour])
        assert plan.status == "optimal", branch
        kwh += rate * plan.loss
    return kwh / 1000


if __name__ == "__main__":
    print(f"{mwh_a_year(sys.argv[1]):.4f} MWh a year")

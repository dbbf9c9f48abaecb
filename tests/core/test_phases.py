"""Phases and regulators: the checker against the requirement itself, and the file format."""

import itertools
import random

import networkx as nx
import pytest
from scipy.optimize import linprog

from gridmend.core import History, InputError, Period, Plan, check, check_ac, load_scenario, parse_scenario
from gridmend.envs.control import ControlEnv
from support.control_play import random_episode
from support.edge_cases import edge_case, feeder, line
from support.unbalanced import unbalanced_storm

SOME = ["a", "b", "c", "ab", "bc", "ac", "abc", "abc", "abc"]


def random_tree(rng, **branch_values):
    """One period on an intact tree. Each generator stands at a node of its own."""
    count = rng.randint(2, 7)
    ends = [rng.sample([n, rng.randrange(n)], 2) for n in range(1, count)]
    sites = [str(n) for n in rng.sample(range(count), 2)]
    network = {
        "base_kv": 10,
        "v_min": 0.95,
        "v_max": 1.05,
        "substations": [{"node": "0", "voltage": rng.choice([0.96, 1, 1.05])}] * rng.randint(0, 1),
        "nodes": [{"id": str(n), "p_kw": 100, "phases": rng.choice(SOME)} for n in range(count)],
        "branches": [line(a, b, **{k: rng.choice(v) for k, v in branch_values.items()}) for a, b in ends],
    }
    scenario = parse_scenario(
        {
            "periods": 1,
            "period_hours": 1,
            "network": network,
            "sites": [{"node": site} for site in sites],
            "generators": [
                {"id": f"G{site}", "start": site, "p_max_kw": 1e4, "q_max_kvar": 0} for site in sites
            ],
            "travel": {"sources": {sites[0]: {sites[1]: 1}}},
        }
    )
    served = [node.id for node in scenario.network.nodes if rng.random() < 0.5]
    share = rng.choice([0, 0.5, 1])
    total_kw = 100 * (rng.choice([0, 1, 5]) if network["substations"] else len(served))
    outputs = zip(sites, (share * total_kw, (1 - share) * total_kw), strict=True)
    return scenario, Period(
        sources={f"G{site}": {"at": site, "p_kw": p} for site, p in outputs}, served=served
    )


def broken_rules(scenario, period):
    return {violation.rule for violation in check(scenario, History(periods=[period])).violations}


def test_every_served_load_is_joined_to_every_supply_on_its_own_phases():
    rng, verdicts = random.Random(0), []
    for _ in range(400):
        scenario, period = random_tree(rng, phases=SOME)
        network = scenario.network
        supplies = [each.node for each in network.substations]
        supplies += [source.at for source in period.sources.values() if source.p_kw]

        def joined(phase, nodes, network=network):
            graph = nx.empty_graph(node.id for node in network.nodes)
            graph.add_edges_from((b.from_node, b.to_node) for b in network.branches if phase in b.phases)
            return all(nx.has_path(graph, *pair) for pair in itertools.pairwise(nodes))

        loads = [node for node in network.nodes if node.id in period.served]
        holds = all(joined(phase, [node.id, *supplies]) for node in loads for phase in node.phases)
        verdicts.append(holds and any(joined(phase, supplies) for phase in "abc"))
        assert ("phases" not in broken_rules(scenario, period)) == verdicts[-1]
    assert 100 < sum(verdicts) < 300


def test_voltages_are_within_limits_exactly_when_some_taps_put_them_there():
    rng, verdicts = random.Random(0), []
    for _ in range(300):
        scenario, period = random_tree(rng, r_ohm=[5, 15, 41], boost_pu=[0, 0.011, 0.1])
        network, flows = (
            scenario.network,
            check(scenario, History(periods=[period])).outcome.flows[0].flow_kva,
        )
        rows, limits = [], []
        for branch in network.branches:
            rise = [(n.id == branch.to_node) - (n.id == branch.from_node) for n in network.nodes]
            drop = 2 * branch.r_ohm * flows[branch.id].real / 1e5
            rows += [rise, [-each for each in rise]]
            limits += [2 * branch.boost_pu - drop, drop]
        ranges = [(0.95**2, 1.05**2)] * len(network.nodes)
        ranges[: len(network.substations)] = [(each.voltage**2,) * 2 for each in network.substations]
        verdicts.append(linprog([0] * len(ranges), rows, limits, bounds=ranges).success)
        assert ("power-flow" not in broken_rules(scenario, period)) == verdicts[-1]
    assert 60 < sum(verdicts) < 240


@pytest.mark.parametrize("values", [{"phases": SOME}, {"r_ohm": [5, 15, 41], "boost_pu": [0, 0.011, 0.1]}])
def test_control_applies_a_period_untouched_exactly_when_it_is_valid(values):
    rng = random.Random(1)
    for _ in range(200):
        scenario, period = random_tree(rng, **values)
        env = ControlEnv(scenario)
        env.reset()
        corrections = env.step(env.action_for(Plan(periods=[period])))[-1]["corrections"]
        assert bool(corrections) == bool(broken_rules(scenario, period))
        assert check(scenario, env.plan()).valid


def test_control_keeps_the_phases_of_larger_feeders():
    for seed in range(10):
        scenario = unbalanced_storm(seed)
        env = ControlEnv(scenario)
        random_episode(env, seed)
        assert {violation.rule for violation in check(scenario, env.plan()).violations} <= {"pick-up"}


def test_a_load_without_demand_needs_no_phase():
    document = edge_case("single-phase tie")[0].to_dict() | {"load_profile": [0, 1, 1, 1]}
    period = Period(closed=["1-4"], served=["2"])
    result = check(parse_scenario(document), History(periods=[period] * 2))
    assert [(violation.rule, violation.period) for violation in result.violations] == [("phases", 2)]


def test_the_ac_check_follows_a_regulator():
    pytest.importorskip("pandapower")
    scenario, _ = edge_case("regulator")
    staying = {"crews": {"RC1": {"at": "D"}}, "served": ["2", "3", "4"]}
    for boost_pu, end_pu in ((0.01, 0.9409 * 1.01), (0.2, 1.05)):  # by hand, from V = 1 - r P / V
        document = scenario.to_dict()
        document["network"]["branches"][0]["boost_pu"] = boost_pu
        island = check_ac(parse_scenario(document), Plan(periods=[staying] * 4)).islands[0]
        assert (
            island.lowest_voltage_pu if boost_pu < 0.1 else island.highest_voltage_pu
        ).ac == pytest.approx(end_pu, abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("nodes", "phases", "b"),
        ("nodes", "kv", 0.4),
        ("branches", "phases", "ac"),
        ("branches", "boost_pu", 0.1),
        ("branches", "length_km", 0),
    ],
)
def test_only_a_scenario_with_a_new_key_is_written_as_format_2(tmp_path, kind, key, value):
    document = feeder([]) | {"format": 2}
    assert parse_scenario(document).to_dict()["format"] == 1
    document["network"][kind][1][key] = value
    scenario = parse_scenario(document | {"format": 1})
    scenario.save(tmp_path / "storm.yaml")
    assert "format: 2" in (tmp_path / "storm.yaml").read_text()
    assert load_scenario(tmp_path / "storm.yaml") == scenario


def test_phases_may_be_written_in_any_order_and_case():
    document = feeder([])
    document["network"]["branches"][0]["phases"] = "CA"
    assert parse_scenario(document).network.branches[0].phases == "ac"


@pytest.mark.parametrize("phases", ["", "aa", "abcn", 3, "d"])
def test_other_phases_are_refused(phases):
    document = feeder([])
    document["network"]["nodes"][1]["phases"] = phases
    with pytest.raises(InputError, match=r"phases: should be some of the letters a, b and c"):
        parse_scenario(document)

"""However a scenario was made, everything sees what a loader would give."""

import copy
import json
import pickle
import random
from pathlib import Path

import gymnasium
import networkx as nx
import numpy as np
import pytest

from gridmend.baselines import run_episode
from gridmend.baselines.benchmark.cache import content_digest
from gridmend.baselines.studies.strategies import compare_strategies
from gridmend.core import (
    InputError,
    InputWarning,
    Network,
    Plan,
    Scenario,
    StormGenerator,
    check,
    check_ac,
    load_network,
    load_scenario,
    parse_network,
    parse_scenario,
)
from gridmend.core.files import limits
from gridmend.core.importers import assemble_scenario
from gridmend.core.loading import loaders as loading
from gridmend.core.model.network import Branch, Node, Substation
from gridmend.core.model.scenario import Crew, Damage, Generator, Site, Storage, Travel
from gridmend.envs.control import ControlEnv
from gridmend.envs.dispatch import DispatchEnv
from gridmend.milp import solve, solve_ac_safe
from gridmend.milp.preprocess import preprocess
from gridmend.milp.printed import export_mps, solve_printed
from gridmend.report import plot_map, plot_restoration, write_report
from gridmend.testing import assert_valid_plan
from support.cases import CASES
from support.edge_cases import feeder, line

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")

BY_WAY_OF_B = Plan(
    periods=[
        *({"crews": {"RC": {"at": place}}} for place in (None, "B", None, "1-2")),
        {"crews": {"RC": {"at": "1-2"}}, "closed": ["1-2"], "served": ["2"]},
    ]
)
RECORDS = {
    "network": Network,
    "nodes": Node,
    "branches": Branch,
    "substations": Substation,
    "damage": Damage,
    "crews": Crew,
    "sites": Site,
    "generators": Generator,
    "storage": Storage,
}


def unshortened():
    return json.loads((CASES / "faults" / "unshortened-travel" / "storm.json").read_text())


def storm():
    battery = {
        "id": "MESS",
        "start": "4",
        "soc_min_kwh": 0,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
    }
    sizes = ("charge_max_kw", "discharge_max_kw", "q_max_kvar", "soc_max_kwh", "soc_initial_kwh")
    return feeder(["2-3"], generator_kw=120) | {"storage": [battery | dict.fromkeys(sizes, 50)]}


def constructed(fields, kind=Scenario):
    """Records all the way down, none of them validated."""

    def part(key, value):
        if key == "travel":
            return Travel.model_construct(**value)
        if key not in RECORDS:
            return value
        if isinstance(value, dict):
            return constructed(value, RECORDS[key])
        return tuple(constructed(item, RECORDS[key]) for item in value)

    return kind.model_construct(**{key: part(key, value) for key, value in fields.items()})


def copied(fields):
    """A copy of a scenario that has been loaded, so that it could inherit its good name."""
    blank = parse_scenario({key: storm()[key] for key in ("periods", "period_hours", "network")})
    return blank.model_copy(update=fields)


def copied_with_its_network(fields):
    network = load_network("ieee33").model_copy(update=vars(constructed(fields["network"], Network)))
    return copied(fields | {"network": network})


VALIDATING = {"constructor": lambda fields: Scenario(**fields), "model_validate": Scenario.model_validate}
TRUSTING = {
    "model_construct": constructed,
    "model_copy": copied,
    "model_copy of the network": copied_with_its_network,
    "pickle": lambda fields: pickle.loads(pickle.dumps(constructed(fields))),
    "deepcopy": lambda fields: copy.deepcopy(copied(fields)),
}
WAYS = VALIDATING | TRUSTING

INCONSISTENT = {
    "node twice": ("network.nodes.0.id", "2"),
    "branch twice": ("network.branches.0.id", "2-3"),
    "unit twice": ("storage.0.id", "RC1"),
    "unknown end": ("network.branches.0.to", "9"),
    "unknown branch": ("damage.0.branch", "7-8"),
    "unknown depot": ("crews.0.depot", "E"),
    "unknown site": ("generators.0.start", "3"),
    "unknown place": ("travel.crews", {"D": {"2-3": 1, "X": 1}}),
    "no travel": ("travel.sources", {}),
    "loop": ("network.branches", [line(1, 2), line(2, 3), line(3, 4), line(4, 3)]),
    "joined substations": ("network.substations", [{"node": "1"}, {"node": "2"}]),
    "open without a switch": ("network.branches.0.normally_open", True),
    "voltage": ("network.substations.0.voltage", 1.2),
    "profile": ("load_profile", [1, 1]),
    "node's profile": ("network.nodes.1.load_profile", [1]),
    "slots": ("storage.0.start", "2"),
    "energy": ("storage.0.soc_initial_kwh", 51),
    "crew without a time": ("damage.0.repair_periods", {}),
    "format": ("format", 4),
    "too many": ("depots", ["D", *map(str, range(limits.LIST_ITEMS["depots"]))]),
}
OUT_OF_RANGE = {
    "negative": ("network.nodes.1.p_kw", -1),
    "nan": ("network.branches.1.r_ohm", float("nan")),
    "infinite": ("generators.0.p_max_kw", float("inf")),
    "efficiency": ("storage.0.charge_efficiency", 1.5),
    "no slots": ("sites.0.slots", 0),
    "instant repair": ("damage.0.repair_periods", 0),
    "fraction": ("travel.crews", {"D": {"2-3": 1.5}}),
    "boolean": ("travel_penalty", True),
    "periods": ("periods", limits.PERIODS + 1),
    "control character": ("crews.0.id", "RC\n"),
}


def changed(path, value):
    fields = part = storm()
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        part = part[key]
    part[last] = value
    return fields


def refusal(load, *given):
    with pytest.raises(InputError) as caught:
        load(*given)
    return str(caught.value)


@pytest.mark.parametrize("fault", INCONSISTENT | OUT_OF_RANGE)
def test_each_way_meets_the_loaders_error(fault):
    fields = changed(*(INCONSISTENT | OUT_OF_RANGE)[fault])
    expected = refusal(parse_scenario, fields, "edge")
    for way, make in (WAYS if fault in INCONSISTENT else TRUSTING).items():
        assert refusal(load_scenario, make(fields)) == expected, way


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("fields", [storm(), unshortened(), changed("damage.0.branch", "3-2")])
def test_each_way_gives_the_loaders_scenario(way, fields):
    loaded, expected = load_scenario(WAYS[way](fields)), parse_scenario(fields)
    assert (loaded, hash(loaded), content_digest(loaded)) == (
        expected,
        hash(expected),
        content_digest(expected),
    )


def test_arrays_iterators_and_numeric_ids_are_taken():
    original = parse_scenario(storm() | {"load_profile": [1, 0.5, 1, 1]})
    update = {
        "periods": np.int64(4),
        "load_profile": np.array([1, 0.5, 1, 1]),
        "crews": iter(original.crews),
        "travel": {"crews": original.travel.crews, "sources": {np.int64(2): {4: np.int32(1)}}},
    }
    loaded = load_scenario(original.model_copy(update=update))
    assert loaded == original and type(loaded.periods) is int


def test_a_misspelt_update_is_named():
    message = refusal(load_scenario, load_scenario("lei-33").model_copy(update={"travel_penality": 2}))
    assert message.startswith("lei-33: travel_penality: unknown key") and "'travel_penalty'" in message


def test_a_scenario_with_nothing_in_it_says_what_is_missing():
    assert "scenario: network: is missing" in refusal(load_scenario, Scenario.model_construct())


def test_records_inside_a_mapping_are_not_trusted():
    fields = storm()["network"] | {"nodes": [Node.model_construct(id=str(n), p_kw=-n) for n in range(1, 5)]}
    assert "nodes[0].p_kw" in refusal(parse_network, fields)
    assert "network.nodes[0].p_kw" in refusal(parse_scenario, storm() | {"network": Network(**fields)})


def test_a_subclass_keeps_its_own_fields():
    class Hospital(Node):
        beds: int

    fields = storm()
    fields["network"]["nodes"][1] = Hospital(id="2", beds=80)
    assert load_scenario(Scenario(**fields)).network.nodes[1].beds == 80


def test_loading_leaves_no_trace_on_the_object():
    used, fresh = Scenario(**unshortened()), Scenario(**unshortened())
    with pytest.warns(InputWarning, match="'A' to '1-2' is 9 periods, but takes 2"):
        assert load_scenario(used).crew_travel("A", "1-2") == 2
    assert (used, hash(used), used.model_dump()) == (fresh, hash(fresh), fresh.model_dump())
    assert pickle.dumps(used) == pickle.dumps(fresh)


def test_a_list_that_changes_after_loading_is_seen():
    fields = storm()
    scenario = copied(fields)
    first = load_scenario(scenario)
    assert load_scenario(scenario) is first
    fields["network"]["nodes"][1]["p_kw"] = 7
    assert load_scenario(scenario).network.nodes[1].p_kw == 7


def test_a_list_that_changes_in_a_shared_network_is_seen():
    nodes = list(load_network("ieee33").nodes)
    network = load_network("ieee33").model_copy(update={"nodes": nodes})
    scenarios = [Scenario(periods=periods, period_hours=1, network=network) for periods in (1, 2)]
    assert load_scenario(scenarios[0]).network is load_scenario(scenarios[1]).network
    nodes.pop()
    assert all("'33' is not a node" in refusal(load_scenario, scenario) for scenario in scenarios)


def test_hot_paths_check_nothing_twice(monkeypatch):
    scenario, calls = Scenario(**unshortened()), []
    env = DispatchEnv(generator=StormGenerator("ieee33"), repair_uncertainty=0.5)
    load_scenario(scenario)
    monkeypatch.setattr(loading, "scenario_problems", lambda scenario: calls.append(scenario) or ())
    check(scenario, BY_WAY_OF_B)
    env.reset(seed=3)
    check(env.scenario, env.history())
    assert calls == []
    check(scenario.model_copy(), BY_WAY_OF_B)
    assert len(calls) == 1


def greedy_return(env):
    env.reset(seed=0)
    return sum(env.step(np.ones(env.action_space.shape, int))[1] for _ in range(5))


def vector_env(scenario):
    return gymnasium.make_vec("gridmend.envs:GridMend/Dispatch-v0", 2, scenario=scenario)


def exported(scenario):
    export_mps(scenario, "model.mps")
    return Path("model.mps").read_text()


def drawn(figure):
    return [text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))]


ENTRIES = {
    "check": lambda s: check(s, BY_WAY_OF_B).to_dict(),
    "check_ac": lambda s: check_ac(s, BY_WAY_OF_B).violations,
    "solve": lambda s: solve(s, workers=1).objective,
    "solve_ac_safe": lambda s: solve_ac_safe(s, workers=1).objective,
    "preprocess": preprocess,
    "solve_printed": lambda s: solve_printed(s).objective,
    "export_mps": exported,
    "Dispatch-v0": lambda s: greedy_return(DispatchEnv(s)),
    "Control-v0": lambda s: ControlEnv(s).scenario,
    "realised": lambda s: greedy_return(DispatchEnv(parse_scenario(unshortened()), realised=s)),
    "generator": lambda s: greedy_return(DispatchEnv(generator=lambda seed: s)),
    "vector": lambda s: vector_env(s).unwrapped.envs[1].scenario,
    "run_episode": lambda s: run_episode(s, "greedy").plan.objective,
    "strategies": lambda s: [plan.objective for plan in compare_strategies(s, workers=1).values()],
    "write_report": lambda s: write_report(s, BY_WAY_OF_B, "report.html").read_text(),
    "plot_map": lambda s: drawn(plot_map(s, BY_WAY_OF_B)),
    "plot_restoration": lambda s: drawn(plot_restoration(s, BY_WAY_OF_B)),
    "assert_valid_plan": lambda s: assert_valid_plan(s, BY_WAY_OF_B).objective,
    "StormGenerator": lambda s: StormGenerator(s, 1).draw(0),
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_each_entry_loads_its_scenario(entry, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ENTRIES[entry](copied(unshortened())) == ENTRIES[entry](parse_scenario(unshortened()))
    assert "load_profile: has 1 values" in refusal(
        ENTRIES[entry], copied(unshortened() | {"load_profile": [1]})
    )


def test_the_constructors_scenario_is_solved_by_way_of_the_other_depot():
    scenario = Scenario(**unshortened())
    plan = solve(scenario, workers=1)
    assert assert_valid_plan(scenario, BY_WAY_OF_B).objective == 100
    # With shortest times, the crew need not spend a period at B.
    assert plan.status == "optimal" and (plan.objective, plan.bound) == pytest.approx((200, 200), rel=1e-4)


@pytest.mark.parametrize(
    "entry",
    [load_network, StormGenerator, assemble_scenario],
)
def test_each_entry_loads_its_network(entry, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network = load_network("ieee33")
    nodes = (network.nodes[0].model_copy(update={"weight": -1}), *network.nodes[1:])
    assert "network: nodes[0].weight" in refusal(entry, network.model_copy(update={"nodes": nodes}))


@pytest.mark.parametrize("network", ["ieee33", "ieee123", "synthetic-40"])
def test_generated_storms_are_what_the_loader_would_give(network):
    generator = StormGenerator(network, 12, clusters=1, max_travel_periods=9)
    for seed in range(10):
        assert generator.draw(seed) == parse_scenario(generator.draw(seed).to_dict())


def test_rounding_in_generated_travel_makes_no_short_cut():
    points = [0, 0.25 + 2e-10, 0.5 + 4e-10, 1]
    nodes = [{"id": str(number), "x": x, "y": 0} for number, x in enumerate(points, start=1)]
    generator = StormGenerator(parse_network(feeder([], nodes=nodes)["network"]), 1, sites=4)
    assert [generator.draw(seed).source_travel("1", "3") for seed in range(2)] == [2, 2]


def test_a_generator_is_held_to_the_limits():
    assert "crews: has more than 1,000" in refusal(StormGenerator("ieee33", crews=1001, depots=1).draw, 0)
    assert "p_max_kw" in refusal(
        StormGenerator(
            parse_network(changed("network.nodes.1.p_kw", 1e15)["network"]), 1, source_share=9
        ).draw,
        0,
    )


def test_a_chain_of_the_longest_journeys_is_still_a_scenario():
    travel = {"crews": {"A": {"B": 10**6}, "B": {"1-2": 10**6}}}
    scenario = parse_scenario(unshortened() | {"travel": travel})
    assert scenario.crew_travel("A", "1-2") == 10**6 and parse_scenario(scenario.to_dict()) == scenario


@pytest.mark.parametrize("seed", range(10))
def test_travel_times_are_the_shortest_over_one_way_and_missing_roads(seed):
    rng, depots = random.Random(seed), list("ABCDE")
    places = [*depots, "1-2"]
    table = {a: {b: rng.choice([None, 0, 1, 3, 7]) for b in rng.sample(places, 3) if b != a} for a in places}
    given = Scenario(**unshortened() | {"depots": depots, "travel": {"crews": table}})
    roads = nx.DiGraph()
    roads.add_nodes_from(places)
    times = ((a, b, given.crew_travel(a, b)) for a in places for b in places)
    roads.add_weighted_edges_from(road for road in times if road[2] is not None)
    shortest, loaded = dict(nx.all_pairs_dijkstra_path_length(roads)), load_scenario(given)
    assert all(loaded.crew_travel(a, b) == shortest[a].get(b) for a in places for b in places)

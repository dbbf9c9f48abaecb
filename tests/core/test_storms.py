import dataclasses
import json
import pickle

import numpy as np
import pytest
from typer.testing import CliRunner

from gridmend.cli.main import app
from gridmend.core import (
    InputError,
    Plan,
    StormGenerator,
    check,
    load_network,
    load_scenario,
    parse_network,
    parse_scenario,
    synthetic_feeder,
)
from gridmend.core.loading import bundled
from support.edge_cases import feeder, line

pytestmark = pytest.mark.filterwarnings("error")


def faults_of(scenario):
    return frozenset(fault.branch for fault in scenario.damage)


def partly_located():
    document = load_network("ieee123").to_dict()
    for node in document["nodes"][::3]:
        del node["x"], node["y"]
    return parse_network(document)


NETWORKS = {
    "no coordinates": lambda: "ieee33",
    "coordinates": lambda: "ieee123",
    "some coordinates": partly_located,
    "a scenario": lambda: load_scenario("lei-33"),
    "synthetic": lambda: "synthetic-200",
    "two parts, no switches": lambda: parse_network(feeder([], branches=[line(1, 2), line(3, 4)])["network"]),
    "a branch named like a depot": lambda: parse_network(
        feeder([], branches=[line(1, 2, id="D1"), line(2, 3)])["network"]
    ),
}


@pytest.mark.parametrize("clusters", [0, 2])
@pytest.mark.parametrize("network", NETWORKS)
def test_storms_load_without_warning_or_change(network, clusters):
    source = NETWORKS[network]()
    small = network in ("two parts, no switches", "a branch named like a depot")
    generator = StormGenerator(source, 2 if small else 12, clusters=clusters, max_travel_periods=9)
    for seed in range(5):
        storm = generator.draw(seed)
        assert parse_scenario(storm.to_dict()) == storm
        assert len(faults_of(storm)) == generator.faults
        assert (len(storm.crews), len(storm.sites)) == (generator.crews, generator.sites)
        assert all(storm.crew_travel(a, b) in range(10) for a in storm.depots for b in storm.crew_places)


def test_a_seed_gives_the_same_storm_after_pickling_and_another_seed_does_not():
    generator = StormGenerator("ieee33", clusters=1)
    assert pickle.loads(pickle.dumps(generator)).draw(3) == generator.draw(3) != generator.draw(4)
    with pytest.raises(dataclasses.FrozenInstanceError):
        generator.faults = 3


def test_published_seeds_keep_their_storms():
    storm = StormGenerator("ieee33", 4, split="test").draw(0)
    assert [(fault.branch, fault.repair_periods) for fault in storm.damage] == [
        ("9-10", 3),
        ("2-19", 3),
        ("31-32", 3),
        ("25-29", 2),
    ]


def test_the_fleet_does_not_change_the_damage():
    few, many = (StormGenerator("ieee69", crews=n, sites=n, generators=n).draw(1) for n in (1, 5))
    assert (few.damage, few.network, few.load_profile) == (many.damage, many.network, many.load_profile)


def test_training_and_test_storms_never_share_their_damage():
    def drawn(split, **settings):
        generator = StormGenerator("ieee33", 1, split=split, **settings)
        return {faults_of(generator.draw(seed)) for seed in range(200)}

    train, test = drawn("train") | drawn("train", clusters=1), drawn("test")
    assert len(train | test) == 37  # every branch, so chance cannot explain it
    assert test and not train & test


def test_clustered_faults_lie_closer_together():
    def spread(clusters):
        generator = StormGenerator("ieee123", 10, clusters=clusters, max_travel_periods=50)
        storms = [generator.draw(seed) for seed in range(20)]
        return np.mean([s.crew_travel(a, b) for s in storms for a in faults_of(s) for b in faults_of(s)])

    assert spread(1) < 0.7 * spread(0)


def test_a_networks_own_weights_are_kept_unless_asked():
    network = load_network("lei-33")
    assert StormGenerator(network).draw(0).network == network
    assert StormGenerator(network, random_weights=True).draw(0).network != network
    assert {node.weight for node in StormGenerator("ieee123").draw(0).network.nodes} == set(range(1, 11))


def test_sixty_faults_get_the_large_fleet():
    storm = StormGenerator("synthetic-1000", 60).draw(0)
    assert (len(storm.network.nodes), len(storm.crews), len(storm.sources), storm.periods) == (
        1000,
        10,
        8,
        48,
    )


@pytest.mark.parametrize(
    "network",
    [*bundled("networks"), *(f"synthetic-{nodes}" for nodes in (2, 7, 50, 300, 1000, 5000))],
)
def test_the_intact_feeder_serves_its_peak_load(network):
    storm = StormGenerator(network, 0, periods=1, crews=0, generators=0, storage=0, sites=0).draw(0)
    storm = storm.model_copy(update={"load_profile": None})
    period = {"closed": storm.initially_closed, "served": [node.id for node in storm.network.nodes]}
    period["sources"] = {source.id: {"at": source.start} for source in storm.sources}
    assert check(storm, Plan(periods=[period])).violations == ()


def test_synthetic_feeders_have_switches_and_ties_and_follow_their_seed():
    network = synthetic_feeder(1000, seed=1)
    assert sum(branch.normally_open for branch in network.branches) == 20
    assert sum(branch.switch for branch in network.branches) > 45
    assert network == synthetic_feeder(1000, seed=1) != synthetic_feeder(1000, seed=2)


@pytest.mark.parametrize(
    ("name", "published"),
    [("ieee69", 3802.1), ("ieee9500-primary", 13669), ("case533mt", pytest.approx(45e3, rel=0.01))],
)
def test_a_feeder_has_its_published_load(name, published):
    assert round(sum(node.p_kw for node in load_network(name).nodes), 1) == published


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"faults": 38}, "`faults` is 38, but ieee33 has 37 branches"),
        ({"faults": -1}, "`faults` is -1"),
        ({"faults": None}, "`faults` is None"),
        ({"crews": 1.5}, "`crews` is 1.5"),
        ({"sites": 0}, "sources cannot start"),
        ({"period_hours": float("nan")}, "`period_hours` is nan"),
        ({"split": "training"}, "Did you mean 'train'"),
        ({"network": "ieee-33"}, "Did you mean 'ieee33'"),
        ({"network": "synthetic-1"}, "from 2 to"),
        ({"faults": 37, "split": "train"}, "no train storm"),
        ({"network": parse_scenario(feeder(["1-4"], extra=[line(1, 4)])), "faults": 1}, "closes a loop"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        StormGenerator(**{"network": "ieee33", **settings}).draw(0)


def test_the_command_writes_the_storm_that_python_draws(tmp_path):
    path = tmp_path / "storm.yaml"
    options = ["--faults", "5", "--seed", "7", "--clusters", "1", "--crews", "3", "-o", str(path), "--json"]
    result = CliRunner().invoke(app, ["generate", "ieee69", *options])
    assert json.loads(result.stdout)["crews"] == 3
    assert load_scenario(path) == StormGenerator("ieee69", 5, clusters=1, crews=3).draw(7)


def test_a_synthetic_feeder_takes_numpy_integers_and_no_other_size():
    assert synthetic_feeder(np.int64(10), np.int64(3)) == synthetic_feeder(10, 3)
    for size in (10.5, "10"):
        with pytest.raises(InputError, match="a synthetic feeder cannot have"):
            synthetic_feeder(size)

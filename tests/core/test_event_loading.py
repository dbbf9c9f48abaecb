"""The keys of real events: their errors, their round trips, and a network's own sources."""

import pickle

import pytest

from gridmend.core import (
    InputError,
    Scenario,
    StormGenerator,
    load_network,
    load_scenario,
    parse_network,
    parse_scenario,
)
from gridmend.core.model.schema import json_schema
from support.cases import case

PLAIN = {
    "periods": 2,
    "period_hours": 1,
    "network": {
        "base_kv": 11,
        "v_min": 0.9,
        "v_max": 1.1,
        "substations": [{"node": "1"}],
        "nodes": [{"id": "1"}, {"id": "2", "p_kw": 10}, {"id": "3", "p_kw": 10}],
        "branches": [{"from": "1", "to": end, "r_ohm": 1, "x_ohm": 1} for end in "23"],
    },
    "damage": [{"branch": "1-2", "repair_periods": 1}],
    "depots": ["D"],
    "crews": [{"id": "C", "depot": "D", "capacity": 1}],
    "sites": [{"node": "2"}],
    "generators": [{"id": "G", "start": "2", "p_max_kw": 5, "q_max_kvar": 0}],
    "travel": {"crews": {"D": {"1-2": 1}}, "sources": {"D": {"2": 1}}},
}
PV = {"id": "PV", "start": "3", "p_max_kw": 8, "q_max_kvar": 0, "fixed": True, "kind": "solar"}
BATTERY = {"id": "B", "start": "3", "fixed": True, "charge_efficiency": 1, "discharge_efficiency": 1}
BATTERY |= dict.fromkeys(("charge_max_kw", "discharge_max_kw", "q_max_kvar", "soc_min_kwh"), 1)
BATTERY |= {"soc_max_kwh": 4, "soc_initial_kwh": 2}
FEEDER = PLAIN["network"] | {"generators": [PV], "storage": [BATTERY]}
SUNNY = {"network": FEEDER, "weather": {"solar": [0, 0.5]}}


def first(key, **changes):
    return {key: [PLAIN[key][0] | changes]}


def ids(scenario):
    return [unit.id for unit in scenario.sources]


@pytest.mark.parametrize(
    "change",
    [
        first("damage", available_from=2),
        first("crews", available_from=2),
        first("crews", available_until=0),
        first("generators", fixed=True, start="3", grid_forming=False),
        first("generators", availability=[1, 0]),
        first("generators", fuel_kwh=0),
        first("generators", start="D"),
        {"outages": [{"branch": "3-1", "until": 0}]},
        {"isolation": "switches"},
        {"start_time": "2026-03-14T06:30+01:00"},
        {"handover": {}},
        {"handover": {"closed": ["1-3"], "served": ["3"]}},
        SUNNY,
    ],
    ids=str,
)
def test_each_key_makes_format_2_and_survives_saving(tmp_path, change):
    scenario = parse_scenario(PLAIN | change)
    assert (parse_scenario(PLAIN).to_dict()["format"], scenario.format, scenario.to_dict()["format"]) == (
        1,
        2,
        2,
    )
    for name in ("storm.yaml", "storm.json"):
        scenario.save(tmp_path / name)
        assert load_scenario(tmp_path / name) == scenario
    assert load_scenario(pickle.loads(pickle.dumps(scenario))) == scenario
    validator = pytest.importorskip("jsonschema").Draft202012Validator(json_schema())
    validator.validate(PLAIN | change)
    validator.validate(scenario.to_dict())


@pytest.mark.parametrize("number", range(1, 9))
def test_the_event_cases_survive_saving(tmp_path, number):
    scenario = case(f"event-0{number}")[0]
    scenario.save(tmp_path / "again.yaml")
    assert load_scenario(tmp_path / "again.yaml") == scenario


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (first("damage", available_from=0), r"damage\[0\].available_from: should be greater"),
        (first("crews", available_from=3, available_until=2), "2 is before available_from, 3"),
        (first("generators", availability=[1]), "availability: has 1 values for 2 periods"),
        (first("generators", availability=[1, 1.5]), r"availability\[1\]: should be less"),
        (first("generators", fuel_kwh=-1), "fuel_kwh: should be greater"),
        (first("generators", grid_forming=False), "false only for a fixed source"),
        (first("generators", start="3"), "'3' is not a site or depot"),
        (first("generators", start="D", fixed=True), "'D' is not a node"),
        (first("generators", start="3") | {"depots": ["D", "3"]}, "both a depot and a node"),
        (
            first("generators", start="D") | {"travel": {"crews": {"D": {"1-2": 1}}}},
            "travel.sources: is missing",
        ),
        (first("generators", kind="hydro"), "should be 'solar' or 'wind'"),
        (first("generators", kind="wind"), "weather.wind: is missing, and the wind generator 'G'"),
        ({"outages": [{"branch": "2-1", "until": 1}]}, "'1-2' is also damaged"),
        ({"outages": [{"branch": "1-3", "until": 1}, {"branch": "3-1", "until": 2}]}, "appears twice"),
        ({"outages": [{"branch": "1-4", "until": 1}]}, "'1-4' is not a branch"),
        ({"outages": [{"branch": "1-3"}]}, "until: is missing"),
        ({"isolation": "switch"}, "should be 'branch', 'switches' or 'sections'"),
        ({"start_time": "06:30"}, "ISO 8601"),
        ({"handover": {"served": ["9"]}}, "'9' is not a node"),
        ({"network": FEEDER}, "weather.solar: is missing, and the solar generator 'PV'"),
        (SUNNY | {"weather": {"solar": [1]}}, "weather.solar: has 1 values for 2 periods"),
        (SUNNY | {"weather": {"sloar": [1, 1]}}, "Did you mean 'solar'"),
        ({"weather": {"solar": [1, 1]}}, "applies to no generator"),
        (SUNNY | first("generators", id="PV"), r"generators\[0\].id: the unit 'PV' appears twice"),
    ],
)
def test_mistakes(change, message):
    with pytest.raises(InputError, match=message):
        parse_scenario(PLAIN | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"generators": [PV | {"fixed": False}]}, "Add `fixed: true`"),
        ({"generators": [PV | {"start": "9"}]}, "'9' is not a node"),
        ({"generators": [PV | {"id": "B"}]}, "the source 'B' appears twice"),
        ({"storage": [BATTERY | {"soc_initial_kwh": 9}]}, "is not between soc_min_kwh"),
    ],
)
def test_mistakes_in_a_networks_sources(change, message):
    with pytest.raises(InputError, match=message):
        parse_network(FEEDER | change)


def test_a_scenario_takes_its_network_files_sources_once(tmp_path):
    network = parse_network(FEEDER)
    network.save(tmp_path / "feeder.yaml")
    scenario = parse_scenario(PLAIN | SUNNY | {"network": str(tmp_path / "feeder.yaml")})
    assert (ids(scenario), scenario.network.sources) == (["G", "PV", "B"], ())
    assert scenario.generators[1].availability == (0, 0.5)
    scenario.save(tmp_path / "storm.yaml")
    assert ids(load_scenario(tmp_path / "storm.yaml")) == ["G", "PV", "B"]
    assert load_network(tmp_path / "storm.yaml") == network


def test_a_network_made_in_python_keeps_its_sources_after_a_scenario_has_used_it():
    made = Scenario.model_validate(PLAIN | SUNNY)
    assert ids(load_scenario(made)) == ["G", "PV", "B"]
    assert ids(load_network(made.network)) == ["PV", "B"]


def test_a_scenarios_fixed_source_replaces_the_networks_of_that_id():
    own = PV | {"p_max_kw": 1, "availability": [1, 1]}
    scenario = parse_scenario(PLAIN | {"network": FEEDER, "generators": [own]})
    assert (ids(scenario), scenario.generators[0].p_max_kw) == (["PV", "B"], 1)


def test_generated_storms_have_the_networks_sources_once_and_no_sun_at_night():
    generator = StormGenerator(parse_network(FEEDER), 1, periods=24, period_hours=1, start_time="2026-03-14")
    for storm in (generator.draw(0), generator.draw(1), StormGenerator(generator.draw(2), 1).draw(0)):
        assert (ids(storm), storm.network.sources) == (["MEG1", "PV", "MESS1", "B"], ())
        assert parse_scenario(storm.to_dict()) == storm
    sun = generator.draw(3).generators[1].availability
    assert [share > 0 for share in sun] == [6 <= hour < 18 for hour in range(24)]

import json
import pickle

import pytest

from gridmend.core import InputError, InputWarning, load_plan, load_scenario
from support.breaches import changed
from support.cases import CASES, case
from support.tiny_scenarios import tiny_scenario

SMALL = (CASES / "small-01.yaml").read_text()


def load_edited(tmp_path, *edits):
    text = SMALL
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "storm.yaml").write_text(text)
    return load_scenario(tmp_path / "storm.yaml")


@pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_scenarios_survive_saving_and_pickling(tmp_path, suffix):
    for seed in range(25):
        scenario = tiny_scenario(seed)
        scenario.save(tmp_path / f"storm.{suffix}")
        assert load_scenario(tmp_path / f"storm.{suffix}") == scenario == pickle.loads(pickle.dumps(scenario))


def test_plans_survive_saving(tmp_path):
    plan = case("small-01")[1]
    plan.save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == plan


def test_scenarios_and_plans_print_as_a_line():
    scenario, plan = case("lei-33")
    assert str(scenario) == "lei-33: nodes 33, faults 8, crews 2, sources 2, sites 7, periods 12"
    assert repr(scenario.network) == "<Network: nodes 33, branches 37, at 12.66 kV>"
    assert str(plan).startswith("lei-33: optimal; objective 175,649.4")
    assert max(len(repr(scenario)), len(repr(plan))) < 200


def test_scenarios_are_immutable():
    scenario = load_scenario("lei-33")
    with pytest.raises(ValueError, match="frozen"):
        scenario.periods = 3
    with pytest.raises(TypeError, match="immutable"):
        scenario.travel.crews["D1"]["D2"] = 0


@pytest.mark.parametrize("name", ["010", "no", "1e3", "null", "2001-02-03", "1_000"])
def test_ids_stay_as_typed(tmp_path, name):
    scenario = load_edited(tmp_path, ("'7'", name), ("D1", name))
    assert (scenario.sites[2].node, scenario.depots) == (name, (name,))
    assert scenario.source_travel("2", name) == scenario.crew_travel(name, "2-9") == 1
    scenario.save(tmp_path / "again.yaml")
    assert load_scenario(tmp_path / "again.yaml") == scenario


def test_a_network_file_is_found_beside_its_scenario(tmp_path):
    scenario = case("small-01")[0]
    scenario.network.save(tmp_path / "feeder.yaml")
    (tmp_path / "storm.json").write_text(json.dumps(scenario.to_dict() | {"network": "feeder.yaml"}))
    assert load_scenario(tmp_path / "storm.json") == scenario


def test_travel_is_shortened_to_the_triangle_inequality():
    with pytest.warns(InputWarning, match="'D' to '5-6' is 7 periods, but takes 2"):
        scenario, _ = changed(("travel.crews.D.5-6", 7))
    assert scenario.crew_travel("D", "5-6") == scenario.crew_travel("5-6", "D") == 2


def test_each_direction_may_have_its_own_time():
    scenario, _ = changed(("travel.crews.5-6", {"D": 2}))
    assert (scenario.crew_travel("D", "5-6"), scenario.crew_travel("5-6", "D")) == (1, 2)


def test_errors_come_together_with_their_line_and_the_nearest_name(tmp_path):
    edits = [
        ("p_kw: 140, q_kvar: 70, weight: 9", "p_kw: -1"),
        ("depot: D1", "depot: D11"),
        ("p_max_kw", "pmax_kw"),
    ]
    with pytest.raises(InputError) as raised:
        load_edited(tmp_path, *edits)
    for expected in ("storm.yaml:15: network.nodes[2].p_kw", "Did you mean 'D1'", "Did you mean 'p_max_kw'"):
        assert expected in str(raised.value)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("format", 4, "reads format 1 to 3, not 4"),
        ("period_hours", 0, "period_hours: should be greater than 0"),
        ("travel_penalty", float("nan"), "travel_penalty: should be a finite number"),
        ("load_profile", [1, 1], "2 values for 5 periods"),
        ("network.v_min", 1.1, "above v_max"),
        ("network.substations.0.voltage", 1.2, "1.2 pu is outside"),
        ("network.nodes.2.id", "2", "node '2' appears twice"),
        ("network.nodes.2.p_kw", True, "not true or false"),
        ("network.branches.2.to", "7", "'7' is not a node"),
        ("network.branches.2.to", "3", "joins node '3' to itself"),
        ("network.branches.5.switch", False, "normally open but has no switch"),
        ("network.branches.5", {"from": 2, "to": 1, "r_ohm": 1, "x_ohm": 1}, "closes a loop"),
        ("network.branches.5", {"from": 2, "to": 6, "r_ohm": 1, "x_ohm": 1}, "between two substations"),
        ("damage.0.branch", "2-33", "Did you mean '2-3'"),
        ("damage.1.branch", "3-2", "'2-3' appears twice"),
        ("damage.0.repair_periods", 0, "greater than or equal to 1"),
        ("damage.0.repair_periods", 1.5, "integer"),
        ("damage.0.repair_periods", {"RC9": 1}, "no time for crew 'RC'"),
        ("generators.0.id", "RC", "unit 'RC' appears twice"),
        ("generators.0.start", "5", "'5' is not a site"),
        ("generators.0.start", "4", "2 sources start at '4'"),
        ("storage.0.soc_initial_kwh", 5, "not between soc_min_kwh"),
        ("storage.0.charge_efficiency", 95, "less than or equal to 1"),
        ("travel.crews", {}, "travel.crews: is missing"),
        ("travel.sources.3.4", -1, "greater than or equal to 0"),
    ],
)
def test_a_bad_scenario_says_what_is_wrong(path, value, message):
    with pytest.raises(InputError, match=message):
        changed((path, value))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "not 2"),
        ('"optimal"', '"best"', "status"),
        ('"served"', '"serve"', "Did you mean 'served'"),
        ('"p_kw": 150.0', '"p_kw": NaN', "NaN|finite"),
        ('"closed": []', '"closed": [], "closed": []', "twice"),
        ("\n]}", "", "JSON"),
    ],
)
def test_a_bad_plan_file_says_what_is_wrong(tmp_path, old, new, message):
    (tmp_path / "plan.json").write_text((CASES / "small-01.plan.json").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=f"plan.json.*({message})"):
        load_plan(tmp_path / "plan.json")


def test_a_mistyped_name_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'lei-33'"):
        load_scenario("lei33")

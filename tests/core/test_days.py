"""The keys of events that last days: what the checker makes of them, and what is refused."""

import random

import pytest

from gridmend.core import InputError, Plan, StormGenerator, check, load_scenario, parse_scenario
from gridmend.core.model.crew_clock import NEVER, clock_of
from support.edge_cases import event, generator


def on_route(*places, **crew):
    scenario = parse_scenario(event(["2-3"], periods=len(places), crew=crew))
    return check(scenario, Plan(periods=[{"crews": {"RC1": {"at": place}}} for place in places]))


@pytest.mark.parametrize(
    ("route", "broken"),
    [
        ((None, None, "2-3", "2-3"), []),
        ((None, "2-3", "2-3", "2-3"), [("shift", 2)]),
        (("D", None, "2-3", "2-3"), [("shift", 2), ("travel", 3)]),
        (("D", "D", None, "2-3"), [("shift", 4)]),
    ],
)
def test_a_crew_stays_as_it_is_between_and_after_its_shifts(route, broken):
    violations = on_route(*route, shifts=[[1, 1], [3, 3]]).violations
    assert sorted((violation.rule, violation.period) for violation in violations) == broken


def test_a_rest_on_the_road_is_free():
    assert on_route(None, None, "2-3", shifts=[[1, 1], [3, 3]]).objective == -1


@pytest.mark.parametrize("count", range(0, 31, 3))
def test_a_clock_counts_its_periods(count):
    periods = set(random.Random(count).sample(range(1, 31), count))
    firsts, lasts = (sorted(t for t in periods if t + step not in periods) for step in (-1, 1))
    clock = clock_of(tuple(zip(firsts, lasts, strict=True)))
    assert [t for t in range(1, 33) if clock.runs_in(t)] == sorted(periods)
    assert [clock.period_of(tick) for tick in range(len(periods) + 2)] == [0, *sorted(periods), NEVER]


def with_node_value(value):
    document = event([])
    document["network"]["nodes"][1]["value"] = value
    return document


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (event(["2-3"], crew={"shifts": [[3, 2]]}), r"shifts\[0\].*before it begins"),
        (event(["2-3"], crew={"shifts": [[1, 3], [3, 4]]}), r"shifts\[1\].*in order"),
        (event(["2-3"], crew={"shifts": [[1, 3]], "available_until": 2}), "take the place of"),
        (event(["2-3"], crew={"shifts": [1, 3]}), r"shifts\[0\]"),
        (
            event([], fixed=[generator("G", "4", 9, refuelling=[{"period": 2, "kwh": 5}])]),
            "`fuel_kwh`, which is missing",
        ),
        (with_node_value([1, 2]), "has 2 values for 4 periods"),
        (with_node_value(-1), r"nodes\[1\].value"),
        (event([]) | {"shedding_cost": -1}, "shedding_cost"),
    ],
)
def test_what_is_refused(document, message):
    with pytest.raises(InputError, match=message):
        parse_scenario(document)


@pytest.mark.parametrize(
    "document",
    [
        event(["2-3"], crew={"shifts": [[1, 3]]}),
        event(["2-3"], crew={"shifts": []}),
        event(["2-3"], capacity=None),
        event([], fixed=[generator("G", "4", 9, fuel_kwh=0, refuelling=[{"period": 2, "kwh": 5}])]),
        with_node_value(0),
        with_node_value([1, 2, 3, 4.5]),
        event([]) | {"shedding_cost": 0},
    ],
)
def test_each_key_is_saved_in_format_3(tmp_path, document):
    scenario = parse_scenario(document)
    scenario.save(tmp_path / "storm.yaml")
    assert load_scenario(tmp_path / "storm.yaml") == scenario.model_copy(update={"format": 3})


def test_generated_storms():
    settings = {"shift_hours": 2, "rest_hours": 1, "fuel_hours": 1, "refuel_hours": 2.5, "shedding_cost": 0.5}
    storm = StormGenerator("ieee33", periods=12, restocking=True, **settings).draw(0)
    assert {(crew.shifts, crew.capacity) for crew in storm.crews} == {(((1, 4), (7, 10)), None)}
    (unit,) = storm.generators
    assert [(each.period, each.kwh) for each in unit.refuelling] == [(6, unit.fuel_kwh), (11, unit.fuel_kwh)]
    assert storm.shedding_cost == 0.5
    with pytest.raises(InputError, match="`rest_hours` has no meaning without `shift_hours`"):
        StormGenerator("ieee33", rest_hours=8)

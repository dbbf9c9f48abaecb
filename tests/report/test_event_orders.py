"""Work orders under the rules of real events, and across a replan."""

from datetime import datetime

import pytest

from gridmend.core import Plan, parse_scenario
from gridmend.core.importers.news.news import News
from gridmend.core.replanning.carrying import carry_on
from gridmend.milp import solve
from support.cases import case
from support.edge_cases import feeder, generator, line
from support.orders import columns, orders
from support.replanning import random_plans
from support.sheet_simulation import simulate
from support.showing import idle_plan
from support.tiny_events import eventful, isolated, with_fixed_sources
from support.tiny_variants import tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
START = datetime(2026, 1, 1)
SECTIONS = [line(1, 2), line(2, 3, switch=True), line(3, 4)]


def plans():
    found = [case(f"event-0{number}") for number in range(1, 9)]
    scenarios = (tiny_variant(v, seed) for v in (eventful, isolated, with_fixed_sources) for seed in range(5))
    found += [(scenario, plan) for scenario in scenarios for plan in random_plans(scenario, 0)]
    return [(parse_scenario(scenario.to_dict() | {"start_time": START}), plan) for scenario, plan in found]


def test_a_crew_waits_for_its_shift_and_for_access_and_pays_once_for_a_repair_in_two_stays(tmp_path):
    document = feeder(["2-3"], periods=8)
    document["damage"][0] |= {"available_from": 4, "repair_periods": 2}
    document["crews"][0] |= {"available_from": 2, "available_until": 6}
    route = ["D", None, "2-3", "2-3", None, "2-3", "2-3", "2-3"]
    plan = Plan(periods=[{"crews": {"RC1": {"at": place}}} for place in route])
    assert columns(orders(tmp_path, parse_scenario(document), plan)["crews"], "Order", "Resources left") == [
        *(
            (order, "9.0")
            for order in ("Off duty at", "Drive to", "Wait for access at", "Work at", "Drive to")
        ),
        ("Repair", "7.0"),
        ("Off duty at", "7.0"),
    ]


def test_followers_start_together_after_their_grid_and_have_a_sheet_of_their_own(tmp_path):
    document = feeder(["2-3"], periods=2, crews=0)
    follower = {"fixed": True, "grid_forming": False}
    document["generators"] = [generator(f"PV{n}", "3", 1) | follower for n in range(200)]
    document["generators"].append(generator("MEG", "D", 50) | {"fuel_kwh": 30})
    document["travel"]["sources"]["D"] = {"4": 0}
    idle = {f"PV{n}": {"at": "3"} for n in range(200)} | {"MEG": {"at": "D"}}
    busy = {f"PV{n}": {"at": "3", "p_kw": 0.5} for n in range(200)}
    busy["MEG"] = {"at": "4", "p_kw": 10, "q_kvar": 11}
    plan = Plan(periods=[{"sources": idle, "served": ["2"]}, {"sources": busy, "served": ["2", "3", "4"]}])
    sheets = orders(tmp_path, parse_scenario(document), plan)
    assert columns(sheets["sources"], "Order", "kW", "kWh left") == [
        ("Park at", "", "30.0"),
        ("Supply at", "10.0", "20.0"),
    ]
    starts = [row["Item"] for row in sheets["switching"] if row["Action"] == "Start"]
    assert starts == ["MEG", *(f"PV{n}" for n in range(200))]
    assert simulate(parse_scenario(document), plan, tmp_path / "orders") == []
    assert columns(sheets["followers"], "Unit", "0:00", "1:00") == [("kW", "0.0", "0.5")] * 200


def test_a_dead_section_is_opened_first_and_confirmed_clear_before_it_is_energised(tmp_path):
    scenario = parse_scenario(feeder(["3-4"], branches=SECTIONS) | {"isolation": "switches"})
    sheets = orders(tmp_path, scenario, solve(scenario))
    steps = columns(sheets["switching"], "Action", "Item")
    assert steps == [("Open", "2-3"), ("Permit work", "3-4"), ("Confirm repair", "3-4"), ("Close", "2-3")]
    assert sheets["switching"][0]["Remark"] == "Isolates the fault on 3-4."
    assert [row["State"] for row in sheets["restoration"]] == ["not interrupted", "restored", "restored"]


def test_a_line_without_a_switch_is_opened_by_field_work(tmp_path):
    scenario = parse_scenario(feeder([], periods=2, crews=0) | {"outages": [{"branch": "3-4", "until": 0}]})
    sheet = orders(tmp_path, scenario, Plan(periods=[{"closed": ["3-4"]}, {}]))["field-work"]
    on_the_line = [(row["Time"], row["Action"]) for row in sheet if row["Item"] == "3-4"]
    assert on_the_line == [("0:00", "Remake jumpers"), ("1:00", "Cut clear")]


@pytest.mark.parametrize(
    ("changes", "item", "why"),
    [
        ({"isolation": "switches"}, "3", "No switch parts it from the fault on 3-4"),
        ({"outages": [{"branch": "1-2", "until": 9}]}, "2", "the outage of 1-2, until 9:00 after the start"),
        ({"damage": [{"branch": "3-4", "repair_periods": 1, "available_from": 6}]}, "3-4", "until 5:00"),
        (
            {"crews": [{"id": "A", "depot": "D", "capacity": 9, "available_until": 1}]},
            "3-4",
            "its shift ends",
        ),
        ({"crews": [{"id": "A", "depot": "D", "capacity": 9, "available_from": 4}]}, "3-4", "the plan ends"),
    ],
)
def test_why_something_is_left(tmp_path, changes, item, why):
    scenario = parse_scenario(feeder(["3-4"], branches=SECTIONS) | changes)
    reasons = dict(columns(orders(tmp_path, scenario, idle_plan(scenario))["outstanding"], "Item", "Why"))
    assert why in reasons[item]


def test_orders_after_a_replan_without_news_carry_on_those_before(tmp_path):
    def steps(sheets, since):
        rows = columns([*sheets["switching"], *sheets.get("field-work", ())], "Time", "Action", "Item")
        repeated = ("Permit work", "Wait for field work")  # work that carries on is permitted again
        return [row for row in rows if row[0] >= since and row[1] not in repeated]

    for number, (scenario, plan) in enumerate(plans()):
        carried, rest, _ = carry_on(scenario, plan, number % scenario.periods)
        before, after = orders(tmp_path, scenario, plan), orders(tmp_path, carried, rest)
        since = after["customers-out"][0]["From"]
        assert sorted(steps(after, since)) == sorted(steps(before, since))
        assert after["customers-out"] == before["customers-out"][-carried.periods :]
        times = "Load", "State", "Restored", "Minutes out", "On the grid from"
        assert columns(after["restoration"], *times) == columns(before["restoration"], *times)
        figures = [
            [r for r in s["summary"] if r["Item"] not in ("Scenario", "This plan from", "Note")]
            for s in (before, after)
        ]
        assert figures[0] == figures[1]


def test_only_a_new_fault_is_isolated_and_its_loads_add_to_the_minutes(tmp_path):
    scenario = parse_scenario(feeder(["3-4"], periods=8))
    fault = {"branch": "2-3", "repair_periods": 1}
    carried = carry_on(scenario, solve(scenario), 3, News(added={"damage": [fault]})).scenario
    sheets = orders(tmp_path, carried, solve(carried))
    assert columns(sheets["field-work"], "Time", "Action", "Item") == [
        ("3:00", "Cut clear", "2-3"),
        ("5:00", "Remake jumpers", "2-3"),
    ]
    assert columns(sheets["restoration"], "Restored", "Minutes out") == [
        ("", "0"),
        ("5:00", "120"),
        ("5:00", "240"),
    ]

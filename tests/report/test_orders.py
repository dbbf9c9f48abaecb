"""Work orders, read back from their files."""

from datetime import datetime

import pytest

from gridmend.core import InputError, Plan, load_scenario, parse_scenario
from gridmend.report import write_orders
from gridmend.report.page.content import page_content
from gridmend.report.recovery import Recovery
from support.breaches import BREACHES, changed
from support.edge_cases import feeder, line, tie
from support.orders import columns, orders
from support.showing import idle_plan

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")


def event(**changes):
    """The generator drives to node 4 and carries it from period 2. The crew's repair brings back node 3."""
    document = feeder(["2-3"], generator_kw=20) | {"start_time": "2026-03-14T22:30"} | changes
    for node, customers in zip(document["network"]["nodes"], (None, 400, 50, 2), strict=True):
        node["customers"] = customers

    def period(crew, site, p_kw, closed, served):
        source = {"at": site, "p_kw": p_kw, "q_kvar": p_kw / 10}
        return {
            "crews": {"RC1": {"at": crew}},
            "sources": {"MEG": source},
            "closed": closed,
            "served": served,
        }

    periods = [period(None, None, 0, [], ["2"]), period("2-3", "4", 10, [], ["2", "4"])]
    periods += [period("2-3", "4", 0, ["2-3"], ["2", "3", "4"])] * 2
    return parse_scenario(document), Plan(periods=periods)


def test_an_event_in_clock_time(tmp_path):
    sheets = orders(tmp_path, *event())
    start, first, second, end = "2026-03-14 22:30", "2026-03-14 23:30", "2026-03-15 00:30", "2026-03-15 02:30"
    assert columns(sheets["crews"], "From", "Until", "Order", "Place", "Resources left") == [
        (start, first, "Drive to", "2-3", "9.0"),
        (first, second, "Repair", "2-3", "7.0"),
        (second, end, "Stand by at", "2-3", "7.0"),
    ]
    assert columns(sheets["sources"], "From", "Order", "Site", "kW") == [
        (start, "Drive to", "4", ""),
        (first, "Supply at", "4", "10.0"),
        (second, "Stand by at", "4", "0.0"),
    ]
    assert columns(sheets["switching"], "Time", "Action", "Item") == [
        (start, "Switch off substation", "1"),
        (start, "Wait for field work", "1 job"),
        (start, "Switch on substation", "1"),
        (first, "Wait for field work", "1 job"),
        (first, "Permit work", "2-3"),
        (first, "Start", "MEG"),
        (second, "Confirm repair", "2-3"),
        (second, "Stop", "MEG"),
        (second, "Switch off substation", "1"),
        (second, "Wait for field work", "1 job"),
        (second, "Switch on substation", "1"),
        (second, "Wait for field work", "1 job"),
    ]
    assert columns(sheets["field-work"], "Step", "Action", "Item") == [
        ("2", "Cut clear", "2-3"),
        ("4", "Disconnect load", "3"),
        ("10", "Remake jumpers", "2-3"),
        ("12", "Connect load", "3"),
    ]
    assert columns(sheets["crews"], "Begin after step", "Clear for step")[1] == ("5", "7")
    assert columns(sheets["restoration"], "Load", "State", "Restored", "Minutes out", "On the grid from") == [
        ("2", "not interrupted", "", "0", ""),
        ("3", "restored", second, "120", second),
        ("4", "restored", first, "60", second),
    ]
    assert [row["Customers out"] for row in sheets["customers-out"]] == ["52", "50", "0", "0"]
    summary = dict(columns(sheets["summary"], "Item", "Value"))
    assert summary["Customer minutes"] == sheets["customers-out"][-1]["Customer minutes so far"] == "6120"
    assert summary["SAIDI of the event, minutes"] == f"{6120 / 452:.1f}"
    assert sheets["outstanding"] == []


def test_the_report_tells_the_same_times():
    content = page_content(Recovery(*event()), [])
    assert content["frames"][2]["clock"] == "Period 2 of 4, 2026-03-14 23:30 to 00:30"
    assert content["map"]["restoration"] == {
        "not interrupted": [1],
        "restored at 2026-03-15 00:30": [2],
        "restored at 2026-03-14 23:30": [3],
    }


def test_times_without_a_clock_and_with_another(tmp_path):
    scenario, plan = event(start_time=None, period_hours=12.5)
    assert [row["Until"] for row in orders(tmp_path, scenario, plan)["crews"]] == ["12:30", "25:00", "50:00"]
    sheets = orders(tmp_path, scenario, plan, start_time="2026-01-01T06:00+01:00")
    assert sheets["crews"][0]["Until"] == "2026-01-01 18:30"
    assert ("Note", "Times are at UTC+01:00 throughout.") in columns(sheets["summary"], "Item", "Value")


@pytest.mark.parametrize("time", ["04/03/2026 06:30", "06:30", "0001-01-01"])
def test_a_start_time_must_be_iso_8601(time):
    with pytest.raises(InputError, match="start_time: should be a date and time in ISO 8601"):
        event(start_time=time)


def test_the_clock_is_saved_as_format_2(tmp_path):
    scenario = parse_scenario(feeder([]) | {"start_time": "2026-03-14 06:30Z"})
    scenario.save(tmp_path / "storm.yaml")
    assert (scenario.format, load_scenario(tmp_path / "storm.yaml")) == (2, scenario)


def test_closing_onto_a_running_source_asks_for_synchronising(tmp_path):
    network = feeder([], branches=[line(1, 2), line(2, 3, switch=True), line(3, 4)])["network"]
    scenario, plan = event(network=network)
    running = [each.model_copy(update={"sources": plan.periods[1].sources}) for each in plan.periods[2:]]
    sheet = orders(tmp_path, scenario, Plan(periods=[*plan.periods[:2], *running]))["switching"]
    (remark,) = [row["Remark"] for row in sheet if row["Action"] == "Close"]
    assert remark == "Both sides are live: synchronise first."


@pytest.mark.parametrize(
    ("document", "item", "why"),
    [
        (feeder(["2-3"], crews=0), "2-3", "No crew can reach it"),
        (feeder(["2-3"], capacity=1), "2-3", "needs resources of 2"),
        (feeder(["2-3"], periods=1), "2-3", "before the plan ends"),
        (feeder(["2-3"]), "2-3", "--finish-repairs"),
        (feeder(["2-3"]), "4", "cut off by 2-3"),
        (feeder(["2-3"], extra=[tie(2, 4)]), "4", "A switch on every way"),
        (feeder([], branches=[line(1, 2), line(2, 3)]), "4", "No branch leads"),
        (feeder([], branches=[line(1, 2, s_max_kva=500), line(2, 3), line(3, 4)]), "2", "would overload 1-2"),
        (feeder([], branches=[line(1, 2, r_ohm=9), line(2, 3), line(3, 4)]), "2", "below its voltage limit"),
        (feeder([], branches=[line(1, 2), line(2, 3, phases="a"), line(3, 4)]), "3", "needs phase b and c"),
        (feeder([]), "3", "It would fit"),
    ],
)
def test_why_something_is_left(tmp_path, document, item, why):
    scenario = parse_scenario(document)
    reasons = dict(columns(orders(tmp_path, scenario, idle_plan(scenario))["outstanding"], "Item", "Why"))
    assert why in reasons[item]


def test_names_stay_text_and_times_are_times(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    scenario, plan = event(name="=1+1")
    assert orders(tmp_path, scenario, plan)["summary"][0]["Value"] == "'=1+1"
    workbook = openpyxl.load_workbook(*write_orders(scenario, plan, tmp_path / "orders.xlsx"))
    assert (workbook["Summary"]["B2"].value, workbook["Summary"]["B2"].data_type) == ("=1+1", "s")
    assert [cell.value for cell in workbook["Crews"][2]][2:6] == [
        datetime(2026, 3, 14, 22, 30),
        datetime(2026, 3, 14, 23, 30),
        "Drive to",
        "2-3",
    ]
    assert workbook["Restoration"]["A2"].value == "2"


def test_nothing_is_written_for_an_invalid_plan_or_an_unknown_kind_of_file(tmp_path):
    with pytest.raises(InputError, match=r"nobody should work from it: switching \(22\)"):
        write_orders(*changed(*BREACHES["loop"][1]), tmp_path / "orders")
    with pytest.raises(InputError, match=r"End the name in \.xlsx or \.csv"):
        write_orders(*event(), tmp_path / "orders.pdf")
    assert not list(tmp_path.iterdir())
    assert write_orders(*event(), tmp_path / "day.csv")[0].name == "day-summary.csv"

"""News and orders follow the local clock. It is put back from 02:00 to 01:00, four hours after the start."""

import csv

import pytest

from gridmend.core import InputError, Period, Plan, parse_scenario
from gridmend.core.importers.news.news import NewsFiles
from gridmend.core.replanning.resuming import resume
from gridmend.report import write_orders
from support.replanning import carried_on

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
NETWORK = {
    "base_kv": 11,
    "v_min": 0.9,
    "v_max": 1.1,
    "substations": [{"node": "s", "voltage": 1}],
    "nodes": [{"id": "s", "x": 0, "y": 51}, {"id": "a", "p_kw": 10, "x": 0.01, "y": 51}],
    "branches": [{"from": "s", "to": "a", "r_ohm": 1, "x_ohm": 1}],
}
PLAN = Plan(periods=[Period(served=["a"])] * 24)


def night(start="2026-10-24T22:00 Europe/London", **keys):
    return parse_scenario({"periods": 24, "period_hours": 1, "start_time": start, "network": NETWORK} | keys)


def test_news_of_an_outage_by_its_position(tmp_path):
    news = "latitude,longitude,start,until\n51.001,0.005,22:30,06:00\n"
    carried, _, notes = carried_on(tmp_path, night(), PLAN, "23:00", new_outages=news)
    assert [(outage.branch, outage.until) for outage in carried.outages] == [("s-a", 8)]
    assert "111 m" in notes


def test_a_plan_from_the_repeated_hour_keeps_its_instant_and_zone(tmp_path):
    carried, _, _ = carried_on(tmp_path, night(), PLAN, "01:00 GMT", new_outages="branch,until\ns-a,03:00\n")
    assert carried.to_dict()["start_time"] == "2026-10-25T01:00:00Z[Europe/London]"
    assert (carried.periods, carried.outages[0].until) == (20, 2)


def test_news_of_an_outage_that_is_still_to_come_is_refused(tmp_path):
    with pytest.raises(InputError, match="is still to come"):
        carried_on(tmp_path, night(), PLAN, "23:00", new_outages="branch,start,until\ns-a,04:00,06:00\n")


def test_past_the_old_horizon_a_day_repeats_by_the_clock():
    hours = [(22 + t) % 24 for t in range(24)]
    scenario = night("2026-10-23T22:00 Europe/London", load_profile=[hour / 100 for hour in hours])
    (carried, _, _), _ = resume(scenario, PLAN, 25, NewsFiles(), 7, None, None, None)
    assert carried.load_profile == (0.22, 0.23, 0, 0.01, 0.01, 0.02, 0.03)


def test_orders_tell_the_repeated_hour_apart(tmp_path):
    write_orders(night(), PLAN, tmp_path / "orders")
    rows = list(csv.reader((tmp_path / "orders" / "customers-out.csv").read_text("utf-8-sig").splitlines()))
    times = ["2026-10-25 01:00 BST", "2026-10-25 01:00 GMT", "2026-10-25 02:00"]
    assert [row[0] for row in rows[4:7]] == times
    openpyxl = pytest.importorskip("openpyxl")
    write_orders(night(), PLAN, tmp_path / "orders.xlsx")
    assert openpyxl.load_workbook(tmp_path / "orders.xlsx")["Customers out"]["A6"].value == times[1]

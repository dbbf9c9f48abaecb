"""From a plan and a folder of news to the next plan and its orders."""

import json

import pytest

from gridmend.core import parse_scenario
from support.edge_cases import feeder

REPLAN = "replan", "storm.yaml", "plan.json", "--at", "08:00"


@pytest.fixture(autouse=True)
def event(gridmend, tmp_path):
    parse_scenario(feeder(["3-4"], periods=8) | {"start_time": "2026-03-14T06:00"}).save("storm.yaml")
    gridmend("solve", "storm.yaml", "-o", "plan.json")
    (tmp_path / "news").mkdir()
    (tmp_path / "news" / "new_damage.csv").write_text("branch,repair_hours\n2-3,1\n")


def test_news_gives_files_that_can_be_checked_ordered_and_replanned(gridmend, tmp_path):
    code, printed, _ = gridmend(*REPLAN, "--news", "news", "-o", "eight.yaml")
    assert code == 0
    assert "RC1: more jobs. Was: no job. Now: 2-3 by 2026-03-14 10:00." in printed
    assert "3: loses power. Was: served from 2026-03-14 06:00. Now: served from 2026-03-14 10:00." in printed
    assert "eight: optimal under loads kept served" in printed and "are estimated" in printed
    assert gridmend("check", "eight.yaml", "eight.plan.json")[0] == 0
    gridmend("orders", "eight.yaml", "eight.plan.json", "-o", "day")
    assert "3,Loses power,served from" in (tmp_path / "day" / "changes.csv").read_text("utf-8")
    again = gridmend("replan", "eight.yaml", "eight.plan.json", "--at", "2", "-o", "nine.yaml", "--json")
    assert json.loads(again[1])["changes"] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "storm.yaml"], "is one of the inputs"),
        (["-o", "new.yaml", "--plan-output", "plan.json"], "is one of the inputs"),
        (["-o", "new.json", "--plan-output", "new.json"], "cannot hold both"),
        (["-o", "new.xlsx"], "the result is YAML or JSON"),
        (["-o", "new.yaml", "--keep-orders", "-1"], "Give a share of 0 or more"),
        (["-o", "new.yaml", "--news", "."], "has no file or sheet named new_damage"),
    ],
)
def test_nothing_is_written_for_wrong_arguments(gridmend, tmp_path, arguments, message):
    code, _, errors = gridmend(*REPLAN, *arguments)
    assert (code, list(tmp_path.glob("new.*"))) == (2, []) and message in errors


def test_a_new_plan_can_be_made_to_pass_under_ac(gridmend, tmp_path):
    (tmp_path / "fleet.csv").write_text("id,kind,start,p_max_kw\nG,generator,4,1100\n")
    (tmp_path / "news" / "new_damage.csv").write_text("branch,repair_hours\n1-2,1\n")
    options = "--news", "news", "--new-fleet", "fleet.csv"
    for name, safe, code in (("bare", [], 1), ("safe", ["--ac-safe"], 0)):
        assert gridmend(*REPLAN, *options, *safe, "-o", f"{name}.yaml")[0] == 0
        assert gridmend("check", f"{name}.yaml", f"{name}.plan.json", "--ac")[0] == code
    safe = json.loads((tmp_path / "safe.plan.json").read_text())
    assert (safe["periods"][0]["served"], safe["status"]) == (["2", "4"], "feasible")
    bare = json.loads((tmp_path / "bare.plan.json").read_text())
    assert safe["bound"] == pytest.approx(bare["objective"])  # The linear model's optimum bounds it.

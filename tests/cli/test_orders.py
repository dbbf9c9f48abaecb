"""From a solve to work orders."""

import json

import pytest

from gridmend.core import parse_scenario
from support.edge_cases import feeder


@pytest.fixture
def storm(tmp_path):
    document = feeder(["2-3"], generator_kw=120)
    document["generators"][0]["start"] = "4"
    parse_scenario(document).save(tmp_path / "storm.yaml")
    return "storm.yaml"


def test_unrepaired_faults_are_listed_until_they_are_finished(gridmend, storm, tmp_path):
    assert "unrepaired: 2-3. Try --finish-repairs." in gridmend("solve", storm, "-o", "plan.json")[1]
    assert gridmend("check", storm, "plan.json")[2] == "unrepaired: 2-3\n"
    assert json.loads(gridmend("check", storm, "plan.json", "--json")[1])["unrepaired"] == ["2-3"]
    printed = gridmend("solve", storm, "--finish-repairs", "-o", "plan.json")[1]
    assert "added repairs: 2-3. The objective changed by -1" in printed and "unrepaired" not in printed
    code, printed, _ = gridmend("orders", storm, "plan.json", "-o", "day", "--start-time", "2026-03-14T06:00")
    assert (code, len(printed.splitlines())) == (0, 8)
    assert "2026-03-14 07:00,2026-03-14 08:00,Repair,2-3" in (tmp_path / "day" / "crews.csv").read_text(
        "utf-8"
    )


@pytest.mark.parametrize("command", [["solve"], ["run", "--policy", "greedy"]])
def test_a_plan_is_not_saved_under_the_name_of_a_spreadsheet(gridmend, storm, tmp_path, command):
    code, _, errors = gridmend(*command, storm, "-o", "plan.xlsx")
    assert (code, (tmp_path / "plan.xlsx").exists()) == (2, False)
    assert "gridmend orders" in errors

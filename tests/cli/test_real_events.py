"""From a public feeder to orders, with no option for safety."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gridmend.core import StormGenerator, check, check_opendss, load_plan, load_scenario, parse_scenario
from gridmend.core.checking.outcome import unrepaired
from gridmend.milp import solve
from support.edge_cases import feeder as small_feeder
from support.feeders import public_feeder
from support.sheet_simulation import simulate

FAULTS = Path(__file__).with_name("faults")
WHERE = "--start-time", "2027-01-02T06:00", "--speed-kmh", "20", "--coordinate-unit", "ft"
IEEE_123 = "opendss/ieee123/IEEE123Master.dss"


def assembled(gridmend, feeder, folder):
    pytest.importorskip("opendssdirect")
    assert gridmend("import", public_feeder(feeder), "-o", "network.yaml")[0] == 0
    assert gridmend("assemble", "network.yaml", FAULTS / folder, *WHERE, "-o", "storm.yaml")[0] == 0
    return load_scenario("storm.yaml")


def assert_can_be_followed(gridmend, name, feeder):
    scenario, plan = load_scenario(f"{name}.yaml"), load_plan(f"{name}.plan.json")
    assert check_opendss(scenario, plan, public_feeder(feeder)).valid
    assert gridmend("orders", f"{name}.yaml", f"{name}.plan.json", "-o", name)[0] == 0
    assert simulate(scenario, plan, Path(name)) == []
    assert unrepaired(scenario, plan) == []
    ties = {branch.id for branch in scenario.network.branches if branch.normally_open}
    assert set(plan.periods[-1].closed) == set(scenario.switchable) - ties


@pytest.mark.parametrize("folder", ["ieee123-l116", "ieee123-six-faults"])
def test_a_plan_and_its_replan_pass_in_opendss_and_can_be_followed(gridmend, folder):
    assembled(gridmend, IEEE_123, folder)
    code, printed, _ = gridmend("solve", "storm.yaml", "--time-limit", "2", "-o", "storm.plan.json")
    assert code == 0 and "Passes in OpenDSS." in printed
    assert_can_be_followed(gridmend, "storm", IEEE_123)
    replan = "replan", "storm.yaml", "storm.plan.json", "--at", "07:00", "--time-limit", "2"
    assert gridmend(*replan, "-o", "seven.yaml")[0] == 0
    assert_can_be_followed(gridmend, "seven", IEEE_123)


def test_a_plan_of_the_linear_model_is_neither_valid_nor_issued(gridmend):
    assembled(gridmend, IEEE_123, "ieee123-l116")
    printed = gridmend("solve", "storm.yaml", "--physics", "linear", "--time-limit", "3", "-o", "plan.json")[
        1
    ]
    assert "Checked in the linear model alone." in printed
    code, printed, _ = gridmend("check", "storm.yaml", "plan.json", "--json")
    assert (code, json.loads(printed)["checked_in"]) == (1, "OpenDSS")
    code, _, error = gridmend("orders", "storm.yaml", "plan.json", "-o", "orders")
    assert code == 2 and "opendss-voltage" in error and not Path("orders").exists()


def test_a_loss_gap_that_only_finishing_causes_is_explained(gridmend):
    document = small_feeder(["2-3"], periods=5, generator_kw=120)
    document["generators"][0]["start"] = "4"
    parse_scenario(document).save("storm.yaml")
    printed = gridmend("solve", "storm.yaml", "--finish-repairs", "--workers", "1")[1]
    assert "loss gap 100.00%" in printed and "Before the job was finished the loss gap was 0.00%." in printed


def test_overloads_from_before_the_storm_cut_nobody_off(gridmend):
    storm = assembled(gridmend, "opendss/ckt5/Master_ckt5.dss", "ckt5-one-fault")
    assert storm.stated_limits.s_max_kva
    plan = solve(storm, time_limit_s=1)
    dead = {
        node
        for island in check(storm, plan).outcome.flows[0].islands
        if island.faults
        for node in island.nodes
    }
    loads = {node.id for node in storm.network.nodes if node.p_kw}
    assert loads - set(plan.periods[0].served) <= dead < loads | dead
    assert loads <= set(plan.periods[-1].served)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals")
def test_a_killed_replan_leaves_its_scenario_and_a_valid_plan(tmp_path, compiled_solver):
    storm = StormGenerator("ieee123", faults=20).draw(0)
    storm.save(tmp_path / "storm.yaml")
    solve(storm, time_limit_s=0.1).save(tmp_path / "plan.json")
    replan = "replan storm.yaml plan.json --at 2 --time-limit inf -o new.yaml"
    with subprocess.Popen([sys.executable, "-m", "gridmend.cli", *replan.split()], cwd=tmp_path) as process:
        give_up_s = time.monotonic() + 300
        while process.poll() is None and time.monotonic() < give_up_s:
            if (tmp_path / "new.plan.json").exists():
                break
            time.sleep(0.05)
        process.kill()
    assert check(tmp_path / "new.yaml", tmp_path / "new.plan.json").valid
    assert load_plan(tmp_path / "new.plan.json").settings["interrupted"]

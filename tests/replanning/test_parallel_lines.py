"""A fault on one of two cables leaves the other in service, and no plan operates an imaginary switch."""

import math

import pytest

from gridmend.core import InputError, check, check_opendss
from gridmend.core.importers import assemble_scenario, import_feeder
from gridmend.milp import NewsFiles, replan, solve
from support.feeders import FAULTS
from support.orders import orders

pytest.importorskip("opendssdirect")


@pytest.fixture
def storm(tmp_path):
    def assembled(fault, old="normamps=200", new="normamps=200", switches=(), **options):
        script = tmp_path / "feeder.dss"
        script.write_text((FAULTS / "opendss" / "twin-cables.dss").read_text().replace(old, new))
        tables = {
            "damage": f"branch,hours\n{fault},1",
            "fleet": "id,depot\nC1,Yard",
            "travel": "from,to,minutes\nYard,trunk,30\nYard,b-c,30\ntrunk,b-c,30",
        }
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        network = import_feeder(script, switches=switches).network
        paths = {name: tmp_path / f"{name}.csv" for name in tables}
        return assemble_scenario(network, **paths, **options).scenario

    return assembled


@pytest.fixture
def after(tmp_path):
    def replanned(scenario, plan, at, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        new = replan(scenario, plan, at, NewsFiles(**{n: tmp_path / f"{n}.csv" for n in tables}), workers=1)
        assert check(new.scenario, new.plan).valid
        assert in_opendss(new.scenario, new.plan).valid
        return new.scenario, new.plan

    return replanned


def in_opendss(scenario, plan):
    return check_opendss(scenario, plan, scenario.network.source_model.script)


def branches(scenario):
    return {branch.id: branch for branch in scenario.network.branches}


def steps(tmp_path, scenario, plan):
    return [(row["Action"], row["Item"]) for row in orders(tmp_path, scenario, plan)["switching"]]


@pytest.mark.parametrize("isolation", ["sections", "switches", "branch"])
def test_the_other_cable_carries_on_and_nothing_is_switched(storm, tmp_path, isolation):
    scenario = storm("Line.cable2", isolation=isolation)
    rest = branches(scenario)["beside-cable2"]
    assert (rest.switch, rest.r_ohm, rest.s_max_kva) == (
        False,
        0.6,
        pytest.approx(200 * 12.47 * math.sqrt(3)),
    )
    plan = solve(scenario, workers=1)
    assert in_opendss(scenario, plan).valid
    assert {(period.closed, period.served) for period in plan.periods} == {(("sw1",), ("b", "c"))}
    assert steps(tmp_path, scenario, plan) == [
        (job, "cable2") for job in ("Isolate", "Permit work", "Confirm repair")
    ]
    remark = orders(tmp_path, scenario, plan)["switching"][0]["Remark"]
    assert remark.startswith("Cut it clear") and "Open its switch" not in remark
    assert [row["Item"] for row in orders(tmp_path, scenario, plan)["outstanding"]] == ["cable2"]


@pytest.mark.parametrize("physics", ["linear", "ac", "opendss"])
def test_an_overload_of_the_other_cable_is_not_taken_for_an_old_one(storm, physics):
    scenario = storm("cable1", new="normamps=10", physics=physics)  # 216 kVA each, for a load of 304 kVA
    assert scenario.stated_limits is None
    plan = solve(scenario, workers=1)
    assert {period.served for period in plan.periods} == {("b",)}
    greedy = plan.model_copy(
        update={"periods": [p.model_copy(update={"served": ("b", "c")}) for p in plan.periods]}
    )
    assert ("opendss-rating", "beside-cable1") in {
        (v.rule, v.item) for v in in_opendss(scenario, greedy).violations
    }


@pytest.mark.parametrize(("switches", "at"), [((), 1), ((), 5), (["b-c"], 1), (["b-c"], 3)])
def test_news_can_name_one_cable(storm, after, tmp_path, switches, at):
    scenario = storm("trunk", switches=switches)
    scenario, plan = after(scenario, solve(scenario, workers=1), at, new_damage="branch,hours\nLine.cable1,1")
    assert scenario.damage[-1].branch == "cable1"
    assert branches(scenario)["beside-cable1"].switch == bool(switches)
    assert plan.periods[-1].served == ("b", "c")
    assert ("Confirm repair", "cable1") in steps(tmp_path, scenario, plan)
    assert switches or not any("cable1" in period.closed for period in plan.periods)
    scenario, _ = after(scenario, plan, 2, progress="branch,remaining_hours\ncable1,3")
    assert scenario.damage[-1].repair_periods == 6


def test_news_of_an_outage_or_of_a_fault_that_is_mended_already(storm, after):
    scenario = storm("trunk")
    plan = solve(scenario, workers=1)
    carried, _ = after(scenario, plan, 2, new_outages="branch,until\ncable2,1 h")
    assert [(outage.branch, outage.until) for outage in carried.outages] == [("cable2", 2)]
    news = {"new_damage": "branch,from,to,hours\ncable2,b,c,1", "progress": "branch,status\ncable2,done"}
    assert "b-c" in branches(after(scenario, plan, 2, **news)[0])


def test_a_fault_on_the_second_cable_darkens_the_section(storm, after):
    scenario = storm("cable1")
    scenario, plan = after(scenario, solve(scenario, workers=1), 2, new_damage="branch,hours\ncable2,1")
    assert [fault.branch for fault in scenario.damage] == ["cable1", "beside-cable1"]
    assert (plan.periods[0].served, plan.periods[-1].served) == ((), ("b", "c"))


def test_a_second_failure_is_refused_where_a_plan_could_close_onto_it(storm, after):
    scenario = storm("cable1", switches=["b-c"])
    with pytest.raises(InputError, match="'cable1' has failed before"):
        after(scenario, solve(scenario, workers=1), 2, new_damage="branch,hours\ncable2,1")

"""Plans replayed in OpenDSS, on a feeder small enough to see what must happen."""

import json
import subprocess
import sys

import pytest

from gridmend.baselines import run_episode
from gridmend.core import InputError, Plan, StormGenerator, check, check_opendss, parse_scenario
from gridmend.core.importers import import_feeder
from gridmend.core.importers.opendss.reader import compile_script, read_opendss
from gridmend.core.importers.tables.table import Reading
from gridmend.core.physics.opendss.judging import Judge
from gridmend.milp import solve, solve_opendss_safe
from support.feeders import TOWN, public_feeder

pytest.importorskip("opendssdirect")

EVERYTHING = ["mill", "town.a", "town.b", "town.c", "house"]


@pytest.fixture(autouse=True)
def import_in_process(monkeypatch):
    monkeypatch.setattr("gridmend.core.importers.importing.read_opendss_apart", read_opendss)


def storm(script=TOWN, fault="trunk", generator_kw=800, change=None, periods=1, **options):
    """Nobody can repair the fault. A generator stands in the town."""
    network = import_feeder(script, **options).network.to_dict()
    if change:
        change(network)
    return parse_scenario(
        {
            "periods": periods,
            "period_hours": 1,
            "network": network,
            "damage": [{"branch": fault, "repair_periods": 1}] if fault else [],
            "sites": [{"node": "town"}],
            "generators": [{"id": "G", "start": "town", "p_max_kw": generator_kw, "q_max_kvar": 500}],
        }
    )


def plan_of(served, closed=(), p_kw=0, q_kvar=0):
    period = {
        "sources": {"G": {"at": "town", "p_kw": p_kw, "q_kvar": q_kvar}},
        "closed": closed,
        "served": served,
    }
    return Plan(periods=[period])


def judge_of(scenario, script=TOWN):
    return Judge(scenario, compile_script(script, Reading()))


def replayed(scenario, plan, script=TOWN):
    violations, (period,) = judge_of(scenario, script).replay(plan.periods)
    return {(violation.rule.removeprefix("opendss-"), violation.item) for violation in violations}, period


def edited(tmp_path, old, new):
    assert old in TOWN.read_text()
    (tmp_path / "town.dss").write_text(TOWN.read_text().replace(old, new))
    return tmp_path / "town.dss"


def without_phases(network):
    for branch in network["branches"]:
        if not branch["id"].startswith("town."):
            branch.pop("phases", None)


def test_the_intact_feeder_has_the_loss_that_opendss_itself_finds():
    found, period = replayed(storm(fault=None), plan_of(EVERYTHING))
    assert not found
    assert period.loss_kw == pytest.approx(import_feeder(TOWN).voltage_error.source_loss_kw, rel=1e-3)
    assert set(period.lowest_voltage_pu) == {"a", "b", "c"}


def test_loads_that_the_tie_does_not_reach_are_dead():
    scenario, plan = storm(change=without_phases), plan_of(["town.a", "town.b", "house"], ["tie"])
    assert check(scenario, plan).valid
    found, period = replayed(scenario, plan)
    assert found == {("dead-load", "town.b"), ("dead-load", "house")}
    assert period.dead_kw == pytest.approx(220)


def test_a_source_beside_the_grid_does_not_bring_dead_phases_to_life():
    found, _ = replayed(storm(change=without_phases), plan_of(["town.a", "town.b"], ["tie"], 200))
    assert found == {("dead-load", "town.b")}


def test_a_microgrids_source_supplies_its_losses():
    plan = plan_of(["mill", "town.b"], p_kw=800, q_kvar=100)
    found, period = replayed(storm(), plan)
    assert found == {("source-p", "G")}
    assert period.source_p_kw["G"] == pytest.approx(800 + period.loss_kw, abs=0.01)
    assert not replayed(storm(generator_kw=805), plan)[0]


def test_a_back_fed_regulator_is_neutral():
    _, period = replayed(storm(), plan_of(["mill"], p_kw=600))
    drop_pu = (600 * 1.2 + 200 * 1.6) / 12470 / 12.47
    assert period.lowest_voltage_pu["a"].value == pytest.approx(1 - drop_pu, abs=2e-4)


@pytest.mark.parametrize(("served", "off"), [(["town.b"], ("bank",)), (["mill", "town.a", "town.b"], ())])
def test_a_microgrids_capacitor_is_on_only_if_its_loads_absorb_it(served, off):
    _, period = replayed(storm(), plan_of(served, p_kw=1))
    assert period.capacitors_off == off
    assert 0 < period.source_q_kvar["G"] < 70


def test_one_phase_can_overload_a_line_whose_total_fits():
    def rate(network):
        next(b for b in network["branches"] if b["id"] == "main")["s_max_kva"] = 1000

    scenario = storm(fault=None, change=rate)
    scenario = parse_scenario(scenario.to_dict() | {"load_profile": [1.2]})
    plan = plan_of(["town.a"])
    assert check(scenario, plan).valid
    assert ("opendss-rating", "main") in {(v.rule, v.item) for v in judge_of(scenario).excused}
    assert replayed(scenario, plan)[1].highest_loading.value == pytest.approx(
        360 / (1000 / 3) / 1.033, rel=0.02
    )


def test_only_what_the_intact_feeder_violates_is_preexisting(tmp_path):
    script = edited(tmp_path, "length=0.02", "length=0.8")
    scenario = storm(script, fault=None)
    assert [(v.rule, v.item) for v in judge_of(scenario, script).excused] == [("opendss-voltage", "house")]
    assert not replayed(scenario, plan_of(EVERYTHING), script)[0]
    found, _ = replayed(storm(script, "main", v_max=1.02), plan_of(["house"], p_kw=20), script)
    assert found == {
        ("voltage", "house")
    }  # lower still, from a source that cannot go as high as the regulator


def test_a_period_that_does_not_converge_is_reported(tmp_path):
    script = edited(tmp_path, "kw=300 kvar=90", "kw=300 kvar=90 vminpu=0 vlowpu=0")
    script.write_text(script.read_text() + "\nEdit Line.tie length=900\n")
    judge, later = judge_of(storm(script), script), plan_of(["town.a"], ["trunk"]).periods
    (violation,), (period,) = judge.replay(plan_of(["town.a"], ["tie"]).periods)
    assert (violation.rule, period.loss_kw) == ("opendss-power-flow", None)
    fresh_kw = judge_of(storm(script), script).replay(later).periods[0].loss_kw
    assert fresh_kw and judge.replay(later).periods[0].loss_kw == pytest.approx(fresh_kw, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*the intact feeder already")
@pytest.mark.parametrize("strict", [False, True])
def test_nothing_is_checked_if_the_intact_feeder_does_not_converge(tmp_path, strict):
    script = edited(tmp_path, "kw=300 kvar=90", "kw=300 kvar=90 vminpu=0 vlowpu=0")
    changes = {"load_profile": [1, 300], "strict_limits": strict}
    with pytest.raises(InputError, match=r"intact feeder under the load of period 2 .*not settled"):
        judge_of(parse_scenario(storm(script, periods=2).to_dict() | changes), script)


def test_no_period_depends_on_those_before():
    scenario = storm(fault="main")
    plans = [plan_of(["mill", "town.a"], ["tie"]), plan_of(["mill"]), plan_of(EVERYTHING, ["main"])]
    plans.append(plan_of(["town.b", "town.c"], p_kw=400))
    one, other = judge_of(scenario), judge_of(scenario)
    forwards = [one.replay(plan.periods).periods[0].loss_kw for plan in plans]
    assert [other.replay(plan.periods).periods[0].loss_kw for plan in plans[::-1]] == pytest.approx(
        forwards[::-1]
    )


@pytest.mark.parametrize("options", [{"primary": True}, {"load_scale": 0.5, "switches": "all"}])
def test_a_network_imported_with_options_is_matched(options):
    scenario = storm(fault=None, **options)
    nodes = [node.id for node in scenario.network.nodes]
    found, period = replayed(scenario, plan_of(nodes, scenario.initially_closed))
    whole_kw = replayed(storm(fault=None), plan_of(EVERYTHING))[1].loss_kw
    assert not found
    assert period.loss_kw == pytest.approx(whole_kw * options.get("load_scale", 1) ** 2, rel=0.1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("farm", "barn", "has no bus 'farm'"),
        ("Line.main", "Line.high", "has no branch 'main' from regulated to town"),
        ("New Load.mill", "! Load.mill", "has no load at node 'mill'"),
        ("Calcv", "DOScmd echo", "the command 'doscmd' is not followed"),
    ],
)
def test_another_script_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        check_opendss(storm(), plan_of([]), edited(tmp_path, old, new))


def test_solving_for_opendss_gives_up_only_what_does_not_hold():
    scenario = storm(generator_kw=800, change=lambda network: network["branches"].pop(3), periods=2)
    assert solve(scenario, workers=1, physics="linear").objective == 2 * 800
    plan = solve_opendss_safe(scenario, TOWN, workers=1, time_limit_s=60)
    assert check_opendss(scenario, plan, TOWN).valid
    assert (plan.objective, plan.settings["opendss_safe"]["cost"], plan.status) == (
        2 * 720,
        2 * 80,
        "feasible",
    )


def test_what_no_margin_answers_is_mended_by_postponing_loads():
    script, scenario = TOWN, storm(fault="main", generator_kw=0, change=without_phases)
    assert not check_opendss(scenario, solve(scenario, workers=1, physics="linear"), script).valid
    plan = solve_opendss_safe(scenario, script, workers=1, time_limit_s=60)
    assert check_opendss(scenario, plan, script).valid
    assert set(plan.periods[0].served) == {"mill", "town.a"}


def test_the_commands(tmp_path):
    def gridmend(*arguments):
        command = [sys.executable, "-m", "gridmend.cli", *map(str, arguments), "--opendss", str(TOWN)]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    storm(change=without_phases).save(tmp_path / "storm.yaml")
    plan_of(["town.b"], ["tie"]).save(tmp_path / "dead.json")
    checked = gridmend("check", "storm.yaml", "dead.json")
    assert checked.returncode == 1
    assert "town.b: value" in checked.stdout and "locked at neutral" in checked.stdout
    assert "Passes in OpenDSS" in gridmend("solve", "storm.yaml", "-o", "safe.json").stdout
    answer = json.loads(gridmend("check", "storm.yaml", "safe.json", "--json").stdout)
    assert answer["valid"] and answer["opendss"]["periods"][0]["dead_kw"] == 0
    assert "Keep one" in gridmend("check", "storm.yaml", "safe.json", "--ac").stderr


@pytest.mark.parametrize(
    "name", ["ieee13/IEEE13Nodeckt.dss", "ieee37/ieee37.dss", "ieee123/IEEE123Master.dss"]
)
def test_no_policy_serves_a_dead_load_on_a_published_feeder(name):
    script = public_feeder(f"opendss/{name}")
    generator = StormGenerator(import_feeder(script).network, 5)
    for scenario in map(generator.draw, range(3)):
        judge = judge_of(scenario, script)
        for policy in ("greedy", "random"):
            periods = judge.replay(run_episode(scenario, policy).plan.periods).periods
            assert all(period.loss_kw is not None and not period.dead_kw for period in periods)

"""A real event's plans pass its physics with no option, and studies keep to the paper's model."""

import os
import shutil

import pytest

from gridmend.baselines import run_episode
from gridmend.core import (
    History,
    InputError,
    InputWarning,
    StormGenerator,
    check,
    check_ac,
    check_physics,
    load_network,
    load_scenario,
    parse_scenario,
)
from gridmend.core.checking.outcome import unrepaired
from gridmend.core.importers import assemble_scenario, import_feeder
from gridmend.core.physics import fuller_check
from gridmend.milp import replan, solve
from gridmend.milp.events.safety import planner
from gridmend.report import write_orders
from support.feeders import TOWN
from support.sheet_simulation import read_sheet, simulate
from support.tiny_events import like_a_real_event
from support.tiny_variants import tiny_variant

QUICK = {"workers": 1, "time_limit_s": 60}


def ring(**changes):
    """With the line to `b` down, the tie carries both loads in the linear model, and only `b` under AC."""
    network = {
        "base_kv": 1,
        "v_min": 0.948,
        "v_max": 1,
        "substations": [{"node": "a"}],
        "nodes": [{"id": "a"}, {"id": "b", "p_kw": 400}, {"id": "c", "p_kw": 100}],
        "branches": [
            {"from": "a", "to": "b", "r_ohm": 0.01, "x_ohm": 0, "switch": True},
            {"from": "b", "to": "c", "r_ohm": 0, "x_ohm": 0, "switch": True},
            {
                "id": "tie",
                "from": "a",
                "to": "b",
                "r_ohm": 0.1,
                "x_ohm": 0,
                "switch": True,
                "normally_open": True,
            },
        ],
    }
    document = {"periods": 5, "period_hours": 1, "travel_penalty": 1, "network": network}
    document |= {"damage": [{"branch": "a-b", "repair_periods": 2}], "depots": ["Yard"]}
    document |= {
        "crews": [{"id": "C", "depot": "Yard", "capacity": 1}],
        "travel": {"crews": {"Yard": {"a-b": 1}}},
    }
    return parse_scenario(document | {"physics": "ac", "real": True} | changes)


def served(plan):
    return ["".join(sorted(set(period.served) - {"a"})) for period in plan.periods]


@pytest.mark.parametrize("options", [QUICK, {"time_limit_s": 0.001}, QUICK | {"reproducible": True}])
def test_a_real_plan_passes_and_finishes_the_job_whatever_the_time(options):
    plan = solve(ring(), **options)
    assert check_ac(ring(), plan).valid
    assert served(plan) == ["b", "b", "b", "bc", "bc"]
    assert set(plan.periods[-1].closed) == {"a-b", "b-c"}
    assert (plan.bound, plan.status) == (2500, "feasible")
    assert plan.settings["ac_safe"]["cause"].startswith("ac-voltage")


def test_each_default_can_be_turned_off():
    plan = solve(ring(), physics="linear", finish_repairs=False, **QUICK)
    assert (plan.objective, plan.status, unrepaired(ring(), plan)) == (2500, "optimal", ["a-b"])
    assert check(ring(), plan).valid and not check_physics(ring(), plan).valid
    assert solve(ring(physics=None, real=None), **QUICK).periods == plan.periods


def test_baselines_keep_to_the_papers_model():
    assert run_episode(ring(), "mpc").plan.objective == 2500


def test_a_history_is_continued_safely_and_left_as_it_is():
    first = solve(ring(), **QUICK).periods[0]
    waiting = first.model_copy(update={"crews": {"C": first.crews["C"].model_copy(update={"at": "Yard"})}})
    history = History.model_validate({"periods": [waiting.to_dict()]})
    plan = solve(ring(), history=history, **QUICK)
    assert plan.periods[:1] == history.periods and check_physics(ring(), plan).valid
    assert served(plan) == ["b", "b", "b", "b", "bc"]


def test_what_is_given_is_refused_if_no_safe_plan_keeps_it():
    unsafe = solve(ring(), physics="linear", **QUICK)
    with pytest.raises(InputError, match=r"episode so far fails.*ac-voltage"):
        solve(ring(), history=History(periods=unsafe.periods[:1]), **QUICK)
    with pytest.raises(InputError, match="No plan was found that passes"):
        solve(ring(), keep_served=["b", "c"], **QUICK)


@pytest.mark.parametrize("asked_by", ["the scenario", "the old plan"])
def test_a_plain_replan_stays_safe_and_keeps_its_record(asked_by):
    storm = ring() if asked_by == "the scenario" else ring(physics=None, real=None)
    new = replan(storm, solve(storm, physics="ac", finish_repairs=True, **QUICK), 2, **QUICK)
    assert check_ac(new.scenario, new.plan).valid and not unrepaired(new.scenario, new.plan)
    assert served(new.plan)[:4] == ["b", "b", "bc", "bc"]
    assert new.plan.settings["ac_safe"]["margins"]


def test_a_replan_that_must_drop_a_load_has_a_bound_on_the_plans_that_hold_the_others():
    unsafe = solve(ring(), physics="linear", **QUICK)
    plan = replan(ring(), unsafe, 2, **QUICK).plan
    assert served(plan)[:4] == ["b", "b", "bc", "bc"]
    assert (plan.bound, plan.conditions) == (500 * len(plan.periods), ("loads kept served",))


def test_a_replan_that_starts_from_the_old_margins_has_a_bound(monkeypatch):
    old = solve(ring(), **QUICK)
    monkeypatch.setitem(planner._SECONDS_PER_NODE_PERIOD, "ac", 0.2)  # so that checks count as slow
    plan = replan(ring(), old, 2, **QUICK).plan
    assert served(plan)[:4] == ["b", "b", "bc", "bc"]
    assert plan.settings["ac_safe"]["lossless_objective"] < plan.bound == 500 * len(plan.periods)


def overloaded(**changes):
    """The intact feeder overloads the line to `c`, and is too low there."""
    document = ring().to_dict()
    document["network"]["branches"][1] |= {"s_max_kva": 80, "r_ohm": 0.6}
    return parse_scenario(document | {"damage": [], "load_profile": [0.5, 1, 1, 1, 0.9]} | changes)


def test_a_violation_from_before_the_storm_cuts_nobody_off(tmp_path):
    with pytest.warns(InputWarning, match="already overloads b-c, and falls to 0.9327 pu"):
        storm = overloaded()
    plan = solve(storm, **QUICK)
    assert served(plan) == ["bc"] * 5
    assert {(v.rule, v.item) for v in check_physics(storm, plan).excused} == {
        ("ac-rating", "b-c"),
        ("ac-voltage", "c"),
    }
    storm.save(tmp_path / "storm.yaml")
    assert load_scenario(tmp_path / "storm.yaml") == storm
    network = load_network(tmp_path / "storm.yaml")
    assert (network.v_min, network.branches[1].s_max_kva) == (0.948, 80)
    assert served(solve(overloaded(strict_limits=True), **QUICK)) == ["b"] * 5


@pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
def test_an_old_violation_is_no_licence_elsewhere():
    storm = overloaded(damage=[{"branch": "a-b", "repair_periods": 9}], load_profile=[1.2] * 5)
    assert storm.network.v_min < 0.93
    plan = solve(storm, physics="linear", **QUICK)
    assert served(plan) == ["b"] * 5
    storm = parse_scenario(storm.to_dict() | {"load_profile": [1.3] * 5})
    assert check(storm, plan).valid
    assert {(v.item, v.limit) for v in check_physics(storm, plan).violations} >= {("b", 0.948)}


def test_the_tolerance_for_voltage_is_used_only_to_spare_a_high_cost():
    document = ring(voltage_tolerance_pu=0.001).to_dict()
    document["network"]["nodes"].append({"id": "cut off", "p_kw": 1000})
    assert served(solve(parse_scenario(document), **QUICK)) == ["b", "b", "b", "bc", "bc"]
    assert served(solve(ring(voltage_tolerance_pu=0.001), **QUICK)) == ["bc"] * 5


class TestTheSourceModel:
    @pytest.fixture
    def folder(self, tmp_path):
        """A storm on an imported feeder, with a plan, in a folder that has since been moved."""
        pytest.importorskip("opendssdirect")
        (tmp_path / "old" / "feeder").mkdir(parents=True)
        network = import_feeder(shutil.copy(TOWN, tmp_path / "old" / "feeder")).network
        storm = StormGenerator(network, faults=1, periods=3).draw(0)
        storm.save(tmp_path / "old" / "storm.yaml")
        run_episode(storm, "idle").plan.save(tmp_path / "old" / "plan.json")
        return (tmp_path / "old").rename(tmp_path / "new")

    def test_it_moves_with_the_storm_and_only_a_real_change_is_refused(self, folder):
        files, script = (folder / "storm.yaml", folder / "plan.json"), folder / "feeder" / "town.dss"
        assert "script: feeder/town.dss" in files[0].read_text()
        script.write_bytes(b"! Saved again on Windows.\r\n" + script.read_bytes().replace(b"\n", b"\r\n"))
        assert check_physics(*files).checked_in == "OpenDSS"
        script.write_text(script.read_text().replace("vreg=124", "vreg=120"))
        with pytest.raises(InputError, match="has changed since the network"):
            check_physics(*files)
        script.unlink()
        for call in (lambda: solve(files[0]), lambda: replan(*files, 2), lambda: check_physics(*files)):
            with pytest.raises(InputError, match=r"town.dss: is missing"):
                call()

    def test_an_answer_that_ctrl_c_cut_off_is_not_given_to_the_next_question(self, folder, monkeypatch):
        storm = load_scenario(folder / "storm.yaml")
        with fuller_check(storm) as fuller:
            with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
                patch.setattr("pickle.load", lambda _: (_ for _ in ()).throw(KeyboardInterrupt))
                fuller.violations((), None)
            assert len(fuller.check(folder / "plan.json").periods) == 3


def test_solar_that_the_import_left_out_is_kept_from_a_small_microgrid(tmp_path):
    tables = {
        "feeder/nodes": "id,p_kw,substation\nsub,0,yes\nclinic,80,no",
        "feeder/branches": "from,to,r_ohm,x_ohm,switch\nsub,clinic,0.5,0.3,yes",
        "feeder/generation": "id,kind,node,p_max_kw\nRoof,solar,clinic,300\nEngine,generator,clinic,500",
        "storm/damage": "branch,repair_hours\nsub-clinic,2",
        "storm/fleet": "id,kind,start,p_max_kw\nC,crew,Yard,\nG,generator,clinic,100",
        "storm/travel": "from,to,minutes\nYard,sub-clinic,20",
    }
    for name, text in tables.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.csv").write_text(text)
    import_feeder(tmp_path / "feeder", base_kv=11).network.save(tmp_path / "network.yaml")
    assert load_network(tmp_path / "network.yaml").sources == ()
    storm = assemble_scenario(tmp_path / "network.yaml", tmp_path / "storm").scenario
    assert [(unit.id, unit.controllable) for unit in storm.generators] == [("G", True), ("Roof", False)]
    write_orders(storm, plan := solve(storm, **QUICK), tmp_path / "orders")
    jobs = [(row["Action"], row["Item"]) for row in read_sheet(tmp_path / "orders", "field-work")]
    assert jobs == [("Disconnect generation", "Roof"), ("Connect generation", "Roof")]
    assert simulate(storm, plan, tmp_path / "orders") == []


@pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDMEND_TINY_SCENARIOS", 40)) // 4))
def test_any_real_event_gets_a_plan_and_a_replan_that_can_be_followed(seed, tmp_path):
    storm = parse_scenario(tiny_variant(like_a_real_event, seed).to_dict() | {"real": True, "physics": "ac"})
    options = {"workers": 1, "time_limit_s": (0.001, 2)[seed % 2]}
    plan = solve(storm, **options)
    new = replan(storm, plan, 2, **options)
    for scenario, own in ((storm, plan), (new.scenario, new.plan)):
        result = check_ac(scenario, own)
        assert result.violations == () and result.objective == pytest.approx(own.objective)
        assert own.bound is None or own.bound >= own.objective
        write_orders(scenario, own, tmp_path)
        assert simulate(scenario, own, tmp_path) == []

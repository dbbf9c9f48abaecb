"""A limit, status or setting that a script states is kept, or the script is refused by name."""

import math

import pytest

from gridmend.core import InputError, Plan
from gridmend.core.importers import assemble_scenario, import_feeder
from gridmend.core.importers.opendss.reader import compile_script
from gridmend.core.importers.tables.table import Reading
from gridmend.core.physics.opendss.judging import Judge
from support.feeders import FAULTS

pytestmark = pytest.mark.usefixtures("opendss_in_process")


@pytest.fixture
def script(tmp_path):
    """A copy of one of the scripts, with one text replaced and some lines added."""

    def write(name, old="", new="", end=""):
        text = (FAULTS / "opendss" / f"{name}.dss").read_text()
        assert old in text
        (tmp_path / "feeder.dss").write_text(text.replace(old, new) + end)
        return tmp_path / "feeder.dss"

    return write


def branches(path, **options):
    return {branch.id: branch for branch in import_feeder(path, **options).network.branches}


def test_a_regulator_under_timed_control_boosts(script):
    assert branches(script("control-mode"))["transformer.reg"].boost_pu == pytest.approx(0.1)


def test_a_floating_load_that_is_cut_off_freezes_no_regulator(script):
    path = script("control-mode", "Set Mode", "New Load.idle bus1=yard conn=delta kv=12.47 kw=500\nSet Mode")
    assert branches(path)["transformer.reg"].boost_pu == pytest.approx(0.1)


@pytest.mark.parametrize("name", ["high-leg-delta", "three-wire-delta"])
def test_a_delta_is_compared_at_its_own_voltages(script, name):
    imported = import_feeder(script(name))
    assert not imported.far_from_source
    assert 1 < imported.voltage_error.source_lowest_pu < 1.012
    assert not any(branch.boost_pu for branch in imported.network.branches)


@pytest.mark.parametrize(
    ("values", "kw"),
    [
        ("useactual=yes mult=(600 900 700)", 900),
        ("mult=(600 900 700)\n~ usea=true", 900),
        ("useactual=yes csvfile=METER.csv action=dblsave", 800),
        ("useactual=yes mult=(file=meter.csv)", 800),
        ("useactual=no csvfile=missing.csv", 10),
    ],
)
def test_a_shape_in_actual_kw_sets_its_load(script, tmp_path, monkeypatch, values, kw):
    (tmp_path / "meter.csv").write_text("500\n800\n300\n")
    monkeypatch.chdir(tmp_path)
    imported = import_feeder(script("actual-kw-shape", "useactual=yes mult=(600 900 700)", values))
    assert imported.intact.load_kw == pytest.approx(kw)
    assert {path.name for path in tmp_path.iterdir()} == {"meter.csv", "feeder.dss"}


@pytest.mark.parametrize(
    ("lines", "amps"),
    [
        ("", None),
        ("Edit Line.trunk ratings=[800]", 800),
        ("Edit Line.trunk normamps=500 seasons=2 ratings=[450 300]", 500),
        ("Edit Line.trunk normamps=500 seasons=2 ratings=[450 300]\nSet SeasonRating=yes", 300),
        ("Edit Line.trunk emergamps=500\nSet %Normal=80", 400),
        (
            "New WireData.w rac=0.3 gmrac=0.005 radius=0.007 normamps=400\n"
            "New LineGeometry.g nconds=3 nphases=3 wires=[w w w] cond=1 x=0 h=30 cond=2 x=3 h=30 "
            "cond=3 x=6 h=30\nEdit Line.trunk geometry=g",
            400,
        ),
    ],
)
def test_a_stated_rating_is_kept(script, lines, amps):
    rating_kva = branches(script("emergency-limits", "Solve", lines))["trunk"].s_max_kva
    assert rating_kva == (amps and pytest.approx(amps * 12.47 * math.sqrt(3)))


def test_a_transformers_seasonal_rating_is_kept(script):
    path = script("control-mode", "xhl=0.01", "xhl=0.01 seasons=2 ratings=[9000 8000]")
    assert branches(path)["transformer.reg"].s_max_kva == pytest.approx(8000)


def test_a_locked_switch_is_not_operated(script):
    locks = "New SwtControl.a switchedobj=Line.sw1 lock=yes\nNew SwtControl.b switchedobj=Line.sw2 "
    found = branches(script("twin-cables", end=f"{locks} normal=open state=open lock=yes"))
    assert (found["sw1"].switch, "sw2" in found) == (False, False)


@pytest.mark.parametrize(
    ("change", "generator", "battery"),
    [
        (("", ""), (500, 350), (225, 108.97)),
        ((" kvar=350", ""), (450, 217.94), (225, 108.97)),
        (("kva=500", "maxkvar=120 kva=500"), (500, 120), (225, 108.97)),
        (("kwrated=250", "kvarmax=70 kwrated=250 kva=250"), (500, 350), (240, 70)),
        (("kwrated=250", "kwrated=240 kva=300"), (500, 350), (240, 180)),
    ],
)
def test_sources_have_kvar_where_their_kva_equal_their_kw(script, change, generator, battery):
    diesel, storage = import_feeder(script("kva-equals-kw", *change), keep_generation=True).network.sources
    assert (diesel.p_max_kw, diesel.q_max_kvar) == pytest.approx(generator, abs=0.01)
    assert (storage.discharge_max_kw, storage.q_max_kvar) == pytest.approx(battery, abs=0.01)


@pytest.mark.parametrize("switches", [(), "all"])
def test_a_ring_that_no_conductor_closes_is_refused_as_that(script, switches):
    with pytest.raises(InputError, match=r"phases take different ways .* Give each phase of the ring buses"):
        import_feeder(script("per-phase-ring"), switches=switches)


def test_a_control_that_follows_a_signal_is_refused(script):
    with pytest.raises(InputError, match=r"capcontrol\.bank follows a signal"):
        import_feeder(script("timed-capacitor", "type=time", "type=follow"))


def storm(path, *damaged):
    (path.parent / "damage.csv").write_text("branch,hours\n" + "".join(f"{name},1\n" for name in damaged))
    return assemble_scenario(
        import_feeder(path).network, damage=path.parent / "damage.csv", periods=3
    ).scenario


def test_a_line_is_known_as_opendss_calls_it(script):
    assert storm(script("twin-cables"), "Line.trunk").damage[0].branch == "trunk"


@pytest.mark.parametrize(("amps", "overloaded"), [(200, False), (10, True)])
def test_the_twin_of_a_damaged_cable_carries_on_within_its_own_rating(script, amps, overloaded):
    path = script("twin-cables", "normamps=200", f"normamps={amps}")
    scenario = storm(path, "Line.cable1")
    alone = {branch.id: branch for branch in scenario.network.branches}["beside-cable1"]
    assert (alone.r_ohm, alone.s_max_kva) == pytest.approx((0.6, amps * 12.47 * math.sqrt(3)))
    plan = Plan(
        periods=[{"closed": ["sw1", "beside-cable1"], "served": served} for served in (["b", "c"], ["c"])]
    )
    judge = Judge(scenario, compile_script(path, Reading()))
    violations, periods = judge.replay(plan.periods)
    assert not judge.excused
    assert not any(period.dead_kw for period in periods)
    assert {(v.rule, v.item) for v in violations} == (
        {("opendss-rating", "beside-cable1")} if overloaded else set()
    )


def test_two_faults_in_one_branch_of_twins_are_refused(script):
    with pytest.raises(InputError, match="Give one row for 'b-c'"):
        storm(script("twin-cables"), "cable1", "cable2")


@pytest.mark.parametrize(
    "end", ["Solve", "Solve Mode=Snap", "Solve\nSet Mode=Snap", "Solve\nReset", "Reset Meters"]
)
@pytest.mark.parametrize(
    "device",
    [
        "SwtControl.x switchedobj=line.trunk normal=open state=close",
        "SwtControl.x switchedobj=line.trunk normal=close state=open",
        "Relay.x monitoredobj=line.trunk normal=open",
        "Recloser.x monitoredobj=line.trunk phasetrip=9999 groundtrip=9999 normal=open",
        "Recloser.x monitoredobj=line.trunk phasetrip=9999 groundtrip=9999 normal=open enabled=no",
    ],
)
def test_a_reset_puts_a_switch_into_its_normal_state_as_in_opendss(script, device, end):
    import opendssdirect

    path = script("high-bus-bar", end=f"New {device}\n{end}")
    opendssdirect.Basic.AllowChangeDir(False)
    engine = opendssdirect.NewContext()
    engine(path.read_text() + "\nSolve")
    engine.Circuit.SetActiveBus("b")
    assert branches(path)["trunk"].normally_open == (engine.Bus.puVmagAngle()[0] < 0.5)


@pytest.mark.parametrize(
    ("load", "is_wrong"),
    [("phases=1 bus1=b.1", True), ("phases=1 bus1=b.1 kv=7.2", False), ("phases=1 bus1=b.1.2", False)],
)
def test_a_load_with_the_kv_of_another_connection_is_named(script, load, is_wrong):
    notes = import_feeder(script("high-bus-bar", end=f"New Load.farm {load} kw=30")).notes
    assert [note.items for note in notes if note.kind == "warning"] == [("load.farm",)] * is_wrong

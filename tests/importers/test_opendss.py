import math
import os
import time

import pytest

from gridmend.core import InputError
from gridmend.core.importers import import_feeder
from gridmend.core.importers.opendss.reader import call_engine, engine_worker
from support.feeders import DATA, edited, electrical, noted

opendss = pytest.importorskip("opendssdirect")
MATRIX = "length=2 rmatrix=[{0}] xmatrix=[{0}]"
SERVICE = """
New Transformer.t phases=1 windings=3 buses=[4.1 s.1.0 s.0.2] kvs=[6.35085 0.12 0.12] kvas=[50 50 50]
~ %rs=[0.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36
New Line.drop phases=2 bus1=s.1.2 bus2=home.1.2 rmatrix=[.03|.01 .03] xmatrix=[.01|0 .01] length=1
New Load.home phases=2 bus1=home.1.2 kv=0.208 kw=30 kvar=10 vminpu=0.5
"""
GEOMETRY = """
New WireData.w rac=0.3 runits=km gmrac=0.7 gmrunits=cm diam=1.8 radunits=cm normamps=300
New LineGeometry.g nconds=4 nphases=3 reduce=yes units=m
~ cond=1 wire=w x=-1 h=9 units=m cond=2 wire=w x=0 h=9 units=m
~ cond=3 wire=w x=1 h=9 units=m cond=4 wire=w x=0 h=7 units=m
New Line.far bus1=4 bus2=5 geometry=g length=3 units=mi
New Load.far bus1=5 kv=11 kw=900 kvar=400 vminpu=0.5
"""
THREE_WINDINGS = """
New Transformer.t windings=3 buses=[4 m l] kvs=[11 3.3 0.4] kvas=[900 500 400] xhl=5 xht=6 xlt=4 taps=[1 1 1]
New Load.m bus1=m kv=3.3 kw=400 kvar=200 vminpu=0.5
New Load.l bus1=l kv=0.4 kw=200 kvar=150 vminpu=0.5
"""


@pytest.fixture
def with_lines(tmp_path, opendss_in_process):
    return lambda lines: import_feeder(edited(tmp_path, "tiny.dss", end=lines))


def test_it_is_the_same_feeder_as_the_matpower_case():
    imported = import_feeder(DATA / "tiny.dss")
    assert electrical(imported.network) == electrical(import_feeder(DATA / "tiny.m").network)
    assert abs(imported.voltage_error.largest_pu) < 1e-5


@pytest.mark.parametrize(
    ("nodes", "matrix", "ohms"),
    [("1.2.3", "3|1 3|1 1 3", 3 - 1), ("1.3", "3|1 3", 1.5 * (3 - 1 / 2)), ("2", "3", 3 * 3)],
)
def test_balanced_equivalents(with_lines, nodes, matrix, ohms):
    phases = nodes.count(".") + 1
    line = f"New Line.x phases={phases} bus1=4.{nodes} bus2=5.{nodes} normamps=400 {MATRIX.format(matrix)}"
    (branch,) = [branch for branch in with_lines(line).network.branches if branch.id == "x"]
    assert (branch.r_ohm, branch.x_ohm) == pytest.approx((2 * ohms, 2 * ohms))
    assert branch.s_max_kva == pytest.approx(phases * 400 * 11 / math.sqrt(3))


@pytest.mark.parametrize("lines", [SERVICE, GEOMETRY, THREE_WINDINGS], ids=["service", "geometry", "star"])
def test_voltages_agree_with_opendss(with_lines, lines):
    imported = with_lines(lines)
    assert imported.voltage_error.source_lowest_pu < 0.99
    assert abs(imported.voltage_error.largest_pu) < 1.5e-3


@pytest.mark.parametrize(
    "lines",
    [
        "Open Line.2-4 term=2",
        "Line.2-4.enabled=no",
        "New SwtControl.s SwitchedObj=Line.2-4 SwitchedTerm=1 normal=open action=open",
        "Edit Line.2-4 bus2=4_open",
    ],
)
def test_ways_to_write_an_open_tie(with_lines, lines):
    imported = with_lines(f"Enable Line.3-4\n{lines}")
    assert [(b.id, b.to_node) for b in imported.network.branches if b.normally_open] == [("2-4", "4")]


def test_a_recloser_is_a_switch_and_does_not_trip(with_lines):
    imported = with_lines("New Recloser.r MonitoredObj=Line.2-3 PhaseTrip=1\nSolve")
    assert [(b.switch, b.normally_open) for b in imported.network.branches if b.id == "2-3"] == [
        (True, False)
    ]


def test_includes_as_windows_finds_them(tmp_path, with_lines):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts" / "More.DSS").write_text(
        "var @kw=7\nNew Load.d bus1=4 kw=@kw\nBusCoords xy.txt", "utf-16"
    )
    (tmp_path / "Parts" / "XY.txt").write_bytes(b"! caf\xe9\r\n1, 5, 6\r\n3  7.5  8\r\n")
    imported = with_lines("Redirect ..\\parts\\more")
    assert imported.intact.load_kw == 1457.5
    assert [(node.x, node.y) for node in imported.network.nodes[::2]] == [(5, 6), (7.5, 8)]


def test_nothing_is_written_and_the_callers_state_is_kept(tmp_path, monkeypatch):
    script = edited(
        tmp_path,
        "tiny.dss",
        end="""
        New Transformer.reg buses=[4 5] kvs=[11 11]
        New RegControl.reg transformer=reg winding=2 ptratio=53 deb=yes
        New LoadShape.day npts=2 mult=[1 2] action=dblsave
        New Generator.g bus1=4 kw=10 UserModel=missing.dll
        Edit Load.a daily=day
        Set TraceControl=yes Recorder=yes
        Solve mode=daily
        Show voltages
        Exp currents
        Save circuit
        """,
    )
    opendss.Text.Command("Clear")
    opendss.Text.Command("New Circuit.mine")
    monkeypatch.chdir(tmp_path)
    folders = tmp_path, opendss.Basic.DataPath()
    before = [sorted(os.listdir(folder)) for folder in (*folders, script.parent)]
    imported = import_feeder(script)
    assert [sorted(os.listdir(folder)) for folder in (*folders, script.parent)] == before
    assert (os.getcwd(), opendss.Circuit.Name()) == (str(tmp_path), "mine")
    assert noted(imported, "commands for") == ("show", "export", "save")
    assert noted(imported, "generation") == ("generator.g",)
    assert noted(imported, "trace files") == ("regcontrol.reg",)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("DOScmd echo", "tiny.dss:14: the command 'doscmd' is not followed"),
        ("dos echo", "'doscmd' is not followed"),
        ("Nwe Line.x", "Did you mean 'new'"),
        ("New Lien.x", "Did you mean 'line'"),
        ("New Line.x bus1=4 bus2=5 lenght=2", "tiny.dss:14: OpenDSS refuses.*lenght"),
        ("New Load.a bus1=4", "(?i)duplicate"),
        ("New Load.d bus1=4 kw=nan", "kw=nan"),
        ("New Load.d bus1=4 kw=1,5", "decimal comma"),
        ("New Line.x bus1=4 bus2=5 r1=-1", "line.x has a negative"),
        ("New Line.x bus1=4 bus2=5 rmatrix=[1 |", "cut short"),
        ("New Line.x bus1=4 bus2=5 phases=1000000", "phases=1000000"),
        ("New AutoTrans.x", "autotrans elements are not read"),
        ("Enable Line.3-4", "a loop"),
        ("Redirect tiny.dss", "includes itself"),
        ("Redirect tiny.dsss", "Did you mean 'tiny.dss'"),
        ("Clear", "defines no circuit"),
    ],
)
def test_bad_scripts(with_lines, lines, message):
    with pytest.raises(InputError, match=message):
        with_lines(lines)


@pytest.mark.parametrize(
    ("lines", "message"), [("New Line.x bus1=4 bus2=5 ph=1000000", "tiny.dss.*OpenDSS"), ("DOScmd", "doscmd")]
)
def test_failures_of_the_engines_process_are_input_errors(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        import_feeder(edited(tmp_path, "tiny.dss", end=lines))


@pytest.mark.parametrize("length", ["3.3", "1", "0.7", "17", "250.1"])
def test_a_pure_reactance_has_no_resistance_of_either_sign(length, tmp_path, opendss_in_process):
    path = tmp_path / "feeder.dss"
    path.write_text((DATA / "zero-resistance.dss").read_text().replace("length=3.3", f"length={length}"))
    network = import_feeder(path).network
    assert min(branch.r_ohm for branch in network.branches) == 0
    assert sum(node.p_kw for node in network.nodes) == pytest.approx(900)


def test_a_crash_of_the_engine_names_the_script():
    with engine_worker() as worker, pytest.raises(InputError, match=r"feeder\.dss: OpenDSS crashed on it"):
        call_engine(worker, "feeder.dss", os._exit, 3)


def test_an_engine_that_hangs_is_ended(monkeypatch):
    monkeypatch.setattr("gridmend.core.importers.opendss.reader._TIME_LIMIT_S", 0.2)
    with engine_worker() as worker, pytest.raises(InputError, match=r"feeder\.dss: OpenDSS takes over 0.2 s"):
        call_engine(worker, "feeder.dss", time.sleep, 60)

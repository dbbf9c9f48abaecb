"""What OpenDSS reads is read, and means the same."""

import pytest

from gridmend.core import InputError
from gridmend.core.importers import import_feeder
from support.feeders import DATA, FAULTS, edited, electrical, noted

opendss = pytest.importorskip("opendssdirect")
pytestmark = pytest.mark.usefixtures("opendss_in_process")


def changed(tmp_path, name, old="", new="", end=""):
    text = (FAULTS / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new) + end)
    return tmp_path / name


def load_in_opendss_kw(path):
    opendss.Basic.AllowChangeDir(False)
    engine = opendss.NewContext()
    engine.Text.Command(f'Redirect "{path}"')
    return sum(load.kW() for load in engine.Loads)


@pytest.mark.parametrize("name", ["nul-byte", "third-coordinate", "series-reactor"])
def test_the_whole_load_is_served(name):
    intact = import_feeder(FAULTS / f"{name}.dss").intact
    assert (intact.load_kw, intact.serves_load) == (900, True)


@pytest.mark.parametrize("damage", ["kw=9\0" + "0", "kw=900\0\0\0\0"])
def test_other_nul_bytes_are_damage(tmp_path, damage):
    with pytest.raises(InputError, match="is not text"):
        import_feeder(changed(tmp_path, "nul-byte.dss", "kw=900", damage))


@pytest.mark.parametrize(
    ("old", "new"), [("=[11]", "=[11"), ("kvar=60", 'kvar="60'), ("kvar=60", "kvar=60 daily=")]
)
def test_the_end_of_a_line_ends_a_value(tmp_path, old, new):
    path = edited(tmp_path, "tiny.dss", old, new)
    assert load_in_opendss_kw(path) == 1450.5
    assert electrical(import_feeder(path).network) == electrical(import_feeder(DATA / "tiny.dss").network)


def test_a_third_coordinate_is_a_note():
    imported = import_feeder(FAULTS / "third-coordinate.dss")
    assert [(node.x, node.y) for node in imported.network.nodes] == [(10, 20), (30, 40)]
    assert noted(imported, "values after")[0].endswith("third-coordinate.txt:2")


@pytest.mark.parametrize("row", [b"n1 30", b"n1 thirty 40", b"n1 nan 40", b"n1 30,5 40,5", b"n\xe9 30 40"])
def test_a_flawed_row_of_coordinates_costs_only_itself(tmp_path, row):
    (tmp_path / "third-coordinate.txt").write_bytes(row + b"\ns 10 20\n")
    imported = import_feeder(changed(tmp_path, "third-coordinate.dss", end="SetBusXY n1 x=east y=3"))
    assert [(node.x, node.y) for node in imported.network.nodes] == [(10, 20)] * 2
    in_file, in_script = noted(imported, "cannot be read")
    assert "third-coordinate.txt:1" in in_file
    assert "'east'" in in_script


def test_a_file_of_coordinates_that_is_no_text_is_a_note(tmp_path):
    (tmp_path / "third-coordinate.txt").write_bytes(bytes(range(256)) + bytes(9))
    assert (
        "is not text" in noted(import_feeder(changed(tmp_path, "third-coordinate.dss")), "cannot be read")[0]
    )


@pytest.mark.parametrize(
    ("element", "rating_kva"),
    [
        ("Reactor.z bus1=s bus2=h r=0.1 x=0.9", None),
        ("Reactor.z bus1=s bus2=h kvar=90000", None),
        ("Capacitor.z bus1=s bus2=h kvar=900000", None),
        ("Reactor.z bus1=s bus2=h r=0.1 x=0.9 normamps=100", 100 * 12.47 * 3**0.5),
    ],
)
def test_an_element_in_series_has_only_the_rating_that_it_states(tmp_path, element, rating_kva):
    path = changed(tmp_path, "series-reactor.dss", "Reactor.z bus1=s bus2=h r=0.1 x=0.9", element)
    (branch,) = [branch for branch in import_feeder(path).network.branches if branch.id != "a"]
    assert branch.s_max_kva == pytest.approx(rating_kva)


def ties(imported):
    return [(b.id, b.from_node, b.to_node) for b in imported.network.branches if b.normally_open]


def test_a_lost_tie_is_named_and_the_advice_brings_it_back(tmp_path):
    imported = import_feeder(FAULTS / "tie-to-spare-nodes.dss")
    assert (ties(imported), noted(imported, "ties are lost")) == ([], ("line.tie at n1",))
    advice = str(imported).split("`")[1].replace("NAME", "tie").replace("FAR_BUS", "n2")
    assert ties(import_feeder(changed(tmp_path, "tie-to-spare-nodes.dss", end=advice))) == [
        ("tie", "n1", "n2")
    ]


@pytest.mark.parametrize(
    ("ends", "tie"),
    [
        ("bus1=n1.1.2.3 bus2=n2.4.5.6", ("tie", "n1", "n2")),
        ("bus1=n2.11.12.13 bus2=n1", ("tie", "n2", "n1")),
        ("phases=1 bus1=n1.2 bus2=n2.5", ("tie", "n1", "n2")),
    ],
)
def test_a_line_to_spare_nodes_of_another_bus_is_an_open_tie(tmp_path, ends, tie):
    path = changed(tmp_path, "tie-to-spare-nodes.dss", "bus1=n1.1.2.3 bus2=n1.4.5.6", ends)
    assert ties(import_feeder(path)) == [tie]


def test_spare_nodes_that_lead_on_are_a_bus(tmp_path):
    onward = "New Line.c bus1=n1.4.5.6 bus2=n3 linecode=c3\nNew Load.r bus1=n3 kv=12.47 kw=50\n"
    imported = import_feeder(
        changed(tmp_path, "tie-to-spare-nodes.dss", "New Line.tie", onward + "New Line.tie")
    )
    assert (ties(imported), imported.intact.load_kw, imported.intact.serves_load) == ([], 1050, True)


def test_a_neutral_is_no_tie(tmp_path):
    path = changed(
        tmp_path, "tie-to-spare-nodes.dss", "bus1=n1.1.2.3 bus2=n1.4.5.6", "phases=1 bus1=n1.4 bus2=n2.4"
    )
    assert noted(import_feeder(path), "neutrals") == ("line.tie",)


METER = "element=Line.a terminal=1 peakcurrent=[40 40 40]"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        (METER, "Line.a 1\n~ peak=[30 30 30]"),
        ("AllocateLoads", "EnergyMeter.m.peakcurrent=[20 20 20]\nSet NumAllocIterations=1\nAllocateLoads"),
        (
            "Set voltagebases",
            "New Line.b bus1=n1 bus2=n2 linecode=c\nNew Load.q bus1=n2 kv=12.47 xfkva=500 pf=0.9\n"
            "New Sensor.s element=Line.b terminal=1 kvbase=12.47 currents=[5 5 5]\nSet voltagebases",
        ),
    ],
)
def test_loads_are_allocated_as_in_opendss(tmp_path, old, new):
    path = changed(tmp_path, "allocate-loads.dss", old, new)
    assert import_feeder(path).intact.load_kw == pytest.approx(load_in_opendss_kw(path), rel=1e-4)
    assert old or import_feeder(path).intact.load_kw == pytest.approx(816.7, abs=0.05)


def test_a_meter_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = changed(tmp_path, "allocate-loads.dss", METER, "Line.a 1 save peakcurrent=[40 40 40] a=zonedump")
    assert import_feeder(path).intact.load_kw == pytest.approx(816.7, abs=0.05)
    assert list(tmp_path.iterdir()) == [path]


def test_allocating_beside_generation_is_a_warning(tmp_path):
    path = changed(tmp_path, "allocate-loads.dss", "Calcv", "New Generator.g bus1=n1 kw=100\nCalcv")
    assert noted(import_feeder(path), "as if generation were off") == ()


@pytest.mark.parametrize("line", ["Reduce", "MakePosSeq", "Remove Line.2-4", "Set CktModel=Positive"])
def test_no_advice_says_to_remove_what_changes_the_circuit(tmp_path, line):
    with pytest.raises(InputError, match="Save Circuit") as caught:
        import_feeder(edited(tmp_path, "tiny.dss", end=line))
    assert "Remove it" not in str(caught.value)

"""Node and branch tables, as people save them."""

import csv
import datetime

import pytest

from gridmend.core import InputError
from gridmend.core.importers import import_feeder
from support.feeders import DATA, edited, electrical, noted

CLEAN = import_feeder(DATA / "tables").network
# The files that these tests copy leave out the table of generation.
CLEAN = CLEAN.model_copy(
    update={"source_model": CLEAN.source_model.model_copy(update={"uncontrollable": ()})}
)


def european(text):
    return text.replace(",", ";").replace(".", ",").replace("1250", "1.250")


HABITS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page in a title": lambda text: f"Réseau\n{text}".encode("cp1252"),
    "semicolons and decimal commas": lambda text: european(text).encode(),
    "declared delimiter": lambda text: f"sep=;\n{european(text)}".encode(),
    "quoted thousands": lambda text: text.replace("1250", '"1,250"').encode(),
    "headings": lambda text: text.replace("p_kw", " P (kW) ").replace("r_ohm", "R [Ω]").upper().encode(),
    "other units": lambda text: text.replace("s_max_kva", "Rating MVA").replace("000,no", ",no").encode(),
    "titles and gaps": lambda text: ("Feeder 7,,\n,,\n" + text.replace("\n", "\n\n,,,\n")).encode(),
    "Windows": lambda text: text.replace("\n", "\r\n").encode(),
    "spaces": lambda text: text.replace(",", " ,\u00a0").encode(),
}


def workbook(path, change=lambda book: None):
    book = pytest.importorskip("openpyxl").Workbook()
    for name in ("branches", "nodes"):
        sheet = book.create_sheet(name.title())
        sheet.append([f"Our {name}"])
        for row in csv.reader((DATA / "tables" / f"{name}.csv").read_text().splitlines()):
            sheet.append([float(c) if c.lstrip("-").replace(".", "").isdigit() else c or None for c in row])
    change(book)
    book.save(path)
    return path


def test_it_is_the_same_feeder_as_the_matpower_case():
    assert electrical(CLEAN) == electrical(import_feeder(DATA / "tiny.m").network)
    assert [(node.weight, node.x, node.y) for node in CLEAN.nodes[2:]] == [(5, 12000, 0), (1, 4000, -9000)]


@pytest.mark.parametrize("habit", HABITS)
def test_habits_of_saving_change_nothing(tmp_path, habit):
    for name in ("nodes.csv", "branches.csv"):
        (tmp_path / name).write_bytes(HABITS[habit]((DATA / "tables" / name).read_text()))
    assert import_feeder(tmp_path / "nodes.csv").network == CLEAN


def test_what_is_ambiguous_is_asked_for(tmp_path):
    (tmp_path / "n.csv").write_bytes("bus;kW\nSüd;0\nb;1.250\n".encode("cp1252"))
    (tmp_path / "b.csv").write_text("from;to;r ohm/km;x ohm/km;length m\nb;süd;0,5;0,2;500\n", "cp1252")
    options = {"branches": tmp_path / "b.csv"}
    for asked, answer in (
        ("n.csv:2.*--encoding", {"encoding": "cp1252"}),
        ("--base-kv", {"base_kv": 11}),
        ("n.csv:3.*1.250 or 1250.*--decimal", {"decimal": "comma"}),
        ("--substation", {"substations": ["Süd"]}),
    ):
        with pytest.raises(InputError, match=asked):
            import_feeder(tmp_path / "n.csv", **options)
        options |= answer
    network = import_feeder(tmp_path / "n.csv", **options).network
    assert (network.nodes[1].p_kw, network.branches[0].r_ohm, network.branches[0].id) == (1250, 0.25, "b-Süd")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("nodes", "120.5", "NaN", "nodes.csv:3: column 'p_kw': 'NaN' is not a number"),
        ("nodes", "120.5", "-120.5", "is negative"),
        ("nodes", "120.5", "120,5", "nodes.csv:3: .*decimal or thousands comma"),
        ("nodes", "\n4,", "\n3,", "'3' appears twice: also on line 4"),
        ("nodes", "weight", "wieght", "unknown column 'wieght'. Did you mean 'weight'"),
        ("nodes", "weight", "P (MW)", "mean the same"),
        ("nodes", "p_kw", "P", "has no known unit"),
        ("nodes", "-9000,11,no,\n", "-9000,11,no,\nTotal,1450.5,490,,,,11,,\n", "'Total' has no branch"),
        ("nodes", "-9000,11,no,\n", "-90", "cut short"),
        ("branches", "2-3,", "3-Feb,", "seems to be 2-3, made a date"),
        ("branches", "2-3,", "46056,", "seems to be 2-3, made a date"),
        ("branches", "2-4,2,4", "2-3,2,4", "appears twice"),
        ("branches", "2-4,2,4", "2-4,2,44", "'44' is not a node. Did you mean '4'"),
        ("branches", "0.8,", ",", "'r_ohm': the cell is empty"),
        ("branches", "yes,yes", "no,no", "a loop"),
        ("branches", "yes,yes", "NO,yes", "no switch, or normally open"),
        ("branches", "3-4,", '"3-4,', "quote is never closed"),
    ],
)
def test_bad_tables(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        import_feeder(edited(tmp_path, f"tables/{name}.csv", old, new).parent)


def test_an_unknown_column_is_refused_unless_it_only_describes(tmp_path):
    imported = import_feeder(edited(tmp_path, "tables/nodes.csv", "weight", "Zone").parent)
    assert noted(imported, "remarks") == ("Zone",)
    with pytest.raises(InputError, match=r"unknown column 'Importance'.*--ignore Importance"):
        import_feeder(edited(tmp_path, "tables/nodes.csv", "Zone", "Importance").parent)


def test_a_workbook_with_merged_cells(tmp_path):
    path = workbook(tmp_path / "feeder.xlsx", lambda book: book["Nodes"].merge_cells("G3:G6"))
    assert import_feeder(path).network == CLEAN
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="cut short"):
        import_feeder(path)


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "message"),
    [
        ("Branches", "A4", datetime.date(2026, 2, 3), "sheet Branches, row 4.*2-3, made a date"),
        ("Nodes", "B4", "=100+20.5", "cell B4: the formula has no stored value"),
        ("Nodes", "B4", "#REF!", "'#REF!' is not a number"),
    ],
)
def test_bad_workbooks(tmp_path, sheet, cell, value, message):
    with pytest.raises(InputError, match=message):
        import_feeder(workbook(tmp_path / "feeder.xlsx", lambda book: book[sheet].__setitem__(cell, value)))

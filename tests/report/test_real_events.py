"""What orders and reports say of customers, physics and real events, and how their files are written."""

import csv
import gc
import json
import sys
from pathlib import Path

import pytest

from gridmend.cli.timetables import timetables
from gridmend.core import InputError, Plan, check, load_scenario, parse_scenario
from gridmend.core.files.spreadsheets import as_inert_text
from gridmend.core.model.scenario import NEVER
from gridmend.core.replanning.carrying import carry_on
from gridmend.report import plot_overview, write_orders, write_report
from gridmend.report.recovery import Recovery
from gridmend.report.terminal import as_text
from support.cases import case
from support.edge_cases import feeder, generator, line
from support.orders import columns, orders
from support.showing import idle_plan

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
ALL = {"served": ["2", "3", "4"]}


def summary_of(sheets):
    return dict(columns(sheets["summary"], "Item", "Value"))


def content_of(tmp_path, scenario, plan):
    page = write_report(scenario, plan, tmp_path / "report.html").read_text("utf-8")
    return json.loads(page.split('type="application/json">')[1].split("</script>")[0])


def test_a_load_without_demand_behind_a_fault_is_still_dark(tmp_path):
    scenario = parse_scenario(feeder(["3-4"], periods=2, crews=0) | {"load_profile": [0.8, 0]})
    sheets = orders(tmp_path, scenario, Plan(periods=[{"served": ["2", "3"]}, ALL]))
    assert columns(sheets["restoration"], "Load", "State", "Minutes out")[-1] == ("4", "still dark", "120")
    assert [row["Customers out"] for row in sheets["customers-out"]] == ["1", "1"]
    assert [row["Item"] for row in sheets["outstanding"]] == ["3-4", "4"]


def test_customers_who_draw_nothing_count(tmp_path):
    nodes = [{"id": "1"}, {"id": "2", "customers": 7}, {"id": "3", "p_kw": 5, "customers": 1}]
    document = feeder(["3-4"], periods=1, crews=0, nodes=[*nodes, {"id": "4", "customers": 2}])
    summary = summary_of(orders(tmp_path, parse_scenario(document), Plan(periods=[{"served": ["3"]}])))
    assert (summary["Customers"], summary["SAIDI of the event, minutes"]) == ("10", "12.0")


@pytest.mark.parametrize("played", [0, 1, 2, 3])
def test_saidi_counts_only_interruptions_of_over_five_minutes(tmp_path, played):
    scenario = parse_scenario(feeder([], crews=0) | {"period_hours": 0.05})
    plan = Plan(periods=[{"served": ["2"]}, *[{"served": ["2", "3"]}] * 2, ALL])
    summary = summary_of(orders(tmp_path, *carry_on(scenario, plan, played)[:2]))
    assert (summary["Customer minutes"], summary["SAIDI of the event, minutes"]) == ("12", "3.0")


def test_names_are_as_typed_and_inert_wherever_cells_are_parted(tmp_path):
    names = ["Pump\xa01", "泵\u3000站", "a;=1+1;b", 'c;"@d']
    nodes = [{"id": "1"}, *({"id": name, "p_kw": 1} for name in names)]
    document = feeder([], periods=1, crews=0, nodes=nodes, branches=[line(1, name) for name in names])
    scenario = parse_scenario(document | {"sites": [], "travel": {}})
    sheets = orders(tmp_path, scenario, Plan(periods=[{"served": names}]))
    assert [row["Load"] for row in sheets["restoration"]] == [*names[:2], "a;'=1+1;b", "c;'\"@d"]
    with (tmp_path / "orders" / "restoration.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file, delimiter=";") for cell in row if cell[0] in "=@"]


def with_a_follower(p_kw):
    document = feeder([], periods=1, crews=0)
    document["generators"] = [generator("PV", "3", 9) | {"fixed": True, "grid_forming": False}]
    return parse_scenario(document), Plan(periods=[ALL | {"sources": {"PV": {"at": "3", "p_kw": p_kw}}}])


def test_earlier_orders_are_replaced_whole_and_other_files_stay(tmp_path):
    (tmp_path / "changes.csv").write_text("crew,status\n")
    assert tmp_path.resolve() / "followers.csv" in write_orders(*with_a_follower(5), tmp_path)
    files = write_orders(*with_a_follower(0), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"changes.csv", *(path.name for path in files)}
    assert not (tmp_path / "followers.csv").exists()


def test_a_users_own_table_is_never_overwritten_but_orders_saved_by_a_spreadsheet_are(tmp_path):
    (crews := tmp_path / "crews.csv").write_text("Crew,Depot\nC1,Yard\n")
    with pytest.raises(InputError, match=r"crews.csv: is not a sheet of earlier orders.*Move"):
        write_orders(*with_a_follower(5), tmp_path)
    assert list(tmp_path.glob("*.csv")) == [crews] and "Yard" in crews.read_text()
    for encoding in ("utf-16", "cp1252"):
        crews.write_text('"Crew";"Step";"From";"Until"\nÅsa;1;0:00;1:00\n', encoding)
        assert crews.resolve() in write_orders(*with_a_follower(5), tmp_path)


@pytest.mark.parametrize("failing", ["write_bytes", "replace"])
def test_a_failed_write_leaves_the_earlier_orders(tmp_path, monkeypatch, failing):
    before = {path: path.read_bytes() for path in write_orders(*with_a_follower(5), tmp_path)}
    original = getattr(Path, failing)

    def fail(path, argument):
        if path.name == "new-switching.csv":
            raise OSError(28, "No space left on device")
        return original(path, argument)

    monkeypatch.setattr(Path, failing, fail)
    with pytest.raises(InputError, match=r"No space left on device.*unchanged"):
        write_orders(*with_a_follower(0), tmp_path)
    assert {path.resolve(): path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("room_bytes", [0, 2000, 20_000])
def test_a_full_temporary_folder_is_a_clear_error(tmp_path, monkeypatch, room_bytes):
    pytest.importorskip("openpyxl")
    resource = pytest.importorskip("resource")
    (path,) = write_orders(*with_a_follower(5), tmp_path / "orders.xlsx")
    before, event, tracebacks = path.read_bytes(), case("lei-33"), []
    monkeypatch.setattr(sys, "unraisablehook", tracebacks.append)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, limits[1]))
    try:
        with pytest.raises(InputError, match=r"orders.xlsx: .* temporary folder .*TMPDIR"):
            write_orders(*event, path)
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before and tracebacks == []
    assert sys.unraisablehook == tracebacks.append


@pytest.mark.parametrize(
    ("text", "inert"),
    [
        ("=1", "'=1"),
        (" @a", "' @a"),
        ("a;=1+1", "a;'=1+1"),
        ('-a; "+1;b', "'-a;' \"+1;b"),
        ("a-b;c", "a-b;c"),
    ],
)
def test_no_cell_of_a_csv_file_can_begin_a_formula(text, inert):
    assert as_inert_text(text) == inert


def marginal(**keys):
    """The first line holds without losses, and is overloaded with them."""
    branches = [line(1, 2, s_max_kva=1140), line(2, 3), line(3, 4)]
    branches[0] |= {"r_ohm": 6, "x_ohm": 3}
    return parse_scenario(feeder([], periods=1, crews=0, branches=branches) | {"format": 3} | keys)


def test_a_plan_that_fails_its_physics_gets_no_orders_and_a_report_that_says_so(tmp_path):
    scenario, plan = marginal(physics="ac"), Plan(periods=[ALL])
    assert check(scenario, plan)
    with pytest.raises(InputError, match=r"fails its check in balanced AC power flow.*ac-rating \(27\)"):
        write_orders(scenario, plan, tmp_path / "orders")
    content = content_of(tmp_path, scenario, plan)
    assert content["plans"][0]["headline"].startswith("Invalid") and not (tmp_path / "orders").exists()
    assert content["checked"] == "Checked in balanced AC power flow."
    assert [(found["rule"], found["points"]) for found in content["violations"]] == [("ac-rating", [4])]


def test_both_say_what_the_plan_was_checked_in_and_what_was_tolerated(tmp_path):
    plan = Plan(periods=[ALL])
    assert summary_of(orders(tmp_path, marginal(), plan))["Checked in"] == "the linear model alone"
    document = marginal().to_dict() | {"format": 3, "physics": "ac", "real": True}
    document["network"]["branches"][2]["s_max_kva"] = 5
    sheets = orders(tmp_path, parse_scenario(document), plan)
    notes = " ".join(row["Value"] for row in sheets["summary"])
    for text in (notes, content_of(tmp_path, parse_scenario(document), plan)["checked"]):
        assert "balanced AC power flow" in text and "Tolerated, as in the intact feeder" in text
        assert "ac-rating at 1-2" in text and "overloads of 3-4 (10 kVA against 5)" in text


def test_a_missing_source_model_stops_both(tmp_path):
    document = marginal().to_dict() | {"format": 3}
    document["network"]["source_model"] = {"physics": "opendss", "script": str(tmp_path / "gone.dss")}
    for write, name in ((write_orders, "orders"), (write_report, "report.html")):
        with pytest.raises(InputError, match=r"gone\.dss"):
            write(parse_scenario(document), Plan(periods=[ALL]), tmp_path / name)


def test_a_breach_of_the_reserve_is_listed(tmp_path):
    document = load_scenario(Path(__file__).parent / "diesel-and-solar.yaml").to_dict()
    sources = {"Diesel": {"at": "A", "p_kw": 80}, "Solar": {"at": "B", "p_kw": 100}}
    plan = Plan(periods=[{"sources": sources, "served": ["A", "B"]}])
    content = content_of(tmp_path, parse_scenario(document | {"format": 3, "reserve": 1}), plan)
    assert [(found["rule"], found["item"]) for found in content["violations"]] == [("reserve", "Diesel")]
    assert "Reserve of 100%" in content["checked"]


@pytest.mark.parametrize("start_time", [None, "2027-01-02T06:00"])
def test_the_keys_of_a_real_event_are_shown_in_words(tmp_path, start_time):
    document = feeder([], crews=0, generator_kw=5) | {"format": 3, "start_time": start_time}
    document |= {"isolation": "sections", "outages": [{"branch": "3-4", "until": "never"}]}
    document["generators"][0]["available_from"] = 3
    document["generators"].append(generator("roof", "3", 9) | {"fixed": True, "controllable": False})
    scenario = parse_scenario(document)
    plan = idle_plan(scenario)
    sheets, page = orders(tmp_path, scenario, plan), json.dumps(content_of(tmp_path, scenario, plan))
    assert [row["Order"] for row in sheets["sources"]] == ["Not yet available at", "Stand by at"]
    assert dict(columns(sheets["outstanding"], "Item", "Why"))["3-4"] == "It is out for good."
    for words in ("out for good", "not yet available", "not controllable", "Isolation by sections"):
        assert words in page
    text = as_text(Recovery(scenario, plan))
    assert "[--..]" in text and "not controllable" in text
    cells = [str(cell) for column in timetables(scenario, plan)[0].columns for cell in column.cells]
    assert {"node 2, not yet available", "not controllable"} <= set(cells)
    plot_overview(scenario, plan, path=tmp_path / "overview.svg")
    assert (
        str(NEVER) not in f"{sheets}{page}{text}"
        and "no set point" in (tmp_path / "overview.svg").read_text()
    )

"""A cell means what the spreadsheet shows, and a document what its author typed."""

from datetime import datetime, time, timedelta

import pytest

from gridmend.core import InputError, load_network, load_scenario, parse_network, parse_scenario
from gridmend.core.importers import assemble_scenario
from support.feeders import noted


def workbook(path, rows, style="General", change=lambda sheet: None):
    """The last cell of each row has that number format."""
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
        book.active.cell(book.active.max_row, len(row)).number_format = style
    change(book.active)
    book.save(path / "table.xlsx")
    return path / "table.xlsx"


@pytest.mark.parametrize("heading", ["multiplier", "multiplier (%)"])
@pytest.mark.parametrize(
    ("value", "style"),
    [(0.8, "0%_)"), (0.8, "0.0%;[Red]-0.0%"), (0.8, "0\\ %"), (0.8, '0%" "'), (80, '0"%"'), (80, "0\\%")],
)
def test_percentages(tmp_path, heading, value, style):
    profile = workbook(tmp_path, [["period", heading], [1, value]], style)
    assert assemble_scenario("ieee33", profile=profile, periods=1).scenario.load_profile == (0.8,)


@pytest.mark.parametrize(
    ("value", "style"),
    [(90, '0" min"'), (1.5, "#,##0.00_);(#,##0.00)"), (1500, "0.0,"), (130, "0\\:00"), (time(1, 30), "h:mm"),
     (timedelta(minutes=90, milliseconds=4), "[h]:mm"), (1.5, "0"), (90, 'General" min"')],
)  # fmt: skip
def test_durations(tmp_path, value, style):
    damage = workbook(tmp_path, [["branch", "repair_hours"], ["2-3", value]], style)
    assert assemble_scenario("ieee33", damage=damage).scenario.damage[0].repair_periods == 3


@pytest.mark.parametrize("end", [datetime(1900, 1, 1, 6), time(5, 59, 59, 995000)])
def test_a_sum_of_times(tmp_path, end):
    fleet = workbook(
        tmp_path, [["id", "depot", "shift_start", "shift_end"], ["C", "Y", time(22), end]], "h:mm"
    )
    (crew,) = assemble_scenario("ieee33", fleet=fleet, start_time="2026-03-12T12:00").scenario.crews
    assert crew.shifts[0] == (21, 36)


@pytest.mark.parametrize(
    ("hide", "named", "shown"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "row 3", [("2-3", 4)]),
        (lambda sheet: setattr(sheet.column_dimensions["C"], "hidden", True), "column 'resources'",
         [("2-3", 0), ("7-8", 0)]),
    ],
)  # fmt: skip
def test_what_is_hidden_is_asked_about(tmp_path, hide, named, shown):
    damage = workbook(tmp_path, [["branch", "hours", "resources"], ["2-3", 1, 4], ["7-8", 2, 5]], change=hide)
    with pytest.raises(InputError, match=f"hides {named}.*--hidden read.*--hidden skip"):
        assemble_scenario("ieee33", damage=damage)
    for hidden, faults in (("skip", shown), ("read", [("2-3", 4), ("7-8", 5)])):
        found = assemble_scenario("ieee33", damage=damage, hidden=hidden).scenario.damage
        assert [(fault.branch, fault.resources) for fault in found] == faults


def test_hidden_sheets(tmp_path):
    def add_hidden(sheet):
        sheet.title = "damage"
        for title in ("outages", "Lists"):
            other = sheet.parent.create_sheet(title)
            other.sheet_state = "hidden"
            other.append(["branch", "until_hours"])
            other.append(["7-8", 2])

    book = workbook(tmp_path, [["branch", "hours"], ["2-3", 1]], change=add_hidden)
    with pytest.raises(InputError, match="sheet outages: hides the sheet itself"):
        assemble_scenario("ieee33", book)
    skipped = assemble_scenario("ieee33", book, hidden="skip")
    assert (skipped.scenario.outages, noted(skipped, "hidden sheets")) == ((), ("outages", "Lists"))
    assert assemble_scenario("ieee33", book, hidden="read", ignore="Lists").scenario.outages[0].until == 4


def test_a_dash_is_empty_and_a_line_break_a_space(tmp_path):
    (tmp_path / "f.csv").write_text('id,kind,start,p_max_kw\n"North\ncrew",crew,Yard,-\nG,generator,8,500\n')
    scenario = assemble_scenario("ieee33", fleet=tmp_path / "f.csv").scenario
    assert (scenario.crews[0].id, scenario.generators[0].p_max_kw) == ("North crew", 500)


def test_a_fault_by_its_position_is_on_the_nearest_primary_line(tmp_path):
    places = {"s": (0, 60), "a": (0.02, 60), "b": (0.02, 60.01), "low": (0.01, 60.001)}
    nodes = [{"id": n, "x": x, "y": y, "kv": 0.4 if n == "low" else None} for n, (x, y) in places.items()]
    branches = [{"from": a, "to": b, "r_ohm": 1, "x_ohm": 1} for a, b in ("sa", "ab", ("a", "low"))]
    feeder = {"base_kv": 11, "v_min": 0.9, "v_max": 1.1, "substations": [{"node": "s", "voltage": 1}]}
    network, damage = parse_network(feeder | {"nodes": nodes, "branches": branches}), tmp_path / "d.csv"
    # The second point is nearer to s-a in degrees, but not in metres.
    damage.write_text("Fault,Latitude,Longitude,hours\n71,60.001,0.01,1\n72,60.002,0.017,2\n")
    assembled = assemble_scenario(network, damage=damage)
    assert [fault.branch for fault in assembled.scenario.damage] == ["s-a", "a-b"]
    assert "s-a is 111 m from" in str(assembled)
    damage.write_text("lat,lon,hours\n59.9,0.01,1\n")
    with pytest.raises(InputError, match=r"11\.1 km from the nearest primary line"):
        assemble_scenario(network, damage=damage)


def typed(tmp_path, lines):
    (tmp_path / "storm.yaml").write_text(f"network: ieee33\nperiods: 4\nperiod_hours: 0.5\n{lines}\n")
    return load_scenario(tmp_path / "storm.yaml")


@pytest.mark.parametrize("profile", ["[0,8, 0,9]", "[0,8,0,9]", "[1,05, 1, 1]"])
def test_decimal_commas_in_a_list_are_asked_about(tmp_path, profile):
    with pytest.raises(InputError, match=r"storm.yaml:4: load_profile: .* decimal comma"):
        typed(tmp_path, f"load_profile: {profile}")


def test_documents_as_people_type_them(tmp_path):
    scenario = typed(tmp_path, "start_time: 2026-03-14 6:00\nisolation: SWITCHES\nload_profile: [1,1,0,1]")
    assert (scenario.start_time, scenario.isolation) == (datetime(2026, 3, 14, 6), "switches")
    assert scenario.load_profile == (1, 1, 0, 1)


def test_the_sources_of_a_scenario_and_its_network_have_one_limit(tmp_path):
    def with_sources(count):
        unit = {"start": "2", "p_max_kw": 1, "q_max_kvar": 0, "fixed": True}
        own, other = ([unit | {"id": f"{name}{n}"} for n in range(count)] for name in "GN")
        network = load_network("ieee33").to_dict() | {"generators": other}
        return parse_scenario({"periods": 1, "period_hours": 1, "generators": own, "network": network})

    with_sources(600).save(tmp_path / "storm.json")
    assert len(load_scenario(tmp_path / "storm.json").generators) == 1200
    with pytest.raises(InputError, match="generators: has more than 2,000"):
        with_sources(1001)

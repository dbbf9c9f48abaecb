"""The tables that `assemble` read serve as news, with rows added or changed.

Periods are hours from 06:00. C1 drives in period 1, and repairs 2-3 from 07:00 to 09:00.
"""

import pytest

from gridmend.core import InputError, Period, Plan, parse_scenario
from gridmend.core.importers import assemble_scenario
from gridmend.core.importers.news.news import NewsFiles
from gridmend.core.replanning.resuming import resume
from support.edge_cases import feeder
from support.replanning import carried_on

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
DAMAGE, FLEET = "branch,repair_hours,status,resources\n", "id,kind,start,p_max_kw,fuel_kwh,status\n"
TABLES = {
    "damage": DAMAGE + "2-3,2,,0\n",
    "fleet": FLEET + "C1,crew,Yard,,,\nG1,generator,4,50,400,\n",
    "outages": "branch,until,status\n1-2,12:00,\n",
    "sites": "node,slots,status\n3,1,\n4,1,\n",
    "critical_loads": "node,weight\n4,100\n",
    "profile": "time,multiplier\n06:00,0.5\n12:00,1\n18:00,0.5\n00:00,0.2\n",
    "travel": "from,to,hours\nYard,2-3,1\nYard,3-4,1\n2-3,3-4,1\n3,4,1\n",
}


@pytest.fixture
def after(tmp_path):
    """Each call carries on from the last, with some of the folder's tables written again."""
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    network = parse_scenario(feeder([])).network
    scenario = assemble_scenario(network, tmp_path, start_time="2026-03-14T06:00", period_minutes=60).scenario
    route, sources = [None, *["2-3"] * (scenario.periods - 1)], {"G1": {"at": "4"}}
    state = [scenario, Plan(periods=[Period(crews={"C1": {"at": at}}, sources=sources) for at in route])]

    def run(at, **tables):
        *state[:], run.notes = carried_on(tmp_path, *state, f"2026-03-14T{at}", **tables)
        return state[0]

    run.state = state
    return run


def faults(scenario):
    return {fault.branch: fault.repair_periods for fault in scenario.damage}


def test_tables_that_have_not_changed_are_no_news(after, tmp_path):
    for at in ("06:00", "08:00", "10:00", "13:00", "14:00"):
        alone = carried_on(tmp_path / "none", *after.state, f"2026-03-14T{at}")[0]
        assert after(at).model_copy(update={"handover": None}) == alone.model_copy(update={"handover": None})
        assert "are news" not in after.notes and "warning" not in after.notes
    assert after.state[0].damage == ()


def test_an_appended_row_is_a_new_fault_once(after):
    assert faults(after("08:00", damage=TABLES["damage"] + "3-4,3,,2\n")) == {"2-3": 1, "3-4": 3}
    assert after.state[0].crews[0].capacity is None
    for at in ("09:00", "10:00", "11:00"):
        assert faults(after(at)) == {"3-4": 3}


def test_the_list_is_news_even_after_a_replan_without_it(after, tmp_path):
    after.state[:] = carried_on(tmp_path / "none", *after.state, "2026-03-14T10:00")[:2]
    new = after("11:00", damage=TABLES["damage"] + "3-4,3,,0\n", fleet=TABLES["fleet"].replace("400", "90"))
    assert (faults(new), new.generators[0].fuel_kwh) == ({"3-4": 3}, 90)


def test_a_status_repairs_a_fault_and_raises_it_again(after):
    assert faults(after("08:00", damage=DAMAGE + "2-3,2,Repaired,0\n")) == {}
    assert faults(after("09:00")) == {}
    assert faults(after("10:00", damage=TABLES["damage"])) == {"2-3": 2}


def test_an_old_status_does_not_repair_a_second_fault(after):
    after("10:00", damage=DAMAGE + "2-3,2,Repaired,0\n")
    assert faults(after("10:00", new_damage="branch,repair_hours\n2-3,4\n")) == {"2-3": 4}
    assert faults(after("10:00")) == {"2-3": 4}


def test_a_changed_repair_time_is_news_until_work_begins(after):
    assert faults(after("07:00", damage=DAMAGE + "2-3,5,,0\n")) == {"2-3": 5}
    with pytest.raises(InputError, match="repair time of '2-3' has changed since work on it began"):
        after("08:00", damage=DAMAGE + "2-3,6,,0\n")
    assert faults(after("08:00", progress="branch,remaining_hours\n2-3,3\n")) == {"2-3": 3}
    assert faults(after("09:00")) == {"2-3": 2}


def test_a_changed_row_of_a_repaired_fault_is_refused(after):
    after("10:00")
    with pytest.raises(InputError, match="the row of '2-3' has changed, but that fault is repaired"):
        after("11:00", damage=DAMAGE + "2-3,6,,0\n")


@pytest.mark.parametrize(
    ("rows", "until"),
    [
        ("1-2,15:00,", {"1-2": 7}),
        ("1-2,9 h,", {"1-2": 7}),
        ("1-2,12:00,Restored", {"1-2": 0}),
        ("1-2,12:00,\n3-4,03:00,", {"1-2": 4, "3-4": 19}),
    ],
)
def test_outages_that_are_new_longer_or_over(after, rows, until):
    new = after("08:00", outages=f"branch,until,status\n{rows}\n")
    assert {outage.branch: outage.until for outage in new.outages} == until


def test_an_old_row_does_not_undo_later_news(after):
    tables = {"new_outages": "branch,until\n1-2,16:00\n", "fleet_changes": "id,status\nG1,lost\n"}
    after("07:00", new_travel="from,to,hours\n3,4,3\n", **tables)
    new = after("08:00")
    assert (new.outages[0].until, new.generators) == (8, ())


def test_units_join_leave_and_come_back(after):
    new = after("07:00", fleet=FLEET + "C1,crew,Yard,,,\nC2,crew,Yard,,,\nG1,generator,4,50,400,Broken\n")
    assert [(crew.id, crew.depot) for crew in new.crews] == [("C1", "C1 en route"), ("C2", "Yard")]
    assert new.generators == after("08:00").generators == ()
    new = after("08:00", fleet=FLEET + "C1,crew,Yard,,,\nC2,crew,Yard,,,Sick\nG1,generator,3,50,70,\n")
    assert [crew.id for crew in new.crews] == ["C1"]
    assert (new.generators[0].start, new.generators[0].fuel_kwh) == ("3", 70)


def test_a_corrected_rating_refills_nothing(after):
    table = "id,kind,start,p_max_kw,fuel_hours\nC1,crew,Yard,,\nG1,generator,4,{},8\n"
    after("07:00", fleet=table.format(50), fleet_changes="id,fuel_kwh\nG1,30\n")
    unit = after("08:00", fleet=table.format(60)).generators[0]
    assert (unit.p_max_kw, unit.fuel_kwh) == (60, 30)


def test_sites_loads_profiles_and_journeys_change(after):
    new = after(
        "08:00",
        sites="node,slots,status\n2,1,\n3,1,Flooded\n4,2,\n",
        critical_loads="node,weight\n4,100\n3,7\n",
        profile=TABLES["profile"].replace("12:00,1", "12:00,0.9"),
        travel=TABLES["travel"].replace("Yard,2-3,1", "Yard,2-3,2") + "2,4,2\n",
    )
    assert {site.node: site.slots for site in new.sites} == {"4": 2, "2": 1}
    assert [node.weight for node in new.network.nodes[2:]] == [7, 100]
    assert new.load_profile[3:5] == (0.5, 0.9)
    assert (new.crew_travel("Yard", "2-3"), new.source_travel("4", "2")) == (2, 2)


@pytest.mark.parametrize(
    ("table", "text", "name"),
    [
        ("damage", "branch,repair_hours,voltage\n2-3,2,11\n", "voltage"),
        ("progress", "branch,remaining_hours,voltage\n2-3,2,11\n", "voltage"),
        ("more_faults", "branch,repair_hours\n3-4,1\n", "more_faults"),
    ],
)
def test_an_unknown_column_or_table_is_refused_unless_it_is_ignored(after, tmp_path, table, text, name):
    with pytest.raises(InputError, match=f"--ignore {name}"):
        after("08:00", **{table: text})
    carried, _ = resume(*after.state, 3, NewsFiles(tmp_path, ignore=[name]), None, None, None, None)
    assert list(faults(carried.scenario)) == ["2-3"]


def test_a_profile_in_a_workbook_of_its_own_is_read(after, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (("time", "multiplier"), ("00:00", 0.3), ("12:00", 0.3)):
        book.active.append(row)
    (tmp_path / "profile.csv").unlink()
    book.save(tmp_path / "profile.xlsx")
    assert set(after("07:00").load_profile) == {0.3}

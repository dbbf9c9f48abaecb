"""A column or table that would change the plan is read, or refused by name."""

import pytest

from gridmend.core import InputError, parse_network
from gridmend.core.importers import assemble_scenario, import_feeder
from gridmend.core.model.scenario import NEVER
from gridmend.milp import solve
from gridmend.report import write_orders
from support.feeders import DATA, TOWN, noted
from support.storm_tables import NETWORK, TABLES, assembled, first_hours


def generator(tmp_path, headings, cells, name="G"):
    fleet = f"id,start,p_max_kw,{headings}\n{name},clinic,100,{cells}\n"
    return assembled(tmp_path, {"time_unit": "hours"}, fleet=fleet).scenario.generators[0]


def battery(tmp_path, headings, cells):
    fleet = f"id,start,p_max_kw,soc_max_kwh,{headings}\nB,town,250,1000,{cells}\n"
    return assembled(tmp_path, fleet=fleet).scenario.storage[0]


@pytest.mark.parametrize(
    ("headings", "cells", "kwh"),
    [
        ("Fuel (L)", "100", 300),
        ("Fuel", "100 litres", 300),
        ("Fuel", "0.4 MWh", 400),
        ("Fuel (gal)", "10", 113.56),
        ("Fuel", "10 US gal", 113.56),
        ("Fuel left (imp. gallons)", "10", 136.38),
        ("Fuel", "10 gal (UK)", 136.38),
        ("Fuel (hours)", "8", 800),
        ("Fuel (L)", "2:30", 250),
        ("Run time (h),Fuel (L)", "2,100", 200),
        ("Fuel (L),Consumption (L/h)", "100,25", 400),
        ("Fuel (gal),Burn rate", "10,5 gal/hr", 200),
        ("Fuel (L),Fuel use (L/kWh)", "100,0.4", 250),
        ("Fuel level,Tank (L)", "25%,400", 300),
        ("Tank size (L)", "400", 1200),
        ("Fuel,Fuel (L)", "Propane,100", 130),
        ("Petrol (L)", "100", 160),
        ("Fuel (L),name", "100,Small gasoline set", 160),
        ("Fuel type,Fuel (L),Consumption (kWh/L)", "LNG,100,2", 200),
        ("Fuel", "Natural gas", None),
    ],
)
def test_fuel_in_any_usual_unit(tmp_path, headings, cells, kwh):
    assert generator(tmp_path, headings, cells).fuel_kwh == pytest.approx(kwh, abs=0.01)


def test_the_rate_of_fuel_is_printed(tmp_path):
    result = assembled(tmp_path, fleet="id,start,kw,Fuel (L)\nG,clinic,350,100\n")
    assert noted(result, "diesel at 3 kWh per litre") == ("G",)


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("Fuel", "100", "no known unit"),
        ("Fuel", "80%", "tank of unknown size"),
        ("Fuel", "Half", "'Half' is not a known fuel type"),
        ("Fuel type,Fuel (L)", "Hydrogen,100", "consumption_l_per_h"),
        ("Fuel (kg)", "100", "unknown column"),
        ("Fuel (L),Consumption (L/h)", "100,0", "above 0"),
        ("Status", "Borrowed", "'Borrowed' is not a known status"),
        ("Status", "Service", "is not a known status"),
        ("controllable,grid_forming", "no,yes", "grid-forming"),
        ("Shift", "06:00-18:00", "does not apply"),
    ],
)
def test_a_generators_cells_that_cannot_be_read(tmp_path, headings, cells, message):
    with pytest.raises(InputError, match=message):
        generator(tmp_path, headings, cells)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("State of charge", "10%"),
        ("SoC (%)", "10"),
        ("soc", "0.1"),
        ("Charge (kWh)", "100"),
        ("SOC", "100 kWh"),
    ],
)
def test_a_state_of_charge(tmp_path, heading, cell):
    assert battery(tmp_path, heading, cell).soc_initial_kwh == 100


@pytest.mark.parametrize(("cell", "message"), [("10", "may be kWh or percent"), ("120%", "more than full")])
def test_an_unclear_state_of_charge(tmp_path, cell, message):
    with pytest.raises(InputError, match=message):
        battery(tmp_path, "State of charge", cell)


@pytest.mark.parametrize(
    ("cell", "window"),
    [
        *(
            (night, (25, 48))
            for night in ("18:00-06:00", "6pm to 6am", "1800 \u2013 0600", "18-6", "18.00-6.00")
        ),
        ("05:00-13:00", (1, 14)),
        ("24/7", (1, None)),
    ],
)
def test_a_shift_in_one_cell(tmp_path, cell, window):
    (crew,) = assembled(tmp_path, fleet=f"id,depot,Shift\nC,Yard,{cell}\n").scenario.crews
    assert first_hours(crew) == window


@pytest.mark.parametrize(("cell", "message"), [("Night", "two times"), ("9-5", "noon"), ("6-2pm", "noon")])
def test_an_unclear_shift(tmp_path, cell, message):
    with pytest.raises(InputError, match=f"column 'Shift': '{cell}'.*{message}"):
        assembled(tmp_path, fleet=f"id,depot,Shift\nC,Yard,{cell}\n")


def test_units_out_of_service_are_left_out_or_back_later(tmp_path):
    fleet = (
        "id,start,kw,Status,available_from\nC1,Yard,,OK,\nSick,Farm,,Unavailable,\n"
        "Broken,clinic,150,Out of service,\nLater,town,150,Maintenance,11:00\n"
    )
    damage = "branch,crew,hours\nmill-town,C1,3\nmill-town,Sick,1\n"
    scenario = assembled(
        tmp_path, fleet=fleet, damage=damage, travel=TABLES["travel"] + "Farm,Yard,5\n"
    ).scenario
    assert [(u.id, u.available_from) for u in (*scenario.crews, *scenario.sources)] == [
        ("C1", 1),
        ("Later", 11),
    ]
    assert scenario.damage[0].repair_periods == {"C1": 6}


def test_a_source_of_the_network_can_be_out_of_service(tmp_path):
    network = import_feeder(DATA / "tables", keep_generation=True).network
    (tmp_path / "fleet.csv").write_text("id,status\nclinic,failed\n")
    (tmp_path / "profile.csv").write_text("period,solar,Clinic\n1,1,1\n")
    assert [unit.id for unit in assemble_scenario(network, tmp_path).scenario.sources] == ["Roof", "Shed"]


def test_solar_of_a_fleet_takes_set_points_only_if_it_says_so(tmp_path):
    fleet = "id,kind,start,kw,controllable\nRoof,solar,town,9,\nFarm,solar,town,9,yes\nG,generator,town,9,\n"
    units = assembled(tmp_path, fleet=fleet).scenario.generators
    assert [(u.controllable, u.grid_forming) for u in units] == [(False, False), (True, False), (True, True)]


def test_the_status_of_faults_outages_and_sites(tmp_path):
    scenario = assembled(
        tmp_path,
        damage="branch,hours,Status\nmill-town,,Repaired\ntown-clinic,2,In progress\n",
        outages="branch,until,status\nsub-mill,Never,\nmill-town,09:00,Restored\n",
        sites="node,status\nclinic,Flooded\ntown,OK\n",
    ).scenario
    assert [fault.branch for fault in scenario.damage] == ["town-clinic"]
    assert [(outage.branch, outage.until) for outage in scenario.outages] == [("sub-mill", NEVER)]
    assert [site.node for site in scenario.sites] == ["town"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"damage": "branch,hours,status\nmill-town,1,Restored\n"}, "'Restored' is not a known status"),
        ({"damage": "branch,hours,status\nmill-town,1,open\nmill-town,1,done\n"}, "both repaired and not"),
        ({"sites": "node,status\ntown,closed\n", "fleet": "id,start,kw\nG,town,5\n"}, "a source starts"),
        ({"loads": "node,weight\nsub,9\n"}, "'sub' has no load"),
        ({"loads": "node,weight\nclinik,9\n"}, "Did you mean 'clinic'.*--primary"),
        ({"critical_loads": "node,name\nclinic,St Mary\n"}, "has no weight"),
        ({"critical_loads": "node,priority\nclinic,1\n"}, "--urgent"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        assembled(tmp_path, **tables)


def test_weights_and_customers(tmp_path):
    tables = {"critical_loads": "node,weight\nclinic,100\n", "loads": "Bus,Customers\ntown,80\n"}
    nodes = assembled(tmp_path, **tables).scenario.network.nodes
    assert [(node.weight, node.customers) for node in nodes[1:]] == [(1, None), (1, 80), (100, None)]


def test_the_last_rank_of_critical_loads_comes_before_those_not_listed(tmp_path):
    result = assembled(tmp_path, {"urgent": "low"}, critical_loads="node,priority\nclinic,1\ntown,2\n")
    assert [node.weight for node in result.scenario.network.nodes[1:]] == [1, 2, 3]


@pytest.mark.usefixtures("opendss_in_process")
@pytest.mark.parametrize("primary", [False, True])
def test_a_buses_row_reaches_the_loads_on_its_phases_and_secondaries(tmp_path, primary):
    (tmp_path / "loads.csv").write_text("node,weight,customers\ntown,5,100\ntown.b,7,\npole,9,\n")
    network = parse_network(import_feeder(TOWN, primary=primary).network.to_dict() | {"source_model": None})
    nodes = {node.id: node for node in assemble_scenario(network, tmp_path).scenario.network.nodes}
    phases = [nodes[f"town.{phase}"] for phase in "abc"]
    assert ([node.weight for node in phases], nodes["pole" if primary else "house"].weight) == ([5, 7, 5], 9)
    assert sum(node.customers for node in phases) == 100


@pytest.mark.parametrize(
    ("role", "heading"),
    [
        ("damage", "Priority"),
        ("damage", "Crew type"),
        ("damage", "Severity index"),
        ("fleet", "Skills"),
        ("travel", "Date"),
        ("places", "Open until"),
        ("fleet", "Mobile"),
    ],
)
def test_an_unknown_column_is_refused_until_it_is_ignored(tmp_path, role, heading):
    clean = assembled(tmp_path).scenario
    first, *rows = TABLES[role].splitlines()
    text = "\n".join([f"{first},{heading}", *(f"{row},1" for row in rows)])
    with pytest.raises(InputError, match=f"{role}.csv:1: unknown column '{heading}'.*--ignore '?{heading}"):
        assembled(tmp_path, **{role: text})
    assert assembled(tmp_path, {"ignore": [heading.upper()]}, **{role: text}).scenario == clean


def test_remarks_and_empty_columns_need_no_option(tmp_path):
    damage = (
        "#,branch,hours,Ticket no.,Reported by,Access notes,Cause,Priority\n1,mill-town,3,7,Al,gate,tree,\n"
    )
    assert assembled(tmp_path, damage=damage).scenario == assembled(tmp_path).scenario


@pytest.mark.parametrize("name", ["outtages.csv", "batteries.txt", "hospitals.xls"])
def test_an_unknown_table_is_refused_until_it_is_ignored(tmp_path, name):
    (tmp_path / name).write_text("id,kw\nB,5\n")
    title = name.partition(".")[0]
    with pytest.raises(InputError, match=f"Unknown table '{title}'.*--ignore {title}") as caught:
        assembled(tmp_path)
    assert ("Did you mean 'outages'" in str(caught.value)) or title != "outtages"
    assert noted(assembled(tmp_path, {"ignore": name}), "ignored tables") == (title,)


def test_a_folder_may_hold_other_commands_tables_and_the_orders(tmp_path):
    study = {"physics": "linear", "real": False}
    clean = assembled(tmp_path, study).scenario
    plan = solve(clean, workers=1)
    pytest.importorskip("openpyxl")
    for name in ("", "monday.csv", "monday.xlsx"):
        write_orders(clean, plan, tmp_path / name)
    for name in ("nodes.csv", "progress.csv", "Notes.csv", "~$fleet.xlsx", "day2.csv"):
        (tmp_path / name).write_text(TABLES["damage"])
    (tmp_path / "log.txt").write_text("Rain, then wind.\nCall the county.\n")
    assert assembled(tmp_path, study | {"damage": tmp_path / "day2.csv"}).scenario == clean


@pytest.mark.parametrize(("title", "message"), [("Batteries", "Unknown table"), ("Outages", "is not read")])
def test_another_sheet_of_an_options_workbook_is_refused(tmp_path, title, message):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (("id", "depot"), ("C1", "Yard")):
        book.active.append(row)
    book.create_sheet("Empty")
    book.create_sheet(title).append(("what", "when"))
    book.save(tmp_path / "roster.xlsx")
    with pytest.raises(InputError, match=f"{message}.*--ignore {title}"):
        assemble_scenario(NETWORK, fleet=tmp_path / "roster.xlsx")
    assert assemble_scenario(NETWORK, fleet=tmp_path / "roster.xlsx", ignore=title).scenario.crews

"""Events that last days, from tables: daily shifts, rests, deliveries, values, and loads that are dropped."""

import pytest

from gridmend.core import InputError, check, load_scenario
from gridmend.core.checking.outcome import repairs_of
from gridmend.milp import solve
from gridmend.report import write_orders
from support.replanning import carried_on
from support.sheet_simulation import read_sheet, simulate
from support.storm_tables import TABLES, assembled

DAY = 48
TWO_SHIFTS = "id,depot,shift_start,shift_end\nDay,Yard,06:00,14:00\nNight,Yard,14:00,22:00\n"
GENERATOR = "id,kind,start,p_max_kw,{}\nC1,crew,Yard\nG,generator,clinic,{}\n"


def storm(folder, options=None, **tables):
    return assembled(folder, options, **tables).scenario


def solved(scenario):
    return solve(scenario, time_limit_s=60, workers=1)


def dark_periods(plan, load):
    return [t for t, period in enumerate(plan.periods, start=1) if load not in period.served]


def test_a_long_job_is_done_on_the_second_day(tmp_path):
    scenario = storm(tmp_path, {"hours": 48}, damage="branch,hours\nmill-town,10\n", fleet=TWO_SHIFTS)
    assert [crew.shifts[:2] for crew in scenario.crews] == [((1, 16), (49, 64)), ((17, 32), (65, 80))]
    assert repairs_of(scenario, solved(scenario))["mill-town"] == ("Day", DAY + 5)


def test_a_crew_without_hours_rests_and_the_horizon_allows_for_it(tmp_path):
    scenario = storm(tmp_path, damage="branch,hours\nmill-town,40\n")
    assert scenario.crews[0].shifts[:3] == ((1, 32), (49, 80), (97, 128))
    assert repairs_of(scenario, solved(scenario))["mill-town"].period == 2 * DAY + 17


def test_a_source_serves_a_load_but_for_its_peak(tmp_path):
    profile = "time,multiplier\n06:00,0.6\n17:00,1.0\n17:30,0.8\n"
    fleet = GENERATOR.format("fixed", "95,yes")
    scenario = storm(tmp_path, damage="branch,hours\nmill-town,11\n", fleet=fleet, profile=profile)
    assert (scenario.shedding_cost, dark_periods(solved(scenario), "clinic")) == (1, [23])


@pytest.mark.parametrize(
    ("options", "first_dark"), [({}, 9), ({"shedding_cost": 1}, 1), ({"shedding": False}, 1)]
)
def test_scarce_fuel_is_used_at_once_unless_dropping_a_load_costs(tmp_path, options, first_dark):
    fleet = GENERATOR.format("fuel_kwh", "150,400")
    scenario = storm(tmp_path, options, damage="branch,hours\nmill-town,8\n", fleet=fleet)
    assert dark_periods(solved(scenario), "clinic") == [*range(first_dark, first_dark + 9)]


def test_without_rests_a_crew_has_one_shift(tmp_path):
    day, _ = storm(tmp_path, {"rests": False}, fleet=TWO_SHIFTS).crews
    assert (day.shifts, day.available_from, day.available_until) == (None, 1, 16)


def test_hours_with_a_date_do_not_recur(tmp_path):
    (crew,) = storm(
        tmp_path, fleet="id,depot,shift_start,shift_end\nA,Yard,2027-01-02 08:00,2027-01-03 08:00\n"
    ).crews
    assert (crew.shifts, crew.available_from, crew.available_until) == (None, 5, 52)


def test_daily_shifts_follow_a_change_of_clocks(tmp_path):
    (crew,) = storm(
        tmp_path,
        {"start_time": "2027-03-27T06:00 Europe/London", "hours": 60},
        fleet="id,depot,shift\nA,Yard,06:00-14:00\n",
    ).crews
    assert crew.shifts[:3] == ((1, 16), (47, 62), (95, 110))


@pytest.mark.parametrize(
    ("cells", "periods"),
    [
        ("50 L,09:00,", [7]),
        ("50 L,,12 h", [25, 49, 73]),
        ("1 h,09:10,24 h", [8, 56, 104]),
        ("150 kWh,2027-01-01 09:00,24 h", [7, 55, 103]),
    ],
)
def test_deliveries(tmp_path, cells, periods):
    fleet = GENERATOR.format("fuel_kwh,delivery,delivery_at,delivery_every", f"150,100,{cells}")
    (unit,) = storm(tmp_path, fleet=fleet).generators
    assert [(each.period, each.kwh) for each in unit.refuelling[:3]] == [(t, 150) for t in periods]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (",50 L,09:00,", "has no limit"),
        ("100,50 L,,", "has no time"),
        ("100,,09:00,", "is empty"),
        ("100,50 L,,1 min", "shorter than"),
    ],
)
def test_deliveries_that_cannot_be_read(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        storm(
            tmp_path, fleet=GENERATOR.format("fuel_kwh,delivery,delivery_at,delivery_every", f"150,{cells}")
        )


def test_values_of_loads(tmp_path):
    scenario = storm(tmp_path, loads="id,value\nclinic,5000\n")
    assert [scenario.worth_of(node)[0] for node in scenario.network.nodes] == [0, 300, 200, 5000]


@pytest.fixture(scope="module")
def event(tmp_path_factory):
    fleet = (
        "id,kind,depot,start,shift,p_max_kw,fuel_kwh,delivery_kwh,delivery_every\n"
        "Day,crew,Yard,,06:00-14:00\nAny,crew,Yard\nG,generator,,clinic,,150,200,300,6 h\n"
    )
    folder = tmp_path_factory.mktemp("event")
    storm(folder, {"hours": 24}, damage="branch,hours\nmill-town,20\n", fleet=fleet).save(
        folder / "storm.yaml"
    )
    scenario = load_scenario(folder / "storm.yaml")
    return scenario, solved(scenario), fleet


def test_the_orders_name_rests_and_deliveries_and_can_be_carried_out(tmp_path, event):
    scenario, plan, _ = event
    write_orders(scenario, plan, tmp_path)
    assert simulate(scenario, plan, tmp_path) == []
    assert "Off duty at" in {row["Order"] for row in read_sheet(tmp_path, "crews")}
    first = read_sheet(tmp_path, "deliveries")[0]
    assert (first["Source"], first["By"][-5:], first["Place"], float(first["kWh"])) == (
        "G",
        "12:00",
        "clinic",
        300,
    )


def test_the_same_tables_are_no_news(tmp_path, event):
    scenario, plan, fleet = event
    plain, rest, _ = carried_on(tmp_path, scenario, plan, "12:00")
    again, _, notes = carried_on(tmp_path, scenario, plan, "12:00", fleet=fleet, travel=TABLES["travel"])
    assert (again.crews, again.generators) == (plain.crews, plain.generators) and "are news" not in notes
    assert [crew.shifts[:2] for crew in plain.crews] == [((1, 4), (37, 52)), ((1, 20), (37, 68))]
    assert plain.generators[0].refuelling[0].period == 1 and check(plain, rest).valid
    later, _, notes = carried_on(tmp_path, again, rest, "2027-01-02T13:00", fleet=fleet)
    assert later.crews[0].shifts[0] == (1, 2) and "are news" not in notes


@pytest.mark.parametrize(
    ("change", "shifts"),
    [
        ("id,available_until\nDay,16:00\n", ((1, 8), (37, 52))),
        ("id,available_from\nDay,13:00\n", ((3, 4), (37, 52))),
        ("id,shift\nDay,18:00-22:00\n", ((13, 20), (61, 68))),
    ],
)
def test_news_of_hours(tmp_path, event, change, shifts):
    assert carried_on(tmp_path, *event[:2], "12:00", fleet_changes=change)[0].crews[0].shifts[:2] == shifts


def test_a_changed_row_gives_new_hours_and_deliveries_and_a_new_crew_rests(tmp_path, event):
    scenario, plan, fleet = event
    fleet = fleet.replace("06:00-14:00", "06:00-15:00").replace("300,6 h", "100,2 h") + "New,crew,Yard\n"
    carried = carried_on(tmp_path, scenario, plan, "12:00", fleet=fleet)[0]
    assert [crew.shifts[1] for crew in carried.crews] == [(37, 54), (37, 68), (49, 80)]
    assert [(each.period, each.kwh) for each in carried.generators[0].refuelling[:2]] == [(5, 100), (9, 100)]


def test_daily_shifts_outlast_the_old_horizon(tmp_path, event):
    scenario, plan, _ = event
    carried = carried_on(tmp_path, scenario, plan, "12:00", new_damage="branch,hours\ntown-clinic,100\n")[0]
    assert carried.periods > 5 * DAY and all(
        crew.last_work_period >= carried.periods for crew in carried.crews
    )

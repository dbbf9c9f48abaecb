"""No row of news is lost, and none counts twice.

Periods are hours from 06:00. Alpha waits at the yard, and Bravo repairs L2 from 07:00 to 10:00.
"""

from pathlib import Path

import pytest

from gridmend.core import InputError, load_plan, load_scenario, parse_scenario
from gridmend.core.model.scenario import NEVER
from support.replanning import carried_on

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
STORM = Path(__file__).parent / "storm"
FOUND = "branch,repair_hours,reported\nL4,1,06:30\n"


@pytest.fixture
def after(tmp_path):
    """Each call carries on from the last, and the tables of earlier calls stay in the folder."""
    state = [load_scenario(STORM / "storm.yaml"), load_plan(STORM / "plan.json")]

    def run(at, **tables):
        *state[:], run.notes = carried_on(tmp_path, *state, at, **tables)
        return state[0]

    run.state = state
    return run


def faults(scenario):
    return {fault.branch: fault.periods_for("Bravo") for fault in scenario.damage if fault.branch != "L3"}


def test_a_status_is_not_taken_for_the_heading_reported(after):
    text = "Reported,,,\nbranch,status,repair_hours,resources\nL4,Reported,5,1\nL5,Reported,4,2\n"
    new = after("08:00", new_damage=text).damage[2:]
    assert [(f.branch, f.repair_periods, f.resources) for f in new] == [("L4", 5, 1), ("L5", 4, 2)]


def test_a_fault_is_found_and_mended_between_two_plans(after):
    new = after("08:00", new_damage=FOUND, progress="branch,remaining_hours,reported\nL4,done,07:45\n")
    assert "L4" not in faults(new) and new.handover.repaired == ("L4",)
    assert "L4" not in faults(after("09:00"))


def test_an_earlier_repair_does_not_mend_a_later_fault(after):
    progress = "branch,remaining_hours,reported\nL4,done,07:00\n"
    assert faults(after("08:00", new_damage=FOUND + "L4,2,07:30\n", progress=progress))["L4"] == 2


def test_progress_on_a_fault_that_is_new_too(after):
    assert faults(after("08:00", new_damage=FOUND, progress="branch,remaining_hours\nL4,3\n"))["L4"] == 3


@pytest.mark.parametrize("order", [1, -1])
def test_the_later_of_two_reports_counts(after, order):
    def table(header, *rows):
        return "\n".join([f"{header},reported", *rows[::order]])

    new = after(
        "08:00",
        progress=table("branch,remaining_hours", "L2,4,07:00", "Farm-Mill,done,07:45"),
        new_damage=table("branch,repair_hours", "L4,1,06:30", "L4,2,07:00"),
        new_outages=table("branch,until", "L5,10:00,07:00", "L5,12:00,07:30"),
        fleet_changes=table(
            "id,fuel_kwh,location", "Gen,900,Farm,07:00", "Gen,800,,07:30", "Bat,,Town,07:00"
        ),
    )
    assert faults(new) == {"L4": 2}
    assert {outage.branch: outage.until for outage in new.outages}["L5"] == 4
    assert (new.generators[0].start, new.generators[0].fuel_kwh) == ("Farm", 800)


def test_two_reports_without_an_order_are_refused(after):
    with pytest.raises(InputError, match="csv:3: 'L2' appears twice"):
        after("08:00", progress="branch,remaining_hours\nL2,4\nL2,done\n")


def test_a_row_that_is_entered_late_is_heard_once(after):
    after("08:00", new_damage=FOUND)
    assert faults(after("09:00", new_damage=FOUND + "L5,2,07:50\n")) == {"L2": 1, "L4": 1, "L5": 2}
    saved_again = "Branch;Repair hours;Reported;Notes\nL5;2,0;7:50;\nl4;1;2026-03-14 06:30;tree\n"
    assert faults(after("09:00", new_damage=saved_again)) == {"L2": 1, "L4": 1, "L5": 2}


def test_a_late_row_does_not_undo_a_later_one(after):
    log = "branch,remaining_hours,reported\nL2,3,07:45\n"
    after("08:00", progress=log)
    assert faults(after("09:00", progress=log + "L2,6,07:10\n")) == {"L2": 2}


def test_a_row_without_a_time_counts_once_and_again_when_it_changes(after):
    left = [
        faults(after(at, progress=f"branch,remaining_hours\nL2,{hours}\n"))["L2"]
        for at, hours in (("07:00", 5), ("08:00", 5), ("09:00", 4), ("09:00", 5))
    ]
    assert left == [5, 4, 4, 5]


def test_a_row_that_is_still_to_come_is_heard_in_its_time(after):
    assert "L5" not in faults(after("07:00", new_damage=FOUND + "L5,2,07:50\n"))
    assert "L5" in faults(after("08:00"))


def test_a_row_that_is_edited_changes_its_fault(after):
    log = "branch,repair_hours,status,reported\nL4,{},{},06:30\n"
    after("07:00", new_damage=log.format(1, "Reported"))
    assert faults(after("07:00", new_damage=log.format(1, "Assigned")))["L4"] == 1
    assert faults(after("08:00", new_damage=log.format(3, "Assigned")))["L4"] == 3
    assert "L4" not in faults(after("09:00", new_damage=log.format(3, "Repaired")))


def test_a_stored_handover_has_heard_all_up_to_its_time(after):
    document = after("08:00").to_dict()
    document["handover"]["news_until"] = 2
    assert "heard" not in document["handover"]
    after.state[0] = parse_scenario(document)
    assert faults(after("09:00", new_damage=FOUND + "L5,2,08:10\n")) == {"L2": 1, "L5": 2}


@pytest.mark.parametrize(("until", "last"), [("03:00", 19), ("06:00", 22), ("11:00", 3), ("never", NEVER)])
def test_an_outage_does_not_end_before_the_event_began(after, until, last):
    assert after("08:00", new_outages=f"branch,until\nL1,{until}\n").outages[0].until == last


def test_a_new_outage_that_may_be_over_or_last_until_tomorrow_is_refused(after):
    with pytest.raises(InputError, match="'07:30' may have just passed, or be tomorrow's"):
        after("08:00", new_outages="branch,until\nL1,07:30\n")


@pytest.mark.parametrize("row", ["L1,07:30,", "L1,,restored"])
def test_a_known_outage_ends_early(after, row):
    after("07:00", new_outages="branch,until\nL1,13:00\n")
    assert after("08:00", new_outages=f"branch,until,status\n{row}\n").outages == ()


def test_units_that_are_back_at_eleven(after):
    new = after(
        "08:00", fleet_changes="id,status,available_from\nAlpha,unavailable,11:00\nBat,failed,11:00\n"
    )
    assert (new.crews[0].id, new.crews[0].available_from, new.storage[0].available_from) == ("Alpha", 4, 4)
    new = after("09:00")
    assert (new.crews[0].available_from, new.storage[0].available_from) == (3, 3)
    assert after("09:00", fleet_changes="id,status\nAlpha,available\n").crews[0].available_from == 1


def test_a_lost_unit_comes_back_as_it_was(after):
    log = "id,status,location,reported\nBat,lost,,06:50\n"
    assert after("07:00", fleet_changes=log).storage == ()
    (unit,) = after("08:00", fleet_changes=log + "Bat,available,Farm,07:50\n").storage
    assert (unit.start, unit.soc_initial_kwh, unit.discharge_max_kw) == ("Farm", 300, 100)


def test_fuel_and_charge_in_the_units_of_the_fleet_table(after):
    new = after("08:00", fleet_changes="id,fuel_litres,soc_percent\nGen,100,\nBat,,10\n")
    assert (new.generators[0].fuel_kwh, new.storage[0].soc_initial_kwh) == (300, 200)


def test_new_solar_without_a_profile_is_not_counted_on_and_says_so(after):
    roof = after("08:00", new_fleet="id,kind,start,p_max_kw\nRoof,solar,Hill,100\n").generators[-1]
    assert roof.available_kw(1) == 0 and "warning: solar generators" in after.notes
    assert len(after("09:00").generators) == 2


def test_a_journey_that_was_told_before_its_fault_is_kept(after):
    after("07:00", new_travel="from,to,hours,reported\nYard,L4,5,06:30\n")
    assert after("08:00", new_damage=FOUND).crew_travel("Yard", "L4") == 5


@pytest.mark.parametrize(
    "hours", ["shift\nAlpha,sick,06:00-18:00", "shift_start\nAlpha,out of service,06:00"]
)
def test_the_hours_of_a_roster_bring_no_sick_crew_back(after, hours):
    assert [crew.id for crew in after("08:00", fleet_changes=f"id,status,{hours}\n").crews] == ["Bravo"]
    assert "out of service (1): Alpha" in after.notes


def test_the_hours_of_an_absence_are_not_taken_for_a_shift(after):
    with pytest.raises(InputError, match="'09:00' may be a time of its absence"):
        after("08:00", fleet_changes="id,status,from,to\nAlpha,unavailable,09:00,11:00\n")


def test_the_size_of_a_tank_is_no_refill(after):
    (generator,) = after("08:00", fleet_changes="id,status,fuel_l,tank_l\nGen,OK,,1000\n").generators
    assert generator.fuel_kwh == 1900


def test_progress_takes_the_headings_of_damage(after):
    assert "L2" not in faults(after("08:00", progress="branch,Repair status\nL2,done\n"))


def test_a_time_reported_is_read_like_any_other(after):
    table = "branch,hours,reported\nL4,1,46095.3\nL5,2,46095.4\nL1,3,-\n"  # 07:12, 09:36 and no time
    assert faults(after("0800", new_damage=table)) == {"L2": 2, "L4": 1, "L1": 3}


def test_a_new_units_names_are_matched_whatever_their_case(after):
    assert after("1000", new_fleet="id,depot\nCharlie,yard\n").crews[-1].depot == "Yard"
    with pytest.raises(InputError, match="'alpha' is in the fleet already"):
        after("11:00", new_fleet="id,depot\nalpha,Yard\n")

"""A time means what a person takes it to mean, on the local clock, or is refused as ambiguous."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from gridmend.core import InputError, load_scenario, parse_scenario
from gridmend.core.importers import assemble_scenario
from gridmend.core.importers.news.moment import clock_after, elapsed_at
from gridmend.report.clock import as_text, start_of
from support.storm_tables import first_hours

START = "2026-03-14T06:00"
NEW_YORK = f"{START} America/New_York"
SPRING, AUTUMN = "2026-03-28T22:00 Europe/London", "2026-10-24T22:00 Europe/London"


@pytest.fixture
def storm(tmp_path):
    def assembled(start=START, options=None, **tables):
        for role, text in tables.items():
            (tmp_path / f"{role}.csv").write_text(text)
        paths = {role: tmp_path / f"{role}.csv" for role in tables}
        return assemble_scenario(
            "ieee33", start_time=start, **paths, **{"hours": 72} | (options or {})
        ).scenario

    return assembled


@pytest.mark.parametrize(
    ("start", "cell", "until"),
    [
        *((START, cell, 18) for cell in ("2026-03-14 14.45", "1500 hrs", "1500", "2.45 pm", "14.45 Uhr")),
        *((START, cell, 18) for cell in ("3/14/26 2:45 PM", "14/03/26 1445", "Sat 14 Mar 14:45", "3/14 3pm")),
        *((START, cell, 18) for cell in ("March 14th, 2026 at 2:45 p.m.", "14-Mar-26 15:00", "14:45 EDT")),
        *((START, cell, 18) for cell in ("20260314T1445", "14.03.2026 15h00", "2026-03-14 15:00:00.004")),
        *((START, cell, 3) for cell in ("0 days 01:30:00", "1 hr 30 min", "PT1H30M", "1.5 h", "1h 30m")),
        *((NEW_YORK, cell, 18) for cell in ("2026-03-14 15:00 EDT", "2026-03-14 19:00 UTC", "19:00Z")),
        *((NEW_YORK, cell, 18) for cell in ("1773514800", "1773514800000", "14:00 CDT", "3 PM ET")),
        (NEW_YORK, "2026-03-14 20:00 UTC+1", 18),
        (START, "1 day 2 hours", 52),
        (START, "noon", 12),
        *((START, cell, 18) for cell in ("14:45 14/03/2026", "2:45 PM on March 14")),
        *(
            (NEW_YORK, cell, 18)
            for cell in (
                "2026-03-14 15:00-04:00",
                "2026-03-14T12:00-07:00",
                "2026-03-14 15:00:00 -0400",
                "14:00 UTC-5",
            )
        ),
        (START, "46095.625", 18),
        (START, "2026-03-14 24:00", 36),
        (START, "1899-12-30 15:00:00", 18),
        ("2026-03-14T00:00", "24:00", 48),
        ("2026-03-04T06:00", "04/03/2026 15:00", 18),
        ("2026-12-31T22:00", "1 Jan 01:00", 6),
        (SPRING, "06:00", 14),
        (SPRING, "2026-03-29 06:00", 14),
        (SPRING, "2026-03-29T05:00Z", 14),
        (SPRING, "06:00 BST", 14),
        (SPRING, "8 h", 16),
        (AUTUMN, "06:00", 18),
        (AUTUMN, "01:30 BST", 7),
        (AUTUMN, "2026-10-25 01:30 GMT", 9),
    ],
)
def test_the_end_of_an_outage(storm, start, cell, until):
    assert storm(start, outages=f"branch;until\n2-3;{cell}\n").outages[0].until == until


@pytest.mark.parametrize(
    ("start", "cell", "cause"),
    [
        (START, "04/03/2026 10:00", "2026-03-04 or 2026-04-03.*--date-order"),
        (START, "19:00 UTC", "Add its zone to --start-time"),
        (START, "1773514800", "Add its zone to --start-time"),
        (START, "14.45 h", "may be a time of day"),
        (START, "700 hrs", "may be a time of day"),
        (START, "2026-02-30 10:00", "is not a time"),
        (START, "2026-03-14 25:00", "is not a time"),
        (START, "March 2026", "is not a time"),
        (NEW_YORK, "2026-03-14 15:00 EST", "is not on EST then"),
        (f"{START}+08:00", "15:00 CST", "several zones"),
        (NEW_YORK, "2026-03-14 10:00-12:00", "may be a range"),
        (SPRING, "01:30", "does not exist"),
        (AUTUMN, "01:30", r"comes twice.*01:30\+01:00 or .*01:30\+00:00"),
        (f"{START} Europe/Londres", "15:00", "no known time zone"),
        ("2026-10-25T01:30 Europe/London", "15:00", "comes twice"),
    ],
)
def test_what_is_ambiguous_is_refused(storm, start, cell, cause):
    with pytest.raises(InputError, match=cause):
        storm(start, outages=f"branch;until\n2-3;{cell}\n")


@pytest.mark.parametrize(
    ("start", "table", "untils"),
    [
        ("2026-03-14T06:30", "branch,date,etr\n2-3,2026-03-15,14:30", [64]),
        (START, "branch,End date,End time\n2-3,3/15/2026,1430", [65]),
        (START, "branch,date,start,end\n2-3,2026-03-13,22:00,08:00", [4]),
        (START, "```csv\nbranch,until\n2-3,15:00\n```", [18]),
        (START, "branch,until_minutes\n2-3,0120", [4]),
        (START, "branch,start,end\n2-3,05:00,08:00", [4]),
        (NEW_YORK, "branch,ETR (UTC)\n2-3,2026-03-14 19:00", [18]),
        ("2026-03-12T18:00", "branch,etr\n2-3,3/12/2026 10:00 PM\n7-8,3/13/2026 2:00 AM", [8, 16]),
        (START, "branch,etr\n2-3,4/3/2026 06:00\n7-8,3/15/2026 06:00", [960, 48]),
    ],
)
def test_the_other_cells_settle_a_time(storm, start, table, untils):
    assert [outage.until for outage in storm(start, outages=table).outages] == untils


def test_an_option_settles_the_order_of_a_date(storm):
    table = "branch,until\n2-3,04/03/2026 06:00"
    assert [storm(START, {"date_order": o}, outages=table).outages[0].until for o in ("dmy", "mdy")] == [
        0,
        960,
    ]


def test_an_outage_that_is_still_to_come_is_refused_by_name(storm):
    table = "branch;Start Date Time;until\n6-7;2025-07-15T23:00:00+01:00;2025-07-16T01:00:00+01:00"
    with pytest.raises(InputError, match=r"'Start Date Time'.*is still to come"):
        storm("2025-07-15T18:30+01:00", outages=table)
    assert storm("2025-07-15T23:30+01:00", outages=table).outages[0].until == 3


@pytest.mark.parametrize(
    ("start", "headings", "cells", "periods"),
    [
        (START, "shift_start,shift_end", "0700 hrs,1500 hrs", (3, 18)),
        (START, "Shift start (hrs),Shift end (hrs)", "0700,1500", (3, 18)),
        (START, "shift", "7H00-15H00", (3, 18)),
        (START, "date,shift", "2026-03-15,22:00-06:00", (81, 96)),
        (SPRING, "shift", "23:00-06:00", (3, 14)),
        (AUTUMN, "shift", "20:00-06:00", (1, 18)),
    ],
)
def test_shifts(storm, start, headings, cells, periods):
    (crew,) = storm(start, fleet=f"id,depot,{headings}\nC,Yard,{cells}").crews
    assert first_hours(crew) == periods


def hourly(heading, label, hours=range(24)):
    return f"{heading},multiplier\n" + "".join(f"{label(hour)},{0.5 + hour / 100:.2f}\n" for hour in hours)


@pytest.mark.parametrize("start", ["2026-03-14T18:00", SPRING, AUTUMN])
@pytest.mark.parametrize(
    "table",
    [
        hourly("hour", str),
        hourly("Hour of day", str),
        hourly("hour", lambda hour: hour + 1),
        hourly("hour", str, [*range(6, 24), *range(6)]),
        hourly("time", "{}:00".format),
        hourly("time", "{:02}00".format),
        hourly("hour", lambda hour: 100 * hour),
        hourly("date,hour", "DAY,{}".format),
        hourly("date,time", "DAY,{}:00".format),
        hourly("timestamp", "DAY {}:00".format),
    ],
    ids=range(10),
)
def test_a_days_profile_repeats_by_the_local_clock(storm, start, table):
    scenario = storm(start, profile=table.replace("DAY", start[:10]))
    assert scenario.load_profile == pytest.approx(
        [0.5 + start_of(scenario, t).hour / 100 for t in range(1, 145)]
    )


def test_hours_since_the_start_stay_so(storm):
    for table in (hourly("hours_since_start", str), hourly("hour", str, range(48))):
        assert storm(profile=table).load_profile[:3] == (0.5, 0.5, 0.51)
    with pytest.raises(InputError, match="hour of the year"):
        storm(profile="hour,multiplier\n" + "".join(f"{hour},1\n" for hour in range(8760)))


def test_the_last_row_of_a_timetable_holds_until_midnight(storm):
    profile = storm(profile="time,multiplier\n00:00,0.5\n06:00,0.8\n18:00,1").load_profile
    assert profile[:48] == (0.8,) * 24 + (1,) * 12 + (0.5,) * 12


def test_a_meter_lists_the_repeated_hour_twice(storm):
    rows = "".join(f"2026-10-25 0{hour}:00,0.{n}\n" for n, hour in enumerate((0, 1, 1, 2), 1))
    scenario = storm("2026-10-25T00:00 Europe/London", {"hours": 4}, profile=f"time,multiplier\n{rows}")
    assert scenario.load_profile[::2] == (0.1, 0.2, 0.3, 0.4)


def test_a_zone_is_saved_and_shown(storm, tmp_path):
    scenario = storm(AUTUMN, {"hours": 12})
    scenario.save(tmp_path / "storm.yaml")
    saved = load_scenario(tmp_path / "storm.yaml")
    assert saved.to_dict()["start_time"] == "2026-10-24T22:00:00+01:00[Europe/London]"
    shown = [as_text(start_of(saved, period))[11:] for period in (6, 7, 9, 11)]
    assert shown == ["00:30", "01:00 BST", "01:00 GMT", "02:00"]
    assert [elapsed_at(saved, at) for at in ("06:00", "0600", "01:30 GMT")] == [18, 18, 9]
    with pytest.raises(InputError, match="more than once"):
        elapsed_at(saved, "01:30")


def test_every_instant_is_one_period_however_it_is_written():
    rng, study = random.Random(1), load_scenario("lei-33").to_dict()
    changes = {"Europe/London": (10, 24), "America/Chicago": (3, 7), "Australia/Sydney": (4, 4)}
    for zone, (month, day) in changes.items():
        start = datetime(2026, month, day, 23, tzinfo=ZoneInfo(zone))
        scenario = parse_scenario(study | {"start_time": start})
        assert scenario.format == 3
        for period in rng.sample(range(scenario.periods), 8):
            instant = start.astimezone(UTC) + timedelta(hours=period * scenario.period_hours)
            local = instant.astimezone(start.tzinfo)
            assert clock_after(scenario, period).isoformat() == local.isoformat()
            texts = (instant, local, f"{local:%d %b %Y %I:%M %p %Z}", f"{instant.timestamp():.0f}")
            assert {elapsed_at(scenario, text) for text in texts} == {period}


@pytest.mark.parametrize(("cell", "until"), [("2 days", 96), ("Sat Mar 14 15:00:00 EDT 2026", 18)])
def test_days_and_the_dates_that_programs_print(storm, cell, until):
    assert storm(NEW_YORK, outages=f"branch;until\n2-3;{cell}\n").outages[0].until == until


@pytest.mark.parametrize("cell", ["19:00 UTC", "1773514800"])
def test_the_start_that_the_message_suggests_settles_a_time_in_utc(storm, cell):
    with pytest.raises(
        InputError, match=f"UTC, but the start time has no zone.*'{NEW_YORK}' or '{START} UTC'"
    ):
        storm(outages=f"branch,until\n2-3,{cell}")
    untils = [
        storm(start, outages=f"branch,until\n2-3,{cell}").outages[0].until
        for start in (NEW_YORK, f"{START} UTC")
    ]
    assert untils == [18, 26]


def test_each_mend_for_an_outage_that_is_still_to_come(storm):
    table, start = "branch,Start time,until\n6-7,2026-03-14 23:00,2026-03-15 01:00", START
    with pytest.raises(InputError, match=r"--ignore 'Start time'.*when it begins.$"):
        storm(start, outages=table)
    assert storm(start, {"ignore": "Start time"}, outages=table).outages[0].until == 38
    assert storm(start, {"hours": 17}, outages=table).outages == ()


@pytest.mark.parametrize("cell", ["1100-1900 UTC", "11:00-19:00 UTC", "7 am - 3 pm EDT"])
def test_a_zone_after_a_shift_holds_for_both_its_times(storm, cell):
    (crew,) = storm(NEW_YORK, fleet=f"id,depot,shift\nC,Yard,{cell}").crews
    assert first_hours(crew) == (3, 18)


@pytest.mark.parametrize(
    ("role", "table", "cause"),
    [
        ("fleet", "id,depot,shift_start,shift_end\nC,Yard,9:00,5:00", "before or after noon"),
        ("fleet", "id,depot,Shift start (h),Shift end (h)\nC,Yard,7,15", "an hour of the day"),
        ("fleet", "id,depot,date,shift_start\nC,Yard,2026-03-15,", "empty beside a date"),
        ("fleet", "id,depot,status,until\nC,Yard,unavailable,11:00", "time of its absence"),
        ("fleet", "id,depot,status,from\nC,Yard,unavailable,11:00", "time of its absence"),
        ("damage", "branch;hours;available_from\n2-3;1,250;07.30", "1.250 or 1250"),
        ("damage", "branch,time\n2-3,14:30", "may be a time of day"),
        ("outages", "branch,until\n2-3,14:00-16:00", "is a range"),
    ],
)
def test_a_time_with_two_meanings_is_refused(storm, role, table, cause):
    with pytest.raises(InputError, match=cause):
        storm(**{role: table})


def test_a_periods_number_with_four_digits_is_no_time_of_day(storm):
    assert (
        storm(START, {"period_minutes": 60}, outages="branch,until_period\n2-3,1000").outages[0].until == 1000
    )

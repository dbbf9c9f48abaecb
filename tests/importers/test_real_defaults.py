"""What `import` and `assemble` write unasked, and how each default is turned off."""

import pytest

from gridmend.core import InputError, load_network, load_scenario
from gridmend.core.importers import assemble_scenario, import_feeder
from support.feeders import DATA, noted, public_feeder
from support.storm_tables import assembled

LONG = "branch,hours\nmill-town,12\n"
FEEDER = """New Circuit.x basekv=12.47 bus1=src
New Line.trunk bus1=src bus2=town length=1
New Line.breaker bus1=town bus2=far {breaker}
New Load.town bus1=far kv=12.47 kw=600
{lines}
"""


def defaults(result):
    return "\n".join(note.text for note in result.notes if note.kind == "default")


def test_any_network_gives_a_real_event(tmp_path):
    result = assemble_scenario("ieee33")
    result.scenario.save(tmp_path / "storm.yaml")
    saved = load_scenario(tmp_path / "storm.yaml")
    assert (saved.real, saved.isolation, saved.reserve, saved.physics) == (True, "sections", 1, "ac")
    for option in ("--physics", "--isolation", "--reserve", "--no-real", "--hours"):
        assert option in defaults(result)


def test_voltages_have_a_tolerance_that_can_be_set():
    result = assemble_scenario("ieee33")
    assert result.scenario.voltage_tolerance_pu == 0.001
    assert "0.001 pu beyond its limits (or give --voltage-tolerance 0)" in defaults(result)
    assert assemble_scenario("ieee33", voltage_tolerance=0).scenario.voltage_tolerance_pu == 0
    with pytest.raises(InputError, match="--voltage-tolerance is 1"):
        assemble_scenario("ieee33", voltage_tolerance=1)


def test_limits_that_the_intact_feeder_breaks_are_counted():
    network = import_feeder(DATA / "tables", load_scale=2, v_min=0.9).network
    assert "widened, 2 in all (or give --strict-limits)" in defaults(assemble_scenario(network))
    assert assemble_scenario(network, strict_limits=True).scenario.network.branches == network.branches


def test_each_default_can_be_turned_off():
    result = assemble_scenario("ieee33", hours=1, physics="linear", isolation="branch", reserve=0, real=False)
    study = result.scenario
    assert (study.is_real, study.isolation, study.reserve, study.physics) == (False, "branch", 0, "linear")
    assert not defaults(result)
    with pytest.raises(InputError, match="--physics is 'dc'"):
        assemble_scenario("ieee33", physics="dc")


@pytest.mark.parametrize(
    ("tables", "last"),
    [
        ({"damage": LONG}, 25),
        ({"damage": LONG + "town-clinic,6\n"}, 38),
        ({"damage": LONG + "town-clinic,6\n", "fleet": "id,depot\nA,Yard\nB,Yard\n"}, 25),
        ({"damage": "branch,hours,available_from\nmill-town,1,20 h\n"}, 42),
        ({"fleet": "id,depot,shift\nA,Yard,18:00-06:00\n"}, 31),
        ({"outages": "branch,until\nsub-mill,30 h\n"}, 60),
        (
            {
                "damage": "branch,hours,resources\nmill-town,8,5\ntown-clinic,8,5\n",
                "fleet": "id,depot,capacity\nBig,Yard,10\nSmall,Yard,1\n",
            },
            34,
        ),
    ],
)
def test_the_horizon_has_room_for_the_last_repair_and_little_more(tmp_path, tables, last):
    assert last < assembled(tmp_path, {"rests": False}, **tables).scenario.periods <= 1.15 * last + 2


def test_a_repair_that_nobody_can_do_does_not_stretch_the_horizon(tmp_path):
    fleet, outages = "id,depot,shift\nA,Yard,06:00-14:00\n", "branch,until\nsub-mill,never\n"
    result = assembled(
        tmp_path, {"rests": False}, damage="branch,hours\nmill-town,100\n", fleet=fleet, outages=outages
    )
    assert (result.scenario.periods, noted(result, "no crew can")) == (24, ("mill-town",))


def test_a_given_horizon_is_obeyed_with_a_warning(tmp_path):
    result = assembled(tmp_path, {"hours": 12}, damage=LONG)
    assert (result.scenario.periods, noted(result, "With --hours 14.5")) == (24, ("mill-town",))


def test_a_short_profile_goes_on_at_its_worst_and_repeats_the_next_day(tmp_path):
    profile = "time,multiplier,solar\n06:00,0.9,0.2\n12:00,0.5,0.6\n"
    fleet = "id,kind,start,kw,controllable\nA,crew,Yard,,\nFarm,solar,town,9,yes\nRoof,solar,town,9,\n"
    tables = {"damage": "branch,hours\nmill-town,18\n", "profile": profile, "fleet": fleet}
    scenario = assembled(tmp_path, {"period_minutes": 360, "rests": False}, **tables).scenario
    assert scenario.load_profile == (0.9, 0.5, 0.9, 0.9, 0.9, 0.5)
    farm, roof = (unit.availability for unit in scenario.generators)
    assert (farm, roof) == ((0.2, 0.6, 0, 0, 0.2, 0.6), (0.2, 0.6, 1, 1, 0.2, 0.6))


def test_a_long_profile_is_cut_to_a_day(tmp_path):
    profile = "hour,multiplier\n" + "".join(f"{hour},1\n" for hour in range(168))
    assert assembled(tmp_path, profile=profile).scenario.periods == 48


def ties(source, **options):
    return [branch.id for branch in import_feeder(source, **options).network.branches if branch.normally_open]


@pytest.mark.usefixtures("opendss_in_process")
@pytest.mark.parametrize(
    ("breaker", "lines", "options", "expected"),
    [
        ("switch=y", "New Line.old bus1=src bus2=far enabled=no", {}, []),
        ("switch=y", "New Line.old bus1=src bus2=far\nDisable Line.old", {}, []),
        ("switch=y", "New Line.old bus1=src bus2=far enabled=no", {"switches": ["old"]}, ["old"]),
        ("", "New Line.old bus1=src bus2=far enabled=no", {}, ["old"]),
        ("", "New Line.old bus1=src bus2=far enabled=no", {"switches": ["trunk"]}, ["old"]),
        ("switch=y", "New Line.old bus1=src bus2=far switch=y enabled=no", {}, ["old"]),
        ("switch=y", "New Line.old bus1=src bus2=far\nOpen Line.old 1", {}, ["old"]),
        ("switch=y", "New Line.tie2 bus1=src bus2=far enabled=no", {}, ["tie2"]),
        ("", "New Line.old bus1=src bus2=x enabled=no\nNew Line.s bus1=x bus2=far switch=y", {}, ["old"]),
    ],
)
def test_a_disabled_line_is_a_tie_only_if_something_can_close_it(tmp_path, breaker, lines, options, expected):
    (tmp_path / "feeder.dss").write_text(FEEDER.format(breaker=breaker, lines=lines))
    assert ties(tmp_path / "feeder.dss", **options) == expected


@pytest.mark.parametrize(
    ("heading", "on", "off", "expected"),
    [
        ("in_service", "yes", "no", []),
        ("status", "1", "0", []),
        ("status", "In service", "Retired", []),
        ("status", "closed", "open", ["1-3"]),
        ("closed", "yes", "no", ["1-3"]),
    ],
)
def test_a_table_says_whether_a_line_is_open_or_retired(tmp_path, heading, on, off, expected):
    (tmp_path / "nodes.csv").write_text("id,p_kw\n1,0\n2,5\n3,5\n")
    rows = f"1,2,1,1,yes,{on}\n2,3,1,1,no,{on}\n1,3,1,1,no,{off}\n"
    (tmp_path / "branches.csv").write_text(f"from,to,r_ohm,x_ohm,switch,{heading}\n{rows}")
    assert ties(tmp_path, base_kv=11, substations="1") == expected


def test_a_pandapower_line_out_of_service_needs_a_switch_if_others_have_them():
    pandapower = pytest.importorskip("pandapower")
    net = pandapower.create_empty_network()
    pandapower.create_buses(net, 3, vn_kv=11)
    pandapower.create_ext_grid(net, 0)
    for start, end in ((0, 1), (1, 2), (0, 2)):
        pandapower.create_line_from_parameters(
            net, start, end, 1, 0.3, 0.3, 0, 0.3, in_service=end - start == 1
        )
        pandapower.create_load(net, end, 0.1)
    assert ties(net) == ["0-2"]
    pandapower.create_switch(net, 0, 0, "l")
    assert ties(net) == []
    pandapower.create_switch(net, 0, 2, "l")
    assert ties(net) == ["0-2"]


def test_a_matpower_case_marks_no_switches_and_keeps_its_ties():
    assert ties(DATA / "tiny.m") == ["3-4"]
    bundled = sum(branch.normally_open for branch in load_network("ieee33").branches)
    assert len(ties(public_feeder("matpower/case33bw.m"))) == bundled == 5


def test_where_nothing_is_out_a_profile_sets_the_horizon(tmp_path):
    (tmp_path / "fleet.csv").write_text("id,kind,start,p_max_kw\nClinic,generator,18,300\nRoof,solar,25,80\n")
    (tmp_path / "profile.csv").write_text(
        "time,multiplier,solar\n06:00,0.7,0\n07:00,0.8,20%\n08:00,0.9,50%\n"
    )
    event = assemble_scenario("ieee33", tmp_path, start_time="2026-03-14T07:30").scenario
    assert event.generators[1].availability == (0.2, 0.5, 0.5)

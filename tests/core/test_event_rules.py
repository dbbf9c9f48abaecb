"""The edges of the rules of real events. Their plain breaches are in `support.breaches`."""

import pytest

from gridmend.core import History, InputError, Period, check, parse_scenario
from support.breaches import BREACHES, DEAD_END, IN_YARD, changed
from support.edge_cases import edge_case, event, generator, line


def broken(*changes):
    return [(found.rule, found.period, found.item) for found in check(*changed(*changes)).violations]


@pytest.mark.parametrize(
    ("name", "mend"),
    [
        ("work before the fault is available", ("damage.0.available_from", 2)),
        ("work after the shift", ("crews.0.available_until", 4)),
        ("closed during an outage", ("outages.0.until", 4)),
        ("generator above its availability", ("4.sources.MEG.p_kw", 40)),
        ("out of fuel", ("generators.0.fuel_kwh", 80)),
        ("no grid to follow", ("generators.1.grid_forming", True)),
        ("no grid to follow", ("5.closed", ["2-3", "4-5"])),
        ("load in a dead section", ("isolation", "branch")),
        ("load in a dead section", ("network.branches.4.switch", True)),
        ("source in a dead section", ("4.sources.DER.p_kw", 0)),
        ("follower without its phases", ("network.nodes.4.phases", "a")),
        ("full site", ("storage.0.fixed", True)),
    ],
)
def test_the_least_change_mends_a_breach(name, mend):
    assert broken(*BREACHES[name][1], mend) == []


def test_a_crew_may_wait_at_a_fault_and_waiting_is_not_work():
    assert check(*changed(("damage.1.available_from", 5))).outcome.repairs["5-6"] == ("RC", 5)
    waits = ("damage.1.available_from", 5), ("damage.1.repair_periods", 2)
    assert "5-6" not in check(*changed(*waits)).outcome.repairs


def test_a_crew_off_duty_repairs_nothing():
    assert check(*changed(("crews.0.available_until", 0))).outcome.repairs == {}


def test_after_an_outage_a_branch_without_a_switch_is_closed_only_if_listed():
    outage = ("outages", [{"branch": "1-2", "until": 0}])
    listed = [(f"{t}.closed", ["1-2", *["2-3"] * (t > 2)]) for t in range(1, 6)]
    assert broken(outage, *listed) == []
    assert broken(outage, *listed[1:])[0] == ("power-flow", 1, "2")


def test_a_yard_has_no_slots_and_standing_in_it_is_free():
    result = check(*changed(*IN_YARD, ("4.sources.MEG.at", None), ("5.sources.MEG.at", "D")))
    assert result.valid and result.objective == 5 * 170 - 3 * 2


def test_a_depot_at_which_no_source_starts_is_no_yard():
    with pytest.raises(InputError, match="'D' is not a site"):
        check(*changed(("5.sources.MEG.at", "D")))


def test_availability_leaves_reactive_power_alone():
    assert broken(("generators.0.availability", [1, 1, 1, 0, 1]), ("4.sources.MEG.q_kvar", 40)) == []


def test_fuel_is_counted_in_kwh():
    assert check(*changed(("generators.0.fuel_kwh", 75))).outcome.fuel_kwh == {"MEG": (40, 5, 5, 5, 5)}


def test_a_follower_neither_charges_nor_gives_kvar_without_a_grid():
    follows = [
        (f"{key}.0.{flag}", flag == "fixed")
        for key in ("generators", "storage")
        for flag in ("fixed", "grid_forming")
    ]
    idle = [(f"{t}.served", []) for t in range(1, 6)] + [(f"{t}.sources.MEG", {"at": "3"}) for t in (1, 2)]
    assert broken(*follows, *idle) == []
    charges = ("1.sources.MEG.p_kw", 9), ("1.sources.MESS.p_kw", -9)
    assert broken(*follows, *idle, *charges) == [("grid-forming", 1, "MEG"), ("grid-forming", 1, "MESS")]
    assert ("grid-forming", 1, "MEG") in broken(*follows, *idle, ("1.sources.MEG.q_kvar", 9))


def test_a_section_is_live_from_the_period_after_its_repair_even_if_the_branch_stays_open():
    assert broken(*DEAD_END, ("5.closed", ["2-3", "4-5"])) == []
    assert broken(*DEAD_END, ("5.closed", ["2-3", "4-5"]), ("damage.1.repair_periods", 2))[0][:2] == (
        "isolation",
        5,
    )


def test_a_load_without_demand_may_be_listed_in_a_dead_section():
    listed = [(f"{t}.served", ["2", "3", "4", "5"]) for t in (4, 5)] + [("5.closed", ["2-3", "5-6"])]
    assert ("isolation", 4, "5") in broken(*DEAD_END, *listed)
    assert broken(*DEAD_END, *listed, ("network.nodes.4.load_profile", [1, 1, 1, 0, 1])) == []


def test_an_outage_makes_no_node_dead():
    scenario = parse_scenario(
        event([], crews=0) | {"isolation": "switches", "outages": [{"branch": "2-3", "until": 4}]}
    )
    assert check(scenario, History(periods=[Period(served=["2"])])).valid


def running(scenario, served, **outputs_kw):
    """The rules broken by one period in which each source gives a tenth as much kvar as kW."""
    kw = {unit.id: outputs_kw.get(unit.id, 0) for unit in scenario.sources}
    sources = {s.id: {"at": s.start, "p_kw": kw[s.id], "q_kvar": kw[s.id] / 10} for s in scenario.sources}
    result = check(scenario, History(periods=[Period(sources=sources, served=served)]))
    return {(found.rule, found.item) for found in result.violations}


def test_any_one_idle_source_may_be_the_feeding_point():
    assert running(edge_case("solar with a choice of grids")[0], ["3"], PV=100) == set()
    lateral_only = edge_case("solar with no grid on its phase")[0]
    assert running(lateral_only, ["3"], PV=100) == {("phases", "3"), ("phases", "PV")}


def test_an_idle_source_is_no_feeding_point_beside_one_that_runs():
    fixed = [generator("PV", "3", 105, grid_forming=False), generator("G2", "2", 9), generator("G4", "4", 9)]
    branches = [line(1, 2), line(2, 3), line(3, 4, phases="b")]
    scenario = parse_scenario(event(["1-2"], crews=0, fixed=fixed, branches=branches))
    assert running(scenario, ["3"], PV=95, G2=5) == set()
    assert running(scenario, ["3"], PV=95, G4=5) == {("phases", "3"), ("phases", "PV")}

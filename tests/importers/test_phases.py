"""Phases, regulators, lengths and voltage levels on the way in, and the storms that they give."""

from collections import Counter

import pytest

from gridmend.core import InputError, StormGenerator, check
from gridmend.core.importers import assemble_scenario, import_feeder
from gridmend.milp import solve
from support.feeders import FAULTS, TOWN, noted

pytestmark = pytest.mark.usefixtures("opendss_in_process")


def town(tmp_path, old="", new="", **options):
    assert old in TOWN.read_text()
    text = (
        TOWN.read_text().replace(old, new, 1)
        if old
        else TOWN.read_text().replace("Set volt", f"{new}\nSet volt")
    )
    (tmp_path / "town.dss").write_text(text)
    return import_feeder(tmp_path / "town.dss", **options)


def loads(network):
    return {node.id: (node.p_kw, node.phases) for node in network.nodes if node.p_kw}


def branches(network):
    return {branch.id: branch for branch in network.branches}


def test_a_single_phase_tie_feeds_one_phase():
    folder = FAULTS / "single-phase-tie"
    network = import_feeder(next(folder.glob("*.dss"))).network
    scenario = assemble_scenario(
        network, folder, periods=2, isolation="branch", real=False, physics="linear"
    ).scenario
    plan = solve(scenario, workers=1)
    assert (plan.status, plan.periods[0].served) == ("optimal", ("town.a",))
    assert check(scenario, plan).outcome.served_kw == (100, 100)


def test_each_kind_of_load_gets_a_node_and_a_secondary_takes_its_primary_phase():
    network = import_feeder(TOWN).network
    assert loads(network) == {
        "mill": (600, "abc"),
        "town.a": (300, "a"),
        "town.b": (200, "b"),
        "town.c": (200, "c"),
        "house": (20, "c"),
    }
    narrow = {branch.id: branch.phases for branch in network.branches if branch.phases != "abc"}
    assert narrow == {"spur": "a", "tie": "a", "lane": "c", "transformer.service": "c", "drop": "c"} | {
        f"town.{phase}": phase for phase in "abc"
    }


def test_a_line_that_changes_node_keeps_its_phase(tmp_path):
    network = town(tmp_path, "bus1=town.3 bus2=pole.3", "bus1=town.2 bus2=pole.3").network
    assert loads(network)["house"] == (20, "b")


def test_a_load_behind_a_delta_winding_needs_all_three(tmp_path):
    shop = (
        "New Transformer.shop buses=[town shop] conns=[delta wye] kvs=[12.47 0.208] kvas=[90 90]\n"
        "New Load.shop phases=1 bus1=shop.2 kv=0.12 kw=5"
    )
    assert loads(town(tmp_path, new=shop).network)["shop"] == (5, "abc")
    assert loads(town(tmp_path, new=shop.replace("delta", "wye")).network)["shop"] == (5, "b")


def test_an_open_conductor_carries_nothing(tmp_path):
    imported = town(tmp_path, new="Open Line.main 1 2")
    assert branches(imported.network)["main"].phases == "ac"
    assert "The load at town.b needs a phase that does not reach it" in str(imported)


def test_a_regulator_on_one_phase_changes_no_impedance():
    imported = import_feeder(FAULTS / "one-phase-regulator.dss")
    found, error = branches(imported.network), imported.voltage_error
    assert [complex(found[name].r_ohm, found[name].x_ohm) for name in "ab"] == [2.4 + 3.2j, 1.2 + 1.6j]
    assert found["n1-n2"].boost_pu == pytest.approx(0.1 / 3, abs=1e-4)
    assert error.mean_pu < 1e-3
    assert (error.source_lowest_pu, error.source_loss_kw) == pytest.approx((0.983, 39.2), rel=1e-3)
    assert "far from OpenDSS's model: it loses 24.6 kW, not 39.2; its lowest voltage is 1.018" in str(
        imported
    )


def test_taps_that_lower_every_feeder_go_to_the_substation(tmp_path):
    (tmp_path / "case.m").write_text("""
    mpc.baseMVA = 1;
    mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1 1
               2 1 0.1 0 0 0 1 1 0 11 1 1.1 0.9; 3 1 0.1 0 0 0 1 1 0 11 1 1.1 0.9];
    mpc.gen = [1 0 0 0 0 1.04 0 1];
    mpc.branch = [1 2 0 0 0 0 0 0 1/0.95 0 1; 1 3 0 0 0 0 0 0 1/0.98 0 1];
    """)
    network = import_feeder(tmp_path / "case.m").network
    assert network.substations[0].voltage == pytest.approx(1.04 * 0.95)
    assert [branch.boost_pu for branch in network.branches] == pytest.approx([0, 0.98 / 0.95 - 1], abs=1e-6)


@pytest.mark.parametrize(
    ("tie", "counts"),
    [
        ("phases=1 bus1=town.2 bus2=s.2", True),
        ("phases=3 bus1=town bus2=next_feeder", False),
        ("phases=3 bus1=farm bus2=pole", False),  # phase a meets phase c
    ],
)
def test_only_ties_that_could_feed_a_load_count(tmp_path, tie, counts):
    imported = town(tmp_path, new=f"New Line.other {tie} switch=yes enabled=no")
    assert f"open ties that could feed a load: {1 + counts}." in str(imported)
    assert counts or noted(imported, "no load could be fed") == ("other",)


def test_fuses_and_sectionalisers_are_switches_on_request(tmp_path):
    for fuses, switches in ((False, {"tie"}), (True, {"tie", "lane", "sect_7"})):
        network = town(tmp_path, "Line.spur", "Line.Sect_7", fuses=fuses).network
        assert {branch.id for branch in network.branches if branch.switch} == switches
    assert noted(town(tmp_path, "Line.spur", "Line.section7", fuses=True), "sectionaliser") == ("lane",)


def test_primary_folds_secondaries_into_their_transformers_buses():
    network = import_feeder(TOWN, primary=True).network
    assert loads(network)["pole"] == (20, "c")
    assert not {"drop", "house"} & {node.id for node in network.nodes}
    assert sum(node.p_kw for node in network.nodes) == 1320


def test_faults_fall_on_primary_lines_by_length_and_sites_are_three_phase_primary_buses():
    generator = StormGenerator(import_feeder(TOWN).network, 1, sites=2, periods=2)
    storms = [generator.draw(seed) for seed in range(600)]
    shares = {name: count / 600 for name, count in Counter(s.damage[0].branch for s in storms).items()}
    lengths_km = {"trunk": 6, "main": 4, "spur": 1, "lane": 0.5}
    assert shares == pytest.approx({name: km / 11.5 for name, km in lengths_km.items()}, abs=0.04)
    assert {site.node for storm in storms for site in storm.sites} == {"s", "mill", "regulated", "town"}


def test_other_places_are_drawn_once_those_are_used_up():
    network = import_feeder(TOWN).network
    storm = StormGenerator(network, len(network.branches), sites=len(network.nodes)).draw(0)
    assert (len(storm.damage), len(storm.sites)) == (len(network.branches), len(network.nodes))


def test_a_buses_profile_holds_for_its_load_on_each_phase(tmp_path):
    (tmp_path / "damage.csv").write_text("branch,repair_periods\nmain,1\n")
    (tmp_path / "profile.csv").write_text("period,multiplier,town,town.b\n1,1,0.5,0.25\n")
    nodes = assemble_scenario(import_feeder(TOWN).network, tmp_path, periods=1).scenario.network.nodes
    profiles = {node.id: node.load_profile for node in nodes if node.p_kw and node.load_profile}
    assert profiles == {"town.a": (0.5,), "town.b": (0.25,), "town.c": (0.5,)}


def tables(tmp_path, nodes, lateral="B"):
    (tmp_path / "nodes.csv").write_text(f"Bus,P (kW),Phase\n1,0,\n{nodes}\n")
    (tmp_path / "branches.csv").write_text(
        f"From,To,R (ohm),X (ohm),Ampacity (A),Phasing,Length (m)\n"
        f"1,2,1,1,100,,500\n2,3,1,1,100,{lateral},250\n"
    )
    return import_feeder(tmp_path, base_kv=10, substations=["1"])


def test_tables_give_phases_and_a_bus_may_have_a_row_for_each(tmp_path):
    network = tables(tmp_path, "2,10,A\n2,20,bc\n2,30,ABCN\n3,40,").network
    assert loads(network) == {"2": (30, "abc"), "2.a": (10, "a"), "2.bc": (20, "bc"), "3": (40, "b")}
    trunk, lateral = network.branches[:2]
    assert (lateral.phases, lateral.r_ohm, lateral.length_km) == ("b", 3 * trunk.r_ohm, 0.25)
    assert lateral.s_max_kva == pytest.approx(trunk.s_max_kva / 3)


@pytest.mark.parametrize("written", ["ac", "C-A", "ACN", "L1/L3", "1.3", "a c"])
def test_spellings_of_phases(tmp_path, written):
    assert tables(tmp_path, "2,10,\n3,40,", written).network.branches[1].phases == "ac"


@pytest.mark.parametrize("written", ["1", "2", "single"])
def test_a_column_that_only_counts_phases_is_neither_dropped_nor_taken_for_their_names(tmp_path, written):
    with pytest.raises(InputError, match="may count the phases"):
        tables(tmp_path, "2,10,\n3,40,", written)
    assert not tables(tmp_path, "2,10,\n3,40,", "3").network.has_phases


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("2,10,A\n3,40,3", r"nodes.csv:4: column 'Phase': '3' should say which phases"),
        ("2,10,A\n3,40,red", r"'red' should say which phases"),
        ("2,10,A\n2,10,a\n3,40,B", "appears twice: also on line 3"),
        ("2,10,A\n2,10,\n3,40,B", "appears twice: also on line 3"),
    ],
)
def test_doubtful_phases_are_refused(tmp_path, nodes, message):
    with pytest.raises(InputError, match=message):
        tables(tmp_path, nodes)


def test_customers_follow_their_loads(tmp_path):
    def customers(network):
        return {node.id: node.customers for node in network.nodes if node.customers}

    expected = {"mill": 1, "town.a": 80, "town.b": 1, "town.c": 1, "pole": 1}
    assert customers(town(tmp_path, "kw=300", "kw=300 numcust=80", primary=True).network) == expected
    legs = "\n".join(f"New Load.leg{leg} phases=1 bus1=house.{leg} kv=0.12 kw=1" for leg in (1, 2))
    assert customers(town(tmp_path, new=legs).network)["house"] == 2
    (tmp_path / "town.dss").unlink()
    (tmp_path / "nodes.csv").write_text("Bus,kW,Phase,Customers\n1,0,,\n2,5,A,3\n2,5,B,4\n3,5,B,n/a\n")
    (tmp_path / "branches.csv").write_text("From,To,R (ohm),X (ohm),Phase\n1,2,1,1,\n2,3,1,1,B\n")
    assert customers(import_feeder(tmp_path, base_kv=10, substations="1").network) == {"2.a": 3, "2.b": 4}

"""A load that is fed over a tie has the voltage that the source tool gives it, and rings open rightly."""

import math

import pytest

from gridmend.core import InputError, Plan, check_ac, parse_scenario
from gridmend.core.importers import import_feeder
from support.feeders import FAULTS

TAPPED = """
New Circuit.c basekv=12.47 bus1=src mvasc3=1e6 mvasc1=1e6
New Line.yard bus1=src bus2=bar r1=0.01 x1=0.01 length=0.01 units=km
New Transformer.first buses=[bar mid] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.01 %loadloss=0.001 taps=[1 {}]
New Transformer.second like=first buses=[mid out] taps=[1 {}]
New Line.main bus1=out bus2=town r1=0.3 x1=0.4 length=2 units=km
New Line.tie bus1={} bus2=town r1=0.3 x1=0.4 length=8 units=km enabled=no
New Load.town bus1=town kv=12.47 kw=2500 kvar=900 vminpu=0.8
Set voltagebases=[12.47]
Calcv
"""
RING = """
New Circuit.t basekv=12.47 bus1=src
New Line.head bus1=src bus2=b r1=0.3 x1=0.4 length=1 units=km
New Line.spare phases=1 bus1=b.1 bus2=d.1 r1=0.8 x1=0.5 length=0.3 units=km
New Line.out bus1=b bus2=pole r1=0.8 x1=0.5 length=0.1 units=km
New Line.main bus1=pole bus2=c switch=yes
New Line.on bus1=c bus2=d r1=0.8 x1=0.5 length=0.1 units=km
New Load.d bus1=d kv=12.47 kw=90 kvar=20
"""


def lowest_ac_pu(network, closed, served):
    scenario = parse_scenario({"periods": 1, "period_hours": 1, "network": network.to_dict()})
    result = check_ac(scenario, Plan(periods=[{"closed": closed, "served": served}]))
    return result.islands[0].lowest_voltage_pu.ac


@pytest.mark.parametrize("tie_from", ["src", "bar", "mid", "out"])
@pytest.mark.parametrize("taps", [(1.04, 1), (1, 1.04), (1.02, 1.02), (0.97, 1), (0.96, 1.02), (1.02, 0.96)])
def test_a_tie_passes_only_the_taps_before_it_as_in_opendss(tmp_path, opendss_in_process, taps, tie_from):
    import opendssdirect

    script = TAPPED.format(*taps, tie_from)
    (tmp_path / "feeder.dss").write_text(script)
    network = import_feeder(tmp_path / "feeder.dss", switches="main").network
    opendssdirect.Basic.AllowChangeDir(False)
    for closed, change in (("main", ""), ("tie", "Disable Line.main\nEnable Line.tie")):
        engine = opendssdirect.NewContext()
        engine(f"{script}\n{change}\nSolve")
        engine.Circuit.SetActiveBus("town")
        scenario = parse_scenario({"periods": 1, "period_hours": 1, "network": network.to_dict()})
        plan = Plan(periods=[{"closed": [closed], "served": ["town"]}])
        ours_pu = math.sqrt(check_ac(scenario, plan).outcome.flows[0].voltage_squared["town"])
        assert ours_pu == pytest.approx(engine.Bus.puVmagAngle()[0], abs=0.006), closed


@pytest.mark.parametrize("tap", [-2, 2])
def test_a_tie_past_the_tap_has_pandapowers_voltage(tap):
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, 0)
    changer = {"tap_side": "lv", "tap_neutral": 0, "tap_step_percent": 2, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, 0, 1, 20, 20, 20, 0.1, 1, 0, 0, tap_pos=tap, **changer)
    for start, km in ((1, 2), (0, 20)):
        pp.create_line_from_parameters(net, start, 2, km, 0.3, 0.4, 0, 1, in_service=bool(start))
    pp.create_load(net, 2, 2.5, 0.9)
    network = import_feeder(net, switches="1-2").network
    net.line["in_service"] = [False, True]
    pp.runpp(net, numba=False)
    assert lowest_ac_pu(network, ["0-2"], ["2"]) == pytest.approx(net.res_bus.vm_pu[2], abs=1e-4)


def test_the_advice_on_a_ring_that_no_conductor_closes_works(tmp_path, opendss_in_process):
    path = FAULTS / "opendss" / "per-phase-ring.dss"
    with pytest.raises(InputError, match=r"bus c would lose phase b .* such as c_b"):
        import_feeder(path)
    text = path.read_text().replace(
        "New Line.shared phases=2 bus1=c.1.2 bus2=d.1.2",
        "New Line.one phases=1 bus1=c.1 bus2=d.1 r1=0.8 x1=0.5 length=0.1 units=km\n"
        "New Line.two phases=1 bus1=c.2 bus2=d.2",
    )
    for node, own_bus in (("c.1", "c_a.1"), ("c.2", "c_b.2"), ("d.1", "d_a.1"), ("d.2", "d_b.2")):
        text = text.replace(f"={node} ", f"={own_bus} ")
    (tmp_path / "ring.dss").write_text(text)
    imported = import_feeder(tmp_path / "ring.dss")
    assert (imported.intact.serves_load, imported.intact.load_kw) == (True, 55)
    assert imported.voltage_error.mean_pu < 1e-3


def test_a_ring_that_one_conductor_closes_is_opened_at_that_conductor(tmp_path, opendss_in_process):
    (tmp_path / "ring.dss").write_text(RING)
    with pytest.raises(InputError, match=r"without cutting off a phase .* --switch spare"):
        import_feeder(tmp_path / "ring.dss")
    imported = import_feeder(tmp_path / "ring.dss", switches="spare")
    assert [branch.id for branch in imported.network.branches if branch.normally_open] == ["spare"]
    assert imported.intact.serves_load


@pytest.mark.parametrize(("kva", "amps", "rating_kva"), [(5000, 100, 1905.256), (1000, 100, 1000)])
def test_a_branch_with_two_ratings_keeps_the_lower(tmp_path, kva, amps, rating_kva):
    (tmp_path / "nodes.csv").write_text("id,p_kw,substation\na,0,yes\nb,900,no\n")
    (tmp_path / "branches.csv").write_text(f"from,to,r_ohm,x_ohm,s_max_kva,i_max_a\na,b,1,1,{kva},{amps}\n")
    (branch,) = import_feeder(tmp_path, base_kv=11).network.branches
    assert (branch.s_max_kva, branch.rated_current) == (pytest.approx(rating_kva), rating_kva != kva)


def test_a_leading_load_on_a_folded_secondary_stays_a_load():
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    pp.create_buses(net, 3, [20, 20, 0.4])
    pp.create_ext_grid(net, 0)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.3, 0.4, 0, 1)
    pp.create_transformer(net, 1, 2, "0.63 MVA 20/0.4 kV")
    pp.create_load(net, 2, 0.3, -0.1)
    node = import_feeder(net, primary=True).network.nodes[1]
    assert (node.shunt_kvar, node.q_kvar + node.netted_kvar) == (0, -100)  # so it goes off with the load

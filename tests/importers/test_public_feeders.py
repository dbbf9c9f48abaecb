"""Published feeders, against the figures of their own tools."""

import pytest

from gridmend.baselines import run_episode
from gridmend.core import StormGenerator, check
from gridmend.core.importers import import_feeder
from support.feeders import public_feeder

IEEE123 = "opendss/ieee123/IEEE123Master.dss"


def assert_storm_is_played(network):
    scenario = StormGenerator(network, 3, periods=8).draw(0)
    result = check(scenario, run_episode(scenario, "greedy").plan)
    assert result.valid
    assert result.objective > 0


@pytest.mark.parametrize(
    ("name", "load_kw", "loss_kw", "lowest_pu", "lowest_node"),
    [
        ("case33bw", 3715.0, 202.68, 0.9131, "18"),
        ("case69", 3802.1, 224.99, 0.9092, "65"),
        ("case141", 11944.6, 632.70, 0.9279, "87"),
    ],
)
def test_matpower_cases(name, load_kw, loss_kw, lowest_pu, lowest_node):
    imported = import_feeder(public_feeder(f"matpower/{name}.m"))
    intact = imported.intact
    assert intact.load_kw == pytest.approx(load_kw, abs=0.05)
    assert intact.ac_loss_kw == pytest.approx(loss_kw, abs=0.005)
    assert (intact.ac_lowest_pu, intact.ac_lowest_node) == (pytest.approx(lowest_pu, abs=5e-5), lowest_node)
    assert_storm_is_played(imported.network)


@pytest.mark.parametrize(
    ("name", "nodes", "load_kw", "ties"),
    [
        ("ieee13/IEEE13Nodeckt.dss", 25, 3466, 0),
        ("ieee34/ieee34Mod1.dss", 76, 1769, 0),
        ("ieee37/ieee37.dss", 39, 2457, 0),
        ("ieee123/IEEE123Master.dss", 139, 3490, 2),
        ("ieee8500/Master.dss", 4876, 10773, 5),
    ],
)
def test_opendss_feeders(name, nodes, load_kw, ties, opendss_in_process):
    imported = import_feeder(public_feeder(f"opendss/{name}"))
    network = imported.network
    assert imported.intact.load_kw == pytest.approx(load_kw, rel=1e-4)
    assert (len(network.nodes), sum(branch.normally_open for branch in network.branches)) == (nodes, ties)
    assert all(node.x is not None for node in network.nodes)
    assert imported.voltage_error.mean_pu < 0.025
    assert imported.intact.ac_lowest_pu > imported.voltage_error.source_lowest_pu - 0.015
    assert_storm_is_played(network)


@pytest.mark.parametrize(
    ("name", "load_kw"),
    [
        ("ckt5/Master_ckt5.dss", 7132.9),
        ("j1/Master_withPV.dss", 10950.0),
        ("ieee9500/Master-unbal-initial-config.dss", 13669.0),
    ],
)
def test_real_circuits_import_as_published(name, load_kw, opendss_in_process):
    imported = import_feeder(public_feeder(f"opendss/{name}"))
    intact = imported.intact
    assert (intact.load_kw, intact.unfed) == (pytest.approx(load_kw, abs=0.05), ())
    assert intact.ac_loss_kw == pytest.approx(imported.voltage_error.source_loss_kw, rel=0.25)


def test_the_bare_123_node_feeder_has_its_known_lowest_voltage(opendss_in_process):
    intact = import_feeder(public_feeder(IEEE123), voltage_support=False).intact
    assert (intact.ac_lowest_pu, intact.ac_lowest_node) == (pytest.approx(0.927, abs=5e-4), "114")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "ties", "error_pu"),
    [("case33bw", 5, 1e-6), ("create_cigre_network_mv", 3, 1e-3), ("mv_oberrhein", 6, 1e-3)],
)
def test_pandapower_networks(name, ties, error_pu):
    net = getattr(pytest.importorskip("pandapower.networks"), name)()
    imported = import_feeder(net)
    assert imported.intact.load_kw == pytest.approx(1000 * (net.load.p_mw * net.load.scaling).sum())
    assert sum(branch.normally_open for branch in imported.network.branches) == ties
    assert imported.voltage_error.mean_pu < error_pu
    assert_storm_is_played(imported.network)

import copy
import json
import sys

import pytest

from gridmend.core import InputError
from gridmend.core.importers import import_feeder
from support.feeders import noted

pp = pytest.importorskip("pandapower")
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def template():
    net = pp.create_empty_network()
    for index, kv in enumerate((110, 20, 20, 20, 20, 0.4, 10)):
        pp.create_bus(net, kv, geodata=(index, 2 * index))
    pp.create_ext_grid(net, 0, vm_pu=1.0)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", tap_pos=-2)
    for ends in ((1, 2), (2, 3), (1, 3)):
        pp.create_line_from_parameters(net, *ends, 4, 0.4, 0.3, 0, 0.2, parallel=2)
    pp.create_switch(net, 2, 1, "l")
    pp.create_switch(net, 3, 2, "l", closed=False)
    pp.create_switch(net, 3, 4, "b")
    pp.create_transformer3w_from_parameters(net, 4, 6, 5, 20, 10, 0.4, 3, 2, 1, 6, 6, 6, 1, 1, 1, 0, 0)
    for bus, p_mw in ((2, 3), (5, 0.8), (6, 2)):
        pp.create_load(net, bus, p_mw, p_mw / 3, scaling=0.5)
    pp.create_sgen(net, 2, 1)
    return net


@pytest.fixture
def net(template):
    return copy.deepcopy(template)


def test_a_live_net(net, template):
    imported = import_feeder(net)
    branches = {branch.id: branch for branch in imported.network.branches}
    assert (imported.network.base_kv, imported.intact.load_kw) == (20, 2900)
    assert (branches["1-2"].r_ohm, branches["1-2"].s_max_kva) == pytest.approx((0.8, 3**0.5 * 20 * 400))
    assert {b.id: b.normally_open for b in branches.values() if b.switch} == {
        "3-4": False,
        "2-3": False,
        "1-3": True,
    }
    assert (imported.network.nodes[3].x, imported.network.nodes[3].y) == (3, 6)
    assert noted(imported, "generation") == ("sgen 0",)
    assert pp.toolbox.nets_equal(net, template)


def test_the_tap_becomes_the_substations_voltage(net):
    imported = import_feeder(net)
    assert imported.network.substations[0].voltage == pytest.approx(1 / 0.97, abs=1e-4)
    assert imported.intact.ac_lowest_pu == pytest.approx(imported.voltage_error.source_lowest_pu, abs=2e-4)


def test_json_gives_the_same_and_imports_no_module(net, tmp_path, monkeypatch):
    (tmp_path / "named_in_the_file.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "named_in_the_file", "_class": "Thing", "_object": "{}"}
    document = json.loads(pp.to_json(net))
    buses = json.loads(document["_object"]["bus"]["_object"])
    buses["data"][0][buses["columns"].index("name")] = thing
    document["_object"]["bus"]["_object"] = json.dumps(buses)
    document["_object"]["extra"] = thing
    (tmp_path / "net.json").write_text(json.dumps(document), "utf-16")
    assert import_feeder(tmp_path / "net.json").network == import_feeder(net).network
    assert "named_in_the_file" not in sys.modules


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("load", "p_mw", float("nan"), "load 0 has p_mw = nan"),
        ("load", "bus", 99, "bus 99, which is not defined"),
        ("line", "length_km", -1.0, "line 0 has a negative"),
        ("ext_grid", "in_service", False, "no substation"),
    ],
)
def test_bad_nets(net, table, column, value, message):
    net[table].loc[0, column] = value
    with pytest.raises(InputError, match=message):
        import_feeder(net)


def test_bad_files(net, tmp_path):
    for text, message in ((pp.to_json(net)[:5000], "cut short"), ('{"nodes": []}', "not a net saved by")):
        (tmp_path / "net.json").write_text(text)
        with pytest.raises(InputError, match=message):
            import_feeder(tmp_path / "net.json")


def two_transformers(loads_mw, *, coupled_above, in_ka=1.25):
    net = pp.create_empty_network()
    high, other, *low = (pp.create_bus(net, kv) for kv in (110, 110, 20, 20))
    pp.create_ext_grid(net, high, vm_pu=1.02)
    pp.create_switch(net, high, other, "b")
    pp.create_switch(net, *low, "b", in_ka=in_ka)
    for above, bus, p_mw in zip((high, other if coupled_above else high), low, loads_mw, strict=True):
        pp.create_switch(net, bus, pp.create_transformer(net, above, bus, "25 MVA 110/20 kV"), "t")
        pp.create_load(net, bus, p_mw, p_mw * 5 / 16)
    return net


@pytest.mark.parametrize("coupled_above", [False, True])
@pytest.mark.parametrize("loads_mw", [(16, 16), (2, 30)])
def test_transformers_that_a_bus_coupler_joins_share_the_load(loads_mw, coupled_above):
    imported = import_feeder(two_transformers(loads_mw, coupled_above=coupled_above))
    branches = {branch.id: branch for branch in imported.network.branches}
    assert imported.intact.serves_load
    assert not any(branch.normally_open for branch in branches.values())
    assert (branches["0-2"].s_max_kva, branches["2-3"].switch) == (50_000, False)
    assert abs(imported.voltage_error.largest_pu) < 1e-3


def test_a_coupler_keeps_a_rating_that_could_bind():
    net = two_transformers((2, 30), coupled_above=False, in_ka=0.2)
    imported = import_feeder(net)
    coupler = next(branch for branch in imported.network.branches if branch.id == "2-3")
    assert (coupler.s_max_kva, coupler.switch) == (pytest.approx(6928.2), True)
    assert not imported.intact.serves_load


def test_a_loop_is_opened_where_least_flows():
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, 20) for _ in range(5)]
    pp.create_ext_grid(net, 0)
    for bus in buses:
        pp.create_switch(
            net, bus, pp.create_line_from_parameters(net, bus, (bus + 1) % 5, 1, 0.2, 0.1, 0, 0.1), "l"
        )
        pp.create_load(net, bus, 1.5)
    imported = import_feeder(net)
    assert (noted(imported, "are opened"), imported.intact.serves_load) == (("2-3",), True)


def test_a_tap_that_lowers_the_source_below_v_min_moves_the_limit(net):
    net.ext_grid.loc[0, "vm_pu"], net.trafo.loc[0, "tap_pos"] = 0.965, 2
    imported = import_feeder(net)
    assert (
        imported.network.v_min
        == imported.network.substations[0].voltage
        == pytest.approx(0.965 / 1.03, abs=1e-4)
    )
    assert "Import with --v-min" in imported.intact.advice[0]
    with pytest.raises(InputError, match=r"at 0 is at 0.93689\d pu, with any tap.*--v-min 0.95"):
        import_feeder(net, v_min=0.95)

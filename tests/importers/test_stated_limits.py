"""A limit, status or setting of a pandapower net or a MATPOWER case is kept, or the file is refused."""

import pytest

from gridmend.core import InputError, Scenario, check_ac
from gridmend.core.importers import import_feeder
from gridmend.core.importers.generation import kind_named
from gridmend.core.model.plan import History, Period
from support.feeders import FAULTS, noted

pytestmark = pytest.mark.filterwarnings("ignore")
CASES = FAULTS / "matpower"


def under_ac(network, closed=None):
    scenario = Scenario(periods=1, period_hours=1, network=network, strict_limits=True)
    period = Period(closed=closed or scenario.initially_closed, served=tuple(n.id for n in network.nodes))
    return check_ac(scenario, History(periods=(period,)))


def ratings(imported):
    return {branch.id: branch.s_max_kva for branch in imported.network.branches}


@pytest.fixture
def pp():
    return pytest.importorskip("pandapower")


@pytest.fixture
def feeder(pp):
    """Makes a net that is fed at bus 0, from each line's ends, km, ohms per km and kA."""
    from support.random_nets import empty_net

    def make(*lines, load_mva=1 + 0.2j, **more):
        net = empty_net(1 + max(max(line[:2]) for line in lines))
        pp.create_ext_grid(net, 0)
        for start, end, km, ohm, ka in lines:
            pp.create_line_from_parameters(net, start, end, km, ohm.real, ohm.imag, 0, ka, **more)
        pp.create_load(net, len(net.bus) - 1, load_mva.real, load_mva.imag)
        return net

    return make


LINE = (0, 1, 1, 0.3 + 0.3j, 0.2)


def test_short_switched_cables_are_no_couplers(pp, feeder):
    ring = [
        (a, (a + 1) % 5, *((0.15, 0.16 + 0.11j, 0.05) if 0 < a < 4 else (2, 0.16 + 0.11j, 0.2)))
        for a in range(5)
    ]
    net = feeder(*ring, load_mva=0.6 + 0.1j)
    pp.create_switches(net, range(5), range(5), "l")
    pp.create_loads(net, [1, 2, 3], 0.6, 0.1)
    imported = import_feeder(net)
    assert list(ratings(imported).values()) == pytest.approx([6928.2, 1732.05, 1732.05, 1732.05, 6928.2])
    assert noted(imported, "are opened") == ("2-3",)


def test_parallel_lines_are_full_when_the_first_is(feeder):
    net = feeder(
        (0, 1, 1, 0.3 + 0.3j, 1), (1, 2, 1, 0.12 + 0.11j, 0.3), (1, 2, 2, 0.3 + 0.35j, 0.3), load_mva=19 + 3j
    )
    (island,) = under_ac(import_feeder(net).network).islands
    assert (island.highest_loading.item, round(island.highest_loading.ac, 2)) == ("1-2", 1.61)


def test_unequal_taps_in_parallel_use_up_rating(pp):
    from support.random_nets import empty_net

    net = empty_net(2)
    pp.create_ext_grid(net, 0)
    for kv in (20, 20.4):
        pp.create_transformer_from_parameters(net, 0, 1, 10, 20, kv, 0.5, 10, 0, 0)
    assert ratings(import_feeder(net))["0-1"] == pytest.approx(17_600, rel=0.02)
    net.trafo.loc[1, "shift_degree"] = 30
    with pytest.raises(InputError, match="trafo 0 and trafo 1 are in parallel"):
        import_feeder(net)


@pytest.mark.parametrize("rating", [{"max_p_mw": 0.3, "sn_mva": 0.375}, {"sn_mva": 0.375}])
def test_a_rated_slack_is_a_generator(pp, feeder, rating):
    net = feeder(LINE, load_mva=2 + 0.5j)
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 0, 0.1, slack=True, **rating)
    network = import_feeder(net).network
    assert not network.substations
    assert [(g.p_max_kw, g.q_max_kvar, g.grid_forming) for g in network.generators] == [(300, 225, True)]


def test_an_external_grids_limit_is_a_rating(feeder):
    net = feeder(LINE)
    net.ext_grid["max_p_mw"] = 0.8
    imported = import_feeder(net)
    assert (ratings(imported)["0.supply"], imported.intact.overloaded) == (800, ("0.supply",))


def test_max_loading_percent(feeder):
    assert ratings(import_feeder(feeder(LINE, max_loading_percent=60))) == {"0-1": pytest.approx(4156.92)}


def test_a_rated_current_is_judged_as_one(feeder):
    net = feeder((0, 1, 25, 0.3 + 0.3j, 0.4), (1, 2, 0.5, 0.3 + 0.3j, 0.1), load_mva=3.25 + 0.9j)
    network = import_feeder(net, v_min=0.9).network
    (violation,) = under_ac(network).violations
    assert (violation.rule, violation.item, violation.limit) == ("ac-rating", "1-2", pytest.approx(3464.1))
    assert round(violation.value / violation.limit, 2) == 1.07
    as_power = tuple(branch.model_copy(update={"rated_current": False}) for branch in network.branches)
    assert under_ac(network.model_copy(update={"branches": as_power})).valid


def test_a_file_keeps_its_options_and_may_be_older(pp, feeder, tmp_path):
    from pandapower.control import ConstControl

    net = feeder(
        (0, 1, 15, 0.3 + 0.1j, 0.2), load_mva=3.7 + 0.5j, temperature_degree_celsius=80, alpha=0.00403
    )
    pp.set_user_pf_options(net, consider_line_temperature=True)
    ConstControl(net, "load", "p_mw", [0])
    net.version = net.format_version = "2.14.0"
    pp.to_json(net, str(tmp_path / "net.json"))
    imported = import_feeder(tmp_path / "net.json")
    assert imported.intact.ac_lowest_pu == pytest.approx(0.9432, abs=1e-4)
    assert noted(imported, "the table controller") == ("controller 0",)


def test_a_bank_has_the_kvar_of_its_step(pp, feeder):
    pandas, net = pytest.importorskip("pandas"), feeder(LINE, load_mva=2.5 + 2j)
    pp.create_shunt(net, 1, -0.6, step=3, max_step=3, step_dependency_table=True, id_characteristic_table=0)
    steps = {"id_characteristic": 0, "step": [1, 2, 3], "q_mvar": [-0.2, -0.4, -0.6], "p_mw": 0.0}
    net["shunt_characteristic_table"] = pandas.DataFrame(steps)
    node = import_feeder(net).network.nodes[1]
    assert (node.q_kvar, node.netted_kvar, node.shunt_kvar) == (1400, 600, -600)


def test_the_slacks_band_binds_no_other_bus(feeder):
    net = feeder(LINE)
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = [0.99, 0.9], [1.01, 1.1]
    network = import_feeder(net).network
    assert (network.v_min, network.v_max) == (0.9, 1.1)


def test_generators_and_storage_keep_to_what_is_stated(pp, feeder):
    pandas, net = pytest.importorskip("pandas"), feeder(LINE)
    pp.create_storage(net, 1, 0.6, float("nan"), soc_percent=50)
    pp.create_gen(
        net, 1, 0.5, max_q_mvar=0.4, reactive_capability_curve=True, id_q_capability_characteristic=0
    )
    net["q_capability_curve_table"] = pandas.DataFrame({"id_q_capability_curve": 0, "q_max_mvar": [0.4, 0.1]})
    network = import_feeder(net, keep_generation=True).network
    assert (network.storage[0].discharge_max_kw, network.storage[0].soc_max_kwh) == (600, 0)
    assert network.generators[0].q_max_kvar == 100
    net.gen["min_p_mw"] = 0.2
    with pytest.raises(InputError, match=r"gen 0 has min_p_mw = 0\.2"):
        import_feeder(net, keep_generation=True)


def test_what_the_model_cannot_hold_is_refused(pp, feeder):
    net = feeder(LINE, tdpf=True)
    pp.set_user_pf_options(net, tdpf=True)
    with pytest.raises(InputError, match="line 0 warms with its load"):
        import_feeder(net)
    pp.create_dcline(net, 0, 1, 1, 0, 0, 1, 1)
    with pytest.raises(InputError, match="dcline 0 is in service"):
        import_feeder(net)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (None, ["Swindon hospital diesel", "Windsor", "winding shop", "Windmill Lane diesel", "PVC works"]),
        ("wind", ["WindTurbine1", "WKA windpark", "Wind_MV", "WTG3", "wp", "OFFSHOREWIND"]),
        ("solar", ["Gas Works solar", "rooftopsolar", "PV_MV", "pv12", "PVplant", "Photovoltaik"]),
    ],
)
def test_a_kind_is_named_by_whole_words(kind, names):
    assert {kind_named(name) for name in names} == {kind}


def case(tmp_path, name, old, new):
    text = (CASES / name).read_text()
    assert text.count(old) == 1
    (tmp_path / name).write_text(text.replace(old, new))
    return tmp_path / name


def test_a_supply_out_of_service_feeds_nothing():
    imported = import_feeder(CASES / "dead-infeed.m")
    assert ([each.node for each in imported.network.substations], imported.intact.unfed) == (["1"], ("3",))
    assert under_ac(imported.network, ("1-2", "2-3", "3-4")).valid


def test_a_tie_past_the_tap_gets_no_boost():
    result = under_ac(import_feeder(CASES / "tie-past-the-tap.m", switches="2-3").network, ("1-2", "1-3"))
    assert result.islands[0].lowest_voltage_pu.ac == pytest.approx(0.923, abs=5e-4)
    assert not result.valid


def test_a_tap_lowers_the_voltage_when_it_is_fed_backwards():
    network = import_feeder(CASES / "tie-past-the-tap.m").network
    away = tuple(
        b.model_copy(update={"from_node": "2", "to_node": "1"}) if b.boost_pu else b for b in network.branches
    )
    result = under_ac(network.model_copy(update={"branches": away}))
    assert result.islands[0].lowest_voltage_pu.ac < 0.88


def test_genfuel_and_dispatchable_loads_are_read():
    (solar,) = import_feeder(CASES / "solar-genfuel.m", keep_generation=True).network.generators
    assert (solar.kind, solar.grid_forming, solar.p_max_kw) == ("solar", False, 2000)
    node = import_feeder(CASES / "dispatchable-load.m").network.nodes[1]
    assert (node.p_kw, node.q_kvar) == (3000, 800)


def test_a_reference_that_burns_fuel_is_a_generator(tmp_path):
    network = import_feeder(case(tmp_path, "solar-genfuel.m", "'other'", "'dfo'")).network
    assert (network.substations, [(g.p_max_kw, g.grid_forming) for g in network.generators]) == (
        (),
        [(10_000, True)],
    )


def test_a_bracketed_result_and_a_missing_base_are_read():
    bracketed = import_feeder(CASES / "bracketed-result.m")
    assert ratings(bracketed) == {"1-2": 10_000}
    assert import_feeder(CASES / "no-base-kv.m", base_kv=11).network == bracketed.network
    with pytest.raises(InputError, match="--base-kv"):
        import_feeder(CASES / "no-base-kv.m")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-360 360", "-360 2", "branch 1 has ANGMAX = 2"),
        ("'solar'};", "'ng'};\nmpc.gentype = {'UN'; 'IC'};\nmpc.gen(2, 10) = 0.5;", "bus 2 has PMIN = 0.5"),
        ("mpc.gentype", "mpc.dcline = [1 2 1 5];\nmpc.gentype", "a DC line"),
        ("'other'; ", "", "genfuel should be a cell array"),
    ],
)
def test_cases_that_are_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        import_feeder(case(tmp_path, "solar-genfuel.m", old, new), keep_generation=True)

"""`--keep-generation`, from every reader."""

import pytest

from gridmend.core import InputError, load_network
from gridmend.core.importers import import_feeder
from support.feeders import DATA, TOWN, edited, noted, public_feeder


def kept(source, **options):
    network = import_feeder(source, keep_generation=True, **options).network
    assert all(unit.fixed for unit in network.sources)
    return network, {unit.id.rpartition(".")[2]: unit for unit in network.sources}


def described(unit):
    return unit.start, unit.p_max_kw, pytest.approx(unit.q_max_kvar, abs=0.1), unit.grid_forming, unit.kind


@pytest.mark.usefixtures("opendss_in_process")
class TestOpenDss:
    def test_ratings_kinds_and_phases(self, tmp_path):
        network, units = kept(DATA / "generation.dss")
        assert {name: described(unit) for name, unit in units.items() if name != "bank"} == {
            "chp": ("town", 400, 300, False, None),
            "inverter": ("town", 100, 66.3, False, None),
            "windturb1": ("town", 50, 0, False, "wind"),
            "roof": ("town.b", 25, 0, False, "solar"),
            "barn": ("farm", 10, 0, False, "solar"),
        }
        assert {node.id: node.phases for node in network.nodes if node.phases != "abc"} == {
            "town.b": "b",
            "farm": "c",
        }
        bank = units["bank"]
        assert (units["chp"].fuel_kwh, bank.discharge_max_kw, bank.q_max_kvar, bank.grid_forming) == (
            700,
            80,
            60,
            True,
        )
        assert (bank.soc_min_kwh, bank.soc_initial_kwh, bank.soc_max_kwh) == (20, 100, 200)
        assert (bank.charge_efficiency, bank.discharge_efficiency) == (0.92, 0.9)
        network.save(tmp_path / "network.yaml")
        assert load_network(tmp_path / "network.yaml") == network

    def test_without_the_flag_the_note_names_it_and_the_comparison_is_the_same(self):
        plain, full = (import_feeder(DATA / "generation.dss", keep_generation=keep) for keep in (False, True))
        assert not plain.network.sources
        assert len(noted(plain, "--keep-generation")) == 7
        assert (plain.voltage_error, plain.intact.ac_loss_kw) == (full.voltage_error, full.intact.ac_loss_kw)
        assert noted(full, "switched off") == ("generator.spare",)
        assert noted(full, "are grid-forming") == ("storage.bank",)

    def test_the_user_says_what_the_model_does_not(self):
        def able(**options):
            units = kept(DATA / "generation.dss", **options)[1]
            controlled = {name for name, unit in units.items() if unit.is_dispatchable(1)}
            return {name for name, unit in units.items() if unit.grid_forming}, controlled

        fuelled = {"chp", "inverter", "bank"}
        assert able() == ({"bank"}, fuelled)
        assert able(grid_forming="Generator.CHP") == ({"bank", "chp"}, fuelled)
        assert able(grid_forming="all", controllable=["pvsystem.roof"]) == (fuelled, fuelled | {"roof"})
        with pytest.raises(InputError, match=r"--grid-forming: 'chp' is not a source"):
            able(grid_forming="chp")
        with pytest.raises(InputError, match="Give --keep-generation"):
            import_feeder(DATA / "generation.dss", grid_forming="all")

    @pytest.mark.parametrize(
        "line", ["Disable Generator.chp", "Open Generator.chp 1", "BatchEdit Generator.c.* enabled=no"]
    )
    def test_what_is_switched_off_later_is_not_kept(self, tmp_path, line):
        assert "chp" not in kept(edited(tmp_path, "generation.dss", end=line))[1]

    def test_the_engine_is_given_no_user_model_and_writes_no_trace(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        script = edited(tmp_path, "generation.dss", end="Edit Generator.chp usermodel=missing debugtrace=yes")
        before = set(tmp_path.rglob("*"))
        assert kept(script)[1]["chp"].p_max_kw == 400
        assert set(tmp_path.rglob("*")) == before

    def test_a_bad_rating_names_its_line(self, tmp_path):
        with pytest.raises(InputError, match=r"generation\.dss:12: .*pmpp=nan"):
            kept(edited(tmp_path, "generation.dss", "pmpp=10", "pmpp=nan"))

    def test_a_folded_secondary_hands_its_plant_to_the_primary(self, tmp_path):
        script = tmp_path / "town.dss"
        script.write_text(
            TOWN.read_text() + "New PVSystem.pv phases=2 bus1=house.1.2 kv=0.208 kva=6 pmpp=5\n"
        )
        for primary, node in ((False, "house"), (True, "pole")):
            network, units = kept(script, primary=primary)
            assert (units["pv"].start, {n.id: n.phases for n in network.nodes}[node]) == (node, "c")

    def test_j1(self):
        _, units = kept(public_feeder("opendss/j1/Master_withPV.dss"))
        assert [unit.kind for unit in units.values()] == ["solar"] * 13
        assert sum(unit.p_max_kw for unit in units.values()) == pytest.approx(1813.6)


def test_pandapower():
    pandapower = pytest.importorskip("pandapower")
    net = pandapower.create_empty_network()
    a, b = pandapower.create_buses(net, 2, vn_kv=11)
    pandapower.create_ext_grid(net, a)
    pandapower.create_line_from_parameters(net, a, b, 1, 0.3, 0.3, 0, 0.3)
    pandapower.create_sgen(net, b, 0.2, type="PV", scaling=0)
    pandapower.create_sgen(net, b, 0.3, sn_mva=0.5, name="Fuel cell")
    pandapower.create_sgen(net, b, 0.1, in_service=False)
    pandapower.create_gen(net, b, 0.1, max_p_mw=0.6, max_q_mvar=0.25)
    pandapower.create_gen(net, b, 0.1, max_p_mw=0.2, slack=True)
    pandapower.create_storage(net, b, 0, 0.4, soc_percent=25, min_p_mw=-0.2, max_p_mw=0.1)
    network = kept(net)[0]
    assert {unit.id: described(unit) for unit in network.generators} == {
        "sgen.0": ("1", 200, 0, False, "solar"),
        "sgen.1": ("1", 300, 400, False, None),
        "gen.0": ("1", 600, 250, False, None),
        "gen.1": ("1", 200, 150, True, None),
    }
    (unit,) = network.storage
    assert (unit.charge_max_kw, unit.discharge_max_kw, unit.soc_initial_kwh, unit.soc_max_kwh) == (
        100,
        200,
        100,
        400,
    )


def test_matpower(tmp_path):
    rows = "3 0.1 0 0.2 0 1 100 1 0.5 0;\n4 0.3 0 Inf 0 1 100 1 Inf 0;\n2 1 0 1 0 1 100 0 1 0;\n"
    edited(tmp_path, "tiny.m", "\t3\t1\t1250", "\t3\t2\t1250")
    network, _ = kept(edited(tmp_path, "tiny.m", "1\t10\t0;\n", f"1\t10\t0;\n{rows}"))
    assert list(map(described, network.sources)) == [
        ("3", 500, 200, False, None),
        ("4", 300, 225, False, None),
    ]


def test_tables():
    _, units = kept(DATA / "tables")
    assert (described(units["Clinic"]), units["Clinic"].fuel_kwh) == (("3", 400, 300, False, None), 1500.5)
    assert described(units["Roof"]) == ("2", 80.5, 0, False, "solar")
    assert (units["Shed"].soc_max_kwh, units["Shed"].grid_forming) == (100, False)
    assert kept(DATA / "tables" / "nodes.csv")[1] == units
    assert noted(import_feeder(DATA / "tables"), "--keep-generation")


def test_a_single_phase_generator_energises_no_other_phase(tmp_path):
    path = edited(tmp_path, "tables/generation.csv")
    path.write_text("id,node,p_max_kw,phases,black_start\nSmall,3,10,b,yes\nPV 7,2,5,,\n")
    network, units = kept(path.parent)
    assert (units["Small"].kind, units["PV 7"].kind) == (None, "solar")
    assert (units["Small"].start, {b.id: b.phases for b in network.branches}["3.b"]) == ("3.b", "b")


@pytest.mark.parametrize("options", [{}, {"primary": True}])
def test_dropped_solar_and_wind_are_recorded_as_they_would_be_kept(opendss_in_process, options):
    plain = import_feeder(DATA / "generation.dss", **options).network
    kept = import_feeder(DATA / "generation.dss", keep_generation=True, **options).network
    recorded = {unit.id: unit.p_max_kw for unit in plain.source_model.uncontrollable}
    assert recorded == {unit.id: unit.p_max_kw for unit in kept.generators if not unit.controllable} != {}
    assert {unit.start for unit in plain.source_model.uncontrollable} <= {node.id for node in plain.nodes}


def test_generation_that_cannot_be_read_does_not_stop_an_import_that_drops_it(tmp_path, opendss_in_process):
    path = edited(tmp_path, "tiny.dss", end="\nNew PVSystem.roof bus1=2 pmpp=-5 kva=nan\n")
    (warning,) = [note for note in import_feeder(path).notes if note.kind == "warning"]
    assert "its generation cannot be read" in warning.text and "kva=nan" in warning.text

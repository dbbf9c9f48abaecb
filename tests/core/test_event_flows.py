"""The rules of real events under AC power flow and in OpenDSS."""

import math

import pytest

from gridmend.core import Plan, check, check_ac, parse_scenario
from gridmend.core.importers import import_feeder
from gridmend.core.importers.opendss.reader import compile_script, read_opendss
from gridmend.core.importers.tables.table import Reading
from gridmend.core.physics.opendss.judging import Judge
from support.cases import case
from support.feeders import DATA

LOSS_KW = 1000 / (1 + math.sqrt(0.8)) - 500  # of 500 kW through 0.1 pu, sent at 1 pu
LINE = {
    "base_kv": 1,
    "v_min": 0.9,
    "v_max": 1,
    "nodes": [{"id": "a"}, {"id": "b", "p_kw": 500}],
    "branches": [{"from": "a", "to": "b", "r_ohm": 0.1, "x_ohm": 0}],
}
SCRIPT = DATA / "generation.dss"
CREW = {
    "depots": ["D"],
    "crews": [{"id": "C", "depot": "D", "capacity": 0}],
    "travel": {"crews": {"D": {"lane": 0}}},
}


def valid_plan(scenario, *periods):
    """A period's `outputs` are by source, and all stay where they start."""
    starts = {unit.id: unit.start for unit in scenario.sources}
    for period in periods:
        outputs = dict.fromkeys(starts, 0) | period.pop("outputs", {})
        period["sources"] = {
            name: {"at": starts[name], "p_kw": kva.real, "q_kvar": kva.imag} for name, kva in outputs.items()
        }
    plan = Plan(periods=periods)
    assert not check(scenario, plan).violations
    return plan


class TestAc:
    @pytest.fixture(autouse=True)
    def _needs_pandapower(self):
        pytest.importorskip("pandapower")

    def microgrid(self, outputs, periods=1, **units):
        """Fixed generators of 600 kW feed the line from its end a."""
        base = {"start": "a", "p_max_kw": 600, "q_max_kvar": 0, "fixed": True}
        generators = [base | {"id": name} | keys for name, keys in units.items()]
        scenario = parse_scenario(
            {"periods": periods, "period_hours": 1, "network": LINE, "generators": generators}
        )
        result = check_ac(
            scenario, valid_plan(scenario, *({"served": ["b"], "outputs": outputs} for _ in range(periods)))
        )
        given = {source.item: source.ac for source in result.islands[-1].source_p_kw}
        return [(v.rule, v.period, v.item) for v in result.violations], given

    def test_a_follower_keeps_its_set_point_however_much_it_could_spare(self):
        found, given = self.microgrid({"PV": 500}, PV={"grid_forming": False}, G={"p_max_kw": 10})
        assert (found, given) == (
            [("ac-source-p", 1, "G")],
            pytest.approx({"PV": 500, "G": LOSS_KW}, abs=1e-3),
        )

    def test_losses_must_fit_what_is_available(self):
        assert self.microgrid({"G": 500}, 2, G={"availability": [1, 0.85]})[0] == [("ac-source-p", 2, "G")]

    def test_losses_burn_fuel(self):
        assert self.microgrid({"G": 500}, 2, G={"fuel_kwh": 1040})[0] == [("ac-fuel", 2, "G")]

    @pytest.mark.parametrize("spare", [{}, {"fuel_kwh": 100}])
    def test_a_generator_without_fuel_to_spare_leaves_the_losses_to_another(self, spare):
        found, given = self.microgrid({"G": 500}, G={"fuel_kwh": 500}, H=spare)
        assert (found, given) == ([], pytest.approx({"G": 500, "H": LOSS_KW}, abs=1e-3))

    def test_a_dead_section_is_solved_from_its_repair_on(self):
        network = LINE | {"substations": [{"node": "a"}], "branches": [LINE["branches"][0] | {"id": "lane"}]}
        event = {"isolation": "switches", "damage": [{"branch": "lane", "repair_periods": 1}], **CREW}
        scenario = parse_scenario({"periods": 2, "period_hours": 1, "network": network} | event)
        plan = valid_plan(scenario, *({"crews": {"C": {"at": "lane"}}} for _ in range(2)))
        assert [(island.period, island.name) for island in check_ac(scenario, plan).islands] == [(2, "a")]

    @pytest.mark.parametrize("name", ["event-05", "event-08"])
    def test_only_grid_forming_sources_in_microgrids_leave_their_set_points(self, name):
        scenario, plan = case(name)
        following = {unit.id for unit in scenario.sources if not unit.grid_forming}
        islands = check_ac(scenario, plan).islands
        assert islands
        for island in islands:
            extra = {source.item: source.ac - source.linear for source in island.source_p_kw}
            on_grid = island.name == scenario.network.substations[0].node
            assert sum(extra.values()) == pytest.approx(0 if on_grid else island.loss_kw, abs=1e-3)
            assert not any(extra[name] for name in following & extra.keys())


class TestOpenDss:
    @pytest.fixture(autouse=True)
    def _import_in_process(self, monkeypatch):
        pytest.importorskip("opendssdirect")
        monkeypatch.setattr("gridmend.core.importers.importing.read_opendss_apart", read_opendss)

    def storm(self, periods=1, **keys):
        network = import_feeder(
            SCRIPT, keep_generation=True, grid_forming="generator.chp", controllable="all"
        ).network
        weather = {"solar": [1] * periods, "wind": [1] * periods}
        return parse_scenario(
            {"periods": periods, "period_hours": 1, "network": network, "weather": weather} | keys
        )

    def replayed(self, scenario, plan):
        violations, periods = Judge(scenario, compile_script(SCRIPT, Reading())).replay(plan.periods)
        return [(v.rule.removeprefix("opendss-"), v.period, v.item) for v in violations], periods

    def test_the_scripts_own_generation_gives_only_what_the_plan_says(self):
        scenario = self.storm(2)
        plan = valid_plan(
            scenario, {"served": ["town"]}, {"served": ["town"], "outputs": {"generator.chp": 400 + 300j}}
        )
        found, (off, on) = self.replayed(scenario, plan)
        assert not found
        assert off.loss_kw == pytest.approx(import_feeder(SCRIPT).voltage_error.source_loss_kw, rel=1e-3)
        assert on.loss_kw == pytest.approx(off.loss_kw * 500**2 / (900**2 + 300**2), rel=0.02)

    def test_a_single_phase_plant_raises_its_own_phase(self):
        scenario = self.storm()
        plan = valid_plan(scenario, {"served": ["town"], "outputs": {"pvsystem.roof": 25}})
        voltages = {
            phase: at.value for phase, at in self.replayed(scenario, plan)[1][0].lowest_voltage_pu.items()
        }
        assert voltages["b"] > max(voltages["a"], voltages["c"]) + 3e-4

    @pytest.mark.parametrize("chp_kw", [0, 20])
    def test_followers_lean_on_a_grid_forming_source_even_if_it_is_planned_to_idle(self, chp_kw):
        scenario = self.storm(load_profile=[0.1], outages=[{"branch": "trunk", "until": 1}])
        outputs = {"generator.inverter": 80 - chp_kw + 30j, "pvsystem.barn": 10, "generator.chp": chp_kw}
        found, (period,) = self.replayed(
            scenario, valid_plan(scenario, {"served": ["town"], "outputs": outputs})
        )
        assert (found, period.dead_kw) == ([], 0)
        assert (period.source_p_kw["generator.inverter"], period.source_p_kw["pvsystem.barn"]) == (
            80 - chp_kw,
            10,
        )
        assert period.source_p_kw["generator.chp"] == pytest.approx(chp_kw + period.loss_kw, abs=0.01)

    def test_a_follower_alone_holds_no_voltage(self):
        document = self.storm(load_profile=[0.1], outages=[{"branch": "trunk", "until": 1}]).to_dict()
        document |= {
            "storage": [],
            "generators": [u for u in document["generators"] if "inverter" in u["id"]],
        }
        plan = Plan(
            periods=[{"served": ["town"], "sources": {"generator.inverter": {"at": "town", "p_kw": 90}}}]
        )
        assert self.replayed(parse_scenario(document), plan)[0] == [("dead-load", 1, "town")]

    def test_a_section_is_dead_until_its_repair(self):
        scenario = self.storm(
            2, isolation="switches", damage=[{"branch": "lane", "repair_periods": 1}], **CREW
        )
        plan = valid_plan(scenario, *({"crews": {"C": {"at": "lane"}}} for _ in range(2)))
        early = Plan(periods=[period.model_copy(update={"served": ("town",)}) for period in plan.periods])
        assert self.replayed(scenario, early)[0] == [("dead-load", 1, "town")]

    def test_a_repaired_branch_of_a_replanned_scenario_opens_and_closes_while_a_source_is_at_a_yard(self):
        mobile = {"id": "G", "start": "D", "p_max_kw": 5, "q_max_kvar": 0}
        event = {"outages": [{"branch": "trunk", "until": 0}], "handover": {"closed": ["trunk"]}}
        scenario = self.storm(2, depots=["D"], generators=[mobile], **event)
        plan = valid_plan(scenario, {}, {"closed": ["trunk"], "served": ["town"]})
        early = Plan(periods=[period.model_copy(update={"served": ("town",)}) for period in plan.periods])
        assert self.replayed(scenario, early)[0] == [("dead-load", 1, "town")]

"""`check_ac`, against a line whose AC power flow can be written down."""

import json
import math

import pytest

from gridmend.core import Plan, check, check_ac, parse_scenario
from support.cases import case

GENERATOR = {"id": "G", "start": "a", "p_max_kw": 500, "q_max_kvar": 100}
STORAGE = {"id": "S", "start": "a", "charge_max_kw": 0, "discharge_max_kw": 600, "q_max_kvar": 100}
STORAGE |= {"soc_min_kwh": 0, "soc_max_kwh": 500, "soc_initial_kwh": 500}
STORAGE |= {"charge_efficiency": 1, "discharge_efficiency": 1}


def line(outputs=None, *, v_min=0.9, branch=None, **fleet):
    """500 kW at the end of 0.1 pu of resistance, fed at 1 pu by a substation or by sources."""
    network = {
        "base_kv": 1,
        "v_min": v_min,
        "v_max": 1,
        "substations": [] if outputs else [{"node": "a"}],
        "nodes": [{"id": "a"}, {"id": "b", "p_kw": 500}],
        "branches": [{"from": "a", "to": "b", "r_ohm": 0.1, "x_ohm": 0} | (branch or {})],
    }
    header = {"periods": 1, "period_hours": 1, "sites": [{"node": "a", "slots": 2}]}
    scenario = parse_scenario(header | {"network": network} | fleet)
    sources = {name: {"at": "a", "p_kw": p_kw} for name, p_kw in (outputs or {}).items()}
    plan = Plan.model_validate({"periods": [{"served": ["b"], "sources": sources}]})
    assert check(scenario, plan).valid
    return check_ac(scenario, plan)


FAR_END_PU = (1 + math.sqrt(1 - 4 * 0.1 * 0.5)) / 2
SENT_KW = 500 / FAR_END_PU


def test_voltage_loss_and_loading_stand_beside_the_linear_ones():
    result = line(branch={"s_max_kva": 1000})
    (island,) = result.islands
    lowest, loading = island.lowest_voltage_pu, island.highest_loading
    assert result.valid
    assert (lowest.item, lowest.linear, lowest.ac) == (
        "b",
        pytest.approx(0.9**0.5),
        pytest.approx(FAR_END_PU),
    )
    assert (loading.linear, loading.ac) == pytest.approx((0.5, SENT_KW / 1000))
    assert result.loss_kwh == pytest.approx(SENT_KW - 500, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "rule", "item", "value"),
    [
        ({"v_min": 0.948}, "ac-voltage", "b", FAR_END_PU),
        ({"branch": {"s_max_kva": 510}}, "ac-rating", "a-b", SENT_KW),
        ({"outputs": {"G": 500}, "generators": [GENERATOR]}, "ac-source-p", "G", SENT_KW),
        ({"outputs": {"S": 500}, "storage": [STORAGE]}, "ac-energy", "S", 500 - SENT_KW),
        ({"v_min": 0.1, "branch": {"r_ohm": 0.9}}, "ac-power-flow", "a", math.inf),
    ],
)
def test_what_the_lossless_model_misses(options, rule, item, value):
    result = line(**options)
    assert [(v.rule, v.item, v.value) for v in result.violations] == [
        (rule, item, pytest.approx(value, abs=1e-3))
    ]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["valid"] is False


def test_a_source_with_room_takes_the_losses():
    result = line({"G": 500, "S": 0}, generators=[GENERATOR], storage=[STORAGE])
    assert result.valid
    assert [source.ac for source in result.islands[0].source_p_kw] == pytest.approx(
        [500, SENT_KW - 500], abs=1e-3
    )


def test_a_branch_without_impedance_loses_nothing():
    assert line({"G": 500}, generators=[GENERATOR], branch={"r_ohm": 0}).valid


def test_every_island_of_a_real_plan_balances():
    scenario, plan = case("small-04")
    result = check_ac(scenario, plan)
    assert {island.period for island in result.islands} == set(range(1, scenario.periods + 1))
    apart = [island for island in result.islands if island.name != scenario.network.substations[0].node]
    assert any(island.loss_kw > 0.01 for island in apart)
    for island in apart:
        assert sum(p.ac - p.linear for p in island.source_p_kw) == pytest.approx(island.loss_kw, abs=1e-3)
        assert island.highest_voltage_pu.ac == pytest.approx(scenario.network.v_max, abs=1e-6)

"""Figures keep their digits on a feeder of a few watts with tiny weights."""

import pytest

from gridmend.cli.timetables import timetables
from gridmend.core import Plan, parse_scenario
from gridmend.envs.rendering import render_frame
from gridmend.report import plot_map


@pytest.fixture
def storm(tmp_path):
    nodes = [{"id": 1}, {"id": 2, "p_kw": 0.0017, "weight": 0.1}, {"id": 3, "p_kw": 0.0042, "weight": 1e-9}]
    branches = [{"from": 1, "to": node, "r_ohm": 0.1, "x_ohm": 0.1} for node in (2, 3)]
    network = {"base_kv": 0.4, "v_min": 0.9, "v_max": 1.1, "substations": [{"node": 1}]}
    scenario = parse_scenario(
        {
            "periods": 1,
            "period_hours": 1,
            "travel_penalty": 0,
            "network": network | {"nodes": nodes, "branches": branches},
            "damage": [{"branch": "1-3", "repair_periods": 1}],
            "sites": [{"node": 2}],
            "generators": [{"id": "G", "start": 2, "p_max_kw": 0.002, "q_max_kvar": 0.002}],
        }
    )
    scenario.save(tmp_path / "storm.yaml")
    return scenario


def plan_stating(objective):
    period = {"served": ["2"], "sources": {"G": {"at": "2", "p_kw": 0.0012}}}
    return Plan(objective=objective, periods=[period])


def test_run(gridmend, storm):
    _, out, _ = gridmend("run", "storm.yaml", "--policy", "idle")
    assert "objective 0.00017\n" in out and "not served: 0.0042 kWh" in out


@pytest.mark.parametrize(
    ("stated", "warning"), [(1.7e-4, ""), (1.70001e-4, "0.000170001, but earns 0.00017.")]
)
def test_check(gridmend, storm, stated, warning):
    plan_stating(stated).save("plan.json")
    _, out, err = gridmend("check", "storm.yaml", "plan.json")
    assert out == "valid; objective 0.00017\n"
    assert err.removesuffix("unrepaired: 1-3\n").rpartition("objective of ")[2].strip() == warning


def test_text_of_an_episode(storm):
    text = render_frame(storm, plan_stating(0), "ansi")
    assert "0.00170 of 0.00590 kW served" in text and "giving 0.00120 kW" in text
    assert "2 nodes, 0.00170 kW" in text


def test_map(storm):
    texts = [text.get_text() for text in plot_map(storm, plan_stating(0)).axes[0].texts]
    assert "Substation 1, 0.00170 kW" in texts


def test_a_feeder_of_a_few_kw_keeps_whole_numbers(storm):
    document = storm.to_dict()
    document["network"]["nodes"][1]["p_kw"] = 3.2
    assert "3 of 3 kW served" in render_frame(parse_scenario(document), plan_stating(0), "ansi")


def test_timetables(storm):
    (sources,) = timetables(storm, plan_stating(0))
    assert str(list(sources.columns[-1].cells)[-1]) == "0.00120"

"""The replay gives what OpenDSS itself does, for scripts that each stand for a kind of misreading."""

import pytest

from gridmend.core import Plan, parse_scenario
from gridmend.core.importers import import_feeder
from gridmend.core.importers.opendss.reader import compile_script, read_opendss
from gridmend.core.importers.tables.table import Reading
from gridmend.core.physics.opendss.judging import Judge
from support.feeders import FAULTS

pytest.importorskip("opendssdirect")
pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")


@pytest.fixture
def replay(monkeypatch, tmp_path):
    """Replays a period with every load for each set of closed switches, in the script with one change."""
    monkeypatch.setattr("gridmend.core.importers.importing.read_opendss_apart", read_opendss)

    def run(name, *closed, old="", new="", served=None, sources=None, **keys):
        text, script = (FAULTS / "opendss" / f"{name}.dss").read_text(), tmp_path / "feeder.dss"
        assert old in text
        script.write_text(text.replace(old, new) if old else text + new)
        network = import_feeder(script, switches="all").network
        header = {"periods": len(closed), "period_hours": 1, "strict_limits": True}
        scenario = parse_scenario(header | {"network": network.to_dict()} | keys)
        period = {"served": served or [node.id for node in network.nodes], "sources": sources or {}}
        normal = set(scenario.initially_closed)
        plan = Plan(periods=[period | {"closed": sorted(normal ^ set(each.split()))} for each in closed])
        return Judge(scenario, compile_script(script, Reading())).replay(plan.periods)

    return run


def lowest(period):
    return min(each.value for each in period.lowest_voltage_pu.values())


def highest(period):
    return max(each.value for each in period.highest_voltage_pu.values())


@pytest.mark.parametrize("option", ["", "Set NormVminpu=0.8", "Set NormVmaxpu=1.1 EmergVmaxpu=1.15"])
def test_emergency_limits_stop_no_power_flow(replay, option):
    violations, (period,) = replay("emergency-limits", "", new=option)
    assert not violations
    assert lowest(period) == pytest.approx(0.989, abs=1e-3)


@pytest.mark.parametrize(("mode", "pu"), [("time", 1.001), ("event", 1.001), ("off", 0.915)])
def test_regulators_act_unless_control_is_off(replay, mode, pu):
    _, (period,) = replay("control-mode", "", old="=time", new=f"={mode}")
    assert lowest(period) == pytest.approx(pu, abs=1e-3)


@pytest.mark.parametrize(
    ("start", "hours", "is_on"),
    [
        (None, "onsetting=7 offsetting=21", [True, True]),
        ("2027-01-02T06:00", "onsetting=7 offsetting=21", [False, True]),
        ("2027-01-02T20:30", "onsetting=7 offsetting=21", [True, False]),
        ("2027-01-02T05:00", "onsetting=21 offsetting=6", [True, False]),
    ],
)
def test_a_timed_capacitor_follows_the_storms_clock_or_else_the_scripts(replay, start, hours, is_on):
    change = {"old": "onsetting=7 offsetting=21", "new": hours}
    violations, periods = replay(
        "timed-capacitor", "spur", "spur", served=["town"], start_time=start, **change
    )
    assert list(map(highest, periods)) == pytest.approx([1.067 if on else 1.028 for on in is_on], abs=1e-3)
    assert len(violations) == sum(is_on)


@pytest.mark.parametrize(
    ("name", "change", "pu"),
    [
        ("reversible-regulator", "", 0.9945),
        ("reversible-regulator", "Edit RegControl.reg cogen=yes revvreg=110", 0.9945),
        ("hunting-capacitor", "", 1.004),
    ],
)
def test_controls_remember_nothing_of_an_earlier_period(replay, name, change, pu):
    served = ["a", "c"] if "regulator" in name else ["town"]  # or the second would be known as the intact one
    _, (first, second) = replay(name, "main tie", "", new=change, served=served)
    assert first.loss_kw is not None
    assert lowest(second) == pytest.approx(pu, abs=5e-4)


def test_a_control_on_an_open_line_reads_its_own_bus(replay):
    _, (period,) = replay("monitored-line", "main tie", served=["town"])
    assert highest(period) == pytest.approx(1.038, abs=1e-3)


def test_each_winding_is_held_to_its_own_rating(replay):
    violations, (normal, _) = replay("tertiary", "", "main tie")
    assert [(v.rule, v.period, v.item) for v in violations] == [("opendss-rating", 2, "transformer.t#3")]
    assert violations[0].value == pytest.approx(1003 / 367, rel=0.02)
    assert normal.highest_loading.value < 0.3


def test_a_high_leg_delta_is_at_its_nominal_voltages(replay):
    violations, (period,) = replay("high-leg-delta", "")
    assert not violations
    motor = period.lowest_voltage_pu["ab"].value, period.highest_voltage_pu["ab"].value
    assert motor == pytest.approx((1.0017, 1.0113), abs=1e-3)  # as OpenDSS has them, on a base of 240 V


def test_a_source_holds_a_high_leg_delta(replay):
    generator = {"id": "G", "start": "s", "p_max_kw": 50, "q_max_kvar": 50}
    violations, (period,) = replay(
        "high-leg-delta",
        "c-s",
        served=["shop.ab", "shop.a"],
        sources={"G": {"at": "s", "p_kw": 31, "q_kvar": 10}},
        sites=[{"node": "s"}],
        generators=[generator],
    )
    assert not violations
    assert 0.99 < lowest(period) < highest(period) < 1


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("New Circuit.example", "Set DefaultBaseFrequency=50\nNew Circuit.example"),
        ("bus1=source\n", "bus1=source frequency=50 basefreq=50\nSet Frequency=50\n"),
    ],
)
def test_a_microgrid_runs_at_the_scripts_frequency(replay, old, new):
    violations, (island, grid) = replay(
        "emergency-limits",
        "trunk",
        "",
        old=old,
        new=new,
        sources={"G": {"at": "town", "p_kw": 900, "q_kvar": 300}},
        sites=[{"node": "town"}],
        generators=[{"id": "G", "start": "town", "p_max_kw": 950, "q_max_kvar": 350}],
    )
    assert not violations
    assert (lowest(island), lowest(grid)) == pytest.approx((0.975, 1), abs=1e-3)


def test_a_period_in_which_nothing_is_energised_passes(tmp_path, monkeypatch):
    monkeypatch.setattr("gridmend.core.importers.importing.read_opendss_apart", read_opendss)
    for name in ("emergency-limits", "control-mode", "high-leg-delta", "three-wire-delta", "high-bus-bar"):
        script = FAULTS / "opendss" / f"{name}.dss"
        storm = {"periods": 1, "period_hours": 1, "isolation": "sections"}
        storm |= {"damage": [{"branch": "trunk", "repair_periods": 1}]}
        scenario = parse_scenario(storm | {"network": import_feeder(script).network.to_dict()})
        violations, (period,) = Judge(scenario, compile_script(script, Reading())).replay(
            Plan(periods=[{}]).periods
        )
        assert not violations
        assert period.loss_kw == pytest.approx(0, abs=1e-6)


def test_a_loads_own_voltage_limit_holds(replay):
    violations, _ = replay("emergency-limits", "", new="Edit Load.town vminnorm=0.995")
    assert [(v.rule, v.item, v.limit) for v in violations] == [("opendss-voltage", "town", 0.995)]

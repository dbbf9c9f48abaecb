"""Voltage support, and the advice on a feeder that cannot serve its load."""

import math
import re

import pytest

from gridmend.core import InputError
from gridmend.core.importers import import_feeder
from gridmend.core.importers.reduction.adequacy import assess
from support.feeders import DATA, edited, noted

REGULATED = """
mpc.baseMVA = 1;
mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1 1
           2 1 0.1 0 0 0 1 1 0 11 1 1.05 0.95
           3 1 0 0 0 0 1 1 0 11 1 1.05 0.95
           4 1 1 0 0 0 1 1 0 11 1 1.05 0.95];
mpc.gen = [1 0 0 0 0 1 0 1];
mpc.branch = [1 2 0.03 0 0 0 0 0 0 0 1; 2 3 0 0 0 0 0 0 1/1.04 0 1; 3 4 0.04 0 0 0 0 0 0 0 1];
"""


def test_a_feeder_that_depends_on_its_regulator_serves_its_load(tmp_path):
    (tmp_path / "case.m").write_text(REGULATED)
    assert not import_feeder(tmp_path / "case.m", voltage_support=False).intact.serves_load
    imported = import_feeder(tmp_path / "case.m")
    assert imported.intact.serves_load
    assert noted(imported, "raise the voltage by") == ("branch 2 +4.0%",)
    real = [1, 0.96446, 1.00304, 0.96144]  # by hand, from V = V0 - r P / V along the line
    voltages = list(assess(imported.network)[1].values())
    assert voltages == pytest.approx(real, abs=1e-3)
    assert [branch.r_ohm for branch in imported.network.branches] == [0.03 * 121, 0, 0.04 * 121]


@pytest.mark.parametrize(("kvar", "left"), [(100, [60, 300, 30.25]), (400 + 90.25 / 2, [30, 0, 15.125])])
def test_a_capacitor_serves_the_nearest_loads_first(tmp_path, kvar, left):
    imported = import_feeder(edited(tmp_path, "tiny.m", end=f"mpc.bus(3, BS) = {kvar / 1000};"))
    assert [node.q_kvar for node in imported.network.nodes[1:]] == pytest.approx(left)


@pytest.mark.parametrize("trouble", [{"v_min": 0.99, "voltage": 1.0}, {"rating_scale": 0.5}])
def test_each_piece_of_advice_works(trouble):
    intact = import_feeder(DATA / "tiny.m", **trouble).intact
    mends = re.findall(r"--([a-z-]+) ([\d.]+\d)", " ".join(intact.advice))
    assert not intact.serves_load
    assert len(mends) >= 2
    for option, value in mends:
        key = option.replace("-", "_")
        scale = trouble.get(key, 1) if key.endswith("scale") else 1
        assert import_feeder(DATA / "tiny.m", **trouble | {key: scale * float(value)}).intact.serves_load


def test_a_load_without_a_closed_path_is_reported(tmp_path):
    intact = import_feeder(edited(tmp_path, "tiny.m", end="mpc.branch(3, BR_STATUS) = 0;")).intact
    assert (intact.serves_load, intact.unfed) == (False, ("4",))


def test_another_base_keeps_voltages_and_losses():
    own, other = (import_feeder(DATA / "tiny.m", base_kv=kv, rating_scale=math.inf) for kv in (None, 22))
    assert (other.network.branches[0].r_ohm, other.network.branches[0].s_max_kva) == (2, None)
    assert other.intact.ac_loss_kw == pytest.approx(own.intact.ac_loss_kw)


@pytest.mark.parametrize("options", [{"load_scale": -1}, {"v_min": math.nan}, {"encoding": "klingon"}])
def test_bad_options(options):
    with pytest.raises(InputError, match=str(*options.values())):
        import_feeder(DATA / "tiny.m", **options)


def test_a_current_that_only_the_ac_power_flow_overloads_is_reported(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,p_kw,substation\na,0,yes\nb,3300,no\n")
    (tmp_path / "branches.csv").write_text("from,to,r_ohm,x_ohm,i_max_a\na,b,9,0,100\n")
    (advice,) = import_feeder(tmp_path, base_kv=20, v_min=0.9).intact.advice
    # By hand: V (1 - V) = 3.3 * 9 / 400 gives 0.91923 pu, so 3,300 kW take 103.6 A.
    assert "Overloaded under AC power flow, by up to 3.6%: a-b" in advice
    assert not import_feeder(tmp_path, base_kv=20, v_min=0.9, rating_scale=1.037).intact.advice

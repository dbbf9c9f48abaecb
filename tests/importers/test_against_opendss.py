"""Random small scripts: the import and the replay agree with OpenDSS itself, or the import refuses by name.

GRIDMEND_RANDOM_NETWORKS=500 widens the comparison, and `pytest -s` prints its counts.
"""

import math
import os
import re
from collections import Counter, defaultdict

import numpy as np
import pytest

from gridmend.core import InputError, Plan, parse_scenario
from gridmend.core.importers import import_feeder
from gridmend.core.importers.opendss.reader import compile_script
from gridmend.core.importers.tables.table import Reading
from gridmend.core.physics.opendss.judging import Judge
from support.random_dss import RandomScript

opendss = pytest.importorskip("opendssdirect")
pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")

NETWORKS = int(os.environ.get("GRIDMEND_RANDOM_NETWORKS", 30))
REFUSALS = "autotrans elements|grows by a GrowthShape|lies in series"
MARGIN = 5e-4  # so near a limit, two solutions of one circuit may fall on either side of it


class Original:
    """The script as it is written, in an engine of its own."""

    def __init__(self, script, path, change=""):
        opendss.Basic.AllowChangeDir(False)
        self.script, self.dss = script, opendss.NewContext()
        self.dss(f'redirect "{path}"\n{change}\nset maxiterations=100 maxcontroliter=100')
        for bus in script.cut_off:  # or a delta load there floats, and OpenDSS finds no solution at all
            self.dss(f"new reactor.leak_{bus} bus1={bus} r=1e7 x=0")
        for kind in ("fuse", "relay", "recloser"):  # protection is not studied
            self.dss(f"batchedit {kind}..* enabled=no")
        self.solve()
        self.dss("set tolerance=1e-6")

    def solve(self):
        try:
            self.dss("solve")
        except self.dss.DSSException as error:
            assert "Max Control Iterations" in str(error)
        return self.dss.Solution.Converged()

    def switch(self):
        dss, line = self.dss, f"line.{self.script.opened}"
        dss(f"batchedit swtcontrol..* enabled=no\nopen {line} 1\nopen {line} 2")
        if self.script.closes_tie:
            dss("enable line.tie\nclose line.tie 1\nclose line.tie 2")
        dss("_solvedirect")

    def each(self, kind):
        return (element for element in kind if self.dss.CktElement.Enabled())

    def bus(self):
        return self.dss.CktElement.BusNames()[0].partition(".")[0]

    def voltages_pu(self):
        """By bus, those across each load, on its own rated voltage."""
        dss, found = self.dss, defaultdict(list)
        for load in self.each(dss.Loads):
            volts, phases = np.array(dss.CktElement.Voltages()).view(complex), load.Phases()
            across = (volts - np.roll(volts, -1) if load.IsDelta() else volts - volts[-1])[:phases]
            rated_v = 1000 * load.kV() / (1 if load.IsDelta() or phases == 1 else math.sqrt(3))
            found[self.bus()] += list(abs(across) / rated_v)
        return found

    def loadings(self):
        """By element with a rating, its most loaded phase."""
        dss, found = self.dss, {}
        for line in self.each(dss.Lines):
            if amps := self.script.amps.get(line.Name()):
                found[f"line.{line.Name()}"] = (
                    max(dss.CktElement.CurrentsMagAng()[::2][: line.Phases()]) / amps
                )
        for unit in dss.Transformers:
            phases, shares = dss.CktElement.NumPhases(), []
            currents = np.reshape(dss.CktElement.CurrentsMagAng()[::2], (unit.NumWindings(), -1))
            unit.Wdg(1)
            first_amps_per_kva = dss.CktElement.NormalAmps() * unit.kV() / unit.kVA()
            for number, amps in enumerate(currents, 1):
                unit.Wdg(number)
                shares.append(max(amps[:phases]) / (first_amps_per_kva * unit.kVA() / unit.kV()))
            found[f"transformer.{unit.Name()}"] = max(shares)
        return found

    def drawn_kw(self):
        """What the loads of each bus draw."""
        dss, found = self.dss, defaultdict(float)
        assert self.solve()
        for _ in self.each(dss.Loads):
            found[self.bus()] += sum(dss.CktElement.Powers()[::2])
        return found


def assert_same_verdict(original, violations, period):
    assert original.solve() == (period.loss_kw is not None)
    voltages, loadings, settings = original.voltages_pu(), original.loadings(), original.dss.Settings
    found = defaultdict(set)
    for each in (each for each in violations if each.period == period.period):
        element = re.search(r"phase of (\S+) carries", each.message)
        found[each.rule].add(element[1] if element else each.item.partition(".")[0])
    assert found["opendss-dead-load"] == {bus for bus, pu in voltages.items() if min(pu) < 0.6}
    live = {bus: alive for bus, pu in voltages.items() if (alive := [each for each in pu if each >= 0.6])}
    excess = {
        "opendss-voltage": {
            bus: max(settings.NormVminpu() - min(pu), max(pu) - settings.NormVmaxpu())
            for bus, pu in live.items()
        },
        "opendss-rating": {name: loading - 1 for name, loading in loadings.items()},
    }
    for rule, by in excess.items():
        assert {x for x in by if by[x] > MARGIN} <= found[rule] <= {x for x in by if by[x] > -MARGIN}, rule
    if live:
        lowest = min(each.value for each in period.lowest_voltage_pu.values())
        assert lowest == pytest.approx(min(map(min, live.values())), abs=MARGIN)
    assert period.highest_loading.value == pytest.approx(max(loadings.values()), rel=2e-3, abs=2e-3)
    return any(found.values())


def compare(script, path):
    """Returns whether each of the two states breaks a limit."""
    imported = import_feeder(path, switches=["tie", script.opened])
    network, original = imported.network, Original(script, path)
    for branch in (branch for branch in network.branches if branch.id in script.amps):
        amps = script.amps[branch.id]
        stated_kva = amps and pytest.approx(len(branch.phases) * amps * script.kv / math.sqrt(3))
        assert branch.s_max_kva == stated_kva, branch.id

    scenario = parse_scenario(
        {"periods": 2, "period_hours": 1, "strict_limits": True, "network": network.to_dict()}
    )
    normal, served = set(scenario.initially_closed), [node.id for node in network.nodes]
    switched = normal - {script.opened} | ({"tie"} if script.closes_tie else set())
    plan = Plan(periods=[{"closed": sorted(closed), "served": served} for closed in (normal, switched)])
    violations, periods = Judge(scenario, compile_script(path, Reading())).replay(plan.periods)
    breaks = [assert_same_verdict(original, violations, periods[0])]
    original.switch()
    breaks.append(assert_same_verdict(original, violations, periods[1]))

    fed_kw = defaultdict(float)
    for node in (node for node in network.nodes if node.id not in imported.intact.unfed):
        fed_kw[node.id.partition(".")[0]] += node.p_kw
    drawn_kw = Original(
        script, path, "batchedit load..* model=1 vminpu=0.55 vmaxpu=2\nbatchedit line..* length=0.01"
    ).drawn_kw()
    assert fed_kw == pytest.approx({bus: drawn_kw.get(bus, 0) for bus in fed_kw}, rel=1e-3, abs=1e-3)
    assert sum(fed_kw.values()) == pytest.approx(sum(drawn_kw.values()), rel=1e-3, abs=1e-3)
    return breaks


def test_random_scripts_agree_with_opendss_or_are_refused_by_name(tmp_path, opendss_in_process):
    counts, wrong = Counter(), {}
    for seed in range(NETWORKS):
        script, path = RandomScript(seed), tmp_path / f"{seed}.dss"
        path.write_text("\n".join(script.lines))
        try:
            counts["states that break a limit"] += sum(compare(script, path))
            counts["agree"] += 1
        except InputError as error:
            if cause := re.search(REFUSALS, str(error)):
                counts[f"refused: {cause[0]}"] += 1
            else:
                wrong[path] = error
        except AssertionError as error:
            wrong[path] = error
    print(dict(counts))
    assert not wrong, "\n".join(f"{path}: {str(error)[:300]!r}" for path, error in wrong.items())
    assert counts["agree"] > 0.9 * NETWORKS
    assert 0.2 < counts["states that break a limit"] / (2 * counts["agree"]) < 0.9

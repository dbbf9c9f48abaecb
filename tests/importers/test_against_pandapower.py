"""Imported random nets under the AC check, against pandapower's own power flow of the originals.

GRIDMEND_RANDOM_NETS sets how many are tried. Run with -s for the counts.
"""

import copy
import math
import os
import random
import re
from collections import Counter

import networkx as nx
import pytest

from gridmend.core import InputError, Scenario
from gridmend.core.checking.powerflow import power_flow
from gridmend.core.importers import import_feeder
from gridmend.core.importers.feeder import Feeder
from gridmend.core.importers.pandapower.reader import read_pandapower
from gridmend.core.importers.reduction.reducing import name_links
from gridmend.core.losses.ac_flow import island_flows
from gridmend.core.model.plan import Period
from gridmend.core.physics.ac.checking import AcCheck

pp = pytest.importorskip("pandapower")
from support.random_nets import random_net  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore")
NETS = int(os.environ.get("GRIDMEND_RANDOM_NETS", "12"))
# Values must agree this closely, and verdicts are compared wherever pandapower is further from the limit.
BAND_PU, BAND_LOADING = 0.001, 0.01
# A branch that stands for several elements or limits may count as overloaded this much too soon.
BAND_MERGED = 0.15

KINDS = {"line": "l", "trafo": "t", "trafo3w": "t3", "impedance": ""}
REFUSALS = r"svc \d+ is in service|impedance \d+ differs|are in parallel|no branch can open is closed by"


def elements_by_branch(net):
    """The table and index of each element that a branch stands for."""
    feeder = read_pandapower(net, Feeder("net"))
    name_links(feeder)
    return {x.id: [(name.split()[0], int(name.split()[1])) for name in x.elements] for x in feeder.links}


def switches_of(net, table, index):
    if table == "switch":
        return [index]
    return list(net.switch.index[(net.switch.et == KINDS[table]) & (net.switch.element == index)])


def solved(net, elements, closed):
    """The net with its generation off, and the branches in `closed` closed and no others."""
    net = copy.deepcopy(net)
    net.sgen["in_service"] = net.storage["in_service"] = False
    for branch, (table, index) in ((name, each) for name in elements for each in elements[name]):
        switches = switches_of(net, table, index)
        if branch in closed or net.switch.closed[switches].all():
            net.switch.loc[switches, "closed"] = branch in closed
            if table != "switch":  # a plan opens a line at both ends
                net[table].loc[index, "in_service"] = branch in closed
    pp.runpp(net, numba=False, calculate_voltage_angles=False)
    return net


def their_loading(net, elements):
    """The highest share of a limit. pandapower has none for an impedance, or for a coupler without one."""
    shares = []
    for table, index in [*elements, *(("switch", s) for each in elements for s in switches_of(net, *each))]:
        if table != "impedance":
            limit = net[table].get("max_loading_percent", {}).get(index, 100)
            shares.append(net[f"res_{table}"].loading_percent[index] / (limit if limit > 0 else 100))
    return max((share for share in shares if share > 0), default=None)


def is_merged(net, elements):
    """Whether the branch holds elements in parallel, or limits on both power and current."""
    by_power = net.user_pf_options.get("trafo_loading") == "power" and elements[0][0] == "trafo"
    return len(elements) > 1 or (by_power and net.switch.in_ka[switches_of(net, *elements[0])].any())


def our_flow(scenario, period):
    """Voltages by node, and what its rating limits by branch."""
    voltage_pu, branch_kva = {}, {}
    for _, flow in island_flows(scenario, 1, period, power_flow(scenario, 1, period), {}):
        voltage_pu |= flow.voltage_pu
        branch_kva |= flow.branch_kva
    return voltage_pu, branch_kva


def states(network, rng):
    """The closed branches: normally, and with each tie closed and another switch of its loop open."""
    normal = {branch.id for branch in network.branches if not branch.normally_open}
    yield normal
    graph = nx.Graph([("grid", each.node) for each in network.substations])
    graph.add_nodes_from(node.id for node in network.nodes)
    graph.add_edges_from((b.from_node, b.to_node, {"branch": b}) for b in network.branches if b.id in normal)
    for tie in (branch for branch in network.branches if branch.normally_open):
        if not nx.has_path(graph, tie.from_node, tie.to_node):
            yield normal | {tie.id}
            continue
        path = nx.utils.pairwise(nx.shortest_path(graph, tie.from_node, tie.to_node))
        if loop := [b.id for ends in path if (b := graph.edges[ends].get("branch")) and b.switch]:
            yield normal - {rng.choice(loop)} | {tie.id}


def compare_load(net, network, our_pu):
    live = net.res_bus.vm_pu.dropna().index
    assert {name for name in our_pu if "star" not in name} == set(map(str, live))
    tables = (table for table in ("load", "motor", "ward", "asymmetric_load") if len(net[table]))
    their_kw = 1000 * sum(net[f"res_{table}"].p_mw[net[table].bus.isin(live)].sum() for table in tables)
    assert sum(node.p_kw for node in network.nodes if node.id in our_pu) == pytest.approx(their_kw)


def compare_voltages(net, network, our_pu, violations, counts):
    held = {each.node: each.voltage for each in network.substations}
    stated = net.bus.min_vm_pu.min(), net.bus.max_vm_pu.max()
    assert (network.v_min, network.v_max) == (min(stated[0], *held.values()), max(stated[1], *held.values()))
    for name, pu in (
        (str(bus), pu) for bus, pu in net.res_bus.vm_pu.dropna().items() if str(bus) not in held
    ):
        assert our_pu[name] == pytest.approx(pu, abs=BAND_PU), name
        room_pu = min(pu - network.v_min, network.v_max - pu)
        assert abs(room_pu) <= BAND_PU or (room_pu < 0) == (("ac-voltage", name) in violations)
        counts["voltages " + ("near a limit" if abs(room_pu) <= BAND_PU else f"within: {room_pu > 0}")] += 1


def compare_loadings(net, network, elements, our_kva, violations, counts):
    ratings = {branch.id: branch.s_max_kva or math.inf for branch in network.branches}
    for name in our_kva:
        if (share := their_loading(net, elements[name])) is None:
            continue
        windings = [other for other in our_kva if elements[other] == elements[name]]  # three, for a star
        band = BAND_MERGED if is_merged(net, elements[name]) else BAND_LOADING
        assert max(our_kva[w] / ratings[w] for w in windings) == pytest.approx(share, abs=band, rel=band), (
            name
        )
        is_near = 1 - band <= share <= 1 + BAND_LOADING
        assert is_near or (share > 1) == any(("ac-rating", each) in violations for each in windings), name
        counts["loadings " + ("near a limit" if is_near else f"within: {share < 1}")] += 1


def try_net(seed, counts):
    original = random_net(seed)
    try:
        network = import_feeder(original).network
    except InputError as error:
        cause = re.search(REFUSALS, str(error))
        assert cause, error
        counts["nets refused: " + re.sub(r" \d+", "", cause[0])] += 1
        return
    elements = elements_by_branch(original)
    scenario = Scenario(periods=1, period_hours=1, network=network, strict_limits=True)
    for closed in states(network, random.Random(seed)):
        net = solved(original, elements, closed)
        period = Period(closed=tuple(sorted(closed)), served=tuple(node.id for node in network.nodes))
        violations = {(each.rule, each.item) for each in AcCheck(scenario).violations([period])}
        our_pu, our_kva = our_flow(scenario, period)
        compare_load(net, network, our_pu)
        compare_voltages(net, network, our_pu, violations, counts)
        compare_loadings(net, network, elements, our_kva, violations, counts)
        counts["states that agree"] += 1
    counts["nets that agree"] += 1


def test_random_nets_agree_with_pandapower():
    counts = Counter()
    for seed in range(NETS):
        try:
            try_net(seed, counts)
        except AssertionError as error:
            error.add_note(f"in random_net({seed})")
            raise
    print(*(f"{count:6} {what}" for what, count in sorted(counts.items())), sep="\n")
    assert counts["nets that agree"] > 0.8 * NETS

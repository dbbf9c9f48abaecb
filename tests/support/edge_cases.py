"""Scenarios at the edges of the model, each with an optimum that can be checked by hand.

All are variations on one feeder, in which each period of each load is worth a different digit:

    substation 1 --- 2 (1,000 kW) --- 3 (100 kW) --- 4 (10 kW)

There are four periods. Every journey takes one period and costs 1, and every repair takes one, so
a crew that sets out at once lets its first branch close in period 3.
"""

import itertools

from gridmend.core import parse_scenario


def line(a, b, **more):
    return {"id": f"{a}-{b}", "from": str(a), "to": str(b), "r_ohm": 0.1, "x_ohm": 0.1, **more}


def tie(a, b, **more):
    return line(a, b, switch=True, normally_open=True, **more)


def feeder(faults, *, periods=4, crews=1, capacity=9, generator_kw=None, extra=(), **network):
    """The feeder above. A generator starts at node 2 and may move to node 4."""
    loads = {"1": 0, "2": 1000, "3": 100, "4": 10}
    places = ["D", *faults]
    crew_travel = {}
    for a, b in itertools.combinations(places, 2):
        crew_travel.setdefault(a, {})[b] = 1
    return {
        "format": 1,
        "name": "edge",
        "periods": periods,
        "period_hours": 1,
        "travel_penalty": 1,
        "network": {
            "base_kv": 12.66,
            "v_min": 0.95,
            "v_max": 1.05,
            "substations": [{"node": "1", "voltage": 1}],
            "nodes": [{"id": n, "p_kw": p, "q_kvar": p / 10} for n, p in loads.items()],
            "branches": [line(1, 2), line(2, 3), line(3, 4), *extra],
            **network,
        },
        "damage": [{"branch": b, "repair_periods": 1, "resources": 2} for b in faults],
        "depots": ["D"],
        "crews": [{"id": f"RC{k + 1}", "depot": "D", "capacity": capacity} for k in range(crews)],
        "sites": [{"node": "2", "slots": 1}, {"node": "4", "slots": 1}],
        "generators": [generator("MEG", "2", generator_kw)] if generator_kw else [],
        "storage": [],
        "travel": {"crews": crew_travel, "sources": {"2": {"4": 1}}},
    }


_TWO_SUBSTATIONS = {
    "substations": [{"node": "1", "voltage": 1}, {"node": "4", "voltage": 1.02}],
    "branches": [line(1, 2), line(2, 3, switch=True), tie(3, 4, s_max_kva=500)],
}
_TWIN = tie(1, 2, id="twin", s_max_kva=1050)


def _on_phases(*phases):
    loads = zip("234", (1000, 100, 10), phases, strict=True)
    return [{"id": "1"}, *({"id": n, "p_kw": p, "q_kvar": p / 10, "phases": own} for n, p, own in loads)]


def _with_weak_first(a, b):
    return [line(a, b, id="1-2", r_ohm=8, boost_pu=0.01), line(2, 3), line(3, 4)]


_ON_A = {"crews": 0, "extra": [tie(1, 4, phases="a")]}


def generator(name, start, p_max_kw, **keys):
    return {"id": name, "start": start, "p_max_kw": p_max_kw, "q_max_kvar": 50, **keys}


def event(faults, *, damage=(), crew=(), fixed=(), **keys):
    """The feeder with more keys for each fault and for its one crew, and with fixed generators."""
    document = feeder(faults, **keys) | {"format": 2}
    for item, more in (
        *zip(document["damage"], damage, strict=False),
        *zip(document["crews"], [crew], strict=False),
    ):
        item.update(more)
    document["generators"] += [unit | {"fixed": True} for unit in fixed]
    return document


_SOLAR = generator("PV", "3", 105, grid_forming=False)
_RELIEF = {
    "sites": [{"node": "4", "slots": 1}],
    "generators": [generator("MEG1", "4", 120, fuel_kwh=110), generator("MEG2", "D", 120)],
    "travel": {"sources": {"D": {"4": 1}}},
}
_BY_SWITCHES = {"isolation": "switches"}
_BY_SECTIONS = {"format": 3, "isolation": "sections"}
_ROOF = generator("roof", "3", 105, controllable=False)
_BATTERY = {
    "id": "BESS",
    "start": "4",
    "fixed": True,
    "charge_max_kw": 120,
    "discharge_max_kw": 120,
    "q_max_kvar": 50,
    "soc_min_kwh": 0,
    "soc_max_kwh": 200,
    "soc_initial_kwh": 10,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
}


def _microgrid(*fixed, **keys):
    """Nodes 3 and 4 depend on those generators throughout."""
    return event(["2-3"], crews=0, fixed=fixed) | {"format": 3, **keys}


def _valued(document, value_of_node_4):
    document["network"]["nodes"][3]["value"] = value_of_node_4
    return document


def _beyond_a_lateral(*standby):
    """Solar on phase a at node 3, and grid-forming sources that can give nothing. 3-4 carries b alone."""
    fixed = [_SOLAR, *(generator(f"G{node}", node, 0, q_max_kvar=0) for node in standby)]
    branches = [line(1, 2), line(2, 3), line(3, 4, phases="b")]
    return event(["1-2"], crews=0, fixed=fixed, nodes=_on_phases("a", "a", "b"), branches=branches)


# name: (document, optimum)
_CASES = {
    # Everything is served throughout.
    "no damage": (feeder([], generator_kw=120), 4 * 1110),
    # The generator drives to node 4 and carries nodes 3 and 4 from period 2.
    "no crews": (feeder(["2-3"], crews=0, generator_kw=120), 4 * 1000 + 3 * 110 - 1),
    "no sources": (feeder(["2-3"]), 4 * 1000 + 2 * 110 - 1),
    "no fleet": (feeder(["2-3"], crews=0), 4 * 1000),
    # No branch leads to node 4.
    "unreachable load": (
        feeder(["2-3"], branches=[line(1, 2), line(2, 3)]),
        4 * 1000 + 2 * 100 - 1,
    ),
    # There is time for both repairs, but resources for one.
    "too few resources": (feeder(["1-2", "2-3"], periods=6, capacity=3), 4 * 1000 - 1),
    # The tie is the only repair that can finish in time.
    "damaged tie": (
        feeder(["2-3", "2-4"], extra=[tie(2, 4)])
        | {
            "damage": [
                {"branch": "2-3", "repair_periods": 3, "resources": 2},
                {"branch": "2-4", "repair_periods": 1, "resources": 2},
            ]
        },
        4 * 1000 + 2 * 110 - 1,
    ),
    # The twin carries nodes 2 and 4 until 1-2 is repaired and takes over with node 3.
    "parallel branches": (feeder(["1-2"], extra=[_TWIN]), 2 * 1010 + 2 * 1110 - 1),
    # Node 4's substation carries node 3, but its tie is too small for node 2.
    "two substations": (feeder(["1-2"], **_TWO_SUBSTATIONS), 4 * 110 + 2 * 1000 - 1),
    # No journey or repair can pay off. The generator carries nodes 3 and 4 from where it is.
    "one period": (feeder(["1-2"], periods=1, generator_kw=120), 110),
    # Of the three loads, the tie carries the phase of node 3 alone.
    "single-phase tie": (feeder(["1-2"], nodes=_on_phases("abc", "a", "b"), **_ON_A), 4 * 100),
    # The generator cannot carry node 3 on phase b while the tie feeds the others on phase a.
    "source behind a single-phase tie": (
        feeder(["1-2"], nodes=_on_phases("a", "b", "a"), generator_kw=120, **_ON_A),
        4 * 1010,
    ),
    # Squared voltage may fall by 0.0975. All load takes 0.111, and the regulator gives back 0.02.
    "regulator": (feeder([], branches=_with_weak_first(1, 2)), 4 * 1110),
    "back-fed regulator": (feeder([], branches=_with_weak_first(2, 1)), 4 * 110),
    # The crew repairs 1-2 in period 2, and has nothing to do until period 6.
    "crew waits": (event(["1-2", "2-3"], periods=7, damage=[{}, {"available_from": 6}]), 5 * 1000 + 110 - 2),
    # Periods 2 and 3 at 2-3, period 5 at 1-2 and period 7 back at 2-3. In one stay, the best is 2,999.
    "interrupted repair": (
        event(["1-2", "2-3"], periods=8, damage=[{"available_from": 5}, {"repair_periods": 3}]),
        3 * 1000 + 110 - 3,
    ),
    # The crew sets out in period 2, and its shift ends with its first repair.
    "short shift": (
        event(["1-2", "2-3"], periods=7, crew={"available_from": 2, "available_until": 3}),
        4 * 1000 - 1,
    ),
    "crew off duty": (event(["2-3"], crew={"available_until": 0}), 4 * 1000),
    "outage": (event([]) | {"outages": [{"branch": "1-2", "until": 3}]}, 1110),
    # The generator at node 4 carries that node. From period 2 the mobile one stands beside it.
    "fixed source at a site": (
        event(["2-3"], crews=0, generator_kw=60, fixed=[generator("G", "4", 60)]),
        4 * 1000 + 10 + 3 * 110 - 1,
    ),
    # Node 3 cannot be picked up before the dip in period 2, as it would have to be dropped.
    "passing cloud": (
        event(["2-3"], crews=0, fixed=[generator("G", "4", 120, availability=[1, 0.5, 1, 1])]),
        4 * 1000 + 2 * 10 + 2 * 110,
    ),
    "small tank": (
        event(["2-3"], crews=0, fixed=[generator("G", "4", 120, fuel_kwh=150)]),
        4 * 1000 + 3 * 10 + 110,
    ),
    # MEG1 is empty after period 1 and gives up the only slot. The yard is cheaper than staying on the road.
    "back to the yard": (event(["2-3"], crews=0) | _RELIEF, 4 * 1110 - 2),
    # The crew drives in period 1 and works in periods 2 and 5. Its rest costs no travel.
    "repair over two shifts": (
        event(["2-3"], periods=7, damage=[{"repair_periods": 2}], crew={"shifts": [[1, 2], [5, 6]]}),
        7 * 1000 + 2 * 110 - 1,
    ),
    "rest on the road": (event(["2-3"], periods=6, crew={"shifts": [[2, 2], [5, 5]]}), 6 * 1000 + 110 - 1),
    "crew that restocks": (feeder(["1-2", "2-3"], periods=6, capacity=None), 4 * 1000 + 2 * 110 - 2),
    # Before its delivery the generator has fuel for node 4 alone.
    "delivery": (
        event(
            ["2-3"],
            crews=0,
            fixed=[generator("G", "4", 120, fuel_kwh=20, refuelling=[{"period": 3, "kwh": 400}])],
        ),
        4 * 1000 + 2 * 10 + 2 * 110,
    ),
    # Node 4 is worth more than node 3 from period 3, and the generator cannot carry both.
    "rising value": (_valued(_microgrid(generator("G", "4", 105)), [0, 0, 300, 300]), 4 * 1000 + 600),
    "rising value, in turn": (
        _valued(_microgrid(generator("G", "4", 105), shedding_cost=0.5), [0, 0, 300, 300]),
        4 * 1000 + 2 * 100 - 50 + 600,
    ),
    # Unlike in "passing cloud", node 3 is served before the dip, and dropped for it.
    "dropped for a cloud": (
        _microgrid(generator("G", "4", 120, availability=[1, 0.5, 1, 1]), shedding_cost=0.25),
        4 * 1000 + 10 + 3 * 110 - 25,
    ),
    "solar alone": (event(["2-3"], crews=0, fixed=[_SOLAR]), 4 * 1000),
    # A generator of 6 kW drives to node 4, and gives the solar a grid to follow from period 2.
    "solar with a small generator": (
        event(["2-3"], crews=0, generator_kw=6, fixed=[_SOLAR]),
        4 * 1000 + 3 * 110 - 1,
    ),
    "solar with no grid on its phase": (_beyond_a_lateral("4"), 0),
    "solar with a choice of grids": (_beyond_a_lateral("4", "2"), 4 * 100),
    # Node 3 is dark with the fault beyond it, until the repair.
    "dead section": (
        event(["3-4"], branches=[line(1, 2), line(2, 3, switch=True), line(3, 4)]) | _BY_SWITCHES,
        4 * 1000 + 2 * 110 - 1,
    ),
    # The substation and the generator stand in the dead section. The generator leaves it for node 4.
    "supplies in a dead section": (
        event(["2-3"], generator_kw=120, branches=[line(1, 2), line(2, 3), line(3, 4, switch=True)])
        | _BY_SWITCHES,
        10 + 2 * 1110 - 2,
    ),
    # 1-2 cannot carry every load. The tie could help only if the repaired line were a switch.
    "repaired line is no switch": (
        event(["2-3"], branches=[line(1, 2, s_max_kva=1050), line(2, 3), line(3, 4), tie(1, 4)])
        | _BY_SECTIONS,
        2 * 1010 - 1,
    ),
    # Closing 2-3 would join the substation to the fault on 3-4, so every load waits for both repairs.
    "faults with no switch between": (event(["2-3", "3-4"], periods=6) | _BY_SECTIONS, 2 * 1110 - 2),
    # The twin can never close, so nodes 3 and 4 stay dead.
    "fault on a loop without a switch": (
        event(["twin"], branches=[line(1, 2), line(2, 3, switch=True), line(3, 4), line(3, 4, id="twin")])
        | _BY_SECTIONS,
        4 * 1000,
    ),
    "fault between substations": (
        event(["2-3"], substations=_TWO_SUBSTATIONS["substations"]) | _BY_SECTIONS,
        0,
    ),
    "empty tank": (_microgrid(_SOLAR, generator("G", "4", 120, fuel_kwh=0), reserve=1), 4 * 1000),
    # The generator must be able to carry the whole microgrid, so the solar adds nothing.
    "full reserve": (_microgrid(_SOLAR, generator("G", "4", 55), reserve=1), 4 * 1010),
    # It backs half of node 3's 100 kW. With node 4 it would give 5 kW, and back 52.5 kW.
    "half a reserve": (_microgrid(_SOLAR, generator("G", "4", 55), reserve=0.5), 4 * 1100),
    # The tank could carry node 3 for one period, and stays full while the solar does.
    "reserve burns no fuel": (
        _microgrid(_SOLAR, generator("G", "4", 120, fuel_kwh=100), reserve=1),
        4 * 1100,
    ),
    # The battery can back 10 kW of load in period 1. Its charging needs no reserve, as it can stop.
    "reserve from a charging battery": (
        _microgrid(_SOLAR | {"p_max_kw": 150}, storage=[_BATTERY], reserve=1),
        4 * 1000 + 10 + 3 * 110,
    ),
    "rooftop solar": (_microgrid(_ROOF, generator("G", "4", 55)), 4 * 1010),
    # The generator leaves node 2 in period 3.
    "late generator": (
        _microgrid(generators=[generator("MEG", "2", 120, available_from=3)]),
        4 * 1000 + 110 - 1,
    ),
    "late grid to follow": (_microgrid(_SOLAR, generator("G", "4", 6, available_from=3)), 4 * 1000 + 2 * 110),
    "outage without end": (
        event([]) | {"format": 3, "outages": [{"branch": "2-3", "until": "never"}]},
        4 * 1000,
    ),
}

EDGE_CASES = list(_CASES)


def edge_case(name):
    """The scenario and its optimum."""
    document, optimum = _CASES[name]
    return parse_scenario(document), optimum

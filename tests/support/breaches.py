"""One valid plan, and for each equation a change that breaks it and no other rule.

    substation 1 --- 2 -x- 3 --- 4 -s- 5 -x- 6 substation        x: a fault, s: a switch
                     `--- tie ---'

The generator and the battery stand at nodes 3 and 4. The crew repairs 2-3 in period 2.
"""

import copy
from functools import partial

from gridmend.core import Plan, Violation, parse_scenario
from gridmend.core.model.scenario import NEVER
from support.edge_cases import line, tie


def scenario_document():
    loads = {"1": (0, 0), "2": (100, 20), "3": (40, 10), "4": (30, 10), "5": (20, 0), "6": (0, 0)}
    branches = [line(1, 2), line(2, 3), line(3, 4), line(4, 5, switch=True), tie(5, 6), tie(2, 4)]
    battery = {"charge_max_kw": 30, "discharge_max_kw": 50, "q_max_kvar": 20, "soc_initial_kwh": 60}
    battery |= {"soc_min_kwh": 10, "soc_max_kwh": 100, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    return {
        "periods": 5,
        "period_hours": 0.5,
        "travel_penalty": 2,
        "network": {
            "base_kv": 4.16,
            "v_min": 0.95,
            "v_max": 1.05,
            "substations": [{"node": "1", "voltage": 1}, {"node": "6", "voltage": 1}],
            "nodes": [{"id": node, "p_kw": p, "q_kvar": q} for node, (p, q) in loads.items()],
            "branches": branches,
        },
        "damage": [
            {"branch": "2-3", "repair_periods": 1, "resources": 2},
            {"branch": "5-6", "repair_periods": 1, "resources": 1},
        ],
        "depots": ["D"],
        "crews": [{"id": "RC", "depot": "D", "capacity": 3}],
        "sites": [{"node": "3", "slots": 1}, {"node": "4", "slots": 1}, {"node": "2", "slots": 1}],
        "generators": [{"id": "MEG", "start": "3", "p_max_kw": 80, "q_max_kvar": 40}],
        "storage": [{"id": "MESS", "start": "4", **battery}],
        "travel": {
            "crews": {"D": {"2-3": 1, "5-6": 1}, "2-3": {"5-6": 1}},
            "sources": {"3": {"4": 1, "2": 1}, "4": {"2": 1}},
        },
    }


def plan_periods():
    def period(crew, p_kw, q_kvar, closed):
        generator = {"at": "3", "p_kw": p_kw, "q_kvar": q_kvar}
        sources = {"MEG": generator, "MESS": {"at": "4", "p_kw": 0, "q_kvar": 0}}
        return {
            "crews": {"RC": {"at": crew}},
            "sources": sources,
            "closed": closed,
            "served": ["2", "3", "4"],
        }

    islanded = [period(crew, 70, 20, []) for crew in (None, "2-3")]
    return islanded + [period(crew, 0, 0, ["2-3"]) for crew in (None, "5-6", "5-6")]


def changed(*changes):
    """The scenario and plan after changes such as ("4.sources.MEG.p_kw", 9), in which 4 is a period."""
    document = scenario_document() | {str(t): period for t, period in enumerate(plan_periods(), start=1)}
    for path, value in changes:
        *parents, last = path.split(".")
        item = document
        for key in parents:
            item = item[int(key)] if isinstance(item, list) else item[key]
        item[int(last) if isinstance(item, list) else last] = copy.deepcopy(value)
    periods = [document.pop(str(t)) for t in range(1, document["periods"] + 1)]
    return parse_scenario(document), Plan(periods=periods)


# The first violation that the checker must report. Its message is not compared.
_violation = partial(Violation, message="")


def _meg(period, **values):
    return [(f"{period}.sources.MEG.{key}", value) for key, value in values.items()]


def _mess(period, **values):
    return [(f"{period}.sources.MESS.{key}", value) for key, value in values.items()]


def _resistance(branch, ohms):
    return [(f"network.branches.{branch}.r_ohm", ohms), (f"network.branches.{branch}.x_ohm", 0)]


def _with_fixed(node, period, p_kw, **keys):
    """One more generator, DER, which is fixed at that node and has output in that period alone."""
    unit = {"id": "DER", "start": node, "fixed": True, "p_max_kw": 30, "q_max_kvar": 10, **keys}
    outputs = [(f"{t}.sources.DER", {"at": node, "p_kw": p_kw * (t == period)}) for t in range(1, 6)]
    return [("generators", [*scenario_document()["generators"], unit]), *outputs]


# The battery starts at the depot, and stays there.
IN_YARD = [
    ("storage.0.start", "D"),
    ("travel.sources.D", {"2": 1, "3": 1, "4": 1}),
    *(change for t in range(1, 6) for change in _mess(t, at="D")),
]
# Fault 2-3 has a switch and 5-6 has none, so nodes 5 and 6 are dead until period 5.
DEAD_END = [
    ("isolation", "switches"),
    ("network.branches.1.switch", True),
    ("network.branches.4", line(5, 6)),
]
_DROP = 2 / (1000 * 4.16**2)  # of squared voltage, per ohm and kW

BREACHES = {
    "crew arrives early": (_violation("travel", "4", 1, "RC", 0, 1), [("1.crews.RC.at", "2-3")]),
    "source arrives early": (_violation("travel", "11", 5, "MEG", 0, 1), _meg(5, at="2")),
    "closed in period 1": (_violation("repair", "32", 1, "5-6", 0, 1), [("1.closed", ["5-6"])]),
    "closed while being repaired": (_violation("repair", "32", 2, "2-3", 0, 1), [("2.closed", ["2-3"])]),
    "too little work": (
        _violation("repair", "32", 5, "5-6", 1, 2),
        [("damage.1.repair_periods", 2), ("5.closed", ["2-3", "5-6"])],
    ),
    "too few resources": (
        _violation("resources", "9", 5, "5-6", 3, 2.5),
        [("crews.0.capacity", 2.5), ("5.closed", ["2-3", "5-6"])],
    ),
    "full site": (_violation("slots", "12", 5, "4", 2, 1), _meg(4, at=None) + _meg(5, at="4")),
    "generator above its power": (_violation("generator", "14", 4, "MEG", 81, 80), _meg(4, p_kw=81)),
    "generator absorbs": (_violation("generator", "14", 4, "MEG", -1, 0), _meg(4, p_kw=-1)),
    "generator runs on the road": (_violation("generator", "14", 5, "MEG", 5, 0), _meg(5, at=None, p_kw=5)),
    "generator above its kvar": (_violation("generator", "15", 4, "MEG", 41, 40), _meg(4, q_kvar=41)),
    "storage charges too fast": (_violation("storage", "17", 4, "MESS", -31, -30), _mess(4, p_kw=-31)),
    "storage charges on the road": (
        _violation("storage", "17", 5, "MESS", -5, 0),
        _mess(5, at=None, p_kw=-5),
    ),
    "storage discharges too fast": (_violation("storage", "18", 4, "MESS", 51, 50), _mess(4, p_kw=51)),
    "storage absorbs kvar": (_violation("storage", "19", 4, "MESS", -1, 0), _mess(4, q_kvar=-1)),
    "storage runs dry in the last period": (
        _violation("storage", "21", 5, "MESS", 60 - 0.5 * 90 / 0.8, 10),
        _mess(4, p_kw=45) + _mess(5, p_kw=45),
    ),
    "storage overflows": (
        _violation("storage", "21", 5, "MESS", 60 + 0.5 * 90 * 0.9, 100),
        _mess(3, p_kw=-30) + _mess(4, p_kw=-30) + _mess(5, p_kw=-30),
    ),
    "loop": (_violation("switching", "22", 4, "3-4", 1, 0), [("4.closed", ["2-3", "2-4"])]),
    "substations joined": (
        _violation("switching", "22", 5, "1, 6", 2, 1),
        [("5.closed", ["2-3", "4-5", "5-6"])],
    ),
    "load dropped": (_violation("pick-up", "23", 5, "4", 0, 1), [("5.served", ["2", "3"])]),
    "island short of power": (_violation("power-flow", "24", 2, "3", 0.02, 0), _meg(2, p_kw=69.98)),
    "dark load served": (_violation("power-flow", "24", 5, "5", 20, 0), [("5.served", ["2", "3", "4", "5"])]),
    "island with kvar to spare": (_violation("power-flow", "25", 2, "3", -1, 0), _meg(2, q_kvar=21)),
    "low voltage": (
        _violation("power-flow", "26", 3, "2", (1 - _DROP * 6 * 170) ** 0.5, 0.95),
        _resistance(0, 6),
    ),
    "high voltage": (
        _violation("power-flow", "26", 4, "2", (1.05**2 + _DROP * 1 * 30) ** 0.5, 1.05),
        [
            *_resistance(0, 1),
            ("network.substations.0.voltage", 1.05),
            ("generators.0.p_max_kw", 200),
            *_meg(4, p_kw=200),
        ],
    ),
    "island's voltages too far apart": (
        _violation("power-flow", "26", 1, "3", ((0.95**2 + 1.05**2 + _DROP * 60 * 30) / 2) ** 0.5, 1.05),
        _resistance(2, 60),
    ),
    # 170 kW with 40 kvar is 174.6 kVA: inside the circle, but outside the 16-gon.
    "overload": (
        _violation("rating", "27", 3, "1-2", 177.9565, 176),
        [("network.branches.0.s_max_kva", 176)],
    ),
    "load without its phases": (
        _violation("phases", "24", 1, "2", 1, 3),
        [
            ("network.branches.0.phases", "b"),
            ("network.nodes.2.phases", "b"),
            ("network.nodes.3.phases", "b"),
        ],
    ),
    "source on another phase": (
        _violation("phases", "24", 3, "MEG", 0, 1),
        [
            *[("network.branches.0.phases", "a"), ("network.branches.1.phases", "b")],
            *((f"{t}.served", []) for t in range(1, 6)),
            *(change for t in (1, 2) for change in _meg(t, p_kw=0, q_kvar=0)),
            *_meg(3, p_kw=10),
        ],
    ),
    "low voltage despite a regulator": (
        _violation("power-flow", "26", 3, "2", (1 - _DROP * 6 * 170 + 0.01) ** 0.5, 0.95),
        [*_resistance(0, 6), ("network.branches.0.boost_pu", 0.005)],
    ),
    "work before the fault is available": (
        _violation("repair", "32", 3, "2-3", 0, 1),
        [("damage.0.available_from", 3)],
    ),
    "crew leaves before its shift": (
        _violation("shift", "1", 1, "RC", 1, 2),
        [("crews.0.available_from", 2)],
    ),
    "work after the shift": (
        _violation("repair", "32", 5, "5-6", 0, 1),
        [("crews.0.available_until", 3), ("5.closed", ["2-3", "5-6"])],
    ),
    "closed during an outage": (
        _violation("outage", "32", 5, "4-5", 5, 6),
        [("outages", [{"branch": "4-5", "until": 5}]), ("5.closed", ["2-3", "4-5"])],
    ),
    "fixed source moves": (
        _violation("fixed", "10", 5, "MEG", 0, 1),
        [("generators.0.fixed", True), *_meg(5, at=None)],
    ),
    "generator runs in a yard": (
        _violation("generator", "14", 5, "MEG", 5, 0),
        IN_YARD + _meg(4, at=None) + _meg(5, at="D", p_kw=5),
    ),
    "storage charges in a yard": (_violation("storage", "17", 4, "MESS", -5, 0), IN_YARD + _mess(4, p_kw=-5)),
    "generator above its availability": (
        _violation("generator", "14", 4, "MEG", 41, 40),
        [("generators.0.availability", [1, 1, 1, 0.5, 1]), *_meg(4, p_kw=41)],
    ),
    "out of fuel": (
        _violation("fuel", "14", 4, "MEG", 0.5 * (70 + 70 + 20), 75),
        [("generators.0.fuel_kwh", 75), *_meg(4, p_kw=20)],
    ),
    "no grid to follow": (
        _violation("grid-forming", "14", 5, "DER", 20, 0),
        [*_with_fixed("5", 5, 20, grid_forming=False), ("5.served", ["2", "3", "4", "5"])],
    ),
    "load in a dead section": (
        _violation("isolation", "32", 4, "2", 1, 0),
        [*DEAD_END, ("4.closed", ["2-3", "4-5"])],
    ),
    "source in a dead section": (
        _violation("isolation", "32", 4, "DER", 5, 0),
        DEAD_END + _with_fixed("6", 4, 5),
    ),
    "load beside a repaired line that is open": (
        _violation("isolation", "32", 5, "2", 1, 0),
        [*DEAD_END, ("isolation", "sections"), ("5.closed", ["2-3", "4-5"])],
    ),
    "too little in reserve": (
        # The generator is the only one that forms the grid, and has fuel left for 60 kW.
        _violation("reserve", "14", 2, "MEG", 60 - 58, 0.5 * 12),
        [
            *_with_fixed("4", 2, 12, grid_forming=False),
            *[("reserve", 0.5), ("generators.0.fuel_kwh", 65), ("storage.0.available_from", 3)],
            *_meg(2, p_kw=58),
        ],
    ),
    "source leaves before it is available": (
        _violation("shift", "10", 5, "MESS", 5, 6),
        [("storage.0.available_from", 6), *_mess(5, at=None)],
    ),
    "storage charges before it is available": (
        _violation("storage", "17", 4, "MESS", -5, 0),
        [("storage.0.available_from", 5), *_mess(4, p_kw=-5)],
    ),
    "set point for an uncontrollable generator": (
        _violation("generator", "14", 4, "DER", 5, 0),
        _with_fixed("2", 4, 5, controllable=False),
    ),
    "closed in an outage that never ends": (
        _violation("outage", "32", 5, "4-5", 5, NEVER + 1),
        [("outages", [{"branch": "4-5", "until": "never"}]), ("5.closed", ["2-3", "4-5"])],
    ),
    "follower without its phases": (
        _violation("phases", "24", 5, "DER", 1, 3),
        [
            *_with_fixed("5", 5, 5, grid_forming=False),
            ("network.branches.3.phases", "a"),
            ("5.closed", ["2-3", "4-5"]),
        ],
    ),
}

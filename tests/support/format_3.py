"""Tiny scenarios in which the keys of format 3 often bind, on top of any other variant."""

import random

from support.hidden_play import tiny_event
from support.tiny_events import followers_on_phases, on_their_own
from support.tiny_scenarios import _source, _travel, tiny_document
from support.tiny_variants import looped, meshed, regulated


def _repairable(seed, rng, with_loops):
    """Many faults and few switches, with crews that are quick enough to repair them."""
    document = tiny_document(seed)
    for item in (document, *document["network"]["nodes"]):
        item.pop("load_profile", None)
    branches = document["network"]["branches"]
    names = [branch["id"] for branch in branches]
    faults = rng.sample(names, min(len(names), rng.randint(1, 3)))
    document |= {"periods": 8, "damage": [{"branch": name, "repair_periods": 1} for name in faults]}
    document["crews"] = [{"id": f"RC{n}", "depot": document["depots"][0], "capacity": 9} for n in (1, 2)]
    for change in (looped,) * with_loops + (meshed, regulated):
        if rng.random() < 0.3:
            change(document, rng)
    places = document["depots"] + [branch["id"] for branch in branches]
    document["travel"]["crews"] = {a: {b: 1 for b in places if b != a} for a in places}
    return document


def in_sections(seed, with_loops=True):
    """`with_loops` allows loops that only a fault opens, which cannot be hidden."""
    rng = random.Random(seed)
    document = tiny_event(seed) if seed % 3 == 0 else _repairable(seed, rng, with_loops)
    return document | {"format": 3, "isolation": "sections"}


def with_idle_sources(seed):
    """Sources that come late or take no set point, and outages that never end."""
    rng, document = random.Random(seed), tiny_event(seed)
    for unit in (*document["generators"], *document["storage"]):
        if rng.random() < 0.6:
            unit["available_from"] = rng.randint(2, document["periods"] + 1)
    for unit in document["generators"]:
        if unit.get("fixed") and rng.random() < 0.3:
            unit |= {"controllable": False, "grid_forming": False}
    for outage in document.get("outages", ())[:1]:
        outage["until"] = "never"
    return document | {"format": 3}


def with_reserve(seed):
    """Microgrids whose followers could give more than their grid-forming sources can take over."""
    rng, document = random.Random(seed), tiny_document(seed)
    (followers_on_phases if seed % 5 == 0 else on_their_own)(document, rng)
    if seed % 2:  # long enough for storage to be charged and drained
        document["periods"] = 8
        for unit in document["generators"]:
            unit.pop("availability", None)
        document["load_profile"] = [rng.choice([0.3, 0.6, 1]) for _ in range(8)]
        for number in range(rng.randint(1, 2)):
            place = {"id": f"B{number}", "start": rng.choice(document["network"]["nodes"][1:])["id"]}
            document["storage"].append(
                place | {"fixed": True, "grid_forming": number == 0} | _source(rng, "storage")
            )
    periods, nodes = document["periods"], [node["id"] for node in document["network"]["nodes"][1:]]
    solar = {"id": "PV", "start": rng.choice(nodes), "p_max_kw": 300, "q_max_kvar": 300, "fixed": True}
    weather = [rng.choice([0, 0.3, 1, 1]) for _ in range(periods)]
    document["generators"].append(solar | {"grid_forming": False, "availability": weather})
    for unit in (*document["generators"], *document["storage"]):
        if rng.random() < 0.1:
            unit["available_from"] = 2
    branches = [branch["id"] for branch in document["network"]["branches"]]
    document["travel"]["crews"] = _travel(rng, document["depots"] + branches)
    return document | {"format": 3, "reserve": rng.choice([1, 1, 0.5, 0.2])}

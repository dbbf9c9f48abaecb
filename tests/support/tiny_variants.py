"""Changes to a tiny scenario that reach what its small size otherwise hides."""

import itertools
import random

from gridmend.core import parse_scenario
from support.tiny_scenarios import tiny_document


def meshed(document, rng):
    """So many ties that their loops cannot all be listed."""
    network = document["network"]
    pairs = list(itertools.combinations([node["id"] for node in network["nodes"]], 2))
    for number, (a, b) in enumerate(rng.choices(pairs, k=14)):
        tie = {"id": f"t{number}", "from": a, "to": b, "switch": True, "normally_open": True}
        limits = {"r_ohm": rng.uniform(0, 9), "x_ohm": rng.uniform(0, 9), "s_max_kva": rng.uniform(30, 150)}
        network["branches"].append(tie | limits)


def stretched(document, rng):
    """One intact line in 130 pieces."""
    network, damaged = document["network"], {fault["branch"] for fault in document["damage"]}
    if intact := [branch for branch in network["branches"] if branch["id"] not in damaged]:
        line = rng.choice(intact)
        ends = [line["from"], *(f"n{number}" for number in range(129)), line["to"]]
        line |= {"to": ends[1], "r_ohm": line["r_ohm"] / 130, "x_ohm": line["x_ohm"] / 130}
        piece = line | {"switch": False, "normally_open": False}
        network["nodes"] += [{"id": node} for node in ends[1:-1]]
        network["branches"] += [
            piece | {"id": a, "from": a, "to": b} for a, b in itertools.pairwise(ends[1:])
        ]


def rescaled(document, rng):
    """Tens of megawatts, or a few kilowatts, with no round number left."""
    factor, network = rng.choice([317.3, 0.0713]), document["network"]
    for item in (*network["nodes"], *network["branches"], *document["generators"], *document["storage"]):
        for key in item:
            if key.endswith(("_kw", "_kvar", "_kva", "_kwh")):
                item[key] *= factor
    network["base_kv"] *= factor**0.5


def islanded(document, rng):
    """No substation, and little reason to stay where the sources start."""
    document["network"]["substations"] = []
    document["travel_penalty"] = min(document["travel_penalty"], 1)
    starts = {unit["start"] for unit in (*document["generators"], *document["storage"])}
    for node in document["network"]["nodes"]:
        node["weight"] = 0.1 if node["id"] in starts else rng.uniform(1, 10)


def looped(document, rng):
    """Damaged branches have no switch, so some loops are open only because of the storm."""
    damaged = {fault["branch"] for fault in document["damage"]}
    for branch in document["network"]["branches"]:
        if branch["id"] in damaged:
            branch |= {"switch": False, "normally_open": False}


def phased(document, rng):
    """Branches and loads on some of the phases, so that ties and sources often cannot feed a load."""
    some = ["a", "a", "a", "b", "c", "ab", "bc", "ac"]
    for branch in document["network"]["branches"]:
        if rng.random() < (0.6 if branch.get("normally_open") else 0.3):
            branch["phases"] = rng.choice(some)
    for node in document["network"]["nodes"]:
        node["phases"] = rng.choice([*some, "abc", "abc"])


def regulated(document, rng):
    """Weak lines, some with a regulator that points either way."""
    for branch in document["network"]["branches"]:
        branch["r_ohm"] *= 3
        if rng.random() < 0.4:
            branch["boost_pu"] = rng.choice([0.005, 0.02, 0.1])


def tiny_variant(variant, seed):
    document = tiny_document(seed)
    variant(document, random.Random(seed))
    return parse_scenario(document)

"""Tiny scenarios in other units, and with limits written as "unlimited"."""

import copy
import random

from gridmend.core import parse_scenario
from support.tiny_scenarios import tiny_document

# Tiny loads are 10 to 150 kW, so these give from a few watts to gigawatts.
POWER_FACTORS = [3.1e-5, 1e-3, 0.0713, 1, 1, 317.3, 1e3, 2.9e4]
WEIGHT_FACTORS = [1e-9, 3.7e-6, 1e-3, 1, 1, 41.9, 1e6]
UNLIMITED = [1e6, 1e6, 1e9, 1e12, 1e15]
LIMITS = {
    "ratings": {"branches": ["s_max_kva"]},
    "kw": {"generators": ["p_max_kw"], "storage": ["discharge_max_kw"]},
    "kvar": {"generators": ["q_max_kvar"], "storage": ["q_max_kvar"]},
    "charging": {"storage": ["charge_max_kw"]},
    "room": {"storage": ["soc_max_kwh"]},
    "energy": {"storage": ["soc_max_kwh", "soc_initial_kwh"]},
}


def in_other_units(document, power=1.0, weight=1.0):
    """The same problem, with an objective that is `power * weight` times as large."""
    document = copy.deepcopy(document)
    network = document["network"]
    sources = (*document.get("generators", ()), *document.get("storage", ()))
    for item in (*network["nodes"], *network["branches"], *sources):
        for key in item:
            if key.endswith(("_kw", "_kvar", "_kva", "_kwh")):
                item[key] *= power
    for node in network["nodes"]:
        node["weight"] = node.get("weight", 1) * weight
    network["base_kv"] *= power**0.5
    document["travel_penalty"] *= power * weight
    return document


def lift_limits(document, kinds, value):
    for kind in kinds:
        for group, keys in LIMITS[kind].items():
            for item in document["network"][group] if group == "branches" else document[group]:
                item |= {key: max(value, item.get(key, 0)) for key in keys}


def scaled_scenario(seed, variant=None):
    """A tiny scenario at some scale. Half have unlimited parts, and some mix weights of every size."""
    rng = random.Random(f"scale {seed}")
    document = tiny_document(seed)
    if variant:
        variant(document, rng)
    document = in_other_units(document, rng.choice(POWER_FACTORS), rng.choice(WEIGHT_FACTORS))
    if rng.random() < 0.5:
        lift_limits(document, rng.sample(list(LIMITS), rng.choice([1, 1, 2, 3, 6])), rng.choice(UNLIMITED))
    if rng.random() < 0.15:
        for node in document["network"]["nodes"]:
            node["weight"] = 10 ** rng.uniform(-9, 6)
    return parse_scenario(document)

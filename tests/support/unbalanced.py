"""Feeders of some size with single-phase laterals and ties, and with regulators."""

import random

from gridmend.core import StormGenerator, parse_network, parse_scenario, synthetic_feeder


def unbalanced_storm(seed, nodes=60):
    """Its sites lie on any phases, as a user's may."""
    rng = random.Random(seed)
    storm = StormGenerator(synthetic_feeder(nodes, seed), 6, generators=2, storage=2, sites=8).draw(seed)
    document = storm.to_dict()
    network = document["network"]
    phases = {network["substations"][0]["node"]: "abc"}
    for branch in network["branches"]:  # those of the tree come from the substation outwards
        above = phases[branch["from"]]
        if branch.get("normally_open"):
            branch["phases"] = rng.choice(["abc", "a", "b", "ab"])
            continue
        fewer = "".join(rng.sample(above, rng.randint(1, len(above))))
        branch["phases"] = phases[branch["to"]] = fewer if rng.random() < 0.15 else above
        branch["r_ohm"] *= 4
        branch["boost_pu"] = rng.choice([0.01, 0.05]) * (rng.random() < 0.1)
    for node in network["nodes"]:
        node["phases"] = rng.choice([phases[node["id"]], *phases[node["id"]]])
    return parse_scenario(document | {"network": parse_network(network)})

"""Valid plans whose microgrids split, merge and change sources at random, with little power to spare."""

import random

from gridmend.core import Plan, parse_scenario
from support.sheet_simulation import components

_PERIODS = 5


def random_microgrids(seed):
    """The sources' ratings are drawn last, to fit the plan."""
    rng = random.Random(seed)
    names = [f"n{number}" for number in range(rng.randint(2, 7))]
    nodes = [{"id": name, "p_kw": rng.choice([10, 40, 90]), "q_kvar": rng.choice([0, 20])} for name in names]
    ends = [("S", names[0]), *((rng.choice(names[:n]), names[n]) for n in range(1, len(names)))]
    switches = [pair for pair in ends if pair[0] == "S" or rng.random() < 0.5]
    line = {"r_ohm": 0.01, "x_ohm": 0.01}
    branches = [{"from": a, "to": b, "switch": (a, b) in switches} | line for a, b in ends]
    homes = {
        f"{kind}{n}": rng.choice(names) for kind in ("G", "PV", "roof") for n in range(rng.randint(1, 3))
    }
    homes |= {"G": names[0], "battery": rng.choice(names)}
    profile = [rng.choice([0.5, 1, 1]) for _ in range(_PERIODS)]
    first_served = {name: rng.choice([0, 0, 1, 3]) for name in names}

    periods = []
    for t, factor in enumerate(profile):
        closed = [pair for pair in switches if rng.random() < (0.25 if pair[0] == "S" else 0.7)]
        while True:
            island = components(["S", *names], [p for p in ends if p in closed or p not in switches])
            supplied = {island["S"], *(island[home] for name, home in homes.items() if name[0] == "G")}
            if not (dark := [p for p in switches if island[p[1]] not in supplied and p not in closed]):
                break
            closed.append(dark[0])
        served, kva = [node for node in nodes if first_served[node["id"]] <= t], dict.fromkeys(homes, 0j)
        for part in sorted(supplied - {island["S"]}):
            load = factor * sum(complex(n["p_kw"], n["q_kvar"]) for n in served if island[n["id"]] == part)
            if island[homes["battery"]] == part:
                kva["battery"] = rng.choice([0, -30, load.real / 2])
                load -= kva["battery"]
            own = [name for name, home in homes.items() if island[home] == part and name[0] in "GP"]
            shares = [rng.choice([0, 1, 1, 3]) for _ in own]
            shares[0] += not any(shares)
            kva |= {name: load * share / sum(shares) for name, share in zip(own, shares, strict=True)}
        sources = {n: {"at": homes[n], "p_kw": each.real, "q_kvar": each.imag} for n, each in kva.items()}
        closed = [f"{a}-{b}" for a, b in closed]
        periods.append({"sources": sources, "closed": closed, "served": [node["id"] for node in served]})

    def unit(name):
        p_kw, q_kvar = (max(period["sources"][name][key] for period in periods) for key in ("p_kw", "q_kvar"))
        kind = {"G": {}, "P": {"grid_forming": False}, "r": {"controllable": False}}[name[0]]
        ratings = {"p_max_kw": p_kw + rng.choice([0, 0, 30]), "q_max_kvar": q_kvar}
        return {"id": name, "start": homes[name], "fixed": True} | kind | ratings

    battery = {"id": "battery", "start": homes["battery"], "fixed": True, "grid_forming": rng.random() < 0.5}
    battery |= {"charge_max_kw": 30, "q_max_kvar": 0, "charge_efficiency": 1, "discharge_efficiency": 1}
    battery |= {"soc_min_kwh": 0, "soc_max_kwh": 4000, "soc_initial_kwh": 2000}
    battery["discharge_max_kw"] = max(0, *(period["sources"]["battery"]["p_kw"] for period in periods))
    network = {"base_kv": 11, "v_min": 0.9, "v_max": 1.1, "substations": [{"node": "S"}]}
    network |= {"nodes": [{"id": "S"}, *nodes], "branches": branches}
    document = {
        "format": 3,
        "periods": _PERIODS,
        "period_hours": 1,
        "network": network,
        "load_profile": profile,
    }
    document |= {"generators": [unit(name) for name in homes if name != "battery"], "storage": [battery]}
    return parse_scenario(document), Plan(periods=periods)

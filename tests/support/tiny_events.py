"""Changes that give a tiny scenario the keys of a real event. Each is a variant, as in `tiny_variants`."""

from support.tiny_scenarios import _source, _travel
from support.tiny_variants import looped, phased, rescaled


def timed(document, rng):
    """Faults that cannot be worked on at once, and crews on shifts."""
    periods = document["periods"]
    for fault in document["damage"]:
        if rng.random() < 0.5:
            fault["available_from"] = rng.randint(2, max(2, periods - 1))
    for crew in document["crews"]:
        if rng.random() < 0.3:
            crew["available_from"] = rng.randint(2, 3)
        if rng.random() < 0.3:
            crew["available_until"] = rng.choice([0, *range(crew.get("available_from", 1), periods + 1)])


def _cut_off(document, rng, periods):
    """Faults at the substation and beyond, few ways round them, and loads that are worth serving."""
    network = document["network"]
    document |= {"periods": periods, "travel_penalty": min(document["travel_penalty"], 1)}
    for item in (document, *network["nodes"]):
        item.pop("load_profile", None)
    network["substations"] = [{"node": "1", "voltage": network["v_max"]}]
    network["branches"] = [b for b in network["branches"] if not b.get("normally_open") or rng.random() < 0.2]
    for node in network["nodes"][1:]:
        node |= {"p_kw": node["p_kw"] or 40, "weight": node["weight"] or 1}
    others = [branch["id"] for branch in network["branches"][1:]]
    faults = ["b0", *rng.sample(others, min(len(others), rng.randint(1, 2)))]
    document["damage"] = [
        {"branch": b, "repair_periods": rng.choice([1, 1, 2]), "resources": 1} for b in faults
    ]
    document["crews"] = []
    document["travel"]["crews"] = {}


def _with_crews(document, rng, count, periods_apart):
    document["crews"] = [
        {"id": f"RC{n + 1}", "depot": rng.choice(document["depots"]), "capacity": 9} for n in range(count)
    ]
    places = document["depots"] + [fault["branch"] for fault in document["damage"]]
    document["travel"]["crews"] = {a: {b: periods_apart for b in places if b != a} for a in places}


def on_shifts(document, rng):
    """As `timed`, where every repair counts."""
    _cut_off(document, rng, periods=6)
    _with_crews(document, rng, rng.choice([1, 1, 2]), rng.choice([0, 1]))
    timed(document, rng)
    rng.choice(document["crews"]).setdefault("available_until", rng.randint(3, 4))


def interrupted(document, rng):
    """Long repairs beside a short one that comes later, so that leaving one and returning may pay."""
    periods_apart = rng.choice([0, 0, 1])
    _cut_off(document, rng, periods=6 + 3 * periods_apart)
    _with_crews(document, rng, 1, periods_apart)
    late, *others = document["damage"]
    late |= {"repair_periods": 1, "available_from": rng.randint(2, 3) + 2 * periods_apart}
    for fault in others:
        fault["repair_periods"] = rng.randint(3, 4)
    document |= {"generators": document["generators"][:1], "storage": []}


def with_outages(document, rng):
    """Intact branches that are open for a while."""
    damaged = {fault["branch"] for fault in document["damage"]}
    intact = [branch["id"] for branch in document["network"]["branches"] if branch["id"] not in damaged]
    document["outages"] = [
        {"branch": branch, "until": rng.randint(0, document["periods"])}
        for branch in rng.sample(intact, min(len(intact), rng.randint(1, 2)))
    ]


def with_fixed_sources(document, rng):
    """Generators and batteries at any node, most of which cannot form a grid."""
    for number in range(rng.randint(1, 3)):
        kind = rng.choice(["generators", "generators", "storage"])
        unit = {"id": f"DER{number + 1}", "start": rng.choice(document["network"]["nodes"])["id"]}
        document[kind].append(unit | {"fixed": True, "grid_forming": rng.random() < 0.3} | _source(rng, kind))


def with_weather_and_fuel(document, rng):
    """Generators whose power varies, or whose tank is small."""
    for unit in document["generators"]:
        if rng.random() < 0.5:
            unit["availability"] = [rng.choice([0, 0.3, 0.65, 1, 1]) for _ in range(document["periods"])]
        if rng.random() < 0.5:
            unit["fuel_kwh"] = round(
                unit["p_max_kw"] * document["period_hours"] * rng.choice([0, 0.7, 1.5, 2.5]), 3
            )


def with_yards(document, rng):
    """Mobile sources that start at a depot."""
    for unit in (*document["generators"], *document["storage"]):
        if not unit.get("fixed") and rng.random() < 0.7:
            unit["start"] = rng.choice(document["depots"])
    document["travel"]["sources"] = _travel(
        rng, [site["node"] for site in document["sites"]] + document["depots"]
    )


def relieved(document, rng):
    """Generators with small tanks that take turns at one slot, so that going back to a yard may pay."""
    _cut_off(document, rng, periods=5)
    site, yard = rng.choice(document["network"]["nodes"][1:]), document["depots"][0]
    tank_kwh = site["p_kw"] * document["period_hours"]
    document["generators"] = [
        {
            "id": f"MEG{n}",
            "start": start,
            "p_max_kw": 200,
            "q_max_kvar": 150,
            "fuel_kwh": round(tank_kwh * rng.uniform(1, 3), 2),
        }
        for n, start in enumerate((rng.choice([site["id"], yard]), yard), start=1)
    ]
    document |= {"sites": [{"node": site["id"]}], "storage": [], "travel_penalty": rng.choice([0.37, 1])}
    document["travel"]["sources"] = {yard: {site["id"]: rng.choice([0, 1, 1])}}


def on_their_own(document, rng):
    """Nothing is repaired, so loads depend on fixed sources, the weather and fuel."""
    _cut_off(document, rng, periods=3)
    with_fixed_sources(document, rng)
    with_weather_and_fuel(document, rng)


def followers_on_phases(document, rng):
    """Large grid-following sources that need their phases from small grid-forming ones."""
    _cut_off(document, rng, periods=2)
    nodes = [node["id"] for node in document["network"]["nodes"][1:]]
    del document["damage"][1:]
    document |= {"generators": [], "storage": []}
    for number, p_max_kw in enumerate((300, 300, rng.choice([0, 30]), rng.choice([0, 30])), start=1):
        unit = {
            "id": f"DER{number}",
            "start": rng.choice(nodes),
            "p_max_kw": p_max_kw,
            "q_max_kvar": p_max_kw,
        }
        document["generators"].append(unit | {"fixed": True, "grid_forming": number > 2})
    phased(document, rng)
    for branch in document["network"]["branches"]:
        branch.setdefault("phases", rng.choice(["a", "ab", "abc"]))


def isolated(document, rng):
    """A fault darkens its section. More switches make sections small enough to matter."""
    document["isolation"] = "switches"
    for branch in document["network"]["branches"]:
        branch["switch"] = branch.get("switch", False) or rng.random() < 0.3


def in_sections(document, rng):
    """Faults without a switch, beside each other or on a loop, whose ends are dead until they are closed."""
    if rng.random() < 0.6:
        ties = [branch for branch in document["network"]["branches"] if branch.get("normally_open")]
        _cut_off(document, rng, periods=5)
        document["network"]["branches"] += [b for b in ties if b not in document["network"]["branches"]]
        _with_crews(document, rng, rng.choice([1, 2]), rng.choice([0, 0, 1]))
    isolated(document, rng)
    if rng.random() < 0.5:
        looped(document, rng)
    if rng.random() < 0.3:
        with_outages(document, rng)
    document |= {"format": 3, "isolation": "sections"}


def eventful(document, rng):
    """Most of them at once."""
    for change in (timed, with_outages, with_fixed_sources, with_weather_and_fuel, with_yards, isolated):
        if rng.random() < 0.65:
            change(document, rng)


def eventful_with_phases(document, rng):
    """The same on a feeder with phases, always with fixed sources."""
    with_fixed_sources(document, rng)
    for change in (timed, with_outages, with_weather_and_fuel, with_yards, isolated):
        if rng.random() < 0.3:
            change(document, rng)
    phased(document, rng)


def with_reserve(document, rng):
    """Large followers beside small grid-forming sources, whose power or energy limits what they can back."""
    _cut_off(document, rng, periods=rng.choice([2, 3, 4]))
    del document["damage"][rng.choice([1, 1, 2]) :]
    nodes, hours = [node["id"] for node in document["network"]["nodes"][1:]], document["period_hours"]
    for name, forms in (("PV1", False), ("PV2", False), ("DER", True)):
        if name == "PV1" or rng.random() < 0.6:
            kind = rng.choice(["generators", "storage"]) if name != "PV1" else "generators"
            unit = {"id": name, "start": rng.choice(nodes), "fixed": True, "grid_forming": forms}
            document[kind].append(unit | _source(rng, kind))
    for unit in document["generators"]:
        if rng.random() < 0.4:
            unit["availability"] = [rng.choice([0, 0.65, 1, 1]) for _ in range(document["periods"])]
        if unit.get("grid_forming", True) and rng.random() < 0.6:
            unit["fuel_kwh"] = round(unit["p_max_kw"] * hours * rng.choice([0, 0.4, 0.7, 1.5]), 3)
    document |= {"format": 3, "reserve": rng.choice([0.3, 0.6, 1, 1])}


def arriving_late(document, rng):
    """Sources that are not available at first, on a feeder that depends on them."""
    _cut_off(document, rng, periods=4)
    if rng.random() < 0.6:
        with_fixed_sources(document, rng)
    if rng.random() < 0.3:
        with_yards(document, rng)
    _delay_sources(document, rng, share=0.7)


def _delay_sources(document, rng, share):
    document["format"] = 3
    for unit in (*document["generators"], *document["storage"]):
        if rng.random() < share:
            unit["available_from"] = rng.randint(2, document["periods"] + 2)


def with_rooftops(document, rng):
    """Generators on which no plan may count, listed first, and branches that never come back."""
    on_their_own(document, rng)
    nodes = [node["id"] for node in document["network"]["nodes"]]
    document["generators"][:0] = [
        {"id": f"roof{n}", "start": rng.choice(nodes), "fixed": True, "controllable": False}
        | _source(rng, "generators")
        for n in range(2)
    ]
    with_outages(document, rng)
    for outage in document["outages"][:1]:
        outage["until"] = "never"
    document["format"] = 3


def like_a_real_event(document, rng):
    """Sections and a reserve, as `assemble` writes them, with some of every other key."""
    rng.choice([with_reserve, with_reserve, with_rooftops, eventful])(document, rng)
    if not document["crews"]:
        _with_crews(document, rng, 1, 0)
    _delay_sources(document, rng, share=0.2)
    isolated(document, rng)
    if rng.random() < 0.3:
        phased(document, rng)
    document |= {"isolation": "sections", "reserve": 1}


def _in_shifts(document, rng):
    document["format"] = 3
    for crew in document["crews"]:
        for key in ("available_from", "available_until", *["capacity"] * rng.randint(0, 1)):
            crew.pop(key, None)
        if rng.random() < 0.9:
            on = [t for t in range(1, document["periods"] + 3) if rng.random() < 0.7]
            firsts, lasts = ([t for t in on if t + step not in on] for step in (-1, 1))
            crew["shifts"] = [*map(list, zip(firsts, lasts, strict=True))]


def resting(document, rng):
    """Crews whose journeys and repairs are broken by rests, and some of which have no limit on resources."""
    if rng.random() < 0.3:
        interrupted(document, rng)
        document["periods"] += 2
    else:
        _cut_off(document, rng, periods=8)
        _with_crews(document, rng, rng.choice([1, 1, 2]), rng.choice([0, 1, 2]))
        timed(document, rng)
        document |= {"generators": document["generators"][:1], "storage": []}
    _in_shifts(document, rng)


def _refuel(document, rng):
    document["format"] = 3
    for unit in document["generators"]:
        full_kwh = unit["p_max_kw"] * document["period_hours"]
        if unit.get("controllable", True) and rng.random() < 0.8:
            unit["fuel_kwh"] = round(full_kwh * rng.choice([0, 0.2, 0.5]), 3)
            unit["refuelling"] = [
                {
                    "period": rng.randint(1, document["periods"] + 1),
                    "kwh": round(full_kwh * rng.uniform(0.1, 1), 3),
                }
                for _ in range(rng.randint(1, 3))
            ]


def refuelled(document, rng):
    """Small tanks that are filled again, on a feeder that depends on them."""
    rng.choice([on_their_own, with_reserve, relieved])(document, rng)
    _refuel(document, rng)


def valued(document, rng):
    """Loads with values of their own, which may vary, and which some have for kvar alone."""
    if rng.random() < 0.5:
        on_their_own(document, rng)
    _value_loads(document, rng)


def _value_loads(document, rng):
    document["format"] = 3
    for node in document["network"]["nodes"]:
        values = [rng.choice([0, 7.5, 120, 900]) for _ in range(document["periods"])]
        if rng.random() < 0.7:
            node["value"] = rng.choice([values, values[0]])
            if rng.random() < 0.2:
                node |= {"p_kw": 0, "q_kvar": rng.choice([0, 20])}


def rotating(document, rng):
    """Loads that may be dropped, and sources too small or too short of energy for all of them."""
    rng.choice([on_their_own, on_their_own, with_reserve, relieved, refuelled, valued, eventful])(
        document, rng
    )
    if rng.random() < 0.6:
        document["load_profile"] = [rng.choice([0, 0.4, 1, 1, 2.5]) for _ in range(document["periods"])]
    document |= {"format": 3, "shedding_cost": rng.choice([0, 0.2, 0.5, 1.5])}


def lasting_days(document, rng):
    """Shifts, deliveries, values and shedding at once, on a real event."""
    like_a_real_event(document, rng)
    for change in (_in_shifts, _refuel, _value_loads):
        change(document, rng)
    document["shedding_cost"] = rng.choice([None, 0, 0.5])
    if rng.random() < 0.3:
        rescaled(document, rng)


EVENT_VARIANTS = [
    timed,
    on_shifts,
    interrupted,
    with_outages,
    with_fixed_sources,
    with_weather_and_fuel,
    with_yards,
    relieved,
    on_their_own,
    followers_on_phases,
    isolated,
    eventful,
    eventful_with_phases,
]
# Some tests pick from the list above by a seed, so a longer list would change what those seeds test.
FORMAT_3_VARIANTS = [in_sections, with_reserve, arriving_late, with_rooftops, like_a_real_event]
FORMAT_3_VARIANTS += [resting, refuelled, valued, rotating, lasting_days]

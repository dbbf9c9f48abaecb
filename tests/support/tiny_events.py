"""Changes that give a tiny scenario the keys of a real event. Each is a variant, as in `tiny_variants`."""

from support.tiny_scenarios import _source, _travel
from support.tiny_variants import phased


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


def interrupted(document, rng):
    """Long repairs beside short ones that come later, so that a crew may do well to leave one and return."""
    document["periods"] = 8
    for item in (document, *document["network"]["nodes"]):
        item.pop("load_profile", None)
    for number, fault in enumerate(document["damage"]):
        late = {"repair_periods": 1, "available_from": rng.randint(2, 4)}
        fault |= late if number % 2 else {"repair_periods": rng.randint(2, 4)}
    document["crews"] = [{"id": "RC1", "depot": "D1", "capacity": rng.choice([4.5, 9])}]
    places = document["depots"] + [fault["branch"] for fault in document["damage"]]
    periods_apart = rng.choice([0, 0, 1])
    document["travel"]["crews"] = {a: {b: periods_apart for b in places if b != a} for a in places}
    for unit in document["generators"]:
        unit.pop("availability", None)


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


def isolated(document, rng):
    """A fault darkens its section. More switches make sections small enough to matter."""
    document["isolation"] = "switches"
    for branch in document["network"]["branches"]:
        branch["switch"] = branch.get("switch", False) or rng.random() < 0.3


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


EVENT_VARIANTS = [
    timed,
    interrupted,
    with_outages,
    with_fixed_sources,
    with_weather_and_fuel,
    with_yards,
    isolated,
    eventful,
    eventful_with_phases,
]

import functools
import itertools
import random

import pytest

from gridmend.core import StormGenerator, load_scenario, parse_scenario
from gridmend.core.checking.checker import violations_in_period
from gridmend.core.checking.outcome import Repair
from gridmend.core.model.plan import Period
from gridmend.milp.preprocess import preprocess
from support.tiny_scenarios import tiny_document

PAPER = {
    "lei-33": ("2-3 5-6", "7-8 30-31", "2 8 29 33"),
    "lei-123": (
        "9-15 15-56 39-41 65-72 72-73 88-89 103-108 106-107",
        "17-19 25-26 27-33 43-45 74-75 92-93 99-101 113-116",
        "2 27 38 59 95 103 116 123",
    ),
}


@pytest.mark.parametrize("name", PAPER)
def test_gives_the_papers_results(name):
    restriction = preprocess(name, time_limit_s=600)
    found = (restriction.assignment["D1"], restriction.assignment["D2"], restriction.sites)
    assert [set(names) for names in found] == [set(names.split()) for names in PAPER[name]]
    assert restriction.notes == ()


def test_finds_the_papers_islands():
    sites = {site.node for site in load_scenario("lei-33").sites}
    islands = preprocess("lei-33", repairs=None).islands
    assert [sites & set(island) for island in islands] == [{"2"}, {"5", "29"}, {"8", "15", "21"}, {"33"}]


def test_with_too_few_resources_it_serves_the_most_and_says_so():
    data = load_scenario("lei-33").to_dict()
    # Pooled, the depot's 4 resources would pay for 2-3, which needs 3; neither crew can.
    data["crews"] = [{"id": name, "depot": "D1", "capacity": 2} for name in ("A", "B")]
    restriction = preprocess(parse_scenario(data))
    assert restriction.assignment == {"D1": (), "D2": ()}
    assert "No set of repairs that the crews can afford" in restriction.notes[0]


@pytest.mark.parametrize("repairs", ["minimal", "all"])
def test_a_storm_without_faults_has_a_proven_empty_assignment(repairs):
    restriction = preprocess(load_scenario("lei-33").model_copy(update={"damage": ()}), repairs=repairs)
    assert (restriction.assignment, restriction.notes) == ({"D1": (), "D2": ()}, ())


def test_assigning_all_repairs_stops_at_the_resources():
    restriction = preprocess("lei-33", repairs="all", sites=False)
    assert sum(map(len, restriction.assignment.values())) == 6  # 1+2+2+2+3+3 of 16; a seventh needs 4
    assert restriction.sites is None and "2 of the faults are left out" in restriction.notes[0]


@pytest.mark.parametrize("seed", range(5))
def test_no_other_choice_of_sites_is_closer(seed):
    scenario = StormGenerator("ieee69", 10, sites=14).draw(seed)
    restriction = preprocess(scenario, repairs=None)
    groups = [[site.node for site in scenario.sites if site.node in island] for island in restriction.islands]

    def travel(sites):
        return sum(itertools.starmap(scenario.source_travel, itertools.permutations(sites, 2)))

    choices = list(itertools.product(*filter(None, groups)))
    assert set(restriction.sites) in map(set, choices)
    assert travel(restriction.sites) == min(map(travel, choices))


def _subsets(items):
    return (subset for size in range(len(items) + 1) for subset in itertools.combinations(items, size))


def _tied_storm(seed):
    """A tiny feeder at constant load, with up to four faults, and two depots whose distances often tie."""
    document, rng = tiny_document(seed), random.Random(seed)
    branches = [branch["id"] for branch in document["network"]["branches"]]
    faults = rng.sample(branches, min(len(branches), rng.randint(2, 4)))
    for item in (document, *document["network"]["nodes"]):
        item.pop("load_profile", None)
    places = ["D1", "D2", *faults]
    travel = {a: {b: rng.choice([1, 1, 2]) for b in places[n + 1 :]} for n, a in enumerate(places)}
    return parse_scenario(
        document
        | {"periods": 4, "generators": [], "storage": [], "sites": [], "depots": ["D1", "D2"]}
        | {
            "damage": [{"branch": b, "repair_periods": 1, "resources": rng.randint(1, 2)} for b in faults],
            "crews": [
                {"id": f"RC{n}", "depot": depot, "capacity": rng.randint(1, 3)}
                for n, depot in enumerate(["D2", "D1", "D1"][: rng.randint(1, 3)])
            ],
            "travel": {"crews": travel},
        }
    )


def _by_brute_force(scenario, repairs):
    """The assignment by the stated order of preference, with the checker as the judge of every state."""
    faults = [fault.branch for fault in scenario.damage]
    worth = {node.id: node.weight * node.p_kw for node in scenario.network.nodes if node.p_kw}
    worthiest_first = sorted(_subsets(worth), key=lambda loads: -sum(map(worth.get, loads)))

    @functools.cache
    def most_served(repaired):
        done = dict.fromkeys(repaired, Repair("RC0", 1))
        closable = [name for name in scenario.switchable if name in repaired or name not in faults]
        for served in worthiest_first:
            states = (Period(closed=closed, served=served) for closed in _subsets(closable))
            if any(not violations_in_period(scenario, 2, state, done) for state in states):
                return round(sum(map(worth.get, served)), 6)

    options = []
    for crews in itertools.product([*scenario.crews, None], repeat=len(faults)):
        jobs = [(fault, crew) for fault, crew in zip(scenario.damage, crews, strict=True) if crew]
        if all(sum(f.resources for f, own in jobs if own is crew) <= crew.capacity for _, crew in jobs):
            gain = len(jobs) if repairs == "all" else most_served(frozenset(f.branch for f, _ in jobs))
            distance = sum(scenario.crew_travel(crew.depot, fault.branch) for fault, crew in jobs)
            options.append((-gain, distance, len(jobs), [crew.depot if crew else "none" for crew in crews]))
    depots = dict(zip(faults, min(options)[-1], strict=True))
    return {depot: tuple(f for f in faults if depots[f] == depot) for depot in scenario.depots}


@pytest.mark.parametrize("repairs", ["minimal", "all"])
@pytest.mark.parametrize("seed", range(25))
def test_the_assignment_is_the_first_in_the_stated_order(seed, repairs):
    scenario = _tied_storm(seed)
    assert preprocess(scenario, repairs=repairs).assignment == _by_brute_force(scenario, repairs)

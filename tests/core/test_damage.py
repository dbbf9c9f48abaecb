import warnings
from itertools import combinations, permutations

import numpy as np
import pytest

from gridmend.core import DamageGenerator, InputError, StormGenerator, load_scenario, parse_scenario
from gridmend.core.storms.variants import Variant
from support.cases import CASES

pytestmark = pytest.mark.filterwarnings("error::gridmend.core.InputWarning")
LEI = load_scenario("lei-33")


def varied(changes, scenario=LEI, seed=0):
    storms = DamageGenerator(scenario)
    return storms.draw(seed), Variant.model_validate(changes).applied_to(storms.draw(seed), storms)


def edited(**changes):
    with warnings.catch_warnings(action="ignore"):
        return parse_scenario(LEI.to_dict() | changes)


def times(scenario, kind, places):
    travel = scenario.crew_travel if kind == "crews" else scenario.source_travel
    return [travel(*pair) for pair in permutations(places, 2)]


@pytest.mark.parametrize("name", ["lei-33", "lei-123", *sorted(CASES.glob("event-*.yaml"))], ids=str)
def test_only_the_damage_is_new_and_stated_times_hold(name):
    with warnings.catch_warnings(action="ignore"):
        scenario = load_scenario(name)
    storms, kept = DamageGenerator(scenario), {"name", "format", "damage", "travel"}
    repairs = {fault.model_copy(update={"branch": "any"}) for fault in scenario.damage}
    for storm in map(storms.draw, range(6)):
        assert storm.model_dump(exclude=kept) == scenario.model_dump(exclude=kept)
        assert len(storm.damage) == len(scenario.damage)
        assert {fault.model_copy(update={"branch": "any"}) for fault in storm.damage} <= repairs
        shared = set(storm.crew_places) & set(scenario.crew_places)
        assert times(storm, "crews", shared) == times(scenario, "crews", shared)
        assert times(storm, "sources", storm.source_places) == times(scenario, "sources", storm.source_places)
    assert storms.draw(3) == DamageGenerator(scenario).draw(3) != storms.draw(4)


@pytest.mark.parametrize("network", ["ieee69", "synthetic-200"])
def test_the_estimates_recover_times_that_the_scenario_never_stated(network):
    errors = []
    for seed in range(5):
        truth = StormGenerator(network, 40, max_travel_periods=7).draw(seed)
        known = truth.model_dump(mode="json", by_alias=True) | {"damage": truth.to_dict()["damage"][::3]}
        places = [*truth.depots, *(fault["branch"] for fault in known["damage"])]
        known["travel"]["crews"] = {a: {b: truth.crew_travel(a, b) for b in places} for a in places}
        scenario = parse_scenario(known)
        found = DamageGenerator(scenario).travel.completed(
            scenario.model_copy(update={"damage": truth.damage})
        )
        errors += list(np.subtract(*(times(each, "crews", truth.crew_places) for each in (found, truth))))
    assert np.abs(errors).max() <= 1
    assert np.mean(np.abs(errors)) < 0.1


def test_more_generators_are_equal_ones_and_nothing_else_changes():
    storm, variant = varied({"generators": 4})
    assert [(unit.id, unit.p_max_kw) for unit in variant.generators] == [
        (f"MEG{n}", 500) for n in (1, 2, 3, 4)
    ]
    assert [unit.start for unit in variant.generators] == ["2", "5", "5", "8"]  # site 2 is full
    assert variant.model_dump(exclude={"generators"}) == storm.model_dump(exclude={"generators"})


def test_crews_are_copied_in_turn_with_their_own_repair_times():
    damage = [fault | {"repair_periods": {"RC1": 1, "RC2": 3}} for fault in LEI.to_dict()["damage"]]
    extra = {"crews": [{"id": "hired", "depot": "18", "capacity": 4}]}
    _, more = varied({"crews": 3, "add": extra}, edited(damage=damage))
    assert [(crew.id, crew.depot) for crew in more.crews[2:]] == [("RC3", "D1"), ("hired", "depot at 18")]
    assert more.damage[0].repair_periods == {"RC1": 1, "RC2": 3, "RC3": 1, "hired": 3}
    assert varied({"crews": 1}, edited(damage=damage))[1].damage[0].repair_periods == {"RC1": 1}


@pytest.mark.parametrize("seed", range(8))
def test_times_follow_a_moved_unit_and_no_other_journey_changes(seed):
    storm, variant = varied({"depots": {"D2": "18"}, "starts": {"MEG1": "25", "MESS1": "D2"}}, seed=seed)
    others = [place for place in storm.crew_places if place != "D2"]
    assert times(variant, "crews", others) == times(storm, "crews", others)
    assert times(variant, "sources", storm.source_places) == times(storm, "sources", storm.source_places)
    assert all(variant.source_travel(*pair) for pair in combinations(variant.source_places, 2))
    assert variant.source_travel("25", "5") < variant.source_travel("25", "15")


def test_a_depot_is_nearer_to_the_faults_beside_its_new_node():
    scenario = StormGenerator("ieee69", 30, max_travel_periods=8).draw(0)
    for seed in range(4):
        storms = DamageGenerator(scenario)
        storm = storms.draw(seed)
        ends = {branch.id: branch.to_node for branch in storm.network.branches}
        fault = max(storm.damage, key=lambda fault: storm.crew_travel("D1", fault.branch)).branch
        moved = Variant(depots={"D1": ends[fault]}).applied_to(storm, storms)
        assert (moved.crew_travel("D1", fault), storm.crew_travel("D1", fault) > 3) == (1, True)


def test_a_hardened_line_holds_and_the_other_faults_stay():
    storm = DamageGenerator(LEI).draw(0)
    assert varied({"hardened": storm.damage[0].branch})[1].damage == storm.damage[1:]


def test_a_scenario_without_damage_needs_to_be_told_what_it_cannot_show():
    calm = edited(damage=[], travel={"sources": LEI.to_dict()["travel"]["sources"]})
    with pytest.raises(InputError, match=r"has no damage to go by. Give the number of `faults`"):
        DamageGenerator(calm)
    with pytest.raises(InputError, match=r"the depot 'D1' has no time .* Give its node"):
        DamageGenerator(calm, 4).draw(0)
    storm = DamageGenerator(calm, 4, depots={"D1": 1, "D2": 18}).draw(0)
    assert all(times(storm, "crews", storm.crew_places))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hardened": ["3-2"]}, "hardened: '3-2' is not a branch. Did you mean '2-3'"),
        ({"depots": {"D1": "99"}}, "depots: '99' is not a node"),
        ({"starts": {"MEG": "5"}}, "starts: 'MEG' is not a unit. Did you mean 'MEG1'"),
        ({"starts": {"RC1": "D9"}}, "the start of 'RC1': 'D9' is not a depot or node"),
        ({"starts": {"MEG1": "x"}}, "a source's start: 'x' is not a depot or node"),
        ({"generators": 14}, "every site is full, so 'MEG14' has no start"),
    ],
)
def test_a_mistake_in_a_variant_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        varied(changes)

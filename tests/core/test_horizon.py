"""The estimate of the periods that a recovery takes."""

import itertools
import random

import pytest

from gridmend.core import load_network, parse_scenario
from gridmend.core.checking.outcome import soonest_finish
from gridmend.core.model.horizon import periods_to_finish

NETWORK = load_network("ieee33").to_dict()


def storm(seed):
    draw, branches = random.Random(seed), ["2-3", "7-8", "16-17", "19-20"]
    places = {name: draw.randint(0, 6) for name in ("yard", *branches)}
    damage = [
        {"branch": name, "repair_periods": draw.randint(1, 9), "resources": draw.randint(0, 3)}
        | {"available_from": draw.choice([1, 1, 12])}
        for name in branches
    ]
    crews = [
        {"id": name, "depot": "yard", "capacity": draw.choice([3, 5, 12])}
        | {"available_from": draw.choice([1, 1, 9]), "available_until": draw.choice([None, None, 20])}
        for name in "AB"
    ]
    travel = {a: {b: abs(x - y) for b, y in places.items()} for a, x in places.items()}
    fleet = {"depots": ["yard"], "crews": crews, "travel": {"crews": travel}}
    return parse_scenario({"periods": 1, "period_hours": 1, "network": NETWORK, "damage": damage} | fleet)


def last_period(scenario, crew, faults):
    """Of the crew's repairs in that order, or None if it cannot do them all."""
    end, place = 0, crew.depot
    for fault in faults:
        end, place = soonest_finish(crew, fault, end, scenario.crew_travel(place, fault.branch)), fault.branch
    is_affordable = sum(fault.resources for fault in faults) <= crew.capacity
    return end if is_affordable and end <= (crew.available_until or end) else None


@pytest.mark.parametrize("seed", range(60))
def test_the_most_repairs_that_any_schedule_makes_fit(seed):
    scenario, best = storm(seed), (0, 0)
    for order in itertools.permutations(scenario.damage):
        for cut, count in itertools.combinations_with_replacement(range(len(order) + 1), 2):
            shares = zip(scenario.crews, (order[:cut], order[cut:count]), strict=True)
            if None not in (ends := [last_period(scenario, crew, faults) for crew, faults in shares]):
                best = max(best, (count, -max(ends)))
    assert -best[1] < periods_to_finish(scenario) <= 2.5 * -best[1] + 2

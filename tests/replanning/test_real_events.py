"""Carrying on keeps every key of a real event, and gives it the time to finish."""

import math
import random

import pytest

from gridmend.core import CrewDecision, InputError, Period, Plan, check, parse_scenario
from gridmend.core.importers.news.news import News, NewsFiles
from gridmend.core.model.scenario import NEVER
from gridmend.core.replanning.carrying import carry_on
from gridmend.core.replanning.resuming import resume
from gridmend.core.runtime import memory
from gridmend.milp import solve
from support.edge_cases import feeder, generator, tie
from support.tiny_events import eventful, in_sections
from support.tiny_variants import looped, tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")


def with_every_key(document, rng):
    for variant in rng.choice([[eventful], [eventful, looped], [in_sections], [in_sections, looped]]):
        variant(document, rng)
    document |= {"isolation": "sections", "reserve": rng.choice([0, 0.5, 1])}
    for outage in document.get("outages", ()):
        outage["until"] = rng.choice([outage["until"], 1, "never"])
    for unit in (*document.get("generators", ()), *document.get("storage", ())):
        unit["available_from"] = rng.choice([1, 1, 2, 3])
        if unit.get("fixed") and "p_max_kw" in unit:
            unit["controllable"] = rng.random() < 0.7


def with_random_switching(scenario, plan, rng):
    """Some valid plan in which lines are closed late, or opened again."""
    periods = [period.model_copy(update={"served": (), "sources": idle(period)}) for period in plan.periods]
    for _ in range(40):
        t, link = rng.randrange(len(periods)), rng.choice(scenario.switchable)
        changed = periods[t].model_copy(update={"closed": tuple(sorted({*periods[t].closed} ^ {link}))})
        if check(scenario, Plan(periods=(*periods[:t], changed, *periods[t + 1 :]))):
            periods[t] = changed
    return Plan(periods=periods)


def idle(period):
    return {name: unit.model_copy(update={"p_kw": 0, "q_kvar": 0}) for name, unit in period.sources.items()}


@pytest.mark.parametrize("seed", range(12))
def test_the_rest_of_a_plan_holds_with_every_key(seed):
    scenario = tiny_variant(with_every_key, seed)
    best = solve(scenario, workers=1, time_limit_s=2)
    for plan in (best, with_random_switching(scenario, best, random.Random(seed))):
        rewards, chained = check(scenario, plan).outcome.rewards, (scenario, plan)
        for played in range(scenario.periods):
            chained = carry_on(*chained, played > 0)[:2]
            for carried, rest in (carry_on(scenario, plan, played)[:2], chained):
                result = check(carried, rest)
                assert result.violations == ()
                assert result.objective == pytest.approx(math.fsum(rewards[played:]))
                repaired = set(carried.handover.repaired)
                switches = {branch.id for branch in carried.network.branches if branch.switch}
                never = {outage.branch for outage in carried.outages if outage.until == NEVER}
                assert repaired & set(carried.switchable) <= switches | never


def waiting(scenario, closed=(), route=None):
    """A plan that serves nobody. `closed` has the first period of each branch."""
    sources = {unit.id: {"at": unit.start} for unit in scenario.sources}
    route = route or ["D"] * scenario.periods
    return Plan(
        periods=[
            Period(
                crews={"RC1": CrewDecision(at=place)},
                sources=sources,
                closed=[branch for branch, first in dict(closed).items() if t >= first],
            )
            for t, place in enumerate(route, start=1)
        ]
    )


def test_every_key_is_kept_and_moved_on():
    document = feeder(["2-3"], periods=8, generator_kw=50, extra=[tie(2, 4)])
    document["network"] |= {"source_model": {"physics": "ac"}}
    document["generators"][0]["available_from"] = 6
    document["generators"].append(generator("Roof", "2", 9) | {"fixed": True, "controllable": False})
    keys = {"physics": "linear", "real": True, "strict_limits": True, "reserve": 0.5, "isolation": "sections"}
    keys |= {"stated_limits": {"v_min": 0.99}, "outages": [{"branch": "2-4", "until": "never"}]}
    scenario = parse_scenario(document | keys)
    carried = carry_on(scenario, waiting(scenario), 2).scenario
    assert {key: carried.to_dict()[key] for key in keys} == keys
    assert carried.network == scenario.network
    assert [(unit.available_from, unit.controllable) for unit in carried.generators] == [
        (4, True),
        (1, False),
    ]


@pytest.mark.parametrize(("played", "operable"), [(1, ("2-3", "3-4")), (2, ("3-4",)), (3, ("3-4",)), (4, ())])
def test_a_line_without_a_switch_is_whole_again_and_no_free_switch(played, operable):
    """2-3 is repaired in period 2 and closed in 3. The outage of 3-4 ends in 2, and it is closed in 4."""
    keys = {"isolation": "sections", "outages": [{"branch": "3-4", "until": 2}]}
    scenario = parse_scenario(feeder(["2-3"], periods=6) | keys)
    plan = waiting(scenario, {"2-3": 3, "3-4": 4}, [None, *["2-3"] * 5])
    carried, rest, _ = carry_on(scenario, plan, played)
    assert carried.switchable == operable and check(carried, rest)


@pytest.mark.parametrize("played", [1, 4])
def test_a_real_event_gets_the_time_to_repair_new_faults(played):
    scenario = parse_scenario(feeder(["2-3"], periods=4) | {"real": True})
    news = News({"damage": [{"branch": "3-4", "repair_periods": 20}]})
    carried, rest, _ = carry_on(scenario, waiting(scenario), played, news)
    assert 1 + 1 + 1 + 20 + 1 <= carried.periods == len(rest.periods) <= 30
    assert carry_on(scenario, waiting(scenario), played, news, periods=2).scenario.periods == 2


def test_a_real_event_never_ends_before_its_old_end():
    scenario = parse_scenario(feeder(["2-3"], periods=30) | {"real": True})
    assert carry_on(scenario, waiting(scenario), 2).scenario.periods == 28


def test_a_horizon_that_is_too_long_is_refused_before_any_work(monkeypatch):
    scenario = parse_scenario(feeder(["2-3"], crews=30))
    monkeypatch.setattr(memory, "memory_bytes", lambda: 2**30)
    with pytest.raises(InputError, match="3,500 periods times 30 crews is too large to solve"):
        resume(scenario, Plan(periods=()), 2, NewsFiles(), 3500, None, None, None)

import pytest

from gridmend.baselines import run_episode
from gridmend.baselines.studies.strategies import compare_strategies
from gridmend.core import check
from support.cases import case


def test_each_strategy_keeps_its_restriction_and_none_beats_co_optimising():
    scenario, optimum = case("small-06")
    plans = compare_strategies(scenario, workers=1)
    value = {name: check(scenario, plan).objective for name, plan in plans.items()}
    assert all(check(scenario, plan).valid and plan.status == "optimal" for plan in plans.values())
    assert [name for name, plan in plans.items() if not plan.conditions] == ["co-optimised"]

    assert not check(scenario, plans["sources-only"]).outcome.repairs
    assert not any(
        s.p_kw or s.q_kvar for period in plans["crews-only"].periods for s in period.sources.values()
    )
    for source in scenario.sources:
        assert set(plans["stationary-sources"].route_of(source.id)) == {source.start}
    for crew in scenario.crews:
        assert plans["crews-first"].route_of(crew.id) == plans["crews-only"].route_of(crew.id)

    assert value["co-optimised"] == max(value.values()) == pytest.approx(optimum.objective)
    assert value["crews-only"] < value["stationary-sources"] <= value["co-optimised"]
    assert value["crews-only"] < value["crews-first"]
    for name in ("sources-only", "crews-only", "stationary-sources"):
        assert run_episode(scenario, name, strict=True).result.objective == pytest.approx(
            value[name], rel=1e-4
        )


def test_fixed_sources_run_without_the_mobile_ones():
    scenario, _ = case("event-08")
    plan = run_episode(scenario, "crews-only", strict=True).plan
    running = {name for period in plan.periods for name, source in period.sources.items() if source.p_kw}
    assert running and running.isdisjoint(source.id for source in scenario.mobile_sources)

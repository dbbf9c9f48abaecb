"""Scenarios and plans that are hard to show."""

import json

from gridmend.core import Period, Plan, parse_scenario
from support.breaches import changed
from support.cases import case
from support.edge_cases import event, generator

MARKUP = '</script><b id="injected">$\\frac$ & ${style}[bold]'


def with_markup_for_names():
    """The valid plan of `breaches`, in which the scenario, a node, a fault, a depot and units have markup."""
    scenario, plan = changed()
    texts = [json.dumps(record.to_dict()) for record in (scenario, plan)]
    for name in ("scenario", "4", "2-3", "D", "RC", "MEG"):
        texts = [text.replace(f'"{name}"', json.dumps(name + MARKUP)) for text in texts]
    document, decisions = map(json.loads, texts)
    return parse_scenario(document | {"name": MARKUP}), Plan(periods=decisions["periods"])


def idle_plan(scenario, **decisions):
    """Every unit stays where it starts."""
    crews = {crew.id: {"at": crew.depot} for crew in scenario.crews}
    sources = {source.id: {"at": source.start} for source in scenario.sources}
    period = Period(crews=crews, sources=sources, **{"closed": scenario.initially_closed} | decisions)
    return Plan(periods=[period] * scenario.periods)


def rooftops():
    """200 solar units on nodes 2 to 4. Those at node 2 run. The others lie beyond a fault, with no grid."""
    solar = [
        generator(f"PV{n}", str(2 + n % 3), 1, grid_forming=False, availability=[1, 1, 0.5, 0.5])
        for n in range(200)
    ]
    scenario = parse_scenario(event(["2-3"], fixed=solar))
    sources = {unit["id"]: {"at": unit["start"], "p_kw": 0.5 * (unit["start"] == "2")} for unit in solar}
    return scenario, Plan(periods=[Period(crews={"RC1": {"at": "D"}}, sources=sources, served=["2"])] * 4)


def optimum_stating(**fields):
    """`lei-33` and its optimal plan, with another header."""
    scenario, plan = case("lei-33")
    return scenario, plan.model_copy(update=fields)

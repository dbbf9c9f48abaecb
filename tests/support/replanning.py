"""Plans to replan, and the way back from a replanned one to the scenario that it came from."""

from gridmend.baselines import run_episode
from gridmend.core import CrewDecision, Period, Plan, SourceDecision, check, parse_scenario
from gridmend.core.importers.news.news import NewsFiles
from gridmend.core.replanning.resuming import resume
from gridmend.envs.control import ControlEnv
from gridmend.milp.editing.drafts import Draft
from support.control_play import random_episode


def random_plans(scenario, seed):
    """An episode of Dispatch-v0, and one of Control-v0, in which units also wander and leave repairs.

    Control-v0 may shed a load, so that one is served only after its last time in the dark.
    """
    yield run_episode(scenario, "random", seed=seed).plan
    env = ControlEnv(scenario)
    random_episode(env, seed)
    periods, nodes = env.plan().periods, scenario.network.nodes
    dark = {n.id: t for t, period in enumerate(periods, start=1) for n in nodes if n.id not in period.served}
    if check(scenario, plan := Plan(periods=Draft(scenario, periods).without(dark))):
        yield plan


def joined(plan, played, carried, new_plan):
    """The played periods and then the new plan, in the first scenario. Time at a stop is time on the road."""

    def back(period):
        stops = carried.handover.stops
        crews = {n: CrewDecision(at=None) if c.at in stops else c for n, c in period.crews.items()}
        sources = {n: SourceDecision(at=None) if s.at in stops else s for n, s in period.sources.items()}
        return Period(crews=crews, sources=sources, closed=period.closed, served=period.served)

    return Plan(periods=(*plan.periods[:played], *map(back, new_plan.periods)))


def carried_on(folder, scenario, plan, at, **tables):
    """The scenario, the old plan's rest and the notes after news in a folder of tables, given as text."""
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    files = NewsFiles(folder if any(folder.iterdir()) else None)
    (carried, rest, _), notes = resume(scenario, plan, at, files, None, None, None, None)
    return parse_scenario(carried.to_dict()), rest, "\n".join(note.spell() for note in notes)

"""What a finished plan should be like, judged by trial with the checker alone."""

from itertools import pairwise, permutations, product

from gridmend.core import History, check
from gridmend.core.checking.checker import violations_in_period
from gridmend.core.checking.outcome import repairs_along, repairs_of
from gridmend.core.checking.powerflow import power_flow
from gridmend.core.model.plan import SourceDecision


def starts(plan):
    """How often a source starts."""
    running = [
        {name for name, own in period.sources.items() if own.p_kw or own.q_kvar} for period in plan.periods
    ]
    return sum(len(after - before) for before, after in pairwise([set(), *running]))


def moves(scenario, plan):
    """How often a source reaches another place."""
    stops = ([unit.start, *filter(None, plan.route_of(unit.id))] for unit in scenario.sources)
    return sum(one != other for own in stops for one, other in pairwise(own))


def needless_sources(scenario, plan):
    """Those that run or move, though the plan is valid with them off, or off and at their start."""
    for unit, stays in product(scenario.sources, (False, True)):
        periods = tuple(
            period.model_copy(
                update={
                    "sources": period.sources
                    | {unit.id: SourceDecision(at=unit.start if stays else period.place_of(unit.id))}
                }
            )
            for period in plan.periods
        )
        if periods != plan.periods and check(scenario, History(periods=periods)):
            yield unit.id


def most_repairs(scenario, plan):
    """Of every way to share out and order the faults that makes none of the plan's repairs later."""
    made, most = repairs_of(scenario, plan), 0
    for order in permutations(scenario.damage):
        for crews in product([None, *scenario.crews], repeat=len(order)):
            routes = {}
            for crew in scenario.crews:
                route, place = [crew.depot] * (crew.available_from - 1), crew.depot
                for fault in (fault for fault, own in zip(order, crews, strict=True) if own is crew):
                    if (travel := scenario.crew_travel(place, fault.branch)) is not None:
                        route, place = route + [None] * travel, fault.branch
                        route += [place] * (
                            max(fault.available_from - 1 - len(route), 0) + fault.periods_for(crew.id)
                        )
                routes[crew.id] = route[: scenario.periods]
            done = repairs_along(scenario, routes)[0]
            if all(name in done and done[name].period <= own.period for name, own in made.items()):
                most = max(most, len(done))
    return most


def _is_valid(scenario, plan, t, **changes):
    period = plan.periods[t - 1].model_copy(update=changes)
    return not violations_in_period(scenario, t, period, repairs_of(scenario, plan))


def _back(scenario, plan, t):
    """The links that may be closed in period `t`."""
    repairs = repairs_of(scenario, plan)
    out = {f.branch for f in scenario.damage if f.branch not in repairs or repairs[f.branch].period >= t}
    out |= {outage.branch for outage in scenario.outages if outage.until >= t}
    return [b for b in scenario.network.branches if b.id in scenario.switchable and b.id not in out]


def normal_end(scenario, plan):
    """The links of the normal state, if it can serve every load in the last period without a source."""
    back, last = _back(scenario, plan, scenario.periods), plan.periods[-1]
    closed = tuple(link.id for link in back if not link.normally_open)
    off = {name: SourceDecision(at=own.at) for name, own in last.sources.items()}
    served = tuple(node.id for node in scenario.network.nodes)
    is_valid = _is_valid(scenario, plan, scenario.periods, closed=closed, sources=off, served=served)
    return set(closed) if is_valid and len(back) == len(scenario.switchable) else None


def lines_left_open(scenario, plan):
    """Those without a switch that could close a period sooner, with at most one switch opened."""
    for t in range(scenario.periods, 0, -1):
        closed = set(plan.periods[t - 1].closed)
        switches = [b.id for b in scenario.network.branches if b.switch and b.id in closed]
        for line in _back(scenario, plan, t):
            if (
                not line.switch
                and line.id not in closed
                and all(line.id in p.closed for p in plan.periods[t:])
            ):
                options = (tuple(closed - {switch} | {line.id}) for switch in (None, *switches))
                if any(_is_valid(scenario, plan, t, closed=option) for option in options):
                    yield t, line.id


def switches_for_fuses(scenario, plan):
    """The closed switches that would take unserved loads off the grid, and nothing else that is in use."""
    loads = {node.id for node in scenario.network.nodes if node.p_kw or node.q_kvar}
    for t, (period, flow) in enumerate(
        zip(plan.periods, check(scenario, plan).outcome.flows, strict=True), start=1
    ):
        live = {
            node
            for island in flow.islands
            if island.substations and not island.faults
            for node in island.nodes
        }
        used = loads.intersection(period.served) | {
            own.at for own in period.sources.values() if own.p_kw or own.q_kvar
        }
        for switch in (b.id for b in scenario.network.branches if b.switch and b.id in period.closed):
            opened = period.model_copy(update={"closed": tuple(set(period.closed) - {switch})})
            islands = power_flow(scenario, t, opened).islands
            dark = live - {node for island in islands if island.substations for node in island.nodes}
            if dark & loads and not dark & used:
                yield t, switch

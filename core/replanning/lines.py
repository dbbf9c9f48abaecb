"""Branches that differ between the old scenario and the new one.

A plan may operate a line without a switch only while it has a fault or outage. And news may take one of
several parallel lines out, which makes two branches of one.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..loading import parse_scenario
from ..model.forest import Forest, connected_parts
from ..model.network import Network, remainder_id
from ..model.plan import Period, Plan
from ..model.scenario import NEVER, Scenario


def with_parallel_lines_apart(
    scenario: Scenario, plan: Plan, network: Network, taken_apart: Mapping[str, str]
) -> tuple[Scenario, Plan]:
    """The old scenario and plan on the new network, where the lines that stay in service do the switching."""
    lines = {branch: line for line, branch in taken_apart.items()}
    rests = {branch: remainder_id(line) for branch, line in lines.items()}
    document = scenario.to_dict() | {"network": network.to_dict()}
    for key, names in (("travel", lines), ("stated_limits", lines), ("handover", rests)):
        document |= {key: _renamed(document[key], names)} if key in document else {}
    periods = tuple(p.model_copy(update={"closed": tuple(_renamed(p.closed, rests))}) for p in plan.periods)
    return parse_scenario(document, scenario.name), plan.model_copy(update={"periods": periods})


def _renamed(data: Any, names: Mapping[str, str]) -> Any:
    if isinstance(data, dict):
        return {names.get(key, key): _renamed(value, names) for key, value in data.items()}
    return (
        [_renamed(item, names) for item in data] if isinstance(data, list | tuple) else names.get(data, data)
    )


def still_operable(
    scenario: Scenario, until: dict[str, int], out: Collection[str], ahead: Sequence[Collection[str]]
) -> dict[str, int]:
    """Which of the outages in `until` the new scenario lists. One that is over keeps its line operable.

    Under `isolation: sections`, a repaired line becomes an ordinary one at once. So does a line whose outage
    is over, if the old plan closes it in every period `ahead`, from the last that was played. `out` are the
    faults that are left.
    """
    switched = {branch.id for branch in scenario.network.branches if branch.switch}
    kept = {name: t for name, t in until.items() if t or name not in switched}
    if scenario.isolation != "sections":
        return kept
    faults, roots = {f.branch for f in scenario.damage}, [s.node for s in scenario.network.substations]
    parts = connected_parts(scenario.network, {*switched, *kept, *out}, roots)
    over = [branch for branch in scenario.network.branches if kept.get(branch.id) == 0]
    for branch in sorted(over, key=lambda branch: -sum(branch.id in closed for closed in ahead)):
        if branch.id in faults or all(branch.id in closed for closed in ahead):
            if parts.join(branch.from_node, branch.to_node):
                del kept[branch.id]
            else:  # It would close a loop that no switch could open.
                kept[branch.id] = NEVER
    return kept


def with_lines_of(scenario: Scenario, old: Scenario, periods: Sequence[Period]) -> list[Period]:
    """Periods of the `old` scenario's plan, without the lines that can no longer be operated.

    Such a line may have been open, with both its ends dead. Any loop that it closes there is opened again.
    """
    switchable = set(scenario.switchable)
    if not (whole := set(old.switchable) - switchable):
        return list(periods)
    sections = connected_parts(scenario.network, switchable, [s.node for s in scenario.network.substations])
    ends = {b.id: (sections.find(b.from_node), sections.find(b.to_node)) for b in scenario.network.branches}

    def closed_in(period: Period) -> tuple[str, ...]:
        forest, is_as_planned = Forest(), whole.issubset(period.closed)
        links = (link for link in dict.fromkeys(period.closed) if link not in whole)
        return tuple(link for link in links if is_as_planned or forest.join(*ends[link]))

    return [period.model_copy(update={"closed": closed_in(period)}) for period in periods]

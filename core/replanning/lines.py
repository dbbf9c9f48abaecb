"""Lines without a switch that are back in service. Under `isolation: sections` nobody can operate them."""

from collections.abc import Collection, Sequence

from ..model.forest import Forest, connected_parts
from ..model.plan import Period
from ..model.scenario import NEVER, Scenario


def still_operable(
    scenario: Scenario, until: dict[str, int], out: Collection[str], ahead: Sequence[Collection[str]]
) -> dict[str, int]:
    """The outages to keep, of those that last `until` those periods. One that is over makes a line operable.

    With sections, a repaired line is whole again at once. So is one whose outage is over, if it is closed in
    each period `ahead`, from the last that was played. `out` are the faults that are left.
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
    """Periods of the `old` scenario's plan, without the lines that have become whole.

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

"""A fault or outage on one of several parallel lines, which the network holds as one branch.

That branch becomes two. `beside-LINE` stands for the lines that stay in service: it has their impedance and
rating, and a switch only if the branch really has one. `LINE` carries the fault, so a crew repairs it like
any other. It is marked as switched, which only says that it is taken to be cut clear: without a real switch
beside it, no plan can close it, since that would make a loop. Reconnecting it is left as outstanding work.

`LINE` keeps the values of all the lines together and comes first, so that the intact feeder is traced through
it. Otherwise an overload of the remaining lines would pass for a pre-existing violation.
"""

from collections.abc import Collection

from ...errors import InputError
from ...model.network import Network, remainder_id
from ...model.scenario import Scenario
from ..notes import Notes


def parallel_lines(network: Network) -> dict[str, str]:
    """The id under which each parallel line can fail: its own or, if its twin is out, that of the rest."""
    ids, lines = {branch.id for branch in network.branches}, {}
    for branch in (branch for branch in network.branches if branch.without):
        rest = remainder_id(branch.id)
        others = (line.id for line in branch.without if line.id != branch.id)
        lines |= {name: rest if rest in ids else name for name in others}
    return lines


def with_lines_apart(network: Network, out: Collection[str], notes: Notes) -> tuple[Network, dict[str, str]]:
    """The network with a branch for each parallel line that is `out`, and the branch that each was in."""
    branches, came_from = [], {}
    for branch in network.branches:
        struck = [line for line in branch.without if line.id in out]
        if not struck or any(line.id == branch.id for line in struck):
            branches.append(branch)
            continue
        if len(names := [line.id for line in struck] + [branch.id] * (branch.id in out)) > 1:
            raise InputError(
                f"{' and '.join(map(repr, names))} are all part of the branch {branch.id!r}, which can have "
                f"one fault. Give one row for {branch.id!r}, with the time that all its repairs take."
            )
        name = struck[0].id
        came_from[name] = branch.id
        rest = struck[0].model_dump() | {"id": remainder_id(name), "without": ()}
        branches += [branch.model_copy(update={"id": name, "switch": True}), branch.model_copy(update=rest)]
        text = "a parallel line that is out is cut clear, and the others carry on at their own rating"
        notes.add("assumed", text, f"{name} and {rest['id']}")
    return (network.model_copy(update={"branches": tuple(branches)}) if came_from else network), came_from


def check_second_failures(
    scenario: Scenario, faults: Collection[str], outages: Collection[str], notes: Notes
) -> None:
    """News that `beside-LINE` is out too is accepted only if it darkens `LINE`, which includes its lines."""
    branches = {branch.id: branch for branch in scenario.network.branches}
    for name in (branch.id for branch in branches.values() if branch.without):
        rest = remainder_id(name)
        if rest in outages or (rest in faults and (branches[rest].switch or scenario.isolation == "branch")):
            raise InputError(
                f"{name!r} has failed before, and now a line in parallel with it is out too, which this "
                "scenario cannot hold. Assemble the storm anew, with one row for their whole branch."
            )
        if rest in faults:
            notes.add("assumed", "a second fault among parallel lines takes all of them out", rest)

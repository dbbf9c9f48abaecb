"""A storm that takes out one of several parallel lines, which the network holds as one branch."""

from collections.abc import Mapping

from ...errors import InputError
from ...model.network import Network, remainder_id
from ..tables.sheets import Grid
from ..tables.table import Reading
from ..tables.timeline import Timeline
from .lines import Lines
from .storm_tables import read_damage, read_outages


def with_lines_apart(
    network: Network,
    tables: Mapping[str, list[list[Grid]]],
    unit: str | None,
    timeline: Timeline,
    reading: Reading,
) -> Network:
    """Such a branch takes the id of the line that the `tables` name, and the others become a tie beside it.

    So the intact feeder stays as it is, and the others are held to their own rating while they are alone.
    """
    if not any(branch.without for branch in network.branches):
        return network
    lines, branches = Lines(network, unit), []
    lines.add(rest.id for branch in network.branches for rest in branch.without)
    rows = [row for grids in tables["damage"] for row in read_damage(grids, lines, timeline, reading)]
    rows += [row for grids in tables["outages"] for row in read_outages(grids, lines, timeline, reading)]
    struck = {row["branch"] for row in rows}
    for branch in network.branches:
        rests = [rest for rest in branch.without if rest.id in struck]
        if not rests:
            branches.append(branch)
            continue
        if len(names := [rest.id for rest in rests] + [branch.id] * (branch.id in struck)) > 1:
            raise InputError(
                f"{' and '.join(map(repr, names))} are all part of the branch {branch.id!r}, which can have "
                f"one fault. Give one row for {branch.id!r}, with the time that all its repairs take."
            )
        name, whole = rests[0].id, branch.model_copy(update={"switch": True, "without": ()})
        tie = rests[0].model_dump() | {"id": remainder_id(name), "normally_open": True}
        branches += [whole.model_copy(update={"id": name}), whole.model_copy(update=tie)]
        text = (
            "a parallel line is cut loose while the others carry on. The tie that stands for those alone "
            "is no real switch: leave them closed when a plan opens it to close the mended line"
        )
        reading.notes.add("assumed", text, f"{name} and {remainder_id(name)}")
    return network.model_copy(update={"branches": tuple(branches)})

"""The paper's preprocessing as one restriction."""

from typing import Literal

from ...core.errors import InputError
from ...core.files.writing import StrPath
from ...core.loading import load_scenario
from ...core.model.restriction import Restriction
from ...core.model.scenario import Scenario
from ..budget import Budget
from ..model.islands import island_numbers
from .repairs import assign_all_repairs, assign_repairs
from .sites import select_sites

_WORK_S = 7.0  # for the repair assignment, as `Budget` counts work


def preprocess(
    scenario: Scenario | StrPath,
    *,
    repairs: Literal["minimal", "all"] | None = "minimal",
    sites: bool = True,
    time_limit_s: float = 120.0,
) -> Restriction:
    """Assign repairs to depots, and keep one site per physical island. Both can cut off the optimum.

    `repairs` assigns the minimal set that restores the load, or every fault that resources allow, or none.
    Among assignments that serve the same weighted load, the least distance wins, and then the fewest repairs.
    A tie that remains goes to the assignment that gives the scenario's first fault to the earliest depot,
    where leaving it out comes last; then the second fault decides, and so on.

    The search counts work rather than time, so every caller gets the same restriction, unless
    `time_limit_s` cuts it short.
    """
    if repairs not in ("minimal", "all", None):
        raise InputError(f"repairs is {repairs!r}. Give 'minimal', 'all' or None.")
    scenario, assignment, selected, notes = load_scenario(scenario), None, None, []
    if repairs:
        budget = Budget(time_limit_s, work_s=_WORK_S)
        assignment, notes = (assign_repairs if repairs == "minimal" else assign_all_repairs)(scenario, budget)
    if sites:
        selected, proven = select_sites(scenario)
        notes += [] if proven else ["The sites are the closest found; a closer choice may exist."]
    islands: dict[int, list[str]] = {}
    for node, number in island_numbers(scenario).items():
        islands.setdefault(number, []).append(node)
    return Restriction(
        assignment=assignment, sites=selected, islands=tuple(map(tuple, islands.values())), notes=tuple(notes)
    )

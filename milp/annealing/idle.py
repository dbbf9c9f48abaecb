"""The plan in which nobody moves, which every solve starts from."""

import numpy as np

from ...core.model.plan import Period
from ...core.model.scenario import Scenario
from ...sim.arrays import NEVER, build_arrays
from ...sim.operator import new_workspace, operate_routes, schedule_as_plan


def idle_periods(scenario: Scenario) -> tuple[Period, ...]:
    """Every unit stays at its start, and the operator switches and runs the sources, as under `idle`."""
    arrays = build_arrays(scenario)
    work = new_workspace(arrays)
    work.source_site[:], work.closable_from[:] = arrays.source_start, NEVER
    operate_routes(arrays, work, work.source_site, work.closable_from)
    return schedule_as_plan(scenario, arrays, work, np.tile(arrays.crew_start, (arrays.periods, 1))).periods

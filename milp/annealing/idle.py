"""The plan in which nobody moves, which every solve starts from."""

from ...core.model.plan import Period
from ...core.model.scenario import Scenario
from ...sim.arrays import build_arrays
from ...sim.dispatch.dispatcher import new_dispatcher
from ...sim.dispatch.stepping import BEGIN, PLAY_OUT, advance
from ...sim.operator import new_workspace
from ...sim.recording import record_plan
from ...sim.state import initial_state


def idle_periods(scenario: Scenario) -> tuple[Period, ...]:
    """The episode of Dispatch-v0 under the policy `idle`: the operator switches and runs the sources."""
    arrays = build_arrays(scenario)
    state, held, work = initial_state(arrays), new_dispatcher(scenario, arrays, True), new_workspace(arrays)
    for mode in (BEGIN, PLAY_OUT):
        advance(arrays, state, held, work, mode)
    return record_plan(scenario, arrays, state).periods

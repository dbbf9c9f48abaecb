"""One period of an episode in which the belief is played, and the truth is revealed on the way."""

from ..arrays import Arrays
from ..dispatch.dispatcher import OVER, STAY, UNDER_WAY, Dispatcher
from ..dispatch.holding import reschedule
from ..dispatch.observing import observe_ahead, observe_present
from ..dispatch.orders import NO_TARGET, give_orders, update_masks
from ..dispatch.stepping import BEGIN, PLAY_OUT, WAIT, Words, carry_out, clear_schedule, copy_row, open_period
from ..jit.compiling import inner, kernel
from ..jit.pack import pack_at
from ..operator.workspace import Workspace
from ..state import State
from .feeder_view import view_feeder, view_islands
from .fleet_view import view_fleet
from .knowledge import Knowledge, Truth
from .laying_out import lay_out
from .revealing import begin_belief, learn_delays, learn_repair_times, reveal
from .view import PaddedView, unit_row


@kernel
def advance_belief(
    arrays: Arrays,
    state: State,
    dispatcher: Dispatcher,
    known: Knowledge,
    view: PaddedView,
    truth: Truth,
    work: Workspace,
    mode: int,
) -> bool:
    """Begin the episode, or play `view.action`, as `mode` says.

    Returns False, and changes nothing, if a choice is out of range.
    """
    if mode == BEGIN:
        if len(truth.weights):  # the belief is still that of another storm of the same generator
            lay_out(arrays, state, truth)
        clear_schedule(arrays, dispatcher)
        begin_belief(arrays, state, dispatcher, known, truth)
        view_feeder(arrays, dispatcher, known, view)
    else:
        if not _read_action(arrays, dispatcher, view):
            return False
        changed = give_orders(arrays, state, dispatcher, work)
        _report_orders(arrays, dispatcher, view)
        changed |= learn_delays(arrays, state, dispatcher, known, truth)  # a journey may take no time
        if changed:
            reveal(arrays, state, dispatcher, known, truth)
        _play_period(arrays, state, dispatcher, truth, work, changed)
    while state.elapsed < arrays.periods:
        changed = learn_delays(arrays, state, dispatcher, known, truth)
        if reveal(arrays, state, dispatcher, known, truth) or changed or mode == BEGIN:
            reschedule(arrays, state, dispatcher, work)
        if mode != PLAY_OUT:
            break
        _play_period(arrays, state, dispatcher, truth, work, False)
    if mode != PLAY_OUT:
        update_masks(arrays, state, dispatcher, work)
        observe_present(arrays, state, dispatcher, work)
        view_islands(arrays, state, dispatcher, known, view, work)
        observe_ahead(arrays, state, dispatcher, work)
        view_fleet(arrays, state, dispatcher, view)
        view.reward = dispatcher.reward
        view.status = UNDER_WAY if state.elapsed < arrays.periods else OVER
    return True


@inner
def _play_period(
    arrays: Arrays, state: State, dispatcher: Dispatcher, truth: Truth, work: Workspace, changed: bool
) -> None:
    learn_repair_times(arrays, state, truth)
    if open_period(arrays, state, dispatcher) or changed:
        reschedule(arrays, state, dispatcher, work)
    carry_out(arrays, state, dispatcher, work)


@inner
def _read_action(arrays: Arrays, dispatcher: Dispatcher, view: PaddedView) -> bool:
    """Turn the padded action into the dispatcher's requests. False if a choice is out of range."""
    for choice in view.action:
        if not STAY <= choice <= view.targets:
            return False
    for row in range(len(view.action)):
        view.applied_action[row], view.refusal[row] = STAY, NO_TARGET * (view.action[row] != STAY)
    for unit in range(arrays.crews + arrays.mobile_sources):
        row, is_crew = unit_row(arrays, view, unit), unit < arrays.crews
        place = view.action[row] - 1 - (0 if is_crew else view.first_site)
        exists = 0 <= place < (arrays.crew_targets if is_crew else arrays.source_places)
        dispatcher.action[unit] = 1 + place if exists else STAY
    return True


@inner
def _report_orders(arrays: Arrays, dispatcher: Dispatcher, view: PaddedView) -> None:
    for unit in range(arrays.crews + arrays.mobile_sources):
        row = unit_row(arrays, view, unit)
        if dispatcher.action[unit] != STAY:
            view.refusal[row] = dispatcher.refusal[unit]
            view.applied_action[row] = STAY if dispatcher.refusal[unit] else view.action[row]


@kernel
def advance_beliefs(
    arrays: Arrays,
    state: State,
    dispatcher: Dispatcher,
    known: Knowledge,
    view: PaddedView,
    truth: Truth,
    work: Workspace,
    addresses: Words,
    modes: Words,
    outputs: Words,
    copies: Words,
) -> None:
    """What `advance_many` does for Dispatch-v0, with `advance_belief`."""
    for number in range(len(addresses)):
        if modes[number] != WAIT:
            advance_belief(
                pack_at(arrays, addresses[number, 0]),
                pack_at(state, addresses[number, 1]),
                pack_at(dispatcher, addresses[number, 2]),
                pack_at(known, addresses[number, 3]),
                pack_at(view, addresses[number, 4]),
                pack_at(truth, addresses[number, 5]),
                pack_at(work, addresses[number, 6]),
                modes[number],
            )
        copy_row(outputs, copies, number)

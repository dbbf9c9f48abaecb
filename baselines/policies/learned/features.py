"""What the network is told about each candidate order. Nothing depends on the size of the storm."""

import numpy as np

from ..rules import Greedy
from .order_sequence import OrderSequence

FEATURES = 40
_TINY = 1e-9
_GREEDY = Greedy()


def features_of(choice: OrderSequence) -> np.ndarray:
    """(candidates, FEATURES): the situation, what the order alone would gain, and its unit and target."""
    env, options, count = choice.env, choice.options, len(choice.units)
    values = np.array([env.preview(options.action(choice.orders_with(k))) for k in range(1 + count)])
    demand = max(float(env.arrays.value_from[0].sum()), _TINY)
    gain, lost = (values[1:] - values[0]) / demand, max(1 - values[0] / demand, _TINY)
    situation = [
        choice.for_crews,
        options.time_left,
        *options.observed.outlook,
        lost**0.5,
        np.count_nonzero(choice.orders) / len(choice.orders),
        _mean(options.fault_claimed),
        _mean(options.observed.crew_free_in) * 2,
        _mean(options.observed.crew_resources),
    ]
    worth = [np.ones(count), _magnify(gain), _magnify(gain / lost), _relative(gain)]
    rows = np.zeros((1 + count, FEATURES), np.float32)
    rows[:, :10], rows[1:, 10:14] = situation, np.transpose(worth)
    if choice.for_crews:
        rows[1:, 14:30] = np.transpose(_crew_columns(choice, gain))
    else:
        rows[1:, 30:] = np.transpose(_source_columns(choice))
    return rows.clip(-3, 3)


def _crew_columns(choice: OrderSequence, gain: np.ndarray) -> list[np.ndarray]:
    """`gain` is what each order alone would add to the return, as a share of all weighted demand."""
    options, crews, faults = choice.options, choice.units, choice.targets
    each_takes = options.crew_travel + options.crew_repair_time
    takes, needs = each_takes[crews, faults], options.fault_resources[faults]
    resources, free_in = options.observed.crew_resources, options.observed.crew_free_in
    left = resources[crews] - needs
    ordered = choice.orders[: options.crews]

    # How soon another crew could do it instead.
    free_in = free_in + (ordered > 0) * each_takes[np.arange(options.crews), ordered - 1]
    rivals = np.where(resources[:, None] >= options.fault_resources, free_in[:, None] + each_takes, 1)
    rival = np.where(np.arange(options.crews)[:, None] == crews, 1, rivals[:, faults]).min(axis=0)

    # What the crew could go on to, and what it would no longer have the resources for.
    arrays, numbers = choice.env.arrays, np.arange(options.faults)
    own_gain = np.zeros(len(numbers))
    np.maximum.at(own_gain, faults, gain)
    prize = (own_gain + options.fault_load) * (options.fault_claimed == 0) * ~np.isin(1 + numbers, ordered)
    prizes = prize * (numbers != faults[:, None])
    affordable = left[:, None] >= options.fault_resources - 1e-6
    onward = arrays.crew_travel[faults, : len(numbers)] * options.period + options.crew_repair_time[crews]
    then_left = np.maximum(options.time_left - takes[:, None] - onward, 0)
    return [
        options.crew_travel[crews, faults] * 3,
        takes * 2,
        options.time_left - takes,
        needs,
        left,
        _magnify(options.fault_load[faults]),
        _magnify(options.fault_load_beyond[faults]),
        options.fault_depth[faults],
        _relative(gain / takes),
        _relative(gain / np.maximum(options.time_left - takes, options.period) / takes),
        _relative(options.fault_load_beyond[faults] / takes),
        _relative(_GREEDY.crew_scores(options)[crews, faults]),
        (rival - takes) * 2,
        _magnify((prizes * affordable * then_left).max(axis=1)),
        _magnify((prizes * ~affordable).max(axis=1)),
        _relative(gain / np.maximum(needs, 0.05)),
    ]


def _source_columns(choice: OrderSequence) -> list[np.ndarray]:
    options, sources, sites = choice.options, choice.units, choice.targets
    power = options.observed.source_power[sources]
    return [
        options.source_travel[sources, sites] * 3,
        choice.env.arrays.mobile_source[sources] < choice.env.arrays.generators,
        options.observed.source_energy[sources],
        options.observed.source_output[sources] * 2 - 1,
        options.observed.site_grid_in[options.source_site[sources]],
        options.observed.site_grid_in[sites],
        _magnify(options.observed.site_load[sites]),
        np.minimum(options.observed.site_load_kw[sites] / np.maximum(power, _TINY), 3) / 2,
        options.observed.site_free_slots[sites],
        _magnify(_GREEDY.source_scores(options)[sources, sites]),
    ]


def _mean(values: np.ndarray) -> float:
    return float(values.sum()) / max(len(values), 1)


def _magnify(shares: np.ndarray) -> np.ndarray:
    """Shares of a few thousandths decide most choices, so small ones are magnified."""
    return np.arcsinh(100 * shares) / 3


def _relative(values: np.ndarray) -> np.ndarray:
    """As shares of the best candidate's."""
    return values / max(values.max(), 1e-4)

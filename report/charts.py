"""Quantities over time, as data that the page and the figures both paint."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from ..core import Scenario
from . import style
from .clock import as_text, start_of
from .recovery import Recovery

_ROUND_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440, 2880, 10_080)


class Series(NamedTuple):
    """A step has a value in each period, and an area is a step that is filled down to `floor` or 0.

    A line has a value at the start and after each period. NaN leaves a gap.
    """

    label: str
    colour: str
    values: Sequence[float]
    shape: Literal["step", "area", "line"] = "step"
    dash: tuple[float, ...] = ()
    floor: Sequence[float] | None = None


class Chart(NamedTuple):
    """`limits` are drawn as level lines. The axis reaches 0 unless there are any."""

    key: str
    title: str
    unit: str
    digits: int
    series: list[Series]
    limits: tuple[float, ...] = ()


def boundaries(scenario: Scenario) -> list[tuple[str, str]]:
    """The date and the time at which each period begins, and the last ends. Empty without a clock."""
    if not scenario.start_time:
        return []
    texts = (as_text(start_of(scenario, period)) for period in range(1, scenario.periods + 2))
    return [(date, time) for date, _, time in (text.partition(" ") for text in texts)]


def tick_steps(scenario: Scenario) -> list[int]:
    """The spacings, in periods, that an axis of clock times may have. Round times are preferred."""
    periods = (minutes / 60 / scenario.period_hours for minutes in _ROUND_MINUTES)
    exact = [round(n) for n in periods if n > 1 and math.isclose(n, round(n), rel_tol=1e-5)]
    steps = [1]
    while steps[-1] < scenario.periods:
        near = (step for step in exact if steps[-1] < step <= 3 * steps[-1])
        steps.append(next(near, 2 * steps[-1]))
    return steps


def restoration(recoveries: Sequence[Recovery]) -> Chart:
    """The load that each plan serves, beside the demand."""
    series = []
    for number, one in enumerate(recoveries):
        label, shape = one.name + " (invalid)" * (not one.result.valid), "step" if number else "area"
        series.append(Series(label, style.colour(number), one.outcome.served_kw, shape, _dash(number)))
    demand = Series("demand", style.MUTED, recoveries[0].demand_kw, dash=(1, 3))
    return Chart("restoration", "Restored load", "kW", 0, [*series, demand])


def output(recovery: Recovery) -> Chart:
    """The real power of each source or group, and what is available where that varies."""
    periods, series = recovery.plan.periods, []
    p_kw = {unit: [period.sources[unit].p_kw for period in periods] for unit in recovery.supply_of}
    for number, group in enumerate(group for group in recovery.groups if group.controllable):
        shade = style.colour(group.supply)
        series.append(Series(group.label, shade, group.total(p_kw), dash=_dash(number)))
        available_kw = [group.available_kw(t) for t in range(1, recovery.elapsed + 1)]
        if known := [kw for kw in available_kw if kw is not None]:
            label = f"{group.label} available" if len(group.units) == 1 else "available to them"
            series.append(Series(label, style.tint(shade, 0.55), known, "area", (1, 3)))
    charging = any(value < 0 for one in series for value in one.values)
    return Chart("output", "Source output" + " (below 0: charging)" * charging, "kW", 0, series)


def charge(recovery: Recovery) -> Chart:
    """The energy in each storage unit or group."""
    return Chart("charge", "State of charge", "kWh", 0, _levels(recovery, recovery.soc_kwh))


def fuel(recovery: Recovery) -> Chart:
    """The energy that generators with limited fuel can still give."""
    return Chart("fuel", "Fuel left", "kWh", 0, _levels(recovery, recovery.fuel_kwh))


def _levels(recovery: Recovery, kwh: Mapping[str, Sequence[float]]) -> list[Series]:
    return [
        Series(group.label, style.colour(group.supply), total, "line", _dash(number))
        for number, group in enumerate(recovery.groups)
        if (total := group.total(kwh))
    ]


def voltages_pu(recovery: Recovery, period: int) -> dict[str, float]:
    """The voltage of each node that has power and lies in a radial island."""
    squared = recovery.flows[period].voltage_squared
    live = (node for island in recovery.live_islands(period) for node in island.nodes)
    return {node: math.sqrt(max(squared[node], 0)) for node in live if node in squared}


def voltage_range(recovery: Recovery) -> Chart:
    """The lowest and the highest voltage, between their limits."""
    levels = [voltages_pu(recovery, period).values() for period in range(1, recovery.elapsed + 1)]
    lowest, highest = ([extreme(level, default=math.nan) for level in levels] for extreme in (min, max))
    series = [
        Series("highest", style.MUTED, highest, "area", style.DASHES[1], floor=lowest),
        Series("lowest", style.INK, lowest),
    ]
    network = recovery.scenario.network
    return Chart("voltage", "Voltage range and limits", "pu", 3, series, (network.v_min, network.v_max))


def _dash(number: int) -> tuple[float, ...]:
    return style.DASHES[number % len(style.DASHES)]

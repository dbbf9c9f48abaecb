"""A user's rules as rows and objective terms of the model."""

import math
from collections.abc import Callable

from ...core.user_rules.rules import Maximum, Rules
from ...core.user_rules.terms import Decision, Linear, Variable
from .program import ONE, Builder, ones, scaled

Sum = list[tuple[int, float]]  # columns and their coefficients
_STEPS_IN_RANGE = 1e6  # how finely CP-SAT counts a maximum that is not an integer
_LARGEST_INTEGER = 1e6


def add_rules(builder: Builder, rules: Rules, sum_for: Callable[[Decision], Sum]) -> None:
    """`sum_for` gives a decision in terms of the model's columns, in kW and kWh."""
    sums: dict[Variable, Sum] = {decision: sum_for(decision) for decision in rules.decisions}

    def sum_of(term: Linear) -> Sum:
        products = (each for variable, w in term.weights.items() for each in scaled(sums[variable], w))
        return [(ONE, term.constant), *products]

    for number, maximum in enumerate(rules.maxima):
        if pulls := rules.pulls.get(number):
            sums[number] = ones([_add_maximum(builder, maximum, list(map(sum_of, maximum.parts)), pulls)])
    for each in rules.requirements:
        builder.row(sum_of(each.term), each.low, each.high)
    for column, value in sum_of(rules.objective):
        builder.value[column] += value


def _add_maximum(builder: Builder, maximum: Maximum, parts: list[Sum], pulls: set[int]) -> int:
    """A column for the largest part. Only if a rule favours a larger value does it need Booleans."""
    lows, highs = zip(*(_range_of(builder, part) for part in parts), strict=True)
    high = min(max(highs), maximum.high)
    low = min(max(*lows, maximum.low), high)
    size = max(-low, high)
    is_integer = size <= _LARGEST_INTEGER and all(
        builder.is_integer(column) and float(factor).is_integer() for part in parts for column, factor in part
    )
    step = 0.0 if is_integer else 10.0 ** math.floor(math.log10((size or 1.0) / _STEPS_IN_RANGE))
    largest = builder.column(*((math.ceil(low), math.floor(high)) if is_integer else (low, high)), step)
    if -1 in pulls:
        for part in parts:
            builder.row([(largest, 1), *scaled(part, -1)], low=0)
    if 1 in pulls:
        chosen = [builder.column() for _ in parts]
        builder.row(ones(chosen), 1, 1)
        for part, is_chosen, least in zip(parts, chosen, lows, strict=True):
            big_m = max(high - least, 0.0)
            builder.row([(largest, 1), *scaled(part, -1), (is_chosen, big_m)], high=big_m)
    return largest


def _range_of(builder: Builder, part: Sum) -> tuple[float, float]:
    ends = [(factor * builder.low[column], factor * builder.high[column]) for column, factor in part]
    return sum(map(min, ends)), sum(map(max, ends))

"""Choosing the column to branch on: reliability branching (Achterberg, Koch and Martin, 2005)."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from ...sim.jit.compiling import brief, inner
from ...sim.jit.pack import Floats, Ints, Pack
from ..lp.duality import Bounds
from ..model.guide import Part
from ..model.program import Program

_CONTINUOUS = 99  # the group of a column that is never branched on
_INTEGRAL = 1e-6
_LARGEST_LEAK = 0.1  # the most that rounding an almost integral column may change a row
_LEAST_DISTANCE = 0.3  # a switch that is barely closed can carry a whole load, so small fractions mislead


class Style(NamedTuple):
    """How a tree is searched. A "share" is a share of the gap between the bound and the cutoff."""

    strong_candidates: int = 0  # the most columns on which a node tries strong branching
    strong_pivots: int = 0  # the most pivots for each branch that it tries
    reliable: int = 1  # a column's pseudocosts are trusted once both its branches have been seen this often
    least_loss: float = 1e-3  # every branch is assumed to lower the bound by this share at least
    credit: float = (
        0.0  # the weight of the reduced cost that a decision turned out to have deeper in the tree
    )
    suspicion: float = 0.0  # how much of a `Part`'s overstatement each of its suspects is assumed to remove
    patience: float = 1.0  # a dive ends once it is this share below the best open node
    laziness: float = math.inf  # a node goes back to the queue, half solved, once it is this share below


class Choice(NamedTuple):
    """A column, and bounds on its lower and upper branch."""

    column: int
    bounds: tuple[float, float]


class _Pseudocosts(Pack):
    """How far branching on each column has lowered the bound. The two ways are down and up."""

    group: Annotated[Ints, "columns"]  # the first group that holds the column, or `_CONTINUOUS`
    tolerance: Annotated[Floats, "columns"]
    value: Annotated[Floats, "columns"]
    earns_in: Annotated[Ints, "columns"]  # the number of its `Part`, from 1, or 0 for none
    suspect_in: Annotated[Ints, "columns"]
    earned: Annotated[Floats, "parts"]
    suspicion: float
    root: Annotated[Floats, "ways columns"]
    loss: Annotated[Floats, "ways columns"]  # the sum of the falls, each per unit that the column moved
    seen: Annotated[Floats, "ways columns"]
    total_loss: Annotated[Floats, "ways"]
    total_seen: Annotated[Floats, "ways"]
    held_cost: Annotated[Floats, "ways columns"]
    held: Annotated[Floats, "ways columns"]


class Brancher:
    """Branches in the first of `groups` that has a fractional column. A group is a flag for each column."""

    def __init__(
        self, program: Program, groups: Sequence[np.ndarray], parts: Sequence[Part], style: Style
    ) -> None:
        sizes = {"columns": len(program.value), "ways": 2, "parts": len(parts) + 1}
        self._style, self._costs = style, _Pseudocosts(sizes)
        for number, part in enumerate(parts, start=1):
            self._costs.earns_in[part.earners] = self._costs.suspect_in[part.suspects] = number
        self._costs.value, self._costs.earned[:] = program.value, math.inf
        self._costs.suspicion = style.suspicion
        self._costs.group = np.select(groups, range(len(groups)), _CONTINUOUS)
        self._costs.tolerance, self._costs.root[:] = (
            integrality_tolerance(program),
            [program.low, program.high],
        )

    def compare_with(self, best: np.ndarray) -> None:
        """Note what each part earns in the best solution."""
        costs = self._costs
        costs.earned[1:] = np.bincount(costs.earns_in, costs.value * best, len(costs.earned))[1:]

    def record(self, column: int, up: int, value: float, loss: float) -> None:
        """Note that a branch from `value` lowered the bound by `loss`."""
        if math.isfinite(loss):
            _record(self._costs, column, up, max(loss, 0.0) / max(abs(value % 1 - up), _LEAST_DISTANCE))

    def credit(self, bounds: Bounds, reduced: np.ndarray, most: float) -> None:
        """Note the reduced costs of the decisions that led to a node.

        Pseudocosts miss these, because closing a switch costs nothing until its whole path is closed.
        """
        _credit(self._costs, *bounds, reduced, most)

    def choose(
        self, values: np.ndarray, bound: float, cutoff: float, strong_branch: Callable[[int, int], float]
    ) -> Choice | None:
        """A column whose two branches both lower the bound a lot, or None if the solution is integral."""
        style, gap = self._style, min(bound - cutoff, abs(bound)) or 1.0
        reliable, most, unknown, suspected = _candidates(
            self._costs, values, gap, style.least_loss, style.credit, style.reliable, style.strong_candidates
        )
        best, in_vain = Choice(reliable, (bound, bound)), 0
        for column in unknown.tolist():
            bounds, merit = (min(strong_branch(column, 0), bound), min(strong_branch(column, 1), bound)), 1.0
            least = max(suspected.item(self._costs.suspect_in.item(column)) / gap, style.least_loss)
            for up, each in enumerate(bounds):
                self.record(column, up, values.item(column), bound - max(each, cutoff))
                merit *= min(max((bound - each) / gap, least), 1)
            if min(bounds) <= cutoff:
                return Choice(column, bounds)
            in_vain += 1
            if merit > most:
                best, most, in_vain = Choice(column, bounds), merit, 0
            if 2 * in_vain >= style.strong_candidates:
                break
        return best if best.column >= 0 else None


@brief
def _record(costs: _Pseudocosts, column: int, up: int, loss: float) -> None:
    costs.loss[up, column] += loss
    costs.seen[up, column] += 1
    costs.total_loss[up] += loss
    costs.total_seen[up] += 1


@brief
def _credit(costs: _Pseudocosts, low: Floats, high: Floats, reduced: Floats, most: float) -> None:
    for column in range(len(low)):
        if high[column] < costs.root[1, column] or low[column] > costs.root[0, column]:
            up = int(low[column] > costs.root[0, column])
            costs.held_cost[up, column] += min(max(reduced[column] * (1 - 2 * up), 0.0), most)
            costs.held[up, column] += 1


@brief
def _candidates(
    costs: _Pseudocosts,
    values: Floats,
    gap: float,
    least_loss: float,
    credit: float,
    reliable: int,
    most_tried: int,
) -> tuple[int, float, np.ndarray, Floats]:
    """Score the fractional columns by their pseudocosts.

    Returns the best column whose pseudocosts are reliable (or -1) and its score, the best unreliable columns
    in order, and the fall in the bound that is assumed for each part's suspects.
    """
    first, best, most, count = _CONTINUOUS, -1, 0.0, 0
    unknown, merits = np.empty(most_tried + 1, np.int64), np.empty(most_tried + 1)
    suspected = _suspected(costs, values)
    for column in range(len(values)):
        fraction, group = values[column] - np.floor(values[column]), costs.group[column]
        if group > min(first, _CONTINUOUS - 1) or min(fraction, 1 - fraction) <= costs.tolerance[column]:
            continue
        if group < first:
            first, best, most, count = group, -1, 0.0, 0
        merit = 1.0
        for up in range(2):
            loss = _loss_per_unit(costs, column, up, gap) * max(abs(fraction - up), _LEAST_DISTANCE)
            loss = max(loss, credit * costs.held_cost[up, column] / max(costs.held[up, column], 1))
            loss = max(loss, suspected[costs.suspect_in[column]])
            merit *= min(max(loss / gap, least_loss), 1.0)
        if most_tried and min(costs.seen[0, column], costs.seen[1, column]) < reliable:
            at, count = count, min(count + 1, most_tried)
            while at and merits[at - 1] < merit:
                unknown[at], merits[at] = unknown[at - 1], merits[at - 1]
                at -= 1
            unknown[at], merits[at] = column, merit
        elif best < 0 or merit > most:
            best, most = column, merit
    return best, most, unknown[:count], suspected


@brief
def _suspected(costs: _Pseudocosts, values: Floats) -> Floats:
    excess = np.zeros(len(costs.earned))
    for column in range(len(values)):
        excess[costs.earns_in[column]] += costs.value[column] * values[column]
    for part in range(len(excess)):
        excess[part] = costs.suspicion * max(excess[part] - costs.earned[part], 0.0)
    return excess


@inner
def _loss_per_unit(costs: _Pseudocosts, column: int, up: int, otherwise: float) -> float:
    if costs.seen[up, column]:
        return costs.loss[up, column] / costs.seen[up, column]
    return costs.total_loss[up] / costs.total_seen[up] if costs.total_seen[up] else otherwise


def integrality_tolerance(program: Program) -> np.ndarray:
    """How near an integer each column must be to count as integral.

    Multiplied by the limit of a very large source, even a millionth of a Boolean would carry real power.
    """
    largest = np.ones(len(program.value))
    np.maximum.at(largest, program.matrix.indices, np.abs(program.matrix.data))
    return np.minimum(_INTEGRAL, _LARGEST_LEAK / largest)

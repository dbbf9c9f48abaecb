"""Choosing the column to branch on: reliability branching (Achterberg, Koch and Martin, 2005)."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from ...sim.jit.compiling import brief, inner
from ...sim.jit.pack import Floats, Ints, Pack
from ..lp.duality import Box
from ..model.guide import Part
from ..model.program import Program

_CONTINUOUS = 99
_WHOLE = 1e-6
_LARGEST_LEAK = 0.1  # in a row, from rounding a column to its whole value
_LEAST_DISTANCE = 0.3  # a switch that is barely closed can carry a whole load, so small fractions mislead


class Style(NamedTuple):
    """How a tree is searched. Shares are of the gap between the bound and the cutoff."""

    probes: int = 0  # the most columns whose branches are tried at a node
    probe_pivots: int = 0
    reliable: int = 1  # a column is not probed once each of its branches has been seen this often
    least_loss: float = 1e-3  # the share that a branch is taken to lose at least
    credit: float = 0.0  # the weight of what a decision turned out to cost deeper in the tree
    suspicion: float = 0.0  # the share of a part's excess that its suspects are taken to lose
    patience: float = 1.0  # a dive ends this share below the best bound
    laziness: float = math.inf  # a node is put back, half solved, this share below it


class Choice(NamedTuple):
    """A column, and bounds on its lower and upper branch."""

    column: int
    bounds: tuple[float, float]


class _History(Pack):
    """What branching on each column has cost the bound: down, then up."""

    group: Annotated[Ints, "columns"]  # the first that holds the column, or `_CONTINUOUS`
    tolerance: Annotated[Floats, "columns"]
    value: Annotated[Floats, "columns"]
    earns_in: Annotated[Ints, "columns"]  # parts count from 1
    suspect_in: Annotated[Ints, "columns"]
    earned: Annotated[Floats, "parts"]
    suspicion: float
    root: Annotated[Floats, "ways columns"]
    loss: Annotated[Floats, "ways columns"]  # per unit moved, in all
    seen: Annotated[Floats, "ways columns"]
    total_loss: Annotated[Floats, "ways"]
    total_seen: Annotated[Floats, "ways"]
    held_cost: Annotated[Floats, "ways columns"]
    held: Annotated[Floats, "ways columns"]


class Brancher:
    """It branches in the first of `groups`, given as flags, that has a column which is not whole."""

    def __init__(
        self, program: Program, groups: Sequence[np.ndarray], parts: Sequence[Part], style: Style
    ) -> None:
        sizes = {"columns": len(program.value), "ways": 2, "parts": len(parts) + 1}
        self._style, self._history = style, _History(sizes)
        for number, part in enumerate(parts, start=1):
            self._history.earns_in[part.earners] = self._history.suspect_in[part.suspects] = number
        self._history.value, self._history.earned[:] = program.value, math.inf
        self._history.suspicion = style.suspicion
        self._history.group = np.select(groups, range(len(groups)), _CONTINUOUS)
        self._history.tolerance, self._history.root[:] = whole_within(program), [program.low, program.high]

    def compare_with(self, best: np.ndarray) -> None:
        """Take what each part earns in the best solution."""
        history = self._history
        history.earned[1:] = np.bincount(history.earns_in, history.value * best, len(history.earned))[1:]

    def record(self, column: int, up: int, value: float, loss: float) -> None:
        """What a branch lost, where the column had `value`."""
        if math.isfinite(loss):
            _record(self._history, column, up, max(loss, 0.0) / max(abs(value % 1 - up), _LEAST_DISTANCE))

    def credit(self, box: Box, reduced: np.ndarray, most: float) -> None:
        """What the decisions of a node cost there. Closing a switch costs nothing until a whole path is."""
        _credit(self._history, *box, reduced, most)

    def choose(
        self, values: np.ndarray, bound: float, cutoff: float, probe: Callable[[int, int], float]
    ) -> Choice | None:
        """A column whose two branches both lose much, unless the solution is whole."""
        style, gap = self._style, min(bound - cutoff, abs(bound)) or 1.0
        reliable, most, unknown, suspected = _candidates(
            self._history, values, gap, style.least_loss, style.credit, style.reliable, style.probes
        )
        best, in_vain = Choice(reliable, (bound, bound)), 0
        for column in unknown.tolist():
            bounds, merit = (min(probe(column, 0), bound), min(probe(column, 1), bound)), 1.0
            least = max(suspected.item(self._history.suspect_in.item(column)) / gap, style.least_loss)
            for up, each in enumerate(bounds):
                self.record(column, up, values.item(column), bound - max(each, cutoff))
                merit *= min(max((bound - each) / gap, least), 1)
            if min(bounds) <= cutoff:
                return Choice(column, bounds)
            in_vain += 1
            if merit > most:
                best, most, in_vain = Choice(column, bounds), merit, 0
            if 2 * in_vain >= style.probes:
                break
        return best if best.column >= 0 else None


@brief
def _record(history: _History, column: int, up: int, loss: float) -> None:
    history.loss[up, column] += loss
    history.seen[up, column] += 1
    history.total_loss[up] += loss
    history.total_seen[up] += 1


@brief
def _credit(history: _History, low: Floats, high: Floats, reduced: Floats, most: float) -> None:
    for column in range(len(low)):
        if high[column] < history.root[1, column] or low[column] > history.root[0, column]:
            up = int(low[column] > history.root[0, column])
            history.held_cost[up, column] += min(max(reduced[column] * (1 - 2 * up), 0.0), most)
            history.held[up, column] += 1


@brief
def _candidates(
    history: _History,
    values: Floats,
    gap: float,
    least_loss: float,
    credit: float,
    reliable: int,
    probes: int,
) -> tuple[int, float, np.ndarray, Floats]:
    """The best column that needs no probe, or -1, its merit, the best of the others in order, and what
    each part's suspects are taken to lose."""
    first, best, most, count = _CONTINUOUS, -1, 0.0, 0
    unknown, merits = np.empty(probes + 1, np.int64), np.empty(probes + 1)
    suspected = _suspected(history, values)
    for column in range(len(values)):
        fraction, group = values[column] - np.floor(values[column]), history.group[column]
        if group > min(first, _CONTINUOUS - 1) or min(fraction, 1 - fraction) <= history.tolerance[column]:
            continue
        if group < first:
            first, best, most, count = group, -1, 0.0, 0
        merit = 1.0
        for up in range(2):
            loss = _loss_per_unit(history, column, up, gap) * max(abs(fraction - up), _LEAST_DISTANCE)
            loss = max(loss, credit * history.held_cost[up, column] / max(history.held[up, column], 1))
            loss = max(loss, suspected[history.suspect_in[column]])
            merit *= min(max(loss / gap, least_loss), 1.0)
        if probes and min(history.seen[0, column], history.seen[1, column]) < reliable:
            at, count = count, min(count + 1, probes)
            while at and merits[at - 1] < merit:
                unknown[at], merits[at] = unknown[at - 1], merits[at - 1]
                at -= 1
            unknown[at], merits[at] = column, merit
        elif best < 0 or merit > most:
            best, most = column, merit
    return best, most, unknown[:count], suspected


@brief
def _suspected(history: _History, values: Floats) -> Floats:
    excess = np.zeros(len(history.earned))
    for column in range(len(values)):
        excess[history.earns_in[column]] += history.value[column] * values[column]
    for part in range(len(excess)):
        excess[part] = history.suspicion * max(excess[part] - history.earned[part], 0.0)
    return excess


@inner
def _loss_per_unit(history: _History, column: int, up: int, otherwise: float) -> float:
    if history.seen[up, column]:
        return history.loss[up, column] / history.seen[up, column]
    return history.total_loss[up] / history.total_seen[up] if history.total_seen[up] else otherwise


def whole_within(program: Program) -> np.ndarray:
    """How near a whole value each column must be to count as whole.

    Times the limit of an unlimited source, even a millionth of a Boolean carries power.
    """
    largest = np.ones(len(program.value))
    np.maximum.at(largest, program.matrix.indices, np.abs(program.matrix.data))
    return np.minimum(_WHOLE, _LARGEST_LEAK / largest)

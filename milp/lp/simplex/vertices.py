"""A vertex's prices and point, computed afresh from its basis."""

from ....sim.jit.bits import add, put
from ....sim.jit.compiling import inner
from .packs import VACANT, Constraints, Factors, Vertex
from .solves import solve_for_columns, solve_for_places

FEASIBLE = 1e-9
_WRONG_PRICE = 1e-12


@inner
def find_prices(program: Constraints, vertex: Vertex, factors: Factors, leaning: bool) -> bool:
    """A constraint whose price points to its other side goes there. Returns whether that moved the point."""
    for column in range(program.columns):
        value = program.leaning[column] if leaning else program.value[column]
        if value:
            factors.vector[factors.step_of[column]] = value
            add(factors.nonzero, factors.step_of[column])
    solve_for_places(factors)
    moved = False
    for place in range(len(vertex.tight)):
        constraint, price, factors.vector[place] = vertex.tight[place], factors.vector[place], 0.0
        if constraint != VACANT:
            vertex.price[constraint] = price
            if price * vertex.side[constraint] < -_WRONG_PRICE:
                vertex.side[constraint] *= -1
                moved |= bool(vertex.low[constraint] < vertex.high[constraint])
    factors.work += 8 * program.columns
    return moved


@inner
def perturb(vertex: Vertex, size: float) -> None:
    """Most prices are 0, and steps of length 0 can go on for ever. This changes the objective a little."""
    for place in range(len(vertex.tight)):
        constraint = vertex.tight[place]
        vertex.random = (vertex.random * 1103515245 + 12345) & 0x7FFFFFFF
        if constraint != VACANT and vertex.low[constraint] < vertex.high[constraint]:
            vertex.price[constraint] += vertex.side[constraint] * size * (1 + vertex.random / 0x7FFFFFFF)


@inner
def find_point(program: Constraints, vertex: Vertex, factors: Factors) -> None:
    """The point at which the tight constraints meet, and what it breaks."""
    for place in range(len(vertex.tight)):
        if vertex.tight[place] != VACANT and tight_at(vertex, vertex.tight[place]):
            factors.vector[place] = tight_at(vertex, vertex.tight[place])
            add(factors.nonzero, place)
    solve_for_columns(factors, False)
    for constraint in range(program.constraints):
        vertex.activity[constraint] = 0.0
    vertex.objective = 0.0
    for step in range(program.columns):
        size, column, factors.vector[step] = factors.vector[step], factors.column_at[step], 0.0
        if size:
            vertex.objective += size * program.value[column]
            for entry in range(program.column_start[column], program.column_start[column + 1]):
                vertex.activity[program.column_row[entry]] += size * program.column_entry[entry]
    for word in range(len(factors.nonzero)):
        factors.nonzero[word] = 0
    for constraint in range(program.constraints):
        note_if_broken(vertex, constraint)
    vertex.is_located = True
    factors.work += len(program.column_row) + program.constraints


@inner
def tight_at(vertex: Vertex, constraint: int) -> float:
    """The side of a tight constraint."""
    return vertex.high[constraint] if vertex.side[constraint] > 0 else vertex.low[constraint]


@inner
def excess(vertex: Vertex, constraint: int) -> float:
    """How far the point is beyond a constraint."""
    activity = vertex.activity[constraint]
    return max(activity - vertex.high[constraint], vertex.low[constraint] - activity)


@inner
def note_if_broken(vertex: Vertex, constraint: int) -> None:
    """Bring `broken` up to date for one constraint."""
    put(vertex.broken, constraint, (excess(vertex, constraint) > FEASIBLE) & (vertex.side[constraint] == 0))

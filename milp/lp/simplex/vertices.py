"""A vertex's duals and point, computed afresh from its basis."""

from ....sim.jit.bits import add, put
from ....sim.jit.compiling import inner
from .packs import VACANT, Constraints, Factors, Vertex
from .solves import solve_for_columns, solve_for_positions

FEASIBLE = 1e-9
_WRONG_DUAL = 1e-12


@inner
def find_duals(program: Constraints, vertex: Vertex, factors: Factors, leaning: bool) -> bool:
    """Compute the duals, and flip each bound whose dual has the wrong sign. Returns whether any flipped."""
    for column in range(program.columns):
        value = program.leaning[column] if leaning else program.value[column]
        if value:
            factors.vector[factors.step_of[column]] = value
            add(factors.nonzero, factors.step_of[column])
    solve_for_positions(factors)
    moved = False
    for position in range(len(vertex.nonbasic)):
        constraint, dual, factors.vector[position] = vertex.nonbasic[position], factors.vector[position], 0.0
        if constraint != VACANT:
            vertex.dual[constraint] = dual
            if dual * vertex.side[constraint] < -_WRONG_DUAL:
                vertex.side[constraint] *= -1
                moved |= bool(vertex.low[constraint] < vertex.high[constraint])
    factors.work += 8 * program.columns
    return moved


@inner
def perturb(vertex: Vertex, size: float) -> None:
    """Perturb the duals. Most are 0, and without this the method could cycle on degenerate pivots."""
    for position in range(len(vertex.nonbasic)):
        constraint = vertex.nonbasic[position]
        vertex.random = (vertex.random * 1103515245 + 12345) & 0x7FFFFFFF
        if constraint != VACANT and vertex.low[constraint] < vertex.high[constraint]:
            vertex.dual[constraint] += vertex.side[constraint] * size * (1 + vertex.random / 0x7FFFFFFF)


@inner
def find_point(program: Constraints, vertex: Vertex, factors: Factors) -> None:
    """The point at which the nonbasic constraints meet, and the constraints that it violates."""
    for position in range(len(vertex.nonbasic)):
        if vertex.nonbasic[position] != VACANT and active_side(vertex, vertex.nonbasic[position]):
            factors.vector[position] = active_side(vertex, vertex.nonbasic[position])
            add(factors.nonzero, position)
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
        note_if_violated(vertex, constraint)
    vertex.is_located = True
    factors.work += len(program.column_row) + program.constraints


@inner
def active_side(vertex: Vertex, constraint: int) -> float:
    """The value at which a nonbasic constraint is held."""
    return vertex.high[constraint] if vertex.side[constraint] > 0 else vertex.low[constraint]


@inner
def excess(vertex: Vertex, constraint: int) -> float:
    """How far the point is beyond a constraint."""
    activity = vertex.activity[constraint]
    return max(activity - vertex.high[constraint], vertex.low[constraint] - activity)


@inner
def note_if_violated(vertex: Vertex, constraint: int) -> None:
    """Bring `violated` up to date for one constraint."""
    put(vertex.violated, constraint, (excess(vertex, constraint) > FEASIBLE) & (vertex.side[constraint] == 0))

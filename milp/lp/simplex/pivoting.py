"""One step of the dual simplex method, with Devex pricing, bound flipping and Harris's ratio test.

Koberstein's thesis (2005) describes all three.
"""

from ....sim.jit.bits import add, lowest
from ....sim.jit.compiling import inner
from .packs import VACANT, Constraints, Factors, Vertex
from .solves import NOTHING, add_update, solve_for_columns, solve_for_positions
from .vertices import FEASIBLE, active_side, excess, note_if_violated

PIVOTED, UNBLOCKED, INACCURATE = range(3)
_LEAST_PIVOT = 1e-9
_PIVOT_ERROR = 1e-7  # the pivot is computed by row and by column, and the two may differ by this share
_DRIFT = 1e-6  # the error that updates may have left in a constraint's activity
_TOLERANCE, _LEAST_DUAL = 0.1, 1e-3  # as shares of the perturbation


@inner
def most_violated(vertex: Vertex) -> int:
    """The constraint that should enter, or -1 if the vertex is optimal."""
    best, most = -1, 0.0
    for word in range(len(vertex.violated)):
        members = vertex.violated[word]
        while members:
            constraint, members = 64 * word + lowest(members), members & members - 1
            merit = excess(vertex, constraint) ** 2
            if merit > most * vertex.weight[constraint]:
                best, most = constraint, merit / vertex.weight[constraint]
    return best


@inner
def pivot(program: Constraints, vertex: Vertex, factors: Factors, entering: int, perturbation: float) -> int:
    """Make a violated constraint nonbasic, in place of one whose dual falls to 0 as its own grows."""
    side = 1 if vertex.activity[entering] > vertex.high[entering] else -1
    factors.entering, factors.entering_side, factors.pivots = entering, side, factors.pivots + 1
    blocking = _express_entering(program, vertex, factors)
    chosen, flips = _ratio_test(vertex, factors, blocking, _TOLERANCE * perturbation)
    if chosen < 0:
        return INACCURATE if factors.updates and excess(vertex, entering) < _DRIFT else UNBLOCKED
    position, leaving, size = (
        factors.row_position[chosen],
        factors.row_constraint[chosen],
        factors.row_entry[chosen],
    )
    for at in range(flips):
        flipped = factors.row_constraint[factors.blocking[at]]
        vertex.side[flipped] *= -1
        width = vertex.high[flipped] - vertex.low[flipped]
        _set(factors, int(factors.row_position[factors.blocking[at]]), float(vertex.side[flipped] * width))
    if flips:
        vertex.objective += _find_changes(program, factors, False)
        _move(vertex, factors, 1.0, 0.0)
    _set(factors, position, 1.0)
    gain = _find_changes(program, factors, True)
    if abs(factors.change[entering] - size) > _PIVOT_ERROR * abs(size) and factors.updates:
        _move(vertex, factors, 0.0, 0.0)
        return INACCURATE

    dual = side * max(vertex.dual[leaving] * vertex.side[leaving], _LEAST_DUAL * perturbation) / abs(size)
    for each in range(factors.row_length):
        vertex.dual[factors.row_constraint[each]] -= dual * factors.row_entry[each]
    vertex.dual[entering], vertex.dual[leaving] = dual, 0.0
    vertex.side[entering], vertex.side[leaving] = side, 0
    vertex.nonbasic[position], vertex.nonbasic[add_update(factors, position, size)] = VACANT, entering

    length = (active_side(vertex, entering) - vertex.activity[entering]) / size
    weight = vertex.weight[entering] / size**2
    vertex.objective += length * gain
    _move(vertex, factors, length, weight)
    vertex.weight[leaving] = max(weight, 1.0)
    return PIVOTED


@inner
def _set(factors: Factors, position: int, size: float) -> None:
    factors.vector[position] = size
    add(factors.nonzero, position)


@inner
def _express_entering(program: Constraints, vertex: Vertex, factors: Factors) -> int:
    """Compute the pivot row. Returns how many nonbasic constraints limit the entering one's dual."""
    for entry in range(program.row_start[factors.entering], program.row_start[factors.entering + 1]):
        _set(factors, int(factors.step_of[program.row_column[entry]]), program.row_entry[entry])
    solve_for_positions(factors)
    length = blocking = 0
    for position in range(factors.columns + factors.updates):
        size, factors.vector[position] = factors.vector[position], 0.0
        factors.row_position[length], factors.row_entry[length] = position, size
        length += abs(size) > NOTHING
    for each in range(length):
        constraint = factors.row_constraint[each] = vertex.nonbasic[factors.row_position[each]]
        size = factors.row_entry[each] * factors.entering_side * vertex.side[constraint]
        factors.blocking[blocking] = each
        blocking += (size > _LEAST_PIVOT) & (vertex.low[constraint] < vertex.high[constraint])
    factors.row_length = length
    factors.work += 6 * length + factors.columns
    return blocking


@inner
def _ratio_test(vertex: Vertex, factors: Factors, count: int, tolerance: float) -> tuple[int, int]:
    """The entry that leaves, or -1, and how many at the start of `blocking` flip to their other bound."""
    blocking, passed, left = factors.blocking, 0, excess(vertex, factors.entering)
    while passed < count:
        limit = 1e300
        for at in range(passed, count):
            room = _room(vertex, int(factors.row_constraint[blocking[at]])) + tolerance
            limit = min(limit, room / abs(factors.row_entry[blocking[at]]))
        best, largest, end = -1, 0.0, passed
        for at in range(passed, count):
            each = blocking[at]
            constraint, size = int(factors.row_constraint[each]), abs(factors.row_entry[each])
            if _room(vertex, constraint) <= limit * size * (1 + 1e-15):
                left -= size * (vertex.high[constraint] - vertex.low[constraint])
                if size > largest:
                    best, largest = each, size
                blocking[at], blocking[end] = blocking[end], each
                end += 1
        if left <= FEASIBLE or end == passed:
            return best, passed
        passed = end
    return -1, 0


@inner
def _room(vertex: Vertex, constraint: int) -> float:
    return max(vertex.dual[constraint] * vertex.side[constraint], 0.0)


@inner
def _find_changes(program: Constraints, factors: Factors, prepares_update: bool) -> float:
    """Find how every activity changes when the nonbasic ones do. Returns the change of the objective."""
    solve_for_columns(factors, prepares_update)
    gain, visited = 0.0, 0
    for word in range(len(factors.nonzero)):
        members, factors.nonzero[word] = factors.nonzero[word], 0
        while members:
            step, members = 64 * word + lowest(members), members & members - 1
            size, factors.vector[step] = factors.vector[step], 0.0
            if abs(size) > NOTHING:
                column = factors.column_at[step]
                gain += size * program.value[column]
                visited += program.column_start[column + 1] - program.column_start[column]
                for entry in range(program.column_start[column], program.column_start[column + 1]):
                    factors.change[program.column_row[entry]] += size * program.column_entry[entry]
                    add(factors.changed, program.column_row[entry])
    factors.work += 3 * int(visited)
    return gain


@inner
def _move(vertex: Vertex, factors: Factors, length: float, weight: float) -> None:
    """Go `length` along the changes. `weight` is the Devex weight of a change of 1."""
    for word in range(len(factors.changed)):
        members, factors.changed[word] = factors.changed[word], 0
        while members:
            constraint, members = 64 * word + lowest(members), members & members - 1
            change, factors.change[constraint] = factors.change[constraint], 0.0
            vertex.activity[constraint] += length * change
            vertex.weight[constraint] = max(vertex.weight[constraint], weight * change**2)
            note_if_violated(vertex, constraint)

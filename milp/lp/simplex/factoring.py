"""Sparse LU factors of a basis, by left-looking elimination (Gilbert and Peierls, 1988).

A basis is nearly triangular. So singletons are taken first, and otherwise the constraint with the fewest
columns left.
"""

from ....sim.jit.bits import add, lowest
from ....sim.jit.compiling import inner
from .packs import L_TRANSPOSED, U_TRANSPOSED, VACANT, Constraints, Factors, L, U, Vertex

SOUND, REPAIRED, TOO_DENSE = range(3)
LIST_COUNT = 5
# The working lists. A row or column is *open* until it has been eliminated. They hold: how many open rows use
# each column; rows with one open column; columns with one open row; the constraint of each step; and the open
# columns of the row that is being eliminated.
_USERS, _ROW_SINGLETONS, _COLUMN_SINGLETONS, _ORDER, _FOUND = range(LIST_COUNT)
_THRESHOLD, _SINGLETON_THRESHOLD = 0.1, 1e-4  # a pivot is at least this share of the largest entry
_LEAST_PIVOT, _NOTHING = 1e-10, 1e-14


@inner
def factor(program: Constraints, vertex: Vertex, factors: Factors) -> int:
    """Factor the basis and put it in the order of the steps. Bounds replace dependent constraints."""
    count, lists, done = program.columns, factors.lists, factors.done
    factors.updates, factors.factorings = -1, factors.factorings + 1
    for column in range(count):
        factors.step_of[column], lists[_USERS, column] = -1, 0
    steps = rows = 0
    for position in range(len(vertex.nonbasic)):
        constraint, vertex.nonbasic[position], factors.newest[position] = (
            vertex.nonbasic[position],
            VACANT,
            -1,
        )
        if 0 <= constraint < count:
            _take_bound(factors, constraint, steps)
            steps += 1
        elif constraint != VACANT:
            vertex.nonbasic[rows], done[constraint] = constraint, False
            rows += 1
    factors.bounds = factors.first_in_l = steps
    steps = _eliminate_rows(program, vertex, factors, rows, steps)
    if steps < 0:
        return TOO_DENSE
    outcome = SOUND if steps == count else REPAIRED
    for column in range(count):
        if factors.step_of[column] < 0:
            _take_bound(factors, column, steps)
            vertex.side[column], steps = -1, steps + 1
    for step in range(count):
        vertex.nonbasic[step] = lists[_ORDER, step]
    for entry in range(factors.start[L, count]):
        factors.index[L, entry] = factors.step_of[factors.index[L, entry]]
    _transpose(factors, L, L_TRANSPOSED, count)
    _transpose(factors, U, U_TRANSPOSED, count)
    factors.updates = 0
    factors.work += 6 * (factors.start[L, count] + factors.start[U, count] + count)
    return outcome


@inner
def _take_bound(factors: Factors, column: int, step: int) -> None:
    factors.step_of[column], factors.column_at[step], factors.inverse_pivot[step] = step, column, 1.0
    factors.lists[_ORDER, step] = column
    factors.start[L, step + 1], factors.start[U, step + 1] = factors.start[L, step], factors.start[U, step]


@inner
def _eliminate_rows(program: Constraints, vertex: Vertex, factors: Factors, rows: int, steps: int) -> int:
    """Eliminate the first `rows` nonbasic constraints. Returns the steps so far, or -1 if L or U is full."""
    lists, done, left = factors.lists, factors.done, factors.columns_left
    short = lonely = 0
    for position in range(rows):
        row, count = vertex.nonbasic[position], 0
        for entry in range(program.row_start[row], program.row_start[row + 1]):
            column = program.row_column[entry]
            if factors.step_of[column] < 0:
                lists[_USERS, column] += 1
                count += 1
        left[row] = count
        if count == 1:
            lists[_ROW_SINGLETONS, short], short = row, short + 1
    _list_users(program, vertex, factors, rows)
    for column in range(program.columns):
        if lists[_USERS, column] == 1:
            lists[_COLUMN_SINGLETONS, lonely], lonely = column, lonely + 1
    listed = rows
    for _ in range(rows):
        row = -1
        while short and row < 0:
            short -= 1
            row = -1 if done[lists[_ROW_SINGLETONS, short]] else lists[_ROW_SINGLETONS, short]
        while lonely and row < 0:
            lonely -= 1
            row = _only_user(factors, lists[_COLUMN_SINGLETONS, lonely])
        if row < 0:
            row, listed = _shortest(vertex, factors, listed)
        done[row] = True
        for entry in range(program.row_start[row], program.row_start[row + 1]):
            column = program.row_column[entry]
            if factors.step_of[column] < 0:
                lists[_USERS, column] -= 1
                if lists[_USERS, column] == 1:
                    lists[_COLUMN_SINGLETONS, lonely], lonely = column, lonely + 1
        if (
            max(factors.start[L, steps], factors.start[U, steps]) + 3 * len(vertex.nonbasic)
            > factors.index.shape[1]
        ):
            return -1
        column = _eliminate(program, factors, row, steps)
        if column < 0:
            vertex.side[row], vertex.dual[row] = 0, 0.0
            continue
        lists[_ORDER, steps], steps = row, steps + 1
        for entry in range(factors.start[U_TRANSPOSED, column], factors.start[U_TRANSPOSED, column + 1]):
            other = factors.index[U_TRANSPOSED, entry]
            if not done[other]:
                left[other] -= 1
                if left[other] == 1:
                    lists[_ROW_SINGLETONS, short], short = other, short + 1
    return steps


@inner
def _list_users(program: Constraints, vertex: Vertex, factors: Factors, rows: int) -> None:
    """The nonbasic rows of each open column, kept for now where the transpose of U will be."""
    start, total = factors.start, 0
    start[U_TRANSPOSED, 0] = 0
    for column in range(program.columns):
        start[U_TRANSPOSED, column + 1] = total
        total += factors.lists[_USERS, column]
    for position in range(rows):
        row = vertex.nonbasic[position]
        for entry in range(program.row_start[row], program.row_start[row + 1]):
            column = program.row_column[entry]
            if factors.step_of[column] < 0:
                factors.index[U_TRANSPOSED, start[U_TRANSPOSED, column + 1]] = row
                start[U_TRANSPOSED, column + 1] += 1


@inner
def _only_user(factors: Factors, column: int) -> int:
    if factors.step_of[column] < 0:
        for entry in range(factors.start[U_TRANSPOSED, column], factors.start[U_TRANSPOSED, column + 1]):
            row = factors.index[U_TRANSPOSED, entry]
            if not factors.done[row]:
                return row
    return -1


@inner
def _shortest(vertex: Vertex, factors: Factors, listed: int) -> tuple[int, int]:
    """The row with the fewest columns left, and how many rows stay listed."""
    best, position = -1, 0
    while position < listed:
        row = vertex.nonbasic[position]
        if factors.done[row]:
            listed -= 1
            vertex.nonbasic[position] = vertex.nonbasic[listed]
            continue
        if best < 0 or factors.columns_left[row] < factors.columns_left[best]:
            best = row
            if factors.columns_left[row] <= 2:
                break
        position += 1
    return best, listed


@inner
def _eliminate(program: Constraints, factors: Factors, row: int, step: int) -> int:
    """Make the step's columns of L and U from a row. Returns the pivot's column, or -1 if it has none."""
    vector, lists, start = factors.vector, factors.lists, factors.start
    found, first, in_u = 0, step, start[U, step]
    for entry in range(program.row_start[row], program.row_start[row + 1]):
        column = program.row_column[entry]
        earlier = factors.step_of[column]
        if earlier < 0:
            vector[column], lists[_FOUND, found], found = program.row_entry[entry], column, found + 1
        elif earlier < factors.first_in_l:
            factors.index[U, in_u], factors.entry[U, in_u], in_u = earlier, program.row_entry[entry], in_u + 1
        else:
            vector[column], first = program.row_entry[entry], min(first, earlier)
            add(factors.nonzero, int(earlier))
    for word in range(first >> 6, (step >> 6) + 1):
        while factors.nonzero[word]:
            earlier = 64 * word + lowest(factors.nonzero[word])
            factors.nonzero[word] &= factors.nonzero[word] - 1
            size, vector[factors.column_at[earlier]] = vector[factors.column_at[earlier]], 0.0
            if abs(size) <= _NOTHING:
                continue
            factors.index[U, in_u], factors.entry[U, in_u], in_u = earlier, size, in_u + 1
            for entry in range(start[L, earlier], start[L, earlier + 1]):
                column = factors.index[L, entry]
                if factors.step_of[column] >= 0:
                    add(factors.nonzero, int(factors.step_of[column]))
                elif vector[column] == 0:
                    lists[_FOUND, found], found = column, found + 1
                # An exact 0 would have the column listed twice.
                vector[column] = (vector[column] - size * factors.entry[L, entry]) or 1e-300
    pivot, in_l = _choose_pivot(factors, found), start[L, step]
    inverse = 1 / vector[pivot] if pivot >= 0 else 0.0
    for each in range(found):
        column = lists[_FOUND, each]
        if column != pivot and abs(vector[column]) > _NOTHING:
            factors.index[L, in_l], factors.entry[L, in_l], in_l = column, vector[column] * inverse, in_l + 1
        vector[column] = 0.0
    if pivot >= 0:
        factors.step_of[pivot], factors.column_at[step], factors.inverse_pivot[step] = step, pivot, inverse
        start[L, step + 1], start[U, step + 1] = in_l, in_u
        if not in_l:
            factors.first_in_l = step + 1
    return pivot


@inner
def _choose_pivot(factors: Factors, found: int) -> int:
    """Among the entries that are large enough, the one whose column the fewest other rows use."""
    largest, best, least = 0.0, -1, 1e300
    for each in range(found):
        largest = max(largest, abs(factors.vector[factors.lists[_FOUND, each]]))
    for each in range(found if largest > _LEAST_PIVOT else 0):
        column = factors.lists[_FOUND, each]
        share, users = abs(factors.vector[column]) / largest, factors.lists[_USERS, column]
        if share >= (_THRESHOLD if users else _SINGLETON_THRESHOLD) and users - share / 2 < least:
            best, least = column, users - share / 2
    return best


@inner
def _transpose(factors: Factors, source: int, target: int, count: int) -> None:
    start, total = factors.start, 0
    for step in range(count + 1):
        start[target, step] = 0
    for entry in range(start[source, count]):
        start[target, factors.index[source, entry] + 1] += 1
    for step in range(count):
        start[target, step + 1], total = total, total + start[target, step + 1]
    for step in range(count):
        for entry in range(start[source, step], start[source, step + 1]):
            other = factors.index[source, entry] + 1
            factors.index[target, start[target, other]] = step
            factors.entry[target, start[target, other]] = factors.entry[source, entry]
            start[target, other] += 1

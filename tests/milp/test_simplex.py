"""Our simplex method against HiGHS, on random linear programs that are sparse and degenerate like ours."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from gridmend.milp.budget import Budget, OutOfTime
from gridmend.milp.lp.simplex import scaling, solver
from gridmend.milp.lp.simplex.scaling import Scaled
from gridmend.milp.lp.simplex.solver import Simplex
from gridmend.milp.model.program import Program

SEEDS = range(25)


@pytest.fixture(autouse=True)
def no_help_from_glop(monkeypatch):
    monkeypatch.setattr(solver, "optimise_carefully", lambda *_: pytest.fail("it fell back on Glop"))


def random_program(seed):
    """It has a solution. Some rows are equations, and one is there twice."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(3, 150, 2)
    matrix = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 5 / columns)
    matrix[-1] = matrix[0]
    unit, row_unit = 10.0 ** rng.integers(-2, 4, columns), 10.0 ** rng.integers(-3, 4, rows)
    low, high = -rng.integers(0, 2, columns), rng.integers(1, 3, columns)
    activity, kind = matrix @ rng.integers(low, high + 1), rng.integers(0, 6, rows)
    row_low = np.where(kind < 3, activity - kind, -np.inf) * row_unit
    row_high = np.where(kind == 2, np.inf, activity + kind % 4) * row_unit
    value = rng.integers(-5, 9, columns) * (rng.random(columns) < 0.4) / unit
    matrix = sparse.csr_array(matrix * row_unit[:, None] / unit)
    return Program(matrix, row_low, row_high, kind < 0, low * unit, high * unit, unit, value, 7.0)


def by_highs(program, bounds):
    rows = LinearConstraint(program.matrix, program.row_low, program.row_high)
    result = milp(-program.value, constraints=rows, bounds=Bounds(*bounds))
    return -math.inf if result.status == 2 else program.offset - result.fun


def simplex_of(program, leaning=0, deferred=()):
    width = len(program.value)
    return Simplex(Scaled(program, np.full(width, leaning), np.isin(np.arange(width), deferred)))


def narrowed(bounds, rng):
    low, high, column = bounds[0].copy(), bounds[1].copy(), rng.integers(len(bounds[0]))
    (low if rng.random() < 0.5 else high)[column] = (low[column] + high[column]) / 2
    return low, high


@pytest.mark.parametrize("most_updates", [3, 100])
@pytest.mark.parametrize("seed", SEEDS)
def test_it_agrees_with_highs_as_bounds_change_and_bases_return(seed, most_updates, monkeypatch):
    monkeypatch.setattr(scaling, "_MOST_UPDATES", most_updates)
    program, rng = random_program(seed), np.random.default_rng(seed)
    simplex = simplex_of(program, leaning=seed % 2)
    bounds = program.low, program.high
    visited = [(bounds, simplex.basis())]
    for _ in range(12):
        optimum = simplex.optimise(bounds, Budget(60))
        assert optimum.bound == pytest.approx(by_highs(program, bounds), abs=1e-5)
        if optimum.solution is not None:
            assert program.value @ optimum.solution + 7 == pytest.approx(optimum.bound, abs=1e-5)
            activity = program.matrix @ optimum.solution
            assert (program.row_low - 1e-4 <= activity).all() and (activity <= program.row_high + 1e-4).all()
            visited.append((bounds, simplex.basis()))
        if optimum.solution is None or rng.random() < 0.3:
            bounds, basis = visited[rng.integers(len(visited))]
            simplex.start_from(basis)
        bounds = narrowed(narrowed(bounds, rng), rng)


@pytest.mark.parametrize("most_updates", [3, 100])
@pytest.mark.parametrize("seed", SEEDS)
def test_probes_bound_their_branches_and_leave_the_vertex_as_it_was(seed, most_updates, monkeypatch):
    monkeypatch.setattr(scaling, "_MOST_UPDATES", most_updates)
    program, budget = random_program(seed), Budget(60)
    simplex, bounds = simplex_of(program), (program.low, program.high)
    first = simplex.optimise(bounds, budget)
    basis, middle = simplex.basis(), (first.solution + program.low) / 2
    for column in np.flatnonzero((program.low < middle - 1e-6) & (first.solution < program.high - 1e-6))[:4]:
        part = program.low, np.where(np.arange(len(middle)) == column, middle, program.high)
        exact = by_highs(program, part)
        assert exact - 1e-6 <= simplex.strong_branch(part, budget, -math.inf, 1) <= first.bound + 0.01
        assert simplex.strong_branch(part, budget, -math.inf, 999) == pytest.approx(exact, abs=0.01)
        assert (simplex.basis() == basis).all()
    assert simplex.optimise(bounds, budget).bound == pytest.approx(first.bound)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_stops_at_a_level_only_if_the_optimum_is_no_higher(seed):
    program = random_program(seed)
    bounds = program.low, program.high
    exact = by_highs(program, bounds)
    stopped = simplex_of(program).optimise(bounds, Budget(60), level=exact + 0.5)
    assert stopped.solution is None and exact - 1e-6 <= stopped.bound <= exact + 0.5
    assert simplex_of(program).optimise(bounds, Budget(60), level=exact - 1e-3).solution is not None


def two_rows(second):
    """Maximise x + 2y within the unit square, with x + y <= 1 and a second row."""
    matrix, sides = sparse.csr_array([[1.0, 1.0], second]), (np.full(2, -np.inf), np.array([1.0, 0.25]))
    return Program(
        matrix, *sides, np.zeros(2, bool), np.zeros(2), np.ones(2), np.ones(2), np.array([1.0, 2]), 0
    )


def test_a_singular_basis_is_repaired():
    program = two_rows([0.125, 0.125])
    simplex = simplex_of(program)
    simplex.start_from(np.array([0b11110000, 0], np.uint8))  # both rows, which are parallel
    assert simplex.optimise((program.low, program.high), Budget(60)).bound == pytest.approx(2)


def test_deferred_rows_count_only_when_asked_for():
    program = two_rows([0.0, 1.0])
    simplex, bounds = simplex_of(program, deferred=[0]), (program.low, program.high)
    bounds = [simplex.optimise(bounds, Budget(60), all_rows=each).bound for each in (False, True, False)]
    assert bounds == pytest.approx([1.5, 1.25, 1.5])


def test_it_does_not_start_after_the_deadline():
    program = two_rows([0.0, 1.0])
    with pytest.raises(OutOfTime):
        simplex_of(program).optimise((program.low, program.high), Budget(0))

"""A bound is only what has been shown, whatever a solver says."""

import math

import numpy as np
import pytest
from scipy import sparse

from gridmend.core import Plan
from gridmend.core.model.plan import relative_gap
from gridmend.milp.branch_and_bound.tree import Tree
from gridmend.milp.budget import Budget
from gridmend.milp.certificate import certified
from gridmend.milp.cpsat import search as cpsat
from gridmend.milp.cpsat.rounding import round_outward
from gridmend.milp.lp import glop
from gridmend.milp.lp.duality import Duality
from gridmend.milp.lp.simplex import method, solver
from gridmend.milp.model.guide import Guide
from gridmend.milp.model.program import Program
from gridmend.milp.model.recovery import RecoveryModel
from gridmend.milp.problem import frame_problem
from support.cases import case


def knapsack(capacity, least=-np.inf, value=(3.0, 2.0, 2.0)):
    """Three items of sizes 2, 1 and 1."""
    sides = np.array([least]), np.array([float(capacity)]), np.array([False])
    matrix = sparse.csr_array([[2.0, 1.0, 1.0]])
    return Program(matrix, *sides, np.zeros(3), np.ones(3), np.zeros(3), np.array(value), 0.0)


def searched(program):
    tree = Tree(program, Guide([range(3)]), -math.inf)
    for solution in tree.search(Budget(60), 60):
        tree.raise_cutoff(program.value @ solution)
    return tree


def test_an_infeasible_program_is_refuted():
    tree = searched(knapsack(9, least=5))
    assert (tree.finished, tree.bound, tree.nodes) == (True, -math.inf, 1)


@pytest.mark.parametrize("seed", range(5))
def test_no_duals_refute_a_program_that_has_a_solution(seed):
    program, rng = knapsack(9, least=4), np.random.default_rng(seed)
    for dual in (*rng.normal(size=50) * 10.0 ** rng.integers(-12, 12, 50), 0, np.nan, np.inf, -np.inf):
        assert not Duality(program).refutes(np.array([dual]), program.low, program.high)
        assert Duality(program).bound(np.array([dual]), program.low, program.high)[0] >= 7


@pytest.mark.parametrize("ray", [0.0, 1.0, -1.0])
@pytest.mark.parametrize("verdict", [method.INFEASIBLE, method.CUT_OFF])
def test_a_false_verdict_prunes_nothing(verdict, ray, monkeypatch):
    monkeypatch.setattr(solver, "run", lambda *_: verdict)
    monkeypatch.setattr(solver, "row_duals", lambda *_: np.array([ray]))
    monkeypatch.setattr(glop.Relaxation, "solve", lambda *_: glop.Claim(None, np.array([ray])))
    assert searched(knapsack(2)).bound >= 4


def test_the_search_gets_past_boxes_on_which_both_simplex_methods_fail(monkeypatch):
    monkeypatch.setattr(solver, "run", lambda *_: method.FAILED)
    solve = glop.Relaxation.solve

    def only_when_nearly_decided(self, budget):
        return solve(self, budget) if (self._low < self._high).sum() <= 1 else glop.Claim(None, np.zeros(1))

    monkeypatch.setattr(glop.Relaxation, "solve", only_when_nearly_decided)
    tree = searched(knapsack(2))
    assert (tree.cutoff, tree.bound) == pytest.approx((4, 4))


def test_a_tiny_weight_beside_a_huge_one_is_not_rounded_away():
    integer = round_outward(knapsack(2, value=(1e12, 1e-9, 1e-9)))
    assert (integer.value > 0).all()


@pytest.mark.parametrize("status", [cpsat.cp_model.INFEASIBLE, cpsat.cp_model.OPTIMAL])
@pytest.mark.parametrize("counts_work", [False, True])
def test_a_search_that_ran_out_of_time_is_never_taken_for_a_proof(status, counts_work, monkeypatch):
    scenario, reference = case("lei-33")
    program, solve = RecoveryModel(frame_problem(scenario), Budget(60)).program, cpsat.cp_model.CpSolver.solve
    monkeypatch.setattr(cpsat.cp_model.CpSolver, "solve", lambda *given: (solve(*given), status)[1])
    monkeypatch.setattr(cpsat.Search, "_decode", lambda *_: None)
    for seconds in np.geomspace(1e-4, 0.05, 8):
        answer = cpsat.Search(program).run(Budget(600, 600 if counts_work else None), seconds)
        assert not answer.complete and answer.bound >= reference.objective


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_gap_and_the_status_do_not_depend_on_the_scale(scale):
    plan = Plan(objective=scale, settings={"demand_worth": 2 * scale}, periods=())
    assert relative_gap(scale, 1.1 * scale) == pytest.approx(0.1)
    assert certified(plan, 1.1 * scale, 1e-4, scale / 10).status == "feasible"
    assert certified(plan, 1.00005 * scale, 1e-4, scale / 10).status == "optimal"
    with pytest.warns(UserWarning, match="above the bound"):
        withdrawn = certified(plan, 0.999 * scale, 1e-4, scale / 10)
    assert (withdrawn.bound, withdrawn.status) == (None, "feasible")


@pytest.mark.parametrize(
    ("loss", "missing", "gap", "status"),
    [
        (1e4, 50, 1e-4, "feasible"),
        (1e4, 0.9, 1e-4, "optimal"),
        (1e4, 5, 1e-5, "feasible"),
        (1e7, 200, 1e-4, "feasible"),
        (1e4, 50, 1e-3, "optimal"),
        (0.01, 0.005, 1e-4, "feasible"),
    ],
)
def test_optimal_needs_the_bound_near_the_loss_too_unless_the_gap_is_looser(loss, missing, gap, status):
    plan = Plan(objective=1e6, settings={"demand_worth": 1e6 + loss}, periods=())
    assert certified(plan, 1e6 + missing, gap, 1e-3).status == status


def test_nothing_earned_is_optimal_only_if_nothing_can_be():
    plan = Plan(objective=0, periods=())
    assert [certified(plan, bound, 0.5, 1e-9).status for bound in (1e-9, 1e-20)] == ["feasible", "optimal"]

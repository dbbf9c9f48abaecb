"""Each way to an optimum or a bound, by itself, against the printed model. In `solve` one can mask
another."""

import math
import random
from itertools import product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from gridmend.core import Plan, check, parse_scenario
from gridmend.milp import solve
from gridmend.milp.bounds import flows, relaxation, supply
from gridmend.milp.bounds.first_order_tree import FirstOrderTree
from gridmend.milp.bounds.quick import period_bounds, quick_bound
from gridmend.milp.bounds.relaxation import relax
from gridmend.milp.branch_and_bound import frontier
from gridmend.milp.branch_and_bound.branching import Style
from gridmend.milp.branch_and_bound.tree import Tree
from gridmend.milp.branch_and_bound.tree_search import TreeSearch
from gridmend.milp.budget import Budget, OutOfTime
from gridmend.milp.cpsat.exclusion import exclusion_row
from gridmend.milp.cpsat.proof import Proof
from gridmend.milp.cpsat.search import FOLLOW_THE_RELAXATION, Search
from gridmend.milp.lp.glop import optimise_carefully
from gridmend.milp.lp.pdhg import Pdhg
from gridmend.milp.lp.set_points import complete
from gridmend.milp.model import grid, topology
from gridmend.milp.model.recovery import RecoveryModel
from gridmend.milp.parameters import FOR_A_BOUND, FOR_A_PROOF
from gridmend.milp.portfolio.threads import run_in_threads
from gridmend.milp.printed import solve_printed
from gridmend.milp.problem import frame_problem
from gridmend.milp.state import SearchState
from support.cases import case
from support.edge_cases import feeder, line
from support.scales import lift_limits
from support.tiny_scenarios import tiny_document, tiny_scenario
from support.tiny_variants import phased, regulated, tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
SEEDS = range(30, 70)


@pytest.fixture(scope="module", params=[*SEEDS, *product([phased, regulated], SEEDS[::8])])
def solved(request):
    scenario = tiny_scenario(request.param) if request.param in SEEDS else tiny_variant(*request.param)
    return scenario, solve_printed(scenario, gap=0).objective


def exact_optimum(program):
    rows = LinearConstraint(program.matrix, program.row_low, program.row_high)
    integer = program.scaling_step == 0
    bounds, options = Bounds(program.low, program.high), {"mip_rel_gap": 0}
    solution = milp(-program.value, constraints=rows, bounds=bounds, integrality=integer, options=options).x
    return np.where(integer, np.round(solution), solution)


@pytest.mark.parametrize("way", ["dives", "probes", "deferring", "short of memory"])
def test_branch_and_bound_encloses_the_optimum(solved, way, monkeypatch):
    scenario, optimum = solved
    budget = Budget(300, work_s=300)
    model = RecoveryModel(frame_problem(scenario), budget, strict_storage=True)
    if way == "short of memory":
        monkeypatch.setattr(frontier, "_MOST_BYTES", 0)
    guide = model.guide_to_proof(1 if way == "deferring" else scenario.periods)
    tree = Tree(model.program, guide, -math.inf, Style() if way == "dives" else FOR_A_PROOF)
    for solution in tree.search(budget, 0.5):
        tree.raise_cutoff(model.program.value @ solution)
    assert tree.cutoff - 1e-5 <= optimum <= tree.bound + 1e-6
    assert not tree.finished or tree.bound == pytest.approx(optimum, abs=1e-4)


def test_a_tree_that_is_short_of_memory_stops_growing_however_often_it_is_paused(monkeypatch):
    monkeypatch.setattr(frontier, "_MOST_BYTES", 0)
    scenario, reference = case("lei-33")
    budget = Budget(300, work_s=300)
    model = RecoveryModel(frame_problem(scenario), budget)
    tree = Tree(model.program, model.guide_to_plans(), reference.objective - 5000)
    for _ in range(100):
        list(tree.search(budget, 0.002))
        assert tree.bound > reference.objective
    assert tree.nodes >= 100 and not tree._frontier._heap


@pytest.mark.parametrize("name", ["small-01", "small-04", "small-06"])
def test_threads_that_share_a_tree_find_the_optimum_and_never_claim_less(name):
    scenario, reference = case(name)
    budget = Budget(300)
    state = SearchState(frame_problem(scenario), 0, budget)
    search = TreeSearch(state, budget)
    run_in_threads([lambda: search.step(300)] * 4, budget, lambda: None, lambda: False)
    # The state keeps the lowest bound that any thread ever gave it.
    assert (state.objective, state.bound) == pytest.approx((reference.objective,) * 2, abs=1e-3)


@pytest.mark.parametrize("cut_up", [False, True])
def test_the_model_has_the_printed_optimum_also_when_blocks_and_cycles_are_too_many(
    solved, cut_up, monkeypatch
):
    if cut_up:
        monkeypatch.setattr(topology, "_MAX_BLOCK_NODES", 2)
        monkeypatch.setattr(topology, "_MAX_CYCLES", 0)
    scenario, optimum = solved
    budget = Budget(300)
    model = RecoveryModel(frame_problem(scenario), budget, strict_storage=True)
    verdict = check(scenario, Plan(periods=complete(model, exact_optimum(model.program), budget)))
    assert verdict.valid and verdict.objective == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_lowering_the_limits_of_large_sources_keeps_the_optimum(seed, monkeypatch):
    """The printed model lowers them too, so here the model is compared with itself."""
    rng = random.Random(seed)
    document = next(d for d in iter(lambda: tiny_document(rng.randrange(10**6)), None) if d["storage"])
    document["periods"] = min(document["periods"], 3)
    for item in (document, *document["network"]["nodes"]):
        item.pop("load_profile", None)
    lift_limits(document, rng.sample(["kw", "kvar", "charging", "room", "energy"], 2), 5000)
    scenario, optima = parse_scenario(document), []
    for limits in (grid.usable_sources, lambda working, *_: working.sources):
        monkeypatch.setattr(grid, "usable_sources", limits)
        program = RecoveryModel(frame_problem(scenario), Budget(300), strict_storage=True).program
        optima.append(program.value @ exact_optimum(program))
    assert optima[0] == pytest.approx(optima[1])


@pytest.mark.parametrize("steps", [1e2, 1e6])
def test_rounding_never_loses_the_optimum_however_coarse(solved, steps, monkeypatch):
    monkeypatch.setattr(grid, "_STEPS_IN_TOTAL_POWER", steps)
    scenario, optimum = solved
    budget = Budget(300)
    model = RecoveryModel(frame_problem(scenario), budget, strict_storage=True)
    decided = model.program.with_decisions(exact_optimum(model.program))
    answer = Search(decided).tune(FOLLOW_THE_RELAXATION).run(budget, 60)
    assert answer.solution is not None
    # A refutation would be complete; anything else leaves the optimum under the bound.
    assert Search(model.program, cutoff=optimum - 0.01).run(budget, 0.2).bound >= optimum - 1e-6


@pytest.mark.parametrize("first_order", [False, True])
@pytest.mark.parametrize("crude", [False, True])
def test_every_bound_covers_the_optimum(solved, crude, first_order, monkeypatch):
    if crude:
        monkeypatch.setattr(supply, "_MOST_PATHS", 0)
        monkeypatch.setattr(flows, "_COARSENESS", 10)
    scenario, optimum = solved
    scope, budget, trips = frame_problem(scenario), Budget(300, work_s=300), 0 if crude else 99
    assert optimum - 1e-6 <= quick_bound(scope)
    for last in {scenario.periods, max(scenario.periods // 2, 1)}:
        relaxed = relax(scope, last, budget, trips, trips)
        tree = (
            FirstOrderTree(relaxed.program, relaxed.routing, 0.0)
            if first_order
            else Tree(relaxed.program, relaxed.guide, 0.0, FOR_A_BOUND)
        )
        tree.advance(budget, 0.02 if first_order else 0.5)
        assert optimum - 1e-6 <= tree.bound + period_bounds(scope)[last:].sum() < math.inf


@pytest.mark.parametrize("name", ["small-04", "lei-33"])
def test_the_first_order_method_reaches_the_simplex_methods_bound_and_branching_lowers_it(name):
    scenario, reference = case(name)
    budget = Budget(300, work_s=300)
    program, routing, _ = relax(frame_problem(scenario), scenario.periods, budget, 99, 99)
    reduced = program.reduced()[0]
    exact = optimise_carefully(reduced, (reduced.low, reduced.high), budget).bound
    method = Pdhg(reduced)
    while method.steps < 8000:
        method.advance(budget)
    assert exact * (1 - 1e-9) <= method.bound <= exact * (1 + 1e-4)
    tree = FirstOrderTree(program, routing, 0.0)
    tree.advance(budget, 2)
    assert reference.objective <= tree.bound < exact * (1 - 1e-4)


def test_no_bound_counts_a_load_that_overloads_its_own_lateral():
    branches = [line(1, 2), line(2, 3), line(3, 4, s_max_kva=9)]
    scope = frame_problem(
        parse_scenario(feeder([], branches=branches) | {"load_profile": [0.5, 1, 0.5, 0.5]})
    )
    assert quick_bound(scope) == pytest.approx(2.5 * 1100 + 10)
    program = relax(scope, 4, Budget(300), 9, 9).program
    assert program.value @ exact_optimum(program) == pytest.approx(2.5 * 1100 + 10)


def two_thin_laterals():
    """One generator, and two sites that each reach a district of small loads through 500 kVA."""
    nodes, branches = [{"id": "yard"}], []
    for side in "ab":
        loads = [{"id": f"{side}{number}", "p_kw": 100} for number in range(10)]
        nodes += [{"id": side}, {"id": f"{side}-hub"}, *loads]
        branches.append({"from": side, "to": f"{side}-hub", "s_max_kva": 500})
        branches += [{"from": f"{side}-hub", "to": load["id"]} for load in loads]
    branches += [{"from": "yard", "to": f"{side}-hub", "s_max_kva": 1, "switch": True} for side in "ab"]
    branches = [branch | {"r_ohm": 0.01, "x_ohm": 0.01} for branch in branches]
    return parse_scenario(
        {
            "periods": 1,
            "period_hours": 1,
            "network": {"base_kv": 12, "v_min": 0.9, "v_max": 1.1, "nodes": nodes, "branches": branches},
            "sites": [{"node": "a"}, {"node": "b"}],
            "generators": [{"id": "G", "start": "a", "p_max_kw": 1000, "q_max_kvar": 0}],
            "travel": {"sources": {"a": {"b": 0}}},
        }
    )


def test_half_a_generator_cannot_fill_a_lateral_that_a_whole_one_fills(monkeypatch):
    def bound():
        budget = Budget(300)
        program = relax(frame_problem(two_thin_laterals()), 1, budget, 99, 99).program.reduced()[0]
        return optimise_carefully(program, (program.low, program.high), budget).bound

    assert solve(two_thin_laterals()).objective == pytest.approx(500)
    assert bound() == pytest.approx(500)
    monkeypatch.setattr(relaxation, "add_pockets", lambda *_: None)
    assert bound() == pytest.approx(1000)


def test_a_first_order_tree_that_runs_out_of_time_while_it_probes_keeps_a_true_bound():
    scenario, reference = case("small-04")
    relaxed = relax(frame_problem(scenario), scenario.periods, Budget(300), 99, 99)
    tree, stops = FirstOrderTree(relaxed.program, relaxed.routing, 0.0), 0
    for work_s in np.geomspace(1e-3, 0.1, 60):
        try:
            tree.advance(Budget(300, work_s=work_s), 1e9)
        except OutOfTime:
            stops += 1
        assert tree.bound >= reference.objective
    assert stops


@pytest.mark.parametrize("name", ["small-01", "small-04", "small-06"])
def test_cp_sat_alone_proves_that_nothing_beats_the_reference(name):
    scenario, reference = case(name)
    budget = Budget(300)
    state = SearchState(frame_problem(scenario), 0, budget)
    state.offer(reference.periods)
    Proof(state, budget, seed=0).step(300)
    assert state.bound == pytest.approx(reference.objective, abs=1e-3)


def barely_too_heavy():
    """Two loads that together need 0.0001 kW more than the generator has: less than CP-SAT can see."""
    nodes = [
        {"id": "a", "p_kw": 37.28, "weight": 3},
        {"id": "b", "p_kw": 62.7201, "weight": 1},
        {"id": "c", "p_kw": 9000},
    ]
    network = {"base_kv": 4.16, "v_min": 0.9, "v_max": 1.1, "nodes": nodes}
    network["branches"] = [{"from": "a", "to": "b", "r_ohm": 0.1, "x_ohm": 0.1}]
    generator = {"id": "G", "start": "a", "p_max_kw": 100, "q_max_kvar": 0}
    return parse_scenario(
        {
            "periods": 1,
            "period_hours": 1,
            "network": network,
            "sites": [{"node": "a"}],
            "generators": [generator],
        }
    )


def test_a_solution_that_only_rounding_admits_is_cut_off():
    scope, budget = frame_problem(barely_too_heavy()), Budget(300)
    model = RecoveryModel(scope, budget)
    false = Search(model.program).tune(FOLLOW_THE_RELAXATION).run(budget).solution
    assert model.program.value @ false == pytest.approx(3 * 37.28 + 62.7201)
    assert complete(model, false, budget) is None
    coefficients, high = exclusion_row(model.program, false, budget)
    assert coefficients @ np.round(false) > high

    state = SearchState(scope, 0, budget)
    Proof(state, budget, seed=0).step(300)
    assert (state.objective, state.bound) == pytest.approx((3 * 37.28,) * 2)

"""No engine's bound lies below a checked plan of the printed model, at any scale of power or weight.

GRIDMEND_SCALED_SCENARIOS=5000 makes it the long run.
"""

import math
import os
import random

import pytest

from gridmend.core import History, check, load_plan, load_scenario, parse_scenario
from gridmend.milp import solve
from gridmend.milp.bounds.first_order_tree import FirstOrderTree
from gridmend.milp.bounds.quick import quick_bound
from gridmend.milp.bounds.relaxation import relax
from gridmend.milp.branch_and_bound.tree import Tree
from gridmend.milp.budget import Budget
from gridmend.milp.certificate import least_term
from gridmend.milp.cpsat.search import FOLLOW_THE_RELAXATION, Search
from gridmend.milp.model.recovery import RecoveryModel
from gridmend.milp.parameters import FOR_A_BOUND, FOR_A_PROOF
from gridmend.milp.preprocess import preprocess
from gridmend.milp.printed import solve_printed
from gridmend.milp.problem import frame_problem
from support.cases import CASES, case
from support.scales import LIMITS, in_other_units, lift_limits, scaled_scenario
from support.tiny_events import EVENT_VARIANTS, FORMAT_3_VARIANTS
from support.tiny_scenarios import tiny_document

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
# In 2457 large terms cancel to an optimum of 0, and in 2599 both ratings and charging are unlimited.
SEEDS = sorted({*range(int(os.environ.get("GRIDMEND_SCALED_SCENARIOS", 60))), 2457, 2599})
WORK_S = 0.3


def branch_and_bound(scope, budget, cutoff):
    model = RecoveryModel(scope, budget)
    return bound_of(Tree(model.program, model.guide_to_plans(), cutoff), budget)


def branch_and_bound_with_probes(scope, budget, cutoff):
    model = RecoveryModel(scope, budget)
    tree = Tree(model.program, model.guide_to_proof(scope.last // 2), cutoff, FOR_A_PROOF)
    tree.compare_with(model.pick_up_values(scope.must_serve))
    return bound_of(tree, budget)


def bound_of(tree, budget):
    next(tree.search(budget, WORK_S), None)  # after a solution, the bound can no longer fall to the cutoff
    return tree.bound


def cp_sat(scope, budget, cutoff):
    search = Search(RecoveryModel(scope, budget).program, cutoff).tune(FOLLOW_THE_RELAXATION)
    return search.run(budget, WORK_S / 10).bound


def relaxation_by_simplex(scope, budget, cutoff):
    relaxed = relax(scope, scope.last, budget, 99, 99)
    tree = Tree(relaxed.program, relaxed.guide, cutoff, FOR_A_BOUND)
    tree.advance(budget, WORK_S)
    return tree.bound


def relaxation_by_first_order(scope, budget, cutoff):
    tree = FirstOrderTree(*relax(scope, scope.last, budget, 2, 1)[:2], cutoff)
    tree.advance(budget, WORK_S / 50)
    return tree.bound


def no_search(scope, budget, cutoff):
    return quick_bound(scope)


ENGINES = [
    branch_and_bound,
    branch_and_bound_with_probes,
    cp_sat,
    relaxation_by_simplex,
    relaxation_by_first_order,
    no_search,
]


def bounds_below(scenario, objective):
    """The engines that are wrong. Each is asked to refute the plan, by a cutoff just under its worth."""
    size, scope = max(abs(objective), least_term(scenario)), frame_problem(scenario)
    bounds = {e.__name__: e(scope, Budget(600, work_s=math.inf), objective - 1e-6 * size) for e in ENGINES}
    return {name: bound for name, bound in bounds.items() if not bound >= objective - 1e-9 * size}


@pytest.mark.parametrize(
    ("seed", "variant"),
    [(seed, None) for seed in SEEDS]
    + [(seed, EVENT_VARIANTS[seed % len(EVENT_VARIANTS)]) for seed in SEEDS[::2]]
    + [(seed, FORMAT_3_VARIANTS[seed % len(FORMAT_3_VARIANTS)]) for seed in SEEDS[1::6]],
)
def test_no_bound_lies_below_the_printed_models_plan(seed, variant):
    scenario = scaled_scenario(seed, variant)
    witness = solve_printed(scenario, gap=0, time_limit_s=20).plan
    assert check(scenario, witness).violations == ()
    assert bounds_below(scenario, witness.objective) == {}
    plan = solve(scenario, gap=0, workers=1, time_limit_s=0.5)
    assert check(scenario, plan).violations == ()
    assert plan.bound >= witness.objective - 1e-8 * max(abs(witness.objective), least_term(scenario))


@pytest.mark.parametrize(("name", "optimum"), [("unlimited-source", 823.808), ("unlimited-kvar", 1255.45)])
def test_an_unlimited_source_hides_no_plan(name, optimum):
    scenario = load_scenario(CASES / "faults" / name / "storm.yaml")
    known = check(scenario, load_plan(CASES / "faults" / name / "plan.json"))
    assert known.valid and known.objective == pytest.approx(optimum, abs=0.005)
    assert bounds_below(scenario, known.objective) == {}
    plan = solve(scenario, gap=0, time_limit_s=120)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(known.objective))


@pytest.mark.parametrize(
    ("power", "weight"), [(3.1e-5, 1), (2.9e4, 1), (1, 1e-9), (1, 1e6), (1e-4, 1e-9), (1e4, 1e6)]
)
@pytest.mark.parametrize("name", ["small-01", "small-05"])
def test_the_optimum_is_the_same_in_any_units(name, power, weight):
    scenario, reference = case(name)
    scaled = parse_scenario(in_other_units(scenario.to_dict(), power, weight))
    plan = solve(scaled, time_limit_s=300)
    assert check(scaled, plan).violations == ()
    assert plan.status == "optimal"
    assert plan.objective / (power * weight) == pytest.approx(reference.objective, rel=1e-9)
    assert preprocess(scaled) == preprocess(scenario)


@pytest.mark.parametrize("power", [3.1e-5, 2.9e4])
def test_a_history_and_a_warm_start_keep_their_units(power):
    scenario = parse_scenario(in_other_units(case("small-05")[0].to_dict(), power))
    whole = solve(scenario, time_limit_s=300)
    history = History(periods=whole.periods[:3])
    assert any(source.p_kw for period in history.periods for source in period.sources.values())
    rest = solve(scenario, history=history, warm_start=whole, time_limit_s=300)
    assert rest.periods[:3] == history.periods
    assert (rest.status, rest.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-9))


def test_the_gap_is_relative_when_the_objective_is_tiny():
    scenario = parse_scenario(in_other_units(load_scenario("lei-123").to_dict(), weight=1e-9))
    plan = solve(scenario, time_limit_s=1)
    assert plan.status == "feasible"
    assert plan.gap == pytest.approx(plan.bound / plan.objective - 1) and plan.gap > 1e-3


@pytest.mark.parametrize("kind", LIMITS)
@pytest.mark.parametrize("seed", range(3))
def test_how_large_unlimited_is_does_not_matter(kind, seed):
    rng = random.Random(seed)
    document = next(d for d in iter(lambda: tiny_document(rng.randrange(10**6)), None) if d["storage"])
    optima = []
    for value in (1e5, 1e15):
        lift_limits(document, [kind], value)
        plan = solve(parse_scenario(document), time_limit_s=120, workers=1)
        optima.append((plan.status, plan.objective))
    assert optima[0] == ("optimal", pytest.approx(optima[1][1])) and optima[1][0] == "optimal"


def test_exporting_more_than_all_demand_can_be_what_holds_the_voltage():
    """The load sags by 0.2 on its own line. It takes 1,000 kW of export to lift that line's head."""
    network = {"base_kv": 1, "v_min": 0.95, "v_max": 1.1, "substations": [{"node": "s"}]}
    network["nodes"] = [{"id": "s"}, {"id": "head"}, {"id": "far", "p_kw": 10}]
    network["branches"] = [
        {"from": "s", "to": "head", "r_ohm": 0.05, "x_ohm": 0},
        {"from": "head", "to": "far", "r_ohm": 10, "x_ohm": 0},
    ]
    generator = {"id": "G", "start": "head", "p_max_kw": 1e12, "q_max_kvar": 0}
    parts = {"sites": [{"node": "head"}], "generators": [generator]}
    plan = solve(parse_scenario({"periods": 1, "period_hours": 1, "network": network, **parts}))
    assert (plan.status, plan.objective) == ("optimal", 10) and plan.periods[0].sources["G"].p_kw > 1000

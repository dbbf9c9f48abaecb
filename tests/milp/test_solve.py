"""What `solve` promises about its result, whatever the search did."""

import subprocess
import sys

import pytest

from gridmend.core import History, InputError, Restriction, StormGenerator, check, load_plan, load_scenario
from gridmend.core.model.plan import switch_actions
from gridmend.envs.dispatch import DispatchEnv
from gridmend.milp import solve
from support.cases import case
from support.control_play import replay

pytestmark = pytest.mark.usefixtures("compiled_solver")
AMPLE_S = 600


def assert_sound(scenario, plan):
    verdict = check(scenario, plan)
    assert verdict.violations == ()
    assert plan.objective == verdict.objective <= plan.bound


@pytest.mark.parametrize("name", [*(f"small-0{number}" for number in range(1, 9)), "lei-33"])
def test_proves_the_reference_optimum(name):
    scenario, reference = case(name)
    plan = solve(scenario, time_limit_s=AMPLE_S)
    assert_sound(scenario, plan)
    assert (plan.status, plan.preprocessed, plan.conditions) == ("optimal", False, ())
    assert plan.objective == pytest.approx(reference.objective, rel=1e-4)
    assert plan.bound >= reference.objective
    assert replay(scenario, plan)[0] == pytest.approx(plan.objective)
    assert len(switch_actions(scenario, plan)) <= len(switch_actions(scenario, reference))


def test_a_preprocessed_optimum_is_labelled():
    plan = solve("lei-33", preprocess=True, time_limit_s=AMPLE_S)
    assert_sound("lei-33", plan)
    assert (plan.status, plan.preprocessed, plan.objective) == ("optimal", True, pytest.approx(174_580.4))


def test_beats_the_papers_routes_on_the_large_case_and_bounds_the_best_known_plan():
    plan = solve("lei-123", time_limit_s=8, reproducible=True)
    assert_sound("lei-123", plan)
    assert plan.status == "feasible"
    assert plan.objective > case("lei-123.paper-routes")[1].objective
    assert plan.bound > case("lei-123")[1].objective


def test_a_loose_gap_gives_a_bound_that_still_covers_the_optimum():
    scenario, reference = case("lei-33")
    plan = solve(scenario, gap=0.03, time_limit_s=AMPLE_S)
    assert plan.status == "optimal" and plan.gap <= 0.03
    assert plan.objective <= reference.objective <= plan.bound


def test_a_loss_gap_ends_the_search_without_making_the_plan_optimal(tmp_path):
    scenario, seen = load_scenario("lei-123"), []
    plan = solve(scenario, loss_gap=0.3, time_limit_s=None, on_progress=seen.append)
    assert_sound(scenario, plan)
    assert plan.loss == pytest.approx(276_930 - plan.objective) == seen[-1].loss
    assert (
        0 < plan.loss_gap == pytest.approx((plan.bound - plan.objective) / plan.loss) and plan.loss_gap <= 0.3
    )
    assert (plan.status, plan.settings["loss_gap"]) == ("feasible", 0.3) and plan.bound > case("lei-123")[
        1
    ].objective
    assert str(plan).endswith(f"loss {plan.loss:,.1f}, loss gap {plan.loss_gap:.2%}")
    plan.save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").loss_gap == plan.loss_gap


def test_a_plan_that_loses_nothing_has_no_loss_gap():
    plan = solve(load_scenario("lei-33").model_copy(update={"damage": (), "travel_penalty": 0}))
    assert (plan.loss, plan.loss_gap, plan.status) == (0, 0, "optimal")


def test_no_time_at_all_still_gives_a_valid_plan_and_bound():
    scenario, reference = case("lei-123")
    plan = solve(scenario, time_limit_s=1e-3)
    assert_sound(scenario, plan)
    assert plan.status == "feasible" and plan.bound > reference.objective


def test_progress_only_improves_and_ends_at_the_result():
    seen = []
    plan = solve(case("small-04")[0], on_progress=seen.append, time_limit_s=AMPLE_S)
    objectives, bounds = [p.objective for p in seen], [p.bound for p in seen]
    assert objectives == sorted(objectives) and objectives[-1] == plan.objective
    assert bounds == sorted(bounds, reverse=True) and bounds[0] > bounds[-1] == pytest.approx(plan.bound)


def test_a_warm_start_is_never_lost():
    scenario, reference = case("lei-123")
    assert solve(scenario, warm_start=reference, time_limit_s=0.3).objective >= reference.objective


def test_the_papers_routes_give_the_reference_value_of_those_routes():
    scenario, reference = case("lei-33.paper-routes")
    routes = {unit.id: reference.route_of(unit.id) for unit in (*scenario.crews, *scenario.sources)}
    plan = solve(scenario, fixed_routes=routes, time_limit_s=AMPLE_S)
    assert_sound(scenario, plan)
    assert (plan.status, plan.conditions) == ("optimal", ("fixed routes",))
    assert plan.objective == pytest.approx(reference.objective, rel=1e-4)
    assert {unit: plan.route_of(unit) for unit in routes} == routes


@pytest.mark.parametrize("seed", range(8))
def test_continues_an_episode_with_its_moves_under_way(seed):
    scenario = case(f"small-0{seed + 1}")[0]
    env = DispatchEnv(scenario)
    env.action_space.seed(seed)
    _, info = env.reset()
    for _ in range(1 + seed % 3):
        *_, info = env.step(env.action_space.sample(mask=info["action_mask"]))
    history = env.history()
    plan = solve(scenario, history=history, time_limit_s=AMPLE_S)
    assert_sound(scenario, plan)
    assert (plan.status, plan.conditions) == ("optimal", ("history",))
    assert plan.periods[: len(history.periods)] == history.periods
    for unit, place in history.destinations.items():
        assert next(filter(None, plan.route_of(unit)[len(history.periods) :]), place) == place
    for _ in range(20):
        rest = env.fork()
        for _ in range(scenario.periods - len(history.periods)):
            rest.step(env.action_space.sample())
        assert rest.plan().objective <= plan.bound + 1e-6


def test_a_finished_episode_is_its_own_plan():
    scenario, reference = case("small-02")
    plan = solve(scenario, history=History(periods=reference.periods))
    assert (plan.periods, plan.status) == (reference.periods, "optimal")


def test_routes_that_cannot_hold_the_served_loads_are_reported():
    scenario, reference = case("lei-33")
    history = History(periods=reference.periods[:2])
    routes = {unit: (*reference.route_of(unit)[:2], *[None] * 10) for unit in ("MEG1", "MESS1")}
    with pytest.raises(InputError, match="No plan exists"):
        solve(scenario, history=history, fixed_routes=routes, time_limit_s=AMPLE_S)


@pytest.mark.filterwarnings("ignore:The time limit cut")
def test_the_same_seed_gives_the_same_plan_and_records_how(tmp_path):
    scenario = StormGenerator("ieee69", 12).draw(1)
    first, second = (solve(scenario, reproducible=True, seed=3, time_limit_s=5) for _ in range(2))
    if not (first.settings["reproducible"] and second.settings["reproducible"]):
        pytest.skip("this machine is too busy to finish the planned work in time")
    assert first == second and first.status == "feasible"
    first.save(tmp_path / "plan.json")
    stored = load_plan(tmp_path / "plan.json")
    assert (
        stored == first and stored.settings["seed"] == 3 and {"gridmend", "ortools"} <= set(stored.versions)
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time_limit_s": -1}, "time limit is -1"),
        ({"gap": float("nan")}, "gap is nan"),
        ({"loss_gap": 20}, "loss gap is 20. Give a share"),
        ({"loss_gap": float("nan")}, "loss gap is nan"),
        ({"workers": 0}, "workers is 0"),
        ({"fixed_routes": {"RC3": ["D1"] * 12}}, "'RC3' is not a crew or source. Did you mean"),
        ({"fixed_routes": {"RC1": ["D1"]}}, "1 places for 12 periods"),
        ({"fixed_routes": {"RC1": ["2-3"] * 12}}, r"travel \(4\), period 1, RC1"),
        ({"fixed_routes": {"MEG1": ["7"] * 12}}, "'7' is not a site"),
        ({"history": History(destinations={"RC1": "nowhere"})}, "no way leads 'RC1'"),
        (
            {"preprocess": Restriction(sites=("2",)), "warm_start": case("lei-33")[1]},
            "preprocessing rules out",
        ),
        ({"preprocess": Restriction(sites=("80",))}, "'80' is not a site"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve("lei-33", **arguments)


def test_a_solve_calls_no_kernel_that_was_not_ready_before_its_clock_started():
    code = """
from gridmend.core import StormGenerator
from gridmend.milp import solve
from gridmend.milp.portfolio.kernels import load_kernels
from gridmend.sim.jit.kernel_cache import KernelCache

load_kernels()
KernelCache.load_overload = None  # which every further kernel, or new type of argument, would call
solve(StormGenerator("ieee33", 6, periods=8).draw(1), time_limit_s=20, preprocess=True)
solve("lei-123", time_limit_s=4)
"""
    subprocess.run([sys.executable, "-c", code], check=True)

"""The paper's model as printed, on HiGHS: time to prove each small case and event."""

import pytest

from gridmend.milp.printed import solve_printed
from support.cases import PLAN_NAMES, case


@pytest.mark.parametrize("name", [name for name in PLAN_NAMES if name.startswith(("small", "event"))])
def test_printed_model_proves_a_small_case(benchmark, name):
    scenario, reference = case(name)
    result = benchmark.pedantic(solve_printed, (scenario,), {"gap": 0}, rounds=1)
    assert (result.objective, result.bound) == pytest.approx((reference.objective,) * 2)

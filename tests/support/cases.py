"""The reference cases: scenarios with plans that were computed outside this project's code."""

from pathlib import Path

import pytest

from gridmend.core import load_plan, load_scenario

CASES = Path(__file__).parent.parent / "cases"
PLAN_NAMES = sorted(path.name.removesuffix(".plan.json") for path in CASES.glob("*.plan.json"))
_OUTSIDE = Path(__file__).parents[3] / "shared" / "cases" / "outside"


def outside_case(name):
    """Other people's cases are not part of the project."""
    if not (_OUTSIDE / name).exists():
        pytest.skip("other people's cases are not beside the checkout")
    return _OUTSIDE / name


def case(name):
    """The scenario and plan of a name such as `small-01` or `lei-33.paper-routes`."""
    scenario = CASES / f"{name}.yaml" if name.startswith(("small", "event", "days")) else name.split(".")[0]
    return load_scenario(scenario), load_plan(CASES / f"{name}.plan.json")

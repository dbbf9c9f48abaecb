"""The reference cases: scenarios with plans that were computed outside this project's code."""

from pathlib import Path

from gridmend.core import load_plan, load_scenario

CASES = Path(__file__).parent.parent / "cases"
PLAN_NAMES = sorted(path.name.removesuffix(".plan.json") for path in CASES.glob("*.plan.json"))


def case(name):
    """The scenario and plan of a name such as `small-01` or `lei-33.paper-routes`."""
    scenario = CASES / f"{name}.yaml" if name.startswith(("small", "event")) else name.split(".")[0]
    return load_scenario(scenario), load_plan(CASES / f"{name}.plan.json")

"""`check_physics`: the rules, and the fuller power flow that a scenario asks for."""

from ..files.writing import StrPath
from ..loading import load_scenario
from ..model.plan import Plan
from ..model.scenario import Scenario
from ..replay.checking import check_opendss
from .ac import check_ac
from .checker import CheckResult, check


def check_physics(scenario: Scenario | StrPath, plan: Plan | StrPath) -> CheckResult:
    """Run `check`, and then the power flow that the scenario's `physics` names."""
    scenario = load_scenario(scenario)
    physics, model = scenario.required_physics, scenario.network.source_model
    if physics == "opendss" and model and model.script:
        return check_opendss(scenario, plan, model.script, encoding=model.encoding)
    return check(scenario, plan) if physics == "linear" else check_ac(scenario, plan)

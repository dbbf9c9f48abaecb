"""The power flow that a scenario's plans must pass as well as the rules."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

from ..checking.checker import CheckResult, check, with_user_rules
from ..errors import InputError, suggest
from ..files.writing import StrPath
from ..loading import load_scenario
from ..model.network import SourceModel
from ..model.plan import History, Plan, load_plan_or_history
from ..model.scenario import Physics, Scenario
from ..user_rules.reading import GivenRules, read_rules
from .ac.checking import AcCheck
from .verdict import FullerCheck


def check_physics(
    scenario: Scenario | StrPath, plan: Plan | History | StrPath, *, rules: GivenRules = ()
) -> CheckResult:
    """Run `check`, with any `rules`, and then the power flow that the scenario's `physics` names.

    The result is that of `check_opendss`, `check_ac` or `check`, and its `checked_in` says which. Raises
    InputError if the OpenDSS model that the network was imported from is missing or has changed.
    """
    scenario = load_scenario(scenario)
    with fuller_check(scenario) as fuller:
        result = fuller.check(plan) if fuller else check(scenario, plan)
    return (
        with_user_rules(result, load_plan_or_history(plan).periods, read_rules(scenario, rules))
        if rules
        else result
    )


@contextmanager
def fuller_check(
    scenario: Scenario, physics: str | None = None, script: StrPath | None = None, encoding: str | None = None
) -> Iterator[FullerCheck | None]:
    """The check that `physics` names, by default the scenario's; None if that is the linear model alone.

    A `script` stands in for the OpenDSS model that the network records.
    """
    physics = physics or ("opendss" if script else scenario.required_physics)
    if physics not in get_args(Physics):
        raise InputError(f"There is no physics {physics!r}. {suggest(physics, get_args(Physics))}")
    if physics != "opendss":
        yield AcCheck(scenario) if physics == "ac" else None
        return
    from .opendss.session import OpenDssCheck  # the importers are slow to import

    sha256 = None
    if script is None:
        model = _recorded_model(scenario)
        script, encoding, sha256 = str(model.script), encoding or model.encoding, model.sha256
    with OpenDssCheck(scenario, script, encoding, sha256) as session:
        yield session


def _recorded_model(scenario: Scenario) -> SourceModel:
    model = scenario.network.source_model
    if model is None or model.script is None:
        raise InputError(
            f"{scenario.name}: its physics is opendss, but its network records no OpenDSS script. Import the "
            "feeder from OpenDSS again, or set `physics: ac`."
        )
    if not Path(model.script).is_file():
        raise InputError(
            f"{model.script}: is missing. The network of {scenario.name!r} was imported from it, and plans "
            "are checked in it. Put it back, or correct `script` under `source_model` in the scenario."
        )
    return model

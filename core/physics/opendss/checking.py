"""`check_opendss`."""

from ...files.writing import StrPath
from ...loading import load_scenario
from ...model.plan import History, Plan
from ...model.scenario import Scenario
from .result import OpenDssResult


def check_opendss(
    scenario: Scenario | StrPath,
    plan: Plan | History | StrPath,
    script: StrPath,
    *,
    encoding: str | None = None,
) -> OpenDssResult:
    """Run `check`, and then replay every period in the unbalanced model that the network was imported from.

    `script` is its master file, which is read with the safeguards of `import_feeder`, and `encoding` is as
    there. The result states what the replay assumes. Needs the extra `opendss`.
    """
    from .session import OpenDssCheck  # the importers are slow to import

    scenario = load_scenario(scenario)
    with OpenDssCheck(scenario, script, encoding) as session:
        return session.check(plan)

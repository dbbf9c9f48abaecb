"""`finish_repairs`: the work that the objective sees no gain in."""

from collections.abc import Callable, Collection

from ...core.checking.checker import check
from ...core.errors import InputError
from ...core.files.writing import StrPath
from ...core.loading import load_scenario
from ...core.model.plan import Plan, load_plan
from ...core.model.scenario import Scenario
from ..certificate import certified, least_term
from ..search.state import DEFAULT_GAP
from .repairs import with_more_repairs
from .returning import returned_to_grid


def finish_repairs(
    scenario: Scenario | StrPath,
    plan: Plan | StrPath,
    *,
    keep_routes: Collection[str] = (),
    accept: Callable[[Plan], object] | None = None,
) -> Plan:
    """The plan with idle crews sent to the faults that it leaves, and load returned to the grid.

    No load is served later, so the objective falls by at most the cost of the extra travel. The crews in
    `keep_routes` get no more work. If `accept`, such as a fuller check, is false of the result, only the
    crews' routes change. `settings["finish_repairs"]` has the objective before and the added repairs.
    """
    scenario = load_scenario(scenario)
    before, plan = check(scenario, plan), load_plan(plan)
    if before.violations:
        raise InputError(
            f"The plan breaks a rule: {before.violations[0]}. `gridmend check` lists all breaches."
        )
    repairing = plan.model_copy(update={"periods": with_more_repairs(scenario, plan, keep_routes)})
    finished = repairing.model_copy(update={"periods": returned_to_grid(scenario, repairing)})
    result = check(scenario, finished)
    if not result.valid or (accept and not accept(finished)):
        finished, result = repairing, check(scenario, repairing)
    added = [fault for fault in result.outcome.repairs if fault not in before.outcome.repairs]
    finished = finished.model_copy(update={"objective": result.objective})
    finished = finished.with_settings(
        finish_repairs={"objective_before": before.objective, "repairs": [*added]}
    )
    if plan.bound is None or ((plan.preprocessed or plan.conditions) and result.objective > plan.bound):
        return finished.model_copy(update={"status": "feasible", "bound": None})
    gap = plan.settings.get("gap", DEFAULT_GAP)
    return certified(
        finished, plan.bound, gap if isinstance(gap, int | float) else DEFAULT_GAP, least_term(scenario)
    )

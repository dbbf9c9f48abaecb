"""`finish_repairs`: the repairs and the return to normal that the objective sees no gain in."""

from collections.abc import Callable, Collection, Mapping

from ....core.checking.checker import CheckResult, referee, with_user_rules
from ....core.checking.outcome import repairs_along
from ....core.errors import InputError
from ....core.files.writing import StrPath
from ....core.loading import load_scenario
from ....core.model.crew_clock import Route
from ....core.model.plan import History, Plan
from ....core.model.scenario import Scenario
from ....core.runtime.arguments import as_ids
from ....core.user_rules.reading import GivenRules, read_rules
from ....core.user_rules.rules import rules_not_given
from ...certificate import certified, least_term
from ...editing.drafts import load_valid_plan, scored, with_crew_routes
from ...editing.layout import SectionLayout
from ...editing.resting import rested
from ...state import DEFAULT_GAP
from .repairs import Roster
from .returning import returned_to_grid
from .vetoes import Vetoes

_MOST_ATTEMPTS = 7


def finish_repairs(
    scenario: Scenario | StrPath,
    plan: Plan | StrPath,
    *,
    keep_routes: Collection[str] = (),
    accept: Callable[[Plan], object] | None = None,
    solve_on: Callable[[Mapping[str, Route]], Plan | None] | None = None,
    history: History | None = None,
    is_late: Callable[[], bool] = bool,
    rules: GivenRules = (),
) -> Plan:
    """The plan with every fault repaired that can be, and the feeder as near to normal as it can get.

    No load is served later, so the objective falls by at most the cost of the extra travel. The crews and
    sources in `keep_routes` keep their routes. If the plan passes `accept`, such as a fuller check, so does
    the result. `settings["finish_repairs"]` has the objective before and the added repairs.

    Some faults can be repaired only if others are repaired later. Then `solve_on`, if given, is called with
    the crews' routes that do so. It returns an accepted plan on them to finish instead, or None. A
    `history` that the plan continues stays as it is. Once `is_late` is true, a change that `accept`
    refuses is given up at once. A plan that was made under `rules` needs them here too, and keeps them.
    """
    scenario, keep_routes = load_scenario(scenario), as_ids("keep_routes", keep_routes)
    rules = read_rules(scenario, rules)
    plan, before = load_valid_plan(scenario, plan, rules=rules)
    if missing := rules_not_given(plan, rules):
        raise InputError(f"The plan was made under the rules {', '.join(missing)}. Give them as `rules`.")

    def is_accepted(edited: Plan) -> object:
        """What a rule adds to the objective must not fall either."""
        if rules:
            verdict = referee(scenario, edited.periods, rules)
            if not verdict or verdict.added_to_objective < before.added_to_objective:
                return False if verdict.valid else verdict
        return accept is None or accept(edited)

    history = history or History()
    roster = Roster(SectionLayout(scenario, before.outcome.repairs), plan, keep_routes, history)
    start, routes = plan, roster.routes()
    if solve_on and (delayed := roster.routes_with_delays()) and (other := solve_on(delayed)):
        start, routes = plan.model_copy(update={"periods": other.periods}), delayed
    played = len(history.periods)
    kept = {*keep_routes, *history.destinations, *(unit.id for unit in scenario.sources if played)}
    finished, result = _finished(scenario, start, routes, kept, played, is_accepted, is_late)
    result = with_user_rules(result, finished.periods, rules)
    added = [fault for fault in result.outcome.repairs if fault not in before.outcome.repairs]
    finished = scored(finished, result).with_settings(
        finish_repairs={"objective_before": before.objective, "repairs": [*added]},
        demand_worth=scenario.demand_worth(),
    )
    if plan.bound is None or ((plan.preprocessed or plan.conditions) and result.objective > plan.bound):
        return finished.model_copy(update={"status": "feasible", "bound": None})
    gap = plan.settings.get("gap", DEFAULT_GAP)
    return certified(
        finished, plan.bound, gap if isinstance(gap, int | float) else DEFAULT_GAP, least_term(scenario)
    )


def _finished(
    scenario: Scenario,
    plan: Plan,
    routes: Mapping[str, Route],
    keep_routes: Collection[str],
    played: int,
    accept: Callable[[Plan], object],
    is_late: Callable[[], bool],
) -> tuple[Plan, CheckResult]:
    """The plan with the crews on those routes, and with as many changes to the feeder as are accepted."""
    given = with_crew_routes(plan.periods, routes)
    layout = SectionLayout(scenario, repairs_along(scenario, routes)[0])
    vetoes = Vetoes(layout, given)
    vetoes.pin(played)
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        periods = rested(
            layout,
            returned_to_grid(layout, given, vetoes),
            lambda name, _: name not in keep_routes,
            lambda t, period: vetoes.may_stop(t) and vetoes.allow(t, period),
        )
        if periods == given:
            break
        finished = plan.model_copy(update={"periods": periods})
        if (verdict := accept(finished)) and (verdict := referee(scenario, periods)):
            return finished, verdict
        last_failed = vetoes.learn(periods, verdict)
        if attempt >= _MOST_ATTEMPTS - 2 or is_late():  # The last attempts keep only what has not failed.
            vetoes.pin(last_failed)
    repairing = plan.model_copy(update={"periods": given})
    result = referee(scenario, given)
    # Even a repair alone can change the power flow, as it ends a section's isolation.
    if given == plan.periods or (result and (accept(repairing) or not accept(plan))):
        return repairing, result
    return plan, referee(scenario, plan.periods)

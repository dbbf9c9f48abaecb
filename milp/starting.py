"""Whether the routes and plans that a user hands to `solve` fit the problem."""

from ..core.checking.checker import check
from ..core.checking.outcome import repairs_of
from ..core.errors import InputError
from ..core.model.plan import Plan
from ..core.model.restriction import Restriction
from .model.scope import Scope
from .problem import standing_still


def require_followable(scope: Scope) -> None:
    """Refuse fixed routes that name unknown places, break a rule of travel or overfill a site."""
    if any(len(route) >= scope.first for route in scope.decided.values()):
        try:
            violations = check(
                scope.units.given, Plan(periods=scope.units.to_kw(standing_still(scope)))
            ).violations
        except InputError as error:
            raise InputError(f"The routes given do not fit the scenario:\n{error}") from error
        for violation in violations:
            if violation.rule in ("travel", "shift", "fixed"):
                raise InputError(f"The routes given break a rule: {violation}")
            if violation.rule == "slots":
                there, t = (violation.item,), violation.period
                units = [
                    s.id for s in scope.scenario.mobile_sources if scope.decided[s.id][t - 1 : t] == there
                ]
                if len(units) > violation.limit:
                    raise InputError(f"The routes given for {', '.join(units)} break a rule: {violation}")


def require_start(scope: Scope, plan: Plan, restriction: Restriction | None) -> Plan:
    """A warm start, which must be one of the plans that the solve chooses between."""
    scenario, periods = scope.units.given, plan.periods
    if violations := check(scenario, plan, rules=scope.rules).violations:
        raise InputError(
            f"The warm start breaks a rule: {violations[0]}. `gridmend check` lists all breaches."
        )
    if periods[: len(scope.before)] != scope.units.to_kw(scope.before):
        raise InputError(
            "The warm start does not begin with the periods of the history. Leave one of them out."
        )
    for load, is_late in zip(
        scope.grid.loads, (scope.must_serve & ~scope.grid.served_in(periods)).sum(axis=1), strict=True
    ):
        if is_late:
            raise InputError(f"The warm start does not keep {load.id!r} served. Use another start.")
    for unit, decided in scope.decided.items():
        route = plan.route_of(unit)
        next_place = next((place for place in route[len(decided) :] if place is not None), None)
        if route[: len(decided)] != decided or scope.heading.get(unit, next_place) != (
            next_place or scope.heading.get(unit)
        ):
            raise InputError(
                f"In the warm start {unit!r} leaves the route to which it is held. Use another start."
            )
    for fault in sorted(scope.reserved):
        if any(fault in period.closed for period in periods[: scope.decided_repairs[fault]]):
            raise InputError(
                f"In the warm start another crew repairs {fault!r}, which is left to a crew whose route is "
                "given. Use another start."
            )
    if restriction:
        repairs = repairs_of(scenario, plan)
        used = [(repair.crew, fault) for fault, repair in repairs.items()]
        used += [
            (source.id, site) for source in scenario.sources for site in plan.route_of(source.id) if site
        ]
        for unit, place in used:
            if place not in scope.places[unit] and place not in scope.decided[unit]:
                raise InputError(
                    f"In the warm start {unit!r} uses {place!r}, which preprocessing rules out. "
                    "Solve without preprocessing, or without this start."
                )
    return plan

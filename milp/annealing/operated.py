"""The plan that the operator makes of given routes, with no search."""

from ...core.model.plan import Period
from ..model.scope import Scope
from .searcher import RouteSearcher


def operated_periods(scope: Scope, routes: tuple[Period, ...]) -> tuple[Period, ...] | None:
    """The plan, in kW. Each unit follows those routes, unless the scope has decided its route already.

    Returns None if the operator cannot keep serving the loads that must stay served.
    """
    searcher = RouteSearcher(scope, seed=0)
    periods = searcher.periods_of(searcher.tour_of(routes))
    return periods and scope.units.to_kw(periods)

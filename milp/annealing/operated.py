"""The plan that the operator makes of given routes, with no search."""

from ...core.model.plan import Period
from ..model.scope import Scope
from .searcher import RouteSearcher


def operated_periods(scope: Scope, routes: tuple[Period, ...]) -> tuple[Period, ...] | None:
    """In kW, on those routes where the scope leaves them open. None if it cannot hold the kept loads."""
    searcher = RouteSearcher(scope, seed=0)
    periods = searcher.periods_of(searcher.tour_of(routes))
    return periods and scope.units.to_kw(periods)

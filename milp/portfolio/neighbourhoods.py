"""Parts of a plan to open again, each as a scope. `size` between 0 and 1 says how much."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.scope import Scope
from ..state import Incumbent

_MOST_LOAD_PERIODS = 1500
_OTHER_PLACES = 7

Neighbourhood = Callable[[Scope, Incumbent, np.random.Generator, float], Scope | None]


def _window(root: Scope, plan: Incumbent, rng: np.random.Generator, size: float) -> Scope:
    """Switches and pick-ups for some periods, more often those in which much load is dark."""
    grid, periods = root.grid, np.array(root.window)
    dark_worth = (grid.worth[:, periods - 1] * ~plan.served[:, periods - 1]).sum(axis=0)
    weights = np.sqrt(dark_worth) + 1e-9
    length = min(1 + int(size * len(periods) * rng.uniform(0.7, 1.3)), len(periods))
    first = int(rng.choice(periods, p=weights / weights.sum())) - int(rng.integers(length))
    first = min(max(first, root.first), root.last - length + 1)
    last = first + length - 1
    scope = root.around(plan.periods, plan.served, first, last)
    opened = np.ones(len(grid.loads), bool)
    if not root.scenario.may_shed:
        # (23) fixes the loads that are served before the window, or dark after it.
        opened &= ~plan.served[:, : first - 1].any(axis=1) & plan.served[:, last:].all(axis=1)
    allowance = max(int(_MOST_LOAD_PERIODS * (0.05 + size) / (last - first + 1)), 5)
    if opened.sum() > allowance:  # loads close in the file tend to be close on the feeder
        candidates = np.flatnonzero(opened)
        local = rng.random() < 0.5
        chosen = np.roll(candidates, rng.integers(len(candidates))) if local else rng.permutation(candidates)
        opened[chosen[allowance:]] = False
    return scope.with_loads_open(opened, root)


def _release(root: Scope, scope: Scope, units: list[str], rng: np.random.Generator) -> Scope:
    """The scope with those units free from its first period, among their present places and a few others."""
    decided, places = dict(scope.decided), dict(scope.places)
    in_use = {place for unit in units for place in scope.decided[unit]}
    in_use |= {source.start for source in root.scenario.sources if source.id in units}
    kept = {place for unit, route in scope.decided.items() if unit not in units for place in route}
    for unit in units:
        decided[unit] = scope.decided[unit][: max(scope.first - 1, len(root.decided[unit]))]
        others = [place for place in root.places[unit] if place not in in_use]
        others.sort(key=lambda place: (place in kept and place not in root.grid.sites, rng.random()))
        places[unit] = tuple(place for place in root.places[unit] if place not in others[_OTHER_PLACES:])
    heading = {
        unit: site
        for unit, site in root.heading.items()
        if unit in units and site not in decided[unit][root.first - 1 :]
    }
    scope = replace(scope, decided=decided, places=places, heading=heading)
    return replace(scope, reserved=frozenset(scope.decided_repairs))


def _some(root: Scope, units: list[str], rng: np.random.Generator, size: float) -> list[str]:
    movable = [unit for unit in units if len(root.decided[unit]) < root.scenario.periods]
    return [movable[i] for i in rng.permutation(len(movable))[: 1 + (rng.random() < 2 * size)]]


def operation(root: Scope, plan: Incumbent, rng: np.random.Generator, size: float) -> Scope | None:
    """Switches and pick-ups in a window."""
    return _window(root, plan, rng, size)


def sources(root: Scope, plan: Incumbent, rng: np.random.Generator, size: float) -> Scope | None:
    """One or two sources as well."""
    units = _some(root, [source.id for source in root.scenario.sources], rng, size)
    return _release(root, _window(root, plan, rng, size), units, rng) if units else None


def crews(root: Scope, plan: Incumbent, rng: np.random.Generator, size: float) -> Scope | None:
    """One or two crews as well, from the window on."""
    units = _some(root, [crew.id for crew in root.scenario.crews], rng, size)
    return _release(root, _window(root, plan, rng, size), units, rng) if units else None


NEIGHBOURHOODS: tuple[Neighbourhood, ...] = (operation, sources, crews)

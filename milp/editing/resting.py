"""Leaving sources where they are, and off, wherever the same loads are served without the effort.

This is a local search that drops journeys and *runs*: stretches of periods in which a source has output.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from ...core.checking.outcome import Outcome
from ...core.checking.rules import RULES
from ...core.model.crew_clock import Route
from ...core.model.plan import Period
from ...core.model.records import FrozenDict
from .journeys import journeys, shorter_routes
from .layout import SectionLayout
from .outputs import NOISE_KW, Energy, Outputs, balance, outputs_of, scarcity, with_outputs

_WORK = (
    100_000  # as `SectionLayout.work` counts it, beyond one check of the whole plan. It is about a second.
)


class _Edit(NamedTuple):
    """New `routes`, and for the periods of `span`, sources that are `off` or that get `fresh` set points."""

    routes: Mapping[str, Route] = FrozenDict()
    span: range = range(0)
    off: Collection[str] = ()
    fresh: Collection[str] = ()


def rested(
    layout: SectionLayout,
    periods: Sequence[Period],
    may_follow: Callable[[str, Route], bool],
    may_change: Callable[[int, Period], bool],
) -> tuple[Period, ...]:
    """Valid periods with the same switching and loads, no more travel, and fewer moves, starts and stops.

    A source gets a new route only if it `may_follow` it, and period `t` is replaced only if it `may_change`.
    """
    search = _Search(layout, periods, may_follow, may_change)
    while any([search.stop_on_grid(), search.drop_journeys(), search.drop_runs()]):
        pass
    return tuple(search.periods)


class _Search:
    """`periods` is the best plan so far. Each public method returns whether it has improved that."""

    def __init__(
        self,
        layout: SectionLayout,
        periods: Sequence[Period],
        may_follow: Callable[[str, Route], bool],
        may_change: Callable[[int, Period], bool],
    ) -> None:
        scenario = layout.scenario
        self._layout, self._may_follow, self._may_change = layout, may_follow, may_change
        self.periods, self._outputs = list(periods), [outputs_of(period) for period in periods]
        self._last_work = layout.work + _WORK + len(scenario.network.nodes) * len(periods)
        self._units = [u for u in scenario.sources if not u.fixed or u.is_dispatchable(len(periods))]
        self._routes = {u.id: tuple(period.sources[u.id].at for period in periods) for u in self._units}
        self._running_before = set(scenario.handover.running if scenario.handover else ())
        self._effort = self._effort_of(self._routes, self._outputs)

    def stop_on_grid(self) -> bool:
        """Stop all sources that only feed the grid, in one edit, which is much quicker than one by one."""
        names = {name for outputs in self._outputs for name in outputs}
        off = [n for n in names if all(self._on_grid(n, t) for run in self._runs(n) for t in run)]
        return len(off) > 1 and self._try(_Edit(span=range(1, len(self.periods) + 1), off=set(off)))

    def drop_journeys(self) -> bool:
        """Try to spare each journey, the earliest first, since a source that stays changes all later ones."""
        scenario, improved = self._layout.scenario, False
        for t in range(1, len(self.periods) + 1):
            for unit in scenario.mobile_sources:
                options = shorter_routes(scenario, self._routes, unit, t)
                improved |= any(self._try(_Edit(routes)) for routes in options)
        return improved

    def drop_runs(self) -> bool:
        """Try to spare each run, or else its idle ends. The scarcest and smallest sources come first."""
        improved = False
        for unit in sorted(self._units, key=lambda unit: (-scarcity(unit), unit.q_max_kvar)):
            for run in reversed(self._runs(unit.id)):
                if any(map(self._try, self._instead_of(unit.id, run))):
                    improved = True
                    continue
                for end in (reversed(run), run):
                    for t in end:
                        is_idle = not self._carries_load(unit.id, t)
                        if not (is_idle and self._try(_Edit(span=range(t, t + 1), off=[unit.id]))):
                            break
                        improved = True
        return improved

    def _instead_of(self, name: str, run: range) -> Iterator[_Edit]:
        """Edits in which others take the run over, or a source that stops as it starts carries on."""
        saves_fuel = scarcity(self._layout.units[name]) == 0 and any(self._carries_load(name, t) for t in run)
        if saves_fuel:
            return
        yield _Edit(span=run, off=[name])
        for other in self._outputs[run[0] - 2] if run[0] > 1 else ():
            if other not in self._outputs[run[0] - 1]:
                yield _Edit(span=range(run[0], len(self.periods) + 1), fresh=[name, other])

    def _runs(self, name: str) -> list[range]:
        stretches = groupby(range(1, len(self.periods) + 1), key=lambda t: name in self._outputs[t - 1])
        return [range(own[0], own[-1] + 1) for own in (list(ts) for is_on, ts in stretches if is_on)]

    def _carries_load(self, name: str, t: int) -> bool:
        """Whether the source gives real power to a microgrid."""
        return self._outputs[t - 1].get(name, 0j).real > NOISE_KW and not self._on_grid(name, t)

    def _on_grid(self, name: str, t: int) -> bool:
        islands = self._layout.islands(t, self.periods[t - 1].closed)
        return self._layout.island_at(islands, self.periods[t - 1].sources[name].at) in islands.on_grid

    def _effort_of(self, routes: Mapping[str, Route], outputs: Sequence[Outputs]) -> tuple[int, ...]:
        """What is minimised, in order: periods on the road, journeys, starts, and periods of running."""
        mobile = self._layout.scenario.mobile_sources
        states = [self._running_before, *(set(own) for own in outputs)]
        return (
            sum(routes[unit.id].count(None) for unit in mobile),
            sum(len(journeys(unit.start, routes[unit.id])) for unit in mobile),
            sum(len(after - before) for before, after in pairwise(states)),
            sum(map(len, outputs)),
        )

    def _try(self, edit: _Edit) -> bool:
        """Make the edit if it takes less effort and is valid. The cheap tests come first."""
        layout, routes = self._layout, self._routes | dict(edit.routes)
        if layout.work > self._last_work or not all(self._may_follow(*own) for own in edit.routes.items()):
            return False
        if edit.routes and self._effort_of(routes, self._outputs)[:2] >= self._effort[:2]:
            return False
        outputs = self._set_points(edit, routes)
        if outputs is None or (effort := self._effort_of(routes, outputs)) >= self._effort:
            return False
        periods = [
            with_outputs(period, {name: route[index] for name, route in routes.items()}, outputs[index])
            for index, period in enumerate(self.periods)
        ]
        rules = ("travel", "slots", "shift") if edit.routes else ()
        if any(any(RULES[rule](layout.scenario, periods, Outcome({}, {}, {}, (), (), ()))) for rule in rules):
            return False
        for t, (old, new) in enumerate(zip(self.periods, periods, strict=True), start=1):
            changed = [name for name in routes if old.sources[name] is not new.sources[name]]
            around = {period.sources[name].at for name in changed for period in (old, new)}
            if changed and not (self._may_change(t, new) and layout.is_valid(t, new, around)):
                return False
        self.periods, self._routes, self._outputs, self._effort = periods, routes, outputs, effort
        return True

    def _set_points(self, edit: _Edit, routes: Mapping[str, Route]) -> list[Outputs] | None:
        """Each period's outputs after the edit, or None if a microgrid cannot balance.

        They stay as they are where they can. A source that takes another's place takes its set point.
        """
        layout, energy, found = self._layout, Energy(self._layout.scenario), []
        for t, (period, old) in enumerate(zip(self.periods, self._outputs, strict=True), start=1):
            layout.work += 2 + len(routes) // 4
            places, outputs = {name: route[t - 1] for name, route in routes.items()}, dict(old)
            moved = [name for name in edit.routes if places[name] != self._routes[name][t - 1]]
            left: dict[str | None, list[complex]] = defaultdict(list)
            for name in moved:
                left[self._routes[name][t - 1]].append(outputs.pop(name, 0j))
            outputs |= {name: left[places[name]].pop() for name in moved if left[places[name]]}
            off, fresh = (edit.off, edit.fresh) if t in edit.span else ((), ())
            outputs = {
                name: energy.within(layout.units[name], t, kva)
                for name, kva in outputs.items()
                if name not in off and (name not in fresh or self._on_grid(name, t))
            }
            before = found[-1] if found else self._running_before
            after = self._outputs[t] if t < len(self.periods) else ()

            def merit(name: str, now=frozenset(outputs), before=before, after=after) -> tuple[int, ...]:  # noqa: ANN001
                return name not in now, name not in before, name not in after, scarcity(layout.units[name])

            if not balance(
                layout, t, period, places, outputs, energy, merit, lambda n, off=off: n not in off
            ):
                return None
            energy.spend(outputs)
            found.append(outputs)
        return found

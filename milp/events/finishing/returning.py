"""Returning the feeder to its normal state, with load on the grid and sources stopped.

Periods are taken from the last to the first. The last one's goal is the normal state, and each other's is the
period after it. So nothing goes back and forth, and what is picked up stays served (23).
"""

from collections.abc import Collection, Iterator, Sequence
from copy import copy

from ....core.model.forest import Forest
from ....core.model.plan import Period
from ...editing.drafts import Draft, try_in_halves
from ...editing.layout import SectionLayout
from ...editing.outputs import Energy, balance, outputs_of, scarcity, with_outputs
from .switching import Switching
from .vetoes import Vetoes

_WORK = (
    200_000  # as `SectionLayout.work` counts it, for all the periods that cannot reach their goal in one step
)


def returned_to_grid(layout: SectionLayout, periods: Sequence[Period], vetoes: Vetoes) -> tuple[Period, ...]:
    """The periods with the same routes, and no load served later."""
    scenario, energy, energies = layout.scenario, Energy(layout.scenario), []
    for period in periods:
        energies.append(copy(energy))
        energy.spend(outputs_of(period))
    done: list[Period] = []
    spare_work = _WORK
    for t in range(len(periods), 0, -1):
        period = _Period(layout, t, periods[t - 1], done[-1] if done else None, energies[t - 1], vetoes)
        if not vetoes.is_pinned(t) and not period.reach_goal():
            # No period may take all the work, since an earlier one could not go on without some.
            work_before = layout.work
            period.approach_goal(layout.work + max(spare_work, 0) // 2)
            spare_work -= layout.work - work_before
        period.stop_sources()
        done.append(period.decisions)
    if any(period.sources[unit.id].p_kw < 0 for period in periods for unit in scenario.storage):
        # A battery that gives less is full sooner, so its charging may have to be cut.
        return Draft(scenario, tuple(reversed(done))).without({})
    return tuple(reversed(done))


class _Period:
    """Moves one period towards its goal, which is the `later` period. `decisions` are always valid."""

    def __init__(
        self,
        layout: SectionLayout,
        t: int,
        decisions: Period,
        later: Period | None,
        energy: Energy,
        vetoes: Vetoes,
    ) -> None:
        self._layout, self._t, self._energy, self._vetoes = layout, t, energy, vetoes
        self._given = self.decisions = decisions
        normal = {name for name, link in layout.links.items() if not link.normally_open}
        self._switching = Switching(layout, t, set(later.closed) if later else normal)
        self._links = [name for name in self._switching.closable if not later or name in self._switching.goal]
        served = set(decisions.served)
        loads = later.served if later else layout.loads
        self._wanted = [name for name in loads if name not in served] if vetoes.may_pick_up(t) else []
        self._running = list(outputs_of(decisions)) if vetoes.may_stop(t) else []
        # A source that runs in the next period is likely to be needed in this one, so it is tried apart.
        running_later = outputs_of(later) if later else {}
        self._may_stop = [name for name in self._running if name not in running_later]
        self._last_work = float("inf")

    def reach_goal(self) -> bool:
        """Try everything at once. False if something may be left to do."""
        return self._try(self._links, self._may_stop, self._wanted) and not (
            self._open_lines() or self._waiting(self._wanted)
        )

    def approach_goal(self, last_work: int) -> None:
        """Try one thing at a time, until the layout's work reaches `last_work`."""
        self._last_work, seen = last_work, []
        while self.decisions not in seen and self._layout.work <= last_work:
            seen.append(self.decisions)
            self._take_steps()

    def stop_sources(self) -> None:
        """Stop all the sources that are on the grid, if it can do without them."""
        if self._running != self._may_stop:
            self._last_work = float("inf")
            self._try((), self._running, ())

    def _take_steps(self) -> None:
        layout, goal = self._layout, self._switching.goal
        normal = [name for name in self._links if not layout.links[name].normally_open]
        if not self._try_in_parts(normal, self._may_stop, self._wanted):
            self._try((), (), ())
        for way in self._ways_to_grid():
            beyond = self._beyond(way)
            stop = [name for name in self._may_stop if self.decisions.sources[name].at in beyond]
            loads = [name for name in self._wanted if name in beyond]
            self._try_in_parts(way, stop, loads)
            self._pick_up(way, loads)
        for name in (name for name in self._links if name in goal and name not in self.decisions.closed):
            self._try([name], (), ())
        for line in self._open_lines():
            for opened in self._in_place_of(line):
                if self._try((), (), (), [line], opened) and line in self.decisions.closed:
                    break
        if not self._try((), self._may_stop, ()):
            for name in self._may_stop:
                self._try((), [name], ())
        self._pick_up((), self._waiting(self._wanted))

    def _try_in_parts(self, adding: Collection[str], stop: Collection[str], pick_up: Collection[str]) -> bool:
        """Close those links, with the stops and the pick-ups, or with only one or neither."""
        return any(self._try(adding, own, loads) for own in (stop, ()) for loads in (pick_up, ()))

    def _open_lines(self) -> list[str]:
        """The lines without a switch that are back in service, but still open."""
        links, goal = self._layout.links, self._switching.goal
        return [
            n for n in self._links if n in goal and not links[n].switch and n not in self.decisions.closed
        ]

    def _in_place_of(self, line: str) -> list[list[str]]:
        """Switches to open so that the line can close: one nearby or on its loop, or all at one end."""
        layout, closed = self._layout, self.decisions.closed
        lines = {line, *(name for name in closed if not layout.links[name].switch)}
        tree, sides = self._switching.neighbours(closed), []
        for end in layout.ends[line]:
            queue, around = [end], []
            for section in queue:
                for name, other in tree[section]:
                    queue += [other] if name in lines and other not in queue else []
                    around += [name] if name not in lines else []
            sides.append(around)
        options = [*([name] for around in sides for name in around), *sides, *self._on_loop(line)]
        return sorted(options, key=lambda names: sum(name in self._switching.goal for name in names))

    def _on_loop(self, line: str) -> list[list[str]]:
        """Each switch on the loop that the line would close, which may lead through the substations."""
        layout, closed = self._layout, self.decisions.closed

        def is_radial_without(name: str) -> bool:
            parts = Forest(layout.substations)
            return all(parts.join(*layout.ends[other]) for other in (*closed, line) if other != name)

        switches = () if is_radial_without("") else (name for name in closed if layout.links[name].switch)
        return [[name] for name in switches if is_radial_without(name)]

    def _waiting(self, loads: Collection[str]) -> list[str]:
        """Those of the loads that are unserved, though on a live line."""
        layout, now = self._layout, self.decisions
        islands, served = layout.islands(self._t, now.closed), set(now.served)
        live = layout.live(self._t, now)
        return [name for name in loads if name not in served and layout.island_at(islands, name) in live]

    def _pick_up(self, way: Collection[str], loads: Sequence[str]) -> None:
        """As many of the loads as halving finds room for, those of the greatest weight first."""
        nodes, served = self._layout.loads, set(self.decisions.served)
        try_in_halves(
            sorted(
                (name for name in loads if name in nodes and name not in served),
                key=lambda n: -self._layout.scenario.weight_of(nodes[n]),
            ),
            lambda group: self._try(way, (), group, in_microgrids=True),
            lambda: self._layout.work <= self._last_work,
        )

    def _ways_to_grid(self) -> Iterator[list[str]]:
        """Chains of open links from the grid to an island with a load. No two end in the same link."""
        layout, tried = self._layout, set()
        wanted = {
            layout.section[name] for name in (*self._wanted, *self.decisions.served) if name in layout.loads
        }
        links = sorted(
            self._links, key=lambda n: (layout.links[n].normally_open, -len(layout.links[n].phases))
        )
        while True:
            islands = layout.islands(self._t, self.decisions.closed)
            ends = [(n, *(islands.of[end] for end in layout.ends[n])) for n in links if n not in tried]
            ends += [(name, far, near) for name, near, far in ends]
            ends.sort(key=lambda each: layout.links[each[0]].normally_open)
            ways: dict[object, list[str]] = {island: [] for island in islands.on_grid}
            with_loads = {islands.of[section] for section in wanted}
            while step := next(
                (e for e in ends if e[1] in ways and e[2] not in ways and e[2] not in islands.dead), None
            ):
                name, near, far = step
                ways[far] = [*ways[near], name]
                if far in with_loads:
                    tried.add(name)
                    yield ways[far]
                    break
            else:
                return

    def _beyond(self, way: Collection[str]) -> set[str]:
        """The nodes that those links would join to the grid."""
        layout = self._layout
        islands = layout.islands(self._t, self.decisions.closed)
        joined = {islands.of[end] for name in way for end in layout.ends[name]} - islands.on_grid
        return {node for node, section in layout.section.items() if islands.of[section] in joined}

    def _try(
        self,
        adding: Collection[str],
        stop: Collection[str],
        pick_up: Collection[str],
        forced: Collection[str] = (),
        opened: Collection[str] = (),
        in_microgrids: bool = False,
    ) -> bool:
        """Close the links in `adding`, and of what is then on the grid `stop` sources and `pick_up` loads.

        `forced` and `opened` are as for `Switching.joined`. With `in_microgrids`, loads are picked up there
        too. Returns False, and changes nothing, if the result is not valid.
        """
        layout, t, now = self._layout, self._t, self.decisions
        if layout.work > self._last_work:
            return False
        layout.work += len(layout.links) + len(now.sources) + len(layout.loads) // 10
        closed = self._switching.joined(now, adding, forced, opened)
        islands, served = layout.islands(t, closed), set(now.served)
        if len(islands.on_grid) < len(layout.islands(t, now.closed).on_grid):
            return False  # It joins a substation to a fault, which the rules allow by switching that off.

        def may_rise(name: str) -> bool:
            """Limited energy may be needed later, and a source that is off would start for a moment."""
            return scarcity(layout.units[name]) < 2 and name in outputs

        places, outputs = {name: source.at for name, source in now.sources.items()}, outputs_of(now)
        for name in stop:
            if name in outputs and layout.island_at(islands, places[name]) in islands.on_grid:
                outputs[name] = complex(min(outputs[name].real, 0))
        changed = now.model_copy(update={"closed": self._in_order(closed)})
        live = layout.live(t, changed) if in_microgrids else islands.on_grid
        added = [name for name in pick_up if name not in served and layout.island_at(islands, name) in live]
        changed = changed.model_copy(update={"served": (*now.served, *added)})
        if not balance(
            layout, t, changed, places, outputs, self._energy, lambda n: scarcity(layout.units[n]), may_rise
        ):
            return False
        changed = with_outputs(changed, places, outputs)
        closed = self._switching.pruned(changed, self._given.closed)
        changed = changed.model_copy(update={"closed": self._in_order(closed)})
        if changed.sources == now.sources and closed == set(now.closed) and not added:
            return True
        if is_valid := self._vetoes.allow(t, changed) and layout.is_valid(t, changed):
            self.decisions = changed
        return is_valid

    def _in_order(self, closed: Collection[str]) -> tuple[str, ...]:
        return tuple(name for name in self._layout.links if name in closed)

"""Choosing the links to close in one period: radial, clear of faults, near a goal, and none in vain."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator

from ....core.model.forest import Forest
from ....core.model.plan import Period
from ...editing.layout import Section, SectionLayout
from ...editing.outputs import outputs_of

Tree = dict[Section, list[tuple[str, Section]]]  # each section's links, with the sections at their far ends


class Switching:
    """Choices for period `t`. The `goal` has the links that should be closed if they can be."""

    def __init__(self, layout: SectionLayout, t: int, goal: Collection[str]) -> None:
        self._layout, self._t, self.goal = layout, t, goal
        scenario = layout.scenario
        out = {outage.branch for outage in scenario.outages if outage.until >= t}
        out |= {fault.branch for fault in scenario.damage} - {
            name for name, repair in layout.repairs.items() if repair.period < t
        }
        self.closable = [name for name in layout.links if name not in out]
        self._dead_while_open = {fault.id for fault in layout.faults if scenario.isolation == "sections"}
        self._is_off = set(scenario.handover.disconnected if scenario.handover else ())

    def neighbours(self, links: Collection[str]) -> Tree:
        """Those links, by section."""
        tree: Tree = defaultdict(list)
        for name in (name for name in self._layout.links if name in links):
            one, other = self._layout.ends[name]
            tree[one].append((name, other))
            tree[other].append((name, one))
        return tree

    def joined(
        self, now: Period, adding: Collection[str], forced: Collection[str], opened: Collection[str]
    ) -> set[str]:
        """(22): the present links and those to add, less the `opened` and any that loop or reach a fault.

        A line without a switch is preferred to every switch, since nobody can open it. One that is closed
        already, or is `forced`, is closed even beside a fault.
        """
        layout, before = self._layout, set(now.closed)
        links = [n for n in self.closable if (n in before or n in adding or n in forced) and n not in opened]
        links.sort(key=lambda name: self._rank(name, before))
        used = layout.in_use(self._t, now)
        closed = self._forest(links, before, forced, used)
        # A microgrid keeps its links until the grid can take it over.
        islands = layout.islands(self._t, closed)
        microgrids = {islands.of[section] for section in used} - islands.on_grid - islands.dead
        inside = {name for name in links if islands.of[layout.ends[name][0]] in microgrids}
        kept = [n for n in links if n in before or n not in inside or not layout.links[n].switch]
        return closed if kept == links else self._forest(kept, before, forced, used)

    def _rank(self, name: str, before: Collection[str]) -> tuple[int, ...]:
        link = self._layout.links[name]
        return link.switch, name not in self.goal, name not in before, link.normally_open, -len(link.phases)

    def _forest(
        self, links: list[str], before: Collection[str], forced: Collection[str], used: set[Section]
    ) -> set[str]:
        """Close the links in order, except any that makes a loop or joins a `used` section to a fault."""
        layout, ends = self._layout, self._layout.ends
        # With `sections`, a repaired line that stays open keeps both its ends dead, so closing loses nothing.
        first = {
            *forced,
            *self._dead_while_open,
            *(n for n in before if n in ends and not layout.links[n].switch),
        }
        parts = Forest()
        closed = {name for name in links if name in first and parts.join(*ends[name])}
        faulted = layout.faulted(self._t, closed)
        dead = {parts.find(section) for section in faulted}
        beside_faults = [name for name in links if any(parts.find(end) in dead for end in ends[name])]
        for section in layout.substations:
            if parts.find(section) not in dead:
                parts.join(None, section)
        closed |= {name for name in links if name not in beside_faults and parts.join(*ends[name])}
        live = {parts.find(section) for section in used if parts.find(section) not in dead}
        for name in beside_faults:
            is_wanted = not layout.links[name].switch or (name in before and name in self.goal)
            if is_wanted and live.isdisjoint(map(parts.find, ends[name])) and parts.join(*ends[name]):
                closed.add(name)
        return closed

    def pruned(self, period: Period, before: Collection[str]) -> set[str]:
        """The period's links, less the switches that feed only unserved loads, and those that feed nothing.

        One that feeds nothing stays closed if it is in the goal, and is either no tie or closed `before`.
        """
        layout, closed, served = self._layout, set(period.closed), set(period.served)
        needed = layout.in_use(self._t, period) | self._on_standby(period)
        unserved = {layout.section[n] for n in layout.loads if n not in served and n not in self._is_off}

        def is_idle(name: str) -> bool:
            link = layout.links[name]
            return link.switch and (name not in self.goal or (link.normally_open and name not in before))

        islands = layout.islands(self._t, closed)
        roots = [section for section in layout.supplies(period) if islands.of[section] not in islands.dead]
        # For each section, the fewest operations that darken the unserved loads in it and beyond it, and the
        # switches that they open.
        cuts: dict[Section, tuple[float, set[str]]] = {section: (math.inf, set()) for section in unserved}
        for section, name, parent in self._from_leaves(self.neighbours(closed), roots):
            cost, opening = cuts.get(section, (0, set()))
            own = (name in self.goal) + (name in before) if layout.links[name].switch else math.inf
            if section in needed:
                needed.add(parent)
            elif is_idle(name):
                cost, opening = 0, {name}
            elif own < cost:
                cost, opening = own, {name}
            so_far, others = cuts.get(parent, (0, set()))
            cuts[parent] = so_far + cost, others | opening
        closed.difference_update(*(cuts[root][1] for root in roots if root in cuts))
        islands = layout.islands(self._t, closed)
        used = {islands.of[section] for section in needed} - islands.dead
        in_dark = (name for name in closed if islands.of[layout.ends[name][0]] not in used)
        return closed - {name for name in in_dark if layout.links[name].normally_open and is_idle(name)}

    def _on_standby(self, period: Period) -> set[Section]:
        """The sections of the grid-forming sources that a microgrid's followers may depend on."""
        layout = self._layout
        islands = layout.islands(self._t, period.closed)
        of_source = {name: layout.island_at(islands, own.at) for name, own in period.sources.items()}
        following = {of_source[name] for name in outputs_of(period) if not layout.units[name].grid_forming}
        return {
            layout.section[own.at]
            for name, own in period.sources.items()
            if own.at in layout.section
            and layout.units[name].grid_forming
            and of_source[name] in following - islands.on_grid
        }

    @staticmethod
    def _from_leaves(tree: Tree, roots: list[Section]) -> Iterator[tuple[Section, str, Section]]:
        """Each section but one root of each island, with its link and parent. Children come first."""
        order, seen = [], set()
        for root in roots:
            queue = [] if root in seen else [root]
            seen.add(root)
            for parent in queue:
                for name, section in tree.get(parent, ()):
                    if section not in seen:
                        seen.add(section)
                        queue.append(section)
                        order.append((section, name, parent))
        return reversed(order)

"""The feeder as load blocks: the parts that stay connected whichever branches are opened."""

from collections import defaultdict
from collections.abc import Container, Iterable

from .forest import breadth_first, connected_parts
from .network import Branch
from .scenario import Scenario

Tree = dict[str, tuple[str, str] | None]  # each block's parent and the link to it, parents first


class Blocks:
    """Each block is named after one of its nodes. `links` are the branches between them, by id."""

    def __init__(self, scenario: Scenario) -> None:
        handover, network = scenario.handover, scenario.network
        operable = {*scenario.switchable, *(handover.field.cut if handover and handover.field else ())}
        parts = connected_parts(network, operable)
        self.links: dict[str, Branch] = {b.id: b for b in network.branches if b.id in operable}
        self.switches = frozenset(name for name, link in self.links.items() if link.switch)
        self.of = {node.id: str(parts.find(node.id)) for node in network.nodes}
        self.ends = {name: (self.of[b.from_node], self.of[b.to_node]) for name, b in self.links.items()}
        self._around: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for name, (one, other) in self.ends.items():
            self._around[one].append((other, name))
            self._around[other].append((one, name))

    def reach(self, roots: Iterable[str], opened: Container[str]) -> Tree:
        """The blocks that are connected to one of the `roots`, while the `opened` links are open."""
        return breadth_first(roots, self._around, opened)

    def sections(self, lines: Iterable[str], cut: Iterable[str]) -> Tree:
        """The blocks in the sections of those `lines`. A `cut` line bounds a section like a switch."""
        return self.reach((end for line in lines for end in self.ends[line]), self.switches.union(cut))

    def switches_around(self, blocks: Iterable[str]) -> set[str]:
        """The switches with an end in one of the blocks."""
        return {link for block in blocks for _, link in self._around[block] if link in self.switches}

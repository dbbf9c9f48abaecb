"""A generator's storms, drawn straight as arrays. Building a `Scenario` for each would take far longer."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...core import Restriction, Scenario, StormGenerator
from ...core.storms.layouts import Layouts
from ...sim.hidden.knowledge import Truth
from .prior import draw_uncertainty
from .world import World, empty_truth

_MOST_AT_ONCE, _MOST_NODES_AT_ONCE = 64, 4096  # NumPy takes as long for one small storm as for many


class FreshStorms:
    """Draws for a generator whose storms differ only in their `Layouts`.

    All of them start from the belief of `template`, which is any one of them. The kernel then overwrites its
    loads and sites with those in the storm's `Truth`. `build` makes the full world of a storm's scenario.
    """

    def __init__(
        self, generator: StormGenerator, template: World, build: Callable[[Scenario], World]
    ) -> None:
        self.generator, self.template, self.build = generator, template, build
        points, nodes = generator._terrain.patrol_points, template.scenario.network.nodes
        self._at_once = min(_MOST_AT_ONCE, 1 + _MOST_NODES_AT_ONCE // len(nodes))
        first_point = generator.depots + generator.faults
        self._blank = empty_truth(template.arrays, generator.faults, first_point + len(points), True)
        self._blank.branch_location[points] = first_point + np.arange(len(points))
        self._blank.peak_kw[:] = [node.p_kw for node in nodes]
        self._blank.peak_kvar[:] = [node.q_kvar for node in nodes]
        self._record = self._blank.record_type()

    def draw(self, rng: np.random.Generator, seed: int | None) -> "FreshStorm":
        """The generator's storm of that seed, or without one, the first of several that have no seeds.

        `rng` draws those several, and what is uncertain about any storm.
        """
        generator = self.generator
        streams = (lambda _: rng) if seed is None else partial(generator._stream, seed)
        layouts = generator._terrain.draw(streams, self._at_once if seed is None else 1)
        damaged = layouts.damaged
        buffers = self._blank.buffer[None].repeat(len(damaged), axis=0)
        truths, faults = buffers.view(self._record)[:, 0], np.arange(damaged.shape[1])
        truths["fault_branch"], truths["resources"] = damaged, layouts.resources
        truths["estimated_periods"] = truths["repair_periods"] = layouts.repair_periods[:, None]
        at_faults = np.arange(len(damaged))[:, None], damaged
        truths["branch_fault"][at_faults] = faults
        truths["branch_location"][at_faults] = generator.depots + faults
        truths["travel"] = layouts.crew_travel
        for name in ("weights", "load_profile", "site_nodes", "source_starts", "source_travel"):
            truths[name] = getattr(layouts, name)
        draw_uncertainty(truths, self.template.arrays, self.template.start.known, rng)
        return FreshStorm((self, layouts, buffers, seed), 0)


class FreshStorm:
    """One of the storms that were drawn together. It has the parts of a `World` that a step needs."""

    restriction: Restriction | None = None

    def __init__(self, draw: tuple[FreshStorms, Layouts, np.ndarray, int | None], row: int) -> None:
        self._draw, self._row, template = draw, row, draw[0].template
        self.start, self.hides, self.truth = template.start, template.hides, Truth.over(draw[2][row])

    def following(self) -> "FreshStorm | None":
        """The next storm of the same draw, if there is one."""
        return FreshStorm(self._draw, self._row + 1) if self._row + 1 < len(self._draw[2]) else None

    @cached_property
    def world(self) -> World:
        """The same storm in full, with its scenario."""
        storms, layouts, _, seed = self._draw
        world = storms.build(storms.generator._storm(layouts.row(self._row), seed))
        for name in ("call_in", "repair_periods", "crew_delay", "source_delay"):
            setattr(world.truth, name, getattr(self.truth, name))
        return world

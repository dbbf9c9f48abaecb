"""A generator's storms straight as arrays. A `Scenario` takes far longer, and is built only on request."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...core import Scenario, StormGenerator
from ...core.storms.layouts import Layouts
from ...sim.hidden.knowledge import Truth
from .stage import Stage
from .world import SetStorm, World, draw_uncertainty, empty_truth

_MOST_AT_ONCE, _MOST_NODES_AT_ONCE = 64, 4096  # NumPy takes as long for one small storm as for many


class FreshStorms:
    """For a generator whose storms differ only in their layouts. `stage` is that of any one of them."""

    def __init__(
        self, generator: StormGenerator, stage: Stage, set_up: Callable[[Scenario], SetStorm]
    ) -> None:
        self.generator, self.start, self.set_up = generator, stage.start, set_up
        arrays, points = stage.start.arrays, generator._terrain.patrol_points
        self._at_once = min(_MOST_AT_ONCE, 1 + _MOST_NODES_AT_ONCE // arrays.nodes)
        first_point = generator.depots + generator.faults
        self._blank = empty_truth(stage, generator.faults, first_point + len(points), has_layout=True)
        self._blank.branch_stop[points] = first_point + np.arange(len(points))
        self._blank.peak_kw[:] = [node.p_kw for node in stage.calm.network.nodes]
        self._blank.peak_kvar[:] = [node.q_kvar for node in stage.calm.network.nodes]
        self._record = self._blank.record_type()

    def of_seed(self, seed: int, rng: np.random.Generator) -> "FreshStorm":
        """The generator's storm of that seed. `rng` draws what is uncertain about it."""
        layouts = self.generator._terrain.draw(partial(self.generator._stream, seed), 1)
        return FreshStorm(Draw(self, layouts, self._truths(layouts, rng), seed), 0)

    def several(self, rng: np.random.Generator) -> "FreshStorm":
        """The first of several storms like the generator's, which have no seeds of their own."""
        layouts = self.generator._terrain.draw(lambda _: rng, self._at_once)
        return FreshStorm(Draw(self, layouts, self._truths(layouts, rng), None), 0)

    def _truths(self, layouts: Layouts, rng: np.random.Generator) -> np.ndarray:
        """The buffer of each storm's `Truth`."""
        damaged = layouts.damaged
        buffers = self._blank.buffer[None].repeat(len(damaged), axis=0)
        truths, faults = buffers.view(self._record)[:, 0], np.arange(damaged.shape[1])
        truths["fault_branch"], truths["resources"] = damaged, layouts.resources
        truths["estimated_periods"] = truths["repair_periods"] = layouts.repair_periods[:, None]
        at_faults = np.arange(len(damaged))[:, None], damaged
        truths["branch_fault"][at_faults] = faults
        truths["branch_stop"][at_faults] = self.generator.depots + faults
        truths["travel"] = layouts.crew_travel
        for name in ("weights", "load_profile", "site_nodes", "source_starts", "source_travel"):
            truths[name] = getattr(layouts, name)
        draw_uncertainty(truths, self.start, rng)
        return buffers


class Draw(NamedTuple):
    """Storms that were drawn together."""

    source: FreshStorms
    layouts: Layouts
    truths: np.ndarray
    seed: int | None


class FreshStorm:
    """One row of a draw. `start` is another storm's, until the kernel lays out this one from `truth`."""

    def __init__(self, draw: Draw, row: int) -> None:
        self.start, self.truth = draw.source.start, Truth.over(draw.truths[row])
        self._draw, self._row = draw, row

    def following(self) -> "FreshStorm | None":
        """The next storm of the draw, if there is one."""
        return FreshStorm(self._draw, self._row + 1) if self._row + 1 < len(self._draw.truths) else None

    @property
    def stage(self) -> Stage:
        """As `SetStorm`'s."""
        return self._built.stage

    @property
    def world(self) -> World:
        """As `SetStorm`'s."""
        return self._built.world

    @cached_property
    def _built(self) -> SetStorm:
        source, layouts, _, seed = self._draw
        stage, world = source.set_up(source.generator._storm(layouts.row(self._row), seed))
        for name in ("call_in", "repair_periods", "crew_delay", "source_delay"):
            setattr(world.truth, name, getattr(self.truth, name))
        return SetStorm(stage, world)

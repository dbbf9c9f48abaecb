"""Dispatch-v1's observation and action, padded to sizes that serve every storm of an environment.

docs/dispatch-v1.md explains each feature. All lie in [0, 1], and padding is 0.
"""

from collections import namedtuple
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Arrays
from ..jit.compiling import inner
from ..jit.pack import Ints, Pack
from ..shares import Shares
from ..state import State

Bits = NDArray[np.int8]
Choices = NDArray[np.int64]
FORECAST_STEPS = 8


class Sizes(NamedTuple):
    """The most of each that a storm may have. `sources` are the mobile ones, and `sites` include yards."""

    nodes: int
    branches: int
    faults: int
    sections: int
    sites: int
    crews: int
    sources: int


FEATURES: dict[str, tuple[str, ...]] = {
    "global_features": (
        "elapsed", "period", "horizon", "served", "scheduled", "outlook", "travel_cost",
        "isolation_by_switches", "open_faults", "untested", "hidden_faults",
        "call_in_chance", "repair_uncertainty", "travel_delay",
    ),
    "forecast": ("demand", "availability"),
    "node_features": (
        "load_kw", "load_kvar", "value", "relative_value", "phase_a", "phase_b", "phase_c", "substation",
        "site", "served", "scheduled_in", "on_grid", "island_load", "dead_for",
        "mobile_power", "forming_power", "following_power", "energy_lasts",
    ),
    "edge_features": (
        "resistance", "reactance", "rating", "regulator", "phase_a", "phase_b", "phase_c", "switchable",
        "normally_open", "closed", "faulted", "claimed", "closable_in", "outage_ends_in",
        "untested", "fault_chance",
    ),
    "unit_features": (
        "crew", "generator", "storage", "can_leave", "arrives_in", "free_in",
        "patrolling", "resources", "shift_starts_in", "shift_ends_in",  # of a crew
        "power", "reactive_power", "energy", "energy_lasts", "availability", "output",  # of a source
    ),
    "target_features": (
        "fault", "section", "site", "claimed", "revealed", "may_delay",
        "load", "load_beyond", "load_kw", "hidden_faults",
        "depth", "repaired", "ready_in", "workable_in", "resources", "unisolated",  # of a fault
        "yard", "free_slots", "grid_in", "dead_for", "idle_kw",  # of a site
    ),
    "pair_features": ("travel", "work", "done_in", "here"),
}  # fmt: skip
"""The names along the last axis of each table of the observation."""


def _column_numbers(names: tuple[str, ...]) -> Any:
    """A named tuple, because numba compiles its fields to constants: `NODE.load_kw` is 0."""
    return namedtuple("Columns", names)(*range(len(names)))


GLOBAL, FORECAST, NODE, EDGE, UNIT, TARGET, PAIR = map(_column_numbers, FEATURES.values())


class PaddedObservation(Pack):
    """Units are the crews and then the mobile sources. Targets are the faults, sections and sites."""

    global_features: Annotated[Shares, "global_columns"]
    forecast: Annotated[Shares, "forecast_steps forecast_columns"]
    node_features: Annotated[Shares, "nodes node_columns"]
    edge_features: Annotated[Shares, "branches edge_columns"]
    unit_features: Annotated[Shares, "units unit_columns"]
    target_features: Annotated[Shares, "targets target_columns"]
    pair_features: Annotated[Shares, "units targets pair_columns"]
    edge_index: Annotated[Ints, "two branches"]
    node_section: Annotated[Ints, "nodes"]
    target_nodes: Annotated[Ints, "targets two"]
    node_mask: Annotated[Bits, "nodes"]
    edge_mask: Annotated[Bits, "branches"]
    unit_mask: Annotated[Bits, "units"]
    target_mask: Annotated[Bits, "targets"]
    action_mask: Annotated[Bits, "units choices"]


class PaddedView(PaddedObservation):
    """The observation, with the latest action and its result."""

    targets: int
    first_site: int  # among the targets
    first_source: int  # among the units
    reward: float
    status: int
    action: Annotated[Choices, "units"]
    applied_action: Annotated[Choices, "units"]
    refusal: Annotated[Choices, "units"]


def new_view(sizes: Sizes) -> PaddedView:
    """A view of nothing but padding."""
    first_site = sizes.faults + sizes.sections
    targets = first_site + sizes.sites
    axes = {f"{key.removesuffix('_features')}_columns": len(names) for key, names in FEATURES.items()}
    axes |= {"two": 2, "forecast_steps": FORECAST_STEPS, "nodes": sizes.nodes, "branches": sizes.branches}
    axes |= {"units": sizes.crews + sizes.sources, "targets": targets, "choices": 1 + targets}
    view = PaddedView(axes | {"first_site": first_site, "first_source": sizes.crews})
    view.action_mask[:, 0] = 1
    return view


@inner
def unit_row(arrays: Arrays, view: PaddedView, unit: int) -> int:
    """The row of a crew or mobile source in the padded tables."""
    return unit if unit < arrays.crews else view.first_source + unit - arrays.crews


@inner
def shown_period(arrays: Arrays, state: State) -> int:
    """The period that the observation describes: the coming one, or the last once the episode is over."""
    return min(state.elapsed, arrays.periods - 1)


@inner
def place_target(view: PaddedView, target: int, kind: int, one: int, other: int) -> None:
    """Show a target between two nodes. `kind` is the column that flags it as a fault, section or site."""
    view.target_features[target, kind] = view.target_mask[target] = 1
    view.target_nodes[target, 0], view.target_nodes[target, 1] = one, other

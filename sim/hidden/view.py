"""Dispatch-v1's observation and action, padded to sizes that serve every storm of an environment.

docs/dispatch-v1.md explains each feature. All lie in [0, 1], and padding is 0.
"""

from typing import Annotated, Any, NamedTuple, cast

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


class GlobalColumns(NamedTuple):
    elapsed: int
    period: int
    horizon: int
    served: int
    scheduled: int
    outlook: int
    travel_cost: int
    isolation_by_switches: int
    open_faults: int
    untested: int
    hidden_faults: int
    call_in_chance: int
    repair_uncertainty: int
    travel_delay: int


class ForecastColumns(NamedTuple):
    demand: int
    availability: int


class NodeColumns(NamedTuple):
    load_kw: int
    load_kvar: int
    value: int
    relative_value: int
    phase_a: int
    phase_b: int
    phase_c: int
    substation: int
    site: int
    served: int
    scheduled_in: int
    on_grid: int
    island_load: int
    dead_for: int
    mobile_power: int
    forming_power: int
    following_power: int
    energy_lasts: int


class EdgeColumns(NamedTuple):
    resistance: int
    reactance: int
    rating: int
    regulator: int
    phase_a: int
    phase_b: int
    phase_c: int
    switchable: int
    normally_open: int
    closed: int
    faulted: int
    claimed: int
    closable_in: int
    outage_ends_in: int
    untested: int
    fault_chance: int


class UnitColumns(NamedTuple):
    crew: int
    generator: int
    storage: int
    can_leave: int
    arrives_in: int
    free_in: int
    # Of a crew.
    patrolling: int
    resources: int
    shift_starts_in: int  # also of a source that is not yet available
    shift_ends_in: int
    # Of a source.
    power: int
    reactive_power: int
    energy: int
    energy_lasts: int
    availability: int
    output: int


class TargetColumns(NamedTuple):
    fault: int
    section: int
    site: int
    claimed: int
    revealed: int
    may_delay: int
    load: int
    load_beyond: int
    load_kw: int
    hidden_faults: int
    # Of a fault.
    depth: int
    repaired: int
    ready_in: int
    workable_in: int
    resources: int
    unisolated: int
    # Of a site.
    yard: int
    free_slots: int
    grid_in: int
    dead_for: int
    idle_kw: int


class PairColumns(NamedTuple):
    travel: int
    work: int
    done_in: int
    here: int


GLOBAL, FORECAST, NODE, EDGE, UNIT, TARGET, PAIR = (
    cast(Any, table)(*range(len(table._fields)))
    for table in (
        GlobalColumns,
        ForecastColumns,
        NodeColumns,
        EdgeColumns,
        UnitColumns,
        TargetColumns,
        PairColumns,
    )
)
FEATURES: dict[str, tuple[str, ...]] = {
    "global_features": GLOBAL._fields,
    "forecast": FORECAST._fields,
    "node_features": NODE._fields,
    "edge_features": EDGE._fields,
    "unit_features": UNIT._fields,
    "target_features": TARGET._fields,
    "pair_features": PAIR._fields,
}
"""The names along the last axis of each table of the observation."""


class Observation(Pack):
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


class View(Observation):
    """The observation, and the latest step."""

    targets: int
    first_site: int  # among the targets
    first_source: int  # among the units
    reward: float
    is_over: int
    action: Annotated[Choices, "units"]
    applied_action: Annotated[Choices, "units"]
    refusal: Annotated[Choices, "units"]


def new_view(sizes: Sizes) -> View:
    """A view of nothing but padding."""
    first_site = sizes.faults + sizes.sections
    targets = first_site + sizes.sites
    axes = {f"{key.removesuffix('_features')}_columns": len(names) for key, names in FEATURES.items()}
    axes |= {"two": 2, "forecast_steps": FORECAST_STEPS, "nodes": sizes.nodes, "branches": sizes.branches}
    axes |= {"units": sizes.crews + sizes.sources, "targets": targets, "choices": 1 + targets}
    view = View(axes | {"first_site": first_site, "first_source": sizes.crews})
    view.action_mask[:, 0] = 1
    return view


@inner
def unit_row(arrays: Arrays, view: View, unit: int) -> int:
    """The padded number of a crew or mobile source."""
    return unit if unit < arrays.crews else view.first_source + unit - arrays.crews


@inner
def shown_period(arrays: Arrays, state: State) -> int:
    """The coming period, or the last."""
    return min(state.elapsed, arrays.periods - 1)


@inner
def place_target(view: View, target: int, kind: int, one: int, other: int) -> None:
    """Show that there is a target of that kind, which is a column, between those nodes."""
    view.target_features[target, kind] = view.target_mask[target] = 1
    view.target_nodes[target, 0], view.target_nodes[target, 1] = one, other

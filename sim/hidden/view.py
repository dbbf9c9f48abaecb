"""Dispatch-v1's observation and action, padded to sizes that serve every storm of an environment.

docs/dispatch-v1.md explains each feature. All lie in [0, 1], and padding is 0.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Arrays
from ..compiling import inner
from ..pack import Ints, Pack
from ..shares import Shares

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


class GlobalFeatures(NamedTuple):
    elapsed: float
    period: float
    horizon: float
    served: float
    scheduled: float
    outlook: float
    travel_cost: float
    isolation_by_switches: float
    open_faults: float
    untested: float
    hidden_faults: float
    call_in_chance: float
    repair_uncertainty: float
    travel_delay: float


class ForecastFeatures(NamedTuple):
    demand: float
    availability: float


class NodeFeatures(NamedTuple):
    load_kw: float
    load_kvar: float
    value: float
    relative_value: float
    phase_a: float
    phase_b: float
    phase_c: float
    substation: float
    site: float
    served: float
    scheduled_in: float
    on_grid: float
    island_load: float
    dead_for: float
    mobile_power: float
    forming_power: float
    following_power: float
    energy_lasts: float


class EdgeFeatures(NamedTuple):
    resistance: float
    reactance: float
    rating: float
    regulator: float
    phase_a: float
    phase_b: float
    phase_c: float
    switchable: float
    normally_open: float
    closed: float
    faulted: float
    claimed: float
    closable_in: float
    outage_ends_in: float
    untested: float
    fault_chance: float


class UnitFeatures(NamedTuple):
    crew: float
    generator: float
    storage: float
    can_leave: float
    arrives_in: float
    free_in: float


class CrewFeatures(NamedTuple):
    patrolling: float
    resources: float
    shift_starts_in: float
    shift_ends_in: float


class SourceFeatures(NamedTuple):
    power: float
    reactive_power: float
    energy: float
    energy_lasts: float
    availability: float
    output: float


class TargetFeatures(NamedTuple):
    fault: float
    section: float
    site: float
    claimed: float
    revealed: float
    may_delay: float
    load: float
    load_beyond: float
    load_kw: float
    hidden_faults: float


class FaultFeatures(NamedTuple):
    depth: float
    repaired: float
    ready_in: float
    workable_in: float
    resources: float
    unisolated: float


class SiteFeatures(NamedTuple):
    yard: float
    free_slots: float
    grid_in: float
    dead_for: float
    idle_kw: float


class PairFeatures(NamedTuple):
    travel: float
    work: float
    done_in: float
    here: float


FEATURES: dict[str, tuple[str, ...]] = {
    "global_features": GlobalFeatures._fields,
    "forecast": ForecastFeatures._fields,
    "node_features": NodeFeatures._fields,
    "edge_features": EdgeFeatures._fields,
    "unit_features": UnitFeatures._fields + CrewFeatures._fields + SourceFeatures._fields,
    "target_features": TargetFeatures._fields + FaultFeatures._fields + SiteFeatures._fields,
    "pair_features": PairFeatures._fields,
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

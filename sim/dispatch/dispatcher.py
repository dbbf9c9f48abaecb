"""What an episode of either dispatch environment keeps beside its `State`."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ...core import Scenario
from ..arrays import Arrays, sizes_of
from ..event_view import EventView, event_sizes
from ..jit.pack import Flags, Floats, Ints
from ..shares import Shares

STAY = 0  # a unit's choice; choice 1 + k is fault or place k
NOT_BEGUN, UNDER_WAY, OVER = range(3)  # the `status` of an episode


class FlatObservation(EventView):
    """Dispatch-v0's observation, which docs/dispatch-env.md explains key by key.

    Every entry lies in [0, 1], and times are shares of the horizon. Dispatch-v1 keeps it too, for the faults
    found so far, and builds its padded tables from it.
    """

    time: Annotated[Shares, "one"]
    outlook: Annotated[Shares, "three"]
    demand: Annotated[Shares, "periods"]
    served: Annotated[Shares, "nodes"]
    crew_free_in: Annotated[Shares, "crews"]
    crew_resources: Annotated[Shares, "crews"]
    crew_travel: Annotated[Shares, "crews_by_faults"]
    crew_repair_time: Annotated[Shares, "crews_by_faults"]
    fault_repaired: Annotated[Shares, "faults"]
    fault_claimed: Annotated[Shares, "faults"]
    fault_revealed: Annotated[Shares, "faults"]
    fault_ready_in: Annotated[Shares, "faults"]
    fault_resources: Annotated[Shares, "faults"]
    fault_load: Annotated[Shares, "faults"]
    fault_load_beyond: Annotated[Shares, "faults"]
    fault_depth: Annotated[Shares, "faults"]
    source_arrives_in: Annotated[Shares, "mobile_sources"]
    source_can_leave: Annotated[Shares, "mobile_sources"]
    source_power: Annotated[Shares, "mobile_sources"]
    source_energy: Annotated[Shares, "mobile_sources"]
    source_output: Annotated[Shares, "mobile_sources"]
    source_travel: Annotated[Shares, "sources_by_sites"]
    site_free_slots: Annotated[Shares, "source_places"]
    site_load: Annotated[Shares, "source_places"]
    site_load_kw: Annotated[Shares, "source_places"]
    site_grid_in: Annotated[Shares, "source_places"]
    site_dead_for: Annotated[Shares, "darkened_places"]
    site_idle_kw: Annotated[Shares, "places_with_followers"]


class Dispatcher(FlatObservation):
    """The observation, the action masks, the timeline and the held schedule.

    The *timeline* says where each source will be in each period, and when each fault may close. It counts
    only on moves and repairs that are under way and whose end is certain.

    The *held schedule* is a feasible choice of switches, pick-ups and outputs for that timeline, up to the
    horizon. It proves that every served load can stay served (23), so only another one may replace it.
    """

    status: int
    trusts_estimates: int  # if 0, a repair enters the timeline only once its true time is revealed

    # The timeline.
    source_site: Annotated[Ints, "periods sources"]
    closable_from: Annotated[Ints, "faults"]
    # The held schedule.
    served_from: Annotated[Ints, "nodes"]
    closed: Annotated[Flags, "periods branches"]
    output: Annotated[Floats, "powers periods sources"]
    leads_followers: Annotated[Flags, "periods sources"]  # it forms the grid for grid-following sources

    # The served loads need the source until this period, so there is no use in asking sooner whether it may
    # leave, unless the timeline changes.
    needed_until: Annotated[Ints, "sources"]
    claimed_by: Annotated[Ints, "faults"]  # the crew that was sent there and can finish, or -1
    # For each unit in turn, and each of its choices: the index in OBJECTIONS of why it is masked, or 0.
    objection: Annotated[Ints, "choices"]
    action_mask: Annotated[Flags, "choices"]
    action: Annotated[NDArray[np.int64], "units"]
    applied_action: Annotated[NDArray[np.int64], "units"]
    refusal: Annotated[Ints, "units"]  # the objection that turned its latest request into STAY
    refusals: int
    reward: float

    total_kw: Annotated[Floats, "periods"]
    peak_kw: float
    # Scratch memory for the observation.
    block_value: Annotated[Floats, "blocks"]
    block_sum: Annotated[Floats, "blocks"]
    block_depth: Annotated[Ints, "blocks"]
    block_feeder: Annotated[Ints, "blocks"]
    zone_faults: Annotated[Ints, "blocks"]


def choice_counts(arrays: Arrays) -> list[int]:
    """How many choices each unit has. A scenario with no units has one that can only stay."""
    crews = [1 + arrays.crew_targets] * arrays.crews
    return crews + [1 + arrays.source_places] * arrays.mobile_sources or [1]


def new_dispatcher(scenario: Scenario, arrays: Arrays, trusts_estimates: bool) -> Dispatcher:
    """A dispatcher for any storm with these sizes. It observes the rules of events that `scenario` uses."""
    counts = choice_counts(arrays)
    sizes = {"one": 1, "powers": 2, "three": 3, "units": len(counts), "choices": sum(counts)}
    sizes |= {
        "crews_by_faults": arrays.crews * arrays.fault_slots,
        "sources_by_sites": arrays.mobile_sources * arrays.source_places,
    }
    sizes |= event_sizes(scenario)
    if arrays.fault_slots > arrays.faults:  # any fault that is yet to be found may have an `available_from`
        sizes["timed_faults"] = arrays.fault_slots
    has_dead_sections = scenario.isolation != "branch" and arrays.fault_slots > 0
    sizes["darkened_places"] = arrays.source_places * has_dead_sections
    sizes["places_with_followers"] = arrays.source_places * bool(sizes["fixed_sources"])
    return Dispatcher(sizes_of(arrays) | sizes | {"trusts_estimates": trusts_estimates})

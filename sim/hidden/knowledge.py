"""The truth of a storm, and what is known of it.

The rest of the simulation plays a *belief*: `Arrays` that hold only the faults found so far, in the order of
their discovery. Of all kernels, only those of `revealing` read the `Truth`, so nothing hidden can leak.
"""

from typing import Annotated

from ..arrays import Arrays
from ..jit.compiling import inner
from ..jit.pack import Flags, Floats, Ints, Pack

NO_BRANCH = -1


class Layout(Pack):
    """The loads and sites of a storm that was drawn straight as arrays. For any other, these are empty."""

    weights: Annotated[Floats, "loads"]
    peak_kw: Annotated[Floats, "loads"]
    peak_kvar: Annotated[Floats, "loads"]
    load_profile: Annotated[Floats, "periods"]
    site_nodes: Annotated[Ints, "sites"]
    source_starts: Annotated[Ints, "mobile_sources"]
    source_travel: Annotated[Ints, "stands stands"]


class Truth(Layout):
    """What only the environment knows. It never changes in an episode.

    The *locations*, between which crews travel, are the depots and then the branches that are damaged or
    are patrol points.
    """

    faults: int
    fault_branch: Annotated[Ints, "faults"]
    branch_fault: Annotated[Ints, "branches"]  # -1 if intact
    call_in: Annotated[Ints, "faults"]  # the period before which it is reported, or NEVER
    resources: Annotated[Floats, "faults"]
    workable_from: Annotated[Ints, "faults"]
    estimated_periods: Annotated[Ints, "crews faults"]
    repair_periods: Annotated[Ints, "crews faults"]
    branch_location: Annotated[Ints, "branches"]  # its row and column in `travel`
    travel: Annotated[Ints, "locations locations"]  # without delays
    crew_delay: Annotated[Ints, "branches"]  # added to every journey there
    source_delay: Annotated[Ints, "source_places"]


class Knowledge(Pack):
    """What is known beside the belief's arrays. None of it depends on anything that is still hidden."""

    sections: int
    isolates_by_switches: int
    node_section: Annotated[Ints, "nodes"]
    strongest_first: Annotated[Ints, "branches"]  # the order in which the operator closes them
    place_branch: Annotated[Ints, "crew_places"]  # NO_BRANCH at a free slot or a depot

    # The prior, as the settings state it.
    prior_chance: Annotated[Floats, "branches"]  # of a fault
    call_in_chance: float  # of each fault, in each period
    repair_uncertainty: float
    mean_delay_periods: float

    # Delays are found a period at a time. The belief's tables include what has been found.
    crew_delay_seen: Annotated[Ints, "branches"]
    crew_delay_is_known: Annotated[Flags, "branches"]
    source_delay_seen: Annotated[Ints, "source_places"]

    # Scratch memory for `revealing`.
    is_visited: Annotated[Flags, "nodes"]  # by section
    is_examined: Annotated[Flags, "branches"]
    is_reached: Annotated[Flags, "nodes"]
    entries: Annotated[Ints, "entry_places"]
    members: Annotated[Ints, "nodes"]


@inner
def unreported_chance(known: Knowledge, elapsed: int) -> float:
    """The chance that a fault has not been called in after that many periods."""
    return (1 - known.call_in_chance) ** elapsed


@inner
def fault_chance(arrays: Arrays, known: Knowledge, branch: int, unreported: float) -> float:
    """The chance that a branch hides a fault, by Bayes' rule, if branches fail independently."""
    hidden = known.prior_chance[branch] * unreported
    return (
        hidden / (1 - known.prior_chance[branch] + hidden) if arrays.is_untested[branch] and hidden else 0.0
    )


@inner
def sections_at_ends(arrays: Arrays, known: Knowledge, branch: int) -> tuple[int, int]:
    """The sections of a branch's two nodes."""
    start, stop = arrays.branch_from[branch], arrays.branch_to[branch]
    return int(known.node_section[start]), int(known.node_section[stop])

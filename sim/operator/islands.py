"""Which links are closed in a period, and the islands and trees that follow (22, 33)."""

from ..arrays import FIRM, GRID, OFF_FEEDER, Arrays, must_be_closed
from ..forest import add_tree, clear_trees, sum_flows
from ..jit.compiling import inner
from ..jit.pack import Flags
from ..state import node_of_place
from ..union_find import find_root
from .closing import separate_blocks
from .members import list_sources
from .workspace import DARK, P, Q, Workspace

_RANKS = 3  # among links with equally many phases: preferred ones, then normally closed ones, then ties
_UNFIRM_SHARE = 0.25  # a source that is not FIRM is taken to sustain this share of its rated power


@inner
def group_of(arrays: Arrays, work: Workspace, node: int) -> int:
    """The union-find root, in `work.group`, of a node's block."""
    return find_root(work.group, int(arrays.node_block[node]))


@inner
def groups_at_ends(arrays: Arrays, work: Workspace, branch: int) -> tuple[int, int]:
    """The groups of a branch's two nodes, the lower first."""
    one = group_of(arrays, work, arrays.branch_from[branch])
    other = group_of(arrays, work, arrays.branch_to[branch])
    return min(one, other), max(one, other)


@inner
def has_output(work: Workspace, t: int, source: int) -> bool:
    """Whether the source gives or takes any power."""
    return work.output[P, t, source] != 0 or work.output[Q, t, source] != 0


@inner
def is_in_use(work: Workspace, t: int, source: int) -> bool:
    """Whether the source has output, or forms the grid for others that have."""
    return has_output(work, t, source) or work.leads_followers[t, source]


@inner
def _site_of(arrays: Arrays, work: Workspace, t: int, source: int) -> int:
    """The node at which the source can run, or OFF_FEEDER."""
    return OFF_FEEDER if t < arrays.ready_from[source] else node_of_place(arrays, work.source_site[t, source])


@inner
def _forms_grid(arrays: Arrays, work: Workspace, t: int, source: int) -> bool:
    """Whether the source can form a grid, and is connected in a block that is not dead."""
    node = _site_of(arrays, work, t, source)
    return bool(
        arrays.grid_forming[source] and node != OFF_FEEDER and work.dead_until[arrays.node_block[node]] <= t
    )


@inner
def _count_phases(phases: int) -> int:
    return (phases & 1) + (phases >> 1 & 1) + (phases >> 2)


@inner
def _rank(arrays: Arrays, work: Workspace, preferred: Flags, branch: int) -> int:
    """`connect` closes links in the order of this number."""
    rank = 0 if preferred[branch] else 1 + arrays.normally_open[branch]
    if arrays.has_phases and (rank or work.may_regroup):
        rank += _RANKS * (3 - _count_phases(arrays.branch_phases[branch]))
    return rank


@inner
def _mark_supplies(arrays: Arrays, work: Workspace, t: int) -> None:
    """Note the phases that each group's substations and grid-forming sources can supply."""
    for block in range(arrays.blocks):
        work.supply_phases[block] = 0
    for substation in range(arrays.substations):
        work.supply_phases[GRID] |= arrays.bus_phases[arrays.substation_node[substation]]
    for source in range(arrays.sources):
        if _forms_grid(arrays, work, t, source):
            node = _site_of(arrays, work, t, source)
            work.supply_phases[group_of(arrays, work, node)] |= arrays.bus_phases[node]


@inner
def _is_better_alone(arrays: Arrays, work: Workspace, t: int, group: int, phases: int) -> bool:
    """Whether a group's sources can carry more than the load that a link with those phases could feed."""
    spare_kw = 0.0
    for source in range(arrays.sources):
        node = _site_of(arrays, work, t, source)
        if node != OFF_FEEDER and group_of(arrays, work, node) == group:
            spare_kw += arrays.p_max_kw[source] * (1.0 if arrays.tier[source] == FIRM else _UNFIRM_SHARE)
    for node in range(arrays.nodes):
        if not arrays.load_phases[node] & ~phases and group_of(arrays, work, node) == group:
            spare_kw -= arrays.demand_kw[t, node]
    return spare_kw > 0


@inner
def connect(arrays: Arrays, work: Workspace, t: int, preferred: Flags, keep_apart: bool) -> None:
    """Close as many links as leave a forest: `preferred` ones, then normally closed ones, then ties.

    Repaired lines that must be closed come before them all, so that any loop is opened at a switch.
    With `keep_apart`, only preferred links may join two parts that both serve a load or use a source.

    A link that lacks a phase comes after all that have more phases. A preferred link is exempt from that,
    unless `work.may_regroup` is set. Closing such a link between two parts that can each supply more phases
    makes the sources of one stand by, so it is closed only if that serves more load.
    """
    group, busy, supply = work.group, work.group_mark, work.supply_phases
    separate_blocks(arrays, work, t)
    for block in range(arrays.blocks):
        busy[block] = 0
    if keep_apart:
        busy[GRID] = 1
        for node in range(arrays.nodes):
            busy[arrays.node_block[node]] |= work.served_from[node] <= t
        for source in range(arrays.sources):
            if is_in_use(work, t, source):
                busy[arrays.node_block[_site_of(arrays, work, t, source)]] = 1
    for fault in range(arrays.faults * arrays.isolates_sections):
        if arrays.is_unisolated[fault]:
            branch = arrays.fault_branch[fault]
            work.closed[t, branch] = work.open_until[branch] <= t
            if work.closed[t, branch]:
                one, other = groups_at_ends(arrays, work, branch)
                group[other] = one
                busy[one] |= busy[other]
    if arrays.has_phases:
        _mark_supplies(arrays, work, t)
    for rank in range(_RANKS * (3 if arrays.has_phases else 1)):
        for link in range(arrays.links):
            branch = arrays.link_branch[link]
            if rank != _rank(arrays, work, preferred, branch) or must_be_closed(arrays, branch):
                continue
            one, other = groups_at_ends(arrays, work, branch)
            closes = one != other and work.open_until[branch] <= t
            closes = closes and not (rank and busy[one] and busy[other])
            if closes and rank >= _RANKS:
                phases = int(arrays.branch_phases[branch])
                if supply[one] & ~phases and supply[other] & ~phases:
                    closes = one == GRID and work.may_regroup > 0
                    closes = closes and not _is_better_alone(arrays, work, t, other, phases)
            work.closed[t, branch] = closes
            if closes:
                group[other] = one
                busy[one] |= busy[other]
                supply[one] |= supply[other]
    _label_islands(arrays, work, t, keep_apart)


@inner
def _claim_to_lead(arrays: Arrays, work: Workspace, t: int, source: int, by_output: bool) -> int:
    """The source with the highest claim leads its microgrid, which then runs on the leader's phases. So the
    claim rises with the number of phases and, with `by_output`, a source in use beats any idle one."""
    in_use = by_output and is_in_use(work, t, source)
    return 4 * in_use + _count_phases(arrays.bus_phases[_site_of(arrays, work, t, source)])


@inner
def _label_islands(arrays: Arrays, work: Workspace, t: int, by_output: bool) -> None:
    for block in range(arrays.blocks):
        work.island[t, block] = DARK
    work.island[t, GRID] = GRID
    for source in range(arrays.sources):
        if not _forms_grid(arrays, work, t, source):
            continue
        group = group_of(arrays, work, _site_of(arrays, work, t, source))
        island = work.island[t, group]
        if island == DARK or (
            arrays.has_phases
            and island != GRID
            and _claim_to_lead(arrays, work, t, source, by_output)
            > _claim_to_lead(arrays, work, t, island - 1, by_output)
        ):
            work.island[t, group] = 1 + source
    for block in range(arrays.blocks):  # a block's group has a lower number, so it has its label
        work.island[t, block] = work.island[t, work.group[block]]
    for source in range(arrays.sources):
        node = _site_of(arrays, work, t, source)
        work.source_island[t, source] = (
            DARK if node == OFF_FEEDER else work.island[t, arrays.node_block[node]]
        )
    list_sources(arrays, work, t)


@inner
def mark_leaders_of_followers(arrays: Arrays, work: Workspace) -> None:
    """Work out `work.leads_followers` for a finished schedule."""
    for t in range(work.first, arrays.periods):
        for source in range(arrays.sources):
            work.leads_followers[t, source] = False
        for source in range(arrays.sources if arrays.followers else 0):
            island = work.source_island[t, source]
            if island > GRID and not arrays.grid_forming[source] and has_output(work, t, source):
                work.leads_followers[t, island - 1] = True
        for source in range(arrays.sources if arrays.reserve else 0):  # each may hold some of the reserve
            island = work.source_island[t, source]
            if island > GRID and arrays.grid_forming[source]:
                work.leads_followers[t, source] = work.leads_followers[t, island - 1]


@inner
def copy_islands(arrays: Arrays, work: Workspace, t: int) -> None:
    """Give period `t` the islands of the next, whose timeline is the same."""
    for block in range(arrays.blocks):
        work.island[t, block] = work.island[t + 1, block]
    for source in range(arrays.sources):
        work.source_island[t, source] = work.source_island[t + 1, source]
    list_sources(arrays, work, t)


@inner
def is_live(work: Workspace, t: int, island: int) -> bool:
    """Whether there is an island of that number."""
    return island == GRID or work.source_island[t, island - 1] == island


@inner
def source_position(arrays: Arrays, work: Workspace, t: int, source: int) -> int:
    """Where a connected source stands in the period's trees."""
    return work.position[t, arrays.place_node[work.source_site[t, source]]]


@inner
def build_trees(arrays: Arrays, work: Workspace, t: int) -> None:
    """Lay out every live island under the period's closed links."""
    clear_trees(arrays, work, t)
    for island in range(arrays.sources + 1):
        work.island_first[t, island] = work.size[t]
        if island == GRID:
            for substation in range(arrays.substations):
                root = arrays.substation_node[substation]
                if work.dead_until[arrays.node_block[root]] <= t:
                    add_tree(arrays, work, t, work.closed[t], root)
        elif is_live(work, t, island):
            add_tree(arrays, work, t, work.closed[t], _site_of(arrays, work, t, island - 1))
        work.island_stop[t, island] = work.size[t]


@inner
def copy_trees(arrays: Arrays, work: Workspace, t: int) -> None:
    """Give period `t` the links and trees of the next, whose timeline is the same."""
    work.size[t] = work.size[t + 1]
    for branch in range(arrays.branches):
        work.closed[t, branch] = work.closed[t + 1, branch]
    for island in range(arrays.sources + 1):
        work.island_first[t, island] = work.island_first[t + 1, island]
        work.island_stop[t, island] = work.island_stop[t + 1, island]
    for node in range(arrays.nodes):
        work.position[t, node] = work.position[t + 1, node]
    for at in range(work.size[t]):
        work.node[t, at], work.parent[t, at] = work.node[t + 1, at], work.parent[t + 1, at]
        work.branch[t, at], work.end[t, at] = work.branch[t + 1, at], work.end[t + 1, at]
        work.path_per_kw[t, at] = work.path_per_kw[t + 1, at]
        work.path_per_kvar[t, at] = work.path_per_kvar[t + 1, at]


@inner
def compute_flows(arrays: Arrays, work: Workspace, t: int) -> None:
    """Work out the period's flows from its served loads and outputs."""
    for at in range(work.size[t]):
        node = work.node[t, at]
        served = work.served_from[node] <= t
        work.flow_kw[t, at] = served * arrays.demand_kw[t, node]
        work.flow_kvar[t, at] = served * arrays.demand_kvar[t, node]
    for source in range(arrays.sources):
        if work.source_island[t, source] != DARK:
            at = source_position(arrays, work, t, source)
            work.flow_kw[t, at] -= work.output[P, t, source]
            work.flow_kvar[t, at] -= work.output[Q, t, source]
    sum_flows(work, t)

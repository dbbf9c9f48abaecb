"""What each target has to offer, worked out from a batch of observations.

A few rounds of messages see only the nearest blocks, but a repair's worth depends on all that lies behind it,
and on all the work between it and the grid. So those sums are made here, along the paths of least work from
the substations. The network learns how far to trust them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from .tables import Observations, column, components

Array = NDArray[Any]

_DISCOUNTS = (0.1, 0.5, 1.0)  # of load, for each repair that lies between it and the target
_HOP = 0.02  # the work of crossing a link that needs none, in repairs. It keeps the paths short.
_TIE_WORK = (0.1, 50.0)  # a tie may be too weak to carry the load, so there are paths with ties and without
_FAR = 100.0  # in repairs: the distance of what no path reaches
_TINY = 1e-9
TARGET_COLUMNS = len(_TIE_WORK) * (len(_DISCOUNTS) + 5) + 5
PAIR_COLUMNS = 6


class Prospects(NamedTuple):
    """Features in [0, 1]."""

    of_targets: Array  # (episodes, targets, TARGET_COLUMNS)
    of_pairs: Array  # (episodes, units, targets, PAIR_COLUMNS)


class _Cells(NamedTuple):
    """The parts of the feeder that come back as a whole, numbered in one sequence over all episodes.

    Work is counted in mean repairs, and is what no crew has yet been sent to do, hidden faults included.
    """

    of_node: Array
    work: Array
    wait: Array  # until the repairs in hand there are over
    link_ends: Array
    link_work: Array
    link_wait: Array
    link_is_tie: Array


class _Paths(NamedTuple):
    """For each cell, the path of least work from a substation."""

    parent: Array
    work: Array  # along it, the cell's own included
    wait: Array  # until the repairs in hand along it are over
    beyond: Array  # the amounts of all cells whose paths pass through this one, one row for each


class _Sites(NamedTuple):
    """For each target that is a site, its island as mobile sources see it. Other targets have zeros."""

    island: Array
    first: Array  # the most value that one source of mean power could carry there
    second: Array  # what a second could add
    sources: Array  # the mobile power that is there or on its way, in such sources
    own: Array  # the power of each unit, likewise


def prospects(observations: Observations) -> Prospects:
    """The features of every target, and of every pair of a unit and a target."""
    episodes, size = observations["node_mask"].shape
    first = size * np.arange(episodes)[:, None, None]
    ends, at_targets = (
        first + observations["edge_index"].transpose(0, 2, 1),
        first + observations["target_nodes"],
    )
    time_left = np.maximum(1 - column(observations, "global", "elapsed"), _TINY)[:, None]
    work, repair_time = _work_at_faults(observations)
    cells = _cells(observations, ends, at_targets, work)

    value = column(observations, "node", "value")
    missed = value * np.minimum(column(observations, "node", "scheduled_in") / time_left, 1)
    off_grid = value * (1 - column(observations, "node", "on_grid"))
    scale = np.maximum(np.maximum(missed, off_grid).sum(axis=1, keepdims=True), _TINY)
    amounts = [np.bincount(cells.of_node, (each / scale).ravel()) for each in (missed, off_grid)]
    roots = cells.of_node[column(observations, "node", "substation").ravel() > 0]

    one, other = cells.of_node[at_targets].transpose(2, 0, 1)
    features, prizes, dark_for = [], [], []
    for tie_work in _TIE_WORK:
        paths = _paths(cells, roots, tie_work, *amounts)
        near, far = np.where(paths.work[one] <= paths.work[other], (one, other), (other, one))
        is_on_path = (paths.parent[far] == near) | (far == near)
        features += [*paths.beyond[:, far], is_on_path, paths.wait[far] / time_left]
        features += [paths.work[end] / (paths.work[end] + 2) for end in (near, far)]
        before = paths.work[near] - cells.work[near] * (far == near)
        prizes += [*paths.beyond[:2, far] * is_on_path / (1 + before) ** 2 / np.maximum(cells.work[far], 1)]
        dark_for.append(paths.wait[far] + paths.work[far] * repair_time)
    sites = _sites(observations, ends, cells, at_targets[..., 0], off_grid / scale)
    features += [sites.first, sites.second, sites.sources / (sites.sources + 1)]
    features += [cells.work[one] / (cells.work[one] + 2), one == other]

    of_crews = [prize[:, None] / (column(observations, "pair", "done_in") + _TINY) for prize in prizes]
    of_sources = _gains_of_moving(observations, sites, dark_for, time_left)
    is_allowed = observations["action_mask"][..., 1:] > 0
    is_crew = column(observations, "unit", "crew")[..., None] > 0
    rates = np.stack(of_crews, axis=-1) * (is_allowed & is_crew)[..., None]
    rates /= rates.max(axis=(1, 2), keepdims=True) + _TINY
    of_pairs = np.concatenate([rates, np.stack(of_sources, axis=-1) * ~is_crew[..., None]], axis=-1)
    return Prospects(np.stack(features, axis=-1).clip(0, 1).astype(np.float32), of_pairs.astype(np.float32))


def _work_at_faults(observations: Observations) -> tuple[Array, Array]:
    """The work at each target that is an unclaimed fault, in mean repairs, and the time of a mean repair."""
    is_fault = column(observations, "target", "fault")
    times = column(observations, "pair", "work").max(axis=1) * is_fault
    # Two periods stand in for the mean until a fault has been found.
    guess = 2 * column(observations, "global", "period")[:, None]
    mean = (times.sum(axis=1, keepdims=True) + guess) / (is_fault.sum(axis=1, keepdims=True) + 1)
    return times / mean * (1 - column(observations, "target", "claimed")), mean


def _cells(observations: Observations, ends: Array, at_targets: Array, work_at_faults: Array) -> _Cells:
    """Cells end at switches. Unless faults darken whole sections, they end at faults and patrols too."""
    count, exists = observations["node_mask"].size, observations["edge_mask"] > 0
    is_fault = column(observations, "target", "fault") > 0
    # A fault's target names its branch only by the two ends.
    branch_keys, fault_keys = ends[exists] @ (count, 1), at_targets[is_fault] @ (count, 1)
    order = branch_keys.argsort()
    at_faults = order[branch_keys.searchsorted(fault_keys, sorter=order)]

    def of_branches(name: str) -> Array:
        return column(observations, "edge", name)[exists]

    work = of_branches("fault_chance").astype(float)
    work[at_faults] = work_at_faults[is_fault]
    wait = of_branches("outage_ends_in").astype(float)
    work += _FAR * (wait == 1)
    in_hand = column(observations, "target", "ready_in") * column(observations, "target", "claimed")
    wait[at_faults] = in_hand[is_fault]
    is_switch, is_tie = of_branches("switchable") > 0, of_branches("normally_open") > 0
    had_no_switch = column(observations, "target", "unisolated") + column(observations, "target", "repaired")
    by_switches = column(observations, "global", "isolation_by_switches")[exists.nonzero()[0]] > 0
    is_switch[at_faults] &= ~by_switches[at_faults] | is_tie[at_faults] | (had_no_switch[is_fault] == 0)
    ends = ends[exists]
    patrols = observations["node_section"].ravel()[ends]
    is_link = is_switch | (~by_switches & (patrols[:, 0] != patrols[:, 1]))
    cell = components(ends[~is_link], count)
    inside, cell_wait = cell[ends[~is_link, 0]], np.zeros(cell.max() + 1)
    np.maximum.at(cell_wait, inside, wait[~is_link])
    cell_work = np.bincount(inside, work[~is_link], len(cell_wait))
    return _Cells(
        cell, cell_work, cell_wait, cell[ends[is_link]], work[is_link], wait[is_link], is_tie[is_link]
    )


def _paths(cells: _Cells, roots: Array, tie_work: float, missed: Array, off_grid: Array) -> _Paths:
    """`beyond` has the missed value under each discount, and then the value that is off the grid."""
    grid = len(cells.work)  # one more cell, from which each substation is reached
    starts = np.concatenate([*cells.link_ends.T, np.full(len(roots), grid)])
    stops = np.concatenate([*cells.link_ends.T[::-1], roots])
    crossing = cells.link_work + tie_work * cells.link_is_tie
    costs = np.concatenate([crossing, crossing, np.zeros(len(roots))]) + cells.work[stops] + _HOP
    waits = np.concatenate([cells.link_wait, cells.link_wait, np.zeros(len(roots))])
    order = costs.argsort(kind="stable")  # of parallel links, the least work counts
    kept = order[np.unique((starts * (grid + 1) + stops)[order], return_index=True)[1]]
    starts, stops, costs, waits = starts[kept], stops[kept], costs[kept], waits[kept]
    graph = csr_array((costs, (starts.astype(np.int32), stops.astype(np.int32))), (grid + 1, grid + 1))
    work, parent = dijkstra(graph, indices=grid, return_predecessors=True)
    parent, on_path = np.where(parent < 0, grid, parent), parent[stops] == starts
    work = np.minimum(work, _FAR)
    wait = np.append(cells.wait, 0)
    wait[stops[on_path]] = np.maximum(wait[stops[on_path]], waits[on_path])

    beyond = np.pad([missed] * len(_DISCOUNTS) + [off_grid], ((0, 0), (0, 1)))
    passed_on = np.array([*_DISCOUNTS, _DISCOUNTS[1]])[:, None] ** np.maximum(work - work[parent] - _HOP, 0)
    ancestor = parent
    while (ancestor != grid).any():  # each round doubles the number of steps that the sums reach over
        beyond += [np.bincount(ancestor, row, grid + 1) for row in beyond * passed_on]
        wait, passed_on = np.maximum(wait, wait[ancestor]), passed_on * passed_on[:, ancestor]
        ancestor = ancestor[ancestor]
    return _Paths(parent, work, wait, beyond)


def _sites(observations: Observations, ends: Array, cells: _Cells, nodes: Array, value: Array) -> _Sites:
    """`nodes` are those of the targets. A source carries the worthiest loads of its island first."""
    in_one_cell = cells.of_node[ends[..., 0]] == cells.of_node[ends[..., 1]]
    conducts = (observations["edge_mask"] > 0) & (
        in_one_cell | (column(observations, "edge", "closable_in") == 0)
    )
    island, powers = components(ends[conducts], value.size), column(observations, "unit", "power")
    power = powers.sum(axis=1, keepdims=True) / np.maximum((powers > 0).sum(axis=1, keepdims=True), 1) + _TINY
    sources = np.bincount(island, (column(observations, "node", "mobile_power") / power).ravel())
    demand = np.maximum(column(observations, "node", "load_kw") / power, _TINY).ravel()
    loads = np.flatnonzero((value.ravel() > 0) & np.isin(island, island[nodes]))
    loads = loads[np.lexsort((-value.ravel()[loads] / demand[loads], island[loads]))]
    demand, worth, own = np.minimum(demand[loads], 3), value.ravel()[loads], island[loads]
    before = np.cumsum(demand) - demand
    before -= before[own.searchsorted(own)]  # the demand of the worthier loads in the same island
    one, two = (np.bincount(own, worth * ((n - before) / demand).clip(0, 1), len(sources)) for n in (1, 2))
    is_site = column(observations, "target", "site") > column(observations, "target", "yard")
    first, second, present = (each[island[nodes]] * is_site for each in (one, two - one, sources))
    return _Sites((1 + island[nodes]) * is_site, first, second, present, powers / power)


def _gains_of_moving(
    observations: Observations, sites: _Sites, dark_for: list[Array], time_left: Array
) -> list[Array]:
    """What a source could serve at a site, against its own site. It is 1/2 where the two are equal."""
    here, travel = column(observations, "pair", "here") > 0, column(observations, "pair", "travel")
    island = sites.island[:, None]
    is_own_island = island == (island * here).sum(axis=2, keepdims=True)
    others = (sites.sources[:, None] - sites.own[..., None] * is_own_island).clip(0, 1)
    rate = (1 - others) * sites.first[:, None] + others * sites.second[:, None]
    gains = []
    for time in dark_for:
        served = rate * np.maximum(np.minimum(time, time_left)[:, None] - travel, 0)
        staying = (served * here).sum(axis=2, keepdims=True)
        gains.append(0.5 + 0.5 * (served - staying) / (served.max(axis=2, keepdims=True) + 1e-6))
    return gains

"""A made-up radial feeder of any size, for scaling studies."""

import heapq
import math
from random import Random
from typing import Any

from ..errors import InputError
from ..loading import parse_network
from ..model.network import Network
from ..model.records import native

_V_MIN, _V_MAX = 0.95, 1.05
_MAX_NODES = 100_000
_SPACING_M = 150
_SECTION_NODES = 20  # between sectionalising switches
_NODES_PER_TIE = 50
_VOLTAGE_BAND_USED = 0.6  # at peak load, so that feeding through a tie can hit the limit
_X_OVER_R = 1.2


def synthetic_feeder(nodes: int, seed: int = 0) -> Network:
    """A feeder laid out along a street grid, with switches and normally open ties.

    Conductors are sized to what they carry, so the intact feeder serves its whole load within
    its voltage limits and ratings.

    `nodes` is its size, from 2 to 100,000. Equal sizes and seeds give equal feeders.
    """
    if not isinstance(nodes := native(nodes), int) or not 2 <= nodes <= _MAX_NODES:
        raise InputError(f"a synthetic feeder cannot have {nodes!r} nodes. Give from 2 to {_MAX_NODES:,}.")
    rng = Random(native(seed))  # only random() is used, as Python keeps its sequence the same across versions
    side = math.ceil(math.sqrt(nodes))
    cells, parents = _grow_tree(nodes, side, rng)
    p_kw = [0 if i == 0 or rng.random() < 0.2 else 10 + int(rng.random() * 51) for i in range(nodes)]
    q_kvar = [round(p * (0.3 + 0.2 * rng.random())) for p in p_kw]
    p_flow, q_flow = _downstream_sums(p_kw, parents), _downstream_sums(q_kvar, parents)

    base_kv = 12.47 if nodes <= 300 else 34.5
    ratings = [
        100 * math.ceil(max(1.5 * math.hypot(*s), 800) / 100) for s in zip(p_flow, q_flow, strict=True)
    ]
    drops = [0.0] * nodes  # each node's fall in squared voltage, if every branch had 1 / rating ohms
    for i in range(1, nodes):
        drop = 2 * (p_flow[i] + _X_OVER_R * q_flow[i]) / ratings[i] / (1000 * base_kv**2)
        drops[i] = drops[parents[i]] + drop
    ohm_kva = _VOLTAGE_BAND_USED * (_V_MAX**2 - _V_MIN**2) / (max(drops) or 1)

    def branch(a: int, b: int, s_max_kva: float, **switching: bool) -> dict[str, Any]:
        r_ohm = min(ohm_kva / s_max_kva, 2.0)
        impedance = {"r_ohm": round(r_ohm, 5), "x_ohm": round(_X_OVER_R * r_ohm, 5)}
        return {"from": str(a + 1), "to": str(b + 1), **impedance, "s_max_kva": s_max_kva, **switching}

    heads = _section_heads(parents)
    branches = [branch(parents[i], i, ratings[i], switch=i in heads) for i in range(1, nodes)]
    branches += [
        branch(a, b, min(ratings[a], ratings[b]), switch=True, normally_open=True)
        for a, b in _ties(cells, parents, heads, rng)
    ]
    return parse_network(
        {
            "base_kv": base_kv,
            "v_min": _V_MIN,
            "v_max": _V_MAX,
            "substations": [{"node": "1", "voltage": _V_MAX}],
            "nodes": [
                {"id": str(i + 1), "p_kw": p, "q_kvar": q, "x": x * _SPACING_M, "y": y * _SPACING_M}
                for i, (p, q, (x, y)) in enumerate(zip(p_kw, q_kvar, cells, strict=True))
            ],
            "branches": branches,
        }
    )


def _grow_tree(nodes: int, side: int, rng: Random) -> tuple[list[tuple[int, int]], list[int]]:
    """A random tree on the grid, as cells and their parents, parents first. It favours direct routes."""
    parent_of: dict[tuple[int, int], int] = {}
    frontier = [(0.0, 0.0, (0, side // 2), -1)]
    while len(parent_of) < nodes:
        _, length, cell, parent = heapq.heappop(frontier)
        if cell in parent_of:
            continue
        index = len(parent_of)
        parent_of[cell] = parent
        x, y = cell
        for step in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
            if min(step) >= 0 and max(step) < side and step not in parent_of:
                cost = rng.random()
                heapq.heappush(frontier, (0.5 * length + cost, length + cost, step, index))
    return list(parent_of), list(parent_of.values())


def _downstream_sums(values: list[int], parents: list[int]) -> list[int]:
    sums = list(values)
    for i in range(len(sums) - 1, 0, -1):
        sums[parents[i]] += sums[i]
    return sums


def _section_heads(parents: list[int]) -> set[int]:
    """The nodes fed through a switch, which cut the tree into sections of similar size."""
    target = min(_SECTION_NODES, max(2, len(parents) // 6))
    sizes, heads = [1] * len(parents), set()
    for i in range(len(parents) - 1, 0, -1):
        if sizes[i] >= target:
            heads.add(i)
        else:
            sizes[parents[i]] += sizes[i]
    return heads


def _ties(
    cells: list[tuple[int, int]], parents: list[int], heads: set[int], rng: Random
) -> list[tuple[int, int]]:
    """Pairs of adjacent nodes in different sections, at most one for a pair of sections."""
    sections = [0] * len(cells)
    for i in range(1, len(cells)):
        sections[i] = i if i in heads else sections[parents[i]]
    index = {cell: i for i, cell in enumerate(cells)}
    candidates = [
        (rng.random(), a, b)
        for a, (x, y) in enumerate(cells)
        for b in (index.get((x + 1, y)), index.get((x, y + 1)))
        if b is not None and sections[a] != sections[b] and parents[a] != b and parents[b] != a
    ]
    ties = {frozenset((sections[a], sections[b])): (a, b) for _, a, b in sorted(candidates)}
    return list(ties.values())[: max(2, len(cells) // _NODES_PER_TIE)]

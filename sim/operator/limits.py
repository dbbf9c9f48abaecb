"""Violations of voltage limits (26) and ratings (27), and their sensitivity to injected power."""

import math

from ..arrays import GRID, Arrays
from ..forest import nearest_face, reach_kva, sweep_regulated, voltage_drop, voltage_from_parent
from ..jit.compiling import inner
from .islands import has_output, source_position
from .members import sources_in
from .workspace import HUGE, POWER_TOLERANCE, VOLTAGE_TOLERANCE, P, Q, Workspace


@inner
def feeds(work: Workspace, t: int, above: int, below: int) -> bool:
    """Whether position `below` lies in the subtree of position `above`. False if `below` is -1."""
    return (above <= below) & (below < work.end[t, above])


@inner
def _overload_kva(arrays: Arrays, work: Workspace, t: int, at: int, branch: int) -> float:
    kw, kvar, apothem_kva = work.flow_kw[t, at], work.flow_kvar[t, at], arrays.apothem_kva[branch]
    return reach_kva(kw, kvar) - apothem_kva if kw**2 + kvar**2 > apothem_kva**2 else 0.0


@inner
def draw_power(arrays: Arrays, work: Workspace, t: int, island: int, at: int, kw: float, kvar: float) -> None:
    """Add demand at a position, and reduce the island's voltage margin by the worst-case drop."""
    by_kw, by_kvar = work.path_per_kw[t, at] * kw, work.path_per_kvar[t, at] * kvar
    # A voltage rise here can force a microgrid's reference or a regulator down, which lowers other voltages.
    only_falls_count = island == GRID and not arrays.regulators
    work.margin[t, island] -= (
        max(by_kw, 0.0) + max(by_kvar, 0.0) if only_falls_count else abs(by_kw) + abs(by_kvar)
    )
    while at >= 0:
        work.flow_kw[t, at] += kw
        work.flow_kvar[t, at] += kvar
        at = work.parent[t, at]


@inner
def find_violation(arrays: Arrays, work: Workspace, t: int, island: int) -> float:
    """Record the island's worst violation. Returns roughly the kVA to shed, or 0 if there is none."""
    work.sweeps[t] += 1
    lowest, highest, low_at, high_at = HUGE, -HUGE, -1, -1
    overload_kva, overload_at = POWER_TOLERANCE, -1
    first, stop = max(work.island_first[t, island], 0), work.island_stop[t, island]
    regulated = arrays.regulators > 0 and island == GRID  # in a microgrid, regulators stay neutral
    if regulated:
        sweep_regulated(arrays, work, t, first, stop, False)
    for at in range(first, stop):
        voltage = work.voltage_squared[at] if regulated else voltage_from_parent(arrays, work, t, at)
        branch = work.branch[t, at]
        work.voltage_squared[at] = voltage
        if voltage < lowest:
            lowest, low_at = voltage, at
        if voltage > highest:
            highest, high_at = voltage, at
        over_kva = _overload_kva(arrays, work, t, at, branch) if branch >= 0 else 0.0
        if over_kva > overload_kva:
            overload_kva, overload_at = over_kva, at

    margin = lowest - arrays.v_min_squared
    if island != GRID:  # a microgrid chooses its own reference, so only the spread counts
        margin += arrays.v_max_squared - highest
    elif highest - arrays.v_max_squared > max(-margin, VOLTAGE_TOLERANCE):
        margin, low_at = arrays.v_max_squared - highest, -1
    else:
        high_at = work.held_down_by[low_at] if regulated and low_at >= 0 else -1
    severity = 0.0
    if margin < -VOLTAGE_TOLERANCE:
        per_kva = 0.0
        for at in (low_at, high_at):
            if at >= 0:
                per_kva += math.sqrt(work.path_per_kw[t, at] ** 2 + work.path_per_kvar[t, at] ** 2)
        severity, work.excess = float(-margin / per_kva), float(-margin)
        work.undervoltage_at, work.overvoltage_at, work.overload_at = low_at, high_at, -1
    if overload_at >= 0 and overload_kva > severity:
        severity = work.excess = overload_kva
        work.undervoltage_at, work.overvoltage_at, work.overload_at = -1, -1, overload_at
    work.margin[t, island] = -1.0 if severity else max(margin, 0.0)
    return severity


@inner
def find_violation_on_paths(arrays: Arrays, work: Workspace, t: int, island: int, new_load: int) -> bool:
    """Record a violation on the way from a root to `new_load` (or -1), or to a source that is in use.

    While the island's voltage margin is not negative, no violation can lie elsewhere: flows change only
    on those paths, and away from them voltage only falls. Regulators never cause overvoltage.
    """
    work.overload_at, work.undervoltage_at, work.overvoltage_at = -1, -1, -1
    if _find_violation_on_path(arrays, work, t, island, new_load):
        return True
    if new_load >= 0 and not work.changes:  # a load alone changes no other path, and raises no voltage
        return False
    for source in sources_in(work, t, island):
        in_use = work.is_changed[t, source] or has_output(work, t, source)
        if in_use and _find_violation_on_path(
            arrays, work, t, island, source_position(arrays, work, t, source)
        ):
            return True
    return False


@inner
def _find_violation_on_path(arrays: Arrays, work: Workspace, t: int, island: int, at: int) -> bool:
    overload_kva = POWER_TOLERANCE
    rise, highest = 0.0, at  # the path's highest voltage so far, relative to `at`, and its position
    while at >= 0 and work.parent[t, at] >= 0:
        over_kva = _overload_kva(arrays, work, t, at, work.branch[t, at])
        if over_kva > overload_kva:
            overload_kva, work.overload_at = over_kva, at
        rise -= voltage_drop(arrays, work, t, at)
        at = work.parent[t, at]
        if rise < 0:
            rise, highest = 0.0, at
    if work.overload_at >= 0:
        work.excess = overload_kva
        return True
    if island == GRID and at >= 0:
        work.excess = float(arrays.set_voltage_squared[work.node[t, at]]) + rise - arrays.v_max_squared
        if work.excess > VOLTAGE_TOLERANCE:
            work.overvoltage_at = highest
            return True
    return False


@inner
def relief_at(work: Workspace, t: int, at: int) -> tuple[float, float]:
    """How far the recorded violation falls per kW and per kvar injected at a position."""
    if work.overload_at >= 0:
        if not feeds(work, t, work.overload_at, at):
            return 0.0, 0.0
        return nearest_face(work.flow_kw[t, work.overload_at], work.flow_kvar[t, work.overload_at])
    per_kw = per_kvar = 0.0
    for sign, extreme in ((1.0, work.undervoltage_at), (-1.0, work.overvoltage_at)):
        fork = at if extreme >= 0 else -1  # what counts is the path that the two positions share
        while fork >= 0 and not feeds(work, t, fork, extreme):
            fork = work.parent[t, fork]
        if fork >= 0:
            per_kw += sign * work.path_per_kw[t, fork]
            per_kvar += sign * work.path_per_kvar[t, fork]
    return per_kw, per_kvar


@inner
def map_relief(work: Workspace, t: int, island: int) -> None:
    """Store `relief_at` for the whole island. Off the paths to the violation, it equals the parent's."""
    for at in range(work.island_first[t, island], work.island_stop[t, island]):
        parent = work.parent[t, at]
        if parent < 0:
            per_kw = per_kvar = 0.0
        elif (
            at == work.overload_at
            or feeds(work, t, at, work.undervoltage_at)
            or feeds(work, t, at, work.overvoltage_at)
        ):
            per_kw, per_kvar = relief_at(work, t, at)
        else:
            per_kw, per_kvar = work.relief[P, parent], work.relief[Q, parent]
        work.relief[P, at], work.relief[Q, at] = per_kw, per_kvar

"""Branch exchange: closing an open link, and opening another on its loop, to relieve a violation."""

from ..arrays import Arrays, must_be_closed
from ..forest import reach_kva
from ..jit.compiling import inner, routine
from .closing import blocks_at_ends
from .islands import build_trees, compute_flows
from .limits import feeds, find_violation, map_relief
from .phases import phases_still_hold
from .workspace import P, Q, Workspace

_MOST_FAILURES = 2  # the search of an island ends after this many exchanges that did not help


@routine
def exchange_links(arrays: Arrays, work: Workspace, t: int, island: int) -> bool:
    """Exchange links while that reduces the worst violation. True if it did, or if none remains."""
    for link in range(arrays.links):
        work.exchange_failed[link] = False
    severity, failures, improved = find_violation(arrays, work, t, island), 0, False
    while severity and failures < _MOST_FAILURES:
        map_relief(work, t, island)
        link, opened = _best_exchange(arrays, work, t, island, severity)
        if link < 0:
            break
        for undo in range(2):
            work.closed[t, arrays.link_branch[link]], work.closed[t, opened] = not undo, undo
            build_trees(arrays, work, t)
            compute_flows(arrays, work, t)
            outcome = find_violation(arrays, work, t, island)
            hold = not arrays.has_phases or phases_still_hold(arrays, work, t)
            if undo:
                work.exchange_failed[link] = True
                failures += 1
            elif hold and outcome < 0.999 * severity:
                severity, improved = outcome, True
                break
    return improved or not severity


@inner
def _best_exchange(arrays: Arrays, work: Workspace, t: int, island: int, severity: float) -> tuple[int, int]:
    """The link to close and the branch to open with the largest estimated gain, or -1 for both."""
    best, best_link, best_opened = 0.0, -1, -1
    for link in range(arrays.links):
        branch = arrays.link_branch[link]
        if work.closed[t, branch] or work.exchange_failed[link] or work.open_until[branch] > t:
            continue
        one, other = blocks_at_ends(arrays, branch)
        if work.island[t, one] != island or work.island[t, other] != island:
            continue
        # The weak end is the one where injecting power would relieve the violation more.
        strong, weak = (
            work.position[t, arrays.branch_from[branch]],
            work.position[t, arrays.branch_to[branch]],
        )
        if (
            arrays.has_phases
            and work.phases[t, strong] & work.phases[t, weak] & ~arrays.branch_phases[branch]
        ):
            continue
        difference = (
            work.relief[P, weak] + work.relief[Q, weak] - work.relief[P, strong] - work.relief[Q, strong]
        )
        if difference < 0:
            strong, weak = weak, strong
        estimated_gain, opened = (
            _best_to_open(arrays, work, t, branch, strong, weak, severity) if difference else (0.0, -1)
        )
        if estimated_gain > best:
            best, best_link, best_opened = estimated_gain, link, opened
    return best_link, best_opened


@inner
def _best_to_open(
    arrays: Arrays, work: Workspace, t: int, tie: int, strong: int, weak: int, severity: float
) -> tuple[float, int]:
    """Of the links between `weak` and the root, the best to open, so that what lies beyond it is fed from
    `strong` through `tie` instead. Returns the estimated gain and that branch, or 0 and -1."""
    fork, headroom_kva = strong, arrays.apothem_kva[tie]
    while fork >= 0 and not feeds(work, t, fork, weak):
        branch = work.branch[t, fork]
        if branch >= 0:
            used_kva = reach_kva(work.flow_kw[t, fork], work.flow_kvar[t, fork])
            headroom_kva = min(headroom_kva, arrays.apothem_kva[branch] - used_kva)
        fork = work.parent[t, fork]
    loop_per_kw = work.path_per_kw[t, strong] + work.path_per_kw[t, weak] + arrays.drop_per_kw[tie]
    loop_per_kvar = work.path_per_kvar[t, strong] + work.path_per_kvar[t, weak] + arrays.drop_per_kvar[tie]
    if fork >= 0:
        loop_per_kw -= 2 * work.path_per_kw[t, fork]
        loop_per_kvar -= 2 * work.path_per_kvar[t, fork]
    across = work.voltage_squared[strong] - work.voltage_squared[weak]
    best, opened, at = 0.0, -1, weak
    while at != fork and work.branch[t, at] >= 0:
        kw, kvar = work.flow_kw[t, at], work.flow_kvar[t, at]
        left_kva = severity + headroom_kva - reach_kva(kw, kvar)  # > 0 if the new path is less overloaded
        if (
            arrays.is_link[work.branch[t, at]]
            and left_kva > 0
            and not must_be_closed(arrays, work.branch[t, at])
        ):
            if work.overload_at >= 0:
                now_kw, now_kvar = work.flow_kw[t, work.overload_at], work.flow_kvar[t, work.overload_at]
                away = 1 if feeds(work, t, work.overload_at, weak) else -1  # else the subtree joins an export
                after_kva = reach_kva(now_kw - away * kw, now_kvar - away * kvar)
                estimated_gain = min(left_kva, reach_kva(now_kw, now_kvar) - after_kva)
            else:  # the fall in losses, which is greatest when the two sides' voltages meet
                swing = loop_per_kw * kw + loop_per_kvar * kvar
                estimated_gain = swing * (2 * across - swing) / (loop_per_kw + loop_per_kvar + 1e-300)
            if estimated_gain > best:
                best, opened = estimated_gain, work.branch[t, at]
        at = work.parent[t, at]
    return best, opened

"""Moving sources' outputs until an island balances and is within its limits.

Sources are used tier by tier, so that fuel and stored energy come last, and only as far as needed.
The caller sets each source's range of real power in `lowest_kw` and `highest_kw`, and calls `reset_ceilings`.
"""

from ..arrays import FIRM, GRID, RATIONED, SUN, Arrays
from ..jit.compiling import inner, routine
from .islands import source_position
from .limits import find_violation, find_violation_on_paths, map_relief, relief_at
from .members import sources_in, tier_in
from .outputs import fullness, set_output
from .reserve import hold_reserve, is_covered
from .workspace import HUGE, POWER_TOLERANCE, VOLTAGE_TOLERANCE, P, Q, Workspace

# After this many power-flow sweeps of a period, a new load must fit within the known voltage margin.
# That keeps the running time linear in the number of loads.
SWEEPS = 48
_NONE = -1  # no source: in a transfer, the substation takes that side
_NO_RELIEF = 1e-13
_MANY_SOURCES = 32  # with this many, one sweep of the island is quicker than a walk to the root from each


@inner
def reset_ceilings(arrays: Arrays, work: Workspace, t: int, island: int) -> None:
    """Let the island's sources use their whole range. `redispatch` caps those that it has had to lower."""
    for source in sources_in(work, t, island):
        work.ceiling[P, source], work.ceiling[Q, source] = work.highest_kw[source], arrays.q_max_kvar[source]


@routine
def redispatch(arrays: Arrays, work: Workspace, t: int, island: int, new_load: int) -> bool:
    """Adjust outputs until the island is within limits, and return whether that succeeded.

    On failure the remaining violation is recorded, or `excess` is 0 if a microgrid lacks power. `new_load` is
    the position of a load that was just added, or -1.
    """
    work.lacks_reserve = False
    if island != GRID and not _balance(arrays, work, t, island):
        work.excess = 0.0
        return False
    needs_reserve = arrays.reserve > 0 and island != GRID
    if needs_reserve and not _free_reserve(arrays, work, t, island):
        return False
    rounds = 8 + 2 * (arrays.sources - arrays.followers) + min(2 * arrays.followers, 8)
    while True:
        if work.margin[t, island] >= 0:
            violated = find_violation_on_paths(arrays, work, t, island, new_load)
        elif new_load < 0 or work.sweeps[t] < SWEEPS:
            violated = find_violation(arrays, work, t, island) > 0
        else:
            return False
        rounds -= 1
        if not violated or not rounds or not _relieve(arrays, work, t, island):
            return not violated and (not needs_reserve or hold_reserve(arrays, work, t, island))


@inner
def _headroom(work: Workspace, t: int, source: int, power: int, upward: bool) -> float:
    if upward:
        return work.ceiling[power, source] - work.output[power, t, source]
    return work.output[power, t, source] - (work.lowest_kw[source] if power == P else 0.0)


@inner
def _move_towards(
    arrays: Arrays, work: Workspace, t: int, source: int, power: int, shortfall: float
) -> float:
    """Make up as much of a shortfall, or of a surplus, as one source can. Returns what is left."""
    headroom = _headroom(work, t, source, power, shortfall > 0)
    if abs(shortfall) <= POWER_TOLERANCE or headroom <= 1e-9:
        return shortfall
    step = min(abs(shortfall), headroom) * (1 if shortfall > 0 else -1)
    set_output(arrays, work, t, source, power, work.output[power, t, source] + step)
    return shortfall - step


@inner
def _next_rationed(arrays: Arrays, work: Workspace, t: int, island: int, power: int, upward: bool) -> int:
    """The fullest RATIONED source whose output can rise, or the emptiest whose output can fall."""
    chosen, best = _NONE, -HUGE
    for source in tier_in(work, t, island, RATIONED):
        merit = fullness(arrays, work, t, source) * (1 if upward else -1)
        if merit > best and _headroom(work, t, source, power, upward) > 1e-9:
            chosen, best = source, merit
    return chosen


@inner
def _balance(arrays: Arrays, work: Workspace, t: int, island: int) -> bool:
    """Balance a microgrid (24, 25). The first tier to rise is the last to fall."""
    root = work.island_first[t, island]
    for power in range(2):
        shortfall = work.flow_kw[t, root] if power == P else work.flow_kvar[t, root]
        for tier in (SUN, FIRM, RATIONED) if shortfall > 0 else (RATIONED, FIRM, SUN):
            for listed in tier_in(work, t, island, tier):
                if abs(shortfall) <= POWER_TOLERANCE:
                    break
                source = (
                    _next_rationed(arrays, work, t, island, power, shortfall > 0)
                    if tier == RATIONED
                    else listed
                )
                if source == _NONE:
                    break
                shortfall = _move_towards(arrays, work, t, source, power, shortfall)
        if abs(shortfall) > POWER_TOLERANCE:
            return False
    return True


@inner
def _free_reserve(arrays: Arrays, work: Workspace, t: int, island: int) -> bool:
    """Lower a balanced microgrid's duty (see `reserve`) until it is covered, and return whether it is.

    Followers that are charging take less, and then followers take over from grid-forming sources.
    """
    if is_covered(arrays, work, t, island):
        return True
    for charging in (True, False):
        for source in sources_in(work, t, island):
            may_help = work.output[P, t, source] < 0 if charging else arrays.reserve < 1
            if may_help and not arrays.grid_forming[source]:
                _lean_on(arrays, work, t, island, source, charging)
    work.lacks_reserve = False
    return is_covered(arrays, work, t, island)


@inner
def _lean_on(arrays: Arrays, work: Workspace, t: int, island: int, follower: int, charging: bool) -> None:
    """Raise a follower and lower others by as much, while that reduces `work.excess`, the lack of reserve."""
    for other in sources_in(work, t, island):
        now_kw, other_kw = work.output[P, t, follower], work.output[P, t, other]
        gain = (1.0 if arrays.grid_forming[other] else arrays.reserve) - arrays.reserve * (not charging)
        step_kw = min(_headroom(work, t, follower, P, True), _headroom(work, t, other, P, False))
        if charging:  # the gain changes where a follower's output changes its sign
            step_kw = min(step_kw, -now_kw, HUGE if arrays.grid_forming[other] else other_kw)
        if min(gain, step_kw, work.excess) > 0:
            step_kw = min(step_kw, work.excess / gain)
            set_output(arrays, work, t, follower, P, now_kw + step_kw)
            set_output(arrays, work, t, other, P, other_kw - step_kw)
            work.excess -= gain * step_kw


@inner
def _relieve(arrays: Arrays, work: Workspace, t: int, island: int) -> bool:
    """Remove the recorded violation by transfers of output, the most effective first."""
    mapped = work.overload_at < 0 and len(tier_in(work, t, island, SUN)) >= _MANY_SOURCES
    if mapped:
        map_relief(work, t, island)
    for source in sources_in(work, t, island):
        at = source_position(arrays, work, t, source)
        relief = (work.relief[P, at], work.relief[Q, at]) if mapped else relief_at(work, t, at)
        work.source_relief[P, source], work.source_relief[Q, source] = relief
    for _ in range(4 * arrays.sources):
        power, rising, falling, gain = _best_transfer(arrays, work, t, island)
        if not gain:
            break
        if _transfer(arrays, work, t, power, rising, falling):
            return True
        # SUN sources are small and many, so use at once all that are at least half as effective as the best.
        for number in tier_in(work, t, island, SUN):
            source = number + 0  # adding 0 widens it to 64 bits, as the tuples below need
            for up, down in ((source, falling), (rising, source)):
                is_good = _gain(work, power, up, down) >= gain / 2
                if is_good and _transfer(arrays, work, t, power, up, down):
                    return True
    return False


@inner
def _gain(work: Workspace, power: int, rising: int, falling: int) -> float:
    """The relief per unit that is transferred."""
    gain = 0.0 if rising == _NONE else work.source_relief[power, rising]
    return gain if falling == _NONE else gain - work.source_relief[power, falling]


@inner
def _until_reversal(work: Workspace, t: int, power: int) -> float:
    """The transfer beyond which an overloaded branch's flow turns round and grows again."""
    if work.overload_at < 0:
        return HUGE
    return abs(work.flow_kw[t, work.overload_at] if power == P else work.flow_kvar[t, work.overload_at])


@inner
def _transfer(arrays: Arrays, work: Workspace, t: int, power: int, rising: int, falling: int) -> bool:
    """Move as much output as helps. Returns whether the violation is gone."""
    amount, gain = _until_reversal(work, t, power), _gain(work, power, rising, falling)
    for source, upward in ((rising, True), (falling, False)):
        if source != _NONE:
            amount = min(amount, _headroom(work, t, source, power, upward))
    if amount <= POWER_TOLERANCE:
        return False
    amount = min(amount, work.excess / gain)
    for source, step in ((rising, amount), (falling, -amount)):
        if source != _NONE:
            set_output(arrays, work, t, source, power, work.output[power, t, source] + step)
    if falling != _NONE:  # cap it, or the next violation could raise it again in an endless cycle
        work.ceiling[power, falling] = work.output[power, t, falling]
    work.excess -= amount * gain
    return work.excess < (POWER_TOLERANCE if work.overload_at >= 0 else VOLTAGE_TOLERANCE)


@inner
def _best_transfer(arrays: Arrays, work: Workspace, t: int, island: int) -> tuple[int, int, int, float]:
    """The most effective transfer: P or Q, the source to raise, the one to lower, and the relief per unit."""
    best = (P, _NONE, _NONE, 0.0)
    for option in range(3):  # P that uses no stored energy, then Q, and only if neither helps, RATIONED P
        if option == 2 and best[3]:
            break
        power, rising, falling = option % 2, _NONE, _NONE
        most, least = (0.0, 0.0) if island == GRID else (-HUGE, HUGE)
        for source in sources_in(work, t, island):
            relief = work.source_relief[power, source]
            may_rise = option or arrays.tier[source] != RATIONED
            if may_rise and relief > most and _headroom(work, t, source, power, True) > POWER_TOLERANCE:
                rising, most = source, relief
            if relief < least and _headroom(work, t, source, power, False) > POWER_TOLERANCE:
                falling, least = source, relief
        if most - least > max(best[3], _NO_RELIEF) and _until_reversal(work, t, power) > POWER_TOLERANCE:
            best = (power, rising, falling, most - least)
    return best

"""Charging storage in one period, to be used in a later one (17, 20, 21)."""

from ..arrays import GRID, RATIONED, SUN, Arrays
from ..jit.compiling import inner, routine
from .members import sources_in, tier_in
from .outputs import highest_output_kw, set_output, unpledged_kwh
from .redispatch import redispatch, reset_ceilings
from .workspace import DARK, POWER_TOLERANCE, P, Workspace


@inner
def can_charge(arrays: Arrays, work: Workspace, t: int, source: int) -> bool:
    """Whether the unit shares an island with a substation or a generator, and is not at its limit."""
    island, p_kw = work.source_island[t, source], work.output[P, t, source]
    if island == DARK:
        return False
    supplied = island == GRID or island - 1 < arrays.generators or len(tier_in(work, t, island, SUN)) > 0
    return supplied and POWER_TOLERANCE - arrays.charge_max_kw[source] < p_kw <= 0


@routine
def recharge(arrays: Arrays, work: Workspace, source: int, fill: bool) -> bool:
    """Charge a storage unit as early as the network allows. Returns whether its energy stays in range.

    It charges enough to cover its scheduled discharge and the reserve that it has pledged. With `fill` it
    charges as much as it can hold instead, but never from a generator whose fuel is limited.
    """
    for t in range(work.first, arrays.periods):
        wanted_kwh = arrays.soc_max_kwh[source] if fill else -work.spare_kwh[source, t]
        if wanted_kwh <= POWER_TOLERANCE:
            break
        if can_charge(arrays, work, t, source):
            for later in range(t, arrays.periods):
                wanted_kwh = min(wanted_kwh, arrays.soc_max_kwh[source] - work.soc_kwh[source, later])
            if wanted_kwh > POWER_TOLERANCE:
                p_kw = work.output[P, t, source] - wanted_kwh / arrays.kwh_per_kw_charged[source]
                _charge(arrays, work, t, source, max(p_kw, -arrays.charge_max_kw[source]), not fill)
        if unpledged_kwh(arrays, work, t, source) < arrays.soc_min_kwh[source] - 2 * POWER_TOLERANCE:
            return False
    return True


@inner
def _charge(arrays: Arrays, work: Workspace, t: int, source: int, p_kw: float, may_use_fuel: bool) -> None:
    """Lower the unit's output as far towards `p_kw` as generators and the network allow."""
    island = work.source_island[t, source]
    for other in sources_in(work, t, island):
        is_generator, now_kw = other < arrays.generators, work.output[P, t, other]
        may_rise = arrays.tier[other] != RATIONED or (is_generator and may_use_fuel)
        work.lowest_kw[other] = 0.0 if is_generator else now_kw
        work.highest_kw[other] = highest_output_kw(arrays, work, t, other, 0.0) if may_rise else now_kw
        for power in range(2):
            work.output_before_charging[power, other] = work.output[power, t, other]
    work.lowest_kw[source] = p_kw
    set_output(arrays, work, t, source, P, p_kw)
    reset_ceilings(arrays, work, t, island)
    if not redispatch(arrays, work, t, island, -1):
        for other in sources_in(work, t, island):
            for power in range(2):
                set_output(arrays, work, t, other, power, work.output_before_charging[power, other])

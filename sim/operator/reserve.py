"""The reserve that a microgrid's grid-forming sources hold for its followers.

It holds if the most that those sources could give covers their own output plus the reserve's share of the
followers'. That sum is the microgrid's *duty*. A RATIONED source takes its part of it as a *pledge*: it
must start the period with the energy to give that much throughout, so earlier periods may not use it.
"""

from ..arrays import RATIONED, Arrays
from ..jit.compiling import inner, routine
from .members import sources_in, tier_in
from .outputs import remember_output, track_energy
from .workspace import POWER_TOLERANCE, P, Workspace


@inner
def _duty_kw(arrays: Arrays, work: Workspace, t: int, island: int) -> float:
    """The duty at the present outputs."""
    duty = 0.0
    for source in sources_in(work, t, island):
        p_kw = work.output[P, t, source]
        duty += p_kw if arrays.grid_forming[source] else arrays.reserve * max(p_kw, 0.0)
    return duty


@inner
def _most_kw(arrays: Arrays, work: Workspace, t: int, source: int) -> float:
    """What a grid-forming source could give throughout the period.

    Storage is taken to have the energy for its present output and pledge, even if it is yet to be charged.
    """
    if arrays.tier[source] != RATIONED:
        return arrays.available_kw[t, source]
    soc_kwh = work.initial_kwh[source]
    if t > work.first:
        soc_kwh = work.soc_kwh[source, t - 1] + arrays.delivered_after_kwh[t - 1, source]
    held_kw = (soc_kwh - arrays.soc_min_kwh[source]) / arrays.kwh_per_kw_discharged[source]
    counted_kw = max(work.output[P, t, source], work.pledged_kw[t, source])
    return min(max(held_kw, counted_kw), arrays.available_kw[t, source])


@inner
def cover_kw(arrays: Arrays, work: Workspace, t: int, island: int) -> float:
    """The highest duty that the microgrid can take."""
    cover = 0.0
    for source in sources_in(work, t, island):
        if arrays.grid_forming[source]:
            cover += _most_kw(arrays, work, t, source)
    return cover


@inner
def _set_pledge(arrays: Arrays, work: Workspace, t: int, source: int, pledged_kw: float) -> None:
    """Set a source's pledge, and remember the old one for `commit_or_undo`."""
    if pledged_kw != work.pledged_kw[t, source]:
        remember_output(arrays, work, t, source)
        work.pledged_kw[t, source] = pledged_kw
        track_energy(arrays, work, source)


@inner
def pledge(arrays: Arrays, work: Workspace, t: int, island: int, duty: float) -> None:
    """Share out among the RATIONED sources the part of the duty that the other sources cannot take. Each
    pledges in proportion to the room above its output."""
    room_kw = 0.0
    for source in sources_in(work, t, island):
        if arrays.grid_forming[source]:
            most_kw = _most_kw(arrays, work, t, source)
            given_kw = max(work.output[P, t, source], 0.0) if arrays.tier[source] == RATIONED else most_kw
            duty, room_kw = duty - given_kw, room_kw + most_kw - given_kw
    share = min(duty / room_kw, 1.0) if min(duty, room_kw) > POWER_TOLERANCE else 0.0
    for source in tier_in(work, t, island, RATIONED):
        if arrays.grid_forming[source]:
            given_kw = max(work.output[P, t, source], 0.0)
            pledged_kw = given_kw + share * (_most_kw(arrays, work, t, source) - given_kw)
            _set_pledge(arrays, work, t, source, pledged_kw if share else 0.0)


@routine
def is_covered(arrays: Arrays, work: Workspace, t: int, island: int) -> bool:
    """Whether the reserve holds at the present outputs. If not, record the missing kW as the violation."""
    lacking_kw = _duty_kw(arrays, work, t, island) - cover_kw(arrays, work, t, island)
    if lacking_kw > POWER_TOLERANCE:
        work.lacks_reserve, work.excess = True, lacking_kw
    return lacking_kw <= POWER_TOLERANCE


@routine
def hold_reserve(arrays: Arrays, work: Workspace, t: int, island: int) -> bool:
    """As `is_covered`, and if so, pledge for the present outputs."""
    if not is_covered(arrays, work, t, island):
        return False
    pledge(arrays, work, t, island, _duty_kw(arrays, work, t, island))
    return True


@inner
def pledge_on_credit(arrays: Arrays, work: Workspace, t: int, source: int, more_kw: float) -> bool:
    """Let grid-forming storage pledge energy that it has yet to be charged with. Returns whether it can."""
    if source < arrays.generators or not arrays.grid_forming[source] or t == work.first:
        return False
    full_kw = (arrays.soc_max_kwh[source] - arrays.soc_min_kwh[source]) / arrays.kwh_per_kw_discharged[source]
    most_kw = _most_kw(arrays, work, t, source)
    pledged_kw = min(most_kw + more_kw, full_kw, arrays.available_kw[t, source])
    if pledged_kw <= most_kw + POWER_TOLERANCE:
        return False
    _set_pledge(arrays, work, t, source, pledged_kw)
    return True

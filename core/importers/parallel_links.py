"""Elements that run in parallel, which a radial model can only hold as one branch."""

import cmath
import math
from dataclasses import replace
from statistics import fmean

from ..model.forest import Forest
from .feeder import BASE_KVA, Feeder, Link, phases_among
from .notes import Notes
from .reduction.tracing import feeding_links

_COUPLER_OHM = 0.01  # OpenDSS gives a switch a little over a milliohm
_COUPLER_KM = 0.005
_LEAST_KVA = 1e-3  # a rating of 0 would be none


def merge_parallel_links(feeder: Feeder) -> None:
    """Make one link of those that join the same buses in the same state, such as a bank's phases."""
    _move_across_couplers(feeder)
    groups: dict[object, list[Link]] = {}
    for link in feeder.links:
        state = link.is_open, link.is_out_of_service, link.live_bus
        groups.setdefault((frozenset((link.start, link.end)), state), []).append(link)
    feeder.links = [_merged(feeder, group) for group in groups.values()]


def merge_with_remainders(feeder: Feeder) -> None:
    """Merge parallel links, and record what is left of each merged link if a storm takes out one element.

    That is not recorded for a bank of single-phase units, where the others cannot replace the lost phase.
    """
    single = {link.element: link for link in feeder.links}
    merge_parallel_links(feeder)
    for link in feeder.closed_links:
        members = [single[element] for element in link.elements]
        if len(members) > 1 and all(member.phases == link.phases for member in members):
            unnoted = replace(feeder, notes=Notes())
            link.without = {x.id: _merged(unnoted, [y for y in members if y is not x]) for x in members}


def _is_coupler(feeder: Feeder, link: Link, load_kva: float) -> bool:
    """Whether it is a switch between bus bars. A coupler can lose its rating, so that must be ample."""
    is_short = (link.length_km or 0) <= _COUPLER_KM
    is_ample = not feeder.is_balanced or (link.rating_kva or math.inf) >= load_kva
    z_ohm = abs(link.z_pu) * feeder.buses[link.start].kv ** 2
    return link.switch and not link.is_transformer and is_short and is_ample and z_ohm < _COUPLER_OHM


def _move_across_couplers(feeder: Feeder) -> None:
    """Give the same two ends to elements that are in parallel only through closed bus couplers."""
    closed = feeder.closed_links
    load_kva = abs(sum(bus.load_kva for bus in feeder.buses.values()))
    couplers, bars = [link for link in closed if _is_coupler(feeder, link, load_kva)], Forest()
    for coupler in couplers:
        bars.join(coupler.start, coupler.end)
    first: dict[frozenset[object], Link] = {}
    for link in closed:
        joined = frozenset((bars.find(link.start), bars.find(link.end)))
        if len(joined) < 2 or (model := first.setdefault(joined, link)) is link:
            continue
        ends = {bars.find(end): end for end in (model.start, model.end)}
        for end in (link.start, link.end):
            _hold_closed(feeder, couplers, end, ends[bars.find(end)])
        link.start, link.end = ends[bars.find(link.start)], ends[bars.find(link.end)]


def _hold_closed(feeder: Feeder, couplers: list[Link], bus: str, target: str) -> None:
    """Take the switch and rating from each coupler between `bus` and `target`.

    Once an element's end has moved across a coupler, the model has the wrong flow in that coupler.
    """
    feeds = feeding_links([target], couplers)
    while bus != target:
        for coupler in couplers:
            if {coupler.start, coupler.end} == {bus, feeds[bus].start}:
                coupler.switch, coupler.rating_kva = False, None
                text = "switches that put elements in parallel stay closed, and have no rating"
                feeder.notes.add("approximated", text, coupler.element)
        bus = feeds[bus].start


def _merged(feeder: Feeder, group: list[Link]) -> Link:
    if len(group) == 1:
        return group[0]
    name = " + ".join(link.element for link in group)
    feeder.notes.add("approximated", "parallel elements and banks become one branch", name)
    group = [link.leaving(group[0].start) for link in group]
    phases = phases_among(*(link.phases for link in group))
    lengths = [link.length_km for link in group if link.length_km is not None]
    ratio = fmean(_ratio_of(phase, group) for phase in phases)
    if feeder.is_balanced:
        ratio = abs(_mean_turns(group))
    return replace(
        group[0],
        element=name,
        id="",
        z_pu=1 / sum(1 / link.z_pu for link in group) if all(link.z_pu for link in group) else 0j,
        ratio=ratio,
        rating_kva=_rating_kva(feeder, group),
        is_current=any(link.is_current and link.rating_kva for link in group),
        shunt_kva=sum(link.shunt_kva for link in group),
        switch=all(link.switch for link in group),
        is_transformer=any(link.is_transformer for link in group),
        phases=phases,
        length_km=max(lengths, default=None),
        is_out_of_service=all(link.is_out_of_service for link in group),
        is_fuse=all(link.is_fuse for link in group),
    )


def _shares(group: list[Link]) -> list[complex]:
    """The part of their joint current that each carries."""
    has_jumper = not all(link.z_pu for link in group)
    admittances = [complex(not link.z_pu) if has_jumper else 1 / link.z_pu for link in group]
    return [admittance / sum(admittances) for admittance in admittances]


def _turns(link: Link) -> complex:
    """Its complex turns ratio, which includes the phase shift."""
    return cmath.rect(link.ratio, math.radians(link.shift_degree))


def _mean_turns(group: list[Link]) -> complex:
    return sum(share * _turns(link) for link, share in zip(group, _shares(group), strict=True))


def _rating_kva(feeder: Feeder, group: list[Link]) -> float | None:
    """The joint flow at which the first of them is full. A bank's phases each carry their own load."""
    if len({link.phases for link in group}) > 1:
        ratings = [link.rating_kva for link in group if link.rating_kva is not None]
        return sum(ratings) if len(ratings) == len(group) else None
    full_at_kva, mean_turns = [], _mean_turns(group)
    for link, share in zip(group, _shares(group), strict=True):
        if link.rating_kva is None or not share:
            continue
        # Unequal fixed ratios drive a circulating current, which at worst adds to the load current.
        unequal_pu = abs(_turns(link) - mean_turns) if feeder.is_balanced and link.z_pu else 0.0
        circulating_kva = unequal_pu and BASE_KVA * unequal_pu / abs(link.z_pu)
        if circulating_kva >= link.rating_kva > 0:
            raise feeder.refuse(
                f"{' and '.join(each.element for each in group)} are in parallel, but their ratios or phase "
                f"shifts differ so much that {link.element} is overloaded without any load. Correct them."
            )
        # Charging current beyond its share of the total is taken to add in full too.
        charging_kva = abs(link.shunt_kva - share * sum(each.shunt_kva for each in group)) / 2
        full_at_kva.append(max(link.rating_kva - circulating_kva - charging_kva, _LEAST_KVA) / abs(share))
    return min(full_at_kva, default=None)


def _ratio_of(phase: str, group: list[Link]) -> float:
    """A phase that only a jumper carries past a regulator is not regulated."""
    return fmean([link.ratio for link in group if link.is_transformer and phase in link.phases] or [1.0])

"""Elements that run in parallel, which a radial model can only hold as one branch."""

from dataclasses import replace
from statistics import fmean

from ..model.forest import Forest
from .feeder import Feeder, Link, phases_among
from .reduction.distflow import feeding_links

_COUPLER_Z_PU = 1e-4  # OpenDSS gives a switch a little over a milliohm


def merge_parallel_links(feeder: Feeder) -> None:
    """Make one link of those that join the same buses in the same state, such as a bank's phases."""
    _move_across_couplers(feeder)
    groups: dict[tuple[frozenset[str], bool], list[Link]] = {}
    for link in feeder.links:
        groups.setdefault((frozenset((link.start, link.end)), link.is_open), []).append(link)
    feeder.links = [group[0] if len(group) == 1 else _merged(feeder, group) for group in groups.values()]


def _is_coupler(link: Link) -> bool:
    return link.switch and not link.is_transformer and abs(link.z_pu) < _COUPLER_Z_PU


def _move_across_couplers(feeder: Feeder) -> None:
    """Closed switches between bus bars put elements in parallel too. These get the ends of the first."""
    closed = [link for link in feeder.links if not link.is_open]
    couplers, bars = [link for link in closed if _is_coupler(link)], Forest()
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
    """In the model the couplers between the two carry more than they do, and opening one would be untrue."""
    feeds = feeding_links([target], couplers)
    while bus != target:
        for coupler in couplers:
            if {coupler.start, coupler.end} == {bus, feeds[bus].start}:
                coupler.switch, coupler.rating_kva = False, None
                text = "switches that put elements in parallel stay closed, and have no rating"
                feeder.notes.add("approximated", text, coupler.element)
        bus = feeds[bus].start


def _merged(feeder: Feeder, group: list[Link]) -> Link:
    name = " + ".join(link.element for link in group)
    feeder.notes.add("approximated", "parallel elements and banks become one branch", name)
    group = [link.leaving(group[0].start) for link in group]
    phases = phases_among(*(link.phases for link in group))
    lengths = [link.length_km for link in group if link.length_km is not None]
    ratings = [link.rating_kva for link in group if link.rating_kva is not None]
    return replace(
        group[0],
        element=name,
        id="",
        z_pu=1 / sum(1 / link.z_pu for link in group) if all(link.z_pu for link in group) else 0j,
        ratio=fmean(_ratio_of(phase, group) for phase in phases),
        rating_kva=sum(ratings) if len(ratings) == len(group) else None,
        switch=all(link.switch for link in group),
        is_transformer=any(link.is_transformer for link in group),
        phases=phases,
        length_km=max(lengths, default=None),
        is_out_of_service=all(link.is_out_of_service for link in group),
        is_fuse=all(link.is_fuse for link in group),
    )


def _ratio_of(phase: str, group: list[Link]) -> float:
    """A phase that only a jumper carries past a regulator is not regulated."""
    return fmean([link.ratio for link in group if link.is_transformer and phase in link.phases] or [1.0])

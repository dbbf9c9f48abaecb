"""How a period's closed links feed the buses, and which source holds the voltage of each microgrid."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...importers.feeder import Link, phases_common
from ...importers.reduction.distflow import feeding_links
from ...model.network import ALL_PHASES
from .sites import Site

Need = tuple[str, str]  # a bus, and the phases that a served load or a running follower needs there


class Wired(NamedTuple):
    """The live buses of a period."""

    feeds: dict[str, Link]
    phases: dict[str, str]  # live, by bus
    microgrid: dict[str, str]  # each bus's root, where that is no substation
    holders: dict[str, Site]  # by root


def wire(
    substations: Collection[str],
    closed: Sequence[Link],
    running: Sequence[Site],
    standby: Sequence[Site],
    following: Sequence[Site],
    loads: Sequence[Need],
) -> Wired:
    """The first of the `running` grid-forming sources in an island holds its voltage.

    Where only `following` sources run, the one on `standby` does that leaves the fewest needs unmet.
    """
    wired = Wired(*_fed_from(dict.fromkeys(substations, ALL_PHASES), closed), {}, {})
    for site in running:
        if site.bus not in wired.phases:
            _hold(wired, site, closed)
    needs, seen = [*loads, *((site.bus, site.phases) for site in following)], set(wired.phases)

    def needs_met(site: Site) -> int:
        live = _fed_from({site.bus: site.phases}, closed)[1]
        return sum(set(phases) <= set(live.get(bus, "")) for bus, phases in needs)

    for bus in (site.bus for site in following if site.bus not in seen):
        seen |= (island := {bus, *feeding_links([bus], closed)})
        if inside := [site for site in standby if site.bus in island]:
            _hold(wired, max(inside, key=needs_met), closed)
    return wired


def _hold(wired: Wired, site: Site, closed: Sequence[Link]) -> None:
    feeds, phases = _fed_from({site.bus: site.phases}, closed)
    wired.feeds.update(feeds)
    wired.phases.update(phases)
    wired.microgrid.update(dict.fromkeys(phases, site.bus))
    wired.holders[site.bus] = site


def _fed_from(roots: Mapping[str, str], closed: Sequence[Link]) -> tuple[dict[str, Link], dict[str, str]]:
    """The link that feeds each bus, and its live phases, given those of the roots."""
    feeds, phases = feeding_links(roots, closed), dict(roots)
    for bus, link in feeds.items():
        phases[bus] = phases_common(phases[link.start], link.phases)
    return feeds, phases

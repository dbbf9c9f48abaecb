"""Tracing a feeder outwards from its sources."""

from collections import defaultdict
from collections.abc import Iterable

from ..feeder import Link


def links_at(links: Iterable[Link]) -> defaultdict[str, list[Link]]:
    """The links that touch each bus."""
    around = defaultdict(list)
    for link in links:
        around[link.start].append(link)
        around[link.end].append(link)
    return around


def feeding_links(roots: Iterable[str], links: Iterable[Link]) -> dict[str, Link]:
    """The link that feeds each bus, pointing away from its root. Parents come before their children.

    The OpenDSS check runs this breadth-first search in every period. Building a general graph first would
    make it half as slow again with `breadth_first`, and three times as slow with networkx.
    """
    around, queue = links_at(links), list(roots)
    seen, feeds = set(queue), {}
    for bus in queue:
        for link in around[bus]:
            if (other := link.end if link.start == bus else link.start) not in seen:
                seen.add(other)
                feeds[other] = link.leaving(bus)
                queue.append(other)
    return feeds

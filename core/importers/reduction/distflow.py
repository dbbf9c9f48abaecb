"""Balanced AC power flow on a radial feeder, by backward and forward sweeps of the DistFlow equations."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..feeder import BASE_KVA, Bus, Link

_SWEEPS = 300
_SETTLED = 1e-10  # squared per unit
_COLLAPSED = 0.04


@dataclass(frozen=True)
class RadialFlow:
    """Squared per-unit voltages of the buses that a substation feeds, and the total loss."""

    voltage_squared: dict[str, float]
    loss_kw: float

    def voltage_pu(self) -> dict[str, float]:
        """Voltage magnitudes."""
        return {name: math.sqrt(squared) for name, squared in self.voltage_squared.items()}


def links_at(links: Iterable[Link]) -> defaultdict[str, list[Link]]:
    """The links that touch each bus."""
    around = defaultdict(list)
    for link in links:
        around[link.start].append(link)
        around[link.end].append(link)
    return around


def feeding_links(roots: Iterable[str], links: Iterable[Link]) -> dict[str, Link]:
    """The link that feeds each bus, pointing away from its root. Parents come before their children.

    This is the importers' one breadth-first search. The OpenDSS check runs it in every period, and building
    a networkx graph for it would take several times as long.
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


def sweep(
    buses: Mapping[str, Bus], feeds: Mapping[str, Link], start: Mapping[str, float], v_max: float
) -> RadialFlow | None:
    """The power flow from the roots' squared voltages in `start`, or None if voltage collapses.

    A link with a ratio above 1 is a regulator, which raises the voltage no further than `v_max`.
    """
    squared = dict(start)
    for name, link in feeds.items():
        squared[name] = squared[link.start]
    for _ in range(_SWEEPS):
        power = {n: (buses[n].load_kva + buses[n].shunt_kva * v) / BASE_KVA for n, v in squared.items()}
        current_squared, loss = {}, sum(buses[n].shunt_kva * v for n, v in squared.items()) / BASE_KVA
        for name, link in reversed(list(feeds.items())):
            received = power[name]
            current_squared[name] = (received * received.conjugate()).real / squared[name]
            lost = link.z_pu * current_squared[name]
            power[link.start] += received + lost
            loss += lost
        change = 0.0
        for name, link in feeds.items():
            drop = (link.z_pu.conjugate() * (2 * power[name] + link.z_pu * current_squared[name])).real
            after = squared[link.start] * (link.ratio**2 if link.is_fixed_tap else 1) - drop
            if not link.is_fixed_tap:
                after = max(after, min(after * link.ratio**2, v_max**2))
            if not _COLLAPSED < after < 1 / _COLLAPSED:
                return None
            change = max(change, abs(after - squared[name]))
            squared[name] = after
        if change < _SETTLED:
            return RadialFlow(squared, loss.real * BASE_KVA)
    return None

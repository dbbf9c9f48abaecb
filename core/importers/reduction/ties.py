"""Which of the lines that are out of service are ties, and which are retired."""

import re

from ..feeder import Feeder, Link
from .tracing import links_at

_NAMED_AS_TIE = re.compile(r"(?<![a-z])(sw|switch|tie)(?![a-z])", re.IGNORECASE)


def drop_retired_lines(feeder: Feeder, *, marks_switches: bool) -> None:
    """Drop the lines that are out of service for good, and keep the others as normally open ties.

    If the input marks its switches, nobody can close a line that has none. If it marks none, all are ties.
    """
    around = links_at(feeder.links)

    def is_bare(name: str) -> bool:
        bus = feeder.buses[name]
        return not (bus.load_kva or bus.plants or name in feeder.substations)

    def can_be_switched(link: Link, bus: str) -> bool:
        """Whether a switch is in series with the line on that side, or it leads nowhere."""
        first = link
        while is_bare(bus) and len(around[bus]) <= 2:
            link = next((other for other in around[bus] if other is not link), link)
            if len(around[bus]) == 1 or (link.switch and not link.is_out_of_service):
                return True
            if link is first:
                break
            bus = link.other_end(bus)
        return False

    def is_tie(link: Link) -> bool:
        is_switched = any(can_be_switched(link, end) for end in (link.start, link.end))
        return not marks_switches or is_switched or bool(_NAMED_AS_TIE.search(link.id))

    for link in [link for link in feeder.links if link.is_out_of_service]:
        if is_tie(link):
            feeder.notes.add("assumed", "branches that are out of service are normally open ties", link.id)
        else:
            text = "lines that are out of service and have no switch are left out (or give --switch)"
            feeder.notes.add("default", text, link.id)
            feeder.links.remove(link)

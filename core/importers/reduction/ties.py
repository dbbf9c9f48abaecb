"""Which of the lines that are out of service are ties, and which are retired."""

import re
from collections import defaultdict

from ..feeder import Feeder, Link

_NAMED_AS_TIE = re.compile(r"(?<![a-z])(sw|switch|tie)(?![a-z])", re.IGNORECASE)


def drop_retired_lines(feeder: Feeder, *, marks_switches: bool) -> None:
    """Where a model marks its switches, nobody can close a line that has none. Elsewhere each is a tie."""
    around: dict[str, list[Link]] = defaultdict(list)
    for link in feeder.links:
        for end in (link.start, link.end):
            around[end].append(link)

    def is_bare(name: str) -> bool:
        bus = feeder.buses[name]
        return not (bus.load_kva or bus.plants or name in feeder.substations)

    def ends_harmlessly(link: Link, bus: str) -> bool:
        """Whether a switch is in series with the line on that side, or it leads nowhere."""
        first = link
        while is_bare(bus) and len(around[bus]) <= 2:
            link = next((other for other in around[bus] if other is not link), link)
            if len(around[bus]) == 1 or (link.switch and not link.is_out_of_service):
                return True
            if link is first:
                break
            bus = link.end if link.start == bus else link.start
        return False

    kept = []
    for link in feeder.links:
        if not link.is_out_of_service:
            kept.append(link)
        elif (
            not marks_switches
            or _NAMED_AS_TIE.search(link.id)
            or any(ends_harmlessly(link, end) for end in (link.start, link.end))
        ):
            kept.append(link)
            feeder.notes.add("assumed", "branches that are out of service are normally open ties", link.id)
        else:
            text = "lines that are out of service and have no switch are left out (or give --switch)"
            feeder.notes.add("default", text, link.id)
    feeder.links = kept

"""What is left of a branch of parallel elements when one of them is out."""

from dataclasses import replace

from ..feeder import Feeder
from ..notes import Notes
from ..parallel_links import merge_parallel_links


def merge_with_remainders(feeder: Feeder) -> None:
    """Merge parallel links. Where each could carry on alone, unlike a bank's phases, record how."""
    single = {link.element: link for link in feeder.links}
    merge_parallel_links(feeder)
    for link in feeder.links:
        members = [single[element] for element in link.elements]
        if len(members) < 2 or link.is_open or any(member.phases != link.phases for member in members):
            continue
        link.without = {}
        for member in members:
            others = replace(feeder, links=[x for x in members if x is not member], notes=Notes())
            merge_parallel_links(others)
            link.without[member.id] = others.links[0]

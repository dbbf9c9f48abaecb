"""Disjoint sets, as an array of each member's parent."""

from .jit.compiling import inner
from .jit.pack import Ints


@inner
def find_root(parent: Ints, member: int) -> int:
    """The member that stands for the whole set. The path to it is halved on the way."""
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member

"""Refusing a scenario that will not fit in memory, though each of its sizes is within its own limit."""

import math
from typing import Literal

from ..errors import InputError
from ..files.limits import FILE_BYTES
from ..model.scenario import Scenario
from .machine import memory_bytes

Purpose = Literal["solve", "check", "play", "write out as the printed model"]

# Estimated peak memory. ("periods", "nodes"): 1000 means 1,000 bytes for each node in each period.
_BYTES: dict[Purpose, dict[tuple[str, ...], int]] = {
    "solve": {
        ("periods", "nodes"): 1000,
        ("periods", "crews"): 2000,
        ("periods", "sources"): 2500,
        ("periods", "faults"): 200,
        ("crews", "faults"): 300,
    },
    "check": {("periods", "nodes"): 300},
    "play": {("periods", "nodes"): 120, ("periods", "sources"): 100},
    "write out as the printed model": {
        ("periods", "nodes"): 25_000,
        ("periods", "crews", "faults", "faults"): 1600,
        ("periods", "sources", "sites", "sites"): 1600,
    },
}
_PROGRAM_BYTES = 2**30  # the interpreter and its libraries, as `ulimit -v` counts them
_NEGLIGIBLE_BYTES = 2**27
_CREW_CHARACTERS, _SOURCE_CHARACTERS = 18, 45  # in a period of a plan file, beside the id


def require_memory(scenario: Scenario, purpose: Purpose) -> None:
    """Refuse at once a scenario that would run out of memory later."""
    sizes = scenario.sizes
    needs = {
        kinds: math.prod(map(sizes.__getitem__, kinds)) * size for kinds, size in _BYTES[purpose].items()
    }
    kinds = max(needs, key=needs.__getitem__)
    product = " times ".join(f"{sizes[kind]:,} {kind}" for kind in kinds)
    mend = f"Use fewer {' or '.join(dict.fromkeys(kinds))}"
    require_bytes(sum(needs.values()), f"{scenario.name}: {product} is too large to {purpose}", mend)


def require_bytes(needed: int, too_large: str, mend: str) -> None:
    """Refuse work that needs more memory than there is. The message opens with `too_large`."""
    if needed > _NEGLIGIBLE_BYTES and needed + _PROGRAM_BYTES > (available := memory_bytes()):
        raise InputError(
            f"{too_large} here: it needs about {(needed + _PROGRAM_BYTES) / 2**30:,.1f} GB of memory, and "
            f"the limit is {available / 2**30:,.1f} GB. {mend}, or allow more memory."
        )


def require_plan_fits_a_file(scenario: Scenario) -> None:
    """Refuse to start on a plan that could be saved but never read again."""
    texts = {
        "nodes": sum(len(node.id) + 4 for node in scenario.network.nodes if node.p_kw or node.q_kvar),
        "crews": sum(len(crew.id) + _CREW_CHARACTERS for crew in scenario.crews),
        "sources": sum(len(source.id) + _SOURCE_CHARACTERS for source in scenario.sources),
    }
    if (size := scenario.periods * sum(texts.values())) > FILE_BYTES:
        kind = max(texts, key=texts.__getitem__)
        raise InputError(
            f"{scenario.name}: {scenario.periods:,} periods times {scenario.sizes[kind]:,} {kind} make a "
            f"plan file of about {size >> 20:,} MB, and the limit is {FILE_BYTES >> 20} MB. "
            f"Use fewer periods or {kind}."
        )

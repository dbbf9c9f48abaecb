"""Noticing a YAML file that was cut at the end of a line, which leaves it valid YAML."""

import warnings
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, InputWarning
from ..files.documents import Origin
from ..files.writing import LAST_LINE
from ..model.network import Network

_AFTER_NETWORK = {"load_profile", "damage", "depots", "crews", "sites", "generators", "storage", "travel"}
_AFTER_NETWORK |= {"outages", "weather"}


def look_for_cut(data: Mapping[str, Any], network: Network, origin: Origin) -> None:
    """Refuse a valid scenario or network file that plainly stops early, and warn of one that may."""
    if not origin.text or LAST_LINE in origin.text or origin.text.lstrip().startswith("{"):
        return
    is_scenario, last_key = "network" in data, next(reversed(list(data)))
    joined = {end for branch in network.branches for end in (branch.from_node, branch.to_node)}
    alone = [node.id for node in network.nodes if node.id not in joined] if len(network.nodes) > 1 else []
    if alone and is_scenario and not _AFTER_NETWORK & data.keys():
        raise InputError(
            f"{origin.name}: ends with its network, in which node {alone[0]!r} has no branch. "
            "The file seems cut short. If it is whole, add `damage: []`."
        )
    if alone and last_key in ("network", "nodes", "branches"):
        sign = f"node {alone[0]!r} has no branch"
    elif is_scenario and not {"damage", "crews", "sites"} & data.keys():
        sign = "it lists no damage and no fleet"
    elif last_key in ("damage", "depots", "crews") and data.get("damage") != [] and data.get("crews") is None:
        sign = "it ends with damage but no crews"
    else:
        return
    warnings.warn(f"{origin.name}: {sign}. Is the file cut short?", InputWarning, stacklevel=4)

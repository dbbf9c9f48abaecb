"""Which of OpenStreetMap's ways a repair truck may use."""

import re
from collections.abc import Mapping
from typing import Any

_NO_ROADS = {"footway", "steps", "path", "pedestrian", "cycleway", "bridleway", "corridor", "elevator"}
_NO_ROADS |= {"escalator", "platform", "via_ferrata", "bus_guideway", "raceway"}
_NOT_THERE = {"proposed", "planned", "construction", "abandoned", "razed"}
_ACCESS_KEYS = ("hgv", "motorcar", "motor_vehicle", "vehicle", "access")  # each overrides those after it


def is_drivable(tags: Mapping[str, Any]) -> bool:
    """Private roads count, since crews have a right of way to the lines.

    OSMnx joins ways into one edge and lists their tags, and a truck must get along all of them.
    """

    def values(key: str) -> set[str]:
        return set(re.findall(r"[a-z_]+", str(tags.get(key, "")).lower())) - {"nan", "none"}

    key = next((key for key in _ACCESS_KEYS if values(key)), "access")
    if "no" in values(key) or values("highway") & _NOT_THERE:
        return False
    return key in _ACCESS_KEYS[:3] or not values("highway") & _NO_ROADS

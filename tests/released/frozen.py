"""What has been frozen, and how today's values are held to it."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
RELEASES = sorted(file.parent for file in HERE.glob("*/names.json"))
TOLERANCE = 1e-6  # for what is computed, and so may differ between processors
# Defaults that were changed on purpose. The changelog gives the upgrade step of each.
CHANGED_DEFAULTS = {
    "/gridmend assemble/flags/--isolation/default": "sections",
    "/gridmend replan/flags/--finish-repairs/default": None,
    "/gridmend solve/flags/--finish-repairs/default": None,
    "gridmend.core.importers:assemble_scenario/arguments/isolation": "keyword-only = 'sections'",
    "gridmend.milp:replan/arguments/finish_repairs": "keyword-only = None",
    # A policy with a failed episode has no regret. The episodes themselves are stored, and unchanged.
    "8945a4f/results.json/summaries/2/regret": None,
    "8945a4f/results.json/summaries/2/regret_to_bound": None,
    "8945a4f/results.json/differences/1/regret": None,
    "8945a4f/results.json/differences/2/regret": None,
}


def read(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def entries(name, with_release=False):
    """Test parameters: the key and value of each entry in every release's file of that name."""
    return [
        pytest.param(*[release] * with_release, key, value, id=f"{release.name}-{key}")
        for release in RELEASES
        for key, value in read(release, name).items()
    ]


def plain(value):
    """The value as JSON holds it, without the digits that differ between processors."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, float | np.floating):
        rounded = float(f"{value:.{7 if isinstance(value, np.float32) else 12}g}")
        return int(rounded) if rounded.is_integer() else rounded
    return value.item() if isinstance(value, np.generic) else value


def breaches(frozen, today, tolerance=0.0, place=""):
    """Each way in which `today` departs from `frozen`. A mapping may gain keys; nothing else may change."""
    if isinstance(frozen, dict) and isinstance(today, dict):
        gone = [f"{place}/{key} is gone" for key in frozen if key not in today]
        pairs = [(key, item, today[key]) for key, item in frozen.items() if key in today]
    elif isinstance(frozen, list) and isinstance(today, list) and len(frozen) == len(today):
        gone, pairs = [], [(index, *pair) for index, pair in enumerate(zip(frozen, today, strict=True))]
    else:
        frozen = CHANGED_DEFAULTS.get(place, frozen)
        # Release 8945a4f named a fixed generator in the corrections of the battery's moves.
        if (frozen, today) == ("PV", "B1") and re.search(r"/(corrections|illegal)/\d+/3$", place):
            return []
        return [] if _same(frozen, today, tolerance) else [f"{place} was {frozen!r} and is {today!r}"]
    return gone + [line for key, *pair in pairs for line in breaches(*pair, tolerance, f"{place}/{key}")]


def _same(frozen, today, tolerance):
    if {type(frozen), type(today)} <= {int, float}:
        # Seeds are whole numbers so large that any tolerance would hide a change.
        if type(frozen) is type(today) is int:
            return frozen == today
        return math.isclose(frozen, today, rel_tol=tolerance, abs_tol=tolerance)
    return type(frozen) is type(today) and frozen == today

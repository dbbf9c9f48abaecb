"""The spaces of a view."""

import numpy as np
from gymnasium import spaces

from ...sim.hidden.view import Observation, Sizes, View

OBSERVED = tuple(sorted(Observation.__annotations__))
REPORTED = ("applied_action", "refusal")  # in `info`


def observation_space(view: View, sizes: Sizes) -> spaces.Dict:
    """Indices are bounded by the number of rows that they point to, and all else by 1."""
    highest = {
        "edge_index": sizes.nodes - 1,
        "target_nodes": sizes.nodes - 1,
        "node_section": sizes.sections - 1,
    }
    fields = {key: getattr(view, key) for key in OBSERVED}
    return spaces.Dict(
        {
            key: spaces.Box(0, max(highest.get(key, 1), 1), field.shape, field.dtype.type)
            for key, field in fields.items()
        }
    )


def action_space(view: View) -> spaces.MultiDiscrete:
    """Each unit may name any target, or stay."""
    units, choices = view.action_mask.shape
    return spaces.MultiDiscrete(np.full(units, choices))

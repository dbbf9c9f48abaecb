"""The operator: it chooses switches, pick-ups and outputs for a given timeline of sources and repairs.

A *timeline* says where each source is in each period, and when each fault may close. A *schedule* is what
the operator adds. It is a heuristic in three steps, and every schedule that it returns is valid:

1. `packing` chooses each microgrid's loads by a greedy knapsack, ignoring the network's limits.
2. `trimming` brings each period within its `phases`, and then within voltage limits and ratings, through
   `redispatch` and `exchange`.
3. `filling` picks up loads earlier where it can, charging storage for them.

`planning` runs the first two steps. Each step keeps the `reserve` that the scenario asks of a microgrid.
"""

from .routes import FAILED, operate_routes, schedule_as_plan
from .workspace import Workspace, new_workspace

__all__ = ["FAILED", "Workspace", "new_workspace", "operate_routes", "schedule_as_plan"]

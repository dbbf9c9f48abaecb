"""The relaxation behind the bound: one linear program for the load served in the early periods.

It has crews and sources as flows through time, real power within the ratings, dead sections, fuel and stored
energy. It leaves out voltage, reactive power and radiality, and lets a crew work at a fault before that is
available.
"""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..budget import Budget
from ..model.dispatch import Dispatch
from ..model.guide import Guide
from ..model.program import Builder, Program
from ..model.scope import Scope
from .fleet import add_crews, add_sources
from .flows import Flows
from .pockets import add_pockets
from .supply import Supply, add_carried_energy

_MOSTLY = 0.4  # a fault that is repaired to this fraction counts as repaired in `repair_order`


class Relaxed(NamedTuple):
    """A program whose optimum no plan exceeds, even if only its `routing` columns are integral."""

    program: Program
    routing: list[list[int]]  # a fault's repair, or a kind of source at a site, in successive periods
    closable: dict[str, list[int]]  # each fault's column in each period

    @property
    def guide(self) -> Guide:
        """Repairs first, since crews that are split between faults cause most of the gap."""
        return Guide([list(chain(*self.closable.values())), list(chain(*self.routing))])

    def repair_order(self, solution: np.ndarray) -> list[str]:
        """The faults that a fractional solution mostly repairs, by the mean time at which it does."""
        shares = {fault: solution[columns] for fault, columns in self.closable.items()}
        repaired = [fault for fault, share in shares.items() if share[-1] >= _MOSTLY]
        return sorted(repaired, key=lambda fault: -shares[fault].sum())


def relax(root: Scope, last: int, budget: Budget, crew_trips: int, source_trips: int) -> Relaxed:
    """The open periods up to `last`.

    From each place, the `crew_trips` or `source_trips` shortest trips keep their true travel time.
    """
    scope, builder = replace(root, last=last), Builder(budget)
    closable = add_crews(builder, scope, crew_trips)
    source_flows = add_sources(builder, scope, source_trips)
    fleet = [flow.presence for flow in source_flows]
    dispatch = Dispatch(builder, scope, closable, fleet)
    flows = Flows(builder, scope, closable, dispatch)
    add_pockets(builder, scope, closable, fleet, dispatch, flows)
    supply = Supply(builder, scope, closable, fleet, dispatch)
    for t in scope.window:
        loads = zip(flows.groups, flows.served[t], strict=True)
        supply.add(t, [(group.node, served, float(group.p_kw[t - 1])) for group, served in loads])
    for flow in source_flows:
        add_carried_energy(builder, scope, flow, dispatch)
    closable = {f.branch: closable[f.branch][scope.first : last + 1] for f in scope.scenario.damage}
    stays = [
        [each.connected[t][site] for t in scope.window if site in each.connected[t]]
        for each in fleet
        for site in (() if each.unit.fixed else scope.grid.sites)
    ]
    return Relaxed(builder.finish(), [*closable.values(), *stays], closable)

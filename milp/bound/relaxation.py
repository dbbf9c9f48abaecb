"""The worth of the load served in the early periods, relaxed for a bound."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engines.budget import Budget
from ..engines.program import Builder, Program
from ..engines.tree import Guide
from ..model.dispatch import Dispatch
from ..model.scope import Scope
from .fleet import add_crews, add_sources
from .flows import Flows
from .supply import Supply, add_carried_energy

_MOSTLY = 0.4


class Relaxed(NamedTuple):
    """A program whose optimum no plan exceeds, even if only its `routing` columns are whole."""

    program: Program
    routing: list[int]
    closable: dict[str, list[int]]  # each fault's column in each period

    @property
    def guide(self) -> Guide:
        """Repairs first, since crews that are split between faults cause most of the gap."""
        return Guide([[column for columns in self.closable.values() for column in columns], self.routing])

    def repair_order(self, solution: np.ndarray) -> list[str]:
        """The faults that a fractional solution mostly repairs, by the mean time at which it does."""
        shares = {fault: solution[columns] for fault, columns in self.closable.items()}
        repaired = [fault for fault, share in shares.items() if share[-1] >= _MOSTLY]
        return sorted(repaired, key=lambda fault: -shares[fault].sum())


def relax(root: Scope, last: int, budget: Budget, crew_trips: int, source_trips: int) -> Relaxed:
    """The open periods up to `last`. From each place, that many of the shortest trips keep their own time."""
    scope, builder = replace(root, last=last), Builder(budget)
    closable = add_crews(builder, scope, crew_trips)
    source_flows = add_sources(builder, scope, source_trips)
    fleet = [flow.presence for flow in source_flows]
    dispatch = Dispatch(builder, scope, fleet)
    flows = Flows(builder, scope, closable, dispatch)
    supply = Supply(builder, scope, closable, fleet, dispatch)
    for t in scope.window:
        loads = zip(flows.groups, flows.served[t], strict=True)
        supply.add(t, [(group.node, served, float(group.p_kw[t - 1])) for group, served in loads])
    for flow in source_flows:
        add_carried_energy(builder, scope, flow, dispatch)
    closable = {fault: states[scope.first : last + 1] for fault, states in closable.items()}
    routing = [column for columns in closable.values() for column in columns]
    routing += [column for each in fleet for t in scope.window for column in each.connected[t].values()]
    return Relaxed(builder.finish(), routing, closable)

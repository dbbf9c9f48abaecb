"""Turning the start of one generated storm into that of another, which differs only in its `Layout`."""

from ..arrays import Arrays, value_loads
from ..jit.compiling import inner
from ..state import State
from .knowledge import Layout


@inner
def lay_out(arrays: Arrays, state: State, layout: Layout) -> None:
    """Set the loads, the sites, and where the mobile sources start."""
    for node in range(arrays.nodes):
        arrays.weight[node] = layout.weights[node]
    for t in range(arrays.periods):
        for node in range(arrays.nodes):
            arrays.demand_kw[t, node] = layout.load_profile[t] * layout.peak_kw[node]
            arrays.demand_kvar[t, node] = layout.load_profile[t] * layout.peak_kvar[node]
    value_loads(arrays)
    for site in range(arrays.sites):
        arrays.place_node[site] = layout.site_nodes[site]
    for origin in range(arrays.source_places):
        for place in range(arrays.source_places):
            arrays.source_travel[origin, place] = layout.source_travel[origin, place]
    for unit, source in enumerate(arrays.mobile_source):
        arrays.source_start[source] = state.source_site[source] = layout.source_starts[unit]

"""A feeder's own generation, which a network file holds and a loaded scenario lists among its sources."""

from .intact import stated_network
from .network import Network
from .scenario import Scenario
from .sources import Weather


def without_sources(network: Network) -> Network:
    """The network without its own generators and storage."""
    return network.model_copy(update={"generators": (), "storage": ()}) if network.sources else network


def with_sources_adopted(scenario: Scenario) -> Scenario:
    """The scenario with its network's sources after its own, and its weather as their availability.

    Nothing is left in the network or the weather, so to do it again changes nothing.
    """
    network = scenario.network
    if not network.sources and scenario.weather == Weather():
        return scenario
    replaced = {source.id for source in scenario.sources if source.fixed}
    generators = (*scenario.generators, *(unit for unit in network.generators if unit.id not in replaced))
    update = {
        "network": without_sources(network),
        "generators": tuple(map(scenario.weather.applied_to, generators)),
        "storage": (*scenario.storage, *(unit for unit in network.storage if unit.id not in replaced)),
        "weather": Weather(),
    }
    return scenario.model_copy(update=update)


def network_with_sources(scenario: Scenario) -> Network:
    """A loaded scenario's network with the fixed sources back in it, but not that storm's sun and wind."""
    generators = tuple(
        unit.model_copy(update={"availability": None}) if unit.kind else unit
        for unit in scenario.generators
        if unit.fixed
    )
    storage = tuple(unit for unit in scenario.storage if unit.fixed)
    network, sources = stated_network(scenario), {"generators": generators, "storage": storage}
    return network.model_copy(update=sources) if generators or storage else network

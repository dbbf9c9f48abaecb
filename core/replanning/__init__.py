"""From a plan that is under way, and news, to the scenario that carries on."""

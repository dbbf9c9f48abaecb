"""Which decisions a user's rules can see.

The model leaves out plans that are no better than one that it keeps. A rule can make such a plan the best,
and the solver would then certify a false optimum. So each of those reductions is off wherever a rule could
tell the two plans apart:

| A rule sees                             | The model then allows                                        |
|-----------------------------------------|--------------------------------------------------------------|
| A crew's place, or favours later repair | Every route of every crew (`free_crews.py`)                  |
| A source's place                        | Waiting on the road for no reason                            |
| A switch                                | Opening it on a lateral, and closing it beside a dead section |
| A source's output or energy             | Its own set point, and every source's full limits            |
| A node without load                     | Listing it as served, or not                                 |
"""

from dataclasses import dataclass

from ...core.model.scenario import Scenario
from ...core.user_rules.rules import Rules


@dataclass(frozen=True)
class Visible:
    """The ids whose decisions must be modelled in full. By default there are none."""

    crews: bool = False
    places: frozenset[str] = frozenset()  # of these sources
    branches: frozenset[str] = frozenset()
    outputs: frozenset[str] = frozenset()
    nodes: frozenset[str] = frozenset()

    @classmethod
    def to(cls, rules: Rules, scenario: Scenario) -> "Visible":
        """What those rules see."""
        decisions = rules.decisions

        def items(*kinds: str) -> frozenset[str]:
            return frozenset(decision.item for decision in decisions if decision.kind in kinds)

        # Crews that never wait repair each fault at least as soon, which a rule that favours repairs accepts.
        favours_delay = any(-1 in rules.pulls[each] for each in decisions if each.kind == "repaired")
        crews = favours_delay or any(crew.id in items("at") for crew in scenario.crews)
        return cls(crews, items("at"), items("closed"), items("output_kw", "stored_kwh"), items("served"))

    @classmethod
    def everything(cls, scenario: Scenario) -> "Visible":
        """For a model to which users add constraints that we never see."""
        sources = frozenset(source.id for source in scenario.sources)
        nodes = frozenset(node.id for node in scenario.network.nodes)
        return cls(True, sources, frozenset(scenario.switchable), sources, nodes)


NOTHING = Visible()

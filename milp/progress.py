"""What a solve tells its caller while it runs."""

from dataclasses import dataclass, field

from ..core.model.plan import Plan, relative_gap
from ..core.model.scenario import Scenario


@dataclass(frozen=True)
class Progress:
    """The state of a solve. `objective` is None until there is a plan.

    `plan` is the best so far, checked and ready to save. `compiling` is set in one call, before the clock
    starts, if kernels have to be compiled first. In `replan`, `scenario` is the new one that the plan is for.
    """

    seconds: float
    objective: float | None
    bound: float
    compiling: bool = False
    plan: Plan | None = field(default=None, repr=False, compare=False)
    scenario: Scenario | None = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """(bound - objective) / |objective|."""
        return None if self.objective is None else relative_gap(self.objective, self.bound)

    @property
    def loss(self) -> float | None:
        """The worth of all demand less the objective."""
        return self.plan and self.plan.loss

    @property
    def loss_gap(self) -> float | None:
        """(bound - objective) / loss."""
        return self.plan and self.plan.loss_gap

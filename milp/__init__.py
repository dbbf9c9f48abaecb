"""The optimiser: the best plan that the time allows, with a bound on all plans."""

from .finishing import finish_repairs
from .progress import Progress
from .safety.solving import solve_ac_safe, solve_opendss_safe
from .solving import solve

__all__ = ["Progress", "finish_repairs", "solve", "solve_ac_safe", "solve_opendss_safe"]

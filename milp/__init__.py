"""The optimiser: the best plan that the time allows, with a bound on all plans."""

from ..core.replanning.news import NewsFiles
from .finishing import finish_repairs
from .progress import Progress
from .replanning import Replanned, replan
from .solving import solve, solve_ac_safe, solve_opendss_safe

__all__ = [
    "NewsFiles",
    "Progress",
    "Replanned",
    "finish_repairs",
    "replan",
    "solve",
    "solve_ac_safe",
    "solve_opendss_safe",
]

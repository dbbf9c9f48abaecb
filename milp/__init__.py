"""The optimiser: the best plan that the time allows, with a bound on all plans."""

from ..core.importers.news.news import NewsFiles
from .cpsat.open_model import build_model
from .events.finishing import finish_repairs
from .events.replanning import Replanned, replan
from .progress import Progress
from .solving import solve, solve_ac_safe, solve_opendss_safe

__all__ = [
    "NewsFiles",
    "Progress",
    "Replanned",
    "build_model",
    "finish_repairs",
    "replan",
    "solve",
    "solve_ac_safe",
    "solve_opendss_safe",
]

"""The interactive report, and its figures for papers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .orders import write_orders

if TYPE_CHECKING:
    from .figures.benchmark import plot_benchmark, plot_mean_restoration
    from .figures.convergence import plot_convergence
    from .figures.plans import (
        plot_map,
        plot_overview,
        plot_restoration,
        plot_sources,
        plot_switching,
        plot_timetable,
        plot_voltages,
    )
    from .figures.study import plot_study
    from .page import write_report

__all__ = [
    "plot_benchmark",
    "plot_convergence",
    "plot_map",
    "plot_mean_restoration",
    "plot_overview",
    "plot_restoration",
    "plot_sources",
    "plot_study",
    "plot_switching",
    "plot_timetable",
    "plot_voltages",
    "write_orders",
    "write_report",
]
_MODULES = {
    "plot_benchmark": ".figures.benchmark",
    "plot_convergence": ".figures.convergence",
    "plot_mean_restoration": ".figures.benchmark",
    "plot_study": ".figures.study",
    "write_report": ".page",
}


def __getattr__(name: str) -> Any:
    """The page and the figures load on first use, since their libraries are slow to import."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES.get(name, ".figures.plans"), __name__), name)


def __dir__() -> list[str]:
    return __all__

"""The interactive report, and its figures for papers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .orders import write_orders
from .page import write_report

if TYPE_CHECKING:
    from .figures.benchmark import plot_benchmark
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

__all__ = [
    "plot_benchmark",
    "plot_convergence",
    "plot_map",
    "plot_overview",
    "plot_restoration",
    "plot_sources",
    "plot_switching",
    "plot_timetable",
    "plot_voltages",
    "write_orders",
    "write_report",
]


def __getattr__(name: str) -> Any:
    """The figures load on first use, since matplotlib takes longer to import than a report to write."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"plot_benchmark": "benchmark", "plot_convergence": "convergence"}.get(name, "plans")
    return getattr(import_module(f".figures.{module}", __name__), name)


def __dir__() -> list[str]:
    return __all__

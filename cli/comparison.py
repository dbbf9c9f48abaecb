"""A table of a few plans for one storm."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from rich import box
from rich.table import Table

from ..core.model.formatting import format_objective

if TYPE_CHECKING:
    from ..baselines.metrics import Metrics


def comparison(plans: Mapping[str, "Metrics"]) -> Table:
    """A row a plan. Shares are of the best."""
    from ..baselines.benchmark.scoring.formats import format_energy

    table = Table("", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in ("Objective", "Share", "Not served kWh", "h to 50/90/100%"):
        table.add_column(heading, justify="right")
    best = max(metrics.objective or 0.0 for metrics in plans.values())
    for name, metrics in plans.items():
        objective = metrics.objective or 0.0
        table.add_row(
            name,
            format_objective(objective),
            f"{objective / best:.1%}" if best > 0 else "-",
            format_energy(metrics.energy_not_served_kwh),
            restoration_hours(metrics),
        )
    return table


def restoration_hours(metrics: "Metrics") -> str:
    """The hours until 50, 90 and 100% of load are served."""
    hours = (metrics.hours_to_50, metrics.hours_to_90, metrics.hours_to_100)
    return " / ".join("never" if value is None else f"{round(value, 2):g}" for value in hours)

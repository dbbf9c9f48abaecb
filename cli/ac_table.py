"""The table that `check --ac` prints."""

from rich import box
from rich.table import Table

from ..core.physics.ac.checking import AcResult, Compared

_MANY_SOURCES, _SOURCES_SHOWN = 10, 3


def _pair(quantity: Compared | None, style: str) -> str:
    return f"{quantity.linear:{style}}/{quantity.ac:{style}} {quantity.item}" if quantity else "-"


def source_lines(outputs: list[tuple[float, str]]) -> str:
    """One cell from each source's kW and its line of text. Of many sources, only the largest are named."""
    if len(outputs) < _MANY_SOURCES:
        return "\n".join(line for _, line in outputs)
    ordered = sorted(outputs, key=lambda output: -abs(output[0]))
    shown, rest = [line for _, line in ordered[:_SOURCES_SHOWN]], [kw for kw, _ in ordered[_SOURCES_SHOWN:]]
    return "\n".join([*shown, f"{sum(rest):z.0f} from {len(rest)} more"])


def ac_table(result: AcResult, decimals: int = 1) -> Table:
    """One row per period and island, with each figure as linear/AC. Power and energy get `decimals`."""
    table = Table(title="Linear model/AC power flow", box=box.SIMPLE_HEAD, padding=0)
    for heading in ("t", "Island", "Loss kW", "Lowest pu", "Top loading", "Source kW"):
        table.add_column(heading, justify="right" if heading in ("t", "Loss kW") else "left", overflow="fold")
    for island in result.islands:
        table.add_row(
            str(island.period),
            island.name,
            "no solution" if island.loss_kw is None else f"{island.loss_kw:z.{decimals}f}",
            _pair(island.lowest_voltage_pu, ".4f"),
            _pair(island.highest_loading, ".0%"),
            source_lines([(source.ac, _pair(source, f"z.{decimals}f")) for source in island.source_p_kw]),
        )
    table.caption = f"AC losses: {result.loss_kwh:z,.{decimals}f} kWh"
    return table

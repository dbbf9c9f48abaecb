"""What `check --opendss` prints beside the violations."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.table import Table

from ..core import OpenDssResult
from ..core.physics.opendss.result import ExtremeValue
from .ac_table import source_lines

_PREEXISTING_SHOWN = 25


def _by_phase(extremes: dict[str, ExtremeValue]) -> str:
    return "\n".join(f"{phases} {found.value:.3f}" for phases, found in extremes.items()) or "-"


def opendss_table(result: OpenDssResult, decimals: int = 1) -> Table:
    """One row per period. Power gets `decimals`."""
    table = Table(title="In OpenDSS", box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
    for heading in ("t", "Dead kW", "Loss kW", "Lowest pu", "Highest pu", "Top loading", "Source kW"):
        table.add_column(heading, justify="left" if heading[0] in "TS" else "right", overflow="fold")
    for period in result.periods:
        top, outputs = period.highest_loading, period.source_p_kw.items()
        table.add_row(
            str(period.period),
            f"{period.dead_kw:.{decimals}f}",
            "no solution" if period.loss_kw is None else f"{period.loss_kw:z.{decimals}f}",
            _by_phase(period.lowest_voltage_pu),
            _by_phase(period.highest_voltage_pu),
            f"{top.value:.0%} {top.item}" if top and top.value >= 0.005 else "-",
            source_lines([(kw, f"{kw:z.{decimals}f} {name}") for name, kw in outputs if round(kw, decimals)]),
        )
    return table


def remarks(result: OpenDssResult) -> Iterator[str]:
    """What the replay assumed, and the pre-existing violations."""
    yield from (f"assumed: {text}" for text in result.assumptions)
    periods_off: dict[str, list[str]] = {}
    for period in result.periods:
        for name in period.capacitors_off:
            periods_off.setdefault(name, []).append(str(period.period))
    for name, periods in periods_off.items():
        yield f"assumed: capacitor {name} is off in period {', '.join(periods)}."
    yield from preexisting(result.excused)


def tolerated(violations: Sequence[object]) -> str:
    """A clause that counts the pre-existing violations, if there are any."""
    count = f"{len(violations):,} limit{'s' * (len(violations) != 1)}"
    return f", apart from {count} that the intact feeder breaks too" if violations else ""


def preexisting(violations: Sequence[object]) -> Iterator[str]:
    """A line for each of the first violations that the intact feeder has too."""
    yield from (f"pre-existing violation: {each}" for each in violations[:_PREEXISTING_SHOWN])
    if rest := violations[_PREEXISTING_SHOWN:]:
        yield f"pre-existing violations: {len(rest):,} more, which --json lists as `excused`."

"""What a replay finds."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from ...checking.checker import CheckResult, Violation

ASSUMPTIONS = (
    "Each period is a snapshot that starts from the intact feeder's taps and capacitors at nominal load.",
    "Unserved loads, the script's generation and its protection are off. Voltage is judged at served loads.",
    "The scenario's sources give their set points, on their nodes' phases.",
    "A regulator that is fed from its far side is locked at neutral, unless the script makes it reversible.",
    "In a microgrid one grid-forming source holds balanced voltages, in the middle of the limits unless "
    "loads need another level. Losses go to such sources with spare power, and a source is judged on the sum "
    "of its phases.",
    "In a microgrid, capacitors are switched on only as far as its loads absorb their kvar.",
)


@dataclass(frozen=True)
class ExtremeValue:
    """A highest or lowest `value`, at the node or branch `item`."""

    item: str
    value: float


@dataclass(frozen=True)
class ReplayedPeriod:
    """One period in OpenDSS. Voltages are those of live served loads, by the phase or pair that they use.

    `dead_kw` is the planned power of the served loads that are dead. Without a solution, `loss_kw` is None.
    """

    period: int
    dead_kw: float = 0.0
    loss_kw: float | None = None
    lowest_voltage_pu: dict[str, ExtremeValue] = field(default_factory=dict)
    highest_voltage_pu: dict[str, ExtremeValue] = field(default_factory=dict)
    highest_loading: ExtremeValue | None = None
    source_p_kw: dict[str, float] = field(default_factory=dict)
    source_q_kvar: dict[str, float] = field(default_factory=dict)
    capacitors_off: tuple[str, ...] = ()  # in microgrids


class Replayed(NamedTuple):
    """The violations and figures of a replay, as the worker returns them."""

    violations: tuple[Violation, ...]
    periods: tuple[ReplayedPeriod, ...]


@dataclass(frozen=True)
class OpenDssResult(CheckResult):
    """The checker's verdict with the violations in OpenDSS added. Their rules begin with `opendss-`.

    `excused` lists the pre-existing violations: those of the intact feeder under the scenario's load, each at
    its worst. A plan may go as far at those places.
    """

    periods: tuple[ReplayedPeriod, ...]
    excused: tuple[Violation, ...]
    assumptions: tuple[str, ...] = ASSUMPTIONS

    @property
    def checked_in(self) -> str:
        """The fullest power flow that this verdict rests on, in words."""
        return "OpenDSS"

    def to_dict(self) -> dict[str, Any]:
        """The verdict for JSON."""
        found = {
            "periods": [asdict(period) for period in self.periods],
            "excused": [violation.to_dict() for violation in self.excused],
            "assumptions": list(self.assumptions),
        }
        return super().to_dict() | {"opendss": found}

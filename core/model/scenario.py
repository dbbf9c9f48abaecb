"""A storm: the feeder, its damage, and the fleet that recovers it."""

import math
from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    Tag,
    WrapSerializer,
)

from ..files.file_types import FORMAT
from ..files.limits import PERIODS
from ..files.writing import StrPath, write_document
from .clock import as_time, zone_name
from .crew_clock import NEVER, CrewClock, clock_of
from .handover import Handover
from .network import Branch, Network, Node, least_format, saved_at, uses_format_3
from .records import (
    ANY_CASE,
    ById,
    Count,
    FrozenDict,
    Id,
    NonNegative,
    Positive,
    PositiveCount,
    Record,
    SparseRecord,
)
from .sources import Generator, Share, Storage, Weather

Isolation = Literal["branch", "switches", "sections"]
Physics = Literal["linear", "ac", "opendss"]
TravelTable = ById[ById[Count | None]]
RepairPeriods = Annotated[
    Annotated[PositiveCount, Tag("<all>")] | Annotated[ById[PositiveCount], Tag("<by crew>")],
    Discriminator(lambda value: "<by crew>" if isinstance(value, Mapping) else "<all>"),
]


def _with_zone_name(time: datetime, write: SerializerFunctionWrapHandler) -> str:
    """Write a time as in RFC 9557: the offset fixes the instant, and the zone gives the clock after it."""
    return write(time) + (f"[{name}]" if (name := zone_name(time)) else "")


def _as_last_period(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a period or never, not true or false")
    return NEVER if isinstance(value, str) and value.strip().lower() == "never" else value


ClockTime = Annotated[datetime, BeforeValidator(as_time), WrapSerializer(_with_zone_name, when_used="json")]
LastPeriod = Annotated[
    int,
    Field(ge=0, le=NEVER),
    BeforeValidator(_as_last_period),
    PlainSerializer(lambda until: "never" if until == NEVER else until),
]


class Damage(Record):
    """A fault: a damaged branch that a crew must repair.

    - `branch`: its id, or its two ends as from-to.
    - `repair_periods`: the periods of work that the repair takes, for all crews or by crew.
    - `resources`: what the repair uses of a crew's `capacity`.
    - `available_from`: the first period in which work on it counts.
    """

    branch: Id
    repair_periods: RepairPeriods
    resources: NonNegative = 0.0
    available_from: PositiveCount = 1

    def periods_for(self, crew: str) -> int:
        """The periods of work that this repair takes the crew with that id."""
        return self.repair_periods if isinstance(self.repair_periods, int) else self.repair_periods[crew]


class Crew(Record):
    """A repair crew, which starts at its `depot`.

    - `capacity`: the resources that it carries; unlimited if it is not given, as for a crew that restocks.
    - `available_from`: the first period in which it may work or leave its depot.
    - `available_until`: the last period in which its work counts.
    - `shifts`: in place of those two, the first and last period of each shift, in order. Outside them it
      stays as it was, at its place or on the road, and its journey or repair carries over.
    """

    id: Id
    depot: Id
    capacity: NonNegative | None = None
    available_from: PositiveCount = 1
    available_until: Count | None = None
    shifts: tuple[tuple[PositiveCount, PositiveCount], ...] | None = None

    @property
    def most_resources(self) -> float:
        """Its `capacity`, or infinity."""
        return math.inf if self.capacity is None else self.capacity

    @property
    def clock(self) -> CrewClock:
        """Its clock, which runs in its `shifts`, or always if it has none."""
        return clock_of(self.shifts)

    @property
    def last_work_period(self) -> int:
        """The last period in which its work counts, or NEVER."""
        if self.shifts is not None:
            return self.shifts[-1][1] if self.shifts else 0
        return NEVER if self.available_until is None else self.available_until


class Site(Record):
    """A node at which up to `slots` mobile sources can connect."""

    node: Id
    slots: PositiveCount = 1


class Outage(Record):
    """A branch that is open for a known time, and needs no crew.

    - `until`: the last period in which it must be open, or "never" if it stays open.
    """

    branch: Id
    until: LastPeriod


class StatedLimits(SparseRecord):
    """The limits that the intact feeder already breaks, as they were before loading widened them."""

    v_min: Positive | None = None
    s_max_kva: ById[Positive] = FrozenDict()


class Travel(SparseRecord):
    """Periods on the road between places, as `{a: {b: n}}`.

    A direction that is not given equals the other, and null means that there is no way.
    """

    crews: TravelTable = FrozenDict()
    sources: TravelTable = FrozenDict()


class Scenario(SparseRecord):
    """Everything that a plan is made for. Get one from `load_scenario` or `parse_scenario`.

    One that is made or changed in Python passes through `load_scenario` when it is first used.

    - `format`, `name`: the version of the file format, and a name, by default the file's.
    - `periods`, `period_hours`: the number of periods, and the length of each.
    - `travel_penalty`: the cost of each period that a crew or source spends on the road.
    - `network`: the feeder. A file may give the path or bundled name of a network file instead.
    - `load_profile`: one multiplier of every load per period.
    - `damage`: the faulted branches.
    - `depots`, `crews`: where repair crews start, and the crews.
    - `sites`: the nodes at which mobile `generators` and `storage` can connect.
    - `travel`: the travel times of crews and of sources, in periods.
    - `outages`: branches that are open for a known time, and need no crew.
    - `isolation`: "branch" opens a fault for free. With "switches" it darkens its section until it is
      repaired, and with "sections" until it is also closed.
    - `reserve`: the share of its grid-following sources' kW that a microgrid must be able to replace.
    - `shedding_cost`: lets a served load be dropped, for this multiple of its worth in its first dark period.
    - `physics`: the power flow that a plan must pass as well. By default it is what the network records.
    - `real`: whether it is a real event rather than a study. By default it is if the network was imported.
    - `strict_limits`: a real event keeps even the limits that its intact feeder breaks.
    - `stated_limits`: those limits, once loading has widened them in the network.
    - `voltage_tolerance_pu`: how far beyond its limits a voltage may be under AC or in OpenDSS.
    - `weather`: sun and wind. Loading turns it into the `availability` of the generators of each kind.
    - `start_time`: the clock at the start of period 1, in ISO 8601. A zone may follow, as [Europe/London].
    - `handover`: the state in period 0, if the scenario carries on from another. Rules read only its yards.
    """

    # The cached result of validation. It is a slot, so that copies, pickles, dumps and comparisons ignore it.
    __slots__ = ("_loaded",)

    format: int = FORMAT
    name: Id = "scenario"
    periods: Annotated[PositiveCount, Field(le=PERIODS)]
    period_hours: Positive
    travel_penalty: NonNegative = 0.0
    network: Network
    load_profile: tuple[NonNegative, ...] | None = None
    damage: tuple[Damage, ...] = ()
    depots: tuple[Id, ...] = ()
    crews: tuple[Crew, ...] = ()
    sites: tuple[Site, ...] = ()
    generators: tuple[Generator, ...] = ()
    storage: tuple[Storage, ...] = ()
    travel: Travel = Travel()
    start_time: ClockTime | None = None
    outages: tuple[Outage, ...] = ()
    isolation: Annotated[Isolation, ANY_CASE] = "branch"
    reserve: Share = 0.0
    physics: Annotated[Physics | None, ANY_CASE] = None
    real: bool | None = None
    strict_limits: bool = False
    stated_limits: StatedLimits | None = None
    voltage_tolerance_pu: Share = 0.0
    handover: Handover | None = None
    weather: Weather = Weather()
    shedding_cost: NonNegative | None = None

    def __str__(self) -> str:
        return f"{self.name}: {', '.join(f'{kind} {count:,}' for kind, count in self.sizes.items())}"

    def __repr__(self) -> str:
        return f"<Scenario {self}>"

    @property
    def sizes(self) -> dict[str, int]:
        """How many nodes, faults, crews, sources, sites and periods there are."""
        return {
            "nodes": len(self.network.nodes),
            "faults": len(self.damage),
            "crews": len(self.crews),
            "sources": len(self.sources),
            "sites": len(self.sites),
            "periods": self.periods,
        }

    @property
    def is_real(self) -> bool:
        """Whether it is a real event, whose plans finish the job, rather than a study."""
        return self.network.source_model is not None if self.real is None else self.real

    @property
    def tolerates_preexisting(self) -> bool:
        """Whether its plans may break a limit as far as the intact feeder does."""
        return self.is_real and not self.strict_limits

    @property
    def may_shed(self) -> bool:
        """Whether a `shedding_cost` lifts the rule (23) that a served load stays served."""
        return self.shedding_cost is not None

    @property
    def required_physics(self) -> Physics:
        """The power flow that a plan must pass: `physics`, or else what the network records."""
        model = self.network.source_model
        return self.physics or (model.physics if model else "linear")

    @property
    def sources(self) -> tuple[Generator | Storage, ...]:
        """Generators, then storage."""
        return self.generators + self.storage

    @property
    def crew_places(self) -> tuple[str, ...]:
        """Depots, then damaged branches."""
        return self.depots + tuple(fault.branch for fault in self.damage)

    @property
    def mobile_sources(self) -> tuple[Generator | Storage, ...]:
        """The sources that are not fixed."""
        return tuple([source for source in self.generators + self.storage if not source.fixed])

    @property
    def yards(self) -> tuple[str, ...]:
        """The depots at which a mobile source starts, or once did. Any source may wait there, unconnected."""
        starts = {source.start for source in self.generators + self.storage if not source.fixed}
        starts.difference_update([site.node for site in self.sites])
        starts.update(self.handover.yards if self.handover else ())
        return tuple(depot for depot in self.depots if depot in starts) if starts else ()

    @property
    def source_places(self) -> tuple[str, ...]:
        """Where a mobile source can be: sites, then yards."""
        return (*[site.node for site in self.sites], *self.yards)

    @property
    def out_of_service(self) -> frozenset[str]:
        """The branches with a fault or an outage."""
        return frozenset([item.branch for item in (*self.damage, *self.outages)])

    @property
    def switchable(self) -> tuple[str, ...]:
        """The branches that a plan opens and closes: those with a switch, a fault or an outage."""
        out = self.out_of_service
        return tuple([branch.id for branch in self.network.branches if branch.switch or branch.id in out])

    @property
    def initially_closed(self) -> tuple[str, ...]:
        """The switches that are closed in period 0, from which operations are counted."""
        if self.handover:
            closed = set(self.handover.closed) - {fault.branch for fault in self.damage}
            closed -= {outage.branch for outage in self.outages if outage.until}
            return tuple(branch for branch in self.switchable if branch in closed)
        out = self.out_of_service
        return tuple(
            b.id for b in self.network.branches if b.switch and not b.normally_open and b.id not in out
        )

    @property
    def unisolated_faults(self) -> tuple[Branch, ...]:
        """The damaged branches without a switch, if `isolation` says that they keep their sections dead."""
        if self.isolation == "branch":
            return ()
        damaged = {fault.branch for fault in self.damage}
        return tuple(branch for branch in self.network.branches if branch.id in damaged and not branch.switch)

    def profile_of(self, node: Node) -> tuple[float, ...]:
        """The multiplier of the node's p and q in each period."""
        return node.load_profile or self.load_profile or _flat_profile(self.periods)

    def worth_of(self, node: Node) -> tuple[float, ...]:
        """What serving the load adds to the objective (30) in each period."""
        profile = self.profile_of(node)
        if node.value is None:
            return tuple([node.weight * node.p_kw * factor for factor in profile])
        values = node.value if isinstance(node.value, tuple) else (node.value,) * self.periods
        is_load = bool(node.p_kw or node.q_kvar)
        return tuple(
            [value if is_load and factor else 0.0 for value, factor in zip(values, profile, strict=True)]
        )

    def weight_of(self, node: Node) -> float:
        """The load's `weight` or, if it has a `value`, what that comes to for each kW on average."""
        kw_periods = 0.0 if node.value is None else node.p_kw * math.fsum(self.profile_of(node))
        return math.fsum(self.worth_of(node)) / kw_periods if kw_periods else node.weight

    def demand_kw(self) -> list[float]:
        """The whole feeder's load in each period."""
        loads = [[node.p_kw * factor for factor in self.profile_of(node)] for node in self.network.nodes]
        return [math.fsum(period) for period in zip(*loads, strict=True)]

    def demand_levels(self) -> list[tuple[float, ...]]:
        """For each period, a key that is equal for periods in which every load is."""
        return list(zip(*{self.profile_of(node) for node in self.network.nodes}, strict=True))

    def demand_worth(self) -> float:
        """The objective (30) if every load were served in every period, with nobody on the road."""
        return math.fsum(
            n.weight * n.p_kw * math.fsum(self.profile_of(n))
            if n.value is None
            else math.fsum(self.worth_of(n))
            for n in self.network.nodes
        )

    def crew_travel(self, origin: str, destination: str) -> int | None:
        """A crew's periods on the road between two places, or None if there is no way."""
        return _look_up(self.travel.crews, origin, destination)

    def source_travel(self, origin: str, destination: str) -> int | None:
        """A source's periods on the road between two places, or None if there is no way."""
        return _look_up(self.travel.sources, origin, destination)

    def to_dict(self) -> dict[str, Any]:
        """The scenario as plain data. For a variant, change it and pass it to `parse_scenario`."""
        header = self.model_dump(include={"format", "name", "periods", "period_hours", "travel_penalty"})
        header |= self.model_dump(mode="json", include={"start_time"}, exclude_none=True)
        return header | super().to_dict() | {"format": format_of(self), "network": self.network.to_dict()}

    def save(self, path: StrPath) -> None:
        """Write the scenario as YAML, or as JSON if `path` ends in .json."""
        document = self.to_dict()
        write_document(path, document | {"network": saved_at(document["network"], path)})


def format_of(scenario: Scenario) -> int:
    """The earliest file format that has every key that the scenario uses."""
    in_format_3 = (
        scenario.physics or scenario.real is not None or scenario.strict_limits or scenario.stated_limits,
        scenario.isolation == "sections" or scenario.reserve or scenario.voltage_tolerance_pu,
        uses_format_3(scenario.sources) or zone_name(scenario.start_time),
        any(crew.capacity is None or crew.shifts is not None for crew in scenario.crews),
        scenario.may_shed,
        any(outage.until == NEVER for outage in scenario.outages),
        scenario.handover and (scenario.handover.heard or scenario.handover.field),
    )
    if any(in_format_3):
        return 3
    in_use = (
        scenario.start_time or scenario.outages or scenario.handover or scenario.isolation != "branch",
        any(item.available_from > 1 for item in (*scenario.damage, *scenario.crews)),
        any(crew.available_until is not None for crew in scenario.crews),
        any(source.fixed for source in scenario.sources) or scenario.yards,
        any(unit.availability is not None or unit.fuel_kwh is not None for unit in scenario.generators),
        scenario.weather != Weather(),
    )
    return max(2 if any(in_use) else 1, least_format(scenario.network))


def extra_decimals(scenario: Scenario) -> int:
    """How many decimals show the feeder's peak demand to three digits: none from 100 kW up."""
    peak_kw = max(scenario.demand_kw())
    return max(0, 2 - math.floor(math.log10(peak_kw))) if peak_kw > 0 else 0


@lru_cache(maxsize=8)
def _flat_profile(periods: int) -> tuple[float, ...]:
    return (1.0,) * periods  # made once, since the checker asks for every node in every period


def _look_up(table: Mapping[str, Mapping[str, int | None]], origin: str, destination: str) -> int | None:
    if origin == destination:
        return 0
    row = table.get(origin, {})
    return row[destination] if destination in row else table.get(destination, {}).get(origin)

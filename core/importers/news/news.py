"""What has happened that a plan did not foresee."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from ...files.writing import StrPath
from ...model.network import Network

if TYPE_CHECKING:
    from ..assembly.profile_table import Profiles

Item = dict[str, Any]  # as in a scenario's file
Times = dict[tuple[str, str], float]  # in periods; infinite where there is no way


@dataclass(frozen=True)
class News:
    """Periods are those of the scenario that carries on, and travel is by "crews" and "sources".

    - `added`: items for its lists, by key: damage, outages, crews, generators, storage and sites.
    - `progress`: by fault, the keys that change. `repair_periods` is the work left, and 0 if it is finished.
    - `changed`, `lost`: by unit, the keys that change; and the units that are gone.
    - `travel`: times that replace the scenario's.
    - `measure`: gives times between places of one kind, as `assemble` would.
    - `roads_closed`: whether those may be longer than the scenario's.
    - `closed_sites`: those that are out of service.
    - `mended`: the faults that were both found and repaired since the last plan.
    - `network`: the feeder with other weights and customers.
    - `profiles`: gives those of the event's first periods, for the generators with those ids.
    - `heard`: the new `Handover.heard`, if tables were read.
    """

    added: Mapping[str, Sequence[Item]] = field(default_factory=dict)
    progress: Mapping[str, Item] = field(default_factory=dict)
    changed: Mapping[str, Item] = field(default_factory=dict)
    lost: frozenset[str] = frozenset()
    travel: Mapping[str, Times] = field(default_factory=dict)
    measure: Callable[[str, Sequence[str]], Times] = lambda kind, places: {}
    roads_closed: bool = False
    closed_sites: frozenset[str] = frozenset()
    mended: Sequence[str] = ()
    network: Network | None = None
    profiles: "Callable[[int, Sequence[str]], Profiles] | None" = None
    heard: Mapping[str, str] | None = None


@dataclass(frozen=True)
class NewsFiles:
    """The tables of news for `replan`, in CSV or xlsx, and how to read them.

    - `tables`: a workbook or folder whose sheets or files are named like the others, which replace them.
      It may also hold the tables that `assemble_scenario` read, whose new and changed rows are news.
    - `new_damage`, `new_outages`, `new_fleet`, `new_sites`, `new_travel`: as those of `assemble_scenario`.
    - `progress`: the work left of repairs that overran or finished early.
    - `fleet_changes`: units that are lost or elsewhere, or have other resources, fuel, charge or shifts.
    - The rest are as for `assemble_scenario`.
    """

    tables: StrPath | None = None
    _: KW_ONLY
    new_damage: StrPath | None = None
    progress: StrPath | None = None
    new_outages: StrPath | None = None
    new_fleet: StrPath | None = None
    fleet_changes: StrPath | None = None
    new_sites: StrPath | None = None
    new_travel: StrPath | None = None
    travel: StrPath | None = None
    places: StrPath | None = None
    roads: StrPath | Any = None
    closed_roads: StrPath | None = None
    speed_kmh: float | None = None
    coordinate_unit: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    urgent: str | None = None
    ignore: Sequence[str] | None = None
    date_order: str | None = None
    hidden: str | None = None

"""What has happened that a plan did not foresee."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ...files.writing import StrPath
from ...model.network import Network
from ..assembly.profile_table import Profiles
from ..assembly.travel import Measure, Times
from ..tables.statuses import Item


@dataclass
class News:
    """The news of one replan. Its periods are those of the new scenario.

    - `added`: new items, under their keys in a scenario: damage, outages, crews, generators, storage, sites.
    - `progress`: by fault, the keys that change. `repair_periods` is the work left, and 0 if it is finished.
    - `changed`, `lost`: by unit, the keys that change; and the units that are gone.
    - `travel`: times of "crews" and of "sources" that replace the scenario's.
    - `measure`: gives the times between places of one kind, as `assemble` would.
    - `roads_closed`: whether measured times may be longer than the scenario's.
    - `closed_sites`: the sites that are out of service.
    - `mended`: the faults that were both found and repaired since the last plan.
    - `network`: the feeder, if it has other weights or customers, or parallel lines are `taken_apart`.
    - `taken_apart`: each parallel line that now has a branch of its own, with the branch that it was in.
    - `profiles`: gives the profiles of that many periods from the event's start, for those generators.
    - `heard`: the new `Handover.heard`, if tables were read.
    """

    added: dict[str, list[Item]] = field(default_factory=lambda: defaultdict(list))
    progress: dict[str, Item] = field(default_factory=dict)
    changed: dict[str, Item] = field(default_factory=dict)
    lost: set[str] = field(default_factory=set)
    travel: dict[str, Times] = field(default_factory=dict)
    measure: Measure = lambda kind, places: {}
    roads_closed: bool = False
    closed_sites: set[str] = field(default_factory=set)
    mended: list[str] = field(default_factory=list)
    network: Network | None = None
    taken_apart: dict[str, str] = field(default_factory=dict)
    profiles: Callable[[int, Sequence[str]], Profiles] | None = None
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

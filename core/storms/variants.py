"""One change to a utility's preparations, which can be made in any of its storms."""

from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field

from ..errors import InputError, suggest
from ..files.limits import LIST_ITEMS
from ..loading import load_scenario
from ..model.records import ById, Count, FrozenDict, Id, Record
from ..model.scenario import Crew, Scenario, Site
from ..model.sources import Generator, Storage
from .damage import DamageGenerator

Unit = TypeVar("Unit", Crew, Generator, Storage)
_Fleet = Annotated[Count, Field(le=LIST_ITEMS["crews"])] | None
_Ids = Annotated[tuple[Id, ...], BeforeValidator(lambda ids: [ids] if isinstance(ids, str | int) else ids)]


class Additions(Record):
    """Items as in a scenario's file."""

    crews: tuple[Crew, ...] = ()
    generators: tuple[Generator, ...] = ()
    storage: tuple[Storage, ...] = ()
    sites: tuple[Site, ...] = ()


class Variant(Record):
    """What differs from the scenario. Every key is optional.

    - `crews`, `generators`, `storage`: how many mobile units there are in all. More are copies of the
      scenario's, in turn, and fewer are its first.
    - `add`: further units or sites.
    - `depots`: the node to which a depot moves, or at which a new one stands.
    - `starts`: where a unit starts. A node that is not yet a depot, or a site, becomes one.
    - `hardened`: branches that never fail. The storm's other faults stay as they are.
    """

    crews: _Fleet = None
    generators: _Fleet = None
    storage: _Fleet = None
    add: Additions = Additions()
    depots: ById[Id] = FrozenDict()
    starts: ById[Id] = FrozenDict()
    hardened: _Ids = ()

    def applied_to(self, storm: Scenario, storms: DamageGenerator) -> Scenario:
        """One of those `storms` under this variant, with travel times to every new place."""
        nodes, branches = (
            [item.id for item in items] for items in (storm.network.nodes, storm.network.branches)
        )
        _require_known("hardened", self.hardened, branches, "branch")
        _require_known("depots", self.depots.values(), nodes, "node")
        taken = {
            unit.id
            for unit in (
                *storm.crews,
                *storm.sources,
                *self.add.crews,
                *self.add.generators,
                *self.add.storage,
            )
        }
        original: dict[str, str] = {}  # of each copy
        fleet: dict[str, Any] = {
            key: (
                *_resized(key, getattr(storm, key), getattr(self, key), taken, original),
                *getattr(self.add, key),
            )
            for key in ("crews", "generators", "storage")
        }
        _require_known("starts", self.starts, [unit.id for units in fleet.values() for unit in units], "unit")
        depots, moved = list(dict.fromkeys([*storm.depots, *self.depots])), dict(self.depots)

        def at_depot(crew: Crew) -> Crew:
            if (depot := self.starts.get(crew.id, crew.depot)) not in depots:
                _require_known(f"the start of {crew.id!r}", [depot], [*depots, *nodes], "depot or node")
                node, depot = depot, f"depot at {depot}"
                moved[depot] = node
            return crew.model_copy(update={"depot": depot})

        fleet["crews"] = crews = tuple(map(at_depot, fleet["crews"]))
        depots = list(dict.fromkeys([*depots, *moved]))
        slots = {site.node: site.slots for site in (*storm.sites, *self.add.sites)}
        sources = self._placed(
            storm, (*fleet["generators"], *fleet["storage"]), original, slots, depots, nodes
        )
        changes = {
            "crews": crews,
            "generators": sources[: len(fleet["generators"])],
            "storage": sources[len(fleet["generators"]) :],
            "depots": tuple(depots),
            "sites": tuple(Site(node=node, slots=room) for node, room in slots.items()),
            "damage": tuple(
                fault.model_copy(update={"repair_periods": _for_crews(fault.repair_periods, crews, original)})
                for fault in storm.damage
                if fault.branch not in self.hardened
            ),
        }
        return load_scenario(
            storms.travel.completed(storm.model_copy(update=changes), moved, storms.patrol_points)
        )

    def _placed(
        self,
        storm: Scenario,
        sources: Sequence[Any],
        copies: dict[str, str],
        slots: dict[str, int],
        depots: list[str],
        nodes: list[str],
    ) -> tuple[Any, ...]:
        """The sources at their starts. `slots` gains the nodes that become sites.

        A copy starts with its original or, if that site is full, at the nearest one with room.
        """
        starts = {unit.id: self.starts.get(unit.id) or unit.start for unit in sources}
        mobile = [unit.id for unit in sources if not unit.fixed]
        free = [name for name in mobile if name in copies and name not in self.starts]
        crowd = Counter(starts[name] for name in mobile if name not in free)
        for place in (place for place in crowd if place not in slots and place not in depots):
            _require_known("a source's start", [place], [*depots, *nodes], "depot or node")
            slots[place] = crowd[place]
        for name in free:
            if (start := starts[copies[name]]) in slots and crowd[start] >= slots[start]:
                times = {
                    site: storm.source_travel(start, site) for site in slots if crowd[site] < slots[site]
                }
                if not times:
                    raise InputError(
                        f"every site is full, so {name!r} has no start. Add a site, or give `starts`."
                    )
                start = min(times, key=lambda site: (times[site] is None, times[site] or 0))
            starts[name] = start
            crowd[start] += 1
        return tuple(unit.model_copy(update={"start": starts[unit.id]}) for unit in sources)


def _resized(
    key: str, units: Sequence[Unit], size: int | None, taken: set[str], original: dict[str, str]
) -> list[Unit]:
    """That many mobile units, and all fixed ones. Each copy's id is entered in `taken` and `original`."""
    mobile = [unit for unit in units if not getattr(unit, "fixed", False)]
    if size is None:
        return list(units)
    if size and not mobile:
        raise InputError(f"`{key}` is {size}, but the scenario has none to copy. Describe them under `add`.")
    resized = [unit for unit in units if unit not in mobile[size:]]
    for number in range(len(mobile), size):
        unit = mobile[number % len(mobile)]
        name = next(
            name for n in count(number + 1) if (name := f"{unit.id.rstrip('0123456789')}{n}") not in taken
        )
        taken.add(name)
        original[name] = unit.id
        resized.append(unit.model_copy(update={"id": name}))
    return resized


def _for_crews(periods: Any, crews: Sequence[Crew], original: dict[str, str]) -> Any:
    """A repair time for other crews. A copy works as fast as its original, and a new one as the slowest."""
    if isinstance(periods, int) or not crews:
        return periods
    return FrozenDict({c.id: periods.get(original.get(c.id, c.id), max(periods.values())) for c in crews})


def _require_known(what: str, names: Any, known: Sequence[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{what}: {name!r} is not a {kind}. {suggest(name, known)}")

"""From a path, a bundled name, a mapping or an object to a validated scenario or network."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, InputWarning, Problem, suggest
from ..files.documents import Origin
from ..files.file_types import read_as, require_kind, require_known_format, require_path, wrong_kind
from ..files.limits import size_problems
from ..files.writing import StrPath
from ..model.consistency import network_problems, scenario_problems
from ..model.embedded import network_with_sources, with_sources_adopted
from ..model.intact import with_intact_limits
from ..model.network import Network, loaded_from
from ..model.scenario import Scenario, format_of
from ..model.shortest_travel import with_shortest_travel
from .error_recovery import validate_fully
from .revalidation import Unpacked, as_loaded, recall
from .truncation import look_for_cut

CONFIGS = Path(__file__).resolve().parents[2] / "configs"


def bundled(kind: str) -> dict[str, Path]:
    """The files of `configs/<kind>/`, by name."""
    return {path.stem: path for path in sorted((CONFIGS / kind).glob("*.yaml"))}


def _locate(source: StrPath, *kinds: str, folder: Path = Path()) -> Path:
    path = folder / source
    names = {name: file for kind in kinds for name, file in bundled(kind).items()}
    if str(source) in names and not path.is_file():
        return names[str(source)]
    if os.path.exists(path):  # unlike `Path.exists`, it is simply false for a name that is too long
        return path
    if str(source) in bundled("networks"):
        raise wrong_kind(source, "network", "scenario")
    files = (file for file in path.parent.glob("*.*") if file.suffix in (".yaml", ".yml", ".json"))
    nearby = [str(file) for file in files if not file.name.endswith("plan.json")]
    raise InputError(f"{path}: no such file or bundled name. {suggest(source, [*names, *nearby])}")


def load_scenario(source: StrPath | Scenario | Mapping[str, Any]) -> Scenario:
    """Read a scenario from a YAML or JSON file, or by bundled name. All its errors are raised together.

    A `Scenario`, however it was made, is validated like a file, once. Use the one returned.
    """
    if isinstance(source, Scenario):
        return recall(source) or _reload_scenario(source)
    if isinstance(source, Mapping):
        return parse_scenario(source)
    require_path("scenario", source, "a Scenario, a mapping in its format")
    path = _locate(source, "scenarios")
    data, origin = read_as("scenario", path)
    return _build_scenario({"name": path.stem, **data}, origin, path.parent)


def parse_scenario(data: Mapping[str, Any], origin: str = "scenario") -> Scenario:
    """Validate a mapping in the scenario format. `origin` names it in messages."""
    return _build_scenario(_unpack(data, Origin(origin), "scenario").document, Origin(origin), Path())


def load_network(source: StrPath | Network | Scenario | Mapping[str, Any]) -> Network:
    """Read a network from its own file, from a scenario's, or by the bundled name of either.

    A scenario's fixed sources come with it.
    A `Network`, however it was made, is validated like a file, once. Use the one returned.
    """
    if isinstance(source, Network):
        return recall(source) or _reload_network(source)
    if isinstance(source, Mapping) and "periods" not in source:
        return parse_network(source)
    if isinstance(source, Mapping | Scenario):
        return as_loaded(network_with_sources(load_scenario(source)))
    require_path("network", source, "a Network, a mapping in its format")
    path = _locate(source, "networks", "scenarios")
    data, origin = read_as("network", path, also="scenario")
    if "network" in data and "periods" in data:
        return as_loaded(network_with_sources(load_scenario(path)))
    return _build_network(data, origin, folder=path.parent)


def parse_network(data: Mapping[str, Any], origin: str = "network") -> Network:
    """Validate a mapping in the format of a scenario's `network`. `origin` names it in messages."""
    return _build_network(_unpack(data, Origin(origin), "network").document, Origin(origin))


def _unpack(source: Any, origin: Origin, kind: str) -> Unpacked:
    """Pydantic trusts a record that it finds inside its input, so records are taken apart first."""
    if not isinstance(source, Scenario | Network):
        require_kind(origin.name, source, kind)
        require_known_format(source, origin, kind)  # so that an oversized mapping is not copied first
    unpacked = Unpacked(source)
    require_known_format(unpacked.document, origin, kind)
    return unpacked


def _reload_network(source: Network) -> Network:
    unpacked = _unpack(source, Origin("network"), "network")
    network = _build_network(unpacked.document, Origin("network"), type(source))
    unpacked.remember(source, network)
    return network


def _reload_scenario(source: Scenario) -> Scenario:
    name = getattr(source, "name", None)
    origin = Origin(name if isinstance(name, str) and name and name.isprintable() else "scenario")
    unpacked = _unpack(source, origin, "scenario")
    # A file's warning of unreachable places would otherwise be repeated by every variant made from it.
    scenario = _build_scenario(unpacked.document, origin, Path(), type(source), note_cut_off=False)
    unpacked.remember(source, scenario)
    if isinstance(source.network, Network) and not recall(source.network):
        had_sources = any(map(dict(unpacked.document["network"]).get, ("generators", "storage")))
        # The loaded scenario's network stands for the given one unless it lost sources or got wider limits.
        if not had_sources and not scenario.stated_limits:
            unpacked.remember(source.network, scenario.network)
    return scenario


def _build_network(
    data: Mapping[str, Any], origin: Origin, kind: type[Network] = Network, folder: Path = Path()
) -> Network:
    network, problems = validate_fully(kind, data, network_problems)
    if network is None or problems:
        raise origin.error(problems)
    look_for_cut(data, network, origin)
    return as_loaded(loaded_from(network, folder))


def _build_scenario(
    data: dict[str, Any],
    origin: Origin,
    folder: Path,
    kind: type[Scenario] = Scenario,
    note_cut_off: bool = True,
) -> Scenario:
    """Every scenario passes through here. It is validated, and then put into its normal form."""
    network_origin = None
    if isinstance(data.get("network"), str):
        try:
            path = _locate(data["network"], "networks", folder=folder)
            data["network"], network_origin = read_as("network", path)
            folder = path.parent
        except InputError as error:
            raise origin.error([Problem(("network",), str(error))]) from error
    scenario, problems = validate_fully(kind, data, lambda s: scenario_problems(_with_branch_ids(s)))
    if scenario is None or problems:
        raise _error_by_file(problems, origin, network_origin)
    look_for_cut(data, scenario.network, origin)
    scenario = with_sources_adopted(_with_branch_ids(scenario))
    if problems := list(size_problems({"generators": scenario.generators, "storage": scenario.storage})):
        raise origin.error(problems)
    scenario, notes = with_shortest_travel(scenario, note_cut_off=note_cut_off)
    if scenario.network.source_model:
        scenario = scenario.model_copy(update={"network": loaded_from(scenario.network, folder)})
    scenario, widened = with_intact_limits(scenario)
    for note in (*notes, *widened):
        warnings.warn(f"{origin.name}: {note}", InputWarning, stacklevel=3)
    if scenario.format != (needed := format_of(scenario)):
        scenario = scenario.model_copy(update={"format": needed})
    as_loaded(scenario.network)
    return as_loaded(scenario)


def _error_by_file(problems: list[Problem], origin: Origin, network_origin: Origin | None) -> InputError:
    """If the network has a file of its own, its problems are reported with that file's name and lines."""
    if network_origin is None:
        return origin.error(problems)
    inside = [Problem(p.location[1:], p.message) for p in problems if p.location[:1] == ("network",)]
    outside = [problem for problem in problems if problem.location[:1] != ("network",)]
    errors = [source.error(found) for source, found in ((network_origin, inside), (origin, outside)) if found]
    return InputError("\n".join(map(str, errors)))


def _with_branch_ids(scenario: Scenario) -> Scenario:
    """Replace a branch written by its ends, in either order, with its id where only one branch fits."""
    branches = scenario.network.branches
    taken = {branch.id for branch in branches} | set(scenario.depots)
    table = scenario.travel.crews
    if all(map(taken.issuperset, (scenario.out_of_service, table, *table.values()))):
        return scenario
    by_ends: dict[str, set[str]] = {}
    for branch in branches:
        for name in (f"{branch.from_node}-{branch.to_node}", f"{branch.to_node}-{branch.from_node}"):
            by_ends.setdefault(name, set()).add(branch.id)
    ids = {name: min(found) for name, found in by_ends.items() if len(found) == 1 and name not in taken}

    def renamed(row: Mapping[str, Any]) -> dict[str, Any]:
        named = {ids.get(name, name): value for name, value in row.items()}
        # If a row has both spellings of one branch, it is left as it is, so that an error reports it.
        return named if len(named) == len(row) else dict(row)

    crews = renamed({origin: renamed(row) for origin, row in scenario.travel.crews.items()})
    lists = {
        key: tuple(item.model_copy(update={"branch": ids.get(item.branch, item.branch)}) for item in items)
        for key, items in (("damage", scenario.damage), ("outages", scenario.outages))
    }
    travel = type(scenario.travel)(crews=crews, sources=scenario.travel.sources)
    return scenario.model_copy(update=lists | {"travel": travel})

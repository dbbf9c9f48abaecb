"""Import paths that were released and have since moved. Each still gives the very same module."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

_ROOT = __name__.rsplit(".", 2)[0]
MOVED = {
    "baselines.benchmark.cluster": "baselines.benchmark.workers.cluster",
    "baselines.benchmark.execution": "baselines.benchmark.workers.execution",
    "baselines.benchmark.formats": "baselines.benchmark.scoring.formats",
    "baselines.benchmark.parcel": "baselines.benchmark.packed_policy",
    "baselines.benchmark.pool": "baselines.benchmark.workers.pool",
    "baselines.benchmark.results": "baselines.benchmark.scoring.results",
    "baselines.benchmark.scores": "baselines.benchmark.scoring.scores",
    "baselines.benchmark.statistics": "baselines.benchmark.scoring.statistics",
    "baselines.benchmark.table": "baselines.benchmark.scoring.table",
    "baselines.benchmark.worker": "baselines.benchmark.workers.worker",
    "baselines.computation": "baselines.studies.computation",
    "baselines.following": "baselines.policies.following",
    "baselines.learned": "baselines.policies.learned",
    "baselines.learned.deliberation": "baselines.policies.learned.order_sequence",
    "baselines.learned.features": "baselines.policies.learned.features",
    "baselines.learned.imitation": "baselines.policies.learned.imitation",
    "baselines.learned.network": "baselines.policies.learned.network",
    "baselines.learned.policy": "baselines.policies.learned.policy",
    "baselines.learned.training": "baselines.training",
    "baselines.learned.wrapper": "baselines.policies.learned.wrapper",
    "baselines.mpc": "baselines.policies.mpc",
    "baselines.naming": "baselines.policies.registry",
    "baselines.options": "baselines.policies.options",
    "baselines.policy": "baselines.policies.interface",
    "baselines.rollout": "baselines.policies.rollout",
    "baselines.rules": "baselines.policies.rules",
    "baselines.sb3": "baselines.policies.sb3",
    "baselines.solver": "baselines.policies.solving",
    "baselines.strategies": "baselines.studies.strategies",
    "core.ac": "core.checking.ac",
    "core.ac_flow": "core.checking.ac_flow",
    "core.arguments": "core.runtime.arguments",
    "core.checker": "core.checking.checker",
    "core.consistency": "core.model.consistency",
    "core.documents": "core.files.documents",
    "core.extras": "core.runtime.extras",
    "core.forest": "core.model.forest",
    "core.importers.adequacy": "core.importers.reduction.adequacy",
    "core.importers.cells": "core.importers.tables.cells",
    "core.importers.columns": "core.importers.tables.columns",
    "core.importers.coordinates": "core.importers.tables.coordinates",
    "core.importers.grid": "core.importers.tables.sheets",
    "core.importers.matlab": "core.importers.matpower.matlab",
    "core.importers.matlab_tokens": "core.importers.matpower.matlab_tokens",
    "core.importers.opendss_circuit": "core.importers.opendss.circuit",
    "core.importers.opendss_elements": "core.importers.opendss.elements",
    "core.importers.opendss_process": "core.importers.opendss.process",
    "core.importers.opendss_script": "core.importers.opendss.script",
    "core.importers.opendss_syntax": "core.importers.opendss.syntax",
    "core.importers.pandapower_json": "core.importers.pandapower.safe_json",
    "core.importers.pandapower_net": "core.importers.pandapower.reader",
    "core.importers.places": "core.importers.assembly.places",
    "core.importers.profile_table": "core.importers.assembly.profile_table",
    "core.importers.radial": "core.importers.reduction.distflow",
    "core.importers.roads": "core.importers.assembly.roads",
    "core.importers.sources": "core.importers.tables.discovery",
    "core.importers.storm_tables": "core.importers.assembly.storm_tables",
    "core.importers.table": "core.importers.tables.table",
    "core.importers.travel_table": "core.importers.assembly.travel_table",
    "core.importers.voltage_support": "core.importers.reduction.voltage_support",
    "core.kinds": "core.files.file_types",
    "core.limits": "core.files.limits",
    "core.machine": "core.runtime.machine",
    "core.network": "core.model.network",
    "core.outcome": "core.checking.outcome",
    "core.plan": "core.model.plan",
    "core.powerflow": "core.checking.powerflow",
    "core.records": "core.model.records",
    "core.restriction": "core.model.restriction",
    "core.rules": "core.checking.rules",
    "core.salvage": "core.loading.error_recovery",
    "core.scenario": "core.model.scenario",
    "core.schema": "core.model.schema",
    "core.shortest_travel": "core.model.shortest_travel",
    "core.text": "core.files.text",
    "core.truncation": "core.loading.truncation",
    "core.writing": "core.files.writing",
    "core.yaml_reader": "core.files.yaml_reader",
    "milp.ac_safe": "milp.solving",
    "milp.margins": "milp.safety.margins",
    "milp.bound.bounder": "milp.search.bounding",
    "milp.search.improver": "milp.search.neighbourhood_search",
    "milp.search.record": "milp.search.state",
}
# What such a module held under another name, and where that is now.
_RENAMED = {
    "baselines.benchmark.parcel": {"Parcel": "baselines.benchmark.packed_policy:PackedPolicy"},
    "baselines.learned.deliberation": {
        "Deliberation": "baselines.policies.learned.order_sequence:OrderSequence"
    },
    "core.records": {name: f"core.files.file_types:{name}" for name in ("FORMAT", "require_known_format")},
    "core.salvage": {"salvage": "core.loading.error_recovery:validate_fully"},
    "milp.search.improver": {"Improver": "milp.search.neighbourhood_search:NeighbourhoodSearch"},
    "milp.search.record": {"Record": "milp.search.state:SearchState"},
}


class _MovedModules:
    """A finder and loader for Python's import system."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None, /
    ) -> ModuleSpec | None:
        root, _, inside = name.partition(".")
        return ModuleSpec(name, self) if root == _ROOT and inside in MOVED else None  # pyright: ignore

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python, since `exec_module` replaces the module."""

    def exec_module(self, module: ModuleType) -> None:
        inside = module.__name__.partition(".")[2]
        moved = sys.modules[module.__name__] = importlib.import_module(f"{_ROOT}.{MOVED[inside]}")
        for old_name, place in _RENAMED.get(inside, {}).items():
            setattr(moved, old_name, pkgutil.resolve_name(f"{_ROOT}.{place}"))


def keep_released_paths() -> None:
    """Install the finder, ahead of Python's own, which would run a moved package's modules a second time."""
    sys.meta_path.insert(0, _MovedModules())

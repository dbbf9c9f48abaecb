"""Writes a release's folder. `freeze.py` runs this with that release's code."""

import contextlib
import importlib
import inspect
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import yaml

from gridmend import core
from gridmend.baselines import bench, update_references
from gridmend.core import Plan, Scenario, load_scenario
from gridmend.milp import solve

from .commands import CALLS, answer, describe_commands
from .frozen import HERE
from .names import class_behind, describe, members_of, resolve
from .recording import record_episodes
from .stored import READERS, meaning

POLICIES = "idle random nearest greedy rollout learned mpc optimal"
STRATEGIES = "crews-first stationary-sources crews-only sources-only"
NAMED_IN_THE_MANUAL = (
    "GridMend/Dispatch-v0:entry_point",
    "GridMend/Dispatch-v0:vector_entry_point",
    "GridMend/Control-v0:entry_point",
    "gridmend.envs.control:IllegalActionError",
    "gridmend.envs.graph:NODE_FEATURES",
    "gridmend.envs.graph:EDGE_FEATURES",
    *(
        f"gridmend.testing.plugin:{name}"
        for name in ("gridmend_rule", "gridmend_scenario", "lei_33", "lei_123")
    ),
    *(f"policy:{name}" for name in (*POLICIES.split(), *STRATEGIES.split())),
)
OPAQUE = ("get_state", "outcome")  # the manual does not say what is inside these
MANIFEST = """\
format: 1
name: frozen
version: 2
description: Two storms with uncertain repair times.
storms: 2
generator: {network: feeder.yaml, faults: 3, periods: 6, crews: 2, clusters: 1, cluster_radius: 0.4}
repair_uncertainty: 0.7
time_limit_s: 120
"""


def write_release(checkout, folder):
    if not Path(core.__file__).resolve().is_relative_to(checkout):
        sys.exit(f"gridmend comes from {core.__file__}, not from {checkout}")
    with contextlib.chdir(folder):  # relative paths, since files record those that they were made from
        _write_scenarios_and_plans()
        _write_suite_results_and_weights()
    exports = _exports(_packages(checkout))
    documents = {
        "exports": exports,
        "names": {name: describe(name) for name in _public_names(exports)},
        "commands": describe_commands(),
        "answers": {call: answer(call, folder) for call in CALLS},
        "meanings": {name: meaning(folder / name) for name in READERS},
        "episodes": record_episodes(folder),
    }
    for name, document in documents.items():
        (folder / f"{name}.json").write_text(_laid_out(document) + "\n", "utf-8")


def _write_scenarios_and_plans():
    scenario = load_scenario(shutil.copy(HERE / "storm.yaml", "typed.yaml"))
    typed = yaml.safe_load(Path("typed.yaml").read_text("utf-8"))
    if unused := _keys_of(Scenario) - _all_keys([scenario.to_dict(), typed]):
        sys.exit(f"storm.yaml does not use {', '.join(sorted(unused))}. Add them, away from their defaults.")
    for ending in ("yaml", "json"):
        scenario.save(f"scenario.{ending}")
        scenario.network.save(f"network.{ending}")
    linked = {"$schema": "scenario.schema.json"} | scenario.to_dict() | {"network": "network.yaml"}
    linked["travel"]["sources"]["Süd"] = {"3": None, "010": None}
    Path("linked.json").write_text(_laid_out(linked) + "\n", "utf-8")

    plan = solve(scenario, time_limit_s=None)
    plan.save("plan.json")
    routes = {"G1": plan.route_of("G1")[:1] * scenario.periods}
    solve(scenario, time_limit_s=None, preprocess=True, fixed_routes=routes).save("restricted.plan.json")
    Plan(periods=plan.periods[::-1]).save("broken.plan.json")


def _write_suite_results_and_weights():
    suite = Path("suite")
    suite.mkdir()
    (suite / "suite.yaml").write_text(MANIFEST, "utf-8")
    shutil.copy("network.yaml", suite / "feeder.yaml")
    update_references(suite, jobs=1)
    # The plan is another scenario's, so that the results hold failed episodes too.
    bench(suite, ["idle", "greedy", "plan:plan.json"], jobs=1, output=["results.json", "results.csv"])
    training = "train suite -o weights.npz --imitation-storms 100 --steps 0 --validation-storms 5"
    subprocess.run([sys.executable, "-m", "gridmend.cli", *training.split()], check=True)


def _keys_of(record):
    fields = record.model_fields
    keys = {field.serialization_alias or name for name, field in fields.items()}
    inner = filter(None, (class_behind(record, name) for name in fields))
    return keys.union(*map(_keys_of, inner))


def _all_keys(document):
    if isinstance(document, dict):
        return set(document) | _all_keys(list(document.values()))
    return set().union(*map(_all_keys, document)) if isinstance(document, list) else set()


def _packages(checkout):
    project = tomllib.loads((checkout / "pyproject.toml").read_text("utf-8"))
    return sorted(
        ".".join((package, *file.parent.relative_to(checkout / folder).parts))
        for package, folder in project["tool"]["setuptools"]["package-dir"].items()
        for file in (checkout / folder).rglob("__init__.py")
    )


def _exports(modules):
    public = [importlib.import_module(name) for name in modules if not name.startswith("gridmend.sim")]
    return {item.__name__: dict.fromkeys(item.__all__, True) for item in public if hasattr(item, "__all__")}


def _public_names(exports):
    names = [f"{package}:{name}" for package, exported in exports.items() for name in exported]
    names += NAMED_IN_THE_MANUAL
    seen = {id(resolve(name)) for name in names}
    for name in names:  # which grows by the classes that public ones hand out
        owner = resolve(name)
        if not inspect.isclass(owner) or name.startswith("policy:"):
            continue
        for member in members_of(owner):
            found = class_behind(owner, member)
            if found and id(found) not in seen and member not in OPAQUE:
                seen.add(id(found))
                names.append(f"{name}>{member}")
    return sorted(names)


def _laid_out(value, indent=""):
    """JSON with a line for each item, down to those that fit on one or are a move of an episode."""
    line = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    if len(line) < 150 or len(indent) > 2 or not isinstance(value, dict | list):
        return line
    inner = indent + " "
    if isinstance(value, list):
        items, ends = [_laid_out(item, inner) for item in value], "[]"
    else:
        items, ends = [f"{_laid_out(key)}: {_laid_out(item, inner)}" for key, item in value.items()], "{}"
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{ends[1]}"


if __name__ == "__main__":
    write_release(*map(Path, sys.argv[1:]))

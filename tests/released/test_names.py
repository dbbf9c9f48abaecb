"""A release's public names keep their arguments, and its modules their paths."""

import importlib

import pytest

from released.frozen import RELEASES, breaches, entries, read
from released.names import describe

# The background compiler, which was internal and has no successor.
REMOVED_MODULES = {"gridmend.milp.search.kernels", "gridmend.milp.routes.warm_up"}
EXTRAS = {
    "dask",
    "distributed",
    "dss",
    "opendssdirect",
    "pandapower",
    "sb3_contrib",
    "stable_baselines3",
    "torch",
}


def test_the_releases_are_frozen():
    assert {"6fac791", "8945a4f"} <= {release.name for release in RELEASES}


@pytest.mark.parametrize(("name", "frozen"), entries("names"))
def test_a_public_name_is_unchanged(name, frozen):
    assert breaches(frozen, describe(name), place=name) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_what_was_exported_still_is(release):
    exports = read(release, "exports")
    today = {name: dict.fromkeys(importlib.import_module(name).__all__, True) for name in exports}
    assert breaches(exports, today) == []


@pytest.mark.parametrize("release", RELEASES[:1], ids=lambda release: release.name)
def test_every_module_still_imports(release):
    failures = {}
    for module in sorted(set(read(release, "modules")) - REMOVED_MODULES):
        try:
            importlib.import_module(module)
        except ImportError as error:
            if (error.name or "").partition(".")[0] not in EXTRAS:
                failures[module] = str(error)
    assert failures == {}

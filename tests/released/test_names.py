"""A release's public names keep their arguments."""

import importlib

import pytest

from released.frozen import RELEASES, breaches, entries, read
from released.names import describe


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

"""`import gridmend` gives the names that most users need, and loads nothing until one is used."""

import ast
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

import gridmend

ROOT = Path(__file__).parent.parent


def test_a_plan_is_made_and_checked_with_these_names_alone(tmp_path):
    gridmend.StormGenerator("synthetic-12", faults=2, periods=4).draw(0).save(tmp_path / "storm.yaml")
    storm = gridmend.load_scenario(tmp_path / "storm.yaml")
    gridmend.solve(storm).save(tmp_path / "plan.json")
    assert gridmend.check(storm, gridmend.load_plan(tmp_path / "plan.json")).valid


def test_type_checkers_are_shown_the_very_objects_that_programs_get():
    shown = {
        alias.name: getattr(import_module(f"gridmend.{node.module}"), alias.name)
        for node in ast.walk(ast.parse(Path(gridmend.__file__).read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.level
        for alias in node.names
    }
    assert shown == {name: getattr(gridmend, name) for name in gridmend.__all__}
    assert set(shown) <= set(dir(gridmend))


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="slove"):
        gridmend.slove  # noqa: B018


def test_importing_it_loads_no_library_even_from_a_clone():
    code = "import sys, gridmend; print(*(m for m in sys.modules if m.startswith(('numpy', 'gridmend.'))))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split() == []


def test_there_is_one_version():
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"]
    assert gridmend.__version__ == version("gridmend") == cited

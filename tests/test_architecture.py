"""Imports run one way and form no circle, and every package is shipped."""

import ast
import tomllib
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
MAY_IMPORT = {
    "api": ("core", "milp", "report"),
    "configs": (),
    "core": (),
    "sim": ("core",),
    "milp": ("core", "sim"),
    "report": ("core",),
    "envs": ("core", "sim", "milp.preprocess"),
    "baselines": ("core", "sim", "milp", "envs"),
    "testing": ("core", "baselines"),
    "cli": ("core", "sim", "milp", "envs", "baselines", "report"),
}
ALSO_ALLOWED = {"envs/rendering.py": ("report",)}


def imported(path, source):
    """Each name that the file takes from the project, functions' imports included, with its line."""
    package = ("gridmend", *(part for part in Path(path).parent.parts if part != "api"))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            base = package[: max(len(package) - node.level + 1, 0)] if node.level else ()
            names = [".".join(filter(None, (*base, node.module, alias.name))) for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        else:
            continue
        relative = bool(getattr(node, "level", 0))
        for name in names:
            if relative or name.split(".")[0] in ("gridmend", *MAY_IMPORT):
                yield node.lineno, name, relative


def offences(path, source):
    folder = Path(path).parts[0]
    allowed = [f"gridmend.{name}." for name in (folder, *MAY_IMPORT[folder], *ALSO_ALLOWED.get(path, ()))]
    return [
        f"{path}:{line} imports {name}" + " by its absolute name" * (not relative)
        for line, name, relative in imported(path, source)
        if not relative or not f"{name}.".startswith(tuple(allowed))
    ]


def read_sources():
    files = (file for folder in MAY_IMPORT for file in sorted((ROOT / folder).rglob("*.py")))
    return {file.relative_to(ROOT).as_posix(): file.read_text("utf-8") for file in files}


def file_imports(sources):
    """The files that each file imports. A name that is not a module comes from its package's `__init__`."""

    def file_of(name):
        parts = name.split(".")[1:]
        stems = ("/".join(parts[:length]) for length in range(len(parts), 0, -1))
        paths = (stem + ending for stem in stems for ending in (".py", "/__init__.py"))
        return next((path for path in paths if path in sources), None)

    return {
        path: {file_of(name) for _, name, _ in imported(path, source)} - {None, path}
        for path, source in sources.items()
    }


def folder_imports(sources):
    """The sibling folders that each folder imports, at every depth."""
    graph = {}
    for path, targets in file_imports(sources).items():
        for target in targets:
            for one, other in zip(Path(path).parents[::-1], Path(target).parents[::-1], strict=False):
                if one != other:
                    graph.setdefault(one.as_posix(), set()).add(other.as_posix())
                    break
    return graph


def circle_in(graph):
    """The members of one circle, or nothing."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return set(error.args[1])
    return set()


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    files = sorted((ROOT / folder).rglob("*.py"))
    assert files
    found = [offences(file.relative_to(ROOT).as_posix(), file.read_text("utf-8")) for file in files]
    assert [line for lines in found for line in lines] == []


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("core/plan.py", "from ..sim import arrays"),
        ("core/storms/feeder.py", "from ... import milp"),
        ("report/figures/map.py", "def draw():\n    from ...baselines import bench"),
        ("envs/base.py", "from ..milp import solve"),
        ("envs/base.py", "from ..report import write_report"),
        ("sim/state.py", "import gridmend.core"),
        ("sim/state.py", "from core import Plan"),
    ],
)
def test_a_wrong_import_is_noticed(path, source):
    assert len(offences(path, source)) == 1


@pytest.mark.parametrize("imports", [file_imports, folder_imports])
def test_imports_form_no_circle(imports):
    graph = imports(read_sources())
    assert any(graph.values())
    assert circle_in(graph) == set()


@pytest.mark.parametrize(
    "sources",
    [
        {"core/a.py": "from .b import x", "core/b.py": "from .c import y", "core/c.py": "from . import a"},
        {"core/a.py": "from .b import x", "core/b.py": "def f():\n    from .a import y"},
        {"core/a.py": "from .b import x", "core/b.py": "if TYPE_CHECKING:\n    from .a import Y"},
        {"core/__init__.py": "from .a import x", "core/a.py": "from . import y"},
    ],
    ids=["three modules", "in a function", "for types only", "through __init__"],
)
def test_a_circle_of_modules_is_noticed(sources):
    assert circle_in(file_imports(sources)) == set(sources)


def test_importing_a_sibling_through_the_package_is_no_circle():
    sources = {"core/__init__.py": "from .a import x", "core/a.py": "from . import b", "core/b.py": ""}
    assert circle_in(file_imports(sources)) == set()


@pytest.mark.parametrize("parent", ["core", "core/importers"])
def test_a_circle_of_folders_is_noticed_though_its_modules_form_none(parent):
    sources = {
        f"{parent}/left/a.py": "from ..right.b import x",
        f"{parent}/right/b.py": "from ..left.inner.c import y",
        f"{parent}/left/inner/c.py": "",
    }
    assert circle_in(file_imports(sources)) == set()
    assert circle_in(folder_imports(sources)) == {f"{parent}/left", f"{parent}/right"}


def test_the_model_imports_no_engine():
    assert folder_imports(read_sources()).get("milp/model", set()) == set()


def test_every_package_is_shipped():
    listed = {"gridmend" if name == "api" else f"gridmend.{name}": name for name in MAY_IMPORT}
    assert SETUPTOOLS["package-dir"] == listed
    assert "packages" not in SETUPTOOLS  # a list would stop setuptools from finding the subpackages

"""A Sphinx extension: the home page from the README, and the API reference from the public names."""

import importlib
import inspect
import re
import shutil
import sys
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike
from pydantic import BaseModel
from sphinx.application import Sphinx

ROOT = Path(__file__).parents[2]
INTERNAL = "gridmend.sim"
# Public, but reached through an environment's id or named on its page, and so in no `__all__`.
ENVIRONMENTS = [
    "gridmend.envs.dispatch.DispatchEnv",
    "gridmend.envs.vector.DispatchVectorEnv",
    "gridmend.envs.control.ControlEnv",
    "gridmend.envs.base.RecoveryEnv",
    "gridmend.envs.control.IllegalActionError",
    "gridmend.envs.graph.NODE_FEATURES",
    "gridmend.envs.graph.EDGE_FEATURES",
]


def home_page(readme: str) -> str:
    """The README as seen from docs/. Each table under "Manual" becomes a section of the sidebar."""
    page = re.sub(r"\]\((?!\w+:|#)", "](../", readme).replace("](../docs/", "](")
    manual = page.partition("\n## Manual\n")[2].partition("\n## ")[0]
    for caption, rows in re.findall(r"^\| (.+?) \|.*\n\|-.*\n((?:\|.*\n)+)", manual, re.MULTILINE):
        entries = [f"{title} <{path}>" for title, path in re.findall(r"^\| \[(.+?)\]\((.+?)\)", rows, re.M)]
        page += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```\n"])
    return page


def public_names() -> dict[str, dict[str, Any]]:
    """Each package's public objects by their full names. One that is exported twice is listed once."""
    packages = re.findall(r"^\| `(gridmend\.[\w.]+)` ", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    found: dict[str, dict[str, Any]] = {}
    seen = set()
    for package in sorted(packages):
        names = [f"{package}.{name}" for name in getattr(importlib.import_module(package), "__all__", ())]
        for name in ENVIRONMENTS if package == "gridmend.envs" else names:
            module, _, attribute = name.rpartition(".")
            value = getattr(importlib.import_module(module), attribute)
            if id(value) not in seen:
                seen.add(id(value))
                found.setdefault(package, {})[name] = value
    return found


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("gridmend.") and not kind.__module__.startswith(INTERNAL)


def members_of(kind: type) -> list[str]:
    """The public fields, properties and methods, apart from those that other libraries bring."""
    bases = filter(_is_ours, kind.__mro__)
    names = {name for base in bases for name in (*inspect.get_annotations(base), *vars(base))}
    names -= set(dir(BaseModel)) if issubclass(kind, BaseModel) else set()
    return sorted(name for name in names if not name.startswith("_") or name == "__call__")


def _classes_in(hint: Any, module: str) -> Iterator[type]:
    hint = vars(sys.modules[module]).get(hint) if isinstance(hint, str) else hint
    if inspect.isclass(hint) and _is_ours(hint):
        yield hint
    for argument in typing.get_args(hint):
        yield from _classes_in(argument, module)


def handed_out(value: Any) -> Iterator[type]:
    """Our classes that a function returns, or that the members of a class hold or return."""
    function = getattr(value, "fget", None) or getattr(value, "func", value)  # of a property, cached or not
    if inspect.isfunction(function):
        yield from _classes_in(function.__annotations__.get("return"), function.__module__)
    elif inspect.isclass(value) and _is_ours(value):
        for member in members_of(value):
            for base in filter(_is_ours, value.__mro__):
                yield from _classes_in(inspect.get_annotations(base).get(member), base.__module__)
            if not inspect.isclass(attribute := inspect.getattr_static(value, member, None)):
                yield from handed_out(attribute)


def shorten_annotations(kind: type) -> None:
    """For this process alone, show a field's type without its validators, and `ArrayLike` by its name."""
    if issubclass(kind, BaseModel):
        plain = typing.get_type_hints(kind)
        kind.__annotations__ = {name: plain[name] for name in inspect.get_annotations(kind)}
    for method in filter(inspect.isfunction, vars(kind).values()):
        for name, hint in method.__annotations__.items():
            if hint is ArrayLike:
                method.__annotations__[name] = "numpy.typing.ArrayLike"


def entry(name: str, value: Any) -> str:
    """The directive that documents one object."""
    if not inspect.isclass(value):
        return f".. auto{'function' if callable(value) else 'data'}:: {name}\n"
    shorten_annotations(value)
    options = [":show-inheritance:"] if issubclass(value, BaseException) else []
    foreign = ", ".join(base.__name__ for base in value.__mro__ if not _is_ours(base))
    options += [
        f":members: {', '.join(members_of(value))}",
        ":undoc-members:",
        ":exclude-members: model_config",
    ]
    options += [f":inherited-members: {foreign}"]  # the option names the bases to leave out
    return "\n   ".join([f".. autoclass:: {name}", *options]) + "\n"


def write_reference(app: Sphinx) -> None:
    """Write a page for each package. A class without a public name follows the first that hands it out."""
    folder = Path(app.srcdir) / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    packages = public_names()
    seen = {id(value) for names in packages.values() for value in names.values()}
    for package, names in packages.items():
        parts = [f"{package}\n{'=' * len(package)}\n", f".. automodule:: {package}\n"]
        parts += [entry(name, value) for name, value in names.items()]
        reached = list(names.values())
        for value in reached:  # the list grows as classes are found
            for kind in handed_out(value):
                if id(kind) not in seen:
                    seen.add(id(kind))
                    reached.append(kind)
        if others := reached[len(names) :]:
            parts.append("Classes that these hand out\n---------------------------\n")
            parts += [entry(f"{kind.__module__}.{kind.__qualname__}", kind) for kind in others]
        (folder / f"{package}.rst").write_text("\n".join(parts), "utf-8")


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Give two pages the parts that a git host could not show."""
    if name == "index":
        source[0] = home_page((ROOT / "README.md").read_text("utf-8"))
    elif name == "api":
        source[0] += "\n```{toctree}\n:glob:\n:hidden:\napi/*\n```\n"
        source[0] = re.sub(r"^\| `(gridmend[\w.]+)` ", r"| [`\1`](api/\1.rst) ", source[0], flags=re.M)


def tidy_docstring(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Drop docstrings that Python makes up, keep plain text from being read as markup, and link pages."""
    if what == "data" or (lines and lines[0].startswith("Alias for field number")):
        lines.clear()
    if lines:
        text = re.sub(r"(`[^`]+`)(\w?)|[|*]", _escaped, "\n".join(lines))
        lines[:] = re.sub(r"\bdocs(/[\w/-]+)\.md\b", r":doc:`\1`", text).split("\n")


def _escaped(found: re.Match[str]) -> str:
    """Outside code, | and * are plain signs. A letter may follow code, as in `Plan`s."""
    code, suffix = found.groups()
    if not code:
        return f"\\{found[0]}"
    return f"{code}\\ {suffix}" if suffix else code


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_reference)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", tidy_docstring)

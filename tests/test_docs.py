"""The manual's code runs and prints what it shows, and its links, paths and names lead somewhere."""

import ast
import doctest
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path
from urllib.parse import unquote

import pytest

from support.breaches import BREACHES
from support.feeders import public_feeder

ROOT = Path(__file__).parent.parent
TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.md"))
REFERENCE = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = REFERENCE + TUTORIALS
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
FOLDERS = [*SETUPTOOLS["package-dir"].values(), "tests", "benchmarks", "examples", "docs", ".ci"]
SOURCE_PATH = rf"(?<![\w./-])(?:{'|'.join(map(re.escape, FOLDERS))})/(?:[\w./-]*[\w/])?"
IEEE_9500 = "opendss/ieee9500/Master-unbal-initial-config.dss"
HURRIED = "--time-limit 50", "--time-limit 15"
END_OF_BLOCK = "--- end of block ---"
FIGURES_VARY = "<!-- figures vary -->"
FENCE = re.compile(r"^( *)(`{3,})(\w*)[^\n]*\n(.*?)^\1\2 *$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"""\]\(<?([^)\s>]+)|^\[[^\]]+\]: +(\S+)|\b(?:src|href)=["']([^"']+)""", re.MULTILINE)
EXTRAS = "dask|distributed|opendssdirect|openpyxl|pandapower|sb3_contrib|stable_baselines3|torch"
MISSING_EXTRA = re.compile(rf"(?:No module named|needs the package) '({EXTRAS})'")


def python_of(text):
    """The page's Python blocks as one script, each line where it stands on the page."""
    lines = [""] * (text.count("\n") + 1)
    for block in FENCE.finditer(text):
        if block[3] == "python":
            for number, line in enumerate(block[4].splitlines(), start=text.count("\n", 0, block.start(4))):
                lines[number] = line.removeprefix(block[1])
    return "\n".join(lines)


def steps_of(text):
    """A tutorial's Python and shell blocks, but for the one that installs GridMend."""
    blocks = [block for block in FENCE.finditer(text) if block[3] in ("python", "bash")]
    return [block for block in blocks if not re.fullmatch(r"pip install .*\n", block[4])]


def tutorial_script(text):
    """The page's Python, with a call to bash for each shell block and a mark after each block's output."""
    lines = python_of(text).split("\n")
    for block in steps_of(text):
        if block[3] == "bash":
            command = ["bash", "-euo", "pipefail", "-c", block[4]]
            lines[text.count("\n", 0, block.start())] = f"__import__('subprocess').check_call({command!r})"
        lines[text.count("\n", 0, block.end())] = f"print({END_OF_BLOCK!r}, flush=True)"
    return "\n".join(lines)


def run_page(page, folder, script_of=python_of):
    """Run a page as a script or, if it defines tests, under pytest."""
    code = script_of(page.read_text("utf-8"))
    script = folder / f"page_{page.stem.replace('-', '_')}.py"
    script.write_text(code, "utf-8")
    runner = ["-m", "pytest", "-q"] if re.search(r"^def test_", code, re.MULTILINE) else []
    settings = os.environ | {
        "GRIDMEND_CACHE": str(folder / "cache"),
        "MPLBACKEND": "agg",
        "OMP_NUM_THREADS": "1",  # PyTorch's threads would spin against those of other tests
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()]),
    }
    command = [sys.executable, *runner, script.name]
    output = {"capture_output": True, "text": True, "errors": "replace"}
    return subprocess.run(command, cwd=folder, env=settings, stdin=subprocess.DEVNULL, timeout=900, **output)


def assert_ran(page, run):
    said = run.stdout[-4000:] + run.stderr[-4000:]
    if run.returncode and (missing := MISSING_EXTRA.search(said)) and os.environ.get("CI") != "true":
        pytest.skip(f"{page.name} needs {missing[1]}")
    assert run.returncode == 0, f"line numbers are those of {page.name}:\n{said}"


def wrong_output(text, stdout):
    """For each `text` block that is not what the step before it printed: its line, and what was printed."""
    printed = list(zip(steps_of(text), stdout.split(f"{END_OF_BLOCK}\n"), strict=False))
    flags, wrong = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, {}
    for block in (block for block in FENCE.finditer(text) if block[3] == "text"):
        actual = [output for step, output in printed if step.start() < block.start()][-1]
        pair = block[4], actual
        if text[: block.start()].rstrip().endswith(FIGURES_VARY):
            pair = [re.sub(r"[+-]?\d+(\.\d+)?", "0", output) for output in pair]
        if not doctest.OutputChecker().check_output(*pair, flags):
            wrong[text.count("\n", 0, block.start()) + 1] = actual
    return wrong


def missing_sources(text):
    """The source paths, the names said to be "in" one, and the names from `gridmend` that do not exist."""
    missing = [path for path in re.findall(SOURCE_PATH, text) if not (ROOT / path).exists()]
    for name in re.findall(r"`(\w+\.py)`", text):
        if not any(any((ROOT / folder).rglob(name)) for folder in FOLDERS):
            missing.append(name)
    for name, path in re.findall(rf"`(\w+)`\s+in\s+`({SOURCE_PATH})`", text):
        if (ROOT / path).is_file() and not re.search(rf"\b{name}\b", (ROOT / path).read_text("utf-8")):
            missing.append(f"{name} in {path}")
    for name in re.findall(r"`(gridmend(?:\.\w+)+)`", text):
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            missing.append(name)
    return missing


def defined_in(folder):
    """Each `module.function` and `Class.method` under the folder."""
    names = set()
    for file in (ROOT / folder).rglob("*.py"):
        module = ast.parse(file.read_text("utf-8"))
        classes = [(node.name, node) for node in module.body if isinstance(node, ast.ClassDef)]
        for name, owner in [(file.stem, module), *classes]:
            names |= {f"{name}.{node.name}" for node in owner.body if isinstance(node, ast.FunctionDef)}
    return names


def equations_table():
    """The columns of the model page's table of equations, by heading."""
    table = re.search(r"^\| Equations \|.*?\n\n", (ROOT / "docs/model.md").read_text("utf-8"), re.M | re.S)
    headings, _, *rows = (line.strip("| ").split(" | ") for line in table[0].strip().splitlines())
    return dict(zip(headings, zip(*rows, strict=True), strict=True))


def anchors_of(page):
    """The anchors that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ +(.+?) *$", FENCE.sub("", page.read_text("utf-8")), re.MULTILINE)
    slugs = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {f"{slug}-{seen}" if (seen := slugs[:at].count(slug)) else slug for at, slug in enumerate(slugs)}


def broken_links(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text("utf-8")))
    links = ["".join(groups) for groups in LINK.findall(prose)]
    broken = []
    for link in (link for link in links if not re.match(r"\w+:", link)):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors_of(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize(
    "page",
    [page for page in REFERENCE if python_of(page.read_text("utf-8")).strip()],
    ids=lambda page: page.name,
)
def test_code_runs(page, tmp_path):
    assert_ran(page, run_page(page, tmp_path))


needs_bash = pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="needs bash")


@needs_bash
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_runs_and_prints_what_it_shows(page, tmp_path):
    if "ieee9500/" in page.read_text("utf-8"):
        (tmp_path / "ieee9500").symlink_to(public_feeder(IEEE_9500).parent)
    run = run_page(page, tmp_path, lambda text: tutorial_script(text.replace(*HURRIED)))
    assert_ran(page, run)
    wrong = wrong_output(page.read_text("utf-8"), run.stdout)
    assert not wrong, "\n".join(f"{page.name}:{line} should show:\n{text}" for line, text in wrong.items())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_paths_and_names_exist(page):
    assert missing_sources(page.read_text("utf-8")) == []


def test_the_architecture_page_names_every_package():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    files = (file for top in SETUPTOOLS["package-dir"].values() for file in (ROOT / top).rglob("__init__.py"))
    folders = [file.parent.relative_to(ROOT).as_posix() for file in files]
    assert [folder for folder in folders if f"`{folder}/`" not in page] == []


@pytest.mark.parametrize("folder", ["milp/model/", "core/checking/", "sim/", "milp/printed/"])
def test_each_equation_names_its_code(folder):
    (cells,) = (cells for heading, cells in equations_table().items() if heading.endswith(f"`{folder}`"))
    assert {name.strip("`") for cell in cells for name in cell.split(", ")} - defined_in(folder) == set()


def test_each_equation_names_its_tests():
    tests = {f"`{name.partition('.')[2]}`" for name in defined_in("tests")}
    named = {name for cell in equations_table()["Tests"] for name in cell.split(", ")}
    assert named - tests - {f'"{name}"' for name in BREACHES} == set()


def test_the_table_has_every_equation_once():
    spans = [
        span.split("-") for cell in equations_table()["Equations"] for span in re.findall(r"\d[\d-]*", cell)
    ]
    numbers = [number for span in spans for number in range(int(span[0]), int(span[-1]) + 1)]
    assert sorted(numbers) == list(range(1, 37))


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name
)
def test_links_resolve(page):
    assert broken_links(page) == []


def test_blocks_share_names_and_fail_at_their_line(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 0\n```\n```text\nnot code\n```\n- item\n  ```python\n  1 / x\n  ```\n")
    run = run_page(page, tmp_path)
    assert run.returncode == 1
    assert "line 9" in run.stderr and "ZeroDivisionError" in run.stderr


@needs_bash
def test_shell_and_python_take_turns_and_a_failed_command_stops_them(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```bash\npip install ./nowhere\n```\n"
        "```python\nopen('a', 'w').write('1')\n```\n"
        "```bash\ncp a b\n```\n"
        "```python\nprint('read', open('b').read())\n```\n"
        "```bash\nfalse | cat\ntouch c\n```\n"
    )
    run = run_page(page, tmp_path, tutorial_script)
    assert run.returncode == 1
    assert "read 1" in run.stdout and "line 13" in run.stderr
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize(
    ("comment", "shown", "right"),
    [
        ("", "greedy ... 0", True),
        ("", "greedy 92.9 0", False),
        ("", "first", False),
        (FIGURES_VARY, "greedy -1.5 0", True),
        (FIGURES_VARY, "random 92.8 0", False),
    ],
)
def test_wrong_output_is_noticed(comment, shown, right):
    text = f"```bash\none\n```\n```bash\ntwo\n```\n{comment}\n```text\n{shown}\n```\n"
    wrong = wrong_output(text, f"first\n{END_OF_BLOCK}\ngreedy  92.8 0\n{END_OF_BLOCK}\n")
    assert list(wrong) == ([] if right else [8])


def test_missing_paths_and_names_are_noticed():
    there = "`sim/`, `RULES` in `core/checking/rules.py`, `rules.py`, `gridmend.core.check`, my/core/a.py."
    gone = "pytest core/rules.py, `gone.py`, `LAWS` in\n`core/checking/rules.py`, `gridmend.core.gone`"
    assert missing_sources(there) == []
    assert missing_sources(gone) == [
        "core/rules.py",
        "gone.py",
        "LAWS in core/checking/rules.py",
        "gridmend.core.gone",
    ]


def test_broken_links_are_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `b`, c\n[1](page.md#a-b-c) [2](#d) ![3](gone.png) `x[4](y)` [5](https://example.org)"
    )
    assert broken_links(page) == ["#d", "gone.png"]

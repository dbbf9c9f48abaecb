"""The interactive report: one HTML file that needs no network."""

import base64
import hashlib
import html
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

from ...core.files.writing import StrPath, require_writable, write_atomically
from ..recovery import PlanLike, Recovery, ScenarioLike, recoveries_of
from .content import page_content

_FOLDER = Path(__file__).parent
_SCRIPTS = ("dom", "map", "inspect", "navigate", "find", "panels", "summary", "player")  # in this order


def write_report(
    scenario: ScenarioLike,
    plan: PlanLike,
    path: StrPath,
    *,
    name: str = "plan",
    compare: Mapping[str, PlanLike] | None = None,
    period: int | None = None,
) -> Path:
    """Write the report of a plan, valid or not, and return its absolute path.

    Each plan is checked in the scenario's `physics`.
    `name` labels the plan, and `compare` holds other plans for the same scenario by label. The page
    opens at `period`; by default at the first violation, or else at period 1.
    """
    require_writable(path)
    recovery = Recovery(scenario, plan, name, with_physics=True)
    others = recoveries_of(recovery.scenario, compare, with_physics=True) if compare else []
    return write_page(recovery, others, path, period)


def write_page(recovery: Recovery, others: Sequence[Recovery], path: StrPath, period: int | None) -> Path:
    """The report of plans that have been checked already."""
    opening = min(recovery.violations, default=1) if period is None else recovery.require_period(period)
    document = page_content(recovery, others) | {"opening": opening}
    content = json.dumps(document, separators=(",", ":"), allow_nan=False)
    script = '"use strict";\n' + "\n".join(_read(f"{name}.js") for name in _SCRIPTS)
    page = Template(_read("page.html")).substitute(
        title=html.escape(recovery.scenario.name),
        style=_read("page.css"),
        content=content.replace("<", "\\u003c"),  # so that no name can end the element
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomically(path, page)
    return Path(path).resolve()


def _read(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")

"""What the results of benchmarks and studies share: a table, a row for each episode, and their files."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ....core import InputError
from ....core.errors import suggest
from ....core.files.spreadsheets import as_inert_text
from ....core.files.writing import StrPath, require_writable, try_saving, write_atomically
from ....core.model.records import Record
from ..journal import Journal
from ..saving import NotSavedError
from .formats import ResultsTable, as_html, as_latex, as_markdown, as_text, on_one_line

if TYPE_CHECKING:
    from pandas import DataFrame

Outputs = StrPath | Sequence[StrPath]
_FORMAT_BY_SUFFIX = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex", ".txt": "table"}
_CAUSES_SHOWN = 3  # of each row
TABLE_WRITERS = {"table": as_text, "markdown": as_markdown, "latex": as_latex}


class Tabled(Record):
    """Printing it gives the table."""

    _INDEX: ClassVar[tuple[str, ...]]  # the columns that tell episodes apart

    def render(self, format: str = "table") -> str:
        """As "table", "markdown" or "latex" (the summary), "csv" (a row an episode) or "json"."""
        if format == "json":
            return _as_json(self.to_dict())
        if format == "csv":
            return self._as_csv()
        if format not in TABLE_WRITERS:
            raise InputError(f"unknown format {format!r}. {suggest(format, _FORMAT_BY_SUFFIX.values())}")
        return TABLE_WRITERS[format](self._table())

    def to_frame(self) -> "DataFrame":
        """A pandas table with a row for each episode."""
        from pandas import DataFrame  # slow to import

        return DataFrame(self._rows()).set_index(list(self._INDEX))

    def save(self, path: StrPath) -> None:
        """Write the format that the ending of `path` names: .csv, .json, .md, .tex or .txt."""
        write_atomically(path, self.render(format_of(path)))

    def __str__(self) -> str:
        return self.render().rstrip()

    def _repr_html_(self) -> str:
        return as_html(self._table())

    def _table(self) -> ResultsTable:
        raise NotImplementedError

    def _rows(self) -> list[dict[str, Any]]:
        raise NotImplementedError

    def _run(self) -> dict[str, Any]:
        """What every row of a CSV file says of its run, so that files can be concatenated."""
        raise NotImplementedError

    def _as_csv(self) -> str:
        text, rows, run = io.StringIO(), self._rows(), self._run()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*rows[0], *run])
        for row in rows:
            cells = (*row.values(), *run.values())
            writer.writerow(as_inert_text(on_one_line(c)) if isinstance(c, str) else c for c in cells)
        return text.getvalue()


def _as_json(document: dict[str, Any]) -> str:
    """Each item of a list has one line."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def lines(value: Any) -> str:
        return (
            "[\n  " + ",\n  ".join(map(line, value)) + "\n ]"
            if value and isinstance(value, list)
            else line(value)
        )

    return "{\n" + ",\n".join(f" {line(key)}: {lines(value)}" for key, value in document.items()) + "\n}\n"


def failure_notes(episodes: Iterable[tuple[str, Any]], figure: str) -> list[str]:
    """Why a row of the table has no `figure`. Each episode comes with the name of its row."""
    lost: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for row, episode in episodes:
        if episode.status != "ok":
            lost[row][episode.cause].append(episode)
    notes = []
    for row, by_cause in lost.items():
        groups = sorted(by_cause.values(), key=len, reverse=True)
        causes = [
            f"{first.status} on {first.storm} (seed {first.seed})"
            + f" and {len(others)} more" * bool(others)
            + f": {first.cause.rstrip('.')}."
            for first, *others in groups[:_CAUSES_SHOWN]
        ]
        rest = ["The CSV and JSON give the other causes."] * (len(groups) > _CAUSES_SHOWN)
        notes.append(" ".join([f"{row} is given no {figure}:", *causes, *rest]))
    return notes


def format_of(path: StrPath) -> str:
    """The format in which results are saved at `path`, which must be writable."""
    require_writable(path)
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMAT_BY_SUFFIX:
        raise InputError(f"{path}: its ending names no format. End it in {', '.join(_FORMAT_BY_SUFFIX)}.")
    return _FORMAT_BY_SUFFIX[suffix]


def require_outputs(output: Outputs) -> list[StrPath]:
    """One or several files as a list. Call it before any work, so that a wrong name costs nothing."""
    outputs = [output] if isinstance(output, str | PathLike) else list(output or ())
    for path in outputs:
        format_of(path)
    return outputs


def save_run(results: Tabled, outputs: Sequence[StrPath], journal: Journal[Any]) -> None:
    """Write every output that can be written. Only if all are, the run's journal is deleted."""
    if errors := {path: error for path in outputs if (error := try_saving(results.save, path))}:
        kept = "The episodes are kept: the same run, with any outputs, saves them without playing again."
        unsaved = NotSavedError.of(errors, results, kept if journal.is_complete else "")
        unsaved.add_note(str(results))  # for a script that does not catch it
        raise unsaved
    journal.discard()  # a policy may read files that change, so a finished run is never reused

"""Opening a pandapower JSON file without letting it name modules to import."""

import json
from collections.abc import Iterable
from typing import Any

from ...errors import InputError
from ...files.documents import parse_json
from ...files.limits import TABLE_CELLS
from ...files.text import read_text
from ...files.writing import StrPath
from ...runtime.extras import quietly, require
from ..notes import Notes
from .rows import OPTIONS

_DTYPES = {"bool", "boolean", "float64", "Float64", "int32", "int64", "Int64", "uint32", "uint64", "object"}
_SCALARS = ("version", "format_version", "name", "f_hz", "sn_mva")
_OF_OBJECTS = ("controller", "characteristic", "output_writer")  # converting an older net would call them


def load_net(path: StrPath, notes: Notes, encoding: str | None = None) -> Any:
    """The net, from a copy of the file that holds nothing but tables of plain values."""
    document = parse_json(read_text(path, encoding), str(path), typed=True)
    is_net = isinstance(document, dict) and document.get("_class") == "pandapowerNet"
    content = document.get("_object") if is_net else None
    if isinstance(content, str):
        content = parse_json(content, str(path), typed=True)
    if not isinstance(content, dict) or "bus" not in content:
        raise InputError(
            f"{path}: is not a net saved by pandapower.to_json. A GridMend network needs no import: "
            "give it to `gridmend generate`."
        )
    plain = _plain_values(content, _SCALARS)
    if isinstance(options := content.get("user_pf_options"), dict):
        plain["user_pf_options"] = _plain_values(options, OPTIONS)
    for name, entry in content.items():
        is_table = isinstance(entry, dict) and entry.get("_class") == "DataFrame"
        if is_table and not name.startswith(("_", "res_")):
            if entry.get("is_multiindex") or entry.get("is_multicolumn"):
                notes.add("dropped", "tables with an index of several levels", name)
                continue
            table = _plain_table(entry, f"{path}, table {name}")
            if name not in _OF_OBJECTS:
                plain[name] = table
            elif index := json.loads(table["_object"])["index"]:
                notes.add("dropped", f"the table {name}", *(f"{name} {each}" for each in index))
    pandapower = require("pandapower", "pandapower")
    text = json.dumps({"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": plain})
    try:
        with quietly("pandapower"):
            return pandapower.from_json_string(text, convert=True)
    except Exception as error:  # pandapower raises many kinds
        raise InputError(
            f"{path}: pandapower {pandapower.__version__} cannot read it ({error}). "
            "If a newer release wrote it, upgrade pandapower."
        ) from error


def _plain_values(mapping: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: mapping[key] for key in keys if isinstance(mapping.get(key), str | int | float)}


def _plain_table(entry: dict[str, Any], place: str) -> dict[str, Any]:
    text = entry.get("_object")
    table = parse_json(text, place, typed=True) if isinstance(text, str) else None
    parts = [table.get(key) if isinstance(table, dict) else None for key in ("columns", "index", "data")]
    columns, index, rows = (part if isinstance(part, list) else [] for part in parts)
    is_ragged = any(not isinstance(row, list) or len(row) != len(columns) for row in rows)
    if is_ragged or len(index) != len(rows) or not all(isinstance(part, list) for part in parts):
        raise InputError(
            f"{place}: is not a table as pandapower writes them. Save the net again with to_json."
        )
    if len(rows) * len(columns) > TABLE_CELLS:
        raise InputError(f"{place}: has more than the limit of {TABLE_CELLS:,} cells. Reduce the net.")
    dtypes = entry.get("dtype")
    split = {"columns": list(map(str, columns)), "index": _cells(index), "data": list(map(_cells, rows))}
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(split),
        "orient": "split",
        "dtype": {
            column: dtype if str(dtype) in _DTYPES else "object"
            for column, dtype in (dtypes.items() if isinstance(dtypes, dict) else ())
            if not column.startswith("_")
        },
    }


def _cells(values: list[Any]) -> list[Any]:
    """A mapping in a cell is how pandapower names a class to build, so it is turned into text."""
    return [json.dumps(value) if isinstance(value, dict | list) else value for value in values]

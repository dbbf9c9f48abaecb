"""The JSON Schema of scenario and network files, for editors to complete and check against."""

import re
import warnings
from typing import Any

from ..files.file_types import SCENARIO_FORMATS
from ..files.limits import LIST_ITEMS
from .network import Network
from .scenario import Scenario

_ID = {"type": ["string", "number"], "minLength": 1}
_BULLET = re.compile(r"^- (`.+?`): (.+(?:\n  .+)*)", re.MULTILINE)  # "- `key`, `key`: meaning"


def json_schema(*, network: bool = False) -> dict[str, Any]:
    """The schema of a scenario file, or of a network file. It cannot check references between ids.

    The description of each key is taken from the list in its record's docstring.
    """
    with warnings.catch_warnings(action="ignore"):  # pydantic warns of a default that it leaves out
        schema = (Network if network else Scenario).model_json_schema(by_alias=True)
    for record in (schema, *schema["$defs"].values()):
        fields, required = record["properties"], record.get("required", ())
        fields |= {key: _as_in_files(key, field, key in required) for key, field in fields.items()}
        for keys, meaning in _BULLET.findall(record["description"]):
            for key in re.findall(r"\w+", keys):
                fields[key]["description"] = f"{keys}: {' '.join(meaning.split())}"
        record["description"] = record["description"].split("\n")[0].split(" Get one")[0]
    schema["properties"]["$schema"] = {"type": "string", "description": "In JSON, where this schema is."}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


def _as_in_files(key: str, field: dict[str, Any], required: bool) -> dict[str, Any]:
    """Widen a field to what files may hold: numbers as ids, a path for the network, a key left empty."""
    field = {name: value for name, value in field.items() if name != "title"}
    if key == "format":
        field = {"enum": list(SCENARIO_FORMATS)}
    elif key == "start_time":
        field = {"type": ["string", "null"]}  # the format `date-time` would demand seconds and a time zone
    elif key == "phases":
        field = {"type": "string", "pattern": "^[abcABC]{1,3}$", "default": field["default"]}
    elif key == "isolation":
        field = {"enum": field["enum"], "default": field["default"]}
    elif key == "until":
        field = {"anyOf": [field, {"const": "never"}]}
    elif key == "network":
        field = {"anyOf": [field, {"type": "string"}]}
    elif key == "travel":
        field = {"anyOf": [field, {"type": "null"}]}
    elif field.get("type") == "string":
        field = dict(_ID)
    elif field.get("type") in ("array", "object") and not required:
        field["type"] = [field["type"], "null"]
    if key == "depots":
        field["items"] = dict(_ID)
    if key in LIST_ITEMS and "items" in field:
        field["maxItems"] = LIST_ITEMS[key]
    return field

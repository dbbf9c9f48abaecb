"""The JSON Schema of scenario and network files, for editors to complete and check against."""

import warnings
from typing import Any

from ..files.file_types import SCENARIO_FORMATS
from ..files.limits import LIST_ITEMS
from .network import Network
from .scenario import Scenario

_ID = {"type": ["string", "number"], "minLength": 1}
_MEANINGS = {
    "format": "The version of the file format.",
    "name": "The scenario's name; by default the file's.",
    "periods": "The number of periods in the horizon.",
    "period_hours": "The length of one period.",
    "travel_penalty": "The cost of each period that each unit spends on the road.",
    "network": "The feeder, or the path or bundled name of a file that holds it.",
    "base_kv": "The line-to-line voltage that impedances are referred to.",
    "v_min": "The lowest voltage allowed, in per unit.",
    "v_max": "The highest voltage allowed, in per unit.",
    "voltage": "The set voltage, in per unit.",
    "id": "Ids are text: 2 and '2' are the same. A branch's is from-to by default.",
    "weight": "The value of each kW served for one period.",
    "load_profile": "One multiplier of p_kw and q_kvar per period.",
    "s_max_kva": "The rating; unlimited if it is not given.",
    "switch": "Whether a plan may open and close the branch.",
    "normally_open": "Whether its switch is open before the storm.",
    "phases": "The phases that the branch carries, or that the node's load needs.",
    "boost_pu": "The most by which a regulator on the branch raises the voltage at its `to` end.",
    "length_km": "The length of a line, by which generated faults fall.",
    "rated_current": "Whether the AC check takes s_max_kva for a current, as kVA at nominal voltage.",
    "fixed_tap": "Whether the AC check holds the regulator at its whole boost_pu, as a tap that cannot move.",
    "live_end": "The end from which the branch is still charged while it is open, in the AC check.",
    "shunt_kw": "What the shunts of the node or branch draw at 1 pu, in the AC check.",
    "shunt_kvar": "What the shunts draw at 1 pu, in the AC check. That of capacitors and cables is negative.",
    "netted_kvar": "What was taken off q_kvar to stand in for shunts. The AC check adds it again.",
    "without": "For each of the branch's parallel lines, the impedance and rating of the others.",
    "kv": "The node's line-to-line voltage level, if it is not base_kv.",
    "customers": "The number of customers behind the node's load.",
    "start_time": "The clock at the start of period 1, in ISO 8601. A zone may follow, as [Europe/London].",
    "branch": "The id of the branch, or its two ends as from-to.",
    "repair_periods": "The periods of work that the repair takes, for all crews or by crew.",
    "resources": "What the repair uses of a crew's capacity.",
    "capacity": "The resources that the crew carries.",
    "depot": "The depot at which the crew starts.",
    "slots": "How many sources can connect at once.",
    "start": "The site or depot at which the source starts, or the node of a fixed one.",
    "available_from": "The first period in which work at the fault counts, or the unit may work or move.",
    "available_until": "The last period in which the crew's work counts.",
    "outages": "Branches that are open for a known time, and need no crew.",
    "until": "The last period in which the branch must be open, or `never` if it stays open.",
    "fixed": "Whether the source stays at `start`, where it takes no slot.",
    "grid_forming": "Whether the source can energise an island by itself. Only a fixed one may not.",
    "availability": "One multiplier of p_max_kw per period, from 0 to 1, as for sun and wind.",
    "fuel_kwh": "The energy that the generator can give in all; unlimited if it is not given.",
    "kind": "What the generator depends on, if anything. It then needs `availability`, or `weather`.",
    "weather": "The availability of the solar and wind generators that have none of their own.",
    "solar": "One multiplier per period, from 0 to 1, for every generator of the kind solar.",
    "wind": "One multiplier per period, from 0 to 1, for every generator of the kind wind.",
    "isolation": "A fault darkens its section: with `switches` until repaired, with `sections` until closed.",
    "reserve": "The share of its followers' output that a microgrid's grid-forming sources can take over.",
    "controllable": "If false, as for rooftop solar, a plan gives it no set point and does not count on it.",
    "physics": "The power flow that a plan must pass as well; by default what the network records.",
    "source_model": "What the network was imported from.",
    "script": "The OpenDSS master file. A relative path starts from this file's folder.",
    "uncontrollable": "Solar and wind that the network leaves out, and that `assemble` tells the orders of.",
    "encoding": "The code page of the script, if it is not Unicode.",
    "sha256": "A digest of the script and all that it includes, by which a change is noticed.",
    "real": "Whether it is a real event, whose plans finish the job; by default if the network was imported.",
    "strict_limits": "Whether a real event keeps even the limits that its intact feeder breaks.",
    "voltage_tolerance_pu": "How far beyond its limits a voltage may be under AC or in OpenDSS.",
    "stated_limits": "The limits that the intact feeder breaks, as they were before loading widened them.",
    "handover": "The state in period 0, where the scenario carries on from another's plan.",
}


def json_schema(*, network: bool = False) -> dict[str, Any]:
    """The schema of a scenario file, or of a network file. It cannot check references between ids."""
    with warnings.catch_warnings(action="ignore"):  # pydantic warns of a default that it leaves out
        schema = (Network if network else Scenario).model_json_schema(by_alias=True)
    for record in (schema, *schema["$defs"].values()):
        record["description"] = record["description"].split("\n")[0].split(" Get one")[0]
        record["properties"] = {
            key: _as_in_files(key, field, key in record.get("required", ()))
            for key, field in record["properties"].items()
        }
    schema["properties"]["$schema"] = {"type": "string", "description": "In JSON, where this schema is."}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


def _as_in_files(key: str, field: dict[str, Any], required: bool) -> dict[str, Any]:
    """Files may do more than the records show: numbers as ids, a path for the network, a key left empty."""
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
    return field | ({"description": _MEANINGS[key]} if key in _MEANINGS else {})

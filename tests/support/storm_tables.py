"""A storm on a feeder of four nodes, assembled from tables that a test can replace."""

from gridmend.core import parse_network
from gridmend.core.importers import assemble_scenario

_LOADS_KW = {"sub": 0, "mill": 300, "town": 200, "clinic": 100}
_BRANCHES = (("sub", "mill", True), ("mill", "town", True), ("town", "clinic", False))
NETWORK = parse_network(
    {
        "base_kv": 11,
        "v_min": 0.95,
        "v_max": 1.05,
        "substations": [{"node": "sub"}],
        "nodes": [{"id": name, "p_kw": p_kw} for name, p_kw in _LOADS_KW.items()],
        "branches": [{"from": a, "to": b, "r_ohm": 0.6, "x_ohm": 0.4, "switch": s} for a, b, s in _BRANCHES],
    }
)
TABLES = {
    "damage": "branch,hours\nmill-town,3\n",
    "fleet": "id,depot\nC1,Yard\n",
    "places": "id\nYard\n",
    "travel": "from,to,minutes\nYard,mill-town,20\nYard,town-clinic,20\nmill-town,town-clinic,20\n"
    "clinic,town,20\n",
}


def assembled(folder, options=None, network=NETWORK, **tables):
    """Write the tables to the folder, and assemble it from 06:00."""
    for name, text in (TABLES | tables).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return assemble_scenario(network, folder, **{"start_time": "2027-01-02T06:00"} | (options or {}))


def first_hours(crew):
    """The first and last period of its first shift. The last is None if its rests are only the usual ones."""
    if not crew.shifts:
        return crew.available_from, crew.available_until
    first, last = crew.shifts[0]
    return first, None if last - first + 1 == 32 else last

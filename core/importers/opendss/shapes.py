"""Load shapes. They matter only if they are in actual kW, since OpenDSS then sets loads to their peak.

A shape's values may be long, or in a file that is missing, so they are held back until it says `UseActual`.
"""

import re
from collections.abc import Callable

from .syntax import Parameter, named

_PROPERTIES = (  # in OpenDSS's order
    *("npts", "interval", "mult", "hour", "mean", "stddev", "csvfile", "sngfile", "dblfile", "action"),
    *("qmult", "useactual", "pmax", "qmax", "sinterval", "minterval", "pbase", "qbase", "pmult"),
    *("pqcsvfile", "memorymapping", "interpolation", "like"),
)
_IN_ARRAY = re.compile(r"""(file\s*=\s*)("[^"]*"|'[^']*'|[^\s,]+)""", re.IGNORECASE)
Locate = Callable[[str], str]  # from a file's name in the script to its path
HeldShapes = dict[str, list[tuple[Parameter, Locate]]]


def values_due(
    shapes: HeldShapes, target: str, properties: list[Parameter], locate: Locate
) -> list[Parameter]:
    """Add a command on the shape `target` to those that are held, and return what OpenDSS must now get."""
    held = shapes[target]
    for parameter in named(properties, _PROPERTIES):
        writes_file = parameter.name == "action" and parameter.bare[:1].lower() != "n"  # all but Normalize do
        if parameter.name == "like":
            held += shapes[f"loadshape.{parameter.bare.lower()}"]
        elif parameter.name != "memorymapping" and not writes_file:
            held.append((parameter, locate))
    is_actual = any(p.name == "useactual" and p.bare[:1].lower() in ("y", "t") for p, _ in held)
    return [_located(*each) for each in held] if is_actual else []


def _located(parameter: Parameter, locate: Locate) -> Parameter:
    if parameter.name.endswith("file"):
        return Parameter(parameter.name, f'"{locate(parameter.bare)}"')
    if not (found := _IN_ARRAY.search(text := parameter.bare)):
        return parameter
    path = locate(found[2].strip("\"'"))
    return Parameter(parameter.name, f'[{text[: found.end(1)]}"{path}"{text[found.end() :]}]')

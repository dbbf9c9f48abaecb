"""Load shapes. Only one in actual kW matters, since OpenDSS sets its loads to its peak."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator

from .syntax import Parameter, named

_PROPERTIES = (  # in OpenDSS's order
    *("npts", "interval", "mult", "hour", "mean", "stddev", "csvfile", "sngfile", "dblfile", "action"),
    *("qmult", "useactual", "pmax", "qmax", "sinterval", "minterval", "pbase", "qbase", "pmult"),
    *("pqcsvfile", "memorymapping", "interpolation", "like"),
)
_IN_ARRAY = re.compile(r"""(file\s*=\s*)("[^"]*"|'[^']*'|[^\s,]+)""", re.IGNORECASE)
Locate = Callable[[str], str]  # from a file's name in the script to its path


class Shapes:
    """Holds back each shape's values, which may be long or missing, until it proves to be in actual kW."""

    def __init__(self) -> None:
        self._held: dict[str, list[tuple[Parameter, Locate]]] = defaultdict(list)

    def due(self, target: str, properties: list[Parameter], locate: Locate) -> Iterator[Parameter]:
        """What the engine must be given after a command on `target`, which is Class.name."""
        held = self._held[target]
        for parameter in named(properties, _PROPERTIES):
            first = parameter.bare[:1].lower()
            if parameter.name == "like":
                held += self._held[f"loadshape.{parameter.bare.lower()}"]
            elif parameter.name != "memorymapping" and (parameter.name != "action" or first == "n"):
                held.append((parameter, locate))  # every action but Normalize writes a file
        if any(p.name == "useactual" and p.bare[:1].lower() in ("y", "t") for p, _ in held):
            yield from (_located(*each) for each in held)


def _located(parameter: Parameter, locate: Locate) -> Parameter:
    if parameter.name.endswith("file"):
        return Parameter(parameter.name, f'"{locate(parameter.bare)}"')
    if not (found := _IN_ARRAY.search(text := parameter.bare)):
        return parameter
    path = locate(found[2].strip("\"'"))
    return Parameter(parameter.name, f'[{text[: found.end(1)]}"{path}"{text[found.end() :]}]')

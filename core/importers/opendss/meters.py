"""Meters and sensors, which OpenDSS is given only when a script allocates its loads by them."""

from .syntax import Parameter, spelled_out

_MEASURED = {  # in OpenDSS's order; their other properties can write files
    "energymeter": ("element", "terminal", "peakcurrent", "enabled"),
    "sensor": (
        *("element", "terminal", "kvbase", "clear", "kvs", "currents", "kws", "kvars"),
        *("conn", "deltadirection", "%error", "weight", "enabled"),
    ),
}
_BY_POSITION = ("element", "terminal")
METER_CLASSES = tuple(_MEASURED)


class Meters:
    """Holds back the commands on meters and sensors, with only what they measure."""

    def __init__(self) -> None:
        self._commands: list[list[object]] = []

    def hold(self, command: str, target: str, properties: list[Parameter]) -> None:
        """Keep a command on `target`, which is Class.name."""
        names, kept = _MEASURED[target.partition(".")[0]], []
        for position, parameter in enumerate(properties):
            if parameter.name:
                name = spelled_out(parameter.name, names)
            else:
                name = _BY_POSITION[position] if command == "new" and position < len(_BY_POSITION) else None
            kept += [Parameter(name, parameter.value)] if name else []
        self._commands.append([command, f'"{target}"', *kept])

    def release(self) -> list[list[object]]:
        """The commands held since the last call."""
        commands, self._commands = self._commands, []
        return commands

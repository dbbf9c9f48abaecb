"""Open ties that a script draws as closed lines that lead nowhere.

Such a line to bus 300 ends on a dummy bus `300_open`, or on spare nodes of the bus, as in `300.4.5.6`.
"""

from dataclasses import replace

from ..feeder import Feeder
from ..reduction.tracing import links_at
from .elements import PHASES, Element, Terminal

_DUMMY = "_open"


def with_dummy_bus(element: Element, dummies: dict[str, str]) -> Element:
    """The element with a terminal on spare nodes moved to a dummy bus, which is added to `dummies`.

    Only a line that starts on phases makes a dummy bus, since nodes above 3 may also be neutrals.
    """

    def is_spare(terminal: Terminal) -> bool:
        return all(node > max(PHASES) for node in terminal.nodes[: element.phases])

    live = next((terminal for terminal in element.terminals if terminal.nodes[0] in PHASES), None)
    terminals = []
    for terminal in element.terminals:
        dummy = terminal.bus + _DUMMY
        if is_spare(terminal) and (live or dummy in dummies):
            dummies[dummy] = terminal.bus
            terminal = Terminal(dummy, live.nodes if live else PHASES[: element.phases])
        terminals.append(terminal)
    return replace(element, terminals=tuple(terminals))


def real_terminals(element: Element, dummies: dict[str, str], feeder: Feeder) -> list[Terminal]:
    """A tie's terminals, with one on a dummy bus that `join_open_points` removed moved to the real bus."""
    pairs = zip(element.terminals, with_dummy_bus(element, dummies).terminals, strict=True)
    return [own if x.bus in feeder.buses else x._replace(bus=x.bus.removesuffix(_DUMMY)) for own, x in pairs]


def join_open_points(feeder: Feeder) -> None:
    """Make each line that alone ends on a dummy bus an open tie to the real one."""
    around = links_at(feeder.links)
    for name, bus in list(feeder.buses.items()):
        real = name.removesuffix(_DUMMY)
        if real == name or real not in feeder.buses or bus.load_kva or bus.plants or len(around[name]) != 1:
            continue
        tie = around[name][0]
        tie.start, tie.end = (real if end == name else end for end in (tie.start, tie.end))
        tie.switch, tie.is_open, tie.is_out_of_service = True, True, False
        del feeder.buses[name]
        if tie.start == tie.end:
            feeder.links.remove(tie)
            feeder.notes.add(
                "warning",
                "ties are lost whose far end the script does not name. To keep one, add "
                "`Edit Line.NAME bus2=FAR_BUS enabled=no` to the script",
                f"{tie.element} at {real}",
            )
        else:
            text = "lines to a dummy bus or to spare nodes are open ties"
            feeder.notes.add("assumed", text, f"{tie.element} to {real}")

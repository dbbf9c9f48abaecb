"""The order of one period's steps: take down what must go, do the work on dead lines, and build up.

Everything that opens does so before anything closes. What is closed at any step is then part of one period's
forest or of the next's (22), so no step makes a loop.
"""

from collections.abc import Collection, Iterable, Iterator

from ...core.model.handover import Handover
from ..clock import outage_ends
from ..narration import listing
from ..recovery import Recovery
from .balancing import lighten, settle, steer, switch_load, unload
from .board import Board, Microgrid, Step

_SYNCHRONISE = "Both sides are live: synchronise first."


def steps_of(recovery: Recovery, t: int) -> list[Step]:
    """From the state of the period before to that of period `t`."""
    swamping: set[str] = set()
    while True:
        board = Board(recovery, t)
        for name in sorted(swamping):
            board.do("Disconnect generation", name, "It could exceed the load of a microgrid.")
        _TakingDown(board).run()
        _build_up(board)
        if board.swamping <= swamping:
            return board.steps
        swamping |= board.swamping


class _TakingDown:
    """Up to the moment at which everything is open that has to be, and the work on dead lines is done."""

    def __init__(self, board: Board) -> None:
        self._board, blocks, goal = board, board.blocks, board.goal
        self._cleared = board.recovery.field[board.t - 1].uncleared - goal.uncleared
        self._new = self._newly_out()
        self._jumpers = (board.opened ^ goal.opened) - blocks.switches
        # A line is cut or joined only while it is dead, so its section is isolated for as long as that takes.
        self._worked_on = blocks.sections(self._jumpers, board.opened & goal.opened)
        self._opening = (goal.opened & blocks.switches) | blocks.switches_around(self._worked_on)
        substations = board.recovery.substations
        self._off = goal.substations_off.union(n for n in substations if blocks.of[n] in self._worked_on)
        self._reasons = dict(self._why_open())

        halfway = board.opened | self._opening
        on_grid = blocks.reach(
            (blocks.of[n] for n in substations if n not in self._off | board.substations_off), halfway
        )
        faults = (end for line in goal.uncleared.union(self._new) - board.opened for end in blocks.ends[line])
        # What loses the grid, or is joined to a new fault or outage, trips rather than carry on as an island.
        tripped = blocks.reach([*board.grid_roots, *faults], board.opened).keys() - on_grid.keys()
        self._gone = tripped.union(self._worked_on)
        self._tripped = [name for name in board.running if board.block_of(name) in tripped]
        staying = [
            name
            for name, node in board.running.items()
            if goal.running.get(name) == node and board.block_of(name) not in self._gone
        ]
        formed = blocks.reach((board.block_of(n) for n in staying if n not in board.set_points), halfway)
        self._live = on_grid.keys() | formed.keys()
        self._leaving = {n for n in board.running if n not in staying or board.block_of(n) not in self._live}

    def run(self) -> None:
        board, goal = self._board, self._board.goal
        _stop(board, self._tripped)
        self._relieve()
        while (strained := self._first_strain()) and unload(board, *strained):
            pass
        for _ in self._plain_steps(board):
            pass
        for unit in (unit for unit in board.uncontrolled if unit.id not in board.generation_off):
            home = board.blocks.of[unit.start]
            if home in self._worked_on or home in board.blocks.sections(
                goal.uncleared - goal.opened, goal.opened
            ):
                board.do("Disconnect generation", unit.id, "It could feed a section in which people work.")
            elif unit.id in goal.generation_off:
                board.do("Disconnect generation", unit.id, "It could exceed the load of a microgrid.")
        for line in _in_order(board, self._jumpers & goal.opened):
            why = self._new.get(line, "The plan keeps it open.")
            board.do("Cut clear", line, f"{why} It has no switch: lift its jumpers at both ends.")
        for fault in sorted(self._cleared):
            board.do("Confirm repair", fault, "Go no further until its crew reports clear.")
        for line in _in_order(board, self._jumpers - goal.opened):
            board.do("Remake jumpers", line, f"{_caution(board, line)}It has no switch.")
        for fault in _in_order(board, [n for n, t in board.recovery.work_begins.items() if t == board.t]):
            points = [fault]
            if fault not in board.opened:
                section = board.blocks.sections([fault], board.opened)
                points = _in_order(board, board.blocks.switches_around(section))
                points += [
                    f"substation {n}" for n in board.recovery.substations if board.blocks.of[n] in section
                ]
            where = f"It is isolated at {', '.join(points)}. " if points else ""
            board.do("Permit work", fault, f"{where}Its crew may begin once it has tested dead.")

    def _newly_out(self) -> dict[str, str]:
        """The faults and outages that no earlier plan has isolated, with a remark."""
        scenario = self._board.recovery.scenario
        why = {fault.branch: "Damaged." for fault in scenario.damage}
        why |= {o.branch: f"Out {outage_ends(scenario, o)}." for o in scenario.outages if o.until}
        earlier = (scenario.handover or Handover()).isolated
        return {name: text for name, text in why.items() if self._board.t == 1 and name not in earlier}

    def _why_open(self) -> Iterator[tuple[str, str]]:
        """Switches and substations' nodes, with their remarks. The last remark on each counts."""
        board, blocks, goal = self._board, self._board.blocks, self._board.goal
        for switch in self._opening.intersection(board.recovery.periods[board.t].closed):
            yield switch, "Nothing behind it is served yet."
        scenario, closed = board.recovery.scenario, board.recovery.periods[board.t].closed
        dead = [f.id for f in scenario.unisolated_faults if f.id not in goal.opened and f.id not in closed]
        for lines, cut, words in (
            (
                _in_order(board, self._jumpers),
                board.opened & goal.opened,
                "Makes the line dead for field work on",
            ),
            (dead, goal.opened, "Isolates the fault on"),
        ):
            served: dict[str, list[str]] = {}
            for line in lines:
                section = blocks.sections([line], cut)
                substations = (
                    f"substation {n}" for n in board.recovery.substations if blocks.of[n] in section
                )
                for device in (*blocks.switches_around(section), *substations):
                    served.setdefault(device, []).append(line)
            yield from ((device, f"{words} {listing(own)}.") for device, own in served.items())

    def _relieve(self) -> None:
        """Where a microgrid carries on, new sources start before old ones stop, unless they need a slot."""
        board = self._board
        vacated = {
            at for name, at in board.running.items() if name in self._leaving and not board.units[name].fixed
        }
        for grid in board.microgrids():
            for name, node in board.goal.running.items():
                block = board.blocks.of[node]
                is_free = (
                    name not in board.running and node not in vacated and name not in board.goal.set_points
                )
                if is_free and block in grid.blocks and block in self._live:
                    _start(board, name, is_live=True)

    def _first_strain(self) -> tuple[str, complex] | None:
        """A block of the first microgrid that the plain steps would strain, and its load beyond the limit."""
        trial = self._board.copy()
        before = trial.microgrids()
        for _ in self._plain_steps(trial) if before else ():
            after = trial.microgrids()
            for grid in after:
                if grid.excess() > sum(old.excess() for old in before if old.blocks >= grid.blocks) + 1e-9:
                    return trial.block_of(grid.forming[0]), grid.net_kva - grid.high
            before = after
        return None

    def _plain_steps(self, board: Board) -> Iterator[None]:
        """Those that would do if no source had limits. It pauses after each."""
        for name in _weakest_first(board, self._leaving.intersection(board.running)):
            yield board.do("Stop", name)
        for node in sorted(self._off - board.substations_off):
            remark = self._reasons.get(f"substation {node}", "It is joined to a dead section.")
            yield board.do("Switch off substation", node, remark)
        for switch in _in_order(board, board.blocks.switches.intersection(self._new)):
            yield board.do("Isolate", switch, f"{self._new[switch]} Open its switch, and lock it.")
        for switch in sorted(
            _in_order(board, self._opening - board.opened), key=lambda n: n not in self._reasons
        ):
            yield board.do("Open", switch, self._reasons.get(switch, ""))
        for load in board.demand_kva:
            if load in board.goal.disconnected and load not in board.disconnected:
                yield board.do("Disconnect load", load, "Its line is live before it can be served.")


def _in_order(board: Board, links: Collection[str]) -> list[str]:
    return [name for name in board.blocks.links if name in links] if links else []


def _weakest_first(board: Board, sources: Iterable[str]) -> list[str]:
    """Followers stop before their grid goes, and the largest source is the last to carry the load."""
    return sorted(sources, key=lambda name: (name not in board.set_points, board.limits(name)[1].real, name))


def _stop(board: Board, sources: Iterable[str]) -> None:
    for name in _weakest_first(board, sources):
        board.do("Stop", name)


def _start(board: Board, name: str, is_live: bool) -> None:
    if name in board.goal.set_points:
        board.do("Start", name, "It follows the grid.", board.goal.set_points[name])
        return
    island = board.blocks.reach([board.block_of(name)], board.opened)
    remark = "The line is live: synchronise first." if is_live else _brings(board, island)
    board.do("Start", name, remark)


def _brings(board: Board, blocks: Iterable[str]) -> str:
    load_kw = board.load_in(blocks).real
    return f"Brings supply to {board.recovery.amount(load_kw)} kW." if load_kw > 1e-9 else ""


def _caution(board: Board, link: str) -> str:
    is_out = any(out.branch == link and out.until for out in board.recovery.scenario.outages)
    return "Only once its outage has ended. " * is_out


def _close(board: Board, switch: str, live: Collection[str]) -> None:
    dark = [end for end in board.blocks.ends[switch] if end not in live]
    remark = _brings(board, board.blocks.reach(dark, board.opened)) if len(dark) == 1 else ""
    board.do("Close", switch, f"{_caution(board, switch)}{remark if dark else _SYNCHRONISE}".strip())


def _build_up(board: Board) -> None:
    """The grid from its substations outwards, then each microgrid, and last what stays dark."""
    goal, blocks = board.goal, board.blocks
    for node in sorted(board.substations_off - goal.substations_off):
        board.do("Switch on substation", node, _brings(board, blocks.reach([blocks.of[node]], board.opened)))
    on_grid = blocks.reach(board.grid_roots, goal.opened)
    for feed in on_grid.values():
        if feed and feed[1] in board.opened:
            _close(board, feed[1], board.live())
    for name, node in goal.running.items():
        if name not in board.running and blocks.of[node] in on_grid:
            _start(board, name, is_live=True)
    seen = set(on_grid)
    for name in reversed(_weakest_first(board, goal.running.keys() - goal.set_points.keys())):
        if board.block_of(name) not in seen:
            seen.update(island := blocks.reach([board.block_of(name)], goal.opened))
            _build_microgrid(board, next((n for n in board.forming if board.block_of(n) in island), name))
    for switch in _in_order(board, board.opened - goal.opened):
        _close(board, switch, ())
    for load in board.demand_kva:
        if load in board.disconnected and load not in goal.disconnected:
            board.do("Connect load", load)
    for name in sorted(board.generation_off - goal.generation_off):
        board.do("Connect generation", name)


def _build_microgrid(board: Board, first: str) -> None:
    """From the source `first` towards the others, so that they all run before most of the load is on."""
    goal, blocks, root = board.goal, board.blocks, board.block_of(first)
    tree = blocks.reach([root], goal.opened)
    aims = {name: kva for name, kva in goal.set_points.items() if board.block_of(name) in tree}
    towards = {board.block_of(name) for name in goal.running}
    for block, feed in reversed(tree.items()):
        towards.update([feed[0]] if feed and block in towards else [])
    if first not in board.running:
        lighten(board, root, Microgrid(frozenset(), [first], 0j, *board.limits(first)))
        _start(board, first, is_live=False)

    def giving() -> dict[str, complex]:
        """While load is picked up, followers only rise, and none charges."""
        now = {name: board.set_points.get(name, 0j) for name in aims}
        return {
            n: complex(max(kva.real, now[n].real, 0), max(kva.imag, now[n].imag)) for n, kva in aims.items()
        }

    def make_room(for_kva: complex) -> Microgrid:
        grid = board.microgrid_at(root)
        for name in goal.running:
            if name not in board.running and name not in aims and board.block_of(name) in grid.blocks:
                _start(board, name, is_live=True)
        if board.microgrid_at(root).excess(for_kva):
            steer(board, root, giving())
        return board.microgrid_at(root)

    for block, feed in sorted(tree.items(), key=lambda item: item[0] not in towards):
        if feed and feed[1] in board.opened:
            is_dark = block not in board.live()
            grid = make_room(board.load_in(blocks.reach([block], board.opened)) * is_dark)
            if is_dark:
                lighten(board, block, grid)
            _close(board, feed[1], board.live())
    waiting = [load for load in board.disconnected - goal.disconnected if blocks.of[load] in tree]
    for load in sorted(waiting, key=lambda load: (abs(board.demand_kva[load]), load)):
        make_room(board.demand_kva[load])
        switch_load(board, "Connect load", load, giving())
    make_room(0j)
    settle(board, root, aims)

"""The first half of a period's steps: everything that stops or opens, and the work on dead lines."""

from collections.abc import Collection, Iterator

from ...core.model.handover import Handover
from ..clock import outage_ends
from ..narration import listing
from .balancing import unload
from .board import Board
from .building_up import caution, start, weakest_first

SWAMPS = "It could exceed the load of a microgrid."
_EARLY = "Its line is live before it can be served."


class TakingDown:
    """Up to the moment at which everything is open that has to be, and the work on dead lines is done."""

    def __init__(self, board: Board) -> None:
        self._board, blocks, goal = board, board.blocks, board.goal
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
        gone = tripped.union(self._worked_on)
        self._tripped = [name for name in board.running if board.block_of(name) in tripped]
        staying = [
            name
            for name, node in board.running.items()
            if goal.running.get(name) == node and board.block_of(name) not in gone
        ]
        formed = blocks.reach((board.block_of(n) for n in staying if n not in board.set_points), halfway)
        self._live = on_grid.keys() | formed.keys()
        self._leaving = {n for n in board.running if n not in staying or board.block_of(n) not in self._live}

    def run(self) -> None:
        """Unless a new fault comes first, all that takes time is done before any customer is interrupted."""
        board, goal = self._board, self._board.goal
        if not self._new:
            self._prepare()
        for name in weakest_first(board, self._tripped):
            board.do("Stop", name)
        self._relieve()
        while (strained := self._first_strain()) and unload(board, *strained):
            pass
        for _ in self._plain_steps(board):
            pass
        if self._new:
            self._prepare()
        for line in board.in_order(self._jumpers & goal.opened):
            why = self._new.get(line, "The plan keeps it open.")
            board.do("Cut clear", line, f"{why} It has no switch: lift its jumpers at both ends.")
        for line in board.in_order(self._jumpers - goal.opened):
            board.do("Remake jumpers", line, f"{caution(board, line)}It has no switch.")
        for fault in board.in_order([n for n, t in board.recovery.work_begins.items() if t == board.t]):
            points = [fault] if fault in board.opened else self._isolating(fault, board.opened)
            where = f"It is isolated at {', '.join(points)}. " if points else ""
            board.do("Permit work", fault, f"{where}Test it dead, and the crew may begin.")

    def _prepare(self) -> None:
        """The steps that interrupt nobody."""
        board, goal = self._board, self._board.goal
        for fault in sorted(board.recovery.field[board.t - 1].uncleared - goal.uncleared):
            board.do("Confirm repair", fault, "Go no further until its crew reports clear.")
        dead = self._worked_on | board.blocks.sections(goal.uncleared - goal.opened, goal.opened)
        for unit in (unit for unit in board.uncontrolled if unit.id not in board.generation_off):
            if board.blocks.of[unit.start] in dead:
                board.do("Disconnect generation", unit.id, "It could feed a section in which people work.")
            elif unit.id in goal.generation_off:
                board.do("Disconnect generation", unit.id, SWAMPS)
        live = board.live()
        for load in self._unserved(board):
            if board.blocks.of[load] not in live:
                board.do("Disconnect load", load, _EARLY)

    def _unserved(self, board: Board) -> list[str]:
        waiting = board.goal.disconnected - board.disconnected
        return [load for load in board.demand_kva if load in waiting]

    def _isolating(self, line: str, cut: Collection[str]) -> list[str]:
        """The devices that make a line's section dead."""
        board, section = self._board, self._board.blocks.sections([line], cut)
        substations = [f"substation {n}" for n in board.recovery.substations if board.blocks.of[n] in section]
        return [*board.in_order(board.blocks.switches_around(section)), *substations]

    def _newly_out(self) -> dict[str, str]:
        """The faults and outages that no earlier plan has isolated, with a remark."""
        scenario = self._board.recovery.scenario
        why = {fault.branch: "Damaged." for fault in scenario.damage}
        why |= {o.branch: f"Out {outage_ends(scenario, o)}." for o in scenario.outages if o.until}
        earlier = (scenario.handover or Handover()).isolated
        return {name: text for name, text in why.items() if self._board.t == 1 and name not in earlier}

    def _why_open(self) -> Iterator[tuple[str, str]]:
        """Switches and substations' nodes, with their remarks. The last remark on each counts."""
        board, goal = self._board, self._board.goal
        closed = board.recovery.periods[board.t].closed
        for switch in self._opening.intersection(closed):
            yield switch, "Nothing behind it is served yet."
        dead = set(board.recovery.scenario.switchable).difference(closed, goal.opened)
        for lines, cut, words in (
            (self._jumpers, board.opened & goal.opened, "Makes the line dead for field work on"),
            (dead, goal.opened, "Isolates the fault on"),
        ):
            isolated: dict[str, list[str]] = {}
            for line in board.in_order(lines):
                for device in self._isolating(line, cut):
                    isolated.setdefault(device, []).append(line)
            yield from ((device, f"{words} {listing(own)}.") for device, own in isolated.items())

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
                    start(board, name, is_live=True)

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
        for name in weakest_first(board, self._leaving.intersection(board.running)):
            yield board.do("Stop", name)
        for node in sorted(self._off - board.substations_off):
            remark = self._reasons.get(f"substation {node}", "It is joined to a dead section.")
            yield board.do("Switch off substation", node, remark)
        for switch in board.in_order(board.blocks.switches.intersection(self._new)):
            yield board.do("Isolate", switch, f"{self._new[switch]} Open its switch, and lock it.")
        for switch in sorted(
            board.in_order(self._opening - board.opened), key=lambda n: n not in self._reasons
        ):
            yield board.do("Open", switch, self._reasons.get(switch, ""))
        for load in self._unserved(board):
            yield board.do("Disconnect load", load, _EARLY)

"""The first half of a period's steps: everything that stops or opens, and the work on dead lines."""

from collections.abc import Collection, Iterator

from ...core.model.handover import Handover
from ..clock import outage_ends
from ..narration import listing
from .balancing import unload
from .energising import in_stopping_order, outage_warning, start
from .feeder import LiveFeeder

COULD_EXCEED_LOAD = "It could exceed the load of a microgrid."
_EARLY = "Its line is live before it can be served."


class DeEnergising:
    """The steps until everything that must open is open, and the work on dead lines is done or permitted."""

    def __init__(self, feeder: LiveFeeder) -> None:
        self._feeder, blocks, planned = feeder, feeder.blocks, feeder.planned
        self._new = self._new_faults_and_outages()
        # A line without a switch is opened by lifting its jumpers, and closed by making them again.
        self._jumpers = (feeder.opened ^ planned.opened) - blocks.switches
        # A line is cut or joined only while it is dead, so its section is isolated for as long as that takes.
        self._worked_on = blocks.sections(self._jumpers, feeder.opened & planned.opened)
        self._opening = (planned.opened & blocks.switches) | blocks.switches_around(self._worked_on)
        substations = feeder.recovery.substations
        self._off = planned.substations_off.union(n for n in substations if blocks.of[n] in self._worked_on)
        self._reasons = dict(self._why_open())

        # Which sources can keep running at the moment when all is opened and nothing is closed yet.
        halfway = feeder.opened | self._opening
        staying_on = [blocks.of[n] for n in substations if n not in self._off | feeder.substations_off]
        on_grid = blocks.reach(staying_on, halfway)
        uncut = planned.uncleared.union(self._new) - feeder.opened
        faults = (end for line in uncut for end in blocks.ends[line])
        # A source that loses the grid, or is joined to a new fault or outage, trips and forms no island.
        tripped = blocks.reach([*feeder.grid_roots, *faults], feeder.opened).keys() - on_grid.keys()
        gone = tripped.union(self._worked_on)
        self._tripped = [name for name in feeder.running if feeder.block_of(name) in tripped]
        staying = [
            name
            for name, node in feeder.running.items()
            if planned.running.get(name) == node and feeder.block_of(name) not in gone
        ]
        formed = blocks.reach((feeder.block_of(n) for n in staying if n not in feeder.set_points), halfway)
        self._live = on_grid.keys() | formed.keys()
        self._leaving = feeder.running.keys() - {n for n in staying if feeder.block_of(n) in self._live}

    def run(self) -> None:
        """Slow jobs come before any customer is interrupted, unless a new fault must be isolated first."""
        feeder, planned = self._feeder, self._feeder.planned
        if not self._new:
            self._prepare()
        for name in in_stopping_order(feeder, self._tripped):
            feeder.do("Stop", name)
        self._start_replacements()
        while (overloaded := self._first_overload()) and unload(feeder, *overloaded):
            pass
        list(self._stop_and_open(feeder))
        if self._new:
            self._prepare()
        for line in feeder.in_order(self._jumpers & planned.opened):
            why = self._new.get(line, "The plan keeps it open.")
            feeder.do("Cut clear", line, f"{why} It has no switch: lift its jumpers at both ends.")
        for line in feeder.in_order(self._jumpers - planned.opened):
            feeder.do("Remake jumpers", line, f"{outage_warning(feeder, line)}It has no switch.")
        for fault in feeder.in_order([n for n, t in feeder.recovery.work_begins.items() if t == feeder.t]):
            points = [fault] if fault in feeder.opened else self._isolating(fault, feeder.opened)
            where = f"It is isolated at {', '.join(points)}. " if points else ""
            feeder.do("Permit work", fault, f"{where}Test it dead, and the crew may begin.")

    def _prepare(self) -> None:
        """The steps that interrupt nobody."""
        feeder, planned = self._feeder, self._feeder.planned
        for fault in sorted(feeder.recovery.field[feeder.t - 1].uncleared - planned.uncleared):
            feeder.do("Confirm repair", fault, "Go no further until its crew reports clear.")
        dead = self._worked_on | feeder.blocks.sections(planned.uncleared - planned.opened, planned.opened)
        for unit in (unit for unit in feeder.uncontrolled if unit.id not in feeder.generation_off):
            if feeder.blocks.of[unit.start] in dead:
                feeder.do("Disconnect generation", unit.id, "It could feed a section in which people work.")
            elif unit.id in planned.generation_off:
                feeder.do("Disconnect generation", unit.id, COULD_EXCEED_LOAD)
        live = feeder.live()
        for load in self._unserved(feeder):
            if feeder.blocks.of[load] not in live:
                feeder.do("Disconnect load", load, _EARLY)

    def _unserved(self, feeder: LiveFeeder) -> list[str]:
        waiting = feeder.planned.disconnected - feeder.disconnected
        return [load for load in feeder.demand_kva if load in waiting]

    def _isolating(self, line: str, cut: Collection[str]) -> list[str]:
        """The devices that make a line's section dead."""
        feeder, blocks = self._feeder, self._feeder.blocks
        section = blocks.sections([line], cut)
        substations = [f"substation {n}" for n in feeder.recovery.substations if blocks.of[n] in section]
        return [*feeder.in_order(blocks.switches_around(section)), *substations]

    def _new_faults_and_outages(self) -> dict[str, str]:
        """The faults and outages that no earlier plan has isolated, with a remark."""
        scenario = self._feeder.recovery.scenario
        why = {fault.branch: "Damaged." for fault in scenario.damage}
        why |= {o.branch: f"Out {outage_ends(scenario, o)}." for o in scenario.outages if o.until}
        earlier = (scenario.handover or Handover()).isolated
        return {name: text for name, text in why.items() if self._feeder.t == 1 and name not in earlier}

    def _why_open(self) -> Iterator[tuple[str, str]]:
        """A remark on each switch or substation that opens. If one has several, the last counts."""
        feeder, planned = self._feeder, self._feeder.planned
        closed = feeder.recovery.periods[feeder.t].closed
        for switch in self._opening.intersection(closed):
            yield switch, "Nothing behind it is served yet."
        dead = set(feeder.recovery.scenario.switchable).difference(closed, planned.opened)
        for lines, cut, words in (
            (self._jumpers, feeder.opened & planned.opened, "Makes the line dead for field work on"),
            (dead, planned.opened, "Isolates the fault on"),
        ):
            isolated: dict[str, list[str]] = {}
            for line in feeder.in_order(lines):
                for device in self._isolating(line, cut):
                    isolated.setdefault(device, []).append(line)
            yield from ((device, f"{words} {listing(own)}.") for device, own in isolated.items())

    def _start_replacements(self) -> None:
        """In a microgrid that stays live, start new sources before old ones stop, if a slot is free."""
        feeder = self._feeder
        vacated = {feeder.running.get(name) for name in self._leaving if not feeder.units[name].fixed}
        for grid in feeder.microgrids():
            for name, node in feeder.planned.running.items():
                block = feeder.blocks.of[node]
                is_new = name not in feeder.running and name not in feeder.planned.set_points
                if is_new and node not in vacated and block in grid.blocks and block in self._live:
                    start(feeder, name, is_live=True)

    def _first_overload(self) -> tuple[str, complex] | None:
        """A block of the first microgrid that `_stop_and_open` would overload, and by how much."""
        trial = self._feeder.copy()
        before = trial.microgrids()
        for _ in self._stop_and_open(trial) if before else ():
            after = trial.microgrids()
            for grid in after:
                if grid.excess() > sum(old.excess() for old in before if old.blocks >= grid.blocks) + 1e-9:
                    return trial.block_of(grid.forming[0]), grid.net_kva - grid.high
            before = after
        return None

    def _stop_and_open(self, feeder: LiveFeeder) -> Iterator[None]:
        """Stop and open whatever has to be, regardless of the sources' limits. It yields after each step."""
        for name in in_stopping_order(feeder, self._leaving.intersection(feeder.running)):
            yield feeder.do("Stop", name)
        for node in sorted(self._off - feeder.substations_off):
            remark = self._reasons.get(f"substation {node}", "It is joined to a dead section.")
            yield feeder.do("Switch off substation", node, remark)
        for switch in feeder.in_order(feeder.blocks.switches.intersection(self._new)):
            yield feeder.do("Isolate", switch, f"{self._new[switch]} Open its switch, and lock it.")
        still_closed = feeder.in_order(self._opening - feeder.opened)
        for switch in sorted(still_closed, key=lambda name: name not in self._reasons):
            yield feeder.do("Open", switch, self._reasons.get(switch, ""))
        for load in self._unserved(feeder):
            yield feeder.do("Disconnect load", load, _EARLY)

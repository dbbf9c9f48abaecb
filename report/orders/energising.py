"""The second half of a period's steps: everything that closes, starts or is picked up."""

from collections.abc import Collection, Iterable

from .balancing import lighten, settle, steer, switch_load
from .board import Board, Microgrid

_SYNCHRONISE = "Both sides are live: synchronise first."


def weakest_first(board: Board, sources: Iterable[str]) -> list[str]:
    """Followers stop before their grid goes, and the largest source is the last to carry the load."""
    return sorted(sources, key=lambda name: (name not in board.set_points, board.limits(name)[1].real, name))


def start(board: Board, name: str, is_live: bool) -> None:
    """Start a source as the period needs it. `is_live` is said of its line."""
    if name in board.goal.set_points:
        board.do("Start", name, "It follows the grid.", board.goal.set_points[name])
        return
    island = board.blocks.reach([board.block_of(name)], board.opened)
    remark = "The line is live: synchronise first." if is_live else _brings(board, island)
    board.do("Start", name, remark)


def _brings(board: Board, blocks: Iterable[str]) -> str:
    load_kw = board.load_in(blocks).real
    return f"Brings supply to {board.recovery.amount(load_kw)} kW." if load_kw > 1e-9 else ""


def caution(board: Board, link: str) -> str:
    """What to wait for before it is closed."""
    is_out = any(out.branch == link and out.until for out in board.recovery.scenario.outages)
    return "Only once its outage has ended. " * is_out


def _close(board: Board, switch: str, live: Collection[str]) -> None:
    dark = [end for end in board.blocks.ends[switch] if end not in live]
    remark = _brings(board, board.blocks.reach(dark, board.opened)) if len(dark) == 1 else ""
    board.do("Close", switch, f"{caution(board, switch)}{remark if dark else _SYNCHRONISE}".strip())


def build_up(board: Board) -> None:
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
            start(board, name, is_live=True)
    seen = set(on_grid)
    for name in reversed(weakest_first(board, goal.running.keys() - goal.set_points.keys())):
        if board.block_of(name) not in seen:
            seen.update(island := blocks.reach([board.block_of(name)], goal.opened))
            _build_microgrid(board, next((n for n in board.forming if board.block_of(n) in island), name))
    for switch in board.in_order(board.opened - goal.opened):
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
        start(board, first, is_live=False)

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
                start(board, name, is_live=True)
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

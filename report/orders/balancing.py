"""Steps that keep a microgrid's grid-forming sources within their limits, as its load comes and goes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping

from ...core.model.blocks import Tree
from .board import TOLERANCE_KW, Board, Microgrid

_STAGED = "The microgrid's sources cannot carry it yet."
_UNLOADING = "It unloads the microgrid, so that none of its sources is left with too much."
_EXACT_KW = 1e-6


def steer(board: Board, block: str, aims: Mapping[str, complex]) -> None:
    """Move the followers in a block's microgrid towards their aims, as far as its other sources allow."""
    grid = board.microgrid_at(block)
    net = grid.net_kva
    for name, aim in aims.items():
        if board.block_of(name) not in grid.blocks:
            continue
        now = board.set_points.get(name, 0j)
        wish, most, least = aim - now, net - grid.low, net - grid.high
        change = complex(_within(wish.real, least.real, most.real), _within(wish.imag, least.imag, most.imag))
        if abs(change) > _EXACT_KW:
            _set(board, name, aim if change == wish else now + change)
            net -= change


def _within(wish: float, least: float, most: float) -> float:
    """As much of a change as stays between those, or brings it nearer to them."""
    if least - TOLERANCE_KW / 2 <= wish <= most + TOLERANCE_KW / 2:
        return wish
    return min(max(wish, min(least, 0)), max(most, 0))


def _set(board: Board, name: str, kva: complex, with_last: bool = False) -> None:
    if not kva:
        board.do("Stop", name, with_last=with_last)
    elif name in board.running:
        board.do("Set", name, "", kva, with_last)
    else:
        board.do("Start", name, "It follows the grid.", kva, with_last)


def settle(board: Board, block: str, aims: Mapping[str, complex]) -> None:
    """Bring those followers right to their aims: at one moment, if some can only move as others do."""
    steer(board, block, aims)
    steer(board, block, aims)
    blocks = board.microgrid_at(block).blocks
    own = (name for name in aims if board.block_of(name) in blocks)
    for number, name in enumerate([n for n in own if abs(aims[n] - board.set_points.get(n, 0j)) > _EXACT_KW]):
        _set(board, name, aims[name], with_last=number > 0)


def switch_load(board: Board, action: str, load: str, aims: Mapping[str, complex], remark: str = "") -> None:
    """Connect or disconnect one. If that is more than the other sources can take, followers move with it."""
    block, first = board.blocks.of[load], len(board.steps) + 1
    before = board.microgrid_at(block).excess()
    board.do(action, load, remark)
    if board.microgrid_at(block).excess() > before:
        steer(board, block, aims)
        board.steps[first:] = [step._replace(with_last=True) for step in board.steps[first:]]


def _behind(board: Board, tree: Tree, sources: Collection[str]) -> Iterator[tuple[str, complex, bool]]:
    """Each switch of a tree with load behind it: that load, and whether one of the sources is there too."""
    load: dict[str, complex] = defaultdict(complex)
    supplied = set(map(board.block_of, sources))
    for block, feed in reversed(tree.items()):
        load[block] += board.load_kva[block]
        if feed:
            load[feed[0]] += load[block]
            supplied.update([feed[0]] if block in supplied else [])
            if feed[1] in board.blocks.switches and abs(load[block]) > _EXACT_KW:
                yield feed[1], load[block], block in supplied


def _loads_in(board: Board, blocks: Collection[str]) -> dict[str, complex]:
    connected = (load for load, kva in board.demand_kva.items() if kva and load not in board.disconnected)
    return {load: board.demand_kva[load] for load in connected if board.blocks.of[load] in blocks}


def _least_that(is_enough: Callable[[complex], bool], loads: Mapping[str, complex]) -> str:
    """The smallest that is enough, or else the largest."""
    by_size = sorted(loads, key=lambda name: abs(loads[name]))
    return next((name for name in by_size if is_enough(loads[name])), by_size[-1])


def lighten(board: Board, root: str, grid: Microgrid) -> None:
    """Part load from a dark piece of the feeder, by switches if possible, until `grid` can pick it up."""

    def fits(kva: complex) -> bool:
        over = grid.net_kva + kva - grid.high
        return all(
            more <= _EXACT_KW or by <= TOLERANCE_KW
            for more, by in ((kva.real, over.real), (kva.imag, over.imag))
        )

    while not fits(total := board.load_in(tree := board.blocks.reach([root], board.opened))):
        behind = list(_behind(board, tree, board.goal.running))
        switches = {n: kva for n, kva, leads_on in behind if not leads_on} or {n: kva for n, kva, _ in behind}
        action, loads = ("Open", switches) if switches else ("Disconnect load", _loads_in(board, tree))
        board.do(action, _least_that(lambda kva, total=total: fits(total - kva), loads), _STAGED)


def unload(board: Board, block: str, spare: complex) -> bool:
    """Take one more thing off a running microgrid, to `spare` that much if it can. False if none is left."""
    before, grid = len(board.steps), board.microgrid_at(block)
    zeros = {name: 0j for name in board.set_points if board.block_of(name) in grid.blocks}
    steer(board, block, zeros)
    if len(board.steps) > before:
        return True

    def is_enough(kva: complex) -> bool:
        return kva.real >= spare.real and kva.imag >= spare.imag

    behind = _behind(board, board.blocks.reach([block], board.opened), board.running)
    switches = {n: kva for n, kva, supplied in behind if not supplied and grid.excess(-kva) <= grid.excess()}
    if switches:
        board.do("Open", _least_that(is_enough, switches), _UNLOADING)
    elif loads := _loads_in(board, grid.blocks):
        gentle = {name: kva for name, kva in loads.items() if grid.excess(-kva) <= grid.excess()}
        switch_load(board, "Disconnect load", _least_that(is_enough, gentle or loads), zeros, _UNLOADING)
    else:
        settle(board, block, zeros)
    return len(board.steps) > before

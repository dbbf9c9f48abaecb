"""Steps that keep a microgrid's grid-forming sources within their limits, as its load comes and goes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping

from ...core.model.blocks import Tree
from .feeder import TOLERANCE_KW, LiveFeeder, Microgrid

_NOT_YET = "The microgrid's sources cannot carry it yet."
_UNLOADING = "It unloads the microgrid, so that none of its sources is left with too much."
_EXACT_KW = 1e-6


def move_followers(feeder: LiveFeeder, block: str, targets: Mapping[str, complex]) -> None:
    """Move the followers in a block's microgrid towards their targets, as far as its other sources allow."""
    grid = feeder.microgrid_at(block)
    net = grid.net_kva
    for name, target in targets.items():
        if feeder.block_of(name) not in grid.blocks:
            continue
        now = feeder.set_points.get(name, 0j)
        wanted, most, least = target - now, net - grid.low, net - grid.high
        change_kw = _allowed_change(wanted.real, least.real, most.real)
        change = complex(change_kw, _allowed_change(wanted.imag, least.imag, most.imag))
        if abs(change) > _EXACT_KW:
            _set(feeder, name, target if change == wanted else now + change)
            net -= change


def _allowed_change(wanted: float, least: float, most: float) -> float:
    """The wanted change, cut down to those limits. It is never reversed or enlarged in order to meet them."""
    if least - TOLERANCE_KW / 2 <= wanted <= most + TOLERANCE_KW / 2:
        return wanted
    return min(max(wanted, min(least, 0)), max(most, 0))


def _set(feeder: LiveFeeder, name: str, kva: complex, simultaneous: bool = False) -> None:
    if not kva:
        feeder.do("Stop", name, simultaneous=simultaneous)
    elif name in feeder.running:
        feeder.do("Set", name, "", kva, simultaneous)
    else:
        feeder.do("Start", name, "It follows the grid.", kva, simultaneous)


def finish_moving_followers(feeder: LiveFeeder, block: str, targets: Mapping[str, complex]) -> None:
    """Bring the followers to their targets. Any that cannot move one by one move at the same moment."""
    for _ in range(2):  # a later follower's move may make room for an earlier one
        move_followers(feeder, block, targets)
    blocks = feeder.microgrid_at(block).blocks
    left = [name for name in targets if abs(targets[name] - feeder.set_points.get(name, 0j)) > _EXACT_KW]
    for number, name in enumerate([name for name in left if feeder.block_of(name) in blocks]):
        _set(feeder, name, targets[name], simultaneous=number > 0)


def switch_load(
    feeder: LiveFeeder, action: str, load: str, targets: Mapping[str, complex], remark: str = ""
) -> None:
    """Connect or disconnect a load. If the grid-forming sources cannot take that, followers move with it."""
    block, first = feeder.blocks.of[load], len(feeder.steps) + 1
    before = feeder.microgrid_at(block).excess()
    feeder.do(action, load, remark)
    if feeder.microgrid_at(block).excess() > before:
        move_followers(feeder, block, targets)
        feeder.steps[first:] = [step._replace(simultaneous=True) for step in feeder.steps[first:]]


def _behind(feeder: LiveFeeder, tree: Tree, sources: Collection[str]) -> Iterator[tuple[str, complex, bool]]:
    """Each switch that has load behind it, with that load and whether one of the sources is behind it too."""
    load: dict[str, complex] = defaultdict(complex)
    supplied = set(map(feeder.block_of, sources))
    for block, feed in reversed(tree.items()):
        load[block] += feeder.load_kva[block]
        if feed:
            load[feed[0]] += load[block]
            supplied.update([feed[0]] if block in supplied else [])
            if feed[1] in feeder.blocks.switches and abs(load[block]) > _EXACT_KW:
                yield feed[1], load[block], block in supplied


def _loads_in(feeder: LiveFeeder, blocks: Collection[str]) -> dict[str, complex]:
    connected = (load for load, kva in feeder.demand_kva.items() if kva and load not in feeder.disconnected)
    return {load: feeder.demand_kva[load] for load in connected if feeder.blocks.of[load] in blocks}


def _smallest_sufficient(is_enough: Callable[[complex], bool], loads: Mapping[str, complex]) -> str:
    """The name of the smallest load that is enough, or else of the largest."""
    by_size = sorted(loads, key=lambda name: abs(loads[name]))
    return next((name for name in by_size if is_enough(loads[name])), by_size[-1])


def reduce_pick_up(feeder: LiveFeeder, root: str, grid: Microgrid) -> None:
    """Take load off a dark part of the feeder, by switches if possible, until `grid` can pick up the rest."""

    def fits(kva: complex) -> bool:
        over = grid.net_kva + kva - grid.high
        parts = (kva.real, over.real), (kva.imag, over.imag)
        return all(added <= _EXACT_KW or excess <= TOLERANCE_KW for added, excess in parts)

    while not fits(total := feeder.load_in(tree := feeder.blocks.reach([root], feeder.opened))):
        behind = list(_behind(feeder, tree, feeder.planned.running))
        switches = {n: kva for n, kva, leads_on in behind if not leads_on} or {n: kva for n, kva, _ in behind}
        action, loads = ("Open", switches) if switches else ("Disconnect load", _loads_in(feeder, tree))
        feeder.do(action, _smallest_sufficient(lambda kva, total=total: fits(total - kva), loads), _NOT_YET)


def unload(feeder: LiveFeeder, block: str, spare: complex) -> bool:
    """Take one step that unloads a running microgrid, by `spare` if it can. False if no step is left."""
    before, grid = len(feeder.steps), feeder.microgrid_at(block)
    zeros = {name: 0j for name in feeder.set_points if feeder.block_of(name) in grid.blocks}
    move_followers(feeder, block, zeros)
    if len(feeder.steps) > before:
        return True

    def is_enough(kva: complex) -> bool:
        return kva.real >= spare.real and kva.imag >= spare.imag

    behind = _behind(feeder, feeder.blocks.reach([block], feeder.opened), feeder.running)
    switches = {n: kva for n, kva, supplied in behind if not supplied and grid.excess(-kva) <= grid.excess()}
    if switches:
        feeder.do("Open", _smallest_sufficient(is_enough, switches), _UNLOADING)
    elif loads := _loads_in(feeder, grid.blocks):
        gentle = {name: kva for name, kva in loads.items() if grid.excess(-kva) <= grid.excess()}
        load = _smallest_sufficient(is_enough, gentle or loads)
        switch_load(feeder, "Disconnect load", load, zeros, _UNLOADING)
    else:
        finish_moving_followers(feeder, block, zeros)
    return len(feeder.steps) > before

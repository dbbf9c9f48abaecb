"""The second half of a period's steps: everything that closes, starts or is picked up."""

from collections.abc import Collection, Iterable

from .balancing import finish_moving_followers, move_followers, reduce_pick_up, switch_load
from .feeder import LiveFeeder, Microgrid

_SYNCHRONISE = "Both sides are live: synchronise first."


def in_stopping_order(feeder: LiveFeeder, sources: Iterable[str]) -> list[str]:
    """Followers stop before their grid goes, and the largest source is the last to carry the load."""
    return sorted(sources, key=lambda n: (n not in feeder.set_points, feeder.limits(n)[1].real, n))


def start(feeder: LiveFeeder, name: str, is_live: bool) -> None:
    """Start a source as planned. `is_live` says whether the line to which it connects is energised."""
    if name in feeder.planned.set_points:
        feeder.do("Start", name, "It follows the grid.", feeder.planned.set_points[name])
        return
    island = feeder.blocks.reach([feeder.block_of(name)], feeder.opened)
    remark = "The line is live: synchronise first." if is_live else _load_picked_up(feeder, island)
    feeder.do("Start", name, remark)


def _load_picked_up(feeder: LiveFeeder, blocks: Iterable[str]) -> str:
    load_kw = feeder.load_in(blocks).real
    return f"Brings supply to {feeder.recovery.amount(load_kw)} kW." if load_kw > 1e-9 else ""


def outage_warning(feeder: LiveFeeder, link: str) -> str:
    """A remark that a link may be closed only after its outage, or "" if it has none."""
    is_out = any(out.branch == link and out.until for out in feeder.recovery.scenario.outages)
    return "Only once its outage has ended. " * is_out


def _close(feeder: LiveFeeder, switch: str, live: Collection[str]) -> None:
    dark = [end for end in feeder.blocks.ends[switch] if end not in live]
    remark = _load_picked_up(feeder, feeder.blocks.reach(dark, feeder.opened)) if len(dark) == 1 else ""
    feeder.do("Close", switch, f"{outage_warning(feeder, switch)}{remark if dark else _SYNCHRONISE}".strip())


def energise(feeder: LiveFeeder) -> None:
    """Energise the grid from its substations outwards, then each microgrid. Last, close what stays dark."""
    planned, blocks = feeder.planned, feeder.blocks
    for node in sorted(feeder.substations_off - planned.substations_off):
        supplied = blocks.reach([blocks.of[node]], feeder.opened)
        feeder.do("Switch on substation", node, _load_picked_up(feeder, supplied))
    on_grid = blocks.reach(feeder.grid_roots, planned.opened)
    for feed in on_grid.values():
        if feed and feed[1] in feeder.opened:
            _close(feeder, feed[1], feeder.live())
    for name, node in planned.running.items():
        if name not in feeder.running and blocks.of[node] in on_grid:
            start(feeder, name, is_live=True)
    seen = set(on_grid)
    for name in reversed(in_stopping_order(feeder, planned.running.keys() - planned.set_points.keys())):
        if feeder.block_of(name) not in seen:
            seen.update(island := blocks.reach([feeder.block_of(name)], planned.opened))
            _build_microgrid(feeder, next((n for n in feeder.forming if feeder.block_of(n) in island), name))
    for switch in feeder.in_order(feeder.opened - planned.opened):
        _close(feeder, switch, ())
    for load in feeder.demand_kva:
        if load in feeder.disconnected and load not in planned.disconnected:
            feeder.do("Connect load", load)
    for name in sorted(feeder.generation_off - planned.generation_off):
        feeder.do("Connect generation", name)


def _build_microgrid(feeder: LiveFeeder, first: str) -> None:
    """Close from the source `first` towards the others, so that all run before most of the load is on."""
    planned, blocks, root = feeder.planned, feeder.blocks, feeder.block_of(first)
    tree = blocks.reach([root], planned.opened)
    targets = {name: kva for name, kva in planned.set_points.items() if feeder.block_of(name) in tree}
    on_way_to_source = {feeder.block_of(name) for name in planned.running}
    for block, feed in reversed(tree.items()):
        on_way_to_source.update([feed[0]] if feed and block in on_way_to_source else [])
    if first not in feeder.running:
        reduce_pick_up(feeder, root, Microgrid(frozenset(), [first], 0j, *feeder.limits(first)))
        start(feeder, first, is_live=False)

    def rising_targets() -> dict[str, complex]:
        """While load is picked up, no follower lowers its output or charges."""
        pairs = ((name, target, feeder.set_points.get(name, 0j)) for name, target in targets.items())
        return {name: complex(max(to.real, now.real, 0), max(to.imag, now.imag)) for name, to, now in pairs}

    def make_room(for_kva: complex) -> Microgrid:
        """Start the grid-forming sources that have been reached, and raise the followers if need be."""
        grid = feeder.microgrid_at(root)
        for name in planned.running:
            if name not in feeder.running and name not in targets and feeder.block_of(name) in grid.blocks:
                start(feeder, name, is_live=True)
        if feeder.microgrid_at(root).excess(for_kva):
            move_followers(feeder, root, rising_targets())
        return feeder.microgrid_at(root)

    for block, feed in sorted(tree.items(), key=lambda item: item[0] not in on_way_to_source):
        if feed and feed[1] in feeder.opened:
            is_dark = block not in feeder.live()
            grid = make_room(feeder.load_in(blocks.reach([block], feeder.opened)) * is_dark)
            if is_dark:
                reduce_pick_up(feeder, block, grid)
            _close(feeder, feed[1], feeder.live())
    waiting = [load for load in feeder.disconnected - planned.disconnected if blocks.of[load] in tree]
    for load in sorted(waiting, key=lambda load: (abs(feeder.demand_kva[load]), load)):
        make_room(feeder.demand_kva[load])
        switch_load(feeder, "Connect load", load, rising_targets())
    make_room(0j)
    finish_moving_followers(feeder, root, targets)

"""Capacitors, regulators and taps, in the terms of the recovery model. No impedance is changed.

Capacitors are netted against the reactive load near them. A tap that all load passes becomes the substation's
voltage. Any other that raises the voltage stays, as a regulator that can raise it by as much.
"""

import math
from collections import Counter

import numpy as np

from ..feeder import Feeder, Link
from .distflow import feeding_links

_YARD_KM = 0.1  # a line this short lies within the substation


def drop_voltage_support(feeder: Feeder) -> None:
    """Leave the bare feeder: no shunts, and every ratio nominal."""
    supports = [f"bus {name}" for name, bus in feeder.buses.items() if bus.shunt_kva]
    supports += [link.element for link in feeder.links if _off_nominal(link)]
    if supports:
        feeder.notes.add("dropped", "shunts and taps, as asked", *supports)
    _clear(feeder)


def absorb_voltage_support(feeder: Feeder, v_max: float) -> None:
    """Replace shunts by changes to reactive loads, and leave only ratios that raise the voltage."""
    if tapped := [f"{link.element} {link.ratio - 1:+.1%}" for link in feeder.links if _off_nominal(link)]:
        text = "regulators and taps raise the voltage by at most what they do at nominal load"
        feeder.notes.add("approximated", text, *tapped)
    feeds = feeding_links(feeder.substations, [link for link in feeder.links if not link.is_open])
    net_shunts(feeder, feeds)
    given = dict(feeder.substations)
    _fold_lowering_taps(feeder, feeds)
    for name, before in given.items():
        _fold_head(feeder, feeds, name, v_max)
        voltage = feeder.substations[name]
        feeder.substations[name] = round(voltage, 4) if abs(voltage - before) > 1e-4 else before
        if feeder.substations[name] != before:
            change = f"{name} {before:.4f} to {voltage:.4f} pu"
            feeder.notes.add("approximated", "substations take the regulated voltage, up to v_max", change)
    outward = {link.id: link for link in feeds.values()}
    tapped = [outward.get(link.id, link) for link in feeder.links]
    if lowering := [link.element for link in tapped if _off_nominal(link) and link.ratio < 1]:
        feeder.notes.add("dropped", "taps further out that lower the voltage", *lowering)
    boosting = {x.id: (x.start, x.end, x.ratio) for x in tapped if _off_nominal(x) and x.ratio > 1}
    _clear(feeder)
    for link in feeder.links:
        link.start, link.end, link.ratio = boosting.get(link.id, (link.start, link.end, 1.0))


def _off_nominal(link: Link) -> bool:
    return abs(link.ratio - 1) > 2e-3  # less comes from rounded ratings, such as 2.4 kV for 4.16 / sqrt(3)


def _clear(feeder: Feeder) -> None:
    for bus in feeder.buses.values():
        bus.shunt_kva = 0j
    for link in feeder.links:
        link.ratio, link.shunt_kva = 1.0, 0j


def net_shunts(feeder: Feeder, feeds: dict[str, Link]) -> None:
    """A capacitor serves the loads beyond it in proportion, then those of each bus nearer the substation."""
    before_kvar = sum(bus.load_kva.imag for bus in feeder.buses.values())
    spare = {name: max(-bus.shunt_kva.imag, 0) for name, bus in feeder.buses.items()}
    for bus in feeder.buses.values():
        bus.load_kva += 1j * max(bus.shunt_kva.imag, 0)
    wanted = {name: bus.load_kva.imag for name, bus in feeder.buses.items()}
    left, unused_kvar = {}, 0.0
    for name in (*reversed(feeds), *(name for name in feeder.buses if name not in feeds)):
        given = min(spare[name], wanted[name])
        left[name] = 1 - given / wanted[name] if given else 1.0
        if name in feeds:
            spare[feeds[name].start] += spare[name] - given
            wanted[feeds[name].start] += wanted[name] - given
        else:
            unused_kvar += spare[name] - given
    for name, link in feeds.items():
        left[name] *= left[link.start]
    for name, bus in feeder.buses.items():
        bus.load_kva = complex(bus.load_kva.real, bus.load_kva.imag * left[name])
    after_kvar = sum(bus.load_kva.imag for bus in feeder.buses.values())
    if abs(after_kvar - before_kvar) > 0.05:
        text = f"shunts are netted against nearby reactive load: {before_kvar:,.1f} to {after_kvar:,.1f} kvar"
        feeder.notes.add("approximated", text)
    if unused_kvar > 1e-6:
        feeder.notes.add("dropped", f"{unused_kvar:,.1f} capacitive kvar beyond the reactive load")


def _fold_lowering_taps(feeder: Feeder, feeds: dict[str, Link]) -> None:
    """Where every load lies behind a tap, the substation takes the lowest, and the rest make up for it."""
    least = {name: math.nan for name, bus in feeder.buses.items() if bus.load_kva}  # NaN: a load has no tap
    for name, link in reversed(feeds.items()):
        if name in least:
            ratio = link.ratio if math.isnan(least[name]) and _off_nominal(link) else link.ratio * least[name]
            least[link.start] = float(np.minimum(ratio, least.get(link.start, math.inf)))
    moved = {name: least[name] for name in feeder.substations if least.get(name, 1.0) < 1}
    for name, ratio in moved.items():
        feeder.substations[name] *= ratio
    for name, link in feeds.items():
        if link.start in moved and name in least:
            if not math.isnan(least[name]):
                moved[name] = least[name]
            link.ratio *= moved.get(name, 1.0) / moved[link.start]


def _fold_head(feeder: Feeder, feeds: dict[str, Link], substation: str, v_max: float) -> None:
    """Move the ratios that all its load passes into a substation's voltage, as far as v_max allows."""
    children = Counter(link.start for link in feeds.values())
    onward = {link.start: link for link in feeds.values() if children[link.start] == 1}
    bus = substation
    while bus in onward and (bus == substation or not feeder.buses[bus].load_kva.real):
        link, bus = onward[bus], onward[bus].end
        if (link.length_km or 0) > _YARD_KM:  # or the voltage along that line would be wrong
            break
        moved = min(link.ratio, max(v_max / feeder.substations[substation], 1.0))
        feeder.substations[substation] *= moved
        link.ratio /= moved

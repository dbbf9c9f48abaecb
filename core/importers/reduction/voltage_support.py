"""Capacitors, regulators and taps, in the terms of the recovery model. No impedance is changed.

Capacitors are netted against the reactive load near them. A tap that all load passes becomes the substation's
voltage. Any other that raises the voltage stays, as a regulator that can raise it by as much.
"""

import math

import numpy as np

from ..feeder import Feeder, Link
from .tracing import feeding_links, links_at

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
    feeds = feeding_links(feeder.substations, feeder.closed_links)
    net_shunts(feeder, feeds)
    given = dict(feeder.substations)
    _fold_lowering_taps(feeder, feeds)
    for name, before in given.items():
        _fold_substation_taps(feeder, feeds, name, v_max)
        voltage = feeder.substations[name]
        feeder.substations[name] = round(voltage, 4) if abs(voltage - before) > 1e-4 else before
        if feeder.substations[name] != before:
            change = f"{name} {before:.4f} to {voltage:.4f} pu"
            feeder.notes.add("approximated", "substations take the regulated voltage, up to v_max", change)
    # A tie has no normal direction, so it is described in the one in which its ratio raises the voltage.
    outward = {x.id: x.leaving(x.start if x.ratio > 1 else x.end) for x in feeder.links if x.is_open}
    outward |= {link.id: link for link in feeds.values()}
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
    """Subtract capacitors from reactive loads, and add reactors to them.

    A capacitor first supplies the loads beyond it, in proportion. What is left goes to the loads beyond the
    next bus towards the substation, and so on.
    """
    before_kvar = sum(bus.load_kva.imag for bus in feeder.buses.values())
    spare = {name: max(-bus.shunt_kva.imag, 0) for name, bus in feeder.buses.items()}
    for bus in feeder.buses.values():
        bus.load_kva += 1j * max(bus.shunt_kva.imag, 0)
    wanted = {name: bus.load_kva.imag for name, bus in feeder.buses.items()}
    left, unused_kvar = {}, 0.0  # `left` is the share of each bus's kvar that no capacitor supplies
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
    """Represent taps that lower the voltage, which the model's regulators cannot do.

    If every load lies behind some tap, the substation's voltage is multiplied by the lowest product of ratios
    on the way to a load or a tie. The other paths, ties included, get a raising ratio that makes up for that.
    """
    ties = [link for link in feeder.links if link.is_open]
    # The lowest product of the ratios beyond each bus. NaN means that some load there has no tap before it.
    least = {end: 1.0 for tie in ties for end in (tie.start, tie.end)}
    least |= {name: math.nan for name, bus in feeder.buses.items() if bus.load_kva}
    for name, link in reversed(feeds.items()):
        if name in least:
            ratio = link.ratio if math.isnan(least[name]) and _off_nominal(link) else link.ratio * least[name]
            least[link.start] = float(np.minimum(ratio, least.get(link.start, math.inf)))
    # Each bus's voltage in the model, divided by its real voltage.
    scale = {name: least[name] for name in feeder.substations if least.get(name, 1.0) < 1}
    for name, ratio in scale.items():
        feeder.substations[name] *= ratio
    for name, link in feeds.items():
        if link.start in scale and name in least:
            if not math.isnan(least[name]):
                scale[name] = least[name]
            link.ratio *= scale.get(name, 1.0) / scale[link.start]
    for tie in ties:
        tie.ratio *= scale.get(tie.end, 1.0) / scale.get(tie.start, 1.0)


def _fold_substation_taps(feeder: Feeder, feeds: dict[str, Link], substation: str, v_max: float) -> None:
    """Move the taps at the head of the feeder into the substation's voltage, as far as v_max allows.

    The head ends at the first load, long line or junction. An open tie counts as a junction, because a load
    that is fed over it does not pass the taps further on.
    """
    around, bus = links_at(feeder.links), substation
    while bus == substation or not feeder.buses[bus].load_kva.real:
        onward = [link for link in around[bus] if bus not in feeds or link.id != feeds[bus].id]
        if len(onward) != 1 or onward[0].is_open or (onward[0].length_km or 0) > _YARD_KM:
            return
        bus = onward[0].other_end(bus)
        moved = min(feeds[bus].ratio, max(v_max / feeder.substations[substation], 1.0))
        feeder.substations[substation] *= moved
        feeds[bus].ratio /= moved

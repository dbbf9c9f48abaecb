"""The shunts and fixed taps of a balanced model, kept so that the AC check has them as they are.

The recovery model has neither. There a capacitor is netted against reactive load, and a tap is a regulator.
"""

from ..feeder import Feeder, Link
from .tracing import feeding_links
from .voltage_support import net_shunts

_NOMINAL = 1e-6  # a ratio this near to 1 is rounding


def keep_fixed_support(feeder: Feeder, v_min: float, v_max: float) -> None:
    """Record each bus's shunts, net them against the loads, and point every tap the way that it raises."""
    own_kvar = {}
    for name, bus in feeder.buses.items():
        own_kvar[name] = bus.load_kva.imag + bus.leading_kvar
        bus.kept_shunt_kva = bus.shunt_kva - 1j * bus.leading_kvar
    for link in feeder.links:
        charged = [link.live_bus] * 2 if link.is_open else [link.start, link.end]
        for name in (name for name in charged if name in feeder.buses):
            feeder.buses[name].shunt_kva += link.shunt_kva / 2
    for bus in feeder.buses.values():
        if not bus.load_kva:  # here a reactor stays out of the linear model, where it would be a load to shed
            bus.shunt_kva = 1j * min(bus.shunt_kva.imag, 0)
    net_shunts(feeder, feeding_links(feeder.substations, feeder.closed_links))
    for name, bus in feeder.buses.items():
        bus.netted_kvar = own_kvar[name] - bus.load_kva.imag
    for substation in feeder.substations:
        _fold_taps(feeder, substation, v_min, v_max)
    for number, link in enumerate(feeder.links):
        if abs(link.ratio - 1) < _NOMINAL:
            link.ratio = 1.0
        else:
            text = "fixed taps raise the voltage by up to their ratio in the model, and by all of it under AC"
            feeder.notes.add("approximated", text, f"{link.element} {link.ratio - 1:+.1%}")
            feeder.links[number] = link.leaving(link.start if link.ratio > 1 else link.end)
            feeder.links[number].is_fixed_tap = True


def _fold_taps(feeder: Feeder, substation: str, v_min: float, v_max: float) -> None:
    """If every link that leaves a substation's bus bars has a tap, ties too, move that into its voltage."""
    joints = [link for link in feeder.closed_links if not link.z_pu and link.ratio == 1]
    bars, voltage = {substation, *feeding_links([substation], joints)}, feeder.substations[substation]
    ways_out: dict[int, Link] = {
        number: link.leaving(link.start if link.start in bars else link.end)
        for number, link in enumerate(feeder.links)
        if (link.start in bars) != (link.end in bars)
    }
    ratios = [link.ratio for link in ways_out.values()] or [1.0]
    # The limits get widened to admit a substation, so it goes below v_min only if all that it feeds does.
    moved = min(max(min(ratios), min(v_min / voltage, 1.0)), max(ratios), max(v_max / voltage, 1.0))
    if any(abs(ratio - 1) < _NOMINAL for ratio in (moved, *ratios)):
        return
    feeder.substations[substation] = round(voltage * moved, 6)
    change = f"{substation} {voltage:.4f} to {voltage * moved:.4f} pu"
    feeder.notes.add("approximated", "substations take the regulated voltage, up to v_max", change)
    for number, link in ways_out.items():
        link.ratio /= moved
        feeder.links[number] = link.leaving(feeder.links[number].start)
    for name in bars:
        feeder.buses[name].kept_shunt_kva /= moved**2
    for link in joints:
        if link.start in bars and link.rating_kva and link.is_current:
            link.rating_kva /= moved

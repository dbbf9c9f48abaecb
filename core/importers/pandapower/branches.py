"""The lines, transformers, impedances and switches of a pandapower net."""

import cmath
import math

from ..feeder import BASE_KVA, Bus, Link
from .rows import NetElement, NetTables

_NO_LIMIT_KA = 1000  # converted cases write 99999
_LOWEST_PU, _HIGHEST_PU = 0.9, 1.1
_ALPHA_PER_K, _REFERENCE_CELSIUS = 0.004, 20  # pandapower's, for the resistance of a warm conductor


def _current_kva(kv: float, ka: float) -> float | None:
    return math.sqrt(3) * kv * ka * 1000 if 0 != ka < _NO_LIMIT_KA else None


def _limit_current(link: Link, kva: float) -> None:
    """Add a limit on current, given as kVA at nominal voltage.

    A link has only one rating. If that limits power, the new one keeps both limits from 0.9 to 1.1 pu.
    """
    if link.is_current or not link.rating_kva:
        link.rating_kva = min(link.rating_kva or math.inf, kva)
    elif kva * _LOWEST_PU < link.rating_kva:
        link.rating_kva, link.is_current = min(link.rating_kva / _HIGHEST_PU, kva), True


class Branches:
    """Adds these elements to the feeder. Ratings are currents, as pandapower's `loading_percent` has them."""

    def __init__(self, tables: NetTables) -> None:
        self._tables, self._feeder, self._options = tables, tables.feeder, tables.options
        self._switches: dict[tuple[str, str], list[NetElement]] = {}  # by the kind and index of their element
        self._rates_current = self._options["trafo_loading"] == "current"  # of transformers; otherwise kVA

    def read(self) -> None:
        """Switches come first, since the other elements look theirs up."""
        for table, add in (
            ("switch", self._switch),
            ("line", self._line),
            ("impedance", self._impedance),
            ("trafo", self._transformer),
            ("trafo3w", self._three_windings),
        ):
            for row in self._tables.rows(table):
                add(row)

    def _switch(self, row: NetElement) -> None:
        if (kind := str(row.values.get("et"))) != "b":
            self._switches.setdefault((kind, f"{row.number('element'):.15g}"), []).append(row)
            return
        angle = math.atan2(1, float(self._options["switch_rx_ratio"]))
        z_pu = cmath.rect(row.number("z_ohm", 0) / row.kv() ** 2, angle)
        link = Link(row.name, row.bus(), row.bus("element"), z_pu, switch=True, is_current=True)
        link.is_open = not row.number("closed")
        link.rating_kva = _current_kva(row.kv(), row.number("in_ka", 0))
        self._feeder.add_link(link)

    def _add(self, row: NetElement, link: Link, kind: str, shunt_kva: complex = 0j) -> None:
        """`shunt_kva` is what the element draws without load, which it does from any end that is closed."""
        switches = [s for s in self._switches.get((kind, row.index), ()) if s.bus() in (link.start, link.end)]
        opened = {switch.bus() for switch in switches if not switch.number("closed")}
        link.switch, link.is_open = bool(switches), not row.in_service or bool(opened)
        link.is_transformer = kind.startswith("t")
        link.is_out_of_service = not row.in_service and not switches
        link.is_current = not link.is_transformer or self._rates_current
        for switch in switches:
            if kva := _current_kva(switch.kv(), switch.number("in_ka", 0)):
                kva /= link.ratio if switch.bus() == link.start else 1
                _limit_current(link, kva)
        link.shunt_kva = shunt_kva
        if row.in_service and len(opened) == 1:
            link.live_bus = link.end if link.start in opened else link.start
        self._feeder.add_link(link)
        ends = [end for end in (link.start, link.end) if self._feeder.buses[end].in_service]
        if kind == "l" and row.in_service and len(ends) == 1 and ends[0] not in opened:
            # A line to a bus that is out of service will be dropped, but its other end still charges it.
            self._feeder.add_shunt(row.name, ends[0], shunt_kva)

    def _line(self, row: NetElement) -> None:
        kv, length_km, parallel = row.kv("from_bus"), row.number("length_km"), row.positive("parallel", 1)
        r_ohm_per_km = row.number("r_ohm_per_km") * self._warming(row)
        z_ohm = complex(r_ohm_per_km, row.number("x_ohm_per_km")) * length_km / parallel
        link = Link(row.name, row.bus("from_bus"), row.bus("to_bus"), z_ohm / kv**2, length_km=length_km)
        if kva := _current_kva(kv, row.number("max_i_ka", 0)):
            link.rating_kva = kva * row.usable_share * parallel
        susceptance_us = 2 * math.pi * self._tables.net["f_hz"] * row.number("c_nf_per_km", 0) / 1000
        microsiemens = complex(row.number("g_us_per_km", 0), -susceptance_us) * length_km * parallel
        self._add(row, link, "l", microsiemens * kv**2 / 1000)

    def _warming(self, row: NetElement) -> float:
        """The factor on a line's resistance, where the net's options ask for its temperature."""
        if self._options["tdpf"] and row.number("tdpf", 0):
            raise self._feeder.refuse(
                f"{row.name} warms with its load (tdpf), which the model cannot hold. Give "
                "its highest temperature_degree_celsius, with the option consider_line_temperature instead."
            )
        if not self._options["consider_line_temperature"]:
            return 1.0
        alpha = row.number("alpha", 0) if "alpha" in row.values else _ALPHA_PER_K
        return 1 + alpha * (row.number("temperature_degree_celsius") - _REFERENCE_CELSIUS)

    def _impedance(self, row: NetElement) -> None:
        mva, forward = row.positive("sn_mva"), complex(row.number("rft_pu"), row.number("xft_pu"))
        backward = complex(row.number("rtf_pu", forward.real), row.number("xtf_pu", forward.imag))
        if not cmath.isclose(forward, backward, rel_tol=1e-6):
            raise self._feeder.refuse(
                f"{row.name} differs by direction, which the model cannot hold. Give rtf_pu and xtf_pu the "
                "values of rft_pu and xft_pu."
            )
        link = Link(row.name, row.bus("from_bus"), row.bus("to_bus"), forward / mva)
        self._add(row, link, "")
        for end, side in ((link.start, "f"), (link.end, "t")) if row.in_service else ():
            shunt_pu = complex(row.number(f"g{side}_pu", 0), -row.number(f"b{side}_pu", 0))
            self._feeder.add_shunt(row.name, end, shunt_pu * mva * 1000)

    def _at_tap(self, row: NetElement) -> NetElement:
        """The row that has a transformer's short-circuit voltages at its present tap."""
        if row.number("tap_dependent_impedance", 0) and not row.number("tap_dependency_table", 0):
            raise self._feeder.refuse(
                f"{row.name} has its impedance in a spline, which is not read. Give it that of its present "
                "tap, and set tap_dependent_impedance to False."
            )
        if row.number("tap_dependency_table", 0):
            return self._tables.at_step(row, "trafo_characteristic_table", "tap_pos")
        return row

    def _tap(self, row: NetElement, side: str) -> float:
        """The factor by which the tap changers raise a winding's voltage."""
        factor = 1.0
        for tap in (tap for tap in ("tap", "tap2") if str(row.values.get(f"{tap}_side")) == side):
            if tap == "tap" and (entry := self._at_tap(row)) is not row:
                factor *= entry.positive("voltage_ratio")
            elif str(row.values.get(f"{tap}_changer_type")) in ("Ratio", "Symmetrical"):
                neutral = row.number(f"{tap}_neutral", 0)
                change = (row.number(f"{tap}_pos", neutral) - neutral) * row.number(f"{tap}_step_percent", 0)
                factor *= abs(1 + cmath.rect(change / 100, math.radians(row.number(f"{tap}_step_degree", 0))))
        return factor

    def _short_circuit_pu(self, row: NetElement, suffix: str, kva: float) -> complex:
        entry = self._at_tap(row)
        total, real = entry.positive(f"vk{suffix}_percent"), entry.number(f"vkr{suffix}_percent")
        if real > total:
            raise self._feeder.refuse(f"{row.name} has a vkr above its vk, {total:g}%. Correct one.")
        return complex(real, math.sqrt(total**2 - real**2)) / 100 * BASE_KVA / kva

    def _transformer(self, row: NetElement) -> None:
        parallel, kva = row.positive("parallel", 1), row.positive("sn_mva") * 1000
        low, high = (_rated_pu(row, side) * self._tap(row, side) for side in ("lv", "hv"))
        z_pu = self._short_circuit_pu(row, "", kva * parallel) * low**2
        link = Link(row.name, row.bus("hv_bus"), row.bus("lv_bus"), z_pu, low / high)
        link.rating_kva, link.shift_degree = kva * parallel * row.usable_share, row.number("shift_degree", 0)
        if self._rates_current:  # the winding that reaches its rated current first
            link.rating_kva /= max(_rated_pu(row, "lv"), _rated_pu(row, "hv") * link.ratio)
        self._add(row, link, "t", _no_load_kva(row, kva) * parallel / low**2)

    def _three_windings(self, row: NetElement) -> None:
        kva = {side: row.positive(f"sn_{side}_mva") * 1000 for side in ("hv", "mv", "lv")}
        between = {  # by the winding that takes no part
            third: self._short_circuit_pu(row, f"_{one}", min(kva[one], kva[other]))
            for one, other, third in (("hv", "mv", "lv"), ("mv", "lv", "hv"), ("lv", "hv", "mv"))
        }
        star = f"trafo3w.{row.index}.star"
        self._feeder.buses[star] = Bus(row.kv("hv_bus"))
        self._feeder.notes.add("approximated", "three-winding transformers become a star", row.name)
        for side in kva:
            rated, tap = _rated_pu(row, side), self._tap(row, side)
            z_pu = (sum(between.values()) / 2 - between[side]) * rated**2
            z_pu = complex(max(z_pu.real, 0), z_pu.imag)
            z_pu *= 1 if row.number("tap_at_star_point", 0) else tap**2
            rating_kva = kva[side] * row.usable_share / (rated if self._rates_current else 1)
            link = Link(row.name, star, row.bus(f"{side}_bus"), z_pu, rated * tap, rating_kva)
            self._add(row, link, "t3", _no_load_kva(row, kva[side]) / link.ratio**2 if side == "hv" else 0j)


def _rated_pu(row: NetElement, side: str) -> float:
    """The rated voltage of a winding, in per unit of its bus."""
    return row.positive(f"vn_{side}_kv") / row.kv(f"{side}_bus")


def _no_load_kva(row: NetElement, rating_kva: float) -> complex:
    loss_kw, magnetising_kva = row.number("pfe_kw", 0), row.number("i0_percent", 0) / 100 * rating_kva
    return complex(loss_kw, math.sqrt(max(magnetising_kva**2 - loss_kw**2, 0)))

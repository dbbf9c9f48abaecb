"""Small random pandapower nets, with the elements and options that the import reads."""

import copy
import functools
import random

import pandapower as pp
import pandas as pd


@functools.cache
def _empty():
    return pp.create_empty_network(add_stdtypes=False)


def empty_net(buses=0, kv=20.0):
    net = copy.deepcopy(_empty())
    if buses:
        pp.create_buses(net, buses, kv)
    return net


def random_net(seed):
    return _Builder(seed).build()


class _Builder:
    def __init__(self, seed):
        self.rng, self.net, self.primary = random.Random(seed), empty_net(), []
        self.tap_table, self.shunt_table = [], []

    def chance(self, share):
        return self.rng.random() < share

    def sometimes(self, share, **columns):
        return columns if self.chance(share) else {}

    def build(self):
        net, rng = self.net, self.rng
        net.f_hz, net.sn_mva = rng.choice((50, 60)), rng.choice((1, 10, 100))
        for _ in range(rng.choice((1, 1, 2))):
            self.substation()
        for _ in range(rng.randint(3, 7)):
            self.extend(rng.choice(self.primary))
        for _ in range(rng.randint(0, 2)):
            ends = rng.sample(self.primary, 2)
            tie = self.line(*ends, in_service=self.chance(0.85))
            pp.create_switch(net, rng.choice(ends), tie, "l", closed=self.chance(0.25))
        for bus in net.bus.index.difference(net.ext_grid.bus):
            self.equip(bus)
        net.bus["min_vm_pu"], net.bus["max_vm_pu"] = rng.choice(((0.9, 1.1), (0.95, 1.05), (0.93, 1.06)))
        net.bus.loc[net.ext_grid.bus[net.ext_grid.in_service], ["min_vm_pu", "max_vm_pu"]] = 0.99, 1.03
        if self.chance(0.1):
            net.bus.loc[self.primary[-1], "in_service"] = False
        net.line["temperature_degree_celsius"] = rng.uniform(20, 90)
        options = self.sometimes(0.3, consider_line_temperature=True) | self.sometimes(
            0.2, trafo_loading="power"
        )
        pp.set_user_pf_options(net, **options, **self.sometimes(0.2, switch_rx_ratio=0.5))
        for name, rows in (("trafo", self.tap_table), ("shunt", self.shunt_table)):
            if rows:
                net[f"{name}_characteristic_table"] = pd.DataFrame(rows)
        return net

    def substation(self):
        net, bus = self.net, pp.create_bus(self.net, 20)
        source = bus
        if self.chance(0.6):
            source = pp.create_bus(net, 110)
            if self.chance(0.2):
                self.three_windings(source, bus)
            else:
                self.transformer(source, bus, self.rng.uniform(6, 25), twins=self.chance(0.25))
        pp.create_ext_grid(
            net, source, self.rng.uniform(1, 1.02), in_service=not self.primary or self.chance(0.8)
        )
        self.primary.append(bus)

    def extend(self, start):
        net, rng = self.net, self.rng
        kind = rng.choices(
            ("line", "twins", "coupler", "impedance", "booster", "service"), (9, 2, 2, 1, 1, 2)
        )[0]
        end = pp.create_bus(net, 0.4 if kind == "service" else 20)
        ends = rng.sample((start, end), 2)
        if kind == "service":
            self.transformer(start, end, rng.uniform(0.25, 0.8))
            return
        self.primary.append(end)
        if kind == "coupler":
            more = self.sometimes(0.3, z_ohm=0.2) | self.sometimes(0.5, in_ka=rng.uniform(0.05, 0.6))
            pp.create_switch(net, *ends, "b", closed=self.chance(0.9), **more)
        elif kind == "impedance":
            more = self.sometimes(0.3, bf_pu=0.01, gt_pu=0.001) | self.sometimes(0.1, rtf_pu=0.03)
            pp.create_impedance(net, *ends, rft_pu=0.01, xft_pu=0.03, sn_mva=10, **more)
        elif kind == "booster":
            self.transformer(*ends, rng.uniform(4, 12))
        else:
            for _ in range(1 + (kind == "twins")):
                line = self.line(*ends, in_service=self.chance(0.96))
                if self.chance(0.6):
                    rating = self.sometimes(0.2, in_ka=rng.uniform(0.05, 0.3))
                    pp.create_switch(net, rng.choice(ends), line, "l", closed=self.chance(0.95), **rating)

    def line(self, start, end, in_service):
        rng = self.rng
        km = rng.choice((0.05, 0.15, rng.uniform(0.5, 4), rng.uniform(2, 10)))
        per_km = rng.uniform(0.1, 0.6), rng.uniform(0.1, 0.4), rng.choice((0, 10, 280))
        more = (
            self.sometimes(0.2, df=0.8)
            | self.sometimes(0.15, parallel=2)
            | self.sometimes(0.1, g_us_per_km=2)
        )
        more |= self.sometimes(0.25, max_loading_percent=rng.uniform(50, 120)) | self.sometimes(
            0.5, alpha=0.0039
        )
        ka = rng.uniform(0.08, 0.4)
        return pp.create_line_from_parameters(
            self.net, start, end, km, *per_km, ka, in_service=in_service, **more
        )

    def tap(self, *sides):
        rng = self.rng
        kind = rng.choice(("Ratio", "Ratio", "Ratio", "Symmetrical", "Ideal", None))
        tap = {"tap_side": rng.choice(sides), "tap_neutral": 0, "tap_pos": rng.randint(-3, 3)}
        tap |= {"tap_step_percent": 1.25, "tap_changer_type": kind}
        return tap | {"tap_step_degree": 30 if kind == "Symmetrical" else 0}

    def transformer(self, high, low, mva, twins=False):
        net, rng, more = self.net, self.rng, self.tap("hv", "lv")
        kv = net.bus.vn_kv[high], net.bus.vn_kv[low] * rng.choice((1, 1, 1.025))
        more |= self.sometimes(0.2, df=0.9) | self.sometimes(0.1, parallel=2)
        more |= self.sometimes(0.25, max_loading_percent=rng.uniform(50, 120))
        if self.chance(0.15):
            more |= {"tap_dependency_table": True, "id_characteristic_table": len(net.trafo)}
            self.tap_table += [
                {"id_characteristic": len(net.trafo), "step": step, "voltage_ratio": 1 + 0.009 * step}
                | {"angle_deg": 0, "vk_percent": 7 + step / 5, "vkr_percent": 0.6}
                | {f"{key}_{side}_percent": 1.0 for key in ("vk", "vkr") for side in ("hv", "mv", "lv")}
                for step in range(-3, 4)
            ]
        elif self.chance(0.15):
            more |= {"tap2_side": "lv", "tap2_neutral": 0, "tap2_pos": 1, "tap2_step_percent": 1}
            more |= {"tap2_changer_type": "Ratio"}
        for size in (mva, mva * 0.6)[: 1 + twins]:
            number = pp.create_transformer_from_parameters(
                net, high, low, size, *kv, 0.7, rng.uniform(4, 12), size, 0.3, **more
            )
            if self.chance(0.4):
                rating = self.sometimes(0.3, in_ka=size / kv[0] * rng.uniform(0.2, 0.8))
                pp.create_switch(net, high, number, "t", **rating)

    def three_windings(self, high, middle):
        buses, rng = (high, middle, pp.create_bus(self.net, 10)), self.rng
        more = self.tap("hv", "mv", "lv")
        more["tap_at_star_point"] = self.chance(0.3) and more["tap_changer_type"] != "Ideal"
        more |= self.sometimes(0.3, max_loading_percent=70)
        vk = rng.uniform(8, 11), rng.uniform(5, 7), rng.uniform(6, 8)
        pp.create_transformer3w_from_parameters(
            self.net, *buses, 110, 20.5, 10, 16, 12, 6, *vk, 0.4, 0.3, 0.3, 12, 0.2, **more
        )

    def equip(self, bus):
        net, rng = self.net, self.rng
        mw = rng.uniform(0.1, 0.5) if net.bus.vn_kv[bus] < 1 else rng.uniform(0.2, 2.2)
        mvar = mw * rng.uniform(-0.2, 0.6)
        common = {"scaling": rng.choice((1, 1, 0.6)), "in_service": self.chance(0.93)}
        match rng.choices(("load", "unbalanced", "motor", "ward", "none"), (10, 1, 1, 1, 2))[0]:
            case "load":
                pp.create_load(net, bus, mw, mvar, **common)
            case "unbalanced":
                pp.create_asymmetric_load(net, bus, mw / 2, mw / 3, mw / 6, mvar, **common)
            case "motor":
                pp.create_motor(net, bus, mw, 0.88, efficiency_percent=92, loading_percent=80, **common)
            case "ward":
                pp.create_ward(net, bus, mw, mvar, 0, 0)
        if self.chance(0.2):
            more = self.sometimes(0.3, vn_kv=net.bus.vn_kv[bus] * 1.05)
            if self.chance(0.3):
                more |= {"step_dependency_table": True, "id_characteristic_table": bus}
                self.shunt_table += [
                    {"id_characteristic": bus, "step": step, "q_mvar": -mw * step**2 / 9, "p_mw": 0.001}
                    for step in (1, 2, 3)
                ]
            step = rng.randint(1, 3)
            pp.create_shunt(net, bus, mw * rng.uniform(-0.4, 0.1), mw / 200, step=step, max_step=3, **more)
        if self.chance(0.15):
            pp.create_sgen(net, bus, mw, type="PV")
        if self.chance(0.05):
            pp.create_storage(net, bus, mw, 2 * mw)
        if self.chance(0.01):
            pp.create_svc(net, bus, 1, -10, 1.0, 140)

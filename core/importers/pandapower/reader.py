"""Reading a pandapower net. Buses keep their index as their id."""

import cmath
import contextlib
import copy
import json
import math
from collections.abc import Iterator
from typing import Any

from ...runtime.extras import quietly, require
from ..feeder import BASE_KVA, CONSTANT_POWER, GENERATION_NOT_KEPT, NO_LOAD_LOSS, Bus, Feeder, Link
from ..generation import EFFICIENCY, KVAR_PER_KW, Plant, generator, kind_named, spare_kvar
from ..parallel_links import merge_parallel_links

_GENERATION = ("sgen", "gen", "storage", "asymmetric_sgen")
_READ = {"bus", "ext_grid", "line", "trafo", "trafo3w", "impedance", "switch", "load", "asymmetric_load"}
_READ |= {"motor", "ward", "xward", "shunt", *_GENERATION}


class _Row:
    """One element of a table."""

    def __init__(self, feeder: Feeder, table: str, index: Any, values: dict[str, Any]) -> None:
        self.name, self.index, self.values, self._feeder = f"{table} {index}", str(index), values, feeder

    def number(self, column: str, default: float | None = None) -> float:
        """A finite number. An empty cell is `default`, or an error if there is none."""
        value = self.values.get(column)
        with contextlib.suppress(TypeError, ValueError):
            if math.isfinite(number := float(value)):  # pyright: ignore[reportArgumentType]
                return number
        if default is None or isinstance(value, str):
            raise self._feeder.refuse(f"{self.name} has {column} = {value}. Give a number.")
        return default

    def positive(self, column: str, default: float | None = None) -> float:
        if (number := self.number(column, default)) <= 0:
            raise self._feeder.refuse(f"{self.name} has {column} = {number:g}. It should be positive.")
        return number

    def bus(self, column: str = "bus") -> str:
        name = f"{self.number(column):.15g}"
        self._feeder.bus(name, self.name)
        return name

    def kv(self, column: str = "bus") -> float:
        return self._feeder.buses[self.bus(column)].kv

    def kva(self, p_column: str = "p_mw", q_column: str = "q_mvar") -> complex:
        return complex(self.number(p_column), self.number(q_column)) * 1000 * self.number("scaling", 1)

    def most_kvar(self, p_kw: float, column: str, sign: int, default_kvar: float) -> float:
        """The limit in `column`, or else what its rating leaves beside `p_kw`."""
        rating_kva = 1000 * self.number("sn_mva", 0)
        spare = spare_kvar(rating_kva, p_kw) if rating_kva else default_kvar
        return max(1000 * sign * self.number(column, sign * spare / 1000), 0.0)

    @property
    def in_service(self) -> bool:
        return bool(self.number("in_service", 1))


def read_pandapower(net: Any, feeder: Feeder) -> Feeder:
    """Fill `feeder` from a net, which is left unchanged."""
    feeder.tool = "pandapower"
    _Net(net, feeder).read()
    merge_parallel_links(feeder)
    _add_solution(net, feeder)
    return feeder


class _Net:
    def __init__(self, net: Any, feeder: Feeder) -> None:
        self._net, self._feeder, self._notes = net, feeder, feeder.notes
        self._switches: dict[tuple[str, str], list[_Row]] = {}

    def read(self) -> None:
        self._read_buses()
        self._read_sources()
        self._read_demand()
        self._read_switches()
        self._read_lines()
        for row in self._rows("trafo"):
            self._read_transformer(row)
        for row in self._rows("trafo3w"):
            self._read_three_windings(row)
        for table, frame in self._net.items():
            unread = table not in _READ and not table.startswith(("_", "res_"))
            if unread and hasattr(frame, "columns") and len(frame):
                self._notes.add(
                    "dropped", f"the table {table}", *(f"{table} {index}" for index in frame.index)
                )

    def _rows(self, table: str) -> Iterator[_Row]:
        frame = self._net.get(table)
        if not hasattr(frame, "columns"):
            return
        if not frame.index.is_unique:
            repeated = frame.index[frame.index.duplicated()][0]
            raise self._feeder.refuse(f"{table} {repeated} appears twice. Give each its own index.")
        for index, values in frame.to_dict("index").items():
            yield _Row(self._feeder, table, index, values)

    def _live(self, table: str) -> Iterator[_Row]:
        for row in self._rows(table):
            if row.in_service:
                yield row
            else:
                self._notes.add("dropped", "elements that are out of service", row.name)

    def _read_buses(self) -> None:
        limits = []
        for row in self._rows("bus"):
            bus = self._feeder.buses[row.index] = Bus(row.positive("vn_kv"), in_service=row.in_service)
            limits.append((row.number("min_vm_pu", 0), row.number("max_vm_pu", 2)))
            with contextlib.suppress(TypeError, ValueError, LookupError):  # no point is given
                geo = row.values["geo"]
                x, y = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
                bus.position = (float(x), float(y)) if math.isfinite(x + y) else None
        self._feeder.set_limits(limits)

    def _read_sources(self) -> None:
        """Beside an external grid, a slack generator with a limit is one that can hold up an island."""
        has_grid = any(row.in_service for row in self._rows("ext_grid"))
        for table in ("ext_grid", *_GENERATION):
            for row in self._live(table):
                is_embedded = has_grid and row.number("max_p_mw", 0)
                if table == "ext_grid" or (row.number("slack", 0) and not is_embedded):
                    self._feeder.substations[row.bus()] = row.positive("vm_pu")
                elif self._feeder.keeps_generation:
                    keys = self._storage(row) if table == "storage" else self._generator(row, table)
                    self._feeder.add_plant(row.bus(), Plant(keys))
                else:
                    self._notes.add("dropped", GENERATION_NOT_KEPT, row.name)

    def _generator(self, row: _Row, table: str) -> dict[str, Any]:
        columns = [f"p_{phase}_mw" for phase in "abc"] if table == "asymmetric_sgen" else ["p_mw"]
        p_kw = 1000 * row.number("max_p_mw", sum(map(row.number, columns)) or row.number("sn_mva", 0))
        text = "a generator's rating is its max_p_mw, or else its p_mw without scaling, or else its sn_mva"
        self._notes.add("assumed", text, row.name)
        kind = kind_named(str(row.values.get("type")), str(row.values.get("name")))
        q_kvar = row.most_kvar(p_kw, "max_q_mvar", 1, KVAR_PER_KW * p_kw if table == "gen" else 0.0)
        keys = generator(f"{table}.{row.index}", p_kw, q_kvar, kind)
        return keys | {"grid_forming": bool(row.number("slack", 0)) and not kind}

    def _storage(self, row: _Row) -> dict[str, Any]:
        """pandapower counts its power as a load's, so its minima are the most that it gives."""
        rated_mw = abs(row.number("p_mw")) or row.number("sn_mva", 0)
        p_kw, full_kwh = 1000 * max(-row.number("min_p_mw", -rated_mw), 0), 1000 * row.number("max_e_mwh")
        least_kwh = 1000 * row.number("min_e_mwh", 0)
        text = f"storage is {EFFICIENCY:.0%} efficient each way, and empty unless it has a soc_percent"
        self._notes.add("assumed", text, row.name)
        return {
            "id": f"storage.{row.index}",
            "charge_max_kw": 1000 * max(row.number("max_p_mw", rated_mw), 0),
            "discharge_max_kw": p_kw,
            "q_max_kvar": row.most_kvar(p_kw, "min_q_mvar", -1, 0.0),
            "soc_min_kwh": least_kwh,
            "soc_max_kwh": full_kwh,
            "soc_initial_kwh": max(full_kwh * min(row.number("soc_percent", 0) / 100, 1), least_kwh),
            "charge_efficiency": EFFICIENCY,
            "discharge_efficiency": EFFICIENCY,
            "grid_forming": False,
        }

    def _read_demand(self) -> None:
        feeder = self._feeder
        for row in self._live("load"):
            feeder.add_load(row.name, row.bus(), row.kva())
            if any(row.number(column, 0) for column in row.values if column.startswith("const_")):
                self._notes.add("approximated", CONSTANT_POWER, row.name)
            if row.number("scaling", 1) != 1:
                self._notes.add("assumed", "loads are multiplied by their scaling", row.name)
        for row in self._live("asymmetric_load"):
            feeder.add_load(row.name, row.bus(), sum(row.kva(f"p_{k}_mw", f"q_{k}_mvar") for k in "abc"))
            self._notes.add("approximated", "unbalanced loads are spread over all phases", row.name)
        for row in self._live("motor"):
            share = row.number("loading_percent", 100) / row.positive("efficiency_percent", 100)
            p_kw = row.number("pn_mech_mw") * 1000 * share * row.number("scaling", 1)
            angle = math.acos(min(row.positive("cos_phi"), 1))
            feeder.add_load(row.name, row.bus(), complex(p_kw, p_kw * math.tan(angle)))
        for row in (*self._live("ward"), *self._live("xward")):
            feeder.add_load(row.name, row.bus(), row.kva("ps_mw", "qs_mvar") + row.kva("pz_mw", "qz_mvar"))
            self._notes.add("approximated", "ward equivalents are constant loads", row.name)
        for row in self._live("shunt"):
            at_nominal = (row.kv() / row.positive("vn_kv", row.kv())) ** 2
            feeder.add_shunt(row.name, row.bus(), row.kva() * row.number("step", 1) * at_nominal)

    def _read_switches(self) -> None:
        for row in self._rows("switch"):
            kind = str(row.values.get("et"))
            if kind != "b":
                self._switches.setdefault((kind, f"{row.number('element'):.15g}"), []).append(row)
                continue
            z_pu = complex(row.number("z_ohm", 0) / row.kv() ** 2)
            link = Link(row.name, row.bus(), row.bus("element"), z_pu, switch=True)
            link.is_open = not row.number("closed")
            link.rating_kva = math.sqrt(3) * row.kv() * row.number("in_ka", 0) * 1000 or None
            self._feeder.add_link(link)

    def _add(self, row: _Row, link: Link, kind: str, charging_kvar: float = 0.0) -> None:
        switches = [s for s in self._switches.get((kind, row.index), ()) if s.bus() in (link.start, link.end)]
        link.switch = bool(switches)
        link.is_open = not row.in_service or not all(switch.number("closed") for switch in switches)
        link.is_transformer = kind.startswith("t")
        link.is_out_of_service = not row.in_service and not switches
        if link.is_transformer and (row.number("pfe_kw", 0) or row.number("i0_percent", 0)):
            self._notes.add("approximated", NO_LOAD_LOSS, row.name)
        self._feeder.add_link(link, charging_kvar)

    def _read_lines(self) -> None:
        for row in self._rows("line"):
            kv, length_km, parallel = row.kv("from_bus"), row.number("length_km"), row.positive("parallel", 1)
            z_ohm = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * length_km / parallel
            link = Link(row.name, row.bus("from_bus"), row.bus("to_bus"), z_ohm / kv**2, length_km=length_km)
            if 0 != (ka := row.number("max_i_ka", 0)) < 1000:  # converted cases write 99999 for no limit
                link.rating_kva = math.sqrt(3) * kv * ka * 1000 * row.number("df", 1) * parallel
            siemens = 2 * math.pi * self._net["f_hz"] * row.number("c_nf_per_km", 0) * 1e-9 * length_km
            if row.number("g_us_per_km", 0):
                self._notes.add("dropped", "the conductance of lines", row.name)
            self._add(row, link, "l", charging_kvar=siemens * parallel * kv**2 * 1000)
        for row in self._rows("impedance"):
            z_pu = complex(row.number("rft_pu"), row.number("xft_pu")) / row.positive("sn_mva")
            self._notes.add("approximated", "impedances are their forward series part alone", row.name)
            self._add(row, Link(row.name, row.bus("from_bus"), row.bus("to_bus"), z_pu), "")

    def _turns(self, row: _Row, side: str) -> float:
        """The voltage of a winding at its tap, in per unit of its bus."""
        turns = row.positive(f"vn_{side}_kv") / row.kv(f"{side}_bus")
        if row.number("tap_dependency_table", 0):
            self._notes.add("approximated", "tap tables are replaced by equal steps", row.name)
        for tap in ("tap", "tap2"):
            changes_ratio = str(row.values.get(f"{tap}_changer_type")) in ("Ratio", "Symmetrical", "Tabular")
            if changes_ratio and str(row.values.get(f"{tap}_side")) == side:
                neutral = row.number(f"{tap}_neutral", 0)
                change = (row.number(f"{tap}_pos", neutral) - neutral) * row.number(f"{tap}_step_percent", 0)
                turns *= abs(1 + cmath.rect(change / 100, math.radians(row.number(f"{tap}_step_degree", 0))))
        return turns

    def _short_circuit_pu(self, row: _Row, suffix: str, kva: float) -> complex:
        total, real = row.positive(f"vk{suffix}_percent"), row.number(f"vkr{suffix}_percent")
        if real > total:
            raise self._feeder.refuse(f"{row.name} has a vkr above its vk, {total:g}%. Correct one.")
        return complex(real, math.sqrt(total**2 - real**2)) / 100 * BASE_KVA / kva

    def _read_transformer(self, row: _Row) -> None:
        kva, low = row.positive("sn_mva") * 1000 * row.positive("parallel", 1), self._turns(row, "lv")
        z_pu, ratio = self._short_circuit_pu(row, "", kva) * low**2, low / self._turns(row, "hv")
        link = Link(row.name, row.bus("hv_bus"), row.bus("lv_bus"), z_pu, ratio, kva * row.number("df", 1))
        self._add(row, link, "t")

    def _read_three_windings(self, row: _Row) -> None:
        kva = {side: row.positive(f"sn_{side}_mva") * 1000 for side in ("hv", "mv", "lv")}
        between = {  # by the winding that takes no part
            third: self._short_circuit_pu(row, f"_{one}", min(kva[one], kva[other]))
            for one, other, third in (("hv", "mv", "lv"), ("mv", "lv", "hv"), ("lv", "hv", "mv"))
        }
        star = f"trafo3w.{row.index}.star"
        self._feeder.buses[star] = Bus(row.kv("hv_bus"))
        self._notes.add("approximated", "three-winding transformers become a star", row.name)
        for side in kva:
            z_pu, turns = sum(between.values()) / 2 - between[side], self._turns(row, side)
            z_pu = complex(max(z_pu.real, 0), z_pu.imag) * turns**2
            self._add(row, Link(row.name, star, row.bus(f"{side}_bus"), z_pu, turns, kva[side]), "t3")


def _add_solution(net: Any, feeder: Feeder) -> None:
    """pandapower's own voltages, with embedded generation off, to measure the import against."""
    pandapower = require("pandapower", "pandapower")
    try:
        net = copy.deepcopy(net)
        for table in _GENERATION:
            is_substation = net[table]["bus"].astype(str).isin(feeder.substations)
            net[table]["in_service"] &= is_substation & net[table].get("slack", False)
        with quietly("pandapower"):
            pandapower.runpp(net, numba=False)
    except Exception as error:  # pandapower raises many kinds
        feeder.notes.add("assumed", f"pandapower cannot solve the net, so nothing is compared ({error})")
        return
    for index, voltage in net.res_bus.vm_pu.dropna().items():
        feeder.buses[str(index)].solved_pu = float(voltage)
    tables = ("res_line", "res_trafo", "res_trafo3w", "res_impedance")
    feeder.solved_loss_kw = 1000 * math.fsum(net[table].pl_mw.sum() for table in tables)

"""Reading a MATPOWER case file, format 2."""

import math
from typing import Any

import numpy as np

from ...files.text import read_text
from ...files.writing import StrPath
from ..feeder import BASE_KVA, GENERATION_NOT_KEPT, OUT_OF_SERVICE, Bus, Feeder, Link
from ..generation import KVAR_PER_KW, Plant, battery, generator
from ..parallel_links import merge_parallel_links
from .matlab import Script


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


_BUS = _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
_BRANCH = _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
_GEN = _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS")
_BUS_TYPES = _numbered("PQ PV REF NONE")
# In the order in which MATPOWER's functions return them, which is not always that of the columns.
_INDEX_FUNCTIONS = {
    "idx_bus": _BUS_TYPES | _BUS | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _BRANCH
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _GEN
    | _numbered("PMAX PMIN", 9)
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
}
_GEN_LIMITS = "PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX"
_LIMIT_COLUMNS = "RATE", "QM", "PM", "QC", "ANG"  # how the columns that may be infinite begin
_CURVE_MVAR = "QC1MAX", "QC2MAX"
_FIELDS = {"version", "baseMVA", "bus", "gen", "branch", "genfuel", "gentype"}
_UNSUPPORTED = {"dcline": "a DC line", "if.lims": "interface limits", "A": "constraints of its own"}
_NO_FUEL = "", "other", "unknown"
_LABELS = {"solar": "solar pv", "wind": "wind wt ws w1 w2 w3 w4", "storage": "ess ba es fw ce ps"}
_KINDS = {label: kind for kind, labels in _LABELS.items() for label in labels.split()}  # genfuel, gentype
_LOOSE_ANGLE_DEGREE = 30  # voltage collapses along a feeder's branch before its angle gets this far
Row = dict[str, float]


def read_matpower(path: StrPath, feeder: Feeder, encoding: str | None, base_kv: float | None) -> Feeder:
    """Fill `feeder` from a case file, after its unit conversions. `base_kv` is for buses that state none."""
    feeder.is_balanced = True
    script = Script(feeder.origin, _INDEX_FUNCTIONS)
    text = read_text(path, encoding)
    script.run(text)
    prefix = f"{script.result}."
    case = {name.removeprefix(prefix): v for name, v in script.variables.items() if name.startswith(prefix)}
    if (version := np.ravel(case.get("version", 2)).tolist()) not in (["2"], [2]):
        raise feeder.refuse(f"has case format version {version}, and only 2 is read. Save it as that.")
    for name in sorted(case.keys() - _FIELDS):
        feeder.notes.add("dropped", "fields that recovery does not use", prefix + name)
    base_mva = _rows(feeder, case, "baseMVA", {"MVA": 1})[0]["MVA"]
    if base_mva <= 0:
        raise feeder.refuse(f"baseMVA is {base_mva:g}. It should be positive.")
    _refuse_unsupported(feeder, case)
    references = _add_buses(feeder, _rows(feeder, case, "bus", _BUS), base_kv)
    limits_kva = _add_generators(feeder, case, references)
    _add_branches(feeder, _rows(feeder, case, "branch", _BRANCH, "ANGMIN ANGMAX"), base_mva)
    merge_parallel_links(feeder)
    _require_converted(feeder, script, text)
    feeder.record_solar_and_wind(lambda copy: _add_generators(copy, case, references))
    feeder.limit_supplies(limits_kva)
    return feeder


def _rows(
    feeder: Feeder, case: dict[str, Any], name: str, columns: dict[str, int], optional: str = ""
) -> list[Row]:
    matrix = case.get(name)
    if not isinstance(matrix, np.ndarray) or not matrix.size:
        raise feeder.refuse(f"has no numbers for {name}. It may be cut short, or not a MATPOWER case.")
    if matrix.shape[1] < len(columns):
        raise feeder.refuse(f"{name} has {matrix.shape[1]} columns. It needs {', '.join(columns)}.")
    rows = [dict(zip((*columns, *optional.split()), row, strict=False)) for row in matrix.tolist()]
    for number, row in enumerate(rows, 1):
        for column, value in row.items():
            if math.isnan(value) or (math.isinf(value) and not column.startswith(_LIMIT_COLUMNS)):
                raise feeder.refuse(f"{name}, row {number}: {column} is {value}. Give a number.")
    return rows


def _add_buses(feeder: Feeder, rows: list[Row], base_kv: float | None) -> set[str]:
    """Returns the reference buses."""
    references = set()
    for row in rows:
        name, row["BASE_KV"] = f"{row['BUS_I']:.15g}", row["BASE_KV"] or base_kv or 0
        if name in feeder.buses:
            raise feeder.refuse(f"bus {name} appears twice. Renumber or remove one.")
        if not 1e-3 < row["BASE_KV"] < 1e4:
            raise feeder.refuse(
                f"bus {name} has a BASE_KV of {row['BASE_KV']:g}. Give its voltage in kV, or --base-kv."
            )
        if row["BUS_TYPE"] not in _BUS_TYPES.values():
            raise feeder.refuse(f"bus {name} has the type {row['BUS_TYPE']:g}. It should be 1, 2, 3 or 4.")
        feeder.buses[name] = Bus(row["BASE_KV"], in_service=row["BUS_TYPE"] != _BUS_TYPES["NONE"])
        feeder.add_load(f"bus {name}", name, complex(row["PD"], row["QD"]) * 1000)
        feeder.add_shunt(f"bus {name}", name, complex(row["GS"], -row["BS"]) * 1000)
        if row["BUS_TYPE"] == _BUS_TYPES["REF"]:
            references.add(name)
    ordinary = (row for row in rows if row["BUS_TYPE"] in (_BUS_TYPES["PQ"], _BUS_TYPES["PV"]))
    feeder.set_limits((row["VMIN"], row["VMAX"]) for row in ordinary)
    return references


def _labels(feeder: Feeder, case: dict[str, Any], name: str, count: int) -> list[str]:
    labels = case.get(name, ("",) * count)
    if not isinstance(labels, tuple) or len(labels) != count:
        raise feeder.refuse(f"{name} should be a cell array with a text for each of the {count} rows of gen.")
    return [label.strip().lower() for label in labels]


def _add_generators(feeder: Feeder, case: dict[str, Any], references: set[str]) -> dict[str, complex]:
    """As in MATPOWER, a reference bus needs a generator in service. Returns the substations' limits."""
    rows, limits_kva = _rows(feeder, case, "gen", _GEN, _GEN_LIMITS), {}
    labels = zip(*(_labels(feeder, case, name, len(rows)) for name in ("genfuel", "gentype")), strict=True)
    for number, (row, (fuel, unit_type)) in enumerate(zip(rows, labels, strict=True), 1):
        name = f"{row['GEN_BUS']:.15g}"
        element = f"gen {number} at bus {name}"
        most_mw, least_mw = row.get("PMAX", math.inf), row.get("PMIN", 0)
        feeder.bus(name, f"gen {number}")
        is_plant = fuel not in _NO_FUEL and math.isfinite(most_mw)
        if row["GEN_STATUS"] <= 0:
            feeder.notes.add("dropped", OUT_OF_SERVICE, element)
        elif least_mw < 0 and most_mw <= 0:
            feeder.add_load(element, name, -1000 * complex(least_mw, row["QMIN"] or row["QMAX"]))
            feeder.notes.add("assumed", "dispatchable loads draw their full power", element)
        elif name in references and not is_plant:
            feeder.substations[name] = row["VG"]
            limits_kva[name] = limits_kva.get(name, 0j) + complex(1000 * most_mw, 1000 * row["QMAX"])
        elif feeder.keeps_generation or name in references:
            keys = _plant(f"gen.{number}", row, _KINDS.get(fuel) or _KINDS.get(unit_type))
            if keys.get("controllable", True):
                feeder.require_no_minimum(element, "PMIN", least_mw)
            keys["grid_forming"] = name in references and not keys.get("kind")
            feeder.add_plant(name, Plant(keys))
        else:
            feeder.notes.add("dropped", GENERATION_NOT_KEPT, element)
    for name in sorted(references - feeder.substations.keys()):
        text = "reference buses are no substations if their supply is out of service, or burns a fuel"
        feeder.notes.add("assumed", text, name)
    return limits_kva


def _plant(name: str, row: Row, kind: str | None) -> dict[str, Any]:
    p_kw = 1000 * (row["PMAX"] if math.isfinite(row.get("PMAX", math.inf)) else row["PG"])
    has_curve = row.get("PC1", 0) != row.get("PC2", 0)
    most_mvar = min(row["QMAX"], *(row.get(key, math.inf) if has_curve else math.inf for key in _CURVE_MVAR))
    q_kvar = 1000 * max(most_mvar, 0) if math.isfinite(most_mvar) else KVAR_PER_KW * p_kw
    charge_kw = -1000 * row.get("PMIN", 0)
    if kind == "storage" or 0 < charge_kw < math.inf:
        return battery(name, charge_kw, p_kw, q_kvar, (0.0, 0.0, 0.0))
    return generator(name, p_kw, q_kvar, kind)


def _refuse_unsupported(feeder: Feeder, case: dict[str, Any]) -> None:
    """Refuse the fields that join buses or limit flows in ways that a radial AC model does not have."""
    for name, what in _UNSUPPORTED.items():
        matrix = case.get(name)
        if isinstance(matrix, np.ndarray) and (matrix[:, 2:3] if name == "dcline" else matrix).any():
            raise feeder.refuse(f"has {what} in its field {name}, which the model cannot hold. Remove it.")


def _add_branches(feeder: Feeder, rows: list[Row], base_mva: float) -> None:
    for number, row in enumerate(rows, 1):
        element, start, end = f"branch {number}", f"{row['F_BUS']:.15g}", f"{row['T_BUS']:.15g}"
        if row["SHIFT"]:
            feeder.notes.add("dropped", "phase shifts, which do not matter in a radial feeder", element)
        for column, sign in (("ANGMIN", -1), ("ANGMAX", 1)):
            if row.get(column) and sign * row[column] < _LOOSE_ANGLE_DEGREE:
                raise feeder.refuse(
                    f"{element} has {column} = {row[column]:g}, and the model has no angles. Give it a "
                    f"RATE_A that keeps within that, and set {column} to 0."
                )
        link = Link(
            element,
            start,
            end,
            z_pu=complex(row["BR_R"], row["BR_X"]) * BASE_KVA / (1000 * base_mva),
            ratio=1 / (row["TAP"] or 1),
            rating_kva=None if row["RATE_A"] in (0, math.inf) else row["RATE_A"] * 1000,
            shift_degree=row["SHIFT"],
            is_open=row["BR_STATUS"] == 0,
            is_transformer=bool(row["TAP"]) or feeder.bus(start, element).kv != feeder.bus(end, element).kv,
        )
        link.is_out_of_service = link.is_open
        link.shunt_kva = -1000j * row["BR_B"] * base_mva
        feeder.add_link(link)


def _require_converted(feeder: Feeder, script: Script, text: str) -> None:
    """Catch a case in kW or ohms that has lost the statements at its end."""
    for table in ("bus", "branch"):
        name = f"{script.result}.{table}"
        heading = next((x for x in text.split("\n") if x.replace(" ", "").startswith(name + "=")), "")
        if "converted" in heading and "below" in heading and name not in script.assigned_parts:
            raise feeder.refuse(
                f"says that {name} is converted below, but no statement does so. The file may be cut short."
            )
        if "power factor" in heading and not any(bus.load_kva.imag for bus in feeder.buses.values()):
            raise feeder.refuse(
                f"says that {name} has a power factor, but nothing applies it. The file may be cut short."
            )
    load_mw = sum(bus.load_kva.real for bus in feeder.buses.values()) / 1000
    highest_kv = max(bus.kv for bus in feeder.buses.values())
    if load_mw > 20 * highest_kv * len(feeder.substations) > 0:  # over 11 kA
        raise feeder.refuse(
            f"has {load_mw:,.0f} MW of load at {highest_kv:g} kV. If the table is in kW, the statements that "
            "convert it to MW are missing: the file may be cut short."
        )

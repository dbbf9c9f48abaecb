"""Crews and mobile sources sized to a storm, as items of a scenario file."""

import math
from typing import Any

_LEAST_CAPACITY = 4  # enough for any one generated repair
_STORAGE_TO_GENERATOR = 0.6  # power ratings, as in the paper's cases
_REACTIVE_SHARE = 0.8


def crews(count: int, depots: list[str], total_resources: float | None) -> list[dict[str, Any]]:
    """Identical crews, dealt out to the depots in turn. Their resources may have no limit."""
    each = None if total_resources is None else math.ceil(total_resources / max(count, 1) - 1e-9)
    capacity = None if each is None else max(_LEAST_CAPACITY, each)
    return [
        {"id": f"RC{k + 1}", "depot": depots[k % len(depots)], "capacity": capacity} for k in range(count)
    ]


def sources(generator_starts: list[str], storage_starts: list[str], total_kw: float) -> dict[str, Any]:
    """Generators and full one-hour batteries whose ratings sum to about `total_kw`."""
    exact_kw = total_kw / ((len(generator_starts) + _STORAGE_TO_GENERATOR * len(storage_starts)) or 1)
    generator_keys, battery_keys = generator(exact_kw), battery(_STORAGE_TO_GENERATOR * exact_kw)
    return {
        "generators": [
            {"id": f"MEG{k}", "start": at, **generator_keys} for k, at in enumerate(generator_starts, 1)
        ],
        "storage": [
            {"id": f"MESS{k}", "start": at, **battery_keys} for k, at in enumerate(storage_starts, 1)
        ],
    }


def generator(exact_kw: float) -> dict[str, Any]:
    """The ratings of a generator, to two digits."""
    p_kw = float(f"{exact_kw:.2g}")
    return {"p_max_kw": p_kw, "q_max_kvar": round(_REACTIVE_SHARE * p_kw, 6)}


def battery(exact_kw: float) -> dict[str, Any]:
    """The ratings of a full one-hour battery, to two digits."""
    p_kw, q_kvar = generator(exact_kw).values()
    return {
        **dict.fromkeys(("charge_max_kw", "discharge_max_kw", "soc_max_kwh", "soc_initial_kwh"), p_kw),
        "q_max_kvar": q_kvar,
        "soc_min_kwh": round(p_kw / 10, 6),
        "charge_efficiency": 0.95,
        "discharge_efficiency": 0.95,
    }

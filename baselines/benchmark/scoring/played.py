"""An episode as results keep it: its measures, its restoration curve, and its plan in little space."""

import json
import zlib
from base64 import b64decode, b64encode
from typing import Any, Self

from ....core import CheckResult, InputError, Period, Plan, Scenario, load_plan
from ....core.files.limits import UNPACKED_BYTES
from ...metrics import Metrics, measure

_DECIMALS = 4  # of a restoration curve, which is only drawn
_UNITS, _LISTS = ("crews", "sources"), ("closed", "served")
BULKY = {"plan", "served_shares"}  # the fields that tables leave out


class Played(Metrics):
    """`served_shares` has the share of each period's demand, in kW, that is served.

    `plan` is as `pack` writes it. A failed episode has neither, and nor have results of earlier releases.
    """

    period_hours: float | None = None
    served_shares: tuple[float, ...] = ()
    plan: str | None = None

    @classmethod
    def checked(cls, scenario: Scenario, plan: Plan, result: CheckResult, **observed: Any) -> Self:
        """From the checker's `result` for the plan. `observed` is as for `measure`."""
        pairs = zip(result.outcome.served_kw, scenario.demand_kw(), strict=True)
        return cls(
            **measure(scenario, plan, result, **observed).model_dump(),
            period_hours=scenario.period_hours,
            served_shares=tuple(round(kw / demand, _DECIMALS) if demand else 1.0 for kw, demand in pairs),
            plan=pack(plan),
        )


def pack(plan: Plan) -> str:
    """A plan's periods as text. It is JSON of what changes in each period, compressed by zlib, in Base64."""
    changes, before = [], Period()
    for period in plan.periods:
        change: dict[str, Any] = {}
        for key in _UNITS:
            earlier = getattr(before, key)
            change[key] = {
                name: one.to_dict() for name, one in getattr(period, key).items() if one != earlier.get(name)
            }
        for key in _LISTS:
            change[key] = sorted(set(getattr(before, key)) ^ set(getattr(period, key)))
        changes.append({key: part for key, part in change.items() if part})
        before = period
    return b64encode(zlib.compress(json.dumps(changes, separators=(",", ":")).encode())).decode()


def unpack(text: str) -> Plan:
    """The plan that `pack` was given, without its header, and with each list of ids sorted."""
    periods, period = [], {key: {} for key in (*_UNITS, *_LISTS)}
    try:
        for change in json.loads(zlib.decompressobj().decompress(b64decode(text), UNPACKED_BYTES)):
            period = {key: period[key] | change.get(key, {}) for key in _UNITS} | {
                key: sorted(set(period[key]) ^ set(change.get(key, ()))) for key in _LISTS
            }
            periods.append(period)
    except (ValueError, TypeError, AttributeError, RecursionError, zlib.error) as error:
        raise InputError("its `plan` is damaged. Restore the file, or run `gridmend bench` again.") from error
    return load_plan({"periods": periods})

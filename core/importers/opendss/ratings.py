"""The ratings that a script states, as against those that OpenDSS fills in.

A rating may come from a code, a geometry, a wire, `Like` or `BatchEdit`. To tell it from a default, each
new element is first given an unlikely value, `_MARK`. If that is still there at the end, none is stated.
"""

from collections.abc import Collection, Mapping
from typing import Any

from .syntax import Parameter

_MARK = 400.0123
_RATINGS = Parameter("ratings", f"[{_MARK}]")
_AMPS = (Parameter("normamps", str(_MARK)), Parameter("emergamps", str(1.5 * _MARK)), _RATINGS)
WIRE_CLASSES = ("wiredata", "cndata", "tsdata")
UNSTATED = {"line": _AMPS, "linecode": _AMPS, "transformer": (_RATINGS,), "xfmrcode": (_RATINGS,)}


def stated_rating(
    engine: Any, name: str, stated: Mapping[str, Collection[str]], is_seasonal: bool
) -> float | None:
    """The selected element's amperes, or a transformer's kVA. Of seasonal ratings the least counts.

    `stated` has the properties that the script gives to each element by name.
    """
    kind, own, element = name.partition(".")[0], stated.get(name, ()), engine.CktElement
    if kind not in UNSTATED:  # a reactor's or capacitor's amperes otherwise follow from its kvar
        return _least(element.NormalAmps()) if "normamps" in own else None
    seasonal = _least_seasonal(engine.Properties.Value("ratings"))
    if kind == "transformer":
        normal = _least(float(engine.Properties.Value("normhkva")))
        return _least(normal, seasonal) if is_seasonal or "normhkva" not in own else normal
    normal = _least(element.NormalAmps())
    if is_seasonal:
        return seasonal or normal
    return normal or seasonal or _least(element.EmergAmps())


def rate_wire(engine: Any, name: str) -> None:
    """Give a wire without NormAmps its least seasonal rating as such, or its lines would never get it."""
    engine.Text.Command(f'? "{name}.ratings"')
    if amps := _least_seasonal(engine.Text.Result()):
        engine.Text.Command(f'edit "{name}" normamps={amps}')


def _least_seasonal(array: str) -> float | None:
    return _least(*map(float, array.strip("[]").replace(",", " ").split()))


def _least(*ratings: float | None) -> float | None:
    """The least of those that are stated. OpenDSS gives a wire without a rating -1."""
    given = (x for x in ratings if x and x > 0 and abs(x - _MARK) > 1e-6 and abs(x - 1.5 * _MARK) > 1e-6)
    return min(given, default=None)

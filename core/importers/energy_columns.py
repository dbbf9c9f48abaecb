"""A generator's fuel and a battery's charge in kWh, from the units in which a table states them."""

from .tables.cells import clock_hours
from .tables.columns import KWH, SHARE, TIME, Column, by_word, squeezed, words_of
from .tables.table import Row
from .tables.timeline import Timeline, whole_periods

_US_GALLON_L, _IMPERIAL_GALLON_L = 3.785411784, 4.54609
_GALLONS = "gal gals gallon gallons"
_LITRES = by_word({1.0: "l litre litres liter liters ltr ltrs", _US_GALLON_L: _GALLONS}) | {
    spelling: size
    for origin, size in by_word({_US_GALLON_L: "us", _IMPERIAL_GALLON_L: "imp imperial uk"}).items()
    for gallon in _GALLONS.split()
    for spelling in (origin + gallon, gallon + origin)
}
_HOURS = by_word({1.0: "hours h hr hrs hour", 1 / 60: "min mins minutes", 24.0: "day days"})
_PERCENT = {"percent": 0.01, "pct": 0.01}
_L_PER_H = {"lph": 1.0, "gph": _US_GALLON_L} | {
    f"{unit}per{hour}": size for unit, size in _LITRES.items() for hour in ("h", "hr", "hour")
}
_L_PER_KWH = {f"{unit}perkwh": size for unit, size in _LITRES.items()}
_KWH_PER_L = {f"kwhper{unit}": 1 / size for unit, size in _LITRES.items()}
# A litre's heating value, of 10, 8.9 and 6.6 kWh, times the efficiency of a partly loaded set that burns it.
_YIELD_KWH_PER_L = {"diesel": 3.0, "petrol": 1.6, "propane": 1.3}
_FUEL_NAMES = {
    "diesel": "diesel, ulsd, red diesel, gas oil, hvo",
    "petrol": "petrol, gasoline, unleaded",
    "propane": "propane, lpg, lp gas",
    "another fuel": "other, gas, natural gas, ng, cng, lng, biogas, hydrogen, methanol, ethanol, dual fuel",
}
_FUELS = by_word(_FUEL_NAMES, ", ")
_FUEL_TYPE = Column("fuel_type", "fuel_kind type_of_fuel")
_AMOUNTS = " ".join(
    f"{fuel}{tail}"
    for fuel in ("fuel", "diesel", "petrol", "gasoline", "propane", "lpg")
    for tail in ("", "_left", "_remaining", "_level", "_on_hand", "_on_board", "_available")
)
FUEL_COLUMNS = (
    Column(
        "fuel",
        f"{_AMOUNTS} fuel_energy tank_level remaining_fuel",
        # Messages name the first units, so one of each kind comes first.
        {"kwh": 1.0, "l": 1.0, "usgal": 1.0, "impgal": 1.0, "hours": 1.0} | _PERCENT | KWH | _LITRES | _HOURS,
        if_words=_FUEL_TYPE,
    ),
    _FUEL_TYPE,
    Column("tank", "tank_size tank_capacity fuel_tank fuel_capacity", _LITRES | KWH),
    Column("runtime", "run_time runtime_left running_time autonomy endurance", _HOURS),
    Column(
        "consumption",
        "fuel_consumption fuel_use fuel_rate burn_rate consumption_at_full_load",
        {"lperh": 1.0, "galperh": 1.0, "lperkwh": 1.0, "kwhperl": 1.0} | _L_PER_H | _L_PER_KWH | _KWH_PER_L,
    ),
)
DELIVERY_COLUMNS = (
    Column("delivery", "fuel_delivery refuel refuelling refueling refill", FUEL_COLUMNS[0].units),
    Column("delivery_at", "delivery_time first_delivery next_delivery refuel_at refuel_time refill_at", TIME),
    Column("delivery_every", "delivery_interval refuel_every refuel_interval refill_every", TIME),
)
_DELIVERY_HOURS = 14 * 24  # how long after the first a delivery recurs
_MOST_DELIVERIES = 400
CHARGE_UNITS = KWH | SHARE


def fuel_kwh(row: Row, p_max_kw: float, *, is_news: bool = False) -> float | None:
    """The energy that a row's `FUEL_COLUMNS` leave a generator of that rating; None if they set no limit.

    A tank with no level is full, except in news: there the size of a tank does not say that it was refilled.
    """
    keys = [key for key in ("fuel", "runtime") if row.text(key)]
    if not keys and row.text("tank") and not is_news:
        row.note("assumed", "tanks are full where no fuel is given", row.name("id"))
        keys = ["tank"]
    if row.text("fuel_type"):  # A column Fuel that holds Full or Half counts as a type, and is refused here.
        row.choice("fuel_type", _FUELS | {"": ""})
    return min((round(_as_kwh(row, key, p_max_kw), 6) for key in keys), default=None)


def refuelling(
    row: Row, p_max_kw: float, left_kwh: float | None, timeline: Timeline
) -> dict[str, list[dict[str, float]]]:
    """The generator's key for the deliveries in a row's `DELIVERY_COLUMNS`, if it has any. Those that came
    before the start are in its fuel."""
    if not any(row.text(column.key) for column in DELIVERY_COLUMNS):
        return {}
    if not (kwh := round(_as_kwh(row, "delivery", p_max_kw), 6)):
        return {"refuelling": []}
    if left_kwh is None:
        raise row.refuse("delivery", "adds to fuel that has no limit. Give the `fuel` that it has now.")
    first, every = timeline.elapsed(row, "delivery_at"), row.optional("delivery_every")
    if first is None and every is None:
        raise row.refuse("delivery", "has no time. Give `delivery_at`, `delivery_every` or both.")
    if every is not None and every < 1:
        raise row.refuse("delivery_every", "is shorter than a period. Give more fuel, less often.")
    count = min(int(_DELIVERY_HOURS * timeline.hour / every), _MOST_DELIVERIES) + 1 if every else 1
    times = ((every or 0.0) * (n + (first is None)) + (first or 0.0) for n in range(count))
    return {"refuelling": [{"period": whole_periods(time) + 1, "kwh": kwh} for time in times if time >= 0]}


def _as_kwh(row: Row, key: str, p_max_kw: float) -> float:
    amount, unit = row.number(key), row.unit(key)
    if unit in _HOURS or clock_hours(row.text(key)) is not None:
        row.note("assumed", "hours of fuel are hours at full power", row.name("id"))
        return amount * p_max_kw
    if unit in KWH:
        return amount
    if unit in _LITRES:
        return amount * _kwh_per_litre(row, key, p_max_kw)
    if amount > 1:
        raise row.refuse(key, "is more than a full tank. Correct it.")
    if amount and not row.text("tank"):
        raise row.refuse(key, "is a share of a tank of unknown size. Add a column `tank_l`, or give litres.")
    return amount and amount * _as_kwh(row, "tank", p_max_kw)


def _kwh_per_litre(row: Row, key: str, p_max_kw: float) -> float:
    name = row.name("id")
    if row.unit(key) in _GALLONS.split():
        row.note("assumed", "gallons are US gallons, unless they are written as imp gal", name)
    if row.text("consumption"):
        if not (rate := row.number("consumption")):
            raise row.refuse("consumption", "should be above 0. Correct it, or empty the cell.")
        unit = row.unit("consumption")
        kwh = p_max_kw / rate if unit in _L_PER_H else 1 / rate if unit in _L_PER_KWH else rate
        row.note("assumed", "fuel gives what its consumption at full power says", f"{name} {kwh:.3g} kWh/L")
        return kwh
    if (fuel := _fuel_of(row, key)) not in _YIELD_KWH_PER_L:
        mend = "Add a column `consumption_l_per_h`, or give the fuel in hours or kWh."
        raise row.refuse(key, f"is of a fuel whose kWh per litre are not known. {mend}")
    kwh = _YIELD_KWH_PER_L[fuel]
    text = f"fuel is {fuel} at {kwh:g} kWh per litre; a column `fuel_type` or `consumption` changes that"
    row.note("assumed", text, name)
    return kwh


def _fuel_of(row: Row, key: str) -> str:
    """The fuel that its own column names, or else the heading, the unit's kind or its name, or diesel."""
    if squeezed(row.text("fuel_type")):
        return row.choice("fuel_type", _FUELS)
    texts = (row.heading(key), row.text("kind"), row.text("name"), row.text("id"))
    words = (word for text in texts for word in words_of(text) if word != "other")
    return next((_FUELS[word] for word in words if word in _FUELS), "diesel")


def charge_kwh(row: Row, key: str, full_kwh: float) -> float | None:
    """The energy in a cell with `CHARGE_UNITS`, for a battery that holds `full_kwh`; None if it is empty."""
    if (amount := row.optional(key)) is None or row.unit(key) in KWH:
        return amount
    if not row.unit(key):  # A bare 1 means full only if no other bare number in the column is above 1.
        for other in row.table.all_rows:
            if not other.unit(key) and other.number(key, 0) > 1:
                raise other.refuse(key, "may be kWh or percent. Name the unit in the heading or the cell.")
        row.note("assumed", "a charge without a unit is a share of full", row.name("id"))
    if amount > 1:
        raise row.refuse(key, "is more than full. Correct it.")
    return round(amount * full_kwh, 9)

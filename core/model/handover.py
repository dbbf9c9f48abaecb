"""Where an event stood when a scenario took over from an earlier plan."""

from .records import ById, Count, FrozenDict, Id, NonNegative, Number, PositiveCount, Record, SparseRecord


class Interruption(Record):
    """A load that has lost power. Periods are counted from the start of the event.

    - `served_from`, `on_grid_from`: since when it has been served without a break, and by a substation.
    - `momentary_periods`: those of its `dark_periods` that lay in interruptions of 5 minutes or less.
    - `dark_for`: how long it has now been dark. These two are kept only if periods are that short.
    """

    dark_periods: Count = 0
    served_from: PositiveCount | None = None
    on_grid_from: PositiveCount | None = None
    momentary_periods: Count = 0
    dark_for: Count = 0


class FieldWork(Record):
    """What the orders have done beyond the plan's decisions. Only the next orders read it.

    - `held_open`: the switches that are open, though the plan counts them as closed.
    - `cut`: the lines without a switch whose jumpers are lifted.
    - `uncleared`: the repairs whose crews have yet to report clear.
    - `generation_off`: the generators that cannot be controlled, and are disconnected.
    - `set_points`: the kW and kvar of each grid-following source that runs.
    """

    held_open: tuple[Id, ...] = ()
    cut: tuple[Id, ...] = ()
    uncleared: tuple[Id, ...] = ()
    generation_off: tuple[Id, ...] = ()
    set_points: ById[tuple[Number, Number]] = FrozenDict()


class Handover(SparseRecord):
    """Period 0 of a scenario that carries on from another's plan. Rules read only its `yards`.

    - `periods_before`: how long the event has run.
    - `heard`: the rows of news that have been applied, by table and item, so that none counts twice.
    - `news_until`: all news that is dated up to this period of the event counts as heard too.
    - `closed`: the branches from which switch operations are counted.
    - `isolated`: the faults and outages that an earlier plan has isolated.
    - `served`, `disconnected`: the loads that have power, and those that were taken off a live line.
    - `running`: the sources at work.
    - `substations_off`: those that no open switch parts from a fault.
    - `stops`: crews and sources must start at a depot, so each one in the field gets a made-up depot. This
      maps those depots to the branch at which they stand, or to None on the road.
    - `yards`: the depots that stay yards, even if all their sources have left.
    - `repaired`, `unserved_kwh`, `interruptions`: the event so far.
    - `field`: what the orders have done beyond the plan's decisions.
    """

    periods_before: Count = 0
    heard: ById[str] = FrozenDict()
    news_until: NonNegative | None = None
    closed: tuple[Id, ...] = ()
    isolated: tuple[Id, ...] = ()
    served: tuple[Id, ...] = ()
    disconnected: tuple[Id, ...] = ()
    running: tuple[Id, ...] = ()
    substations_off: tuple[Id, ...] = ()
    stops: ById[Id | None] = FrozenDict()
    yards: tuple[Id, ...] = ()
    repaired: tuple[Id, ...] = ()
    unserved_kwh: NonNegative = 0.0
    interruptions: ById[Interruption] = FrozenDict()
    field: FieldWork | None = None

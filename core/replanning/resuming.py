"""From the user's arguments and files to the scenario that carries on."""

from datetime import datetime

from ..importers.assembly.assembling import horizon_periods
from ..importers.news.moment import elapsed_at
from ..importers.news.news import NewsFiles
from ..importers.news.reading import read_news
from ..importers.notes import Note
from ..importers.tables.table import Reading
from ..importers.tables.timeline import whole_periods
from ..model.plan import Plan
from ..model.scenario import Scenario
from .carrying import CarriedOn, carry_on, require_room


def resume(
    scenario: Scenario,
    plan: Plan,
    at: int | str | datetime,
    files: NewsFiles,
    periods: int | None,
    hours: float | None,
    name: str | None,
    encoding: str | None,
) -> tuple[CarriedOn, tuple[Note, ...]]:
    """The arguments are those of `replan`."""
    periods = horizon_periods(periods, hours, scenario.period_hours * 60, files.speed_kmh)
    require_room(scenario, periods or 0)
    reading = Reading(
        encoding,
        files.decimal,
        files.time_unit,
        files.urgent,
        ignore=files.ignore or (),
        date_order=files.date_order,
        hidden=files.hidden,
    )
    elapsed = elapsed_at(scenario, at)
    if (played := whole_periods(elapsed)) != elapsed:
        reading.notes.add("assumed", f"the period that is under way at {at} is played out")
    news = read_news(scenario, plan, elapsed, files, reading)
    carried = carry_on(scenario, plan, played, news, periods=periods, name=name, notes=reading.notes)
    return carried, reading.notes.collected()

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
    """The new scenario, and the notes on how the news was read. The arguments are those of `replan`."""
    period_minutes = scenario.period_hours * 60
    periods = horizon_periods(periods, hours, period_minutes, files.speed_kmh)
    require_room(scenario, periods or 0)
    options = {key: getattr(files, key) for key in ("decimal", "time_unit", "urgent", "date_order", "hidden")}
    reading = Reading(encoding, ignore=files.ignore or (), period_minutes=period_minutes, **options)
    elapsed = elapsed_at(scenario, at)
    if (played := whole_periods(elapsed)) != elapsed:
        reading.notes.add("assumed", f"the period that is under way at {at} is played out")
    news = read_news(scenario, plan, elapsed, files, reading)
    carried = carry_on(scenario, plan, played, news, periods=periods, name=name, notes=reading.notes)
    return carried, reading.notes.collected()

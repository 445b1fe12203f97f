"""The dates that changes are measured between: the settings', or the paper's in the data's year."""

from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from saac_core.settings.travel import TravelSettings

FIRST_OF_MONTH = (pl.col("month") + "-01").str.to_date("%Y-%m-%d")
MONTH_OF_DATE = pl.col("date").dt.strftime("%Y-%m")


class StudyDates(NamedTuple):
    baseline: date
    comparison: date
    season_start: date
    season_end: date


def baseline_date(days: pl.Series, settings: TravelSettings) -> date:
    """The first 1 July that the days span and that has a winter after it, else the first day."""
    if settings.baseline_date:
        return settings.baseline_date
    first: date
    first, last = days.sort().gather([0, -1])
    july = _next_first_of(7, first)
    return july if (settings.season_start or _next_first_of(10, july)) <= last else first


def study_dates(days: pl.Series, settings: TravelSettings) -> StudyDates:
    baseline = baseline_date(days, settings)
    start = settings.season_start or _next_first_of(10, baseline)
    end = settings.season_end or _later(start, "6mo") - timedelta(days=1)
    return StudyDates(baseline, settings.comparison_date or _later(baseline, "1y"), start, end)


def _next_first_of(month: int, day: date) -> date:
    this_year = date(day.year, month, 1)
    return this_year if this_year >= day else date(day.year + 1, month, 1)


def _later(day: date, offset: str) -> date:
    later: date = pl.select(pl.lit(day).dt.offset_by(offset)).item()
    return later

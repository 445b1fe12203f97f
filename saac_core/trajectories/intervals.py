"""Intervals of one length, counted from the Unix epoch, and the UTC days that they are filed under.

An interval belongs to the day in which it starts. A day's probes come with a margin of the longest
gap on either side, so that every segment which reaches into the day is whole.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

import polars as pl

from saac_core.settings.trajectories import TrajectorySettings

EPOCH = datetime(1970, 1, 1)
MICROSECONDS = 1_000_000


class Window(NamedTuple):
    """The whole intervals from `start` to before `end`, in UTC."""

    start: datetime
    end: datetime


def window_of(day: str, interval_seconds: int) -> Window:
    length = timedelta(seconds=interval_seconds)
    midnight = datetime.fromisoformat(day)
    start, end = (at + (EPOCH - at) % length for at in (midnight, midnight + timedelta(days=1)))
    return Window(start, end)


def neighbouring_days(day: str, interval_seconds: int) -> tuple[str, str]:
    """The days of the intervals just before and just after a day's."""
    start, end = window_of(day, interval_seconds)
    return str((start - timedelta(seconds=interval_seconds)).date()), str(end.date())


def covered_intervals(
    window: Window, with_dwell: pl.Series, interval_seconds: int, continues: tuple[bool, bool]
) -> pl.Series:
    """The starts of the window's intervals that lie within the period of the data.

    `continues` says whether there are probes on the day before and the day after. Where there are
    none, the period ends with the dwell.
    """
    step = timedelta(seconds=interval_seconds)
    starts = pl.datetime_range(*window, step, closed="left", time_unit="us", eager=True)
    has_dwell = starts.is_in(with_dwell.unique().implode())
    has_begun = (has_dwell.cum_sum() > 0) | continues[0]
    goes_on = (has_dwell.cum_sum(reverse=True) > 0) | continues[1]
    return starts.filter(has_begun & goes_on).alias("hour_utc")


def file_by_day(probes: pl.DataFrame, settings: TrajectorySettings) -> pl.DataFrame:
    """Add each probe's `day`, and repeat those in the margin of another."""
    length = settings.interval_seconds * MICROSECONDS
    margin = round(settings.max_gap_seconds * MICROSECONDS)

    def day(shift: int) -> pl.Expr:
        start = (pl.col("time").dt.epoch("us") + shift) // length * length
        return start.cast(pl.Datetime("us")).dt.date()

    margins = [
        probes.filter(day(shift) != day(0)).with_columns(day=day(shift))
        for shift in (-margin, margin)
    ]
    return pl.concat([probes.with_columns(day=day(0)), *margins])

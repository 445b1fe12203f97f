"""The weekly rhythm of a month's hours. Hours that are missing count in no mean or median."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from saac_core.hourly import Floats
from saac_core.months import HOURS_PER_DAY, HOURS_PER_WEEK, first_day, hours_in


@dataclass(frozen=True)
class MonthHours:
    """The columns of a month's areas × hours matrix, and those in which no stop was recorded."""

    month: str
    is_missing: NDArray[np.bool_]

    @classmethod
    def of(cls, month: str, balance: pl.DataFrame) -> Self:
        """From the month's hourly balance, which has no rows if the month has no population."""
        is_missing = balance.sort("hour")["is_missing"].to_numpy()
        return cls(month, is_missing if len(is_missing) else np.ones(hours_in(month), dtype=bool))

    @property
    def times(self) -> NDArray[np.datetime64]:
        start = np.datetime64(self.month, "us")
        return start + np.arange(hours_in(self.month)) * np.timedelta64(1, "h")

    @property
    def hour_of_week(self) -> NDArray[np.int64]:
        """0 is Monday 00:00."""
        first = first_day(self.month).weekday() * HOURS_PER_DAY
        return (first + np.arange(hours_in(self.month), dtype=np.int64)) % HOURS_PER_WEEK

    def on_weekdays_at(self, hour: int) -> NDArray[np.bool_]:
        day, hour_of_day = np.divmod(self.hour_of_week, HOURS_PER_DAY)
        chosen: NDArray[np.bool_] = (day < 5) & (hour_of_day == hour) & ~self.is_missing
        return chosen


def usual_level(people: Floats, hours: MonthHours) -> Floats:
    """For each area and hour, the month's median at the same weekday and hour.

    It is NaN where that weekday and hour is missing in every week.
    """
    weeks = _by_week(people, hours, np.nan)
    weeks.sort(axis=1)  # NaN goes last
    count, hour = _weeks_counted(hours), np.arange(HOURS_PER_WEEK)
    median: Floats = (weeks[:, (count - 1) // 2, hour] + weeks[:, count // 2, hour]) / 2
    return median.take(hours.hour_of_week, axis=1)


def week_totals(people: Floats, hours: MonthHours) -> tuple[Floats, NDArray[np.int64]]:
    """The sum for each area and hour of the week, and how many hours went into each.

    A typical week is their ratio, after both have been added up over its months.
    """
    return _by_week(people, hours, 0).sum(axis=1, dtype=np.float64), _weeks_counted(hours)


def _weeks_counted(hours: MonthHours) -> NDArray[np.int64]:
    return np.bincount(hours.hour_of_week[~hours.is_missing], minlength=HOURS_PER_WEEK)


def _by_week(people: Floats, hours: MonthHours, blank: float) -> Floats:
    """Areas × weeks × 168 hours from Monday, `blank` where missing or outside the month."""
    start = hours.hour_of_week[0]
    end = start + people.shape[1]
    weeks = -(-end // HOURS_PER_WEEK)
    padded = np.full((len(people), weeks * HOURS_PER_WEEK), blank, dtype=people.dtype)
    padded[:, start:end] = people
    padded[:, start + np.flatnonzero(hours.is_missing)] = blank
    return padded.reshape(len(people), weeks, HOURS_PER_WEEK)
